"""One series' events, and the rows that they fall on. A day is counted from 1970-01-01."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skdfm._time.calendars import FRIDAY, weekday_of
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.dates import TRADING_DAYS
from skdfm._time.periods import find_anchor
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: In days.
QUARTER = 91
#: A gap of this many usual ones has lost an event.
_GAP_WITH_A_HOLE = 1.7
#: The usual gap is the median of the latest ones.
_FEWEST_GAPS = 2
_MOST_GAPS = 12
_DAYS_A_WEEK = 7
#: The next event keeps the weekday and the week of one of so many past ones. That of a year
#: before counts for more.
_N_PAST_EVENTS = 8
_EVENTS_A_YEAR = 4
_WEIGHT_OF_LAST_YEAR = 3
#: Or it strays from those by so many days, each with its weight.
_STRAYS = {-7: 0.25, -1: 0.15, 0: 1.0, 1: 0.15, 7: 0.25}


@dataclass(frozen=True)
class EventRows:
    """The two rows that may show each event's move. They are the same where there is no doubt.

    An event before the first row is at -1, and one after the last is at the number of rows.
    """

    first: Array
    second: Array


@dataclass(frozen=True)
class DueEvent:
    """An event whose date is not known: the days on which it may come, and the chance of each."""

    days: Array
    chances: Array
    #: The day of the event before it, and the usual gap, in whole weeks of days.
    last: int
    gap: int

    @property
    def usual_day(self) -> int:
        """The day that lies the usual gap after the last event."""
        return self.last + self.gap

    def may_come_by(self, end: int) -> bool:
        """Whether a forecast up to the day `end` is likely to hold it."""
        return bool(end >= self.usual_day - _DAYS_A_WEEK)

    def warn_if_within(self, name: Hashable, end: int) -> None:
        """Say so, if a forecast up to the day `end` may hold it."""
        if not self.may_come_by(end):
            return
        text = (
            f"The events of {name!r} stop on {show_day(self.last)}, and the next is due about "
            f"{show_day(self.usual_day)}. The forecast does not know the day, and can only "
            "guess at it. Add its date, or your estimate of it."
        )
        warn(doubt(text))


@dataclass(frozen=True)
class Schedule:
    """The events of one series, in order."""

    #: As they were published.
    days: Array
    #: Whether the hour says that the news is out by that day's close, or only after it.
    is_before_close: Array
    is_after_close: Array

    def to_index(self) -> pd.DatetimeIndex:
        """The days as pandas has them."""
        return as_index(self.days * DAY)

    def take(self, events: Array | slice) -> "Schedule":
        """Some of the events."""
        return Schedule(
            self.days[events], self.is_before_close[events], self.is_after_close[events]
        )

    def like_the_last(self, days: Array) -> "Schedule":
        """Events on other days, at the hour of the last of these."""
        return replace(self.take(np.full(len(days), -1)), days=days)

    def with_event(self, day: int) -> "Schedule":
        """These events with one more, at the hour of the last."""
        place = int(self.days.searchsorted(day))
        longer = self.take(np.insert(np.arange(len(self.days)), place, -1))
        return replace(longer, days=np.insert(self.days, place, day))

    def without_hours(self) -> "Schedule":
        """The same days, as if no hour were known."""
        unknown = np.zeros(len(self.days), dtype=bool)
        return Schedule(self.days, unknown, unknown)

    def shows_next_day(self, by_habit: bool) -> Array:
        """Which events move the day after their own. The habit serves where no hour says."""
        return self.is_after_close | (by_habit & ~self.is_before_close)

    def rows_among(self, row_days: Array, periods_per_year: float) -> EventRows:
        """Place the events among rows on some ascending days."""
        if _starts_its_period(row_days, periods_per_year):
            # Such a row holds the close of its own day, or, as Yahoo's does, its period's last.
            second = row_days.searchsorted(self.days, "right")
            is_later = self.days >= row_days[-1] + 365 // periods_per_year
            first = np.where(is_later, second, second - 1)
        else:
            if periods_per_year < TRADING_DAYS:  # pandas dates a week on its Sunday
                row_days = row_days - np.maximum(weekday_of(row_days) - FRIDAY, 0)
            first = row_days.searchsorted(self.days + self.is_after_close)
            second = row_days.searchsorted(self.days + ~self.is_before_close)
        is_too_early = self.days < row_days[0]
        return EventRows(np.where(is_too_early, -1, first), np.where(is_too_early, -1, second))

    def due_after(self, end: int) -> DueEvent | None:
        """The event that should follow those up to the day `end`, unless its date is given."""
        n_by_end = int(self.days.searchsorted(end, "right"))
        if n_by_end == 0:
            return None
        gap = self._usual_gap()
        past = self.days[:n_by_end][-_N_PAST_EVENTS:]
        last = int(past[-1])
        if n_by_end < len(self.days) and self.days[n_by_end] - last < _GAP_WITH_A_HOLE * gap:
            return None
        return _due_like(past, gap)

    def _usual_gap(self) -> int:
        """In days, and a whole number of weeks."""
        gaps = np.diff(self.days)[-_MOST_GAPS:]
        if len(gaps) < _FEWEST_GAPS:
            return QUARTER
        n_weeks = max(round(np.median(gaps) / _DAYS_A_WEEK), 1)
        gap = _DAYS_A_WEEK * n_weeks
        return QUARTER if abs(gap - QUARTER) <= _DAYS_A_WEEK else gap


def _due_like(past: Array, gap: int) -> DueEvent:
    """The next event: on or near the day that each past one reaches by whole gaps."""
    last = int(past[-1])
    n_gaps = np.rint((last + gap - past) / gap).astype(int)
    in_step = past + gap * n_gaps
    weights = np.ones(len(past))
    nearest_a_year_before = max(len(past) - _EVENTS_A_YEAR, 0)
    weights[nearest_a_year_before] = _WEIGHT_OF_LAST_YEAR

    candidates = np.add.outer(in_step, list(_STRAYS)).ravel()
    candidate_weights = np.outer(weights, list(_STRAYS.values())).ravel()
    days, places = np.unique(candidates, return_inverse=True)
    chances = np.bincount(places, candidate_weights)
    chances[days <= last] = 0.0
    return DueEvent(days, chances / chances.sum(), last, gap)


def _starts_its_period(row_days: Array, periods_per_year: float) -> bool:
    if periods_per_year >= TRADING_DAYS or len(row_days) < 2:
        return False
    anchor = find_anchor(row_days, periods_per_year)
    return anchor is not None and anchor.side > 0


def days_of(dates: pd.Index) -> Array:
    """The day of each of some dates, on their own clock."""
    return ticks_of(dates.tz_localize(None)) // DAY


def show_day(day: int) -> str:
    """A day, for a message."""
    return str(np.datetime64(int(day), "D"))
