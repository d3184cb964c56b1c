"""Holdings, from a file or from names with their amounts, to weights."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from skdfm._data.tickers import is_known_index, spelling_of
from skdfm.io._cells.numbers import decide_decimal, has_currency, is_missing, read_number
from skdfm.io._cells.words import UNITS
from skdfm.io._errors import ReadError, naming, quote, quote_few
from skdfm.io._formats.source import Spelling, read_source
from skdfm.io._prices.files import PriceFiles
from skdfm.io._prices.holdings_table import (
    SHARES,
    VALUES,
    WEIGHTS,
    HoldingRow,
    HoldingsTable,
    find_holdings,
)
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

#: Plain numbers whose sizes add up to more than this are no fractions, and then no percentages.
_MOST_LEVERAGE = 10
#: A total may differ from its rows' sum by this share, for their rounding.
_ROUNDING = 0.01
#: Longs and shorts that net to less than this share of their sizes say nothing of the capital.
_SMALLEST_NET = 0.1
_CASH = re.compile(r"^cash\b|\bcash$|^pending activity$|^liquidit|^kasse$")
_TOTAL = re.compile(r"\b(sub)?total\b|^(sum|summe|gesamt|totale|totaal|portfolio)$")


@dataclass(frozen=True)
class Holdings:
    """A portfolio as fractions of its value, by the names that its prices have."""

    weights: dict[str, float]
    #: In money, where that is known.
    value: float | None
    notes: list[Note]


@dataclass(frozen=True)
class _Entry:
    """A row of a holding or of cash, and its amount with its sign."""

    row: HoldingRow
    amount: float


@dataclass(frozen=True)
class _Total:
    """A row that should be the sum of some entries."""

    row: HoldingRow
    amount: float
    n_entries_before: int


def read_holdings(
    source: Path | Sequence[tuple[str, str]],
    files: PriceFiles,
    value: float | None,
    spelling: Spelling,
) -> Holdings:
    """Read a file, or names with their amounts as text. `value` is the whole portfolio's."""
    label = source.name if isinstance(source, Path) else "--weights"
    find_asset = asset_finder(files.assets)
    notes: list[Note] = []
    with naming(label, notes):
        if isinstance(source, Path):
            grid = read_source(source, spelling.encoding, notes).grid
            table = find_holdings(grid, has_prices=lambda name: find_asset(name) is not None)
        else:
            table = _table_of_pairs(source)
        entries = _read_entries(table, find_asset, spelling.decimal, notes)
        kind, unit = _decide_kind(table, entries, notes)

        held: dict[str, float] = {}
        cash = 0.0
        for entry in entries:
            asset = find_asset(entry.row.name)
            amount = entry.amount * unit
            if asset is None:
                cash += amount
                name = entry.row.name or "cash"
                notes.append(Note(f"{quote(name)} is taken as cash, without risk"))
                continue
            if asset in held:
                notes.append(Note(f"added up the rows of {quote(asset)}"))
            price = files.last_price(asset) if kind == SHARES else 1.0
            held[asset] = held.get(asset, 0.0) + amount * price
        held = {asset: amount for asset, amount in held.items() if amount != 0}
        if not held:
            raise ReadError("nothing with prices is held. Give at least one asset an amount.")
    if kind != WEIGHTS:
        value = value or _total_value(list(held.values()), cash, notes)
        held = {asset: amount / value for asset, amount in held.items()}
    return Holdings(held, value, [Note(f"{label}: {note.text}.") for note in notes])


def _table_of_pairs(pairs: Sequence[tuple[str, str]]) -> HoldingsTable:
    rows = []
    for name, amount in pairs:
        rows.append(HoldingRow(quote(name), name, amount, is_short=False, cells=[amount]))
    return HoldingsTable(rows, kind="", title="", separator=",")


def asset_finder(assets: list[str]) -> Callable[[str], str | None]:
    """A function from a name, in any spelling of its ticker, to the one asset that it means."""
    by_spelling: dict[str, list[str]] = {}
    for asset in assets:
        by_spelling.setdefault(spelling_of(asset), []).append(asset)
    exact = set(assets)

    def find_asset(name: str) -> str | None:
        if name in exact:
            return name
        found = by_spelling.get(spelling_of(name), [])
        return found[0] if len(found) == 1 and name else None

    return find_asset


def _read_entries(
    table: HoldingsTable,
    find_asset: Callable[[str], str | None],
    decimal: str | None,
    notes: list[Note],
) -> list[_Entry]:
    """The rows of holdings and of cash, and their amounts. Titles and totals are passed over."""
    mark = _find_decimal(table, decimal)
    entries: list[_Entry] = []
    totals = []
    unpriced = []
    for row in table.rows:
        has_prices = find_asset(row.name) is not None
        is_total = not has_prices and _is_total(row)
        if is_missing(row.amount) and not has_prices and (is_total or _is_remark(row)):
            notes.append(Note(f"passed over {row.place}, {quote(' '.join(row.cells).strip())}"))
            continue
        amount = read_number(row.amount, mark)
        if amount is None or math.isnan(amount):
            raise ReadError(
                f"{row.place}: {quote(row.name)} has {quote(row.amount)} for an amount. Write a "
                f"number with the decimal mark {mark!r}, or remove that holding."
            )
        if is_total:
            totals.append(_Total(row, amount, n_entries_before=len(entries)))
        elif has_prices or _is_cash(row):
            entries.append(_Entry(row, -abs(amount) if row.is_short else amount))
        elif amount != 0:
            unpriced.append(row.name)
    if unpriced:
        raise ReadError(describe_unpriced(unpriced))
    _check_totals(totals, [entry.amount for entry in entries], notes)
    return entries


