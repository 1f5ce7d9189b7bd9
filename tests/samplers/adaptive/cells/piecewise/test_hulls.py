"""Generated mixtures, tables and step functions lie between the squeeze and the envelope."""

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ars
from tests.support.shapes import mass_outside

fewer = settings(max_examples=settings().max_examples // 5)
KERNELS = {
    "normal": lambda z: np.exp(-z * z / 2),
    "Laplace": lambda z: np.exp(-np.abs(z)),
    "Student": lambda z: (1 + z * z / 5) ** -3,
    "parabola": lambda z: np.maximum(1 - z * z, 0),
    "exponential": lambda z: np.where(z > 0, np.exp(-np.abs(z)), 0),
}


def magnitudes(least, most):
    return st.floats(least, most).map(lambda power: 10.0**power)


heights = st.one_of(st.just(0.0), magnitudes(-4, 1))
components = st.tuples(
    st.sampled_from(list(KERNELS)), magnitudes(-3, 0), st.floats(-20, 20), magnitudes(-1, 1)
)
rows = st.lists(st.tuples(magnitudes(-1, 0.5), heights), min_size=2, max_size=25)


def assert_enclosed(pdf, span, domain=None, integer=False):
    sampler = ars.AdaptiveRejectionSampler(
        ars.from_pdf(pdf), domain=domain, method="piecewise", integer=integer
    )
    assert sampler.envelope.squeeze_ratio > 0.99
    assert mass_outside(sampler, pdf, span, integer, parts=8) < 1e-7
    # Where draws fall, the hulls hold point by point.
    x, envelope = sampler.envelope.ppf(np.linspace(1e-4, 1 - 1e-4, 5001)), sampler.envelope
    density = pdf(x)
    assert np.all(np.exp(envelope.lower(x)) <= density * (1 + 1e-9))
    assert np.all(density <= np.exp(envelope.upper(x)) * (1 + 1e-9))


@fewer
@given(st.lists(components, min_size=1, max_size=6), magnitudes(-3, 3))
def test_a_mixture(parts, unit):
    def pdf(x):
        return sum(w * KERNELS[kind]((x / unit - at) / width) for kind, w, at, width in parts)

    assert_enclosed(pdf, (-300 * unit, 300 * unit))


@fewer
@given(rows, st.floats(-30, 30), st.booleans())
def test_a_table(table, start, has_domain):
    steps, values = np.array(table).T
    assume(values.any())
    knots = start + np.cumsum(steps)
    span = knots[0], knots[-1]
    assert_enclosed(lambda x: np.interp(x, knots, values, 0, 0), span, span if has_domain else None)


@fewer
@given(rows, st.floats(-30, 30), st.booleans())
def test_a_step_function(table, start, has_domain):
    widths, values = np.array(table).T
    assume(values.any())
    edges, padded = start + np.append(0, np.cumsum(widths)), np.pad(values, 1)
    span = edges[0], edges[-1]
    assert_enclosed(lambda x: padded[np.searchsorted(edges, x)], span, span if has_domain else None)


@fewer
@given(st.lists(heights, min_size=1, max_size=60), st.integers(-400, 400), st.integers(1, 40))
def test_a_mass_function(values, start, repeats):
    assume(any(values))
    padded = np.pad(np.repeat(values, repeats), 1)
    last = len(padded) - 1

    def pmf(k):
        return padded[np.clip(k - start, 0, last).astype(int)]

    assert_enclosed(pmf, (start, start + last), integer=True)
