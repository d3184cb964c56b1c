"""The rows that count once: those of one date, without lots beside their sums, or totals."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from skdfm._data.portfolio.currencies import currency_of
from skdfm._time.clock import DAY, ticks_of
from skdfm._time.dates import show_date
from skdfm._time.written.stamp_column import read_written
from skdfm._time.written.stamps import read_stamp
from skdfm.io._cells.dates import read_serial_cells, resolve_dates
from skdfm.io._errors import ReadError, quote
from skdfm.io._holdings.columns import ROUNDING
from skdfm.io._holdings.rows import Identity, StatementRow, not_netted
from skdfm.io._holdings.tables import IsKnown
from skdfm.io._holdings.titles import Role
from skdfm.io._holdings.words import Action, cash_named, names_a_total
from skdfm.io._panel.observations import timestamp
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

#: The positions of one date share at least this part of their names with the next's.
_LEAST_OVERLAP = 0.5
#: Shares that net to less than this part of what was traded are a rounding's.
_DUST = 1e-9


def read_days(
    written: dict[str, str], dayfirst: bool | None, counts_from_1904: bool = False
) -> dict[str, int]:
    """The day of each of some dates, as a tick. `written` has them with their places."""
    texts = list(written)
    cells = [text.partition(";")[0] for text in texts]  # a time may follow
    stamps = read_written(cells)
    if not stamps.is_date.any():
        stamps = read_serial_cells(cells, counts_from_1904)
    times = resolve_dates(stamps, lambda row: (written[texts[row]], texts[row]), dayfirst, [])
    return dict(zip(texts, (times.clock // DAY * DAY).tolist(), strict=True))


def days_of(rows: list[StatementRow], field: str, dayfirst: bool | None) -> dict[str, int]:
    """The same for the `date` or the `trade_date` of some rows."""
    by_text = {getattr(row, field): row for row in rows}
    written = {text: row.place for text, row in by_text.items() if text}
    if not written:
        return {}
    return read_days(written, dayfirst, rows[0].table.grid.counts_from_1904)


def on_one_date(
    rows: list[StatementRow], asof: pd.Timestamp | None, dayfirst: bool | None, notes: list[Note]
) -> list[StatementRow]:
    """Of positions on several dates, those of the last up to `asof`."""
    if len({row.date for row in rows} - {""}) < 2:
        return rows
    names_by_text: dict[str, set[str]] = {}
    for row in rows:
        if row.date and cash_named(row.identity.name) is None:
            names_by_text.setdefault(row.date, set()).add(row.identity.name)
    is_sure = any(table.titled(Role.AS_OF) for table in [rows[0].table, rows[-1].table])
    all_names = [name for names in names_by_text.values() for name in names]
    # Each holding may have the date of its own purchase, or of its own last price.
    if not is_sure and len(all_names) == len(set(all_names)):
        return rows

    days = days_of(rows, "date", dayfirst)
    names_by_day: dict[int, set[str]] = {day: set() for day in sorted(days.values())}
    for text, names in names_by_text.items():
        names_by_day[days[text]] |= names
    if not is_sure:
        _require_positions(list(names_by_day.values()), rows[0])
    known = [day for day in names_by_day if asof is None or day <= _tick_of(asof)]
    if not known:
        raise ReadError(
            f"its positions begin on {show_date(timestamp(min(names_by_day)))}, after --asof "
            "(asof=). Choose a later date."
        )
    last = show_date(timestamp(known[-1]))
    notes.append(Note(f"took the positions of {last}, of {counted(len(names_by_day), 'date')}"))
    return [row for row in rows if not row.date or days[row.date] == known[-1]]


def _tick_of(date: pd.Timestamp) -> int:
    return int(ticks_of(pd.DatetimeIndex([date]))[0])


def _require_positions(names_by_day: list[set[str]], row: StatementRow) -> None:
    for earlier, later in pairwise(names_by_day):
        overlap = len(earlier & later) / max(len(earlier), len(later), 1)
        if overlap < _LEAST_OVERLAP or len(later) == 1:
            title = row.table.header[row.columns.date or 0]
            raise ReadError(
                "it has a holding on several dates, which may be trades to add up or the positions "
                f"of each date. Head the column {quote(title)} either Trade Date or As Of."
            )


def netted_trades(
    rows: list[StatementRow], asof: pd.Timestamp | None, dayfirst: bool | None, notes: list[Note]
) -> list[StatementRow]:
    """The trades up to `asof`, if their sums are sure to be what is held."""
    if not rows or not rows[0].table.lists_trades:
        _require_sides(rows)
        return rows
    if asof is not None:
        days = days_of(rows, "trade_date", dayfirst)
        last_day = _tick_of(asof)
        rows = [row for row in rows if days.get(row.trade_date, last_day) <= last_day]
    for name, trades in _by_name(rows).items():
        is_cash = cash_named(name) is not None
        for row in trades:
            is_flow = row.action in (Action.DEPOSIT, Action.WITHDRAWAL)
            if row.action is Action.OTHER or (is_flow and not is_cash):
                raise not_netted(row)
        held = sum(row.quantity for row in trades if row.action is not Action.SHORT)
        if held < -_DUST * abs(trades[0].quantity):
            raise trades[-1].fault(
                "is sold more than it is bought, so this list of trades may not begin with the "
                "account. Export the positions, or mark a short sale as Sell Short."
            )
    notes.append(Note("netted its list of trades, which leaves out the cash that they moved"))
    return rows


def _require_sides(rows: list[StatementRow]) -> None:
    """Values that were bought and sold at different prices do not net to what is held."""
    bought = {row.identity.name for row in rows if row.action is Action.BUY}
    for row in rows:
        column = row.columns.action
        if row.action is Action.OTHER and column in row.table.titled(Role.SIDE):
            raise row.fault(f"has {quote(row.cell(column))} for a side. Write Long or Short.")
        if row.action is Action.SELL and row.identity.name in bought and math.isnan(row.quantity):
            raise row.fault(
                "is both bought and sold, and trades in money do not net to what is held. Give "
                "their quantities, or export the positions."
            )


def _by_name(rows: Iterable[StatementRow]) -> dict[str, list[StatementRow]]:
    by_name: dict[str, list[StatementRow]] = {}
    for row in rows:
        by_name.setdefault(row.identity.name, []).append(row)
    return by_name


def _adds_up(total: float, parts: list[float]) -> bool:
    return abs(total - sum(parts)) <= ROUNDING * sum(map(abs, parts))


def without_lots(rows: list[StatementRow], notes: list[Note]) -> list[StatementRow]:
    """Leave out the lots whose sum has a row too."""
    lots = list(_lots_under_their_sums(rows))
    if rows and not rows[0].table.lists_trades:
        for its_rows in _by_name(row for row in rows if row.identity.name).values():
            lots += _lots_beside_their_sums(its_rows)
    if not lots:
        return rows
    notes.append(
        Note(f"passed over {counted(len(lots), 'lot')}, whose sums have rows of their own")
    )
    passed = set(map(id, lots))
    return [row for row in rows if id(row) not in passed]


def _lots_beside_their_sums(rows: list[StatementRow]) -> list[StatementRow]:
    """Of one name. A lot says that it is one, or has a date of purchase that its sum lacks."""
    is_marked = any(row.is_lot for row in rows)
    lots: list[StatementRow] = []
    sums: list[StatementRow] = []
    for row in rows:
        is_lot = row.is_lot if is_marked else any(map(str.isdigit, row.trade_date))
        (lots if is_lot else sums).append(row)
    if not (lots and sums):
        return []
    if _lots_add_up(lots, sums):
        return lots
    if is_marked:
        raise sums[0].fault(
            "has lots that do not add up to it. Keep its sum or its lots, not both."
        )
    return []


def _lots_add_up(lots: list[StatementRow], sums: list[StatementRow]) -> bool:
    field = "size" if math.isnan(sum(row.quantity for row in lots + sums)) else "quantity"
    total = sum(getattr(row, field) for row in sums)
    return _adds_up(total, [getattr(row, field) for row in lots])


def _lots_under_their_sums(rows: list[StatementRow]) -> Iterator[StatementRow]:
    """Rows with a date in place of a name, that add up to the holding above them."""
    identities = {row.identity for row in rows}
    unnamed = {each for each in identities if not each.name or _is_a_date(each.name)}
    if not unnamed:
        return
    above = None
    lots: list[StatementRow] = []
    for row in rows:
        if row.identity not in unnamed:
            above = row
            lots = []
        elif above is not None and (row.identity.name or row.trade_date or row.is_lot):
            lots.append(row)
            if _lots_add_up(lots, [above]):
                yield from lots
                above = None


def _is_a_date(name: str) -> bool:
    return not name.isdigit() and read_stamp(name) is not None


def without_totals(
    rows: list[StatementRow], is_known: IsKnown, notes: list[Note]
) -> list[StatementRow]:
    """Leave out the totals, each of which must add up."""
    identities = {row.identity for row in rows}
    unknown = {identity for identity in identities if not is_known(identity.name)}
    suspects = [row for row in rows if row.identity in unknown and not row.price > 0]
    totals = _find_totals(suspects)
    if not totals:
        return rows
    passed = set(map(id, totals))
    kept = [row for row in rows if id(row) not in passed]
    sums = _Sums(rows, np.array([id(row) in passed for row in rows]))
    for position, row in enumerate(rows):
        if id(row) in passed and not sums.has(position):
            held = sum(each.size for each in kept)
            raise ReadError(
                f"{row.place}: {quote(row.identity.name)} has no prices, and its {row.size:,.10g} "
                f"is not the total of the holdings, {held:,.10g}. Correct or remove that row."
            )
    notes.append(Note(f"passed over {first_few([row.place for row in totals])}, as a total"))
    return kept


def _find_totals(suspects: list[StatementRow]) -> list[StatementRow]:
    """The rows that say Total, and those without a name."""
    totals = []
    groups: dict[int, set[str]] = {}
    is_total: dict[Identity, bool] = {}
    for row in suspects:
        name = row.identity.name
        if row.identity not in is_total:
            is_total[row.identity] = not name or names_a_total(name)
            if not is_total[row.identity] and "total" in name.lower():
                if id(row.table) not in groups:
                    groups[id(row.table)] = _texts_of(row)
                is_total[row.identity] = names_a_total(name, groups[id(row.table)])
        if is_total[row.identity]:
            totals.append(row)
    return totals


def _texts_of(row: StatementRow) -> set[str]:
    """Every text of a row's table: a sector's or an account's name is among them."""
    columns = range(row.table.width)
    return {simplify(text) for column in columns for text in set(row.table.texts(column))}


