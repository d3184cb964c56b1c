"""A file's cells, before anything is known about their meaning."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm.io._dates import read_stamp
from skdfm.io._errors import ReadError
from skdfm.io._words import MISSING, is_date_title
from skdfm.utils._typing import Array

#: Text, or a number that a workbook or Parquet file stored as one.
Cell = Any

_LARGE = 50_000  # cells


class Grid:
    """Rows of cells, which may differ in length."""

    separator: str | None = None

    def __init__(
        self, rows: Sequence[Any], numbers: Sequence[int] | None = None, unit: str = "row"
    ) -> None:
        self._rows, self._unit = rows, unit
        self._numbers = numbers or range(1, len(rows) + 1)

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, i: int) -> Sequence[Cell]:
        """One row's cells."""
        return self._rows[i]

    def width(self, i: int) -> int:
        """The number of cells in a row."""
        return len(self._rows[i])

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        """One column's cells in `rows`; blank where a row is too short."""
        return [row[j] if j < len(row) else "" for row in map(self.row, rows)]

    def place(self, i: int) -> str:
        """Where a row is, for a message."""
        return f"{self._unit} {self._numbers[i]}"

    def sample(self) -> list[int]:
        """The first rows, and others from all over. Fewer of a wide table."""
        rows = sample_rows(len(self))
        return sample_rows(len(self), 6) if max(map(self.width, rows), default=0) > 100 else rows

    def derive(self, rows: Sequence[Any], turned: bool = False) -> "Grid":
        """A grid of some of this one's columns, or of its columns as rows."""
        grid = Grid(rows, unit="column") if turned else Grid(rows, self._numbers, self._unit)
        grid.separator = self.separator
        return grid

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        """The values of a large block of plain numbers, quickly; None if it is anything else."""
        if len(rows) * len(columns) < _LARGE or (decimal != "." and self.separator is not None):
            return None
        block = pd.DataFrame([self.row(i) for i in rows], dtype=object).reindex(columns=columns)
        cells = block.to_numpy(copy=True)
        cells[cells == ""] = np.nan
        try:
            return cells.astype(np.float64) if decimal == "." else None
        except (TypeError, ValueError):
            return None


class TextGrid(Grid):
    """Lines that are split only when asked, so that a large file can go to pandas' parser."""

    def __init__(self, lines: list[str], separator: str) -> None:
        super().__init__(lines, unit="line")
        self.separator = separator
        self._split: dict[int, list[str]] = {}

    def row(self, i: int) -> Sequence[Cell]:
        if i not in self._split:
            self._split[i] = split_line(self._rows[i], str(self.separator))
        return self._split[i]

    def _is_simple(self, i: int) -> bool:
        return self.separator != " " and '"' not in self._rows[i]

    def width(self, i: int) -> int:
        return self._rows[i].count(self.separator) + 1 if self._is_simple(i) else len(self.row(i))

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        parts = (
            self._rows[i].split(self.separator, j + 1)
            if i not in self._split and self._is_simple(i)
            else self.row(i)
            for i in rows
        )
        return [part[j] if j < len(part) else "" for part in parts]

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        if len(rows) * len(columns) < _LARGE or self.separator in (" ", decimal):
            return None
        try:
            table = pd.read_csv(
                io.BytesIO("\n".join([self._rows[i] for i in rows]).encode()),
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
        table = table if list(table) == columns else table[columns]
        return table.to_numpy() if len(table) == len(rows) else None


def sample_rows(n: int, size: int = 20) -> list[int]:
    """The first `size` of `n` positions, and as many spread over all."""
    size = min(n, size)
    return sorted({*range(size), *np.linspace(0, n - 1, size).astype(int).tolist()})


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells. A quote never runs on to the next line, where it could swallow rows."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ReadError(f"a line is not delimited text ({error}). Check the file.") from None
    # A spreadsheet that took the file for one column saves each whole line in quotes.
    whole = len(cells) == 1 and separator in cells[0] and line.endswith('"')
    return next(csv.reader(cells, delimiter=separator)) if whole else cells


def split_text(text: str) -> TextGrid:
    """Choose the separator that lays bare the most dates."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    sample = [lines[i] for i in sample_rows(len(lines), 20 if len(text) < 500 * len(lines) else 6)]

    def score(separator: str) -> tuple[int, int]:
        rows = [split_line(line, separator) for line in sample if separator in line]
        cells = [cell for row in rows if len(row) > 1 for cell in {*row[:20], *row[-20:]}]
        dated = sum(read_stamp(cell) is not None or is_date_title(cell) for cell in cells)
        return dated, len(cells)

    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    return TextGrid(lines, " " if score(" ")[0] > 2 * scores[best][0] else best)
