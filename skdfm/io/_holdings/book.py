"""A file's cells to its holdings, before they are valued. Every row is accounted for."""

import math
import re
from dataclasses import dataclass, replace
from itertools import chain, islice

import pandas as pd

from skdfm._data.portfolio.holdings import ASSET, CASH, FUTURE
from skdfm._data.portfolio.symbols import symbol_of
from skdfm.io._cells.numbers import currency_in, decide_decimal, read_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid, cell_at
from skdfm.io._formats.source import Spelling
from skdfm.io._holdings.columns import ROUNDING, find_columns
from skdfm.io._holdings.kinds import (
    Holding,
    NameBook,
    require_modelled,
    require_priced,
    settle_kind,
)
from skdfm.io._holdings.netting import (
    netted_trades,
    on_one_date,
    without_lots,
    without_totals,
)
from skdfm.io._holdings.rows import Identity, StatementRow, read_rows
from skdfm.io._holdings.statement import Statement, read_statement
from skdfm.io._holdings.tables import StatementTable, split_tables
from skdfm.io._holdings.titles import Role, read_title
from skdfm.io._holdings.words import AssetClass
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

#: Plain numbers whose sizes add up to more than this are no fractions, and then no percentages.
_MOST_LEVERAGE = 10
#: These may stand over values, or over weights.
_VAGUE_TITLES = ("value", "values", "exposure", "position")
#: A future's value that is under this share of its notional is its gain so far.
_LARGEST_GAIN = 0.05
#: So many of a long table's rows show its decimal mark.
_ROWS_FOR_A_MARK = 1000
#: A quantity that nets to less than this share of its largest row is a closed position's rounding.
_DUST = 1e-9


@dataclass(frozen=True)
class Book:
    """What a file holds, in its own units."""

    holdings: list[Holding]
    left_out: list[Holding]
    #: What an amount of 1 is as a fraction of the portfolio. None where amounts are money.
    weight_unit: float | None
    #: That of all rows without their own, as it is written.
    date: str
    #: The portfolio's currency, where the file states it; else blank.
    currency: str
    #: What one of each currency is worth in that, where the file says.
    rates: dict[str, float]
    spelling: Spelling

    @property
    def assets(self) -> list[str]:
        """The series of prices that it needs."""
        return list(dict.fromkeys(each.series for each in self.holdings if each.kind != CASH))


def read_book(
    grid: Grid,
    names: NameBook,
    asof: pd.Timestamp | None,
    spelling: Spelling,
    notes: list[Note],
) -> Book:
    """Find the positions, count each once, and give each its prices."""
    statement = read_statement(split_tables(grid, names.is_known), names.is_known, notes)
    decimal = _find_decimal(statement.positions, spelling.decimal)
    rows = []
    for table in statement.positions:
        columns = find_columns(table, names.is_known, decimal)
        rows += read_rows(table, columns, names.is_known, decimal, notes)
    rows = on_one_date(rows, asof, spelling.dayfirst, notes)
    rows = without_lots(rows, notes)
    rows = without_totals(rows, names.is_known, notes)
    rows = netted_trades(rows, asof, spelling.dayfirst, notes)
    weight_unit = _find_weight_unit(rows, notes)

    holdings = []
    left_out = []
    for holding in _group(rows):
        if names.leaves_out(holding):
            left_out.append(holding)
        elif not _is_closed(holding):
            holdings.append(holding)
    require_modelled(holdings)
    for holding in holdings:
        settle_kind(holding, names)
    names.require_all_used()
    holdings = [holding for holding in _merge(holdings) if not _is_closed(holding)]
    require_priced(holdings, names)
    for holding in holdings:
        _settle_multiplier(holding, names.last_close(holding.series))
    for holding in left_out:
        _price_by_own_series(holding, names)
    if weight_unit is None and not any(holding.kind == CASH for holding in holdings):
        holdings += _cash_of(statement, decimal, notes)

    rates = _stated_rates(rows, decimal)
    at_par = [currency for currency, rate in rates.items() if rate == 1]
    currency = statement.base_currency() or "".join(at_par[:1])
    return Book(holdings, left_out, weight_unit, statement.date(), currency, rates, spelling)


