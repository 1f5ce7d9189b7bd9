"""The Gibbs examples, against references that owe nothing to `ars`, within Monte Carlo error."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import signal, special, stats

import ars
from examples import germination_by_hand as germination
from examples import library_wrapper, pumps
from tests.support.gof import assert_exact, assert_rejected, quadrature_cdf
from tests.support.mcmc import (
    GERMINATION,
    PUMPS,
    effective_size,
    germination_evaluations,
    grid_moments,
    moment_failures,
)


def run_as_script(name, capsys, folder="examples"):
    """Return the globals that an example leaves, and what it prints."""
    script = Path(__file__).parents[2] / folder / f"{name}.py"
    return runpy.run_path(str(script), run_name="__main__"), capsys.readouterr().out


@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_effective_size_on_an_autoregression(rho):
    path = signal.lfilter([1], [1, -rho], default_rng(1).normal(size=400_000))
    assert effective_size(path) == pytest.approx(len(path) * (1 - rho) / (1 + rho), rel=0.15)


def test_the_pump_reference_is_the_quadrature():
    log_alpha, log_beta = np.meshgrid(np.linspace(-5, 3, 150), np.linspace(-12, 4, 300))
    alpha, beta = np.exp(log_alpha), np.exp(log_beta)
    log_density = log_alpha - alpha + 0.1 * log_beta - beta
    for failures, hours in zip(pumps.FAILURES, pumps.HOURS, strict=True):  # theta integrated out
        log_density += stats.nbinom.logpmf(failures, alpha, beta / (beta + hours))
    for name, values in grid_moments(log_density, alpha, beta).items():
        np.testing.assert_allclose(values, PUMPS[name], atol=1e-4)


def test_pumps(capsys):
    space, printed = run_as_script("pumps", capsys)
    assert not moment_failures(space["kept"], **PUMPS)
    assert moment_failures(space["kept"] * 1.1, **PUMPS)
    assert f"alpha  mean {space['kept'][:, 0].mean():.3f}" in printed


@pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")
def test_germination(capsys):
    space, printed = run_as_script("germination", capsys)
    fit = space["fit"]
    kept = np.dstack([fit["coefficients"], fit["plate_scale"]]).reshape(-1, 5)
    assert not moment_failures(kept, **GERMINATION)
    assert moment_failures(kept * 1.05, **GERMINATION)
    assert "plate_scale" in printed


def test_germination_by_hand(capsys):
    space, printed = run_as_script("germination_by_hand", capsys)
    kept = space["kept"]
    assert len(kept) == 900
    # So short a chain cannot estimate its own error. These are the spreads among 3,000 stretches
    # of that length from the compiled sampler, none of which would have failed here.
    mean_errors, log_sd_error = np.array([0.027, 0.042, 0.039, 0.059, 0.028]), 0.106
    for factor in 1.0, 1.3:
        z = (factor * kept.mean(axis=0) - GERMINATION["means"]) / mean_errors
        assert (abs(z).max() < 6) == (factor == 1.0)
    assert abs(np.log(kept.std(axis=0) / GERMINATION["sds"])).max() < 6 * log_sd_error
    assert "sigma" in printed


def test_the_germination_conditionals_are_those_of_the_joint_density():
    g, rng = germination, default_rng(1)

    def joint(a, b):
        fit = stats.binom.logpmf(g.R, g.N, special.expit(g.DESIGN @ a + b)).sum()
        return fit + stats.norm(0, 1000).logpdf(a).sum() + stats.norm(0, 0.5).logpdf(b).sum()

    a, b = rng.normal(size=4), rng.normal(size=21)
    for step, column in zip(np.eye(4), g.DESIGN.T == 1, strict=True):
        args = (g.DESIGN @ (a - a * step) + b)[column], g.R[column], g.N[column]
        before, after = (g.coefficient_logpdf(a @ step + move, *args) for move in (0, 1))
        assert after - before == pytest.approx(joint(a + step, b) - joint(a, b), abs=1e-9)
    before, after = (g.effect_logpdf(b + move, g.DESIGN @ a, g.R, g.N, 4.0) for move in (0, 1))
    expected = [joint(a, b + step) - joint(a, b) for step in np.eye(21)]
    np.testing.assert_allclose(after - before, expected, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("derivatives", [True, False])
def test_a_long_germination_run(derivatives):
    path = germination.run(20_000, 2, derivatives)[500:]
    assert not moment_failures(path, **GERMINATION)
    assert moment_failures(path * 1.08, **GERMINATION)


@pytest.mark.parametrize(("derivatives", "most"), [(True, 3.5), (False, 6.0)])
def test_evaluations_a_draw_in_the_germination_run(derivatives, most):
    assert germination_evaluations(100, derivatives)[-1] < most


def test_germination_compiled(capsys):
    pytest.importorskip("numba")
    space, printed = run_as_script("germination_compiled", capsys)
    assert not moment_failures(space["kept"], **GERMINATION)
    assert moment_failures(space["kept"] * 1.05, **GERMINATION)
    assert "sigma" in printed


@pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")
def test_germination_by_regression_sweeps(capsys):
    space, printed = run_as_script("germination_sweep", capsys, "tests/benchmarks")
    assert not moment_failures(space["kept"], **GERMINATION)
    assert moment_failures(space["kept"] * 1.05, **GERMINATION)
    assert "sigma" in printed


def test_robust_regression(capsys):
    space, printed = run_as_script("robust_regression", capsys)
    level, slope, log_scale = np.mgrid[11:23:61j, 0.3:1.7:57j, -1:2.6:46j]
    flow, scale = space["FLOW"], np.exp(log_scale)
    fitted = level[..., None] + slope[..., None] * (flow - 60)
    fit = stats.t.logpdf(space["LOSS"], 4, fitted, scale[..., None]).sum(axis=-1)
    reference = grid_moments(fit, level - 60 * slope, slope, scale)  # the prior is flat here
    assert not moment_failures(space["kept"], **reference)
    assert moment_failures(space["kept"] * 1.05, **reference)
    assert "scale" in printed
    with pytest.raises(ars.NotLogConcaveError):
        ars.gibbs(space["logpdf"], [0, 0, 1], 1000, domain=[None, None, (0, None)], rng=1)


def test_logistic_regression(capsys):
    pytest.importorskip("sklearn")
    space, printed = run_as_script("logistic_regression", capsys)
    design, outcome = (np.asarray(part, float) for part in space["load"]())
    assert (len(outcome), outcome.sum()) == (569, 212)
    # The grid lies along the ridge, and reaches eight SDs on every side in steps of one.
    pooled = space["pooled"]
    grid = np.stack(np.mgrid[-8:9, -8:9, -8:9], axis=-1) @ np.linalg.cholesky(np.cov(pooled.T)).T
    grid += pooled.mean(axis=0)
    fit = special.log_expit(grid @ (design.T * (2 * outcome - 1))).sum(axis=-1)
    prior = stats.norm(0, 10).logpdf(grid).sum(axis=-1)
    reference = grid_moments(fit + prior, *np.moveaxis(grid, -1, 0))
    assert not moment_failures(pooled, **reference)
    assert moment_failures(pooled * 1.02, **reference)
    assert "mean radius" in printed


def test_the_wrapper_draws_from_its_law():
    cdf = quadrature_cdf(lambda x: 2 * np.log(x) - x * x - 2 * x, 0, 7)
    rng = default_rng(1)
    many = library_wrapper.modified_half_normal(3, 1, -2, (500, 200), rng=rng)
    assert many.shape == (500, 200)
    assert_exact(many, cdf)
    assert_rejected(many * 1.02, cdf)
    assert_exact(
        [library_wrapper.modified_half_normal(3, 1, -2, rng=rng) for _ in range(3000)], cdf
    )


@pytest.mark.parametrize("size", [None, 5])
def test_the_wrapper_passes_rng_through(size):
    def draw(rng):
        return library_wrapper.modified_half_normal(3, 1, -2, size, rng=rng)

    rng = default_rng(1)
    assert np.array_equal(draw(rng), draw(1))
    assert not np.isin(draw(rng), draw(1)).any()


def test_the_wrapper_speaks_of_its_own_parameters(capsys):
    _, printed = run_as_script("library_wrapper", capsys)
    assert "refused: beta=0 and gamma=1 leave infinite mass on the right" in printed
    assert "refused: cannot sample with alpha=3, beta=nan" in printed
    with pytest.raises(ValueError, match="alpha must be at least 1"):
        library_wrapper.modified_half_normal(0.5, 1, 0)
