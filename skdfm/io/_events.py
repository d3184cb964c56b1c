"""A file of events, such as an earnings calendar, to the setting `events`."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.events.parsing import with_hours
from skdfm._data.events.table import UNNAMED, Written, split_by_name
from skdfm._time.clock import DAY, MINUTE
from skdfm._time.stamp_column import StampColumn, read_written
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
        grid = read_source(path, notes).grid
        try:
            by_name = split_by_name(_as_table(grid))
        except SettingError as error:
            raise ReadError(str(error)) from None
        names = [name for name, written in by_name.items() for _ in written.dates]
        if not names:
            raise ReadError("it has no events. Write one a row, such as AMZN,2024-10-31.")
        cells = np.concatenate([written.dates for written in by_name.values()]).tolist()

        def describe(row: int) -> tuple[str, object]:
            if names[row] is UNNAMED:
                return "an event", cells[row]
            return f"an event of {quote(names[row])}", cells[row]

        # The order of day and month is decided from the whole file.
        stamps = _read_stamps(cells, list(by_name.values()), grid)
        times = resolve_dates(stamps, describe, dayfirst, notes)
    events: dict[Hashable, list[str]] = {}
    for name, text in zip(names, _write(times), strict=True):
        events.setdefault(name, []).append(text)
    return events, [Note(f"{path.name}: {note.text}.") for note in notes]


def _as_table(grid: Grid) -> pd.DataFrame:
    """The rows as text, under the header that stands before the first date, if there is one."""
    rows = [cells for cells in map(grid.labels, range(len(grid))) if any(cells)]
    are_dated = [any(map(read_stamp, cells)) for cells in rows[:HEADER_ROWS]]
    first = 1  # where the dates are a spreadsheet's day numbers
    if any(are_dated):
        first = are_dated.index(True)
    # A row with a slip in its date is no header.
    while first > 1 and len(rows[first - 2]) == len(rows[first - 1]) and all(rows[first - 2]):
        first -= 1
    header = rows[first - 1] if 0 < first <= len(rows) else []
    body = [cells for cells in rows[first:] if cells != header]
    table = pd.DataFrame(body, dtype=object).fillna("")
    return table.rename(columns=dict(enumerate(header)))


def _read_stamps(cells: list[str], written: list[Written], grid: Grid) -> StampColumn:
    stamps = read_written(cells)
    if not stamps.is_date.any():
        serials = read_serial_cells(cells, grid.counts_from_1904)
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
