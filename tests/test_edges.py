"""Inputs at the edges, each of which could give wrong draws with no error, or a needless one."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

import ars
from tests.gof import assert_exact, quadrature_cdf

pandas = pytest.importorskip("pandas")


def normal(x):
    return -x * x / 2


STAIRS = {
    "expit": lambda x: 5 * x + 10 * np.log(1 - special.expit(x)),
    "division": lambda x: 5 * x + 10 * np.log(1 - 1 / (1 + np.exp(-x))),
    # Through float(), nothing but the values shows where the wall comes from.
    "opaque": np.vectorize(lambda x: 5 * x + 10 * np.log(1 - special.expit(float(x)))),
}


@pytest.mark.parametrize("scale", [1e-6, 0.01, 0.1, 1, 30])
@pytest.mark.parametrize("name", STAIRS)
def test_a_stair_of_rounding_does_not_pass_for_the_peak(name, scale):
    logpdf, rng = STAIRS[name], np.random.default_rng(1)
    draws = []
    # Further from the end, a stair can still mislead a small scale: docs/algorithm.md says so.
    for x0 in np.linspace(35.4 if 0.01 < scale < 1 else 33, 37.5, 46):
        for call in (
            lambda x0: ars.draw(logpdf, x0, scale=scale, rng=rng),
            lambda x0: ars.draw_batch(logpdf, [x0], scale=scale, rng=rng)[0],
            lambda x0: ars.sample(logpdf, initial_points=[x0, x0 - scale], check=False, rng=rng),
        ):
            try:
                draws.append(call(x0))
            except ars.ARSError:
                continue
    assert np.abs(draws).max() < 5
    assert_exact(draws, lambda x: stats.beta(5, 5).cdf(special.expit(x)))


def test_a_stair_in_compiled_code():
    numba = pytest.importorskip("numba")
    logpdf = numba.njit(STAIRS["division"])
    draw = numba.njit(lambda x0, rng: ars.jit.draw(logpdf, None, x0, None, None, (), rng))
    rng = np.random.default_rng(2)
    assert max(abs(draw(x0, rng)) for x0 in np.linspace(34, 37.5, 36)) < 5


def test_an_overflow_in_compiled_code_does_not_end_the_support():
    numba = pytest.importorskip("numba")
    logpdf = numba.njit(lambda x: 0.999 * x - np.log(1 + np.exp(x)))
    with pytest.raises(ars.EvaluationError, match="overflow"):
        ars.sample(logpdf, 100, rng=3)
    with pytest.raises(ars.EvaluationError, match="overflow"):
        ars.jit.draw(logpdf, None, 0.0, 1000.0, None, (), np.random.default_rng(3))


@pytest.mark.parametrize("words", ["expected argument value > -1", "expected a positive input"])
def test_math_errors_in_the_words_of_python_3_14(words):
    def logpdf(x):
        if x <= -1:
            raise ValueError(f"{words}, got {x}")
        return 50 * math.log1p(x) - 50 * x

    assert_exact(ars.sample(logpdf, 5000, rng=4), stats.gamma(51, -1, 1 / 50).cdf)


@pytest.mark.parametrize(
    "failure",
    [
        lambda: math.log1p(-3.5),
        lambda: math.acos(7.0),
        lambda: math.atanh(1.0),
        lambda: math.lgamma(-4.0),
        lambda: math.pow(-8.0, 1 / 3),
        lambda: math.sqrt((-1) ** 0.5),
    ],
)
def test_math_errors_in_the_words_of_this_python(failure):
    draws = ars.sample(lambda x: normal(x) if x < 20 else failure(), 2000, rng=5)
    assert_exact(draws, stats.norm.cdf)


def test_two_rows_spelled_as_pairs_get_a_warning():
    def flat(domain, x0=(0.5, 10.5)):
        return ars.draw_batch(np.zeros_like, x0, domain=domain, rng=6)

    for domain in [(0, 1), (10, 11)], ((0, 1), (10, 11)), [[0, 1], [10, 11]]:
        with pytest.warns(UserWarning, match=r"\(0.0, 10.0\) for the first row") as seen:
            flat(domain)
        assert seen[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for domain in ([0, 10], [1, 11]), optimize.Bounds([0, 10], [1, 11]):
            assert np.array_equal(np.floor(flat(domain)), [0, 10])
        assert np.all(flat(optimize.Bounds(0, 1), [0.5] * 3) < 1)
        assert 0 < ars.draw(normal, domain=optimize.Bounds(0, 1e-3)) < 1e-3


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x, d: -((x - d["y"]) ** 2) / 2,
        lambda x, d: -((x - d.y) ** 2) / 2,
        lambda x, d: -((x - d[:, 1]) ** 2) / 2,  # as an array, the way it was released
    ],
)
def test_a_data_frame_is_cut_to_the_rows(logpdf):
    y = np.linspace(-50, 50, 3000)
    frame = pandas.DataFrame({"z": 0.0, "y": y}, index=np.arange(3000)[::-1])
    draws = ars.draw_batch(logpdf, frame.y, scale=frame.z + 1, args=(frame,), rng=7)
    assert_exact(draws - y, stats.norm.cdf)


@pytest.mark.parametrize("wrap", [lambda v: [v], lambda v: (v,), lambda v: pandas.Series([v], [7])])
def test_a_sequence_of_one_number_is_that_number(wrap):
    expected = ars.draw(normal, 0.5, dlogpdf=np.negative, rng=8)
    found = ars.draw(lambda x: wrap(normal(x)), wrap(0.5), dlogpdf=lambda x: wrap(-x), rng=8)
    assert found == expected


def test_a_frame_of_starting_points():
    frame = pandas.DataFrame({"x": [-1.0, 2.0]})
    sampler = ars.AdaptiveRejectionSampler(normal, frame, dlogpdf=np.negative, check=False)
    assert sampler.envelope.points.tolist() == [-1, 2]


def test_thirty_thousand_geometric_starting_points():
    starts = np.geomspace(1e-6, 1e3, 30_000)
    draws = ars.sample(
        lambda x: -x, 5000, initial_points=starts, domain=(0, None), max_points=30_000, rng=9
    )
    assert_exact(draws, stats.expon.cdf)


def test_a_special_function_that_overflows_inside_the_mass():
    def logpdf(x):
        return x * math.log(170) - np.log(special.gamma(x))

    cdf = quadrature_cdf(lambda x: x * math.log(170) - special.gammaln(x), 60, 320)
    for call in ars.draw, lambda *args, **keywords: ars.draw_batch(args[0], [170], **keywords):
        with pytest.raises(ars.EvaluationError, match="overflow"):
            [call(logpdf, domain=(0, None), rng=seed) for seed in range(50)]
    assert_exact(ars.sample("x*log(170) - log(gamma(x))", 5000, domain=(0, None), rng=10), cdf)


@pytest.mark.parametrize("with_slopes", [False, True])
def test_a_function_for_arrays_is_not_misled_by_frames(with_slopes):
    """pandas would align the two frames' columns to NaN, and sum those to zero."""
    y, z = (pandas.DataFrame(np.full((3000, 2), 2.0), columns=list(c)) for c in ("ab", "cd"))

    def logpdf(x, y, z):  # At x = 0, the guess, both readings give zero.
        return (y * z * x[:, None]).sum(axis=1) - x * x / 2

    slopes = (lambda x, y, z: (y * z).sum(axis=1) - x) if with_slopes else None
    with pytest.warns(UserWarning, match="gets the arrays"):
        ars.draw_batch(logpdf, np.ones(3000), dlogpdf=slopes, args=(y, z), rng=1)
    with warnings.catch_warnings(action="ignore"):
        draws = ars.draw_batch(logpdf, np.zeros(3000), dlogpdf=slopes, args=(y, z), rng=1)
    assert_exact(draws, stats.norm(8).cdf)


