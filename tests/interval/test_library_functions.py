"""What a proof takes on trust, measured: each function over the whole range of floats.

The slow run has ten times the points and more orders.
"""

import math

import numpy as np
import pytest

from ars import Formula
from ars._formula.tree import nodes
from ars._interval.accuracy import ACCURACY
from ars._interval.enclosure import Enclosure
from tests.support import special_reference as reference
from tests.support.special_reference import mp, value_at

# Each function of one argument, and the places where it leaves the floats or changes its method.
UNARY = {
    **dict.fromkeys(["sqrt", "sin", "cos", "tan", "tanh", "atan", "asinh", "erf"], ()),
    **dict.fromkeys(["log", "log1p", "asin", "acos", "acosh", "atanh", "zeta"], (1,)),
    **dict.fromkeys(["exp", "expm1", "sinh", "cosh", "expit", "softplus"], (709.5, 710.2, 744)),
    **dict.fromkeys(["erfc", "erfcx", "erfi"], (26.5, 26.63, 26.68, 27.1)),
    **dict.fromkeys(["Phi", "log_ndtr"], (20, 37.4, 37.7, 38.3)),
    **dict.fromkeys(["gamma", "lgamma", "digamma"], (1, 1.4616321449683623, 2, 171.6, 2.56e305)),
    "Ei": (0.3725074107813666, 40, 709.5, 712, 716, 735),
}
# The orders of the quick run, then those that the slow run adds.
BESSEL_ORDERS = (0, 0.3, 1, 29.5, 150), (1e-10, 0.5, 0.9, 2.000000001, 7, 20, 31, 51, 86, 999, 1e4)
ORDERS = {
    "besseli({}, x)": BESSEL_ORDERS,
    "besselk({}, x)": BESSEL_ORDERS,
    "besselj({}, x)": ((0, 2.5, 150), (1, 7, 30, 51, 999, 1e4)),
    "log(besseli({}, x))": ((0, 0.3, 2, 29.5, 999, 1e6), (1, 7, -4, 20, 31, 149, 1e4, 1e9, 1e12)),
    "log(besselk({}, x))": ((0, 0.3, 1, 29.5, 999, 1e6), (0.9, -2.5, 20, 31, 149, 1e4, 1e9, 1e12)),
    "gammainc({}, x)": (
        (1e-3, 2.5, 150, 1e7),
        (1e-300, 1e-10, 1, 21, 201, 3e3, 5e3, 1e5, 1e6, 1e15),
    ),
    "gammaincc({}, x)": ((1e-3, 2.5, 5e3, 1e6), (1e-300, 1e-10, 1, 21, 201, 3e3, 1e5, 1e7, 1e15)),
    "polygamma({}, x)": ((1, 2), (3, 10, 50, 170)),
    "betaln({}, x)": ((2.5,), (1e-3, 1, 150, 1e4)),
    "x**{}": ((3, -0.3), (-2, 0.1, 2.5, 1e3, 1e15)),
}
CASES = [
    *((f"{name}(x)", 1, places, 3) for name, places in UNARY.items()),
    *((text.format(v), v, (), 3) for text, (quick, _) in ORDERS.items() for v in quick),
]
SLOW_CASES = [
    *((text, order, places, 30) for text, order, places, _ in CASES),
    *((text.format(v), v, (), 30) for text, (_, more) in ORDERS.items() for v in more),
]


