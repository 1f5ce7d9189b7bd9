"""The manual as a site: ``sphinx-build -W docs build/site``, with the extra ``docs``."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent / "site"), str(Path(__file__).parent.parent)]

import ars  # noqa: E402

project = "ars"
release = ars.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual", "mathml"]
source_suffix = {".md": "markdown", ".myst": "markdown", ".rst": "restructuredtext"}
exclude_patterns = ["site", "study"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6  # the anchors that GitHub makes, so that one link serves both
smartquotes_action = "D"  # dashes only: the pages quote formulas, which must paste as they are

default_role = "py:obj"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_math_renderer = "mathml"
html_theme = "furo"
html_title = f"ars {release}"
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = False
