"""Simulated histories: returns with their indexes, a term structure, and ticks."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.panel import Panel
from skdfm.utils._random import make_generator
from skdfm.utils._settings import check_int
from skdfm.utils._typing import Array

_PERSISTENCE = 0.96
_LOG_VOLATILITY_SD = 0.45

#: Cboe's indexes of the S&P 500, and their maturities in calendar days.
_MATURITIES = {"VIX": 30, "VIX3M": 93, "VIX6M": 184, "VIX1Y": 366}
_REVERSION_SPEED = 4.0

#: Every five minutes from the open to the close.
_TIMES_OF_DAY = pd.timedelta_range("09:30:00", "16:00:00", freq="5min")


def _weekdays(n_days: int) -> pd.DatetimeIndex:
    days = np.busday_offset(np.datetime64("2000-01-03"), np.arange(n_days))
    return pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")


def _log_volatility(shocks: Array) -> Array:
    """A stationary AR(1) path for each column of standard normal shocks."""
    path = _LOG_VOLATILITY_SD * shocks
    for t in range(1, len(path)):
        path[t] = _PERSISTENCE * path[t - 1] + np.sqrt(1 - _PERSISTENCE**2) * path[t]
    return path


def make_panel(
    n_samples: int = 500,
    n_series: int = 20,
    n_indexes: int | None = None,
    *,
    n_factors: int = 3,
    random_state: Any = None,
) -> Panel:
    """Simulate daily returns with common factors and changing volatility, and their indexes.

    Each factor and each series' own part has a log volatility that reverts to its mean and rises
    when its return falls. An index is its underlying's annualised volatility for the next day,
    in percent, with a premium and a little noise.

    Parameters
    ----------
    n_samples : int, default=500
        The number of business days.
    n_series : int, default=20
        The number of return series.
    n_indexes : int, optional
        The number of indexes, whose underlyings are the first series. By default 3, or fewer
        where there are fewer series.
    n_factors : int, default=3
        The number of common factors.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    Panel

    See Also
    --------
    load_vix : A real sample.

    Examples
    --------
    >>> from skdfm.datasets import make_panel
    >>> make_panel(100, 5, 2, random_state=0).underlyings
    {'index0': 'asset0', 'index1': 'asset1'}
    """
    T, n = check_int("n_samples", n_samples), check_int("n_series", n_series)
    h = min(3, n) if n_indexes is None else check_int("n_indexes", n_indexes)
    m = check_int("n_factors", n_factors)
    if h > n:
        raise ValueError(f"`n_indexes` must be at most `n_series` ({n}); got {h}.")
    rng = make_generator(random_state)

    shocks = rng.standard_normal((T + 1, m + n))
    volatility = np.exp(_log_volatility(-0.6 * shocks + 0.8 * rng.standard_normal(shocks.shape)))
    parts = volatility[:-1] * shocks[1:]  # yesterday's volatility drives today's return
    loadings = rng.normal(0, 0.003, (m, n))
    loadings[0] += 0.008
    own_scale = rng.uniform(0.003, 0.008, n)
    returns = parts[:, :m] @ loadings + parts[:, m:] * own_scale

    variance = volatility[1:, :m] ** 2 @ loadings[:, :h] ** 2
    variance += (volatility[1:, m : m + h] * own_scale[:h]) ** 2
    levels = 115 * np.sqrt(252 * variance) * np.exp(rng.normal(0, 0.02, (T, h)))

    dates = _weekdays(T)
    X = pd.DataFrame(returns, index=dates, columns=[f"asset{i}" for i in range(n)])
    y = pd.DataFrame(levels, index=dates, columns=[f"index{i}" for i in range(h)])
    return Panel(X, y, dict(zip(y.columns, X.columns, strict=False)))


def make_term_structure(
    n_samples: int = 500, *, random_state: Any = None
) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate volatility indexes of four maturities, and the realized variance behind them.

    Today's variance wanders around a steadier long-run variance. Each squared index is the mean of
    the two that a reversion speed of 4 a year implies for its maturity, with a little noise.

    Parameters
    ----------
    n_samples : int, default=500
        The number of business days.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    curves : DataFrame of shape (n_samples, 4)
        The indexes VIX, VIX3M, VIX6M and VIX1Y, in points.
    realized : Series of shape (n_samples,)
        Each day's realized variance, in fractions.

    See Also
    --------
    skdfm.term_structure.TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    skdfm.term_structure.RealizedVarianceRegression : Forecasts realized variance from a curve.

    Examples
    --------
    >>> from skdfm.datasets import make_term_structure
    >>> curves, realized = make_term_structure(random_state=0)
    >>> curves.columns.tolist()
    ['VIX', 'VIX3M', 'VIX6M', 'VIX1Y']
    """
    n_days = check_int("n_samples", n_samples)
    rng = make_generator(random_state)

    shocks = rng.standard_normal((n_days, 2))
    long_run_path, today_path = _log_volatility(shocks).T
    long_run_volatility = 0.2 * np.exp(0.25 * long_run_path)
    long_run_variance = long_run_volatility**2
    today_variance = long_run_variance * np.exp(1.2 * today_path)

    curves = pd.DataFrame(index=_weekdays(n_days))
    for name, days in _MATURITIES.items():
        decay = _REVERSION_SPEED * days / 365
        weight = (1 - np.exp(-decay)) / decay
        variance = weight * today_variance + (1 - weight) * long_run_variance
        curves[name] = 100 * np.sqrt(variance) * np.exp(rng.normal(0, 0.002, n_days))

    # A day's sum of squared returns is a noisy reading of its variance.
    realized = today_variance / 252 * rng.chisquare(8, n_days) / 8
    return curves, pd.Series(realized, index=curves.index, name="realized")


def make_ticks(n_days: int = 60, *, random_state: Any = None) -> pd.Series:
    """Simulate a volatility index every five minutes, from 09:30 to 16:00 on each business day.

    Its log is a random walk, so the last value is the best forecast. Some days are livelier than
    others.

    Parameters
    ----------
    n_days : int, default=60
        The number of business days.
    random_state : int, Generator, RandomState or None
        The seed.

    Returns
    -------
    Series
        Index levels by timestamp, 79 a day.

    See Also
    --------
    skdfm.intraday.to_curves : Ticks as one curve a day.

    Examples
    --------
    >>> from skdfm.datasets import make_ticks
    >>> make_ticks(2, random_state=0).shape
    (158,)
    """
    n_days = check_int("n_days", n_days)
    rng = make_generator(random_state)

    daily_scale = 0.003 * np.exp(rng.normal(0, 0.3, (n_days, 1)))
    moves = daily_scale * rng.standard_normal((n_days, len(_TIMES_OF_DAY)))
    levels = 18 * np.exp(moves.ravel().cumsum())

    times = np.add.outer(_weekdays(n_days).to_numpy(), _TIMES_OF_DAY.to_numpy())
    return pd.Series(levels, index=pd.DatetimeIndex(times.ravel(), name="time"), name="index")
