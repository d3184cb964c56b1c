"""A portfolio's returns in its own currency, with its foreign cash as assets."""

from collections.abc import Container, Hashable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.portfolio.holdings import CASH, FUTURE, Holdings, cash_series
from skdfm._data.portfolio.quotation import (
    describe_currencies,
    likely_currency,
    only_currency,
    say_several_currencies,
    shown_currency,
)
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.portfolio.symbols import symbol_of
from skdfm._data.returns import show_columns
from skdfm._data.table import Table
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.volatility._history import AssetHistory, AssetInputs


@dataclass(frozen=True)
class CurrencyRisk:
    """What a portfolio holds in other currencies than its own, unhedged."""

    currency: str = ""
    #: The currency of each such asset. A future is none, since only its gain is in that currency.
    assets: dict[Hashable, str] = field(default_factory=dict)
    #: The weight of the cash in each such currency.
    cash: dict[str, float] = field(default_factory=dict)

    @property
    def currencies(self) -> dict[Hashable, str]:
        """That of each series, with the cash."""
        return self.assets | {cash_series(currency): currency for currency in self.cash}

    def without(self, names: Container[Hashable]) -> Self:
        """What is left to convert, beside some series that have been."""
        assets = {name: code for name, code in self.assets.items() if name not in names}
        cash = {code: each for code, each in self.cash.items() if cash_series(code) not in names}
        return replace(self, assets=assets, cash=cash)


def split_holdings(
    holdings: Holdings, currency: str, hedged: bool
) -> tuple[pd.Series, CurrencyRisk]:
    """The weights of the series that have prices, and the currency risk."""
    if currency not in ("", holdings.currency):
        raise SettingError("Pass `currency` to load_holdings, which values the positions in it.")
    table = holdings.table
    weights = table[table["kind"] != CASH].groupby("series", sort=False)["weight"].sum()
    if hedged or holdings.hedged or holdings.currency is None:
        return weights, CurrencyRisk()
    foreign = table[~table["currency"].isin(["", holdings.currency])]
    assets = foreign[~foreign["kind"].isin([CASH, FUTURE])]
    # A future that follows a held asset's prices is that asset, bought with borrowed cash.
    is_borrowed = (foreign["kind"] == FUTURE) & foreign["series"].isin(assets["series"])
    amounts = foreign["weight"].mask(is_borrowed, -foreign["weight"])
    cash = amounts[is_borrowed | (foreign["kind"] == CASH)].groupby(foreign["currency"]).sum()
    currencies = dict(zip(assets["series"], assets["currency"], strict=True))
    return weights, CurrencyRisk(holdings.currency, currencies, cash[cash != 0].to_dict())


def risk_of_tickers(
    returns: Table, names: Container[Hashable], currency: str, hedged: bool
) -> CurrencyRisk:
    """The currency risk that the names of some assets show. `currency` may be blank."""
    if hedged:
        return CurrencyRisk()
    held = {}
    for column, name in enumerate(returns.columns):
        if name in names and pair_of(name) is None and not symbol_of(str(name)).is_future:
            held[name] = column
    if not (currency or any(map(shown_currency, held))):
        return CurrencyRisk()

    currencies = {name: likely_currency(name, _days_of(returns, held[name])) for name in held}
    unknown = [name for name in held if not currencies[name]]
    if unknown:
        known = [currency, *currencies.values()]
        currencies |= dict.fromkeys(unknown, only_currency(unknown, known))
    if currency:
        foreign = {name: code for name, code in currencies.items() if code != currency}
        return CurrencyRisk(currency, foreign)
    if len(set(currencies.values())) > 1:
        raise ValueError(say_several_currencies(currencies))
    return CurrencyRisk()


def _days_of(returns: Table, column: int) -> Array | None:
    if returns.dates is None:
        return None
    return returns.dates.clock[~np.isnan(returns.values[:, column])] // DAY


def rates_among(returns: Table) -> pd.DataFrame | None:
    """The exchange rates that a table has as assets. Each starts at 1, as only changes count."""
    columns = [column for column, name in enumerate(returns.columns) if pair_of(name)]
    if not columns or returns.dates is None:
        return None
    names = [returns.columns[column] for column in columns]
    changes = pd.DataFrame(returns.values[:, columns], as_index(returns.dates.clock), names)
    is_first_close = changes.ffill().isna() & changes.shift(-1).notna()
    return np.exp(changes.mask(is_first_close, 0.0).cumsum())


