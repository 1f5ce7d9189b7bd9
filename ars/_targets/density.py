"""Targets given on the density scale."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from numbers import Rational
from typing import Any, overload

import numpy as np

from ars._base.errors import EvaluationError
from ars._base.pickling import HoldsInputs
from ars._formula.formula import Formula, make
from ars._formula.parse.reading import is_formula_input, recipe
from ars._targets.overflow.walls import Verdict, judge, judge_rows, pass_on
from ars._targets.overflow.watched import unwatched
from ars._targets.results import as_numbers
from ars._targets.rows import cut
from ars._targets.scipy_distribution import is_distribution, without_underflow

_TINY = sys.float_info.min


@overload
def from_pdf(pdf: str, var: Any = None, params: Any = None) -> Formula: ...
@overload
def from_pdf(pdf: Any, var: Any = None, params: Any = None) -> Callable[..., Any]: ...
def from_pdf(pdf: Any, var: Any = None, params: Any = None) -> Callable[..., Any]:
    """Return the log of a density, to pass wherever a ``logpdf`` is wanted.

    Parameters
    ----------
    pdf : str, SymPy expression or callable
        The density, up to a constant factor; a callable is called as ``pdf(x, *args)``. Text and
        expressions are the better choice: their log is taken symbolically, so that it does not
        overflow or underflow, and they bring their derivative.
    var, params
        For text or an expression, as in `Formula`.

    Returns
    -------
    Formula or callable
        A `Formula`, unless ``pdf`` is a callable. The log of a callable is -inf where the density
        is zero, and raises `EvaluationError` where it is negative. A sampler raises the same
        error if the density underflows where its mass may matter; to tell underflow from the end
        of the support, it calls ``pdf`` again where the result is zero.

    Examples
    --------
    >>> import ars
    >>> logpdf = ars.from_pdf("x**999 * exp(-x)")
    >>> round(logpdf(1000.0), 3)
    5900.848
    >>> triangle = ars.from_pdf(lambda x: max(0.0, 1 - abs(x)))
    >>> bool(abs(ars.sample(triangle, 100, rng=1)).max() < 1)
    True
    """
    if isinstance(pdf, Formula):
        if pdf._recipe.is_density:
            raise TypeError("pdf has been through from_pdf already; pass it as logpdf")
        if var is None and params is None:
            var, params = pdf.var, pdf.params
        pdf = pdf._recipe.expression
    if is_formula_input(pdf):
        return make(recipe(pdf, var, params, is_density=True))
    if isinstance(pdf, LogOf):
        raise TypeError("pdf has been through from_pdf already; pass it as logpdf")
    if is_distribution(pdf):
        raise TypeError("pdf is a distribution, which needs no from_pdf; pass it as logpdf")
    if not callable(pdf):
        kind = type(pdf).__name__
        raise TypeError(f"pdf must be a callable, text or a SymPy expression, not {kind}")
    if var is not None or params is not None:
        raise TypeError("var and params are for text and expressions, not for a callable pdf")
    return LogOf(pdf)


class LogOf(HoldsInputs):
    """The log of a callable density."""

    def __init__(self, pdf: Callable[..., Any]) -> None:
        self.pdf = pdf

    def __repr__(self) -> str:
        return f"from_pdf({self.pdf!r})"

    def __call__(self, x: Any, *args: Any) -> Any:
        return _log(x, self.pdf(x, *args))[0]

    def for_hull(self, x: Any, *args: Any) -> Any:
        """Return the log, which counts as "cannot be computed" where the density has underflowed.

        Zero has to mean the end of the support, yet a density also underflows to zero. Two signs
        tell these apart. On its way to zero a density passes through the subnormal floats, which
        hold some e**36 times the mass that is lost beyond them, so a sampler meets them long
        before the loss could matter. And where only a factor underflows, as in
        ``x**100 * exp(-x)``, a second call shows it.
        """
        density = self.pdf(x, *args)
        if type(density) is not float:  # The tests below must not pass for the user's branches.
            density = unwatched(density)
        if isinstance(density, float) and density >= _TINY:
            return math.log(density)
        logs, lost = _log(x, density)
        if np.size(logs) == 1:
            if np.all(logs == -math.inf):
                verdict = judge(lambda point: self.pdf(point, *args), x, density=True)
                lost = verdict is Verdict.LOST
                pass_on(verdict)
        elif np.shape(logs) == np.shape(x):
            zeros = np.flatnonzero(logs == -math.inf)

            def call(part: Any, rows: Any) -> Any:
                return self.pdf(part, *cut(args, zeros[rows]))

            verdicts = judge_rows(call, x[zeros], density=True)
            lost[zeros] = verdicts == Verdict.LOST
            pass_on(verdicts)
        return without_underflow(logs, lost, "pdf underflows; write its log, or pass it as text")


def _log(x: Any, density: Any) -> tuple[Any, Any]:
    """Return the log of a density, and where the density is so small that it has lost digits."""
    if isinstance(density, Rational) and int(density.numerator) > 0:  # it may not fit a float
        return math.log(density.numerator) - math.log(density.denominator), False
    # The precision is kept, since samplers allow for the rounding of the type they are given.
    values = as_numbers("pdf", density, np.ravel(x)[0] if np.size(x) else math.nan)
    if np.any(values < 0):
        raise _negative(x, values)
    # The log of zero is not taken, since a second look would hold its flag against the user.
    logs = np.log(values, out=np.full_like(values, -np.inf), where=values != 0)
    return logs if logs.ndim else float(logs), (values > 0) & (values < np.finfo(values.dtype).tiny)


def _negative(x: Any, values: Any) -> EvaluationError:
    index = int(np.argmax(values.ravel() < 0))
    value, points = float(values.flat[index]), np.asarray(x, dtype=float)
    # One row of coordinates for each value, or one point for them all.
    rows = points.reshape(values.size if points.size % values.size == 0 else 1, -1)
    row = rows[index % len(rows)].tolist()
    point = row[0] if len(row) == 1 else tuple(row)
    return EvaluationError(
        f"pdf is negative at x={point}: it returned {value:.4g}. If the support ends before that"
        " point, pass domain=(lower, upper) or return 0 outside it. If the function is already a"
        " log-density, pass it without from_pdf.",
        points=[point],
        values=[math.nan],
    )
