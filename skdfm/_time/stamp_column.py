"""A column of dates. The order of day and month is decided from all of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import SECOND
from skdfm._time.stamps import Stamp, as_float, read_stamp, read_time, serial_seconds
from skdfm._time.zones import Times, check_zone, offsets_in
from skdfm.io._errors import Note, ReadError, quote
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

#: Gives an entry's place and its cell, for a message.
Describe = Callable[[int], tuple[str, object]]

_NO_DATE = Stamp(0, 0, 0)
_MANY = 1000
_ISO_LAYOUT = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?P<seconds>:\d\d(?:\.\d+)?)?(?P<zone>Z|[+-]\d\d:\d\d)?)?",
    re.ASCII,
)
_ROUNDED = re.compile(r"\d[.,](\d{0,5})[eE]\+?\d+")


@dataclass(frozen=True)
class StampColumn:
    """Each cell's `Stamp`, as arrays."""

    is_date: Array
    #: (n_cells, 5): the year, the first and second numbers, the seconds, and `open_order`.
    parts: Array
    #: Each cell's position in `zones`.
    zone_codes: Array
    zones: list[str]

    def __getitem__(self, rows: Array | list[int]) -> StampColumn:
        rows = np.asarray(rows, dtype=np.int64)
        parts = self.parts.take(rows, axis=0)  # several times quicker than indexing
        return StampColumn(self.is_date[rows], parts, self.zone_codes[rows], self.zones)

    def __add__(self, other: StampColumn) -> StampColumn:
        return StampColumn(
            np.concatenate([self.is_date, other.is_date]),
            np.concatenate([self.parts, other.parts]),
            np.concatenate([self.zone_codes, other.zone_codes + len(self.zones)]),
            self.zones + other.zones,
        )

    def under(self, header: str) -> StampColumn:
        """These dates, in UTC where they have no zone and their header says so."""
        if {"utc", "gmt"}.isdisjoint(simplify(header).split()) or re.search(r"[+-]\d", header):
            return self
        return replace(self, zones=[zone or "UTC" for zone in self.zones])

    def at_times(self, cells: list[Any]) -> StampColumn | None:
        """These dates at the times of another column; None unless all its cells are times."""
        codes, distinct = _factorize(cells)
        found = [time for time in map(read_time, distinct) if time is not None]
        if len(found) < len(distinct):
            return None
        parts = self.parts.copy()
        parts[:, 3] -= parts[:, 3] % 86_400  # a serial date's seconds hold its days too
        parts[:, 3] += np.array([seconds for seconds, _ in found])[codes]
        zone_codes, zones = _factorize([zone for _, zone in found])
        return replace(self, parts=parts, zone_codes=zone_codes[codes], zones=zones)


def _factorize(cells: Sequence[Any]) -> tuple[Array, list[Any]]:
    codes, distinct = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
    return codes, distinct.tolist()


def column_of(stamps: Sequence[Stamp | None]) -> StampColumn:
    """Some stamps as arrays."""
    filled = [stamp or _NO_DATE for stamp in stamps]
    parts = np.array([stamp[:5] for stamp in filled], dtype=np.int32).reshape(-1, 5)
    zone_codes, zones = _factorize([stamp.zone for stamp in filled])
    return StampColumn(np.array([bool(stamp) for stamp in stamps], bool), parts, zone_codes, zones)


def read_written(cells: list[Any]) -> StampColumn:
    """Read dates that are written out."""
    is_iso, iso = _read_iso_block(cells)
    others = np.flatnonzero(~is_iso)
    codes, distinct = _factorize([cells[i] for i in others.tolist()])
    rest = column_of([read_stamp(cell) for cell in distinct])
    if iso is None:
        return rest[codes]
    places = np.cumsum(is_iso) - 1
    places[others] = len(iso.is_date) + codes
    return (iso + rest)[places]


