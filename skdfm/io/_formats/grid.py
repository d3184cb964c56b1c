"""A file's cells, before anything is known about their meaning."""

import csv
import io
from array import array
from collections.abc import Sequence
from contextlib import suppress
from itertools import repeat, zip_longest
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.stamps import read_stamp
from skdfm._time.words import is_date_title
from skdfm.io._cells.symbols import read_symbol
from skdfm.io._cells.words import MISSING
from skdfm.io._errors import ReadError
from skdfm.io._formats.limits import MAX_COLUMNS, MAX_ROWS, require_within
from skdfm.utils._typing import Array

#: Text, or a number that a workbook, a frame or JSON stored as one.
Cell = Any

#: Titles and disclaimers come before a header, but never so many lines of them.
HEADER_ROWS = 50
#: The size of a sample of rows, and of one of long rows.
SAMPLE_ROWS = 20
FEW_ROWS = 6

#: A block of so many cells goes to pandas' parser, which is quicker but may miss the last bit.
_LARGE = 50_000
#: pandas' parser spends much on each column, so a wider table is quicker without it.
_WIDE = 20_000
_MOST_CACHED_LINES = 100_000
_SEPARATORS = "\t;|,"


def as_cell(value: Any) -> Cell:
    """A stored value as a float or as text."""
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
        """One row's cells as text."""
        return list(map(text_of, self.row(i)))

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
        if width > _WIDE:
            return sample_rows(len(self), 4)
        if width > 100:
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

    def open_quotes(self) -> list[int]:
        """The rows that have an odd number of quotation marks."""
        return []

    def join_broken_rows(self) -> None:
        """Make one row of the lines that a cell in quotation marks spans."""

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        """Whether these columns may have text with a decimal comma, or with marks of thousands."""
        return True

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        """The values of a block of plain numbers, quickly; None if it is anything else."""
        if decimal != ".":
            return None
        values = array("d")
        try:
            for row in map(self.row, rows):
                for j in columns:
                    if row[j] == "":
                        values.append(np.nan)
                    else:
                        values.append(float(row[j]))
        except (IndexError, ValueError):
            return None
        return np.asarray(values).reshape(len(rows), len(columns))


class TextGrid(Grid):
    """Lines that are split only when asked, so that a large file can go to pandas' parser."""

    def __init__(self, lines: list[str], separator: str, has_quotes: bool) -> None:
        super().__init__(lines, unit="line")
        self.separator = separator
        self._has_quotes = has_quotes
        self._split: dict[int, list[str]] = {}

    def with_each_separator(self) -> list["TextGrid"]:
        """The same lines, split in each way. Without dates, only their reader can tell the best."""
        return [TextGrid(self._rows, mark, self._has_quotes) for mark in _SEPARATORS + " "]

    def _lines(self, rows: Sequence[int]) -> list[str]:
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            return self._rows[rows[0] : rows[-1] + 1]
        return [self._rows[i] for i in rows]

    def row(self, i: int) -> Sequence[Cell]:
        if i in self._split:
            return self._split[i]
        cells = split_line(self._rows[i], str(self.separator))
        if len(self._split) < _MOST_CACHED_LINES:
            self._split[i] = cells
        return cells

    def relabel(self, i: int, labels: list[str]) -> None:
        self._split[i] = labels

    def widths(self, rows: Sequence[int]) -> Array:
        if self.separator == " ":
            return super().widths(rows)
        lines = self._lines(rows)
        widths = np.fromiter(map(str.count, lines, repeat(str(self.separator))), np.int64) + 1
        for k in self._with_quotes(lines):
            widths[k] = len(self.row(rows[k]))
        return widths

    def _with_quotes(self, lines: list[str]) -> list[int]:
        if not self._has_quotes:
            return []
        return [k for k, line in enumerate(lines) if '"' in line]

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        if self.separator == " ":
            return super().column(j, rows)
        lines = self._lines(rows)
        separator = str(self.separator)
        if j == 0:
            cells = [line.partition(separator)[0] for line in lines]
        else:
            cells = [cell_at(line.split(separator, j + 1), j) for line in lines]
        for k in self._with_quotes(lines):
            cells[k] = cell_at(self.row(rows[k]), j)
        return cells

    def open_quotes(self) -> list[int]:
        return [i for i in self._with_quotes(self._rows) if self._rows[i].count('"') % 2]

    def join_broken_rows(self) -> None:
        ends = self.open_quotes()
        for opens, closes in zip_longest(ends[::2], ends[1::2]):
            lines = self._rows[opens : (closes or opens) + 1]
            # Two stray marks would swallow the rows between them.
            if closes is None or sum(map(self._has_two_dates, lines)) > 1:
                raise ReadError(f"{self.place(opens)}: a quotation mark is not closed. Remove it.")
            self._rows[opens : closes + 1] = ["\n".join(lines)] + [""] * (closes - opens)
            self._split.clear()

    def _has_two_dates(self, line: str) -> bool:
        cells = line.replace('"', "").split(self.separator)
        return sum(read_stamp(cell) is not None for cell in cells) >= 2

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        return self.separator != "," or self._has_quotes

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        suits_pandas = len(rows) * len(columns) >= _LARGE and len(columns) <= _WIDE
        if self.separator in (" ", decimal):
            return super().plain_numbers(rows, columns, decimal)
        if not suits_pandas:
            if decimal == "." and not self._has_quotes:
                # Far quicker than a loop, and as exact. It takes no blank cell.
                with suppress(ValueError):
                    lines = self._lines(rows)
                    return np.loadtxt(
                        lines, delimiter=self.separator, usecols=columns, comments=None, ndmin=2
                    )
            return super().plain_numbers(rows, columns, decimal)
        try:
            table = pd.read_csv(
                io.BytesIO("\n".join(self._lines(rows)).encode()),
                sep=self.separator,
                header=None,
                usecols=columns,
                dtype=np.float64,
                decimal=decimal,
                keep_default_na=False,
                na_values=[*MISSING, *map(str.upper, MISSING), "NaN"],
            )
        except ValueError:
            return None
        if len(table) != len(rows):
            return None
        if list(table) != columns:
            table = table[columns]
        return table.to_numpy()


