"""Programs written against a release keep working. The copies in its folder never change.

Every program is run, and its results are judged against closed forms, quadrature or, for the
germination model, another sampler. Nothing here depends on the random stream, which a release may
change. Each statistical check has a false-alarm rate of ALPHA (1e-6), and there are fewer than 200.
Most also show that they reject the same output once it is shifted: draws by 12 standard errors of
their mean, and chains by half a standard deviation.
"""

import ast
import importlib
import inspect
import json
import math
import pickle
import pydoc
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

import ars
from tests.support import interface
from tests.support.gof import ALPHA, assert_exact, assert_rejected, quadrature_cdf, spread_out
from tests.support.mcmc import GERMINATION, PUMPS, grid_moments, moment_failures
from tests.support.programs import run_program

FOLDER = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(FOLDER.glob("*/interface.json"))
}
RELEASED = [name for names in RELEASES.values() for name in names]
FUNCTIONS = [name for name in RELEASED if name.startswith("ars.")]
FUNCTIONS += [f"ars.{name}" for name in ars.__all__]


@pytest.fixture(scope="module")
def instances():
    return interface.instances()


def find(name, instances):
    owner, _, member = name.rpartition(".")
    return getattr(
        instances[owner] if owner in instances else importlib.import_module(owner), member
    )


def breaks(old, new):
    """The reasons why a call that fits the ``old`` parameters may not fit the ``new``."""
    positional = [[p for p in each if " POSITIONAL" in p] for each in (old, new)]
    found = [f"lost or changed: {p}" for p in old if p not in new]
    found += [f"required: {p}" for p in new if p not in old and " = " not in p and " VAR_" not in p]
    return found + ["reordered"] * (positional[1][: len(positional[0])] != positional[0])


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in RELEASES[r]])
def test_names_and_signatures(release, name, instances):
    then, now = RELEASES[release][name], find(name, instances)
    if then is not None:
        assert not breaks(then, interface.parameters(now))


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        (lambda a, b=1, e=0, *, d=0, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_a_break_would_be_noticed(new, is_broken):
    old = interface.parameters(lambda a, b=1, *, c=2: None)
    assert bool(breaks(old, interface.parameters(new))) == is_broken


def test_errors_keep_their_ancestors():
    errors = [getattr(ars, name[4:]) for name in RELEASED if re.fullmatch(r"ars\.\w+Error", name)]
    assert len(set(errors)) == 5
    assert all(issubclass(error, ars.ARSError) for error in errors)
    assert issubclass(ars.ARSError, ValueError)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"ars.compiled"}))
def test_help_and_pickling_by_name(name):
    function = find(name, {})
    assert pickle.loads(pickle.dumps(function)) is function
    page = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert inspect.getdoc(function).splitlines()[0] in page
    if not isinstance(function, type):
        shown = page.partition(f"\n{function.__name__}(")[2].partition(
            "\n    " + function.__doc__[:20]
        )[0]
        assert [p for p in inspect.signature(function).parameters if p not in shown] == []


JUDGES = {}  # by the path of a program within its release


def judges(*names):
    def register(judge):
        JUDGES.update(dict.fromkeys(names, judge))
        return judge

    return register


def assert_follows(draws, cdf):
    draws = np.ravel(draws)
    assert_exact(draws, cdf)
    assert_rejected(draws + 12 * draws.std() / math.sqrt(len(draws)), cdf)


def assert_each_follows(results, cdfs):
    for draws, cdf in zip(results, cdfs, strict=True):
        assert_follows(draws, cdf)


def assert_uniform(u):
    assert_follows(u, stats.uniform.cdf)


def assert_plausible(u):
    """Judge a single draw by its value of the CDF."""
    assert ALPHA / 2 < u < 1 - ALPHA / 2


def assert_rate(sampler, rate):
    counts = sampler.stats
    assert stats.binomtest(counts.accepted, counts.proposed, min(rate, 1)).pvalue > ALPHA


def assert_moments(path, means, sds, slack=0.0):
    path = np.reshape(path, (-1, len(means)))
    assert not moment_failures(path, means, sds, slack)
    assert moment_failures(path + np.divide(sds, 2), means, sds, slack)


def assert_brackets(bracket, value, width):
    low, high = bracket
    assert low <= value <= high <= low + width


