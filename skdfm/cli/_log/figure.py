"""Logged forecasts of one index against what came to pass."""

import numpy as np
import pandas as pd

from skdfm.cli._display.bands import Band
from skdfm.utils._axes import BLUE, INK, Axes, legend, prepare, tidy_x

_MOST_FANS = 8


def logged_forecasts(
    rows: pd.DataFrame, levels: pd.Series, band: Band | None, *, ax: Axes = None
) -> Axes:
    """Plot an index's levels, and its forecasts from some origins with their band."""
    rows = rows.assign(date=rows["actual_date"].fillna(rows["date"])).sort_values("date")
    closes = rows.groupby("origin")["flat"].first()
    # A backtest brings its own outcomes, which the files may not reach.
    outcomes = levels[closes.index[0] : rows["date"].max()]
    outcomes = outcomes.combine_first(rows.groupby("date")["actual"].first())
    ax = prepare(ax, f"{rows['series'].iloc[0]}: logged forecasts", "", "level")
    handles = {"actual": ax.plot(outcomes.index, outcomes.to_numpy(), color=INK, lw=1.2)[0]}

    # Every origin's fan would hide the others, so a few are spread over the log.
    positions = np.unique(np.linspace(0, len(closes) - 1, _MOST_FANS).round().astype(int))
    for origin, close in closes.iloc[positions].items():
        path = rows[rows["origin"] == origin]
        dates = pd.DatetimeIndex([origin, *path["date"]])
        style = {"color": BLUE, "lw": 1.5, "marker": "o", "markersize": 4, "markevery": [0]}
        handles["forecast"] = ax.plot(dates, [close, *path["forecast"]], **style)[0]
        if band is not None and band.lower is not None:
            low = [close, *path[band.lower]]
            high = [close, *path[band.upper]]
            handles[band.label] = ax.fill_between(dates, low, high, color=BLUE, alpha=0.1, lw=0)
    legend(ax, list(handles.values()), handles)
    tidy_x(ax, outcomes.index)
    return ax
