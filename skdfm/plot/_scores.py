"""Plots of a backtest's scores."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm.model_selection import BacktestResult, Comparison, Timing
from skdfm.utils._axes import (
    INK,
    Axes,
    colour,
    legend,
    lines,
    matplotlib,
    name_ticks,
    pick,
    prepare,
)

_METRIC_NAMES = {
    "mse": "mean squared error",
    "rmse": "root mean squared error",
    "mae": "mean absolute error",
    "mape": "mean absolute percentage error",
    "qlike": "QLIKE",
    "r2": "R²",
    "d2": "D²",
}


def _metric_name(metric: Any) -> str:
    if callable(metric):
        return getattr(metric, "__name__", "loss").replace("_", " ")
    return _METRIC_NAMES[metric]


def score_by_step(result: BacktestResult, metric: Any = "mse", *, ax: Axes = None) -> Axes:
    """Plot each model's gain over the flat forecast, by step. Above zero wins.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    metric : str or callable, default="mse"
        The measure, as in `skdfm.metrics.flat_score`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.backtest : Judge forecasters from many past dates.
    loss_heatmap : The loss for each index and step.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, PooledHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "pooled": PooledHARForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.score_by_step(result)
    >>> plt.show()
    """
    scores = result.score(metric)
    title = "Gain over flat, a random walk: above 0 wins"
    ax = prepare(ax, title, "steps ahead", f"gain in {_metric_name(metric)}")
    ax.axhline(0, color=INK, lw=0.8)
    return lines(ax, scores, marker="o", markersize=3)


def loss_heatmap(
    result: BacktestResult, model: Any = None, metric: Any = "mse", *, ax: Axes = None
) -> Axes:
    """Plot one model's loss over flat's, for each series and step. Blue beats flat.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    model : label, optional
        By default, the first.
    metric : str or callable, default="mse"
        The measure, as in `skdfm.metrics.flat_score`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.backtest : Judge forecasters from many past dates.
    score_by_step : The gain over flat at each step.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import make_panel
    >>> data = make_panel(random_state=0)
    >>> cv = RollingOriginSplit(200, horizon=10)
    >>> result = backtest(HARForecaster(), None, data.y, cv)
    >>> ax = plot.loss_heatmap(result)
    >>> plt.show()
    """
    ratios = result.relative_loss(metric, by=["series", "step"])
    model = pick("model", model, ratios.columns)
    table = ratios[model].unstack().sort_index(axis=1).reindex(ratios.index.unique("series"))
    ax = prepare(ax, f"{model}: loss over flat's (blue wins)", "steps ahead", grid=False)
    # On a log scale, half the loss and twice the loss are equally far from white.
    scale = matplotlib("colors").LogNorm(0.5, 2)
    image = ax.imshow(table, cmap="RdBu_r", norm=scale, aspect="auto")
    bar = ax.figure.colorbar(image, ax=ax, extend="both", ticks=[0.5, 0.7, 1, 1.4, 2], format="%g")
    bar.minorticks_off()
    name_ticks(ax.xaxis, table.columns, most=15)
    name_ticks(ax.yaxis, table.index)
    return ax


def pairwise_tests(comparison: Comparison | BacktestResult, *, ax: Axes = None) -> Axes:
    """Plot the Diebold-Mariano test of each pair. Blue means that the row is the better.

    Parameters
    ----------
    comparison : Comparison, or a BacktestResult to compare at step 1
        The tests to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.Comparison : Whether the differences are real.

    References
    ----------
    F. X. Diebold and R. S. Mariano (1995). "Comparing Predictive Accuracy". Journal of Business &
    Economic Statistics 13(3), 253-263.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, PooledHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "pooled": PooledHARForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.pairwise_tests(result.compare(step=5))
    >>> plt.show()
    """
    if isinstance(comparison, BacktestResult):
        comparison = comparison.compare()
    statistics = comparison.statistic.to_numpy()
    title = "p-values of equal accuracy"
    if comparison.step is not None:
        title += f" at step {comparison.step}"
    ax = prepare(ax, f"{title}\n(blue: the row is better)", grid=False)
    image = ax.imshow(statistics, cmap="RdBu_r", vmin=-4, vmax=4, aspect="auto")
    ax.figure.colorbar(image, ax=ax, extend="both", label="Diebold-Mariano statistic")
    for (row, column), pvalue in np.ndenumerate(comparison.pvalue.to_numpy()):
        if row == column:
            continue
        is_dark = abs(statistics[row, column]) > 2.4
        ink = "white" if is_dark else INK
        ax.text(column, row, f"{pvalue:.2f}", ha="center", va="center", color=ink, size="small")
    name_ticks(ax.xaxis, comparison.statistic.columns, rotation=30, ha="right")
    name_ticks(ax.yaxis, comparison.statistic.index)
    return ax


def _require_times(result: BacktestResult) -> None:
    if not result.seconds.any():
        raise ValueError("A table of forecasts has no computing times. Plot a `backtest` itself.")


def _against_time(ax: Axes, result: BacktestResult, values: pd.Series, reference: float) -> Axes:
    """One point a model, and a line at the value that flat has."""
    handles = []
    for position, (seconds, value) in enumerate(zip(result.seconds, values, strict=True)):
        handles.append(ax.scatter(seconds, value, color=colour(position), s=50))
    ax.axhline(reference, color=INK, lw=0.8)
    ax.set(xscale="log", xlabel="seconds of computing")
    legend(ax, handles, values.index)
    return ax


def accuracy_against_time(result: BacktestResult, metric: Any = "mse", *, ax: Axes = None) -> Axes:
    """Plot each model's loss over flat's against its computing time.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    metric : str or callable, default="mse"
        The measure, as in `skdfm.metrics.flat_score`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.backtest : Judge forecasters from many past dates.
    sharpe_against_time : Sharpe ratios against computing time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, PooledHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "pooled": PooledHARForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.accuracy_against_time(result)
    >>> plt.show()
    """
    _require_times(result)
    losses = result.relative_loss(metric)
    ax = prepare(ax, "Accuracy and cost", ylabel=f"{_metric_name(metric)} over flat's")
    return _against_time(ax, result, losses, reference=1)


def sharpe_against_time(
    result: BacktestResult, rule: str = "sign", *, ax: Axes = None, **options: Any
) -> Axes:
    """Plot each model's Sharpe ratio under a timing rule against its computing time.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    rule : {"sign", "size"}, default="sign"
        The timing rule, as in `BacktestResult.timing`.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.
    **options
        Passed to `BacktestResult.timing`.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.Timing : What a timing rule would have earned.
    accuracy_against_time : Accuracy against computing time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, PooledHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "pooled": PooledHARForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=1)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.sharpe_against_time(result)
    >>> plt.show()
    """
    _require_times(result)
    sharpe = result.timing(rule, **options).table["sharpe"]
    ax = prepare(ax, "Timing on paper, and cost", ylabel="Sharpe ratio")
    return _against_time(ax, result, sharpe, reference=0)


def timing_equity(timing: Timing | BacktestResult, *, ax: Axes = None) -> Axes:
    """Plot the running sum of a timing rule's returns. An index cannot really be traded.

    Parameters
    ----------
    timing : Timing, or a BacktestResult to trade by the default rule
        The rule's results.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.Timing : What a timing rule would have earned.
    sharpe_against_time : Sharpe ratios against computing time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import HARForecaster, PooledHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "pooled": PooledHARForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=1)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.timing_equity(result.timing("sign"))
    >>> plt.show()
    """
    if isinstance(timing, BacktestResult):
        timing = timing.timing()
    ax = prepare(ax, "Timing on paper: an index cannot be traded", ylabel="sum of returns")
    return lines(ax, timing.returns.cumsum())