def truncated(law, lower, upper=math.inf):
    return lambda x: (law.sf(lower) - law.sf(x)) / (law.sf(lower) - law.sf(upper))


def mixed(weight, first, second):
    return lambda x: weight * first.cdf(x) + (1 - weight) * second.cdf(x)


def numbers(pattern, text):
    return np.array(re.findall(pattern, text), dtype=float)


def wells(x):
    return -((x * x - 4) ** 2)


def conway_maxwell_poisson():
    """The chances of 0 to 39, of the one discrete target in the manual."""
    k = np.arange(40)
    return special.softmax(k * math.log(2) - 1.5 * special.gammaln(k + 1))


def regression_moments(log_likelihood, design, prior_sd, size=20_000):
    """Posterior moments by importance sampling, from a t law at the mode that Newton finds.

    ``log_likelihood`` gives the terms at a predictor, and their first two derivatives.
    """
    design = np.asarray(design, dtype=float)
    mode = np.zeros(design.shape[1])
    for _ in range(60):
        _, slopes, curvatures = log_likelihood(design @ mode)
        precision = np.eye(len(mode)) / prior_sd**2 - design.T * curvatures @ design
        mode += np.linalg.solve(precision, slopes @ design - mode / prior_sd**2) / 2
    rng = np.random.default_rng(1)
    steps = stats.multivariate_t(shape=np.eye(len(mode)), df=8)
    z = steps.rvs(size, random_state=rng)
    points = mode + z @ np.linalg.cholesky(np.linalg.inv(precision)).T
    blocks = np.array_split(points, size // 1000)
    fit = np.concatenate([log_likelihood(block @ design.T)[0].sum(axis=1) for block in blocks])
    log_weights = fit - np.sum(points**2, axis=1) / (2 * prior_sd**2) - steps.logpdf(z)
    moments = grid_moments(log_weights, *points.T)
    return moments["means"], moments["sds"], np.linalg.norm(special.softmax(log_weights))


def assert_regression(path, log_likelihood, design, prior_sd, size=20_000):
    means, sds, error = regression_moments(log_likelihood, design, prior_sd, size)
    assert error < 0.04, "the reference is too vague to judge by"
    ones = np.ones(len(means))
    assert_moments((path - means) / sds, 0 * ones, ones, slack=1.5 * error)


def logistic(outcome):
    sign = 2 * np.asarray(outcome, dtype=float) - 1

    def terms(x):
        miss = special.expit(-sign * x)
        return special.log_expit(sign * x), sign * miss, -miss * (1 - miss)

    return terms


def poisson(counts):
    return lambda x: (counts * x - np.exp(x), counts - np.exp(x), -np.exp(x))


@judges("quickstart")
def quickstart(run):
    failures, hours = np.array(run.names["FAILURES"]), np.array(run.names["HOURS"])
    cdf = quadrature_cdf(
        lambda a: stats.nbinom.logpmf(failures, a, 1 / (1 + hours)).sum() - a, 1e-9, 4, 2001
    )
    (draws,) = run.results("AdaptiveRejectionSampler.sample")
    assert_follows(draws, cdf)
    assert "1,000,000 draws" in run.printed
    assert f"mean {draws.mean():.3f}" in run.printed


@judges("formulas")
def formulas(run):
    samples = run.calls["sample"]
    cdfs = [stats.gamma(3).cdf, stats.rayleigh.cdf, stats.gamma(1000).cdf]
    cdfs.append(truncated(stats.gamma(3), 200))
    if run.release != "v0_1_0":
        counts, exposures = samples[-1].keywords["args"]
        cdfs.append(stats.gamma(counts.sum() + 1, scale=1 / exposures.sum()).cdf)
    assert_each_follows(run.results("sample"), cdfs)
    (batch,) = run.calls["draw_batch"]
    successes = batch.keywords["args"][0]
    assert_uniform(stats.beta.cdf(special.expit(batch.result), successes + 1, 51 - successes))
    assert "shape 2 is log-concave: True" in run.printed
    assert "shape 0.5 is log-concave: False" in run.printed


@judges("library_wrapper")
def library_wrapper(run):
    cdf = quadrature_cdf(lambda x: 2 * np.log(x) - x * x - 2 * x, 0, 7, 4001)
    assert_each_follows(run.results("sample"), [cdf])
    assert_plausible(cdf(*run.results("draw")))
    assert "refused: beta=0 and gamma=1 leave infinite mass on the right" in run.printed
    assert "refused: cannot sample with alpha=3, beta=nan" in run.printed


TWO_BUMPS = mixed(0.3, stats.norm(0, 2.5**0.5), stats.norm(10, 2.5**0.5))
TWO_NORMALS = mixed(0.5, stats.norm(30, 10), stats.norm(80, 20))


def least_bound_of_two_normals():
    x = np.linspace(27, 29, 2001)
    return np.max(
        (stats.norm.pdf(x, 30, 10) + stats.norm.pdf(x, 80, 20)) / stats.norm.pdf(x, 50, 30)
    )


@judges("plots")
def plots(run):
    assert "There is no display" in run.printed
    panels = [ax for ax in run.names["figure"].axes if ax.get_title()]
    assert len(panels) == 8
    assert all(ax.has_data() for ax in panels)
    (gamma,) = run.results("AdaptiveRejectionSampler.sample")
    assert_exact(gamma, stats.gamma(3).cdf)
    line, plane = run.results("RejectionSampler.sample")
    assert_follows(line, TWO_BUMPS)
    radius = quadrature_cdf(lambda r: np.log(r * special.i0(r / 2)) - 6 * (r - 2) ** 2, 0, 4, 2001)
    assert_follows(np.hypot(*plane.T), radius)
    assert_uniform(stats.vonmises.cdf(np.arctan2(*plane.T[::-1]), np.hypot(*plane.T) / 2))


@judges("rejection_circle")
def rejection_circle(run):
    calls = run.calls["RejectionSampler.sample"]
    for kappa, flat, fitted in zip([1e-8, 0.1, 1, 10, 100], calls[::2], calls[1::2], strict=True):
        cdf = quadrature_cdf(lambda x, kappa=kappa: kappa * np.cos(x), -np.pi, np.pi, 4001)
        assert_each_follows([flat.result, fitted.result], [cdf, cdf])
        assert_rate(flat.owner, special.i0e(kappa))
        assert fitted.owner.stats.acceptance_rate > 0.6


@judges("rejection_line")
def rejection_line(run):
    betas = [stats.beta(*shapes).cdf for shapes in [(4, 2), (2.5, 2.5), (2.5, 2.5), (5, 2)]]
    masses = [math.sqrt(5 * math.pi), 2, 1, 1, 1, 1]
    calls = run.calls["RejectionSampler.sample"]
    for call, cdf, mass in zip(calls[:6], [TWO_BUMPS, TWO_NORMALS, *betas], masses, strict=True):
        assert_follows(call.result, cdf)
        assert_rate(call.owner, mass / math.exp(call.owner.log_bound))
        found = call.owner.diagnostics
        assert abs(found.integral - mass) < stats.norm.isf(ALPHA / 2) * found.integral_error
    least = least_bound_of_two_normals()
    assert least <= math.exp(calls[1].owner.log_bound) < 1.01 * least
    ((on_grid, needed),) = numbers(r"a grid, (\S+), is no bound: x = \S+ needs (\S+)", run.printed)
    assert on_grid <= needed < 1.01 * least
    squeezed = calls[5].owner.stats
    assert stats.binomtest(squeezed.squeezed, squeezed.proposed, 0.2).pvalue > ALPHA

    cdfs = [truncated(stats.norm, *ends) for ends in [(-1, 2), (2, 4), (8, 12)]]
    cdfs += [truncated(stats.expon, *ends) for ends in [(0, 1), (3, 30)]]
    assert_each_follows(run.results("AdaptiveRejectionSampler.sample"), cdfs)
    # Each comes from two proposals, but the untruncated normal never reaches beyond 8.
    twice = [cdfs[i] for i in (0, 0, 1, 1, 2, 3, 3, 4, 4)]
    assert_each_follows([call.result for call in calls[6:]], twice)
    assert run.printed.count("hopeless") == 1


@judges("rejection_multivariate")
def rejection_multivariate(run):
    calls = run.calls["RejectionSampler.sample"]
    for call in calls[:2]:  # The box cuts off 2e-5 of the mass, which so few draws cannot show.
        sums = mixed(0.5, stats.norm(-2, 1.4**0.5), stats.norm(2, 0.6**0.5))
        differences = mixed(0.5, stats.norm(0, 0.6**0.5), stats.norm(0, 1.4**0.5))
        assert_follows(call.result @ [1, 1], sums)
        assert_follows(call.result @ [1, -1], differences)
        assert_rate(call.owner, 1 / math.exp(call.owner.log_bound))
    for call, sigma in zip(calls[2:7], [0.1, 0.5, 1, 2, 5], strict=True):
        gap = quadrature_cdf(
            lambda g, sigma=sigma: np.log(np.sinh(g / 2)) - g * g / (4 * sigma**2),
            0,
            sigma**2 + 12 * sigma,
            2001,
        )
        assert_follows(call.result @ [1, -1], gap)
        assert_follows(call.result @ [1, 1], stats.norm(0, sigma * 2**0.5).cdf)
        least = math.log(math.pi * sigma**2) + sigma**2 / 4
        assert least - 1e-6 <= call.owner.log_bound < least + 0.01
    for call, d in zip(calls[7:], [1, 2, 3, 5, 8, 12], strict=True):
        assert_uniform(np.linalg.norm(call.result.reshape(500, d), axis=1) ** d)
        assert_rate(call.owner, math.pi ** (d / 2) / math.gamma(d / 2 + 1) / 2**d)
    assert re.search(r"20 +2.46e-08 .*max_tries", run.printed)


@judges("pumps")
def pumps(run):
    assert_moments(run.names["kept"], **PUMPS)


@judges("germination")
def germination(run):
    """The script's own chain is too short to estimate its error, so a longer one is judged."""
    assert run.names["kept"].shape == (900, 5)
    assert_moments(run.names["run"](15_000, 1)[500:], **GERMINATION)


@judges("germination_compiled", "germination_sweep")
def long_germination(run):
    assert_moments(run.names["kept"], **GERMINATION)


@judges("logistic_regression")
def logistic_regression(run):
    design, outcome = run.names["load"]()
    assert_regression(run.names["pooled"], logistic(outcome), design, run.names["PRIOR_SD"])


@judges("robust_regression")
def robust_regression(run):
    level, slope, log_scale = np.mgrid[11:23:61j, 0.3:1.7:57j, -1:2.6:46j]
    scale = np.exp(log_scale)
    fitted = level[..., None] + slope[..., None] * (run.names["FLOW"] - 60)
    fit = stats.t.logpdf(run.names["LOSS"], 4, fitted, scale[..., None]).sum(axis=-1)
    assert_moments(run.names["kept"], **grid_moments(fit, level - 60 * slope, slope, scale))


@judges("manual/api")
def manual_api(run):
    assert run.names["draws"].shape == (100, 3)
    assert_follows(run.names["draws"], truncated(stats.norm, 1))
    log_mass = math.log(2 * math.pi) / 2 + stats.norm.logsf(1)
    assert_brackets(run.names["sampler"].log_normalizer(1e-4), log_mass, 1e-4)


@judges("manual/choosing")
def manual_choosing(run):
    steep, arcsine, counts = run.results("sample")
    log_cdf = quadrature_cdf(lambda y: -0.3 * y - math.exp(y), math.log(1e-10), math.log(100), 4001)
    assert_follows(np.log(steep), log_cdf)
    assert_follows(arcsine, stats.arcsine.cdf)
    assert run.printed == "heavy-tailed\n"
    cdf = stats.rv_discrete(values=(np.arange(40), conway_maxwell_poisson())).cdf
    assert_uniform(spread_out(counts, cdf, np.random.default_rng(1)))


@judges("manual/distribution")
def manual_distribution(run):
    def integral(lower, upper, power=0):
        return integrate.quad(lambda x: x**power * math.exp(wells(x)), lower, upper, epsabs=0)[0]

    law, counts, total = run.names["law"], run.names["counts"], 2 * integral(0, 5)
    assert_follows(run.names["draws"], quadrature_cdf(wells, -4, 4, 4001))
    assert law.var() == pytest.approx(2 * integral(0, 5, 2) / total, rel=1e-8)
    assert law.sf(4) == pytest.approx(integral(4, 5) / total, rel=1e-8, abs=0)
    assert integral(*law.interval(0.9)) / total == pytest.approx(0.9, rel=1e-8)
    chances = conway_maxwell_poisson()
    assert counts.pmf([0, 1, 2]) == pytest.approx(chances[:3], rel=1e-8)
    assert counts.mean() == pytest.approx(chances @ np.arange(40), rel=1e-8)


@judges("manual/errors")
def manual_errors(run):
    x, values = numbers(r"-?\d+\.?\d*(?:e[-+]\d+)?", run.printed).reshape(2, 3)
    assert values == pytest.approx(np.logaddexp(-((x - 3) ** 2) / 2, -((x + 3) ** 2) / 2))
    assert x[0] < x[1] < x[2]
    assert values[1] < np.interp(x[1], x[::2], values[::2])


@judges("manual/formulas")
def manual_formulas(run):
    y, z = run.names["y"], run.names["z"]

    def slope_logpdf(x, y=y, offset=0.0):
        return logistic(y)(offset + z * x)[0].sum() - x * x / 2

    cdfs = [stats.norm(0, (2 * math.pi) ** -0.5).cdf, stats.gamma(3).cdf, stats.gamma(1000).cdf]
    cdfs += [truncated(stats.gamma(3), 200), quadrature_cdf(slope_logpdf, -8, 8, 1001)]
    assert_each_follows(run.results("sample"), cdfs)
    gamma, normal = run.results("draw")
    assert_plausible(stats.gamma.cdf(2 * gamma, 3))
    assert_plausible(stats.norm.cdf(normal, 5))
    slopes, gammas = run.results("draw_batch")
    for draw, *group in zip(slopes, run.names["responses"], [-1, 0, 1], strict=True):
        cdf = quadrature_cdf(lambda x, group=group: slope_logpdf(x, *group), -8, 8, 1001)
        assert_plausible(cdf(draw))
    assert_exact(stats.gamma.cdf(gammas, run.names["shapes"]), stats.uniform.cdf)
    x = np.linspace(0.1, 3, 9)
    assert run.names["slope"](x, y, z, 0.0) == pytest.approx([slope_logpdf(at) for at in x])
    assert run.names["gamma"](x, 3, 2) == pytest.approx(2 * np.log(x) - 2 * x)
    assert run.names["rayleigh"](x, 2.0) == pytest.approx(np.log(x) - x * x / 8)


def cdf_on_grid(log_density, grid, at):
    """The CDF of each row of ``log_density`` at its entry of ``at``."""
    masses = integrate.cumulative_simpson(special.softmax(log_density, axis=1), x=grid, initial=0)
    return np.array([np.interp(x, grid, row / row[-1]) for x, row in zip(at, masses, strict=True)])


@judges("manual/gibbs")
def manual_gibbs(run):
    names, data = run.names, run.names["data"]
    # Whatever the chain did before, each draw must follow the conditional that it was given.
    rates = np.array([call.keywords["args"] for call in run.calls["draw"]])
    shape = np.linspace(0.2, 7, 2001)
    prior_and_data = shape * (np.log(data).sum() - 1) - len(data) * special.gammaln(shape)
    conditionals = prior_and_data + len(data) * shape * np.log(rates)
    assert_uniform(cdf_on_grid(conditionals, shape, run.results("draw")))
    x = np.linspace(-3, 4, 701)
    conditionals = np.outer(names["counts"], x) - np.exp(x) - 2 * x * x
    assert_uniform(cdf_on_grid(conditionals, x, names["effects"]))

    # The two chains that report only their last state have long forgotten their start.
    size = 1 + len(data) * shape
    marginal = prior_and_data + special.gammaln(size) - size * np.log1p(data.sum())
    assert_plausible(*cdf_on_grid([marginal], shape, [float(run.printed)]))
    cauchy = -np.log1p((data - x[:, None]) ** 2).sum(axis=1)
    assert_plausible(*cdf_on_grid([cauchy], x, [names["centre"]]))

    # The page's chains are too short to estimate their error, so longer ones are judged.
    path = ars.gibbs(names["posterior"], [0, 0], 1500, burn=200, directions="learn", rng=1)
    assert_regression(path, poisson(names["events"]), names["design"], 10)


@judges("manual/interval")
def manual_interval(run):
    draws = run.names["draws"]
    assert_follows(draws, mixed(0.5, stats.norm(), stats.norm(1234.5, 1e-6)))
    y = np.array([-6, -5, 5, 7])
    mass, _ = integrate.quad(
        lambda x: 1 / np.prod(1 + (y - x) ** 2), -1000, 1000, points=y, epsabs=0, limit=200
    )
    bracket = ast.literal_eval(run.printed.splitlines()[1])
    assert_brackets(bracket, math.log(mass), 1e-6)


@judges("manual/migrating")
def manual_migrating(run):
    x = np.array([0.01, 1, 3, 50])
    assert run.names["law"].cdf(x) == pytest.approx(stats.gamma.cdf(x, 3), rel=1e-8, abs=0)
    assert run.names["beta"].shape == (2, 1000, 2)
    assert_regression(run.names["beta"], poisson(np.array(run.names["y"])), run.names["X"], 10)


@judges("manual/plots")
def manual_plots(run):
    assert_each_follows(run.results("AdaptiveRejectionSampler.sample"), [stats.norm.cdf])
    # The refused target is drawn as it is, and the normal one too.
    for ax, logpdf in (run.names["left"], lambda x: -x * x / 2), (run.names["ax"], wells):
        curves = [np.array(line.get_data(), dtype=float) for line in ax.lines]
        assert any(len(x) > 100 and np.allclose(y, logpdf(x)) for x, y in curves)
    assert run.names["right"].has_data()


@judges("manual/proposals")
def manual_proposals(run):
    cdfs = [TWO_NORMALS, truncated(stats.norm, -1, 1), TWO_NORMALS]
    assert_each_follows(run.results("RejectionSampler.sample"), cdfs)
    sampler, squeezed = run.names["sampler"], run.names["squeezed"]
    least = least_bound_of_two_normals()
    assert least <= math.exp(sampler.log_bound) < 1.01 * least
    assert_rate(sampler, 2 / math.exp(sampler.log_bound))
    counts, share = squeezed.stats, 5 / 3 / math.exp(squeezed.log_bound)
    assert stats.binomtest(counts.squeezed, counts.proposed, share).pvalue > ALPHA


@judges("manual/readme")
def manual_readme(run):
    names = run.names
    shapes = quadrature_cdf(lambda a: 4 * a - 3 * special.gammaln(a), 0, 20, 4001)
    assert_each_follows([names["shapes"], names["wells"]], [shapes, quadrature_cdf(wells, -4, 4)])
    assert names["coefficients"].shape == (2, 1000, 31)
    # The page's chains are too short to estimate their error, so longer ones are judged.
    path = names["model"].sample(5000, chains=2, rng=1)
    assert_regression(path, logistic(names["y"]), names["X"].assign(one=1), 10, size=200_000)


@judges("manual/regression")
def manual_regression(run):
    names = run.names
    design, likelihood = np.asarray(names["design"], dtype=float), logistic(names["y"])
    assert list(names["named"]) == ["mean radius", "mean texture", "mean perimeter", "intercept"]
    assert_regression(names["path"], likelihood, design, 10)
    assert len(run.calls["Regression.sweep"]) == 100
    # A hundred sweeps show little, so the same model goes on, at a precision that is not its first.
    path = [names["beta"]]
    for _ in range(3000):
        path.append(names["ridge"].sweep(path[-1], prior_args=(1.0,), rng=names["rng"]))
    assert_regression(np.array(path[200:]), likelihood, design, 1)


SLOW = {"germination", "germination_sweep", "robust_regression", "manual/readme"}


def programs():
    """Yield the release and name of every program, but once only if a release left it as it was."""
    seen = set()
    for path in sorted(FOLDER.glob("v*/**/*.py")):
        release, _, name = path.relative_to(FOLDER).with_suffix("").as_posix().partition("/")
        code = re.sub(r'^""".*?"""', "", path.read_text(encoding="utf-8"), flags=re.S)
        if code not in seen:
            seen.add(code)
            yield pytest.param(release, name, marks=[pytest.mark.slow] if name in SLOW else [])


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(("release", "name"), list(programs()))
def test_programs_give_right_results(release, name):
    JUDGES[name](run_program(FOLDER / release / f"{name}.py", release))
