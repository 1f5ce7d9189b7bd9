"""The plots, judged by the numbers that they put on the Axes."""

import io
import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

pytest.importorskip("matplotlib")

from matplotlib import colors, pyplot
from matplotlib.figure import Figure
from scipy import stats

import ars
import ars.plot
from ars import AdaptiveRejectionSampler, Box, Proposal, RejectionSampler
from tests.support.cases import EXACT
from tests.support.gof import ALPHA, assert_exact, assert_rejected

PLOTS = {
    "envelope": lambda s, ax=None: ars.plot.envelope(s, ax),
    "density": lambda s, ax=None: ars.plot.envelope(s, ax, scale="density"),
    "samples": lambda s, ax=None: ars.plot.samples(s, [-1.0, 0.0, 0.5], ax),
    "accept_reject": lambda s, ax=None: ars.plot.accept_reject(s, 100, ax),
    "efficiency": lambda s, ax=None: ars.plot.efficiency(s, ax, n=300),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def normal(x):
    return -x * x / 2


def round_normal(x):
    return -np.sum(x * x, axis=1) / 2


def adaptive(logpdf=normal, starts=(-1, 1), rng=1):
    return AdaptiveRejectionSampler(logpdf, starts, dlogpdf=lambda x: -x, check=False, rng=rng)


def boxed(logpdf=normal, rng=1):
    def log_squeeze(x):
        return np.log1p(-x * x / 2)

    return RejectionSampler(
        logpdf, Box(-2, 2), log_bound=math.log(4), log_squeeze=log_squeeze, rng=rng
    )


def line(ax, label):
    (found,) = (drawn for drawn in ax.lines if drawn.get_label().startswith(label))
    return found.get_xydata().T


def dots(ax):
    return {c.get_label().split()[0]: np.asarray(c.get_offsets()) for c in ax.collections}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def assert_shows(ax, cdf, mass=0.995):
    """The range holds the mass and is not far wider, and the curve is the normalised density."""
    left, right = ax.get_xlim()
    assert cdf(right) - cdf(left) > mass
    assert np.diff(cdf(np.linspace(left, right, 11))).max() < 0.9
    x, y = line(ax, "target")
    integral = np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)
    assert integral == pytest.approx(cdf(x[1:]) - cdf(x[0]), abs=0.004)
    assert 0.15 * ax.get_ylim()[1] < y.max() < ax.get_ylim()[1]


@pytest.mark.parametrize("name", EXACT)
def test_every_adaptive_target_is_found_and_normalised(name, ax):
    case = EXACT[name]
    ars.plot.envelope(case.sampler("secant"), ax, scale="density")
    assert_shows(ax, case.cdf)


@pytest.mark.parametrize("starts", [(-1000, 1), (-1e4, 1e4), (-1e-3, 1e-3)])
def test_a_loose_hull_does_not_hide_the_target(starts, ax):
    assert_shows(ars.plot.envelope(adaptive(starts=starts), ax, scale="density"), stats.norm.cdf)


EXPONENTIAL = Proposal(lambda n, rng: rng.exponential(size=n), lambda x: -x)
# name: (logpdf, proposal, keywords, law)
PROPOSED = {
    "needle": (lambda x: normal((x - 1) / 1e-5), Box(0, 2), {}, stats.norm(1, 1e-5)),
    "offset": (lambda x: 1e9 + normal(x - 1e6), stats.norm(1e6, 2), {}, stats.norm(1e6)),
    "far tail": (normal, stats.norm(), {"domain": (35, None)}, stats.truncnorm(35, np.inf)),
    "no -inf": (normal, EXPONENTIAL, {}, stats.halfnorm()),
    "column": (lambda x: np.log(x[:, 0]), Box([0], [1]), {}, stats.beta(2, 1)),
    "scalar": (math.log, Box(0, 1), {"vectorized": False}, stats.beta(2, 1)),
    "text": ("2*log(x) - x", stats.expon(0, 3), {}, stats.gamma(3)),
}


