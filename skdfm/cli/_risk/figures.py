"""The plots of a risk report."""

from textwrap import wrap

import numpy as np
import pandas as pd

from skdfm._time.dates import read_dates, rows_per_year
from skdfm.cli._risk.summary import RiskSummary
from skdfm.cli._values import one_line
from skdfm.utils._axes import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Axes,
    breach_marks,
    event_marks,
    legend,
    matplotlib,
    name_ticks,
    prepare,
    tidy_x,
)

_LONGEST_LABEL = 24
#: So many bars have room for labels of two lines.
_MOST_LONG_LABELS = 8
#: The plot of volatility shows a year of daily rows, and realized volatility over a month of them.
_PAST_ROWS = 252
_REALIZED_ROWS = 22


def share_bars(title: str, shares: pd.Series, weights: pd.Series, *, ax: Axes = None) -> Axes:
    """Plot some groups' shares of a variance beside their weights. Each has its name."""
    ax = prepare(ax, title, "percent")
    places = np.arange(len(shares))
    handles = [
        ax.barh(places - 0.2, 100 * shares, 0.4, color=BLUE),
        ax.barh(places + 0.2, 100 * weights, 0.4, color=GREY),
    ]
    ax.axvline(0, color=INK, lw=0.8)
    n_lines = 2 if len(shares) <= _MOST_LONG_LABELS else 1
    name_ticks(ax.yaxis, [_shorten(name, n_lines) for name in shares.index])
    ax.invert_yaxis()
    # Below the axes, where it hides no bar.
    labels = [shares.name, weights.name]
    legend(ax, handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    return ax


def _shorten(name: object, n_lines: int = 1) -> str:
    lines = wrap(one_line(name), _LONGEST_LABEL)
    shown = "\n".join(lines[:n_lines])
    return shown if len(lines) <= n_lines else f"{shown}…"


def volatility_path(summary: RiskSummary, history: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the past forecasts for the next close, what was realized, and each horizon's."""
    periods_per_year = rows_per_year(read_dates(history.index, "history"), None)
    mean_squares = (history["return"] ** 2).rolling(_REALIZED_ROWS).mean()
    realized = 100 * np.sqrt(periods_per_year * mean_squares)[-_PAST_ROWS:]
    past = history["volatility"][-_PAST_ROWS:]
    ahead = summary.rows.set_index("date")["volatility"]

    ax = prepare(ax, f"Volatility of {_shorten(summary.name)}", ylabel="percent a year")
    handles = [
        *ax.plot(realized.index, realized.to_numpy(), color=GREY, lw=1),
        *ax.plot(past.index, past.to_numpy(), color=BLUE, lw=1.2),
        *ax.plot(ahead.index, ahead.to_numpy(), "o-", color=ORANGE, lw=1.5, ms=4),
    ]
    labels = [f"realized, last {_REALIZED_ROWS} closes", "as forecast", "ahead, to each horizon"]
    days = summary.event_days
    if days.index.nunique() > 1:  # many holdings' past dates would hide the lines
        days = days[days >= past.index[-1]]
    marks = event_marks(ax, pd.DatetimeIndex(days), past.index.append(ahead.index))
    legend(ax, [*handles, *marks.values()], [*labels, *marks], loc="lower left", ncols=3)
    ax.set_ylim(bottom=0)
    tidy_x(ax, past.index)
    return ax


def breaches(summary: RiskSummary, history: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the record's returns against their value at risk."""
    title = f"The {100 * summary.level:g}% value at risk of {_shorten(summary.name)}"
    ax = prepare(ax, title, ylabel="return")
    ax.yaxis.set_major_formatter(matplotlib("ticker").PercentFormatter(1))
    return breach_marks(ax, history["return"], history["value_at_risk"], summary.level)
