"""The same source, compiled and interpreted. Another process interprets it, without Cython."""

import math
import os
import pickle
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.random import default_rng

import ars

ROOT = Path(__file__).parents[2]
DATA = default_rng(0).normal(size=(40, 3))
COUNTS = default_rng(0).poisson(2.0, 40).astype(float)


def gamma(x, shape=3.0):
    return (shape - 1) * np.log(x) - x


def gamma_slope(x, shape=3.0):
    return (shape - 1) / x - 1


def beta(x):
    return -0.5 * np.log(x) + 2 * np.log1p(-x)


def student(x):
    return -2 * np.log1p(x * x / 3)


def discrete_normal(k):
    return -((k - 3.3) ** 2) / 19


def joint(x):
    return -(x @ x) / 2 - 0.6 * x[0] * x[1] - math.log(math.cosh(x[0] - 0.3))


POSITIVE = {"domain": (0, None)}
# name: (logpdf, a guess, keywords), for every call that takes them
TARGETS = {
    "secants": (gamma, 1.3, POSITIVE),
    "tangents": (gamma, 1.3, POSITIVE | {"dlogpdf": gamma_slope}),
    "differences": (gamma, 1.3, POSITIVE | {"dlogpdf": "finite-difference"}),
    "formula": ("a*x - 7*log(1 + exp(x))", 0.3, {"args": (2.5,)}),
    "log-scale": (gamma, 1.3, POSITIVE | {"method": "log-scale", "args": (0.4,)}),
    "unconstrained": (beta, 0.3, {"domain": (0, 1), "method": "unconstrained"}),
    "heavy-tailed": (student, 0.3, {"method": "heavy-tailed"}),
    "integer": (discrete_normal, 2, {"integer": True}),
}
SUM = ars.Formula("sum(y*z*x - exp(z*x))", params=("y", "z"))
ONE_DENSITY = TARGETS | {
    "sum": (SUM, None, {"args": (COUNTS, DATA[:, 0])}),
    "interval": ("log(exp(-x^2) + exp(-(x - 4)^2)/3)", None, {"method": "interval"}),
    "auto": (student, None, {"method": "auto"}),
}


def sampler(name):
    logpdf, _, keywords = ONE_DENSITY[name]
    return ars.AdaptiveRejectionSampler(logpdf, rng=1, **keywords)


def use(sampler):
    """Single draws, a few, enough for a table, and what the sampler then reports."""
    draws = [sampler.sample() for _ in range(5)], sampler.sample(30), sampler.sample(5000)
    envelope, stats = sampler.envelope, sampler.stats
    facts = envelope.log_upper_mass, envelope.log_lower_mass, stats.proposed, stats.evaluations
    return np.concatenate([*draws, facts, sampler.log_normalizer(1e-2)])


def used_sampler(name):
    found = sampler(name)
    found.sample(3000), found.sample()
    return found


def draws(name):
    (logpdf, guess, keywords), rng = TARGETS[name], default_rng(1)
    return [ars.draw(logpdf, guess, rng=rng, **keywords) for _ in range(100)]


def batch(name):
    logpdf, guess, keywords = TARGETS[name]
    return ars.draw_batch(logpdf, np.full(100, guess), rng=1, **keywords)


def jit_draws():
    from numba import njit

    from ars import jit

    logpdf, slope, heavy, whole = map(njit, (gamma, gamma_slope, student, discrete_normal))

    @njit
    def loop(rng):
        out = np.empty((50, 4))
        for row in out:
            row[0] = jit.draw(logpdf, slope, 1.3, None, (0.0, None), (3.0,), rng)
            row[1] = jit.draw(heavy, None, 0.3, None, None, (), rng, "heavy-tailed")
            row[2] = jit.draw(whole, None, 2.0, None, None, (), rng, "log-concave", True)
            row[3] = jit.slice_step(heavy, row[1], 1.0, None, (), rng)
        return out

    return loop(default_rng(1))


def regression(loglik):
    model = ars.Regression(loglik, DATA, args=(COUNTS,), prior="-x^2/2")
    return np.append(model.sample(10, burn=5, rng=1), model.sweep(np.zeros(3), rng=1))


