"""What `ars.draw_batch` does with its arguments, its rows and the user's functions."""

import math
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import optimize, sparse, special, stats

import ars
from ars._samplers.batch import draw as _batch
from tests.support.cases import SLOPES
from tests.support.gof import assert_exact

pandas = pytest.importorskip("pandas")

each_source = pytest.mark.parametrize("slopes", SLOPES)


def standard(x):
    return -x * x / 2


def normal(x, mean, sd=1.0):
    return -(((x - mean) / sd) ** 2) / 2


def normal_slopes(slopes):
    return (lambda x, mean, sd=1.0: (mean - x) / sd**2) if slopes == "derivative" else slopes


class Logged:
    """The standard normal, with the rows and points of each call."""

    def __init__(self):
        self.rows, self.points = [], []

    def __call__(self, x, rows, *_):
        self.rows.append(rows)
        self.points.append(x)
        return standard(x)


@each_source
@pytest.mark.parametrize("hinted", [False, True])
def test_rows_ten_orders_of_magnitude_apart(slopes, hinted):
    rng = np.random.default_rng(1)
    sd = 10.0 ** rng.uniform(-5, 5, 3000)
    mean = sd * rng.normal(0, 30, 3000)
    x0, scale = (mean, sd) if hinted else (np.zeros(3000), None)
    draws = ars.draw_batch(
        normal, x0, dlogpdf=normal_slopes(slopes), scale=scale, args=(mean, sd), rng=rng
    )
    assert_exact(((draws - mean) / sd)[np.argsort(sd)], stats.norm.cdf)


def test_a_slow_row_costs_the_others_nothing():
    logpdf, x0 = Logged(), np.zeros(2000)
    x0[7] = 1e30
    ars.draw_batch(logpdf, x0, args=(np.arange(2000),), rng=2)
    counts = np.bincount(np.concatenate(logpdf.rows))
    assert counts[7] == len(logpdf.rows) > 50  # one call a round
    assert np.delete(counts, 7).mean() < 5
    assert all(rows.tolist() == [7] for rows in logpdf.rows[15:])


@pytest.mark.parametrize(("dlogpdf", "most"), [(lambda x, _: -x, 3.5), (None, 6)])
def test_evaluations_from_a_sensible_guess(dlogpdf, most):
    logpdf, rng = Logged(), np.random.default_rng(3)
    ars.draw_batch(logpdf, rng.normal(size=5000), dlogpdf=dlogpdf, args=(np.arange(5000),), rng=rng)
    pairs = np.concatenate(logpdf.rows) + 1j * np.concatenate(logpdf.points)
    assert len(np.unique(pairs)) == len(pairs) < most * 5000


def test_a_scale_for_each_row_is_used():
    sd = 2.0 ** np.arange(-50, 50)

    def standardised(sd):
        return ars.draw_batch(normal, 0.5 * sd, scale=sd, args=(0.0, sd), rng=4) / sd

    np.testing.assert_allclose(standardised(sd), standardised(np.ones(100)), atol=1e-9)


@each_source
def test_a_domain_for_each_row(slopes):
    rng = np.random.default_rng(5)
    lower = rng.uniform(-8, 8, 5000)
    upper = lower + 10.0 ** rng.uniform(-5, 1, 5000)
    lower[::5], upper[::7] = -np.inf, np.inf

    def logpdf(x, lower, upper):
        assert np.all((lower < x) & (x < upper))
        return standard(x)

    dlogpdf = (lambda x, *_: -x) if slopes == "derivative" else slopes
    ends = lower, upper
    draws = ars.draw_batch(logpdf, np.zeros(5000), dlogpdf=dlogpdf, domain=ends, args=ends, rng=rng)
    assert_exact(stats.truncnorm.cdf(draws, lower, upper), lambda u: u)


def test_the_ends_of_a_domain_may_differ_in_kind():
    edge = np.linspace(-50, 50, 3000)
    above = ars.draw_batch(lambda x: -x, edge, domain=(edge, None), rng=6)
    assert_exact(above - edge, stats.expon.cdf)
    below = ars.draw_batch(np.zeros_like, edge, domain=(edge.tolist(), 60), rng=6)
    assert_exact((below - edge) / (60 - edge), lambda u: u)


