"""A table's columns of numbers, without the codes that only look like values."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from skdfm.io._cells.numbers import decide_decimal, read_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid, cell_at, sample_rows, text_of
from skdfm.io._formats.limits import require_small_result
from skdfm.io._table.vendors import Vendor
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


def find_decimal(grid: Grid, rows: list[int], wanted: list[int], others: Sequence[int] = ()) -> str:
    """The decimal mark of the wanted columns, or where they do not show it, of the others."""
    if not grid.may_hold_marks([*wanted, *others]):
        rows = [rows[k] for k in sample_rows(len(rows))]
    cells = chain(_cells_of(grid, rows, wanted), _cells_of(grid, rows, others))
    return decide_decimal(cells, grid.separator)


def _cells_of(grid: Grid, rows: list[int], columns: Sequence[int]) -> Iterator[Cell]:
    """Row by row, and only as far as they are asked for."""
    if not columns:
        return
    for row in map(grid.row, rows):
        for j in columns:
            yield cell_at(row, j)


def read_values(
    grid: Grid, rows: list[int], titles: dict[int, str], decimal: str, vendor: Vendor
) -> Array:
    """The numbers of some rows, in the columns that `titles` names by position."""
    values, fault = read_what_is_readable(grid, rows, titles, decimal, vendor)
    if fault:
        raise ReadError(
            f"{fault} with the decimal mark {decimal!r}. Correct it or leave it blank, or check "
            "--decimal and the choice of columns."
        )
    return values


def read_what_is_readable(
    grid: Grid, rows: list[int], titles: dict[int, str], decimal: str, vendor: Vendor
) -> tuple[Array, str]:
    """The same with NaN for any cell that is no number, and what is wrong with the first."""
    positions = list(titles)
    require_small_result(len(rows), len(positions))
    values = grid.plain_numbers(rows, positions, decimal)
    if values is not None and not np.isinf(values).any():
        return values, ""

    values = np.empty((len(rows), len(positions)))
    fault = ""
    for out, i in zip(values, rows, strict=True):
        row = grid.row(i)
        numbers = [read_number(cell_at(row, j), decimal) for j in positions]
        out[:] = numbers  # NumPy reads None as NaN
        if fault or None not in numbers:
            continue
        for j, number in zip(positions, numbers, strict=True):
            if not fault and number is None and text_of(row[j]) not in vendor.missing_words:
                place = f"{grid.place(i)}, {quote(titles[j] or j + 1)}"
                fault = f"{place}: {quote(row[j])} is not a number"
    return values, fault


def without_codes(
    values: Array, titles: list[str], are_prices: list[bool], vendor: Vendor, notes: list[Note]
) -> Array:
    """Make NaN of the codes for a missing value, and take the marks off prices."""
    lowest = np.fmin.reduce(values, axis=0)
    may_have_codes = (lowest <= max(vendor.missing_codes)) | (np.array(are_prices) & (lowest <= 0))
    if not may_have_codes.any():
        return values
    values = values.copy()
    findings: dict[str, list[str]] = {}
    for k in np.flatnonzero(may_have_codes).tolist():
        for finding, count in _mend_column(values[:, k], are_prices[k], vendor):
            findings.setdefault(finding, []).append(f"{count} in {quote(titles[k] or k + 1)}")
    for finding, places in findings.items():
        notes.append(Note(f"{finding} ({first_few(places)})", loud=True))
    return values


def _mend_column(column: Array, is_price: bool, vendor: Vendor) -> Iterator[tuple[str, int]]:
    """Mend a column in place, and say what was done how often."""
    is_negative = column < 0
    if is_price and vendor.marks_prices and is_negative.any():
        np.abs(column, out=column)
        yield f"a minus before a price is {vendor.name}'s mark, and was dropped", is_negative.sum()

    is_code = np.isin(column, vendor.missing_codes)
    lowest = np.fmin.reduce(column[~is_code], initial=0.0)
    for code in np.unique(column[is_code]):
        # In a series that does go so low, such as a profit, the same number is a value.
        if lowest > 0.9 * code:
            is_this_code = column == code
            column[is_this_code] = np.nan
            yield f"{code:g} is a code for a missing value", is_this_code.sum()

    is_zero = column == 0
    if is_price and is_zero.any() and not (column < 0).any():
        column[is_zero] = np.nan
        yield "a price of 0 counts as missing", is_zero.sum()
