"""SciPy's common families run as formulas, with SciPy's values."""

import numpy as np
import pytest
from scipy import stats

import ars
from ars._targets.scipy_families import _FAMILIES, as_formula
from tests.support.gof import assert_exact, assert_rejected

POSITIVE = [(0.01,), (0.5,), (1,), (2,), (7.3,), (3000,)]
SHAPES = {
    "beta": [(0.3, 0.01), (1, 1), (1, 4), (2.5, 1), (3000, 20)],
    "truncnorm": [(-1, 2), (0, np.inf), (-np.inf, -30), (40, 41), (-np.inf, np.inf), (0, 1e-6)],
    "geom": [(1e-6,), (0.3,), (0.999,)],
    "binom": [(0, 0.5), (1, 0.3), (20, 0.999), (100_000, 1e-3)],
    "nbinom": [(0.5, 0.1), (1, 0.5), (300, 0.99)],
    "weibull_min": [(0.01,), (0.5,), (1,), (2,), (7.3,)],
}
CASES = [
    (name, shapes)
    for name, family in _FAMILIES.items()
    for shapes in SHAPES.get(name, POSITIVE if family.shapes else [()])
]
SIZES = np.concatenate([np.geomspace(1e-30, 1e30, 61), np.linspace(0.05, 45, 200), [600, 3000]])
GRID = np.concatenate([-SIZES, [0], SIZES, 1 - SIZES[20:30]])
newer = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def assert_same_values(law, x, target=None, args=()):
    form = as_formula(law if target is None else target, args)
    with np.errstate(all="ignore"):
        expected = law.logpmf(x) if form.is_discrete else law.logpdf(x)
    found = form.formula(x, *form.args)
    # For these two SciPy takes the log of the density, which underflows.
    is_sound = expected > -700 if getattr(law, "dist", law).__class__ in UNDERFLOWING else True
    assert np.all(np.isclose(found, expected, rtol=1e-10, atol=1e-9) | ~np.array(is_sound))
    assert not np.isnan(found).any()
    np.testing.assert_array_equal(np.broadcast_arrays(form.lower, form.upper), law.support())


UNDERFLOWING = type(stats.laplace), type(stats.pareto)


@pytest.mark.parametrize(("name", "shapes"), CASES)
def test_values_agree_with_scipy(name, shapes):
    family = getattr(stats, name)
    if _FAMILIES[name].is_discrete:
        assert_same_values(family(*shapes, loc=-3), np.round(GRID[abs(GRID) < 1e7]))
        return
    assert_same_values(family(*shapes), GRID)
    assert_same_values(family(*shapes, scale=0.3, loc=-7), 0.3 * GRID - 7)
    assert_same_values(family(*shapes, 2, 1e5), 1e5 * GRID + 2, family, (*shapes, 2, 1e5))


def test_tails_in_which_scipy_underflows():
    for law, x, expected in (
        (stats.laplace(), 5000.0, -5000 - np.log(2)),
        (stats.pareto(99), 1e10, np.log(99) - 1000 * np.log(10)),
    ):
        form = as_formula(law)
        assert form.formula(x, *form.args) == pytest.approx(expected, rel=1e-14)


def test_parameters_may_be_arrays_and_keywords():
    law = stats.gamma(scale=[1, 2, 3], a=np.array([0.5, 1, 9]), loc=[0, -1, 5])
    assert_same_values(law, np.array([0.2, 0.3, 4.0]))


@newer
def test_the_newer_classes():
    laws = [stats.Normal(), stats.Normal(mu=3, sigma=0.5), stats.Uniform(a=-1, b=3)]
    laws += [stats.Logistic()] if hasattr(stats, "Logistic") else []
    for law in laws:
        assert_same_values(law, GRID)
    if hasattr(stats, "Binomial"):
        assert_same_values(stats.Binomial(n=9, p=0.2), np.arange(-2.0, 12))
    assert as_formula(stats.Normal(mu=0, sigma=-1)) is None
    assert as_formula(2 * stats.Normal()) is None


@pytest.mark.parametrize(
    ("target", "args"),
    [
        (stats.gamma(-0.5), ()),
        (stats.gamma, ([1, 0],)),
        (stats.gamma, ()),
        (stats.gamma(2), (1,)),
        (stats.norm, (0, 1, 2)),
        (stats.norm, (np.nan,)),
        (stats.norm, (0, 0)),
        (stats.norm, ("1",)),
        (stats.norm, ([0, 1], [1, 2, 3])),
        (stats.t(np.inf), ()),
        (stats.truncnorm(2, 1), ()),
        (stats.binom(2.5, 0.5), ()),
        (stats.binom(3, 1.0), ()),
        (stats.poisson(2, loc=0.5), ()),
        (stats.skewnorm(1), ()),
        (stats.norm().logpdf, ()),
        (type(stats.norm), ()),
        ("-x^2", ()),
    ],
)
def test_all_else_is_left_to_scipy(target, args):
    assert as_formula(target, args) is None


def test_invalid_parameters_are_still_refused():
    with pytest.raises(ars.EvaluationError):
        ars.draw(stats.gamma, 1.0, args=(-0.5,), rng=1)
    with pytest.raises(ars.EvaluationError, match="row 1"):
        ars.draw_batch(stats.gamma, np.ones(2), args=([2, -0.5],), rng=1)


def test_a_changed_family_keeps_its_own_density():
    class Shifted(type(stats.norm)):
        def _logpdf(self, x):
            return super()._logpdf(x - 0.1)

    draws = ars.sample(Shifted(name="norm")(), 20_000, rng=1)
    assert_exact(draws, stats.norm(0.1).cdf)
    assert_rejected(draws, stats.norm.cdf)
    assert ars.sample(type(stats.norm)(name="norm", a=0)(), 100, rng=1).min() > 0
    patched = stats.norm()
    patched.logpdf = stats.norm(50).logpdf
    assert ars.draw(patched, rng=1) > 40


def test_no_entry_point_calls_scipys_density(monkeypatch):
    law, rng = stats.gamma(3, -1, 2), np.random.default_rng(1)
    proposal = ars.Box(-2, 60)
    monkeypatch.setattr(type(stats.gamma), "logpdf", lambda *args: pytest.fail("SciPy was called"))
    for target, args in (law, ()), (stats.gamma, (3, -1, 2)):
        assert_exact(ars.sample(target, 5000, args=args, rng=rng), law.cdf)
        assert_exact([ars.draw(target, args=args, rng=rng) for _ in range(2000)], law.cdf)
        assert_exact(ars.draw_batch(target, np.ones(5000), args=args, rng=rng), law.cdf)
        assert_exact(ars.slice_step(target, law.rvs(5000, rng), args=args, rng=rng), law.cdf)
        sampler = ars.RejectionSampler(target, proposal, args=args, domain=(None, 60), rng=rng)
        assert_exact(sampler.sample(5000), law.cdf)