def test_scalars_are_passed_on_as_they_are():
    scalars = (2, 0.5, np.float32(3), np.array(4.0), "text", None, {"a": 1}, np.exp)

    def logpdf(x, *args):
        assert all(got is given for got, given in zip(args, scalars, strict=True))
        return standard(x)

    assert ars.draw_batch(logpdf, np.zeros(4), args=scalars, rng=7).shape == (4,)


def test_arrays_are_cut_down_to_the_rows_of_a_call():
    rng = np.random.default_rng(8)
    data, blocks = rng.normal(5, 3, (3000, 4)), rng.random((3000, 2, 3))
    labels = [f"row {row}" for row in range(3000)]

    def logpdf(x, rows, y, block, label):
        assert np.array_equal(block, blocks[rows])
        assert label[-1] == labels[rows[-1]]
        return -np.sum((y - x[:, None]) ** 2, axis=1) / 2

    args = np.arange(3000), data, blocks, labels
    draws = ars.draw_batch(logpdf, np.zeros(3000), args=args, rng=rng)
    assert_exact(2 * (draws - data.mean(axis=1)), stats.norm.cdf)


def test_a_sparse_matrix_is_cut_down_too():
    def logpdf(x, design):
        return normal(x, design @ np.arange(500.0))

    draws = ars.draw_batch(logpdf, np.zeros(500), args=(sparse.csr_array(np.eye(500)),), rng=9)
    assert_exact(draws - np.arange(500), stats.norm.cdf)


def test_ragged_data_by_row_numbers():
    rng = np.random.default_rng(10)
    groups = [rng.normal(row, 1, 1 + row % 9) for row in range(400)]

    def logpdf(x, rows):
        return [np.sum(normal(groups[row], at)) for at, row in zip(x, rows, strict=True)]

    draws = ars.draw_batch(logpdf, np.arange(400), args=(np.arange(400),), rng=rng)
    scores = [(x - y.mean()) * len(y) ** 0.5 for x, y in zip(draws, groups, strict=True)]
    assert_exact(scores, stats.norm.cdf)


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"x0": 0.0}, ValueError, "x0 must be one-dimensional"),
        ({"x0": np.zeros((3, 1))}, ValueError, "x0 must be one-dimensional"),
        ({"x0": [0, np.nan, 0]}, ValueError, r"x0 must be finite.*row 1"),
        ({"x0": [0, 0, np.inf]}, ValueError, r"x0 must be finite.*row 2"),
        ({"x0": ["1", "2"]}, TypeError, "x0 must hold real"),
        ({"x0": [1j, 0]}, TypeError, "x0 must hold real"),
        ({"x0": [[1], [1, 2]]}, TypeError, "x0 must hold real"),
        ({"x0": None}, TypeError, "x0 must hold real"),
        ({"scale": 0}, ValueError, "scale must be positive"),
        ({"scale": [1, -1, 1]}, ValueError, r"scale must be positive.*row 1"),
        ({"scale": np.nan}, ValueError, "scale must be positive"),
        ({"scale": [1, 1]}, ValueError, "scale must be a number or have the shape"),
        ({"domain": (2, 1)}, ValueError, "domain must be"),
        ({"domain": (0, np.nan)}, ValueError, "domain must be"),
        ({"domain": ([0, 0, 1], 1)}, ValueError, r"domain must be.*row 2"),
        ({"domain": ([0, 0], 1)}, ValueError, "each end of domain"),
        ({"domain": np.ones((3, 2))}, ValueError, "domain must be a pair"),
        ({"domain": (1, np.nextafter(1, 2))}, ValueError, "domain must have a float inside"),
        ({"logpdf": stats.expon(), "domain": (-2, -1)}, ValueError, "domain must overlap"),
        ({"args": (1, np.ones(2))}, ValueError, r"args\[1\] has shape \(2,\).*closure"),
        ({"args": (np.ones(1),)}, ValueError, r"args\[0\] has shape \(1,\)"),
        ({"args": (np.ones((2, 3)),)}, ValueError, r"args\[0\] has shape \(2, 3\)"),
        ({"args": ([[1], [1, 2], []],)}, ValueError, r"args\[0\] is ragged.*arange\(3\)"),
        ({"args": np.ones(3)}, TypeError, "args must be a tuple"),
        ({"dlogpdf": "central"}, ValueError, "dlogpdf"),
        ({"logpdf": 3}, TypeError, "logpdf"),
        ({"rng": "seed"}, TypeError, "rng"),
    ],
)
def test_a_bad_argument_is_named(keywords, kind, words):
    with pytest.raises(kind, match=words) as caught:
        ars.draw_batch(**{"logpdf": standard, "x0": np.zeros(3), **keywords})
    assert not isinstance(caught.value, ars.ARSError)


