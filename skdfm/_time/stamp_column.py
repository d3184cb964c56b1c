"""The one parser of written dates, for a file's cells and for a table's row labels alike.

It gives every reading that a column allows. Which to take, and what to say, is the caller's.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY, HOUR, MINUTE, SECOND, ticks_of
from skdfm._time.stamps import DateOrder, Stamp, as_float, read_stamp, read_time, serial_seconds
from skdfm._time.zones import check_zone, offsets_in
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_NO_DATE = Stamp(0, 0, 0)
_EPOCH = Stamp(1970, 1, 1)
#: From this many cells on, pandas' parser is quicker than ours at ISO dates.
_MANY = 100
_ISO_CLOCK = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?", re.ASCII)
_ISO_ZONE = re.compile(r"|Z|[+-]\d\d:\d\d", re.ASCII)
_LARGEST_OFFSET = 18 * HOUR


class UnknownZoneError(ValueError):
    """The cell in `row` names a time zone that does not exist."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


@dataclass(frozen=True)
class StampColumn:
    """Each cell's `Stamp`, as arrays."""

    is_date: Array
    #: The date's parts as one number, from `_date_key`, so that each date is worked out once.
    date_keys: Array
    #: From that date's midnight. A cell that was read whole counts from 1970-01-01.
    ticks: Array
    #: Each cell's position in `zones`.
    zone_codes: Array
    zones: list[str]

    @classmethod
    def of(cls, stamps: Sequence[Stamp | None]) -> StampColumn:
        """Some stamps as arrays. None stands for a cell that is no date."""
        filled = [stamp or _NO_DATE for stamp in stamps]
        zone_codes, zones = _factorize([stamp.zone for stamp in filled])
        return cls(
            is_date=np.fromiter(map(bool, stamps), bool),
            date_keys=np.fromiter(map(_date_key, filled), np.int64),
            ticks=np.array([stamp.ticks for stamp in filled], np.int64),
            zone_codes=zone_codes,
            zones=zones,
        )

    def __getitem__(self, rows: Array | list[int]) -> StampColumn:
        rows = np.asarray(rows, dtype=np.int64)
        return StampColumn(
            is_date=self.is_date[rows],
            date_keys=self.date_keys[rows],
            ticks=self.ticks[rows],
            zone_codes=self.zone_codes[rows],
            zones=self.zones,
        )

    def __add__(self, other: StampColumn) -> StampColumn:
        return StampColumn(
            is_date=np.concatenate([self.is_date, other.is_date]),
            date_keys=np.concatenate([self.date_keys, other.date_keys]),
            ticks=np.concatenate([self.ticks, other.ticks]),
            zone_codes=np.concatenate([self.zone_codes, other.zone_codes + len(self.zones)]),
            zones=self.zones + other.zones,
        )

    @property
    def has_open_order(self) -> bool:
        """Whether any cell, such as 01/02/2024, may have the day or the month first."""
        return bool((self.date_keys % 2).any())

    def under(self, header: str) -> StampColumn:
        """These dates, in UTC where they have no zone and their header says so."""
        if {"utc", "gmt"}.isdisjoint(simplify(header).split()) or re.search(r"[+-]\d", header):
            return self
        return replace(self, zones=[zone or "UTC" for zone in self.zones])

    def at_times(self, cells: list[Any]) -> StampColumn | None:
        """These dates at the times of another column; None unless all its cells are times."""
        codes, distinct = _factorize(cells)
        times = list(filter(None, map(read_time, distinct)))
        if len(times) < len(distinct):
            return None
        midnights = self.ticks - self.ticks % DAY
        times_of_day = np.array([ticks for ticks, _ in times], np.int64)
        zone_codes, zones = _factorize([zone for _, zone in times])
        ticks = midnights + times_of_day[codes]
        return replace(self, ticks=ticks, zone_codes=zone_codes[codes], zones=zones)

    def readings(self) -> dict[DateOrder, Array]:
        """The times on the clock in each order, as datetime64, and NaT for what is then no date.

        The year is put first only where that is the likeliest: all its dates are real, and they
        lie closer together than in any other order.
        """
        codes, keys = pd.factorize(self.date_keys)
        rest, is_open = np.divmod(keys, 2)
        rest, second = np.divmod(rest, 100)
        year, first = np.divmod(rest, 100)
        month_first = _days(year, first, second)
        day_first = month_first
        if is_open.any():
            day_first = np.where(is_open, _days(year, second, first), month_first)
        days = {DateOrder.MONTH_FIRST: month_first, DateOrder.DAY_FIRST: day_first}
        if len(keys) > 0 and is_open.all() and (year < 100).all():
            year_first = _days(first, second, year)
            if _span(year_first) < min(_span(month_first), _span(day_first)):
                days[DateOrder.YEAR_FIRST] = year_first

        times_of_day = self.ticks.view("timedelta64[us]")
        clocks = {}
        for order, its_days in days.items():
            clocks[order] = its_days.astype("datetime64[us]")[codes] + times_of_day
        return clocks

    def offsets(self, clock: Array) -> Array:
        """How far each of its times, in ticks, is ahead of UTC. NaN where a cell has no zone."""
        offsets = np.full(len(clock), np.nan)
        for code, zone in enumerate(self.zones):
            if not zone:
                continue
            rows = self.zone_codes == code
            if not rows.any():
                continue
            try:
                offsets[rows] = _offsets_of(zone, clock[rows])
            except ValueError:
                raise UnknownZoneError(int(rows.argmax())) from None
        return offsets


