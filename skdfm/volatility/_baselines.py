"""The two forecasts that need no estimation, and that any other should be shown beside."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from skdfm._data.returns import MIN_ROWS
from skdfm.utils._settings import check_int, check_number
from skdfm.utils._typing import Array
from skdfm.volatility._asset_model import AssetModel
from skdfm.volatility._own_rows import OwnRows, RiskForecast, at, ewma


def normal_measures(levels: Array) -> tuple[Array, Array]:
    """The quantiles and the shortfalls of a standard normal loss."""
    quantiles = ndtri(levels)
    densities = np.exp(-(quantiles**2) / 2) / np.sqrt(2 * np.pi)
    return quantiles, densities / (1 - levels)


class EWMAVolatility(AssetModel):
    """The exponentially weighted moving average of squared returns, with normal losses.

    This is the RiskMetrics forecast, and a baseline. Every step gets the same variance.

    Parameters
    ----------
    decay : float, default=0.94
        Each row's weight over that of the row after it.
    periods_per_year : float, optional
        The number of rows a year, to annualise by. By default it follows the dates.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PretrainedVolatility : The model to use, which has the same methods.
    skdfm.risk.backtest_risk : Compares them.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.volatility import EWMAVolatility
    >>> EWMAVolatility().fit(load_vix().X).value_at_risk(0.99).round(3).to_dict()
    {'SP500': 0.041, 'NASDAQ': 0.049, 'WTI': 0.069}
    """

    def __init__(
        self, decay: float = 0.94, *, periods_per_year: float | None = None, trust: Any = None
    ) -> None:
        self.decay = decay
        self.periods_per_year = periods_per_year
        self.trust = trust

    def _check_settings(self) -> None:
        super()._check_settings()
        check_number("decay", self.decay, above=0, below=1)

    def _forecast(self, rows: OwnRows, origins: Array, horizon: int, levels: Array) -> RiskForecast:
        half_life = np.log(0.5) / np.log(self.decay)
        variance = at(ewma(rows.returns**2, half_life), origins)
        variances = np.repeat(variance[..., None], horizon, axis=2)
        return RiskForecast.scaled(variances, *normal_measures(levels))


class HistoricalSimulation(AssetModel):
    """The quantiles of the latest returns, as they were.

    This is the usual value at risk of banks, and a baseline. Of `n` losses in ascending order, the
    quantile at the level `p` is number ``(n + 1)p``, which a further loss like them exceeds with
    the chance ``1 - p``. The shortfall is the mean of the losses at or beyond it, and the variance
    their mean square. Over several rows, both risk measures grow with the root of their number.

    Parameters
    ----------
    window : int, default=250
        The number of latest returns to read. A series with fewer is read whole.
    periods_per_year : float, optional
        The number of rows a year, to annualise by. By default it follows the dates.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PretrainedVolatility : The model to use, which has the same methods.
    skdfm.risk.backtest_risk : Compares them.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.volatility import HistoricalSimulation
    >>> HistoricalSimulation().fit(load_vix().X).value_at_risk(0.99).round(3).to_dict()
    {'SP500': 0.036, 'NASDAQ': 0.041, 'WTI': 0.071}
    """

    def __init__(
        self, window: int = 250, *, periods_per_year: float | None = None, trust: Any = None
    ) -> None:
        self.window = window
        self.periods_per_year = periods_per_year
        self.trust = trust

    def _check_settings(self) -> None:
        super()._check_settings()
        check_int("window", self.window, MIN_ROWS)

    def _forecast(self, rows: OwnRows, origins: Array, horizon: int, levels: Array) -> RiskForecast:
        window = min(self.window, rows.returns.shape[1])
        variances = np.empty((*origins.shape, horizon))
        quantiles = np.empty((*origins.shape, len(levels)))
        shortfalls = np.empty_like(quantiles)
        for series, (returns, its_origins) in enumerate(zip(rows.returns, origins, strict=True)):
            losses = _sorted_windows(-returns, window, its_origins)
            variances[series] = np.nanmean(losses**2, axis=1, keepdims=True)
            quantiles[series], shortfalls[series] = empirical_measures(losses, levels)
        return RiskForecast(variances, np.sqrt(horizon) * quantiles, np.sqrt(horizon) * shortfalls)


def empirical_measures(losses: Array, levels: Array) -> tuple[Array, Array]:
    """The quantiles and the shortfalls of each row of ascending losses, (n_rows, n_levels)."""
    quantiles = np.empty((len(losses), len(levels)))
    shortfalls = np.empty_like(quantiles)
    for position, level in enumerate(levels):
        quantile = _quantile_of_sorted(losses, level)
        quantiles[:, position] = quantile
        shortfalls[:, position] = losses.mean(axis=1, where=losses >= quantile[:, None])
    return quantiles, shortfalls


def rolling_quantiles(losses: Array, window: int, level: float) -> Array:
    """What `HistoricalSimulation` takes after each of some losses. pandas is quicker for all."""
    # pandas puts its quantile q at the place (n - 1)q, counted from 0.
    as_pandas_level = _place(window, level) / (window - 1)
    quantiles = pd.Series(losses).rolling(window).quantile(as_pandas_level).to_numpy(copy=True)
    early = np.arange(min(window - 1, len(losses)))
    quantiles[early] = _quantile_of_sorted(_sorted_windows(losses, window, early), level)
    return quantiles


def _sorted_windows(losses: Array, window: int, last_rows: Array) -> Array:
    """The losses up to each of some rows, ascending. A window that is not full ends on NaN."""
    padded = np.concatenate([np.full(window - 1, np.nan), losses])
    return np.sort(sliding_window_view(padded, window)[last_rows])


def _quantile_of_sorted(values: Array, level: float) -> Array:
    """As `numpy.nanquantile(method="weibull")` along each row, which takes 100 times as long."""
    rows = np.arange(len(values))
    place = _place(np.sum(~np.isnan(values), axis=1), level)
    below = values[rows, np.floor(place).astype(int)]
    above = values[rows, np.ceil(place).astype(int)]
    return below + place % 1 * (above - below)


def _place(n_losses: Array | int, level: float) -> Array:
    """Counted from 0. NumPy's default, (n - 1)p, is passed 1.4% of the time for 99% of 250."""
    return np.clip((n_losses + 1) * level - 1, 0, n_losses - 1)
