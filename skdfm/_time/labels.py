"""Row labels as dates. Labels that look like dates are understood or refused, never passed over."""

import re
from datetime import date, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b")
_MONTH = r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_OTHER_DATE = re.compile(
    rf"""(19|20)\d\d([-/.年]\d|[- ]?[qwm]\d)  # 2024/1/2, 2024-01, 2024Q1, 2024-W05
    | (19|20)\d\d[01]\d([0-3]\d)?(\b|t)       # 20240102, 202401
    | \d\d?[-/.](19|20)\d\d\b                 # 01/2024
    | .*{_MONTH}[-/., ]*\d\d                  # 2 Jan 2024, January 02, 2024
    | .*{_MONTH}\.?[ ]\d,?[ ]\d{{4}}          # Jan 2, 2024
    """,
    re.IGNORECASE | re.VERBOSE,
)
_OFFSET = r"(?<=\d)\s?(?:Z|[+-]\d\d:?\d\d)$"
#: The Unix times of 1980 and 2100, in seconds. No table has so many rows.
_FIRST_UNIX_TIME = 315_532_800
_LAST_UNIX_TIME = 4_102_444_800
#: The layout of a time, by the number of its colons.
_TIME_LAYOUTS = {0: "", 1: " %H:%M", 2: " %H:%M:%S"}


class Stamps(NamedTuple):
    """Dates as pandas holds them."""

    #: As the labels show them. They have a time zone only where all the labels share one.
    written: pd.DatetimeIndex
    #: The instants, where each label came with its own offset from UTC.
    utc: pd.DatetimeIndex | None = None


def date_index(index: pd.Index, name: str) -> pd.DatetimeIndex | None:
    """The row labels of table `name` as the dates that they show; None where they are not dates."""
    stamps = read_stamps(index, name)
    if stamps is None:
        return None
    return stamps.written


def read_stamps(index: pd.Index, name: str) -> Stamps | None:
    """Like `date_index`, with the instants too."""
    if isinstance(index, pd.DatetimeIndex):
        return Stamps(index)
    if isinstance(index, pd.RangeIndex) or len(index) == 0:
        return None
    if isinstance(index, pd.PeriodIndex):
        return Stamps(index.to_timestamp())
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, name)
    if isinstance(index, pd.CategoricalIndex):
        return read_stamps(pd.Index(np.asarray(index)), name)
    if isinstance(index, pd.IntervalIndex):
        return read_stamps(index.right, name)  # a row is known when its interval ends
    if index.dtype.kind in "iuf":
        return _from_numbers(index)
    if index.dtype.kind == "M":  # one of pyarrow's types
        return Stamps(pd.DatetimeIndex(index.tolist()))
    return _from_objects(index.astype(object), name)


def _from_levels(index: pd.MultiIndex, name: str) -> Stamps | None:
    found = []
    for level in range(index.nlevels):
        stamps = read_stamps(index.get_level_values(level), name)
        if stamps is not None:
            found.append(stamps)
    if len(found) > 1:
        raise ValueError(
            f"The index of `{name}` has {len(found)} levels of dates. Keep the one that dates "
            "the rows, with `droplevel`."
        )
    if not found:
        return None
    return found[0]


def _from_numbers(index: pd.Index) -> Stamps | None:
    """Numbers such as 20240102 or 202401, and Unix times. Any others count the rows."""
    numbers = index.to_numpy(dtype=np.float64, na_value=np.nan)
    if not (numbers == np.round(numbers)).all():
        return None
    lowest = numbers.min()
    highest = numbers.max()
    for layout, year_unit in (("%Y%m%d", 10_000), ("%Y%m", 100)):
        if 1900 * year_unit < lowest and highest < 2100 * year_unit:
            texts = numbers.astype(np.int64).astype(str)
            dates = pd.to_datetime(texts, format=layout, errors="coerce")
            if dates.hasnans:
                return None
            return Stamps(dates)
    for unit, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if lowest / per_second >= _FIRST_UNIX_TIME and highest / per_second < _LAST_UNIX_TIME:
            return Stamps(pd.to_datetime(index.to_numpy(dtype=np.int64), unit=unit))
    return None


