"""One file's option quotes, with their times as it writes them."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from skdfm._data.parity import fit_parity
from skdfm._time.written.stamps import Stamp
from skdfm._time.zones import Times
from skdfm.io._cells.dates import resolve_dates
from skdfm.io._cells.numbers import is_missing
from skdfm.io._cells.symbols import Contract
from skdfm.io._chain.header import KINDS, Header, find_header, kinds_in_order
from skdfm.io._chain.roots import MORNING_ROOTS, exchange_of_root
from skdfm.io._chain.rows import SideRows, check_body, find_rows, number_columns
from skdfm.io._chain.times import find_quote_time
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid, text_of
from skdfm.io._formats.source import Spelling
from skdfm.io._table.values import find_decimal, read_values
from skdfm.io._table.vendors import Vendor, recognise
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify

_PLAIN_WORDS = ("c", "call", "calls", "p", "put", "puts", "am", "pm")


@dataclass(frozen=True)
class ChainFile:
    """A file's quotes."""

    #: `strike`, `option_type`, `bid`, `ask` and `root`; and `settlement` where that is known.
    quotes: pd.DataFrame
    expirations: Times
    #: When they were quoted or saved. It is empty where the file does not say.
    quote_times: Times
    #: Each quote's position in `quote_times`, or -1 where it has none.
    time_places: Array
    #: A key of `EXCHANGES`, where the layout, a symbol or a root names one.
    exchange: str | None

    def only(self, kept: Array) -> "ChainFile":
        """Some of the quotes that have a time, by a mask or by their positions."""
        quote_times = self.quote_times[self.time_places[kept]]
        time_places = np.arange(len(quote_times))
        quotes = self.quotes.iloc[kept]
        return ChainFile(quotes, self.expirations[kept], quote_times, time_places, self.exchange)


def read_chain_file(
    grid: Grid,
    given: dict[str, str],
    expiration: Stamp | None,
    spelling: Spelling,
    notes: list[Note],
) -> ChainFile:
    """Read a grid's quotes. `given` names headers, and `expiration` stands in for a column."""
    vendor = recognise(grid)
    header = find_header(grid, vendor, given, has_expiry=expiration is not None)
    parts = [find_rows(grid, header, side, expiration) for side in header.sides]
    rows = check_body(grid, header, parts, notes)

    decimal = spelling.decimal
    if decimal is None:
        numeric: list[int] = []
        for part in parts:
            numeric += number_columns(part.side).values()
        decimal = find_decimal(grid, rows, numeric)
    tables = [_read_side(grid, header, part, decimal, vendor, notes) for part in parts]
    if not all("option_type" in table for table in tables):
        _name_sides_by_price(tables)
    quotes = pd.concat(tables, ignore_index=True)

    # Together, since the expirations may show whether the quote date has its day first.
    cells = parts[0].expirations
    for part in parts[1:]:
        cells += part.expirations
    quote_time_cells = find_quote_time(grid, header, rows)
    time_places = pd.Index(quote_time_cells.rows).get_indexer(cells.rows)
    if len(quote_time_cells.rows) == 1:  # as in a title, it is the time of all
        time_places[:] = 0
    cells += quote_time_cells
    times = resolve_dates(cells.stamps, cells.describe, spelling.dayfirst, notes)
    expirations = times[: len(quotes)]
    _undo_strike_multiple(quotes, expirations, vendor, notes)
    exchange = _find_exchange(quotes, parts, vendor)
    return ChainFile(quotes, expirations, times[len(quotes) :], time_places, exchange)


def _read_side(
    grid: Grid, header: Header, part: SideRows, decimal: str, vendor: Vendor, notes: list[Note]
) -> pd.DataFrame:
    columns = part.side.columns
    rows = part.rows
    contracts = list(filter(None, part.contracts))
    table = pd.DataFrame(index=range(len(rows)))
    for name, k in number_columns(part.side).items():
        table[name] = read_values(grid, rows, {k: header.titles[k]}, decimal, vendor)[:, 0]
    _read_quote_codes(table, vendor, notes)
    if "strike" not in table:
        table["strike"] = [contract.strike for contract in contracts]
    is_bad = ~(table["strike"].to_numpy() > 0)
    if is_bad.any():
        i = rows[is_bad.argmax()]
        cell = grid.column(columns["strike"], [i])[0]
        fault = "not above zero"
        if is_missing(cell):
            fault = "missing"
        raise ReadError(
            f"{grid.place(i)}: the strike is {fault} ({quote(text_of(cell))}). Correct or remove "
            "that row."
        )

    symbol_columns = {side.columns.get("symbol") for side in header.sides}
    has_own_symbols = len(contracts) == len(rows) and len(symbol_columns) == len(header.sides)
    if "option_type" in columns:
        table["option_type"] = _read_words(grid, rows, columns["option_type"], KINDS, "call or put")
    elif has_own_symbols:
        table["option_type"] = [contract.option_type for contract in contracts]
    elif part.side.kind is not None:
        table["option_type"] = part.side.kind

    table["root"] = _read_roots(grid, part)
    if "settlement" in columns:
        words = {"": "", "am": "AM", "pm": "PM"} | dict(vendor.settlements)
        table["settlement"] = _read_words(grid, rows, columns["settlement"], words, "AM or PM")
    elif "root" in columns or contracts:
        table["settlement"] = np.where(table["root"].isin(MORNING_ROOTS), "AM", "PM")
        table.loc[table["root"] == "", "settlement"] = ""
    return table


