"""Every entry point, as a function of a target with a wall."""

import numpy as np
from scipy import stats

import ars

COUNT = 60  # half of the mass lies beyond the wall, so one of so many draws is bound to meet it


def repeat(step, x):
    rng = np.random.default_rng(1)
    return [x := step(x, rng) for _ in range(COUNT)]


def gibbs(f, x0, **keywords):
    def joint(v):
        return f(v[1]) - v[0] ** 2 / 2

    return ars.gibbs(joint, [0, x0], COUNT, rng=1, **keywords)[..., 1]


def regression(f, x0, role, sweeps=False):
    """The coefficient is x, or else x - x0, so that the search for a start has no trouble."""
    if role == "loglik":
        model = ars.Regression(f, [[1.0]], offset=x0)
    else:
        model = ars.Regression(np.zeros_like, [[1.0]], prior=lambda b: f(b + x0))
    if sweeps:
        return np.add(x0, repeat(lambda b, rng: model.sweep(b, rng=rng), np.zeros(1)))
    return x0 + model.sample(COUNT, rng=1)


def sampler_calls(f, x0):
    sampler = ars.AdaptiveRejectionSampler(f, initial_points=x0, check=False, rng=1)
    return [sampler.sample() for _ in range(COUNT)]


def on_floats(f):
    return lambda k: f(k * 1.0)


# Each takes a log-density, a point where it is finite, and its scale.
ENTRIES = {
    "sample": lambda f, x0, s: ars.sample(f, COUNT, initial_points=x0, rng=1),
    "heavy-tailed": lambda f, x0, s: ars.sample(
        f, COUNT, initial_points=x0, method="heavy-tailed", rng=1
    ),
    "auto": lambda f, x0, s: ars.sample(f, COUNT, initial_points=x0, method="auto", rng=1),
    "piecewise": lambda f, x0, s: ars.sample(
        f, COUNT, initial_points=x0, method="piecewise", rng=1
    ),
    "sampler": lambda f, x0, s: sampler_calls(f, x0),
    "integer": lambda f, x0, s: ars.sample(
        on_floats(f), COUNT, initial_points=round(x0), integer=True, rng=1
    ),
    "from_pdf": lambda f, x0, s: ars.sample(
        ars.from_pdf(lambda x: np.exp(f(x))), COUNT, initial_points=x0, rng=1
    ),
    "distribution": lambda f, x0, s: (
        x0 + ars.distribution(lambda x: f(x + x0)).rvs(COUNT, random_state=1)
    ),
    "draw": lambda f, x0, s: repeat(lambda x, rng: ars.draw(f, x, rng=rng), x0),
    "draw_batch": lambda f, x0, s: ars.draw_batch(f, np.full(COUNT, x0), rng=1),
    "slice_step": lambda f, x0, s: repeat(lambda x, r: ars.slice_step(f, x, scale=s, rng=r), x0),
    "slice rows": lambda f, x0, s: ars.slice_step(f, np.full(COUNT, x0), scale=s, rng=1),
    "gibbs": lambda f, x0, s: gibbs(f, x0),
    "gibbs, turned": lambda f, x0, s: gibbs(f, x0, directions=[[1, 1e-6], [1e-6, 1]]),
    "gibbs, slice": lambda f, x0, s: gibbs(f, x0, method="slice"),
    "gibbs, integer": lambda f, x0, s: gibbs(f, round(x0), method="integer"),
    "loglik": lambda f, x0, s: regression(f, x0, "loglik"),
    "prior": lambda f, x0, s: regression(f, x0, "prior"),
    "sweep": lambda f, x0, s: regression(f, x0, "loglik", sweeps=True),
    "rejection": lambda f, x0, s: ars.RejectionSampler(f, stats.t(3, x0, 2 * s), rng=1).sample(
        COUNT
    ),
}


def cut_normal(function, wall):
    """A normal around ``wall``, made -inf where ``function`` is infinite; a start; the scale."""
    with np.errstate(all="ignore"):
        x0 = next(x for x in (1.0, 0.0, 2.0) if np.isfinite(function(x)))
    scale = abs(wall - x0)

    def logpdf(x):
        return np.where(np.isinf(function(x)), -np.inf, -(((x - wall) / scale) ** 2) / 2)[()]

    return logpdf, x0, scale
