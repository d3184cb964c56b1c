"""A file's cells to its holdings, before they are valued. Every row is accounted for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import pandas as pd

from skdfm._data.portfolio.holdings import CASH, FUTURE
from skdfm._data.portfolio.symbols import symbol_of
from skdfm.io._cells.numbers import decide_decimal, read_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid
from skdfm.io._formats.source import Spelling
from skdfm.io._holdings.layout.columns import ROUNDING
from skdfm.io._holdings.layout.reading import read_rows
from skdfm.io._holdings.layout.rows import Identity, StatementRow, grouped
from skdfm.io._holdings.layout.statement import Statement, read_statement, says_cash
from skdfm.io._holdings.layout.tables import StatementTable, split_tables
from skdfm.io._holdings.layout.titles import AMOUNTS
from skdfm.io._holdings.layout.words import AssetClass
from skdfm.io._holdings.positions.amounts import find_weight_unit
from skdfm.io._holdings.positions.dates import on_one_date
from skdfm.io._holdings.positions.holding import UNMODELLED, UNPRICED, Holding
from skdfm.io._holdings.positions.kinds import require_modelled, require_priced, settle_kind
from skdfm.io._holdings.positions.lots import without_lots
from skdfm.io._holdings.positions.names import NameBook
from skdfm.io._holdings.positions.totals import without_totals
from skdfm.io._holdings.positions.trades import sure_trades
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

#: A future's value that is under this share of its notional is its gain so far.
_LARGEST_GAIN = 0.05


@dataclass(frozen=True)
class Book:
    """What a file holds, in its own units."""

    holdings: list[Holding]
    left_out: list[Holding]
    #: What an amount of 1 is as a fraction of the portfolio. None where amounts are money.
    weight_unit: float | None
    #: That of all rows without their own, as it is written.
    date: str
    dayfirst: bool | None
    #: The portfolio's currency, where the file states it; else blank.
    currency: str
    #: What one of each currency is worth in that, where the file says.
    rates: dict[str, float]

    @cached_property
    def assets(self) -> list[str]:
        """The series of prices that it needs."""
        return list(dict.fromkeys(each.series for each in self.holdings if each.kind != CASH))


def read_book(
    grid: Grid, names: NameBook, asof: pd.Timestamp | None, spelling: Spelling, notes: list[Note]
) -> Book:
    """Find the positions, count each once, and give each its prices."""
    statement = read_statement(split_tables(grid, names.is_known), names.is_known, notes)
    decimal = _find_decimal(statement.positions, spelling.decimal)
    rows = []
    for table in statement.positions:
        rows += read_rows(table, names.is_known, decimal, notes)
    rows = on_one_date(rows, asof, spelling.dayfirst, notes)
    rows = without_lots(rows, notes)
    rows = without_totals(rows, names.is_known, notes)
    rows = sure_trades(rows, asof, spelling.dayfirst, notes)
    weight_unit = find_weight_unit(rows, notes)

    holdings, left_out = _identify(rows, names)
    if weight_unit is None:
        holdings += _cash_of(statement, holdings, decimal, notes)
    rates = _stated_rates(rows, decimal)
    at_par = [currency for currency, rate in rates.items() if rate == 1]
    return Book(
        holdings=holdings,
        left_out=left_out,
        weight_unit=weight_unit,
        date=statement.date(),
        dayfirst=spelling.dayfirst,
        currency=statement.base_currency or next(iter(at_par), ""),
        rates=rates,
    )


def _find_decimal(tables: list[StatementTable], given: str | None) -> str:
    """The tables' own, or else the one that the caller gave, which may be meant for the prices."""
    amounts: list[list[Cell]] = []
    rows: list[list[Cell]] = []
    for table in tables:
        amounts += map(table.cells, table.titled(*AMOUNTS))
        rows += table.rows
    try:
        return decide_decimal(chain(*amounts, *rows), tables[0].grid.separator)
    except ReadError:
        if given is None:
            raise
        return given


def _identify(rows: list[StatementRow], names: NameBook) -> tuple[list[Holding], list[Holding]]:
    """The open holdings with their kinds and prices, and those that the caller leaves out."""
    holdings = []
    left_out = []
    for identity, its_rows in grouped(rows, lambda row: row.identity).items():
        holding = Holding(identity, its_rows)
        if names.leaves_out(holding):
            left_out.append(holding)
        elif not holding.is_closed:
            holdings.append(holding)
    require_modelled(holdings)
    for holding in holdings:
        settle_kind(holding, names)
    names.require_used()
    holdings = [holding for holding in _merge(holdings) if not holding.is_closed]
    require_priced(holdings, names)
    for holding in holdings:
        _settle_size(holding, names.last_close(holding.series))
    for holding in left_out:
        _settle_size_left_out(holding, names)
    return holdings, left_out


