"""Targets and arguments that must end in an error, and errors that must pass through."""

import functools
import math
import pickle

import numpy as np
import pytest

import ars
from tests.support.cases import EXACT, REFUSED, SLOPES
from tests.support.gof import assert_exact, quadrature_cdf

each_source = pytest.mark.parametrize("slopes", SLOPES)
# No probe is bound to land in a narrow hole, so candidates have to find it.
FOUND_BY_SAMPLING = {"NaN in the body"}
# A single draw skips the probe, so from a guess in one mode it cannot see the other.
FOUND_BY_THE_PROBE = {"distant mixture"}


def normal(x):
    return -x * x / 2


@each_source
@pytest.mark.parametrize("name", REFUSED)
def test_the_sampler_refuses(name, slopes):
    case, error, words = REFUSED[name]
    size = 1000 if name in FOUND_BY_SAMPLING else 0
    with pytest.raises(error, match=words) as caught:
        case.sampler(slopes, rng=1).sample(size)

    twin = pickle.loads(pickle.dumps(caught.value))
    assert (type(twin), str(twin)) == (type(caught.value), str(caught.value))
    assert twin.points == caught.value.points
    assert len(twin.values) == len(twin.points) > 0


@each_source
@pytest.mark.parametrize("name", [name for name in REFUSED if name not in FOUND_BY_THE_PROBE])
def test_single_draws_refuse(name, slopes):
    case, error, words = REFUSED[name]
    rng = np.random.default_rng(2)
    with pytest.raises(error, match=words):
        [ars.draw(case.logpdf, rng=rng, **case.keywords(slopes)) for _ in range(1000)]


@each_source
@pytest.mark.parametrize("name", ["cauchy", "student t", "gamma 0.5", "log-normal"])
def test_a_dent_is_not_forgiven_for_an_offset(name, slopes):
    case, rng = REFUSED[name][0], np.random.default_rng(2)
    with pytest.raises(ars.NotLogConcaveError):
        ars.draw(lambda x: case.logpdf(x) - 1000, 50.0, rng=rng, **case.keywords(slopes))


@pytest.mark.parametrize("gap", [-1e5, -300, -50, -7, 2.5, 4, 20, 50, 1000, 1e5])
@pytest.mark.parametrize("log_weight", [0, -3])
def test_a_second_mode_is_found_at_any_distance(gap, log_weight):
    if abs(gap) < 4:
        log_weight = 0  # so close, a light component leaves the sum log-concave
    with pytest.raises(ars.NotLogConcaveError):
        ars.sample(lambda x: np.logaddexp(normal(x), normal(x - gap) + log_weight), 1000, rng=3)


@pytest.mark.parametrize("freedom", [1, 30, 1000, 1e6])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_heavy_tails_are_found_before_the_first_draw(freedom, scale):
    with pytest.raises(ars.NotLogConcaveError):
        ars.AdaptiveRejectionSampler(
            lambda x: -(freedom + 1) / 2 * math.log1p((x / scale) ** 2 / freedom)
        )


@pytest.mark.parametrize("logpdf", [normal, lambda x: 0.0, lambda x: -3 * x])
@pytest.mark.parametrize("change", [-math.inf, -0.1, 0.1])
@pytest.mark.parametrize(("width", "size"), [(0.12, 1000), (0.02, 1_000_000)])
def test_a_hole_or_step_is_found_even_on_a_straight_stretch(logpdf, change, width, size):
    for left in np.linspace(0.05, 0.45, 9):
        with pytest.raises(ars.NotLogConcaveError):
            ars.sample(
                lambda x, left: logpdf(x) + (change if left < x < left + width else 0),
                size,
                domain=(0, 1),
                args=(left,),
                rng=4,
            )


def test_an_overflow_in_one_row_leaves_the_edges_of_the_others_alone():
    def logpdf(x):
        return np.where(x > 0, -np.exp(x), -np.inf)

    scale = 10 ** np.random.default_rng(4).uniform(0, 6, 5000)
    draws = ars.draw_batch(logpdf, np.ones(5000), scale=scale, rng=4)
    assert_exact(draws, quadrature_cdf(lambda x: -math.exp(x), 0, 4))


@pytest.mark.parametrize("x0", [30.0, 1000.0, -1e6])
@pytest.mark.parametrize("power", [0.5, 0.9])
def test_a_heavy_tail_is_not_taken_for_noise(x0, power):
    rng = np.random.default_rng(4)
    for _ in range(20):
        for call, guess in (ars.draw, x0), (ars.draw_batch, [x0]):
            with pytest.raises(ars.NotLogConcaveError):
                call(lambda x: -(abs(x) ** power), guess, rng=rng)


@pytest.mark.parametrize("edge", [3, 12, 20])
def test_an_infinite_value_in_a_far_tail(edge):
    with pytest.raises(ars.EvaluationError, match=r"\+inf"):
        ars.AdaptiveRejectionSampler(lambda x: math.inf if x > edge else normal(x))


def test_a_second_part_of_the_support():
    with pytest.raises(ars.NotLogConcaveError):
        ars.sample(lambda x: 0 if x < 1 or x > 4 else -math.inf, domain=(0, 5), rng=4)


@pytest.mark.parametrize(
    "call", [ars.sample, ars.draw, functools.partial(ars.draw_batch, x0=np.ones(5))]
)
@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x: x - np.log(1 + np.exp(x)) - x * x / 2e6,
        lambda x: np.log(np.exp(-x)) + x - x * x / 2e6,
    ],
)
def test_an_overflow_or_underflow_does_not_end_the_support(logpdf, call):
    rng = np.random.default_rng(4)
    with pytest.raises(ars.ARSError):
        [call(logpdf, domain=(0, None), rng=rng) for _ in range(20)]


