"""Series on different calendars to one calendar, from past values only."""

from calendar import day_name
from collections.abc import Collection

import numpy as np
import pandas as pd

from skdfm._time.calendars import weekday_of
from skdfm._time.clock import DAY
from skdfm._time.dates import Dates
from skdfm.io._errors import ReadError
from skdfm.io._panel.feeds import LONGEST_DELAY
from skdfm.io._panel.observations import Observations, day
from skdfm.utils._listing import first_few
from skdfm.utils._notes import on_topic
from skdfm.utils._typing import Array

#: Fewer lost dates than this may all be holidays, however short the files.
_FEWEST_LOST = 3


def _is_tail(ticks: Array, dates: Array) -> bool:
    """Whether a series has a value on every date since it started: the usual, easy case."""
    return np.array_equal(ticks, dates[-len(ticks) :])


class Aligner:
    """Puts indexes and returns on one calendar, and notes all that it does.

    A `ragged` calendar runs to the newest close of any index. An index is then NaN after its own
    last close, and so is an underlying that is among the `late`.
    """

    def __init__(
        self,
        y: dict[str, Observations],
        X: dict[str, Observations],
        pairs: dict[str, str],
        notes: list[str],
        *,
        ragged: bool,
        late: Collection[str],
    ) -> None:
        self.y = y
        self.X = X
        self.pairs = pairs
        self.notes = notes
        self.ragged = ragged
        self.late = late
        self.warnings: list[str] = []
        daily = min(series.periods_per_year() for series in y.values()) > 100
        self.longest_hole = 5 if daily else 2

    def _drop(self, group: dict[str, Observations], name: str, reason: str) -> None:
        del group[name]
        self.pairs = {i: u for i, u in self.pairs.items() if i in self.y and u in self.X}
        text = f"{name}: left out, because {reason}."
        self.notes.append(on_topic(text, "Left out", f"{name} ({reason})"))

    def _underlyings(self) -> list[Observations]:
        return [self.X[name] for name in dict.fromkeys(self.pairs.values())]

    def _all_dates(self) -> Array:
        """Every date of an index or an underlying."""
        return np.unique(
            np.concatenate([s.ticks for s in [*self.y.values(), *self._underlyings()]])
        )

    def _drop_other_periods(self) -> None:
        for name, series in list(self.X.items()):
            if all(
                s.ticks[0] > series.ticks[-1] or s.ticks[-1] < series.ticks[0]
                for s in self.y.values()
            ):
                if len(self.X) == 1:
                    raise ReadError(
                        f"{name} ({day(series.ticks[0])} to {day(series.ticks[-1])}) has no dates "
                        f"in common with {first_few(list(self.y))}. Download the same period of "
                        "each."
                    )
                self._drop(self.X, name, "it has no dates in common with any index")

    def _newest_end(self) -> int:
        """Drop the series that have ended, and find the newest close. Underlyings stay."""
        latest = max(series.end for series in self.y.values())
        for name, series in list(self.y.items()):
            if latest - series.end > LONGEST_DELAY:
                self._drop(self.y, name, f"it ended on {day(series.end)}")
        dates = self._all_dates()
        recent = dates[dates <= latest][-self.longest_hole - 1 :]
        for name, series in list(self.X.items()):
            if series.end < recent[0] and name not in self.pairs.values():
                self._drop(self.X, name, f"it ended on {day(series.end)}")
        return latest

    def _shared_end(self) -> int:
        """Drop the series that have ended, and find the last date that the others all reach."""
        ends = [min(self.y[i].ticks[-1], self.X[u].ticks[-1]) for i, u in self.pairs.items()]
        latest = max(ends or [series.ticks[-1] for series in self.y.values()])
        dates = self._all_dates()
        recent = dates[dates <= latest][-self.longest_hole - 1 :]
        for group in (self.y, self.X):
            for name, series in list(group.items()):
                if series.ticks[-1] < recent[0]:
                    self._drop(group, name, f"it ended on {day(series.ticks[-1])}")
                elif series.ticks[0] > latest:
                    self._drop(group, name, f"it starts only on {day(series.ticks[0])}")
        if not self.y:
            raise ReadError("No index has values on the underlyings' dates. Check the periods.")
        return int(min(s.ticks[-1] for s in [*self.y.values(), *self._underlyings()]))

    def _cut_at_long_holes(self, dates: Array) -> None:
        """Let a series start after its last long hole."""
        for group in (self.y, self.X):
            for name, series in list(group.items()):
                if _is_tail(series.ticks, dates):
                    continue
                after, upto = (dates.searchsorted(series.ticks, side) for side in ("right", "left"))
                holes = np.flatnonzero(upto[1:] - after[:-1] > self.longest_hole)
                if len(holes):
                    k = holes[-1] + 1
                    later = series.since(k)
                    group[name] = later
                    if group is self.X:
                        # Its first return spans the hole.
                        group[name] = Observations(later.ticks, np.append(np.nan, later.values[1:]))
                    text = (
                        f"{name}: a long hole from {day(series.ticks[k - 1])} to "
                        f"{day(series.ticks[k])} is not filled, so its {k} earlier values are "
                        "left out."
                    )
                    topic = "Values before a long hole are left out"
                    self.notes.append(on_topic(text, topic, f"{name} ({day(series.ticks[k])})"))

    def _calendar(self, dates: Array) -> Array:
        """The dates on which half the running indexes, and half the underlyings, have values."""
        keep = dates >= min(series.ticks[0] for series in self.y.values())
        for group in (list(self.y.values()), self._underlyings()):
            running = sum(self._is_running(series, dates) * 1 for series in group)
            present = sum(np.isin(dates, series.ticks) * 1 for series in group)
            keep &= 2 * present >= running
        if self.ragged:
            keep |= np.isin(dates, [series.end for series in self.y.values()])
        start = dates[keep.argmax()]
        if len(closed := dates[~keep & (dates > start)]):
            self.notes.append(
                f"Left out {len(closed)} date(s) on which most indexes or most underlyings have no "
                f"value, such as holidays: {first_few([day(tick) for tick in closed], 3)}."
            )
            self._warn_of_lost_dates(dates, keep)
        return dates[keep]

    def _warn_of_lost_dates(self, dates: Array, keep: Array) -> None:
        """Holidays cost a few dates. Series that are dated a day apart cost a weekday."""
        weekdays = weekday_of(dates // DAY)
        # An underlying that trades at weekends is no fault beside an index that does not.
        of_indexes = np.isin(dates, np.concatenate([series.ticks for series in self.y.values()]))
        counts = (of_indexes | (weekdays < 5)) & (dates >= min(s.ticks[0] for s in self.y.values()))
        n_all = np.bincount(weekdays[counts], minlength=7)
        n_lost = np.bincount(weekdays[counts & ~keep], minlength=7)
        is_frequent = (n_lost >= _FEWEST_LOST) & (4 * n_all > n_all.max())
        lost_days = np.flatnonzero(is_frequent & (2 * n_lost > n_all)).tolist()
        loses_a_tenth = 10 * n_lost.sum() > n_all.sum() and n_lost.sum() >= _FEWEST_LOST
        if len(lost_days) == 0 and not loses_a_tenth:
            return
        text = f"The calendar loses {n_lost.sum()} of {n_all.sum()} dates"
        if len(lost_days):
            text += f", and with them most {' and '.join(f'{day_name[k]}s' for k in lost_days)}"
        self.warnings.append(
            f"{text}, because the indexes and their underlyings do not share them. If a file is "
            "dated a day off, forecasts would see the future: check its dates, or pass --tz (tz=)."
        )

    def _is_running(self, series: Observations, dates: Array) -> Array:
        has_started = dates >= series.ticks[0]
        if self.ragged:
            return has_started & (dates <= series.end)
        return has_started

    def _place(self, name: str, series: Observations, calendar: Array, is_index: bool) -> Array:
        """A series on the calendar: a level carries forward, a return waits for the next row."""
        if _is_tail(series.ticks, calendar):
            return np.concatenate(
                [np.full(len(calendar) - len(series.ticks), np.nan), series.values]
            )
        seen = series.ticks.searchsorted(calendar, "right")  # how many values each row may use
        exact = (seen > 0) & (series.ticks[seen - 1] == calendar)
        if is_index:
            column = np.where(seen > 0, series.values[seen - 1], np.nan)
        else:
            before = np.append(seen[0] - exact[0], seen[:-1])
            column = np.where(seen > 0, 0.0, np.nan)
            if (new := seen > before).any():
                column[new] = np.add.reduceat(series.values[: seen[-1]], before[new])
            # Until its first return, a series has not started.
            column[~np.logical_or.accumulate(new & ~np.isnan(column))] = np.nan
        if self.ragged and (is_index or (name in self.late and name in self.pairs.values())):
            column[calendar > series.end] = np.nan
        filled = ~exact & ~np.isnan(column)
        if filled.any():
            how = "carry the last level" if is_index else "count as no change"
            first = day(calendar[filled.argmax()])
            text = f"{name}: {filled.sum()} date(s) without a value {how}, from {first}."
            subject = f"{name} ({filled.sum()})"
            self.notes.append(on_topic(text, f"Dates without a value {how}", subject))
        return column

    def _is_empty(self, column: Array) -> bool:
        if self.ragged:
            return bool(np.isnan(column).all())
        return bool(np.isnan(column[-1]))

    def align(self) -> tuple[pd.DataFrame | None, pd.DataFrame]:
        """The returns, or None where there are none, and the levels."""
        self._drop_other_periods()
        end = self._newest_end() if self.ragged else self._shared_end()
        dates = self._all_dates()
        self._cut_at_long_holes(dates[dates <= end])
        calendar = self._calendar(dates[dates <= end])
        if len(calendar) < 2:
            raise ReadError("The series have fewer than two dates in common. Check the periods.")
        y = {name: self._place(name, s, calendar, True) for name, s in self.y.items()}
        X = {name: self._place(name, s, calendar, False) for name, s in self.X.items()}
        for columns, group in ((y, self.y), (X, self.X)):
            for name in [name for name, column in columns.items() if self._is_empty(column)]:
                del columns[name]
                self._drop(group, name, "it has no value up to the last date")
        if not y:
            raise ReadError("No index has a value on the last common date. Check the periods.")
        first = int(any(np.isnan(x[0]) and not np.isnan(x[1]) for x in X.values()))
        if first:
            self.notes.append(f"Left out the first date, {day(calendar[0])}, which has no return.")
        index = Dates.local(calendar[first:]).to_index().rename("date")
        self._note_extent(calendar, {**X, **y}, first)
        returns, levels = (
            pd.DataFrame(np.array(list(c.values())).T[first:], index, list(c)) if c else None
            for c in (X, y)
        )
        return returns, levels

    def _note_extent(self, calendar: Array, columns: dict[str, Array], first: int) -> None:
        every = [*self.y.items(), *self.X.items()]
        for word, tick, names in (
            ("start", calendar[0], [name for name, s in every if s.ticks[0] < calendar[0]]),
            ("end", calendar[-1], [name for name, s in every if s.ticks[-1] > calendar[-1]]),
        ):
            if names:
                self.notes.append(
                    f"The panel {word}s on {day(tick)}, with the other series; {first_few(names)} "
                    "had values beyond that, which are left out."
                )
        for name, column in columns.items():
            if np.isnan(column[first]):
                start = day(calendar[np.isnan(column).argmin()])
                text = f"{name}: starts late, on {start}, and is NaN before."
                self.notes.append(on_topic(text, "Start later than the others", name))
        gaps = np.diff(calendar)
        if len(wide := np.flatnonzero(gaps > max(10 * 86_400e6, 3 * np.median(gaps)))):
            spans = first_few([f"{day(calendar[k])} to {day(calendar[k + 1])}" for k in wide], 3)
            self.notes.append(f"There are no rows from {spans}. Models take them as adjacent.")
