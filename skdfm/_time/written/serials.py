"""Dates as numbers: a spreadsheet's days, which are local, and Unix times, which are in UTC."""

import math
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.written.stamp_column import StampColumn
from skdfm.utils._typing import Array

_SECONDS_A_DAY = 86_400
_SPREADSHEET_DAYS = (10_000, 80_000)
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01
#: Unix seconds from 1973 to 2128. Larger numbers count finer units.
_UNIX_SECONDS = (1e8, 5e9)


def read_serials(cells: list[Any]) -> StampColumn:
    """Read a column of either kind, to the second."""
    numbers = pd.to_numeric(np.array(cells, dtype=object), errors="coerce").astype(np.float64)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        numbers[i] = as_float(cells[i])
    seconds, is_unix = _serial_seconds(numbers)
    clock = seconds.astype("datetime64[s]").astype("datetime64[us]")
    return StampColumn.of_clock(clock, np.where(is_unix, 0.0, np.nan))


def _serial_seconds(numbers: Array) -> tuple[Array, Array]:
    """The seconds since 1970 of spreadsheet days or Unix times, else NaN; and which are Unix."""
    sizes = np.abs(numbers)
    lowest, highest = _UNIX_SECONDS
    # Each time by its own size, since vendors have changed their unit within a file.
    per_second = np.full(len(numbers), np.nan)
    for unit in (1, 1e3, 1e6, 1e9):
        per_second[(sizes >= lowest * unit) & (sizes < highest * unit)] = unit
    is_day = (numbers >= _SPREADSHEET_DAYS[0]) & (numbers <= _SPREADSHEET_DAYS[1])

    # Near 1970, Unix times are small enough to be anything. Bars start on whole minutes.
    with np.errstate(invalid="ignore"):
        is_small = (sizes > _SPREADSHEET_DAYS[1]) & (sizes < lowest) & (numbers % 60 == 0)
        is_small_in_ms = (sizes >= highest) & (sizes < lowest * 1e3) & (numbers % 60_000 == 0)
    per_second[is_small] = 1
    if is_small_in_ms.any():
        per_second[is_small_in_ms | (per_second == 1)] = 1e3

    seconds = numbers / per_second
    seconds[is_day] = (numbers[is_day] - _SPREADSHEET_EPOCH) * _SECONDS_A_DAY
    return np.round(seconds), ~np.isnan(per_second)


def as_float(cell: object) -> float:
    """A serial date's number, with either decimal mark; else NaN."""
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan


def is_serial(cell: object) -> bool:
    """Whether a cell could be a spreadsheet's day number, or a Unix time."""
    seconds, _ = _serial_seconds(np.array([as_float(cell)]))
    return not math.isnan(seconds[0])


def is_unix(cell: object) -> bool:
    """Whether a cell could be a Unix time after 1973, and so could hardly be a price."""
    return as_float(cell) >= _UNIX_SECONDS[0] and is_serial(cell)
