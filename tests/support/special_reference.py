"""Values and slopes by mpmath over the whole range of floats. Nothing shares code with ars.

At large orders and shapes mpmath's series take minutes, so integrals and recurrences stand in for
them. Every sum has a limit on its terms.
"""

import re

import mpmath

mp = mpmath.mp.clone()
LARGE_ORDER = 50
MOST_TERMS = 5000


def with_more_digits(*args):
    """A context in which terms as large as the arguments may cancel."""
    return mp.extraprec(10 + int(max(0, *map(mp.mag, args))))


def log_of_peak(log_integrand, mode, width):
    """The log of the integral of a smooth peak, by the trapezoid rule, whose error is 1e-30."""
    top, step, total = log_integrand(mode), width / 4, 1
    for side in -1, 1:
        for count in range(1, MOST_TERMS):
            term = mp.exp(log_integrand(mode + side * count * step) - top)
            total += term
            if term < 1e-35:
                break
        else:
            raise TimeoutError
    return top + mp.log(total * step)


def besseli(v, u):
    if v % 1 == 0:
        v = abs(v)  # the same, but mpmath would take a limit
    if v < LARGE_ORDER or u <= 0 or u > 100 * v * v:
        return mp.besseli(v, u, maxterms=MOST_TERMS)
    with with_more_digits(v, u):
        # Poisson's integral, with tanh(t) as its variable.
        power = 2 * v + 1
        mode = mp.asinh(2 * u / power) / 2
        log_integral = log_of_peak(
            lambda t: u * mp.tanh(t) - power * mp.log(mp.cosh(t)), mode, 1 / mp.sqrt(2 * power)
        )
        return mp.exp(v * mp.log(u / 2) - mp.loggamma(v + 0.5) + log_integral) / mp.sqrt(mp.pi)


def besselk(v, u):
    radius = mp.hypot(v, u)
    if radius < LARGE_ORDER or u <= 0 or u > 100 * (v * v + 1):
        return mp.besselk(v, u, maxterms=MOST_TERMS)
    with with_more_digits(v, u):
        log_integral = log_of_peak(lambda t: v * t - u * mp.cosh(t), mp.asinh(v / u), radius**-0.5)
        return mp.exp(log_integral) / 2


def besselj(v, u):
    if v < LARGE_ORDER or u < v or u > 100 * v * v:
        return mp.besselj(v, u, maxterms=10 * MOST_TERMS, maxprec=50_000)
    order = mp.frac(v)  # upwards from here the recurrence is stable while the order is below u
    before, value = mp.besselj(order - 1, u), mp.besselj(order, u)
    for k in range(int(v)):
        before, value = value, 2 * (order + k) / u * value - before
    return value


def gamma_tail(a, u, side):
    """The mass of a gamma distribution below ``u``, for a ``side`` of -1, or above it."""
    if u < 0:
        return mp.nan
    if (u - a) * side < 0 and a > 1:
        return 1 - gamma_tail(a, u, -side)
    if side < 0 and u < (a + 1 if a < 1000 else a / 2):
        front = mp.exp(a * mp.log(u) - u - mp.loggamma(a + 1))
        return front * mp.hyp1f1(1, a + 1, u, maxterms=MOST_TERMS)
    if a >= 1000:
        return tail_by_quadrature(a, u, side)
    upper = a * mp.e1(u) if a < 1e-50 else mp.gammainc(a, u, regularized=True)
    return upper if side > 0 else 1 - upper


def tail_by_quadrature(a, u, side):
    width = u / (abs(u - a) + mp.sqrt(a))
    with with_more_digits(a, u):
        density_at_u = mp.exp((a - 1) * mp.log(u) - u - mp.loggamma(a))

    def density(t):
        shift = side * t * width
        return mp.exp((a - 1) * mp.log1p(shift / u) - shift) if shift > -u else 0

    with mp.workdps(30 + int(mp.log10(a)) // 2):
        integral = mp.quad(density, [0, 2, 6, 20, 80], method="gauss-legendre", maxdegree=4)
    return density_at_u * width * integral


def erfc(u):
    if abs(u) < 1e10:
        return mp.erfc(u)
    return 2 if u < 0 else mp.exp(-u * u) / (u * mp.sqrt(mp.pi)) * (1 - 1 / (2 * u * u))


def normal_cdf(u):
    return erfc(-u / mp.sqrt(2)) / 2


SAME_NAME = (
    "exp expm1 log log1p sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfi"
    " gamma digamma zeta beta binomial mpf"
)
NAMES = {
    **{name: getattr(mp, name) for name in SAME_NAME.split()},
    "besseli": besseli,
    "besselj": besselj,
    "besselk": besselk,
    "betaln": lambda a, b: mp.log(mp.beta(a, b)),
    "Ei": mp.ei,
    "erfc": erfc,
    "erfcx": lambda u: mp.exp(u * u) * erfc(u),
    "expit": lambda u: 1 / (1 + mp.exp(-u)),
    "gammainc": lambda a, u: gamma_tail(a, u, -1),
    "gammaincc": lambda a, u: gamma_tail(a, u, 1),
    "i0": lambda u: besseli(0, u),
    "lgamma": lambda u: mp.re(mp.loggamma(u)),
    "log_ndtr": lambda u: mp.log1p(-normal_cdf(-u)) if u > 0 else mp.log(normal_cdf(u)),
    "logaddexp": lambda a, b: max(a, b) + mp.log1p(mp.exp(-abs(a - b))),
    "Phi": normal_cdf,
    "polygamma": lambda n, u: mp.psi(int(n), u),
    "softplus": lambda u: mp.log1p(mp.exp(u)),
}


def value_at(text, x, digits=40):
    """The value of ``text``, which is the tests' own, or NaN if it is not a real number."""
    code = re.sub(r"(?<![\w.])\d+\.?\d*(e-?\d+)?", r"mpf(float(\g<0>))", text)
    with mp.workdps(digits):
        try:
            value = eval(code, NAMES | {"x": mp.convert(x)})
        except (ZeroDivisionError, ValueError):  # a pole
            return mp.nan
    return mp.re(value) if mp.im(value) == 0 else mp.nan


def slope_at(text, x, digits=40):
    digits += 15 + max(int(mp.log10(abs(x))), 0)
    with mp.workdps(digits):
        step = mp.mpf(min(abs(x), 1)) * 1e-12
        above, below = (value_at(text, x + h, digits) for h in (step, -step))
        return (above - below) / (2 * step)
