"""Which rows of a chain's file hold options."""

from dataclasses import dataclass

import numpy as np

from skdfm._time.written.stamp_column import StampColumn
from skdfm._time.written.stamps import Stamp
from skdfm.io._cells.numbers import is_number
from skdfm.io._cells.symbols import Contract, read_symbol
from skdfm.io._chain.header import Header, Side
from skdfm.io._chain.times import TimeCells, read_time_cells
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Grid, text_of
from skdfm.io._table.body import check_other_rows, check_widths
from skdfm.utils._notes import Note


@dataclass(frozen=True)
class SideRows:
    """The rows in which one side has an option, and what names it there."""

    side: Side
    rows: list[int]
    expirations: TimeCells
    contracts: list[Contract | None]


def _key_of(side: Side) -> tuple[int, str]:
    """The column that shows whether a row holds an option, and what its cells must be."""
    columns = side.columns
    needs_symbol = "strike" not in columns or not (side.kind or "option_type" in columns)
    if "symbol" in columns and (needs_symbol or "expiration" not in columns):
        return columns["symbol"], "contract symbol"
    if "expiration" in columns:
        return columns["expiration"], "date"
    return columns["strike"], "strike"


def find_rows(grid: Grid, header: Header, side: Side, expiration: Stamp | None) -> SideRows:
    """Find one side's options. `expiration` stands in where the file has none."""
    rows = list(range(header.row + 1, len(grid)))
    contracts: list[Contract | None] = [None] * len(rows)
    if "symbol" in side.columns:
        contracts = list(map(read_symbol, grid.column(side.columns["symbol"], rows)))
    if "expiration" in side.columns:
        expirations = read_time_cells(grid, header, side.columns["expiration"], rows)
    elif "symbol" in side.columns:
        expirations = TimeCells(_expirations_of(contracts), [""] * len(rows), grid, rows)
    else:
        stamps = StampColumn.of([expiration])[np.zeros(len(rows), dtype=int)]
        expirations = TimeCells(stamps, ["--expiration"] * len(rows), grid, rows)

    j, key = _key_of(side)
    is_option = expirations.stamps.is_date.copy()
    if key == "contract symbol":
        is_option &= np.fromiter(map(bool, contracts), bool)
    elif key == "strike":
        is_option &= np.fromiter(map(is_number, grid.column(j, rows)), bool)
    else:  # a date alone on its line heads a section
        is_option[_without_numbers(grid, side, rows)] = False
    kept = np.flatnonzero(is_option).tolist()
    expirations = expirations[kept]
    return SideRows(side, expirations.rows, expirations, [contracts[k] for k in kept])


def _without_numbers(grid: Grid, side: Side, rows: list[int]) -> list[int]:
    """The positions of the rows whose strike, bid and ask are all blank."""
    blank = list(range(len(rows)))
    for j in number_columns(side).values():
        cells = grid.column(j, [rows[k] for k in blank])
        blank = [k for k, cell in zip(blank, cells, strict=True) if not text_of(cell)]
    return blank


def _expirations_of(contracts: list[Contract | None]) -> StampColumn:
    stamps: list[Stamp | None] = []
    for contract in contracts:
        if contract is None:
            stamps.append(None)
        else:
            day = contract.expiration
            stamps.append(Stamp.on(day.year, day.month, day.day))
    return StampColumn.of(stamps)


def check_body(grid: Grid, header: Header, parts: list[SideRows], notes: list[Note]) -> list[int]:
    """The rows that hold an option. Any other must be a footer or a title."""
    in_any_side: set[int] = set()
    for part in parts:
        in_any_side.update(part.rows)
    rows = sorted(in_any_side)
    j, key = _key_of(parts[0].side)
    if not rows:
        for i in range(header.row + 1, min(len(grid), header.row + 20)):
            if any(map(is_number, grid.row(i))):
                cell = quote(text_of(grid.column(j, [i])[0]))
                raise ReadError(f"{grid.place(i)}: {cell} is not a {key}. Correct that column.")
        raise ReadError("it has a header but no quotes. Download it again.")
    check_other_rows(grid, j, np.array(rows), [header.titles], notes, start=header.row + 1, key=key)
    # Not column 0, since the header's titles are matched to their columns already.
    check_widths(grid, -1, rows, [header.titles], notes)
    for part in parts:
        _refuse_lost_quotes(grid, part, sorted(set(rows) - set(part.rows)))
    return rows


def _refuse_lost_quotes(grid: Grid, part: SideRows, rows: list[int]) -> None:
    """One side of a row may be blank, but may not have prices and no option."""
    j, key = _key_of(part.side)
    for field in ("bid", "ask"):
        for i, cell in zip(rows, grid.column(part.side.columns[field], rows), strict=True):
            if is_number(cell):
                name = quote(text_of(grid.column(j, [i])[0]))
                raise ReadError(f"{grid.place(i)}: {name} is not a {key}. Correct that row.")


def number_columns(side: Side) -> dict[str, int]:
    """Those of a side's columns that hold numbers, by field."""
    return {name: side.columns[name] for name in ("bid", "ask", "strike") if name in side.columns}
