"""Random formulas, their values by mpmath, and a watch on SymPy. Nothing shares code with ars."""

import re
import sys

import mpmath
from hypothesis import strategies as st

mp = mpmath.mp.clone()
mp.dps = 120


class Undefined(ArithmeticError):
    pass


class TooLarge(ArithmeticError):
    pass


def _real(function, limit=1e5):
    def checked(*args):
        if any(abs(arg) > limit for arg in args):
            raise TooLarge
        value = function(*args)
        if mp.im(value) != 0:
            raise Undefined
        return mp.re(value)

    return checked


_SAME = "exp expm1 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc erfi gamma"
_MORE = "factorial binomial beta digamma besseli besselk besselj zeta sech csch coth cot sec csc"
NAMES = {
    **{name: _real(getattr(mp, name)) for name in f"{_SAME} {_MORE}".split()},
    **{name: _real(getattr(mp, name), mp.inf) for name in ("log", "log1p", "log10", "sqrt")},
    "abs": abs,
    "max": max,
    "min": min,
    "sign": mp.sign,
    "pi": mp.pi,
    "pow": _real(mp.power, 1e30),
    "log2": lambda u: mp.log(u, 2),
    "Phi": _real(mp.ncdf),
    "log_ndtr": lambda u: mp.log1p(-mp.ncdf(-u)) if u > 0 else mp.log(mp.ncdf(u)),
    "erfcx": lambda u: mp.exp(u * u) * mp.erfc(u),
    "expit": _real(lambda u: 1 / (1 + mp.exp(-u))),
    "log_expit": lambda u: -mp.log1p(mp.exp(-u)),
    "logit": lambda u: mp.log(u / (1 - u)),
    "softplus": lambda u: mp.log1p(mp.exp(u)),
    "logaddexp": _real(lambda a, b: mp.log(mp.exp(a) + mp.exp(b))),
    "loggamma": mp.loggamma,
    "lgamma": lambda u: mp.log(abs(mp.gamma(u))),
    "betaln": lambda a, b: mp.log(mp.beta(a, b)),
    "trigamma": lambda u: mp.psi(1, u),
    "polygamma": lambda n, u: mp.psi(int(n), u),
    "gammainc": lambda a, u: mp.gammainc(a, 0, u, regularized=True),
    "gammaincc": lambda a, u: mp.gammainc(a, u, regularized=True),
    "lowergamma": lambda a, u: mp.gammainc(a, 0, u),
    "uppergamma": lambda a, u: mp.gammainc(a, u),
    "Ei": mp.ei,
    "i0": lambda u: mp.besseli(0, u),
    "mpf": mp.mpf,
}


def exact(text, x, **params):
    """The value of ``text``, which is the tests' own, with every number taken as a float."""
    code = re.sub(r"(?<![\w.])\d+\.?\d*(e-?\d+)?", r"mpf(float(\g<0>))", text)
    values = {name: mp.mpf(value) for name, value in {"x": x, **params}.items()}
    return eval(code, NAMES | values)


def exact_slope(text, x, **params):
    step = mp.mpf(10) ** -40 * (abs(x) or 1)
    above, below = (exact(text, mp.mpf(x) + h, **params) for h in (step, -step))
    return (above - below) / (2 * step)


_UNARY = "exp exp log log sqrt abs cosh sinh tanh erf erfc Phi expit gamma expm1 log1p sin atan -"
_BINARY = [
    *(f"({{}} {sign} {{}})" for sign in "+-**/"),
    *(f"{name}({{}}, {{}})" for name in ("max", "min", "logaddexp")),
    "({} if x < 0.4 else {})",
]
_EXPONENTS = ["2", "3", "-1", "0.5", "15", "-14", "2.5", "a", "0", "x"]


def formulas(leaves=6):
    """A strategy for text in x and a."""

    def grow(parts):
        return st.one_of(
            st.builds("{}({})".format, st.sampled_from(_UNARY.split()), parts),
            st.builds(str.format, st.sampled_from(_BINARY), parts, parts),
            st.builds("pow({}, {})".format, parts, st.sampled_from(_EXPONENTS)),
        )

    atoms = st.sampled_from(["x", "x", "x", "a", "1", "2", "0.5", "(x - 1)", "exp(-x)"])
    return st.recursive(atoms, grow, max_leaves=leaves)


def calls_into_sympy(job):
    """Count the calls of SymPy's functions while ``job`` runs."""
    modules = []
    sys.setprofile(lambda frame, event, _: modules.append(frame.f_globals.get("__name__", "")))
    try:
        job()
    finally:
        sys.setprofile(None)
    return sum(module.startswith("sympy") for module in modules)
