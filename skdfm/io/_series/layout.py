"""Where a grid's dates, header and body are."""

from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from skdfm._time.clock import SECOND, as_index
from skdfm._time.dates import show_date
from skdfm._time.written.serials import as_float, is_serial, is_unix
from skdfm._time.written.stamp_column import StampColumn
from skdfm._time.written.stamps import Stamp, read_stamp
from skdfm._time.written.words import TIME, is_date_title
from skdfm._time.zones import Times
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._cells.numbers import is_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid, cell_at, sample_rows, text_of, without_column
from skdfm.io._table.body import check_other_rows, check_widths, has_values
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify


class DateColumn(NamedTuple):
    """Where a table's dates are, and whether they are numbers or are written out."""

    position: int
    is_serial: bool

    def holds_date(self, cell: Cell) -> bool:
        """Whether one of its cells is a date."""
        if self.is_serial:
            return is_serial(cell)
        return read_stamp(cell) is not None

    def read(self, grid: Grid) -> StampColumn:
        """All its cells."""
        if self.is_serial:
            cells = grid.column(self.position, range(len(grid)))
            return read_serial_cells(cells, grid.counts_from_1904)
        return grid.written_dates(self.position)


class Layout(NamedTuple):
    """A table with its dates in a column."""

    grid: Grid
    date_column: int
    rows: list[int]  # those with a date
    times: Times
    above: list[list[str]]  # the rows before them that are not blank, in order
    width: int


