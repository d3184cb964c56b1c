"""Which of a file's tables hold the positions, and what the rest says: the date and the cash."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations

from skdfm._data.portfolio.currencies import CURRENCIES
from skdfm._time.written.stamps import read_stamp
from skdfm.io._cells.numbers import is_number, read_number
from skdfm.io._errors import ReadError, quote_few
from skdfm.io._formats.grid import Cell, cell_at, text_of
from skdfm.io._holdings.layout.columns import ROUNDING, find_names
from skdfm.io._holdings.layout.tables import IsKnown, StatementTable
from skdfm.io._holdings.layout.titles import AMOUNTS, Role, read_title, words_of
from skdfm.io._holdings.layout.words import cash_named
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import phrases, simplify

#: As the first cell of a header, in a statement whose rows each start with their table's name.
_POSITIONS = re.compile(r"(open )?positions|holdings")
#: The headers of a balance, the best first.
_BALANCES = phrases("current total, ending balance, closing balance, total, balance, value, amount")
_AS_OF = re.compile(r"\b(as of|as at|as on|period|stand|stichtag|holdings|positions)\b", re.I)
_WRITTEN_ON = re.compile(r"\b(downloaded|generated|created)\b", re.I)
_DATE_IN_TEXT = re.compile(
    r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|[A-Z]\w{2,8}[ -]\d\d?,?[ -]\d{4}|\d\d? [A-Z]\w{2,8} \d{4}"
)
#: What stands around the positions is short. A longer table is of prices or trades.
_MOST_ROWS_AROUND = 500


@dataclass(frozen=True)
class Balance:
    """The cash that a statement gives outside its positions."""

    place: str
    #: Blank for the statement's own.
    currency: str
    amount: float


@dataclass(frozen=True)
class Statement:
    """A file's tables of positions, or its list of trades; and its other tables."""

    positions: list[StatementTable]
    others: list[StatementTable]

    def date(self) -> str:
        """The date that a line such as "Holdings as of ..." gives, as it is written."""
        tables = [*self.others, *self.positions]
        return next(chain(_dates_after(_AS_OF, tables), _dates_after(_WRITTEN_ON, tables)), "")

    @cached_property
    def base_currency(self) -> str:
        """The portfolio's currency, where a line or a column states it."""
        found: set[str] = set()
        for _, labels, _ in self._rows_around():
            if any(Role.BASE_CURRENCY in read_title(label).ranks for label in labels):
                found.update(CURRENCIES.intersection(labels))
        for table in self.positions:
            for column in table.titled(Role.BASE_CURRENCY):
                found.update(CURRENCIES.intersection(table.texts(column)))
        return found.pop() if len(found) == 1 else ""

    def balances(self, decimal: str) -> list[Balance]:
        """The cash in each currency, or else all of it in the statement's."""
        found = []
        for table, labels, position in self._rows_around():
            found += _balances_in(table, labels, position, decimal)
        by_currency: dict[str, Balance] = {}
        for balance in [each for each in found if each.currency] or found:
            first = by_currency.setdefault(balance.currency, balance)
            if not math.isclose(first.amount, balance.amount, rel_tol=ROUNDING):
                raise ReadError(
                    f"its tables give the cash twice, on {first.place} and on {balance.place}. "
                    "Add a row Cash to the table of positions."
                )
        return list(by_currency.values())

    def _rows_around(self) -> Iterator[tuple[StatementTable, list[str], int]]:
        for table in self.others:
            if len(table.rows) <= _MOST_ROWS_AROUND and not table.lists_trades:
                for position in range(len(table.rows)):
                    yield table, table.labels(position), position


def _dates_after(words: re.Pattern[str], tables: list[StatementTable]) -> Iterator[str]:
    """The last date of each line that has some words, and no amount."""
    for table in tables:
        for row in table.rows[:_MOST_ROWS_AROUND] + table.rows[-_MOST_ROWS_AROUND:]:
            text = " ".join(map(text_of, row))
            if words.search(text) and not _has_amounts(row):
                yield from list(filter(read_stamp, _DATE_IN_TEXT.findall(text)))[-1:]


def _has_amounts(row: list[Cell]) -> bool:
    return any(is_number(cell) and not read_stamp(cell) for cell in row)


