"""What a table's columns mean: which hold the values to read, and under what names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.tickers import is_known_index
from skdfm._time.written.serials import is_unix
from skdfm._time.written.words import TIME, is_date_title
from skdfm.io._cells.numbers import is_missing, is_number
from skdfm.io._cells.words import BAR_WORDS, FIELDS, NAME, NOT_ONLY_PRICES, SETTLEMENTS
from skdfm.io._errors import ReadError, quote_few
from skdfm.io._formats.grid import FEW_ROWS, SAMPLE_ROWS, Cell, sample_rows, text_of
from skdfm.io._series.headers import OTHER_FIELD, RANKS, is_qualified, read_headers, split_title
from skdfm.io._series.layout import Layout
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
    sample_size = SAMPLE_ROWS
    if layout.width >= 100:
        sample_size = FEW_ROWS
    rows = [layout.grid.row(layout.rows[k]) for k in sample_rows(len(layout.rows), sample_size)]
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
        elif not all(map(_says_nothing, cells)):
            texts[k] = cells

    key = _find_key(layout, list(texts), titles, is_long)
    unread = []
    has_units = False
    for k, cells in texts.items():
        if k != key:
            unread.append(titles[k] or k + 1)
            has_units |= any(map(_is_number_with_unit, cells))
    if unread:
        text = f"did not read the text in column {quote_few(unread)}"
        notes.append(Note(text, loud=has_units and not is_long))
    return columns, key


def _says_nothing(cell: Cell) -> bool:
    return is_missing(cell) or cell == "EQ"  # a class of share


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
    texts = list(map(text_of, cells[:20]))
    if not (texts[0].isdecimal() and len(texts[0]) < 9):
        return False
    first = int(texts[0])
    return texts == list(map(str, range(first, first + len(texts))))


def _find_key(layout: Layout, positions: list[int], titles: list[str], is_long: bool) -> int | None:
    """Of the columns of text, the best-named; or else the first that tells a date's rows apart."""
    words = [simplify(titles[k]) for k in positions]
    for word in NAME:
        if word in words:
            return positions[words.index(word)]
    if not is_long:
        return None
    for k in positions:
        cells = np.array(layout.grid.column(k, layout.rows), dtype=object)
        if (pd.Series(cells).groupby(layout.times.clock).nunique() > 1).any():
            return k
    return None


def choose_columns(
    columns: list[Column],
    wanted: list[str] | None,
    is_long: bool,
    notes: list[Note],
    *,
    with_bars: bool,
) -> list[Column]:
    """The columns that were asked for; or else each instrument's close, or every series."""
    if not columns:
        raise ReadError("no column of numbers was found beside the dates. Check the file.")
    if wanted is None:
        return _closes(columns, notes, is_long=is_long, with_bars=with_bars)
    chosen = []
    for word in wanted:
        chosen += _find_columns(columns, word, notes)
    return list(dict.fromkeys(chosen))


def _find_columns(columns: list[Column], word: str, notes: list[Note]) -> list[Column]:
    """The columns with a title, else with a field, else the close of a name, else by number."""
    plain = simplify(word)
    by_title = []
    by_field = []
    by_name = []
    by_number = []
    for column in columns:
        if word.strip() == column.title:
            by_title.append(column)
        if plain == simplify(column.title) or (column.field and plain == column.field):
            by_field.append(column)
        if plain == simplify(column.name):
            by_name.append(column)
        if word == str(column.position + 1):
            by_number.append(column)
    found = by_title or by_field or _closes(by_name, notes, is_long=False)
    if not found:
        found = by_number
        if found and found[0].title:  # the number may have been meant for another file
            notes.append(Note(f"read column {word}, {_list_titles(found)}"))
    if not found:
        raise NoSuchColumn(
            f"there is no column {word!r}. Pass --column with one of {_list_titles(columns, 8)}."
        )
    return found


def _list_titles(columns: list[Column], most: int = 5) -> str:
    titles = dict.fromkeys(column.title or column.position + 1 for column in columns)
    return quote_few(titles, most)


def _closes(
    columns: list[Column], notes: list[Note], *, is_long: bool, with_bars: bool = False
) -> list[Column]:
    chosen = []
    for group in _by_instrument(columns, is_long).values():
        found = _closes_of_one(group)
        if found is None:
            listed = _list_titles(columns, 8)
            raise ReadError(f"no column is a close. Pass --column with one of {listed}.")
        chosen += found
    taken = {column.position for column in chosen}
    left = [column for column in columns if column.position not in taken]
    if with_bars:
        left = [column for column in left if column.field not in BAR_WORDS]
    # That a close was read, and not the volume or the high beside it, is no news.
    if all(column.is_close for column in chosen):
        left = [column for column in left if column.field not in FIELDS]
    if left:
        notes.append(Note(f"read {_list_titles(chosen)}, and not {_list_titles(left)}"))
    return sorted(chosen)


def _closes_of_one(group: list[Column]) -> list[Column] | None:
    """What to read of one instrument's columns; None if it has fields, and none is a close."""
    series, fields = _split_by_field(group)
    if not fields:
        return series
    fields.sort(key=lambda column: column.rank)
    best = fields[0]
    if len(group) == 1 and not best.is_close:  # "High Yield" is a name
        return [best._replace(name=best.title)]
    if series:  # "Gold" beside "Gold Volume"
        for column in fields:
            if column.is_close:
                series.append(column._replace(name=column.title))
        return series
    if not best.is_close:
        return None
    closes = [column for column in fields if column.field == best.field]
    # Beside a plain close, "last_close" is the day before's.
    plain_closes = [column for column in closes if not is_qualified(column.title)]
    return plain_closes or closes


def _split_by_field(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns whose headers give no field, and those whose headers do."""
    series = []
    fields = []
    for column in columns:
        if column.field:
            fields.append(column)
        else:
            series.append(column)
    return series, fields


def _by_instrument(columns: list[Column], is_long: bool) -> dict[str, list[Column]]:
    """The columns by the name that their headers give, which is blank for bare fields."""
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.name, []).append(column)
    untitled, bare = _split_by_field(groups.get("", []))
    has_close = any(column.is_close for column in bare)
    if is_long and has_close:
        return {"": bare}  # a column of names says whose every number is
    if len(bare) > 1 and (has_close or 2 * len(bare) > len(columns)):
        # One instrument's quotes: the columns with other headers are further fields of it.
        indexes = {name: group for name, group in groups.items() if is_known_index(name)}
        return {"": bare} | indexes
    if bare and not has_close:  # tickers such as LOW and OPEN
        groups[""] = untitled
        for column in bare:
            groups[column.title] = [column._replace(name=column.title, field="")]
    return groups
