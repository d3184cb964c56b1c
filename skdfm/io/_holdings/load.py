"""A file of holdings, with some prices, to a portfolio."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from skdfm._data.portfolio.currencies import check_currency
from skdfm._data.portfolio.holdings import (
    CASH,
    Holdings,
)
from skdfm._data.prices import Prices
from skdfm.io._errors import ReadError, naming
from skdfm.io._formats.frames import grid_of_frame, is_frame
from skdfm.io._formats.grid import Grid
from skdfm.io._formats.source import FilePath, Spelling, read_source
from skdfm.io._formats.workbooks import ONE_SHEET
from skdfm.io._holdings.layout.tables import split_tables
from skdfm.io._holdings.layout.titles import AMOUNTS, Role
from skdfm.io._holdings.positions.book import Book, read_book
from skdfm.io._holdings.positions.names import NameBook
from skdfm.io._holdings.valuation.table import as_holdings, tabulate
from skdfm.io._holdings.valuation.values import Valued, value_book
from skdfm.io._panel.files import read_asof
from skdfm.io._prices.load import load_prices
from skdfm.io._series.read import label_of
from skdfm.utils._notes import Note
from skdfm.utils._settings import check_flag, check_number

#: A file, a table, or names with their amounts.
HoldingsSource: TypeAlias = (
    FilePath | pd.DataFrame | pd.Series | Mapping[str, Any] | list[tuple[str, str]]
)

_NOTHING_HELD = "nothing with prices is held. Give at least one asset an amount."


def load_holdings(
    path_or_frame: HoldingsSource,
    prices: Any,
    *,
    currency: str | None = None,
    hedged: bool = False,
    rename: Mapping[str, str] | None = None,
    without: str | Iterable[str] | None = None,
    value: float | None = None,
    asof: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Holdings:
    """Read a broker's or a fund's holdings, check them against some prices, and value them.

    Each row must be a position, cash, or a total that adds up. Lots and trades are netted, a
    future counts by its notional, and other currencies are converted by the exchange rates among
    the prices.

    Parameters
    ----------
    path_or_frame : str, path, DataFrame, Series or dict
        Names with their values, quantities or weights, in any file that `read_series` can open.
    prices : Prices, DataFrame, path or list of them
        What `load_prices` gave, or what it takes.
    currency : str, optional
        The portfolio's, such as "EUR". It is needed where the file has several, and does not say.
    hedged : bool, default=False
        Whether the currency risk is hedged, so that each return stays in its own currency.
    rename : dict, optional
        By a holding's ticker, ISIN or description, the series of its prices or of a proxy's, or
        "cash". A proxy gives only the returns, and the value is the file's.
    without : str or list of str, optional
        Holdings to leave out, by name or by asset class. "options" leaves out every option.
    value : float, optional
        What the portfolio is worth. By default, the net sum of its positions and cash.
    asof : str or date, optional
        Of positions on several dates, or of trades, read none after this day. By default, the
        `asof` of `prices`.
    dayfirst, decimal, encoding : optional
        As in `read_series`.

    Returns
    -------
    Holdings

    Raises
    ------
    ReadError
        Where a row cannot be accounted for, disagrees with the prices, is an option, or lacks its
        prices or its exchange rate. The message names the line and the cure.

    See Also
    --------
    load_prices : Reads the prices and the exchange rates.
    skdfm.risk.portfolio_risk : The risk of these holdings.

    Notes
    -----
    - A price may lie outside the closes around the file's date by 5%, plus four standard deviations
      of the days between. A file without a date is held against the last 63 closes. Shares are not
      valued at a last close that was repaired.
    - Rows of one name are added up, unless their asset class or currency differs. Lots beside their
      sum count once. Head a column As Of, or Trade Date for lots, where Date could mean either.
    - A list of trades is netted without the cash that they moved. It is refused if it has a split,
      a transfer or a deposit, or sells more than it buys.
    - Of several tables or sheets, those of positions are taken, with the statement's cash. Two that
      list one holding must be accounts: under one header, on one sheet and date.
    - A row priced at 1 is cash. One that could be cash or a share with prices is refused.
    - Once any currency is named, a bare ticker is in that of the exchange whose holidays it keeps,
      or else in dollars. Until then all prices count as one currency, unless shares from two
      markets come with their exchange rate.
    - Values without a sign are in the currency that makes them agree with the quantities, or else
      in that of the column Currency, or else in the portfolio's.
    - Exchange rates that stop over five days early, or jump as in a split, are refused.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.io import load_holdings
    >>> closes = {"SPY": [495.0, 500.0], "7203.T": [2980.0, 3000.0], "JPY=X": [151.0, 150.0]}
    >>> closes = pd.DataFrame(closes, pd.date_range("2024-06-03", periods=2))
    >>> book = pd.DataFrame({"Symbol": ["SPY", "7203.T"], "Quantity": [6, 100]})
    >>> holdings = load_holdings(book, closes, currency="USD")
    >>> holdings.table[["series", "currency", "value", "weight"]].round(2)
       series currency   value  weight
    0     SPY      USD  3000.0     0.6
    1  7203.T      JPY  2000.0     0.4
    """
    spelling = Spelling(dayfirst, decimal, encoding=encoding)
    if not isinstance(prices, Prices):
        prices = load_prices(prices, asof=asof)
    if value is not None:
        value = check_number("value", value, above=0)
    last_closes = dict.fromkeys(prices.returns.columns, math.nan)
    if prices.closes is not None:
        last_closes |= prices.closes.ffill().iloc[-1].to_dict()
    names = NameBook(last_closes, rename, without)
    last_day = prices.asof if asof is None else read_asof(asof)
    file = read_holdings(path_or_frame, names, last_day, spelling)
    return file.valued(prices, currency, check_flag("hedged", hedged), value)


@dataclass(frozen=True)
class HoldingsFile:
    """A file that has been read. Only the prices that it needs are screened before it is valued."""

    label: str
    book: Book
    notes: list[Note]

    def valued(self, prices: Prices, currency: Any, hedged: bool, value: float | None) -> Holdings:
        """The portfolio, at those prices."""
        currency = check_currency(currency)
        notes = list(self.notes)
        try:
            valuation = value_book(self.book, prices, currency, hedged, notes)
        except ValueError as error:  # those of currencies are `portfolio_risk`'s too
            raise ReadError(f"{self.label}: {error}") from None
        has_foreign_cash = any(each.currency != valuation.currency for each in valuation.holdings)
        if not (self.book.assets or (has_foreign_cash and not hedged)):
            raise ReadError(f"{self.label}: {_NOTHING_HELD}")
        holdings = as_holdings(self.book, valuation, hedged, value, notes)
        return replace(holdings, notes=self._with_label(notes))

    def unvalued(self) -> Holdings:
        """The positions in the file's own units, where there are no prices to value them."""
        positions = []
        for holding in self.book.holdings:
            named = holding.series if holding.kind == CASH else ""
            currency = named or holding.identity.unit
            positions.append(Valued(holding, holding.kind, currency, holding.amount))
        holdings = tabulate(positions, self.book.weight_unit, value=None)
        return replace(holdings, notes=self._with_label(self.notes))

    def _with_label(self, notes: list[Note]) -> list[str]:
        return [f"{self.label}: {note.text}." for note in dict.fromkeys(notes)]


