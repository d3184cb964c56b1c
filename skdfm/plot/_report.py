"""One self-contained HTML page of text, tables and figures."""

import base64
import io
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from skdfm.plot._axes import matplotlib
from skdfm.utils._extras import import_extra


class Figure(NamedTuple):
    """A plot that is yet to be drawn, by ``draw(ax=...)``."""

    description: str
    draw: Callable[..., Any]


class Section(NamedTuple):
    """A heading, over paragraphs, figures and tables of ready-made text."""

    title: str
    parts: Sequence[str | Figure | pd.DataFrame]


def require_packages() -> Any:
    """Fail now, and not after a long backtest, where a report cannot be made."""
    matplotlib("figure")
    return import_extra("jinja2", "A report", "matplotlib jinja2")


def _png(figure: Figure) -> str:
    canvas, buffer = matplotlib("figure").Figure((6, 3.6), layout="constrained"), io.BytesIO()
    figure.draw(ax=canvas.subplots())
    canvas.savefig(buffer, format="png", dpi=150)
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def render(title: str, verdict: str, sections: Sequence[Section], notes: Sequence[str]) -> str:
    """The page. Every name in it is escaped."""
    environment = require_packages().Environment(autoescape=True, trim_blocks=True)
    environment.filters["png"] = _png
    environment.tests["figure"] = lambda part: isinstance(part, Figure)
    template = environment.from_string(
        files("skdfm.plot").joinpath("report.html").read_text("utf-8")
    )
    return str(template.render(title=title, verdict=verdict, sections=sections, notes=notes))
