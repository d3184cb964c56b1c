"""A covariance backtest's forecast risk against the risk that followed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skdfm.utils._axes import INK, Axes, colour, legend, pick, prepare, tidy_x
from skdfm.utils._settings import check_choice, check_optional_int

if TYPE_CHECKING:
    from skdfm.covariance import CovarianceBacktestResult

_TITLES = {"equal_weight": "Equal weights", "min_variance": "Minimum variance"}
#: A volatility from fewer returns than this is mostly noise.
_ENOUGH_ROWS = 13


def risk_against_realized(
    result: CovarianceBacktestResult,
    model: Any = None,
    *,
    portfolio: str = "equal_weight",
    window: int | None = None,
    ax: Axes = None,
) -> Axes:
    """Plot a portfolio's forecast volatility at each origin, and that of the rows after it.

    Parameters
    ----------
    result : CovarianceBacktestResult
        What `skdfm.covariance.backtest_covariance` returned.
    model : label, optional
        By default, every model.
    portfolio : {"equal_weight", "min_variance"}, default="equal_weight"
        Each model has a minimum-variance portfolio of its own, and so its own realized line.
    window : int, optional
        Pool this many origins in each point, forecast and realized alike. By default, enough
        for 13 returns.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.covariance.backtest_covariance : Judges covariance forecasts from many past dates.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import AdaptiveCovariance, RollingOriginSplit, plot
    >>> from skdfm.covariance import backtest_covariance
    >>> from skdfm.datasets import load_vix
    >>> cv = RollingOriginSplit(36, horizon=21, stride=21)
    >>> result = backtest_covariance(AdaptiveCovariance(), load_vix().X, cv)
    >>> ax = plot.risk_against_realized(result)
    >>> plt.show()
    """
    check_choice("portfolio", portfolio, _TITLES)
    names = result.models.tolist()
    if model is not None:
        names = [pick("model", model, names)]
    table = result.forecasts
    window = _choose_window(table, check_optional_int("window", window))

    title = f"{_TITLES[portfolio]}: forecast and realized risk"
    if window > 1:
        title += f", over {window} origins"
    ax = prepare(ax, title, "date of the forecast", "annual volatility")
    handles = []
    labels = []
    for name in names:
        rows = table[table["model"].isin([name])]
        forecast = _pool(rows, f"{portfolio}_volatility", window, result.periods_per_year)
        realized = _pool(rows, f"{portfolio}_return", window, result.periods_per_year)
        origins = forecast.index
        tint = colour(result.models.get_loc(name))
        if portfolio == "min_variance":
            handles += ax.plot(origins, realized.to_numpy(), color=tint, lw=0.8, ls="--")
            labels.append(f"{name}, realized")
        elif not handles:  # the same for every model
            handles += ax.plot(origins, realized.to_numpy(), color=INK, lw=0.8, ls="--")
            labels.append("realized")
        handles += ax.plot(origins, forecast.to_numpy(), color=tint, lw=1.5)
        labels.append(name)
    legend(ax, handles, labels)
    ax.set_ylim(bottom=0)
    tidy_x(ax, result.origins)
    return ax


def _pool(rows: pd.DataFrame, column: str, window: int, periods_per_year: float) -> pd.Series:
    """A column's annualised root mean square over the last `window` origins, by origin."""
    squares = rows[column] ** 2
    by_origin = squares.groupby(rows["origin"], sort=False).mean()
    return np.sqrt(periods_per_year * by_origin.rolling(window).mean())


def _choose_window(table: pd.DataFrame, window: int | None) -> int:
    n_origins = table["origin"].nunique()
    if n_origins < 2:
        raise ValueError("A plot over time needs two origins; got one. Backtest more.")
    if window is None:
        return min(math.ceil(_ENOUGH_ROWS / table["step"].nunique()), n_origins // 2)
    if window >= n_origins:
        raise ValueError(f"`window` must be less than the {n_origins} origins; got {window}.")
    return window
