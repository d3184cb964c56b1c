"""A table's rows, with their numbers read and signed. What each row is comes later."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import TypeVar

from skdfm._data.portfolio.currencies import units_of
from skdfm.io._cells.numbers import currency_in, is_missing, is_number, read_number
from skdfm.io._errors import ReadError, quote
from skdfm.io._holdings.layout.columns import HoldingColumns, find_columns, require_no_hidden_sides
from skdfm.io._holdings.layout.rows import Identity, StatementRow, not_netted
from skdfm.io._holdings.layout.tables import Heading, IsKnown, StatementTable
from skdfm.io._holdings.layout.titles import Role, read_title
from skdfm.io._holdings.layout.words import (
    LOTS,
    NOT_HELD,
    Action,
    AssetClass,
    cash_named,
    heads_derivatives,
    names_a_total,
    read_action,
    read_class,
    side_of_section,
)
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

Reading = TypeVar("Reading")

#: No holding is larger, and a few such numbers can be multiplied without overflow.
_LARGEST_NUMBER = 1e18
_NEGATIVE = (Action.SHORT, Action.SELL, Action.WITHDRAWAL)


def read_rows(
    table: StatementTable, is_known: IsKnown, decimal: str, notes: list[Note]
) -> list[StatementRow]:
    """The rows that have an amount or a quantity. A holding that lacks both is refused."""
    _require_within_header(table)
    columns = find_columns(table, is_known, decimal)
    statuses = [""] * len(table.rows) if columns.status is None else table.cells(columns.status)
    closed = {status for status in set(statuses) if simplify(str(status)) in NOT_HELD}
    rows = []
    passed = []
    for row in _unchecked_rows(table, columns, decimal):
        has_size = not math.isnan(row.size)
        is_over = statuses[row.position] in closed
        is_income = row.action is Action.INCOME and table.lists_trades
        if is_over or is_income or (not has_size and _holds_nothing(row, is_known)):
            passed.append(row.place)
        else:
            _require_readable(row, decimal)
            _sign(row, table.headings[row.position].side)
            rows.append(row)
    if not any(row.size < 0 for row in rows):
        require_no_hidden_sides(table)
    if passed:
        notes.append(Note(f"passed over {first_few(passed)}, where nothing is held"))
    return rows


def _unchecked_rows(
    table: StatementTable, columns: HoldingColumns, decimal: str
) -> Iterator[StatementRow]:
    """Each column is read whole, and each of its different cells once."""
    texts = partial(_read_texts, table)
    numbers = partial(_read_numbers, table, decimal)
    identities = _read_identities(table, columns)
    quantities = numbers(columns.quantity)
    amounts = numbers(columns.amount)
    notionals = numbers(columns.notional)
    prices = numbers(columns.price)
    costs = numbers(columns.cost if table.lists_trades else None)
    multipliers = numbers(columns.multiplier)
    actions = texts(columns.action, read_action)
    are_lots = texts(columns.level, lambda text: simplify(text) in LOTS)
    dates = texts(columns.date, str)
    trade_dates = texts(columns.trade_date, str)
    for position, identity in enumerate(identities):
        yield StatementRow(
            table=table,
            columns=columns,
            position=position,
            identity=identity,
            quantity=quantities[position],
            amount=amounts[position],
            notional=notionals[position],
            price=prices[position],
            cost=costs[position],
            multiplier=multipliers[position],
            action=actions[position],
            is_lot=are_lots[position],
            date=dates[position],
            trade_date=trade_dates[position],
        )


def _require_within_header(table: StatementTable) -> None:
    for position, cells in enumerate(table.rows):
        is_too_wide = not all(map(is_missing, cells[table.width :]))
        if is_too_wide and any(map(is_number, cells)):
            raise ReadError(
                f"{table.place_of(position)} has {len(cells)} cells, but the table has "
                f"{table.width} columns. Put quotes around any number that holds the separator."
            )


def _read_texts(
    table: StatementTable, column: int | None, read: Callable[[str], Reading]
) -> list[Reading]:
    if column is None:
        return [read("")] * len(table.rows)
    return list(map(cache(read), table.texts(column)))


def _read_numbers(table: StatementTable, decimal: str, column: int | None) -> list[float]:
    """NaN for a cell that is no number."""
    if column is None:
        return [math.nan] * len(table.rows)
    scale = read_title(table.title(column)).scale
    cells = table.cells(column)
    by_cell = {}
    for cell in set(cells):
        number = read_number(cell, decimal)
        if number is None or abs(number) > _LARGEST_NUMBER:
            number = math.nan
        by_cell[cell] = scale * number
    return [by_cell[cell] for cell in cells]


def _read_identities(table: StatementTable, columns: HoldingColumns) -> list[Identity]:
    texts = partial(_read_texts, table)
    names = zip(*map(table.texts, columns.names), strict=True)
    classes = texts(columns.asset_class, str)
    units = _read_units(table, columns)
    amount_units = _units_of_numbers(table, columns.amount)
    if columns.amount_currency is not None:
        stated = texts(columns.amount_currency, units_of)
        amount_units = [own or other for own, other in zip(amount_units, stated, strict=True)]
    terms = [texts(column, _is_option_term) for column in columns.option_terms]
    have_terms = map(any, zip(*terms, [False] * len(table.rows), strict=True))
    expire = texts(columns.expiry, _is_option_term)

    identify = cache(_identify)  # many rows are lots of one holding
    return list(
        map(identify, names, classes, table.headings, units, amount_units, have_terms, expire)
    )


def _identify(
    names: tuple[str, ...],
    asset_class: str,
    heading: Heading,
    unit: str,
    amount_units: tuple[str, ...],
    has_option_terms: bool,
    expires: bool,
) -> Identity:
    names = tuple(filter(None, names))
    if not asset_class and all(cash_named(name) is None for name in names):
        asset_class = heading.asset_class
    return Identity(names, asset_class, unit, amount_units, has_option_terms, expires)


def _is_option_term(text: str) -> bool:
    """A share's row may have 0 or No in a column that is for contracts."""
    return bool(text.strip("0.,")) and simplify(text) not in ("no", "n", "false")