def distribution():
    law = ars.distribution(gamma, **POSITIVE)
    return np.append(law.rvs(100, random_state=1), law.cdf([0.5, 3.0]))


# Chains are short, since each step may multiply a difference in rounding.
RUNS = {
    **{f"sampler, {name}": lambda name=name: use(sampler(name)) for name in ONE_DENSITY},
    **{f"draw, {name}": lambda name=name: draws(name) for name in TARGETS},
    **{f"draw_batch, {name}": lambda name=name: batch(name) for name in TARGETS},
    "sample": lambda: ars.sample(gamma, 100, rng=1, **POSITIVE),
    "slice_step": lambda: [ars.slice_step(student, 0.3, rng=seed) for seed in range(50)],
    "slice_step, rows": lambda: ars.slice_step(student, DATA[:, 0], rng=1),
    "gibbs": lambda: ars.gibbs(joint, [0.1, 0.2], 10, rng=1, method=["log-concave", "slice"]),
    "gibbs, learning": lambda: ars.gibbs(joint, [0.1, 0.2], 5, burn=20, rng=1, directions="learn"),
    "Regression, formula": lambda: regression("y*x - exp(x)"),
    "Regression, function": lambda: regression(lambda x, y: y * x - np.exp(x)),
    "RejectionSampler": lambda: ars.RejectionSampler("-x^2", ars.Box(-1, 1), rng=1).sample(100),
    "distribution": distribution,
    **({"jit": jit_draws} if find_spec("numba") else {}),
}


def other_process():
    """Read samplers; write what each run and each of those gives, and samplers to go back."""
    received = pickle.load(sys.stdin.buffer)
    answer = {
        "compiled": ars.compiled,
        "runs": {name: run() for name, run in RUNS.items()},
        "resumed": {name: use(each) for name, each in received.items()},
        "samplers": {name: pickle.dumps(used_sampler(name)) for name in ONE_DENSITY},
    }
    answer["ends"] = {name: use(pickle.loads(data)) for name, data in answer["samplers"].items()}
    pickle.dump(answer, sys.stdout.buffer)


def python(code, data=b"", **variables):
    command = [sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(
        command, input=data, capture_output=True, cwd=ROOT, env=os.environ | variables
    )
    assert done.returncode == 0, done.stderr.decode()
    return done


@pytest.fixture(scope="module")
def interpreted():
    if not ars.compiled:
        pytest.skip("there is no compiled core to compare with")
    code = (
        "import sys; sys.modules['cython'] = sys.modules['Cython'] = None\n"
        "from tests.core.test_interpreted import other_process; other_process()"
    )
    sent = pickle.dumps({name: used_sampler(name) for name in ONE_DENSITY})
    done = python(code, sent, ARS_INTERPRETED="1")
    return pickle.loads(done.stdout) | {"log": done.stderr.decode()}


def assert_same(found, expected):
    assert np.asarray(found).dtype == np.asarray(expected).dtype
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8, equal_nan=False)


@pytest.mark.parametrize("name", RUNS)
def test_the_draws_are_the_same(name, interpreted):
    assert_same(RUNS[name](), interpreted["runs"][name])


@pytest.mark.parametrize("name", ONE_DENSITY)
def test_a_pickled_sampler_goes_on_in_the_other_mode(name, interpreted):
    assert_same(interpreted["resumed"][name], use(used_sampler(name)))
    assert_same(use(pickle.loads(interpreted["samplers"][name])), interpreted["ends"][name])


def test_the_interpreted_core_says_so_once(interpreted):
    assert interpreted["compiled"] is False
    [message] = interpreted["log"].splitlines()
    assert "runs interpreted" in message
    assert "Install a C compiler" in message


@pytest.mark.skipif(not ars.compiled, reason="there is no compiled core")
def test_the_compiled_core_is_silent_and_loads_no_cython():
    code = (
        "import sys, ars; ars.sample('-x^2', 100), ars.draw(lambda x: -x * x)\n"
        "print(ars.compiled, {'cython', 'Cython'} & set(sys.modules))"
    )
    done = python(code)
    assert (done.stdout.split(), done.stderr) == ([b"True", b"set()"], b"")
