"""The ways of drawing that the exactness tests judge, and that the mutation tests break."""

import numpy as np

import ars


def table_run(case, slopes, seed, size=200_000):
    """One large request, which goes through the table."""
    return case.sampler(slopes, rng=seed).sample(size)


def mixed_run(case, slopes, seed, size=20_000, **keywords):
    """Single draws and requests too small for the table, in turn, from one sampler."""
    sampler = case.sampler(slopes, rng=seed, check=False, **keywords)
    parts = []
    for length in np.resize([1, 1, 7, 40, 1, 150, 1800], 7 * size // 2000):
        parts.append([sampler.sample()] if length == 1 else sampler.sample(length))
    return np.concatenate(parts)


def first_requests(case, slopes, seed, samplers, size):
    """The first ``size`` draws of many fresh samplers, a row each."""
    rng = np.random.default_rng(seed)
    return np.array(
        [case.sampler(slopes, rng=rng, check=False).sample(size) for _ in range(samplers)]
    )


def single_draws(case, slopes, seed, size, magnitudes=0):
    """Draws by `ars.draw`, from guesses that are wrong by up to ``10**magnitudes``."""
    rng = np.random.default_rng(seed)
    guesses, scales = 10.0 ** rng.uniform(-magnitudes, magnitudes, (2, size))
    guesses *= rng.uniform(-1, 1, size)
    keywords = case.keywords(slopes)
    return np.array(
        [
            ars.draw(case.logpdf, x0, scale=scale, rng=rng, **keywords)
            for x0, scale in zip(guesses, scales, strict=True)
        ]
    )
