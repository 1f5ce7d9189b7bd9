"""How a RejectionSampler behaves: shapes, counts, checks, limits, copies and threads."""

import copy
import math
import pickle
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ars
from ars import Box, Proposal, RejectionSampler
from tests.support.gof import ALPHA, assert_exact

UNIT = Box(0, 1)


def ramp(x):
    return np.log(x)


def ramp_cdf(x):
    return x * x


def below_ramp(x):
    return 2 * np.log(x)


def make(logpdf=ramp, proposal=UNIT, **keywords):
    return RejectionSampler(logpdf, proposal, **{"log_bound": 0.0, "rng": 1, **keywords})


class Spy:
    """Wraps a function and keeps every argument."""

    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x):
        self.calls.append(np.copy(x))
        return self.function(x)

    @property
    def points(self):
        return np.hstack(self.calls)


@pytest.mark.parametrize("point", [(), (1,), (2,), (3,), (32,)])
@pytest.mark.parametrize("vectorized", [True, False])
def test_shapes(point, vectorized):
    def logpdf(x):
        assert np.shape(x)[vectorized:] == point
        return -x[..., 0] if point else -x

    sampler = make(logpdf, Box(np.zeros(point), 1), vectorized=vectorized)
    for size in 0, 1, 2, 3, 32, np.int64(4), (), (2, 0), (2, 3), [1, 1]:
        draws = sampler.sample(size)
        assert draws.shape == np.empty(size).shape + point
        assert draws.dtype == np.float64
    for single in (
        sampler.sample(),
        make(logpdf, Box(np.zeros(point), 1), vectorized=vectorized).sample(),
    ):
        assert single.shape == point if point else type(single) is float


@pytest.mark.parametrize("size", [1, 2, 32, 100])
@pytest.mark.parametrize(
    ("logpdf", "d"),
    [
        (lambda x: -(x[0] ** 2) - x[1] ** 2, 2),
        (lambda x: -np.sum(x * x), 2),
        (lambda x: -np.sum(x * x, axis=0) / 32, 32),
        (lambda x: 0.0, 0),
        (lambda x: -math.sqrt(x), 0),
        (lambda x: 0 if x < 0.5 else -1, 0),
    ],
)
def test_a_function_of_one_point_is_told_to_say_so(logpdf, d, size):
    box = Box(np.zeros(d), 1) if d else UNIT
    with pytest.raises((ValueError, TypeError), match="vectorized=False"):
        make(logpdf, box).sample(size)
    assert len(make(logpdf, box, vectorized=False).sample(size)) == size


def test_a_wrong_shape_gets_the_likely_remedy():
    with pytest.raises(ars.EvaluationError, match="sum over axis=1"):
        make(lambda x: -x * x, Box([0, 0], 1)).sample()
    with pytest.raises(ars.EvaluationError, match=r"np\.full"):
        make(lambda x: 0.0).sample()


def test_a_squeeze_that_leaves_one_or_d_candidates():
    law = stats.multivariate_normal([0, 0], 50)  # Its logpdf returns a scalar for one point.
    spy, top = Spy(law.logpdf), law.logpdf([0, 0])
    sampler = make(
        spy, Box([0, 0], 1), log_bound=top, log_squeeze=lambda x: 0 * x[:, 0] + top - 0.04
    )
    assert all(sampler.sample(8).shape == (8, 2) for _ in range(30))
    lengths = {len(call) for call in spy.calls}
    assert 1 in lengths
    assert not lengths & {0, 2}


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.nan, "nan at the candidate"),
        (np.inf, "inf at the candidate"),
        (1j, "nan at the candidate"),
        ("-1", "real numbers"),
        (None, "real numbers"),
        (True, "indicator"),
        (np.zeros(2), "returned shape"),
    ],
)
@pytest.mark.parametrize("vectorized", [True, False])
def test_unusable_values(result, message, vectorized):
    sampler = make(lambda x: [result] * len(x) if vectorized else result, vectorized=vectorized)
    for _ in range(2):
        with pytest.raises(ars.EvaluationError, match=message):
            sampler.sample()


