"""The squeeze-efficiency study at a reduced size: it runs, and its conclusions hold.

The estimates come from as few as four runs, whose own standard errors are unreliable. So most
bounds are fixed, several true standard errors from the full study's value.
"""

import math
import re

import numpy as np
import pytest
from scipy import stats

pytest.importorskip("matplotlib")

from docs.study import gilks_wild, methods, page, theory
from docs.study.__main__ import DOCS, PAGE, run
from docs.study.estimate import Estimate, exponent
from docs.study.plan import Plan
from docs.study.shapes import BETA, EXPONENTIAL, FAR_TAIL, GAMMA, KINKED, NORMAL

CURVED = NORMAL, GAMMA, KINKED, BETA


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def found(out):
    return run(Plan(quick=True), out)


@pytest.mark.usefixtures("found")
def test_the_run_writes_the_page_and_its_figures(out):
    fresh, kept = ((root / PAGE).read_text(encoding="utf-8") for root in (out, DOCS))
    slots = dict.fromkeys(re.findall(r"<!-- table: (\S+) -->", kept), "")
    assert fresh != kept
    assert page.fill(fresh, slots) == page.fill(kept, slots)
    for text in fresh, kept:
        assert text.count("-->\n\n| ") == len(slots)
        assert not re.search(r"\b(nan|inf)\b", text)
    figures = {f"figures/{path.name}" for path in (out / "figures").iterdir()}
    assert figures == {"figures/hulls.png", *re.findall(r"figures/[\w-]+\.png", kept)}
    assert all((DOCS / name).is_file() for name in figures)


def test_a_table_without_a_marker_is_refused():
    with pytest.raises(ValueError, match="lost"):
        page.fill("<!-- table: kept -->\n<!-- end -->", {"kept": "", "lost": ""})


def test_estimates():
    assert str(Estimate(1234.567, 0.34)) == "1,234.6 ± 0.3"
    assert str(Estimate(0.5, 0.0123)) == "0.500 ± 0.012"
    assert exponent([1, 10], [[2, 20], [3, 3000]]) == pytest.approx((2, 1))


def test_the_constants_in_the_prose():
    assert theory.difficulty(NORMAL) == pytest.approx(3**0.5 * math.cbrt(2 * math.pi), rel=1e-5)
    assert theory.difficulty(GAMMA) == pytest.approx(3, rel=1e-5)
    assert theory.log_mass(FAR_TAIL) == pytest.approx(stats.norm.logsf(35) - stats.norm.logpdf(0))
    assert round(theory.best_gap(NORMAL, 1), 2) == 4.08
    assert round(theory.adaptive_gap(NORMAL, 1) / theory.best_gap(NORMAL, 1), 2) == 1.86
    assert round(theory.splitting_constant(), 3) == 1.774
    assert round(theory.expected_evaluations(NORMAL, 1), 2) == 2.83


def test_the_splitting_constant_against_a_simulation():
    rng, time = np.random.default_rng(1), 1e13
    widths, born, count = np.ones(1), np.zeros(1), 1
    while len(widths):
        born = born + rng.standard_exponential(len(widths)) / widths**3
        widths, born = widths[born < time], born[born < time]
        count += len(widths)
        share = rng.triangular(0, 0.5, 1, len(widths))
        widths, born = np.concatenate([widths * share, widths * (1 - share)]), np.tile(born, 2)
    # The count varies less than a Poisson one.
    assert abs(count - theory.splitting_constant() * math.cbrt(time)) < 3 * math.sqrt(count)


@pytest.mark.parametrize("shape", CURVED, ids=lambda shape: shape.name)
def test_the_gap_falls_as_the_square_of_the_points(found, shape):
    gap = found["gap"][shape]
    assert gap.placed[32] == pytest.approx(theory.best_gap(shape, 32), rel=0.1)
    assert 1.5 < gap.gap[32].value / gap.placed[32] < 3.6
    assert -3.5 < gap.exponent.value < -1.2
    assert 0.2 < gap.rejected_share.value < 0.4


def test_a_linear_target_rejects_nothing(found):
    assert abs(found["gap"][EXPONENTIAL].rejected_share.value) < 1e-5


def test_evaluations_follow_the_cube_root_law(found):
    n = 100_000
    for shape in CURVED:
        growth = found["growth"][shape]
        law = theory.expected_evaluations(shape, n)
        assert growth.evaluations[n].value == pytest.approx(law, rel=0.15)
        assert growth.exponent.value == pytest.approx(1 / 3, abs=0.07)
    assert found["growth"][EXPONENTIAL].evaluations[n].value < 35


def test_gilks_and_wild_are_reproduced(found):
    assert len(found["gilks_wild"]) == 9
    for starts, ours in found["gilks_wild"].items():
        assert abs(ours.value - gilks_wild.PUBLISHED[starts]) < 0.2 + 3 * ours.error


def test_what_slopes_requests_and_the_check_cost(found):
    costs = (row[100_000].value for row in found["slopes"].values())
    tangents, singly, checked, secants, differences = costs
    assert 1.0 < secants / tangents < 1.5 < differences / tangents < 2.4
    assert singly == pytest.approx(tangents, rel=0.18)
    assert 15 < checked - tangents < 100


def test_a_poor_guess_costs_its_logarithm(found):
    guesses = found["guesses"]
    for case, by_offset in guesses.x0.items():
        assert by_offset[0].value < (4 if "tangents" in case else 6)
        for costs in by_offset, guesses.scale[case]:
            assert max(cost.value for cost in costs.values()) < 60


def test_the_adaptive_envelope_overtakes_the_fixed_one(found):
    uniform, squeezed, adaptive, unhinted = found["fixed"].values()
    assert uniform[100_000].value == pytest.approx(2.4576, abs=0.02)
    assert 1.4576 < squeezed[100_000].value < 1.7
    assert adaptive[10].value < squeezed[10].value
    assert unhinted[100].value < squeezed[100].value
    assert unhinted[100_000].value < 0.002


def test_every_method_decides_nearly_all_candidates(found):
    squeezes = found["methods"]
    assert len(squeezes) == 20
    assert all(squeeze.gap.value < 0.001 for squeeze in squeezes.values())
    for target in "Gamma(3)", "Beta(5, 2)":
        gaps = [squeezes[target, method].gap.value for method in methods.METHODS[:4]]
        assert max(gaps) < 2 * min(gaps)
