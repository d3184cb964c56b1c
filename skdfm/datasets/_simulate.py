"""Simulated returns with matching volatility indexes."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm.utils._panel import Panel
from skdfm.utils._settings import check_int
from skdfm.utils._typing import Array

_PERSISTENCE = 0.96
_LOG_VOLATILITY_SD = 0.45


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

    Examples
    --------
    >>> make_panel(100, 5, 2, random_state=0).underlyings
    {'index0': 'asset0', 'index1': 'asset1'}
    """
    T, n = check_int("n_samples", n_samples), check_int("n_series", n_series)
    h = min(3, n) if n_indexes is None else check_int("n_indexes", n_indexes)
    m = check_int("n_factors", n_factors)
    if h > n:
        raise ValueError(f"`n_indexes` must be at most `n_series` ({n}); got {h}.")
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    rng = np.random.default_rng(random_state)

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

    days = np.busday_offset(np.datetime64("2000-01-03"), np.arange(T)).astype("datetime64[us]")
    dates = pd.DatetimeIndex(days, name="date")
    X = pd.DataFrame(returns, index=dates, columns=[f"asset{i}" for i in range(n)])
    y = pd.DataFrame(levels, index=dates, columns=[f"index{i}" for i in range(h)])
    return Panel(X, y, dict(zip(y.columns, X.columns, strict=False)))