def _date_columns(grid: Grid) -> list[DateColumn]:
    """The columns that hold dates, the likeliest first."""
    written: dict[int, list[Stamp]] = {}
    serials: dict[int, list[Cell]] = {}
    n_others = Counter[int]()
    n_not_serial = Counter[int]()
    titled = set()
    for i in grid.sample():
        for j, cell in enumerate(grid.row(i)):
            stamp = read_stamp(cell)
            if stamp is not None:
                to_the_second = stamp._replace(ticks=stamp.ticks // SECOND)
                written.setdefault(j, []).append(to_the_second)
            elif is_date_title(cell):
                titled.add(j)
            elif j in titled and is_serial(cell):
                serials.setdefault(j, []).append(cell)
            elif j in written and is_number(cell):
                n_others[j] += 1  # a volume may look like 20240102 now and then
            elif j in titled and is_number(cell):
                n_not_serial[j] += 1  # and 202404 like a Unix time

    counts = {}
    for j, stamps in written.items():
        if len(stamps) > n_others[j]:
            counts[DateColumn(j, False)] = len(set(stamps))
    for j, cells in serials.items():
        if len(cells) > max(len(written.get(j, ())), n_not_serial[j]):
            counts.pop(DateColumn(j, False), None)
            counts[DateColumn(j, True)] = len(set(cells))
    most = max(counts.values(), default=0)

    def rank(column: DateColumn) -> tuple[bool, int, bool, int]:
        # A spreadsheet may have rounded a Unix column, so written dates win unless it is finer.
        is_beside_unix = not column.is_serial and bool(serials) and counts[column] == most
        is_named = column.position in titled or is_beside_unix
        return not is_named, -counts[column], column.is_serial, column.position

    ranked = [column for column in sorted(counts, key=rank) if 3 * counts[column] > most]
    return ranked or _untitled_unix_times(grid)


def _untitled_unix_times(grid: Grid) -> list[DateColumn]:
    """Without a header, only a first column that is in order and has nothing else is times."""
    cells = list(filter(text_of, grid.column(0, grid.sample())))
    steps = np.diff(list(map(as_float, cells)))
    is_ordered = (steps > 0).all() or (steps < 0).all()
    if len(cells) > 2 and all(map(is_unix, cells)) and is_ordered:
        return [DateColumn(0, True)]
    return []


def _dates_run_across(grid: Grid) -> bool:
    """Whether a row has several dates, and more than any column has."""
    in_row = Counter[int]()
    in_column = Counter[int]()
    for i in grid.sample():
        row = grid.row(i)
        for j in sample_rows(len(row)):
            if read_stamp(row[j]):
                in_row[i] += 1
                in_column[j] += 1
    return max(in_row.values(), default=0) > max([1, *in_column.values()])


def _turn(grid: Grid) -> Grid:
    """A grid whose dates run across, with its columns as rows."""
    rows = list(map(grid.row, range(len(grid))))
    if len(rows) * max(map(len, rows)) > 20 * sum(map(len, rows)) + 10_000:
        raise ReadError("its rows differ too much in length to be a table. Check the file.")
    from_the_dates = dropwhile(lambda row: _count_dates(row) < 2, rows)
    kept = [row for row in from_the_dates if len(row) > 1]
    return grid.derive(list(zip_longest(*kept, fillvalue="")), turned=True)


def _count_dates(row: Sequence[Cell]) -> int:
    return sum(read_stamp(cell) is not None for cell in row)


def split_tables(grid: Grid) -> list[tuple[Grid, DateColumn]]:
    """Each table in a grid, with its column of dates. Several may stand side by side."""
    if _dates_run_across(grid):
        grid = _turn(grid)
    columns = _date_columns(grid)
    if not columns:
        raise ReadError("no column or row of dates was found beside the values. Check the file.")
    if len(columns) == 1:
        return [(grid, columns[0])]

    in_order = sorted(columns)
    starts = [column.position for column in in_order]
    titles = {_title_of(grid, column) for column in columns}
    # Dates under different titles, or next to each other, belong to one table.
    if len(titles - {""}) > 1 or min(np.diff(starts)) == 1:
        return [(grid, columns[0])]
    rows = list(map(grid.row, range(len(grid))))
    tables = []
    for column, (start, stop) in zip(in_order, pairwise([*starts, None]), strict=True):
        part = grid.derive([row[start:stop] for row in rows])
        tables.append((part, column._replace(position=0)))
    return tables


def _title_of(grid: Grid, column: DateColumn) -> str:
    """The cell above a column's first date."""
    title = ""
    for i in range(len(grid)):
        cell = cell_at(grid.row(i), column.position)
        if column.holds_date(cell):
            break
        title = text_of(cell)
    return title


def find_layout(grid: Grid, column: DateColumn, dayfirst: bool | None, notes: list[Note]) -> Layout:
    """Find the dated rows of a table."""
    j = column.position
    stamps = column.read(grid)
    dated = np.flatnonzero(stamps.is_date)
    dated = _without_titles(grid, j, dated, stamps.is_date)
    rows = dated.tolist()
    above = list(filter(any, map(grid.labels, range(rows[0]))))
    check_other_rows(grid, j, dated, above, notes)

    def describe(k: int) -> tuple[str, object]:
        return grid.place(rows[k]), grid.labels(rows[k])[j]

    stamps = _with_times(stamps[dated], grid, j, rows, above)
    times = resolve_dates(stamps, describe, dayfirst, notes)
    if column.is_serial:
        example = show_date(as_index(times.clock[:1])[0]) + " UTC" * times.is_utc
        notes.append(Note(f"read dates such as {quote(grid.labels(rows[0])[j])} as {example}"))
    width = check_widths(grid, j, rows, above, notes)
    return Layout(grid, j, rows, times, above, width)


def _without_titles(grid: Grid, j: int, dated: Array, is_date: Array) -> Array:
    """The dated rows that follow the header. A title may hold a date too, but comes before it."""
    for first in map(int, dated):
        if has_values(grid, first, j):
            break
    else:
        raise ReadError("no dated row has a value. Check the file and its separator.")
    for i in reversed(range(first)):
        if not is_date[i] and any(without_column(grid.labels(i), j)):
            return dated[dated > i]
    return dated


def _with_times(
    stamps: StampColumn, grid: Grid, j: int, rows: list[int], above: list[list[str]]
) -> StampColumn:
    """Dates with the times of another column, and with the zone that a header gives."""
    if not above:
        (next_cell,) = grid.column(j + 1, rows[:1])
        if ":" not in text_of(next_cell):
            return stamps
        return stamps.at_times(grid.column(j + 1, rows)) or stamps
    titles = above[-1]
    own_titles = titles[j : j + 1]
    for k, title in enumerate(titles):
        if k != j and simplify(title) in TIME:
            stamps = stamps.at_times(grid.column(k, rows)) or stamps
            own_titles.append(title)
    return stamps.under(" ".join(own_titles))
