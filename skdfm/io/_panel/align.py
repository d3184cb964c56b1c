"""Series on different calendars to one calendar, from past values only."""

from calendar import day_name

import numpy as np
import pandas as pd

from skdfm._core.screening.calendar import missing_steps
from skdfm._data.screen.filled import FEWEST_REPEATS
from skdfm._data.screen.findings import HOLE, LEFT_OUT, Notice
from skdfm._time.calendars import TradingCalendar, weekday_of
from skdfm._time.clock import DAY, as_index
from skdfm._time.dates import TRADING_DAYS, Dates
from skdfm._time.gaps import run_lengths
from skdfm.io._errors import ReadError
from skdfm.io._panel.feeds import LONGEST_DELAY, is_behind
from skdfm.io._panel.observations import Observations, dates_of, day, ends_of, timestamp
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array

#: Fewer lost dates than this may all be holidays, however short the files.
_FEWEST_LOST = 3
#: A gap of more rows than this is no holiday, in daily rows and in others.
_LONGEST_DAILY_HOLE = 5
_LONGEST_OTHER_HOLE = 2
#: So many dates without a return count as no change. More would pass for a frozen feed.
_MOST_STILL_ROWS = FEWEST_REPEATS - 1


def _is_tail(ticks: Array, dates: Array) -> bool:
    """Whether a series has a value on every date since it started: the usual, easy case."""
    return np.array_equal(ticks, dates[-len(ticks) :])


def _overlap(first: Observations, second: Observations) -> bool:
    return first.start <= second.end and second.start <= first.end


