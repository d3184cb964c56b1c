"""A stored table of forecasts, such as the log, however a spreadsheet has saved it again."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.long_table import (
    ACTUAL,
    COLUMNS,
    KEYS,
    BadCellError,
    chance_columns,
    quantile_columns,
    read_types,
)
from skdfm._time.clock import DAY, as_index
from skdfm._time.written.stamp_column import BadDateError, DateOrder, StampColumn, read_written
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._cells.numbers import decide_decimal, is_missing, read_number
from skdfm.io._errors import ReadError, naming, quote
from skdfm.io._formats.grid import HEADER_ROWS, Cell, Grid, cell_at, text_of
from skdfm.io._formats.source import Spelling, read_source
from skdfm.io._formats.text import TextGrid
from skdfm.io._table.body import check_widths
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

#: A forecast this many times its close has had its decimal point taken for a mark of thousands.
_ABSURD_RATIO = 1e4
#: A row with so many of its model, series, origin, step and date is a forecast, if a damaged one.
_FEWEST_KEYS = 3


@dataclass(frozen=True)
class ForecastFile:
    """A file's rows of forecasts."""

    #: As they are written, under our own spelling of each header.
    cells: pd.DataFrame
    #: The same with dates and numbers. In a column of the user's own, any cell may be either.
    table: pd.DataFrame
    notes: list[Note]
    #: Titles, comments and totals, each with the number of the table's rows above it. The header
    #: counts as one. None where the file is not text.
    other_lines: list[tuple[int, str]] | None


def read_forecast_file(path: Path, spelling: Spelling) -> ForecastFile:
    """Read a table that `forecast`, `backtest` or `track` wrote.

    The `spelling` may be meant for other files, so it counts only where this one is in doubt.
    """
    notes: list[Note] = []
    with naming(str(path), notes):
        grid = read_source(path, spelling.encoding, notes).grid
        top, titles = _find_header(grid)
        rows, others = _find_rows(grid, top, titles, notes)
        cells = _cells_under(titles, grid, rows)
        table = _with_numbers(cells, grid.separator, spelling.decimal)
        table["origin"], table["date"] = _read_dates(cells, grid, spelling.dayfirst, notes)
        table = _checked(table, cells)
    other_lines = None
    if isinstance(grid, TextGrid):
        n_above = np.searchsorted([top, *rows], others).tolist()
        other_lines = list(zip(n_above, grid.texts(others), strict=True))
    notes = [Note(f"{path}: {note.text}.") for note in notes]
    return ForecastFile(cells.reset_index(drop=True), table, notes, other_lines)


def number_columns(columns: Collection[str]) -> list[str]:
    """Those of our own columns that hold numbers."""
    required = [name for name in columns if name in ("step", "forecast", "flat", ACTUAL)]
    return [*required, *quantile_columns(columns), *chance_columns(columns)]


def _usual_titles(labels: list[str]) -> list[str]:
    """A row with our own columns in our own spelling. Any other label stays as it is."""
    lowered = [label.lower() for label in labels]
    titles = []
    for label in labels:
        if label.lower() in COLUMNS or number_columns([label.lower()]):
            label = label.lower()
        elif simplify(label) in COLUMNS and simplify(label) not in lowered:  # unlike "Forecast %"
            label = simplify(label)
        titles.append(label)
    return titles


def _find_header(grid: Grid) -> tuple[int, list[str]]:
    """The first row that has all the columns of a table of forecasts."""
    fewest_lacking = COLUMNS
    for i in range(min(len(grid), HEADER_ROWS)):
        titles = _usual_titles(grid.labels(i))
        lacking = [name for name in COLUMNS if name not in titles]
        if not lacking:
            return i, titles
        fewest_lacking = min(fewest_lacking, lacking, key=len)
    raise ReadError(
        f"it is not a log of forecasts, since it has no column {fewest_lacking[0]!r}. Name the "
        "file of `skdfm forecast --log`, or a new one."
    )