def _merge(holdings: list[Holding]) -> list[Holding]:
    """Add up those of one ticker, in any spelling, unless something tells them apart."""
    merged: dict[tuple[object, ...], Holding] = {}
    by_series: dict[str, Holding] = {}
    for holding in holdings:
        name: object = symbol_of(holding.name)
        if holding.kind not in (CASH, UNPRICED) and not holding.is_renamed:
            _require_alike(by_series.setdefault(holding.series, holding), holding)
            name = holding.series
        identity = holding.identity
        key = (name, holding.kind, holding.series, identity.unit, identity.amount_units)
        if key in merged:
            merged[key].rows.extend(holding.rows)
        else:
            merged[key] = replace(holding, rows=list(holding.rows))
    return list(merged.values())


def _require_alike(first: Holding, second: Holding) -> None:
    """A company's bond or its listing abroad may go by the ticker of its share."""
    differences = [(first.identity.unit, second.identity.unit)]
    if not {first.asset_class, second.asset_class} <= {AssetClass.SHARE, AssetClass.FUND}:
        differences.append((first.identity.asset_class, second.identity.asset_class))
    for earlier, later in differences:
        if earlier and later and simplify(earlier) != simplify(later):
            raise second.fault(
                f"is in {quote(later)}, and on {first.rows[0].place} in {quote(earlier)}, so one "
                "series of prices cannot serve both. Give each its own name."
            )


def _settle_size(holding: Holding, last_close: float) -> None:
    """Make a future's amount its notional, and refuse a multiplier that nothing explains."""
    has_no_price = all(math.isnan(row.stated_value) for row in holding.rows)
    is_unexplained = holding.asset_class is None and not holding.is_renamed
    if holding.may_be_a_contract and has_no_price and is_unexplained:
        raise holding.fault("may be a future. Add a column Multiplier, or one Asset Class.")
    for row in holding.rows:
        if holding.kind == FUTURE:
            _settle_future(row, last_close)
        elif holding.kind == CASH and holding.is_renamed and not math.isnan(row.stated_value):
            row.amount = row.stated_value  # its units need not be worth 1
            row.quantity = math.nan
        elif row.multiplier > 0 and row.multiplier != 1 and not holding.is_renamed:
            raise row.fault(
                f"has the multiplier {row.multiplier:g}, as an option or a future has. For a "
                "future, say so in a column Asset Class; or leave it out, with --without "
                "(without=)."
            )


def _settle_future(row: StatementRow, last_close: float) -> None:
    has_multiplier = row.multiplier > 0
    if abs(row.notional) > 0:
        row.amount = row.notional
    elif not (has_multiplier or math.isnan(row.quantity)):
        raise row.fault(
            "is a future, and nothing gives its multiplier. Add a column Multiplier, or one "
            "Notional."
        )
    elif abs(row.amount) < _LARGEST_GAIN * abs(row.units * last_close):
        row.amount = math.nan
    if not has_multiplier:
        row.has_units = False


def _settle_size_left_out(holding: Holding, names: NameBook) -> None:
    """What is left out needs a size too, for the share of the book that it is."""
    is_modelled = holding.asset_class not in UNMODELLED
    is_share = is_modelled and holding.asset_class is not AssetClass.FUTURE
    last_close = names.last_close(names.series.find(holding.name))
    for row in holding.rows:
        if abs(row.notional) > 0:
            row.amount = row.notional
        if is_modelled and math.isnan(row.price):
            row.price = last_close
        if not (is_share or row.multiplier > 0):
            row.has_units = False


def _cash_of(
    statement: Statement, positions: list[Holding], decimal: str, notes: list[Note]
) -> list[Holding]:
    """The cash that stands outside the table of positions, as if it were a row of one."""
    cash = [holding for holding in positions if holding.kind == CASH]
    if any(says_cash(holding.name) or holding.series for holding in cash):
        return []
    in_money_funds = sum(row.size for holding in cash for row in holding.rows)
    holdings = []
    for balance in statement.balances(decimal):
        if balance.amount == 0 or math.isclose(balance.amount, in_money_funds, rel_tol=ROUNDING):
            continue
        grid = Grid([["Name", "Value"], ["Cash", balance.amount]])
        (table,) = split_tables(grid, is_known=says_cash)
        rows = read_rows(table, is_known=says_cash, decimal=".", notes=notes)
        currency = balance.currency or statement.base_currency
        identity = Identity(("Cash",), amount_units=(currency,) if currency else ())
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