def test_masked_values_and_math_errors_are_not_guessed():
    with pytest.raises(ars.EvaluationError, match="nan at the candidate"):
        make(lambda x: np.ma.log(x - 0.5)).sample()
    with pytest.raises(ars.EvaluationError, match="cannot be computed") as caught:
        make(lambda x: math.log(x - 0.5), vectorized=False).sample()
    assert caught.value.points[0] < 0.5


@pytest.mark.parametrize("kind", [int, np.float32, np.array, np.atleast_1d])
def test_other_kinds_of_number(kind):
    assert make(lambda x: kind(0), vectorized=False).sample(10).shape == (10,)


def test_a_function_that_works_in_place():
    assert_exact(make(lambda x: np.log(x, out=x)).sample(10_000), ramp_cdf)


@pytest.mark.parametrize(
    ("keywords", "kind"),
    [
        ({"log_bound": math.inf}, ValueError),
        ({"log_bound": math.nan}, ValueError),
        ({"log_bound": "1"}, TypeError),
        ({"log_squeeze": 0.5}, TypeError),
        ({"vectorized": "no"}, TypeError),
        ({"args": 1.0}, TypeError),
        ({"domain": (1, 0)}, ValueError),
        ({"domain": (0, 1), "proposal": Box([0, 0], 1)}, ValueError),
        ({"proposal": stats.t(3), "logpdf": stats.multivariate_normal([0, 0])}, ValueError),
        ({"proposal": UNIT, "logpdf": stats.multivariate_t([0, 0]).logpdf}, ValueError),
        ({"rng": -1}, ValueError),
        ({"logpdf": 1.0}, TypeError),
    ],
)
def test_bad_arguments_are_named(keywords, kind):
    with pytest.raises(kind, match=next(iter(keywords))):
        make(**keywords)


@pytest.mark.parametrize(
    "keywords", [{"size": -1}, {"size": 2.0}, {"max_tries": 0}, {"max_tries": math.nan}]
)
def test_bad_arguments_of_sample_are_named(keywords):
    with pytest.raises((TypeError, ValueError), match=next(iter(keywords))):
        make().sample(**keywords)


def test_seeds():
    assert np.array_equal(make().sample(100), make(rng=np.random.default_rng(1)).sample(100))
    assert not np.array_equal(make().sample(100), make(rng=2).sample(100))


@pytest.mark.parametrize("vectorized", [True, False])
def test_order_and_counts_are_exact(vectorized):
    target, squeeze = Spy(ramp), Spy(below_ramp)
    sampler = make(target, log_squeeze=squeeze, vectorized=vectorized)
    assert sampler.stats == ars.Stats()
    draws = []
    for size in 1, None, 0, 500, None, 7, 3000:
        draws.extend(np.ravel(sampler.sample(size)))
        candidates = squeeze.points
        positions = np.flatnonzero(np.isin(candidates, draws))
        assert candidates[positions].tolist() == draws
        assert sampler.stats == ars.Stats(
            proposed=positions[-1] + 1,
            accepted=len(draws),
            squeezed=np.sum(~np.isin(draws, target.points)),
            evaluations=len(target.points),
        )


@pytest.mark.parametrize("vectorized", [True, False])
def test_evaluations_include_the_search(vectorized):
    spy = Spy(lambda x: -x * x)
    sampler = make(spy, stats.norm(), log_bound=None, vectorized=vectorized)
    assert sampler.stats == ars.Stats(evaluations=len(spy.points))
    sampler.sample(100)
    assert sampler.stats.evaluations == len(spy.points)


def test_args_reach_the_target_and_the_squeeze():
    sampler = make(
        lambda x, a: a * np.log(x), log_squeeze=lambda x, a: 2 * a * np.log(x), args=(2,)
    )
    assert_exact(sampler.sample(10_000), lambda x: x**3)


