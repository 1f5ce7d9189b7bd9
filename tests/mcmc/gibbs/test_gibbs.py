"""`ars.gibbs`: its law, its starts, its errors, and the same chains from every executor."""

import math
import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

import ars
from ars._mcmc import runner as _gibbs
from tests.support.cases import EXACT, REFUSED
from tests.support.gof import assert_exact, assert_rejected
from tests.support.mcmc import RHO, pair, pair_grad

SPREAD = math.sqrt(1 - RHO**2)


def heavy_second(x):
    return -(x[0] ** 2) - math.log1p(x[1] ** 2)


def innovations(path):
    """Each draw, standardised by its conditional: these must be independent unit normals."""
    first = path[1:, 0] - RHO * path[:-1, 1]
    second = path[1:, 1] - RHO * path[1:, 0]
    return np.column_stack([first, second]).ravel() / SPREAD


@pytest.mark.parametrize("grad", [pair_grad, None])
def test_every_draw_follows_its_conditional(grad):
    (path,) = ars.gibbs(pair, [0, 0], 5000, grad=grad, rng=1)
    assert_exact(innovations(path), stats.norm.cdf)


def test_the_check_sees_a_slightly_wrong_chain():
    (path,) = ars.gibbs(pair, [0, 0], 5000, args=(RHO + 0.1,), rng=1)
    assert_rejected(innovations(path), stats.norm.cdf)


@pytest.mark.parametrize("with_grad", [True, False])
@pytest.mark.parametrize(
    "names",
    [
        ("tiny scale", "huge scale", "distant mode"),
        ("sharp beta", "linear", "flat", "far tail"),
        ("domain too wide", "domain forgotten, math", "overflow", "laplace"),
    ],
    ids=["scales", "bounds", "edges"],
)
def test_independent_coordinates_from_the_grid(names, with_grad):
    cases = [EXACT[name] for name in names]
    (path,) = ars.gibbs(
        lambda x: sum(case.logpdf(at) for case, at in zip(cases, x.tolist(), strict=True)),
        [35 if name == "far tail" else 1 if name == "flat" else 0.5 for name in names],
        600,
        grad=(lambda x: [case.derivative(at) for case, at in zip(cases, x, strict=True)])
        if with_grad
        else None,
        domain=[case.domain for case in cases],
        rng=2,
    )
    for case, draws in zip(cases, path.T, strict=True):
        assert_exact(draws, case.cdf)


def test_a_constraint_between_coordinates_from_a_start_on_the_bounds():
    (path,) = ars.gibbs(
        lambda x: 0.0 if x.sum() < 1 else -math.inf, [0, 0, 0], 1000, domain=(0, None), rng=3
    )
    assert_exact(path[:, 2] / (1 - path[:, 0] - path[:, 1]), stats.uniform.cdf)


@pytest.mark.parametrize("grad", [pair_grad, None])
@pytest.mark.parametrize("far", [1e6, 1e9, 1e30])
def test_a_start_too_far_down_for_double_precision(far, grad):
    (path,) = ars.gibbs(pair, [far, -far], 500, burn=50, grad=grad, rng=4)
    assert abs(path).max() < 6
    assert_exact(innovations(path), stats.norm.cdf)


def test_a_start_that_is_many_tiny_scales_away():
    (path,) = ars.gibbs(lambda x: -np.sum(((x - 0.3) / 1e-9) ** 2) / 2, [1, 5], 500, burn=1, rng=5)
    assert_exact(path, stats.norm(0.3, 1e-9).cdf)


def test_a_start_high_on_an_exponential_wall():
    (path,) = ars.gibbs(lambda x: np.sum(x - np.exp(x)), [300, 200, 100], 300, burn=3, rng=6)
    assert_exact(path, stats.gumbel_l.cdf)


@pytest.mark.parametrize(("with_grad", "most"), [(True, 3.5), (False, 6.0)])
def test_scales_are_learnt(with_grad, most):
    sds = np.array([1e-6, 1.0, 1e6])
    logpdf = mock.Mock(wraps=lambda x: -np.sum((x / sds) ** 2) / 2)
    ars.gibbs(logpdf, [0, 0, 0], 500, grad=(lambda x: -x / sds**2) if with_grad else None, rng=7)
    assert logpdf.call_count / 1500 < most