def _find_rows(
    grid: Grid, top: int, titles: list[str], notes: list[Note]
) -> tuple[list[int], list[int]]:
    """The rows of forecasts, and the others that hold anything of the user's."""
    positions = [titles.index(name) for name in (*KEYS, "date")]
    rows = []
    others = []
    for i in range(len(grid)):
        if i > top and _is_forecast(grid.row(i), positions):
            rows.append(i)
            continue
        labels = grid.labels(i)
        is_header = _usual_titles(labels) == titles
        # Excel's line "sep=;" would be wrong in the file that we write back.
        is_separator_line = re.fullmatch(r"sep=.?", "".join(labels)) is not None
        if any(labels) and not is_header and not is_separator_line:
            others.append(i)
    if isinstance(grid, TextGrid):
        check_widths(grid, -1, rows or [top], [titles], notes)
    if others:
        places = first_few(list(map(grid.place, others)), 3)
        notes.append(Note(f"passed over what is no forecast: {places}"))
    return rows, others


def _is_forecast(row: Sequence[Cell], key_positions: list[int]) -> bool:
    is_comment = text_of(cell_at(row, 0)).startswith("#") and len(row) < len(COLUMNS)
    if is_comment:
        return False
    texts = [text_of(cell_at(row, j)) for j in key_positions]
    keys = [text for text in texts if text]
    return len(keys) >= _FEWEST_KEYS and any(key[0].isdigit() for key in keys)


def _cells_under(titles: list[str], grid: Grid, rows: list[int]) -> pd.DataFrame:
    """Our columns first, by each row's place. One without a title goes by its number."""
    split_rows = [grid.row(i) for i in rows]
    width = max(map(len, [titles, *split_rows]))
    columns = {}
    for j in range(width):
        cells = [cell_at(row, j) for row in split_rows]
        name = cell_at(titles, j) or f"column {j + 1}"
        if name in columns:
            raise ReadError(f"two columns are named {quote(name)}. Rename or remove one.")
        if cell_at(titles, j) or any(map(text_of, cells)):
            columns[name] = cells
    ours = {name: columns[name] for name in COLUMNS}
    places = [grid.place(i) for i in rows]
    return pd.DataFrame(ours | columns, index=places, dtype=object)


def _with_numbers(cells: pd.DataFrame, separator: str | None, given: str | None) -> pd.DataFrame:
    ours = number_columns(cells.columns)
    try:
        decimal = decide_decimal(cells[ours].to_numpy().ravel(), separator)
    except ReadError:
        if given is None:
            raise
        decimal = given

    table = cells.copy()
    for name in cells.columns.drop(["origin", "date"]):
        if name in ours:
            table[name] = _read_numbers(cells[name], decimal)
        elif name in KEYS:
            table[name] = cells[name].map(text_of)
        else:
            table[name] = _other_column(cells[name], decimal)
    return table


def _other_column(cells: pd.Series, decimal: str) -> pd.Series:
    """A scenario's column, or one of the user's own. A blank among numbers is a missing one."""
    values = pd.Series([_own_value(cell, decimal) for cell in cells], cells.index, dtype=object)
    is_blank = values == ""
    if any(isinstance(value, str) for value in values[~is_blank]):
        return values
    return values.mask(is_blank)


def _read_numbers(cells: pd.Series, decimal: str) -> Array:
    if decimal == ".":
        with suppress(ValueError):  # as we wrote them, and far quicker
            return cells.mask(cells == "").to_numpy(dtype=np.float64)
    numbers = [read_number(cell, decimal) for cell in cells]
    if None in numbers:
        raise _bad_cell(cells, numbers.index(None), "a number")
    return np.array(numbers, dtype=np.float64)


def _own_value(cell: Cell, decimal: str) -> Cell:
    """A plain number as one. Anything else, such as the code 007, stays text."""
    text = text_of(cell)
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})", text):
        return int(text)
    if re.fullmatch(rf"-?(0|[1-9]\d*)([{decimal}]\d+)([eE][-+]?\d\d?)?", text):
        return read_number(cell, decimal)
    if isinstance(cell, float):
        return cell
    return text