def test_a_function_may_count_on_pandas_to_skip_missing_values():
    y = pandas.DataFrame({"a": np.full(2000, 3.0), "b": np.nan})
    draws = ars.draw_batch(lambda x, y: normal(x - y.mean(axis=1)), y.a, args=(y,), rng=1)
    assert_exact(draws, stats.norm(3).cdf)


def test_a_subclass_written_without_the_new_names():
    class Sampler(ars.AdaptiveRejectionSampler):
        def __init__(self, logpdf, points=None, *, dlogpdf, domain, args, rng, max_points, check):
            self.method = "mine"
            super().__init__(logpdf, points, rng=rng)

    keywords = dict.fromkeys(["dlogpdf", "domain", "args", "rng", "max_points", "check"])
    assert Sampler(normal, **keywords)._restart(1).method == "mine"


@pytest.mark.parametrize(
    "text",
    [
        *("-Lnx", "-Logx", "-log₂x", "-xLnx", "-log1px", "-tlnt", "-Pix^2", "5costheta"),
        *("3*lnx - exp(lnx)", "-(sqrtx - 3)^2", "-(πi - 3)^2"),
    ],
)
def test_a_name_with_two_readings_is_kept_with_a_warning(text):
    with pytest.warns(UserWarning, match="is read as one name"):
        assert len(ars.Formula(text).var) > 1