def _find_decimal(tables: list[StatementTable], given: str | None) -> str:
    """The tables' own, or else the one that the caller gave, which may be meant for the prices."""
    amounts: list[list[Cell]] = []
    others: list[list[Cell]] = []
    for table in tables:
        amounts += map(table.cells, table.titled(Role.VALUE, Role.QUANTITY, Role.WEIGHT))
        others += islice(table.rows, _ROWS_FOR_A_MARK)
    try:
        return decide_decimal(chain(*amounts, *others), tables[0].grid.separator)
    except ReadError:
        if given is None:
            raise
        return given


def _group(rows: list[StatementRow]) -> list[Holding]:
    by_identity: dict[Identity, list[StatementRow]] = {}
    for row in rows:
        by_identity.setdefault(row.identity, []).append(row)
    return [Holding(identity, its_rows) for identity, its_rows in by_identity.items()]


def _is_closed(holding: Holding) -> bool:
    """Whether nothing of it is held. A future's value may be 0 while it is."""
    for number in ("quantity", "amount", "notional"):
        sizes = [getattr(row, number) for row in holding.rows]
        known = [size for size in sizes if not math.isnan(size)]
        if known and abs(math.fsum(known)) > _DUST * max(map(abs, known)):
            return False
    return True


def _merge(holdings: list[Holding]) -> list[Holding]:
    """Add up those of one ticker, in any spelling, unless something tells them apart."""
    merged: dict[tuple[object, ...], Holding] = {}
    by_series: dict[str, Holding] = {}
    for holding in holdings:
        identity = holding.identity
        is_own_name = holding.kind in (ASSET, FUTURE) and not holding.is_renamed and holding.series
        if is_own_name:
            _require_alike(by_series.setdefault(holding.series, holding), holding)
        name = "" if is_own_name else symbol_of(holding.name)
        key = (name, holding.kind, holding.series, identity.unit, identity.amount_units)
        if key in merged:
            merged[key] = replace(merged[key], rows=merged[key].rows + holding.rows)
        else:
            merged[key] = holding
    return list(merged.values())


def _require_alike(first: Holding, second: Holding) -> None:
    """A company's bond or its listing abroad may go by the ticker of its share."""
    units = [each.identity.unit for each in (first, second)]
    classes = [each.identity.asset_class for each in (first, second)]
    are_shares = {first.asset_class, second.asset_class} <= {AssetClass.SHARE, AssetClass.FUND}
    if all(units) and units[0] != units[1]:
        differing = units
    elif all(classes) and simplify(classes[0]) != simplify(classes[1]) and not are_shares:
        differing = classes
    else:
        return
    raise second.fault(
        f"is in {quote(differing[1])}, and on {first.rows[0].place} in {quote(differing[0])}, so "
        "one series of prices cannot serve both. Give each its own name."
    )


def _settle_multiplier(holding: Holding, last_close: float) -> None:
    """Give each row its multiplier, and make a future's amount its notional."""
    for row in holding.rows:
        has_multiplier = row.multiplier > 0
        if holding.kind == FUTURE:
            _settle_future(row, last_close)
        elif has_multiplier and row.multiplier != 1 and not holding.is_renamed:
            raise row.fault(
                f"has the multiplier {row.multiplier:g}, as an option or a future has. For a "
                "future, say so in a column Asset Class; or leave it out, with --without "
                "(without=)."
            )
        elif not has_multiplier:
            row.multiplier = 1.0


def _settle_future(row: StatementRow, last_close: float) -> None:
    has_contracts = not math.isnan(row.quantity)
    if abs(row.notional) > 0:
        row.amount = row.notional
    elif has_contracts and not row.multiplier > 0:
        raise row.fault(
            "is a future, and nothing gives its multiplier. Add a column Multiplier, or one "
            "Notional."
        )
    elif abs(row.amount) < _LARGEST_GAIN * abs(row.quantity * row.multiplier * last_close):
        row.amount = math.nan
    if not row.multiplier > 0:
        row.multiplier = math.nan


def _price_by_own_series(holding: Holding, names: NameBook) -> None:
    """What is left out needs a size too, for the share of the book that it is."""
    series = names.series.find(holding.name)
    is_plain = holding.asset_class not in (AssetClass.OPTION, AssetClass.DERIVATIVE)
    for row in holding.rows:
        if abs(row.notional) > 0:
            row.amount = row.notional
        if math.isnan(row.price) and series is not None and is_plain:
            row.price = names.last_close(series)
        if not row.multiplier > 0:
            is_share = is_plain and not holding.is_future
            row.multiplier = 1.0 if is_share else math.nan


