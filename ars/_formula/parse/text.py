"""Decide what each name in a text stands for, then have the text parsed."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ars._formula.parse import names
from ars._formula.parse.dialects import ELEMENTARY, lookup
from ars._formula.parse.functions import CONSTANTS
from ars._formula.parse.parser import is_mathematica, parse, starts_value
from ars._formula.parse.tokens import (
    MAX_LENGTH,
    NAME,
    Token,
    complaint,
    placed,
    plain_name,
    tokenize,
)
from ars._formula.tree import FALSE, TRUE, Node, number, symbol

# Other languages' constants. Unlike e and pi, they give way where a symbol is wanted.
_FOREIGN = {
    **dict.fromkeys(("Pi", "PI"), number(math.pi)),
    **dict.fromkeys(("Inf", "Infinity"), number(math.inf)),
    **{"E": number(math.e), "TRUE": TRUE, "true": TRUE, "FALSE": FALSE, "false": FALSE},
}
_RAISED_DOT = re.compile(r"(?<![\w.^])[1-9][0-9]*·(?=[0-9])(?!10[\^*⁻⁰¹²³⁴-⁹])")  # British for 2.5
_ARGS = rf"\s*+(?>{NAME})(?:\s*+[,;|]\s*+(?>{NAME}))*+\s*+"
# f(x) =, log p(x | a) ∝, f[x_] :=, y <-; then lambda x:, function(x), @(x), def f(x): return.
_HEAD = re.compile(
    rf"""\s*+(?:
        (?P<log>(?:log|ln)\b\s*+(?P<open>\()?(?=[^\W\d]\w*+\s*[(\[])|(?:log|ln)\s++(?=\w))?
        (?P<name>(?>{NAME}))\s*+(?:[(\[](?P<left>{_ARGS})[)\]])?(?(open)\))\s*+
        (?P<sign>:?=(?!=)|∝|<-(?=\s|function))
    )?\s*+(?:
        lambda\s(?P<python>{_ARGS}):
      | (?:function\s*+|[@\\])\((?P<others>{_ARGS})\)(?!\s*$)
      | def\s++\w++\((?P<defined>{_ARGS})\):\s*+return\b
    )?""",
    re.VERBOSE,
)


class ParsedText(NamedTuple):
    tree: Node
    var: str
    params: tuple[str, ...]
    places: dict[str, int]  # where each symbol first appears
    cautions: list[str]


def choose_variable(free: Sequence[str]) -> str:
    return "x" if "x" in free or not free else free[0]


def read(
    text: str, var: str | None, params: tuple[str, ...], is_density: bool, is_guess: bool
) -> ParsedText:
    """Read ``text``. ``is_guess`` says that ``params`` came from `sole_parameter`."""
    tokens, listed = _body(text, (var, *params), is_density)
    cautions = []
    if listed and var is None:
        var = next((name for name in listed if name not in params), None)
        if var != "x" and "x" in listed and not params and not re.search("[;|].*[=∝]", text):
            cautions.append(
                f"{var} is read as the variable, since it is listed first. Say which it is with"
                " ars.Formula(..., var=...)."
            )
    params = params or tuple(name for name in listed if name != var)
    declared = {*params, var} if var else {*params}
    apart = _unglued(tokens, declared)
    if var or set(_places(text, apart, declared)) - declared:  # else no variable would be left
        tokens = apart
    places = _places(text, tokens, declared)
    free = [name for name in places if name not in params]
    native = [name for name in free if not _is_foreign(text, tokens, name)]
    inferred = [*params] if is_guess else []
    if var is None:
        var = choose_variable(native or free)
        inferred.append(var)
    meanings = {name: number(value) for name, value in CONSTANTS.items()}
    for name in set(free) - {var, *native}:
        meanings[name] = _FOREIGN[name]
        del places[name]
    meanings |= {name: symbol(name) for name in (var, *params, *places)}
    _refuse_calls(text, tokens, declared - set(places))
    for name in inferred:
        # x₂ is no x², but log₂x may be a logarithm.
        if name in places and (text.startswith(name, places[name]) or name.startswith("log")):
            cautions += _check_joined_name(text, name, var, params, places)
    if dot := _RAISED_DOT.search(text):
        message = "The dot is read as a product. Write . for a decimal mark, or * for a product."
        cautions.append(placed(text, dot.end() - 1, message))
    tree, more = parse(text, tokens, meanings, declared)
    return ParsedText(tree, var, params, places, cautions + more)


def _refuse_calls(text: str, tokens: list[Token], unused: Collection[str]) -> None:
    """Refuse ``beta(x + 1)`` where beta was declared, and appears nowhere as a symbol."""
    for token, following in itertools.pairwise(tokens):
        name = token.text
        if token.kind == "name" and name in unused and following.text == "(" and lookup(name):
            problem = f"{name} is declared as a symbol but only called as a function"
            raise complaint(text, token.start, problem, f"Write {name}*(...) for a product.")


def sole_parameter(text: str) -> str | None:
    """Return the one symbol besides x, if there is just one and no head lists the symbols."""
    tokens, listed = _body(text, (), is_density=False)
    if listed:
        return None
    apart = set(_places(text, _unglued(tokens, ()), ()))
    native = {name for name in apart if not _is_foreign(text, tokens, name)}
    # With nothing else for the value to stand for, even Pi or logx is the parameter.
    for found in native, apart, set(_places(text, tokens, ())):
        if len(found) == 2 and "x" in found:
            return min(found - {"x"})
    letters = {name.removesuffix("x") for name in native} - {""}  # as in -λx
    return min(letters) if len("".join(letters)) == 1 and letters != native else None


def _body(
    text: str, declared: Collection[str | None], is_density: bool
) -> tuple[list[Token], list[str]]:
    """Return the tokens after a head such as ``f(x, a) =``, and the names that it lists."""
    head = _HEAD.match(text, 0, MAX_LENGTH)
    assert head is not None  # every part is optional
    name, sign = head["name"], head["sign"]
    listed = head["python"] or head["others"] or head["defined"] or head["left"] or ""
    tokens = tokenize(text, head.end())
    used = {token.text for token in tokens if token.kind == "name"}
    is_value = name in ("x", *declared, *CONSTANTS, *used) or not used - {*CONSTANTS}
    if sign == "<-" and (head["left"] or (is_value and not listed)):
        return tokenize(text, 0), []  # a comparison with a negative value
    if name in used and not listed:
        raise complaint(text, head.start("sign"), f"{name} is on both sides", "Compare by ==.")
    if (head["log"] or name in ("log", "ln")) and is_density:
        raise complaint(text, 0, "this is a log-density", "Pass it without from_pdf.")
    if sign == "∝" and not (is_density or head["log"] or re.match(r"(?i)log|l[lnp]?$|ℓ", name)):
        raise complaint(text, head.start("sign"), "this is a density", "Pass it to ars.from_pdf.")
    if head["left"] and name in ELEMENTARY:
        raise complaint(text, 0, "this is an equation", "Give only the log-density.")
    if head["others"]:
        pairs = itertools.pairwise([*tokens, tokens[-1]])
        tokens = [token for token, after in pairs if (token.text, after.text) != ("return", "(")]
    found = [plain_name(word) for word in re.findall(NAME, listed)]
    return tokens, [word.removesuffix("_") for word in found] if "[" in head[0] else found


def _places(text: str, tokens: list[Token], declared: Collection[str]) -> dict[str, int]:
    """Return where each symbol first appears. A declared name hides a constant."""
    places: dict[str, int] = {}
    mathematica = is_mathematica(text, tokens)
    for at, (token, after) in enumerate(itertools.pairwise(tokens)):
        name, spaced = token.text, token.end < after.start
        if token.kind != "name" or after.text == "=":
            continue
        if name in declared:
            is_product = not lookup(name) or (mathematica and text[after.start : after.end] == "(")
            is_symbol = after.text != "(" or is_product
        elif name in CONSTANTS or (name in ("T", "F") and tokens[at - 1].text == "="):
            is_symbol = False
        elif after.text == "(":
            is_factor = name in ("x", "Pi", "PI") or (spaced and (mathematica or len(name) == 1))
            is_symbol = is_factor and not lookup(name)
        else:
            is_symbol = name not in ELEMENTARY or not _has_argument(tokens, at)
        if is_symbol:
            places.setdefault(name, token.start)
    return places


def _has_argument(tokens: list[Token], at: int) -> bool:
    """Whether a function's name is followed as in ``ln x``, ``ln|x|`` or ``sin^2(x)``."""
    at += 1
    if tokens[at].text == "**":
        ahead = [token.text for token in tokens[at : at + 6]]
        in_brackets = ahead[1] == "(" and ")" in ahead
        if in_brackets:
            at += ahead.index(")") + 1
        else:
            at += 3 if ahead[1] == "-" else 2
    return at < len(tokens) and (starts_value(tokens[at]) or tokens[at].text == "|")


def _unglued(tokens: list[Token], declared: Collection[str]) -> list[Token]:
    """Return ``tokens`` with such names as ``πx`` and ``xlnx`` taken apart."""
    present = {token.text for token in tokens if token.kind == "name"}
    known = {*declared, "x"} | {name for name in present if len(name) == 1} - {*CONSTANTS}
    has_x = any(name[-1] == "x" and not lookup(name) for name in {*present, *declared} - {"logx"})
    variable = None if declared else _used_as_variable(tokens)
    result = []
    for token, after in itertools.pairwise(tokens):
        name, parts = token.text, [token.text]
        # On its own, logx is as likely to be a variable that holds a log.
        if token.kind == "name" and name not in declared and (name != "logx" or has_x):
            parts = names.certain_pieces(name, known, after.text)
        if len(parts) > 1 and parts[0] in ELEMENTARY and name == variable:
            parts = [name]
        result += _cut(token, parts)
    return [*result, tokens[-1]]


def _cut(token: Token, parts: list[str]) -> list[Token]:
    """Return a token for each part. They stay within ``token``, however it was typed."""
    offsets = itertools.accumulate(map(len, parts[:-1]), initial=token.start)
    starts = [min(offset, token.end - 1) for offset in offsets]
    spans = itertools.pairwise([*starts, token.end])
    return [Token(token.kind, part, *span) for part, span in zip(parts, spans, strict=True)]


def _used_as_variable(tokens: list[Token]) -> str | None:
    """Return the only symbol, if it is used as in ``(lnx - 3)^2`` or ``exp(lnx) - lnx``."""
    at = [i for i, t in enumerate(tokens) if t.kind == "name" and t.text not in CONSTANTS]
    at = [i for i in at if not lookup(tokens[i].text)]
    if len({tokens[i].text for i in at}) != 1:
        return None
    around = [tokens[i - 1].text + tokens[i + 1].text for i in at]
    if any(a == "()" and tokens[i - 2].kind != "name" for i, a in zip(at, around, strict=True)):
        return None  # Only a function needs the brackets of (lnx)^2.
    return tokens[at[0]].text if len(at) > 1 or around[0] in ("(+", "(-") else None


def _is_foreign(text: str, tokens: list[Token], name: str) -> bool:
    if name != "E" or is_mathematica(text, tokens):
        return name in _FOREIGN
    return not re.search(r"\bE\b(?!\s*\^\s*[^\d\s])", text)  # only ever as in E^x


def _check_joined_name(
    text: str, name: str, var: str, params: tuple[str, ...], places: dict[str, int]
) -> list[str]:
    """Return a warning about a name that was taken for a symbol, if it may be an expression."""
    unused = set(params) - set(places)
    other = names.other_reading(name, {var, *params} - {name}, unused)
    if other is None:
        return []
    role, argument = ("variable", "var") if name == var else ("parameter", "params")
    parts = set(re.findall(NAME, other))
    if parts & unused or parts >= {"π", "x"}:
        advice = f"By {name}, did you mean {other}? If not, pass {argument}={name!r} to Formula."
        raise complaint(text, places[name], f"{name} is not declared", advice)
    message = (
        f"{name} is read as one name, that of the {role}. Write {other} if you meant that, or"
        f" confirm the name with ars.Formula(..., {argument}={name!r})."
    )
    return [placed(text, places[name], message)]
