"""Hypothesis strategies for concave functions, and for points in their domains."""

import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from scipy import special

# name: (term, derivative), each of t = z - centre and concave in it
TERMS = {
    "quadratic": (lambda t: -t * t, lambda t: -2 * t),
    "absolute": (lambda t: -np.abs(t), lambda t: -np.sign(t)),
    "softplus": (lambda t: -np.logaddexp(0, t), lambda t: -special.expit(t)),
    "mirrored softplus": (lambda t: -np.logaddexp(0, -t), lambda t: special.expit(-t)),
    "rising": (lambda t: t, lambda t: 0 * t + 1),
    "falling": (lambda t: -t, lambda t: 0 * t - 1),
}


@dataclass(frozen=True)
class Concave:
    """``offset + g((x - shift) / scale)``, where g is a sum of concave terms on ``ends``."""

    terms: tuple  # (name, weight, centre)
    logs: tuple  # weights of the log of the distance to each end
    ends: tuple
    shift: float
    scale: float
    offset: float

    @property
    def domain(self):
        return tuple(self.place(end) for end in self.ends)

    @property
    def cancels_far_out(self):
        """Whether a tail is a small difference of large linear terms."""
        slopes = [
            sum(weight * TERMS[name][1](z) for name, weight, _ in self.terms) for z in (-1e9, 1e9)
        ]
        return sum(weight for _, weight, _ in self.terms) > 8 * min(map(abs, slopes))

    def place(self, z):
        return self.shift + self.scale * z

    def __call__(self, x):
        z = (x - self.shift) / self.scale
        total = 0 * z + sum(weight * TERMS[name][0](z - at) for name, weight, at in self.terms)
        for weight, end in zip(self.logs, self.domain, strict=True):
            if weight:
                total = total + weight * np.log(np.abs(x - end) / self.scale)
        return total + self.offset

    def derivative(self, x):
        z = (x - self.shift) / self.scale
        total = sum(weight * TERMS[name][1](z - at) for name, weight, at in self.terms) / self.scale
        for weight, end in zip(self.logs, self.domain, strict=True):
            if weight:
                total = total + weight / (x - end)
        return total

    def dlogpdf(self, slopes):
        return self.derivative if slopes == "derivative" else slopes

    def rounding(self, x):
        """A bound on the error of computing the function and a line through it."""
        z = np.abs(x - self.shift) / self.scale + 6
        size = abs(self.offset) + np.abs(self(x)) + sum(term[1] for term in self.terms) * z
        return 2e-12 + 16 * np.finfo(float).eps * size


def powers_of_ten(least, greatest):
    return st.floats(least, greatest).map(lambda power: 10.0**power)


@st.composite
def concave_functions(draw):
    """A concave function with a finite integral."""
    lower = draw(st.just(-math.inf) | st.floats(-5, 5))
    width = powers_of_ten(-2, 2)
    upper = draw(st.just(math.inf) | width.map(lambda w: max(lower, -5) + w))
    term = st.tuples(st.sampled_from(sorted(TERMS)), powers_of_ten(-2, 2), st.floats(-5, 5))
    terms = draw(st.lists(term, max_size=4))
    log = st.just(0.0) | powers_of_ten(-2, 2)
    logs = tuple(draw(log) if math.isfinite(end) else 0.0 for end in (lower, upper))
    if not math.isfinite(upper - lower) and all(name != "quadratic" for name, _, _ in terms):
        pull = sum(weight for name, weight, _ in terms if name in ("rising", "falling"))
        terms.append(("absolute", pull + draw(powers_of_ten(-1, 1)), draw(st.floats(-5, 5))))
    scale = draw(powers_of_ten(-8, 8))
    shift = scale * draw(st.just(0.0) | st.floats(-1e4, 1e4))
    offset = draw(st.just(0.0) | st.floats(-1e9, 1e9))
    return Concave(tuple(terms), logs, (lower, upper), shift, scale, offset)


@st.composite
def points_in(draw, function, min_size=1):
    """Points of the function's domain, unsorted, some of them repeated or nearly so."""
    lower, upper = function.ends
    low, high = max(lower, -30), min(upper, max(lower, 0) + 30)
    shares = draw(st.lists(st.floats(1e-6, 1 - 1e-6), min_size=min_size, max_size=8))
    nudges = draw(st.lists(st.just(0.0) | powers_of_ten(-17, -7), max_size=len(shares)))
    shares += [share + nudge for share, nudge in zip(shares, nudges, strict=False)]
    return [function.place(low + share * (high - low)) for share in shares]


@st.composite
def functions_with_points(draw, min_size=1):
    function = draw(concave_functions())
    return function, draw(points_in(function, min_size))
