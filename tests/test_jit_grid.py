"""The grid of targets on compiled first draws, against their laws and against `ars.draw`.

Compiling dominates the time, so the whole grid sits behind one function that takes a case number.
"""

import inspect
import math
import re

import numpy as np
import pytest
from scipy import special

import ars
from tests.cases import EXACT, LIKELIHOOD, REFUSED, SLOPES
from tests.gof import assert_exact, assert_rejected

numba = pytest.importorskip("numba")

import ars.jit  # noqa: E402

CASES = EXACT | {"likelihood": LIKELIHOOD}
CASES |= {f"refused: {name}": case for name, (case, _, _) in REFUSED.items() if name != "text"}
NUMBER = {name: number for number, name in enumerate(CASES)}

# (x0, scale); NaN stands for None. The last ones make more points than a hull keeps.
GUESSES = np.array(
    [
        (np.nan, np.nan),
        (0.5, 0.3),
        (-7.0, 1e-6),
        (40.0, 1e6),
        (1e12, 1.0),
        (-1e100, 1e-100),
        (1e300, 1e300),
    ]
)

numba.extending.overload(special.gammaln, strict=False)(lambda x: lambda x: math.lgamma(x))
numba.extending.overload(special.expit, strict=False)(lambda x: lambda x: 1 / (1 + np.exp(-x)))
_REGISTERED = set()


def _register(function):
    """Let Numba compile ``function`` and the Python functions that it calls."""
    if inspect.isfunction(function) and function not in _REGISTERED:
        _REGISTERED.add(function)
        numba.extending.register_jitable(no_cfunc_wrapper=True)(function)
        used = inspect.getclosurevars(function)
        for inner in (used.nonlocals | used.globals).values():
            _register(inner)
    return function


def _switch(functions):
    """Compile ``f(x, k)``, which is ``functions[k](x)``."""
    space = {f"f{k}": _register(function) for k, function in enumerate(functions)} | {"np": np}
    # Adding 0.0 turns the array that np.where returns into a float.
    lines = [f" if k == {k}: return f{k}(x) + 0.0" for k in range(len(functions))]
    exec("\n".join(["def switch(x, k):", *lines, " return np.nan"]), space)
    return numba.njit(space["switch"])


LOGPDF = _switch([case.logpdf for case in CASES.values()])
DERIVATIVE = _switch([case.derivative for case in CASES.values()])


def _loop(slopes, number, domain, guesses, count, rng):
    out = np.empty(count)
    for i in range(count):
        guess, spread = guesses[i % len(guesses)]
        x0, scale = None if np.isnan(guess) else guess, None if np.isnan(spread) else spread
        if slopes == 0:
            out[i] = ars.jit.draw(LOGPDF, DERIVATIVE, x0, scale, domain, (number,), rng)
        elif slopes == 1:
            out[i] = ars.jit.draw(LOGPDF, None, x0, scale, domain, (number,), rng)
        else:
            out[i] = ars.jit.draw(LOGPDF, "finite-difference", x0, scale, domain, (number,), rng)
    return out


_compiled_loop = numba.njit(_loop)


def first_draws(name, slopes, count, guesses=GUESSES, loop=_compiled_loop):
    lower, upper = CASES[name].domain or (None, None)
    domain = float(-np.inf if lower is None else lower), float(np.inf if upper is None else upper)
    rng = np.random.default_rng([NUMBER[name], SLOPES.index(slopes)])
    return loop(SLOPES.index(slopes), NUMBER[name], domain, guesses, count, rng)


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_first_draws_are_exact(name, slopes):
    assert_exact(first_draws(name, slopes, 5000, GUESSES[:4]), EXACT[name].cdf)


@pytest.mark.slow
@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_many_first_draws_are_exact(name, slopes):
    assert_exact(first_draws(name, slopes, 1_000_000, GUESSES[:4]), EXACT[name].cdf)
    assert_exact(first_draws(name, slopes, 3000, GUESSES[4:]), EXACT[name].cdf)


def test_a_noisy_likelihood():
    assert_exact(first_draws("likelihood", "secant", 300, np.array([(3, 0.01)])), LIKELIHOOD.cdf)


def test_the_check_sees_a_slightly_wrong_law():
    draws = first_draws("normal", "derivative", 200_000, GUESSES[:2])
    assert_exact(draws, EXACT["normal"].cdf)
    assert_rejected(draws * 1.02, EXACT["normal"].cdf)


def assert_as_interpreted(name, slopes, count, guesses):
    compiled = first_draws(name, slopes, count, guesses)
    interpreted = first_draws(name, slopes, count, guesses, _loop)
    np.testing.assert_allclose(compiled, interpreted, rtol=0, atol=1e-6 * interpreted.std())


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", EXACT)
def test_the_same_draws_as_the_interpreter(name, slopes):
    assert_as_interpreted(name, slopes, 12, GUESSES[:4])


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("normal", "domain forgotten") else pytest.mark.slow)
        for name in EXACT
    ],
)
def test_the_same_draws_from_absurd_guesses(name, slopes):
    assert_as_interpreted(name, slopes, 3, GUESSES[4:])


# Only the tail probe, which a single draw leaves out, reaches the second mode.
@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("name", sorted(set(REFUSED) - {"text", "distant mixture"}))
def test_the_same_refusal_as_the_interpreter(name, slopes):
    _, kind, words = REFUSED[name]
    errors = []
    for loop in _compiled_loop, _loop:
        with pytest.raises(kind) as caught:
            first_draws(f"refused: {name}", slopes, 20_000, GUESSES[:2], loop)
        errors.append(caught.value)
    compiled, interpreted = errors
    assert re.search(words, str(compiled))
    assert (type(compiled), str(compiled)) == (type(interpreted), str(interpreted))
    assert vars(compiled).keys() == vars(interpreted).keys()
    np.testing.assert_allclose(compiled.points, interpreted.points)
    np.testing.assert_allclose(compiled.values, interpreted.values)
