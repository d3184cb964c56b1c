"""Row labels as dates. Labels that look like dates and cannot be read are refused."""

import re
from contextlib import suppress
from datetime import date, timedelta, timezone
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.written.serials import read_serials
from skdfm._time.written.stamp_column import BadDateError, DateOrder, StampColumn, read_written
from skdfm._time.written.stamps import read_stamp
from skdfm._time.written.words import TIME, is_date_title
from skdfm._time.zones import Times
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_MONTH = (
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)"
)
#: What dates a row, although a file's cell that is written so may as well be a number or a header.
_LIKE_A_DATE = re.compile(
    rf"""(19|20)\d\d([-/.年]\d|[- ]?[qwm]\d)  # 2024Q1, 2024-W05
    | (19|20)\d\d[01]\d([0-3]\d)?(\b|t)       # 202401, 20240102T0930
    | \d\d?[-/.](19|20)\d\d\b                 # 01/2024
    | .*{_MONTH}[-/., ]*\d\d                  # 2 Jan 2024 3pm
    | .*{_MONTH}\.?[ ]\d,?[ ]\d{{4}}          # Jan 2, 2024 3pm
    """,
    re.IGNORECASE | re.VERBOSE,
)
#: A year and another short number, as in "Q1 2024" or "31 дек. 2018", which no parser here reads.
_WITH_A_YEAR = re.compile(r"\D*(\d\d?\D+){1,2}(19|20)\d\d\D*|\D*(19|20)\d\d(\D+\d\d?){1,2}\D*")
#: pandas would guess the order of these, label by label.
_OPEN_ORDER = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b")
_QUARTER = re.compile(r"(\d{4})[- ]?q([1-4])", re.IGNORECASE)
#: The layouts of whole numbers, each with the value of one year in it.
_NUMBER_LAYOUTS = {"%Y%m": 10**2, "%Y%m%d": 10**4, "%Y%m%d%H%M%S": 10**10}
#: The Unix times of 1980 and 2100, in seconds. No table has so many rows.
_FIRST_UNIX_TIME = 315_532_800
_LAST_UNIX_TIME = 4_102_444_800
#: Under these names, 34200 may be the seconds since midnight, and no spreadsheet's day.
_TIME_NAMES = TIME | {"timestamp", "ts"}
#: Regular rows are never further apart than a long holiday, or than so many usual steps.
_LONGEST_CLOSURE = 14 * DAY
_MOST_USUAL_STEPS = 4


class LabelDates(NamedTuple):
    """Row labels as pandas holds dates."""

    #: As the labels show them. They have a time zone only where all the labels share one.
    written: pd.DatetimeIndex
    #: The instants, where each label came with its own offset from UTC.
    utc: pd.DatetimeIndex | None = None
    #: How labels such as 01/02/2024 were read.
    order: DateOrder | None = None

    def times(self) -> Times:
        """The labels on their own clock."""
        times = Times.of_index(self.written)
        if self.utc is None:
            return times
        return Times(times.clock, (times.clock - ticks_of(self.utc)).astype(np.float64), times.zone)


def date_index(index: pd.Index, name: str) -> pd.DatetimeIndex | None:
    """The row labels of table `name` as the dates that they show; None where they are not dates."""
    dates = read_labels(index, name)
    if dates is None:
        return None
    return dates.written


def read_labels(index: pd.Index, name: str, order: DateOrder | None = None) -> LabelDates | None:
    """Like `date_index`, with the instants too. `order` is that of the rows before these."""
    if isinstance(index, pd.DatetimeIndex):
        return LabelDates(index)
    if isinstance(index, pd.RangeIndex) or len(index) == 0:
        return None
    if isinstance(index, pd.PeriodIndex):
        return LabelDates(index.to_timestamp())
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, name, order)
    if isinstance(index, pd.CategoricalIndex):
        return read_labels(pd.Index(np.asarray(index), name=index.name), name, order)
    if isinstance(index, pd.IntervalIndex):
        return read_labels(index.right, name)  # a row is known when its interval ends
    if index.dtype.kind in "iuf":
        return _from_numbers(index, name)
    if index.dtype.kind == "M":  # one of pyarrow's types
        return LabelDates(pd.DatetimeIndex(index.tolist()))
    return _from_objects(index.astype(object), name, order)


def _from_levels(index: pd.MultiIndex, name: str, order: DateOrder | None) -> LabelDates | None:
    found = []
    for level in range(index.nlevels):
        dates = read_labels(index.get_level_values(level), name, order)
        if dates is not None:
            found.append(dates)
    if len(found) > 1:
        raise ValueError(
            f"The index of `{name}` has {len(found)} levels of dates. Keep the one that dates "
            "the rows, with `droplevel`."
        )
    if not found:
        return None
    return found[0]


def _from_numbers(index: pd.Index, name: str) -> LabelDates | None:
    """Labels that are mostly no dates only count or name the rows."""
    dates = _numbers_as_dates(index)
    if dates is None or dates.notna().mean() <= 0.5:
        return None
    if dates.hasnans:
        raise _unreadable(index[dates.isna()][0], name)
    return LabelDates(dates)


