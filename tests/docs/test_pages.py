"""Run the Python blocks of the README and the docs, and every example; follow their links."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import ars
from examples import quickstart
from tests.support.gof import assert_exact, quadrature_cdf

pyplot = pytest.importorskip("matplotlib.pyplot")

ROOT = Path(__file__).parents[2]
PARTS = "guide", "reference", "internals"
PAGES = [ROOT / "README.md", *(p for part in PARTS for p in sorted(ROOT.glob(f"docs/{part}/*.md")))]
# tests/mcmc/test_examples.py runs these, and judges their results.
CHAINS = {"pumps", "germination", "germination_compiled", "logistic_regression", "library_wrapper"}
CHAINS |= {"germination_sweep", "robust_regression"}
EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.py")) if path.stem not in CHAINS]

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    """The fenced blocks of a page, padded so that a traceback gives the page's line numbers."""
    text = page.read_text(encoding="utf-8")
    fences = re.finditer(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    return ["\n" * text.count("\n", 0, fence.start(1)) + fence[1] for fence in fences]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name)
def test_code_blocks_run(page):
    namespace = {"__name__": "page"}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), namespace)
    assert namespace["ars"] is ars


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_example_runs(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out or pyplot.get_fignums()


def test_quickstart_prints_the_posterior_mean(capsys):
    cdf = quadrature_cdf(quickstart.log_posterior, 1e-9, 4, 4001)
    assert_exact(ars.sample(quickstart.log_posterior, 100_000, domain=(0, None), rng=1), cdf)
    quickstart.main()
    printed = float(re.search(r"mean (\S+),", capsys.readouterr().out)[1])
    grid = np.linspace(0, 4, 4001)
    assert printed == pytest.approx(np.trapezoid(1 - cdf(grid), grid), abs=0.0015)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({name(page)})" not in readme] == []


def test_ci_runs_the_readmes_test_command():
    command = next(block for block in blocks(PAGES[0], "sh") if "pytest" in block).strip()
    assert command in (ROOT / ".ci/run").read_text()
