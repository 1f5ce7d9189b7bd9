"""`ars.gibbs`: directions, methods, layouts of the domain, and what a run reports or keeps."""

import itertools
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import optimize, signal, stats

import ars
from ars._mcmc import runner
from ars._mcmc.diagnostics import warn_unless_mixed
from tests.support.gof import assert_exact, assert_rejected
from tests.support.mcmc import effective_size, grid_moments, moment_failures, pair, pair_grad

ROOT = np.array([[1e-3, 0, 0], [0.9999, 0.01, 0], [1e3, 500, 10]])
INVERSE = np.linalg.inv(ROOT)


def ridge(x):
    """The normal law of ``ROOT @ z``."""
    return -np.sum((INVERSE @ x) ** 2) / 2


@pytest.mark.parametrize("grad", [None, lambda x: -INVERSE.T @ INVERSE @ x])
@pytest.mark.parametrize("directions", ["learn", ROOT])
def test_good_directions_make_a_ridge_independent(directions, grad):
    (path,) = ars.gibbs(ridge, [1, 1, 1], 2000, burn=50, grad=grad, directions=directions, rng=1)
    assert_exact(INVERSE @ path.T, stats.norm.cdf)
    assert_rejected(INVERSE @ path.T * 1.15, stats.norm.cdf)


def test_learning_with_kinks_and_bounds():
    def logpdf(x):
        return -30 * abs(x[0] - x[1]) - x[0]

    (path,) = ars.gibbs(logpdf, [0, 0], 4000, burn=300, domain=(0, 3), directions="learn", rng=2)
    grid = np.meshgrid(*[np.linspace(0.0025, 2.9975, 600)] * 2)
    expected = grid_moments(logpdf(grid), *grid)
    assert not moment_failures(path, **expected)
    assert moment_failures(path * 1.25, **expected)


def test_learning_between_walls():
    def strip(x):
        return 0.0 if abs(x[0] - x[1]) < 0.01 and abs(x[0] + x[1]) < 1 else -math.inf

    (path,) = ars.gibbs(strip, [0, 0], 1500, burn=300, directions="learn", rng=3)
    assert not moment_failures(path @ [[100, 1], [-100, 1]], [0, 0], [3**-0.5] * 2)


@pytest.mark.parametrize("method", ["log-concave", "slice"])
def test_nothing_that_could_bias_is_learnt_after_the_burn_in(monkeypatch, method):
    seen, advance = [], runner._advance

    def watched(*args):
        chain, path = advance(*args)
        scales = chain.learnt.scales if method == "slice" else None
        seen.append(
            pickle.dumps(
                (
                    [
                        line.direction.tolist()
                        for line in chain.learnt.lines
                        if line.direction is not None
                    ],
                    scales,
                )
            )
        )
        return chain, path

    keywords = {"burn": 20, "directions": "learn", "method": method, "rng": 1}
    whole = ars.gibbs(pair, [0, 0], 30, **keywords)
    monkeypatch.setattr(runner, "_advance", watched)
    monkeypatch.setattr(runner, "_STRETCH", 0.0)
    assert np.array_equal(ars.gibbs(pair, [0, 0], 30, **keywords), whole)
    assert seen[18] != seen[19]
    assert len(set(seen[19:])) == 1


def test_directions_need_joint_concavity_and_say_so():
    def logpdf(x):  # concave in each coordinate only
        return -((x[0] * x[1] - 3) ** 2) - x @ x / 10

    with pytest.raises(ars.NotLogConcaveError, match="directions='axes'"):
        ars.gibbs(logpdf, [1, 1], 1000, directions=[[1, 1], [1, -1]], rng=1)


@pytest.mark.parametrize("directions", ["axes", "learn"])
def test_a_method_for_each_coordinate(directions):
    def logpdf(x):
        scale, share, heavy, count, double = x[2:]
        assert count == round(count)
        value = pair(x) - math.log(scale) / 2 - scale - math.log(share * (1 - share)) / 2
        value += -2 * math.log1p(heavy**2 / 3) + count * math.log(2) - math.lgamma(count + 1)
        return value + np.logaddexp(-((double - 1.5) ** 2) / 2, -((double + 1.5) ** 2) / 2)

    method = ["log-concave"] * 2 + [
        "log-scale",
        "unconstrained",
        "heavy-tailed",
        "integer",
        "slice",
    ]
    domain = [None, None, (0, None), (0, 1), None, (0, None), None]
    x0 = [0, 0, 1, 0.5, 0, 0, 0]
    (path,) = ars.gibbs(
        logpdf, x0, 3000, burn=50, domain=domain, method=method, directions=directions, rng=4
    )
    for draws, law in zip(path.T[2:5], [stats.gamma(0.5), stats.arcsine, stats.t(3)], strict=True):
        assert_exact(draws, law.cdf)
    poisson, counts = stats.poisson(2), path[:, 5]
    spread = poisson.cdf(counts) - default_rng(1).random(3000) * poisson.pmf(counts)
    assert_exact(spread, stats.uniform.cdf)
    assert not moment_failures(path[:, [0, 1, 6]], [0, 0, 0], [1, 1, math.hypot(1, 1.5)])


