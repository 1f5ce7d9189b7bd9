"""Models as users write them, against posteriors that algebra and quadrature give."""

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, linalg, sparse, special, stats

import ars
from tests.support.family_cases import CASES
from tests.support.mcmc import grid_moments, moment_failures

HALF_NORMAL = "-x^2/2"
N = 24
_rng = np.random.default_rng(0)
T = _rng.uniform(-1, 2, N)
DESIGN = np.column_stack([np.ones(N), T])
SCHOOL, CLASS, RATER = np.arange(N) // 8, np.arange(N) // 4, np.arange(N) % 5
Y = 1 + T / 2 + _rng.normal(size=6)[CLASS] + _rng.normal(size=N)
SPLINE = interpolate.BSpline.design_matrix(T, np.linspace(-4, 5, 10), 3)


def nodes(lower, upper, count):
    """The nodes and log-weights of Gauss-Legendre quadrature."""
    x, weights = special.roots_legendre(count)
    return lower + (x + 1) * (upper - lower) / 2, np.log(weights)


def grid(*axes):
    """Each variable's values on the product of some `nodes`, and last the log-weights."""
    values, weights = (np.meshgrid(*each, indexing="ij") for each in zip(*axes, strict=True))
    return *(each.ravel() for each in values), sum(weights).ravel()


def flat(fit, *keys):
    """The chains one after another, as (draws, entries)."""
    return np.hstack([fit[key].reshape(np.prod(fit[key].shape[:2]), -1) for key in keys])


def dummies(labels, by=None):
    columns = np.eye(max(labels) + 1)[labels]
    return columns if by is None else (columns[:, :, None] * by.reshape(N, 1, -1)).reshape(N, -1)


def normal_moments(y, columns, covariances, log_prior, *parameters, sigma=1.0):
    """The moments of ``parameters`` and then of b, where y ~ N(columns @ b, sigma^2).

    At each node of a quadrature, b has a normal prior with one of ``covariances``.
    """
    across = covariances @ columns.T
    marginal = columns @ across + np.multiply.outer(sigma**2, np.eye(len(y)))
    inverse = np.linalg.inv(marginal)
    weights = special.softmax(log_prior - (inverse @ y @ y + np.linalg.slogdet(marginal)[1]) / 2)
    means = across @ inverse @ y
    variances = np.diagonal(covariances, 0, 1, 2) - (across @ inverse * across).sum(axis=2)
    first = weights @ np.column_stack([*parameters, means])
    second = weights @ np.column_stack([*np.square(parameters), means**2 + variances])
    return {"means": first, "sds": np.sqrt(second - first**2)}


def independent(*blocks):
    """Diagonal covariances, from pairs of an SD (one, or one a node) and a count of entries."""
    sds = np.broadcast_arrays(*(np.atleast_1d(sd) for sd, count in blocks for _ in range(count)))
    return np.transpose(sds)[:, :, None] ** 2 * np.eye(len(sds))


def fitted(effects, y=Y, design=DESIGN, sigma=1.0, draws=1500):
    model = ars.Regression("normal", design, args=(y, sigma), prior="-x^2/18", effects=effects)
    return model.fit(draws, chains=2, rng=1)


# The arguments of Effects, and the columns that they stand for.
ONE_FACTOR = {
    "intercepts": ({"groups": CLASS}, dummies(CLASS)),
    "two levels": ({"groups": T > 0}, dummies((T > 0) * 1)),
    "one level": ({"groups": ["all"] * N}, np.ones((N, 1))),
    "a level with one row": ({"groups": np.r_[6, CLASS[1:]]}, dummies(np.r_[6, CLASS[1:]])),
    "a level for each row": ({"groups": range(N)}, np.eye(N)),
    "slopes": ({"groups": CLASS, "by": T}, dummies(CLASS, T)),
    "slopes without data": ({"groups": CLASS, "by": T * SCHOOL}, dummies(CLASS, T * SCHOOL)),
    "a sparse spline": ({"groups": SPLINE}, SPLINE.toarray()),
    "a dense spline": ({"groups": SPLINE.toarray()}, SPLINE.toarray()),
}