@pytest.mark.parametrize("name", PROPOSED)
def test_a_target_under_a_proposal_is_found_and_normalised(name, ax):
    logpdf, proposal, keywords, law = PROPOSED[name]
    sampler = RejectionSampler(logpdf, proposal, log_bound=2e9, **keywords)
    assert_shows(ars.plot.envelope(sampler, ax, scale="density"), law.cdf)


def test_heavy_tails_and_poles_do_not_dwarf_the_rest(ax):
    cauchy = RejectionSampler(stats.cauchy(), stats.cauchy(), log_bound=0)
    assert_shows(ars.plot.envelope(cauchy, ax, scale="density"), stats.cauchy.cdf, 0.95)
    law = stats.beta(0.2, 1)
    ax = ars.plot.envelope(
        RejectionSampler(law, law, log_bound=0), Figure().subplots(), scale="density"
    )
    assert np.interp(0.5, *line(ax, "target")) == pytest.approx(law.pdf(0.5), rel=0.03)
    assert ax.get_xlim()[1] > 0.9
    assert ax.get_ylim()[1] < 100


def test_the_log_scale_shows_the_hulls_as_they_are(ax):
    ars.plot.envelope(adaptive(lambda x: 1e4 + normal(x)), ax, xlim=(-2, 3))
    assert ax.get_xlim() == (-2, 3)
    x, y = line(ax, "target")
    assert (x[0], x[-1]) == (-2, 3)
    assert y - 1e4 == pytest.approx(normal(x), abs=1e-9)
    assert line(ax, "envelope")[1] - 1e4 == pytest.approx(0.5 - abs(x), abs=1e-4)
    chord = np.where(abs(x) <= 1, -0.5, np.nan)
    assert line(ax, "squeeze")[1] - 1e4 == pytest.approx(chord, nan_ok=True)
    assert line(ax, "points").tolist() == [[-1, 1], [9999.5, 9999.5]]
    bottom, top = np.subtract(ax.get_ylim(), 1e4)
    assert -6 < bottom < -4.5
    assert 0.5 < top < 3


def test_the_log_scale_shows_even_a_very_loose_bound(ax):
    ars.plot.envelope(RejectionSampler(normal, Box(-2, 2), log_bound=100), ax)
    assert ax.get_ylim()[0] < -2 < 100 - math.log(4) < ax.get_ylim()[1]
    assert legend(ax) == ["target", "envelope"]


@pytest.mark.parametrize("scale", ["log", "density"])
def test_a_range_that_misses_the_support(scale, ax):
    ars.plot.envelope(boxed(), ax, scale=scale, xlim=(5, 6))
    assert not np.any(line(ax, "target")[1] > 0)


def test_a_refused_sampler_shows_its_fault():
    def dented(x):
        return normal(x) - 2 * (abs(x - 0.5) < 0.1)

    hull, box = adaptive(dented), RejectionSampler(normal, Box(-2, 2), log_bound=1.0, rng=1)
    for sampler, above, below in (hull, "squeeze", "target"), (box, "target", "envelope"):
        with pytest.raises(ars.ARSError):
            sampler.sample(1000)
        ax = ars.plot.envelope(sampler, Figure().subplots())
        assert np.nanmax(line(ax, above)[1] - line(ax, below)[1]) > 0.3


def refusal(call):
    with pytest.raises(ars.ARSError) as caught:
        call()
    return caught.value


def two_wells(x):
    return -((x * x - 4) ** 2)


@pytest.mark.parametrize(
    "call", [ars.sample, lambda f, n, rng: [ars.draw(f, rng=i) for i in range(n)]]
)
def test_an_error_shows_the_target_and_the_evidence(call):
    error = refusal(lambda: call(two_wells, 1000, rng=1))
    for shown in error, pickle.loads(pickle.dumps(error)):
        ax = ars.plot.envelope(shown, Figure().subplots())
        x, y = line(ax, "target")
        assert y == pytest.approx(two_wells(x))
        x, y = line(ax, "evidence")
        assert sorted(error.points) == x.tolist()
        assert y[1] < np.interp(x[1], *line(ax, "chord"))
        assert ax.get_xlim()[0] < x[0] < x[-1] < ax.get_xlim()[1]
        assert ax.get_ylim()[0] < y.min() < y.max() < ax.get_ylim()[1]
    x, y = line(ars.plot.envelope(error, Figure().subplots(), scale="density"), "target")
    assert x[0] < -2 < 2 < x[-1]
    assert y / y.max() == pytest.approx(np.exp(two_wells(x) - two_wells(x).max()))


