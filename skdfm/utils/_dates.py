"""The dates of a table: their order, their spacing, and whether later rows follow on."""

from __future__ import annotations

import re
from dataclasses import dataclass
from numbers import Number

import numpy as np
import pandas as pd

from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

DAY = 86_400_000_000  # in ticks, which are microseconds
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_RECENT_ROWS = 64
_CALENDARS = np.array([252, 52, 26, 12, 4, 1])
_CALENDAR_GAPS = np.array([1, 7, 14, 30.4, 91.3, 365.25])


def show_date(date: pd.Timestamp) -> str:
    """Write a date for a message, without its time where that is midnight."""
    return str(date.date()) if date == date.normalize() else str(date)


@dataclass(frozen=True)
class Dates:
    """Ascending dates as integers, so that a hot loop can slice them without pandas."""

    ticks: Array
    tz: object = None
    #: The first date's offset from UTC, in ticks.
    offset: int = 0

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: slice) -> Dates:
        return Dates(self.ticks[rows], self.tz, self.offset)

    def __add__(self, later: Dates) -> Dates:
        return Dates(np.concatenate([self.ticks, later.ticks]), self.tz, self.offset)

    def to_index(self) -> pd.DatetimeIndex:
        """The dates as pandas has them."""
        index = pd.DatetimeIndex(self.ticks.view("datetime64[us]"))
        return index if self.tz is None else index.tz_localize("UTC").tz_convert(self.tz)

    def show(self, row: int) -> str:
        """One date, for a message."""
        return show_date(self.to_index()[row])

    def weekdays(self) -> Array:
        """The local day of the week, Monday being 0. An hour's slack absorbs daylight saving."""
        slack = 0 if self.tz is None else DAY // 24
        return ((self.ticks + self.offset + slack) // DAY + 3) % 7

    def periods_per_year(self) -> float:
        """Rows a year, from the spacing of the latest rows. Daily rows are trading days."""
        if len(self) < 2:
            return 252.0
        ticks = self.ticks[-_RECENT_ROWS:]
        gaps = np.sort(ticks[1:] - ticks[:-1])
        days = gaps[(len(gaps) - 1) // 2] / DAY
        if days < 0.75:
            recent = self.ticks[self.ticks.searchsorted(self.ticks[-1] - 28 * DAY) :]
            return 252.0 * float(np.median(np.unique(recent // DAY, return_counts=True)[1]))
        if days < 4.5:
            return 252.0
        return float(_CALENDARS[np.abs(np.log(_CALENDAR_GAPS / days)).argmin()])

    def precedes(self, later: Dates) -> bool:
        """Whether `later` starts after the last of these dates."""
        if (self.tz is None) != (later.tz is None):
            raise ValueError(
                "One of the training dates and these dates has a time zone, and the other has "
                "none. Use `tz_localize` so that both agree."
            )
        return bool(later.ticks[0] > self.ticks[-1])

    def warn_if_gap(self, later: Dates) -> None:
        """Warn where `later` starts well beyond the spacing of these dates."""
        if len(self) < 2:
            return
        gaps = np.sort(np.diff(self.ticks[-4 * _RECENT_ROWS :]))
        usual, wide = gaps[len(gaps) // 2], gaps[int(0.95 * len(gaps))]
        # Markets close for up to a week, whatever the training rows happened to hold.
        if later.ticks[0] - self.ticks[-1] > max(2.1 * usual, 1.5 * wide, 7.1 * DAY):
            warn(
                f"There is a gap between the last training row ({self.show(-1)}) and the first "
                f"new row ({later.show(0)}), but the new rows are taken to follow directly. "
                "Pass the rows in between too."
            )


def date_index(index: pd.Index) -> pd.DatetimeIndex | None:
    """Read an index as dates, or return None where it holds something else."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if len(index) == 0 or index.dtype.kind != "O":
        return None
    first = index[0]
    if index.inferred_type in ("date", "datetime") or (
        isinstance(first, str) and _ISO_DATE.match(first)
    ):
        try:
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        except ValueError:  # offsets that change with daylight saving
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=True))
    return None


def read_dates(index: pd.Index, name: str) -> Dates | None:
    """The dates of table `name`, which must ascend strictly; None where it has no dates."""
    stamps = date_index(index)
    if stamps is None:
        return None
    values = (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()
    if np.isnat(values).any():
        row = int(np.isnat(values).argmax())
        raise ValueError(f"`{name}` has a missing date in row {row}. Drop that row or date it.")
    offset = 0 if stamps.tz is None else int(stamps[0].utcoffset().total_seconds() * 1e6)
    dates = Dates(values.astype("datetime64[us]").view(np.int64), stamps.tz, offset)
    gaps = dates.ticks[1:] - dates.ticks[:-1]
    if (gaps <= 0).any():
        row = int((gaps <= 0).argmax())
        if gaps[row] == 0:
            raise ValueError(
                f"`{name}` has the repeated date {dates.show(row)}. Keep one row a date, for "
                f"example with `{name}[~{name}.index.duplicated()]`."
            )
        raise ValueError(
            f"The dates of `{name}` are not sorted: {dates.show(row + 1)} comes after "
            f"{dates.show(row)}. Put the oldest row first with `sort_index()`; in "
            "cross-validation, use RollingOriginSplit, which never shuffles."
        )
    return dates


def require_same_dates(x: Dates, y: Dates) -> None:
    """Refuse dates that differ between X and y."""
    if (x.tz is None) != (y.tz is None):
        raise ValueError(
            "The dates of `X` and `y` differ: only one has a time zone. Use `tz_localize`."
        )
    if np.array_equal(x.ticks, y.ticks):
        return
    odd = np.setxor1d(x.ticks, y.ticks)[:1]
    has, lacks = ("X", "y") if odd[0] in x.ticks else ("y", "X")
    raise ValueError(
        f"The dates of `X` and `y` differ: {Dates(odd, x.tz).show(0)} is in `{has}` but not in "
        f"`{lacks}`. Align them, for example with `X.align(y, join='inner', axis=0)`."
    )


def require_later(training: Dates | None, later: Dates | None) -> None:
    """Refuse rows that do not come after the origin, and warn of a gap before them."""
    if training is None or later is None:
        return
    if not training.precedes(later):
        raise ValueError(
            f"These rows start on {later.show(0)}, which is not after the forecast origin "
            f"{training.show(-1)}: the model has been trained on their future. Pass later rows; "
            "in cross-validation, use `cv=RollingOriginSplit(...)`."
        )
    training.warn_if_gap(later)


def dates_of(X: object, y: object = None) -> Dates | None:
    """The dates of X, or else of y, without reading their values."""
    for name, data in (("X", X), ("y", y)):
        if isinstance(data, pd.DataFrame | pd.Series):
            dates = read_dates(data.index, name)
            if dates is not None:
                return dates
    return None


def read_timestamp(name: str, value: object, tz: object) -> pd.Timestamp:
    """Read a setting as a date that can be compared with dates in the time zone `tz`."""
    try:
        date = pd.NaT if isinstance(value, Number) else pd.Timestamp(value)
    except (TypeError, ValueError):
        date = pd.NaT
    if date is pd.NaT:
        raise ValueError(f"`{name}` must be a date, such as '2016-01-01'; got {value!r}.")
    return date.tz_convert(tz) if date.tz is not None and tz is not None else date.tz_localize(tz)


def next_dates(index: pd.DatetimeIndex, horizon: int) -> pd.DatetimeIndex:
    """The dates that the next rows are likely to have. Holidays are not known."""
    dates = read_dates(index, "y")
    assert dates is not None
    periods, last = dates.periods_per_year(), index[-1]
    if periods == 252 and (index[-60:].day_of_week >= 5).mean() < 0.1:
        offset: pd.DateOffset = pd.offsets.BDay()
    elif periods == 52:  # the usual weekday: the last week may be unfinished
        offset = pd.offsets.Week(weekday=int(np.bincount(index[-20:].day_of_week).argmax()))
        last = offset.rollforward(last - pd.Timedelta(days=1)) if len(index) > 2 else last
    elif periods <= 12 and index[-2].is_month_end:
        offset, last = pd.offsets.MonthEnd(int(12 / periods)), last + pd.offsets.MonthEnd(0)
    elif periods <= 12:
        offset = pd.DateOffset(months=int(12 / periods))
    else:
        offset = (index[1:] - index[:-1]).median()
    return pd.DatetimeIndex([last + step * offset for step in range(1, horizon + 1)], name="date")
