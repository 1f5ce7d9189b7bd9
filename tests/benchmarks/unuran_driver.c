/* UNU.RAN's ARS on the conditional of bench_gibbs.py, re-initialised for each draw. */
#include <math.h>
#include <stddef.h>
#include <unuran.h>

static double m;

static double logpdf(double b, const UNUR_DISTR *unused) {
    return 10 * (m + b) - 39 * log(1 + exp(m + b)) - 5 * b * b;
}

static double slope(double b, const UNUR_DISTR *unused) {
    return 10 - 39 / (1 + exp(-m - b)) - 10 * b;
}

/* Return the sum of the draws, or NaN on failure. Each draw starts from the points, or, where
   shares are given, from those quantiles of the envelope that the last draw left. */
double sum_of_draws(int draws, double rest, int count, const double *points, const double *shares,
                    double (*uniform)(void *), void *state) {
    double total = 0;
    UNUR_URNG *source = unur_urng_new(uniform, state);
    UNUR_DISTR *law = unur_distr_cont_new();
    m = rest;
    unur_distr_cont_set_logpdf(law, logpdf);
    unur_distr_cont_set_dlogpdf(law, slope);

    UNUR_PAR *settings = unur_ars_new(law);
    unur_set_urng(settings, source);
    unur_ars_set_cpoints(settings, count, points);
    if (shares != NULL) unur_ars_set_reinit_percentiles(settings, count, shares);

    UNUR_GEN *sampler = unur_init(settings);
    for (int i = 0; i < draws; i++)
        total += sampler && unur_reinit(sampler) == UNUR_SUCCESS ? unur_sample_cont(sampler) : NAN;

    unur_free(sampler);
    unur_distr_free(law);
    unur_urng_free(source);
    return total;
}