@given(
    lift=st.floats(-0.5, 2),
    drop=st.floats(-0.5, 2) | st.none(),
    offset=st.floats(-1e6, 1e6),
    waves=st.integers(1, 20),
    size=st.integers(1, 300),
    seed=st.integers(0, 2**32),
)
def test_it_raises_exactly_when_a_candidate_breaks_the_order(lift, drop, offset, waves, size, seed):
    def logpdf(x):
        return offset + np.cos(waves * x) - 1

    def log_squeeze(x):
        return logpdf(x) - drop - x

    spy, log_bound = Spy(logpdf), offset + lift
    squeeze = None if drop is None else log_squeeze
    sampler = make(spy, log_bound=log_bound, log_squeeze=squeeze, rng=seed)
    try:
        outcome = sampler.sample(size)
    except ars.BoundError as error:
        outcome = error
    seen = np.hstack([*spy.calls, []])
    excess = np.max(logpdf(seen) - log_bound, initial=-1)
    if squeeze:
        excess = np.max(log_squeeze(seen) - logpdf(seen), initial=excess)
    if isinstance(outcome, ars.BoundError):
        (x,), (value,), needed = outcome.points, outcome.values, outcome.needed_log_bound
        assert x in seen
        assert log_squeeze(x) > value if needed is None else needed == value > log_bound
        assert excess > 1e-7
        assert sampler.stats.accepted == 0
    else:
        assert excess < 1e-6
        assert not squeeze or np.all(log_squeeze(outcome) < log_bound + 1e-6)
        assert len(outcome) == sampler.stats.accepted == size


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"log_bound": -1e-5}, "exceeds the envelope"),
        ({"log_bound": 1, "log_squeeze": lambda x: 0 * x + 1e-5}, "log_squeeze is above"),
        ({"log_squeeze": lambda x: 0 * x + 1}, "log_squeeze is above"),
        ({"log_squeeze": lambda x: 0 * x + np.inf}, "log_squeeze is above"),
        ({"log_bound": -1, "log_squeeze": lambda x: 0 * x}, "exceeds the envelope"),
    ],
)
def test_violations(keywords, message):
    with pytest.raises(ars.BoundError, match=message):
        make(lambda x: 0 * x, **keywords).sample()


@pytest.mark.parametrize("size", [None, 5000])
def test_a_false_squeeze_cannot_hide_by_reaching_the_envelope(size):
    sampler = make(log_squeeze=lambda x: np.where(x > 0.5, 0.0, -np.inf))
    with pytest.raises(ars.BoundError, match="log_squeeze is above"):
        sampler.sample(size)


def test_a_true_squeeze_that_reaches_the_envelope_costs_few_evaluations():
    sampler = make(
        lambda x: np.minimum(np.log(2 * x), 0), log_squeeze=lambda x: np.where(x > 0.5, 0, -np.inf)
    )
    assert_exact(sampler.sample(30_000), lambda x: np.where(x < 0.5, x * x, x - 0.25) / 0.75)
    counts, found = sampler.stats, sampler.diagnostics
    assert stats.binomtest(counts.evaluations, counts.proposed, 0.5).pvalue > ALPHA
    assert counts.squeezed + counts.evaluations >= counts.proposed
    assert abs(found.integral - 0.75) < 5 * found.integral_error


def rare_spike(x):
    return np.where(x < 1e-4, 1.0, 0.0)


def test_a_violated_bound_is_final_even_in_a_copy():
    sampler = make(rare_spike)
    sampler.sample()
    with pytest.raises(ars.BoundError) as caught:
        sampler.sample(1_000_000)
    first = repickle(caught.value)
    assert (first.needed_log_bound, first.values, first.acceptance_rate) == (1, (1,), None)
    assert first.points[0] < 1e-4
    for refuser in sampler, repickle(sampler):
        for size in None, 0, 1:
            with pytest.raises(ars.BoundError) as caught:
                refuser.sample(size)
            assert (caught.value.args, vars(caught.value)) == (first.args, vars(first))
        assert refuser.stats.accepted == 1


