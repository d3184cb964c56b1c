"""One file to its series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY
from skdfm._time.zone_attrs import as_attrs
from skdfm._time.zones import Zone
from skdfm.io._errors import ReadError, naming
from skdfm.io._formats.frames import grid_of_frame, is_frame
from skdfm.io._formats.limits import require_small_result
from skdfm.io._formats.source import FilePath, Source, Spelling, read_source
from skdfm.io._series.bars import Bars, read_bars
from skdfm.io._series.columns import NoSuchColumn
from skdfm.io._series.layout import Layout, find_layout, split_tables
from skdfm.io._series.names import name_of_table
from skdfm.io._series.negative import mend_negative_prices
from skdfm.io._series.rows import Dated, SeriesTimes
from skdfm.io._series.table import Request, choose_series
from skdfm.io._table.vendors import recognise, ticker_in, usual_word
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._warn import warn


@dataclass(frozen=True)
class FileContents:
    """A file's series, and all that there is to say about them."""

    table: pd.DataFrame
    notes: list[Note]
    stamps: SeriesTimes
    #: The zone that the caller or the file names.
    zone: Zone | None
    #: What the file would call a series that no column names.
    name: str
    #: Of the series that have them. Opens, highs and lows are read only `with_bars`.
    bars: dict[str, Bars]


def read_series(
    path: FilePath,
    *,
    column: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    tz: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a downloaded file of prices, index levels or returns.

    The file may be delimited text in any usual layout, JSON, ``.xlsx``, ``.xls`` or ``.parquet``,
    and may be gzipped or zipped. It must be under 256 MB unpacked.

    Parameters
    ----------
    path : str or path
        The file.
    column : str or sequence of str, optional
        The header, field or series to read, or a column's number from 1. By default, the adjusted
        close, a future's settlement or the close; or every series of a wide table.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. By default the file's dates decide.
    decimal : {".", ","}, optional
        The decimal mark. By default the file's numbers decide.
    tz : str, optional
        The exchange's time zone, on whose clock to put Unix times and times with a zone. By
        default they stay as written, but daily rows take the zone that a JSON file names, and
        those in UTC that run from Sunday to Thursday move on a day.
    encoding : str, optional
        That of a text file that is neither Unicode nor Windows-1252, such as "gbk" or "cp1251".

    Returns
    -------
    DataFrame
        Ascending dates × float series, NaN where one has no value. Dates have no zone, and
        keep their times only where a day has several rows. `attrs` then remembers their zone, so
        that a later `tz` in `to_curves` or `realized_variance` is right.

    Raises
    ------
    ReadError
        Where the file cannot be read, or not without a guess.

    Warns
    -----
    DataWarning
        Where something that may be data was passed over, moved or taken as a code.

    See Also
    --------
    load_panel : Several files as returns and index levels.
    read_chain : Option quotes from a file.

    Notes
    -----
    - Cells may be separated by commas, semicolons, tabs, bars or spaces. JSON may hold records,
      values by date, a list for each field, what pandas writes, or one record a line.
    - Without a header, a file needs one column of numbers, or an open, high, low and close. The
      close is then the one that the next open follows.
    - -99.99, -999 and -9999 are missing, unless other values are nearly as low.
    - Adjusted closes that dividends have made negative give way to the plain close, or are refused.
    - A workbook whose formulas were never calculated must be saved once in a spreadsheet.
    - Some Central European text is valid Windows-1252 too, and only its accents come out wrong.
    - Written dates win over a Unix column that is no finer. Daily rows at midnight keep their date,
      unless the local dates fall on fewer weekends. Those at 23:00 among midnights lack summer
      time, and move on a day.
    - An hour that the clocks repeat is read once. If you shift the result's times, clear `attrs`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from skdfm.io import read_series
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "SPY.csv")
    ...     _ = path.write_text("Datum;Schluss\n31.01.2024;482,88\n30.01.2024;490,89\n")
    ...     prices = read_series(path)
    >>> prices["SPY"].tolist()
    [490.89, 482.88]
    """
    contents = read_with_notes(
        path, column=column, dayfirst=dayfirst, decimal=decimal, tz=tz, encoding=encoding
    )
    for note in contents.notes:
        if note.loud:
            warn(note.text)
    return contents.table


def read_with_notes(
    path: Any,
    label: str = "the table",
    /,
    *,
    column: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    tz: str | None = None,
    encoding: str | None = None,
    with_bars: bool = False,
    last_day: int | None = None,
) -> FileContents:
    """`read_series`, with all that there is to say. `label` names a frame in place of a path.

    Where rows after the tick `last_day` have times of day, none of the later rows is read.
    """
    spelling = Spelling(dayfirst, decimal, tz, encoding)
    label = label_of(path, label)
    notes: list[Note] = []
    with naming(label, notes):
        if is_frame(path):
            source = Source(grid_of_frame(path), label)
        else:
            source = read_source(Path(path), encoding, notes)
        vendor = recognise(source.grid)
        wanted = None
        if column is not None:
            wanted = [usual_word(vendor, str(word)) for word in np.ravel(column)]
        request = Request(wanted, with_bars, decimal, vendor, ticker_in(vendor, source.name))
        (table, stamps), bars = _read_tables(source, request, spelling, last_day, notes)
    notes = [_of_file(note, label) for note in dict.fromkeys(notes)]
    zone = spelling.zone or source.zone
    return FileContents(table, notes, stamps, zone, name_of_table([], source.name, notes=[]), bars)


def label_of(source: Any, of_frame: str) -> str:
    """What messages call a file, or a frame."""
    if is_frame(source):
        return of_frame
    if not isinstance(source, str | PathLike):
        raise TypeError(f"Pass a file's path or a DataFrame; got {type(source).__name__}.")
    return Path(source).name or str(source)


def _of_file(note: Note, label: str) -> Note:
    """A note with its file's name. Like notes on many files fold, unless they are loud."""
    topic = ""
    if not note.loud:
        topic = note.topic or note.text[0].upper() + note.text[1:]
    return replace(note, text=f"{label}: {note.text}.", topic=topic, subject=label)