def sample_rows(n: int, size: int = SAMPLE_ROWS) -> list[int]:
    """The first `size` of `n` positions, and as many spread over all."""
    if n <= size:
        return list(range(n))
    return sorted({*range(size), *np.linspace(0, n - 1, size).astype(int).tolist()})


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells. A quote never runs on to the next line, where it could swallow rows."""
    if '"' not in line:
        if separator == " ":
            return line.split()
        return line.split(separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        # A spreadsheet that took the file for one column saves each whole line in quotes.
        if len(cells) == 1 and separator in cells[0] and line.endswith('"'):
            return next(csv.reader(cells, delimiter=separator))
    except csv.Error as error:
        raise ReadError(f"a line is not delimited text ({error}). Check the file.") from None
    return cells


def split_text(text: str) -> TextGrid:
    """Choose the separator that lays bare the most dates or contract symbols."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    require_within(text.count("\n"), MAX_ROWS, "rows")
    lines = text.split("\n")
    if len(text) > MAX_COLUMNS:
        _require_few_columns(lines)
    sample_size = SAMPLE_ROWS
    if len(text) >= 500 * len(lines):
        sample_size = FEW_ROWS
    sample = [lines[i] for i in sample_rows(len(lines), sample_size)]

    counts = {separator: _split_sample(sample, separator) for separator in _SEPARATORS}
    separator = max(counts, key=counts.__getitem__)
    if _split_sample(sample, " ").n_telling > 2 * counts[separator].n_telling:
        separator = " "
    has_quotes = '"' in text
    if has_quotes:
        _join_wrapped_header(lines, separator)
    return TextGrid(lines, separator, has_quotes)


class _CellCount(NamedTuple):
    """What a separator makes of some lines. More is better, in this order."""

    n_telling: int
    n_cells: int


def _split_sample(lines: list[str], separator: str) -> _CellCount:
    cells: list[str] = []
    for line in lines:
        if separator not in line:
            continue
        row = split_line(line, separator)
        if len(row) > 1:
            cells += {*row[:20], *row[-20:]}
    return _CellCount(sum(map(_is_telling, cells)), len(cells))


def _join_wrapped_header(lines: list[str], separator: str) -> None:
    """A spreadsheet keeps the line breaks in a header's cells. Blanks keep the lines' numbers."""
    for first, line in enumerate(lines[:HEADER_ROWS]):
        if line.count('"') % 2 == 0 or not any(map(is_date_title, split_line(line, separator))):
            continue
        for last in range(first + 1, min(first + HEADER_ROWS, len(lines))):
            if any(map(read_stamp, lines[last].replace('"', "").split(separator))):
                return  # the rows have begun, so the quotation mark was a stray one
            line += " " + lines[last]
            if line.count('"') % 2 == 0:
                lines[first : last + 1] = [""] * (last - first) + [line]
                return


def _is_telling(cell: str) -> bool:
    """Whether a cell is one that only the right separator leaves whole."""
    if read_stamp(cell) is not None:
        return True
    if cell.replace(".", "", 1).isdecimal():  # most cells, which spares the slower checks
        return False
    if read_symbol(cell) is not None:
        return True
    return is_date_title(cell) or cell.strip().lower() == "strike"


def _require_few_columns(lines: list[str]) -> None:
    if max(map(len, lines)) <= MAX_COLUMNS:
        return
    for line in lines:
        if len(line) > MAX_COLUMNS:
            require_within(max(map(line.count, _SEPARATORS + " ")) + 1, MAX_COLUMNS, "columns")
