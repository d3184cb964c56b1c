"""The dates of a table: their order, their spacing, and whether later rows follow on."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Number

import numpy as np
import pandas as pd

from skdfm._time.calendars import trading_week, weekday_of
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.gaps import rows_are_missing
from skdfm._time.written.labels import date_index, read_labels
from skdfm._time.written.stamp_column import DateOrder
from skdfm.utils._errors import refuse_fold
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: Trading days a year.
TRADING_DAYS = 252
CALENDAR_DAYS = 365
_RECENT_ROWS = 64
#: In days: how far apart a few daily rows may be, and how near.
_LONG_WEEKEND = 4.5
_MOST_OF_A_DAY = 0.75
#: The rows of a day are counted on so many of the last.
_DAYS_OF_BARS = 20
#: The usual spacings: the days between rows, by the rows in a year.
_DAYS_APART = {TRADING_DAYS: 1, 52: 7, 26: 14, 12: 30.4, 4: 91.3, 1: 365.25}


def show_date(date: pd.Timestamp) -> str:
    """Write a date for a message, without its time where that is midnight."""
    if date == date.normalize():
        return str(date.date())
    return str(date)


def show_label(label: object) -> str:
    """Write a row's date, or else its number, for a message."""
    if isinstance(label, pd.Timestamp):
        return show_date(label)
    return f"row {label}"


