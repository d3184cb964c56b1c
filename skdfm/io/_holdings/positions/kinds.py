"""What a holding is: cash, an asset or a future with its prices, or something to refuse."""

import math

from skdfm._data.portfolio.currencies import CURRENCIES, currency_of
from skdfm._data.portfolio.holdings import ASSET, CASH, FUTURE
from skdfm._data.portfolio.quotation import shown_currency
from skdfm._data.portfolio.symbols import symbol_of
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._holdings.layout.words import ALSO_SHARES, AssetClass, cash_named
from skdfm.io._holdings.positions.holding import UNMODELLED, UNPRICED, Holding
from skdfm.io._holdings.positions.names import NameBook, describe_unpriced
from skdfm.utils._words import simplify

#: A money fund's price stays this near to 1.
_NEAR_ONE = 0.002


def settle_kind(holding: Holding, names: NameBook) -> None:
    """Give a holding its kind and its series. It stays unpriced if it has none."""
    new_name = names.new_name(holding)
    if new_name is None:
        series = _find_series(holding, names)
        currency = _currency_as_cash(holding, series, names)
    else:
        series = names.series.find(new_name)
        currency = cash_named(new_name) if series is None else None
        if series is None and currency is None and names.has_prices:
            raise ReadError(f"--rename (rename=): {describe_unpriced([new_name])}")
        holding.is_renamed = True

    if currency is not None:
        holding.kind = CASH
        holding.series = currency
    elif series is not None or not names.has_prices:
        holding.kind = FUTURE if holding.asset_class is AssetClass.FUTURE else ASSET
        holding.series = series or new_name or holding.name
        adds_an_exchange = symbol_of(holding.series).listing != symbol_of(holding.name).listing
        holding.needs_proof = adds_an_exchange and not holding.is_renamed


def _find_series(holding: Holding, names: NameBook) -> str | None:
    """That of its name. A bare name may mean one that adds an exchange, or a future's mark."""
    same = names.series.find(holding.name)
    others = names.series.with_a_market(holding.name)
    if holding.asset_class is AssetClass.FUTURE:
        others = [name for name in others if symbol_of(name).is_future]
        if holding.may_be_a_contract:  # which no mark is needed to tell from a share
            same = same or names.series.find(symbol_of(holding.name).root)
    else:
        others = [name for name in others if not symbol_of(name).is_future]
        currency = currency_of(holding.identity.unit)
        in_its_currency = [name for name in others if shown_currency(name) == currency]
        if in_its_currency or same is not None:
            others = in_its_currency
    return others[0] if len(others) == 1 else same


def _currency_as_cash(holding: Holding, series: str | None, names: NameBook) -> str | None:
    """The currency that cash names, blank if it names none. None if the holding is no cash."""
    if holding.asset_class in (AssetClass.SHARE, AssetClass.BOND, AssetClass.FUTURE):
        return None
    named = [found for found in map(cash_named, holding.identity.names) if found is not None]
    is_in_class = holding.asset_class is AssetClass.CASH
    if not (named or is_in_class):
        return "" if series is None and _is_priced_at_one(holding) else None
    currency = max(named, default="")
    if _is_priced_at_one(holding) or (named and is_in_class):
        return currency
    if series is None:
        return None if len(named) == 1 and _is_more_likely_a_share(holding) else currency
    if _is_one(names.last_close(series)):
        return currency
    # A price will be checked, and the value of a fund of bills is the same either way.
    if _unit_prices(holding) or not (named or math.isnan(holding.amount)):
        return None
    raise holding.fault(
        f"may be cash, or the asset whose prices are named {quote(series)}. For cash, write "
        f"'{currency or 'Cash'} balance'; for the asset, pass --rename {holding.name}={series} "
        "(rename=)."
    )


def _unit_prices(holding: Holding) -> list[float]:
    """What the file makes one unit worth: by its price, or else by its value."""
    prices = [row.price for row in holding.rows if row.price > 0]
    if prices:
        return prices
    return [row.amount / row.quantity for row in holding.rows if abs(row.amount * row.quantity) > 0]


def _is_priced_at_one(holding: Holding) -> bool:
    prices = _unit_prices(holding)
    return bool(prices) and all(map(_is_one, prices))


def _is_one(price: float) -> bool:
    return abs(price - 1) < _NEAR_ONE


def _is_more_likely_a_share(holding: Holding) -> bool:
    """Whether a ticker such as CASH or NOK has a company's description, or is a known company's."""
    ticker, *descriptions = map(str.upper, holding.identity.names)
    if ticker not in CURRENCIES and ticker != "CASH":
        return False
    words = simplify(" ".join(descriptions)).split()
    if any(cash_named(word) is not None for word in words) or holding.identity.unit == ticker:
        return False
    return ticker in ALSO_SHARES or any(" " in text for text in descriptions)


def require_modelled(holdings: list[Holding]) -> None:
    """Refuse what no prices can stand for."""
    for asset_class, word in UNMODELLED.items():
        found = [holding for holding in holdings if holding.asset_class is asset_class]
        if not found:
            continue
        first, *others = found
        text = f"is {asset_class.value}, which skdfm does not model."
        if others:
            text += f" So is {quote_few([holding.name for holding in others])}."
        raise first.fault(f"{text} To leave them all out, pass --without {word} (without=).")


def require_priced(holdings: list[Holding], names: NameBook) -> None:
    """Refuse the holdings that have no prices, all at once."""
    unpriced = [holding for holding in holdings if holding.kind == UNPRICED]
    if not unpriced:
        return
    name = unpriced[0].name
    place = unpriced[0].rows[0].place
    if not name:
        raise ReadError(f"{place} has an amount, and no name. Give it its ticker.")
    series = next(iter(names.series.with_a_market(name)), "PRICES")
    cause = describe_unpriced(list(dict.fromkeys(holding.name for holding in unpriced)))
    raise ReadError(
        f"{place}: {cause} Or give a holding its prices, a proxy's or 'cash', as in --rename "
        f"{quote(f'{name}={series}')}; or leave it out, with --without (rename= and without=)."
    )
