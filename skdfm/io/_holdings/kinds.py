"""What a holding is: cash, an asset or a future with its prices, or something to refuse."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from skdfm._data.portfolio.currencies import CURRENCIES, currency_of, pair_of
from skdfm._data.portfolio.holdings import ASSET, CASH, FUTURE
from skdfm._data.portfolio.quotation import shown_currency
from skdfm._data.portfolio.symbols import SeriesNames, symbol_of
from skdfm._data.tickers import is_known_index
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._holdings.rows import Identity, StatementRow
from skdfm.io._holdings.words import (
    ALSO_SHARES,
    AssetClass,
    cash_named,
    names_an_option,
    read_class,
)
from skdfm.utils._listing import first_few
from skdfm.utils._words import simplify

#: The kind of a holding that no prices fit.
UNPRICED = "unpriced"
#: Such as ESH5 and CLZ24.
_CONTRACT = re.compile(r"[A-Z0-9]{1,4}[FGHJKMNQUVXZ]\d\d?")
#: A money fund's price stays this near to 1.
_NEAR_ONE = 0.002
_UNMODELLED = {AssetClass.OPTION: "options", AssetClass.DERIVATIVE: "derivatives"}


@dataclass
class Holding:
    """The rows of one name and kind."""

    identity: Identity
    rows: list[StatementRow]
    kind: str = UNPRICED
    #: The name of its prices, or the currency that cash names. Else blank.
    series: str = ""
    is_renamed: bool = False
    #: Whether its series adds an exchange to its name, so that its price must show that it fits.
    needs_proof: bool = False

    @property
    def name(self) -> str:
        """What the file calls it."""
        return self.identity.name

    @cached_property
    def asset_class(self) -> AssetClass | None:
        """That which its row gives, or else that which its name or its terms show."""
        if self.identity.has_option_terms or any(map(names_an_option, self.identity.names)):
            return AssetClass.OPTION
        found = read_class(self.identity.asset_class)
        if found is AssetClass.CASH and pair_of(self.name) is not None:
            return AssetClass.DERIVATIVE  # as brokers list a trade of two currencies
        return found

    @property
    def is_future(self) -> bool:
        """Whether its class or its ticker says so, or a contract's name with a multiplier."""
        if self.asset_class is AssetClass.FUTURE or symbol_of(self.name).is_future:
            return True
        has_multiplier = any(row.multiplier not in (0, 1) for row in _with(self, "multiplier"))
        return has_multiplier and _CONTRACT.fullmatch(self.name.upper()) is not None

    def total(self, number: str) -> float:
        """The sum of one of its rows' numbers. NaN if any lacks it."""
        return math.fsum(getattr(row, number) for row in self.rows)

    def fault(self, text: str) -> ReadError:
        """An error that names it, and its first line."""
        return self.rows[0].fault(text)


@dataclass
class NameBook:
    """The series that holdings may mean, and what the caller has said of some of them."""

    #: By name. NaN for a series of returns. None where no prices are at hand, and any name will do.
    last_closes: pd.Series | None
    rename: Mapping[str, str] = field(default_factory=dict)
    without: Iterable[str] = ()
    _used: set[str] = field(default_factory=set)

    @cached_property
    def series(self) -> SeriesNames:
        """The names of the prices."""
        return SeriesNames([] if self.last_closes is None else self.last_closes.index)

    @cached_property
    def _new_names(self) -> dict[str, str]:
        return {_plain(name): new for name, new in self.rename.items()}

    @cached_property
    def _left_out(self) -> set[str]:
        return set(map(_plain, self.without))

    def is_known(self, name: str) -> bool:
        """Whether a name may have prices, or is one that the caller has spoken of."""
        if not name:
            return False
        is_spoken_of = _plain(name) in self._new_names or _plain(name) in self._left_out
        return is_spoken_of or bool(self.series.find(name) or self.series.with_a_market(name))

    def last_close(self, series: str) -> float:
        """NaN where it is not known."""
        return (
            math.nan if self.last_closes is None else float(self.last_closes.get(series, math.nan))
        )

    def new_name(self, holding: Holding) -> str | None:
        """What `rename` makes of any of a holding's names."""
        for name in map(_plain, holding.identity.names):
            if name in self._new_names:
                self._used.add(name)
                return self._new_names[name]
        return None

    def leaves_out(self, holding: Holding) -> bool:
        """Whether `without` has any of its names, its class, or "options" for an option."""
        names = [*holding.identity.names, holding.identity.asset_class]
        if holding.asset_class in _UNMODELLED:
            names.append(_UNMODELLED[holding.asset_class])
        found = self._left_out.intersection(map(_plain, names))
        self._used |= found
        return bool(found)

    def require_all_used(self) -> None:
        """Refuse a misspelt name. A list of new names may also cover what is not held now."""
        for name in self.without:
            if _plain(name) not in self._used and _plain(name) not in _UNMODELLED.values():
                raise ReadError(
                    f"no holding is named {quote(name)}, which --without (without=) leaves out. "
                    "Spell it as the file does."
                )
        if self.rename and self._used.isdisjoint(self._new_names):
            raise ReadError(
                f"no holding is named {quote_few(self.rename)}, which --rename (rename=) renames. "
                "Give the holding as the file spells it, and then its prices."
            )


def _plain(name: str) -> str:
    return " ".join(name.upper().split()).strip("*").casefold()


def settle_kind(holding: Holding, book: NameBook) -> None:
    """Give a holding its kind and its series. It stays unpriced if it has none."""
    new_name = book.new_name(holding)
    if new_name is None:
        _settle_by_own_name(holding, book)
    else:
        _settle_by_new_name(holding, new_name, book)