def test_a_chain_goes_on_from_beside_a_pole():
    def arcsine(x):
        return -math.log(x[0] * (1 - x[0])) / 2

    path = ars.gibbs(
        arcsine, [1 - 1e-10], 1, chains=500, domain=(0, 1), method="unconstrained", rng=1
    )
    assert_exact(path, stats.arcsine.cdf)


def test_slices_along_learnt_directions():
    keywords = {"burn": 100, "method": "slice", "directions": "learn", "rng": 5}
    (path,) = ars.gibbs(ridge, [0, 0, 0], 3000, **keywords)
    assert not moment_failures(path @ INVERSE.T, [0] * 3, [1] * 3)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"directions": "auto"}, "^directions must be 'axes', 'learn' or"),
        ({"directions": np.eye(3)}, "^directions must"),
        ({"directions": [[1], [1]]}, "^directions must have 2 independent"),
        ({"directions": [[1, 1], [0, 0]]}, "^directions must have 2 independent"),
        ({"directions": [[1, 0], [np.nan, 1]]}, "^directions must be finite"),
        ({"directions": "learn"}, "^burn must"),
        ({"directions": [[1, 1], [0, 1]], "method": "integer"}, "^directions must combine"),
        ({"directions": [[1, 1], [0, 1]], "method": ["slice", "log-concave"]}, "own axes"),
        *(({"method": name}, "^method must .*'slice'") for name in ("auto", "interval", None)),
        ({"method": ["slice"]}, "^method must .* each of the 2"),
        ({"method": "integer", "x0": [0.5, 0]}, "^x0 must be a whole"),
        ({"domain": ([0, 0], [1, 1])}, "Bounds"),
        ({"domain": ([0, 0, 0], [1, 1, 1]), "x0": [0, 0, 0]}, "Bounds"),
    ],
)
def test_a_bad_option_is_named(keywords, words):
    with pytest.raises(ValueError, match=words):
        ars.gibbs(**{"logpdf": pair, "x0": [0, 0], "draws": 1} | keywords)


def ranges(domain, x0=(0, 5)):
    (path,) = ars.gibbs(lambda x: 0.0, x0, 300, domain=domain, rng=1)
    return np.round([path.min(axis=0), path.max(axis=0)]).T.tolist()


@pytest.mark.parametrize(("outer", "inner"), [(tuple, list), (tuple, np.array), (list, np.array)])
def test_two_pairs_spelled_like_lowers_and_uppers_warn(outer, inner):
    with pytest.warns(UserWarning, match="pair for each coordinate.*Bounds") as caught:
        assert ranges(outer([inner([-5, 0]), inner([5, 10])])) == [[-5, 0], [5, 10]]
    assert caught[0].filename == __file__


def test_plain_layouts_do_not_warn():
    for domain in [(-5, 0), (5, 10)], ((-5, 0), (5, 10)), [[-5, 0], [5, 10]]:
        assert ranges(domain) == ranges(np.array(domain)) == [[-5, 0], [5, 10]]
    assert ranges(optimize.Bounds([-5, 0], [5, 10])) == [[-5, 5], [0, 10]]
    assert ranges(optimize.Bounds(0, [5, 10])) == [[0, 5], [0, 10]]
    assert ranges(optimize.Bounds(0, 5), [1, 1, 1]) == [[0, 5]] * 3


