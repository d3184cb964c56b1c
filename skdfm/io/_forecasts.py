"""A stored table of forecasts, such as the log, however a spreadsheet has saved it again."""

import re
from collections.abc import Collection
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
    CellRule,
    chance_columns,
    quantile_columns,
    read_types,
)
from skdfm._time.clock import DAY, as_index
from skdfm._time.stamp_column import StampColumn, read_written
from skdfm._time.stamps import DateOrder
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._cells.numbers import decide_decimal, is_missing, is_number, read_number
from skdfm.io._errors import ReadError, naming, quote
from skdfm.io._formats.grid import HEADER_ROWS, Cell, Grid, TextGrid, cell_at, text_of
from skdfm.io._formats.source import read_source
from skdfm.io._table.body import check_widths
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

#: A forecast this many times its close has had its decimal point taken for a mark of thousands.
_ABSURD_RATIO = 1e4


@dataclass(frozen=True)
class ForecastFile:
    """A file's rows of forecasts."""

    #: As they are written, under our own spelling of each header, and labelled by their place.
    cells: pd.DataFrame
    #: The same with dates and numbers. In a column of the user's own, any cell may be either.
    table: pd.DataFrame
    notes: list[Note]
    #: The places of the lines that are neither the header nor forecasts, such as a title.
    other_lines: list[str]
    is_text: bool


def read_forecast_file(path: Path, dayfirst: bool | None, decimal: str | None) -> ForecastFile:
    """Read a table that `forecast`, `backtest` or `track` wrote.

    `dayfirst` and `decimal` may be meant for other files, so they count only where it is in doubt.
    """
    notes: list[Note] = []
    with naming(str(path), notes):
        grid = read_source(path, notes).grid
        cells, other_lines = _find_cells(grid, notes)
        table = _with_numbers(cells, grid.separator, decimal)
        table["origin"], table["date"] = _read_dates(cells, grid, dayfirst, notes)
        table = _checked(table, cells)
    notes = [Note(f"{path}: {note.text}.") for note in notes]
    return ForecastFile(cells, table, notes, other_lines, isinstance(grid, TextGrid))


def holds_several_runs(path: Path) -> bool:
    """Whether a file is a log, if a damaged one: a series has several origins, and no outcomes."""
    try:
        grid = read_source(path, []).grid
        top, titles = _find_header(grid)
    except (ReadError, ImportError):
        return False
    if ACTUAL in titles:
        return False
    rows = range(top + 1, len(grid))
    keys = pd.DataFrame({key: grid.column(titles.index(key), rows) for key in KEYS})
    keys = keys[keys["step"].map(is_number).astype(bool)]
    return bool((keys.groupby("series")["origin"].nunique() > 1).any())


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


def _find_cells(grid: Grid, notes: list[Note]) -> tuple[pd.DataFrame, list[str]]:
    """The rows of forecasts, and the places of the other lines that are not blank."""
    grid.join_broken_rows()
    top, titles = _find_header(grid)
    rows = list(map(grid.row, range(len(grid))))
    width = max(map(len, rows))
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    cells = pd.DataFrame(padded, list(map(grid.place, range(len(rows)))), dtype=object)
    key_positions = [titles.index(name) for name in (*KEYS, "date")]
    is_forecast = _may_be_forecasts(cells[key_positions])
    is_forecast[: top + 1] = False

    other_lines = []
    for i in np.flatnonzero(~is_forecast).tolist():
        if any(grid.labels(i)) and _usual_titles(grid.labels(i)) != titles:
            other_lines.append(grid.place(i))
    if isinstance(grid, TextGrid):
        check_widths(grid, -1, np.flatnonzero(is_forecast).tolist() or [top], [titles], notes)
    return _with_titles(cells[is_forecast], titles), other_lines


