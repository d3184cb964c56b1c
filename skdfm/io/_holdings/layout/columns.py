"""Which of a table's columns has the names, the amounts, the sides and so on."""

import math
from dataclasses import dataclass

from skdfm._data.portfolio.currencies import units_of
from skdfm._time.written.stamps import read_stamp
from skdfm.io._cells.numbers import is_number, read_number
from skdfm.io._cells.words import HEADER_WORDS
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._formats.grid import cell_at
from skdfm.io._holdings.layout.tables import IsKnown, StatementTable
from skdfm.io._holdings.layout.titles import Role, names_an_amount, read_title
from skdfm.io._holdings.layout.words import LOTS, Action, AssetClass, read_action, read_class
from skdfm.utils._words import simplify

#: Fractions that add up to 1 may miss it by this much, for their rounding.
ROUNDING = 0.01
_NAME_ROLES = (Role.SYMBOL, Role.DESCRIPTION, Role.VAGUE_NAME)
#: A column with more different texts than this is no column of sides, levels or currencies.
_MOST_CATEGORIES = 60


@dataclass(frozen=True)
class HoldingColumns:
    """The position of each column that says something of a holding. None where there is none."""

    #: That of the names that prices have, and then the others that name a holding.
    names: list[int]
    quantity: int | None
    #: Values or weights.
    amount: int | None
    notional: int | None
    price: int | None
    #: What was paid for a share.
    cost: int | None
    multiplier: int | None
    currency: int | None
    #: That of the amounts, where the prices' has a column of its own.
    amount_currency: int | None
    rate_to_base: int | None
    asset_class: int | None
    option_terms: list[int]
    expiry: int | None
    status: int | None
    action: int | None
    level: int | None
    date: int | None
    trade_date: int | None
    #: Those of dates under headers that are not known.
    other_dates: list[int]


def find_columns(table: StatementTable, is_known: IsKnown, decimal: str) -> HoldingColumns:
    """Find each column by its header, or else by its cells."""
    name = find_names(table, is_known)
    quantity, amount = _find_amounts(table, name, decimal)
    currency, amount_currency = _find_currencies(table, name)
    price = table.numbers(Role.LAST_PRICE, Role.PRICE)
    cost = table.numbers(Role.COST)
    date = table.words(Role.AS_OF, Role.DATE)
    trade_date = table.words(Role.TRADE_DATE)
    if table.lists_trades or (trade_date is not None and amount is None):
        price = table.numbers(Role.LAST_PRICE)
        cost = table.numbers(Role.PRICE, Role.COST)
    if table.lists_trades:
        trade_date = table.words(Role.TRADE_DATE, Role.DATE)
        date = table.words(Role.AS_OF)
    other_names = table.titled(Role.SYMBOL, Role.DESCRIPTION)
    return HoldingColumns(
        names=[name, *[column for column in other_names if column != name]],
        quantity=quantity,
        amount=amount,
        notional=table.numbers(Role.NOTIONAL),
        price=price,
        cost=cost,
        multiplier=table.numbers(Role.MULTIPLIER),
        currency=currency,
        amount_currency=amount_currency,
        rate_to_base=table.numbers(Role.RATE_TO_BASE),
        asset_class=_find_class(table),
        option_terms=table.titled(Role.OPTION_TERM),
        expiry=table.words(Role.EXPIRY),
        status=next(iter(table.titled(Role.STATUS)), None),
        action=_find_action(table),
        level=_find_level(table),
        date=date,
        trade_date=trade_date,
        other_dates=_find_other_dates(table),
    )


def find_names(table: StatementTable, is_known: IsKnown) -> int:
    """The column of tickers, or else the one with the most names that have prices."""
    titled = table.titled(*_NAME_ROLES)
    symbols = table.titled(Role.SYMBOL)

    def rank(column: int) -> tuple[bool, int, int]:
        n_known = sum(map(is_known, set(table.texts(column))))
        # A column Benchmark may have a known name in every row.
        is_sure = column in titled and (n_known > 0 or column in symbols)
        return not is_sure, -n_known, [*titled, column].index(column)

    if symbols:
        return min(titled, key=rank)
    without_role = [j for j in range(table.width) if not read_title(table.title(j)).ranks]
    return min([*titled, *without_role] or [0], key=rank)


def _find_amounts(table: StatementTable, name: int, decimal: str) -> tuple[int | None, int | None]:
    """The columns of quantities, and of values or weights. A table has at least one of them."""
    value = table.numbers(Role.VALUE, Role.NOTIONAL)
    quantity = table.numbers(Role.QUANTITY)
    if table.lists_trades and quantity is None:
        raise ReadError(
            "it is a list of trades, and has no column Quantity to net them by. Export the "
            "positions instead."
        )
    if table.lists_trades:  # its values are those of the trades
        return quantity, None
    if value is not None:
        return table.numbers(Role.QUANTITY, Role.AMOUNT), value
    if quantity is not None and _holds_weights(table, quantity, decimal):
        return None, quantity
    if quantity is not None:
        return quantity, None
    weight = table.numbers(Role.WEIGHT)
    return None, _only_numbers(table, name) if weight is None else weight


