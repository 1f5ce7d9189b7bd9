"""What a fit says of itself: its printed table, and a warning if it has not mixed."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ars._base.arguments import Floats
from ars._mcmc.diagnostics import ENOUGH_EFFECTIVE_DRAWS, Mixing
from ars._mcmc.regression.factor import Factor
from ars._mcmc.regression.variables import Variable

_HIGHEST_R_HAT = 1.05  # Among thousands of effects that mix well, some would pass 1.01 by chance.
_MOST_ROWS = 50  # of one variable in the table; the others share a line
_MOST_NAMED = 5  # variables in a warning
_HEADER = "", "mean", "SD", "2.5%", "97.5%", "bulk ESS", "tail ESS", "R-hat"


def summarize(
    variables: Sequence[Variable],
    mixing: Mapping[str, Mixing],
    factors: Mapping[str, Factor],
    default_priors: Sequence[str],
) -> str:
    """Return a table with a row for each parameter, and a line for each set of effects."""
    chains, draws = variables[0].draws.shape[:2]
    title = f"Fit of {_counted(chains, 'chain')} of {_counted(draws, 'draw')}"
    if draws == 0:
        return f"{title}: {', '.join(variable.name for variable in variables)}"
    rows: list[Sequence[str]] = [_HEADER]
    lines = []
    for variable in variables:
        path, found = variable.path(), mixing[variable.name]
        if variable.kind == "effects":
            what = factors[variable.name].describe()
            lines.append(f"{variable.name}: {what}, {_in_brief(path, found)}")
            continue
        for entry in range(min(path.shape[2], _MOST_ROWS)):
            figures = _mixing_figures(*(statistic[entry] for statistic in found))
            rows.append([variable.label(entry), *_estimates(path[:, :, entry]), *figures])
        if path.shape[2] > _MOST_ROWS:
            rest = _in_brief(path[:, :, _MOST_ROWS:], Mixing(*np.array(found)[:, _MOST_ROWS:]))
            lines.append(f"{variable.name}: {path.shape[2] - _MOST_ROWS:,} more, {rest}")
    sections = [title, _aligned(rows), "\n".join(lines)]
    if default_priors:
        sections.append("\n  ".join(["Default priors:", *default_priors]))
    sections.append(mixing_complaint(variables, mixing))
    return "\n\n".join(section for section in sections if section)


def mixing_complaint(variables: Sequence[Variable], mixing: Mapping[str, Mixing]) -> str:
    """Return the worst entry of each variable with a poor ESS or R-hat; or no text, if none has."""
    found: list[tuple[float, str]] = []
    for variable in variables:
        bulk, tail, r_hat = mixing[variable.name]
        least = np.fmin(bulk, tail)
        poor = np.flatnonzero((least < ENOUGH_EFFECTIVE_DRAWS) | (r_hat > _HIGHEST_R_HAT))
        if poor.size == 0:
            continue
        worst = int(poor[least[poor].argmin()])
        text = f"{variable.label(worst)} has an ESS of {least[worst]:.0f}"
        text += f" and an R-hat of {r_hat[worst]:.2f}"
        if poor.size > 1:
            text += f" (the worst of {poor.size:,} in {variable.name})"
        found.append((least[worst], text))
    if not found:
        return ""
    named = [text for _, text in sorted(found)[:_MOST_NAMED]]
    if len(found) > _MOST_NAMED:
        named.append(f"and so on for {_counted(len(found) - _MOST_NAMED, 'more variable')}")
    return (
        f"The run has not mixed: {'; '.join(named)}. An ESS should be at least"
        f" {ENOUGH_EFFECTIVE_DRAWS} and an R-hat at most {_HIGHEST_R_HAT}. Raise draws and burn,"
        " or choose firmer priors."
    )


def log_poor_mixing(variables: Sequence[Variable], mixing: Mapping[str, Mixing]) -> None:
    complaint = mixing_complaint(variables, mixing)
    if complaint:
        logging.getLogger("ars").warning("%s", complaint)


def _estimates(draws: Floats) -> list[str]:
    """Return the mean, SD and interval, to the digit that shows the SD to three."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    unit = float(np.abs(draws - median).max()) or 1.0  # so that no square overflows
    sd = unit * float(np.std((draws - median) / unit))
    numbers = [float(draws.mean()), sd, float(lower), float(upper)]
    if not 0 < sd < math.inf:
        return [f"{number:.4g}" for number in numbers]
    last_digit = math.floor(math.log10(sd)) - 2
    if -7 <= last_digit <= 4:
        return [f"{number:.{max(0, -last_digit)}f}" for number in numbers]
    leading_digits = [math.floor(math.log10(max(abs(number), sd))) for number in numbers]
    return [
        f"{number:.{leading - last_digit}e}"
        for number, leading in zip(numbers, leading_digits, strict=True)
    ]


def _mixing_figures(bulk: float, tail: float, r_hat: float) -> list[str]:
    formats = (bulk, ".0f"), (tail, ".0f"), (r_hat, ".2f")
    return ["-" if math.isnan(number) else format(number, spec) for number, spec in formats]


def _in_brief(path: Floats, mixing: Mixing) -> str:
    means = path.mean(axis=(0, 1))
    bulk, tail, r_hat = _mixing_figures(
        np.fmin.reduce(mixing.bulk_ess),
        np.fmin.reduce(mixing.tail_ess),
        np.fmax.reduce(mixing.r_hat),
    )
    return (
        f"means from {means.min():.3g} to {means.max():.3g};"
        f" least ESS {bulk} (tail {tail}), largest R-hat {r_hat}"
    )


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for name, *figures in rows:
        cells = [figure.rjust(width) for figure, width in zip(figures, widths[1:], strict=True)]
        lines.append("  ".join([name.ljust(widths[0]), *cells]))
    return "\n".join(lines)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