def read_written(
    cells: list[Any], read_cell: Callable[[Any], Stamp | None] = read_stamp
) -> StampColumn:
    """Read dates that are written out. `read_cell` may be `read_stamp` with a memory."""
    stamps = _read_iso(cells)
    others = np.flatnonzero(~stamps.is_date)
    codes, distinct = _factorize([cells[i] for i in others.tolist()])
    rest = StampColumn.of(list(map(read_cell, distinct)))
    places = np.arange(len(cells))
    places[others] = len(cells) + codes
    return (stamps + rest)[places]


def _read_iso(cells: list[Any]) -> StampColumn:
    """Read at once the many cells that have the ISO layout of the middle one, and no others."""
    model = ""
    if len(cells) >= _MANY:
        model = str(cells[len(cells) // 2])
    clock = _ISO_CLOCK.match(model)
    if clock is None or not _ISO_ZONE.fullmatch(model, clock.end()):
        return StampColumn.of([None])[np.zeros(len(cells), np.int64)]

    texts = list(map(str, cells))
    is_iso = np.fromiter(map(len, texts), np.int64) == len(model)
    zone_codes = np.zeros(len(cells), np.int64)
    zones = [""]
    n_characters = clock.end()
    if n_characters < len(model):  # pandas would convert them to one zone, and slowly
        zone_codes, zones = _factorize([text[n_characters:] for text in texts])
        is_iso &= np.array(list(map(_ISO_ZONE.fullmatch, zones)), bool)[zone_codes]
        is_iso &= ":" in clock[0]  # a bare date has no zone
        zones = [zone.replace("Z", "UTC") for zone in zones]
        texts = [text[:n_characters] for text in texts]

    layout = "%Y-%m-%d" + _time_layout(clock[0])
    times = pd.to_datetime(np.array(texts, object), format=layout, errors="coerce", cache=False)
    is_iso &= times >= "1700"  # and so not NaT, nor a year of two digits
    return _read_whole(is_iso, ticks_of(times), zone_codes, zones)


def _time_layout(example: str) -> str:
    """The format of what follows the date in an ISO time."""
    if ":" not in example:
        return ""
    layout = example[10] + "%H:%M"
    if example.count(":") == 2:
        layout += ":%S"
    if "." in example:
        layout += ".%f"
    return layout


def read_serials(cells: list[Any]) -> StampColumn:
    """Read a spreadsheet's day numbers, which are local, or Unix times, which are in UTC."""
    numbers = pd.to_numeric(np.array(cells, dtype=object), errors="coerce").astype(np.float64)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        numbers[i] = as_float(cells[i])
    seconds, is_unix = serial_seconds(numbers)
    ticks = SECOND * np.nan_to_num(seconds).astype(np.int64)
    return _read_whole(~np.isnan(seconds), ticks, is_unix.astype(np.int64), ["", "UTC"])


def _read_whole(is_date: Array, ticks: Array, zone_codes: Array, zones: list[str]) -> StampColumn:
    """Cells whose times are known already, as ticks since 1970."""
    date_keys = np.full(len(ticks), _date_key(_EPOCH))
    return StampColumn(is_date, date_keys, np.where(is_date, ticks, 0), zone_codes, zones)


def _factorize(cells: Sequence[Any]) -> tuple[Array, list[Any]]:
    codes, distinct = pd.factorize(np.array(cells, dtype=object), use_na_sentinel=False)
    return codes, distinct.tolist()


def _date_key(stamp: Stamp) -> int:
    return ((stamp.year * 100 + stamp.first) * 100 + stamp.second) * 2 + stamp.open_order


def _days(year: Array, month: Array, day: Array) -> Array:
    """The dates, NaT where there is no such date."""
    century = np.where(year < 69, 2000, 1900)
    year = np.where(year < 100, century + year, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(is_real, days, np.datetime64("NaT", "D"))


def _span(days: Array) -> float:
    """The days from the first to the last; infinite if any is no date."""
    if np.isnat(days).any():
        return np.inf
    return float(np.ptp(days.view(np.int64)))


def _offsets_of(zone: str, clock: Array) -> Array | int:
    if zone == "UTC":
        return 0
    if zone[0] not in "+-":
        check_zone(zone)
        return offsets_in(zone, clock)
    size = HOUR * int(zone[1:3]) + MINUTE * int(zone[4:])
    if size > _LARGEST_OFFSET:
        raise ValueError(zone)
    if zone[0] == "-":
        return -size
    return size
