"""Measures of a Markov chain: its Monte Carlo error, and the evaluations that it takes."""

from unittest import mock

import numpy as np
from scipy import special, stats

from examples import germination_by_hand as germination
from tests.support.gof import ALPHA


def effective_size(path):
    """The number of independent draws that one chain is worth, by Geyer's initial sequence."""
    n = len(path)
    spectrum = np.abs(np.fft.rfft(path - path.mean(), 2 * n)) ** 2
    covariances = np.fft.irfft(spectrum)[: n - n % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    # The sums of pairs are positive and fall; from where they do not, they are noise.
    pairs = np.minimum.accumulate(pairs).clip(min=0)
    return n / (2 * pairs.sum() - 1)


def grid_moments(log_density, *axes):
    """The means and SDs of the variables ``axes``, from the log-density on an even grid."""
    weights = special.softmax(log_density)
    means = [np.sum(weights * axis) for axis in axes]
    squares = [np.sum(weights * axis**2) for axis in axes]
    return {"means": means, "sds": np.sqrt(np.subtract(squares, np.square(means)))}


def moment_failures(path, means, sds, slack=0.0):
    """The moments of ``path`` (sweeps, parameters) that are off, with their errors in SEs.

    ``slack`` is the standard error of the references. The false-alarm rate is about ALPHA, as far
    as the chain is long enough for its averages to be normal.
    """
    found = {}
    for index, (values, mean, sd) in enumerate(zip(path.T, means, sds, strict=True)):
        for name, terms in (
            ("mean", values - mean),
            ("SD", ((values - mean) ** 2 - sd**2) / (2 * sd)),
        ):
            size = effective_size(terms)
            assert size > 300, "the chain is too short to estimate its own error"
            error = np.sqrt(terms.var() / size + slack**2)
            found[f"{name} of parameter {index}"] = terms.mean() / error
    limit = stats.norm.isf(ALPHA / (2 * len(found)))
    return {name: z for name, z in found.items() if not abs(z) < limit}


def germination_evaluations(sweeps, derivatives):
    """Mean evaluations a draw: of a coefficient, of a plate effect, and of the two together."""
    single = mock.Mock(wraps=germination.coefficient_logpdf)
    batch = mock.Mock(wraps=germination.effect_logpdf)
    with mock.patch.multiple(germination, coefficient_logpdf=single, effect_logpdf=batch):
        germination.run(sweeps, 1, derivatives)
    counts = np.array([single.call_count, sum(call.args[0].size for call in batch.mock_calls)])
    draws = sweeps * np.array(germination.DESIGN.shape[::-1])
    return *(counts / draws), counts.sum() / draws.sum()


# alpha and beta, by quadrature.
PUMPS = {"means": [0.6972, 0.9268], "sds": [0.2708, 0.5428]}
# a0, a1, a2, a12 and sigma, from two runs of 400,000 sweeps by JAGS 4.3.1.
GERMINATION = {
    "means": [-0.550, 0.080, 1.352, -0.822, 0.285],
    "sds": [0.193, 0.314, 0.275, 0.436, 0.145],
    "slack": 0.003,
}


RHO = 0.6


def pair(x, rho=RHO):
    """Two unit normals with the correlation ``rho``."""
    return -(x[0] ** 2 - 2 * rho * x[0] * x[1] + x[1] ** 2) / (2 * (1 - rho**2))


def pair_grad(x, rho=RHO):
    return (rho * x[::-1] - x) / (1 - rho**2)