def _read_quote_codes(table: pd.DataFrame, vendor: Vendor, notes: list[Note]) -> None:
    no_bid = table["bid"].isin(vendor.no_quote_codes)
    no_ask = table["ask"].isin(vendor.no_quote_codes)
    if no_bid.any() or no_ask.any():
        codes = " or ".join(f"{code:g}" for code in vendor.no_quote_codes)
        notes.append(Note(f"a bid or an ask of {codes} is a code for none", loud=True))
        table.loc[no_ask, "ask"] = np.nan
        table.loc[no_bid, "bid"] = np.where(table.loc[no_bid, "ask"].isna(), np.nan, 0.0)


def _read_words(grid: Grid, rows: list[int], k: int, words: dict[str, str], rule: str) -> list[str]:
    cells = grid.column(k, rows)
    meanings = {}
    for cell in dict.fromkeys(cells):
        text = text_of(cell)
        word = simplify(text.removesuffix(".0"))
        if is_missing(cell):
            word = ""
        if word not in words:
            place = grid.place(rows[cells.index(cell)])
            raise ReadError(f"{place}: {quote(cell)} is not {rule}. Correct that row.")
        meanings[cell] = words[word]
        # A program may select rows by the file's own spelling, such as C or Put.
        if text.lower() in _PLAIN_WORDS:
            meanings[cell] = text
    return [meanings[cell] for cell in cells]


def _read_roots(grid: Grid, part: SideRows) -> list[str]:
    """Each option's root, or else its underlying's ticker, or else nothing."""
    columns = part.side.columns
    k = columns.get("root", columns.get("underlying"))
    roots = [""] * len(part.rows)
    if k is not None:
        roots = list(map(_root_in, grid.column(k, part.rows)))
    if "root" in columns:
        return roots
    for row, contract in enumerate(part.contracts):
        if contract is not None:
            roots[row] = contract.root
    return roots


@lru_cache(maxsize=1024)
def _root_in(cell: Cell) -> str:
    """The letters that a cell starts with, and one digit if it is all that follows, as in SPY7."""
    match = re.match(r"[\^$_.]?([A-Z]+(?:\d$)?)", text_of(cell).upper())
    if match is None:
        return ""
    return match[1]


def _name_sides_by_price(tables: list[pd.DataFrame]) -> None:
    """Of two sides without a label, the calls are the ones that fall as the strike rises."""
    rises = []
    for table in tables:
        strike_steps = table["strike"].diff().fillna(0)
        rises.append((np.sign(table["ask"].diff()) * np.sign(strike_steps)).sum())
    kinds = kinds_in_order(puts_first=rises[0] > rises[1])
    for table, kind in zip(tables, kinds, strict=True):
        table["option_type"] = kind


def _undo_strike_multiple(
    quotes: pd.DataFrame, expirations: Times, vendor: Vendor, notes: list[Note]
) -> None:
    if vendor.strike_multiple == 1:
        return
    is_middle = expirations.clock == np.quantile(expirations.clock, 0.5, method="lower")
    strikes, differences = _parity_points(quotes[is_middle])
    line = fit_parity(strikes, differences)
    if line is not None and 0.5 < line.fall * vendor.strike_multiple < 2:
        quotes["strike"] /= vendor.strike_multiple
        notes.append(Note(f"{vendor.name}'s strikes were divided by {vendor.strike_multiple:,}"))


def _parity_points(quotes: pd.DataFrame) -> tuple[Array, Array]:
    mids = (quotes["bid"] + quotes["ask"]) / 2
    kinds = quotes["option_type"].str.lower().map(KINDS)
    by_kind = mids.groupby([quotes["strike"], kinds]).mean().unstack()
    by_kind = by_kind.reindex(columns=["call", "put"]).dropna()
    return by_kind.index.to_numpy(), (by_kind["call"] - by_kind["put"]).to_numpy()


def _find_exchange(quotes: pd.DataFrame, parts: list[SideRows], vendor: Vendor) -> str | None:
    contracts: list[Contract] = []
    for part in parts:
        contracts += filter(None, part.contracts)
    by_symbol = None
    if contracts:
        by_symbol = contracts[0].exchange
    # The OCC's symbols say only that it is one of New York's, and the root may say which.
    if by_symbol not in (None, "US stocks"):
        return by_symbol
    return exchange_of_root(quotes["root"].mode()[0]) or by_symbol or vendor.exchange
