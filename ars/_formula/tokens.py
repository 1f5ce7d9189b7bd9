"""Split text into tokens that remember their place, and catch slips of notation."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from ars._formula.functions import FUNCTIONS

MAX_LENGTH = 20_000
MAX_NESTING = 50
MAX_TERMS = 1_000

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    rf"""
      (?P<space>(?:[\s\u200b\ufeff]|\\\r?\n)+)
    | (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    | (?P<superscript>⁻?[{_SUPERSCRIPTS}]+)
    | (?P<name>[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*|∞)
    | (?P<mark>\*\*|[<>=!]=|//|.)
    """,
    re.VERBOSE,
)
_KEYWORDS = frozenset({"if", "else", "and", "or", "not", "True", "False"})
_MARKS = {
    **{mark: mark for mark in "+ - * / ** ( ) , < > <= >= == != & | ~".split()},  # noqa: SIM905
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **{"^": "**", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="},
}
_ADVICE = {
    **dict.fromkeys("[]{}", "Group with round brackets."),
    **dict.fromkeys("=:", "Give only the right-hand side, such as '-x**2/2'."),
    ".": "Name a function without its module: log(x), not np.log(x).",
    "!": "Write factorial(n).",
    "√": "Write sqrt(x).",
    "\\": "LaTeX is not read: write exp(-x**2/2).",
    "//": "Divide with a single '/'.",
}


class Token(NamedTuple):
    kind: str  # "number", "name" or "mark"
    text: str
    start: int


def complaint(text: str, start: int, problem: str, advice: str = "") -> ValueError:
    """Return an error that shows ``text`` with a caret under ``start``."""
    first = max(0, start - 40)
    before = ("..." if first else "") + text[first:start]
    shown = before + text[start : start + 40] + ("..." if len(text) > start + 40 else "")
    shown = "".join(c if c.isprintable() else " " for c in shown)
    head = f"cannot read the formula at character {start + 1}: {problem}. {advice}".rstrip()
    return ValueError(f"{head}\n    {shown}\n    {' ' * len(before)}^")


def plain_name(name: str) -> str:
    """Return the one spelling of names that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name" and text not in _KEYWORDS


def tokenize(text: str) -> list[Token]:
    """Return the tokens of ``text``, in an order that may make an expression."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Write a sum"
            " over data as a Python function."
        )
    tokens = []
    for match in _TOKEN.finditer(text):
        found, start = match.group(), match.start()
        if match.lastgroup == "number":
            tokens.append(Token("number", found.replace("−", "-"), start))
        elif match.lastgroup == "superscript":
            exponent = plain_name(found).replace("−", "-")
            tokens += [Token("mark", "**", start), Token("number", exponent, start)]
        elif found in _KEYWORDS:
            tokens.append(Token("mark", found, start))
        elif match.lastgroup == "name":
            tokens.append(Token("name", "inf" if found == "∞" else plain_name(found), start))
        elif found in _MARKS:
            tokens.append(Token("mark", _MARKS[found], start))
        elif match.lastgroup == "mark":
            raise complaint(text, start, f"{found!r} has no meaning here", _ADVICE.get(found, ""))
    if not tokens:
        raise ValueError("the formula is empty; write a log-density such as '-x**2/2'")
    _check_order(text, tokens)
    _check_brackets(text, tokens)
    return tokens


def _ends_value(token: Token) -> bool:
    return token.kind != "mark" or token.text in (")", "True", "False")


def _starts_value(token: Token) -> bool:
    return token.kind != "mark" or token.text in ("(", "True", "False")


def _check_order(text: str, tokens: list[Token]) -> None:
    last = Token("mark", "", 0)
    for token in tokens:
        if not _ends_value(last):
            if token.text == "|":
                raise complaint(text, token.start, "bars are not read", "Write abs(x) for |x|.")
            closes_list = token.text == ")" and last.text in ("(", ",")
            if not (_starts_value(token) or closes_list or token.text in ("+", "-", "~", "not")):
                raise complaint(text, token.start, f"a value is missing before {token.text!r}")
        elif _starts_value(token) and not (last.kind == "name" and token.text == "("):
            advice = f"Write {last.text}*{token.text} for a product"
            if last.text == "lambda":
                advice = "Leave out 'lambda x:', or write a product with '*'"
            elif last.text in FUNCTIONS:
                advice = f"Write {last.text}({token.text}) to call the function, or use '*'"
            raise complaint(text, token.start, "an operator is missing", advice + ".")
        last = token
    if not _ends_value(last):
        raise complaint(text, last.start, f"a value is missing after {last.text!r}")


def _check_brackets(text: str, tokens: list[Token]) -> None:
    """Match the brackets, and keep the text shallow enough for Python's recursive parser."""
    opened: list[int] = []
    operators = [0]  # at each open level
    total = 0
    for token in tokens:
        if token.text == "(":
            opened.append(token.start)
            operators.append(0)
        elif token.text == ")":
            if not opened:
                raise complaint(text, token.start, "this bracket closes nothing")
            opened.pop()
            total -= operators.pop()
        elif token.kind == "mark":
            operators[-1] += 1
            total += 1
        if len(opened) > MAX_NESTING:
            raise too_deep(text, token.start)
        if total > MAX_TERMS:
            problem = f"more than {MAX_TERMS:,} operators follow one another"
            raise complaint(text, token.start, problem, "Put groups of terms in brackets.")
    if opened:
        raise complaint(text, opened[-1], "this bracket is never closed")


def too_deep(text: str, start: int) -> ValueError:
    return complaint(text, start, f"it is nested more than {MAX_NESTING} levels deep")