def test_shapes():
    assert ars.gibbs(pair, [0, 0], 3).shape == (1, 3, 2)
    assert ars.gibbs(pair, (0, 0), 0, burn=5, chains=4).shape == (4, 0, 2)
    assert ars.gibbs(lambda x: -x * x, [0], 3, chains=2, grad=lambda x: -2 * x[0]).shape == (
        2,
        3,
        1,
    )


@pytest.mark.parametrize("stretch", [0.0, 100.0])
def test_burn_drops_the_first_sweeps_wherever_a_stretch_ends(monkeypatch, stretch):
    whole = ars.gibbs(pair, [0, 0], 30, chains=2, rng=1)
    monkeypatch.setattr(_gibbs, "_STRETCH", stretch)
    assert np.array_equal(ars.gibbs(pair, [0, 0], 23, burn=7, chains=2, rng=1), whole[:, 7:])


def test_each_chain_may_have_its_own_start():
    path = ars.gibbs(pair, [[0, -100], [0, 100]], 1, chains=2, rng=1)
    np.testing.assert_allclose(path[:, 0, 0], [-100 * RHO, 100 * RHO], atol=6 * SPREAD)


def test_chains_are_independent_and_unchanged_by_their_number():
    path = ars.gibbs(lambda x: -(x[0] ** 2) / 2, [0], 1, chains=1000, rng=1)
    assert_exact(path, stats.norm.cdf)
    assert np.array_equal(ars.gibbs(lambda x: -(x[0] ** 2) / 2, [0], 1, chains=2, rng=1), path[:2])


def test_a_generator_advances_and_its_state_decides():
    rng = default_rng(1)
    state = rng.bit_generator.state
    first, second = (ars.gibbs(pair, [0, 0], 5, rng=rng) for _ in range(2))
    assert not np.isin(first, second).any()
    rng.bit_generator.state = state
    assert np.array_equal(ars.gibbs(pair, [0, 0], 5, rng=rng), first)
    assert np.array_equal(ars.gibbs(pair, [0, 0], 5, rng=1), first)


def test_functions_may_write_to_their_argument_and_x0_is_left_alone():
    def spoiling(function):
        def call(x):
            result = function(x)
            x[:] = math.nan
            return result

        return call

    x0 = np.zeros(2)
    found = ars.gibbs(spoiling(pair), x0, 20, grad=spoiling(pair_grad), rng=1)
    assert not x0.any()
    assert np.array_equal(found, ars.gibbs(pair, x0, 20, grad=pair_grad, rng=1))


@pytest.mark.parametrize(
    ("domain", "signs"),
    [
        ((0, None), [{1}, {1}]),
        (np.array([-np.inf, 0]), [{-1}, {-1}]),
        ((None, None), [{-1, 1}, {-1, 1}]),
        ([None, (0, None)], [{-1, 1}, {1}]),
        (np.array([[-1, 0], [0, 1]]), [{-1}, {1}]),
    ],
)
def test_one_domain_or_one_for_each_coordinate(domain, signs):
    (path,) = ars.gibbs(pair, [0, 0], 100, domain=domain, rng=1)
    assert [set(column) for column in np.sign(path.T).tolist()] == signs


@pytest.mark.parametrize(
    ("name", "value", "kind"),
    [
        ("logpdf", "-x*x", TypeError),
        ("grad", "secant", TypeError),
        *(("x0", x0, TypeError) for x0 in (["0", "1"], [0, 1j], [[0], [0, 1]])),
        *(("x0", x0, ValueError) for x0 in (0.0, [], [0, math.nan], np.zeros((3, 2)), [0, 9])),
        ("draws", 10.0, TypeError),
        ("draws", -1, ValueError),
        ("burn", -1, ValueError),
        ("chains", 0, ValueError),
        *(("domain", ends, ValueError) for ends in [(2, 1), [(0, 1)] * 3, [(0, 1), (0, math.nan)]]),
        ("domain", 5, TypeError),
        ("args", np.zeros(3), TypeError),
        ("rng", -1, ValueError),
        *(("executor", executor, TypeError) for executor in (4, ThreadPoolExecutor)),
    ],
)
def test_a_bad_argument_is_named(name, value, kind):
    good = {"logpdf": pair, "x0": [0, 0], "draws": 1, "chains": 2, "domain": (-5, 5)}
    with pytest.raises(kind, match=f"^{name} must"):
        ars.gibbs(**good | {name: value})


