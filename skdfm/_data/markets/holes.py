"""The step from closes to returns, and which gaps between them are only holidays."""

import numpy as np

from skdfm._data.table import Table
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, Dates
from skdfm.utils._typing import Array

#: In days. Markets close for up to two weeks, as at the lunar new year.
LONGEST_CLOSURE = 14
MOST_ROWS_APART = 3
#: A close stands in for those of the days after it, as over its own market's Easter or Christmas.
_OLDEST_CLOSE = 5 * DAY
#: A long month, over the mean one.
_LONG_ROW = 1.1


def longest_gap(ticks: Array) -> float:
    """The longest time between two of a series' dates that is no hole in it."""
    usual_gap = CALENDAR_DAYS * DAY / Dates.local(ticks).periods_per_year
    return max(LONGEST_CLOSURE * DAY, MOST_ROWS_APART * usual_gap)


def oldest_close(periods_per_year: float) -> float:
    """How old an index's or a rate's last close may be, and still serve another series."""
    return max(_OLDEST_CLOSE, _LONG_ROW * CALENDAR_DAYS * DAY / periods_per_year)


def known_blocks(is_known: Array) -> list[tuple[Array, Array]]:
    """The rows and the columns of each set of columns that are known on the same rows, if any."""
    groups: dict[bytes, list[int]] = {}
    for column, mask in enumerate(is_known.T):
        if mask.any():
            groups.setdefault(mask.tobytes(), []).append(column)
    blocks = []
    for columns in groups.values():
        blocks.append((np.flatnonzero(is_known[:, columns[0]]), np.array(columns)))
    return blocks


def ticks_of_rows(table: Table) -> Array:
    """The rows' times on their local clock. Rows without dates are a day apart."""
    if table.dates is None:
        return np.arange(len(table.values)) * DAY
    return table.dates.clock


def only_positive(closes: Array) -> Array:
    """Some closes, with NaN for those that have no log."""
    return np.where(closes > 0, closes, np.nan)


def log_changes(closes: Array) -> Array:
    """Each close's log change from its series' last, (n_rows, n_series), however long ago that was.

    It is NaN without a close, and at a series' first.
    """
    logs = np.log(closes)
    changes = np.full(closes.shape, np.nan)
    changes[1:] = logs[1:] - logs[:-1]
    is_known = ~np.isnan(logs)
    for column in np.flatnonzero(have_gaps(is_known)):
        rows = np.flatnonzero(is_known[:, column])
        changes[rows[1:], column] = np.diff(logs[rows, column])
    return changes


def have_gaps(is_known: Array) -> Array:
    """Which columns lack a value after they have started."""
    return np.asarray((is_known[:-1] > is_known[1:]).any(axis=0))
