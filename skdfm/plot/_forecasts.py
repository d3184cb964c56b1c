"""Plots of a fitted model."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._wrapped import unwrap
from skdfm.plot._axes import BLUE, INK, Axes, colour, legend, name_ticks, pick, prepare, tidy_x
from skdfm.utils._dates import next_dates
from skdfm.utils._settings import check_int


def forecast_fan(
    model: Any, horizon: int = 22, *, series: Any = None, history: int = 120, ax: Axes = None
) -> Axes:
    """Plot an index's recent levels and its forecast, with bands where the model has quantiles.

    Parameters
    ----------
    model : fitted forecaster, Pipeline or search
    horizon : int, default=22
        The number of steps.
    series : label, optional
        The index. By default, the first.
    history : int, default=120
        The number of past rows to show.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    model = unwrap(model)[1]
    forecast, past = model.forecast(horizon), model._history
    series = pick("series", series, forecast.columns)
    levels = past.levels[-check_int("history", history) :, forecast.columns.get_loc(series)]
    if past.dates is None:
        x = pd.RangeIndex(1 - len(levels), horizon + 1)
    else:
        dates = past.dates.to_index()
        x = dates[-len(levels) :].append(next_dates(dates, horizon))
    ahead = x[len(levels) - 1 :]
    ax = prepare(ax, f"{series}: forecast", "step" if past.dates is None else "", "level")
    handles = {
        "actual": ax.plot(x[: len(levels)], levels, color=INK, lw=1.2)[0],
        "forecast": ax.plot(ahead, np.append(levels[-1], forecast[series]), color=BLUE, lw=2)[0],
    }
    if hasattr(model, "forecast_quantiles"):
        bands = model.forecast_quantiles(horizon)[series]
        for k in range(bands.shape[1] // 2):
            low, high = (np.append(levels[-1], bands.iloc[:, j]) for j in (k, -k - 1))
            label = f"{bands.columns[-k - 1] - bands.columns[k]:.0%} band"
            handles[label] = ax.fill_between(
                ahead, low, high, color=BLUE, alpha=0.13 + k / 10, lw=0
            )
    legend(ax, list(handles.values()), handles)
    tidy_x(ax, x)
    return ax


def attribution_bars(attribution: Any, *, ax: Axes = None) -> Axes:
    """Plot the five sources of each series' variance. Negative ones lie to the left of zero.

    Parameters
    ----------
    attribution : DataFrame, or a fitted model with an `attribution` method
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    table = attribution if isinstance(attribution, pd.DataFrame) else attribution.attribution()
    ax = prepare(ax, "Sources of the next step's variance")
    right, left, handles = np.zeros(len(table)), np.zeros(len(table)), []
    for i, values in enumerate(table.to_numpy().T):
        start = np.where(values < 0, left, right)
        handles.append(ax.barh(range(len(table)), values, left=start, color=colour(i)))
        right, left = right + np.maximum(values, 0), left + np.minimum(values, 0)
    name_ticks(ax.yaxis, table.index)
    ax.set_ylim(len(table) - 0.5, -0.5)
    labels = [str(name).replace("_", " ") for name in table.columns]
    legend(ax, handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)
    return ax


def factor_loadings(model: Any, *, ax: Axes = None) -> Axes:
    """Plot each standardised series' loading on each factor.

    Parameters
    ----------
    model : fitted LMDFMFactors, DFVCMVolatility or VolIndexForecaster
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    check_is_fitted(model)
    factors = getattr(model, "factors_", model)
    if not hasattr(factors, "loadings_"):
        raise ValueError(f"{type(model).__name__} has no factors. Pass one of the factor model's.")
    loadings, size = factors.loadings_.T, np.abs(factors.loadings_).max() or 1.0
    ax = prepare(ax, "Factor loadings", ylabel="factor", grid=False)
    image = ax.imshow(loadings, cmap="RdBu_r", vmin=-size, vmax=size, aspect="auto")
    ax.figure.colorbar(image, ax=ax)
    name_ticks(ax.xaxis, factors._columns, rotation=90)
    name_ticks(ax.yaxis, range(len(loadings)))
    return ax
