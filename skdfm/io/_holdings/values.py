"""What each holding is worth in the portfolio's currency, and in which currency its prices are."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skdfm._data.portfolio.currencies import HUNDREDTHS, SIGNS, currency_of, pair_of
from skdfm._data.portfolio.holdings import CASH, FUTURE, PROXY
from skdfm._data.portfolio.quotation import (
    likely_currency,
    only_currency,
    say_several_currencies,
    shown_currency,
)
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.prices import Prices
from skdfm._data.screen.findings import SPLIT
from skdfm._data.screen.trust import Trust
from skdfm._time.clock import DAY, ticks_of
from skdfm.io._formats.grid import cell_at
from skdfm.io._holdings.book import Book
from skdfm.io._holdings.kinds import Holding
from skdfm.io._holdings.reconcile import Agreement, Converter, Quoted, Units, read_file_days
from skdfm.io._holdings.rows import StatementRow
from skdfm.io._holdings.titles import Role, read_title
from skdfm.io._panel.observations import Observations, timestamp

#: As the currency of a column of values: each holding's own.
_OWN = "own"
#: Where most shares are quoted in hundredths, hardly one that is not has a higher price.
_HIGHEST_WHOLE_PRICE = 300
#: London's funds are quoted in these too.
_ALSO_IN_LONDON = ("USD", "EUR")


class Valued(NamedTuple):
    """A holding, as it was understood."""

    holding: Holding
    kind: str
    #: That of its prices. Blank where nothing shows it.
    currency: str
    #: In the portfolio's currency, or the file's weight.
    exposure: float


class Valuation(NamedTuple):
    """A book's holdings, and the sizes of those that are left out."""

    holdings: list[Valued]
    left_out: list[float]
    #: The portfolio's. Blank where nothing shows it.
    currency: str


class _Reading(NamedTuple):
    units: Units
    agreement: Agreement


@dataclass(frozen=True)
class _Candidate:
    """A holding with the units that its prices may be in, the likeliest first."""

    quoted: Quoted
    units: list[str]

    @property
    def holding(self) -> Holding:
        return self.quoted.holding

    def read(self, column: str, converter: Converter) -> _Reading:
        """Its best units, if the column of values is in one currency, or in `_OWN`."""
        first, *others = [
            _Reading(units, self.quoted.agreement(units, converter))
            for units in self._all_units(column)
        ]
        # What the file says stands, unless the prices show something else.
        shown = [other for other in others if other.agreement <= Agreement.NEAR]
        return min([first, *shown], key=lambda reading: reading.agreement)

    def _all_units(self, column: str) -> list[Units]:
        all_units = []
        for price in self.units:
            for amount in self._amount_units(price, column):
                all_units.append(Units(price or amount, amount))
        return all_units

    def _amount_units(self, price: str, column: str) -> list[str]:
        identity = self.holding.identity
        own = identity.unit or price
        if not self.quoted.has_values:
            return [own, currency_of(own)]
        if column != _OWN:
            return [_allowed(column, identity.amount_units)]
        if not identity.unit:
            own = currency_of(own)
        return [_allowed(unit, identity.amount_units) for unit in (own, currency_of(own))]


def _allowed(unit: str, of_its_sign: tuple[str, ...]) -> str:
    return unit if unit in of_its_sign or not of_its_sign else of_its_sign[0]


def value_book(book: Book, prices: Prices, currency: str, hedged: bool) -> Valuation:
    """Reconcile each holding with its prices, and value it. `currency` may be blank."""
    rates = ExchangeRates(prices.rates, Trust.read(None, prices.returns))
    converter = Converter(rates, book.rates)
    all_quoted = _with_closes(book, prices)
    currency = currency or book.currency
    has_currencies = bool(currency) or any(map(_shows_a_currency, book.holdings))
    candidates = [_Candidate(quoted, [""]) for quoted in all_quoted]
    if has_currencies:
        candidates = _with_units(all_quoted, currency, hedged)
    column = ""
    if has_currencies:
        column = currency if book.weight_unit else _choose_column(candidates, currency, converter)
    readings = [candidate.read(column, converter) for candidate in candidates]
    if not has_currencies:  # a sign such as $ has told nothing apart
        readings = [_read_as_one_currency(quoted, converter) for quoted in all_quoted]

    for candidate, reading in zip(candidates, readings, strict=True):
        _require_agreement(candidate.quoted, reading, converter, book.weight_unit is not None)
    if has_currencies and not currency:
        currency = _find_currency(all_quoted, readings, hedged)

    holdings = []
    for quoted, reading in zip(all_quoted, readings, strict=True):
        quoted.require_no_split(book.spelling.dayfirst)
        holdings.append(_value(quoted, reading, currency, converter, prices, hedged))
    last_day = max(quoted.last_day for quoted in all_quoted)
    left_out = [_size_of(each, column, currency, converter, last_day) for each in book.left_out]
    if not has_currencies:
        return _with_likely_currency(Valuation(holdings, left_out, ""), all_quoted)
    return Valuation(holdings, left_out, currency)


