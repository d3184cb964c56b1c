"""One file to its series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY
from skdfm._time.zone_attrs import as_attrs
from skdfm._time.zones import Times, Zone
from skdfm.io._errors import ReadError, naming, quote_few
from skdfm.io._formats.frames import grid_of_frame, is_frame
from skdfm.io._formats.grid import text_of
from skdfm.io._formats.limits import require_small_result
from skdfm.io._formats.source import FilePath, Source, Spelling, read_source
from skdfm.io._series.bars import Bars, read_bars
from skdfm.io._series.columns import Column, NoSuchColumn, choose_columns, describe_columns
from skdfm.io._series.headerless import find_close
from skdfm.io._series.layout import Layout, find_layout, split_tables
from skdfm.io._series.names import name_of_table
from skdfm.io._series.negative import mend_negative_prices
from skdfm.io._series.rows import Dated, SeriesTimes, from_long, from_wide, read_names
from skdfm.io._table.values import find_decimal, read_values, read_what_is_readable, without_codes
from skdfm.io._table.vendors import Vendor, recognise, ticker_in, usual_word
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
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
    #: Of the series that have them, where they were asked for.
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
) -> FileContents:
    """`read_series`, with all that there is to say. `label` names a frame in place of a path."""
    spelling = Spelling(dayfirst, decimal, tz, encoding)
    wanted = None
    if column is not None:
        wanted = list(map(str, np.ravel(column)))
    label = label_of(path, label)
    notes: list[Note] = []
    bars: dict[str, Bars] = {}
    with naming(label, notes):
        if is_frame(path):
            source = Source(grid_of_frame(path), label)
        else:
            source = read_source(Path(path), encoding, notes)
        table, stamps = _read_tables(source, wanted, spelling, notes, bars if with_bars else None)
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
    source: Source,
    wanted: list[str] | None,
    spelling: Spelling,
    notes: list[Note],
    bars: dict[str, Bars] | None,
) -> Dated:
    """A source's series. Their bars are added to `bars`, unless that is None."""
    vendor = recognise(source.grid)
    name = ticker_in(vendor, source.name)
    if wanted is not None:
        wanted = [usual_word(vendor, word) for word in wanted]
    parts: list[pd.DataFrame] = []
    stamps: SeriesTimes = {}
    tables = split_tables(source.grid)
    for grid, date_column in tables:
        layout = find_layout(grid, date_column, spelling.dayfirst, notes)
        if spelling.zone is None and source.zone is not None and layout.times.are_daily():
            spelling = replace(spelling, zone=source.zone)  # ticks stay as they are written
        try:
            part = _read_table(layout, name, wanted, spelling, vendor, notes, bars)
        except NoSuchColumn:
            if not parts and grid is tables[-1][0]:
                raise
            continue
        is_intraday = (part.table.index.asi8 % DAY).any() and not layout.times.are_daily()
        if is_intraday:
            part.table.attrs = as_attrs(layout.times.on_clock(spelling.zone))
        parts.append(part.table)
        stamps |= part.stamps

    table = parts[0]
    if len(parts) > 1:
        dates = np.unique(np.concatenate([part.index.asi8 for part in parts]))
        require_small_result(len(dates), sum(part.shape[1] for part in parts))
        table = pd.concat(parts, axis=1, sort=True)
    return Dated(_tidy(table, notes), stamps)