def _may_be_forecasts(keys: pd.DataFrame) -> Array:
    """The rows with most of their keys, so that a damaged one is not passed over as a footer is."""
    n_given = np.zeros(len(keys), dtype=int)
    has_digit = np.zeros(len(keys), dtype=bool)
    for _, column in keys.items():
        codes, distinct = pd.factorize(column, use_na_sentinel=False)  # a long log has few
        first_letters = np.array([text_of(cell)[:1] for cell in distinct])[codes]
        n_given += first_letters != ""
        has_digit |= np.char.isdigit(first_letters)
    return (n_given >= 3) & has_digit


def _with_titles(cells: pd.DataFrame, titles: list[str]) -> pd.DataFrame:
    """Our columns first. One without a title goes by its number, unless it is empty."""
    names = {}
    for j in cells.columns:
        if cell_at(titles, j):
            names[j] = titles[j]
        elif any(map(text_of, cells[j])):
            names[j] = f"column {j + 1}"
    cells = cells[list(names)].rename(columns=names)
    if not cells.columns.is_unique:
        twice = cells.columns[cells.columns.duplicated()][0]
        raise ReadError(f"two columns are named {quote(twice)}. Rename or remove one.")
    return cells[[*COLUMNS, *cells.columns.drop(COLUMNS)]]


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
    if not written:
        return pd.DatetimeIndex([]), pd.DatetimeIndex([])
    # A spreadsheet may have turned only some of them into its day numbers.
    stamps = read_written(written)
    if not stamps.is_date.all():
        both_readings = stamps + read_serial_cells(written, grid.counts_from_1904)
        rows = np.arange(len(written))
        stamps = both_readings[np.where(stamps.is_date, rows, rows + len(rows))]

    def describe(k: int) -> tuple[str, object]:
        return cells.index[k % len(cells)], written[k]

    if not stamps.is_date.all():
        side, row = divmod(int(stamps.is_date.argmin()), len(cells))
        raise _bad_cell(cells[("origin", "date")[side]], row, "a date")
    if stamps.has_open_order:
        dayfirst = _order_by_steps(stamps, dayfirst, notes)
    clock = resolve_dates(stamps, describe, dayfirst, notes).clock
    origins, dates = np.split(clock - clock % DAY, 2)
    return as_index(origins), as_index(dates)


def _order_by_steps(stamps: StampColumn, given: bool | None, notes: list[Note]) -> bool | None:
    """Whether the day comes first. None leaves it to the dates, of which one order may be real."""
    readings = stamps.readings()
    spans: dict[bool, Array] = {}
    for is_day_first, order in ((False, DateOrder.MONTH_FIRST), (True, DateOrder.DAY_FIRST)):
        origins, dates = np.split(readings[order], 2)
        if not np.isnat(readings[order]).any():
            spans[is_day_first] = dates - origins
    if len(spans) < 2 or DateOrder.YEAR_FIRST in readings:
        return None
    sound = [is_day_first for is_day_first in spans if (spans[is_day_first] > 0).all()]
    if len(sound) == 1:
        return sound[0]

    # Read the wrong way, days become months. But rows on the first of each month do look so.
    is_day_first = bool(spans[True].max() < spans[False].max())
    other = readings[DateOrder.MONTH_FIRST if is_day_first else DateOrder.DAY_FIRST]
    if (pd.DatetimeIndex(other).day == 1).all():
        return given
    first = "day" if is_day_first else "month"
    notes.append(Note(f"read its dates with the {first} first, which suits its steps"))
    return is_day_first


def _checked(table: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    for name in ("model", "series"):
        is_blank = table[name] == ""
        if is_blank.any():
            raise _bad_cell(cells[name], is_blank.argmax(), "a name")
    optional = [name for name in number_columns(cells.columns) if name not in COLUMNS]
    try:
        table = read_types(table, optional)
    except BadCellError as error:
        expected = "a step" if error.rule is CellRule.STEP else "a number"
        raise _bad_cell(cells[error.column], error.row, expected) from None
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
