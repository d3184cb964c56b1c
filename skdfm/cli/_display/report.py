"""One self-contained HTML page of text, tables and figures."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Self

import pandas as pd

from skdfm import __version__
from skdfm.cli._values import one_line
from skdfm.utils._axes import matplotlib
from skdfm.utils._extras import import_extra

#: A longer name is broken over lines.
_WIDEST_CELL = 20


@dataclass(frozen=True)
class Figure:
    """A plot that is yet to be drawn, by ``draw(ax=...)``."""

    description: str
    draw: Callable[..., Any]


@dataclass(frozen=True)
class Section:
    """A heading, over paragraphs, lists of sentences, figures and tables of ready-made text."""

    title: str
    parts: list[str | list[str] | Figure | pd.DataFrame]


@dataclass(frozen=True)
class Report:
    """All that a page holds. The warnings come first, and the notes last."""

    title: str
    verdict: str
    sections: Sequence[Section]
    warnings: Sequence[str]
    notes: Sequence[str]


def require_packages() -> Any:
    """Fail now, and not after a long backtest, where a report cannot be made."""
    matplotlib("figure")
    return import_extra("jinja2", "A report", "matplotlib jinja2")


def _png(figure: Figure) -> str:
    canvas = matplotlib("figure").Figure((6, 3.6), layout="constrained")
    figure.draw(ax=canvas.subplots())
    for label in canvas.findobj(matplotlib("text").Text):
        label.set_text("\n".join(map(one_line, label.get_text().split("\n"))))
    buffer = io.BytesIO()
    canvas.savefig(buffer, format="png", dpi=150)
    return base64.b64encode(buffer.getvalue()).decode("ascii")


@dataclass(frozen=True, order=True)
class _Widths:
    """A table's, in characters."""

    #: As a terminal would print it.
    whole: int
    #: Of each column but the first, with its header broken over lines.
    columns: tuple[int, ...]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        whole = table.to_string(index=False, max_colwidth=_WIDEST_CELL).index("\n")
        columns = []
        for title, cells in table.iloc[:, 1:].items():
            texts = [*str(title).split(), *map(str, cells)]
            columns.append(max(map(len, texts)))
        return cls(whole, tuple(columns))

    @property
    def without_names(self) -> int:
        """What a row needs once its first cell has a line of its own."""
        n_gaps = len(self.columns) - 1
        return min(self.whole, sum(self.columns) + n_gaps)

    @property
    def style(self) -> str:
        """The name of its class in CSS."""
        return "-".join([f"w{self.whole}", *map(str, self.columns)])


def render(report: Report) -> str:
    """The page. Every name in it is escaped, and loses any control characters."""
    environment = require_packages().Environment(
        autoescape=True, trim_blocks=True, finalize=one_line
    )
    environment.filters["png"] = _png
    environment.filters["widths"] = _Widths.of
    environment.tests["figure"] = lambda part: isinstance(part, Figure)
    environment.tests["table"] = lambda part: isinstance(part, pd.DataFrame)
    source = files("skdfm.cli._display").joinpath("report.html").read_text("utf-8")
    parts = [part for section in report.sections for part in section.parts]
    widths = {_Widths.of(part) for part in parts if isinstance(part, pd.DataFrame)}
    template = environment.from_string(source)
    return str(template.render(report=report, widths=sorted(widths), version=__version__))
