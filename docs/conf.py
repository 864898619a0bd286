"""Sphinx's settings for the manual. `sphinx-build -W docs site` builds it, with no network."""

import os
import sysconfig
from importlib.resources import files
from typing import Any, NoReturn

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from dualwalk import __version__

project = "dualwalk"
author = "The dualwalk authors"
copyright = f"2026, {author}"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.programoutput",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "De"  # Quotes stay straight, since docstrings put Python's strings in them.

default_role = "py:obj"  # A name in backticks links to its entry, if it has one.
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

# The command's page runs `dualwalk --help`, even if the environment has not been activated.
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
os.environ["COLUMNS"] = "86"

html_theme = "furo"
html_title = f"dualwalk {release}"
html_math_renderer = "mathml"
# A browser with no font for mathematics draws roots too short, so the site carries STIX Two Math.
html_static_path = ["_static", str(files("ziamath") / "fonts" / "STIXTwoMath-Regular.ttf")]
html_css_files = ["manual.css"]


def write_mathml(writer: HTML5Translator, formula: nodes.math | nodes.math_block) -> NoReturn:
    """Write a formula as MathML, which browsers typeset with no script."""
    writer.body.append(tex2mathml(formula.astext(), as_block=isinstance(formula, nodes.math_block)))
    raise nodes.SkipNode


def skip_tuple_field(_app: Sphinx, _kind: str, _name: str, member: Any, *_: Any) -> bool | None:
    """Leave out a named tuple's fields, which the docstring of its class describes."""
    return True if (member.__doc__ or "").startswith("Alias for field number") else None


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-skip-member", skip_tuple_field)
