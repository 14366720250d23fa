"""Sphinx's settings for `scripts/docs.sh`.

The pages are plain Markdown, so this file adds what only the site needs: the navigation from the
tables of index.md, and the API reference from the table of names in python.md.
"""

import inspect
import re
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

from sphinx.application import Sphinx

import tdisac

project = "tdisac"
release = tdisac.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = [".ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests run the notebook.
smartquotes_action = "D"  # Dashes only: a quoted value must stay as it is typed.

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give shapes and units, which say more.
autodoc_inherit_docstrings = False
napoleon_attr_annotations = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"tdisac {release}"
html_show_copyright = False
html_copy_source = False
# This build of MathJax is one file and draws outlines, so a page fetches no script and no font.
mathjax_path = "tex-svg.js"
mathjax3_config = {"options": {"enableMenu": False}}  # The menu loads further parts.
_MATHJAX = distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")
html_static_path = [f"{_MATHJAX}/static/mathjax/{mathjax_path}", "site.css"]
html_css_files = ["site.css"]


def navigation(index: str) -> Iterator[str]:
    """A hidden table of contents for each section of the index, from its tables' first column."""
    for section in index.split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        entries = re.findall(r"^\| \[(.+?)\]\((\w[\w-]*)\.(?:md|ipynb)\)", section, re.M)
        if entries:
            pages = "\n".join(f"{title} <{page}>" for title, page in entries)
            yield f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```"


def reference(guide: str) -> Iterator[str]:
    """A section for each row of the guide's table of public names."""
    table = guide.partition("| Purpose | Names |\n|---|---|\n")[2].partition("\n\n")[0]
    for row in table.splitlines():
        purpose, names = row.strip("| ").split(" | ")
        yield "## " + re.sub(r"\[(.+)\]\(.+\)", r"\1", purpose)
        for name in re.findall(r"`([\w.]+)`", names):
            if inspect.isclass(getattr(tdisac, name, None)):
                directive = f".. autoclass:: tdisac.{name}\n   :members:"
            else:
                directive = f".. autofunction:: tdisac.{name}"
            yield f"```{{eval-rst}}\n{directive}\n```"


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        source[0] = "\n\n".join([source[0], *navigation(source[0])])
    elif name == "api":
        guide = Path(app.srcdir, "python.md").read_text("utf-8")
        source[0] = "\n\n".join([source[0], *reference(guide)])


def keep_plain_text(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """Keep a docstring's indented equations as they are typed, and |h| or x* from being markup."""
    kept, verbatim, previous = [], False, ""
    for line in lines:
        equation = line.startswith(" ") and not previous and not _in_section(kept)
        if equation and not verbatim:
            kept += ["::", ""]
        verbatim = equation or line.lstrip().startswith(">>>") or (verbatim and bool(line))
        kept.append(line if verbatim else re.sub(r"(`[^`]*`)|[|*]|_\b", _escaped, line))
        previous = line
    lines[:] = kept


def _in_section(lines: list[str]) -> bool:
    """Whether the last line at the margin is a heading such as "Args:", or opens an equation."""
    margin = [line for line in lines if line and not line.startswith(" ")]
    return bool(margin and re.fullmatch(r"[A-Z]\w+:|::", margin[-1]))


def _escaped(match: re.Match[str]) -> str:
    return match[1] or "\\" + match[0]


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", keep_plain_text, priority=400)  # Before napoleon.