@dataclass(frozen=True)
class Dates:
    """Ascending dates as integers, so that a hot loop can slice them without pandas."""

    #: Microseconds since 1970: in UTC, where the dates have a zone or offsets.
    ticks: Array
    #: The same on the local clock.
    clock: Array
    tz: object = None
    #: Whether each date was written with its own offset from UTC, as `to_csv` does.
    has_offsets: bool = False
    #: How labels such as 01/02/2024 were read. A few later ones may not show it themselves.
    order: DateOrder | None = None

    @classmethod
    def local(cls, clock: Array) -> Dates:
        """Dates without a time zone."""
        return cls(clock, clock)

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: slice | Array) -> Dates:
        return Dates(self.ticks[rows], self.clock[rows], self.tz, self.has_offsets, self.order)

    def __add__(self, later: Dates) -> Dates:
        return replace(self._joined(later), order=later.order or self.order)

    def _joined(self, later: Dates) -> Dates:
        ticks = np.concatenate([self.ticks, later.ticks])
        clock = np.concatenate([self.clock, later.clock])
        if self._are_instants != later._are_instants:
            return Dates.local(clock)
        if self.tz == later.tz:
            return Dates(ticks, clock, self.tz, self.has_offsets)
        if self.has_offsets:  # daylight saving has changed the offset
            return Dates(ticks, clock, None, has_offsets=True)
        in_this_zone = Dates(ticks, clock, self.tz).to_index()
        return Dates(ticks, ticks_of(in_this_zone.tz_localize(None)), self.tz)

    @property
    def _are_instants(self) -> bool:
        return self.tz is not None or self.has_offsets

    def to_index(self) -> pd.DatetimeIndex:
        """The dates as pandas has them."""
        if self.tz is None:
            return as_index(self.clock)
        return as_index(self.ticks).tz_localize("UTC").tz_convert(self.tz)

    def show(self, row: int) -> str:
        """One date, for a message."""
        return show_date(self.to_index()[row])

    def weekdays(self) -> Array:
        """The local day of the week, Monday being 0."""
        return weekday_of(self.clock // DAY)

    @cached_property
    def periods_per_year(self) -> float:
        """Rows a year, from the latest rows. A year has 252 days, or 365 in seven-day weeks."""
        if len(self) < 2:
            return float(TRADING_DAYS)
        ticks = self.ticks[-_RECENT_ROWS:]
        gaps = np.sort(ticks[1:] - ticks[:-1])
        days = gaps[(len(gaps) - 1) // 2] / DAY  # the lower median, which a weekend cannot raise
        if days >= _LONG_WEEKEND:
            return float(min(_DAYS_APART, key=lambda rows: abs(math.log(_DAYS_APART[rows] / days))))

        first_row = self.clock.searchsorted(self.clock[-1] - _RECENT_ROWS * DAY, "right")
        recent_days, rows_a_day = np.unique(self.clock[first_row:] // DAY, return_counts=True)
        days_a_year = CALENDAR_DAYS if trading_week(recent_days).all() else TRADING_DAYS
        if days < _MOST_OF_A_DAY:
            return days_a_year * float(np.median(rows_a_day[-_DAYS_OF_BARS:]))
        return float(days_a_year)

    def precedes(self, later: Dates) -> bool:
        """Whether `later` starts after the last of these dates."""
        ours, theirs = on_one_clock(self, later, "the training dates and these dates")
        return bool(theirs[0] > ours[-1])

    def has_gap_before(self, later: Dates) -> bool:
        """Whether rows are missing between these dates and `later`."""
        ours, theirs = on_one_clock(self, later, "the training dates and these dates")
        # Measured from the last row, so that a later table in another zone is on our clock too.
        first_new = self.clock[-1] + theirs[0] - ours[-1]
        if later.tz == self.tz or later.has_offsets:
            first_new = later.clock[0]
        return rows_are_missing(self.clock, first_new, np.diff(later.clock))

    def warn_if_gap(self, later: Dates) -> None:
        """Say so, where the rows `later` are taken to follow all the same."""
        if self.has_gap_before(later):
            warn(
                f"There is a gap between the last training row ({self.show(-1)}) and the first "
                f"new row ({later.show(0)}), but the new rows are taken to follow directly. "
                "Pass the rows in between too. For a splitter with a `gap`, use `backtest`, "
                "which counts the steps across it."
            )


def show_row(dates: Dates | None, row: int) -> str:
    """A row's date, or else its position, for a message."""
    if dates is None:
        return f"row {row}"
    return dates.show(row)


def rows_per_year(dates: Dates | None, given: float | None) -> float:
    """The number `given`, or else what the dates say. Rows without dates are daily."""
    if given is not None:
        return given
    if dates is None:
        return float(TRADING_DAYS)
    return dates.periods_per_year


def is_daily(periods_per_year: float) -> bool:
    """Whether rows are days, in weeks of five or of seven."""
    return TRADING_DAYS <= periods_per_year <= CALENDAR_DAYS


def nominal_rows_per_year(periods_per_year: float) -> float:
    """Rows a year, but 252 for any daily rows, so that a coin is no finer than a stock."""
    return float(TRADING_DAYS) if is_daily(periods_per_year) else periods_per_year


def on_one_clock(first: Dates, second: Dates, what: str) -> tuple[Array, Array]:
    """The ticks of both, in a form in which they can be compared."""
    if first._are_instants == second._are_instants:
        return first.ticks, second.ticks
    if first.has_offsets or second.has_offsets:
        return first.clock, second.clock
    raise ValueError(f"Of {what}, only one has a time zone. Use `tz_localize` so that both agree.")


def read_dates(index: pd.Index, name: str, after: Dates | None = None) -> Dates | None:
    """The dates of table `name`, which must ascend strictly; None where it has no dates.

    Its labels are read as those of the earlier rows `after` were.
    """
    order = None
    if after is not None:
        order = after.order
    labels = read_labels(index, name, order)
    if labels is None:
        return None
    written = labels.written
    if written.hasnans:
        row = int(written.isna().argmax())
        raise ValueError(f"`{name}` has a missing date in row {row}. Drop that row or date it.")
    ticks = ticks_of(written)
    clock = ticks
    if written.tz is not None:
        clock = ticks_of(written.tz_localize(None))
    if labels.utc is not None:
        ticks = ticks_of(labels.utc)
    dates = Dates(ticks, clock, written.tz, has_offsets=labels.utc is not None, order=labels.order)
    _require_ascending(dates, name)
    return dates


def _require_ascending(dates: Dates, name: str) -> None:
    gaps = dates.ticks[1:] - dates.ticks[:-1]
    if (gaps > 0).all():
        return
    row = int((gaps <= 0).argmax())
    if gaps[row] == 0:
        raise ValueError(
            f"`{name}` has the repeated date {dates.show(row)}. Keep one row a date, for "
            f"example with `{name}[~{name}.index.duplicated()]`."
        )
    cure = "Put the oldest row first, as `sort_index()` does."
    if (gaps > 0).any():
        cure += (
            " In cross-validation, rows must not be shuffled: use RollingOriginSplit. A halving "
            "search draws rows at random, unless its `resource` is a setting, as in "
            "`resource='window', min_resources=250, max_resources=1000`."
        )
    raise ValueError(
        f"The dates of `{name}` are not sorted: {dates.show(row + 1)} comes after "
        f"{dates.show(row)}. {cure}"
    )


def require_same_dates(x: Dates, y: Dates) -> None:
    """Refuse dates that differ between X and y."""
    x_ticks, y_ticks = on_one_clock(x, y, "the dates of `X` and `y`")
    if np.array_equal(x_ticks, y_ticks):
        return
    odd = np.setxor1d(x_ticks, y_ticks)[0]
    if odd in x_ticks:
        difference = f"{x.show(int(x_ticks.searchsorted(odd)))} is in `X` but not in `y`"
    else:
        difference = f"{y.show(int(y_ticks.searchsorted(odd)))} is in `y` but not in `X`"
    raise ValueError(
        f"The dates of `X` and `y` differ: {difference}. Align them, for example with "
        "`X.align(y, join='inner', axis=0)`."
    )


def require_later(training: Dates | None, later: Dates | None) -> None:
    """Refuse rows that do not come after the origin, and warn of a gap before them."""
    if training is None or later is None:
        return
    if training.precedes(later):
        training.warn_if_gap(later)
        return
    problem = (
        f"These rows start on {later.show(0)}, which is not after the forecast origin "
        f"{training.show(-1)}: the model has been trained on their future."
    )
    if training.ticks[-1] == later.ticks[-1] and len(later) >= len(training):
        # The test scores beside this one are sound, so a search may go on.
        raise ValueError(
            f"{problem} They are its training rows, which scikit-learn scores under "
            "`return_train_score=True`: set that to False. Otherwise pass later rows, as the "
            "folds of RollingOriginSplit are."
        )
    refuse_fold(
        f"{problem} Pass later rows; in cross-validation, use `cv=RollingOriginSplit(...)`."
    )


def parse_timestamp(value: object) -> pd.Timestamp:
    """A date or a time, or NaT where `value` is neither."""
    if not isinstance(value, Number):  # pandas would read it as nanoseconds
        with suppress(TypeError, ValueError):
            return pd.Timestamp(value)
    return pd.NaT


def read_timestamp(name: str, value: object, tz: object) -> pd.Timestamp:
    """Read a setting as a date that can be compared with dates in the time zone `tz`."""
    if isinstance(value, Integral):
        as_labels = date_index(pd.Index([value]), name)  # such as 20160623
        if as_labels is not None:
            value = as_labels[0]
    date = parse_timestamp(value)
    if date is pd.NaT:
        raise ValueError(f"`{name}` must be a date, such as '2016-01-01'; got {value!r}.")
    if date.tz is not None and tz is not None:
        return date.tz_convert(tz)
    return date.tz_localize(tz)
