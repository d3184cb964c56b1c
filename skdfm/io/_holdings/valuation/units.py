"""The unit of each holding's prices and of its amounts, and the portfolio's own currency."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from skdfm._data.portfolio.currencies import HUNDREDTHS, SIGNS, currency_of, pair_of
from skdfm._data.portfolio.holdings import CASH
from skdfm._data.portfolio.quotation import only_currency, say_several_currencies, shown_currency
from skdfm.io._holdings.layout.titles import Role, read_title
from skdfm.io._holdings.positions.holding import Holding
from skdfm.io._holdings.valuation.reconcile import Agreement, Converter, Quoted, Units

#: As the currency of a column of values: each holding's own.
OWN = "own"
#: London's funds are quoted in these too.
_ALSO_IN_LONDON = ("USD", "EUR")


class Reconciled(NamedTuple):
    """A holding in the units that fit it best."""

    quoted: Quoted
    units: Units
    agreement: Agreement


@dataclass(frozen=True)
class _Candidate:
    """A holding with the units that its prices may be in, the likeliest first."""

    quoted: Quoted
    price_units: list[str]

    def best(self, of_values: str, converter: Converter) -> Reconciled:
        """Its best units, if the column of values is in one currency, or in `OWN`."""
        readings = []
        for price_unit in self.price_units:
            for amount_unit in self._amount_units(price_unit, of_values):
                units = Units(price_unit or amount_unit, amount_unit)
                readings.append(self._reconcile(units, converter))
        # The likeliest stands, unless the prices show another.
        shown = [each for each in readings if each.agreement <= Agreement.NEAR]
        return min([readings[0], *shown], key=lambda each: each.agreement)

    def _reconcile(self, units: Units, converter: Converter) -> Reconciled:
        return Reconciled(self.quoted, units, self.quoted.agreement(units, converter))

    def _amount_units(self, price_unit: str, of_values: str) -> list[str]:
        """A price may be in pence, but a value is in pounds unless its row says pence."""
        holding = self.quoted.holding
        stated = holding.identity.unit
        own = stated or price_unit
        if not self.quoted.has_values:
            return [own, currency_of(own)]
        units = [stated or currency_of(own), currency_of(own)] if of_values == OWN else [of_values]
        return [as_its_sign_allows(holding, unit) for unit in units]


def as_its_sign_allows(holding: Holding, unit: str) -> str:
    """The unit of a holding's value: this one, unless its own code or sign says another."""
    allowed = holding.identity.amount_units
    return allowed[0] if allowed and unit not in allowed else unit


def shows_a_currency(holding: Holding) -> bool:
    """Whether the file or the ticker names one. A dollar sign is the sign of too many."""
    identity = holding.identity
    of_series = holding.series if holding.kind == CASH else shown_currency(holding.series)
    return bool(identity.unit or of_series) or identity.amount_units not in ((), SIGNS["$"])


def without_currencies(all_quoted: list[Quoted], converter: Converter) -> list[Reconciled]:
    """Holdings of which nothing names a currency."""
    units = Units("", "")
    return [Reconciled(quoted, units, quoted.agreement(units, converter)) for quoted in all_quoted]


def in_their_currencies(
    all_quoted: list[Quoted], currency: str, hedged: bool, converter: Converter
) -> tuple[list[Reconciled], str]:
    """Each holding's units, and the currency of the values that have no sign, or `OWN`."""
    candidates = _with_price_units(all_quoted, currency, hedged)
    witnesses = [each for each in candidates if each.quoted.has_values and each.quoted.extremes]

    def misfit(of_values: str) -> int:
        return sum(each.best(of_values, converter).agreement for each in witnesses)

    of_values = min(_currencies_of_values(candidates, currency), key=misfit)
    return [each.best(of_values, converter) for each in candidates], of_values


def _with_price_units(all_quoted: list[Quoted], currency: str, hedged: bool) -> list[_Candidate]:
    """A holding that shows no currency is in the portfolio's, if it has only one."""
    all_units = list(map(_price_units, all_quoted))
    known = [currency]
    unknown = []
    for quoted, units in zip(all_quoted, all_units, strict=True):
        holding = quoted.holding
        known += map(currency_of, units[:1])
        if len(holding.identity.amount_units) == 1:
            known += map(currency_of, holding.identity.amount_units)
        needs_none = holding.kind == CASH or (hedged and math.isnan(holding.quantity))
        if not (units or needs_none):
            unknown.append(holding.series)
    fallback = only_currency(unknown, known) if unknown else ""
    candidates = []
    for quoted, units in zip(all_quoted, all_units, strict=True):
        is_unknown = quoted.holding.series in unknown
        candidates.append(_Candidate(quoted, units or [fallback if is_unknown else ""]))
    return candidates


def _price_units(quoted: Quoted) -> list[str]:
    """From the file, or else from the ticker's exchange."""
    holding = quoted.holding
    stated = holding.identity.unit
    if holding.kind == CASH:
        return list(filter(None, [holding.series or stated]))
    if pair_of(holding.series) is not None:  # its return is the same in any currency
        return [""]
    shown = shown_currency(holding.series)
    likely = quoted.likely_currency
    units = [stated, likely]
    # The file may speak only of its values, or of the holding that these prices stand in for.
    if quoted.has_values and (shown or holding.is_renamed) and shown not in HUNDREDTHS:
        units.reverse()
    for whole in (currency_of(stated), likely):
        units += [whole, HUNDREDTHS.get(whole, "")]
    if shown == "GBP":
        units += _ALSO_IN_LONDON
    return list(dict.fromkeys(filter(None, units)))


def _currencies_of_values(candidates: list[_Candidate], currency: str) -> list[str]:
    """What the column of values may be in, the likeliest first."""
    held = [currency_of(candidate.price_units[0]) for candidate in candidates]
    held = list(dict.fromkeys(filter(None, held)))
    if not currency and len(held) == 1:
        currency = held[0]
    row = candidates[0].quoted.holding.rows[0]
    title = read_title(row.table.title(row.columns.amount))
    has_own_column = row.columns.currency not in (None, *row.table.titled(Role.PRICE_CURRENCY))
    if title.is_base:
        return [currency, *held]
    if title.is_local or has_own_column:
        return [OWN, currency, *held]
    return [currency, OWN, *held]


def find_currency(holdings: list[Reconciled], hedged: bool) -> str:
    """The portfolio's, where nobody has named it: that of all its amounts, or of all its prices."""
    of_prices = {}
    of_amounts = set()
    for quoted, units, _ in holdings:
        if units.price:
            of_prices[quoted.holding.name] = currency_of(units.price)
        unit = units.amount if quoted.has_values else units.price
        if unit or quoted.holding.kind != CASH:
            of_amounts.add(currency_of(unit))
    if len(of_amounts) == 1 and (of_amounts != {""} or hedged):
        return of_amounts.pop()
    for currency in sorted(of_amounts - {"", *of_prices.values()}):
        of_prices[f"a value in {currency}"] = currency
    if len(set(of_prices.values())) > 1:
        raise ValueError(say_several_currencies(of_prices))
    return next(iter(of_prices.values()), "")