def describe_unpriced(names: list[str]) -> str:
    """The error for names that no price file has."""
    text = (
        f"no file has prices for {quote_few(names)}. Add them, or spell each name as its prices "
        "have it, which `skdfm read` shows."
    )
    indexes = list(filter(is_known_index, names))
    if indexes:
        text += f" {first_few(indexes)} is a volatility index, and no asset."
    return text


def _find_decimal(table: HoldingsTable, given: str | None) -> str:
    """The table's own, or else the one that the caller gave, which may be meant for the prices."""
    cells = [row.amount for row in table.rows]
    for row in table.rows:
        cells += row.cells
    try:
        return decide_decimal(cells, table.separator)
    except ReadError:
        if given is None:
            raise
        return given


def _is_cash(row: HoldingRow) -> bool:
    texts = list(map(simplify, row.cells))
    names = [simplify(row.name)] if row.name else texts
    is_currency = len(row.name) == 3 and simplify(row.name) in UNITS
    is_money_fund = any("money market" in text for text in texts)
    return is_currency or is_money_fund or any(map(_CASH.search, names))


def _is_total(row: HoldingRow) -> bool:
    if row.name:
        return _TOTAL.search(simplify(row.name)) is not None
    return not _is_cash(row)


def _is_remark(row: HoldingRow) -> bool:
    """Whether a row without an amount is a title or a disclaimer, and not a ticker."""
    texts = list(filter(None, row.cells))
    is_sentence = any(len(text.split()) > 3 for text in texts)
    is_ticker = texts[0].isupper() or texts[0].islower()
    return is_sentence or (len(texts) == 1 and not is_ticker)


def _check_totals(totals: list[_Total], amounts: list[float], notes: list[Note]) -> None:
    """Each must be the sum of all the amounts, or of those before it. Or it may be a holding."""
    margin = _ROUNDING * sum(map(abs, amounts))
    start = 0
    for total in totals:
        stop = total.n_entries_before
        sums = [sum(amounts), sum(amounts[start:stop]), sum(amounts[:stop])]
        if min(abs(total.amount - each) for each in sums) > margin:
            raise ReadError(
                f"{total.row.place}: {quote(total.row.name)} has no prices, and its "
                f"{total.amount:,.10g} is not the total of the holdings, {sum(amounts):,.10g}. "
                "Correct or remove that row."
            )
        notes.append(Note(f"passed over {total.row.place}, a total"))
        start = stop


def _decide_kind(
    table: HoldingsTable, entries: list[_Entry], notes: list[Note]
) -> tuple[str, float]:
    """Whether the amounts are weights, values or shares, and what 1 stands for."""
    amounts = [entry.amount for entry in entries]
    cells = [str(entry.row.amount) for entry in entries if entry.amount != 0]
    n_in_percent = sum("%" in cell for cell in cells)
    if 0 < n_in_percent < len(cells):
        raise ReadError("some amounts have a % sign, and others have none. Write them all alike.")
    if n_in_percent == len(cells):
        return WEIGHTS, 1.0
    kind = table.kind
    if kind != SHARES and any(map(has_currency, cells)):
        kind = VALUES
    gross = sum(map(abs, amounts))
    adds_up_to_one = abs(sum(amounts) - 1) < _ROUNDING
    is_vague = simplify(table.title) in ("value", "values", "exposure", "position")
    if is_vague and adds_up_to_one and gross <= _MOST_LEVERAGE:
        kind = WEIGHTS
    source = f"the column {quote(table.title)}" if table.title else "the amounts"
    if kind in (VALUES, SHARES):
        notes.append(Note(f"read {source} as {kind}"))
        return kind, 1.0

    says_percent = re.search(r"%|percent|pct", table.title.lower()) is not None
    # A workbook shows 0.6 as 60%, under the same header.
    if gross <= _MOST_LEVERAGE and (adds_up_to_one or not says_percent):
        if says_percent or not adds_up_to_one:
            notes.append(Note(f"read {source} as fractions, which add up to {sum(amounts):.0%}"))
        return WEIGHTS, 1.0
    adds_up_to_100 = abs(sum(amounts) - 100) < 100 * _ROUNDING
    if _MOST_LEVERAGE < gross <= 100 * _MOST_LEVERAGE and (kind == WEIGHTS or adds_up_to_100):
        notes.append(Note(f"read {source} as percentages, which add up to {sum(amounts):.0f}%"))
        return WEIGHTS, 0.01
    raise ReadError(
        f"the amounts add up to {sum(amounts):,.10g}, which does not show their unit. Write "
        "them as 60% or as $60000; or in a file, head the column Value or Shares."
    )


def _total_value(amounts: list[float], cash: float, notes: list[Note]) -> float:
    net = sum(amounts) + cash
    gross = sum(map(abs, amounts))
    if net > _SMALLEST_NET * gross:
        return net
    text = (
        f"longs and shorts net to {net:,.0f}, so percentages are of their summed sizes, "
        f"{gross:,.0f}. Pass the portfolio's own --value"
    )
    notes.append(Note(text))
    return gross
