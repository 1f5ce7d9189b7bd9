"""The joint-distribution test of Geweke (2004), for the updates of a regression.

Parameters are drawn from their prior by SciPy, and data from the likelihood. An update that keeps
the posterior keeps that joint distribution. Each replicate is updated a few times, given its own
data, so the replicates stay independent, and a single update can be judged although it is not
ergodic. Each statistic must be uniform, at the false-alarm rate of `gof.assert_exact`.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import ars
from ars._mcmc.regression.mixture import MultivariateT
from ars._mcmc.regression.sweep.queue import Queue
from ars._mcmc.regression.sweep.whole_vector import WholeVector
from tests.support.gof import failures

_rng = np.random.default_rng(0)
ROWS = 12
CHILD, PARENT = np.arange(ROWS) // 2, np.arange(ROWS) // 4
TIME = _rng.normal(size=ROWS)
DESIGN = np.column_stack([np.ones(ROWS), _rng.normal(size=3)[PARENT], TIME + 1])
BY = np.column_stack([np.ones(ROWS), TIME + 2, _rng.normal(size=ROWS)])
SPLINE = _rng.random((ROWS, 3))
LKJ = 1.5
POSITIVE, SKEWED = stats.gamma(3, scale=0.25), stats.lognorm(0.8, scale=0.7)


class Case(NamedTuple):
    """``laws`` holds the prior of each parameter but the correlations, by its label."""

    make: Any  # from the response to the model
    laws: dict
    coefficient: Any  # from the parameters to the prior of the coefficients
    noise: Any  # and to the distribution of the errors


def _nested(y):
    effects = {
        "child": ars.Effects(CHILD, scale=ars.Unknown(SKEWED)),
        "parent": ars.Effects(PARENT, scale=ars.Unknown(POSITIVE)),
    }
    prior = ["-abs(x)", lambda x: -abs(x), stats.laplace()]
    return ars.Regression("normal", DESIGN, args=(y, 2.0), prior=prior, effects=effects)


def _correlated(y):
    scales = [
        ars.Unknown(POSITIVE),
        ars.Unknown(SKEWED),
        ars.Unknown(lambda x: 2 * math.log(x) - 4 * x, domain=(0, None)),
    ]
    effects = {
        "slopes": ars.Effects(PARENT, by=BY, scale=scales, lkj=LKJ),
        "spline": ars.Effects(SPLINE, scale=ars.Unknown(POSITIVE)),
    }
    sigma = ars.Unknown(stats.gamma(6))
    return ars.Regression("normal", DESIGN, args=(y, sigma), prior="-abs(x)", effects=effects)


def _heavy(y):
    return ars.Regression(
        "student-t",
        DESIGN,
        args=(y, 1.0, ars.Unknown(stats.poisson(3, loc=1))),
        prior="-log(s) - log1p((x/s)^2)",
        prior_args=(ars.Unknown(SKEWED),),
        effects={"child": ars.Effects(CHILD, scale=ars.Unknown(POSITIVE))},
    )


def _plain(y):
    loglik = "-(y - x) - 2*softplus(x - y)"
    return ars.Regression(loglik, DESIGN, args=(y,), prior="-x", domain=(0, None))


CASES = {
    "nested": Case(
        _nested,
        {"child_scale": SKEWED, "parent_scale": POSITIVE},
        lambda p: stats.laplace(),
        lambda p: stats.norm(0, 2),
    ),
    "correlated": Case(
        _correlated,
        {f"slopes_scale[{at}]": law for at, law in enumerate([POSITIVE, SKEWED, POSITIVE])}
        | {"spline_scale": POSITIVE, "sigma": stats.gamma(6)},
        lambda p: stats.laplace(),
        lambda p: stats.norm(0, p["sigma"]),
    ),
    "heavy": Case(
        _heavy,
        {"df": stats.poisson(3, loc=1), "s": SKEWED, "child_scale": POSITIVE},
        lambda p: stats.cauchy(0, p["s"]),
        lambda p: stats.t(p["df"]),
    ),
    "plain": Case(_plain, {}, lambda p: stats.expon(), lambda p: stats.logistic()),
}


@functools.cache
def planned(name):
    """The plan for one set of data. It is a fixed choice, so it must be valid for any other."""
    return CASES[name].make(DESIGN.sum(axis=1) + TIME[::-1])._planned()


def _parameters(case, posterior, states):
    return {p.label: states[:, [p.place]] for p in posterior.parameters if p.label in case.laws}


def _roots(grouping, states):
    """The Cholesky factor of each state's covariance, by the definition of partial correlations."""
    k = grouping.k
    partials = np.tile(np.eye(k), (len(states), 1, 1))
    if grouping.partials:
        partials[:, *np.tril_indices(k, -1)] = states[:, grouping.partials]
    left = np.cumprod(np.sqrt(1 - partials[..., :-1] ** 2), axis=-1)
    partials[..., 1:] *= left
    return partials * states[:, grouping.scales, None]


