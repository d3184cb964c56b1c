"""Series that rest at weekends, in a table with others that never do."""

import numpy as np

from skdfm._data.table import Table
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, rows_per_year
from skdfm.utils._typing import Array

#: A series' week is read from about a year of rows.
_RECENT_ROWS = 364
#: With fewer returns, a weekday may be missing by chance.
_FEWEST_RETURNS = 12
_WEEKEND_DAYS = 2


def traded_rows_per_year(returns: Table, given: float | None) -> float:
    """The number to annualise by. Weekends count only where something trades on them."""
    dates = returns.dates
    if dates is not None:
        dates = dates[_traded_rows(returns.values)]
    return rows_per_year(dates, given)


def _traded_rows(returns: Array) -> Array:
    """The rows on which some series has a return."""
    return np.flatnonzero(~np.isnan(returns).all(axis=1))


def closed_weekdays(returns: Table) -> Array:
    """Whether each series is closed on each weekday, (7, n_series). Only in a seven-day table."""
    is_empty = _empty_weekdays(returns)
    return is_empty & ~_is_lost(is_empty)


def has_lost_a_weekday(returns: Table) -> Array:
    """Which series never have a return on the day after their weekend."""
    return np.asarray(_is_lost(_empty_weekdays(returns)).any(axis=0))


def _empty_weekdays(returns: Table) -> Array:
    is_empty = np.zeros((7, len(returns.columns)), dtype=bool)
    recent = returns.take(slice(-_RECENT_ROWS, None))
    if recent.dates is None:
        return is_empty
    rows = _traded_rows(recent.values)
    dates = recent.dates[rows]
    repeats_a_day = (np.diff(dates.clock // DAY) == 0).any()
    if dates.periods_per_year != CALENDAR_DAYS or repeats_a_day:
        return is_empty
    is_known = ~np.isnan(recent.values[rows])
    weekdays = dates.weekdays()
    for weekday in range(7):
        is_empty[weekday] = ~is_known[weekdays == weekday].any(axis=0)
    return is_empty & (is_known.sum(axis=0) >= _FEWEST_RETURNS)


def _is_lost(is_empty: Array) -> Array:
    """The last of three empty weekdays in a row, since a weekend has two."""
    follows_a_weekend = np.roll(is_empty, 1, axis=0) & np.roll(is_empty, 2, axis=0)
    return is_empty & follows_a_weekend & (is_empty.sum(axis=0) == _WEEKEND_DAYS + 1)
