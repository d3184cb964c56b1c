"""Plots of intraday curves and their forecasts."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.intraday import IntradayForecaster, outlying_days
from skdfm.plot._axes import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Axes,
    colour,
    legend,
    lines,
    name_ticks,
    plain,
    prepare,
)
from skdfm.utils._dates import show_date
from skdfm.utils._frames import as_pandas
from skdfm.utils._typing import Data

_MOST_NAMED = 8


def _time_axis(ax: Axes, times: Any) -> Axes:
    name_ticks(ax.xaxis, [f"{t:%H:%M}" if hasattr(t, "minute") else t for t in times], most=7)
    return ax


def _outliers(days: pd.DataFrame) -> dict[int, str]:
    """The rows and names of the outlying days, the most extreme first."""
    rows = np.argsort(days["density"].to_numpy())[: days["outlier"].sum()]
    labels = days.index[rows]
    return {
        i: show_date(x) if isinstance(x, pd.Timestamp) else str(x)
        for i, x in zip(rows, labels, strict=True)
    }


def intraday_curves(curves: Data, share: float = 0.05, *, ax: Axes = None) -> Axes:
    """Plot every day's curve, with the outlying days in colour.

    Parameters
    ----------
    curves : DataFrame or array of shape (n_days, n_times)
        Usually cumulative returns.
    share : float, default=0.05
        As in `skdfm.intraday.outlying_days`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    table = pd.DataFrame(as_pandas(curves, "curves"))
    outliers = _outliers(outlying_days(table, share))
    ax, values = prepare(ax, "The days' curves, and the outliers"), table.to_numpy()
    ax.plot(np.delete(values, list(outliers), axis=0).T, color=GREY, lw=0.4, alpha=0.4)
    handles = [
        ax.plot(
            values[i], color=colour(k) if k < _MOST_NAMED else INK, lw=1 if k < _MOST_NAMED else 0.5
        )[0]
        for k, i in enumerate(outliers)
    ]
    legend(ax, handles[:_MOST_NAMED], list(outliers.values())[:_MOST_NAMED], ncols=2)
    return _time_axis(ax, table.columns)


def score_regions(curves: Data, share: float = 0.05, *, ax: Axes = None) -> Axes:
    """Plot the first two scores, in the regions that hold half the days and all but the outliers.

    Parameters
    ----------
    curves, share
        As in `intraday_curves`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    from scipy.stats import gaussian_kde

    days = outlying_days(curves, share)
    points, inside = days[["score0", "score1"]].to_numpy().T, ~days["outlier"].to_numpy()
    x, y = np.meshgrid(*(np.linspace(p.min() - p.std(), p.max() + p.std(), 120) for p in points))
    density = gaussian_kde(points)([x.ravel(), y.ravel()]).reshape(x.shape)
    levels = np.unique([days["density"][inside].min(), days["density"].median(), 2 * density.max()])
    ax = prepare(ax, "Highest-density regions of the scores", "first score", "second score")
    ax.contourf(x, y, density, levels, colors=["#d6e8f3", "#8fc0dd"])
    ax.scatter(*points, s=np.where(inside, 5, 20), color=np.where(inside, INK, ORANGE))
    for i, name in list(_outliers(days).items())[:_MOST_NAMED]:
        ax.annotate(
            plain(name), points[:, i], xytext=(3, 3), textcoords="offset points", size="x-small"
        )
    return ax


def intraday_components(model: Any, *, ax: Axes = None) -> Axes:
    """Plot the component curves, up to eight, with their shares of variance.

    Parameters
    ----------
    model : fitted FunctionalDecomposition or IntradayForecaster
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    check_is_fitted(model, "components_")
    names = [f"{k}: {share:.0%}" for k, share in enumerate(model.explained_variance_ratio_)]
    table = pd.DataFrame(model.components_.T, columns=names).iloc[:, :_MOST_NAMED]
    times = model.times_ if isinstance(model, IntradayForecaster) else model._columns
    return _time_axis(lines(prepare(ax, "Components"), table), times)


def intraday_path(
    model: IntradayForecaster,
    observed: Data = None,
    *,
    level: float = 0.8,
    actual: Data = None,
    ax: Axes = None,
) -> Axes:
    """Plot the day so far, and the forecast of the rest with its band.

    Parameters
    ----------
    model : fitted IntradayForecaster
    observed : Series or array, optional
        The day's start, in index points.
    level : float, default=0.8
    actual : Series or array of shape (n_times,), optional
        The whole day, to see how it turned out.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    seen, band = model._read_observed(observed), model.forecast_interval(observed, level=level)
    ahead, ax = np.arange(len(seen), len(model.times_)), prepare(ax, "The day's path", "", "level")
    handles = {
        "seen": ax.plot(seen, color=INK)[0],
        "forecast": ax.plot(ahead, model.forecast(observed).to_numpy(), color=BLUE, lw=2)[0],
        f"{level:.0%} band": ax.fill_between(
            ahead, *band.to_numpy().T, color=BLUE, alpha=0.18, lw=0
        ),
    }
    if actual is not None:
        handles["outcome"] = ax.plot(ahead, np.ravel(actual)[-len(ahead) :], color=GREY, lw=1)[0]
    legend(ax, list(handles.values()), handles)
    return _time_axis(ax, model.times_)
