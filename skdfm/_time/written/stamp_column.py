"""The one parser of a column of dates: a file's cells, a table's row labels, or some events.

It gives every reading that the column allows. Which to take, and what to say, is the caller's.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import HOUR
from skdfm._time.written.stamps import Stamp, read_stamp, read_time
from skdfm._time.zones import Times, check_zone, offsets_in
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_ISO = re.compile(
    r"(?P<clock>\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?)(?P<zone>Z|[+-]\d\d:\d\d)?"
)
_ISO_FIELDS = ("%Y", "%m", "%d", "%H", "%M", "%S", "%f")
#: A date outside these years is a slip.
_FIRST_YEAR = np.datetime64("1701", "us")
_AFTER_LAST_YEAR = np.datetime64("2200", "us")
_LARGEST_OFFSET = 18 * HOUR


class DateOrder(Enum):
    """How to read a date such as 01/02/03. The value is the position in a stamp's `days`."""

    MONTH_FIRST = 0
    DAY_FIRST = 1
    YEAR_FIRST = 2


class BadDateError(ValueError):
    """The cell in `row` is no real date in the order that fits best, or has no real zone."""

    def __init__(self, row: int, order: DateOrder) -> None:
        super().__init__(row, order)
        self.row = row
        self.order = order


@dataclass(frozen=True)
class StampColumn:
    """Some cells' dates and times."""

    #: Whether a cell is written as a date. It may still be none, as 2024-02-30 is.
    is_date: Array
    #: The times on the clock in each `DateOrder`, (n_cells, 3). NaT where that gives no date.
    clocks: Array
    #: As a `Stamp` has them.
    zones: Array

    @classmethod
    def of(cls, stamps: Sequence[Stamp | None]) -> StampColumn:
        """Parse some stamps. None stands for a cell that is no date."""
        filled = [stamp or Stamp(("", "", "")) for stamp in stamps]
        texts = np.array([day for stamp in filled for day in stamp.days], dtype=object)
        days = _parse(texts, "%Y-%m-%d")
        times_of_day, zones = _times_and_zones(filled)
        clocks = days.reshape(-1, len(DateOrder)) + times_of_day
        return cls(np.fromiter(map(bool, stamps), bool), clocks, zones)

    @classmethod
    def of_clock(cls, clock: Array, offsets: Array) -> StampColumn:
        """Times as datetime64, which can be read in only one way."""
        no_date = np.full_like(clock, "NaT")
        return cls(~np.isnat(clock), np.column_stack([clock, clock, no_date]), offsets)

    def __getitem__(self, rows: Array | list[int]) -> StampColumn:
        return StampColumn(self.is_date[rows], self.clocks[rows], self.zones[rows])

    def __add__(self, other: StampColumn) -> StampColumn:
        return StampColumn(
            np.concatenate([self.is_date, other.is_date]),
            np.concatenate([self.clocks, other.clocks]),
            np.concatenate([self.zones, other.zones]),
        )

    def put(self, rows: Array | list[int], others: StampColumn) -> StampColumn:
        """These stamps, with others in the place of some rows."""
        places = np.arange(len(self.is_date))
        places[rows] = len(places) + np.arange(len(rows))
        return (self + others)[places]

    @property
    def has_open_order(self) -> bool:
        """Whether it matters if the day or the month comes first."""
        month_first, day_first, _ = self.clocks.view(np.int64).T
        return not np.array_equal(month_first, day_first)

    def under(self, header: str) -> StampColumn:
        """These dates, in UTC where they have no zone and their header says so."""
        if {"utc", "gmt"}.isdisjoint(simplify(header).split()) or re.search(r"[+-]\d", header):
            return self
        return replace(self, zones=np.where(pd.isna(self.zones), 0.0, self.zones))

    def at_times(self, cells: list[Any]) -> StampColumn | None:
        """These dates at the times of another column; None unless all its cells are times."""
        codes, distinct = _factorize(cells)
        times = list(filter(None, map(read_time, distinct)))
        if len(times) < len(distinct):
            return None
        times_of_day, zones = _times_and_zones(times)
        midnights = self.clocks.astype("datetime64[D]")
        return StampColumn(self.is_date, midnights + times_of_day[codes], zones[codes])

    def readings(self, orders: Sequence[DateOrder] = tuple(DateOrder)) -> dict[DateOrder, Times]:
        """The times in each order in which every cell is a date, unless an earlier gave the same.

        The year is put first only where the dates then lie closer together than in another order.
        """
        is_bad = ~((self.clocks >= _FIRST_YEAR) & (self.clocks < _AFTER_LAST_YEAR))
        found: dict[DateOrder, Times] = {}
        for order in orders:
            if is_bad[:, order.value].any():
                continue
            clock = self.clocks[:, order.value].view(np.int64)
            earlier = [times.clock for times in found.values()]
            if any(np.array_equal(clock, other) for other in earlier):
                continue
            is_closest = all(np.ptp(clock) < np.ptp(other) for other in earlier)
            if order is DateOrder.YEAR_FIRST and not is_closest:
                continue
            found[order] = Times(clock.copy(), self._offsets(clock, order))
        if not found:
            nearest = min(orders, key=lambda order: is_bad[:, order.value].sum())
            raise BadDateError(int(is_bad[:, nearest.value].argmax()), nearest)
        return found

    def _offsets(self, clock: Array, order: DateOrder) -> Array:
        codes, zones = pd.factorize(self.zones)  # the code of NaN is -1
        offsets = np.full(len(clock), np.nan)
        for code, zone in enumerate(zones):
            rows = codes == code
            try:
                offsets[rows] = _offsets_of(zone, clock[rows])
            except ValueError:
                raise BadDateError(int(rows.argmax()), order) from None
        return offsets


