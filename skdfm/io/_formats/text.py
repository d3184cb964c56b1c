"""Delimited text as a grid. A row is split only when it is asked for, which saves most memory."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.written.stamps import read_stamp
from skdfm._time.written.words import is_date_title
from skdfm.io._cells.numbers import is_number
from skdfm.io._cells.symbols import read_symbol
from skdfm.io._cells.words import MISSING
from skdfm.io._errors import ReadError
from skdfm.io._formats.grid import FEW_ROWS, SAMPLE_ROWS, Cell, Grid, cell_at, sample_rows
from skdfm.io._formats.limits import split_few_lines
from skdfm.utils._typing import Array

_SEPARATORS = "\t;|,"
_MOST_CACHED_ROWS = 100_000
#: pandas' parser spends much on each column, so fewer rows are quicker without it.
_MANY_ROWS = 300
#: Before 3.1 it is exact only on request, and then too slow for a large block.
_MAY_MISS_LAST_BIT = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_MANY_CELLS = 50_000
#: Of lines with more characters than this on average, few make a sample.
_LONG_LINE = 500
#: A cell in quotation marks that runs on for more lines is one that was never closed.
_MOST_LINES_A_ROW = 1000


class TextGrid(Grid):
    """A row for each line. A row that spans several stands at its first, and the rest are blank."""

    separator: str

    def __init__(self, lines: list[str], separator: str, has_quotes: bool) -> None:
        super().__init__(_join_broken_rows(lines, separator) if has_quotes else lines, unit="line")
        self.separator = separator
        self._lines = lines
        self._has_quotes = has_quotes
        self._split: dict[int, list[str]] = {}

    def with_each_separator(self) -> list["TextGrid"]:
        """The same lines, split in each way. Without dates, only their reader can tell the best."""
        return [TextGrid(self._lines, mark, self._has_quotes) for mark in _SEPARATORS + " "]

    def texts(self, rows: Sequence[int]) -> list[str]:
        """Some ascending rows as they are written."""
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            return self._rows[rows[0] : rows[-1] + 1]
        return [self._rows[i] for i in rows]

    def row(self, i: int) -> Sequence[Cell]:
        if i in self._split:
            return self._split[i]
        cells = _split_row(self._rows[i], self.separator)
        if len(self._split) < _MOST_CACHED_ROWS:
            self._split[i] = cells
        return cells

    def relabel(self, i: int, labels: list[str]) -> None:
        self._split[i] = labels

    def widths(self, rows: Sequence[int]) -> Array:
        if self.separator == " ":
            return super().widths(rows)
        texts = self.texts(rows)
        widths = np.fromiter(map(str.count, texts, repeat(self.separator)), np.int64) + 1
        for k in self._with_quotes(texts):
            widths[k] = len(self.row(rows[k]))
        return widths

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        if self.separator == " ":
            return super().column(j, rows)
        texts = self.texts(rows)
        if j == 0:  # the usual place of the dates, and twice as quick
            cells = [text.partition(self.separator)[0] for text in texts]
        else:
            cells = [cell_at(text.split(self.separator, j + 1), j) for text in texts]
        for k in self._with_quotes(texts):
            cells[k] = cell_at(self.row(rows[k]), j)
        return cells

    def _with_quotes(self, texts: list[str]) -> list[int]:
        return [k for k, text in enumerate(texts) if '"' in text] if self._has_quotes else []

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        return self.separator != "," or self._has_quotes

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        if self.separator in (" ", decimal) or len(rows) < _MANY_ROWS:
            return super().plain_numbers(rows, columns, decimal)
        options = {}
        if _MAY_MISS_LAST_BIT and len(rows) * len(columns) < _MANY_CELLS:
            options["float_precision"] = "round_trip"
        try:
            table = pd.read_csv(
                io.BytesIO("\n".join(self.texts(rows)).encode()),
                sep=self.separator,
                header=None,
                usecols=columns,
                dtype=np.float64,
                decimal=decimal,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[*MISSING, *map(str.upper, MISSING), "NaN"],
                **options,
            )
        except ValueError:
            return None
        if len(table) != len(rows):
            return None
        return table.reindex(columns=columns).to_numpy()


def _split_row(text: str, separator: str) -> list[str]:
    """A row's cells. A quotation mark that is left open is closed at its end."""
    if '"' not in text:
        return text.split(None if separator == " " else separator)
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        # A spreadsheet that took the file for one column saves each whole line in quotes.
        if len(cells) == 1 and separator in cells[0] and text.endswith('"'):
            return next(csv.reader([cells[0].replace("\n", " ")], delimiter=separator))
    except csv.Error as error:
        raise ReadError(f"a line is not delimited text ({error}). Check the file.") from None
    return cells


def _join_broken_rows(lines: list[str], separator: str) -> list[str]:
    """Make one row of the lines that a cell in quotation marks spans."""
    rows = list(lines)
    for first in [i for i, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        if not rows[first]:  # it ended the row before
            continue
        ahead = (lines[i] for i in range(first, min(first + _MOST_LINES_A_ROW, len(lines))))
        reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            width = len(next(reader))
        except csv.Error:
            continue
        spanned = lines[first : first + reader.line_num]
        if not _are_whole_rows(spanned, separator, width):
            rows[first : first + len(spanned)] = ["\n".join(spanned), *[""] * (len(spanned) - 1)]
    return rows


def _are_whole_rows(lines: list[str], separator: str, width: int) -> bool:
    """Whether the lines that would make one row of `width` cells are rows of their own.

    Two stray quotation marks are valid CSV too, and would swallow the rows between them.
    """
    inside = lines[-1].partition('"')[0].split(separator)
    if len(lines) > 1 and len(inside) >= width > 1 and read_stamp(inside[0]):
        return True
    # Or else two of them are each as wide as a row, with a number or a date in the same place.
    places = Counter[tuple[int, bool]]()
    for line in lines:
        cells = line.replace('"', "").split(separator)
        for j, cell in enumerate(cells):
            if len(cells) >= width and (is_number(cell) or read_stamp(cell)):
                places[j, is_number(cell)] += 1
    return max(places.values(), default=0) > 1


def split_text(text: str) -> TextGrid:
    """Choose the separator that lays bare the most dates or contract symbols."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = split_few_lines(text, _SEPARATORS + " ")
    sample_size = SAMPLE_ROWS
    if len(text) >= _LONG_LINE * len(lines):
        sample_size = FEW_ROWS
    sample = [lines[i] for i in sample_rows(len(lines), sample_size)]

    counts = {separator: _split_sample(sample, separator) for separator in _SEPARATORS}
    separator = max(counts, key=counts.__getitem__)
    if _split_sample(sample, " ").n_telling > 2 * counts[separator].n_telling:
        separator = " "
    return TextGrid(lines, separator, has_quotes='"' in text)


class _CellCount(NamedTuple):
    """What a separator makes of some lines. More is better, in this order."""

    n_telling: int
    n_cells: int


def _split_sample(lines: list[str], separator: str) -> _CellCount:
    cells: list[str] = []
    for line in lines:
        if separator not in line:
            continue
        row = _split_row(line, separator)
        if len(row) > 1:
            cells += {*row[:20], *row[-20:]}
    return _CellCount(sum(map(_is_telling, cells)), len(cells))


def _is_telling(cell: str) -> bool:
    """Whether a cell is one that only the right separator leaves whole."""
    if read_stamp(cell) is not None:
        return True
    if cell.replace(".", "", 1).isdecimal():  # most cells, which spares the slower checks
        return False
    if read_symbol(cell) is not None:
        return True
    return is_date_title(cell) or cell.strip().lower() == "strike"