def one_factor_failures(name, prior=HALF_NORMAL, y=Y, design=DESIGN, draws=1500):
    given, columns = ONE_FACTOR[name]
    fit = fitted({"g": ars.Effects(**given, scale=ars.Unknown(prior))}, y, design, draws=draws)
    scale, weights = grid(nodes(0, 6, 60))
    covariances = independent((3, design.shape[1]), (scale, columns.shape[1]))
    columns = np.hstack([design.toarray() if sparse.issparse(design) else design, columns])
    expected = normal_moments(y, columns, covariances, weights - scale**2 / 2, scale)
    return moment_failures(flat(fit, "g_scale", "coefficients", "g"), **expected)


@pytest.mark.parametrize("name", ONE_FACTOR)
def test_one_factor(name):
    assert not one_factor_failures(name)


def test_a_slightly_wrong_scale_would_be_seen():
    assert one_factor_failures("intercepts", f"{HALF_NORMAL} + log(x)")


def test_groups_that_do_not_differ():
    assert not one_factor_failures("intercepts", y=1 + T / 2)


@pytest.mark.parametrize("make", [np.array, sparse.csr_array])
def test_a_predictor_of_the_groups(make):
    assert not one_factor_failures("intercepts", design=make(np.c_[DESIGN, CLASS**2 / 5]))


def test_no_intercept():
    assert not one_factor_failures("intercepts", design=DESIGN[:, 1:])


@pytest.mark.parametrize("size", [1e-8, 1e4])
def test_a_scale_of_an_extreme_size(size):
    fit = fitted({"g": ars.Effects(CLASS, scale=ars.Unknown(stats.uniform(size / 100, size)))})
    log_scale, weights = grid(nodes(np.log(size / 100), np.log(size * 1.01), 40))
    covariances = independent((3, 2), (np.exp(log_scale), 6))
    expected = normal_moments(
        Y, np.c_[DESIGN, dummies(CLASS)], covariances, weights + log_scale, log_scale
    )
    path = np.c_[np.log(flat(fit, "g_scale")), flat(fit, "coefficients", "g")]
    assert not moment_failures(path, **expected)


@pytest.mark.parametrize("scale", [1e-9, 0.7, 100.0])
def test_a_known_scale(scale):
    fit = fitted({"g": ars.Effects(CLASS, scale=scale)})
    assert list(fit) == ["coefficients", "g"]
    covariances = independent((3, 2), (scale, 6))
    expected = normal_moments(Y, np.c_[DESIGN, dummies(CLASS)], covariances, np.zeros(1))
    assert not moment_failures(flat(fit, *fit), **expected)


TWO_FACTORS = {
    "nested": (SCHOOL, CLASS),
    "nested, the child first": (CLASS, SCHOOL),
    "crossed": (CLASS, RATER),
    "the same twice": (CLASS, 5 - CLASS),
}


@pytest.mark.parametrize(("a", "b"), TWO_FACTORS.values(), ids=TWO_FACTORS)
def test_two_factors(a, b):
    scale = ars.Unknown(HALF_NORMAL)
    fit = fitted({"a": ars.Effects(a, scale=scale), "b": ars.Effects(b, scale=scale)})
    first, second, weights = grid(nodes(0, 5, 24), nodes(0, 5, 24))
    expected = normal_moments(
        Y,
        np.c_[DESIGN, dummies(a), dummies(b)],
        independent((3, 2), (first, max(a) + 1), (second, max(b) + 1)),
        weights - (first**2 + second**2) / 2,
        first,
        second,
    )
    path = flat(fit, "a_scale", "b_scale", "coefficients", "a", "b")
    assert not moment_failures(path, **expected)