def simulate(name, count, rng):
    """Return independent states from the prior, and data for each."""
    case, posterior = CASES[name], planned(name).walker.posterior
    states = np.tile(posterior.origin, (count, 1))
    for parameter in posterior.parameters:
        if parameter.label in case.laws:
            states[:, parameter.place] = case.laws[parameter.label].rvs(count, random_state=rng)
    for grouping in posterior.groupings:
        k = grouping.k
        if grouping.partials:  # A Wishart matrix has LKJ correlations.
            root = np.linalg.cholesky(stats.wishart(2 * LKJ + k - 1, np.eye(k)).rvs(count, rng))
            left = np.sqrt(np.cumsum(root[..., ::-1] ** 2, axis=-1)[..., ::-1])
            rows, columns = np.tril_indices(k, -1)
            states[:, grouping.partials] = root[:, rows, columns] / left[:, rows, columns]
        standard = rng.normal(size=(count, grouping.levels, k))
        states[:, grouping.span] = (standard @ _roots(grouping, states).mT).reshape(count, -1)
    parameters = _parameters(case, posterior, states)
    states[:, :3] = case.coefficient(parameters).rvs((count, 3), random_state=rng)
    errors = case.noise(parameters).rvs((count, ROWS), random_state=rng)
    return states, (posterior.joint @ states[:, : posterior.n_linear].T).T + errors


def _uniforms(name, states, data, rng):
    """Yield the name and the values of each statistic."""
    case, posterior = CASES[name], planned(name).walker.posterior
    parameters = _parameters(case, posterior, states)

    def of_normals(label, z):
        yield f"the sum of squares of {label}", stats.chi2(z.shape[1]).cdf((z**2).sum(axis=1))
        yield f"the sum of {label}", stats.norm(0, z.shape[1] ** 0.5).cdf(z.sum(axis=1))

    for label, values in parameters.items():
        law, values = case.laws[label], values[:, 0]
        steps = law.pmf(values) * rng.random(len(values)) if hasattr(law, "pmf") else 0.0
        yield label, law.cdf(values) - steps
    yield from enumerate(case.coefficient(parameters).cdf(states[:, :3]).T)
    for grouping in posterior.groupings:
        roots, k = _roots(grouping, states), grouping.k
        effects = states[:, grouping.span].reshape(len(states), -1, k)
        yield from of_normals(
            grouping.key, np.linalg.solve(roots, effects.mT).reshape(len(states), -1)
        )
        units = roots / states[:, grouping.scales, None]
        for i, j in zip(*np.tril_indices(k, -1), strict=True):
            law = stats.beta(LKJ - 1 + k / 2, LKJ - 1 + k / 2, -1, 2)
            yield f"correlation {i}, {j}", law.cdf((units[:, i] * units[:, j]).sum(axis=1))
    errors = data - (posterior.joint @ states[:, : posterior.n_linear].T).T
    levels = case.noise(parameters).cdf(errors).clip(1e-16, 1 - 1e-16)
    yield from of_normals("the errors", stats.norm.ppf(levels))


def joint_failures(name, steps, count, repeats=3, seed=1):
    """Return the statistics that ``steps`` have disturbed."""
    rng, walker = np.random.default_rng(seed), planned(name).walker
    states, data = simulate(name, count, rng)
    before, rest = states.copy(), walker.posterior.loglik.args[1:]
    sweeper = walker.with_steps(list(steps) * repeats).borrow()
    for state, y in zip(states, data, strict=True):
        sweeper.space.queue = Queue()
        sweeper.step(state, (y, *rest), None, None, rng)
    assert (states != before).any(axis=1).mean() > 0.02, "the update does nothing"
    found = {label: failures(u, lambda u: u) for label, u in _uniforms(name, states, data, rng)}
    return {label: failed for label, failed in found.items() if failed}


def steps_of(name, kind):
    """Return the distinct steps of a case's sweep that make updates of this class."""
    return [step for step in dict.fromkeys(planned(name).walker.steps) if step.func is kind]


def whole_vector_step(shift, spread, **keywords):
    """Return such steps for the case "plain", with a proposal that knows nothing of the data."""
    root = spread * np.array([[1, 0, 0], [0.3, 1, 0], [-0.5, 0.2, 0.7]])
    proposal = MultivariateT(np.full(3, shift), root, np.linalg.inv(root), 5.0)
    lines = planned("plain").walker.steps[0]
    return functools.partial(WholeVector, proposal=proposal, lines=lines, **keywords)