@pytest.mark.parametrize("name", ["normal", "sharp beta", "linear", "real conditional"])
@pytest.mark.parametrize("factor", [-1, 0, 0.5, 0.98, 1.02, 2, 1000])
def test_a_wrong_derivative_is_named(name, factor):
    case = EXACT[name]
    with pytest.raises(ars.ARSError, match="dlogpdf"):
        ars.AdaptiveRejectionSampler(
            case.logpdf, dlogpdf=lambda x: factor * case.derivative(x), domain=case.domain
        )


@pytest.mark.parametrize("result", [math.nan, None, "1", np.zeros(2)])
def test_a_derivative_that_gives_no_number(result):
    for call in ars.sample, ars.draw:
        with pytest.raises(ars.EvaluationError, match="dlogpdf"):
            call(normal, dlogpdf=lambda x: result, rng=5)


def test_the_evidence_is_what_logpdf_gave():
    case = REFUSED["mixture"][0]
    with pytest.raises(ars.NotLogConcaveError, match=r"at x=0 it is -3\.807, below") as caught:
        case.sampler("secant")
    assert caught.value.points == (-4, 0, 4)
    assert caught.value.values == tuple(case.logpdf(x) for x in (-4, 0, 4))
    assert caught.value.index is None


@pytest.mark.parametrize(("slope", "side"), [(-0.5, "left"), (1e-30, "right")])
def test_an_improper_side_is_an_attribute(slope, side):
    with pytest.raises(ars.ImproperDensityError) as caught:
        ars.sample(lambda x: slope * x)
    assert pickle.loads(pickle.dumps(caught.value)).side == side


def test_a_math_error_is_kept_as_the_cause():
    with pytest.raises(ars.EvaluationError, match="ValueError") as caught:
        ars.sample(lambda x: math.sqrt(x - 0.3) - x)
    assert type(caught.value.__cause__) is ValueError


def test_a_density_narrower_than_the_floats():
    with pytest.raises(ars.EvaluationError, match="rescale"):
        ars.sample(lambda x: -(((x - 1) / 1e-20) ** 2), 100, rng=6)


def test_a_refusal_sticks():
    sampler = REFUSED["cauchy"][0].sampler("derivative", check=False, rng=7)
    with pytest.raises(ars.NotLogConcaveError) as first:
        sampler.sample(10_000)
    for call in sampler.sample, sampler.log_normalizer, lambda: sampler.sample(0):
        with pytest.raises(ars.NotLogConcaveError) as later:
            call()
        assert str(later.value) == str(first.value)


@pytest.mark.parametrize("call", [ars.sample, ars.draw])
@pytest.mark.parametrize(
    "error", [KeyError("k"), ValueError("mine"), TypeError("mine"), ZeroDivisionError("mine")]
)
def test_the_users_own_error_passes_through(call, error):
    def broken(x):
        raise error

    with pytest.raises(type(error)) as caught:
        call(broken)
    assert caught.value is error


BAD_KEYWORDS = [
    ({"domain": (2, 1)}, ValueError),
    ({"domain": (1, 1)}, ValueError),
    ({"domain": (0, math.nan)}, ValueError),
    ({"domain": (math.inf, None)}, ValueError),
    ({"domain": (1, math.nextafter(1, 2))}, ValueError),
    ({"domain": (0, 1, 2)}, ValueError),
    ({"domain": 3}, TypeError),
    ({"domain": ("0", "1")}, TypeError),
    ({"dlogpdf": "central"}, ValueError),
    ({"dlogpdf": 1.0}, TypeError),
    ({"args": np.ones(3)}, TypeError),
    ({"rng": "seed"}, TypeError),
    ({"rng": -1}, ValueError),
]
BAD_FOR_SAMPLE = [
    ({"size": -1}, ValueError),
    ({"size": (2, -1)}, ValueError),
    ({"size": 2.5}, TypeError),
    ({"size": True}, TypeError),
    ({"size": np.array(2.5)}, TypeError),
    ({"initial_points": [0, math.nan]}, ValueError),
    ({"initial_points": [math.inf]}, ValueError),
    ({"initial_points": [2], "domain": (0, 1)}, ValueError),
    ({"initial_points": "12"}, TypeError),
    ({"max_points": 2}, ValueError),
    ({"max_points": 3, "initial_points": range(5)}, ValueError),
    ({"max_points": None}, TypeError),
]
BAD_FOR_DRAW = [
    ({"x0": math.nan}, ValueError),
    ({"x0": [0, 1]}, TypeError),
    ({"x0": np.zeros(2)}, TypeError),
    ({"scale": 0}, ValueError),
    ({"scale": -1.0}, ValueError),
    ({"scale": math.inf}, ValueError),
    ({"scale": "1"}, TypeError),
]


@pytest.mark.parametrize(
    ("call", "keywords", "error"),
    [(ars.sample, *bad) for bad in BAD_KEYWORDS + BAD_FOR_SAMPLE]
    + [(ars.draw, *bad) for bad in BAD_KEYWORDS + BAD_FOR_DRAW],
)
def test_a_bad_argument_is_named(call, keywords, error):
    with pytest.raises(error, match=next(iter(keywords))) as caught:
        call(normal, **keywords)
    assert type(caught.value) is error


@pytest.mark.parametrize("call", [ars.sample, ars.draw])
def test_logpdf_must_be_a_target(call):
    with pytest.raises(TypeError, match="logpdf"):
        call([1, 2])