def _read_as_one_currency(quoted: Quoted, converter: Converter) -> _Reading:
    return _Reading(Units("", ""), quoted.agreement(Units("", ""), converter))


def _with_closes(book: Book, prices: Prices) -> list[Quoted]:
    dates = [max(row.date for row in holding.rows) or book.date for holding in book.holdings]
    days = read_file_days(set(dates) - {""}, book.spelling.dayfirst)
    held = prices.returns[book.assets].dropna(how="all") if book.assets else prices.returns
    last_day = int(ticks_of(held.index)[-1])
    all_quoted = []
    for holding, date in zip(book.holdings, dates, strict=True):
        closes = Observations(np.array([last_day]), np.ones(1))
        if holding.kind != CASH:
            closes = _closes_of(holding.series, prices)
        its_last_day = closes.end if len(closes.ticks) > 0 else last_day
        all_quoted.append(Quoted(holding, closes, its_last_day, days.get(date)))
    return all_quoted


def _closes_of(series: str, prices: Prices) -> Observations:
    if prices.closes is None or series not in prices.closes:
        return Observations(np.empty(0, np.int64), np.empty(0))
    closes = prices.closes[series].to_numpy()
    return Observations(ticks_of(prices.closes.index)[closes > 0], closes[closes > 0])


def _shows_a_currency(holding: Holding) -> bool:
    """A dollar sign shows none, since it is the sign of many."""
    identity = holding.identity
    of_series = holding.series if holding.kind == CASH else shown_currency(holding.series)
    has_sign = bool(identity.amount_units) and identity.amount_units != SIGNS["$"]
    return bool(identity.unit or of_series or has_sign)


