"""Break the core in small ways, and demand that the other tests' checks show it.

Compiled code cannot be patched, so these run on the same source interpreted. In a compiled
install, one test starts them in a process of their own.
"""

import numpy as np
import pytest
from scipy import stats

import ars
from ars._core import ask_tell, climb, envelope, pieces, slicing, steps, table, variable
from ars._samplers.adaptive import stream
from tests.support.cases import EXACT, normal
from tests.support.gof import assert_exact, assert_rejected, spread_out
from tests.support.hulls import check_hulls_enclose_targets
from tests.support.mutation import assert_pass_interpreted
from tests.support.runs import first_requests, mixed_run, single_draws, table_run
from tests.support.shapes import hidden_bump
from tests.support.slice_cases import TwoModes, stepped
from tests.support.wider import WIDER

NORMAL, SKEWED = EXACT["normal"], EXACT["overflow, numpy"]


@pytest.mark.skipif(not ars.compiled, reason="they run in this process")
def test_every_mutation_is_caught():
    assert_pass_interpreted(__file__)


def rows(case, seed, size, x0=1.0, **keywords):
    return ars.draw_batch(case.logpdf, np.full(size, x0), domain=case.domain, rng=seed, **keywords)


def test_skipping_the_rejection_test(mutate):
    mutate(steps, "rejection_test", "hull.height < value", "-HUGE < value")
    assert_rejected(single_draws(SKEWED, "derivative", 1, 5000), SKEWED.cdf)
    # A long run hides this fault, which is why first draws are tested.
    assert_exact(table_run(NORMAL, "derivative", 1), NORMAL.cdf)


def test_a_lenient_rejection_test(mutate):
    mutate(steps, "rejection_test", "hull.height < value", "hull.height - 0.5 < value")
    assert_rejected(rows(SKEWED, 2, 30_000), SKEWED.cdf)


def test_a_squeeze_that_is_too_high(mutate):
    mutate(steps, "squeeze_test", "if height < squeeze", "if height - 0.5 < squeeze")
    assert_rejected(rows(SKEWED, 2, 30_000), SKEWED.cdf)


def test_dropping_the_last_piece(mutate):
    mutate(envelope, "lay_out", "range(hull.count + 1)", "range(hull.count)")
    assert_rejected(first_requests(NORMAL, "secant", 3, 2000, 1), NORMAL.cdf)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:tests.support.strategies")
def test_a_central_difference_for_a_bound(mutate):
    central = """
    insert(hull, index, place, value, slope)
    if 0 < index < hull.count - 1:
        a, new, b = hull.points[index - 1 : index + 2]
        new.left = new.right = (b.value - a.value) / (b.x - a.x)
    if False:"""
    mutate(climb, "add_point", "\n    if not insert(hull, index, place, value, slope):", central)
    # The bias is too small for any run here to show, so this one falls to the hull's property.
    with pytest.raises(AssertionError):
        check_hulls_enclose_targets()


def test_returning_the_squeezed_draws_first(mutate):
    reorder = """self._fill(target, doubles(out), size)
        out[:] = out[np.argsort(np.isin(out, self.store.known()[0]), kind="stable")]"""
    mutate(stream.Stream, "fill", "self._fill(target, doubles(out), size)", reorder)
    assert_rejected(first_requests(normal(starts=(-2, 3)), "secant", 5, 1000, 40).T, NORMAL.cdf)


def test_accepting_all_that_the_table_leaves_undecided(mutate):
    mutate(
        stream.Stream,
        "_decide",
        "squeeze_test(hull, place, table.height)",
        "self._deliver(out, place)",
    )
    case = EXACT["eigenvalue gap"]
    assert_rejected(mixed_run(case, "secant", 6, max_points=3), case.cdf)


def test_shifting_one_table_cell(mutate, monkeypatch):
    monkeypatch.setattr(stream, "MOST_CELLS", 2048)
    mutate(
        table.Table,
        "_cut",
        "cell.width = place,",
        "cell.width = place + 0.01 * (self.count == 600),",
    )
    assert_rejected(table_run(NORMAL, "secant", 7, 3_000_000), NORMAL.cdf)


def test_dropping_the_tails_of_the_table(mutate):
    mutate(table.Table, "_cut", "mass = self._make_strip(", "mass = 1e-9 * self._make_strip(")
    assert_rejected(table_run(NORMAL, "secant", 8), NORMAL.cdf)


def test_dropping_the_caps_of_the_table(mutate):
    mutate(table.Table, "_make_cap", "return note.thickness * width", "return 0.0")
    assert_rejected(first_requests(NORMAL, "secant", 8, 300, 300), NORMAL.cdf)


def test_an_inverse_square_piece_with_a_wrong_inverse(mutate):
    mutate(pieces, "invert", "far * part.rate / 2.0", "far * part.rate")
    case = WIDER["heavy-tailed"]["cauchy"]
    assert_rejected(rows(case, 9, 10_000, method="heavy-tailed"), case.cdf)


def test_a_jacobian_that_is_slightly_wrong(mutate):
    mutate(ask_tell, "tell", "value + log_jacobian", "value + 1.05 * log_jacobian")
    case = WIDER["log-scale"]["negative"]
    assert_rejected(rows(case, 10, 5000, -1.0, method="log-scale"), case.cdf)


def test_a_logit_that_forgets_part_of_its_jacobian(mutate):
    mutate(variable, "log_jacobian", "2.0 * log1p", "1.8 * log1p")
    case = WIDER["unconstrained"]["arcsine"]
    assert_rejected(
        case.sampler("secant", method="unconstrained", rng=11).sample(200_000), case.cdf
    )


def test_a_geometric_piece_weighed_as_an_integral(mutate):
    mutate(pieces, "mass_of", "expm1(-rate) if", "-rate if")
    rng = np.random.default_rng(12)
    draws = ars.draw_batch(lambda x: -x, np.zeros(5000), domain=(0, None), integer=True, rng=rng)
    cdf = stats.geom(-np.expm1(-1), loc=-1).cdf
    assert_rejected(spread_out(draws, cdf, rng), lambda u: u)


def test_doubling_without_its_acceptance_test(mutate):
    mutate(slicing, "_test_acceptance", "if step.has_parted and", "if False and")
    assert_rejected(stepped("two modes", 0.3, 6000, 6, 13)[1], TwoModes().cdf)


@pytest.mark.parametrize("wrong", [stats.norm(0.005), stats.norm(0, 1.005), stats.t(150)])
def test_a_slightly_wrong_law(wrong):
    assert_rejected(table_run(NORMAL, "secant", 9, 3_000_000), wrong.cdf)


def test_keeping_the_draws_from_before_a_cover_was_mended(mutate):
    logpdf, _, cdf = hidden_bump("piecewise", 1, 20_000)
    assert_exact(ars.sample(logpdf, 20_000, method="piecewise", rng=1), cdf)
    mutate(stream.Stream, "_drop_draws", "self.done = 0", "pass")
    draws = ars.sample(logpdf, 20_000, method="piecewise", rng=1)
    assert_rejected(draws, cdf)
    assert_exact(draws[-500:], cdf)  # the bump was found all the same
