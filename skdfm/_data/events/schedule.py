"""One series' events, and the rows that they fall on. A day is counted from 1970-01-01."""

from collections.abc import Hashable
from dataclasses import dataclass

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
#: An event may come this share of the usual gap early: for earnings, a week.
_EARLY = 1 / 13
#: A gap of this many usual ones has lost an event.
_GAP_WITH_A_HOLE = 1.7
#: The usual gap is the median of the latest ones.
_FEWEST_GAPS = 2
_MOST_GAPS = 12


@dataclass(frozen=True)
class EventRows:
    """The two rows that may show each event's move. They are the same where there is no doubt.

    An event before the first row is at -1, and one after the last is at the number of rows.
    """

    first: Array
    second: Array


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

    def without_hours(self) -> "Schedule":
        """The same days, as if no hour were known."""
        unknown = np.zeros(len(self.days), dtype=bool)
        return Schedule(self.days, unknown, unknown)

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

    def _usual_gap(self) -> int | None:
        gaps = np.diff(self.days)[-_MOST_GAPS:]
        if len(gaps) < _FEWEST_GAPS:
            return None
        return int(np.median(gaps))

    def likely_sequels(self, origin: int) -> "list[Schedule]":
        """These events with one more, on each of a few days around when it is due.

        Just these, where they show no rhythm, or where it is overdue by the day `origin`.
        """
        gap = self._usual_gap()
        if gap is None:
            return [self]
        gaps = np.rint(gap * np.linspace(1 - _EARLY, 1 + _EARLY, 5)).astype(int)
        days = self.days[-1] + gaps
        is_before_close = np.append(self.is_before_close, self.is_before_close[-1])
        is_after_close = np.append(self.is_after_close, self.is_after_close[-1])
        sequels = []
        for day in days[days >= origin]:
            sequels.append(Schedule(np.append(self.days, day), is_before_close, is_after_close))
        return sequels or [self]

    def warn_if_one_is_missing(self, name: Hashable, origin: int, end: int) -> None:
        """Warn where an event is due by the day `end`, and no date is given for it."""
        n_by_end = int(self.days.searchsorted(end, "right"))
        if n_by_end == 0:
            return
        last = self.days[n_by_end - 1]
        gap = self._usual_gap() or QUARTER
        if end < last + (1 - _EARLY) * gap:
            return
        if n_by_end < len(self.days):
            following = self.days[n_by_end]
            # After half a gap more, the missing event has most likely passed.
            if following - last < _GAP_WITH_A_HOLE * gap or origin > following - gap / 2:
                return
        text = (
            f"The events of {name!r} stop on {show_day(last)}, and the next is due about "
            f"{show_day(last + gap)}. The forecast reaches that far, and does not know the day. "
            "Add its date, or your estimate of it."
        )
        warn(doubt(text))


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