def _looks_like_date(label: Any) -> bool:
    if isinstance(label, str):
        text = label.strip()
        return bool(_YEAR_LAST.match(text) or _OTHER_DATE.match(text))
    return isinstance(label, date | np.datetime64 | pd.Period)


def _from_objects(labels: pd.Index, name: str) -> Stamps | None:
    known = labels.dropna()
    if len(known) == 0:
        return None
    if known.inferred_type == "integer":
        return _from_numbers(labels)
    # The first or the last may be a stray header or footer.
    samples = known[[0, len(known) // 2, -1]]
    example = next(filter(_looks_like_date, samples), None)
    if example is None:
        return None
    if isinstance(example, pd.Period):
        return Stamps(pd.PeriodIndex(labels).to_timestamp())

    # Dates and timestamps write themselves in the ISO form, with their offsets.
    texts = labels.map(str, na_action="ignore").astype(object).str.strip()
    has_offset = texts.str.contains(r":\d\d(?:\.\d+)?" + _OFFSET, na=False)
    if not has_offset.any():
        return Stamps(_parse(texts, str(example).strip(), name))
    if not (has_offset | texts.isna()).all():
        raise ValueError(
            f"Only some dates of `{name}` have an offset from UTC. Give one to all, or to none."
        )
    local = _parse(texts.str.replace(_OFFSET, "", regex=True), str(example).strip(), name)
    offsets = pd.TimedeltaIndex(texts.map(_read_offset, na_action="ignore"))
    utc = (local - offsets).tz_localize("UTC")
    if offsets.nunique() == 1:
        return Stamps(utc.tz_convert(timezone(offsets.max())), utc)
    return Stamps(local, utc)


def _read_offset(text: str) -> timedelta:
    if text.endswith("Z"):
        return timedelta(0)
    offset = text.replace(":", "")[-5:]
    size = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:]))
    if offset.startswith("-"):
        return -size
    return size


def _parse(texts: pd.Index, example: str, name: str) -> pd.DatetimeIndex:
    if _YEAR_LAST.match(example):
        return _parse_either_order(texts, example, name)
    if _ISO.match(example):
        layout = "ISO8601"
    elif len(example) == 6 and example.isdecimal():
        layout = "%Y%m"
    else:
        layout = "mixed"
    dates = pd.to_datetime(texts, format=layout, errors="coerce")
    unread = dates.isna() & texts.notna()
    if unread.any():
        raise _unreadable(texts[unread][0], name)
    return dates


def _parse_either_order(texts: pd.Index, example: str, name: str) -> pd.DatetimeIndex:
    """Dates such as 01/02/2024, where the labels themselves show which number is the day."""
    year = "%Y" if re.match(r"\d+\D\d+\D\d{4}", example) else "%y"
    time = _TIME_LAYOUTS[min(example.count(":"), 2)]
    if example.upper().endswith(("AM", "PM")):
        time = time.replace("%H", "%I") + " %p"
    slashed = texts.str.replace(r"[-.]", "/", regex=True)
    readings = []
    for day_and_month in ("%m/%d", "%d/%m"):
        dates = pd.to_datetime(slashed, format=f"{day_and_month}/{year}{time}", errors="coerce")
        if dates.isna().sum() == texts.isna().sum():
            readings.append(dates)
    if not readings:
        raise _unreadable(example, name)
    if not readings[0].equals(readings[-1]):
        raise ValueError(
            f"The dates of `{name}`, such as {example!r}, may have the day or the month first. "
            "Convert them with `pd.to_datetime(..., dayfirst=...)`."
        )
    return readings[0]


def _unreadable(label: str, name: str) -> ValueError:
    return ValueError(
        f"The row labels of `{name}` look like dates, but {label!r} cannot be read as one like "
        "the rest. Drop that row, or convert them with `pd.to_datetime(..., format=...)`."
    )
