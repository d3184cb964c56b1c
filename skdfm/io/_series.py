"""One file to its series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from skdfm.io._columns import Column, NoSuchColumn, choose_columns, describe_columns, name_of_table
from skdfm.io._errors import Note, ReadError, naming, quote
from skdfm.io._layout import Layout, find_layout, split_tables, text_of
from skdfm.io._numbers import decide_decimal, read_number
from skdfm.io._source import read_grid
from skdfm.utils._dates import show_date
from skdfm.utils._listing import first_few
from skdfm.utils._notes import on_topic
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

FilePath = str | PathLike[str]
#: The dates of each series' table as they were written, where any has a time of day.
Stamps = dict[str, pd.DatetimeIndex]


@dataclass(frozen=True)
class FileContents:
    """A file's series, and all that there is to say about them."""

    table: pd.DataFrame
    notes: list[Note]
    stamps: Stamps


def read_series(
    path: FilePath,
    *,
    column: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a downloaded file of prices, index levels or returns.

    The file may be delimited text in any usual layout, ``.xlsx`` or ``.parquet``, and may be
    gzipped. It must be under 256 MB unpacked.

    Parameters
    ----------
    path : str or path
        The file.
    column : str or sequence of str, optional
        The header, field or series to read. By default, the adjusted close, or else the close;
        or every series of a wide table.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. By default the file's dates decide.
    decimal : {".", ","}, optional
        The decimal mark. By default the file's numbers decide.

    Returns
    -------
    DataFrame
        Ascending dates × float series, NaN where one has no value. Dates are local, as written,
        and keep their times only where a day has several rows.

    Raises
    ------
    ReadError
        Where the file cannot be read, or not without a guess.

    Warns
    -----
    UserWarning
        Where something that may be data was passed over.
    """
    contents = read_with_notes(path, column=column, dayfirst=dayfirst, decimal=decimal)
    for note in contents.notes:
        if note.loud:
            warn(str(note.text))
    return contents.table


def read_with_notes(
    path: FilePath,
    *,
    column: str | Sequence[str] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
) -> FileContents:
    """`read_series`, with all that there is to say about it."""
    dayfirst = None if dayfirst is None else check_flag("dayfirst", dayfirst)
    decimal = None if decimal is None else check_choice("decimal", decimal, (".", ","))
    wanted = None if column is None else [str(word) for word in np.ravel(column)]
    path = Path(path)
    notes: list[Note] = []
    stamps: Stamps = {}
    parts = []
    with naming(path):
        tables = split_tables(read_grid(path, notes))
        for grid, j, read in tables:
            layout = find_layout(grid, j, read, dayfirst, notes)
            try:
                parts.append(_read_table(layout, path, wanted, decimal, notes, stamps))
            except NoSuchColumn:
                if not parts and grid is tables[-1][0]:
                    raise
        table = parts[0] if len(parts) == 1 else pd.concat(parts, axis=1, sort=True)
        table = _tidy(table, notes)
    return FileContents(table, [_of_file(note, path) for note in notes], stamps)


def _of_file(note: Note, path: Path) -> Note:
    """A note with its file's name. Like notes on many files fold, unless they are loud."""
    text = f"{path.name}: {note.text}."
    if not note.loud:
        topic = note.topic or note.text[0].upper() + note.text[1:]
        text = on_topic(text, topic, path.name)
    return note._replace(text=text)


def _read_table(
    layout: Layout,
    path: Path,
    wanted: list[str] | None,
    decimal: str | None,
    notes: list[Note],
    stamps: Stamps,
) -> pd.DataFrame:
    columns, key = describe_columns(layout, notes)
    chosen = choose_columns(columns, wanted, notes)
    values = _read_values(layout, chosen, columns, decimal)
    if key is not None:
        return _pivot(layout, key, chosen, values, notes, stamps)
    names = [c.name or name_of_table(layout, path) for c in chosen]
    if len(chosen) == 1 and not chosen[0].name:
        text = f"no column names the series, so it is called {quote(names[0])}"
        notes.append(Note(text, topic="No column names the series, so its file or title does"))
    elif not any(c.title for c in chosen):
        raise ReadError("it has several columns of numbers and no header. Add a header row.")
    counts = Counter(names)
    names = [
        f"{name} {c.title or c.position + 1}" if counts[name] > 1 and name != c.title else name
        for name, c in zip(names, chosen, strict=True)
    ]
    return _one_row_a_date(pd.DataFrame(values, layout.dates, names, copy=False), notes, stamps)


def _read_values(
    layout: Layout, chosen: list[Column], columns: list[Column], decimal: str | None
) -> Array:
    grid, rows, positions = layout.grid, layout.rows, [c.position for c in chosen]
    if decimal is None:
        others = [c.position for c in columns if c.position not in positions]
        cells = chain.from_iterable(grid.column(k, rows) for k in positions + others)
        decimal = decide_decimal(cells, grid.separator)
    values = grid.plain_numbers(rows, positions, decimal)
    if values is not None and not np.isinf(values).any():
        return values
    values = np.empty((len(rows), len(chosen)))
    for out, i in zip(values, rows, strict=True):
        row = grid.row(i)
        numbers = [read_number(row[k], decimal) if k < len(row) else np.nan for k in positions]
        if None in numbers:
            column = chosen[numbers.index(None)]
            raise ReadError(
                f"{grid.place(i)}, {quote(column.title or column.position + 1)}: "
                f"{quote(row[column.position])} is not a number with the decimal mark "
                f"{decimal!r}. Correct it or leave it blank, or check --decimal and --column."
            )
        out[:] = numbers
    return values


def _pivot(
    layout: Layout, key: int, chosen: list[Column], values: Array, notes: list[Note], stamps: Stamps
) -> pd.DataFrame:
    """A long table's rows as one column a name."""
    names = np.array([text_of(cell) for cell in layout.grid.column(key, layout.rows)], dtype=object)
    if (unnamed := (names == "") & ~np.isnan(values).all(axis=1)).any():
        place = layout.grid.place(layout.rows[unnamed.argmax()])
        raise ReadError(f"{place} has a value but no name. Fill it in or remove that row.")
    if len(chosen) > 1:
        titles = first_few([quote(c.title) for c in chosen], 8)
        raise ReadError(f"it is a long table with no close. Pass --column with one of {titles}.")
    names = _one_spelling(names, notes)
    long = pd.Series(values[:, 0], layout.dates)[names != ""]
    parts = [
        _one_row_a_date(part.to_frame(name), notes, stamps)
        for name, part in long.groupby(names[names != ""], sort=False)
    ]
    if not parts:
        raise ReadError("no dated row has a value. Check the file.")
    return pd.concat(parts, axis=1, sort=True)


def _one_spelling(names: Array, notes: list[Note]) -> Array:
    """Names that differ only in case, a final point or Unicode form, in their commonest form."""
    usual: dict[str, str] = {}
    spelling = {
        name: usual.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        for name, _ in Counter(names).most_common()
    }
    if odd := [f"{quote(name)} as {quote(to)}" for name, to in spelling.items() if name != to]:
        notes.append(Note(f"read {first_few(odd)}", loud=True))
    return np.array([spelling[name] for name in names], dtype=object)


def _one_row_a_date(table: pd.DataFrame, notes: list[Note], stamps: Stamps) -> pd.DataFrame:
    """Sort the rows, drop those without a value, and merge those that repeat a date and agree."""
    if not table.columns.is_unique:
        name = table.columns[table.columns.duplicated()][0]
        raise ReadError(f"two columns are named {quote(name)}. Rename or remove one.")
    empty = np.isnan(table.to_numpy()).all(axis=1)
    if empty.any():
        first = show_date(table.index[empty].min())
        text = f"{empty.sum()} dated row(s) have no value, from {first}"
        notes.append(Note(text, topic="Some dated rows have no value"))
        table = table[~empty]
    if not table.index.is_unique:
        by_date = table.groupby(level=0)
        merged, repeated = by_date.max(), table.index[table.index.duplicated()]
        if (differ := (merged > by_date.min()).stack()).any():
            date, name = differ.idxmax()
            raise ReadError(
                f"{quote(name)} has two different values on {show_date(date)}. Keep one row a date."
            )
        text = f"merged {len(repeated)} row(s) that repeat a date, from {show_date(repeated[0])}"
        notes.append(Note(text, loud=True))
        table = merged
    days = table.index.normalize()
    if not days.equals(table.index):
        stamps.update(dict.fromkeys(table.columns, table.index.sort_values()))
    return (table.set_axis(days) if days.is_unique else table).sort_index()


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
    return table.rename_axis("date")
