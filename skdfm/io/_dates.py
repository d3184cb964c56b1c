"""Dates as people write them. The order of day and month is decided from the whole column."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm.io._errors import Note, ReadError, quote
from skdfm.io._words import MONTHS, simplify
from skdfm.utils._typing import Array

_TIME = re.compile(
    r"(?:^|[T\s,_]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]\.?m\b\.?)?"
    r"\s*(?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?\s*(?:\[?[a-z_/]{2,32}\]?)?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4}) ?([-/.年 ]) ?(\d\d?) ?(?:\2|月) ?(\d\d?)[.日Z]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)Z?)?")
_MONTHLY = re.compile(r"((?:19|20)\d\d)[-M/](\d\d)")
_WEEKDAY = re.compile(r"^[^\W\d_]{2,10}\.?,? +(?=\d)")
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")
_EPOCH = date(1970, 1, 1).toordinal()


class Stamp(NamedTuple):
    """A date's parts. Where `open_order` is set, `first` and `second` may be swapped."""

    year: int
    first: int  # the month, unless the order is open
    second: int
    seconds: int = 0
    open_order: bool = False


def read_stamp(cell: object) -> Stamp | None:
    """Split a cell into a date's parts, or return None. A time zone is left as it is written."""
    if isinstance(cell, float):
        cell = f"{cell:.0f}" if cell.is_integer() else ""
    text, seconds = str(cell).strip().lstrip("'"), 0
    if match := _ISO.fullmatch(text):  # by far the commonest, so first
        return Stamp(int(match[1]), int(match[2]), int(match[3]))
    if not 6 <= len(text) <= 64:
        return None
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        valid = 1 <= month <= 12 and 1 <= day <= 31
        return Stamp(year, month, day, 3600 * hour + 60 * minute + second) if valid else None
    if _PLAIN_NUMBER.fullmatch(text):
        return None
    if ":" in text and (match := _TIME.search(text)):
        text, seconds = text[: match.start()], _seconds(match)
    bare = _WEEKDAY.sub("", text)
    if match := _YEAR_FIRST.fullmatch(bare):
        return Stamp(int(match[1]), int(match[3]), int(match[4]), seconds)
    if match := _YEAR_LAST.fullmatch(bare):
        return Stamp(int(match[4]), int(match[1]), int(match[3]), seconds, True)
    if match := _MONTHLY.fullmatch(text):
        return Stamp(int(match[1]), int(match[2]), 1, seconds)
    return _with_month_name(text, seconds)


def _seconds(match: re.Match[str]) -> int:
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + 12 * (match[4][0] in "pP")
    return 3600 * hour + 60 * int(match[2]) + int(match[3] or 0)


def read_time(cell: object) -> int | None:
    """The seconds since midnight of a cell that holds a time alone."""
    match = _TIME.match(str(cell).strip()[:64])
    return _seconds(match) if match else None


def _with_month_name(text: str, seconds: int) -> Stamp | None:
    tokens = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", simplify(text)))
    words = [token for token in tokens if token.isalpha() and token not in ("de", "del", "of")]
    numbers = [token for token in tokens if token.isdigit()]
    # A word before the month is a weekday.
    if not 1 <= len(words) <= 2 or words[-1] not in MONTHS or (words[1:] and tokens[0] != words[0]):
        return None
    lengths, month = [len(number) for number in numbers], MONTHS[words[-1]]
    if lengths == [4]:
        return Stamp(int(numbers[0]), month, 1, seconds)
    if lengths in ([4, 1], [4, 2]):
        numbers.reverse()
    elif lengths not in ([1, 2], [2, 2], [1, 4], [2, 4]):
        return None
    return Stamp(int(numbers[1]), month, int(numbers[0]), seconds)


def read_serial(cell: object) -> Stamp | None:
    """Read a spreadsheet's day number, or Unix time in seconds or finer, as UTC."""
    try:
        value = float(str(cell))
    except ValueError:
        return None
    if 10_000 <= value <= 80_000:
        value = (value - 25_569) * 86_400
    else:
        value = next((value / k for k in (1, 1e3, 1e6, 1e9) if 1e8 <= value / k < 5e9), np.nan)
    if np.isnan(value):
        return None
    days, seconds = divmod(round(value), 86_400)
    day = date.fromordinal(_EPOCH + days)
    return Stamp(day.year, day.month, day.day, seconds)


def _days(year: Array, month: Array, day: Array) -> Array:
    """The dates, NaT where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real & (year > 1700) & (year < 2200), days, np.datetime64("NaT", "D"))


def resolve_dates(
    stamps: Sequence[Stamp],
    describe: Callable[[int], tuple[str, object]],
    dayfirst: bool | None,
    notes: list[Note],
) -> pd.DatetimeIndex:
    """Turn stamps into dates. `describe` gives an entry's place and its cell, for messages."""
    year, first, second, seconds, open_order = np.array(stamps, dtype=np.int64).T
    readings = {
        False: _days(year, first, second),
        True: _days(year, np.where(open_order, second, first), np.where(open_order, first, second)),
    }
    errors = {order: np.isnat(days).sum() for order, days in readings.items()}
    order = errors[True] < errors[False] if dayfirst is None else dayfirst
    days = readings[order]
    year_first = _days(first, second, year)
    if (
        dayfirst is None
        and (open_order & (year < 100)).all()
        and not np.isnat(year_first).any()
        and all(errors[k] or np.ptp(year_first) < np.ptp(readings[k]) for k in readings)
    ):
        days = year_first
        notes.append(Note(f"read {quote(describe(0)[1])} as year, month, day", loud=True))
    elif np.isnat(days).any():
        place, cell = describe(int(np.isnat(days).argmax()))
        reading = f" with the {'day' if order else 'month'} first" if open_order.any() else ""
        hint = ", or check --dayfirst" if open_order.any() else ""
        raise ReadError(f"{place}: {quote(cell)} is not a date{reading}. Correct it{hint}.")
    elif dayfirst is None and not errors[not order] and (readings[True] != readings[False]).any():
        place, cell = describe(int((readings[True] != readings[False]).argmax()))
        raise ReadError(
            f"no date shows whether the day or the month comes first ({place}: {quote(cell)}). "
            "Pass --dayfirst or --no-dayfirst (in Python, dayfirst=True or False)."
        )
    return pd.DatetimeIndex(days.astype("datetime64[us]") + seconds.astype("timedelta64[s]"))
