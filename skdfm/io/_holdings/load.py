"""A file of holdings, with some prices, to a portfolio."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from skdfm._data.portfolio.currencies import check_currency
from skdfm._data.portfolio.holdings import (
    CASH,
    FUTURE,
    HOLDINGS_COLUMNS,
    PROXY,
    Holdings,
    cash_series,
)
from skdfm._data.portfolio.quotation import describe_currencies
from skdfm._data.prices import Prices
from skdfm.io._errors import ReadError, naming, quote, quote_few
from skdfm.io._formats.frames import grid_of_frame, is_frame
from skdfm.io._formats.grid import Grid, as_cell
from skdfm.io._formats.source import FilePath, Spelling, read_source
from skdfm.io._holdings.book import Book, read_book
from skdfm.io._holdings.kinds import Holding, NameBook
from skdfm.io._holdings.tables import StatementTable, split_tables
from skdfm.io._holdings.titles import AMOUNTS, Role
from skdfm.io._holdings.values import Valuation, Valued, value_book
from skdfm.io._panel.files import read_asof
from skdfm.io._prices.load import load_prices
from skdfm.io._series.read import label_of
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._settings import check_flag, check_number

#: A file, a table, or names with their amounts.
HoldingsSource: TypeAlias = (
    FilePath | pd.DataFrame | pd.Series | Mapping[str, Any] | list[tuple[str, Any]]
)

#: Longs and shorts that net to less than this share of their sizes say nothing of the capital.
_SMALLEST_NET = 0.1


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
    last_closes = pd.Series(math.nan, prices.returns.columns)
    if prices.closes is not None:
        last_closes = prices.closes.ffill().iloc[-1].reindex(last_closes.index)
    names = name_book(last_closes, rename, without)
    last_day = prices.asof if asof is None else read_asof(asof)
    file = read_holdings(path_or_frame, names, last_day, spelling)
    return file.valued(prices, currency, check_flag("hedged", hedged), value)


def name_book(last_closes: pd.Series | None, rename: Any, without: Any) -> NameBook:
    """The series that a file's names may mean, with the settings `rename` and `without`."""
    if not isinstance(rename, Mapping | pd.Series | None):
        raise SettingError(f"`rename` must be a dict such as {{'VFIAX': 'SPY'}}; got {rename!r}.")
    new_names = {} if rename is None else {str(old): str(new) for old, new in rename.items()}
    if without is None or isinstance(without, str):
        without = [without] if without else []
    return NameBook(last_closes, new_names, list(map(str, without)))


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
        with naming(self.label):
            try:
                valuation = value_book(self.book, prices, currency, hedged)
            except ValueError as error:  # of the currencies, which `portfolio_risk` shares
                raise ReadError(*error.args) from None
            if all(
                each.kind == CASH and each.currency == valuation.currency
                for each in valuation.holdings
            ):
                raise _nothing_held()
        notes += _describe(valuation, hedged)
        table = _as_table(valuation.holdings)
        gross = table["exposure"].abs().sum()
        if self.book.weight_unit is None:
            value = value or _total_value(table, notes)
            table["weight"] = table["exposure"] / value
        else:
            table["weight"] = table["exposure"] * self.book.weight_unit
            table["exposure"] = table["weight"] * (value or math.nan)
        table["value"] = table["exposure"].mask(table["kind"] == FUTURE, 0.0)
        whole = gross + sum(valuation.left_out)
        if self.book.weight_unit is not None:  # the rest is cash
            whole = max(whole, 1 / self.book.weight_unit)
        return Holdings(
            table=table,
            value=value,
            currency=valuation.currency or None,
            hedged=hedged,
            left_out=list(dict.fromkeys(holding.name for holding in self.book.left_out)),
            coverage=float(1 - sum(valuation.left_out) / whole),
            notes=self._with_label(notes),
        )

    def unvalued(self) -> Holdings:
        """The positions in the file's own units, where there are no prices to value them."""
        positions = []
        for holding in self.book.holdings:
            currency = holding.series if holding.kind == CASH else ""
            currency = currency or holding.identity.unit
            positions.append(Valued(holding, holding.kind, currency, holding.total("amount")))
        table = _as_table(positions)
        if self.book.weight_unit is not None:
            table["weight"] = table["exposure"] * self.book.weight_unit
            table["exposure"] = math.nan
        table["value"] = table["exposure"].mask(table["kind"] == FUTURE, 0.0)
        return Holdings(table, None, None, notes=self._with_label(self.notes))

    def _with_label(self, notes: list[Note]) -> list[str]:
        return [f"{self.label}: {note.text}." for note in notes]


