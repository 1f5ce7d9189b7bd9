"""Read the arguments of a call, where a comma may be a decimal mark in disguise."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ars._formula.parse import dialects, functions
from ars._formula.parse.functions import Builtin
from ars._formula.parse.tokens import Token, placed
from ars._formula.tree import TRUE, ZERO, Node, number

if TYPE_CHECKING:
    from ars._formula.parse.parser import Parser

POINT = "The decimal mark is a point, and commas separate the arguments of a function."


def read(parser: Parser, name: Token, function: Builtin) -> Node:
    """Read from the opening bracket after ``name`` to the closing one."""
    was_in_bars, outer_operators = parser.in_bars, parser.operators
    parser.in_bars = False
    square = parser.typed(parser.take()) == "["
    if name.text == "Piecewise":
        tree = _piecewise(parser, name, square)
    else:
        args, keywords = _arguments(parser, name, function)
        if risk := dialects.false_friend(parser.text, parser.typed(name), len(args), square):
            raise parser.refuse(name, *risk)
        try:
            tree = function.build(*args, **keywords)
        except ValueError as error:
            raise parser.refuse(name, str(error)) from None
    parser.in_bars, parser.operators = was_in_bars, outer_operators
    parser.call_end = parser.at
    return tree


def _arguments(
    parser: Parser, name: Token, function: Builtin
) -> tuple[list[Node], dict[str, Node]]:
    args: list[Node] = []
    keywords: dict[str, Node] = {}
    commas: list[int] = []
    while not parser.skip(")"):
        if parser.peek(1).text == "=" and parser.peek().kind in ("name", "member"):
            key, _ = parser.take(), parser.take()
            word = function.keywords.get(key.text, "")
            if not word or word in keywords or word in function.order[: len(args)]:
                raise parser.refuse(key, f"{name.text} cannot take {key.text}= here")
            if parser.peek().text in ("T", "F") and word in ("log", "lower"):
                keywords[word] = number(parser.take().text == "T")
            else:
                keywords[word] = parser.value()
        elif keywords:
            raise parser.refuse(parser.peek(), "an argument with no name follows a named one")
        else:
            args.append(
                parser.condition() if function.takes_condition and not args else parser.value()
            )
        if parser.peek().text != ")":
            commas.append(parser.at)
            parser.count_operator()
            parser.expect(",")
    _check_count(parser, name, function, len(args), commas)
    return args, keywords


def _check_count(
    parser: Parser, name: Token, function: Builtin, count: int, commas: list[int]
) -> None:
    """Refuse a wrong number of arguments, and look into a right one that a decimal comma made."""
    decimal = [at for at in commas if is_between_digits(parser, at)]
    if not function.fewest <= count <= function.most:
        advice = ""
        if decimal and count > function.most:
            advice = POINT
        elif count == 1:
            advice = f"Write {name.text}*(...) for a product."
        raise parser.refuse(name, f"{name.text} takes {_wanted(function)}, not {count}", advice)
    if count == function.fewest:
        return
    # dnorm(x,0,1) is plain enough, unlike dnorm(x, 0,5).
    is_terse = not any(parser.text[parser.tokens[at].end].isspace() for at in commas)
    for at in decimal:
        if not (is_terse and "loc" in function.order and parser.tokens[at - 2].text == ","):
            _flag_decimal_comma(parser, name, at)


def _wanted(function: Builtin) -> str:
    if function.most == 1:
        return "1 argument"
    if function.most == function.fewest:
        return f"{function.most} arguments"
    if function.most == math.inf:
        return f"{function.fewest} or more arguments"
    return f"{function.fewest} to {function.most} arguments"


def is_between_digits(parser: Parser, at: int) -> bool:
    left, _, right = parser.tokens[at - 1 : at + 2]
    digits = parser.typed(left).isdecimal() and parser.typed(right).isdecimal()
    return digits and left.end + 1 == right.start


def _flag_decimal_comma(parser: Parser, name: Token, at: int) -> None:
    before, left, comma, right = parser.tokens[at - 2 : at + 2]
    both = f"{left.text},{right.text}"
    advice = (
        f"Write {left.text}.{right.text} for a decimal mark, or {left.text}, {right.text} with a"
        " space for two arguments."
    )
    is_log = name.text.lower() in ("log", "ln")
    # Nobody adds zero, takes its log, or writes a base with a leading zero.
    idle_zero = left.text == "0" and (is_log or before.text in ("+", "-", "*", "/", "**"))
    if idle_zero or (is_log and (right.text[0] == "0" or right.text == "1")):
        raise parser.refuse(left, f"{both} looks like one number", advice)
    role = "the base" if is_log else "an argument"
    message = f"{both} is read as two numbers, with {right.text} as {role} of {name.text}."
    parser.cautions.append(placed(parser.text, comma.start, f"{message} {advice}"))


def _piecewise(parser: Parser, name: Token, square: bool) -> Node:
    """Read SymPy's pairs, or Mathematica's list of pairs and its default, which is zero."""
    advice = "Write Piecewise((-x, x > 0), (2*x, True))."
    mistake = parser.refuse(name, "Piecewise takes pairs (value, condition)", advice)
    pieces: list[tuple[Node, Node]] = []
    if square and not parser.skip("("):
        raise mistake
    while not (pieces and parser.skip(")")):
        if not parser.skip("("):
            raise mistake
        value = parser.value()
        if not parser.skip(","):
            raise mistake
        pieces.append((value, parser.condition()))
        parser.skip(",")
        if not parser.skip(")") or not (parser.skip(",") or parser.peek().text == ")"):
            raise mistake
    if square:
        pieces.append((parser.value() if parser.skip(",") else ZERO, TRUE))
        parser.expect(")")
    return functions.piecewise(pieces)
