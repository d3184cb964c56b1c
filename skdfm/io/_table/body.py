"""Checks on the body of a table, of series or of quotes: footers, stray rows and ragged lines."""

import re

import numpy as np

from skdfm._time.written.words import is_date_title
from skdfm.io._cells.numbers import is_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Grid, cell_at, without_column
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


def has_values(grid: Grid, i: int, j: int) -> bool:
    """Whether a row has a number anywhere but in column `j`."""
    return any(map(is_number, without_column(grid.row(i), j)))


def check_other_rows(
    grid: Grid,
    j: int,
    rows: Array,
    above: list[list[str]],
    notes: list[Note],
    *,
    start: int | None = None,
    key: str = "date",
) -> None:
    """Refuse a row of values whose `key` in column `j` is damaged, and note other rows left out.

    `start` is the row after the header. Where that is not known, it is taken to be the first row.
    """
    if start is None:
        first = int(rows[0])
        # What passes for the header may be a first row with a damaged date.
        first_to_check = max(first - 1, 0)
    else:
        first = start
        first_to_check = start
    is_other = np.ones(len(grid), dtype=bool)
    is_other[rows] = False
    is_other[:first_to_check] = False
    skipped = []
    loud = False
    for i in np.flatnonzero(is_other).tolist():
        row = grid.labels(i)
        if not any(row) or (i >= first and row in above):
            continue
        text = cell_at(row, j)
        is_inside = first <= i < rows[-1]
        holds_values = has_values(grid, i, j)
        is_like_key = len(re.findall(r"\d", text)) >= 4 and len(text) < 35
        is_cut_short = is_inside and is_like_key and text[:1].isdigit()
        if (holds_values and (is_inside or is_like_key)) or is_cut_short:
            raise ReadError(
                f"{grid.place(i)}: {quote(text)} is not a {key}. Correct or remove that row."
            )
        if i >= first:
            first_cell = next(filter(None, row))
            skipped.append(f"{grid.place(i)} ({quote(first_cell)})")
            loud |= holds_values or is_inside or text[:1].isdigit()
    if skipped:
        notes.append(Note(f"passed over what has no {key}: {first_few(skipped, 3)}", loud=loud))


def check_widths(
    grid: Grid, j: int, rows: list[int], above: list[list[str]], notes: list[Note]
) -> int:
    """The table's width. A row of another width may have its values in the wrong columns."""
    widths = grid.widths(rows)
    usual = int(np.bincount(widths).argmax())
    width = max(map(len, above[-3:]), default=0)
    if above and j == 0 and len(above[-1]) == usual - 1 > 0 and not is_date_title(above[-1][0]):
        above[-1].insert(0, "")  # R writes no header over its row names
        width = usual
    if width <= 1:
        width = usual
    for k in np.flatnonzero(widths > width).tolist():
        if any(grid.labels(rows[k])[width:]):
            raise ReadError(
                f"{grid.place(rows[k])} has {widths[k]} cells, but the table has {width} columns. "
                "Put quotes around any number that holds the separator."
            )
    short = np.flatnonzero(widths < min(width, usual))
    if len(short) and grid.separator is not None:
        places = first_few([grid.place(rows[k]) for k in short.tolist()], 3)
        if grid.separator == " ":
            raise ReadError(f"{places}: a cell is missing, and spaces do not say which. Write NA.")
        notes.append(
            Note(f"too few cells in {places}; the last ones were taken as blank", loud=True)
        )
    return min(width, int(widths.max()))
