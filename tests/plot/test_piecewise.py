"""The plots of a target of any shape, and of its refusals."""

import numpy as np
import pytest

pytest.importorskip("matplotlib")

from matplotlib.figure import Figure

import ars
import ars.plot
from tests.support.shapes import TABLE


def lines(ax):
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in ax.lines}


@pytest.mark.parametrize("name", ["two humps", "histogram", "noisy series", "two Poissons"])
def test_the_plots_show_the_normalised_target_between_its_hulls(name):
    shape = TABLE[name]
    sampler = shape.sampler()
    draws, counts = sampler.sample(2000), sampler.stats

    ax = ars.plot.envelope(sampler, Figure().subplots(), scale="density")
    (x, target), (_, upper), (_, lower) = (lines(ax)[k] for k in ("target", "envelope", "squeeze"))
    density = np.maximum(shape.pdf(x), 0) / shape.integral
    density[np.isin(x, sampler.envelope.domain) & (not shape.integer)] = 0  # its ends are open
    assert target == pytest.approx(density, rel=0.02, abs=1e-9)
    noise = 1e-7  # which the hulls may count as zero
    assert np.all((lower <= target + noise) & (target <= upper + noise))
    left, right = shape.cdf(np.array(ax.get_xlim()))
    assert right - left > 0.99

    ax = ars.plot.samples(sampler, draws, Figure().subplots())
    assert sum(bar.get_height() * bar.get_width() for bar in ax.patches) > 0.99
    ax = ars.plot.accept_reject(sampler, 300, Figure().subplots())
    assert sum(len(dots.get_offsets()) for dots in ax.collections) == 300
    ax = ars.plot.efficiency(sampler, Figure().subplots(), n=300)
    assert lines(ax)["acceptance rate"][1, -1] > 0.9
    assert sampler.stats == counts


def test_a_needle_of_the_envelope_at_a_jump_does_not_set_the_heights():
    step = ars.from_pdf(lambda x: np.where(x < 0.3, 1.0, 0.1))
    sampler = ars.AdaptiveRejectionSampler(step, domain=(0, 1), method="piecewise", rng=1)
    density = ars.plot.envelope(sampler, Figure().subplots(), scale="density")
    candidates = ars.plot.accept_reject(sampler, 100, Figure().subplots())
    for ax in density, candidates:
        assert 1 < ax.get_ylim()[1] * 0.37 < 1.5  # the integral is 0.37, and the legend needs room


@pytest.mark.parametrize(
    ("logpdf", "domain", "must_show", "gap"),
    [
        (lambda x: np.sqrt(x - 0.3) - x, None, (0.3, 5), 0.3),
        (ars.from_pdf(np.sin), (0, 5), (0.1, np.pi), np.pi),
        (lambda x: -0.9 * np.log(1 - x), (0, 1), (0.8, 1), 1),
        (lambda x: np.exp(-x * x / 2), None, (-4, 4), None),
        (lambda x: -1.2 * np.log(abs(x - 1)) - x * x, None, (0.5, 1.5), None),
    ],
)
def test_a_refusal_shows_the_target_around_the_fault(logpdf, domain, must_show, gap):
    with pytest.raises(ars.ARSError) as caught:
        ars.sample(logpdf, domain=domain, method="piecewise")
    ax = ars.plot.envelope(caught.value, Figure().subplots())
    left, right = ax.get_xlim()
    assert -20 < left < must_show[0] < must_show[1] < right < 20
    x, y = lines(ax)["target"]
    assert np.isfinite(y).mean() > 0.8
    assert y[np.isfinite(y)] == pytest.approx(logpdf(x[np.isfinite(y)]))
    if gap is not None:
        assert lines(ax)["no finite value"][0] == pytest.approx(gap, abs=0.01)
