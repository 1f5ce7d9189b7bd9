"""Each entry point refuses to cut mass off at lost range, and accepts a true wall."""

import math

import numpy as np
import pytest
from scipy import special, stats

import ars
from tests.support.gof import assert_exact, quadrature_cdf
from tests.support.wall_cases import LOST, WALLS
from tests.support.wall_entries import COUNT, ENTRIES, cut_normal


# The first fails only in a hole with little mass, and the second refuses NumPy's floats.
@pytest.mark.parametrize("name", sorted(LOST.keys() - {"product", "only floats"}))
def test_lost_range_is_refused(name):
    target = cut_normal(*LOST[name])
    for entry, run in ENTRIES.items():
        with pytest.raises(ars.EvaluationError, match="underflow"):
            pytest.fail(f"{entry} gave draws up to {np.abs(run(*target)).max()}")


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("name", ["overflow not taken", "unrelated underflow", "clip", "logpdf"])
def test_a_true_wall_is_accepted(name, entry, caplog):
    function, wall = WALLS[name]
    draws = np.ravel(ENTRIES[entry](*cut_normal(function, wall))) * 1.0
    assert len(draws) == COUNT
    assert np.isfinite(function(draws)).all()
    assert "drops to -inf" not in caplog.text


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
    # Further from the end, a stair can still mislead a small scale: the manual says so.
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


def test_a_special_function_that_overflows_inside_the_mass():
    def logpdf(x):
        return x * math.log(170) - np.log(special.gamma(x))

    cdf = quadrature_cdf(lambda x: x * math.log(170) - special.gammaln(x), 60, 320)
    for call in ars.draw, lambda *args, **keywords: ars.draw_batch(args[0], [170], **keywords):
        with pytest.raises(ars.EvaluationError, match="overflow"):
            [call(logpdf, domain=(0, None), rng=seed) for seed in range(50)]
    assert_exact(ars.sample("x*log(170) - log(gamma(x))", 5000, domain=(0, None), rng=10), cdf)
