"""One cell's date, time and zone, as people write them."""

import math
import re
from enum import Enum
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from skdfm._time.clock import HOUR, MINUTE, SECOND
from skdfm._time.words import MONTHS
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_TIME = re.compile(
    r"(?:^|[T\s,_]+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[ap]\.? ?m\b\.?)?\s*(?P<word>[a-z]{1,5}\b)?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d??)(?::?(?P<minutes>\d\d))?)?"
    r"\s*[\[(]?(?P<name>[a-z_/]{2,32})?[\])]?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4}) ?([-/.年년 ]) ?(\d\d?) ?(?:\2|[月월]) ?(\d\d?)[.日일Z]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d)(\d\d)(\d\d)(Z)?)?")
_MONTHLY = re.compile(r"((?:19|20)\d\d)(?:[-M/](\d\d)|[年년] ?(\d\d?)[月월])")
_WEEKDAY = re.compile(r"^[^\W\d_]{2,10}\.?,? +(?=\d)| ?\([^\W\d_]{1,3}\)$")
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")

#: The zone of each abbreviation. People write EST in summer too, so these are places' clocks.
#: IST and CST stand for several zones, and are left as they are written.
_ZONES = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT"), "UTC"),
    **dict.fromkeys(("ET", "EST", "EDT"), "America/New_York"),
    **dict.fromkeys(("CT", "CDT"), "America/Chicago"),
    **dict.fromkeys(("MT", "MST", "MDT"), "America/Denver"),
    **dict.fromkeys(("PT", "PST", "PDT"), "America/Los_Angeles"),
    **dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), "Europe/Berlin"),
    **dict.fromkeys(("AEST", "AEDT"), "Australia/Sydney"),
    "BST": "Europe/London",
    "JST": "Asia/Tokyo",
    "KST": "Asia/Seoul",
    "HKT": "Asia/Hong_Kong",
    "SGT": "Asia/Singapore",
}

_SECONDS_A_DAY = 86_400
_SPREADSHEET_DAYS = (10_000, 80_000)
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01
#: Unix seconds from 1973 to 2128. Larger numbers count finer units.
_UNIX_SECONDS = (1e8, 5e9)


class DateOrder(Enum):
    """How to read a date such as 01/02/03."""

    MONTH_FIRST = "month"
    DAY_FIRST = "day"
    YEAR_FIRST = "year"


class Stamp(NamedTuple):
    """A date's parts. Where `open_order` is set, `first` and `second` may be swapped."""

    year: int
    first: int  # the month, unless the order is open
    second: int
    open_order: bool = False
    #: The time of day.
    ticks: int = 0
    #: A zone's name, an offset such as "+09:00", or nothing.
    zone: str = ""


def read_stamp(cell: object) -> Stamp | None:
    """Split a cell into a date's parts, or return None."""
    if isinstance(cell, float):
        if not cell.is_integer():
            return None
        cell = f"{cell:.0f}"
    text = str(cell).strip().lstrip("'")
    if not 6 <= len(text) <= 64:
        return None
    match = _ISO.fullmatch(text)  # by far the commonest, so first
    if match:
        return Stamp(int(match[1]), int(match[2]), int(match[3]))
    if _PLAIN_NUMBER.fullmatch(text):
        return _read_compact(text)
    if not text.isascii():  # full-width digits, narrow spaces and a true minus sign
        text = normalize("NFKC", text).replace("−", "-")
    if ":" not in text:
        return _read_date(text)
    time = _TIME.search(text)
    if time is None:
        return _read_date(text)
    stamp = _read_date(text[: time.start()])
    ticks = _time_of_day(time)
    if stamp is None or ticks is None:
        return None
    return stamp._replace(ticks=ticks, zone=_zone(time))


def _read_compact(text: str) -> Stamp | None:
    match = _COMPACT.fullmatch(text)
    if match is None:
        return None
    *numbers, utc_mark = match.groups(default="0")
    year, month, day, hour, minute, second = map(int, numbers)
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return None
    stamp = Stamp(year, month, day, ticks=HOUR * hour + MINUTE * minute + SECOND * second)
    if utc_mark == "Z":
        return stamp._replace(zone="UTC")
    return stamp