@pytest.mark.parametrize("other", [SCHOOL, RATER], ids=["nested", "crossed"])
def test_a_named_scale_is_one_number_wherever_it_stands(other):
    tau = ars.Unknown(HALF_NORMAL, name="tau")
    fit = fitted({"a": ars.Effects(CLASS, scale=tau), "b": ars.Effects(other, scale=tau)})
    scale, weights = grid(nodes(0, 6, 60))
    columns = np.c_[DESIGN, dummies(CLASS), dummies(other)]
    covariances = independent((3, 2), (scale, columns.shape[1] - 2))
    expected = normal_moments(Y, columns, covariances, weights - scale**2 / 2, scale)
    assert not moment_failures(flat(fit, "tau", "coefficients", "a", "b"), **expected)


@pytest.mark.parametrize("lkj", [pytest.param(1.0, marks=pytest.mark.slow), 3.0, None])
def test_intercepts_and_slopes(lkj):
    fit = fitted({"g": ars.Effects(CLASS, by=DESIGN, scale=ars.Unknown(HALF_NORMAL), lkj=lkj)})
    correlations = nodes(-1, 1, 12) if lkj else nodes(0, 0, 1)
    first, second, rho, weights = grid(nodes(0, 4.5, 18), nodes(0, 4.5, 18), correlations)
    pairs = np.transpose([[first**2, rho * first * second], [rho * first * second, second**2]])
    covariances = np.array([linalg.block_diag(9, 9, *[pair] * 6) for pair in pairs])
    log_prior = weights - (first**2 + second**2) / 2 + ((lkj or 1) - 1) * np.log1p(-(rho**2))
    path, parameters = flat(fit, "g_scale"), [first, second]
    if lkj:
        path, parameters = np.c_[path, flat(fit, "g_correlation")[:, 1]], [*parameters, rho]
    assert ("g_correlation" in fit) == bool(lkj)
    columns = np.c_[DESIGN, dummies(CLASS, DESIGN)]
    expected = normal_moments(Y, columns, covariances, log_prior, *parameters)
    assert not moment_failures(np.c_[path, flat(fit, "coefficients", "g")], **expected)


def test_the_default_priors_of_a_linear_mixed_model():
    fit = fitted({"g": ars.Effects(CLASS)}, sigma=None)
    scale, sigma, weights = grid(nodes(0, 12, 50), nodes(0.3, 3, 30))
    log_prior = weights + stats.t.logpdf([scale, sigma], 3, scale=Y.std()).sum(axis=0)
    columns, covariances = np.c_[DESIGN, dummies(CLASS)], independent((3, 2), (scale, 6))
    expected = normal_moments(Y, columns, covariances, log_prior, scale, sigma, sigma=sigma)
    assert not moment_failures(flat(fit, "g_scale", "sigma", "coefficients", "g"), **expected)
    assert "half-Student-t" in str(fit)


def own_normal(x, y, noise):
    return -np.log(noise) - ((y - x) / noise) ** 2 / 2


def own_ridge(x, tau):
    return -np.log(tau) - (x / tau) ** 2 / 2


NORMAL_TEXT = ars.Formula("-log(noise) - ((y - x)/noise)^2/2", params=("y", "noise"))


@pytest.mark.parametrize(
    ("loglik", "prior"),
    [
        pytest.param(NORMAL_TEXT, "-log(tau) - (x/tau)^2/2", id="text"),
        pytest.param(own_normal, own_ridge, id="functions", marks=pytest.mark.slow),
    ],
)
def test_unknowns_in_ones_own_likelihood_and_prior(loglik, prior):
    design = np.c_[DESIGN, dummies(SCHOOL)]
    fit = ars.Regression(
        loglik,
        design,
        args=(Y, ars.Unknown(stats.expon())),
        prior=prior,
        prior_args=(ars.Unknown(HALF_NORMAL, domain=(0, None)),),
    ).fit(1500, chains=2, rng=1)
    noise, tau, weights = grid(nodes(0.4, 4, 30), nodes(0, 5, 40))
    log_prior = weights - noise - tau**2 / 2
    expected = normal_moments(Y, design, independent((tau, 5)), log_prior, noise, tau, sigma=noise)
    assert not moment_failures(flat(fit, "noise", "tau", "coefficients"), **expected)


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_least_squares_with_flat_priors(unit):
    """Then the coefficients are Student t, and the variance is an inverse gamma."""
    fit = ars.Regression("normal", DESIGN, args=(unit * Y, ars.Unknown())).fit(800, rng=1)
    beta, (squares,), *_ = np.linalg.lstsq(DESIGN, Y)
    variance = stats.invgamma((N - 3) / 2, scale=squares / 2)
    sds = np.sqrt(variance.mean() * np.linalg.inv(DESIGN.T @ DESIGN).diagonal())
    path = np.c_[flat(fit, "coefficients") / unit, (flat(fit, "sigma") / unit) ** 2]
    assert not moment_failures(path, [*beta, variance.mean()], [*sds, variance.std()])


