"""Plots of a backtest's forecasts and errors, for one index and step."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm.model_selection import BacktestResult
from skdfm.utils._axes import INK, Axes, colour, legend, lines, name_ticks, pick, prepare, tidy_x
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_flag, check_int


class _StepOutcomes(NamedTuple):
    """One index at one step, by the date that was forecast."""

    title: str
    actual: pd.Series
    #: One column a model.
    forecasts: pd.DataFrame

    @property
    def errors(self) -> pd.DataFrame:
        """The outcome less each forecast."""
        return self.forecasts.rsub(self.actual, axis=0)


def _outcomes(result: BacktestResult, step: int, series: Any) -> _StepOutcomes:
    series = pick("series", series, result.series)
    pick("step", check_int("step", step), result.steps.tolist())
    table = result.forecasts
    table = table[table["series"].isin([series]) & (table["step"] == step)]
    table = table.set_index("date").rename_axis(None)
    if table.empty:
        raise ValueError(f"{series!r} has no forecasts of step {step}. Pick another step.")
    forecasts = {}
    for name, rows in table.groupby("model", sort=False):
        forecasts[name] = rows["forecast"]
    actual = table.drop_duplicates("origin")["actual"]  # each model repeats it
    return _StepOutcomes(f"{series}, step {step}", actual, pd.DataFrame(forecasts))


def forecasts_against_outcomes(
    result: BacktestResult, step: int = 1, *, series: Any = None, ax: Axes = None
) -> Axes:
    """Plot an index, and what each model had forecast for each date.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    step : int, default=1
        How far ahead the forecasts were made.
    series : label, optional
        The index. By default, the first.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.backtest : Judge forecasters from many past dates.
    rolling_error : Errors over time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.forecasts_against_outcomes(result, step=5)
    >>> plt.show()
    """
    title, actual, forecasts = _outcomes(result, step, series)
    ax = prepare(ax, f"{title}: forecasts and outcomes", ylabel="level")
    handles = ax.plot(actual.index, actual.to_numpy(), color=INK, lw=1.5)
    for i, values in enumerate(forecasts.to_numpy().T):
        handles += ax.plot(actual.index, values, color=colour(i), lw=1)
    legend(ax, handles, ["actual", *forecasts])
    tidy_x(ax, actual.index)
    return ax


def rolling_error(
    result: BacktestResult,
    step: int = 1,
    *,
    series: Any = None,
    window: int = 20,
    signed: bool = False,
    ax: Axes = None,
) -> Axes:
    """Plot each model's mean error over a moving window of origins.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    step : int, default=1
        How far ahead the forecasts were made.
    series : label, optional
        The index. By default, the first.
    window : int, default=20
        The number of origins to average.
    signed : bool, default=False
        Average the outcome less the forecast, to show bias, rather than its size.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    error_by_level : Errors by the index's level.
    forecasts_against_outcomes : Forecasts and outcomes over time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.rolling_error(result, step=5)
    >>> plt.show()
    """
    outcomes = _outcomes(result, step, series)
    if check_flag("signed", signed):
        errors = outcomes.errors
        label = "mean error"
    else:
        errors = outcomes.errors.abs()
        label = "mean absolute error"
    window = min(check_int("window", window), len(errors))
    ax = prepare(ax, f"{outcomes.title}: over {counted(window, 'past date')}", ylabel=label)
    return lines(ax, errors.rolling(window).mean())


def error_by_level(
    result: BacktestResult, step: int = 1, *, series: Any = None, bins: int = 5, ax: Axes = None
) -> Axes:
    """Plot each model's mean absolute error in bins of the level that came to pass.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    step : int, default=1
        How far ahead the forecasts were made.
    series : label, optional
        The index. By default, the first.
    bins : int, default=5
        The number of bins, which hold equally many outcomes.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    error_distribution : The spread of the errors.
    rolling_error : Errors over time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.error_by_level(result, step=5)
    >>> plt.show()
    """
    outcomes = _outcomes(result, step, series)
    actual = outcomes.actual
    # By rank, so that the bins hold equally many and equal levels stay together.
    groups = (actual.rank() - 1) * check_int("bins", bins) // len(actual)
    errors = outcomes.errors.abs().groupby(groups).mean()
    mean_levels = actual.groupby(groups).mean()
    title = f"{outcomes.title}: error by level"
    ax = prepare(ax, title, "mean level in the bin", "mean absolute error")
    return lines(ax, errors.set_axis(mean_levels), marker="o")


def error_distribution(
    result: BacktestResult, step: int = 1, *, series: Any = None, ax: Axes = None
) -> Axes:
    """Plot the distribution of each model's errors as a violin.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    step : int, default=1
        How far ahead the forecasts were made.
    series : label, optional
        The index. By default, the first.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    error_by_level : Errors by the index's level.
    rolling_error : Errors over time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> ax = plot.error_distribution(result, step=5)
    >>> plt.show()
    """
    outcomes = _outcomes(result, step, series)
    ax = prepare(ax, f"{outcomes.title}: errors", ylabel="outcome less forecast")
    errors = outcomes.errors.to_numpy()
    violins = ax.violinplot(errors, np.arange(errors.shape[1]), showmedians=True)
    for i, body in enumerate(violins.pop("bodies")):
        body.set(facecolor=colour(i), alpha=0.6)
    for bars in violins.values():
        bars.set(color=INK, linewidth=0.8)
    name_ticks(ax.xaxis, outcomes.forecasts.columns)
    return ax
