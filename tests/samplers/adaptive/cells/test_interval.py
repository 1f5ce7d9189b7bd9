"""``method="interval"`` through the public interface."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ars
from ars._samplers.adaptive.cells import ProvedCover, proved_lines
from tests.support.formula_reference import TooLarge, exact, formulas
from tests.support.gof import assert_exact, assert_rejected
from tests.support.interval_cases import CASES, DIRICHLET, SPIKE, TABLE


def sampler_of(name, rng=0, **keywords):
    case = CASES[name]
    keywords = {"domain": case.domain, "args": case.args, "method": "interval", **keywords}
    return ars.AdaptiveRejectionSampler(case.formula, rng=rng, **keywords)


@pytest.mark.parametrize("name", CASES)
def test_draws_are_exact_and_nearly_all_squeezed(name):
    case, sampler = CASES[name], sampler_of(name)
    draws = sampler.sample(200_000)
    assert_exact(draws, case.cdf)
    assert case.domain[0] < draws.min() <= draws.max() < case.domain[1]
    assert sampler.method == "interval"
    assert sampler.envelope.squeeze_ratio > 0.99
    assert sampler.stats.accepted == len(draws)
    assert sampler.stats.squeeze_rate > 0.99


@pytest.mark.parametrize("name", TABLE)
def test_the_envelope_and_the_normalizer_hold_the_target(name):
    case, sampler = CASES[name], sampler_of(name)
    envelope = sampler.envelope
    x = envelope.ppf(np.linspace(0, 1, 2001)[1:-1])
    values = case.formula(x)
    assert np.all(envelope.lower(x) <= values + 1e-9)
    assert np.all(values <= envelope.upper(x) + 1e-9)
    assert envelope.log_lower_mass <= case.log_mass <= envelope.log_upper_mass
    low, high = sampler.log_normalizer()
    assert low <= case.log_mass <= high <= low + 1e-6


@pytest.mark.parametrize(
    "name",
    ["double well", *(pytest.param(name, marks=pytest.mark.slow) for name in ("spike", "arcsine"))],
)
def test_first_draws_are_exact(name):
    # Set-up uses no random numbers, so a copy with a new Generator is a fresh sampler.
    rng = np.random.default_rng(0)
    state = rng.bit_generator.state
    unused = sampler_of(name, rng)
    assert rng.bit_generator.state == state
    assert unused._sample_with(np.random.default_rng(7), None) == sampler_of(name, 7).sample()
    assert_exact([unused._sample_with(rng, None) for _ in range(1000)], CASES[name].cdf)


@pytest.fixture
def loose(monkeypatch):
    """Leave most candidates to the formula, so that a fault in judging them would show."""
    for name, value in {"SLACK": 1, "FINE_SLACK": 1, "_ROUND": 0}.items():
        monkeypatch.setattr(f"ars._samplers.adaptive.cells.proved.{name}", value)


@pytest.mark.usefixtures("loose")
@pytest.mark.parametrize("name", ["double well", "gap", "undefined outside", "Cauchy location"])
def test_a_loose_envelope_is_exact_too(name):
    sampler = sampler_of(name)
    assert_exact(sampler.sample(100_000), CASES[name].cdf)
    assert sampler.stats.squeeze_rate < 0.9


@pytest.mark.usefixtures("loose")
@pytest.mark.parametrize(("wrong", "shift"), [("upper", -0.3), ("lower", 0.3)])
def test_a_line_on_the_wrong_side_is_noticed(monkeypatch, wrong, shift):
    pieces = ProvedCover.pieces

    def shifted(cover, side="upper", least_share=0.0):
        rows = pieces(cover, side, least_share)
        if side == wrong:
            rows[:, 3] += shift
        return rows

    monkeypatch.setattr(ProvedCover, "pieces", shifted)
    assert_rejected(sampler_of("double well").sample(200_000), CASES["double well"].cdf)


def test_bounds_from_the_ends_of_cells_alone_miss_the_spike(monkeypatch):
    over = proved_lines.Enclosure.over

    def from_ends(enclosure, low, high, order):
        a, b = (over(enclosure, end, end, order=order) for end in (low, high))
        return a._replace(
            value=a.value | b.value, slope=a.slope | b.slope, curvature=a.curvature | b.curvature
        )

    monkeypatch.setattr(proved_lines.Enclosure, "over", from_ends)
    assert_rejected(sampler_of("spike").sample(1000), CASES["spike"].cdf)


@pytest.mark.filterwarnings("ignore:.*looks like the density itself")
@settings(max_examples=settings().max_examples // 4)
@given(formulas(4), st.sampled_from([(-3, 2), (0.1, 0.6), (1.2, 6)]))
def test_any_formula_lies_between_its_squeeze_and_envelope(text, domain):
    try:
        formula = ars.Formula(text, params="a")
        sampler = ars.AdaptiveRejectionSampler(
            formula, domain=domain, args=(0.75,), method="interval", rng=0
        )
    except ValueError:
        assume(False)
    envelope = sampler.envelope
    for x in sampler.sample(40):
        try:
            truth = float(exact(text, x, a=0.75))
        except TooLarge:
            continue
        error = 1e-12 * (1 + abs(truth))
        assert envelope.lower(x) - error <= truth <= envelope.upper(x) + error


def test_a_copy_and_a_normalizer_leave_the_stream_as_it_is():
    sampler, other = sampler_of("Cauchy location"), sampler_of("Cauchy location")
    assert sampler.sample() == other.sample()
    copy = pickle.loads(pickle.dumps(sampler))
    assert copy.log_normalizer(1e-5) == sampler.log_normalizer(1e-5)
    expected = other.sample(5000)
    assert np.array_equal(sampler.sample(5000), expected)
    assert np.array_equal(copy.sample(5000), expected)
    assert copy.stats == sampler.stats == other.stats


def test_auto_proves_concavity_or_else_an_envelope():
    assert sampler_of("logistic regression", method="auto").method == "log-concave"
    assert ars.AdaptiveRejectionSampler(SPIKE, method="auto").method == "interval"


def test_a_density_and_a_sympy_support_are_taken():
    import sympy

    x = sympy.Symbol("x", positive=True)
    draws = ars.sample(ars.from_pdf(1 / (1 + x) ** 2), 50_000, method="interval", rng=0)
    assert_exact(draws, lambda x: x / (1 + x))


def test_refusals_reach_the_user():
    with pytest.raises(ars.EvaluationError, match="underflow"):
        ars.sample(DIRICHLET.format(0.0001), domain=(0, None), method="interval")
    with pytest.raises(ars.ImproperDensityError):
        ars.sample("5*cos(x)", method="interval")
    with pytest.raises(ValueError, match="formula"):
        ars.sample(math.cos, domain=(0, 1), method="interval")


def test_a_bracket_that_is_refused_leaves_the_sampler_usable():
    sampler = sampler_of("arcsine")
    with pytest.raises(ValueError, match="larger tol"):
        sampler.log_normalizer(1e-10)
    assert_exact(sampler.sample(10_000), CASES["arcsine"].cdf)
