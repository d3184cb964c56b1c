"""Intraday prices to daily realized variance."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.ticks import Ticks, read_interval, read_ticks
from skdfm._time.sessions import split_sessions
from skdfm.utils._listing import counted
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn


def realized_variance(
    prices: Data,
    interval: Any = "5min",
    *,
    tz: str | None = None,
    start: Any = None,
    end: Any = None,
) -> Any:
    """Sum each day's squared intraday log returns. The overnight return is left out.

    Parameters
    ----------
    prices : Series or DataFrame
        Prices by timestamp. Missing ones are passed over.
    interval : str, Timedelta or None, default="5min"
        Sample the day's first price, and the last one up to each multiple of this time. None
        takes every price.
    tz : str, optional
        The exchange's time zone, which says where days end. By default, the timestamps' own.
        A table from `read_series` remembers the zone that its file had.
    start, end : time of day, optional
        The session's hours, such as "18:00" and "17:00"; other prices are left out. A session
        that runs through midnight is dated by the day it ends. By default, a day ends at
        midnight, or at the daily pause of a market that trades through it.

    Returns
    -------
    Series or DataFrame, by date
        Daily variances in fractions: multiply by 252 to annualise. A day with a single price is
        left out, with a warning.

    See Also
    --------
    skdfm.term_structure.RealizedVarianceRegression : Forecasts realized variance from a curve.
    skdfm.PretrainedVolatility : Takes them as `realized`, for a value at risk.
    skdfm.intraday.to_curves : Ticks as one curve a day.

    References
    ----------
    T. G. Andersen, T. Bollerslev, F. X. Diebold and P. Labys (2001). "The Distribution of Realized
    Exchange Rate Volatility". Journal of the American Statistical Association 96(453), 42-55.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.preprocessing import realized_variance
    >>> times = pd.date_range("2024-01-02 09:30", periods=3, freq="5min")
    >>> realized_variance(pd.Series([100.0, 101.0, 100.0], times)).round(6).tolist()
    [0.000198]
    """
    prices = as_pandas(prices, "prices")
    if isinstance(prices, pd.DataFrame):
        columns = {}
        for name, column in prices.items():
            columns[name] = realized_variance(column, interval, tz=tz, start=start, end=end)
        return pd.DataFrame(columns)
    series, days = _sessions(read_ticks(prices, "prices", tz), start, end)
    if interval is not None:
        series, days = sample_sessions(series, days, read_interval("interval", interval))
    daily = sum_squared_moves(np.log(series), days.rename("date"), fewest_moves=1)
    if daily.isna().all():
        raise ValueError("No day has two prices. Pass intraday prices, not daily ones.")
    if daily.hasnans:
        first = daily.isna().idxmax().date()
        warn(f"Left out {counted(daily.isna().sum(), 'day')} with a single price, from {first}.")
    return daily.dropna()


def sample_sessions(
    series: pd.Series, days: pd.DatetimeIndex, interval: pd.Timedelta
) -> tuple[pd.Series, pd.DatetimeIndex]:
    """Each session's first price and its last up to each multiple of a time, and their `days`."""
    slots = (days - series.index) // interval
    keep = ~pd.MultiIndex.from_arrays([days, slots]).duplicated("last") | ~days.duplicated()
    return series[keep], days[keep]


def sum_squared_moves(logs: pd.Series, sessions: Data, fewest_moves: int) -> pd.Series:
    """Each session's realized variance, from its log prices. NaN where it has too few moves."""
    squares = logs.groupby(sessions).diff() ** 2
    return squares.groupby(sessions).sum(min_count=fewest_moves)


def _sessions(ticks: Ticks, start: Any, end: Any) -> tuple[pd.Series, pd.DatetimeIndex]:
    """The prices within the session's hours, and the date of each one's session."""
    sessions = split_sessions(ticks.series.index, ticks.zone == "UTC", start, end)
    if sessions.note:
        warn(f"{sessions.note} `start` and `end` set the session's hours.")
    is_inside = np.ones(len(ticks.series), dtype=bool)
    if sessions.start is not None:
        is_inside &= sessions.times >= sessions.start
    if sessions.end is not None:
        is_inside &= sessions.times <= sessions.end
    if not is_inside.any():
        raise ValueError("No price lies between `start` and `end`. Check them and `tz`.")
    return ticks.series[is_inside], sessions.dates[is_inside]
