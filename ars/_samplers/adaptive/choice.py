"""Set a target up for the method that was asked for, or choose one for ``method="auto"``."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ars._base.arguments import Floats, as_domain
from ars._base.errors import ARSError
from ars._core.methods import NAMES, others
from ars._core.state import INTEGER, LOG_SCALE
from ars._core.store import Store, is_concave
from ars._faults.dent import find_dent
from ars._faults.fault import Fault
from ars._formula.formula import program_of
from ars._interval import concavity
from ars._samplers.adaptive.cells import CheckedCover, Cover, ProvedCover
from ars._samplers.adaptive.cells.piecewise.audit import FIRST_AUDIT, audit
from ars._samplers.adaptive.cells.refusals import inconclusive
from ars._samplers.adaptive.probe import probe
from ars._samplers.adaptive.shaping import started, tighten
from ars._targets import source
from ars._targets.target import Target


class Start(NamedTuple):
    """What a method has made of a target before the first draw."""

    method: str
    store: Store  # with a cover, an empty hull that holds only the domain
    probed: Store | None = None
    cover: Cover | None = None
    is_provisional: bool = False  # whether "auto" gives way to "piecewise" if the hull fails


def checked(
    target: Target, guesses: list[float] | None, check: bool, faults: Sequence[Fault] = ()
) -> tuple[Store, Store | None]:
    """Return a started hull and, if asked for, its probed copy.

    The probe looks closely wherever other methods have met with ``faults``.
    """
    suspects: list[float] = []
    for fault in faults:
        if fault.is_not_concave:
            for (a, _), (b, _) in pairwise(find_dent(fault.evidence).pairs):
                suspects += np.linspace(a, b, 9).tolist()
    with np.errstate(all="ignore"):
        store = started(target, guesses, *source.guess(target.given, target.args))
        if not check:
            return store, None
        tighten(store, target, False)
        probed = probe(store, target, source.takes_arrays(target.given), suspects)
        target.check_walls()
    return store, probed


def choose(target: Target, guesses: list[float] | None, method: str = "auto") -> Start:
    """Start "auto", "interval" or "piecewise", or raise `Fault` or `ARSError`.

    The target's own method must be the default, or that for whole numbers. It may be changed.
    """
    if target.method != INTEGER:
        as_domain((target.lower, target.upper))
    elif not _has_whole_number(target.lower, target.upper):
        checked(target, None, False)  # which has the words for a domain with no whole number
    if method == "piecewise":
        return piecewise(target, guesses or [])
    if method == "interval":
        return _interval(target)
    if source.is_formula(target.given) and target.method != INTEGER:
        return _for_formula(target, guesses)
    return _for_function(target, guesses)


def _has_whole_number(lower: float, upper: float) -> bool:
    return bool(lower < math.inf and upper > -math.inf and np.ceil(lower) <= np.floor(upper))


def piecewise(target: Target, hints: list[float]) -> Start:
    cover = CheckedCover(target, target.method == INTEGER)
    _build(cover, hints)
    return _with_cover("piecewise", target, cover)


def _build(cover: CheckedCover, hints: list[float]) -> None:
    cover.build(hints)
    audit(cover, FIRST_AUDIT)


def _interval(target: Target) -> Start:
    cover = ProvedCover(target.given, target.args, target.lower, target.upper)
    return _with_cover("interval", target, cover)


def _with_cover(method: str, target: Target, cover: Cover) -> Start:
    store = Store()
    store.span(target.lower, target.upper, cover.integer)
    return Start(method, store, cover=cover)


def _for_formula(target: Target, guesses: list[float] | None) -> Start:
    """Take a method that is proved to fit, or else treat the formula as a function."""
    program = program_of(target.given, len(target.args))
    if concavity.is_concave(
        program.typed, program.by_name(target.args), target.lower, target.upper
    ):
        return Start("log-concave", *checked(target, guesses, True))
    try:
        return _interval(target)
    except ARSError as error:
        found = inconclusive(error)
        if found is None:
            raise
    start = _for_function(target, guesses, found.peaks)
    logging.getLogger("ars").warning(
        "There is no proof that these draws are exact, as %s. The formula is sampled with"
        " method=%r, which checks it at points only.",
        found.reason,
        start.method,
    )
    return start


def _for_function(
    target: Target, guesses: list[float] | None, peaks: Sequence[float] = ()
) -> Start:
    """Take the first narrow method that the whole scan and its own probe agree with, if any."""
    cover, refusal = CheckedCover(target, target.method == INTEGER), None
    try:
        _build(cover, [*(guesses or ()), *peaks])
    except ARSError as error:  # a hull can reach beyond the floats, or find a narrower support
        refusal = error

    default = target.method
    faults: list[Fault] = []
    seen = cover.unbroken_values()
    for method in default, *others(default, target.lower, target.upper):
        if seen is not None and _agrees(method, target.lower, target.upper, *seen):
            target.method = method
            try:
                store, probed = checked(target, guesses, True, faults)
                return Start(NAMES[method], store, probed, is_provisional=True)
            except Fault as fault:
                faults.append(fault)
            except (ARSError, ZeroDivisionError):  # as for a negative density, or an exact pole
                break
    target.method = default
    if refusal is None:
        return _with_cover("piecewise", target, cover)
    if seen is not None and len(seen[0]) and not faults and default != INTEGER:
        lacks_domain = target.lower < 0 < seen[0][0]
        if lacks_domain and _agrees(LOG_SCALE, 0, target.upper, *seen):
            checked(target, guesses, True)  # the advice for its fault names the domain to pass
    raise refusal


def _agrees(method: int, lower: float, upper: float, x: Floats, values: Floats) -> bool:
    """Whether all values are what a narrow method assumes. As a rule, a few tell if not."""
    for step in 64, 1:
        pairs = list(zip(x[::step].tolist(), values[::step].tolist(), strict=True))
        if not is_concave(method, lower, upper, pairs):
            return False
    return True