def _settle_by_own_name(holding: Holding, book: NameBook) -> None:
    is_future = holding.is_future
    series = _find_series(holding, is_future, book)
    currency = None if is_future else _currency_as_cash(holding, series, book)
    if currency is not None:
        holding.kind = CASH
        holding.series = currency
        holding.needs_proof = False
    elif series is not None or book.last_closes is None:
        holding.kind = FUTURE if is_future else ASSET
        holding.series = series or ""


def _settle_by_new_name(holding: Holding, new_name: str, book: NameBook) -> None:
    series = book.series.find(new_name)
    currency = cash_named(new_name)
    if series is None and currency is not None:
        holding.kind = CASH
        holding.series = currency
        for row in holding.rows:
            if not math.isnan(row.stated_value):  # its units need not be worth 1
                row.amount = row.stated_value
                row.quantity = math.nan
        return
    if series is None and book.last_closes is not None:
        raise ReadError(f"--rename (rename=): {describe_unpriced([new_name])}")
    holding.kind = FUTURE if holding.is_future else ASSET
    holding.series = series or new_name
    holding.is_renamed = True


def _with(holding: Holding, number: str) -> list[StatementRow]:
    return [row for row in holding.rows if not math.isnan(getattr(row, number))]


def _find_series(holding: Holding, is_future: bool, book: NameBook) -> str | None:
    """That of its name. A bare name may mean one that adds an exchange, or a future's mark."""
    same = book.series.find(holding.name)
    others = book.series.with_a_market(holding.name)
    others = [name for name in others if symbol_of(name).is_future == is_future]
    currency = currency_of(holding.identity.unit)
    in_its_currency = [name for name in others if currency and shown_currency(name) == currency]
    if same is not None and not is_future:
        others = in_its_currency
    others = in_its_currency or others
    if len(others) != 1:
        return same
    holding.needs_proof = not is_future
    return others[0]


def _unit_prices(holding: Holding) -> list[float]:
    """What the file makes one unit worth: by its price, or else by its value."""
    prices = [row.price for row in _with(holding, "price")]
    if prices:
        return prices
    return [row.amount / row.quantity for row in _with(holding, "amount") if abs(row.quantity) > 0]


def _is_one(price: float) -> bool:
    return abs(price - 1) < _NEAR_ONE


def _currency_as_cash(holding: Holding, series: str | None, book: NameBook) -> str | None:
    """The currency that cash names, blank if it names none. None if the holding is no cash."""
    names = holding.identity.names
    named = [currency for currency in map(cash_named, names) if currency is not None]
    currency = max(named, default="")
    asset_class = holding.asset_class
    prices = _unit_prices(holding)
    is_at_one = bool(prices) and all(map(_is_one, prices))
    if asset_class in (AssetClass.SHARE, AssetClass.BOND):
        return None
    if not named and asset_class is not AssetClass.CASH:
        return "" if is_at_one and series is None else None
    if is_at_one or (named and asset_class is AssetClass.CASH):
        return currency
    if series is None:
        return None if _may_be_a_share(holding, len(named)) else currency
    if _is_one(book.last_close(series)):
        return currency
    # Its price will be checked, and the amount of a fund of bills is the same either way.
    if prices or not (named or math.isnan(holding.total("amount"))):
        return None
    raise holding.fault(
        f"may be cash, or the asset whose prices are named {quote(series)}. For cash, write "
        f"'{currency or 'Cash'} balance'; for the asset, pass --rename {holding.name}={series} "
        "(rename=)."
    )


def _may_be_a_share(holding: Holding, n_names_of_cash: int) -> bool:
    """Whether a ticker such as CASH or NOK has more against it than for it."""
    name = holding.name.upper()
    if n_names_of_cash != 1 or name not in CURRENCIES | {"CASH"}:
        return False
    is_described = any(" " in other for other in holding.identity.names[1:])
    says_more = any(_mentions_cash(other, name) for other in holding.identity.names[1:])
    if is_described and not says_more:
        return True
    return name in ALSO_SHARES and holding.identity.unit != name and not says_more


def _mentions_cash(description: str, code: str) -> bool:
    words = simplify(description).split()
    return code.lower() in words or any(cash_named(word) == "" for word in words)


def require_modelled(holdings: list[Holding]) -> None:
    """Refuse what no prices can stand for."""
    for asset_class, word in _UNMODELLED.items():
        found = [holding for holding in holdings if holding.asset_class is asset_class]
        if found:
            others = f", as are {quote_few([each.name for each in found[1:]])}" if found[1:] else ""
            raise found[0].fault(
                f"is {asset_class.value}{others}, which skdfm does not model. To leave all {word} "
                f"out, pass --without {word} (without=)."
            )


def require_priced(holdings: list[Holding], book: NameBook) -> None:
    """Refuse the holdings that have no prices, all at once."""
    unpriced = [holding for holding in holdings if holding.kind == UNPRICED]
    if not unpriced:
        return
    first = unpriced[0]
    if not first.name:
        raise ReadError(f"{first.rows[0].place} has an amount, and no name. Give it its ticker.")
    names = list(dict.fromkeys(holding.name for holding in unpriced))
    near = book.series.with_a_market(first.name)
    example = f"{first.name}={near[0] if near else 'PRICES'}"
    raise ReadError(
        f"{first.rows[0].place}: {describe_unpriced(names)} Or give a holding its prices or a "
        f"proxy's, as in --rename {example!r}; make it cash, as in --rename "
        f"{first.name + '=cash'!r}; or leave it out, with --without (in Python, rename= and "
        "without=)."
    )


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
