"""A file's cells, before anything is known about their meaning."""

from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.written.stamp_column import StampColumn, read_written
from skdfm.utils._typing import Array

#: Text, or a number that a workbook, a frame or JSON stored as one.
Cell = Any

#: Titles and disclaimers come before a header, but never so many lines of them.
HEADER_ROWS = 50
#: The size of a sample of rows, and of one of long rows.
SAMPLE_ROWS = 20
FEW_ROWS = 6

#: A wider table is sampled by `FEW_ROWS`.
_MANY_COLUMNS = 100
#: A wider one is sampled by fewer rows still.
_VERY_MANY_COLUMNS = 20_000


def as_cell(value: Any) -> Cell:
    """A stored value as a float or as text."""
    if type(value) in (str, float):  # most, and far quicker
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    is_real = isinstance(value, Number) and not isinstance(value, bool | complex)
    if is_real:
        return float(value)
    return str(value)


def text_of(cell: Cell) -> str:
    """A cell as a label."""
    if not isinstance(cell, float):
        return str(cell).strip()
    if np.isnan(cell):
        return ""
    return f"{cell:.15g}"


def cell_at(row: Sequence[Cell], j: int) -> Cell:
    """One of a row's cells; blank where the row is too short."""
    if j < len(row):
        return row[j]
    return ""


def without_column(row: Sequence[Cell], j: int) -> list[Cell]:
    """A row's other cells."""
    return [*row[:j], *row[j + 1 :]]


class Grid:
    """Rows of cells, which may differ in length."""

    separator: str | None = None
    #: Whether day numbers count from 1904, as in workbooks from older Macs, and not from 1900.
    counts_from_1904 = False
    sheet_name = ""
    #: A workbook's other sheets that have numbers, or the numbers beside a JSON table.
    other_sheets: Sequence["Grid"] = ()

    def __init__(
        self, rows: list[Any], numbers: Sequence[int] | None = None, unit: str = "row"
    ) -> None:
        self._rows = rows
        self._numbers = numbers
        self._unit = unit

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, i: int) -> Sequence[Cell]:
        """One row's cells."""
        return self._rows[i]

    def labels(self, i: int) -> list[str]:
        """One row's cells as text, each on one line."""
        return [text_of(cell).replace("\n", " ") for cell in self.row(i)]

    def relabel(self, i: int, labels: list[str]) -> None:
        """Replace a header row."""
        self._rows[i] = labels

    def widths(self, rows: Sequence[int]) -> Array:
        """The number of cells in each of some rows."""
        return np.fromiter(map(len, map(self.row, rows)), np.int64)

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        """One column's cells in `rows`; blank where a row is too short."""
        return [cell_at(self.row(i), j) for i in rows]

    def place(self, i: int) -> str:
        """Where a row is, for a message."""
        if self._numbers is None:
            return f"{self._unit} {i + 1}"
        return f"{self._unit} {self._numbers[i]}"

    def sample(self) -> list[int]:
        """The first rows, and others from all over. Fewer of a wide table."""
        rows = sample_rows(len(self))
        width = self.widths(rows).max(initial=0)
        if width > _VERY_MANY_COLUMNS:
            return sample_rows(len(self), 4)
        if width > _MANY_COLUMNS:
            return sample_rows(len(self), FEW_ROWS)
        return rows

    def derive(self, rows: list[Any], turned: bool = False) -> "Grid":
        """A grid of some of this one's columns, or of its columns as rows."""
        if turned:
            grid = Grid(rows, unit="column")
        else:
            grid = Grid(rows, self._numbers, self._unit)
        grid.separator = self.separator
        grid.counts_from_1904 = self.counts_from_1904
        return grid

    def written_dates(self, j: int) -> StampColumn:
        """The dates that a whole column has written out."""
        return read_written(self.column(j, range(len(self))))

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        """Whether these columns may have text with a decimal comma, or with marks of thousands."""
        return True

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        """The values of a block of plain numbers, quickly; None if it is anything else."""
        if decimal != ".":
            return None
        cells = (row[j] for row in map(self.row, rows) for j in columns)
        try:
            values = np.fromiter((np.nan if cell == "" else float(cell) for cell in cells), float)
        except (IndexError, ValueError):
            return None
        return values.reshape(len(rows), len(columns))


def sample_rows(n: int, size: int = SAMPLE_ROWS) -> list[int]:
    """The first `size` of `n` positions, and as many spread over all."""
    if n <= size:
        return list(range(n))
    return sorted({*range(size), *np.linspace(0, n - 1, size).astype(int).tolist()})
