"""Whether a file's amounts are money, fractions or percentages."""

import re

from skdfm._data.portfolio.holdings import MOST_LEVERAGE
from skdfm.io._cells.numbers import currency_in
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._holdings.layout.columns import ROUNDING
from skdfm.io._holdings.layout.rows import StatementRow, grouped
from skdfm.io._holdings.layout.tables import StatementTable
from skdfm.io._holdings.layout.titles import Role, read_title
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

#: These may stand over values, or over weights.
_VAGUE_TITLES = ("value", "values", "exposure", "position")


def find_weight_unit(rows: list[StatementRow], notes: list[Note]) -> float | None:
    """What an amount of 1 is as a fraction of the portfolio, or None if the amounts are money."""
    units: dict[str, float | None] = {}
    without_quantities: dict[str, list[StatementRow]] = {}
    for table, its_rows in grouped(rows, lambda row: row.table).items():
        columns = its_rows[0].columns
        if columns.quantity is None:
            without_quantities.setdefault(table.title(columns.amount), []).extend(its_rows)
            continue
        title = table.title(columns.quantity if columns.amount is None else columns.amount)
        kind = "numbers of shares" if columns.amount is None else "values"
        notes.append(Note(f"read the column {quote(title)} as {kind}"))
        units[title] = None
    for title, its_rows in without_quantities.items():
        units[title] = _unit_of_amounts(title, its_rows, notes)
    if len(set(units.values())) > 1:
        raise ReadError(
            f"its tables give their amounts differently, as {quote_few(units)}. Make them alike."
        )
    unit = next(iter(units.values()), None)
    if unit is not None:
        _require_one_portfolio(rows, unit)
    return unit


def _unit_of_amounts(title: str, rows: list[StatementRow], notes: list[Note]) -> float | None:
    cells = [str(row.cell(row.columns.amount)) for row in rows if row.amount != 0]
    n_in_percent = sum("%" in cell for cell in cells)
    if 0 < n_in_percent < len(cells):
        raise ReadError("some amounts have a % sign, and others have none. Write them all alike.")
    if n_in_percent == len(cells):
        return 1.0
    net = sum(row.amount for row in rows)
    gross = sum(abs(row.amount) for row in rows)
    adds_up_to_one = abs(net - 1) < ROUNDING and gross <= MOST_LEVERAGE
    header = read_title(title)
    is_money = Role.VALUE in header.ranks or Role.NOTIONAL in header.ranks
    if simplify(title) in _VAGUE_TITLES and adds_up_to_one:
        is_money = False
    source = f"the column {quote(title)}" if title else "the amounts"
    if is_money or header.units or any(map(currency_in, cells)):
        notes.append(Note(f"read {source} as values"))
        return None

    says_percent = re.search(r"%|percent|pct", title.lower()) is not None
    # A workbook shows 0.6 as 60%, under the same header.
    if adds_up_to_one or (gross <= MOST_LEVERAGE and not says_percent):
        if says_percent or not adds_up_to_one:
            notes.append(Note(f"read {source} as fractions, which add up to {net:.0%}"))
        return 1.0
    are_weights = Role.WEIGHT in header.ranks or abs(net - 100) < 100 * ROUNDING
    if MOST_LEVERAGE < gross <= 100 * MOST_LEVERAGE and are_weights:
        notes.append(Note(f"read {source} as percentages, which add up to {net:.0f}%"))
        return 0.01
    raise ReadError(
        f"the amounts add up to {net:,.10g}, which does not show their unit. Write them as 60% or "
        "as $60000; or in a file, head the column Value or Shares."
    )


def _require_one_portfolio(rows: list[StatementRow], unit: float) -> None:
    """Weights that add up to 100% for each fund or account are several portfolios."""
    first = rows[0]
    for column in set(range(first.table.width)) - set(first.columns.names):
        sums: dict[tuple[StatementTable, str], float] = {}
        for row in rows:
            group = (row.table, str(row.cell(column)))
            sums[group] = sums.get(group, 0.0) + unit * row.amount
        if 1 < len(sums) < len(rows) and all(abs(net - 1) < ROUNDING for net in sums.values()):
            raise ReadError(
                f"it has {len(sums)} portfolios, whose weights each add up to 100%. Keep one, or "
                "give their values."
            )
