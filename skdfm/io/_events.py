"""A file of events, such as an earnings calendar, to the setting `events`."""

import re
from collections.abc import Hashable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.events.matching import Aliases, names_a_series
from skdfm._data.events.parsing import Announcements, read_announcements, read_days
from skdfm._data.events.table import UNNAMED, Written, names_dates, split_by_name
from skdfm._time.written.stamp_column import StampColumn
from skdfm._time.written.stamps import read_stamp
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._errors import ReadError, naming, quote
from skdfm.io._formats.grid import HEADER_ROWS, Grid
from skdfm.io._formats.source import Spelling, read_source
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note

_FILLER = "earnings?|events?|dates?|calendar|announcements?|history|results|reports?|data"
_AROUND_A_NAME = re.compile(rf"(?i)^(({_FILLER})[ _.-]+)+|([ _.-]+({_FILLER})| ?\(\d+\))+$")
_TICKER = re.compile(r"([A-Z]{1,5}|\d{4,6})([.-][A-Z]{1,3})?")


def read_events(
    paths: list[Path], spelling: Spelling, aliases: Aliases
) -> tuple[dict[Hashable, Announcements], list[Note]]:
    """Each name's events in some files, and the notes on reading them."""
    parts: dict[Hashable, list[Announcements]] = {}
    all_notes = []
    for path in paths:
        notes: list[Note] = []
        with naming(path.name, notes):
            source = read_source(path, spelling.encoding, notes)
            by_name = _read_grid(source.grid, spelling.dayfirst, notes)
        if UNNAMED in by_name:
            by_name = {_whose(source.name, aliases): by_name[UNNAMED]}
        for name, events in by_name.items():
            parts.setdefault(name, []).append(events)
        all_notes += [Note(f"{path.name}: {note.text}.") for note in notes]
    return {name: Announcements.join(events) for name, events in parts.items()}, all_notes


def _whose(file_name: str, aliases: Aliases) -> Hashable:
    """As in AMZN.csv or amzn_earnings.csv. Another ticker's events are not the one series'."""
    name = _AROUND_A_NAME.sub("", file_name)
    if names_a_series(name, aliases) or _TICKER.fullmatch(name):
        return name
    return UNNAMED


def _read_grid(
    grid: Grid, dayfirst: bool | None, notes: list[Note]
) -> dict[Hashable, Announcements]:
    try:
        by_name = split_by_name(_as_table(grid))
    except SettingError as error:
        raise ReadError(str(error)) from None
    names = [name for name, written in by_name.items() for _ in written.dates]
    if not names:
        raise ReadError("it has no events. Write one a row, such as AMZN,2024-10-31.")
    # The order of day and month is decided from the whole file.
    whole = Written(
        np.concatenate([written.dates for written in by_name.values()]),
        np.concatenate([written.hours for written in by_name.values()]),
    )

    def describe(row: int) -> tuple[str, object]:
        if names[row] is UNNAMED:
            return "an event", whole.dates[row]
        return f"an event of {quote(names[row])}", whole.dates[row]

    events = read_announcements(
        whole,
        partial(resolve_dates, describe=describe, dayfirst=dayfirst, notes=notes),
        partial(_read_stamps, counts_from_1904=grid.counts_from_1904),
    )
    stops = np.cumsum([len(written.dates) for written in by_name.values()])
    rows = np.split(np.arange(len(names)), stops[:-1])
    return {name: events.take(its_rows) for name, its_rows in zip(by_name, rows, strict=True)}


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


def _read_stamps(cells: list[str], counts_from_1904: bool) -> StampColumn:
    stamps = read_days(cells)
    if not stamps.is_date.any():
        serials = read_serial_cells(cells, counts_from_1904)
        if serials.is_date.all():
            return serials
    return stamps