# Only the tail probe reaches the distant mode. The other two have no meaning as a term of a sum.
@pytest.mark.parametrize(
    "name", sorted(set(REFUSED) - {"distant mixture", "text", "density for its log"})
)
def test_refusals_are_those_of_draw(name):
    case, kind, words = REFUSED[name]
    with pytest.raises(kind, match=f"^coordinate 0: .*({words})") as caught:
        ars.gibbs(
            lambda x: case.logpdf(x[0]) - x[1] ** 2,
            [0.9, 0],
            20_000,
            domain=[case.domain, None],
            rng=1,
        )
    assert caught.value.index == 0


@pytest.mark.parametrize(
    ("logpdf", "words"),
    [
        (lambda x: np.exp(pair(x)), "from_pdf"),
        (lambda x: -x * x, r"array of shape \(2,\)"),
        (lambda x: "-1.5", "real number"),
        (lambda x: pair(x) - 1e17, r"is -1e\+17 .* constant"),
        (lambda x: 1e20 * (x[0] - x[1] ** 2 - 1), "no finite integral"),
    ],
)
def test_a_faulty_joint_density(logpdf, words):
    with pytest.raises(ars.ARSError, match=words):
        ars.gibbs(logpdf, [1, 1], 1000, rng=1)


@pytest.mark.parametrize(
    "grad",
    [
        lambda x: -pair_grad(x),
        lambda x: 2 * pair_grad(x),
        lambda x: x * math.nan,
        lambda x: None,
        lambda x: np.zeros(3),
        lambda x: [x, 0.0],
    ],
    ids=["sign", "factor", "NaN", "None", "length", "ragged"],
)
def test_a_bad_gradient_is_named(grad):
    with pytest.raises(ars.ARSError, match=r"\bgrad\b") as caught:
        ars.gibbs(pair, [0, 0], 1000, grad=grad, rng=1)
    assert "dlogpdf" not in str(caught.value)


def test_x0_is_blamed_only_if_logpdf_is_not_finite_there():
    with pytest.raises(ars.EvaluationError, match="not finite at x0"):
        ars.gibbs(lambda x: np.sum(np.log(x) - x), [1, -1], 1)
    with pytest.raises(ars.EvaluationError) as caught:
        ars.gibbs(pair, [0, 0], 1, grad=lambda x: None)
    assert "x0" not in str(caught.value.__notes__)


@pytest.mark.parametrize("x0", [0.0, 720.0])
def test_an_overflow_does_not_end_the_support(x0):
    def logpdf(x):  # -inf from 709.78 on, where half of the mass lies
        return x[0] - np.log(1 + np.exp(x[0])) - x[0] ** 2 / 2e6

    with pytest.raises(ars.EvaluationError, match="overflow or underflow"):
        ars.gibbs(logpdf, [x0], 100, rng=1)


def test_an_exception_of_the_users_passes_through():
    own = KeyError("the user's own")
    with pytest.raises(KeyError) as caught:
        ars.gibbs(mock.Mock(side_effect=own), [0], 1)
    assert caught.value is own


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        yield client


EXECUTORS = [
    "threads",
    "processes",
    pytest.param("cluster", marks=[pytest.mark.slow, pytest.mark.filterwarnings("ignore")]),
]


@pytest.mark.parametrize("executor", EXECUTORS)
def test_an_executor_gives_the_serial_result(executor, request, monkeypatch):
    keywords = {"burn": 10, "chains": 3, "grad": pair_grad, "args": (0.3,), "rng": 1}
    x0 = [[0, 0], [1, 2], [1e9, -1e9]]
    serial = ars.gibbs(pair, x0, 200, **keywords)
    monkeypatch.setattr(_gibbs, "_STRETCH", 0.001)  # so that chains change workers on the way
    found = ars.gibbs(pair, x0, 200, executor=request.getfixturevalue(executor), **keywords)
    assert np.array_equal(found, serial)


@pytest.mark.parametrize("executor", EXECUTORS)
def test_an_error_comes_back_from_a_worker_whole(executor, request):
    errors = []
    for where in None, request.getfixturevalue(executor):
        with pytest.raises(ars.NotLogConcaveError, match=r"x stands for x\[1\]") as caught:
            ars.gibbs(heavy_second, [0, 0], 10_000, rng=1, executor=where)
        error = pickle.loads(pickle.dumps(caught.value))
        errors.append((str(error), error.index, error.points, error.values))
    assert errors[0] == errors[1]
    assert error.index == 1


