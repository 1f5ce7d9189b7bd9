"""Regenerate the figures and tables of squeeze-efficiency.md."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Any

from . import fixed, gap, gilks_wild, growth, guesses, hulls, methods, page, slopes
from .plan import Plan

DOCS = Path(__file__).resolve().parents[1]
PAGE = "internals/squeeze-efficiency.md"
QUESTIONS = hulls, gap, growth, gilks_wild, slopes, guesses, fixed, methods


def run(plan: Plan, out: Path) -> dict[str, Any]:
    """Write the page and its figures into ``out``, and return each question's findings."""
    (out / "figures").mkdir(parents=True, exist_ok=True)
    (out / PAGE).parent.mkdir(exist_ok=True)
    findings, tables = {}, {}
    for question in QUESTIONS:
        start = time.process_time()
        name = question.__name__.rpartition(".")[2]
        findings[name] = question.measure(plan)
        for title, item in question.report(findings[name]).items():
            if isinstance(item, str):
                tables[title] = item
            else:
                item.savefig(out / "figures" / f"{title}.png", dpi=50 if plan.quick else 130)
        print(f"{name}: {time.process_time() - start:.1f} s", flush=True)
    text = page.fill((DOCS / PAGE).read_text(encoding="utf-8"), tables)
    (out / PAGE).write_text(text, encoding="utf-8")
    return findings


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m docs.study", description=__doc__)
    parser.add_argument("--seed", type=int, default=Plan.seed)
    parser.add_argument("--out", type=Path, help="a directory to write to instead of docs/")
    parser.add_argument("--quick", action="store_true", help="a rough run of a few seconds")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("--seed must not be negative")
    if options.quick and options.out is None:
        parser.error("--quick needs --out, so that rough figures do not replace the page's")
    run(Plan(options.seed, options.quick), options.out or DOCS)


if __name__ == "__main__":
    main()
