"""A Sphinx extension that sets mathematics as MathML, so that the site fetches no script."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def visit(translator, node):
    is_block = isinstance(node, nodes.math_block)
    translator.body.append(tex2mathml(node.astext(), as_block=is_block).strip())
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