def test_errors_of_a_rejection_samplers_constructor(ax):
    error = refusal(lambda: RejectionSampler(lambda x: x - np.log(1 + np.exp(x)), Box(0, 900)))
    x, y = line(ars.plot.envelope(error, ax), "target")
    assert y[x < 709] == pytest.approx(stats.logistic.logcdf(x[x < 709]), abs=1e-9)
    assert np.ptp(x) > 690
    assert line(ax, "no finite value")[0] == pytest.approx(709.78, abs=0.01)
    with pytest.raises(ValueError, match="nothing to plot"):
        ars.plot.envelope(refusal(lambda: ars.sample(lambda x: math.nan)), ax)
    with pytest.raises(ValueError, match="several dimensions"):
        ars.plot.envelope(refusal(lambda: RejectionSampler(round_normal, stats.norm([0, 0], 0.5))))


def test_an_error_is_plotted_only_within_its_domain(ax):
    def logpdf(x):
        assert 0 <= x <= 9
        return -math.log(1 + x)

    for integer in False, True:
        error = refusal(lambda i=integer: ars.sample(logpdf, 100, domain=(0, 9), integer=i))
        x, y = line(ars.plot.envelope(error, Figure().subplots(), xlim=(-5, 20)), "target")
        assert y == pytest.approx(-np.log1p(x))
        assert x.tolist() == list(range(10)) if integer else np.ptp(x) > 8.9


@pytest.mark.parametrize(
    ("text", "keywords", "law", "mass"),
    [
        ("-log1p(x^2)", {"method": "heavy-tailed"}, stats.cauchy(), 0.95),
        (
            "-log(x) - 2*log(x)^2",
            {"method": "log-scale", "domain": (0, None)},
            stats.lognorm(0.5),
            0.99,
        ),
        (
            "log(x) + 2*log(1 - x)",
            {"method": "unconstrained", "domain": (0, 1)},
            stats.beta(2, 3),
            0.99,
        ),
        ("2*log(abs(x)) - abs(x)", {"method": "interval"}, stats.dgamma(3), 0.99),
    ],
)
def test_every_method_is_plotted_in_x(text, keywords, law, mass, ax):
    sampler = AdaptiveRejectionSampler(text, rng=1, **keywords)
    assert_shows(ars.plot.envelope(sampler, ax, scale="density"), law.cdf, mass)
    below, target, above = (line(ax, name)[1] for name in ("squeeze", "target", "envelope"))
    assert np.all((below <= 1.001 * target + 1e-12) & (target <= 1.001 * above + 1e-12))


@pytest.mark.parametrize("law", [stats.poisson(2), stats.poisson(9000), stats.bernoulli(0.7)])
def test_an_integer_law_is_plotted_as_probabilities(law, ax):
    sampler = AdaptiveRejectionSampler(law.logpmf, domain=(0, None), integer=True, rng=1)
    x, y = line(ars.plot.envelope(sampler, ax, scale="density"), "target")
    assert np.array_equal(x, x.round())
    assert y == pytest.approx(law.pmf(x), rel=0.01)
    draws = sampler.sample(2000)
    for bar in ars.plot.samples(sampler, draws, Figure().subplots()).patches:
        whole = np.arange(math.ceil(bar.get_x()), bar.get_x() + bar.get_width())
        assert bar.get_height() == pytest.approx(np.isin(draws, whole).mean() / len(whole))


def test_many_points_leave_the_curves_clear(ax):
    sampler = adaptive()
    sampler.sample(100_000)
    x, y = line(ars.plot.envelope(sampler, ax), "points")
    assert len(x) > 25
    assert np.isin(x, sampler.envelope.points).all()
    assert np.all(y == ax.get_ylim()[0])


