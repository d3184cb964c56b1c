"""Lots whose sum has a row too, and which would so count twice."""

import math
from collections.abc import Iterator

from skdfm._time.written.stamps import read_stamp
from skdfm.io._holdings.layout.columns import ROUNDING
from skdfm.io._holdings.layout.rows import StatementRow, grouped
from skdfm.utils._listing import counted
from skdfm.utils._notes import Note

#: Each lot of a fund is rounded to a thousandth of a share or so.
_SAME_QUANTITY = 1e-3


def without_lots(rows: list[StatementRow], notes: list[Note]) -> list[StatementRow]:
    """Keep each sum, and the lots that have none."""
    if not rows or rows[0].table.lists_trades:
        return rows
    lots = set(_lots_under_their_sums(rows))
    if any(row.is_lot or row.trade_date for row in rows):
        for name, its_rows in grouped(rows, lambda row: row.identity.name).items():
            if name:
                lots.update(_lots_beside_their_sums(its_rows))
    if lots:
        notes.append(Note(f"passed over {counted(len(lots), 'lot')} whose sum has its own row"))
    return [row for row in rows if row not in lots]


def _lots_beside_their_sums(rows: list[StatementRow]) -> list[StatementRow]:
    """Of one name. A lot says that it is one, or has a date of purchase that its sum lacks."""
    lots = [row for row in rows if row.is_lot]
    are_marked = bool(lots)
    if not are_marked:
        lots = [row for row in rows if any(map(str.isdigit, row.trade_date))]
    sums = list(set(rows).difference(lots))
    if not (lots and sums):
        return []
    if _add_up(lots, sums):
        return lots
    if are_marked:
        raise lots[0].fault(
            "has lots that do not add up to it. Keep its sum or its lots, not both."
        )
    return []


def _lots_under_their_sums(rows: list[StatementRow]) -> Iterator[StatementRow]:
    """Rows with a date in place of a name, that add up to the holding above them."""
    names = {row.identity.name for row in rows}
    # A ticker in Asia may be all digits, as a date may.
    dates = {name for name in names if not name.isdigit() and read_stamp(name)}
    above = None
    lots: list[StatementRow] = []
    for row in rows:
        name = row.identity.name
        if name not in dates and (name or not (row.trade_date or row.is_lot)):
            above = row
            lots = []
        elif above is not None:
            lots.append(row)
            if _add_up(lots, [above]):
                yield from lots
                above = None


def _add_up(lots: list[StatementRow], sums: list[StatementRow]) -> bool:
    """By their quantities, or else by their amounts."""
    of_lots = sum(row.quantity for row in lots)
    of_sums = sum(row.quantity for row in sums)
    if not math.isnan(of_lots + of_sums):
        return math.isclose(of_lots, of_sums, rel_tol=_SAME_QUANTITY)
    of_lots = sum(row.size for row in lots)
    return math.isclose(of_lots, sum(row.size for row in sums), rel_tol=ROUNDING)
