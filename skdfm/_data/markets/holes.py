"""The step from closes to returns: which holes are only holidays, and what the others cost."""

import numpy as np

from skdfm._data.returns import show_columns
from skdfm._data.table import Table
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, Dates
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: In days. Markets close for up to two weeks, as at the lunar new year.
LONGEST_CLOSURE = 14
_MOST_ROWS_APART = 3


def longest_gap(ticks: Array) -> float:
    """The longest time between two of a series' dates that is no hole in it."""
    usual_gap = CALENDAR_DAYS * DAY / Dates.local(ticks).periods_per_year
    return max(LONGEST_CLOSURE * DAY, _MOST_ROWS_APART * usual_gap)


def ticks_of_rows(table: Table) -> Array:
    """The rows' times on their local clock. Rows without dates are a day apart."""
    if table.dates is None:
        return np.arange(len(table.values)) * DAY
    return table.dates.clock


def log_returns(ticks: Array, closes: Array) -> tuple[Array, Array]:
    """Each close's log change from its series' last, (n_rows, n_series), and which follow a hole.

    It is NaN without a close, at a series' first, and after a hole that is longer than a closure.
    """
    is_known = ~np.isnan(closes)
    last_known = np.maximum.accumulate(is_known * np.arange(len(closes))[:, None])[:-1]
    logs = np.log(closes)
    returns = np.full(closes.shape, np.nan)
    returns[1:] = logs[1:] - np.take_along_axis(logs, last_known, axis=0)

    gaps = np.zeros(closes.shape, dtype=np.int64)
    gaps[1:] = ticks[1:, None] - ticks[last_known]
    follows_hole = (gaps > LONGEST_CLOSURE * DAY) & ~np.isnan(returns)
    for column in np.flatnonzero(follows_hole.any(axis=0)):
        follows_hole[:, column] &= gaps[:, column] > longest_gap(ticks[is_known[:, column]])
    returns[follows_hole] = np.nan
    return returns, follows_hole


def table_of_returns(prices: Table) -> Table:
    """The same for a table, with a warning of its holes."""
    returns, follows_hole = log_returns(ticks_of_rows(prices), prices.values)
    if follows_hole.any():
        warn(
            f"The prices of {show_columns(prices.columns, follows_hole.any(axis=0))} have a hole "
            "of weeks, and the move across it is left out. Pass the missing rows."
        )
    return prices._replace(values=returns)