def _numbers_as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Numbers such as 20240102 and Unix times; and as in a file, day numbers under "Date"."""
    numbers = pd.to_numeric(index, errors="coerce")
    if numbers.dtype.kind in "iuf" and not numbers.hasnans and (numbers % 1 == 0).all():
        lowest = numbers.min()
        highest = numbers.max()
        for layout, year_unit in _NUMBER_LAYOUTS.items():
            if 1900 * year_unit < lowest and highest < 2100 * year_unit:
                texts = numbers.astype(np.int64).astype(str)
                return pd.to_datetime(texts, format=layout, errors="coerce")
        for unit, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if lowest / per_second >= _FIRST_UNIX_TIME and highest / per_second < _LAST_UNIX_TIME:
                return pd.to_datetime(numbers.to_numpy(dtype=np.int64), unit=unit)
    if is_date_title(index.name) and simplify(index.name) not in _TIME_NAMES:
        return pd.DatetimeIndex(read_serials(index.tolist()).clocks[:, 0])
    return None


def find_written_date(labels: pd.Index) -> Any:
    """One of some labels that looks like a date, if they do; else None."""
    known = labels.dropna()
    if len(known) == 0:
        return None
    # The first or the last may be a stray header or footer.
    samples = known[[0, len(known) // 2, -1]]
    return next(filter(_looks_like_date, samples), None)


def _looks_like_date(label: Any) -> bool:
    if not isinstance(label, str):
        return isinstance(label, date | np.datetime64 | pd.Period)
    text = label.strip()
    return bool(read_stamp(label) or _OPEN_ORDER.match(text) or _LIKE_A_DATE.match(text))


def _from_objects(labels: pd.Index, name: str, order: DateOrder | None) -> LabelDates | None:
    example = find_written_date(labels)
    if example is None and all(map(_WITH_A_YEAR.fullmatch, map(str, labels[[0, -1]]))):
        raise _unreadable(labels[0], name)
    if example is None:
        return _from_numbers(labels, name)
    if isinstance(example, pd.Period):
        return LabelDates(pd.PeriodIndex(labels).to_timestamp())

    is_known = labels.notna()
    # Dates and timestamps write themselves in the ISO form, with their offsets.
    dates = _from_texts(list(map(str, labels[is_known])), name, order)
    if is_known.all():
        return dates
    places = np.where(is_known, np.cumsum(is_known) - 1, -1)
    return LabelDates(dates.written.take(places, allow_fill=True, fill_value=pd.NaT))


def _from_texts(texts: list[str], name: str, known: DateOrder | None) -> LabelDates:
    stamps = read_written(texts)
    others = np.flatnonzero(~stamps.is_date)
    if len(others) > 0:
        stamps = stamps.put(others, read_written([_respell(texts[row].strip()) for row in others]))
    try:
        readings = _likely_readings(stamps, known)
    except BadDateError as error:
        raise _unreadable(texts[error.row], name) from None
    if len(readings) > 1:
        raise ValueError(
            f"The dates of `{name}`, such as {texts[0]!r}, may have the day or the month first. "
            "Convert them with `pd.to_datetime(..., dayfirst=...)`."
        )
    order, times = readings.popitem()
    dates = _with_offsets(times, name)
    if stamps.has_open_order:
        return dates._replace(order=order)
    return dates


@lru_cache(maxsize=2**15)
def _respell(text: str) -> str:
    """What only a label can be, in the ISO form, if it can be read without a guess."""
    if _OPEN_ORDER.match(text) or not _LIKE_A_DATE.match(text):
        return text
    quarter = _QUARTER.fullmatch(text)
    if quarter:
        return f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}"
    layout = "mixed"
    if len(text) == 6 and text.isdecimal():
        layout = "%Y%m"
    time = pd.to_datetime(text, format=layout, errors="coerce")
    if time is pd.NaT or time.year == 1:  # pandas takes Jan-14 for a day without a year
        return text
    return str(time)


def _likely_readings(stamps: StampColumn, known: DateOrder | None) -> dict[DateOrder, Times]:
    """That in the `known` order; or else those that give regular steps, if any does."""
    if known is not None:
        with suppress(BadDateError):
            return stamps.readings([known])
    readings = stamps.readings()
    if len(readings) == 1:
        return readings
    regular = {order: times for order, times in readings.items() if _is_regular(times.clock)}
    readings.pop(DateOrder.YEAR_FIRST, None)  # so rare that it needs regular dates to speak for it
    return regular or readings


def _is_regular(clock: Array) -> bool:
    """Whether times are evenly spaced, in either direction: newest first is a fault to refuse."""
    steps = np.diff(clock)
    if len(steps) == 0:
        return True
    if not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    steps = np.abs(steps)
    usual_step = np.quantile(steps, 0.5, method="lower")
    return bool(steps.max() <= max(_LONGEST_CLOSURE, _MOST_USUAL_STEPS * usual_step))


def _with_offsets(times: Times, name: str) -> LabelDates:
    local = as_index(times.clock)
    offsets = times.offsets
    lacks_offset = np.isnan(offsets)
    if lacks_offset.all():
        return LabelDates(local)
    if lacks_offset.any():
        raise ValueError(
            f"Only some dates of `{name}` have an offset from UTC. Give one to all, or to none."
        )
    utc = as_index(times.instants).tz_localize("UTC")
    if (offsets == offsets[0]).all():
        return LabelDates(utc.tz_convert(timezone(timedelta(microseconds=offsets[0]))), utc)
    return LabelDates(local, utc)


def _unreadable(label: object, name: str) -> ValueError:
    return ValueError(
        f"The row labels of `{name}` look like dates, but {str(label).strip()!r} cannot be read as "
        "one. Drop that row, or convert them with `pd.to_datetime(..., format=...)`. If they are "
        "no dates, drop them with `reset_index(drop=True)`."
    )
