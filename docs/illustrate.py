"""Run the code of the manual's pages, and renew the output and the pictures that they show.

Run ``python -m docs.illustrate`` in the repository's root, or name some pages after it. A block of
text straight after a block of Python is what that prints. A picture after either is what it draws.
"""

import contextlib
import io
import re
import sys
import textwrap
import warnings
from pathlib import Path

from matplotlib import pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
PARTS = "guide", "reference", "internals"
PAGES = [ROOT / "README.md", *(p for part in PARTS for p in sorted(ROOT.glob(f"docs/{part}/*.md")))]

_LINES = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(
    rf"^```python\n(?P<code>{_LINES})```\n"
    rf"(?:\n```text\n(?P<output>{_LINES})```\n)?"
    r"(?:\n!\[.*\]\((?P<picture>.*)\)\n)?",
    re.M,
)
_WIDTH = 100


def run(page, folder):
    """Run a page's code. Return its text with fresh output, and the names that the code defines.

    The pictures are saved in ``folder``.
    """
    text, names = page.read_text(encoding="utf-8"), {"__name__": "page"}

    def renewed(example):
        padding = "\n" * text.count("\n", 0, example.start("code"))  # for a traceback's numbers
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            warnings.filterwarnings("ignore", module="arviz")
            exec(compile(padding + example["code"], page, "exec"), names)
        if example["picture"]:
            figure = plt.figure(plt.get_fignums()[-1])
            figure.savefig(folder / Path(example["picture"]).name, dpi=110)
        plt.close("all")
        if example["output"] is None:
            return example[0]
        before = text[example.start() : example.start("output")]
        after = text[example.end("output") : example.end()]
        return before + _wrapped(printed.getvalue()) + after

    return _EXAMPLE.sub(renewed, text), names


def _wrapped(output):
    return "".join(textwrap.fill(line, _WIDTH) + "\n" for line in output.splitlines())


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name) for name in sys.argv[1:]] or PAGES:
        page.write_text(run(page, ROOT / "docs/figures")[0], encoding="utf-8")