def _likely_currency(quoted: Quoted) -> str:
    return likely_currency(quoted.holding.series, quoted.closes.ticks // DAY)


def _with_units(all_quoted: list[Quoted], currency: str, hedged: bool) -> list[_Candidate]:
    """Give each holding its units. One that shows none is in the portfolio's only currency."""
    candidates = [_Candidate(quoted, _price_units(quoted)) for quoted in all_quoted]
    known = [currency]
    unknown = []
    for candidate in candidates:
        holding = candidate.holding
        known += map(currency_of, candidate.units[:1])
        if len(holding.identity.amount_units) == 1:
            known += holding.identity.amount_units
        needs_none = hedged and math.isnan(holding.total("quantity"))
        if not (candidate.units or holding.kind == CASH or needs_none or pair_of(holding.series)):
            unknown.append(candidate)
    if unknown:
        only = only_currency([candidate.holding.series for candidate in unknown], known)
        for candidate in unknown:
            candidate.units.append(only)
    return [_Candidate(candidate.quoted, candidate.units or [""]) for candidate in candidates]


def _price_units(quoted: Quoted) -> list[str]:
    """From the file, or else from the ticker's exchange."""
    holding = quoted.holding
    stated = holding.identity.unit
    if holding.kind == CASH:
        return list(filter(None, [holding.series or stated]))
    shown = shown_currency(holding.series)
    likely = _likely_currency(quoted)
    # The file may speak only of its own amounts, or of the holding that these prices stand in for.
    is_of_amounts = quoted.has_values and shown not in ("", *HUNDREDTHS)
    units = [stated, likely]
    if (holding.is_renamed and quoted.has_values and shown not in HUNDREDTHS) or is_of_amounts:
        units = [likely, stated]
    units += [
        currency_of(stated),
        HUNDREDTHS.get(currency_of(stated), ""),
        HUNDREDTHS.get(likely, ""),
    ]
    if shown == "GBP":
        units += _ALSO_IN_LONDON
    return list(dict.fromkeys(filter(None, units)))


def _choose_column(candidates: list[_Candidate], currency: str, converter: Converter) -> str:
    """The currency of the values that have no sign: each holding's own, or one for all."""
    with_values = [candidate for candidate in candidates if candidate.quoted.has_values]
    if not with_values:
        return currency
    row = with_values[0].holding.rows[0]
    title = read_title(cell_at(row.table.header, row.columns.amount or 0))
    currencies = [currency_of(candidate.units[0]) for candidate in candidates]
    currencies = list(dict.fromkeys(filter(None, currencies)))
    if not currency and len(currencies) == 1:
        currency = currencies[0]
    has_own_column = row.columns.currency not in (None, *row.table.titled(Role.PRICE_CURRENCY))
    columns = [currency, _OWN, *currencies]
    if title.is_base:
        columns.remove(_OWN)
    elif title.is_local or has_own_column:
        columns.insert(0, _OWN)
    witnesses = [candidate for candidate in with_values if candidate.quoted.extremes]

    def misfit(column: str) -> int:
        return sum(candidate.read(column, converter).agreement for candidate in witnesses)

    return min(dict.fromkeys(columns), key=misfit)


def _require_agreement(
    quoted: Quoted, reading: _Reading, converter: Converter, are_weights: bool
) -> None:
    holding = quoted.holding
    if reading.agreement is Agreement.NONE and not holding.is_renamed:
        raise quoted.disagreement(reading.units, converter)
    if holding.needs_proof and not quoted.extremes:
        raise holding.fault(
            f"has no prices, and the file has no price to show that {holding.series}'s are its "
            f"own. If they are, pass --rename {holding.name}={holding.series} (rename=)."
        )
    if shown_currency(holding.series) in HUNDREDTHS:
        _require_one_unit(quoted, reading)
    is_foreign_cash = holding.kind == CASH and holding.series not in ("", reading.units.amount)
    is_said = holding.identity.unit or holding.identity.amount_units or quoted.extremes
    if is_foreign_cash and quoted.has_values and not is_said and not are_weights:
        raise holding.fault(
            f"has an amount that may be in {holding.series}, or in the portfolio's currency. Write "
            f"it with its code, as in '{holding.series} 1000', or add a column Currency."
        )


def _require_one_unit(quoted: Quoted, reading: _Reading) -> None:
    """Where prices may be in pence or in pounds, a number of shares needs the file to say which."""
    holding = quoted.holding
    is_shown = reading.agreement <= Agreement.NEAR
    if all(not math.isnan(row.amount) for row in holding.rows):
        return
    if is_shown and (quoted.has_values or reading.units.price != reading.units.amount):
        return
    whole = shown_currency(holding.series)
    is_high = reading.units.price == whole and quoted.last_close > _HIGHEST_WHOLE_PRICE
    if is_high or not holding.identity.unit:
        raise holding.fault(
            f"last closed at {quoted.last_close:,.6g}, which may be in {whole} or in hundredths of "
            f"it. Add a column Value; or one Currency, with {HUNDREDTHS[whole]} for hundredths "
            "such as pence."
        )


def _find_currency(all_quoted: list[Quoted], readings: list[_Reading], hedged: bool) -> str:
    """The portfolio's, where nobody has named it: that of all its prices, or of all its values."""
    of_prices = {}
    of_amounts = set()
    for quoted, reading in zip(all_quoted, readings, strict=True):
        if reading.units.price:
            of_prices[quoted.holding.name] = currency_of(reading.units.price)
        unit = reading.units.amount if quoted.has_values else reading.units.price
        if unit or quoted.holding.kind != CASH:
            of_amounts.add(currency_of(unit))
    if len(of_amounts) == 1 and (of_amounts != {""} or hedged):
        return of_amounts.pop()
    if len(set(of_prices.values())) == 1 and of_amounts <= {"", *of_prices.values()}:
        return next(iter(of_prices.values()))
    of_values = {
        f"a value in {unit}": unit for unit in sorted(of_amounts - {"", *of_prices.values()})
    }
    raise ValueError(say_several_currencies({**of_prices, **of_values}))


def _value(
    quoted: Quoted,
    reading: _Reading,
    currency: str,
    converter: Converter,
    prices: Prices,
    hedged: bool,
) -> Valued:
    holding = quoted.holding
    price_unit = reading.units.price or currency
    amount_unit = reading.units.amount or currency
    is_stated = quoted.has_values or bool(quoted.extremes)
    is_proxy = holding.is_renamed and is_stated and reading.agreement is not Agreement.EXACT
    if not hedged and holding.kind != FUTURE:
        converter.rates.require(currency_of(price_unit), currency)

    def worth(unit: str) -> float:
        rate = converter.worth(unit, currency, quoted.last_day)
        if math.isnan(rate):
            converter.rates.require(currency_of(unit), currency)
        return rate

    is_old = quoted.day is not None and quoted.day < quoted.last_day
    # Two currencies that are near to par could each give a near price.
    is_in_doubt = reading.agreement is Agreement.NEAR and currency_of(price_unit) != currency
    can_revalue = reading.agreement <= Agreement.NEAR and not is_proxy
    revalues = can_revalue and (is_old or (is_in_doubt and not holding.identity.amount_units))
    of_file = 0.0
    n_units = 0.0
    for row in holding.rows:
        stated = _stated_value(row) if is_proxy else row.amount
        size = row.quantity * row.multiplier
        if math.isnan(stated) or (revalues and not math.isnan(size) and holding.kind != CASH):
            n_units += size
        else:
            of_file += stated
    exposure = of_file * worth(amount_unit) if of_file != 0 else 0.0
    if n_units != 0:
        _require_last_close(quoted, prices, is_proxy)
        exposure += n_units * quoted.last_close * worth(price_unit)
    kind = PROXY if is_proxy and holding.kind != FUTURE else holding.kind
    return Valued(holding, kind, currency_of(price_unit), exposure)


def _stated_value(row: StatementRow) -> float:
    return row.quantity * row.multiplier * row.price if math.isnan(row.amount) else row.amount


def _require_last_close(quoted: Quoted, prices: Prices, is_proxy: bool) -> None:
    """A return is repaired whichever side of its jump is right. A value needs to know."""
    holding = quoted.holding
    if is_proxy:
        raise holding.fault("has a proxy, and a row without a value. Give each row its value.")
    if math.isnan(quoted.last_close):
        raise holding.fault("has returns, and no price for its shares. Give its value.")
    if prices.findings is None:
        return
    found = prices.findings[prices.findings["series"] == holding.series]
    if ((found["kind"] == SPLIT) & (found["end"] == timestamp(quoted.last_day))).any():
        raise holding.fault(
            "has a last close that looks like a split or a bad print, so what its shares are "
            "worth is not known. Give the holdings as values or weights."
        )


def _size_of(
    holding: Holding, column: str, currency: str, converter: Converter, tick: int
) -> float:
    """The gross amount of a holding that is left out. NaN where nothing gives it."""
    identity = holding.identity
    own = identity.unit or shown_currency(holding.name)
    unit = own
    if not math.isnan(holding.total("amount")):
        unit = _allowed(own if column == _OWN else column, identity.amount_units)
    elif own in HUNDREDTHS and not identity.unit:
        return math.nan
    amount = abs(sum(map(_stated_value, holding.rows)))
    if not unit or (not currency and unit == "USD"):
        return amount
    return amount * converter.worth(unit, currency, tick)


def _with_likely_currency(valuation: Valuation, all_quoted: list[Quoted]) -> Valuation:
    """Nothing has named a currency, so all are in one. It has a name if their tickers agree."""
    assets = [quoted for quoted in all_quoted if quoted.holding.kind != CASH]
    currencies = set(map(_likely_currency, assets))
    # Bare tickers from London may be in pence.
    if len(currencies) != 1 or not currencies.isdisjoint(HUNDREDTHS):
        return valuation
    currency = currencies.pop()
    holdings = [each._replace(currency=currency) for each in valuation.holdings]
    return valuation._replace(holdings=holdings, currency=currency)
