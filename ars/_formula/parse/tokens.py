"""Split text into tokens that remember their place, with one spelling for each operator."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

MAX_LENGTH = 20_000
MAX_NESTING = 50
MAX_TERMS = 1_000

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵅᵝᵞᵟᶿᵠᵡ"
_FRACTIONS = "¼-¾⅐-⅞"
# Unicode counts powers, fractions and the circumflex of PDFs as parts of a word. They are not.
_APART = f"{RAISED}{_FRACTIONS}ˆ"
NAME = rf"[^\W\d{_APART}](?:[^\W{_APART}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"""
      (?P<space>(?:[\s\u200b-\u200f\u2060-\u2062\ufeff]|(?:\\|\.\.\.[ ]*)\r?\n)+)
    | (?P<number>(?:(?<!\^)0·[0-9]+|[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)
        (?:(?:[eE]|\*\^)[-+−]?[0-9]+)?)
    | (?P<fraction>[{_FRACTIONS}])
    | (?P<raised>[{RAISED}]+)
    | (?P<infinity>float\(["']-?inf["']\))
    | (?P<escape>\\\[[A-Za-z]+\])
    | (?P<name>{NAME}(?:\.{NAME})*)
    | (?P<mark>\*\*|[<>=!~]=|//|&&|!!|\.[*/^]|.)
    """,
    re.VERBOSE,
)
_KEYWORDS = frozenset({"if", "else", "and", "or", "not", "True", "False"})
_CLOSERS = {"(": ")", "[": "]", "{": "}", "〖": "〗"}
_MARKS = {
    **{mark: mark for mark in "+ - * / ** , < > <= >= == != = & | ~ ! √".split()},  # noqa: SIM905
    **dict.fromkeys(_CLOSERS, "("),
    **dict.fromkeys(_CLOSERS.values(), ")"),
    **dict.fromkeys("−–—‐‑‒―", "-"),
    **dict.fromkeys([*"×·⋅∗∙•", ".*"], "*"),
    **dict.fromkeys([*"÷∕⁄", "./"], "/"),
    **dict.fromkeys([*"^ˆ", ".^"], "**"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **{"≠": "!=", "~=": "!=", "&&": "and", "∣": "|"},
}
# Mathematica copies μ as \[Mu].
_ESCAPES = {
    f"\\[{unicodedata.name(letter).split()[-1].title().replace('md', 'mbd')}]": letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
} | {"∞": "inf", "\\[Infinity]": "inf", "\\[ExponentialE]": "e"}
ONE_EXPRESSION = "Give one expression, such as '-x**2/2'."
_ADVICE = {
    **dict.fromkeys(":;#", ONE_EXPRESSION),
    "\\": "LaTeX is not read: write exp(-x**2/2).",
    "//": "Divide with a single '/'.",
}
_MODULE = re.compile(
    r"(?:(?:np|numpy|jnp|torch|math|mpmath|sympy|sym|sp|sc|scipy|special)\.)+(?=[^.]+$)"
    r"|(?:(?:scipy|sp|stats|st)\.)+(?=[^.]+\.[^.]+$)"  # stats.norm.cdf, but not stats.gamma
)
_IN_MODULE = {"pi": math.pi, "e": math.e, "E": math.e, "tau": math.tau, "nan": math.nan}
_IN_MODULE |= dict.fromkeys(("inf", "Inf", "oo"), math.inf)


class Token(NamedTuple):
    kind: str  # "number", "constant", "name", "member" (of a module), "mark" or "end"
    text: str
    start: int
    end: int


def placed(text: str, start: int, message: str) -> str:
    """Return ``message``, and below it ``text`` with a caret under ``start``."""
    first = max(0, start - 40)
    before = ("..." if first else "") + text[first:start]
    shown = before + text[start : start + 40] + ("..." if len(text) > start + 40 else "")
    shown = "".join(c if c.isprintable() else " " for c in shown)
    return f"{message.rstrip()}\n    {shown}\n    {' ' * len(before)}^"


def complaint(text: str, start: int, problem: str, advice: str = "") -> ValueError:
    message = f"cannot read the formula at character {start + 1}: {problem}. {advice}"
    return ValueError(placed(text, start, message))


def too_deep(text: str, start: int) -> ValueError:
    return complaint(text, start, f"it is nested more than {MAX_NESTING} levels deep")


def plain_name(name: str) -> str:
    """Return the one spelling of names that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None and text not in _KEYWORDS


def tokenize(text: str, first: int) -> list[Token]:
    """Return the tokens from position ``first``, with brackets that match, and one for the end."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Write a sum"
            " over data with sum(...), and pass the data in args."
        )
    last = len(text.rstrip().removesuffix(";"))
    tokens = [
        Token(kind, word, *match.span())
        for match in _TOKEN.finditer(text, first, last)
        for kind, word in _words(match)
    ]
    if not tokens:
        raise ValueError("the formula is empty; write a log-density such as '-x**2/2'")
    _check_brackets(text, tokens)
    return [*tokens, Token("end", "", last, last)]


def _words(match: re.Match[str]) -> Iterator[tuple[str, str]]:
    kind, found = match.lastgroup, match.group()
    plain = plain_name(found)
    if kind == "number":
        yield "number", found.replace("−", "-").replace("*^", "e").replace("·", ".")
    elif kind == "fraction":
        yield "constant", repr(unicodedata.numeric(found))
    elif kind == "raised":
        yield from (("mark", "**"), ("mark", "("))
        for part in re.findall(r"\d+|.", plain.replace("ɑ", "α")):
            sort = "number" if part.isdigit() else "name" if part.isalpha() else "mark"
            yield sort, _MARKS.get(part, part)
        yield "mark", ")"
    elif found in _KEYWORDS:
        yield "mark", found
    elif kind == "infinity":
        yield "constant", found[7:-2]
    elif found in _ESCAPES:
        yield "name", _ESCAPES[found]
    elif found == "∑":
        yield "member", "sum"
    elif kind == "name":
        module = _MODULE.match(plain)
        name = plain[module.end() :] if module else plain
        if module and name in _IN_MODULE:
            yield "constant", repr(_IN_MODULE[name])
        else:
            yield "member" if "." in plain else "name", name
    elif plain in _MARKS:
        yield "mark", _MARKS[plain]
    elif kind != "space":
        problem = f"{found!r} has no meaning here"
        raise complaint(match.string, match.start(), problem, _ADVICE.get(found, ""))


def _check_brackets(text: str, tokens: list[Token]) -> None:
    opened: list[int] = []
    for token in tokens:
        if token.text == "(":
            opened.append(token.start)
            is_typed = text[token.start] not in RAISED  # those around a raised exponent are ours
            if len(opened) > (MAX_NESTING if is_typed else MAX_NESTING + 1):
                raise too_deep(text, token.start)
        elif token.text == ")":
            if not opened:
                raise complaint(text, token.start, "this bracket closes nothing")
            left, right = (plain_name(text[at]) for at in (opened.pop(), token.start))
            if text[token.start] not in RAISED and _CLOSERS.get(left) != right:
                raise complaint(text, token.start, f"{left!r} is closed by {right!r}")
    if opened:
        raise complaint(text, opened[-1], "this bracket is never closed")
