"""The dates of some rows, and of several dates' positions the last."""

from contextlib import suppress
from itertools import pairwise

import pandas as pd

from skdfm._time.clock import DAY
from skdfm._time.dates import show_date
from skdfm._time.written.stamp_column import read_written
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._errors import ReadError, quote
from skdfm.io._holdings.layout.rows import StatementRow
from skdfm.io._holdings.layout.titles import Role
from skdfm.io._holdings.layout.words import cash_named
from skdfm.io._panel.observations import day, timestamp
from skdfm.utils._listing import counted
from skdfm.utils._notes import Note

#: The positions of one date share at least this part of their names with the next's.
_LEAST_OVERLAP = 0.5
#: Dates under an unknown header are more likely those of lots, unless they share this much.
_CLEAR_OVERLAP = 0.8


def read_days(rows: dict[str, StatementRow], dayfirst: bool | None) -> dict[str, int]:
    """The day of each of some written dates, as a tick. Each has a row, for a message."""
    texts = list(filter(None, rows))
    if not texts:
        return {}
    cells = [text.partition(";")[0] for text in texts]  # a time may follow
    stamps = read_written(cells)
    if not stamps.is_date.any():
        stamps = read_serial_cells(cells, rows[texts[0]].table.grid.counts_from_1904)
    times = resolve_dates(stamps, lambda i: (rows[texts[i]].place, texts[i]), dayfirst, notes=[])
    return dict(zip(texts, (times.clock // DAY * DAY).tolist(), strict=True))


def read_clear_days(rows: dict[str, StatementRow], dayfirst: bool | None) -> dict[str, int]:
    """The same for dates that only serve a check: none, unless they can be read in one way."""
    with suppress(ReadError):
        return read_days(rows, dayfirst)
    return {}


def on_one_date(
    rows: list[StatementRow], asof: pd.Timestamp | None, dayfirst: bool | None, notes: list[Note]
) -> list[StatementRow]:
    """Of positions on several dates, those of the last up to `asof`."""
    names_by_text = _names_by_text(rows, [row.date for row in rows])
    if len(names_by_text) < 2:
        _require_no_other_dates(rows, dayfirst)
        return rows
    first = rows[0]
    is_sure = bool(first.table.titled(Role.AS_OF))
    # Each holding may have the date of its own purchase, or of its own last price.
    if not is_sure and not _repeats_a_name(names_by_text):
        return rows

    days = read_days({row.date: row for row in rows}, dayfirst)
    names_by_day = _names_by_day(names_by_text, days)
    if len(names_by_day) > 1 and not is_sure and not _are_positions(rows, names_by_day):
        raise _open_dates(first, first.columns.date)
    known = [tick for tick in names_by_day if asof is None or timestamp(tick) <= asof]
    if not known:
        raise ReadError(
            f"its positions begin on {day(min(names_by_day))}, after {show_date(asof)}. Choose a "
            "later --asof (asof=)."
        )
    last = known[-1]
    notes.append(
        Note(f"took the positions of {day(last)}, of {counted(len(names_by_day), 'date')}")
    )
    return [row for row in rows if not row.date or days[row.date] == last]


def _names_by_text(rows: list[StatementRow], dates: list[str]) -> dict[str, set[str]]:
    names: dict[str, set[str]] = {}
    for row, date in zip(rows, dates, strict=True):
        if date and cash_named(row.identity.name) is None:
            names.setdefault(date, set()).add(row.identity.name)
    return names


def _repeats_a_name(names_by_text: dict[str, set[str]]) -> bool:
    return sum(map(len, names_by_text.values())) > len(set().union(*names_by_text.values()))


def _names_by_day(names_by_text: dict[str, set[str]], days: dict[str, int]) -> dict[int, set[str]]:
    """Earliest first."""
    names_by_day: dict[int, set[str]] = {}
    for text in sorted(names_by_text, key=days.__getitem__):
        names_by_day.setdefault(days[text], set()).update(names_by_text[text])
    return names_by_day


def _repeats_the_book(names_by_day: dict[int, set[str]], least_overlap: float) -> bool:
    """Whether each date lists several holdings, and much the same as the date before."""
    for earlier, later in pairwise(names_by_day.values()):
        overlap = len(earlier & later) / max(len(earlier), len(later))
        if overlap < least_overlap or len(later) == 1:
            return False
    return True


def _are_positions(rows: list[StatementRow], names_by_day: dict[int, set[str]]) -> bool:
    """Trades may repeat the names too. They have both signs, or prices and no values."""
    columns = rows[0].columns
    if columns.amount is None and (columns.price, columns.cost) != (None, None):
        return False
    bought = {row.identity.name for row in rows if row.size > 0}
    sold = {row.identity.name for row in rows if row.size < 0 and row.action is None}
    has_both_signs = any(cash_named(name) is None for name in bought & sold)
    return _repeats_the_book(names_by_day, _LEAST_OVERLAP) and not has_both_signs


def _require_no_other_dates(rows: list[StatementRow], dayfirst: bool | None) -> None:
    """A column of dates under an unknown header may repeat the book too."""
    if not rows or rows[0].table.lists_trades:
        return
    table = rows[0].table
    rows = [row for row in rows if row.table is table]
    for column in rows[0].columns.other_dates:
        dates = [table.texts(column)[row.position] for row in rows]
        names_by_text = _names_by_text(rows, dates)
        if not _repeats_a_name(names_by_text):
            continue
        days = read_clear_days(dict(zip(dates, rows, strict=True)), dayfirst)
        in_order = days or {text: position for position, text in enumerate(names_by_text)}
        if _repeats_the_book(_names_by_day(names_by_text, in_order), _CLEAR_OVERLAP):
            raise _open_dates(rows[0], column)


def _open_dates(row: StatementRow, column: int | None) -> ReadError:
    return ReadError(
        "it has a holding on several dates, which may be trades to add up or the positions of "
        f"each date. Head the column {quote(row.table.title(column))} either Trade Date or As Of."
    )
