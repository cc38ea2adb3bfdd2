"""Sphinx's settings for `make docs`. The site needs no network, to build or to read."""

import posixpath
import re
import tomllib
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

ROOT = Path(__file__).resolve().parents[1]
#: Pages whose text lies at the top of the repository, where readers of a clone look for it.
TOP_PAGES = {"index": "README.md", "contributing": "CONTRIBUTING.md", "changelog": "CHANGELOG.md"}

project = "groundhum"
author = "The groundhum developers"
release = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
default_role = "literal"
highlight_language = "none"
# They would turn the -- of an option into a dash.
smartquotes = False

html_theme = "furo"
html_title = f"groundhum {release}"
html_favicon = str(ROOT / "dashboard" / "assets" / "logo.svg")
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
html_use_index = False
html_copy_source = False
# Summaries are fetched, which a browser refuses for a site opened as files.
html_show_search_summary = False
html_math_renderer = "mathml"


def _take_top_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Such a page's own file adds only its tables of contents."""
    if name in TOP_PAGES:
        app.env.note_dependency(ROOT / TOP_PAGES[name])
        _, fence, contents = source[0].partition("```{toctree}")
        source[0] = f"{(ROOT / TOP_PAGES[name]).read_text('utf-8')}\n{fence}{contents}"
    folder = "" if name in TOP_PAGES else posixpath.dirname(f"docs/{name}")
    pages = {file: f"docs/{page}.md" for page, file in TOP_PAGES.items()}

    def from_this_page(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[1]))
        start = posixpath.dirname(f"docs/{name}")
        return f"]({posixpath.relpath(pages.get(target, target), start)}"

    source[0] = re.sub(r"\]\((?!\w+:)([^)#\s]+)", from_this_page, source[0])


def _mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", _take_top_page)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