@pytest.mark.parametrize("make", [adaptive, boxed, lambda: AdaptiveRejectionSampler(normal)])
def test_efficiency_stays_on_the_axes_and_below_the_legend(make, ax):
    ars.plot.efficiency(make(), ax, n=1000)
    ax.figure.draw_without_rendering()
    for drawn in ax.lines:
        heights = ax.transData.transform([(1, y) for y in drawn.get_ydata()])[:, 1]
        assert ax.bbox.y0 <= heights.min() <= heights.max() < ax.get_legend().get_window_extent().y0


def test_a_frame_names_the_axes(ax):
    frame = pytest.importorskip("pandas").DataFrame({"a": [0.1, 0.5], "b": [0.2, 0.9]})
    ars.plot.samples(cube(2), frame, ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")
    assert ars.plot.samples(adaptive(), frame.b, Figure().subplots()).get_xlabel() == "b"


@pytest.mark.parametrize("name", ["huge offset", "tiny scale", "far tail", "flat"])
def test_the_bars_are_the_draws_share_of_each_bin(name, ax):
    case = EXACT[name]
    sampler = case.sampler("secant", rng=2)
    ars.plot.samples(sampler, sampler.sample((100, 200)), ax)
    assert_shows(ax, case.cdf)
    left, width, height = np.array(
        [(b.get_x(), b.get_width(), b.get_height()) for b in ax.patches]
    ).T
    counts, shares = 20_000 * height * width, case.cdf(left + width) - case.cdf(left)
    counts, shares = np.append(counts, 20_000 - counts.sum()), np.append(shares, 1 - shares.sum())
    law = stats.binom(20_000, shares.clip(1e-12))
    assert np.minimum(law.cdf(counts.round()), law.sf(counts.round() - 1)).min() > ALPHA / 2 / len(
        counts
    )
    assert legend(ax) == ["target", "20,000 draws"]


def test_draws_that_miss_the_target_are_shown(ax):
    ars.plot.samples(adaptive(), np.linspace(20, 21, 50), ax)
    assert ax.get_xlim()[0] < -3 < 21 < ax.get_xlim()[1]


@pytest.mark.parametrize("size", [None, 6000])
def test_contours_hold_the_shares_that_they_name(size, ax):
    centre, scale = np.array([1, 1e6]), np.array([1e-5, 1])
    sampler = RejectionSampler(
        lambda x: round_normal((x - centre) / scale) - 1e4,
        stats.norm(centre, 2 * scale),
        log_bound=math.log(8 * math.pi * 1e-5) - 1e4,
        rng=3,
    )
    draws = sampler.sample(size)
    scatter, contours = ars.plot.samples(sampler, draws, ax).collections
    assert np.array_equal(scatter.get_offsets(), np.atleast_2d(draws)[:5000])
    assert legend(ax)[1] == "50%, 90%, 99% of target"
    for path, share in zip(contours.get_paths(), [0.99, 0.9, 0.5], strict=True):
        squares = np.sum(((path.vertices - centre) / scale) ** 2, axis=1)
        assert stats.chi2(2).cdf(squares) == pytest.approx(share, abs=0.005)


def test_a_flat_target_has_an_outline_and_one_on_a_circle_has_none(ax):
    disc = RejectionSampler(
        lambda x: np.where(round_normal(x) > -0.5, 0, -np.inf), Box([-1, -1], 1), log_bound=2, rng=4
    )
    (outline,) = ars.plot.samples(disc, disc.sample(100), ax).collections[1].get_paths()
    assert np.hypot(*outline.vertices.T) == pytest.approx(1, abs=0.02)
    circle = RejectionSampler(lambda x: x[:, 0], stats.vonmises_fisher([0, 1], 1), log_bound=4)
    assert legend(ars.plot.samples(circle, [[0, 1], [1, 0]], Figure().subplots())) == ["2 draws"]


@pytest.mark.parametrize(
    ("make", "envelope_mass", "squeeze_mass", "law"),
    [
        (adaptive, 2 * math.exp(0.5), 2 * math.exp(-0.5), stats.norm()),
        (boxed, 4, 4 * math.sqrt(2) / 3, stats.truncnorm(-2, 2)),
    ],
)
def test_candidates_fall_in_their_regions(make, envelope_mass, squeeze_mass, law, ax):
    n = 20_000
    found = dots(ars.plot.accept_reject(make(), n, ax))
    assert legend(ax)[3:] == [f"{name} ({len(points):,})" for name, points in found.items()]
    assert sum(map(len, found.values())) == n
    for name, (x, height) in ((name, points.T) for name, points in found.items()):
        share = height * envelope_mass / np.exp(normal(x))
        assert share.min() > 0.995 if name == "rejected" else share.max() < 1.005
    accepted = np.concatenate([found["squeezed"], found["accepted"]])[:, 0]
    rate = 1 / law.pdf(0) / envelope_mass
    assert stats.binomtest(len(accepted), n, rate).pvalue > ALPHA
    assert stats.binomtest(len(found["squeezed"]), n, squeeze_mass / envelope_mass).pvalue > ALPHA
    shuffled = np.random.default_rng(0).permutation(accepted)
    assert_exact(shuffled, law.cdf)
    assert_rejected(1.1 * shuffled, law.cdf)


@pytest.mark.parametrize("n", [1, 2, 500])
def test_candidates_in_the_plane(n, ax):
    proposal = stats.multivariate_normal([0, 0])
    half = RejectionSampler(
        lambda x: np.where(x[:, 0] > 0, proposal.logpdf(x), -np.inf), proposal, log_bound=0
    )
    found = dots(ars.plot.accept_reject(half, n, ax))
    assert len(found["accepted"]) + len(found["rejected"]) == n
    assert np.all(found["accepted"][:, 0] > 0)
    assert np.all(found["rejected"][:, 0] < 0)


def test_a_target_that_the_proposal_misses(ax):
    sampler = RejectionSampler(lambda x: np.where(x > 2, 0, -np.inf), Box(0, 1), log_bound=0)
    assert len(dots(ars.plot.accept_reject(sampler, 50, ax))["rejected"]) == 50
    with pytest.raises(ValueError, match="no mass"):
        ars.plot.envelope(sampler, ax)


def test_the_efficiency_of_an_adaptive_sampler_from_its_first_draw(ax):
    sampler = adaptive()
    x, costs = line(ars.plot.efficiency(sampler, ax), "evaluations")
    assert (x[0], x[-1], ax.get_xscale()) == (1, 10_000, "log")
    assert costs[0] >= 2
    assert costs[-1] < 0.02
    assert 0.98 < line(ax, "squeeze")[1][-1] < line(ax, "acceptance")[1][-1] < 1
    sampler.sample(1000)
    later = ars.plot.efficiency(sampler, Figure().subplots())
    assert np.array_equal(line(later, "evaluations")[1], costs)


def test_the_efficiency_is_that_of_the_samplers_own_settings(ax):
    sampler = AdaptiveRejectionSampler(normal, [-2, 0, 2], max_points=3, check=False)
    assert line(ars.plot.efficiency(sampler, ax, n=1000), "evaluations")[1][-1] > 0.2


def test_the_efficiency_of_a_fixed_envelope(ax):
    ars.plot.efficiency(boxed(), ax)
    rate = 1 / stats.truncnorm(-2, 2).pdf(0) / 4
    for label, value in ("acceptance", rate), ("mass", rate), ("squeeze", math.sqrt(2) / 3):
        assert line(ax, label)[1][-1] == pytest.approx(value, abs=0.02)  # five standard errors


def test_a_low_rate_in_many_dimensions_ends_the_run_early(ax):
    sampler = RejectionSampler(lambda x: 0 * x[:, 0], Box(np.zeros(5), 1), log_bound=math.log(1e3))
    x, _ = line(ars.plot.efficiency(sampler, ax, n=1000), "acceptance")
    assert 50 < x[-1] < 200
    assert 1e-3 < ax.get_ylim()[1] < 1e-2


@pytest.mark.parametrize("make", [adaptive, boxed])
def test_plots_change_nothing(make):
    lock = threading.Lock()  # With it, the target can be neither pickled nor deep-copied.

    def state(sampler, rng):
        points = sampler.envelope.points.tolist() if make is adaptive else None
        return sampler.stats, points, rng.bit_generator.state

    rngs = np.random.default_rng(5), np.random.default_rng(5)
    sampler, twin = (make(lambda x, lock=lock: normal(x), rng=rng) for rng in rngs)
    for size in 0, 40:
        assert np.array_equal(sampler.sample(size), twin.sample(size))
        for plot in PLOTS.values():
            plot(sampler, Figure().subplots())
        assert state(sampler, rngs[0]) == state(twin, rngs[1])
    assert np.array_equal(sampler.sample(500), twin.sample(500))


@pytest.mark.parametrize("name", PLOTS)
def test_a_new_figure_renders_and_reads_in_greyscale(name):
    ax = PLOTS[name](adaptive())
    try:
        ax.figure.savefig(io.BytesIO(), format="raw", dpi=50)
    finally:
        pyplot.close(ax.figure)
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert len(legend(ax)) == len(ax.lines) + len(ax.collections) + len(ax.containers)
    looks = [(drawn.get_linestyle(), drawn.get_marker()) for drawn in ax.lines]
    assert len(set(looks)) == len(looks)
    greys = sorted(
        np.dot(colors.to_rgb(c.get_facecolor()[0]), [0.3, 0.59, 0.11]) for c in ax.collections
    )
    assert np.all(np.diff(greys) > 0.15)


def cube(d):
    return RejectionSampler(round_normal, Box(np.zeros(d), 1), log_bound=0)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: ars.plot.envelope(adaptive().envelope), TypeError, "sampler must be"),
        (lambda: ars.plot.efficiency(normal), TypeError, "sampler must be"),
        (lambda: ars.plot.envelope(adaptive(), pyplot), TypeError, "ax must be"),
        (lambda: ars.plot.envelope(adaptive(), scale="linear"), ValueError, "scale"),
        (lambda: ars.plot.envelope(adaptive(), xlim=(1, 0)), ValueError, "xlim"),
        (lambda: ars.plot.envelope(adaptive(), xlim=(0, math.inf)), ValueError, "xlim"),
        (lambda: ars.plot.envelope(adaptive(), xlim=3), ValueError, "xlim"),
        (lambda: ars.plot.envelope(cube(2)), ValueError, "Use samples"),
        (lambda: ars.plot.accept_reject(cube(3)), ValueError, "Use efficiency"),
        (lambda: ars.plot.accept_reject(adaptive(), 0), ValueError, "n must be"),
        (lambda: ars.plot.efficiency(adaptive(), n=1.5), TypeError, "n must be"),
        (lambda: ars.plot.samples(adaptive(), []), ValueError, "draws"),
        (lambda: ars.plot.samples(adaptive(), [0, math.nan]), ValueError, "draws"),
        (lambda: ars.plot.samples(adaptive(), "many"), TypeError, "draws"),
        (lambda: ars.plot.samples(cube(2), np.zeros((2, 5))), ValueError, r"shape \(n, 2\)"),
    ],
)
def test_bad_arguments_are_named_and_open_no_figure(call, kind, message):
    before = pyplot.get_fignums()
    with pytest.raises(kind, match=message):
        call()
    assert pyplot.get_fignums() == before


def test_only_the_four_plots_are_public():
    public = [name for name in vars(ars.plot) if not name.startswith("_")]
    assert (
        sorted(public) == ars.plot.__all__ == ["accept_reject", "efficiency", "envelope", "samples"]
    )


def test_without_matplotlib_the_import_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import ars; print('ok'); import ars.plot"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.stdout == "ok\n"
    assert "ImportError: ars.plot needs Matplotlib" in done.stderr
    assert "ars-sampler[plot]" in done.stderr
