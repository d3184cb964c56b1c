"""Valued holdings as the public result."""

import math
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from skdfm._data.portfolio.holdings import (
    CASH,
    FUTURE,
    HOLDINGS_COLUMNS,
    PROXY,
    Holdings,
    cash_series,
)
from skdfm._data.portfolio.quotation import describe_currencies
from skdfm.io._errors import quote, quote_few
from skdfm.io._holdings.layout.rows import StatementRow, grouped
from skdfm.io._holdings.positions.book import Book
from skdfm.io._holdings.positions.holding import UNMODELLED, Holding
from skdfm.io._holdings.valuation.values import Valuation, Valued
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note

#: Longs and shorts that net to less than this share of their sizes say nothing of the capital.
_SMALLEST_NET = 0.1


def as_holdings(
    book: Book, valuation: Valuation, hedged: bool, value: float | None, notes: list[Note]
) -> Holdings:
    """The portfolio, whose `value` the caller may have given. Its notes are the caller's to add."""
    notes += _describe(valuation, hedged)
    whole = sum(abs(each.exposure) for each in valuation.holdings) + valuation.left_out
    if book.weight_unit is None:
        value = value or _net_value(valuation.holdings, notes)
    else:
        whole = max(whole, 1 / book.weight_unit)  # the rest is cash
    return replace(
        tabulate(valuation.holdings, book.weight_unit, value),
        currency=valuation.currency or None,
        hedged=hedged,
        left_out=list(dict.fromkeys(map(_full_name, book.left_out))),
        coverage=1 - valuation.left_out / whole,
    )


def _full_name(holding: Holding) -> str:
    """An option may go by its share's ticker, and that share may be held."""
    if holding.asset_class in UNMODELLED and holding.name.isalpha():
        return f"{holding.asset_class.value} on {holding.name}"
    return holding.name


def _net_value(positions: list[Valued], notes: list[Note]) -> float:
    net = math.fsum(each.exposure for each in positions if each.kind != FUTURE)
    of_assets = sum(abs(each.exposure) for each in positions if each.kind not in (CASH, FUTURE))
    if net > _SMALLEST_NET * of_assets:
        return net
    at_risk = [each for each in positions if each.kind != CASH] or positions
    gross = math.fsum(abs(each.exposure) for each in at_risk)
    text = (
        f"the positions are worth {net:,.0f} in all, so percentages are of their summed sizes, "
        f"{gross:,.0f}. Pass the portfolio's own --value (value=)"
    )
    notes.append(Note(text))
    return gross


def tabulate(positions: list[Valued], weight_unit: float | None, value: float | None) -> Holdings:
    """The positions and their lots. `value` is the portfolio's, where it is known."""
    whole = value or math.nan
    records = []
    lots = {}
    for position, (holding, kind, currency, amount) in enumerate(positions):
        weight = amount / whole if weight_unit is None else amount * weight_unit
        exposure = amount if weight_unit is None else weight * whole
        record = {
            "series": cash_series(currency) if kind == CASH else holding.series,
            "kind": kind,
            "quantity": holding.quantity,
            "currency": currency,
            "value": 0.0 if kind == FUTURE else exposure,
            "exposure": exposure,
            "weight": weight,
            "name": holding.name,
        }
        for title, shares in _other_texts(holding).items():
            record[title] = first_few(sorted(shares.keys() - {""}))
            if len(shares) > 1 and not math.isnan(sum(shares.values())):
                lots[position, title] = dict(shares)
        records.append(record)
    table = pd.DataFrame(records)
    table = table.fillna(dict.fromkeys(table.columns[len(HOLDINGS_COLUMNS) :], ""))
    return Holdings(table, value, currency=None, _lots=lots)


def _other_texts(holding: Holding) -> dict[str, dict[str, float]]:
    """What its rows say in each other column of text, and what share of it says each."""
    texts: dict[str, dict[StatementRow, str]] = defaultdict(dict)
    for table, rows in grouped(holding.rows, lambda row: row.table).items():
        shown = (rows[0].columns.names[0], rows[0].columns.currency)
        for column, title in enumerate(table.header):
            if not title or column in shown or not table.has_labels(column):
                continue
            if title in HOLDINGS_COLUMNS:
                title = f"{title} in the file"
            cells = table.texts(column)
            texts[title] |= {row: cells[row.position] for row in rows}

    shares = _shares_of(holding.rows)
    found: dict[str, dict[str, float]] = {}
    for title, by_row in texts.items():
        found[title] = defaultdict(float)
        for row, share in zip(holding.rows, shares, strict=True):
            found[title][by_row.get(row, "")] += share
    return found


def _shares_of(rows: list[StatementRow]) -> list[float]:
    """Each row's share of their sum, by a size that all of them have. Else NaN."""
    for sizes in ([row.quantity for row in rows], [row.stated_value for row in rows]):
        total = math.fsum(sizes)
        if abs(total) > 0:
            return [size / total for size in sizes]
    return [math.nan] * len(rows)


def _describe(valuation: Valuation, hedged: bool) -> list[Note]:
    """What was taken as cash, added up or given other prices, and in which currencies."""
    cash = []
    added = []
    proxies = []
    currencies = {}
    for holding, kind, currency, _ in valuation.holdings:
        if kind == CASH:
            cash.append(holding.name or "cash")
        elif len(holding.rows) > 1:
            added.append(holding.name)
        if kind == PROXY:
            proxies.append(f"{holding.series} for {quote(holding.name)}")
        if currency:
            currencies[cash_series(currency) if kind == CASH else holding.series] = currency
    texts = []
    if cash:
        texts.append(f"taken as cash: {quote_few(dict.fromkeys(cash))}")
    if added:
        texts.append(f"added up the rows of {quote_few(added)}")
    if proxies:
        texts.append(f"kept the file's values, with the returns of {first_few(proxies)}")
    if hedged and set(currencies.values()) - {valuation.currency}:
        texts.append(f"the risk of {describe_currencies(currencies)} is hedged")
    return list(map(Note, texts))