def _read_tables(
    source: Source, request: Request, spelling: Spelling, last_day: int | None, notes: list[Note]
) -> tuple[Dated, dict[str, Bars]]:
    """A source's series, and any bars that were asked for."""
    parts: list[pd.DataFrame] = []
    stamps: SeriesTimes = {}
    bars: dict[str, Bars] = {}
    zone = spelling.zone
    tables = split_tables(source.grid)
    for grid, date_column in tables:
        layout = find_layout(grid, date_column, spelling.dayfirst, notes)
        if last_day is not None:
            layout = _up_to(layout, last_day, zone)
        if zone is None and source.zone is not None and layout.times.are_daily():
            zone = source.zone  # ticks stay as they are written
        try:
            series = choose_series(layout, request, notes)
        except NoSuchColumn:
            if not parts and grid is tables[-1][0]:
                raise
            continue
        series = mend_negative_prices(series, request.wanted is None, notes)
        part = series.on_dates(series.values, zone, notes)
        has_times = (part.table.index.asi8 % DAY).any()
        if has_times and not layout.times.are_daily():
            part.table.attrs = as_attrs(layout.times.on_clock(zone))
        if not has_times:  # the last bar of several a day is not that day's
            bars |= read_bars(series, part.table, zone, notes, request.with_bars)
        parts.append(part.table)
        stamps |= part.stamps

    table = parts[0]
    if len(parts) > 1:
        dates = np.unique(np.concatenate([part.index.asi8 for part in parts]))
        require_small_result(len(dates), sum(part.shape[1] for part in parts))
        table = pd.concat(parts, axis=1, sort=True)
    return Dated(_tidy(table, notes), stamps), bars


def _up_to(layout: Layout, last_day: int, zone: Zone | None) -> Layout:
    """Later times of day must have no say in what the file's sessions are, or if it has any."""
    is_later = layout.times.on_clock(zone).clock >= last_day + DAY
    if is_later.all() or layout.times[is_later].are_midnights:
        return layout
    rows = list(compress(layout.rows, ~is_later))
    return layout._replace(rows=rows, times=layout.times[~is_later])


def _tidy(table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    if not table.columns.is_unique:
        raise ReadError("its tables side by side have the same name. Give each its own header.")
    empty = np.isnan(table.to_numpy()).all(axis=0)
    if empty.all():
        raise ReadError("no dated row has a value. Check the file, or pass --column.")
    if empty.any():
        notes.append(
            Note(f"left out {first_few(list(table.columns[empty]))}, with no values", loud=True)
        )
        table = table.loc[:, ~empty]
    table.index.name = "date"  # in place, since a large table should not be copied
    return table
