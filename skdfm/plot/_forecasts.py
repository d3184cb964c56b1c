"""The plots of a fitted model's forecast."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm._core.dated import dates_ahead
from skdfm._core.history import read_history
from skdfm._core.outputs import read_forecast, read_last_level, read_quantiles
from skdfm._core.wrapped import innermost, unwrap
from skdfm._data.frames import as_pandas
from skdfm._data.table import Names
from skdfm.forecasting import BaseForecaster, History
from skdfm.utils._axes import (
    BLUE,
    GREEN,
    GREY,
    INK,
    Axes,
    colour,
    event_marks,
    legend,
    pick,
    prepare,
    tidy_x,
)
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_int, check_number
from skdfm.utils._typing import Data
from skdfm.utils._warn import gather_warnings


def forecast_fan(
    model: Any,
    horizon: int = 22,
    *,
    series: Any = None,
    history: int = 120,
    ax: Axes = None,
    y: Data = None,
    n_paths: int = 0,
    calendar: Data = None,
    levels: Data = (),
) -> Axes:
    """Plot an index's recent levels and its forecast, with bands where the model has quantiles.

    The dates of the model's `events` are marked.

    Parameters
    ----------
    model : fitted forecaster, Pipeline or search
        The model to show.
    horizon : int, default=22
        The number of steps.
    series : label, optional
        The index. By default, the first.
    history : int, default=120
        The number of past rows to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.
    y : DataFrame, Series or array, optional
        The levels that a model from outside skdfm was fitted on. Without them, its past is only
        its `last_level_`, if it has that.
    n_paths : int, default=0
        Also draw this many of the model's `sample_paths`, the same ones each time.
    calendar : str or sequence of dates, optional
        As in `BaseForecaster.forecast_table`, whose dates the steps get.
    levels : float or sequence of float, optional
        Also draw a line at each of these, such as a level whose chance is asked for.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.forecasting.PretrainedHARForecaster : The model to start with.
    skdfm.forecasting.QuantileForecaster : Bands around any forecaster.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import PretrainedHARForecaster, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> model = PretrainedHARForecaster().fit(data.X, data.y)
    >>> ax = plot.forecast_fan(model, 22, n_paths=3)
    >>> plt.show()
    """
    horizon = check_horizon(horizon)
    history = check_int("history", history)
    n_paths = check_int("n_paths", n_paths, 0)
    forecaster = unwrap(model).forecaster
    if n_paths > 0 and not hasattr(forecaster, "sample_paths"):
        raise ValueError(
            f"{type(forecaster).__name__} has no `sample_paths`. Leave `n_paths` out, or use "
            "PretrainedHARForecaster."
        )
    past = _read_past(forecaster, y)
    if past is None:
        indexes = _name_indexes(forecaster, horizon)
    else:
        indexes = past.indexes
    series = pick("series", series, indexes)
    column = list(indexes).index(series)
    forecast = read_forecast(forecaster, horizon, indexes)[:, column]
    quantiles = read_quantiles(forecaster, horizon, indexes)

    recent = np.empty(0)
    if past is not None:
        recent = past.levels[-history:, column]
    elif hasattr(forecaster, "last_level_"):
        recent = read_last_level(forecaster, indexes)[[column]]
    x = pd.RangeIndex(1 - len(recent), horizon + 1)
    x_label = "steps ahead"
    if past is not None and past.dates is not None:
        underlyings = getattr(forecaster, "underlyings_", {})
        with gather_warnings():  # a holiday that is not known cannot be seen in a picture
            future = dates_ahead(past, underlyings, horizon, calendar)[column]
        x = past.dates[-len(recent) :].to_index().append(future)
        x_label = ""

    # The forecast and its bands start from the last level, where that is known.
    start = recent[-1:]
    ahead = x[len(recent) - len(start) :]
    ax = prepare(ax, f"{series}: forecast", x_label, "level")
    handles = {}
    if len(recent) > 1:
        handles["actual"] = ax.plot(x[: len(recent)], recent, color=INK, lw=1.2)[0]
    handles["forecast"] = ax.plot(ahead, np.append(start, forecast), color=BLUE, lw=2, zorder=3)[0]
    # The quantiles pair up from the outside in, and each inner band is darker.
    probabilities = list(quantiles)
    for depth in range(len(probabilities) // 2):
        lower = probabilities[depth]
        upper = probabilities[-depth - 1]
        low = np.append(start, quantiles[lower][:, column])
        high = np.append(start, quantiles[upper][:, column])
        opacity = min(0.13 + depth / 10, 0.6)
        handles[f"{upper - lower:.0%} band"] = ax.fill_between(
            ahead, low, high, color=BLUE, alpha=opacity, lw=0
        )
    if n_paths > 0:
        paths = forecaster.sample_paths(horizon, n_paths, random_state=0)
        for path in paths[..., column]:
            handles["sample paths"] = ax.plot(ahead, np.append(start, path), color=GREY, lw=0.6)[0]
    for level in np.ravel(levels).tolist():
        line = ax.axhline(check_number("levels", level), color=GREEN, lw=1, ls="--")
        handles[f"level {level:g}"] = line
    events = getattr(innermost(forecaster), "events_", {})
    if series in events:
        handles |= event_marks(ax, events[series], x)
    legend(ax, list(handles.values()), handles)
    tidy_x(ax, x)
    return ax


def forecast_parts(model: Any, horizon: int = 22, *, series: Any = None, ax: Axes = None) -> Axes:
    """Plot the parts of an index's forecast change, as its model's `explain` gives them.

    Parameters
    ----------
    model : fitted forecaster, Pipeline or search
        `PretrainedHARForecaster` or `PooledHARForecaster`, which may be wrapped.
    horizon : int, default=22
        The number of steps.
    series : label, optional
        The index. By default, the first.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    forecast_fan : The forecast itself, with its bands.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import PretrainedHARForecaster, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> ax = plot.forecast_parts(PretrainedHARForecaster().fit(data.X, data.y))
    >>> plt.show()
    """
    forecaster = innermost(model)
    if not hasattr(forecaster, "explain"):
        raise ValueError(
            f"{type(forecaster).__name__} has no `explain`. Use PretrainedHARForecaster or "
            "PooledHARForecaster."
        )
    explained = forecaster.explain(horizon)
    series = pick("series", series, explained.index.unique("series").tolist())
    parts = 100 * explained.xs(series, level="series")
    ax = prepare(ax, f"{series}: what moves the forecast", "steps ahead", "log change, in percent")
    handles = {"forecast": ax.plot(parts.index, parts.sum(axis=1), "o-", color=INK, ms=3)[0]}
    # Parts that raise the forecast pile up from zero, and those that lower it pile down.
    above = np.zeros(len(parts))
    below = np.zeros(len(parts))
    for position, (name, part) in enumerate(parts.items()):
        if part.any():
            bottom = np.where(part > 0, above, below)
            handles[name] = ax.bar(parts.index, part, bottom=bottom, color=colour(position))
            above += np.maximum(part.to_numpy(), 0)
            below += np.minimum(part.to_numpy(), 0)
    ax.use_sticky_edges = False
    legend(ax, list(handles.values()), handles, loc="upper left", bbox_to_anchor=(1, 1))
    tidy_x(ax, parts.index)
    return ax


def _read_past(forecaster: Any, y: Data) -> History | None:
    if isinstance(forecaster, BaseForecaster):
        check_is_fitted(forecaster)
        if y is not None:
            raise ValueError("This model knows its own history. Leave `y` out.")
        return forecaster.state_.history
    if y is None:
        return None
    return read_history(None, y)


def _name_indexes(forecaster: Any, horizon: int) -> Names:
    """What an outside model's own results call its indexes."""
    forecast = pd.DataFrame(as_pandas(forecaster.forecast(horizon), "forecast"))
    last_level = getattr(forecaster, "last_level_", None)
    if isinstance(last_level, pd.Series):
        return last_level.index.tolist()
    if isinstance(forecast.columns, pd.RangeIndex):
        return range(forecast.shape[1])
    return forecast.columns.tolist()
