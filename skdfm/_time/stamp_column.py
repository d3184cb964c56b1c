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

from skdfm._time.clock import DAY, HOUR, MINUTE, SECOND
from skdfm._time.iso_block import read_iso_block
from skdfm._time.stamps import DateOrder, Stamp, as_float, read_stamp, read_time, serial_seconds
from skdfm._time.zones import check_zone, offsets_in
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_NO_DATE = Stamp(0, 0, 0)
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
    #: From that date's midnight. A serial date counts from 1970-01-01.
    ticks: Array
    #: Each cell's position in `zones`.
    zone_codes: Array
    zones: list[str]

    @classmethod
    def of(cls, stamps: Sequence[Stamp | None]) -> StampColumn:
        """Some stamps as arrays. None stands for a cell that is no date."""
        filled = [stamp or _NO_DATE for stamp in stamps]
        keys = [
            _date_key(stamp.year, stamp.first, stamp.second, stamp.open_order) for stamp in filled
        ]
        zone_codes, zones = _factorize([stamp.zone for stamp in filled])
        return cls(
            is_date=np.fromiter(map(bool, stamps), bool),
            date_keys=np.array(keys, np.int64),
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
        return bool((self.date_keys & 1).any())  # a key's last bit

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

        def times_on(days: Array) -> Array:
            return days.astype("datetime64[us]")[codes] + self.ticks.view("timedelta64[us]")

        times = dict.fromkeys([DateOrder.MONTH_FIRST, DateOrder.DAY_FIRST], times_on(month_first))
        if not is_open.any():
            return times
        day_first = np.where(is_open, _days(year, second, first), month_first)
        times[DateOrder.DAY_FIRST] = times_on(day_first)
        if is_open.all() and (year < 100).all():
            year_first = _days(first, second, year)
            if _span(year_first) < min(_span(month_first), _span(day_first)):
                times[DateOrder.YEAR_FIRST] = times_on(year_first)
        return times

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
    block = read_iso_block(cells)
    if block is None:
        return _read_each(cells, read_cell)
    date_keys = _date_key(block.year, block.month, block.day, is_open=False).astype(np.int64)
    stamps = StampColumn(block.is_iso, date_keys, block.ticks, block.zone_codes, block.zones)

    others = np.flatnonzero(~block.is_iso)
    rest = _read_each([cells[i] for i in others.tolist()], read_cell)
    stamps.is_date[others] = rest.is_date
    stamps.date_keys[others] = rest.date_keys
    stamps.ticks[others] = rest.ticks
    stamps.zone_codes[others] = rest.zone_codes + len(stamps.zones)
    return replace(stamps, zones=stamps.zones + rest.zones)


def _read_each(cells: list[Any], read_cell: Callable[[Any], Stamp | None]) -> StampColumn:
    codes, distinct = _factorize(cells)
    return StampColumn.of(list(map(read_cell, distinct)))[codes]


def read_serials(cells: list[Any]) -> StampColumn:
    """Read a spreadsheet's day numbers, which are local, or Unix times, which are in UTC."""
    numbers = pd.to_numeric(np.array(cells, dtype=object), errors="coerce").astype(np.float64)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        numbers[i] = as_float(cells[i])
    seconds, is_unix = serial_seconds(numbers)
    ticks = SECOND * np.nan_to_num(seconds).astype(np.int64)
    date_keys = np.full(len(cells), _date_key(1970, 1, 1, is_open=False))
    return StampColumn(~np.isnan(seconds), date_keys, ticks, is_unix.astype(np.int64), ["", "UTC"])


def _factorize(cells: Sequence[Any]) -> tuple[Array, list[Any]]:
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    return codes, distinct.tolist()


def _date_key(year: Any, first: Any, second: Any, is_open: bool) -> Any:
    """A date's parts, or arrays of them, as one number."""
    return ((year * 100 + first) * 100 + second) * 2 + is_open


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
