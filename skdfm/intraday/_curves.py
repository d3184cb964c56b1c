"""Ticks to one curve a day, and curves to cumulative returns."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import as_pandas
from skdfm._data.table import Table, as_table, read_features, require_finite, require_positive
from skdfm._data.ticks import read_interval, read_ticks
from skdfm._data.transformer import TableTransformer, like_input
from skdfm._time.sessions import split_sessions
from skdfm.utils._listing import counted
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

_USUAL_STEPS = pd.to_timedelta([1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600], unit="s")


def _usual_step(gaps: pd.Series) -> pd.Timedelta:
    """The round interval that is nearest, as a ratio, to the median gap between ticks."""
    gaps = gaps[gaps > pd.Timedelta(0)]
    if gaps.empty:
        raise ValueError("No day has two ticks. Pass intraday values, not daily ones.")
    log_ratios = np.log(_USUAL_STEPS / gaps.median())
    return _USUAL_STEPS[abs(log_ratios).argmin()]


def _grid(
    clock: pd.Series, start: pd.Timedelta | None, end: pd.Timedelta | None, freq: Any
) -> pd.TimedeltaIndex:
    """The times of day, which by default follow the usual day's ticks. `clock` is by date."""
    by_day = clock.groupby(level=0)
    if freq is None:
        step = _usual_step(by_day.diff())
    else:
        step = read_interval("freq", freq)
    if start is None:
        start = by_day.min().quantile(0.5, "lower").round(step)
    if end is None:
        end = by_day.max().quantile(0.5, "higher").round(step)
    if end < start + step:
        raise ValueError("`end` must come at least one `freq` after `start`. Check them and `tz`.")
    return pd.timedelta_range(start, end, freq=step)


def to_curves(
    ticks: pd.Series,
    *,
    start: Any = None,
    end: Any = None,
    freq: Any = None,
    tz: str | None = None,
    max_gap: Any = "15min",
) -> pd.DataFrame:
    """Put each day's ticks on a common grid of times.

    A time takes the last tick at or before it. Times before a day's first tick take that one.

    Parameters
    ----------
    ticks : Series
        Index levels by timestamp, in any order.
    start, end : time of day, optional
        Such as "09:30". By default, the usual day's first and last ticks. A session may run
        through midnight, as from "18:00" to "17:00", and is then dated by the day it ends.
    freq : str or Timedelta, optional
        The grid's step, such as "1min". By default, the ticks' usual spacing.
    tz : str, optional
        The exchange's time zone, to which timestamps with a zone are converted. Pass it for UTC
        data, or daylight saving will shift half the days. A table from `read_series` remembers
        the zone that its file had.
    max_gap : str or Timedelta, default="15min"
        A day that goes longer without a tick, at either end or between, is dropped. It is at
        least two steps of the grid.

    Returns
    -------
    DataFrame, days × times of day
        ``attrs["dropped"]`` gives the reason for each day dropped, as a warning does;
        ``attrs["filled"]`` counts the values that had no tick in their own step; and
        ``attrs["tz"]`` names the zone of the times, where it is known.

    See Also
    --------
    CumulativeReturns : Each day's levels as changes since its open.
    IntradayForecaster : Forecasts the rest of the day.

    Notes
    -----
    Without `start` and `end`, a day ends at midnight. But where trading runs through midnight, and
    pauses for 15 minutes or more at about the same time on most days, the day ends in that pause.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.intraday import to_curves
    >>> times = pd.to_datetime(["2024-01-02 09:30", "2024-01-02 09:32"])
    >>> to_curves(pd.Series([13.0, 14.0], times), freq="1min").to_numpy().tolist()
    [[13.0, 13.0, 14.0]]
    """
    series, zone = read_ticks(ticks, "ticks", tz)
    sessions = split_sessions(series.index, zone == "UTC", start, end)
    if sessions.note:
        warn(f"{sessions.note} `start` and `end` set the session's hours.")
    clock = pd.Series(sessions.times, sessions.dates)
    grid = _grid(clock, sessions.start, sessions.end, freq)
    step = (grid[1] - grid[0]).to_numpy()
    times = grid.to_numpy()
    longest_gap = max(read_interval("max_gap", max_gap).to_numpy(), 2 * step)

    curves = {}
    dropped = {}
    n_filled = 0
    for day, rows in clock.groupby(level=0).indices.items():
        tick_times = clock.to_numpy()[rows]
        # A tick shortly before the start may still give the first time its value.
        is_used = (tick_times >= times[0] - longest_gap) & (tick_times <= times[-1])
        tick_times = tick_times[is_used]
        values = series.to_numpy()[rows][is_used]
        fault = _describe_gap(tick_times, times, longest_gap)
        if fault is not None:
            dropped[str(pd.Timestamp(day).date())] = fault
            continue
        latest = np.maximum(tick_times.searchsorted(times, "right") - 1, 0)
        curves[day] = values[latest]
        is_filled = (tick_times[latest] <= times - step) | (tick_times[latest] > times)
        n_filled += int(is_filled.sum())

    reasons = "; ".join(f"{day} {fault}" for day, fault in list(dropped.items())[:5])
    if zone is not None and tz is None:
        reasons += ". If the ticks are not in the exchange's time zone, pass `tz`"
    if not curves:
        raise ValueError(f"No day is whole: {reasons}. Check `start`, `end` and `max_gap`.")
    if dropped:
        days_dropped = counted(len(dropped), "half or broken day")
        warn(f"Dropped {days_dropped}, listed in attrs['dropped']: {reasons}.")
    days = pd.DatetimeIndex(list(curves), name="date")
    columns = pd.Index((pd.Timestamp(0) + grid).time, name="time")
    table = pd.DataFrame(np.array(list(curves.values())), days, columns)
    table.attrs = {"dropped": dropped, "filled": n_filled, "tz": zone}
    return table