def _read_date(text: str) -> Stamp | None:
    bare = _WEEKDAY.sub("", text)
    match = _YEAR_FIRST.fullmatch(bare)
    if match:
        return Stamp(int(match[1]), int(match[3]), int(match[4]))
    match = _YEAR_LAST.fullmatch(bare)
    if match:
        return Stamp(int(match[4]), int(match[1]), int(match[3]), open_order=True)
    match = _MONTHLY.fullmatch(text)
    if match:
        return Stamp(int(match[1]), int(match[2] or match[3]), 1)
    return _read_compact(text) or _with_month_name(text)


def _time_of_day(time: re.Match[str]) -> int | None:
    hour = int(time["hour"])
    minute = int(time["minute"])
    if minute > 59:
        return None
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"][0] in "pP")
    ticks = HOUR * hour + MINUTE * minute + SECOND * int(time["second"] or 0)
    if time["fraction"]:
        ticks += int(time["fraction"][:6].ljust(6, "0"))
    return ticks


def _zone(time: re.Match[str]) -> str:
    if time["sign"]:
        return f"{time['sign']}{int(time['hours']):02}:{int(time['minutes'] or 0):02}"
    name = (time["word"] or "") + (time["name"] or "")
    if "/" in name:
        return name
    return _ZONES.get(name.upper(), "")


def read_time(cell: object) -> tuple[int, str] | None:
    """The ticks since midnight, and the zone, of a cell that holds a time alone."""
    time = _TIME.match(str(cell).strip()[:64])
    if time is None:
        return None
    ticks = _time_of_day(time)
    if ticks is None:
        return None
    return ticks, _zone(time)


def _with_month_name(text: str) -> Stamp | None:
    without_ordinals = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", simplify(text))
    tokens = re.findall(r"[0-9]+|[a-z]+", without_ordinals)
    words = []
    numbers = []
    for token in tokens:
        if token.isdigit():
            numbers.append(token)
        elif token not in ("de", "del", "of"):
            words.append(token)
    starts_with_weekday = len(words) == 2 and tokens[0] == words[0]
    if not (len(words) == 1 or starts_with_weekday) or words[-1] not in MONTHS:
        return None

    month = MONTHS[words[-1]]
    lengths = list(map(len, numbers))
    if lengths == [4]:
        return Stamp(int(numbers[0]), month, 1)
    if lengths in ([4, 1], [4, 2]):
        year, day = numbers
    elif lengths in ([1, 2], [2, 2], [1, 4], [2, 4]):
        day, year = numbers
    else:
        return None
    return Stamp(int(year), month, int(day))


def serial_seconds(numbers: Array) -> tuple[Array, Array]:
    """The seconds since 1970 of spreadsheet days or Unix times, else NaN; and which are Unix."""
    sizes = np.abs(numbers)
    lowest, highest = _UNIX_SECONDS
    # Each time by its own size, since vendors have changed their unit within a file.
    per_second = np.full(len(numbers), np.nan)
    for unit in (1, 1e3, 1e6, 1e9):
        per_second[(sizes >= lowest * unit) & (sizes < highest * unit)] = unit
    is_day = (numbers >= _SPREADSHEET_DAYS[0]) & (numbers <= _SPREADSHEET_DAYS[1])

    # Near 1970, Unix times are small enough to be anything. Bars start on whole minutes.
    with np.errstate(invalid="ignore"):
        is_small = (sizes > _SPREADSHEET_DAYS[1]) & (sizes < lowest) & (numbers % 60 == 0)
        is_small_in_ms = (sizes >= highest) & (sizes < lowest * 1e3) & (numbers % 60_000 == 0)
    per_second[is_small] = 1
    if is_small_in_ms.any():
        per_second[is_small_in_ms | (per_second == 1)] = 1e3

    seconds = numbers / per_second
    seconds[is_day] = (numbers[is_day] - _SPREADSHEET_EPOCH) * _SECONDS_A_DAY
    return np.round(seconds), ~np.isnan(per_second)


def as_float(cell: object) -> float:
    """A serial date's number, with either decimal mark; else NaN."""
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan


def is_serial(cell: object) -> bool:
    """Whether a cell could be a spreadsheet's day number, or a Unix time."""
    seconds, _ = serial_seconds(np.array([as_float(cell)]))
    return not math.isnan(seconds[0])


def is_unix(cell: object) -> bool:
    """Whether a cell could be a Unix time after 1973, and so could hardly be a price."""
    return as_float(cell) >= _UNIX_SECONDS[0] and is_serial(cell)
