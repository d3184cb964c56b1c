"""What each holding is worth in the portfolio's currency."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from skdfm._data.portfolio.currencies import HUNDREDTHS, currency_of
from skdfm._data.portfolio.holdings import CASH, FUTURE, PROXY
from skdfm._data.portfolio.quotation import describe_currencies, shown_currency
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.prices import Prices
from skdfm._data.screen.findings import SPLIT
from skdfm._data.screen.trust import Trust
from skdfm.io._holdings.positions.book import Book
from skdfm.io._holdings.positions.holding import Holding
from skdfm.io._holdings.valuation.reconcile import Agreement, Converter, Quoted, with_closes
from skdfm.io._holdings.valuation.units import (
    OWN,
    Reconciled,
    as_its_sign_allows,
    find_currency,
    in_their_currencies,
    shows_a_currency,
    without_currencies,
)
from skdfm.io._panel.observations import timestamp
from skdfm.utils._notes import Note

#: Where most shares are quoted in hundredths, hardly one that is not has a higher price.
_HIGHEST_WHOLE_PRICE = 300


class Valued(NamedTuple):
    """A holding, as it was understood."""

    holding: Holding
    kind: str
    #: That of its prices. Blank where nothing shows it.
    currency: str
    #: In the portfolio's currency, or the file's weight.
    exposure: float


class Valuation(NamedTuple):
    """A book's holdings, and the gross amount of those that are left out."""

    holdings: list[Valued]
    left_out: float
    #: The portfolio's. Blank where nothing shows it.
    currency: str


def value_book(
    book: Book, prices: Prices, currency: str, hedged: bool, notes: list[Note]
) -> Valuation:
    """Reconcile each holding with its prices, and value it. `currency` may be blank."""
    rates = ExchangeRates(prices.rates, Trust.read(None, prices.returns))
    converter = Converter(rates, book.rates)
    all_quoted = with_closes(book, prices)
    currency = currency or book.currency
    has_currencies = bool(currency) or any(map(shows_a_currency, book.holdings))
    has_currencies = has_currencies or _expects_conversion(all_quoted, rates)
    if has_currencies:
        reconciled, of_values = in_their_currencies(all_quoted, currency, hedged, converter)
    else:
        reconciled = without_currencies(all_quoted, converter)
        of_values = OWN
    are_weights = book.weight_unit is not None
    if are_weights:  # they are in no currency
        reconciled = [each._replace(units=each.units._replace(amount="")) for each in reconciled]
    for each in reconciled:
        _require_sure(each, converter, are_weights)
        each.quoted.require_no_split(book.dayfirst)
    if has_currencies and not currency:
        currency = find_currency(reconciled, hedged)

    valuer = _Valuer(currency, hedged, converter, _repaired_splits(prices))
    holdings = list(map(valuer.value, reconciled))
    if not has_currencies:
        currency = _likely_currency(all_quoted, notes)
        holdings = [each._replace(currency=currency) for each in holdings]
    last_day = max(quoted.last_day for quoted in all_quoted)
    left_out = 0.0
    for holding in book.left_out:
        unit = "" if are_weights else _unit_left_out(holding, of_values)
        worth = math.nan if unit is None else converter.worth(unit or currency, currency, last_day)
        left_out += worth * abs(sum(row.stated_value for row in holding.rows))
    return Valuation(holdings, left_out, currency)


def _expects_conversion(all_quoted: list[Quoted], rates: ExchangeRates) -> bool:
    """Whether shares from two markets come with the rate between those markets' currencies.

    Without that rate, their prices may have been converted already.
    """
    shares = [each for each in all_quoted if each.holding.kind != CASH and not each.has_values]
    currencies = {quoted.likely_currency for quoted in shares} - {""}
    return any(rates.can_convert(*pair) for pair in combinations(currencies, 2))


def _require_sure(reconciled: Reconciled, converter: Converter, are_weights: bool) -> None:
    """Refuse a holding that disagrees with its prices, or whose prices or units are in doubt."""
    quoted, units, agreement = reconciled
    holding = quoted.holding
    if agreement is Agreement.NONE and not holding.is_renamed:
        raise quoted.disagreement(units, converter)
    if holding.needs_proof and not quoted.extremes:
        raise holding.fault(
            f"has no prices, and the file has no price to show that {holding.series}'s are its "
            f"own. If they are, pass --rename {holding.name}={holding.series} (rename=)."
        )
    if shown_currency(holding.series) in HUNDREDTHS and math.isnan(holding.amount):
        _require_pence_or_pounds(reconciled)
    is_foreign_cash = holding.kind == CASH and holding.series not in ("", units.amount)
    has_unit = holding.identity.unit or holding.identity.amount_units or quoted.extremes
    if is_foreign_cash and quoted.has_values and not (has_unit or are_weights):
        raise holding.fault(
            f"has an amount that may be in {holding.series}, or in the portfolio's currency. Write "
            f"it with its code, as in '{holding.series} 1000', or add a column Currency."
        )


