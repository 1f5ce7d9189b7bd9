"""Build a tree from tokens by precedence climbing. Nothing is evaluated.

The grammar is Python's, with the notations of R, MATLAB, Mathematica and print added wherever
they have one reading.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Collection, Iterator

from ars._formula.parse import calls, dialects, functions
from ars._formula.parse.dialects import ELEMENTARY
from ars._formula.parse.functions import COMPARISONS, FUNCTIONS, as_number
from ars._formula.parse.tokens import (
    MAX_NESTING,
    MAX_TERMS,
    ONE_EXPRESSION,
    RAISED,
    Token,
    complaint,
    placed,
    too_deep,
)
from ars._formula.tree import (
    CONDITIONS,
    FALSE,
    TRUE,
    Node,
    apply,
    number,
    opposite,
    where,
)

_ARITHMETIC: dict[str, Callable[[Node, Node], Node]] = {
    "+": Node.__add__,
    "-": Node.__sub__,
    "*": functions.multiply,
    "/": functions.divide,
    "**": functions.power,
}
_IF, _OR, _AND, _NOT, _COMPARE, _BAR, _AMPERSAND, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 12)
_AS_IN_PYTHON = {
    **{"if": _IF, "or": _OR, "and": _AND, "|": _BAR, "&": _AMPERSAND},
    **{"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER},
    **dict.fromkeys(COMPARISONS, _COMPARE),
}
_AS_IN_R = _AS_IN_PYTHON | {"|": _OR, "&": _AND}


def parse(
    text: str, tokens: list[Token], meanings: dict[str, Node], declared: Collection[str]
) -> tuple[Node, list[str]]:
    """Return the tree and the warnings about it. ``meanings`` holds the symbols and constants."""
    try:
        return Parser(text, tokens, meanings, declared, _AS_IN_PYTHON).whole()
    except ValueError:
        # Python's precedence makes no sense of x > 0 & x < 1, so the two never disagree.
        if not any(token.text in ("&", "|") for token in tokens):
            raise
    return Parser(text, tokens, meanings, declared, _AS_IN_R).whole()


def starts_value(token: Token) -> bool:
    return token.kind not in ("mark", "end") or token.text in ("(", "√")


def is_mathematica(text: str, tokens: list[Token]) -> bool:
    return any(t.kind == "name" and text.startswith("[", t.end) for t in tokens)


class Parser:
    """A cursor over the tokens of one text.

    Attributes
    ----------
    at : int
        The position of the next token.
    strengths : dict
        How strongly each infix operator binds.
    depth, operators : int
        The levels of nesting that are open, and the operators in a row on them. Both are limited.
    in_bars : bool
        Whether the next ``|`` closes an absolute value.
    call_end, bars_end : int
        The positions after the latest call and the latest absolute value.
    """

    def __init__(
        self,
        text: str,
        tokens: list[Token],
        meanings: dict[str, Node],
        declared: Collection[str],
        strengths: dict[str, int],
    ) -> None:
        self.text, self.tokens, self.strengths = text, tokens, strengths
        self.meanings, self.declared = meanings, declared
        self.mathematica = is_mathematica(text, tokens)
        self.at = self.depth = self.operators = 0
        self.in_bars = False
        self.call_end = self.bars_end = -1
        self.cautions: list[str] = []

    def whole(self) -> tuple[Node, list[str]]:
        tree = self.value()
        self.expect("")
        return tree, self.cautions

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.at += 1
        return self.peek(-1)

    def skip(self, word: str) -> bool:
        """Pass over the next token if it is ``word``, and return whether it was."""
        if self.peek().text != word:
            return False
        self.at += 1
        return True

    def typed(self, token: Token) -> str:
        return self.text[token.start : token.end]

    def refuse(self, token: Token, problem: str, advice: str = "") -> ValueError:
        return complaint(self.text, token.start, problem, advice)

    def expect(self, word: str) -> None:
        token = self.peek()
        if self.skip(word):
            return
        if token.text == ",":
            if calls.is_between_digits(self, self.at):
                raise self.refuse(self.peek(-1), "this is not a number", calls.POINT)
            raise self.refuse(token, "a comma only separates arguments", "A list is not read.")
        if token.text == "=":
            raise self.refuse(token, "'=' has no meaning here", f"{ONE_EXPRESSION} Compare by ==.")
        raise self.refuse(token, f"{word!r} is missing" if word else "this is not an expression")

    def value(self, floor: int = 0) -> Node:
        return as_number(self.expression(floor))

    def condition(self, floor: int = 0) -> Node:
        first = self.peek()
        return self.as_condition(self.expression(floor), first)

    def as_condition(self, tree: Node, first: Token) -> Node:
        if tree.op not in CONDITIONS:
            raise self.refuse(first, "a condition is needed here", "Write one such as x > 0.")
        return tree

    def expression(self, floor: int) -> Node:
        """Read on while the operators bind more strongly than ``floor``."""
        first, outer_operators = self.peek(), self.operators
        previous = ""  # the latest operator on this level
        self.descend()
        tree = self.operand()
        while True:
            token, implied = self.peek(), self.is_factor()
            word = "*" if implied else token.text
            strength = self.strengths.get(word, 0)
            if strength <= floor or (word == "|" and self.in_bars):
                break
            if implied:
                self.check_product(previous)
            previous = word
            if word in COMPARISONS:
                tree = functools.reduce(functools.partial(apply, "and"), self.comparisons(tree))
                continue
            self.count_operator()
            if not implied:
                self.take()
            if word in _ARITHMETIC:
                right = self.exponent(token) if word == "**" else self.value(strength)
                tree = _ARITHMETIC[word](as_number(tree), right)
            elif word == "if":
                test = self.condition(_IF)
                self.expect("else")
                tree = where(test, as_number(tree), self.value())
            else:
                if word == "|" and self.peek().start == token.end and self.skip("|"):
                    strength = _OR
                op = "and" if word in ("&", "and") else "or"
                tree = apply(op, self.as_condition(tree, first), self.condition(strength))
        self.depth -= 1
        self.operators = outer_operators
        return tree

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING + 1:
            raise too_deep(self.text, self.peek().start)

    def count_operator(self) -> None:
        self.operators += 1
        if self.operators > MAX_TERMS:
            problem = f"more than {MAX_TERMS:,} operators follow one another"
            raise self.refuse(self.peek(), problem, "Put groups of terms in brackets.")

    def comparisons(self, left: Node) -> Iterator[Node]:
        while self.peek().text in COMPARISONS:
            self.count_operator()
            compare, right = COMPARISONS[self.take().text], self.value(_COMPARE)
            yield compare(as_number(left), right)
            left = right

    def exponent(self, sign: Token) -> Node:
        start, tree = self.at, self.value(_SIGN)
        last, token = self.peek(-1), self.peek()
        if self.is_factor() and last.end == token.start and last.text not in (")", "|"):
            advice = "Put the exponent in brackets, as in e^(2*x) or (x^2)*y."
            raise self.refuse(token, "it is unclear where the exponent ends", advice)
        is_from_matlab = self.typed(sign) in ("^", ".^") and dialects.may_be_matlab(self.text)
        if is_from_matlab and _outside_brackets(self.tokens[start : self.at], "**"):
            self.flag_chain_of_powers(sign)
        return tree

    def flag_chain_of_powers(self, sign: Token) -> None:
        if self.typed(sign) == ".^":
            problem = "MATLAB reads a chain of powers from the left, and others from the right"
            raise self.refuse(sign, problem, "Add brackets.")
        message = "a^b^c is read as a^(b^c), but MATLAB reads it as (a^b)^c. Add brackets."
        self.cautions.append(placed(self.text, sign.start, message))

    def is_factor(self) -> bool:
        """Whether a value comes next although an operator is due, as in 2x or 2|x|."""
        if self.peek().text != "|" or self.in_bars:
            return starts_value(self.peek())
        inside = self.before_next_bar(1)
        return bool(inside) and not inside & {*COMPARISONS, "True", "False"}

    def before_next_bar(self, ahead: int) -> set[str]:
        """Return the words from here to the next bar; none if there is no bar."""
        words: set[str] = set()
        for at in range(self.at + ahead, len(self.tokens)):
            if self.tokens[at].text == "|":
                return words
            words.add(self.tokens[at].text)
        return set()

    def check_product(self, previous: str) -> None:
        """Refuse two values side by side, unless they can only be a product."""
        last, token = self.peek(-1), self.peek()
        gap = self.text[last.end : token.start]
        if token.text in ("for", "in", "where", "mod") and token.text not in self.declared:
            raise self.refuse(token, f"{token.text!r} has no meaning here", ONE_EXPRESSION)
        if previous == "/" and not (self.mathematica and gap):
            advice = "Add brackets, as in (1/2)*x or 1/(2*x)."
            raise self.refuse(token, "this factor may be above or below the line", advice)
        advice = f"Write {last.text}*{token.text} for a product"
        if token.kind == "number" or self.typed(token).isnumeric():
            if last.kind != "number":
                advice += f", or {last.text}^{token.text} for a power"
        elif last.kind == "number" and not gap and token.text in ("e", "E", "d", "D"):
            if self.peek(1).text not in ("+", "-") and last.text != "0":
                return
            advice += f", or a number such as {last.text}e-3"
        elif not self.may_be_no_product(gap):
            return
        raise self.refuse(token, "an operator is missing", f"{advice}.")

    def may_be_no_product(self, gap: str) -> bool:
        """Whether the values on both sides of ``gap`` have another reading, as f(x)(y) has."""
        if "\n" in gap or self.peek(-1).text in ("True", "False"):
            return True
        if self.at == self.call_end and self.peek().text == "(":
            return not (gap or self.mathematica)
        if self.at == self.bars_end:  # as in |2|x| - 1|
            ahead = self.before_next_bar(0)
            return bool(ahead) and "(" not in ahead
        return False

    def operand(self) -> Node:
        if self.skip("-"):
            return -self.value(_SIGN)
        if self.skip("+"):
            return self.value(_SIGN)
        if self.skip("~"):
            return opposite(self.condition(_SIGN))
        if self.skip("not") or self.skip("!"):
            return opposite(self.condition(_NOT))
        tree = self.primary()
        if self.text[self.peek(-1).start] not in RAISED and self.skip("!"):
            return FUNCTIONS["factorial"].build(as_number(tree))
        return tree

    def primary(self) -> Node:
        token = self.take()
        if token.kind in ("number", "constant"):
            value = float(token.text)
            is_zero = not token.text.lower().partition("e")[0].strip("0._")
            if token.kind == "number" and not (is_zero or sys.float_info.min <= value < math.inf):
                problem = "this number is outside the range of floats, 2.3e-308 to 1.7e308"
                raise self.refuse(token, problem, "Leave out constant factors, or rescale.")
            return number(value)
        if token.kind in ("name", "member"):
            return self.named(token)
        if token.text in ("True", "False"):
            return TRUE if token.text == "True" else FALSE
        if token.text == "√":
            return apply("sqrt", self.bare_argument(token))
        if token.text in ("(", "|"):
            return self.enclosed(is_bar=token.text == "|")
        if token.kind == "end":
            raise self.refuse(self.tokens[-2], f"a value is missing after {self.tokens[-2].text!r}")
        if token.text == "=":  # in a spreadsheet -x^2 is x^2, and LOG is to base 10
            raise self.refuse(token, "a spreadsheet's formula is not read", ONE_EXPRESSION)
        raise self.refuse(token, f"a value is missing before {token.text!r}")

    def enclosed(self, is_bar: bool) -> Node:
        """Read from after an opening bracket or bar to the closing one."""
        depth, was_in_bars = self.depth, self.in_bars
        self.in_bars = is_bar
        if not is_bar:
            self.depth -= 1  # brackets have been counted on their own
        tree = self.expression(0)
        self.expect("|" if is_bar else ")")
        self.depth, self.in_bars = depth, was_in_bars
        if not is_bar:
            return tree
        self.bars_end = self.at
        return apply("abs", as_number(tree))

    def named(self, name: Token) -> Node:
        word, token = name.text, self.peek()
        meaning = self.meanings.get(word) if name.kind == "name" else None
        square = self.typed(token) == "["
        function = dialects.lookup(word, square)
        if token.text == "(":
            tight = name.end == token.start
            if function and (square or not self.mathematica or word not in self.declared):
                return calls.read(self, name, function)
            # x(1 - x) is a product, but x(1), y[i] and e(-x) are something else.
            if meaning is None or (tight and (square or word == "e" or self.peek(2).text == ")")):
                raise self.unknown(name, meaning is not None)
        elif word in ELEMENTARY and meaning is None and token.kind != "end":
            power = self.power_of_function()
            tree = FUNCTIONS[word].build(self.bare_argument(name))
            return tree if power is None else functions.power(tree, power)
        if meaning is None:
            advice = f"Call it, as in {word}(x)." if function else "A name cannot hold a dot."
            raise self.refuse(name, f"{self.typed(name)} is not a value", advice)
        return meaning

    def power_of_function(self) -> Node | None:
        """Read the exponent of sin²(x). That of sin⁻¹(x) would be ambiguous."""
        sign = self.peek()
        if not self.skip("**"):
            return None
        power = None if self.peek().text == "-" else self.primary()
        if power is None or power.op != "number" or power.value < 2:
            advice = "Put the power after the argument, or name the inverse function."
            raise self.refuse(sign, "this power of a function has two readings", advice)
        return power

    def bare_argument(self, name: Token) -> Node:
        """Read the argument of √x or ln x, if it is clear where it ends."""
        self.descend()
        closed = self.peek().text in ("(", "|")
        tree = as_number(self.primary())
        self.depth -= 1
        token = self.peek()
        runs_on = token.text in ("**", "!") or (token.text == "/" and name.text != "√")
        if not closed and (runs_on or (self.is_factor() and token.text not in ELEMENTARY)):
            problem = f"it is unclear where the argument of {name.text} ends"
            raise self.refuse(token, problem, "Put the argument in brackets.")
        return tree

    def unknown(self, name: Token, is_value: bool) -> ValueError:
        word = self.typed(name)
        if is_value and self.typed(self.peek()) == "[":
            advice = f"Write {word}*(...) for a product; inside sum(...), data needs no index."
            return self.refuse(name, "an index is not read", advice)
        if word == "e":
            advice = "Write e*(...) for a product, or exp(...)."
        elif is_value or len(word) == 1:
            advice = f"Write {word}*(...) for a product."
        elif meant := dialects.misspelt(name.text):
            advice = f"Did you mean {meant}?"
        else:
            advice = "Write it out in known functions, or pass a Python function instead of text."
        return self.refuse(name, f"{word} is not a known function", advice)


def _outside_brackets(tokens: list[Token], word: str) -> bool:
    depth = 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        if token.text == word and not depth:
            return True
    return False