def _read_iso_block(cells: list[Any]) -> tuple[Array, StampColumn | None]:
    """Read at once the many cells that have the ISO layout of the middle one."""
    is_iso = np.zeros(len(cells), dtype=bool)
    model = _ISO_LAYOUT.fullmatch(str(cells[len(cells) // 2])) if len(cells) >= _MANY else None
    if model is None:
        return is_iso, None
    width = model.end()
    try:
        # One character more shows the cells that are longer.
        texts = np.array(cells, dtype=f"S{width + 1}")
    except UnicodeEncodeError:
        texts = np.array([str(cell).encode()[: width + 1] for cell in cells], f"S{width + 1}")
    characters = np.ascontiguousarray(texts.view(np.uint8).reshape(len(cells), width + 1).T)
    is_iso[:] = True
    for k, character in enumerate(model[0] + "\0"):
        if character.isdigit():
            is_iso &= characters[k] - ord("0") < 10  # bytes below "0" wrap around
        elif k == model.start("zone") and character != "Z":
            is_iso &= (characters[k] == ord("+")) | (characters[k] == ord("-"))
        else:
            is_iso &= characters[k] == ord(character)
    if width > 10:
        is_iso &= characters[14] < ord("6")  # the minutes
    characters = characters.compress(is_iso, axis=1)

    def number(start: int, stop: int) -> Array:
        value = np.zeros(characters.shape[1], dtype=np.int32)
        for digits in characters[start:stop]:
            value = 10 * value + (digits - ord("0"))
        return value

    parts = np.zeros((characters.shape[1], 5), dtype=np.int32)
    for k, span in enumerate([(0, 4), (5, 7), (8, 10)]):
        parts[:, k] = number(*span)
    if width > 10:
        parts[:, 3] = 3600 * number(11, 13) + 60 * number(14, 16)
    if model["seconds"]:
        parts[:, 3] += number(17, 19)
    zone_codes = np.zeros(len(parts), dtype=np.int64)
    zones = ["UTC" if model["zone"] == "Z" else ""]
    if model["zone"] not in (None, "Z"):
        hours_and_minutes = 100 * number(width - 5, width - 3) + number(width - 2, width)
        signs = np.where(characters[width - 6] == ord("-"), -1, 1)
        zone_codes, offsets = pd.factorize(signs * hours_and_minutes)
        zones = [f"{offset:+05}"[:3] + f":{abs(offset) % 100:02}" for offset in offsets]
    return is_iso, StampColumn(np.ones(len(parts), dtype=bool), parts, zone_codes, zones)


def read_serials(cells: list[Any]) -> StampColumn:
    """Read a spreadsheet's day numbers, which are local, or Unix times, which are in UTC."""
    numbers = pd.to_numeric(np.array(cells, dtype=object), errors="coerce").astype(np.float64)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        numbers[i] = as_float(cells[i])
    seconds, is_unix = serial_seconds(numbers)
    is_date = ~np.isnan(seconds)
    _refuse_rounded([cells[i] for i in np.flatnonzero(is_unix)[:20]])
    parts = np.zeros((len(cells), 5), dtype=np.int64)
    parts[:, :3] = 1970, 1, 1
    parts[is_date, 3] = seconds[is_date]
    return StampColumn(is_date, parts, is_unix.astype(np.int64), ["", "UTC"])


def _refuse_rounded(cells: list[Any]) -> None:
    """A spreadsheet saves a long number as 1.78019E+12, which may be on the day before."""
    if cells and all(_ROUNDED.fullmatch(str(cell).strip()) for cell in cells):
        raise ReadError(
            f"its Unix times, such as {quote(cells[0])}, have lost digits in a spreadsheet, and "
            "may be hours off. Download it again."
        )


def _days(year: Array, month: Array, day: Array) -> Array:
    """The dates, NaT where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real & (year > 1700) & (year < 2200), days, np.datetime64("NaT", "D"))


def resolve_dates(
    stamps: StampColumn, describe: Describe, dayfirst: bool | None, notes: list[Note]
) -> Times:
    """Turn stamps into times."""
    # Ticks and long tables have few dates, and each is worked out once.
    year, first, second, seconds, open_order = stamps.parts.T
    codes, keys = pd.factorize(((year * 100 + first) * 100 + second) * 2 + open_order)
    dates = np.array([keys // 20_000, keys // 200 % 100, keys // 2 % 100, keys % 2], np.int64)

    def describe_date(k: int) -> tuple[str, object]:
        return describe(int((codes == k).argmax()))

    days = _resolve_order(dates, describe_date, dayfirst, notes)
    clock = days.astype("datetime64[us]").view(np.int64)[codes] + SECOND * seconds.astype(np.int64)
    offsets = np.full(len(clock), np.nan)
    for code, zone in enumerate(stamps.zones):
        rows = stamps.zone_codes == code
        if zone and rows.any():
            offsets[rows] = _offsets(zone, clock[rows], describe(int(rows.argmax())))
    return Times(clock, offsets)


def _offsets(zone: str, clock: Array, example: tuple[str, object]) -> Array | float:
    if zone == "UTC":
        return 0.0
    try:
        if zone[0] not in "+-":
            return offsets_in(check_zone(zone) or zone, clock)
        seconds = pd.Timedelta(hours=int(zone[1:3]), minutes=int(zone[4:])).total_seconds()
        if seconds <= 18 * 3600:
            return float(zone[0] + "1") * SECOND * seconds
    except ValueError:
        pass
    place, cell = example
    raise ReadError(f"{place}: {quote(cell)} has an unknown time zone. Correct it.")


def _resolve_order(
    dates: Array, describe: Describe, dayfirst: bool | None, notes: list[Note]
) -> Array:
    year, first, second, open_order = dates
    readings = {
        False: _days(year, first, second),
        True: _days(year, np.where(open_order, second, first), np.where(open_order, first, second)),
    }
    errors = {order: np.isnat(days).sum() for order, days in readings.items()}
    order = errors[True] < errors[False] if dayfirst is None else dayfirst
    days = readings[order]

    if dayfirst is None and (open_order & (year < 100)).all():
        year_first = _days(first, second, year)
        spans = [np.ptp(readings[k]) for k in readings if not errors[k]]
        if not np.isnat(year_first).any() and all(np.ptp(year_first) < span for span in spans):
            notes.append(Note(f"read {quote(describe(0)[1])} as year, month, day", loud=True))
            return year_first
    if np.isnat(days).any():
        place, cell = describe(int(np.isnat(days).argmax()))
        reading = f" with the {'day' if order else 'month'} first" if open_order.any() else ""
        hint = ", or check --dayfirst" if open_order.any() else ""
        raise ReadError(f"{place}: {quote(cell)} is not a date{reading}. Correct it{hint}.")
    differs = readings[True] != readings[False]
    if dayfirst is None and not errors[not order] and differs.any():
        place, cell = describe(int(differs.argmax()))
        raise ReadError(
            f"no date shows whether the day or the month comes first ({place}: {quote(cell)}). "
            "Pass --dayfirst or --no-dayfirst (in Python, dayfirst=True or False)."
        )
    return days
