"""A Sphinx extension that makes the site out of files written to be read without it.

It writes the gallery, the reference and the pages of linked source files into docs/generated, and
points the links of the Markdown pages at them.
"""

import ast
import inspect
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sphinx.errors import ExtensionError

import ars
import ars.jit
import ars.plot

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent
OUT = DOCS / "generated"
README = ROOT / "README.md"
PARTS = "guide", "reference", "internals"
# Code is matched first, so that what looks like a link inside it is left alone.
LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:|#)([^)#\s]+)(#[^)]*)?\)", re.S)


def read(path):
    return path.read_text(encoding="utf-8")


def write(name, *paragraphs):
    (OUT / name).write_text("\n\n".join(filter(None, paragraphs)) + "\n", encoding="utf-8")


def fence(kind, text):
    return f"````{kind}\n{text.strip(chr(10))}\n````"


def contents(names, caption=""):
    return fence(
        "{toctree}", f":hidden:\n{caption and ':caption: ' + caption}\n" + "\n".join(names)
    )


def pages(part):
    """The pages of one part of the manual, in the order of the README's tables."""
    return re.findall(rf"^\| \[.*?\]\(docs/({part}/[\w-]+)\.md\)", read(README), re.M)


def address(path):
    """Where the site shows a file or folder of the repository, relative to docs/."""
    if path == README:
        return "index.myst"
    if path == ROOT / "examples":
        return "generated/gallery.md"
    if path.parent == ROOT / "examples":
        return f"generated/example-{path.stem}.md"
    if not path.exists() or (DOCS in path.parents and path.suffix in (".md", ".png", ".svg")):
        return Path(os.path.relpath(path, DOCS)).as_posix()  # Sphinx reports a dead link
    name = path.relative_to(ROOT).as_posix()
    page = "source-" + re.sub(r"\W", "-", name) + ".md"
    parts = ["---\norphan: true\n---", f"# `{name}`"]
    for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
        if path.is_dir():
            parts.append(f"## `{file.name}`")
        parts += [fence("python" if file.suffix == ".py" else "text", read(file))]
    write(page, *parts)
    return f"generated/{page}"


def relinked(page):
    """The text of a Markdown page, with links that work on the site."""
    to_docs = "" if page == README else "../"

    def moved(link):
        if not link[1]:
            return link[0]
        return f"]({to_docs}{address((page.parent / link[1]).resolve())}{link[2] or ''})"

    return LINK.sub(moved, read(page))


def example(path):
    """Run an example if it may have changed, write its page, and return its card."""
    picture, log = OUT / f"{path.stem}.png", OUT / f"{path.stem}.txt"
    runner = DOCS / "site/pictures.py"
    sources = [runner, *path.parent.glob("*.py"), *ROOT.glob("ars/**/*.py")]
    if not log.exists() or log.stat().st_mtime < max(file.stat().st_mtime for file in sources):
        picture.unlink(missing_ok=True)
        settings = {"PYTHONPATH": str(ROOT), "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
        done = subprocess.run(
            [sys.executable, runner, path, picture],
            env=os.environ | settings,
            cwd=OUT,
            capture_output=True,
            encoding="utf-8",
        )
        if done.returncode:
            raise ExtensionError(f"examples/{path.name} failed:\n{done.stderr}")
        log.write_text(done.stdout, encoding="utf-8")
    summary = " ".join(ast.get_docstring(ast.parse(read(path))).split("\n\n")[0].split())
    image = f"![What {path.name} draws]({picture.name})" if picture.exists() else ""
    page = f"example-{path.stem}.md"
    output = read(log) and f"`python examples/{path.name}` prints:\n\n{fence('text', read(log))}"
    write(page, f"# {path.name}", summary, image, output, fence("python", read(path)))
    link = f"[{image}]({page})" if image else ""
    return f"`````{{container}} card\n{link}\n\n**[{path.name}]({page})**\n\n{summary}\n`````"


def gallery():
    paths = sorted(ROOT.glob("examples/[!_]*.py"), key=lambda p: (p.stem != "quickstart", p.stem))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        cards = "\n\n".join(pool.map(example, paths))
    write(
        "gallery.md",
        "# Examples",
        "Each script in `examples/` was run to make these pages. A picture is the script's own"
        " figure, or else shows the draws that it made.",
        f"``````{{container}}\n:name: gallery\n\n{cards}\n``````",
        contents(f"example-{path.stem}" for path in paths),
    )


def reference():
    parts = ["Docstrings\n=========="]
    for module in ars, ars.jit, ars.plot:
        title = module.__name__
        parts += [f"{title}\n{'-' * len(title)}", f".. automodule:: {title}\n   :no-members:"]
        # Named one by one, since autodoc takes a compiled function for data.
        kinds = {name: _kind(getattr(module, name)) for name in module.__all__}
        for kind in "function", "class", "exception":
            parts += [f".. auto{kind}:: {name}" for name in kinds if kinds[name] == kind]
        parts += [
            f".. py:data:: {name}\n\n   See :doc:`/reference/api`."
            for name in kinds
            if not kinds[name]
        ]
    private_constructors = ".. autoclass:: Envelope", ".. autoclass:: Fit"
    write("reference.rst", *(f"{p}()" if p in private_constructors else p for p in parts))


def _kind(value):
    if inspect.isclass(value):
        return "exception" if issubclass(value, BaseException) else "class"
    return "function" if callable(value) else None


def generate(app):
    if not ars.compiled:
        # Sphinx would bury any other exception in a report of a crash.
        raise SystemExit(
            "The site's examples would run for many minutes, since the core is not compiled here.\n"
            "In the clone's root, run: pip install -e '.[docs]'\n"
            "That needs a C compiler. Then build the site again."
        )
    OUT.mkdir(exist_ok=True)
    for page in OUT.glob("*.md"):  # or that of a deleted example would linger
        page.unlink()
    gallery()
    reference()
    for page in README, *(DOCS / f"{name}.md" for part in PARTS for name in pages(part)):
        relinked(page)  # Writes the pages of source files, before Sphinx lists its own.


def substitute(app, name, source):
    if name == "index":
        app.env.note_reread()
        extras = contents(["generated/gallery", "generated/reference"], "From the code")
        parts = [contents(pages(part), part.capitalize()) for part in PARTS]
        source[0] = "\n\n".join([relinked(README), *parts, extras])
    elif name.partition("/")[0] in PARTS:
        source[0] = relinked(DOCS / f"{name}.md")


def setup(app):
    app.connect("builder-inited", generate)
    app.connect("source-read", substitute)
