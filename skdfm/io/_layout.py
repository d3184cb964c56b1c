"""Where a grid's dates, header and body are."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm.io._dates import Stamp, read_serial, read_stamp, read_time, resolve_dates
from skdfm.io._errors import Note, ReadError, quote
from skdfm.io._grid import Cell, Grid, sample_rows
from skdfm.io._numbers import is_number
from skdfm.io._words import TIME, is_date_title, simplify
from skdfm.utils._listing import first_few

Reader = Callable[[Cell], Stamp | None]


class Layout(NamedTuple):
    """A table with its dates in a column."""

    grid: Grid
    date_column: int
    rows: list[int]  # those with a date
    dates: pd.DatetimeIndex
    above: list[list[str]]  # the rows before them that are not blank, in order
    width: int


def text_of(cell: Cell) -> str:
    """A cell as a label."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return str(cell).strip()


def _is_blank(row: list[str]) -> bool:
    return not any(row)


def _date_columns(grid: Grid) -> dict[int, Reader]:
    """The columns that hold dates, the likeliest first, and how to read each."""
    found: dict[int, list[Stamp]] = {}
    serial, filled, titled = Counter[int](), Counter[int](), set()
    for i in grid.sample():
        for j, cell in enumerate(grid.row(i)):
            if stamp := read_stamp(cell):
                found.setdefault(j, []).append(stamp)
            elif is_date_title(cell):
                titled.add(j)
            elif j in titled and read_serial(cell):
                serial[j] += 1
            elif j in found and is_number(cell):
                filled[j] += 1  # a volume may look like 20240102 now and then
    counts = {j: len(set(stamps)) for j, stamps in found.items() if len(stamps) > filled[j]}
    readers: dict[int, Reader] = dict.fromkeys(counts, read_stamp)
    for j, count in serial.items():
        if count > counts.get(j, 0):
            counts[j], readers[j] = count, read_serial
    most = max(counts.values(), default=0)
    ranked = sorted(counts, key=lambda j: (j not in titled, -counts[j], j))
    return {j: readers[j] for j in ranked if 3 * counts[j] > most}


def _dates_run_across(grid: Grid) -> bool:
    rows = [grid.row(i) for i in grid.sample()]
    dated = [[j for j in sample_rows(len(row)) if read_stamp(row[j])] for row in rows]
    down = Counter(j for columns in dated for j in columns)
    return max(map(len, dated), default=0) > max([1, *down.values()])


def split_tables(grid: Grid) -> list[tuple[Grid, int, Reader]]:
    """Each table in a grid, with its column of dates. Several may stand side by side."""
    if _dates_run_across(grid):
        rows = [grid.row(i) for i in range(len(grid))]
        if len(rows) * max(map(len, rows)) > 20 * sum(map(len, rows)) + 10_000:
            raise ReadError("its rows differ too much in length to be a table. Check the file.")
        first = next(i for i, row in enumerate(rows) if sum(bool(read_stamp(c)) for c in row) > 1)
        kept = [row for row in rows[first:] if len(row) > 1]
        grid = grid.derive(list(zip_longest(*kept, fillvalue="")), turned=True)
    columns = _date_columns(grid)
    if not columns:
        raise ReadError("no column or row of dates was found beside the values. Check the file.")
    starts = sorted(columns)
    best = next(iter(columns))
    titles = {text_of(grid.column(j, [_header_row(grid, j, columns[j])])[0]) for j in starts}
    if len(starts) == 1 or len(titles - {""}) > 1 or min(np.diff(starts)) == 1:
        return [(grid, best, columns[best])]
    rows = [grid.row(i) for i in range(len(grid))]
    return [
        (grid.derive([row[start:stop] for row in rows]), 0, columns[start])
        for start, stop in pairwise([*starts, max(map(len, rows))])
    ]


def _header_row(grid: Grid, j: int, read: Reader) -> int:
    return max(next(i for i in range(len(grid)) if read(grid.column(j, [i])[0])) - 1, 0)