class Aligner:
    """Puts indexes and returns on one calendar, and notes all that it does.

    A `ragged` calendar runs to the newest close of any index. An index is NaN on a date that it
    does not have, and so is an underlying that is late.
    """

    def __init__(
        self,
        y: dict[str, Observations],
        X: dict[str, Observations],
        pairs: dict[str, str],
        notes: list[Note],
        calendars: dict[str, TradingCalendar],
        *,
        ragged: bool,
    ) -> None:
        self.y = y
        self.X = X
        self.pairs = pairs
        self.notes = notes
        self.ragged = ragged
        self.calendars = calendars
        #: The holes.
        self.notices: list[Notice] = []
        self.longest_hole = _LONGEST_OTHER_HOLE
        if all(series.frequency >= TRADING_DAYS for series in y.values()):
            self.longest_hole = _LONGEST_DAILY_HOLE

    def align(self) -> tuple[pd.DataFrame | None, pd.DataFrame]:
        """The returns, or None where there are none, and the levels."""
        self._drop_other_periods()
        if self.ragged:
            end = self._newest_end()
        else:
            end = self._shared_end()
        dates = self._dates_until(end)
        calendar = self._calendar(dates)
        if len(calendar) < 2:
            raise ReadError("The series have fewer than two dates in common. Check the periods.")
        calendar = self._with_missing_steps(calendar)

        y = self._place_all(self.y, calendar)
        X = self._place_all(self.X, calendar)
        self._drop_empty(y, self.y)
        self._drop_empty(X, self.X)
        if not y:
            raise ReadError("No index has a value on the last common date. Check the periods.")
        first_row = 0
        if any(np.isnan(returns[0]) and not np.isnan(returns[1]) for returns in X.values()):
            first_row = 1
            text = f"Left out the first date, {day(calendar[0])}, which has no return."
            self.notes.append(Note(text))
        self._note_cut_series(calendar)
        self._note_late_starts(calendar, X | y, first_row)

        levels = _as_frame(y, calendar, first_row)
        if not X:
            return None, levels
        return _as_frame(X, calendar, first_row), levels

    # Which series stay, and where they end.

    def _drop(self, group: dict[str, Observations], name: str, reason: str) -> None:
        del group[name]
        pairs = {}
        for index, underlying in self.pairs.items():
            if index in self.y and underlying in self.X:
                pairs[index] = underlying
        self.pairs = pairs
        text = f"{name}: left out, because {reason}."
        self.notes.append(Note(text, topic="Left out", subject=f"{name} ({reason})"))

    def _underlyings(self) -> list[Observations]:
        return [self.X[name] for name in dict.fromkeys(self.pairs.values())]

    def _dates_until(self, end: int) -> Array:
        """Every date of an index or an underlying."""
        dates = dates_of([*self.y.values(), *self._underlyings()])
        return dates[dates <= end]

    def _earliest_recent_date(self, end: int) -> int:
        """A series that stops before this has ended, and has no mere hole."""
        recent = self._dates_until(end)[-self.longest_hole - 1 :]
        return int(recent[0])

    def _drop_other_periods(self) -> None:
        for name, series in list(self.X.items()):
            if any(_overlap(series, index) for index in self.y.values()):
                continue
            if len(self.X) == 1:
                raise ReadError(
                    f"{name} ({day(series.start)} to {day(series.end)}) has no dates in common "
                    f"with {first_few(list(self.y))}. Download the same period of each."
                )
            self._drop(self.X, name, "it has no dates in common with any index")

    def _newest_end(self) -> int:
        """Drop the series that have ended, and find the newest close. Underlyings stay."""
        latest = max(ends_of(self.y.values()))
        for name, series in list(self.y.items()):
            if latest - series.end > LONGEST_DELAY:
                self._drop(self.y, name, f"it ended on {day(series.end)}")
        recent = self._earliest_recent_date(latest)
        for name, series in list(self.X.items()):
            if series.end < recent and name not in self.pairs.values():
                self._drop(self.X, name, f"it ended on {day(series.end)}")
        return latest

    def _shared_end(self) -> int:
        """Drop the series that have ended, and find the last date that the others all reach."""
        ends_of_pairs = []
        for index, underlying in self.pairs.items():
            ends_of_pairs.append(min(self.y[index].end, self.X[underlying].end))
        latest = max(ends_of_pairs or ends_of(self.y.values()))
        recent = self._earliest_recent_date(latest)
        for group in (self.y, self.X):
            for name, series in list(group.items()):
                if series.end < recent:
                    self._drop(group, name, f"it ended on {day(series.end)}")
                elif series.start > latest:
                    self._drop(group, name, f"it starts only on {day(series.start)}")
        if not self.y:
            raise ReadError("No index has values on the underlyings' dates. Check the periods.")
        return min(ends_of([*self.y.values(), *self._underlyings()]))

    # The calendar.

    def _first_close(self) -> int:
        return min(series.start for series in self.y.values())

    def _calendar(self, dates: Array) -> Array:
        """The dates on which half the running indexes, and half the underlyings, have values."""
        keep = dates >= self._first_close()
        underlyings = {name: self.X[name] for name in self.pairs.values()}
        for group in (self.y, underlyings):
            n_running = np.zeros(len(dates), dtype=int)
            n_present = np.zeros(len(dates), dtype=int)
            for name, series in group.items():
                n_running += self._is_running(series, dates) & ~self._is_hole(name, series, dates)
                n_present += np.isin(dates, series.ticks)
            keep &= 2 * n_present >= n_running
        if self.ragged:
            keep |= np.isin(dates, ends_of(self.y.values()))

        start = dates[keep.argmax()]
        closed = dates[~keep & (dates > start)]
        if len(closed) > 0:
            examples = first_few(list(map(day, closed)), 3)
            text = (
                f"Left out {counted(len(closed), 'date')} on which most indexes or most "
                f"underlyings have no value, such as holidays: {examples}."
            )
            self.notes.append(Note(text))
            self._warn_of_lost_dates(dates, keep)
        return dates[keep]

    def _is_hole(self, name: str, series: Observations, dates: Array) -> Array:
        """The dates that a series lacks though its market was open. They are steps all the same."""
        if _is_tail(series.ticks, dates):
            return np.zeros(len(dates), dtype=bool)
        is_lacking = ~np.isin(dates, series.ticks) & (dates > series.start) & (dates < series.end)
        is_open = run_lengths(is_lacking) > self.longest_hole
        calendar = self.calendars.get(name)
        if calendar is not None and calendar.exchange and series.frequency >= TRADING_DAYS:
            is_open |= calendar.is_open(dates // DAY)
        return is_lacking & is_open

    def _with_missing_steps(self, calendar: Array) -> Array:
        missing = missing_steps(Dates.local(calendar), list(self.y))
        added = [calendar[row] + waits for row, waits in missing.items()]
        return np.sort(np.concatenate([calendar, *added]))

    def _is_running(self, series: Observations, dates: Array) -> Array:
        has_started = dates >= series.start
        if self.ragged:
            return has_started & (dates <= series.end)
        return has_started

    def _warn_of_lost_dates(self, dates: Array, keep: Array) -> None:
        """Holidays cost a few dates. Series that are dated a day apart cost a weekday."""
        weekdays = weekday_of(dates // DAY)
        # An underlying that trades at weekends is no fault beside an index that does not.
        of_indexes = np.isin(dates, dates_of(self.y.values()))
        counts = (of_indexes | (weekdays < 5)) & (dates >= self._first_close())
        n_all = np.bincount(weekdays[counts], minlength=7)
        n_lost = np.bincount(weekdays[counts & ~keep], minlength=7)
        is_frequent = (n_lost >= _FEWEST_LOST) & (4 * n_all > n_all.max())
        lost_days = np.flatnonzero(is_frequent & (2 * n_lost > n_all)).tolist()
        loses_a_tenth = 10 * n_lost.sum() > n_all.sum() and n_lost.sum() >= _FEWEST_LOST
        if not lost_days and not loses_a_tenth:
            return
        text = f"The calendar loses {n_lost.sum()} of {n_all.sum()} dates"
        if lost_days:
            names = [f"{day_name[weekday]}s" for weekday in lost_days]
            text += f", and with them most {' and '.join(names)}"
        text += (
            ", because the indexes and their underlyings do not share them. If a file is dated a "
            "day off, forecasts would see the future: check its dates, or pass --tz (tz=)."
        )
        self.notes.append(doubt(text))

    # The series on it.

    def _place_all(self, group: dict[str, Observations], calendar: Array) -> dict[str, Array]:
        columns = {}
        for name, series in group.items():
            columns[name] = self._place(name, series, calendar, is_index=group is self.y)
        return columns

    def _place(self, name: str, series: Observations, calendar: Array, is_index: bool) -> Array:
        """A series on the calendar. A return waits for the next row, and a level does not."""
        if _is_tail(series.ticks, calendar):
            before_start = np.full(len(calendar) - len(series.ticks), np.nan)
            return np.concatenate([before_start, series.values])
        n_seen = series.ticks.searchsorted(calendar, "right")  # how many values each row may use
        is_exact = (n_seen > 0) & (series.ticks[n_seen - 1] == calendar)
        is_lacking = ~is_exact & (n_seen > 0)
        lengths = run_lengths(is_lacking)
        if is_index:
            column = np.where(is_exact, series.values[n_seen - 1], np.nan)
            is_in_a_hole = (lengths > self.longest_hole) & (calendar < series.end)
            self._note_holes(name, calendar, is_in_a_hole)
            is_lacking &= (calendar < series.end) & (lengths <= self.longest_hole)
            how = "are unknown"
        else:
            column = _sum_returns(series.values, n_seen, is_first_row_exact=is_exact[0])
            is_new = np.diff(n_seen, prepend=0) > 0
            column[(lengths > _MOST_STILL_ROWS) & ~is_new] = np.nan
            its_calendar = self.calendars.get(name)
            if its_calendar is not None and is_behind(series, int(calendar[-1]), its_calendar):
                column[(calendar > series.end) & ~is_new] = np.nan
            is_lacking &= ~np.isnan(column)
            how = "count as no change"

        if is_lacking.any():
            first = day(calendar[is_lacking.argmax()])
            dates = counted(is_lacking.sum(), "date")
            text = f"{name}: no value on {dates}, from {first}. Such dates {how}."
            subject = f"{name} ({is_lacking.sum()})"
            self.notes.append(Note(text, topic=f"Dates without a value {how}", subject=subject))
        return column

    def _note_holes(self, name: str, calendar: Array, is_in_a_hole: Array) -> None:
        edges = np.flatnonzero(np.diff(is_in_a_hole, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            first, last = map(timestamp, calendar[[start, stop - 1]])
            self.notices.append(Notice(name, first, last, HOLE, LEFT_OUT))

    def _drop_empty(self, columns: dict[str, Array], group: dict[str, Observations]) -> None:
        for name, column in list(columns.items()):
            is_empty = np.isnan(column[-1])
            if self.ragged:
                is_empty = np.isnan(column).all()
            if is_empty:
                del columns[name]
                self._drop(group, name, "it has no value up to the last date")

    def _note_cut_series(self, calendar: Array) -> None:
        earlier = []
        later = []
        for name, series in [*self.y.items(), *self.X.items()]:
            if series.start < calendar[0]:
                earlier.append(name)
            if series.end > calendar[-1]:
                later.append(name)
        for side, tick, names in (("before", calendar[0], earlier), ("after", calendar[-1], later)):
            if names:
                text = (
                    f"{first_few(names)}: values {side} {day(tick)} are left out, to match the "
                    "other series."
                )
                self.notes.append(Note(text))

    def _note_late_starts(self, calendar: Array, columns: dict[str, Array], first_row: int) -> None:
        for name, column in columns.items():
            if np.isnan(column[first_row]):
                start = day(calendar[np.isnan(column).argmin()])
                text = f"{name}: starts late, on {start}. The other series keep their history."
                self.notes.append(Note(text, topic="Series that start late", subject=name))


def _sum_returns(returns: Array, n_seen: Array, is_first_row_exact: bool) -> Array:
    """For each row, the sum of the returns since the row before. `n_seen` counts them."""
    n_before = np.append(n_seen[0] - is_first_row_exact, n_seen[:-1])
    has_new = n_seen > n_before
    column = np.where(n_seen > 0, 0.0, np.nan)
    if has_new.any():
        column[has_new] = np.add.reduceat(returns[: n_seen[-1]], n_before[has_new])
    has_started = np.logical_or.accumulate(has_new & ~np.isnan(column))
    column[~has_started] = np.nan
    return column


def _as_frame(columns: dict[str, Array], calendar: Array, first_row: int) -> pd.DataFrame:
    values = np.array(list(columns.values())).T
    dates = as_index(calendar[first_row:]).rename("date")
    return pd.DataFrame(values[first_row:], dates, list(columns), copy=False)