def _read_table(
    layout: Layout,
    source_name: str,
    wanted: list[str] | None,
    spelling: Spelling,
    vendor: Vendor,
    notes: list[Note],
    bars: dict[str, Bars] | None,
) -> Dated:
    columns, key = describe_columns(layout, notes)
    chosen = choose_columns(columns, wanted, key is not None, notes, with_bars=bars is not None)
    by_position = {column.position: column.title for column in chosen}
    others = [column.position for column in columns if column.position not in by_position]
    decimal = spelling.decimal or find_decimal(layout.grid, layout.rows, list(by_position), others)
    values = read_values(layout.grid, layout.rows, by_position, decimal, vendor)

    name_codes = None
    if key is not None:
        names, name_codes = _read_key(layout, key, values, notes)
    is_untitled = not any(column.title or column.name for column in chosen)
    if len(chosen) > 1 and is_untitled and wanted is None:
        close = _choose_untitled(layout, chosen, values, name_codes, notes)
        chosen = [chosen[close]._replace(field="close")]
        values = values[:, [close]]
    are_prices = [column.is_price for column in chosen]
    titles = [column.title for column in chosen]
    values = without_codes(values, titles, are_prices, vendor, notes)

    def read_columns(some: list[Column]) -> Array:
        their_titles = {column.position: column.title for column in some}
        return read_values(layout.grid, layout.rows, their_titles, decimal, vendor)

    stand_ins = []
    if wanted is None:
        stand_ins = [column for column in columns if column.position not in by_position]
    values = mend_negative_prices(
        values, chosen, stand_ins, read_columns, layout.times.clock, name_codes, notes
    )

    if name_codes is None:
        names = _name_columns(chosen, layout.above, source_name, notes)
    elif len(chosen) > 1:
        listed = quote_few(titles, 8)
        raise ReadError(f"it is a long table with no close. Pass --column with one of {listed}.")
    on_dates = partial(_on_dates, layout.times, names, name_codes, spelling.zone)
    dated = on_dates(values, notes)

    def read_bar_columns(some: list[Column]) -> Array:
        try:
            return read_columns(some)
        except ReadError as error:
            notes.append(Note(f"a bar is not used, since {str(error).partition('. ')[0]}"))
            positions = [column.position for column in some]
            return read_what_is_readable(layout.grid, layout.rows, positions, decimal)

    def bars_on_dates(prices: Array) -> pd.DataFrame:
        return on_dates(prices, []).table  # the closes have had the same notes

    # The last bar of several a day is not that day's.
    if bars is not None and not (dated.table.index.asi8 % DAY).any():
        try:
            bars |= read_bars(chosen, values, dated.table, columns, read_bar_columns, bars_on_dates)
        except ReadError as error:
            notes.append(Note(f"only its closes are read, since {str(error).rstrip('.')}"))
    return dated


def _on_dates(
    times: Times,
    names: list[str],
    name_codes: Array | None,
    zone: Zone | None,
    values: Array,
    notes: list[Note],
) -> Dated:
    """The values of a wide table, or with `name_codes` of a long one, as dates × series."""
    if name_codes is None:
        return from_wide(times, names, values, zone, notes)
    is_named = name_codes >= 0
    return from_long(times[is_named], names, name_codes[is_named], values[is_named, 0], zone, notes)


def _read_key(
    layout: Layout, key: int, values: Array, notes: list[Note]
) -> tuple[list[str], Array]:
    """A long table's names, and each row's place among them: -1 where it has no name."""
    cells = np.array(layout.grid.column(key, layout.rows), dtype=object)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    # An apostrophe keeps a spreadsheet from dropping the zeros of a code such as 000300.
    labels = [text_of(cell).removeprefix("'") for cell in distinct]
    names, codes = read_names(labels, codes, notes)
    if "" not in names:
        return names, codes
    blank = names.index("")
    is_lost = (codes == blank) & ~np.isnan(values).all(axis=1)
    if is_lost.any():
        place = layout.grid.place(layout.rows[is_lost.argmax()])
        raise ReadError(f"{place} has a value but no name. Fill it in or remove that row.")
    names.remove("")
    return names, np.where(codes == blank, -1, codes - (codes > blank))


def _choose_untitled(
    layout: Layout, columns: list[Column], values: Array, codes: Array | None, notes: list[Note]
) -> int:
    """Which of several columns without a header is the close."""
    order = np.argsort(layout.times.instants, kind="stable")
    if codes is not None:
        order = order[codes[order] == codes[0]]
    close = None
    if len(columns) >= 4:
        close = find_close(values[order, :4])
    if close is None:
        numbers = first_few([str(column.position + 1) for column in columns], 8)
        raise ReadError(
            "it has several columns of numbers and no header. Add a header row, or pass --column "
            f"with one of {numbers}."
        )
    text = (
        "it has no header, but its columns are an open, high, low and close; read column "
        f"{columns[close].position + 1}, the close"
    )
    notes.append(Note(text, loud=True))
    return close


def _name_columns(
    columns: list[Column], above: list[list[str]], file_name: str, notes: list[Note]
) -> list[str]:
    """Each column's own name, or else the table's; with its header where that is needed."""
    names = [column.name for column in columns]
    if not all(names):
        table_name = name_of_table(above, file_name, notes)
        names = [name or table_name for name in names]
    counts = Counter(names)
    for k, (name, column) in enumerate(zip(names, columns, strict=True)):
        if counts[name] > 1 and name != column.title:
            names[k] = f"{name} {column.title or column.position + 1}"
    return names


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