def ball(x):
    return np.where(np.einsum("ij,ij->i", x, x) <= 1, 0.0, -np.inf)


@pytest.mark.parametrize(
    ("logpdf", "proposal", "keywords", "most"),
    [
        (lambda x: np.where(x > 2, 0, -np.inf), UNIT, {}, 1e7),
        (lambda x: -math.inf, UNIT, {"vectorized": False}, 5e5),
        (ball, Box(-np.ones(30), 1), {"log_bound": None}, 3.5e6),
    ],
    ids=["disjoint", "one at a time", "ball"],
)
def test_a_hopeless_rate_ends_in_an_error(logpdf, proposal, keywords, most):
    sampler = make(logpdf, proposal, **keywords)
    with pytest.raises(ars.BoundError, match=r"rate is below \de-0\d.*max_tries") as caught:
        sampler.sample(10)
    assert caught.value.acceptance_rate == 0
    assert sampler.stats.evaluations <= most + 32


def test_the_limit_can_be_raised_and_the_rate_is_estimated():
    sampler = make(log_bound=math.log(5000))
    with pytest.raises(ars.BoundError, match=r"rate is about") as caught:
        sampler.sample(50, max_tries=1000)
    assert caught.value.acceptance_rate == pytest.approx(1e-4, rel=0.04)  # seven standard errors
    assert len(sampler.sample(50, max_tries=1e5)) == sampler.stats.accepted == 50
    with pytest.raises(ars.BoundError, match=r"rate is about exp\(-2001\)"):
        make(log_bound=2000).sample(max_tries=1000)


