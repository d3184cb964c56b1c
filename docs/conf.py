"""Settings of the manual. ``python -m sphinx docs OUT`` builds it, with no network."""

import inspect
import re
from importlib import import_module

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import skdfm

#: What a subclass of BaseForecaster supplies, and its users never call.
HOOKS = {"check_settings", "estimate", "project", "project_quantiles", "advance", "reestimate"}


def methods_to_show(cls: type) -> list[str]:
    """The public methods that skdfm wrote. Those of scikit-learn are in its own manual."""
    hidden = set()
    if issubclass(cls, skdfm.BaseForecaster) and cls is not skdfm.BaseForecaster:
        hidden |= HOOKS
        if cls.project_quantiles is skdfm.BaseForecaster.project_quantiles:
            hidden.add("forecast_quantiles")

    names = []
    for name, method in inspect.getmembers(cls, inspect.isroutine):
        if name.startswith("_") or name in hidden:
            continue
        # A built-in method, such as one of an exception, has no module.
        module_name = getattr(method, "__module__", None) or ""
        if module_name.startswith("skdfm"):
            names.append(name)
    return names


def methods_by_class() -> dict[str, list[str]]:
    """`methods_to_show` of every public class, by its name."""
    methods = {}
    for package in skdfm._SUBPACKAGES:
        module = import_module(f"skdfm.{package}")
        for name in getattr(module, "__all__", ()):
            if inspect.isclass(getattr(module, name)):
                methods[name] = methods_to_show(getattr(module, name))
    return methods


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves. MathJax, the default, would need the network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    mathml = convert(node.astext(), display=display)
    # As a plain name, a function would run into its argument.
    mathml = re.sub(r"<mi>(ln|exp|cos)</mi>", r'<mo lspace="0.2em" rspace="0.2em">\1</mo>', mathml)
    translator.body.append(mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Sphinx calls this before it reads any page."""
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))


project = "skdfm"
author = "the skdfm developers"
copyright = "2026, the skdfm developers"
release = skdfm.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates", "_build"]

# Links to headings are written as a Markdown viewer expects them, and checked.
myst_heading_anchors = 3
# Formulas are written as GitHub and GitLab expect them.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
html_math_renderer = "mathml"
# Dashes and quotes stay as typed, since many belong to options such as --above.
smartquotes = False

# A name in backticks in a docstring becomes a link, where the reference has it.
default_role = "py:obj"
# Each module's page lists its `__all__`, so a new public name needs no entry here.
autosummary_ignore_module_all = False
autosummary_context = {"methods_by_class": methods_by_class()}
# The docstrings give the types, in words.
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False

# A docstring's example that imports matplotlib is shown with its figure.
numpydoc_use_plots = True
plot_include_source = True
plot_formats = ["png"]
plot_html_show_formats = False
plot_html_show_source_link = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"panels\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}

html_theme = "pydata_sphinx_theme"
html_title = f"skdfm {release}"
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["wide.css"]
# These pages have none below them to list.
html_sidebars = {
    page: [] for page in ("overview", "glossary", "bibliography", "upgrading", "contributing")
}
html_theme_options = {"header_links_before_dropdown": 8, "navbar_align": "left"}
