"""Rewrite a tree so that it neither overflows nor underflows on the way to a logarithm.

``log(u)`` is pushed down through the products, powers and sums in ``u`` until it meets ``exp``,
``gamma`` and the like. The result is NaN exactly where ``u`` is negative or undefined, and -inf
where it is zero. The work is shared out as follows.

==============  ==========================================================================
`cancellation`  replaces differences that lose their digits, inside a log or not
`growth`        says which parts may leave the range of floats
`splitting`     walks down ``u``, and turns each such part into the log of its size and a sign
`log_numbers`   does arithmetic on those pairs
==============  ==========================================================================
"""

from __future__ import annotations

from ars._formula.transform.building import all_of
from ars._formula.transform.cancellation import without_cancellation
from ars._formula.transform.constants import fold_constants, fold_one
from ars._formula.transform.growth import USUAL, Limits
from ars._formula.transform.log_numbers import plain_log
from ars._formula.transform.splitting import Splitter
from ars._formula.tree import TRUE, Node, choose, fold, rebuild

_DEEPEST_CASE = 100  # of those that get a log of their own, which takes recursion


def stabilize(tree: Node, limits: Limits = USUAL) -> Node:
    """Return a tree with the same values and support that is safe to compute in floats."""
    general = Splitter(limits)

    def rule(node: Node, args: list[Node]) -> Node:
        node = fold_one(rebuild(node, args))
        if node.op == "log":
            return _log(args[0], general)
        if node.op == "log1p" and general.degree(args[0]) > limits.sum:
            return _log(without_cancellation(1 + args[0]), general)
        return without_cancellation(node)

    return fold_constants(fold(tree, rule))


def _log(u: Node, general: Splitter, depth: int = 0) -> Node:
    if u.op == "choose" and depth < _DEEPEST_CASE:
        first, then, second, otherwise = u.args
        then, otherwise = _log(then, general, depth + 1), _log(otherwise, general, depth + 1)
        return choose(first, then, second, otherwise)
    if general.is_safe(u):
        return plain_log(u)
    # Signs cost time, and nearly always every part is positive. So that case gets its own branch.
    hopeful = Splitter(general.limits, general)
    quick = hopeful.split(u).log()
    if not hopeful.assumed:
        return quick
    return choose(all_of(*hopeful.assumed), quick, TRUE, general.split(u).log())
