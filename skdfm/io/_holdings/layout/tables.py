"""A file's cells as the tables that it holds, each under its own header."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from skdfm.io._cells.numbers import is_missing, is_number
from skdfm.io._formats.grid import HEADER_ROWS, Cell, Grid, cell_at, text_of
from skdfm.io._formats.text import TextGrid
from skdfm.io._holdings.layout.titles import Role, names_an_amount, read_title
from skdfm.io._holdings.layout.words import Action, heads_derivatives, read_action, side_of_section

#: Whether a name is that of some prices, or one that the caller has renamed or left out.
IsKnown = Callable[[str], bool]

#: So many lines show a file's separator.
_SAMPLE_LINES = 4 * HEADER_ROWS
_TRADES = {Action.BUY, Action.SELL}
_FLOWS = {Action.DEPOSIT, Action.WITHDRAWAL, Action.INCOME}


class Heading(NamedTuple):
    """What the lines above a row say of it, as "Short positions" and "Options" do."""

    #: OTHER where another line has come since one of shorts.
    side: Action | None = None
    asset_class: str = ""

    def then(self, title: str) -> "Heading":
        """After one more line. Under Short, it may head a part of the shorts, or what follows."""
        side = side_of_section(title)
        if side is None and self.side in (Action.SHORT, Action.OTHER):
            side = Action.OTHER
        return Heading(side, title if heads_derivatives(title) else "")


@dataclass(eq=False)
class StatementTable:
    """The rows under one header, which is empty for those before any."""

    grid: Grid
    header: list[str]
    #: The rows' positions in the grid, and their cells.
    lines: list[int] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    headings: list[Heading] = field(default_factory=list)
    _texts: dict[int, list[str]] = field(default_factory=dict)
    _has_numbers: dict[int, bool] = field(default_factory=dict)
    _has_labels: dict[int, bool] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return len(self.header) or max(map(len, self.rows))

    @property
    def place(self) -> str:
        """Where its first row is, for a message."""
        return self.place_of(0)

    def place_of(self, position: int) -> str:
        """Where one of its rows is."""
        return self.grid.place(self.lines[position])

    def labels(self, position: int) -> list[str]:
        """One of its rows as text."""
        return self.grid.labels(self.lines[position])

    def title(self, column: int | None) -> str:
        """A column's header; blank where there is none."""
        return "" if column is None else cell_at(self.header, column)

    def cells(self, column: int) -> list[Cell]:
        """One column, as it is stored."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def texts(self, column: int) -> list[str]:
        """One column as text, blank where a cell says that it has no value."""
        if column not in self._texts:
            self._texts[column] = list(map(cache(_text_in), self.cells(column)))
        return self._texts[column]

    def titled(self, *roles: Role) -> list[int]:
        """The columns whose headers name any of some roles, the best first."""
        titles = list(map(read_title, self.header))
        columns = []
        for role in roles:
            found = [column for column, title in enumerate(titles) if role in title.ranks]
            # Of two values, the one in the portfolio's currency needs no exchange rate.
            columns += sorted(found, key=lambda j: (titles[j].is_local, titles[j].ranks[role]))
        return columns

    def has_numbers(self, column: int) -> bool:
        """Whether any cell of a column is a number."""
        if column not in self._has_numbers:
            self._has_numbers[column] = any(map(is_number, set(self.cells(column))))
        return self._has_numbers[column]

    def has_labels(self, column: int) -> bool:
        """Whether a column holds text; or else digits that are no amounts, as accounts have."""
        if column not in self._has_labels:
            has_digits = all(text.isdecimal() for text in set(self.texts(column)) - {""})
            has_codes = has_digits and not read_title(self.header[column]).ranks
            self._has_labels[column] = has_codes or not self.has_numbers(column)
        return self._has_labels[column]

    def numbers(self, *roles: Role) -> int | None:
        """The best column of some roles that has numbers."""
        return next(filter(self.has_numbers, self.titled(*roles)), None)

    def words(self, *roles: Role) -> int | None:
        """The best column of some roles that is not blank."""
        return next((column for column in self.titled(*roles) if any(self.texts(column))), None)

    @cached_property
    def lists_trades(self) -> bool:
        """Whether its rows are purchases, sales and payments, and not what is held."""
        if self.titled(Role.PROCEEDS):
            return True
        for column in self.titled(Role.ACTION):
            if self.actions_in(column) & (_TRADES | _FLOWS):
                return True
        has_dates = self.words(Role.TRADE_DATE, Role.DATE) is not None
        sides = self.titled(Role.SIDE, Role.TYPE)
        return has_dates and any(self.actions_in(column) & _TRADES for column in sides)

    def actions_in(self, column: int) -> set[Action | None]:
        """The sides and trades that a column names."""
        texts = set(self.texts(column))
        if Role.TYPE in read_title(self.title(column)).ranks:  # its S may be for a stock
            texts = {text for text in texts if len(text) > 1}
        return set(map(read_action, texts))


def _text_in(cell: Cell) -> str:
    # NA and NAN are tickers too, and an apostrophe only keeps a spreadsheet from changing a cell.
    text = " ".join(text_of(cell).removeprefix("'").split())
    is_ticker = text.isalpha() and text.isupper() and text not in ("NULL", "NONE")
    return "" if is_missing(text) and not is_ticker else text


def split_tables(grid: Grid, is_known: IsKnown) -> list[StatementTable]:
    """The tables of a file, and of a workbook's other sheets. None is empty."""
    if isinstance(grid, TextGrid):
        grid = max(grid.with_each_separator(), key=_how_well_split)
    tables = []
    for sheet in [grid, *grid.other_sheets]:
        tables += _split_sheet(_upright(sheet), is_known)
    return [table for table in tables if table.rows]


