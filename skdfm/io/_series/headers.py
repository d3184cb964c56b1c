"""What the rows above a table's values say of each column: its field, and whose it is."""

import re

from skdfm.io._cells.numbers import is_missing
from skdfm.io._cells.words import CLOSES, FIELDS, NAME, QUALIFIERS, ROW_LABELS, UNITS
from skdfm.io._series.layout import Layout
from skdfm.utils._words import simplify

#: The rank of a field that is not a close.
OTHER_FIELD = len(CLOSES)
#: How good a close each field is, from 0.
RANKS = dict.fromkeys(FIELDS, OTHER_FIELD)
for _rank, _words in enumerate(CLOSES):
    RANKS.update(dict.fromkeys(_words, _rank))

_BREAKS = re.compile(r"[\s._:,/(\[（-]+")
#: A footnote's mark, a number or a tooltip's text is no name.
_NO_NAME = re.compile(r"\W*\d?|.*price adjusted .*")


def split_title(title: str) -> tuple[str, str]:
    """A header's name and field: "VIX Close" has both, "Close (USD)" only a field."""
    whole = simplify(title)
    if whole in RANKS:
        return "", whole
    if " to " in whole and whole.partition(" to ")[0] in RANKS:  # a return, as in open_to_close
        return title, ""
    cuts = [match.span() for match in _BREAKS.finditer(title[:80])]
    splits = [(title[:a], title[b:]) for a, b in cuts] + [(title[b:], title[:a]) for a, b in cuts]
    for name, part in sorted(splits, key=lambda split: -len(split[1])):
        field = simplify(part)
        if field not in RANKS:
            continue
        name = name.strip(" '\"()[]*）")
        if simplify(name) in UNITS or _NO_NAME.fullmatch(name):
            return "", field
        # LAST and OPEN in capitals beside a field that is not may be tickers.
        if name.isupper() and not title.isupper():
            return name, field
        if set(simplify(name).split()) <= QUALIFIERS:
            return "", field
        if simplify(name) in RANKS and title.islower():  # as in high_low
            return title, ""
        return name, field
    return title, ""


def is_qualified(title: str) -> bool:
    """Whether a header adds a word such as "last" to its field."""
    whole = simplify(title)
    return whole not in RANKS and not QUALIFIERS.isdisjoint(whole.split())


def read_headers(layout: Layout) -> tuple[list[str], list[str]]:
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
        return 2 * sum(cell in RANKS for cell in cells) > len(cells)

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
