"""Where a broker's or a spreadsheet's table has its holdings' names, and their amounts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from skdfm.io._cells.numbers import is_missing, is_number
from skdfm.io._cells.words import HEADER_WORDS, NAME, UNITS
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._formats.grid import HEADER_ROWS, Cell, Grid, cell_at
from skdfm.io._formats.text import TextGrid
from skdfm.utils._words import phrases, simplify

VALUES = "values"
SHARES = "numbers of shares"
WEIGHTS = "weights"

#: The headers of each kind of amount, the best first. A value needs no price, and no guess.
_AMOUNTS = {
    VALUES: phrases(
        "market value, marketvalue, mkt val, mkt value, market val, current value, position value, "
        "positionvalue, total value, value, values, mv, exposure, notional, marktwert, kurswert, "
        "wert, valeur, valorisation, valor, valore, controvalore, waarde, 市值, 評価額"
    ),
    SHARES: phrases(
        "quantity, qty, shares, number of shares, no of shares, shares held, units, position, "
        "stück, stückzahl, anzahl, quantité, cantidad, quantità, aantal, 数量, 保有数量"
    ),
    WEIGHTS: phrases(
        "weight, weights, weighting, portfolio weight, target weight, allocation, fraction, "
        "percent, percentage, pct, percent of portfolio, percent of account, percent of acct, "
        "percent of net assets, percent of nav, percent of assets, gewicht, gewichtung, anteil, "
        "poids, peso, weging, 权重, 比率"
    ),
}
_SIDES = phrases("side, long short, direction")
#: What may stand beside a header's own words.
_DECORATIONS = {*UNITS, "in", "base", "ccy"} - {"units", "percent"}


@dataclass(frozen=True)
class HoldingRow:
    """One row under the header."""

    place: str
    name: str
    amount: Cell
    #: Whether another column says so, where the amount has no sign of its own.
    is_short: bool
    cells: list[str]


@dataclass(frozen=True)
class HoldingsTable:
    """The rows, and what the header says of their amounts."""

    rows: list[HoldingRow]
    #: Blank without a header, or where it is not a known one.
    kind: str
    title: str
    separator: str | None


def find_holdings(grid: Grid, has_prices: Callable[[str], bool]) -> HoldingsTable:
    """Find the columns of names and of amounts. The names are those that have prices."""
    if isinstance(grid, TextGrid):
        grid = max(grid.with_each_separator(), key=_count_named_numbers)
    rows = [i for i in range(len(grid)) if any(grid.labels(i))]
    if _runs_across(grid, rows):
        columns = zip(*map(grid.row, rows), strict=False)
        grid = grid.derive(list(columns), turned=True)
        rows = list(range(len(grid)))
    header, body = _split_header(grid, rows, has_prices)
    name_column = _find_names(grid, body, header, has_prices)
    kind, amount_column = _find_amounts(grid, body, header, name_column)

    found = []
    for i in body:
        cells = grid.labels(i)
        if cells == header:
            continue
        if header and any(cells[len(header) :]):
            raise ReadError(
                f"{grid.place(i)} has {len(cells)} cells, but the table has {len(header)} columns. "
                "Put quotes around any number that holds the separator."
            )
        name = cell_at(cells, name_column).removeprefix("'")
        amount = cell_at(grid.row(i), amount_column)
        found.append(HoldingRow(grid.place(i), name, amount, _is_short(cells, header), cells))
    return HoldingsTable(found, kind, cell_at(header, amount_column), grid.separator)


def _count_named_numbers(grid: Grid) -> int:
    count = 0
    for i in range(len(grid)):
        cells = list(filter(None, grid.labels(i)))
        count += len(cells) > 1 and any(map(is_number, cells))
    return count


def _runs_across(grid: Grid, rows: list[int]) -> bool:
    """Whether one row has all the names, and the other all the amounts."""
    if len(rows) != 2:
        return False
    names, amounts = map(grid.labels, rows)
    are_names = not any(map(is_number, names)) and not any(map(_kind_of, names))
    return are_names and len(names) == len(amounts) and all(map(is_number, amounts))


def _readings(title: str) -> list[str]:
    """A header's own words. "Mkt Val (Market Value)" has two readings, "Weight (%)" one."""
    outside = re.sub(r"[(\[].*?[)\]]", " ", title)
    readings = []
    for text in [outside, *re.findall(r"\((.*?\w.*?)\)", title)]:
        words = simplify(text.replace("%", " percent ")).split()
        readings.append(" ".join(word for word in words if word not in _DECORATIONS))
    # "Weight %" is a weight, and "Value %" no value.
    plain = readings[0].replace("percent", "").replace("pct", "").strip()
    if plain in _AMOUNTS[WEIGHTS]:
        readings.append(plain)
    return readings