def test_blocks_follow_the_rate_in_bounded_memory():
    spy = Spy(ramp)
    sampler = make(spy, log_bound=3)
    sampler.sample(500)
    assert len(spy.calls) < 10
    assert sampler.stats.evaluations < 1.3 * sampler.stats.proposed

    sampler = make(log_bound=6)
    tracemalloc.start()
    sampler.sample(5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sampler.stats.proposed > 3e6
    assert peak < 4e6


def test_a_loop_of_single_draws_shares_blocks():
    spy = Spy(ramp)
    sampler = make(spy)
    assert_exact([sampler.sample() for _ in range(10_000)], ramp_cdf)
    assert len(spy.calls) < 50


def test_progress(capsys):
    quiet = make().sample(1000)
    assert capsys.readouterr() == ("", "")
    assert np.array_equal(make().sample(1000, progress=True), quiet)
    out, err = capsys.readouterr()
    assert not out
    assert "1,000/1,000 draws" in err


def test_diagnostics():
    spy = Spy(ramp)
    sampler = make(spy, log_bound=math.log(2))
    empty = sampler.diagnostics
    assert len(empty.acceptance_history) == 0
    assert np.isnan([empty.integral, empty.integral_error, empty.observed_rate]).all()
    sampler.sample(30_000)
    found = sampler.diagnostics
    assert found.block_proposed.tolist() == [len(call) for call in spy.calls]
    assert 0 <= found.block_accepted.sum() - 30_000 < found.block_accepted[-1]
    assert found.acceptance_history[0] == found.block_accepted[0] / found.block_proposed[0]
    assert found.integral == pytest.approx(spy.points.mean(), rel=1e-12)
    assert found.integral_error == pytest.approx(stats.sem(spy.points), rel=1e-9)
    assert found.expected_rate == pytest.approx(found.integral / 2)
    assert found.observed_rate == pytest.approx(0.25, abs=0.007)  # over five standard errors
    with pytest.raises(ValueError, match="read-only"):
        found.block_proposed[0] = 0


def test_the_error_of_a_near_perfect_proposal_is_not_rounding():
    spy = Spy(lambda x: -1e-9 * x)
    sampler = make(spy)
    sampler.sample(10_000)
    assert sampler.diagnostics.integral_error / stats.sem(spy.points) == pytest.approx(
        1e-9, 1e-3, 0
    )


def test_the_standard_error_is_honest_with_a_squeeze():
    scores = []
    for seed in range(300):
        sampler = make(log_squeeze=below_ramp, rng=seed)
        sampler.sample(1000)
        scores.append((sampler.diagnostics.integral - 0.5) / sampler.diagnostics.integral_error)
    assert stats.kstest(scores, "norm").pvalue > ALPHA


def repickle(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("clone", [repickle, copy.deepcopy])
def test_samplers_that_share_a_generator_stay_independent_when_copied_together(clone):
    rng = np.random.default_rng(1)
    first, second = clone([make(rng=rng), make(rng=rng)])
    assert not np.isin(first.sample(100), second.sample(100)).any()


@pytest.mark.parametrize("clone", [repickle, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("proposal", [UNIT, stats.beta(1.5, 1)], ids=["box", "scipy"])
def test_a_copy_goes_on_with_the_same_stream(proposal, clone):
    sampler = make(proposal=proposal, log_bound=None, log_squeeze=below_ramp)
    sampler.sample(3)
    twin = clone(sampler)
    assert (twin.stats, twin.log_bound) == (sampler.stats, sampler.log_bound)
    assert np.array_equal(twin.sample(5000), sampler.sample(5000))
    assert twin.stats == sampler.stats
    assert twin.diagnostics.integral == sampler.diagnostics.integral


def test_two_threads():
    sampler = make()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as pool:
            draws = np.hstack(list(pool.map(sampler.sample, [None, 9, None, 39] * 500)))
    finally:
        sys.setswitchinterval(interval)
    assert len(np.unique(draws)) == sampler.stats.accepted == 25_000
    assert_exact(draws, ramp_cdf)


def test_an_interrupt_at_any_line_leaves_the_sampler_consistent():
    spy = Spy(ramp)
    sampler, draws, interrupted = make(spy, log_squeeze=below_ramp), [], 0
    for stop in range(1, 240):
        countdown = iter(range(stop))

        def trace(frame, event, arg, countdown=countdown):
            if frame.f_globals.get("__name__") not in (
                "ars._samplers.rejection.sampler",
                "ars._samplers.rejection.candidates",
            ):
                return None
            if frame.f_code.co_name == "sample":
                return None  # A tracer could skip the release of the lock, which no signal can.
            if event == "line" and next(countdown, None) is None:
                raise KeyboardInterrupt
            return trace

        before = sys.gettrace()
        sys.settrace(trace if stop % 2 else before)
        try:
            draws.extend(sampler.sample(700))
        except KeyboardInterrupt:
            interrupted += 1
        finally:
            sys.settrace(before)
        assert sampler.stats.accepted == len(draws)
    assert interrupted > 20
    assert sampler.stats.evaluations == len(spy.points)
    assert len(set(draws)) == len(draws)
    assert_exact(draws, ramp_cdf)


def test_the_users_own_exception_passes_through_and_is_not_final():
    failures = [KeyError("mine")]

    def logpdf(x):
        if failures:
            raise failures.pop()
        return ramp(x)

    sampler = make(logpdf)
    with pytest.raises(KeyError, match="mine"):
        sampler.sample()
    assert len(sampler.sample(5)) == sampler.stats.accepted


def test_repr():
    sampler = make(lambda x: 0 * x)
    assert repr(sampler) == "<RejectionSampler: dimension 1, log_bound 0, 0 draws>"
    sampler.sample(5)
    assert repr(sampler).endswith("5 draws, acceptance rate 1>")
    assert repr(sampler.diagnostics) == (
        "<Diagnostics of 32 candidates: log_integral 0 +/- 0, acceptance rate 1 against 1 expected>"
    )
    assert repr(Box(1e9, 1e9 + 0.5)) == "Box(1000000000, 1000000000.5)"
    assert repr(Proposal(ramp, below_ramp)) == "Proposal(ramp, below_ramp)"
