"""Plots of intraday curves and their forecasts."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import as_pandas
from skdfm._time.dates import show_date
from skdfm.intraday import IntradayForecaster, WalkForwardResult, outlying_days
from skdfm.utils._axes import (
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
from skdfm.utils._settings import check_choice
from skdfm.utils._typing import Array, Data

#: More names than this would crowd a figure.
_MOST_NAMED = 8
_MOST_MARKED = 30
#: Beyond this ratio, a linear scale would lay the better models' lines on one another.
_FAR_APART = 50
_TIME_AXES = {"update": "time of the update", "time": "time that was forecast"}
_MEASURES = {
    "msfe": "mean squared error",
    "mafe": "mean absolute error",
    "mme_under": "mixed error, under",
    "mme_over": "mixed error, over",
    "mcpdc": "share with the right sign",
    "interval_score": "interval score",
    "coverage": "share inside the band",
}


def _time_axis(ax: Axes, times: Any) -> Axes:
    labels = []
    for time in times:
        labels.append(f"{time:%H:%M}" if hasattr(time, "minute") else time)
    name_ticks(ax.xaxis, labels, most=7)
    return ax


def _outliers(days: pd.DataFrame) -> dict[int, str]:
    """The rows and names of the outlying days, the most extreme first."""
    n_outliers = days["outlier"].sum()
    names = {}
    for row in np.argsort(days["density"].to_numpy())[:n_outliers]:
        day = days.index[row]
        names[row] = show_date(day) if isinstance(day, pd.Timestamp) else str(day)
    return names


def _grid_around(scores: Array) -> Array:
    margin = scores.std()
    return np.linspace(scores.min() - margin, scores.max() + margin, 120)


def intraday_curves(curves: Data, share: float = 0.05, *, ax: Axes = None) -> Axes:
    """Plot every day's curve, with the outlying days in colour.

    Parameters
    ----------
    curves : DataFrame or array of shape (n_days, n_times)
        Usually cumulative returns.
    share : float, default=0.05
        As in `skdfm.intraday.outlying_days`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.intraday.outlying_days : The unusual days.
    score_regions : The days' scores.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import CumulativeReturns, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> returns = CumulativeReturns().fit_transform(curves)
    >>> ax = plot.intraday_curves(returns)
    >>> plt.show()
    """
    table = pd.DataFrame(as_pandas(curves, "curves"))
    outliers = _outliers(outlying_days(table, share))
    values = table.to_numpy()
    ax = prepare(ax, "The days' curves, and the outliers")
    usual_days = np.delete(values, list(outliers), axis=0)
    ax.plot(usual_days.T, color=GREY, lw=0.4, alpha=0.4)
    handles = []
    labels = []
    for rank, (row, name) in enumerate(outliers.items()):
        if rank < _MOST_NAMED:
            handles += ax.plot(values[row], color=colour(rank), lw=1)
            labels.append(name)
        else:
            ax.plot(values[row], color=INK, lw=0.5)
    legend(ax, handles, labels, ncols=2)
    return _time_axis(ax, table.columns)


def score_regions(curves: Data, share: float = 0.05, *, ax: Axes = None) -> Axes:
    """Plot the first two scores, in the regions that hold half the days and all but the outliers.

    Parameters
    ----------
    curves, share
        As in `intraday_curves`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.intraday.outlying_days : The unusual days.
    intraday_curves : The days' curves.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import CumulativeReturns, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> returns = CumulativeReturns().fit_transform(curves)
    >>> ax = plot.score_regions(returns)
    >>> plt.show()
    """
    from scipy.stats import gaussian_kde

    days = outlying_days(curves, share)
    points = days[["score0", "score1"]].to_numpy().T
    is_inside = ~days["outlier"].to_numpy()
    x, y = np.meshgrid(_grid_around(points[0]), _grid_around(points[1]))
    density = gaussian_kde(points)([x.ravel(), y.ravel()]).reshape(x.shape)
    outer_edge = days["density"][is_inside].min()
    inner_edge = days["density"].median()
    edges = np.unique([outer_edge, inner_edge, 2 * density.max()])  # the last is never reached

    ax = prepare(ax, "Highest-density regions of the scores", "first score", "second score")
    ax.contourf(x, y, density, edges, colors=["#d6e8f3", "#8fc0dd"])
    ax.scatter(*points, s=np.where(is_inside, 5, 20), color=np.where(is_inside, INK, ORANGE))
    for row, name in list(_outliers(days).items())[:_MOST_NAMED]:
        ax.annotate(
            plain(name), points[:, row], xytext=(3, 3), textcoords="offset points", size="x-small"
        )
    return ax


def intraday_components(model: Any, *, ax: Axes = None) -> Axes:
    """Plot the component curves, up to eight, with their shares of variance.

    Parameters
    ----------
    model : fitted FunctionalDecomposition or IntradayForecaster
        The model to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.intraday.FunctionalDecomposition : A day's curve as a few scores.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import CumulativeReturns, FunctionalDecomposition, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> returns = CumulativeReturns().fit_transform(curves)
    >>> ax = plot.intraday_components(FunctionalDecomposition().fit(returns))
    >>> plt.show()
    """
    check_is_fitted(model, "components_")
    names = [f"{k}: {share:.0%}" for k, share in enumerate(model.explained_variance_ratio_)]
    table = pd.DataFrame(model.components_.T, columns=names).iloc[:, :_MOST_NAMED]
    ax = lines(prepare(ax, "Components"), table)
    return _time_axis(ax, model.times_)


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
        The model to show.
    observed : Series or array, optional
        The day's start, in index points.
    level : float, default=0.8
        The share of outcomes that the band should hold.
    actual : Series or array of shape (n_times,), optional
        The whole day, to see how it turned out.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.intraday.IntradayForecaster : Forecasts the rest of the day.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import IntradayForecaster, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> model = IntradayForecaster().fit(curves[:-1])
    >>> today = curves.iloc[-1]
    >>> ax = plot.intraday_path(model, today.iloc[:30], actual=today)
    >>> plt.show()
    """
    seen = model.align(observed).to_numpy()
    forecast = model.forecast(observed).to_numpy()
    lower, upper = model.forecast_interval(observed, level=level).to_numpy().T
    ahead = np.arange(len(seen), len(model.times_))
    ax = prepare(ax, "The day's path", ylabel="level")
    handles = {
        "seen": ax.plot(seen, color=INK)[0],
        "forecast": ax.plot(ahead, forecast, color=BLUE, lw=2)[0],
        f"{level:.0%} band": ax.fill_between(ahead, lower, upper, color=BLUE, alpha=0.18, lw=0),
    }
    if actual is not None:
        outcome = np.ravel(actual)[-len(ahead) :]
        handles["outcome"] = ax.plot(ahead, outcome, color=GREY, lw=1)[0]
    legend(ax, list(handles.values()), handles)
    return _time_axis(ax, model.times_)


