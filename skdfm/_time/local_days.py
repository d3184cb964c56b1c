"""The local dates of daily rows that are stamped in UTC, or on another clock than their own."""

from typing import NamedTuple

import numpy as np

from skdfm._time.calendars import FRIDAY, SATURDAY, SUNDAY, weekday_of
from skdfm._time.clock import DAY, HOUR
from skdfm._time.zones import Times, Zone
from skdfm.utils._typing import Array

#: No zone is over 14 hours ahead of UTC, so an earlier time in UTC is nowhere the next day.
_EARLIEST_MIDNIGHT = 10 * HOUR
#: Cairo's offset from UTC in winter.
_CAIRO = 2 * HOUR
#: One weekday has so many times another's rows only where the other has just strays.
_FAR_MORE = 4
_FEWEST_SUNDAYS = 2
#: Rows that are further apart on average skip days, and so cannot show a market that never closes.
_WIDEST_DAILY_SPACING = 2 * DAY
#: Fewer late rows are live quotes among the closes.
_SHARE_OF_LATE_ROWS = 0.25


class LocalDays(NamedTuple):
    """Daily rows on their local dates."""

    clock: Array
    #: Whether rows in UTC were moved on a day.
    are_moved: bool = False
    #: Whether rows in UTC kept a date that their weekdays could not confirm.
    are_in_doubt: bool = False


def local_days(times: Times, zone: Zone | None) -> LocalDays:
    """Put daily rows on their local dates: by `zone`, or else in UTC by their weekdays."""
    is_midnight = times.clock % DAY == 0
    if zone is not None:
        local = times.on_clock(zone).clock
        # Many vendors write a bare date as midnight in UTC. West of it, that is not the day before.
        if _count_weekends(times.clock[is_midnight]) <= _count_weekends(local[is_midnight]):
            local = np.where(is_midnight, times.clock, local)
        return LocalDays(local)

    if times.is_utc:
        return _by_weekdays(times.clock)
    # On a clock without their summer time, midnights fall at 23:00 of the day before.
    is_hour_early = times.clock % DAY == DAY - HOUR
    if is_midnight.any() and is_hour_early.sum() > 1 and (is_midnight | is_hour_early).all():
        return LocalDays(times.clock + HOUR * is_hour_early)
    # No market west of Cairo trades on Sundays, so such rows are on another clock than their own.
    weekdays = _count_weekdays(times.clock)
    is_western = (times.offsets < _CAIRO).all()
    if is_western and weekdays[SUNDAY] > _FAR_MORE * weekdays[FRIDAY] and not times.are_midnights:
        in_utc = _by_weekdays(times.instants)
        if in_utc.are_moved:
            return in_utc
    return LocalDays(times.clock)


def _by_weekdays(instants: Array) -> LocalDays:
    """Midnights east of Greenwich fall on the evenings of Sunday to Thursday in UTC."""
    hours = instants % DAY
    is_late = hours >= _EARLIEST_MIDNIGHT
    if not is_late.any():
        return LocalDays(instants)
    usual_hour = int(np.quantile(hours[is_late], 0.5, method="higher"))
    is_usual = is_late & (np.abs(hours - usual_hour) <= HOUR)  # summer time moves it by an hour
    weekdays = _count_weekdays(instants[is_usual])
    # A few rows of a market that never closes may have a Sunday and no Friday by chance.
    may_be_chance = weekdays[SATURDAY] > 0 and weekdays[SUNDAY] < _FEWEST_SUNDAYS
    if weekdays[SUNDAY] > _FAR_MORE * weekdays[FRIDAY] and not may_be_chance:
        # Any other row, such as a live one, moves as far as the usual hour is from midnight.
        others = instants + DAY - usual_hour
        return LocalDays(np.where(is_usual, instants - hours + DAY, others), are_moved=True)

    is_confirmed = weekdays[FRIDAY] > _FAR_MORE * weekdays[SUNDAY]
    is_every_day = np.ptp(instants) / len(instants) < _WIDEST_DAILY_SPACING
    never_closes = weekdays[SATURDAY] > 0 and is_every_day
    is_often_late = is_usual.mean() > _SHARE_OF_LATE_ROWS
    return LocalDays(instants, are_in_doubt=is_often_late and not (is_confirmed or never_closes))


def _count_weekdays(clock: Array) -> Array:
    return np.bincount(weekday_of(clock // DAY), minlength=7)


def _count_weekends(clock: Array) -> int:
    return int(_count_weekdays(clock)[SATURDAY:].sum())
