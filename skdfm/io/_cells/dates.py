"""A file's column of dates. The order of day and month is decided from all of it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import SECOND
from skdfm._time.written.serials import read_serials
from skdfm._time.written.stamp_column import BadDateError, DateOrder, StampColumn
from skdfm._time.zones import Times
from skdfm.io._errors import ReadError, quote
from skdfm.utils._notes import Note

#: Gives an entry's place and its cell, for a message.
Describe = Callable[[int], tuple[str, object]]

_FROM_1900_TO_1904 = np.timedelta64(1462, "D")
_ROUNDED = re.compile(r"\d[.,](\d{0,5})[eE]\+?\d+")


def read_serial_cells(cells: list[Any], counts_from_1904: bool) -> StampColumn:
    """Read day numbers or Unix times. A spreadsheet saves the latter as 1.78019E+12, hours off."""
    stamps = read_serials(cells)
    is_unix = stamps.zones == 0
    examples = [cells[i] for i in np.flatnonzero(is_unix)[:20]]
    if examples and all(map(_is_rounded, examples)):
        raise ReadError(
            f"its Unix times, such as {quote(examples[0])}, have lost digits in a spreadsheet, and "
            "may be hours off. Download it again."
        )
    if counts_from_1904:
        return replace(stamps, clocks=stamps.clocks + ~is_unix[:, None] * _FROM_1900_TO_1904)
    return stamps


def _is_rounded(cell: Any) -> bool:
    return _ROUNDED.fullmatch(str(cell).strip()) is not None


def resolve_dates(
    stamps: StampColumn, describe: Describe, dayfirst: bool | None, notes: list[Note]
) -> Times:
    """The times, to the second, in the order that was asked for or else the only one that fits."""
    orders = list(DateOrder)
    if dayfirst is not None:
        orders = [DateOrder.DAY_FIRST if dayfirst else DateOrder.MONTH_FIRST]
    try:
        readings = stamps.readings(orders)
    except BadDateError as error:
        place, cell = describe(error.row)
        fault = "is not a date. Correct it."
        if pd.notna(stamps.zones[error.row]):
            fault = "is not a date, or has an unknown time zone. Correct it."
        if stamps[[error.row]].has_open_order:
            first = error.order.name.lower().replace("_", " ")
            fault = f"is not a date with the {first}. Correct it, or check --dayfirst."
        raise ReadError(f"{place}: {quote(cell)} {fault}") from None

    times, *others = readings.values()
    if DateOrder.YEAR_FIRST in readings:
        _, cell = describe(0)
        notes.append(Note(f"read {quote(cell)} as year, month, day", loud=True))
        times = readings[DateOrder.YEAR_FIRST]
    elif others:
        place, cell = describe(int((times.clock != others[0].clock).argmax()))
        raise ReadError(
            f"no date shows whether the day or the month comes first ({place}: {quote(cell)}). "
            "Pass --dayfirst or --no-dayfirst (in Python, dayfirst=True or False)."
        )
    return Times(times.clock // SECOND * SECOND, times.offsets)
