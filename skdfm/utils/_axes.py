"""What all the plots share: their axes, colours and labels."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from skdfm.utils._extras import import_extra

#: A matplotlib Axes. matplotlib is optional, so it is imported only when a plot is drawn.
Axes: TypeAlias = Any

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
INK = "#222222"
GREY = "#8a8a8a"
_PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", GREY)


def matplotlib(module: str) -> Any:
    """One of matplotlib's modules."""
    return import_extra(f"matplotlib.{module}", "Plotting", "matplotlib jinja2")


def colour(i: int) -> str:
    """The i-th colour of a palette that the colour-blind can read."""
    return _PALETTE[i % len(_PALETTE)]


def plain(label: object) -> str:
    """A name that matplotlib will show as it is, and not as mathematics."""
    return str(label).replace("$", r"\$")


def prepare(ax: Axes, title: object, xlabel: str = "", ylabel: str = "", grid: bool = True) -> Axes:
    """`ax`, or new axes, titled."""
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(figsize=(7, 4), layout="constrained")
    ax.set_title(plain(title), fontsize="medium")
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(alpha=0.25)
    return ax


def legend(ax: Axes, handles: Sequence[Any], labels: Iterable[object], **options: Any) -> None:
    """A legend that also shows labels with a leading underscore."""
    # matplotlib drops such labels, so it gets dots, and the real ones are put in afterwards.
    drawn = ax.legend(handles, ["."] * len(handles), fontsize="small", framealpha=0.7, **options)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(plain(label))


def lines(ax: Axes, table: Any, **style: Any) -> Axes:
    """One line for each column of a table, with a legend."""
    handles = []
    for position, (_, column) in enumerate(table.items()):
        handles += ax.plot(table.index, column.to_numpy(), color=colour(position), **style)
    legend(ax, handles, table.columns)
    tidy_x(ax, table.index)
    return ax


def breach_marks(ax: Axes, returns: Any, value_at_risk: Any, level: float) -> Axes:
    """A Series of returns over that of their value at risk, with the breaches marked."""
    breaches = returns[returns < -value_at_risk]
    handles = [
        *ax.plot(returns.index, returns.to_numpy(), ".", color=GREY, ms=2.5),
        *ax.plot(returns.index, -value_at_risk.to_numpy(), color=BLUE, lw=1),
        *ax.plot(breaches.index, breaches.to_numpy(), "v", color=ORANGE, ms=5),
    ]
    count = f"breaches: {len(breaches)}, against {len(returns) * (1 - level):.1f} expected"
    legend(ax, handles, ["return", "minus the value at risk", count], loc="upper left", ncols=2)
    lowest, highest = ax.get_ylim()
    ax.set_ylim(lowest, highest + 0.2 * (highest - lowest))  # room for the legend
    tidy_x(ax, returns.index)
    return ax


def event_marks(ax: Axes, days: Any, x: Any) -> dict[str, Any]:
    """An upright line on each of some days among the dates `x`. Returns the legend's entry."""
    days = days.tz_localize(x.tz, ambiguous="NaT", nonexistent="shift_forward")
    handles = {}
    for day in days[(days >= x[0].normalize()) & (days <= x[-1])]:
        handles["event"] = ax.axvline(day, color=ORANGE, lw=1, ls=":")
    return handles


def tidy_x(ax: Axes, index: Any) -> None:
    """Short date labels, or whole numbers, as suits the index."""
    if index.dtype.kind == "M":
        dates = matplotlib("dates")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    elif index.dtype.kind in "iu":
        ax.xaxis.set_major_locator(matplotlib("ticker").MaxNLocator(integer=True))


def name_ticks(axis: Any, labels: Sequence[object], most: int = 60, **options: Any) -> None:
    """Put names on an axis, at 0, 1, 2 and so on; only some where there are very many."""
    stride = math.ceil(len(labels) / most)
    shown = range(0, len(labels), stride)
    size = "x-small" if len(shown) > 20 else "small"
    axis.set_ticks(shown, [plain(labels[i]) for i in shown], fontsize=size, **options)


def pick(what: str, wanted: Any, names: Sequence[Any]) -> Any:
    """`wanted`, which must be among `names`; by default the first."""
    if wanted is None:
        return names[0]
    if wanted not in list(names):
        raise ValueError(f"`{what}` must be one of {list(names)}; got {wanted!r}.")
    return wanted