def _read_dates(
    cells: pd.DataFrame, grid: Grid, dayfirst: bool | None, notes: list[Note]
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The origins and the dates, which are read in one order."""
    written = [*cells["origin"], *cells["date"]]
    stamps = read_written(written)
    # A spreadsheet may have turned only some of them into its day numbers.
    others = np.flatnonzero(~stamps.is_date)
    serials = read_serial_cells([written[k] for k in others], grid.counts_from_1904)
    stamps = stamps.put(others, serials)
    if not stamps.is_date.all():
        side, row = divmod(int(stamps.is_date.argmin()), len(cells))
        raise _bad_cell(cells[("origin", "date")[side]], row, "a date")

    def describe(k: int) -> tuple[str, object]:
        return cells.index[k % len(cells)], written[k]

    dayfirst = _order_by_steps(stamps, dayfirst, notes)
    clock = resolve_dates(stamps, describe, dayfirst, notes).clock
    origins, dates = np.split(clock - clock % DAY, 2)
    return as_index(origins), as_index(dates)


def _order_by_steps(stamps: StampColumn, given: bool | None, notes: list[Note]) -> bool | None:
    """Whether the day comes first. None leaves it to the dates, of which one order may be real."""
    try:
        readings = stamps.readings()
    except BadDateError:
        return None
    if list(readings) != [DateOrder.MONTH_FIRST, DateOrder.DAY_FIRST]:
        return None
    month_first = readings[DateOrder.MONTH_FIRST].clock
    day_first = readings[DateOrder.DAY_FIRST].clock
    month_first_leads = _lead_times(month_first)
    day_first_leads = _lead_times(day_first)
    month_first_is_sound = bool((month_first_leads > 0).all())
    day_first_is_sound = bool((day_first_leads > 0).all())
    if day_first_is_sound != month_first_is_sound:
        return day_first_is_sound

    # Read the wrong way, days become months. But rows on the first of each month do look so.
    is_day_first = bool(day_first_leads.max() < month_first_leads.max())
    other_reading = month_first if is_day_first else day_first
    if (as_index(other_reading).day == 1).all():
        return given
    first = "day" if is_day_first else "month"
    notes.append(Note(f"read its dates with the {first} first, which suits its steps"))
    return is_day_first


def _lead_times(origins_then_dates: Array) -> Array:
    origins, dates = np.split(origins_then_dates, 2)
    return dates - origins


def _checked(table: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    for name in ("model", "series"):
        is_blank = table[name] == ""
        if is_blank.any():
            raise _bad_cell(cells[name], is_blank.argmax(), "a name")
    optional = [name for name in number_columns(cells.columns) if name not in COLUMNS]
    try:
        table = read_types(table, optional)
    except BadCellError as error:
        raise _bad_cell(cells[error.column], error.row, error.rule.value) from None
    is_backward = table["date"] <= table["origin"]
    if is_backward.any():
        raise _bad_cell(cells["date"], is_backward.argmax(), "after its origin")
    is_absurd = table["forecast"].abs() > _ABSURD_RATIO * table["flat"].abs()
    for row in np.flatnonzero(is_absurd).tolist():
        is_as_we_wrote_it = str(cells["forecast"].iloc[row]) == str(table["forecast"].iloc[row])
        if not is_as_we_wrote_it:
            expected = "near its close, as if a spreadsheet had lost its decimal point"
            raise _bad_cell(cells["forecast"], row, expected)
    return table.reset_index(drop=True)


def _bad_cell(cells: pd.Series, row: int, expected: str) -> ReadError:
    place = cells.index[row]
    fault = f"{quote(text_of(cells.iloc[row]))} is not {expected}"
    if is_missing(cells.iloc[row]):
        fault = "is missing"
    return ReadError(f"in {place}, the {cells.name} {fault}. Mend or remove that row.")