def _cash_of(statement: Statement, decimal: str, notes: list[Note]) -> list[Holding]:
    """The cash that stands outside the table of positions, as if it were a row of one."""
    holdings = []
    for balance in statement.balances(decimal):
        grid = Grid([["Name", "Value"], ["Cash", balance.amount]])
        (table,) = split_tables(grid, is_known=lambda name: False)
        columns = find_columns(table, lambda name: False, ".")
        rows = read_rows(table, columns, lambda name: False, ".", notes)
        currency = balance.currency or statement.base_currency()
        identity = Identity(("Cash",), amount_units=(currency,) if currency else ())
        if balance.amount != 0:
            holdings.append(Holding(identity, rows, CASH, currency))
            notes.append(Note(f"took the cash on {balance.place}"))
    return holdings


def _stated_rates(rows: list[StatementRow], decimal: str) -> dict[str, float]:
    by_unit = {row.identity.unit: row for row in rows if row.columns.rate_to_base is not None}
    rates = {}
    for unit, row in by_unit.items():
        rate = read_number(row.cell(row.columns.rate_to_base), decimal)
        if unit and rate is not None and rate > 0:
            rates[unit] = rate
    return rates


def _find_weight_unit(rows: list[StatementRow], notes: list[Note]) -> float | None:
    """What an amount of 1 is as a fraction of the portfolio, or None if the amounts are money."""
    by_title: dict[tuple[str, bool], list[StatementRow]] = {}
    for row in rows:
        column = row.columns.amount
        has_quantities = row.columns.quantity is not None
        title = cell_at(row.table.header, row.columns.quantity or 0 if column is None else column)
        by_title.setdefault((title, has_quantities), []).append(row)
    units: set[float | None] = set()
    for (title, has_quantities), its_rows in by_title.items():
        if has_quantities:
            kind = "numbers of shares" if its_rows[0].columns.amount is None else "values"
            notes.append(Note(f"read the column {quote(title)} as {kind}"))
            units.add(None)
        else:
            units.add(_unit_of_amounts(title, its_rows, notes))
    if len(units) > 1:
        titles = first_few([quote(title) for title, _ in by_title])
        raise ReadError(f"its tables give their amounts differently, as {titles}. Make them alike.")
    return units.pop() if units else None


def _unit_of_amounts(title: str, rows: list[StatementRow], notes: list[Note]) -> float | None:
    cells = [str(row.cell(row.columns.amount)) for row in rows if row.amount != 0]
    n_in_percent = sum("%" in cell for cell in cells)
    if 0 < n_in_percent < len(cells):
        raise ReadError("some amounts have a % sign, and others have none. Write them all alike.")
    if n_in_percent == len(cells):
        return 1.0
    net = sum(row.amount for row in rows)
    gross = sum(abs(row.amount) for row in rows)
    adds_up_to_one = abs(net - 1) < ROUNDING and gross <= _MOST_LEVERAGE
    header = read_title(title)
    is_money = not header.ranks.keys().isdisjoint([Role.VALUE, Role.NOTIONAL])
    if simplify(title) in _VAGUE_TITLES and adds_up_to_one:
        is_money = False
    source = f"the column {quote(title)}" if title else "the amounts"
    if is_money or header.units or any(map(currency_in, cells)):
        notes.append(Note(f"read {source} as values"))
        return None

    says_percent = re.search(r"%|percent|pct", title.lower()) is not None
    # A workbook shows 0.6 as 60%, under the same header.
    if adds_up_to_one or (gross <= _MOST_LEVERAGE and not says_percent):
        if says_percent or not adds_up_to_one:
            notes.append(Note(f"read {source} as fractions, which add up to {net:.0%}"))
        return 1.0
    are_weights = Role.WEIGHT in header.ranks or abs(net - 100) < 100 * ROUNDING
    if _MOST_LEVERAGE < gross <= 100 * _MOST_LEVERAGE and are_weights:
        notes.append(Note(f"read {source} as percentages, which add up to {net:.0f}%"))
        return 0.01
    raise ReadError(
        f"the amounts add up to {net:,.10g}, which does not show their unit. Write them as 60% or "
        "as $60000; or in a file, head the column Value or Shares."
    )