def in_one_currency(
    assets: AssetHistory,
    held: Container[Hashable],
    risk: CurrencyRisk,
    rates: ExchangeRates,
    start: pd.Timestamp | None,
) -> AssetHistory:
    """The assets with the foreign ones converted, and then the foreign cash."""
    if not (risk.assets or risk.cash):
        return assets
    table = assets.table
    if table.dates is None:
        raise ValueError("The rows have no dates, so no exchange rate fits them. Pass dated ones.")
    # Each row's close follows that of the row before, and the first that of `start`.
    ticks = table.dates.clock
    first_close = ticks[0] if start is None else ticks_of(pd.DatetimeIndex([start]))[0]
    ticks = np.append(first_close, ticks)

    returns = table.values.copy()
    is_converted = np.zeros(len(table.columns), dtype=bool)
    for name, currency in risk.assets.items():
        column = table.columns.index(name)
        rates.require_spacing(currency, risk.currency, assets.periods_per_year[column])
        has_return = ~np.isnan(returns[:, column])
        returns[:, column] += _moves_of(currency, risk.currency, rates, ticks, has_return)
        is_converted[column] = True

    # Cash has a value on each date of any holding, and so cuts none of them short.
    is_held = np.array([name in held for name in table.columns])
    if not is_held.any():
        is_held[:] = True
    has_return = np.asarray(~np.isnan(table.values[:, is_held]).all(axis=1))
    for currency in risk.cash:
        rates.require_spacing(currency, risk.currency, assets.periods_per_year[is_held].max())
        moves = _moves_of(currency, risk.currency, rates, ticks, has_return)
        returns = np.column_stack([returns, moves])
    converted = Table(returns, [*table.columns, *map(cash_series, risk.cash)], table.dates)
    inputs = _with_returns(assets.inputs, converted, is_converted)
    return AssetHistory.read(inputs, None, assets.findings)


def _moves_of(
    source: str, target: str, rates: ExchangeRates, ticks: Array, has_return: Array
) -> Array:
    """A currency's log returns between a series' own closes, on the rows where it has a return.

    `ticks` has one date more than there are rows, at its start.
    """
    rows = np.flatnonzero(has_return)
    moves = np.full(len(has_return), np.nan)
    if len(rows) > 0:
        closes = ticks[np.append(rows[0], rows + 1)]
        moves[rows] = np.diff(np.log(rates.on(source, target, closes)))
    return moves


def _with_returns(inputs: AssetInputs, returns: Table, is_converted: Array) -> AssetInputs:
    """Prices within a day know nothing of the exchange rate, so a converted asset has none."""
    new_columns = ((0, 0), (0, len(returns.columns) - len(is_converted)))

    def of_unconverted(values: Array | None) -> Array | None:
        if values is None or np.isnan(values[:, ~is_converted]).all():
            return None
        return np.pad(np.where(is_converted, np.nan, values), new_columns, constant_values=np.nan)

    ranges = of_unconverted(inputs.ranges)
    realized = of_unconverted(inputs.realized)
    implied = inputs.implied
    if implied is not None and inputs.is_market_index:
        implied = np.pad(implied, new_columns, mode="edge")
    elif implied is not None:
        implied = np.pad(implied, new_columns, constant_values=np.nan)
    return replace(inputs, table=returns, ranges=ranges, implied=implied, realized=realized)


def describe_conversion(
    risk: CurrencyRisk, rates: ExchangeRates, before: Table, after: Table
) -> list[Note]:
    """Which returns were converted, by which rates, and where the rates begin late."""
    if not risk.currencies:
        return []
    text = (
        f"Returns are in {risk.currency}. Those in {describe_currencies(risk.currencies)} are "
        f"converted by {first_few(rates.used)}."
    )
    notes = [Note(text)]
    is_lost = np.isnan(after.values[:, : len(before.columns)]) & ~np.isnan(before.values)
    if is_lost.any():
        shown = show_columns(before.columns, is_lost.any(axis=0))
        notes.append(Note(f"{shown}: the returns from before the exchange rates are left out."))
    return notes
