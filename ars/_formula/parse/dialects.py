"""The names that R, MATLAB, Mathematica and SciPy give to functions, and their false friends."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable

from ars._formula.parse.functions import FUNCTIONS, Function, divide, multiply
from ars._formula.tree import NAN, ONE, ZERO, Node, apply, equal, less, where

# Print leaves out the brackets of these.
ELEMENTARY = frozenset("ln log log2 log10 exp sqrt abs sin cos tan sinh cosh tanh".split())  # noqa: SIM905
_SYNONYMS = {
    "log": "loge logb",
    "abs": "absolute",
    "max": "pmax",
    "min": "pmin",
    "sign": "sgn",
    "csc": "cosec",
    "sum": "total",
    "expit": "logisticsigmoid invlogit inv_logit",
    "logit": "qlogis",
    "softplus": "log1pexp log1p_exp",
    "betaln": "lbeta",
    "binomial": "binom choose comb nchoosek",
    "factorial": "fact",
}
# In another case these are other functions, or take their arguments in another order.
_CASE_MATTERS = re.compile(r"phi|[φγ]|ei|[ijk]v|bessel.|gammaincc?")
_LAW_KEYWORDS = {
    **dict.fromkeys(("mean", "mu", "location", "loc"), "loc"),
    **dict.fromkeys(("sd", "sigma", "scale"), "scale"),
    **{"log": "log", "log.p": "log", "lower.tail": "lower"},
}


def _call(name: str, *args: Node) -> Node:
    return FUNCTIONS[name].build(*args)


def _flag(node: Node) -> bool:
    if node is not ONE and node is not ZERO:
        raise ValueError("log and lower.tail must be TRUE or FALSE")
    return node is ONE


def _law(standard: Callable[[Node], Node], kind: str, flags: tuple[str, ...] = ()) -> Function:
    """Return a function of a symmetric law, named by ``kind`` as in ``scipy.stats``."""
    order = ("x", "loc", "scale", *flags)

    def build(*args: Node, **named: Node) -> Node:
        given = dict(zip(order, args, strict=False)) | named
        z = given["x"] - given["loc"] if "loc" in given else given["x"]
        z = z if _flag(given.get("lower", ZERO if "sf" in kind else ONE)) else -z
        value = standard(z)
        if "scale" in given:
            scale = given["scale"]
            value = standard(z / scale) / scale if "pdf" in kind else standard(z / scale)
        if _flag(given.get("log", ZERO)) or "log" in kind:
            value = apply("log", value)
        return where(less(0, given["scale"]), value, NAN) if "scale" in given else value

    keywords = {key: word for key, word in _LAW_KEYWORDS.items() if word in order}
    return Function(build, 1, len(order), order, keywords)


def _laws() -> dict[str, Function]:
    table = {}
    for in_r, in_scipy, pdf, cdf in (
        (
            "norm",
            "norm",
            lambda z: apply("exp", -apply("pow", z, 2) / 2) / math.sqrt(math.tau),
            "Phi",
        ),
        ("logis", "logistic", lambda z: apply("expit", z) * apply("expit", -z), "expit"),
    ):
        table[f"d{in_r}"] = _law(pdf, "pdf", ("log",))
        table[f"p{in_r}"] = _law(FUNCTIONS[cdf].build, "cdf", ("lower", "log"))
        for kind in "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf":
            table[f"{in_scipy}.{kind}"] = _law(pdf if "pdf" in kind else FUNCTIONS[cdf].build, kind)
    return table | {"normpdf": table["norm.pdf"], "normcdf": table["norm.cdf"]}


def _unless_zero(name: str) -> Function:
    return Function(lambda a, u: where(equal(a, 0), ZERO, multiply(a, apply(name, u))), 2, 2)


_POLYGAMMA = Function(lambda *us: _call("polygamma" if us[1:] else "digamma", *us), 1, 2)
_TABLE = {
    **FUNCTIONS,
    **{word: FUNCTIONS[name] for name, words in _SYNONYMS.items() for word in words.split()},
    **_laws(),
    **dict.fromkeys(("where", "ifelse", "If"), Function(where, 3, 3, tests=True)),
    **dict.fromkeys(("psi", "ψ", "PolyGamma"), _POLYGAMMA),
    **{f"Bessel{kind}": FUNCTIONS[f"bessel{kind.lower()}"] for kind in "IJK"},
    "besselI": Function(lambda u, order: apply("iv", order, u), 2, 2),
    "besselJ": Function(lambda u, order: apply("jv", order, u), 2, 2),
    "besselK": Function(lambda u, order: apply("kv", order, u), 2, 2),
    "Σ": FUNCTIONS["sum"],
    "Boole": Function(lambda test: where(test, ONE, ZERO), tests=True),
    "UnitStep": Function(lambda u: _call("Heaviside", u, ONE)),
    "square": Function(lambda u: apply("pow", u, 2)),
    "exp2": Function(lambda u: apply("pow", 2, u)),
    "reciprocal": Function(lambda u: divide(ONE, u)),
    "clip": Function(lambda u, low, high: apply("min", apply("max", u, low), high), 3, 3),
    "lfactorial": Function(lambda n: apply("lgamma", n + 1)),
    "lchoose": Function(lambda n, k: apply("log", apply("abs", _call("binomial", n, k))), 2, 2),
    "xlogy": _unless_zero("log"),
    "xlog1py": _unless_zero("log1p"),
    "Piecewise": Function(where),  # it has a grammar of its own
}
_IN_MATHEMATICA = {
    "Log": Function(lambda *us: _call("log", *reversed(us)), 1, 2),
    "Gamma": Function(lambda *us: _call("uppergamma" if us[1:] else "gamma", *us), 1, 2),
}


def lookup(name: str, square: bool = False) -> Function | None:
    """Return the function called ``name``; ``square`` says that square brackets follow it."""
    if square and name in _IN_MATHEMATICA:
        return _IN_MATHEMATICA[name]
    lower = name.lower()
    return _TABLE.get(name) or (None if _CASE_MATTERS.fullmatch(lower) else _TABLE.get(lower))


def misspelt(name: str) -> str | None:
    """Return the function from which ``name`` differs by a swap or a doubling of letters.

    Any other likeness, as of ``qnorm`` to ``pnorm``, is more often that of another function.
    """
    name = name[:30]
    for at, letter in enumerate(name):
        head, tail = name[:at], name[at + 1 :]
        slips = [head + tail[:1] + letter + tail[1:], head + 2 * letter + tail]
        for slip in [*slips, head + tail] if tail[:1] == letter else slips:
            if letter.isalpha() and lookup(slip):
                return slip
    return None


@functools.lru_cache(1)
def _is_matlab(text: str) -> bool:
    return re.search(r"\D\.[*/^]|@\(", text) is not None


def false_friend(text: str, name: str, count: int, square: bool) -> tuple[str, str] | None:
    """Return the problem and the remedy if this call means one thing here and another there."""
    module, _, short = name.rpartition(".")
    if count == 1:
        if name == "LOG" and "LN(" in text:
            return "beside LN, LOG may be to base 10", "Write log10 or ln."
    elif short in ("Log", "LOG") and not square:
        return "languages differ on where the base goes", "Write log(x, base)."
    elif module and short in ("max", "min"):
        return f"the second argument of {name} is an axis", f"Write {short}(a, b)."
    elif module in ("np", "numpy") and short == "log":
        return f"{name} takes no base", "Write log(x, base)."
    elif name == "gammainc" and _is_matlab(text):
        advice = "Write special.gammainc(shape, x)."
        return "MATLAB and SciPy give the arguments of gammainc in opposite orders", advice
    return None