def _kind_of(title: str) -> str:
    for kind, words in _AMOUNTS.items():
        if not set(_readings(title)).isdisjoint(words):
            return kind
    return ""


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(_kind_of, cells)) and not any(map(is_number, cells))


def _split_header(
    grid: Grid, rows: list[int], has_prices: Callable[[str], bool]
) -> tuple[list[str], list[int]]:
    """The header, which may be empty, and the rows after it."""
    are_headers = [_is_header(grid.labels(i)) for i in rows[:HEADER_ROWS]]
    for position, (is_header, is_next_too) in enumerate(pairwise([*are_headers, False])):
        if is_header and not is_next_too:  # of two such rows, the first groups the columns
            return grid.labels(rows[position]), rows[position + 1 :]
    for position, i in enumerate(rows):
        cells = grid.labels(i)
        is_pandas_header = cells == ["", "0"]  # of a Series without a name
        if any(map(has_prices, cells)) or (any(map(is_number, cells)) and not is_pandas_header):
            header = []
            if position > 0 and len(grid.row(rows[position - 1])) > 1:  # one cell is a title
                header = grid.labels(rows[position - 1])
            return header, rows[position:]
    raise ReadError("no row has a name and an amount. Write one holding a row, such as SPY,60%.")


def _find_names(
    grid: Grid, body: list[int], header: list[str], has_prices: Callable[[str], bool]
) -> int:
    """The column with the most names that have prices; or else the best-named, or the first."""
    if not body:
        raise ReadError("it has a header, and no holding under it. Check the file.")
    titles = list(map(simplify, header))

    def rank(column: int) -> tuple[int, int]:
        n_priced = sum(has_prices(cell_at(grid.labels(i), column)) for i in body)
        title = cell_at(titles, column)
        return -n_priced, NAME.index(title) if title in NAME else len(NAME)

    return min(range(int(grid.widths(body).max())), key=rank)


def _find_amounts(
    grid: Grid, body: list[int], header: list[str], name_column: int
) -> tuple[str, int]:
    """The kind and the column of the best amounts; or else the only column of numbers."""
    with_numbers = []
    for column in range(int(grid.widths(body).max())):
        if column != name_column and any(map(is_number, grid.column(column, body))):
            with_numbers.append(column)
    for kind, words in _AMOUNTS.items():
        for word in words:
            for column in with_numbers:
                if word in _readings(cell_at(header, column)):
                    return kind, column
    # A price or a volume is no amount, even on its own.
    if len(with_numbers) == 1 and simplify(cell_at(header, with_numbers[0])) not in HEADER_WORDS:
        return "", with_numbers[0]
    if not with_numbers:
        cells = [cell for cell in grid.labels(body[0]) if not is_missing(cell)]
        raise ReadError(
            f"no column has amounts; {grid.place(body[0])} is {quote(' '.join(cells))}. Write each "
            "holding with a number, such as SPY,60%."
        )
    titles = quote_few([cell_at(header, column) or column + 1 for column in with_numbers], 8)
    raise ReadError(
        f"no header says that a column of numbers ({titles}) is the amount held. Head that one "
        "Weight, Value or Shares."
    )


def _is_short(cells: list[str], header: list[str]) -> bool:
    for title, cell in zip(header, cells, strict=False):
        if simplify(title) in _SIDES and simplify(cell) in ("short", "s", "sell"):
            return True
        if cell.startswith(("-", "−", "(")) and is_number(cell) and _kind_of(title) == SHARES:
            return True
    return False
