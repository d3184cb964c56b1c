"""A file of events, such as an earnings calendar, to the setting `events`."""

import json
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.events.parsing import read_days, with_hours
from skdfm._data.events.table import UNNAMED, Written, names_dates, split_by_name
from skdfm._time.clock import DAY, MINUTE
from skdfm._time.stamp_column import StampColumn
from skdfm._time.stamps import read_stamp
from skdfm._time.zones import Times
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._errors import ReadError, naming, quote
from skdfm.io._formats.grid import HEADER_ROWS, Grid
from skdfm.io._formats.source import read_source
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note


def read_events(path: Path, dayfirst: bool | None) -> tuple[dict[Hashable, list[str]], list[Note]]:
    """Each name's dates in the ISO form, with any hours; and the notes on reading them."""
    notes: list[Note] = []
    with naming(path.name, notes):
        try:
            by_name, counts_from_1904 = _read_cells(path, notes)
        except SettingError as error:
            raise ReadError(str(error)) from None
        names = [name for name, written in by_name.items() for _ in written.dates]
        if not names:
            raise ReadError("it has no events. Write one a row, such as AMZN,2024-10-31.")
        cells = [str(cell) for written in by_name.values() for cell in written.dates]

        def describe(row: int) -> tuple[str, object]:
            if names[row] is UNNAMED:
                return "an event", cells[row]
            return f"an event of {quote(names[row])}", cells[row]

        # The order of day and month is decided from the whole file.
        stamps = _read_stamps(cells, list(by_name.values()), counts_from_1904)
        times = resolve_dates(stamps, describe, dayfirst, notes)
    events: dict[Hashable, list[str]] = {}
    for name, text in zip(names, _write(times), strict=True):
        events.setdefault(name, []).append(text)
    return events, [Note(f"{path.name}: {note.text}.") for note in notes]


def _read_cells(path: Path, notes: list[Note]) -> tuple[dict[Hashable, Written], bool]:
    """What is written under each name, and whether day numbers would count from 1904."""
    if path.suffix.lower() == ".json":
        with suppress(ValueError, OSError, RecursionError):  # the table's reader says what is wrong
            found = json.loads(path.read_bytes())
            if isinstance(found, dict) and all(map(_is_list_of_texts, found.values())):
                return split_by_name(found), False
    grid = read_source(path, notes).grid
    return split_by_name(_as_table(grid)), grid.counts_from_1904


def _is_list_of_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _as_table(grid: Grid) -> pd.DataFrame:
    """The rows as text, under their header if they have one."""
    rows = [cells for cells in map(grid.labels, range(len(grid))) if any(cells)]
    position = _find_header(rows[:HEADER_ROWS])
    if position is None:
        return pd.DataFrame(rows, dtype=object).fillna("")
    header = rows[position]
    body = [cells for cells in rows[position + 1 :] if cells != header]
    return pd.DataFrame(body, dtype=object).fillna("").rename(columns=dict(enumerate(header)))


def _find_header(rows: list[list[str]]) -> int | None:
    """The last row before the dates that names them; or else one of tickers, each over its own."""
    header = None
    for position, cells in enumerate(rows):
        if any(map(read_stamp, cells)):
            is_wide = position == 1 and all(map(read_stamp, cells))
            return 0 if is_wide else header
        if any(map(names_dates, cells)):
            header = position
    return header


def _read_stamps(cells: list[str], written: list[Written], counts_from_1904: bool) -> StampColumn:
    stamps = read_days(cells)
    if not stamps.is_date.any():
        serials = read_serial_cells(cells, counts_from_1904)
        if serials.is_date.all():
            stamps = serials
    hours = [part.hours for part in written if part.hours is not None]
    if hours:
        return with_hours(stamps, np.concatenate(hours))
    return stamps


def _write(times: Times) -> list[str]:
    texts = []
    for clock, offset in zip(times.clock.tolist(), times.offsets.tolist(), strict=True):
        text = str(np.datetime64(clock // MINUTE, "m"))
        if clock % DAY != 0 and not np.isnan(offset):
            hours, minutes = divmod(int(abs(offset)) // MINUTE, 60)
            text += f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
        texts.append(text)
    return texts