def _how_well_split(grid: Grid) -> tuple[int, int]:
    """The most headers that are understood in a line, and the lines of a name and a number."""
    n_titles = 0
    n_holdings = 0
    for line in range(min(len(grid), _SAMPLE_LINES)):
        cells = list(filter(None, grid.labels(line)))
        if len(cells) > 1 and any(map(is_number, cells)):
            n_holdings += 1
        elif grid.separator != " ":  # any sentence has some such words
            n_titles = max(n_titles, _count_titles(cells))
    is_a_table = n_titles > 1 and n_holdings > 0
    if not is_a_table:
        n_titles = 0
    return n_titles, n_holdings


def _count_titles(cells: list[str]) -> int:
    return sum(bool(read_title(cell).ranks) for cell in cells)


def _upright(grid: Grid) -> Grid:
    """One row of names over one of amounts is turned, so that each holding has a row."""
    if len(grid) > _SAMPLE_LINES:
        return grid
    lines = [line for line in range(len(grid)) if any(grid.labels(line))]
    if len(lines) != 2:
        return grid
    names, amounts = map(grid.labels, lines)
    if len(names) != len(amounts) or not all(map(is_number, amounts)):
        return grid
    if any(map(is_number, names)) or any(map(names_an_amount, names)):
        return grid
    return grid.derive(list(zip(*map(grid.row, lines), strict=True)), turned=True)


def _split_sheet(grid: Grid, is_known: IsKnown) -> list[StatementTable]:
    tables = [StatementTable(grid, header=[])]
    is_a_number = cache(is_number)  # most texts come many times
    heading = Heading().then(grid.sheet_name)
    for line in range(len(grid)):
        cells = list(grid.row(line))
        if not any(map(is_a_number, cells)):
            labels = grid.labels(line)
            texts = list(filter(None, labels))
            if not texts:
                continue
            if len(texts) == 1:
                heading = heading.then(texts[0])
            elif _is_header(texts, is_known):
                tables.append(StatementTable(grid, labels))
                continue
        tables[-1].lines.append(line)
        tables[-1].rows.append(cells)
        tables[-1].headings.append(heading)
    if len(tables) == 1:
        return _under_unknown_header(tables[0], is_known)
    return tables


def _is_header(texts: list[str], is_known: IsKnown) -> bool:
    # A statement of many tables marks the header of each.
    if "Header" in texts[:2] or _count_titles(texts) > 1:
        return True
    return any(map(names_an_amount, texts)) and not any(map(is_known, texts))


def _under_unknown_header(table: StatementTable, is_known: IsKnown) -> list[StatementTable]:
    """What stands before the first holding, and then the rest under the row before it, if any."""
    grid = table.grid
    for first, line in enumerate(table.lines):
        labels = grid.labels(line)
        is_pandas_header = labels == ["", "0"]  # of a Series without a name
        if is_pandas_header or not any(is_number(cell) or is_known(cell) for cell in labels):
            continue
        header = []
        if first > 0 and len(table.rows[first - 1]) > 1:  # one cell is a title
            header = table.labels(first - 1)
        rest = slice(first, None)
        above = StatementTable(grid, [], table.lines[:first], table.rows[:first])
        body = StatementTable(
            grid, header, table.lines[rest], table.rows[rest], table.headings[rest]
        )
        return [above, body]
    return [table]
