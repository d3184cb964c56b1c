"""Whether rows are missing between the last training row and a later one.

Times are ticks: microseconds since 1970 on the local clock. Days are counted from then too.
"""

from functools import cache

import numpy as np

from skdfm.utils._typing import Array

DAY = 86_400_000_000
#: A market's habits are read from this many of its latest rows.
_RECENT_ROWS = 256
#: With fewer days than this, a market is taken to trade from Monday to Friday.
_DAYS_TO_SHOW_A_WEEK = 15
#: With fewer closed days than this, many exchanges' calendars would fit by chance.
_CLOSURES_TO_SHOW_A_CALENDAR = 3
#: In trading days. The lunar new year closes some exchanges for nearly two weeks.
_LONGEST_HOLIDAY = 10


def weekday_of(days: Array) -> Array:
    """The day of the week, Monday being 0."""
    return (days + 3) % 7  # 1970 began on a Thursday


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
    if first_new == open_days[-1] + 1:
        return False
    trades_on = _trading_week(open_days)
    skipped = np.arange(open_days[-1] + 1, first_new)
    skipped = skipped[trades_on[weekday_of(skipped)]]
    if len(skipped) == 0:
        return False
    if len(skipped) > _LONGEST_HOLIDAY:
        return True

    span = np.arange(open_days[0], open_days[-1] + 1)
    span = span[trades_on[weekday_of(span)]]
    is_closed = ~np.isin(span, open_days)
    if trades_on.all() and not is_closed.any():
        return True  # a market that never closes

    skipped_days = set(skipped.tolist())
    calendars = _holidays_by_exchange(_year_of(open_days[0]), _year_of(first_new))
    if is_closed.sum() >= _CLOSURES_TO_SHOW_A_CALENDAR:
        closed_days = set(span[is_closed].tolist())
        all_days = set(span.tolist())
        exact = [holidays for holidays in calendars if holidays & all_days == closed_days]
        if exact:
            return not any(skipped_days <= holidays for holidays in exact)
        # An index may be printed on a holiday, or lack a day, and still show its exchange.
        mistakes = [len((holidays & all_days) ^ closed_days) for holidays in calendars]
        if min(mistakes) <= len(closed_days) / 2:
            return len(skipped_days - calendars[np.argmin(mistakes)]) > 1

    # The exchange is unknown, so allow whatever this market or any other has done.
    if len(skipped) <= max(_longest_run(is_closed), 1):
        return False
    return not any(skipped_days <= holidays for holidays in calendars)


def _trading_week(open_days: Array) -> Array:
    """On which of the seven weekdays the market usually trades."""
    if len(open_days) < _DAYS_TO_SHOW_A_WEEK:
        return np.arange(7) < 5
    counts = np.bincount(weekday_of(open_days), minlength=7)
    return counts > counts.max() / 2


def _longest_run(flags: Array) -> int:
    breaks = np.flatnonzero(np.concatenate([[True], ~flags, [True]]))
    return int(np.diff(breaks).max()) - 1


def _year_of(day: int) -> int:
    return np.datetime64(int(day), "D").item().year


@cache
def _holidays_by_exchange(first_year: int, last_year: int) -> list[frozenset[int]]:
    """The days on which each exchange that the `holidays` package knows was closed."""
    import holidays

    years = range(first_year, last_year + 1)
    calendars = []
    for exchange in holidays.list_supported_financial(include_aliases=False):
        dates = np.array(list(holidays.financial_holidays(exchange, years=years)), "datetime64[D]")
        calendars.append(frozenset(dates.view(np.int64).tolist()))
    return calendars
