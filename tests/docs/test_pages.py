"""Run the Python blocks of the README and the docs, and every example; follow their links."""

import re
import runpy

import numpy as np
import pytest

pyplot = pytest.importorskip("matplotlib.pyplot")

import ars  # noqa: E402
from docs.illustrate import PAGES, ROOT, run  # noqa: E402
from examples import quickstart  # noqa: E402
from tests.support.gof import assert_exact, quadrature_cdf  # noqa: E402

# tests/mcmc/test_examples.py runs these, and judges their results.
CHAINS = {"pumps", "germination", "germination_compiled", "logistic_regression", "library_wrapper"}
CHAINS |= {"germination_by_hand", "robust_regression"}
EXAMPLES = [path for path in sorted(ROOT.glob("examples/*.py")) if path.stem not in CHAINS]

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def words(text):
    """The numbers are left out, since the streams may differ between platforms."""
    return re.findall(r"[A-Za-z_]{2,}", text)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name)
def test_code_blocks_run_and_print_what_the_page_shows(page, tmp_path):
    fresh, names = run(page, tmp_path)
    assert names["ars"] is ars
    assert words(fresh) == words(page.read_text(encoding="utf-8")), "run python -m docs.illustrate"
    assert "" not in blocks(page, "text")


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


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    assert [public for public in ars.__all__ if not re.search(rf"\b{public}\b", page)] == []