def _offsets_of(zone: str | float, clock: Array) -> Array | float:
    if isinstance(zone, str):
        check_zone(zone)
        return offsets_in(zone, clock)
    if abs(zone) > _LARGEST_OFFSET:
        raise ValueError(zone)
    return zone


def _times_and_zones(stamps: list[Stamp]) -> tuple[Array, Array]:
    times_of_day = np.array([stamp.ticks for stamp in stamps], "timedelta64[us]")
    zones = [stamp.zone for stamp in stamps]
    has_names = any(isinstance(zone, str) for zone in zones)
    return times_of_day[:, None], np.array(zones, object if has_names else np.float64)


def _parse(texts: Array, layout: str) -> Array:
    times = pd.to_datetime(texts, format=layout, errors="coerce", cache=False)
    return times.to_numpy().astype("datetime64[us]")


def _factorize(cells: Sequence[Any]) -> tuple[Array, list[Any]]:
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object), use_na_sentinel=False)
    return codes, distinct.tolist()


def read_written(cells: list[Any]) -> StampColumn:
    """Read dates that are written out. If the middle one is ISO, pandas reads all that are so."""
    model = _ISO.fullmatch(str(cells[len(cells) // 2])) if cells else None
    if model is None:
        return _read_each(cells)
    fields = iter(_ISO_FIELDS)
    layout = re.sub(r"\d+", lambda _: next(fields), model["clock"])
    if model["zone"]:
        # Split off, since pandas would give either the time on the clock or the instant.
        width = model.end("clock")
        written = list(map(str, cells))
        suffixes = map(itemgetter(slice(width, None)), written)
        offsets = np.fromiter(map(_iso_offset, suffixes), np.float64)
        texts = np.fromiter(map(itemgetter(slice(width)), written), object)
        texts[np.isnan(offsets)] = ""
    else:
        offsets = np.full(len(cells), np.nan)
        texts = np.array(cells, dtype=object)
        texts[(texts == "now") | (texts == "today")] = ""  # which pandas would take at their word
    stamps = StampColumn.of_clock(_parse(texts, layout), offsets)

    others = [row for row in np.flatnonzero(~stamps.is_date).tolist() if read_stamp(cells[row])]
    if not others:
        return stamps
    return stamps.put(others, _read_each([cells[row] for row in others]))


@lru_cache
def _iso_offset(suffix: str) -> str | float:
    time = re.fullmatch(r"Z|[+-]\d\d:\d\d", suffix) and read_time(f"00:00{suffix}")
    return time.zone if time else math.nan


def _read_each(cells: list[Any]) -> StampColumn:
    codes, distinct = _factorize(cells)
    return StampColumn.of(list(map(read_stamp, distinct)))[codes]