@pytest.mark.parametrize("name", CASES)
def test_each_family_with_effects_and_its_last_parameter_unknown(name):
    args, log_density = CASES[name]
    args = [np.tile(arg, 2) if np.ndim(arg) else arg for arg in args]
    groups, offset = np.array([0, 0, 1, 1, 2, 2, 2, 3]), np.linspace(-0.5, 0.5, 8)
    has_parameter = isinstance(args[-1], float)
    parameter, parameter_weights = nodes(0.3, 4, 24) if has_parameter else nodes(0, 0, 1)

    # Each group's likelihood, on an even grid of the intercept plus its effect.
    level = np.linspace(-16, 16, 641)
    given = [*args[:-1], parameter[:, None, None] if has_parameter else args[-1]]
    with np.errstate(all="ignore"):
        rows = log_density(level[None, :, None] + offset, *given).clip(min=-1e6)
    likelihoods = np.exp(rows @ np.eye(4)[groups])
    intercept, scale, weights = grid(nodes(-6, 6, 50), nodes(0.2, 2, 16))
    marginals = stats.norm.pdf(level, intercept[:, None], scale[:, None]) @ likelihoods
    log_posterior = np.log(marginals + 1e-300).sum(axis=2) + weights - (intercept**2 + scale**2) / 2
    log_posterior += (parameter_weights - parameter)[:, None]
    axes = [intercept, scale, parameter[:, None]][: 2 + has_parameter]

    if has_parameter:
        args[-1] = ars.Unknown("-x", domain=(0.3, 4), name="last")
    effects = {"g": ars.Effects(groups, scale=ars.Unknown(HALF_NORMAL, domain=(0.2, 2)))}
    fit = ars.Regression(
        name, np.ones((8, 1)), args=tuple(args), prior="-x^2/2", offset=offset, effects=effects
    ).fit(2000, chains=2, rng=1)
    path = flat(fit, *["coefficients", "g_scale", "last"][: len(axes)])
    assert not moment_failures(path, **grid_moments(log_posterior, *axes))


@pytest.mark.parametrize("form", [list, lambda priors: {"t": priors[1]}], ids=["list", "mapping"])
@pytest.mark.parametrize(
    ("prior", "law", "method"),
    [
        ("-5*abs(x)", stats.laplace(scale=0.2), "log-concave"),
        (stats.expon(scale=0.3), stats.expon(scale=0.3), "log-concave"),
        (stats.cauchy(scale=0.1), stats.cauchy(scale=0.1), "slice"),
        (lambda x: -np.log1p(100 * x**2), stats.cauchy(scale=0.1), "slice"),
    ],
    ids=["Laplace", "exponential", "Cauchy", "Cauchy function"],
)
def test_a_prior_for_one_coefficient(form, prior, law, method):
    design = pd.DataFrame(DESIGN, columns=["one", "t"])
    model = ars.Regression("normal", design, args=(Y, 1), prior=form([None, prior]), method=method)
    a, b = np.meshgrid(np.linspace(-3, 5, 81), np.arange(-2, 3, 0.004) + 0.002)
    log_density = law.logpdf(b) - ((Y - a[..., None] - b[..., None] * T) ** 2).sum(axis=2) / 2
    path = flat(model.fit(2000, chains=2, rng=1), "coefficients")
    assert not moment_failures(path, **grid_moments(log_density, a, b))
