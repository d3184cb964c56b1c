"""One cell's date, time and zone, as people write them, respelled for pandas' ISO parser."""

import math
import re
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from skdfm._time.clock import HOUR, MINUTE, SECOND
from skdfm._time.written.words import MONTHS
from skdfm.utils._words import simplify

_TIME = re.compile(
    r"(?:^|[T\s,_]+)(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>\d\d)"
    r"(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[ap]\.? ?m\b\.?)?\s*(?P<word>[a-z]{1,5}\b)?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d??)(?::?(?P<minutes>\d\d))?)?"
    r"\s*[\[(]?(?P<name>[a-z_/]{2,32})?[\])]?$",
    re.IGNORECASE,
)
_SPOKEN_TIME = re.compile(r"(?i)(?:^|,? (?:at )?)(\d\d?)(:\d\d)? ?([ap]m) ?([a-z]{0,4})$")
_YEAR_FIRST = re.compile(r"(\d{4}) ?([-/.年년 ]) ?(\d\d?) ?(?:\2|[月월]) ?(\d\d?)[.日일Z]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?:[T ]?(\d\d)(\d\d)(\d\d)(Z)?)?"
)
_MONTHLY = re.compile(r"((?:19|20)\d\d)(?:[-M/](\d\d)|[年년] ?(\d\d?)[月월])")
_WEEKDAY = re.compile(r"^[^\W\d_]{2,10}\.?,? +(?=\d)| ?\([^\W\d_]{1,3}\)$")
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")

#: The zone of each abbreviation. People write EST in summer too, so these are places' clocks.
#: IST and CST stand for several zones, and are left as they are written.
_ZONES: dict[str, str | float] = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT"), 0.0),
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

#: As in `strptime`, a year of two digits is in the 1900s from this one on.
_FIRST_SHORT_YEAR = 69


class Stamp(NamedTuple):
    """A written date and time."""

    #: The date with its month, its day or its year first, each as 2024-1-31. Blank for none.
    days: tuple[str, str, str]
    #: The time of day.
    ticks: int = 0
    #: A zone's name, or an offset from UTC in ticks. NaN for neither.
    zone: str | float = math.nan

    @classmethod
    def on(cls, year: object, month: object, day: object) -> "Stamp":
        """A date that can be read in only one way."""
        date = _iso(year, month, day)
        return cls((date, date, ""))


def _iso(year: object, month: object, day: object) -> str:
    year = str(year)
    if len(year) > 2:
        return f"{year}-{month}-{day}"
    century = 19 if int(year) >= _FIRST_SHORT_YEAR else 20
    return f"{century}{year:0>2}-{month}-{day}"


def read_stamp(cell: object) -> Stamp | None:
    """A cell's date, or None where it is not written as one."""
    if isinstance(cell, float):
        if not cell.is_integer():
            return None
        cell = f"{cell:.0f}"
    text = str(cell).strip().lstrip("'")
    if not 6 <= len(text) <= 64:
        return None
    if _PLAIN_NUMBER.fullmatch(text):
        return _read_compact(text)
    return _read_text(text)


@lru_cache(maxsize=2**15)  # cross-validation reads the same labels at every fold
def _read_text(text: str) -> Stamp | None:
    if not text.isascii():  # full-width digits, narrow spaces and a true minus sign
        text = normalize("NFKC", text).replace("−", "-")
    text = _with_minutes(text)
    time = _TIME.search(text) if ":" in text else None
    if time is None:
        return _read_date(text)
    stamp = _read_date(text[: time.start()])
    if stamp is None:
        return None
    return Stamp(stamp.days, _time_of_day(time), _zone(time))


def _with_minutes(text: str) -> str:
    """Respell "at 4 PM EDT" as "4:00 PM EDT"."""
    time = _SPOKEN_TIME.search(text)
    if time is None:
        return text
    hour, minutes, half, zone = time.groups()
    return f"{text[: time.start()]} {hour}{minutes or ':00'} {half} {zone}".strip()


def _read_compact(text: str) -> Stamp | None:
    match = _COMPACT.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second, zone = match.groups(default="0")
    ticks = HOUR * int(hour) + MINUTE * int(minute) + SECOND * int(second)
    return Stamp(Stamp.on(year, month, day).days, ticks, _ZONES.get(zone, math.nan))


def _read_date(text: str) -> Stamp | None:
    bare = _WEEKDAY.sub("", text)
    match = _YEAR_LAST.fullmatch(bare)
    if match:
        first, _, second, last = match.groups()
        year_first = _iso(first, second, last) if len(last) == 2 else ""
        return Stamp((_iso(last, first, second), _iso(last, second, first), year_first))
    match = _YEAR_FIRST.fullmatch(bare)
    if match:
        return Stamp.on(match[1], match[3], match[4])
    match = _MONTHLY.fullmatch(text)
    if match:
        return Stamp.on(match[1], match[2] or match[3], 1)
    return _read_compact(text) or _with_month_name(text)


def _with_month_name(text: str) -> Stamp | None:
    without_ordinals = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", simplify(text))
    numbers = re.findall(r"[0-9]+", without_ordinals)
    words = re.findall(r"[a-z]+", without_ordinals)
    words = [word for word in words if word not in ("de", "del", "of")]
    starts_with_weekday = len(words) == 2 and without_ordinals.startswith(words[0])
    if not (len(words) == 1 or starts_with_weekday) or words[-1] not in MONTHS:
        return None

    month = MONTHS[words[-1]]
    lengths = list(map(len, numbers))
    if lengths == [4]:
        return Stamp.on(numbers[0], month, 1)
    if lengths in ([4, 1], [4, 2]):
        return Stamp.on(numbers[0], month, numbers[1])
    if lengths in ([1, 2], [2, 2], [1, 4], [2, 4]):
        return Stamp.on(numbers[1], month, numbers[0])
    return None


def read_time(cell: object) -> Stamp | None:
    """The time of day and the zone of a cell that holds a time alone."""
    time = _TIME.match(_with_minutes(str(cell).strip()[:64]))
    if time is None:
        return None
    return Stamp(("", "", ""), _time_of_day(time), _zone(time))


def _time_of_day(time: re.Match[str]) -> int:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"][0] in "pP")
    seconds = float(f"{time['second'] or 0}.{time['fraction'] or 0}")
    return HOUR * hour + MINUTE * int(time["minute"]) + round(SECOND * seconds)


def _zone(time: re.Match[str]) -> str | float:
    if time["sign"]:
        size = HOUR * int(time["hours"]) + MINUTE * int(time["minutes"] or 0)
        return -size if time["sign"] == "-" else size
    name = (time["word"] or "") + (time["name"] or "")
    if "/" in name:
        return name
    return _ZONES.get(name.upper(), math.nan)