def _holds_weights(table: StatementTable, column: int, decimal: str) -> bool:
    cells = table.cells(column)
    if any("%" in cell for cell in cells if isinstance(cell, str)):
        return True
    if simplify(table.header[column]) != "position":
        return False
    numbers = [read_number(cell, decimal) or 0.0 for cell in cells]
    total = sum(number for number in numbers if not math.isnan(number))
    return abs(total - 1) < ROUNDING and not all(number.is_integer() for number in numbers)


def _only_numbers(table: StatementTable, name: int) -> int:
    """The one column of numbers, where no header says which is the amount."""
    columns = [j for j in range(table.width) if j != name and table.has_numbers(j)]
    titles = list(map(table.title, columns))
    # A price or a volume is no amount, even on its own.
    if len(columns) == 1 and simplify(titles[0]) not in HEADER_WORDS:
        return columns[0]
    if not columns:
        first = " ".join(filter(None, table.labels(0)))
        raise ReadError(
            f"no column has amounts; {table.place} is {quote(first)}. Write each holding with a "
            "number, such as SPY,60%."
        )
    shown = [title or column + 1 for title, column in zip(titles, columns, strict=True)]
    raise ReadError(
        f"no header says that a column of numbers ({quote_few(shown, 8)}) is the amount held. "
        "Head that one Weight, Value or Shares."
    )


def _categories(table: StatementTable, column: int) -> set[str]:
    """The few texts that a column has. A column of numbers or of names has none."""
    cells = set(table.cells(column))
    if len(cells) > _MOST_CATEGORIES or any(map(is_number, cells)):
        return set()
    return set(table.texts(column)) - {""}


def _without_role(table: StatementTable) -> list[int]:
    return [j for j, text in enumerate(table.header) if not read_title(text).ranks]


def _find_currencies(table: StatementTable, name: int) -> tuple[int | None, int | None]:
    of_prices = table.words(Role.PRICE_CURRENCY)
    plain = table.words(Role.CURRENCY)
    if of_prices is not None:
        return of_prices, plain
    if plain is not None:
        return plain, None
    # Its header may be blank, unknown, or that of the number beside it.
    for column in range(table.width):
        title = read_title(table.title(column))
        if column == name or Role.BASE_CURRENCY in title.ranks:
            continue
        codes = _categories(table, column)
        are_codes = all(len(code) == 3 and units_of(code) for code in codes)
        # One code for all, under an unknown header, may be the account's.
        is_of_holdings = len(codes) > 1 or title.ranks or not table.title(column)
        if codes and are_codes and is_of_holdings:
            return column, None
    return None, None


def _find_class(table: StatementTable) -> int | None:
    """A column Type has classes if it names any but Cash, which is also a type of account."""
    column = table.words(Role.ASSET_CLASS)
    if column is not None:
        return column
    for column in table.titled(Role.TYPE, Role.CATEGORY):
        if set(map(read_class, _categories(table, column))) - {None, AssetClass.CASH}:
            return column
    return None


def _find_action(table: StatementTable) -> int | None:
    sides = {Action.LONG, Action.SHORT, Action.BUY, Action.SELL}
    for column in table.titled(Role.ACTION, Role.SIDE, Role.TYPE):
        if not table.has_numbers(column) and table.actions_in(column) & sides:
            return column
    return table.words(Role.SIDE, Role.ACTION) if table.lists_trades else table.words(Role.SIDE)


def require_no_hidden_sides(table: StatementTable) -> None:
    """For a table without a short or a sale: a column that was not understood may mark some."""
    for column in [*_without_role(table), *table.titled(Role.TYPE, Role.CATEGORY)]:
        title = table.title(column)
        rest = simplify(title).replace("short", "")
        is_of_shorts = rest != simplify(title) and (not rest or names_an_amount(rest))
        if is_of_shorts and any(text.strip("0.,") for text in table.texts(column)):
            raise ReadError(
                f"its column {quote(title)} sets the shorts apart. Put them with the longs, each "
                "with a minus sign."
            )
        actions = list(map(read_action, _categories(table, column)))
        has_only_sides = actions.count(Action.OTHER) < len(actions) / 2
        if has_only_sides and (Action.SHORT in actions or Action.SELL in actions):
            raise ReadError(
                f"its column {quote(title)} says Short or Sell, which may be a side, a trade or "
                "neither. Head it Side, Action or Comment."
            )


def _find_other_dates(table: StatementTable) -> list[int]:
    first_row = table.labels(0)
    return [column for column in _without_role(table) if read_stamp(cell_at(first_row, column))]


def _find_level(table: StatementTable) -> int | None:
    for column in [*table.titled(Role.LEVEL, Role.TYPE, Role.CATEGORY), *_without_role(table)]:
        if not LOTS.isdisjoint(map(simplify, _categories(table, column))):
            return column
    return None
