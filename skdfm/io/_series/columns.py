"""What a table's columns mean: which hold the values to read, and under what names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.tickers import is_known_index
from skdfm._time.stamps import is_unix
from skdfm._time.words import TIME, is_date_title
from skdfm.io._cells.numbers import is_missing, is_number
from skdfm.io._cells.words import NAME, NOT_ONLY_PRICES, SETTLEMENTS
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, sample_rows, text_of
from skdfm.io._series.headers import OTHER_FIELD, RANKS, is_qualified, read_headers, split_title
from skdfm.io._series.layout import Layout
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify


class Column(NamedTuple):
    """A column of numbers."""

    position: int
    title: str
    name: str  # blank where the header gives none
    field: str  # simplified; blank where the header gives none
    #: Whether its sampled cells hold any number but 0.
    is_filled: bool = True

    @property
    def rank(self) -> float:
        """How good a close it is, from 0."""
        rank = RANKS.get(self.field, OTHER_FIELD)
        if self.field in SETTLEMENTS and not self.is_filled:
            return OTHER_FIELD - 0.5  # some futures' files never fill it
        return rank

    @property
    def is_close(self) -> bool:
        """Whether its header is one of a closing value."""
        return self.rank < OTHER_FIELD

    @property
    def is_price(self) -> bool:
        """Whether it must be a price, and so cannot be 0."""
        return self.is_close and self.field not in NOT_ONLY_PRICES


class NoSuchColumn(ReadError):
    """The column that was asked for is not in this file."""


def describe_columns(layout: Layout, notes: list[Note]) -> tuple[list[Column], int | None]:
    """The columns of numbers, and the column of names where the table has one."""
    titles, names = read_headers(layout)
    sample = sample_rows(len(layout.rows), 20 if layout.width < 100 else 6)
    rows = [layout.grid.row(layout.rows[k]) for k in sample]
    is_long = bool((np.diff(np.sort(layout.times.clock)) == 0).any())
    columns = []
    texts = {}
    for k, (title, name) in enumerate(zip(titles, names, strict=True)):
        if k == layout.date_column or simplify(title) in TIME:
            continue
        cells = [row[k] for row in rows if k < len(row)]
        may_count = bool(layout.above) or k < layout.date_column
        if may_count and _is_row_counter(title, cells):
            notes.append(Note(f"column {k + 1} counts the rows, and was not read"))
            continue
        if is_date_title(title) and any(map(is_unix, cells)):
            continue  # the same dates again
        own_name, field = split_title(title)
        is_numeric = any(map(is_number, cells)) or bool(title and all(map(is_missing, cells)))
        if (is_numeric or field) and not _holds_names(title, cells, is_long):
            is_filled = field not in SETTLEMENTS or any(map(_is_filled, cells))
            columns.append(Column(k, title, name or own_name, field, is_filled))
        elif not all(is_missing(cell) or cell == "EQ" for cell in cells):  # a class of share
            texts[k] = cells

    key = _find_key(layout, {k: simplify(titles[k]) for k in texts}, is_long)
    unread = [k for k in texts if k != key]
    if unread:
        has_units = any(_is_number_with_unit(cell) for k in unread for cell in texts[k])
        listed = first_few([quote(titles[k] or k + 1) for k in unread])
        notes.append(
            Note(f"did not read the text in column {listed}", loud=has_units and not is_long)
        )
    return columns, key


def _is_filled(cell: Cell) -> bool:
    return is_number(cell) and re.search(r"[1-9]", text_of(cell)) is not None


def _is_number_with_unit(cell: Cell) -> bool:
    return re.fullmatch(r"[\d.,]+ ?\D+", text_of(cell)) is not None


def _holds_names(title: str, cells: list[Cell], is_long: bool) -> bool:
    """Whether numbers are codes of securities. In capitals, ID or SYM may be a ticker itself."""
    if simplify(title) not in NAME:
        return False
    never_changes = len(cells) > 1 and len(set(cells)) == 1 and text_of(cells[0]).isdecimal()
    return is_long or never_changes or not (title.isupper() or title.istitle())


def _is_row_counter(title: str, cells: list[Cell]) -> bool:
    if not cells or simplify(title) not in ("", "unnamed 0", "index", "no", "nr", "row"):
        return False
    texts = [text_of(cell) for cell in cells[:20]]
    if not (texts[0].isdecimal() and len(texts[0]) < 9):
        return False
    return texts == [str(int(texts[0]) + i) for i in range(len(texts))]


def _find_key(layout: Layout, titles: dict[int, str], is_long: bool) -> int | None:
    """Of the columns of text, the best-named; or else the first that tells a date's rows apart."""
    named = [k for k, title in titles.items() if title in NAME]
    if named:
        return min(named, key=lambda k: NAME.index(titles[k]))
    for k in titles if is_long else ():
        cells = np.array(layout.grid.column(k, layout.rows), dtype=object)
        if (pd.Series(cells).groupby(layout.times.clock).nunique() > 1).any():
            return k
    return None