@pytest.mark.parametrize("x0", [[1, 2], (1.0, 2.0), range(1, 3), np.array([1, 2], np.float32)])
def test_any_real_sequence_gives_the_same_doubles(x0):
    draws = ars.draw_batch(standard, x0, rng=11)
    assert draws.dtype == np.float64
    assert np.array_equal(draws, ars.draw_batch(standard, np.array([1.0, 2.0]), rng=11))


def test_an_empty_batch_calls_nothing():
    logpdf, none = Logged(), np.empty(0)
    draws = ars.draw_batch(logpdf, [], scale=none, domain=(none, None), args=(none,))
    assert (draws.shape, draws.dtype, logpdf.rows) == ((0,), np.float64, [])


def test_batches_of_one_row_from_one_generator():
    rng = np.random.default_rng(12)
    assert_exact([ars.draw_batch(standard, [0.3], rng=rng) for _ in range(100)], stats.norm.cdf)


def test_chunks_keep_their_rows_apart(monkeypatch):
    monkeypatch.setattr(_batch, "SLOTS", 700)
    logpdf, rows = Logged(), np.arange(3000)
    sd = 1.0 + rows
    draws = ars.draw_batch(
        lambda x, rows, sd: logpdf((x - rows) / sd, rows),
        rows,
        scale=sd,
        domain=(rows, None),
        args=(rows, sd),
        rng=13,
    )
    assert max(map(len, logpdf.rows)) == 700
    assert_exact((draws - rows) / sd, stats.halfnorm.cdf)
    with pytest.raises(ars.EvaluationError, match="row 2901") as caught:
        ars.draw_batch(normal, np.zeros(3000), args=(np.where(rows == 2901, np.nan, 0),), rng=13)
    assert caught.value.index == 2901


def test_wide_arguments_make_chunks_shorter():
    logpdf, wide = Logged(), np.broadcast_to(np.int8(0), (600, 20_000))
    ars.draw_batch(logpdf, np.zeros(600), args=(np.arange(600), wide), rng=14)
    assert max(map(len, logpdf.rows)) < 300


def test_memory_grows_only_by_the_result(monkeypatch):
    monkeypatch.setattr(_batch, "SLOTS", 500)

    def peak(size):
        x0 = np.zeros(size)
        tracemalloc.start()
        try:
            ars.draw_batch(standard, x0, dlogpdf=np.negative, rng=16)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(60_000) - peak(10_000) < 3 * 8 * 50_000


@each_source
def test_functions_that_work_in_place_change_nothing(slopes):
    buffer = np.empty(500)

    def scribbling(function):
        def wrapped(x, mean):
            buffer[: len(x)] = function(x, mean)
            x[:], mean[:] = np.nan, np.nan
            return buffer[: len(x)]

        return wrapped if callable(function) else function

    inputs = np.linspace([-9, 1, -5, 5, -1], [9, 2, -4, 6, 1], 500).T.copy()
    inputs.flags.writeable = False  # any write by the sampler would raise
    x0, scale, lower, upper, mean = inputs
    keywords = {"scale": scale, "domain": (lower, upper), "args": (mean,), "rng": 17}
    dlogpdf = normal_slopes(slopes)
    draws = ars.draw_batch(scribbling(normal), x0, dlogpdf=scribbling(dlogpdf), **keywords)
    assert np.array_equal(draws, ars.draw_batch(normal, x0, dlogpdf=dlogpdf, **keywords))
    assert draws.flags.writeable


SHAPES = np.linspace(1, 30, 2000)


@pytest.mark.parametrize(
    ("target", "domain"),
    [
        ("(a - 1)*log(x) - x", (0, None)),
        (ars.Formula("(k - 1)*log(t) - t", var="t", params=("k",)), (0, None)),
        (ars.from_pdf(lambda x, a: x ** (a - 1) * np.exp(-x)), (0, None)),
        (stats.gamma, None),
    ],
    ids=["text", "formula", "density", "family"],
)
def test_targets_with_a_parameter_for_each_row(target, domain):
    draws = ars.draw_batch(target, np.ones(2000), domain=domain, args=(SHAPES,), rng=18)
    assert_exact(special.gammainc(SHAPES, draws), lambda u: u)