def read_holdings(
    source: HoldingsSource, names: NameBook, asof: pd.Timestamp | None, spelling: Spelling
) -> HoldingsFile:
    """Read a file, a table, or names with their amounts."""
    notes: list[Note] = []
    if isinstance(source, Mapping):
        source = list(source.items())
    label = "--weights" if isinstance(source, list) else label_of(source, "the holdings")
    with naming(label, notes):
        if isinstance(source, list):
            grid = Grid([list(map(as_cell, pair)) for pair in source], unit="holding")
            grid.separator = ","
        elif is_frame(source):
            grid = grid_of_frame(_with_named_rows(source))
        else:
            grid = read_source(Path(source), spelling.encoding, notes).grid
        book = read_book(grid, names, asof, spelling, notes)
        if not book.holdings:
            raise _nothing_held()
    if grid.other_sheets:  # they have been read too
        notes = [note for note in notes if not note.text.startswith("read the sheet")]
    return HoldingsFile(label, book, notes)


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


def _nothing_held() -> ReadError:
    return ReadError("nothing with prices is held. Give at least one asset an amount.")


def _as_table(positions: list[Valued]) -> pd.DataFrame:
    """The table of `Holdings`, still without values and weights."""
    text_columns: dict[int, dict[str, int]] = {}
    records = []
    for position in positions:
        holding = position.holding
        is_cash = position.kind == CASH
        record = {
            "series": cash_series(position.currency) if is_cash else holding.series or holding.name,
            "kind": position.kind,
            "quantity": holding.total("quantity"),
            "currency": position.currency,
            "value": math.nan,
            "exposure": position.exposure,
            "weight": math.nan,
            "name": holding.name,
        }
        records.append(record | _texts_of(holding, text_columns))
    table = pd.DataFrame(records)
    return table.fillna({title: "" for title in table.columns[len(HOLDINGS_COLUMNS) :]})


def _texts_of(holding: Holding, text_columns: dict[int, dict[str, int]]) -> dict[str, str]:
    """What its rows say in each other column of text. Where they differ, all of it."""
    by_table: dict[int, list[int]] = {}
    tables = {}
    for row in holding.rows:
        by_table.setdefault(id(row.table), []).append(row.position)
        tables[id(row.table)] = row
    found: dict[str, set[str]] = {}
    for key, positions in by_table.items():
        row = tables[key]
        if key not in text_columns:
            text_columns[key] = _text_columns(
                row.table, {row.columns.names[0], row.columns.currency}
            )
        for title, column in text_columns[key].items():
            texts = row.table.texts(column)
            found.setdefault(title, set()).update(texts[position] for position in positions)
    return {title: first_few(sorted(texts - {""})) for title, texts in found.items()}


def _text_columns(table: StatementTable, taken: set[int | None]) -> dict[str, int]:
    columns = {}
    for column, title in enumerate(table.header):
        if title and column not in taken and not table.has_numbers(column):
            columns[f"{title} in the file" if title in HOLDINGS_COLUMNS else title] = column
    return columns


def _total_value(table: pd.DataFrame, notes: list[Note]) -> float:
    values = table["exposure"][table["kind"] != FUTURE]
    net = float(values.sum())
    is_cash = table["kind"] == CASH
    if net > _SMALLEST_NET * values[~is_cash].abs().sum():
        return net
    gross = float(table["exposure"][~is_cash].abs().sum() or values.abs().sum())
    text = (
        f"the positions are worth {net:,.0f} in all, so percentages are of their summed sizes, "
        f"{gross:,.0f}. Pass the portfolio's own --value (value=)"
    )
    notes.append(Note(text))
    return gross


def _describe(valuation: Valuation, hedged: bool) -> list[Note]:
    """What was taken as cash, added up or given other prices, and in which currencies."""
    positions = valuation.holdings
    cash = [each.holding.name or "cash" for each in positions if each.kind == CASH]
    priced = [each for each in positions if each.kind != CASH]
    added = [each.holding.name for each in priced if len(each.holding.rows) > 1]
    proxies = [
        f"{quote(each.holding.name)} by {each.holding.series}"
        for each in priced
        if each.kind == PROXY
    ]
    texts = []
    if cash:
        texts.append(f"taken as cash: {quote_few(list(dict.fromkeys(cash)))}")
    if added:
        texts.append(f"added up the rows of {quote_few(added)}")
    if proxies:
        texts.append(f"the values are the file's, and the returns those of {first_few(proxies)}")
    currencies = {each.holding.name: each.currency for each in positions if each.currency}
    if set(currencies.values()) - {valuation.currency}:
        risk = "is hedged" if hedged else "counts"
        texts.append(f"the holdings are in {describe_currencies(currencies)}, whose risk {risk}")
    return list(map(Note, texts))