def read_holdings(
    source: HoldingsSource,
    names: NameBook,
    asof: pd.Timestamp | None,
    spelling: Spelling,
    option: str = "--weights",
) -> HoldingsFile:
    """Read a file, a table, or the names and amounts of a command's option."""
    notes: list[Note] = []
    if isinstance(source, Mapping):
        source = pd.Series(source)
    label = option if isinstance(source, list) else label_of(source, "the holdings")
    with naming(label, notes):
        if isinstance(source, list):
            grid = Grid(source, unit="holding")
            grid.separator = ","
        elif is_frame(source):
            grid = grid_of_frame(_with_named_rows(source))
        else:
            grid = read_source(Path(source), spelling.encoding, notes).grid
        book = read_book(grid, names, asof, spelling, notes)
        if not book.holdings:
            raise ReadError(_NOTHING_HELD)
    # Every sheet has been read, and not only the largest.
    return HoldingsFile(label, book, [note for note in notes if note.topic != ONE_SHEET])


def lists_holdings(path: Path, encoding: str | None) -> bool:
    """Whether a file has a header of names and amounts."""
    try:
        tables = split_tables(read_source(path, encoding, []).grid, is_known=lambda name: False)
    except ReadError:
        return False
    for table in tables:
        has_names = table.titled(Role.SYMBOL, Role.DESCRIPTION, Role.VAGUE_NAME)
        # Dates, names and values are a long table of prices.
        is_dated = table.titled(Role.DATE) and not table.titled(Role.QUANTITY, Role.WEIGHT)
        if has_names and table.titled(*AMOUNTS) and not is_dated:
            return True
    return False


def _with_named_rows(frame: Any) -> Any:
    """Row labels that are numbers are tickers in a Series, and else what is left of a filter."""
    if isinstance(frame, pd.Series):
        return frame.rename(index=str)
    is_pandas = isinstance(frame, pd.DataFrame)
    if is_pandas and frame.index.dtype.kind in "iu" and frame.index.name is None:
        return frame.reset_index(drop=True) if frame.shape[1] > 1 else frame.rename(index=str)
    return frame
