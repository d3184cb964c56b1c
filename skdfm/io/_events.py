"""A file of events, such as an earnings calendar, to the setting `events`."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.events.parsing import read_days, with_hours
from skdfm._data.events.table import UNNAMED, Written, names_dates, split_by_name
from skdfm._time.written.stamp_column import StampColumn
from skdfm._time.written.stamps import read_stamp
from skdfm._time.zones import Times
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._errors import ReadError, naming, quote
from skdfm.io._formats.grid import HEADER_ROWS, Grid
from skdfm.io._formats.source import Spelling, read_source
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note


def read_events(paths: list[Path], spelling: Spelling) -> tuple[dict[Hashable, Times], list[Note]]:
    """Each name's events in some files, and the notes on reading them."""
    parts: dict[Hashable, list[Times]] = {}
    all_notes = []
    for path in paths:
        notes: list[Note] = []
        with naming(path.name, notes):
            grid = read_source(path, spelling.encoding, notes).grid
            for name, times in _read_grid(grid, spelling.dayfirst, notes).items():
                parts.setdefault(name, []).append(times)
        all_notes += [Note(f"{path.name}: {note.text}.") for note in notes]
    return {name: Times.join(times) for name, times in parts.items()}, all_notes


def _read_grid(grid: Grid, dayfirst: bool | None, notes: list[Note]) -> dict[Hashable, Times]:
    try:
        by_name = split_by_name(_as_table(grid))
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
    stamps = _read_stamps(cells, list(by_name.values()), grid.counts_from_1904)
    times = resolve_dates(stamps, describe, dayfirst, notes)
    stops = np.cumsum([len(written.dates) for written in by_name.values()])
    rows = np.split(np.arange(len(cells)), stops[:-1])
    return {name: times[its_rows] for name, its_rows in zip(by_name, rows, strict=True)}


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