def test_an_error_in_one_chain_stops_the_others(threads):
    def logpdf(x):
        return math.nan if x[1] > 100 else pair(x)

    with pytest.raises(ars.EvaluationError, match="Chain 1"):
        ars.gibbs(logpdf, [[0, 0], [0, 200]], 1, burn=10**12, chains=2, executor=threads)


@pytest.mark.parametrize(
    ("name", "value"),
    [("logpdf", lambda x: 0.0), ("grad", lambda x: x), ("args", (threading.Lock(),))],
)
def test_what_a_process_cannot_receive_is_named(processes, name, value):
    with pytest.raises(TypeError, match=f"^{name} cannot be pickled"):
        ars.gibbs(**{"logpdf": pair, "x0": [0, 0], "draws": 1, name: value}, executor=processes)


def by_law(x, law):
    return law.logpdf(x[0])


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_scipy_normal_in_args_reaches_a_process_intact(processes):
    law = stats.Normal(mu=50, sigma=2)
    assert ars.gibbs(by_law, [0], 3, args=(law,), rng=1, executor=processes).min() > 35


class ByValue(ThreadPoolExecutor):
    """Sends each task through cloudpickle, as a cluster does."""

    def submit(self, *task):
        data = pytest.importorskip("cloudpickle").dumps(task)
        return super().submit(*pickle.loads(data))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize("executor", [None, EXECUTORS[2]])
def test_a_scipy_normal_reaches_a_cluster_intact_wherever_it_hides(executor, request):
    law, script = stats.Normal(mu=50.0, sigma=2.0), {"__name__": "__main__"}
    exec("def logpdf(x): return law.logpdf(x[0])", script)
    script["law"] = law
    with ByValue() as mimic:
        where = request.getfixturevalue(executor) if executor else mimic
        for logpdf, args in [
            (lambda x, d: d.logpdf(x[0]), (law,)),
            (lambda x, d: d["law"].logpdf(x[0]), ({"law": law + 1},)),
            (lambda x: law.logpdf(x[0]), ()),
            (lambda x, d=law: d.logpdf(x[0]), ()),
            (law.logpdf, ()),
            (script["logpdf"], ()),
        ]:
            assert ars.gibbs(logpdf, [50], 3, args=args, rng=1, executor=where).min() > 35
        model = ars.Regression(lambda x: law.logpdf(x), [[1.0]], prior=law)
        assert model.sample(3, burn=0, rng=1, executor=where).min() > 35


class Forgetful:
    def __init__(self, mean=0.0):
        self.mean = mean

    def __reduce__(self):
        return Forgetful, ()


def test_any_other_object_that_changes_on_the_way_is_refused():
    with ByValue() as pool, pytest.raises(ars.EvaluationError, match="survive pickling"):
        ars.gibbs(
            lambda x, d: -((x[0] - d.mean) ** 2), [1], 3, args=(Forgetful(50),), executor=pool
        )


@pytest.mark.parametrize("threaded", [False, True])
def test_the_bar_counts_all_sweeps_and_changes_no_draw(capsys, threads, threaded):
    keywords = {"burn": 10, "chains": 3, "rng": 1, "executor": threads if threaded else None}
    quiet = ars.gibbs(pair, [0, 0], 40, **keywords)
    assert capsys.readouterr() == ("", "")
    assert np.array_equal(ars.gibbs(pair, [0, 0], 40, progress=True, **keywords), quiet)
    out, err = capsys.readouterr()
    assert not out
    assert "100% [########################] 150/150 sweeps" in err


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_arviz_reads_the_result():
    arviz = pytest.importorskip("arviz")
    path = ars.gibbs(lambda x: pair(x - [0, 10]), [0, 10], 200, chains=3, rng=1)
    data = arviz.convert_to_dataset(path)
    assert (data.sizes["chain"], data.sizes["draw"]) == (3, 200)
    table = arviz.summary(data, kind="stats")
    np.testing.assert_allclose(table["mean"].astype(float), path.mean(axis=(0, 1)), atol=0.1)