def find_layout(
    grid: Grid, j: int, read: Reader, dayfirst: bool | None, notes: list[Note]
) -> Layout:
    """Find the dated rows of a table whose dates are in column `j`."""
    cells = grid.column(j, range(len(grid)))
    known = {cell: read(cell) for cell in set(cells)}
    rows = [i for i, cell in enumerate(cells) if known.get(cell)]
    first = next((i for i in rows if any(map(is_number, _beside(grid, i, j)))), None)
    if first is None:
        raise ReadError("no dated row has a value. Check the file and its separator.")
    # A title may hold a date too, but it comes before the header.
    undated = (i for i in reversed(range(first)) if not known.get(cells[i]) and _beside(grid, i, j))
    header = next(undated, -1)
    rows = [i for i in rows if i > header]
    labels = ([text_of(cell) for cell in grid.row(i)] for i in range(rows[0]))
    above = [row for row in labels if not _is_blank(row)]
    _check_other_rows(grid, j, cells, rows, above, notes)

    stamps = [stamp for i in rows if (stamp := known[cells[i]])]
    dates = resolve_dates(stamps, lambda k: (grid.place(rows[k]), cells[rows[k]]), dayfirst, notes)
    if read is read_serial:
        notes.append(Note(f"read dates such as {quote(text_of(cells[rows[0]]))} as {dates[0]}"))
    for k, title in enumerate(above[-1] if above else ()):
        if k != j and simplify(title) in TIME:
            times = [read_time(cell) for cell in grid.column(k, rows)]
            if None not in times:
                dates = dates.normalize() + pd.to_timedelta(times, unit="s")
    width = _check_widths(grid, j, rows, above, notes)
    return Layout(grid, j, rows, dates, above, width)


def _beside(grid: Grid, i: int, j: int) -> list[Cell]:
    return [cell for k, cell in enumerate(grid.row(i)) if k != j and text_of(cell)]


def _check_other_rows(
    grid: Grid,
    j: int,
    cells: list[Cell],
    rows: list[int],
    above: list[list[str]],
    notes: list[Note],
) -> None:
    """Refuse a row of values whose date is damaged, and note other rows that are passed over."""
    dated, skipped, loud = set(rows), [], False
    for i in range(max(rows[0] - 1, 0), len(grid)):
        row = [] if i in dated else [text_of(cell) for cell in grid.row(i)]
        if _is_blank(row) or (i > rows[0] and row in above):
            continue
        text, inside = text_of(cells[i]), rows[0] < i < rows[-1]
        has_values = any(map(is_number, _beside(grid, i, j)))
        date_like = len(re.findall(r"\d", text)) >= 4 and len(text) < 35
        if (has_values and (inside or date_like)) or (inside and date_like and text[:1].isdigit()):
            raise ReadError(
                f"{grid.place(i)}: {quote(text)} is not a date. Correct or remove that row."
            )
        if i > rows[0]:
            skipped.append(f"{grid.place(i)} ({quote(next(cell for cell in row if cell))})")
            loud |= has_values or inside or text[:1].isdigit()
    if skipped:
        notes.append(Note(f"passed over what has no date: {first_few(skipped, 3)}", loud))


def _check_widths(
    grid: Grid, j: int, rows: list[int], above: list[list[str]], notes: list[Note]
) -> int:
    """The table's width. A row of another width may have its values in the wrong columns."""
    widths = np.array([grid.width(i) for i in rows])
    usual = int(np.bincount(widths).argmax())
    width = max(map(len, above[-3:]), default=0)
    if above and j == 0 and len(above[-1]) == usual - 1 > 0 and not is_date_title(above[-1][0]):
        above[-1].insert(0, "")  # R writes no header over its row names
        width = usual
    width = width if width > 1 else usual
    for k in np.flatnonzero(widths > width).tolist():
        if any(text_of(cell) for cell in grid.row(rows[k])[width:]):
            raise ReadError(
                f"{grid.place(rows[k])} has {widths[k]} cells, but the table has {width} columns. "
                "Put quotes around any number that holds the separator."
            )
    short = np.flatnonzero(widths < min(width, usual))
    if len(short) and grid.separator is not None:
        places = first_few([grid.place(rows[k]) for k in short.tolist()], 3)
        if grid.separator == " ":
            raise ReadError(f"{places}: a cell is missing, and spaces do not say which. Write NA.")
        notes.append(Note(f"too few cells in {places}; the last ones were taken as blank", True))
    return min(width, int(widths.max()))
