"""What a table's columns mean: which hold the values to read, and under what names."""

import re
from pathlib import Path
from typing import NamedTuple

from skdfm.io._errors import Note, ReadError, quote
from skdfm.io._grid import sample_rows
from skdfm.io._layout import Layout, text_of
from skdfm.io._numbers import is_missing, is_number
from skdfm.io._words import CLOSES, FIELDS, NAME, ROW_LABELS, TIME, UNITS, simplify
from skdfm.utils._listing import first_few
from skdfm.utils._tickers import is_known_index

_OTHER = len(CLOSES)  # the rank of a field that is not a close
_RANKS = dict.fromkeys(FIELDS, _OTHER) | {w: k for k, words in enumerate(CLOSES) for w in words}
_FILLER = r"history|historical|hist|data|daily|weekly|monthly|prices?|quotes|download|current|[dw]"


class Column(NamedTuple):
    """A column of numbers."""

    position: int
    title: str
    name: str  # blank where the header gives none
    field: str  # simplified; blank where the header gives none

    @property
    def rank(self) -> int | None:
        """How good a close it is, from 0; None for a header that is only a name."""
        return _RANKS.get(self.field)


class NoSuchColumn(ReadError):
    """The column that was asked for is not in this file."""


def _split_title(title: str) -> tuple[str, str]:
    """A header's name and field: "VIX Close" has both, "Close (USD)" only a field."""
    if (field := simplify(title)) in _RANKS:
        return "", field
    cuts = [match.span() for match in re.finditer(r"[\s._:,/(\[-]+", title[:80])]
    splits = [(title[:a], title[b:]) for a, b in cuts] + [(title[b:], title[:a]) for a, b in cuts]
    for name, part in sorted(splits, key=lambda split: -len(split[1])):
        if (field := simplify(part)) in _RANKS:
            name = name.strip(" '\"()[]*")
            # A unit, a footnote's mark or a tooltip's text is no name.
            other = simplify(name) in UNITS or re.fullmatch(r"\W*\d?|.*price adjusted .*", name)
            return "" if other else name, field
    return title, ""


def _headers(layout: Layout) -> tuple[list[str], list[str]]:
    """Each column's title, and its name where a second header row gives one."""
    j, width = layout.date_column, layout.width
    rows = [(row + [""] * width)[:width] for row in layout.above[-4:]]
    rows = [row for row in rows if any(row[:j] + row[j + 1 :])]
    if len(rows) > 1 and _is_units_row(rows[-1], j):
        rows.pop()
    blank = [""] * width
    if not rows:
        return blank, blank

    def holds_fields(row: list[str]) -> bool:
        cells = [simplify(cell) for cell in row[:j] + row[j + 1 :] if cell]
        return 2 * sum(cell in _RANKS for cell in cells) > len(cells)

    def count_names(row: list[str]) -> int:
        cells = [cell for cell in row[:j] + row[j + 1 :] if cell and simplify(cell) not in UNITS]
        # Without a label such as "Ticker", a row must be full and not the first, or it is a title.
        full = len(cells) >= sum(map(bool, rows[0])) - 1 > 2 and row is not rows[0]
        labelled = full or simplify(row[j]) in ROW_LABELS
        return len(cells) if labelled and not holds_fields(row) else 0

    fields = next((row for row in reversed(rows[-3:]) if holds_fields(row)), None)
    if fields is None or (fields is not rows[-1] and simplify(fields[j]) not in ROW_LABELS):
        by_label = {simplify(row[j]): row for row in rows if all(row)}
        return next((by_label[word] for word in NAME if word in by_label), rows[-1]), blank
    names = max(
        (row for row in reversed(rows) if row is not fields), key=count_names, default=blank
    )
    if not count_names(names):
        return fields, blank
    for row, other in ((fields, names), (names, fields)):
        for k in range(1, width):
            if not row[k] and other[k] and k - 1 != j:  # a merged cell leaves blanks to its right
                row[k] = row[k - 1]
    return fields, names


def _is_units_row(row: list[str], date_column: int) -> bool:
    """Whether a row under the header only gives units, or dashes, and so names nothing."""
    says_nothing = [is_missing(cell) or simplify(cell) in UNITS for cell in row]
    return is_missing(row[date_column]) and all(says_nothing)


def describe_columns(layout: Layout, notes: list[Note]) -> tuple[list[Column], int | None]:
    """The columns of numbers, and the column of names where the table has one."""
    titles, names = _headers(layout)
    rows = [
        layout.grid.row(layout.rows[k])
        for k in sample_rows(len(layout.rows), 20 if layout.width < 100 else 6)
    ]
    columns, texts, is_long, loud = [], [], not layout.dates.is_unique, False
    for k, (title, name) in enumerate(zip(titles, names, strict=True)):
        if k == layout.date_column or simplify(title) in TIME:
            continue
        cells = [row[k] for row in rows if k < len(row)]
        own_name, field = _split_title(title)
        numeric = any(map(is_number, cells)) or bool(title and all(map(is_missing, cells)))
        if _is_row_counter(title, cells):
            notes.append(Note(f"column {k + 1} counts the rows, and was not read"))
        elif (numeric or field) and not (simplify(title) in NAME and (is_long or title.islower())):
            columns.append(Column(k, title, name or own_name, field))
        elif not all(is_missing(cell) or cell == "EQ" for cell in cells):  # NSE's class of share
            texts.append(k)
            loud |= (
                any(re.fullmatch(r"[\d.,]+ ?\D+", text_of(cell)) for cell in cells) and not is_long
            )
    named = sorted(
        (NAME.index(simplify(titles[k])), k) for k in texts if simplify(titles[k]) in NAME
    )
    key = named[0][1] if named else None
    if key is None and is_long:
        key = next((k for k in texts if _tells_rows_apart(layout, k)), None)
    if unread := [quote(titles[k] or k + 1) for k in texts if k != key]:
        notes.append(Note(f"did not read the text in column {first_few(unread)}", loud))
    return columns, key


