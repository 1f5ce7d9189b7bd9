"""Markdown tables, and their places in the page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

_SLOT = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose first column names the rows."""
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def count(n: float) -> str:
    """Write a number briefly: 1,000 or 1e6."""
    return f"{n:,g}" if n == 0 or 0.01 <= n < 1e4 else re.sub(r"\+?0(?=\d)", "", f"{n:.0e}")


def fill(page: str, tables: Mapping[str, str]) -> str:
    """Put each table between ``<!-- table: name -->`` and the next ``<!-- end -->``."""
    if odd := {slot[2] for slot in _SLOT.finditer(page)} ^ set(tables):
        raise ValueError(f"each table needs a marker and each marker a table; see {sorted(odd)}")
    return _SLOT.sub(lambda slot: f"{slot[1]}\n{tables[slot[2]]}\n\n{slot[3]}", page)
