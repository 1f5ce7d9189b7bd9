"""The names that R, MATLAB, Mathematica and SciPy give to functions, and their false friends."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable

from ars._formula.parse.functions import FUNCTIONS, Builtin, divide, multiply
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
_KEYWORDS = {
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


def _shifted(standard: Callable[[Node], Node], kind: str, flags: tuple[str, ...] = ()) -> Builtin:
    """Return a function of a symmetric distribution with a location and a scale.

    ``kind`` names it as ``scipy.stats`` does, and ``flags`` are R's further arguments.
    """
    order = ("x", "loc", "scale", *flags)

    def build(*args: Node, **named: Node) -> Node:
        given = dict(zip(order, args, strict=False)) | named
        z = given["x"] - given["loc"] if "loc" in given else given["x"]
        is_lower_tail = _flag(given["lower"]) if "lower" in given else "sf" not in kind
        if not is_lower_tail:
            z = -z
        value = standard(z)
        if "scale" in given:
            scale = given["scale"]
            value = standard(z / scale) / scale if "pdf" in kind else standard(z / scale)
        if _flag(given.get("log", ZERO)) or "log" in kind:
            value = apply("log", value)
        return where(less(0, given["scale"]), value, NAN) if "scale" in given else value

    keywords = {key: word for key, word in _KEYWORDS.items() if word in order}
    return Builtin(build, 1, len(order), order, keywords)


def _normal_pdf(z: Node) -> Node:
    return apply("exp", -apply("pow", z, 2) / 2) / math.sqrt(math.tau)


def _logistic_pdf(z: Node) -> Node:
    return apply("expit", z) * apply("expit", -z)


def _distribution_functions() -> dict[str, Builtin]:
    table = {}
    for in_r, in_scipy, pdf, cdf in (
        ("norm", "norm", _normal_pdf, FUNCTIONS["Phi"].build),
        ("logis", "logistic", _logistic_pdf, FUNCTIONS["expit"].build),
    ):
        table[f"d{in_r}"] = _shifted(pdf, "pdf", ("log",))
        table[f"p{in_r}"] = _shifted(cdf, "cdf", ("lower", "log"))
        for kind in "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf":
            table[f"{in_scipy}.{kind}"] = _shifted(pdf if "pdf" in kind else cdf, kind)
    return table | {"normpdf": table["norm.pdf"], "normcdf": table["norm.cdf"]}


def _unless_zero(name: str) -> Builtin:
    return Builtin(lambda a, u: where(equal(a, 0), ZERO, multiply(a, apply(name, u))), 2, 2)


_POLYGAMMA = Builtin(lambda *us: _call("polygamma" if us[1:] else "digamma", *us), 1, 2)
_TABLE = {
    **FUNCTIONS,
    **{word: FUNCTIONS[name] for name, words in _SYNONYMS.items() for word in words.split()},
    **_distribution_functions(),
    **dict.fromkeys(("where", "ifelse", "If"), Builtin(where, 3, 3, takes_condition=True)),
    **dict.fromkeys(("psi", "ψ", "PolyGamma"), _POLYGAMMA),
    **{f"Bessel{kind}": FUNCTIONS[f"bessel{kind.lower()}"] for kind in "IJK"},
    "besselI": Builtin(lambda u, order: apply("iv", order, u), 2, 2),
    "besselJ": Builtin(lambda u, order: apply("jv", order, u), 2, 2),
    "besselK": Builtin(lambda u, order: apply("kv", order, u), 2, 2),
    "Σ": FUNCTIONS["sum"],
    "Boole": Builtin(lambda test: where(test, ONE, ZERO), takes_condition=True),
    "UnitStep": Builtin(lambda u: _call("Heaviside", u, ONE)),
    "square": Builtin(lambda u: apply("pow", u, 2)),
    "exp2": Builtin(lambda u: apply("pow", 2, u)),
    "reciprocal": Builtin(lambda u: divide(ONE, u)),
    "clip": Builtin(lambda u, low, high: apply("min", apply("max", u, low), high), 3, 3),
    "lfactorial": Builtin(lambda n: apply("lgamma", n + 1)),
    "lchoose": Builtin(lambda n, k: apply("log", apply("abs", _call("binomial", n, k))), 2, 2),
    "xlogy": _unless_zero("log"),
    "xlog1py": _unless_zero("log1p"),
    "Piecewise": Builtin(where),  # it has a grammar of its own
}
_IN_MATHEMATICA = {
    "Log": Builtin(lambda *us: _call("log", *reversed(us)), 1, 2),
    "Gamma": Builtin(lambda *us: _call("uppergamma" if us[1:] else "gamma", *us), 1, 2),
}


def lookup(name: str, square: bool = False) -> Builtin | None:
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
        spellings = [head + tail[:1] + letter + tail[1:], head + 2 * letter + tail]
        if tail[:1] == letter:
            spellings.append(head + tail)
        for spelling in spellings:
            if letter.isalpha() and lookup(spelling):
                return spelling
    return None


@functools.lru_cache(1)
def _has_matlab_operator(text: str) -> bool:
    return re.search(r"\D\.[*/^]|@\(", text) is not None


@functools.lru_cache(1)
def may_be_matlab(text: str) -> bool:
    """Whether anything in ``text`` hints at MATLAB: enough for a warning, but not for a refusal."""
    hint = re.search(r"\.\^|~=|@\s+\(|\b(?:normpdf|normcdf|nchoosek)\b", text)
    return hint is not None or _has_matlab_operator(text)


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
    elif name == "gammainc" and _has_matlab_operator(text):
        advice = "Write special.gammainc(shape, x)."
        return "MATLAB and SciPy give the arguments of gammainc in opposite orders", advice
    return None
