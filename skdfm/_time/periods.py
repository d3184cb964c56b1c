"""Weeks and months: the day on which each ends, and where some rows stand in them."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from skdfm._time.calendars import FRIDAY, MONDAY, TradingCalendar, weekday_of
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm.utils._typing import Array

ROWS_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12}
_PERIODS = {52: "W-FRI", 12: "M"}
#: How far a month's first or last trading day lies from its edge: usually, and at the most.
_USUAL_DAYS_OFF = 2
_MOST_DAYS_OFF = 8
_RECENT_ROWS = 20


def period_ends(ticks: Array, rows_a_year: int) -> Array:
    """The Friday, or the last day of the month, of each date."""
    periods = as_index(ticks).to_period(_PERIODS[rows_a_year])
    return ticks_of(periods.end_time.normalize())


@dataclass(frozen=True)
class Anchor:
    """Where weekly or monthly rows stand in their period. Days count from 1970-01-01."""

    #: The length of a period in months, or 0 for a week.
    n_months: int
    #: 1 for rows at the start of their period, -1 at its end, and 0 for any other place.
    side: int
    #: The day of the week, Monday being 0. Only weekly rows have one.
    weekday: int = 0

    def days_of(self, days: Array) -> Array:
        """The day that stands for the period of each of some days, if there were no holidays."""
        if self.n_months == 0:
            days_past = (weekday_of(days) - self.weekday) % 7
            # A day late is a holiday's doing. Later still, it is the next week, unfinished.
            is_this_week = (days_past <= 1) | (self.side > 0)
            return np.where(is_this_week, days - days_past, days - days_past + 7)
        return self._edges(_months_of(days))

    def days_after(self, days: Array, count: int) -> Array:
        """The days that stand for the next periods. The last of `days` may be unfinished."""
        steps = np.arange(1, count + 1)
        if self.n_months == 0:
            return self.days_of(days[-1:]) + 7 * steps
        before, last = _months_of(days[-2:])
        n_periods = (last - before) / self.n_months
        n_whole_periods = floor(n_periods) if self.side > 0 else ceil(n_periods)
        return self._edges(before + self.n_months * (n_whole_periods + steps))

    def _edges(self, months: Array) -> Array:
        if self.side > 0:
            return _first_days(months)
        return _first_days(months + 1) - 1


def find_anchor(days: Array, periods_per_year: float) -> Anchor | None:
    """The place of some rows in their weeks, or at an edge of their months; else None."""
    finished = days[-_RECENT_ROWS - 1 : -1]
    if periods_per_year == 52:
        weekday = int(np.bincount(weekday_of(finished)).argmax())
        if len(days) == 2:  # neither row is likelier to be the usual one
            weekday = int(weekday_of(days[-1]))
        return Anchor(0, {MONDAY: 1, FRIDAY: -1}.get(weekday, 0), weekday)
    if periods_per_year > 12:
        return None
    months = _months_of(finished)
    n_months = round(12 / periods_per_year)
    if len(finished) > 2:  # which also finds every second or sixth month
        n_months = max(int(np.median(np.diff(months))), 1)
    day_in_month = finished - _first_days(months)
    for side in (1, -1):
        anchor = Anchor(n_months, side)
        days_off = np.abs(finished - anchor.days_of(finished))
        is_fixed_day = len(finished) > 3 and np.ptp(day_in_month) == 0 and days_off.any()
        is_near = np.median(days_off) <= _USUAL_DAYS_OFF and days_off.max() <= _MOST_DAYS_OFF
        if is_near and not is_fixed_day:
            return anchor
    return None


def repeats_its_period(days: Array, periods_per_year: float) -> bool:
    """Whether the last row is a second one for its week or month, as Yahoo adds for today."""
    if len(days) < 4 or np.median(np.diff(days[-_RECENT_ROWS:-1])) < 7:
        return False
    anchor = find_anchor(days, periods_per_year)
    if anchor is None:
        return False
    return bool(anchor.days_after(days, 1) == anchor.days_after(days[:-1], 1))


def _months_of(days: Array) -> Array:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Array) -> Array:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def has_finished(date: int, last_day: int, rows_a_year: int, calendar: TradingCalendar) -> bool:
    """Whether the week or month of a date has no trading day after `last_day`. Both are ticks."""
    (period_end,) = period_ends(np.array([date]), rows_a_year)
    return not calendar.is_open(np.arange(last_day // DAY, period_end // DAY) + 1).any()