def _balances_in(
    table: StatementTable, labels: list[str], position: int, decimal: str
) -> list[Balance]:
    """Cash is named in its row, or by the header of its column."""
    place = table.place_of(position)
    currency = next((label for label in labels if label in CURRENCIES), "")
    header = table.header
    if not header and position > 0 and not any(map(is_number, table.rows[position - 1])):
        header = table.labels(position - 1)
    by_title: dict[str, float] = {}
    for column, cell in enumerate(table.rows[position]):
        if is_number(cell):
            title = " ".join(words_of(cell_at(header, column))) or str(column)
            by_title[title] = read_number(cell, decimal) or 0.0
    amounts = [amount for title, amount in by_title.items() if says_cash(title)]
    names = list(filter(says_cash, labels))
    if names and not amounts:
        currency = cash_named(names[0]) or currency
        best = [by_title[title] for title in _BALANCES if title in by_title]
        amounts = best[:1] or list(by_title.values())
    return [Balance(place, currency, amount) for amount in amounts]


def says_cash(text: str) -> bool:
    """Whether a name is that of cash. A currency's code alone may head a dividend, or a rate."""
    words = words_of(text)
    return "cash" in words and cash_named(" ".join(words)) is not None


def read_statement(tables: list[StatementTable], is_known: IsKnown, notes: list[Note]) -> Statement:
    """Choose the tables of positions; or else the list of trades, or the only one with numbers."""
    with_numbers = [table for table in tables if any(map(table.has_numbers, range(table.width)))]
    holding = [table for table in with_numbers if _lists_holdings(table, is_known)]
    chosen = [table for table in holding if not table.lists_trades] or holding
    named = [table for table in chosen if _POSITIONS.fullmatch(simplify(table.header[0]))]
    if named and all("Header" in table.header for table in chosen):
        chosen = named
    if not chosen and not with_numbers:
        raise ReadError(
            "no row has a name and an amount. Write one holding a row, such as SPY,60%."
        )
    chosen = chosen or [max(with_numbers, key=lambda table: len(_known_names(table, is_known)))]
    has_one_date = len(set(_dates_after(_AS_OF, tables))) < 2
    _require_apart(chosen, has_one_date, is_known)

    others = [table for table in tables if table not in chosen]
    for table in others:
        if not table.header and _has_holdings(table, is_known):
            raise ReadError(
                f"it has several tables, and the holdings from {table.place} have no header. Put "
                "them all under one."
            )
    passed = [table.place for table in others if table.header and table in with_numbers]
    if passed:
        notes.append(Note(f"found no positions in the tables from {first_few(passed)}"))
    return Statement(chosen, others)


def _known_names(table: StatementTable, is_known: IsKnown) -> set[str]:
    return set(filter(is_known, set(table.texts(find_names(table, is_known)))))


def _lists_holdings(table: StatementTable, is_known: IsKnown) -> bool:
    """A summary by account or by sector has values too, but no names and no quantities."""
    if table.numbers(*AMOUNTS) is None:
        return False
    if table.titled(Role.SYMBOL, Role.DESCRIPTION) or table.numbers(Role.QUANTITY) is not None:
        return True
    return bool(_known_names(table, is_known))


def _has_holdings(table: StatementTable, is_known: IsKnown) -> bool:
    for row in table.rows[:_MOST_ROWS_AROUND]:
        if is_known(text_of(row[0])) and _has_amounts(row[1:]):
            return True
    return False


def _require_apart(tables: list[StatementTable], has_one_date: bool, is_known: IsKnown) -> None:
    """Tables under one header, of one sheet and date, are accounts. Others may repeat holdings."""
    if len(tables) == 1:
        return
    first_places: dict[object, str] = {}
    names: dict[str, set[str]] = {}
    for table in tables:
        kind = (table.grid, *filter(None, table.header)) if has_one_date else table
        place = first_places.setdefault(kind, table.place)
        names.setdefault(place, set()).update(_known_names(table, is_known))
    for first, second in combinations(names, 2):
        shared = sorted(names[first] & names[second])
        if shared:
            raise ReadError(
                f"it has several tables of holdings, and those from {first} and from {second} "
                f"both list {quote_few(shared)}. Keep only the one of positions."
            )