def _is_row_counter(title: str, cells: list[object]) -> bool:
    texts = [text_of(cell) for cell in cells[:20]]
    untitled = simplify(title) in ("", "unnamed 0", "index", "no", "nr", "row")
    counting = texts[0].isdecimal() and len(texts[0]) < 9 if texts else False
    return untitled and counting and texts == [str(int(texts[0]) + i) for i in range(len(texts))]


def _tells_rows_apart(layout: Layout, k: int) -> bool:
    pairs = zip(layout.dates.asi8.tolist(), layout.grid.column(k, layout.rows), strict=True)
    return len(set(pairs)) > layout.dates.nunique()


def choose_columns(
    columns: list[Column], wanted: list[str] | None, notes: list[Note]
) -> list[Column]:
    """The columns that were asked for; or else each instrument's close, or every series."""
    titles = first_few([quote(title) for title in dict.fromkeys(c.title for c in columns)], 8)
    if not columns:
        raise ReadError("no column of numbers was found beside the dates. Check the file.")
    if wanted is None:
        return _closes(columns, titles, notes)
    chosen = []
    for word in wanted:
        exact = [c for c in columns if word.strip() == c.title]
        found = exact or [
            c for c in columns if simplify(word) in (simplify(c.title), c.field or None)
        ]
        if not found and (named := [c for c in columns if simplify(word) == simplify(c.name)]):
            found = _closes(named, titles, notes)
        if not found:
            raise NoSuchColumn(f"there is no column {word!r}. Pass --column with one of {titles}.")
        chosen += [c for c in found if c not in chosen]
    return chosen


def _closes(columns: list[Column], titles: str, notes: list[Note]) -> list[Column]:
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.name, []).append(column)
    bare = [c for c in groups.get("", []) if c.field]
    has_close = any(c.rank != _OTHER for c in bare)
    if len(bare) > 1 and (has_close or 2 * len(bare) > len(columns)):
        # One instrument's quotes: the columns with other headers are further fields of it.
        groups = {"": bare} | {name: g for name, g in groups.items() if is_known_index(name)}
    elif bare and not has_close:  # tickers such as LOW and OPEN
        groups[""] = [c for c in groups[""] if not c.field]
        groups |= {c.title: [c._replace(name=c.title, field="")] for c in bare}
    chosen = []
    for group in groups.values():
        ranked = sorted((c for c in group if c.field), key=lambda c: c.rank or 0)
        chosen += [c for c in group if not c.field]
        if len(group) == 1 and ranked and ranked[0].rank == _OTHER:  # "High Yield" is a name
            chosen.append(group[0]._replace(name=group[0].title))
        elif ranked and not any(not c.field for c in group):
            if ranked[0].rank == _OTHER:
                raise ReadError(f"no column is a close. Pass --column with one of {titles}.")
            chosen += [c for c in ranked if c.field == ranked[0].field]
        elif ranked:  # "Gold" beside "Gold Volume"
            chosen += [c._replace(name=c.title) for c in ranked if c.rank != _OTHER]
    taken = {c.position for c in chosen}
    if left := list(dict.fromkeys(quote(c.title) for c in columns if c.position not in taken)):
        used = first_few(list(dict.fromkeys(quote(c.title) for c in chosen)))
        notes.append(Note(f"read {used}, and not {first_few(left)}"))
    return sorted(chosen)


def name_of_table(layout: Layout, path: Path) -> str:
    """The name of a series that its column does not name: from a line above, or the file's name."""
    for row in layout.above[:-1]:
        cells = [cell for cell in re.split(r"\s*[:\n]\s*", "\n".join(row)) if cell]
        if len(cells) == 2 and simplify(cells[0]) in NAME:
            return cells[1]
        if len(cells) == 1 and is_known_index(cells[0]):
            return cells[0]
    stem = re.sub(r"(\.(csv|tsv|txt|dat|xls[xm]|parquet|pq|gz))+$", "", path.name, flags=re.I)
    name = re.sub(rf"([ _-]+({_FILLER})| ?\(\d+\))+$", "", stem, flags=re.I) or stem or path.name
    name = re.sub(rf"^(({_FILLER})[ _-]+)+(?=.)", "", name, flags=re.I)
    if not is_known_index(name):
        words = re.split(r"[ _-]+", re.sub(r"(?i)(?<=\w)(current|history|daily)$", "", name))
        for size in (4, 3, 2, 1):
            for first in range(len(words) - size + 1):
                if is_known_index(part := " ".join(words[first : first + size]).strip()):
                    return part.upper()
    return name