def test_texts_with_one_reading_are_silent():
    assert ars.Formula("-(lnx)^2/2 - lnx")(math.e) == -1.5
    assert ars.Formula("-0·5x²")(2.0) == -2
    assert ars.Formula("2·10⁻¹x + x^2·3")(1.0) == 3.2
    for name in "Cost", "Theta", "logit_p", "Pi_1", "exposure":
        assert ars.Formula(f"-{name}^2").var == name
    with pytest.warns(UserWarning, match="read as a product"):
        assert ars.Formula("2·5x")(1.0) == 10


def test_a_frame_as_domain_has_a_pair_in_each_row():
    assert_exact(
        ars.sample(normal, 2000, domain=pandas.DataFrame([[2, 9]]), rng=1),
        stats.truncnorm(2, 9).cdf,
    )
    for pairs in [[2, 3], [5, 6]], [[2, 3], [5, 6], [7, 8]]:
        frame = pandas.DataFrame(pairs)
        draws = ars.draw_batch(normal, frame[0], domain=frame, rng=1)
        assert np.array_equal(np.floor(draws), frame[0])


def test_bounds_may_leave_an_end_open():
    assert ars.draw(normal, domain=optimize.Bounds(2, None), rng=1) > 2
    assert ars.draw_batch(normal, [0.0], domain=optimize.Bounds(None, -2), rng=1) < -2


@pytest.mark.parametrize("x", [0.0, 3.0])
def test_a_slice_step_refuses_a_mass_function(x):
    logpmf = stats.poisson(3).logpmf
    for start in x, np.full(2, x):
        with pytest.raises(ars.EvaluationError, match="looks discrete"):
            ars.slice_step(logpmf, start, rng=1)
    with pytest.raises(ars.EvaluationError, match="method='integer'"):
        ars.gibbs(lambda v: logpmf(v[0]), [x], 2, method="slice", rng=1)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_wrappers_keep_a_normal_whole_in_pickles():
    law = stats.Normal(mu=50.0, sigma=2.0)
    logpdf, proposal = pickle.loads(
        pickle.dumps([ars.from_pdf(law.pdf), ars.Proposal(law.sample, law.logpdf)])
    )
    assert [logpdf(50.0), proposal.logpdf(50.0)] == pytest.approx([law.logpdf(50.0)] * 2)


@pytest.mark.parametrize(
    ("family", "args", "method"),
    [(stats.gamma, (0.5,), "log-scale"), (stats.beta, (0.5, 0.7, 2, 3), "unconstrained")],
)
def test_a_family_brings_its_support_to_a_change_of_variable(family, args, method):
    cdf = family(*args).cdf
    assert_exact(ars.sample(family, 2000, args=args, method=method, rng=1), cdf)
    assert_exact(ars.distribution(family, args=args).rvs(2000, random_state=2), cdf)
    assert_exact(ars.draw_batch(family, np.full(2000, 2.5), args=args, method=method, rng=3), cdf)


def test_advice_that_can_be_followed():
    with pytest.raises(ars.NotLogConcaveError, match=r"domain=\(0, inf\).*log-scale"):
        ars.distribution(lambda x: -0.5 * math.log(x) - x)
    with pytest.raises(ars.EvaluationError, match="method='unconstrained'"):
        ars.distribution("-0.7*log(x) - 0.7*log(1 - x)", domain=(0, 1))
    with pytest.raises(ars.NotLogConcaveError) as caught:
        ars.sample("-2*log(x)", 2, integer=True, domain=(1, None))
    assert "interval" not in str(caught.value)
    with pytest.raises(ValueError, match=r"if theta is the variable.*var='theta', params=\('y',"):
        ars.sample("sum(y*theta - exp(theta))", 2, args=([1, 2],))
    with pytest.raises(ars.EvaluationError, match=r"0\*log\(0\)"):
        ars.RejectionSampler(
            lambda x: 0 * np.log(1 - special.expit(x)), ars.Box(30, 50), log_bound=4, rng=1
        ).sample(9)
