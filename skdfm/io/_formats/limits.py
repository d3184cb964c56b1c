"""How large a table may be, in each format. Each limit is checked before the memory is spent."""

import math
from typing import Any

from skdfm.io._errors import ReadError

#: Of a file, and again of what it unpacks to.
MAX_BYTES = 256 * 2**20
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000_000
#: Of a workbook or a Parquet file, whose cells cost far more memory than their bytes suggest.
MAX_STORED_CELLS = 50_000_000
MAX_JSON_VALUES = 20_000_000
#: Dates × series of the result, which a small file can make huge if most cells are empty.
MAX_RESULT_CELLS = 200_000_000

_CURE = "Split it, or keep only the rows and columns that you need."


def _require_within(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise ReadError(f"it is over the size limit of {limit:,} {things}, with {count:,}. {_CURE}")


def require_few_bytes(n_bytes: int) -> None:
    """Refuse a file that is too large, packed or unpacked."""
    if n_bytes > MAX_BYTES:
        raise ReadError(f"it is over the size limit of {MAX_BYTES // 2**20} MB unpacked. {_CURE}")


def read_few_bytes(file: Any) -> bytes:
    """A stream's bytes, unless they are too many. A pipe or an archive may state no true size."""
    data = file.read(MAX_BYTES + 1)
    require_few_bytes(len(data))
    return data


def split_few_lines(text: str, separators: str) -> list[str]:
    """A text's lines, unless they are too many, or a separator cuts one into too many cells."""
    _require_within(text.count("\n"), MAX_ROWS, "rows")
    lines = text.split("\n")
    if len(text) >= MAX_COLUMNS and max(map(len, lines)) >= MAX_COLUMNS:
        long_lines = [line for line in lines if len(line) >= MAX_COLUMNS]
        n_separators = max(line.count(mark) for line in long_lines for mark in separators)
        _require_within(n_separators + 1, MAX_COLUMNS, "columns")
    return lines


def require_few_values(n_values: int) -> None:
    """Refuse a JSON document, or the table that it would make."""
    _require_within(n_values, MAX_JSON_VALUES, "values")


def require_few_cells(shapes: list[tuple[int, int]]) -> None:
    """Refuse a Parquet table or a workbook's sheets, by the rows and the columns of each."""
    for n_rows, n_columns in shapes:
        _require_within(n_rows, MAX_ROWS, "rows")
        _require_within(n_columns, MAX_COLUMNS, "columns")
    _require_within(sum(map(math.prod, shapes)), MAX_STORED_CELLS, "cells")


def require_small_result(n_dates: int, n_series: int) -> None:
    """Refuse a table of series that would not fit in memory."""
    things = f"cells ({n_dates:,} dates × {n_series:,} series)"
    _require_within(n_dates * n_series, MAX_RESULT_CELLS, things)