def _read_units(table: StatementTable, columns: HoldingColumns) -> list[str]:
    """From the column of currencies; or else from the code or sign of a price or a local value."""
    if columns.currency is not None:
        texts = table.texts(columns.currency)
        for text in set(texts) - {""}:
            position = texts.index(text)
            if not units_of(text) and any(map(is_number, table.rows[position])):
                raise ReadError(
                    f"{table.place_of(position)} has {quote(text)} for a currency. "
                    "Write a code such as USD, or GBp for pence."
                )
        found = _read_texts(table, columns.currency, units_of)
    else:
        local = [j for j in table.titled(Role.VALUE) if read_title(table.header[j]).is_local]
        found = _units_of_numbers(table, next(iter(local), columns.price))
    return [units[0] if len(units) == 1 else "" for units in found]


def _units_of_numbers(table: StatementTable, column: int | None) -> list[tuple[str, ...]]:
    """What each number's own code or sign says, or else its header's."""
    if column is None:
        return [()] * len(table.rows)
    of_header = read_title(table.title(column)).units
    by_sign = cache(lambda sign: units_of(sign) or of_header)
    return [by_sign(currency_in(cell)) for cell in table.cells(column)]


def _sign(row: StatementRow, heading_side: Action | None) -> None:
    """Make a short's numbers negative, whichever of them or of its words says that it is one."""
    is_negative = row.quantity < 0 or row.amount < 0 or row.action in _NEGATIVE
    if not is_negative and row.action is None and heading_side in (Action.SHORT, Action.OTHER):
        is_negative = _is_short_by_section(row, heading_side)
    # A future's value may be its gain, which has a sign of its own.
    if row.quantity > 0 and row.amount < 0 and _may_be_a_gain(row):
        is_negative = row.action in _NEGATIVE
    if is_negative:
        row.quantity = -abs(row.quantity)
        row.amount = -abs(row.amount)
        row.notional = -abs(row.notional)


def _may_be_a_gain(row: StatementRow) -> bool:
    is_future = read_class(row.identity.asset_class) is AssetClass.FUTURE or row.multiplier > 1
    return is_future and row.columns.amount != row.columns.notional and not row.notional < 0


def _is_short_by_section(row: StatementRow, side: Action) -> bool:
    name = row.identity.name
    if not name or cash_named(name) is not None or names_a_total(name):
        return False
    if side is Action.OTHER:
        raise row.fault(
            "is under a line that follows the short positions, and may be one of them or not. "
            "Give each short a minus sign, and remove their heading."
        )
    return True


def _holds_nothing(row: StatementRow, is_known: IsKnown) -> bool:
    """Whether a row without an amount is a remark, or a ticker that is only watched."""
    name = row.identity.name
    if row.table.lists_trades and row.action is not None:
        return row.action is Action.BUY and "reinvest" in str(row.cell(row.columns.action)).lower()
    if not math.isnan(row.price):
        of_purchase = list(map(row.cell, row.table.titled(Role.COST, Role.TRADE_DATE)))
        return bool(of_purchase) and all(map(is_missing, of_purchase))
    if is_known(name):
        return False
    texts = row.texts
    if not name or any(map(names_a_total, texts)):
        return True
    if len(texts) == 1 and (side_of_section(name) or heads_derivatives(name)):
        return True
    has_numbers = any(is_number(text) and text.strip("0.,%$") for text in texts)
    return not has_numbers and (cash_named(name) is not None or not _is_ticker(name))


def _is_ticker(name: str) -> bool:
    return " " not in name and (name.isupper() or name.islower() or name.isdigit())


def _require_readable(row: StatementRow, decimal: str) -> None:
    """Refuse a row without an amount, or with a word for its amount or for its side."""
    columns = row.columns
    is_no_trade = row.action in (Action.DEPOSIT, Action.WITHDRAWAL, Action.OTHER)
    if math.isnan(row.size) and row.table.lists_trades and is_no_trade:
        raise not_netted(row)
    for column, number in [(columns.amount, row.amount), (columns.quantity, row.quantity)]:
        is_unread = column is not None and math.isnan(number)
        if is_unread and (math.isnan(row.size) or not is_missing(row.cell(column))):
            raise row.fault(
                f"has {quote(row.cell(column))} for an amount. Write a number with the decimal "
                f"mark {decimal!r}, or remove that holding."
            )
    is_unknown_side = row.action is Action.OTHER and not row.table.lists_trades
    if is_unknown_side and columns.action in row.table.titled(Role.SIDE):
        raise row.fault(f"has {quote(row.cell(columns.action))} for a side. Write Long or Short.")