class _Sums:
    """The sums that a total among some rows may be."""

    def __init__(self, rows: list[StatementRow], is_total: np.ndarray) -> None:
        self._rows = rows
        self._totals = np.flatnonzero(is_total)
        self._sizes = np.where(is_total, 0.0, [row.size for row in rows])
        self._running = np.append(0.0, self._sizes.cumsum())
        self._running_gross = np.append(0.0, np.abs(self._sizes).cumsum())
        self._by_text: dict[str, list[float]] | None = None

    def has(self, position: int) -> bool:
        """Whether a row is the sum of all, of a stretch beside it, or of a group."""
        total = self._rows[position].size
        for start, stop in self._stretches(position):
            found = self._running[stop] - self._running[start]
            gross = self._running_gross[stop] - self._running_gross[start]
            # The shorts' total may have no sign.
            if abs(abs(total) - abs(found)) <= ROUNDING * gross:
                return True
        if any(_adds_up(abs(total), [abs(sum(sizes))]) for sizes in self._groups(position)):
            return True
        return self._is_in_another_currency(position)

    def _stretches(self, position: int) -> Iterator[tuple[int, int]]:
        """All rows; those back to the start or to any total; and those up to the next total."""
        n_rows = len(self._rows)
        n_before = self._totals.searchsorted(position)
        yield 0, n_rows
        yield position, int(np.append(self._totals[n_before + 1 : n_before + 2], n_rows)[0])
        for start in [*self._totals[:n_before][::-1], 0]:
            yield start, position

    def _groups(self, position: int) -> Iterator[list[float]]:
        """The longs, the shorts, all but the cash, and the rows that share one of a row's texts."""
        sizes = self._sizes.tolist()
        yield [size for size in sizes if size > 0]
        yield [size for size in sizes if size < 0]
        is_cash = [cash_named(row.identity.name) is not None for row in self._rows]
        yield [size for size, flag in zip(sizes, is_cash, strict=True) if not flag]
        if self._by_text is None:
            self._by_text = {}
            for row, size in zip(self._rows, sizes, strict=True):
                for text in self._labels(row):
                    self._by_text.setdefault(text, []).append(size)
        for label in self._labels(self._rows[position]):
            subject = " ".join(word for word in label.split() if "total" not in word)
            yield self._by_text.get(subject, [])

    def _labels(self, row: StatementRow) -> set[str]:
        labels = row.table.grid.labels(row.table.lines[row.position])
        return set(map(simplify, labels)) - {""}

    def _is_in_another_currency(self, position: int) -> bool:
        """Whether it says Total of amounts in several currencies, which no sum can check."""
        row = self._rows[position]
        if not any(map(names_a_total, self._labels(row))):
            return False
        identities = {each.identity for each in self._rows}
        units = {"".join(each.amount_units[:1]) or each.unit for each in identities}
        return len(set(map(currency_of, units)) - {""}) > 1