def _require_pence_or_pounds(reconciled: Reconciled) -> None:
    """A number of shares needs the file to say which their prices are in."""
    quoted, units, agreement = reconciled
    holding = quoted.holding
    # The file's price in the unit of ours does not show which that is.
    if agreement <= Agreement.NEAR and (quoted.has_values or units.price != units.amount):
        return
    whole = shown_currency(holding.series)
    is_high = units.price == whole and quoted.last_close > _HIGHEST_WHOLE_PRICE
    if is_high or not holding.identity.unit:
        raise holding.fault(
            f"last closed at {quoted.last_close:,.6g}, which may be in {whole} or in hundredths of "
            f"it. Add a column Value; or one Currency, with {HUNDREDTHS[whole]} for hundredths "
            "such as pence."
        )


def _repaired_splits(prices: Prices) -> set[tuple[str, pd.Timestamp]]:
    if prices.findings is None:
        return set()
    splits = prices.findings[prices.findings["kind"] == SPLIT]
    return set(zip(splits["series"], splits["end"], strict=True))


@dataclass(frozen=True)
class _Valuer:
    """What turns a holding's quantity or its own value into the portfolio's currency."""

    currency: str
    hedged: bool
    converter: Converter
    #: The series and the day of each.
    splits: set[tuple[str, pd.Timestamp]]

    def value(self, reconciled: Reconciled) -> Valued:
        """Each row at the file's value, or else at our last close."""
        quoted, units, agreement = reconciled
        holding = quoted.holding
        price_unit = units.price or self.currency
        if not self.hedged and holding.kind != FUTURE:
            self.converter.rates.require_route(currency_of(price_unit), self.currency)
        has_own_value = holding.kind != CASH and (quoted.has_values or bool(quoted.extremes))
        is_proxy = holding.is_renamed and has_own_value and agreement is not Agreement.EXACT
        is_revalued = not is_proxy and self._prefers_our_close(reconciled)

        stated = 0.0
        n_units = 0.0
        for row in holding.rows:
            amount = row.stated_value if is_proxy else row.amount
            if is_proxy and math.isnan(amount):
                raise row.fault("has a proxy, and no value. Give each of its rows one.")
            if math.isnan(amount) or (is_revalued and not math.isnan(row.units)):
                n_units += row.units
            else:
                stated += amount
        exposure = self._in_currency(stated, units.amount or self.currency, quoted.last_day)
        if n_units != 0:
            at_last_close = n_units * self._last_close(quoted)
            exposure += self._in_currency(at_last_close, price_unit, quoted.last_day)
        kind = PROXY if is_proxy and holding.kind != FUTURE else holding.kind
        return Valued(holding, kind, currency_of(price_unit), exposure)

    def _prefers_our_close(self, reconciled: Reconciled) -> bool:
        """It is later than the file's value, or that could be in either of two near currencies."""
        quoted, units, agreement = reconciled
        if agreement > Agreement.NEAR:
            return False
        if quoted.day is not None and quoted.day < quoted.last_day:
            return True
        is_foreign = currency_of(units.price) != self.currency
        has_sign = bool(quoted.holding.identity.amount_units)
        return agreement is Agreement.NEAR and is_foreign and not has_sign

    def _in_currency(self, amount: float, unit: str, tick: int) -> float:
        if amount == 0:
            return 0.0
        worth = self.converter.worth(unit, self.currency, tick)
        if math.isnan(worth):
            self.converter.rates.require_route(currency_of(unit), self.currency)
            raise ValueError(
                f"The exchange rates of {unit} begin after the prices end. Download a longer "
                "history of them."
            )
        return amount * worth

    def _last_close(self, quoted: Quoted) -> float:
        """A return is repaired whichever side of its jump is right. A value needs to know."""
        holding = quoted.holding
        if math.isnan(quoted.last_close):
            raise holding.fault("has returns, and no price for its shares. Give its value.")
        if (holding.series, timestamp(quoted.last_day)) in self.splits:
            raise holding.fault(
                "has a last close that looks like a split or a bad print, so what its shares are "
                "worth is not known. Give the holdings as values or weights."
            )
        return quoted.last_close


def _unit_left_out(holding: Holding, of_values: str) -> str | None:
    """That of its value or its price: blank for the portfolio's, and None for pence or pounds."""
    own = holding.identity.unit or shown_currency(holding.name)
    if not math.isnan(holding.amount):
        return as_its_sign_allows(holding, holding.identity.unit if of_values == OWN else of_values)
    return None if own in HUNDREDTHS and not holding.identity.unit else own


def _likely_currency(all_quoted: list[Quoted], notes: list[Note]) -> str:
    """Nothing has named a currency, so all are in one. It has a name if their tickers agree."""
    assets = [quoted for quoted in all_quoted if quoted.holding.kind != CASH]
    likely = {quoted.holding.series: quoted.likely_currency for quoted in assets}
    currencies = set(likely.values())
    if len(currencies - {""}) > 1:
        known = {series: currency for series, currency in likely.items() if currency}
        text = (
            "nothing names a currency, so all prices are taken to be in one. If they are in "
            f"{describe_currencies(known)}, pass --currency (currency=)"
        )
        notes.append(Note(text))
    # Bare tickers from London may be in pence.
    if len(currencies) != 1 or not currencies.isdisjoint(HUNDREDTHS):
        return ""
    return currencies.pop()