def _describe_gap(tick_times: Array, times: Array, longest_gap: Any) -> str | None:
    """A day's widest gap in words, if it is too wide."""
    if len(tick_times) == 0:
        return "has no ticks in these hours"
    edges = np.concatenate([times[:1], tick_times, times[-1:]])
    gaps = np.diff(edges)
    widest = int(gaps.argmax())
    if gaps[widest] <= longest_gap:
        return None
    before = f"{pd.Timestamp(0) + edges[widest]:%H:%M}"
    after = f"{pd.Timestamp(0) + edges[widest + 1]:%H:%M}"
    if widest == len(gaps) - 1:
        return f"ends early, at {before}"
    if widest == 0:
        return f"starts late, at {after}"
    return f"has no ticks from {before} to {after}"


def require_levels(table: Table, name: str) -> Array:
    """A table's values, which must be whole curves of index points."""
    require_finite(table, name)
    require_positive(table, name)
    return table.values


def cumulative_returns(levels: Array) -> Array:
    """Eq. 1, along the last axis."""
    return 100 * np.log(levels / levels[..., :1])


class CumulativeReturns(OneToOneFeatureMixin, TableTransformer):
    """Turn each day's levels into 100 times their log change since its first one.

    This is Shang's Eq. 1.

    Attributes
    ----------
    opens_ : Series
        Each training day's first level.

    See Also
    --------
    to_curves : Ticks as one curve a day.
    FunctionalDecomposition : A day's curve as a few scores.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.intraday import CumulativeReturns
    >>> CumulativeReturns().fit_transform([[20.0, 21.0]]).round(2).tolist()
    [[0.0, 4.88]]
    """

    def fit(self, X: Data, y: Any = None) -> Self:
        """Remember each day's first level.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Index points.
        y : ignored

        Returns
        -------
        self
        """
        X = as_pandas(X, "X")
        levels = require_levels(read_features(self, X, reset=True), "X")
        days = X.index if isinstance(X, pd.DataFrame) else None
        self.opens_ = pd.Series(levels[:, 0].copy(), days)
        return self

    def transform(self, X: Data) -> Any:
        """Take the cumulative returns.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Index points.

        Returns
        -------
        DataFrame or ndarray, as X
        """
        check_is_fitted(self)
        levels = require_levels(read_features(self, X, reset=False), "X")
        return like_input(cumulative_returns(levels), X)

    def inverse_transform(self, X: Data, opens: Data = None) -> Any:
        """Turn cumulative returns back into levels.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Cumulative returns, one row a day.
        opens : float or array of shape (n_days,), optional
            Each day's first level. Not needed for the training days.

        Returns
        -------
        DataFrame or ndarray, as X
        """
        check_is_fitted(self)
        X = as_pandas(X, "X")
        returns = as_table(X, "X").values
        allowed_counts = [len(returns)]
        if opens is not None:
            allowed_counts.append(1)  # one for all the days
        elif isinstance(X, pd.DataFrame):
            opens = self.opens_.reindex(X.index)
        else:
            opens = self.opens_
        first = np.ravel(opens).astype(np.float64)
        if not (first > 0).all() or len(first) not in allowed_counts:
            raise ValueError(
                "These are not the training days. Pass each one's first level as `opens`."
            )
        return like_input(first[:, None] * np.exp(returns / 100), X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags
