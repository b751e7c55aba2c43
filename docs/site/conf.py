"""The site that `make docs` builds: the repository's Markdown, its notebooks and its docstrings."""

import os
import re
import shutil
import sys
from pathlib import Path

from docutils.nodes import SkipNode
from jupyter_client import KernelManager
from latex2mathml.converter import convert

import crossdock

project, release = "crossdock", crossdock.__version__
author = copyright = "The crossdock contributors"

CONTENTS = {
    "The three uses": ["docs/verifying", "docs/bounds", "docs/extending"],
    "For an article": ["docs/studies", "docs/delays"],
    "Notebooks": ["docs/notebooks/verify", "docs/notebooks/certify", "docs/notebooks/extend"],
    "Your problem": ["docs/model", "docs/options", "docs/terminal", "docs/heuristics"],
    "Reference": ["docs/formats", "docs/cli", "docs/api", "docs/glossary", "CHANGELOG"],
    "Measurements": ["docs/benchmarks", "docs/reproduction"],
    "Inside": ["docs/trees", "docs/searches", "docs/architecture", "CONTRIBUTING"],
}

root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs",
    "docs/*.md",
    "docs/notebooks**",
]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, autodoc_typehints, autodoc_member_order = "literal", "none", "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = add_module_names = toc_object_entries = False
smartquotes, highlight_language = False, "text"

nb_execution_mode, nb_execution_in_temp, nb_execution_timeout = "force", True, 600
nb_execution_raise_on_error, nb_output_stderr, nb_merge_streams = True, "remove", True
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
KernelManager.transport_encryption.default_value = "auto"  # or each kernel warns

html_theme, html_title, html_copy_source = "furo", f"crossdock {release}", False
html_static_path, html_css_files = ["static"], ["site.css"]
html_math_renderer = "mathml"  # which browsers draw themselves, so that nothing is fetched


def add_contents_and_docstrings(app, name, source):
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages])
            source[0] += "\n```\n"
    if name == "docs/api":
        members = "\n```{eval-rst}\n.. automodule:: %s\n   :members:\n```\n\n"
        section = r"^## `(crossdock\.\w+)`.*?(?=^## |\Z)"
        source[0] = re.sub(section, lambda m: m[0] + members % m[1], source[0], flags=re.M | re.S)
    source[0] = source[0].replace("```csv\n", "```text\n")  # Pygments has no such language


def formula(display):
    def visit(writer, node):
        tag = "div" if display == "block" else "span"
        writer.body.append(
            f'<{tag} class="formula">{convert(node.astext(), display=display)}</{tag}>'
        )
        raise SkipNode

    return visit, None


def skip_tuple_fields(app, what, name, member, skip, options):
    return skip or (member.__doc__ or "").startswith("Alias for field number")


def skip_module_docstrings(app, what, name, member, options, lines):
    """The page introduces each package itself."""
    if what == "module":
        lines.clear()


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", formula("inline"), formula("block"))
    app.connect("source-read", add_contents_and_docstrings)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("autodoc-process-docstring", skip_module_docstrings)
    app.connect("build-finished", add_index)