def points(order, places, count):
    """Floats of every size, with more where a function of this order has its features."""
    rng, v = np.random.default_rng(0), max(abs(order), 1)
    groups = [
        [5e-324, 1e-310, 1e-200, 1e-120, 2e9, 1e16, 1e300],
        10 ** rng.uniform(-323, 308, count),
        10 ** rng.uniform(-12, 18, count),
        10 ** rng.uniform(-2, 2, count),
        rng.uniform(690, 750, count),
        *([place, *(place * (1 + 1e-3 * rng.normal(size=count // 3)))] for place in places),
    ]
    if v > 1:
        overflow = 2 * math.exp(min((math.lgamma(v) - 700) / v, 700))  # of besselk
        groups += [
            overflow * np.exp(rng.uniform(-12, 12, count) / v),
            v * 10 ** rng.uniform(-2, 1, count),
            v * v * 10 ** rng.uniform(-4, 1, count),
            v + math.sqrt(v) * np.append(rng.uniform(-38, 38, count), [-5, -4.2, 5]),
        ]
    return np.unique(np.abs(np.concatenate(groups)))


def arguments(text, order, places, count):
    x = points(order, places, count)
    if "**" in text and order > 700:  # elsewhere such a power is beyond the floats
        x = np.exp(np.linspace(-760, 760, 5 * count) / order)
    if "," not in text:
        x = np.concatenate([-x[::-1], x])
    if "zeta" in text:
        x = x[(x > 1) & (x < 1e4)]  # below there is no bound; above, mpmath takes too long
    return x


def enclosure(text):
    return Enclosure(Formula(text)._program.tree, {})


def bounds(text, low, high):
    found = enclosure(text).over(low, high, order=0)
    return found.value.low[:, 0], found.value.high[:, 0]


@pytest.mark.parametrize(
    ("text", "order", "places", "count"),
    [*CASES, *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_CASES)],
    ids=[text for text, *_ in CASES] + [f"{text} in full" for text, *_ in SLOW_CASES],
)
def test_bounds_hold_and_are_close(text, order, places, count):
    x = arguments(text, order, places, count)
    truths = [value_at(text, at) for at in x]
    low, high = bounds(text, x, x)
    cell_low, cell_high = bounds(text, x[:-1], x[1:])
    assert not np.isnan([*low, *high, *cell_low, *cell_high]).any()
    values = Formula(text)(x)
    n_close = 0
    for i, truth in enumerate(truths):
        if not mp.isfinite(truth):
            continue
        slack = abs(truth) * 1e-25  # of the reference
        assert max(low[i] - truth, truth - high[i]) <= slack, x[i]
        for cell in range(max(i - 1, 0), min(i + 1, len(x) - 1)):
            assert max(cell_low[cell] - truth, truth - cell_high[cell]) <= slack, x[i]
        # A sampler judges candidates by the floats, so they must not contradict the proof.
        assert not values[i] < low[i], x[i]
        assert not values[i] > high[i], x[i]
        is_ordinary = 1e-280 < x[i] < 1e15 and 1e-280 < abs(truth) < 1e280
        if is_ordinary and not text.startswith(("polygamma", "betaln")):
            assert high[i] - low[i] < 1e-9 * max(abs(truth), 1) + 1e-13 * order, x[i]
        n_close += high[i] - low[i] < 1e-9 * max(abs(truth), 1)
    assert n_close > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "order", "places", "count"), SLOW_CASES, ids=[text for text, *_ in SLOW_CASES]
)
def test_bounds_on_slope_and_curvature_hold(text, order, places, count):
    """By the mean value theorem, divided differences lie within a cell's bounds."""
    x = arguments(text, order, places, count)
    x = x[np.abs(x) > 1e-300][::5]
    step = np.abs(x) * 1e-7 / math.sqrt(max(abs(order), 1))
    found = enclosure(text).over(x - step, x + step)
    n_checked = 0
    for i in np.flatnonzero(~found.may_be_undefined):
        with mp.workdps(40):
            a, b, c = map(mp.mpf, (x[i] - step[i], x[i], x[i] + step[i]))
            at_a, at_b, at_c = (value_at(text, at) for at in (a, b, c))
            left, right = (at_b - at_a) / (b - a), (at_c - at_b) / (c - b)
            error = 1e-24 * max(abs(at_b), "log(" in text) / (b - a)  # of the reference
            for truth, slack, bound in (
                (left, error, found.slope),
                (2 * (right - left) / (c - a), error / (b - a), found.curvature),
            ):
                if mp.isfinite(truth):
                    assert bound.low[i, 0] - slack <= truth <= bound.high[i, 0] + slack, x[i]
                    n_checked += 1
    assert n_checked > 0


def test_every_function_with_a_range_is_measured():
    programs = [Formula(text)._program for text, *_ in CASES]
    measured = {node.op for program in programs for node in nodes(program.tree + program.slope)}
    assert measured >= set(ACCURACY)


@pytest.mark.parametrize(
    ("name", "order", "u"),
    [
        *(("besseli", 60.5, u) for u in (1e-5, 40, 3000)),
        *(("besselk", 60.5, u) for u in (1e-5, 40, 3000)),
        ("besselk", 0.5, 55),
        ("besselj", 60.5, 200),
    ],
)
def test_the_references_for_large_orders_agree_with_mpmath(name, order, u):
    with mp.workdps(40):
        ours = getattr(reference, name)(mp.mpf(order), mp.mpf(u))
        assert abs(ours / getattr(mp, name)(order, u) - 1) < 1e-26


@pytest.mark.parametrize("u", [900, 1450, 1550, 4000])
def test_the_reference_for_large_shapes_agrees_with_mpmath(u):
    with mp.workdps(40):
        ends = (0, u) if u < 1500 else (u, mp.inf)
        ours = reference.gamma_tail(mp.mpf(1500), mp.mpf(u), -1 if u < 1500 else 1)
        assert abs(ours / mp.gammainc(1500, *ends, regularized=True) - 1) < 1e-20