def choose_columns(
    columns: list[Column], wanted: list[str] | None, is_long: bool, notes: list[Note]
) -> list[Column]:
    """The columns that were asked for; or else each instrument's close, or every series."""
    if not columns:
        raise ReadError("no column of numbers was found beside the dates. Check the file.")
    if wanted is None:
        return _closes(columns, is_long, notes)
    chosen = []
    for word in wanted:
        chosen += _find_columns(columns, word, notes)
    return list(dict.fromkeys(chosen))


def _find_columns(columns: list[Column], word: str, notes: list[Note]) -> list[Column]:
    """The columns with a title, else with a field, else the close of a name, else by number."""
    plain = simplify(word)
    found = [column for column in columns if word.strip() == column.title]
    if not found:
        found = [c for c in columns if plain in (simplify(c.title), c.field or None)]
    if not found:
        named = [column for column in columns if plain == simplify(column.name)]
        found = _closes(named, False, notes) if named else []
    if not found:
        found = [column for column in columns if word == str(column.position + 1)]
    if not found:
        raise NoSuchColumn(
            f"there is no column {word!r}. Pass --column with one of {_list_titles(columns, 8)}."
        )
    return found


def _list_titles(columns: list[Column], most: int = 5) -> str:
    titles = dict.fromkeys(column.title or column.position + 1 for column in columns)
    return first_few([quote(title) for title in titles], most)


def _closes(columns: list[Column], is_long: bool, notes: list[Note]) -> list[Column]:
    chosen = []
    for group in _by_instrument(columns, is_long).values():
        fields = sorted((column for column in group if column.field), key=lambda c: c.rank)
        series = [column for column in group if not column.field]
        chosen += series
        if not fields:
            continue
        if len(group) == 1 and not fields[0].is_close:  # "High Yield" is a name
            chosen.append(fields[0]._replace(name=fields[0].title))
        elif series:  # "Gold" beside "Gold Volume"
            chosen += [column._replace(name=column.title) for column in fields if column.is_close]
        elif fields[0].is_close:
            best = [column for column in fields if column.field == fields[0].field]
            # Beside a plain close, "last_close" is the day before's.
            chosen += [column for column in best if not is_qualified(column.title)] or best
        else:
            listed = _list_titles(columns, 8)
            raise ReadError(f"no column is a close. Pass --column with one of {listed}.")
    taken = {column.position for column in chosen}
    left = [column for column in columns if column.position not in taken]
    if left:
        notes.append(Note(f"read {_list_titles(chosen)}, and not {_list_titles(left)}"))
    return sorted(chosen)


def _by_instrument(columns: list[Column], is_long: bool) -> dict[str, list[Column]]:
    """The columns by the name that their headers give, which is blank for bare fields."""
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.name, []).append(column)
    bare = [column for column in groups.get("", []) if column.field]
    has_close = any(column.is_close for column in bare)
    if is_long and has_close:
        return {"": bare}  # a column of names says whose every number is
    if len(bare) > 1 and (has_close or 2 * len(bare) > len(columns)):
        # One instrument's quotes: the columns with other headers are further fields of it.
        indexes = {name: group for name, group in groups.items() if is_known_index(name)}
        return {"": bare} | indexes
    if bare and not has_close:  # tickers such as LOW and OPEN
        groups[""] = [column for column in groups[""] if not column.field]
        for column in bare:
            groups[column.title] = [column._replace(name=column.title, field="")]
    return groups