def test_pandas_serves_wherever_arrays_do():
    pandas = pytest.importorskip("pandas")
    ends, turn = [(-1, 2), (0, 3)], [[1, 0.5], [0, 1]]
    expected = ars.gibbs(pair, [1, 1], 5, grad=pair_grad, domain=ends, directions=turn, rng=1)
    for x0 in pandas.Series([1, 1], index=["a", "b"]), pandas.DataFrame({"a": [1], "b": [1]}):
        found = ars.gibbs(
            lambda x, frame: pair(x, frame.rho.item()),
            x0,
            5,
            grad=lambda x, frame: pandas.Series(pair_grad(x), index=["a", "b"]),
            args=(pandas.DataFrame({"rho": [0.6]}),),
            domain=pandas.DataFrame(ends, columns=["lower", "upper"]),
            directions=pandas.DataFrame(turn),
            method=pandas.Series(["log-concave"] * 2),
            rng=1,
        )
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("centre", [0.0, pytest.param(3e9, marks=pytest.mark.slow)])
def test_a_far_start_on_a_long_ridge_is_answered_soon(centre):
    calls = itertools.count()

    def walk(v):
        next(calls)
        return -(np.sum(np.diff(v) ** 2) + (v[0] - centre) ** 2) / 2

    (path,) = ars.gibbs(walk, np.full(100, 1e9), 1, rng=1)
    assert walk(path[0]) > -1e14
    assert next(calls) < 500_000  # a few seconds


def test_a_far_start_that_cannot_be_mended_is_refused_soon():
    logpdf = mock.Mock(wraps=lambda v: -1e17 - np.sum(np.diff(v) ** 2) - v[0] ** 2)
    with pytest.raises(ars.EvaluationError, match="start nearer"):
        ars.gibbs(logpdf, np.full(20, 1e9), 1, rng=1)
    assert logpdf.call_count < 50_000


def failing(kind, after):
    calls = itertools.count()

    def logpdf(x):
        if next(calls) < after:
            return pair(x)
        if kind is ars.EvaluationError:
            return math.nan
        raise kind

    return logpdf


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("kind", [KeyboardInterrupt, KeyError, ars.EvaluationError])
def test_an_exception_holds_each_chains_finished_sweeps(kind, threaded):
    keywords = {"burn": 10, "chains": 3, "rng": 1}
    counted = mock.Mock(wraps=pair)
    whole = ars.gibbs(counted, [0, 0], 100, **keywords)
    with ThreadPoolExecutor(2) as pool, pytest.raises(kind) as caught:
        ars.gibbs(
            failing(kind, counted.call_count // 2),
            [0, 0],
            100,
            executor=pool if threaded else None,
            **keywords,
        )
    draws = pickle.loads(pickle.dumps(caught.value)).draws
    for path, expected in zip(draws, whole, strict=True):
        assert np.array_equal(path, expected[: len(path)])
    assert 125 < sum(map(len, draws)) < 165


def test_a_run_that_has_not_mixed_says_so(caplog):
    ars.gibbs(ridge, [0, 0, 0], 1000, burn=50, directions="learn", rng=1)
    ars.gibbs(pair, [0, 0], 200, rng=1)
    assert not caplog.records
    (path,) = ars.gibbs(ridge, [0, 0, 0], 1000, rng=1)
    assert min(map(effective_size, path.T)) < 20
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("ars", "WARNING")
    assert "directions='learn'" in record.message


@pytest.mark.parametrize(
    ("rho", "shape", "apart", "warned"),
    [
        (0.0, (1, 50, 2000), 0, False),
        (0.3, (1, 200, 2000), 0, False),
        (0.95, (4, 5000, 5), 0, False),
        (0.99, (1, 3000, 1), 0, True),
        (0.0, (2, 3000, 1), 3, True),
    ],
)
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_warning_is_for_clear_cases(caplog, rho, shape, apart, warned, unit):
    path = signal.lfilter([1], [1, -rho], default_rng(1).normal(size=shape), axis=1)
    path[0] += apart
    warn_unless_mixed(path * unit, lambda index: ("x", ""))
    assert len(caplog.records) == warned


def test_a_run_that_never_moves_has_not_mixed(caplog):
    ars.gibbs(lambda x: -50 * (x[0] - x[1]) ** 2 - x @ x / 200, [5, 5], 60, method="integer", rng=1)
    assert "has not mixed" in caplog.text


class HomeboundError(Exception):
    def __init__(self, what, why):  # Unpickling passes only one argument.
        super().__init__(f"{what} {why}")


def fails_far_out(x):
    if x[0] > 4:
        raise HomeboundError("too", "far")
    return -(x[0] ** 2) / 2


def test_an_exception_that_cannot_be_unpickled_loses_no_sweeps():
    with pytest.raises(HomeboundError) as serial:
        ars.gibbs(fails_far_out, [0], 10**5, rng=1)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(RuntimeError, match=r"HomeboundError\('too far'\)") as pooled:
        ars.gibbs(fails_far_out, [0], 10**5, rng=1, executor=pool)
    assert len(serial.value.draws[0]) > 0
    assert np.array_equal(pooled.value.draws, serial.value.draws)
