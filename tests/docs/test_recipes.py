"""The functions of the page of recipes, against references that owe nothing to `ars`.

Each reference states the model in its textbook form. A chain with slightly wrong draws must fail.
"""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import special, stats

import ars
from tests.support.mcmc import grid_moments, moment_failures

PAGE = Path(__file__).parents[2] / "docs/guide/recipes.md"

pytestmark = pytest.mark.skipif(not ars.compiled, reason="takes minutes when interpreted")


@pytest.fixture(scope="module")
def recipes():
    """The page's imports and functions, without its calls of them."""
    code = "".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S))
    tree, names = ast.parse(code), {}
    kinds = ast.Import, ast.ImportFrom, ast.FunctionDef
    tree.body = [node for node in tree.body if isinstance(node, kinds)]
    exec(compile(tree, PAGE, "exec"), names)
    return names


def assert_matches(path, reference, shift):
    """``shift`` is an error, in posterior SDs, that must be noticed."""
    assert not moment_failures(path, **reference)
    assert moment_failures(path + shift * np.array(reference["sds"]), **reference)


def test_horseshoe(recipes):
    rng = default_rng(1)
    design = np.repeat([[1.0, 1], [1, -1], [0, 1]], 12, axis=0)
    successes = np.array([10, 8, 7])
    y = np.concatenate([np.arange(12) < count for count in successes])
    path = recipes["horseshoe"](design, y, 12_000, rng)[500:]

    # Importance sampling from the prior, whose own error is under 0.002.
    scales = np.abs(rng.standard_cauchy((3, 1_000_000)))
    beta = scales[0] * scales[1:] * rng.normal(size=(2, 1_000_000))
    eta = design[::12] @ beta
    log_likelihood = successes @ special.log_expit(eta) + (12 - successes) @ special.log_expit(-eta)
    assert_matches(path, grid_moments(log_likelihood, *beta) | {"slack": 0.002}, 0.2)


def test_disease_map(recipes):
    cases, expected = [2, 9, 14, 5], [5.0, 7.0, 8.0, 6.0]
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    fit = recipes["disease_map"](cases, expected, edges, 3000, default_rng(1))
    path = np.dstack([fit["coefficients"], np.log(fit["t"])]).reshape(-1, 5)

    # Given the risks, the precision is gamma, so it can be integrated out.
    risks = np.meshgrid(*[np.linspace(-2.6, 1.8, 30)] * 4, sparse=True)
    shape, rate = 2 + 3 / 2, 1 / 2 + sum((risks[i] - risks[j]) ** 2 for i, j in edges) / 2
    log_density = -shape * np.log(rate)
    for count, mean, risk in zip(cases, expected, risks, strict=True):
        log_density = log_density + stats.poisson.logpmf(count, mean * np.exp(risk))
    reference = grid_moments(log_density, *risks, special.digamma(shape) - np.log(rate))
    reference["sds"][-1] = np.sqrt(reference["sds"][-1] ** 2 + special.polygamma(1, shape))
    assert_matches(path, reference, 0.1)


def test_ordinal(recipes):
    rng = default_rng(1)
    x = np.repeat([-1.0, 0.0, 1.0], 20)
    y = np.digitize(x + rng.logistic(size=60), [-1, 1])
    path = recipes["ordinal"](x[:, None], y, 2000, rng)

    slope, first, gap = np.mgrid[-1.5:4:36j, -4:1.5:36j, 0.1:5:36j]
    log_density = stats.norm(0, 5).logpdf([slope, first, first + gap]).sum(axis=0)
    for value, category in zip(x, y, strict=True):
        below = [0, *special.expit([first - slope * value, first + gap - slope * value]), 1]
        log_density += np.log(below[category + 1] - below[category])
    assert_matches(path, grid_moments(log_density, slope, first, first + gap), 0.2)


def test_cox(recipes):
    rng = default_rng(1)
    design = rng.normal(size=(40, 2))
    time = np.ceil(4 * rng.exponential(np.exp(-design @ [1.0, -0.5])))  # with many ties
    seen = rng.random(40) < 0.75
    path = recipes["cox"](design, time, seen, 2000, rng)

    beta = np.stack(np.mgrid[-2:4:61j, -3:3:61j], axis=-1)
    hazards = np.exp(beta @ design.T)
    log_density = stats.norm(0, 5).logpdf(beta).sum(axis=-1)
    for row in np.flatnonzero(seen):
        log_density += np.log(hazards[..., row] / hazards[..., time >= time[row]].sum(axis=-1))
    assert_matches(path, grid_moments(log_density, *np.moveaxis(beta, -1, 0)), 0.2)