@pytest.mark.parametrize("law", [stats.beta(2, 5), stats.logistic(40, 3)], ids=["beta", "logistic"])
def test_a_frozen_distribution_brings_its_support(law):
    assert_exact(ars.draw_batch(law, np.full(2000, -3.0), rng=19), law.cdf)


def test_a_constant_formula_is_spread_over_the_rows():
    assert_exact(ars.draw_batch("0*x", np.zeros(1000), domain=(0, 1), rng=20), lambda u: u)


@pytest.mark.parametrize(
    ("logpdf", "kind"),
    [
        (lambda x: -math.cosh(x), TypeError),
        (lambda x: -x if x > 0 else x, ValueError),
        (lambda x: normal(x, np.linspace(0, 1, 50)), (ValueError, ars.EvaluationError)),
    ],
    ids=["math", "if", "rows in a closure"],
)
def test_a_function_that_cannot_take_the_rows_is_told_so(logpdf, kind):
    with pytest.raises(kind, match="differs between rows through args"):
        ars.draw_batch(logpdf, np.zeros(50), rng=21)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: np.sum(standard(x)), "axis=1"),
        (lambda x: 0.0, "full_like"),
        (lambda x: standard(x)[:, None], r"shape \(5, 1\)"),
        (lambda x: standard(x)[:-1], r"shape \(4,\)"),
        (lambda x: standard(x[:, None] - x), r"shape \(5, 5\)"),
        (lambda x: None, "None"),
        (lambda x: "-1.5", "real number"),
        (lambda x: standard(x).astype(str), "real number"),
    ],
)
@pytest.mark.parametrize("name", ["logpdf", "dlogpdf"])
def test_a_result_of_the_wrong_shape_or_type(name, function, words):
    with pytest.raises(ars.EvaluationError, match=f"^{name} returned .*{words}"):
        ars.draw_batch(**{"logpdf": standard, name: function}, x0=np.zeros(5))


@pytest.mark.parametrize("log", [np.emath.log, np.ma.log], ids=["complex", "masked"])
def test_complex_and_masked_values_cannot_be_computed(log):
    draws = ars.draw_batch(lambda x: 2 * log(x) - x, np.zeros(2000), rng=22)
    assert_exact(draws, stats.gamma(3).cdf)


def test_the_cause_of_a_failure_is_kept():
    logpdf = np.vectorize(lambda x, edge: math.sqrt(x - edge) - x * x)
    with pytest.raises(ars.EvaluationError, match="row 1") as caught:
        ars.draw_batch(logpdf, [1.0, 1.0], scale=3, args=([-1e3, 0.0],), rng=23)
    assert type(caught.value.__cause__) is ValueError


@pytest.mark.parametrize("kind", [KeyError, ValueError, RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["logpdf", "dlogpdf"])
@pytest.mark.parametrize("good_calls", [0, 2])
def test_the_users_exceptions_pass_through(kind, name, good_calls):
    error, calls = kind("mine"), []
    functions = {"logpdf": standard, "dlogpdf": np.negative}

    def failing(x):
        calls.append(x)
        if len(calls) > good_calls:
            raise error
        return functions[name](x)

    with pytest.raises(kind) as caught:
        ars.draw_batch(**functions | {name: failing}, x0=np.zeros(200), rng=24)
    assert caught.value is error
    assert (error.args, len(calls)) == (("mine",), good_calls + 1)


def test_the_users_division_by_zero_passes_through():
    with pytest.raises(ZeroDivisionError, match="row 0 of draw_batch"):
        ars.draw_batch(lambda x, n: standard(x) * (1 / n), np.zeros(3), args=(0,))


def test_probing_neither_warns_nor_changes_numpys_settings():
    with warnings.catch_warnings(record=True) as seen, np.errstate(all="warn"):
        warnings.simplefilter("always")
        ars.draw_batch(lambda x: np.log(x) - np.exp(x), [-5, 0, 900, 1e-300], scale=1e3, rng=25)
        assert set(np.geterr().values()) == {"warn"}
    assert not seen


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
        assert 0 < ars.draw(standard, domain=optimize.Bounds(0, 1e-3)) < 1e-3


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
    draws = ars.draw_batch(lambda x, y: normal(x, y.mean(axis=1)), y.a, args=(y,), rng=1)
    assert_exact(draws, stats.norm(3).cdf)
