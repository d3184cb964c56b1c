"""Whether rows are missing between the last training row and a later one.

Times are ticks: microseconds since 1970 on the local clock. Days are counted from then too.
"""

import numpy as np

from skdfm._time.calendars import EVERY_DAY, all_exchanges, calendar_of, infer_calendar, own_week
from skdfm._time.clock import DAY
from skdfm.utils._typing import Array

#: A market's habits are read from this many of its latest rows.
_RECENT_ROWS = 256


def rows_are_missing(training: Array, first_new: int, later_spacings: Array) -> bool:
    """Whether the rows' spacing would have put one between the training rows and `first_new`."""
    recent = training[-_RECENT_ROWS:]
    spacings = np.sort(np.diff(recent))
    if len(spacings) == 0:
        # A model from outside shows only the date of its origin. A short fold may span a weekend,
        # so its closest rows tell the spacing best.
        spacings = np.sort(later_spacings)[:1]
    if len(spacings) == 0:
        return False
    usual = spacings[len(spacings) // 2]
    wide = spacings[int(0.95 * len(spacings))]
    gap = first_new - recent[-1]
    if usual > 1.5 * DAY:
        # Markets close for up to a week, whatever the training rows happened to hold.
        return bool(gap > max(1.75 * usual, 1.5 * wide, 7.1 * DAY))

    days = recent // DAY
    if first_new // DAY == days[-1]:
        within_a_day = np.diff(recent)[np.diff(days) == 0]
        return len(within_a_day) > 0 and bool(gap > 1.5 * within_a_day.max())
    return _trading_days_are_missing(np.unique(days), first_new // DAY)


def _trading_days_are_missing(open_days: Array, first_new: int) -> bool:
    """Whether the market would have been open on a day before `first_new`. A holiday is no gap."""
    skipped = np.arange(open_days[-1] + 1, first_new)
    if not own_week(open_days).is_open(skipped).any():  # as nearly always, and far quicker
        return False
    calendar = infer_calendar(open_days, None)
    skipped = skipped[calendar.is_open(skipped)]
    span = np.arange(open_days[0], open_days[-1] + 1)
    is_lacking = ~np.isin(span[calendar.is_open(span)], open_days)
    # What these rows have lacked before is no news, and nor is a holiday of an unknown exchange.
    if len(skipped) <= longest_run(is_lacking):
        return False
    if calendar.exchange is not None or calendar == EVERY_DAY:
        return True
    exchanges = map(calendar_of, all_exchanges())
    return len(skipped) > 1 and all(exchange.is_open(skipped).any() for exchange in exchanges)


def longest_run(flags: Array) -> int:
    """The most flags in a row that are true."""
    breaks = np.flatnonzero(np.concatenate([[True], ~flags, [True]]))
    return int(np.diff(breaks).max()) - 1


def run_lengths(flags: Array) -> Array:
    """For each flag that is true, how many in a row are. 0 for the others."""
    run_of_flag = np.cumsum(~flags)
    return np.bincount(run_of_flag, flags).astype(int)[run_of_flag] * flags