def intraday_errors(
    result: WalkForwardResult, measure: str = "msfe", *, by: str = "update", ax: Axes = None
) -> Axes:
    """Plot each model's errors by the time of day, as in Shang's figures 3 and 5.

    Parameters
    ----------
    result : WalkForwardResult
        From `skdfm.intraday.walk_forward`.
    measure : str, default="msfe"
        One of those of `skdfm.intraday.measures`. Losses that lie far apart get a log scale.
    by : {"update", "time"}, default="update"
        The time at which the rest of the day was forecast, or the time that was forecast.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.intraday.walk_forward : Judges intraday forecasts on past days.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import to_curves, walk_forward
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> result = walk_forward(["last", "flr", "ridge"], curves, 10, level=None)
    >>> ax = plot.intraday_errors(result)
    >>> plt.show()
    """
    summary = result.summary(check_choice("by", by, _TIME_AXES))
    values = summary[check_choice("measure", measure, list(summary.columns))]
    # Each model has the same times, whose order in a session is not always that of the clock.
    times = values.index.unique(by)
    models = values.index.unique("model")
    table = pd.DataFrame(values.to_numpy().reshape(len(models), -1).T, columns=models)
    ax = prepare(ax, "Forecasts by the time of day", _TIME_AXES[by], _MEASURES[measure])
    lines(ax, table, marker="." if len(times) <= _MOST_MARKED else None)
    if table.max(axis=None) > _FAR_APART * table.min(axis=None) > 0:
        ax.set_yscale("log")
    return _time_axis(ax, times)
