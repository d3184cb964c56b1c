"""A chain's columns of times, and when its quotes were taken."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.clock import SECOND
from skdfm._time.written.stamp_column import StampColumn, read_written
from skdfm._time.written.stamps import Stamp, read_stamp
from skdfm._time.written.words import is_date_title
from skdfm.io._cells.dates import read_serial_cells
from skdfm.io._cells.numbers import is_missing
from skdfm.io._chain.header import Header, field_of
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid

#: What joins a date to its time, in the languages whose months are known.
_AT = re.compile(r" (?:at|@|um|à|a las?|alle(?: ore)?|às|om|o|kl\.?)(?= \d\d?:)")
_CLOCK = re.compile(r"\d:\d\d")


@dataclass(frozen=True)
class TimeCells:
    """Dates that are read but not resolved, and where each stands."""

    stamps: StampColumn
    cells: list[Cell]
    grid: Grid
    rows: list[int]

    def __getitem__(self, kept: list[int]) -> TimeCells:
        cells = [self.cells[k] for k in kept]
        return TimeCells(self.stamps[kept], cells, self.grid, [self.rows[k] for k in kept])

    def __add__(self, other: TimeCells) -> TimeCells:
        stamps = self.stamps + other.stamps
        return TimeCells(stamps, self.cells + other.cells, self.grid, self.rows + other.rows)

    def describe(self, k: int) -> tuple[str, object]:
        """An entry's place and its cell, for a message."""
        return self.grid.place(self.rows[k]), self.cells[k]


def read_time_cells(grid: Grid, header: Header, j: int, rows: list[int]) -> TimeCells:
    """A column's dates: written out, or else as serial numbers."""
    cells = grid.column(j, rows)
    stamps = read_written(cells)
    if 2 * stamps.is_date.sum() < len(cells):
        serials = read_serial_cells(cells, grid.counts_from_1904)
        if serials.is_date.sum() > stamps.is_date.sum():
            stamps = serials
    return TimeCells(stamps.under(header.titles[j]), cells, grid, rows)


def find_quote_time(grid: Grid, header: Header, rows: list[int]) -> TimeCells:
    """The times in the likeliest column of dates, or else the one in the title, or else none."""
    for j in header.time_columns:
        found = read_time_cells(grid, header, j, rows)
        if not found.stamps.is_date.any():
            continue
        for k in np.flatnonzero(~found.stamps.is_date).tolist():
            if not is_missing(found.cells[k]):
                place, cell = found.describe(k)
                raise ReadError(
                    f"{place}: {quote(cell)} is not a date. Correct that row, or pass --asof and "
                    "switch that column off with --columns quote_time=none."
                )
        found = found[np.flatnonzero(found.stamps.is_date).tolist()]
        for k in header.time_columns:  # the time of day may have a column of its own
            with_hours = found.stamps.at_times(grid.column(k, found.rows))
            if with_hours is not None:
                return TimeCells(with_hours, found.cells, grid, found.rows)
        return found

    for i in range(header.row):
        in_title = _read_title(grid.labels(i))
        if in_title is not None:
            stamp, text = in_title
            if pd.notna(stamp.zone) and stamp.ticks < SECOND:
                stamp = stamp._replace(ticks=SECOND)  # saved at midnight, which is no bare date
            return TimeCells(StampColumn.of([stamp]), [text], grid, [i])
    return TimeCells(StampColumn.of([]), [], grid, [])


def _read_title(cells: list[str]) -> tuple[Stamp, str] | None:
    """The time in a title line. Without quotation marks, its commas have cut it in pieces."""
    for first, cell in enumerate(cells):
        if first > 0 and field_of(cells[first - 1]) == "expiration":
            continue
        label, colon, rest = cell.partition(":")
        if colon and (is_date_title(label) or field_of(label) == "quote_time"):
            cell = rest
        for n_more in (3, 2, 1, 0):
            pieces = [cell.strip(), *cells[first + 1 : first + 1 + n_more]]
            text = ", ".join(filter(None, pieces))
            stamp = read_stamp(_AT.sub("", text))
            # A date without the time that follows it would be hours off.
            is_whole = _CLOCK.search(text) or not _CLOCK.search(" ".join(cells[first:]))
            if stamp is not None and is_whole:
                return stamp, text
    return None
