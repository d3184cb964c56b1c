"""The currency in which an asset is quoted, where only its ticker and its dates can say."""

import re
from collections.abc import Collection, Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from skdfm._data.portfolio.currencies import CURRENCIES, pair_of, usual_pair
from skdfm._data.portfolio.symbols import symbol_of
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import HABIT_DAYS, WEEKDAYS, calendar_of, infer_calendar
from skdfm.utils._listing import first_few, in_words
from skdfm.utils._typing import Array

_OF_CALENDARS = {
    "XNYS": "USD",
    "XETR": "EUR",
    "ENX": "EUR",
    "XECB": "EUR",
    "XMAD": "EUR",
    "XHEL": "EUR",
    "XWBO": "EUR",
    "XSTO": "SEK",
    "XCSE": "DKK",
    "XASX": "AUD",
    "XLON": "GBP",
    "XSWX": "CHF",
    "XTSE": "CAD",
    "XJPX": "JPY",
    "XNSE": "INR",
    "XBOM": "INR",
    "XHKG": "HKD",
    "XKRX": "KRW",
    "XSHG": "CNY",
    "BVMF": "BRL",
}
#: As AAPL, VFIAX and BRK-B are, and the futures CL=F and ESH5.
_AMERICAN_FORM = re.compile(r"[A-Z]{1,5}|[A-Z]{2,3}[FGHJKMNQUVXZ]\d\d?")
_COIN = re.compile(r"[A-Z0-9]{2,10}[-/]([A-Z]{3})")
#: So many closes on New York's holidays, and as many weekdays without, show another market.
_TELLING_DAYS = 2


def shown_currency(name: Hashable) -> str:
    """The currency that a ticker names, as 7203.T and BTC-EUR do. Else blank."""
    listing = symbol_of(str(name)).listing
    if listing is not None:
        return listing.currency
    coin = _COIN.fullmatch(str(name).upper())
    if coin and coin[1] in CURRENCIES and pair_of(name) is None:
        return coin[1]
    return ""


def likely_currency(name: Hashable, days: Array | None) -> str:
    """The currency of any ticker, from its exchange, its holidays or its form. Else blank."""
    shown = shown_currency(name)
    if shown:
        return shown
    exchange = exchange_of(name)
    if exchange is None and days is not None:
        exchange = _exchange_abroad(days[-HABIT_DAYS:].tobytes())
    if exchange is not None:
        return _OF_CALENDARS.get(exchange, "")
    return "USD" if _AMERICAN_FORM.fullmatch(symbol_of(str(name)).root) else ""


@lru_cache  # many assets share their dates
def _exchange_abroad(packed_days: bytes) -> str | None:
    """The exchange whose holidays some days keep, blank if unknown. None if they may be American.

    Lacking another country's holidays shows nothing, since a table may have shared dates alone.
    """
    days = np.frombuffer(packed_days, np.int64)
    if len(days) == 0:
        return None
    weekdays = days[WEEKDAYS.is_open(days)]
    n_on_holidays = np.sum(~calendar_of("XNYS").is_open(weekdays))
    n_lacking = WEEKDAYS.is_open(np.arange(days[0], days[-1] + 1)).sum() - len(weekdays)
    if min(n_on_holidays, n_lacking) < _TELLING_DAYS:
        return None
    return infer_calendar(days, None).exchange or ""


def only_currency(unknown: list[Any], known: Collection[str]) -> str:
    """The currency of some assets that show none: the portfolio's, if it has only one."""
    currencies = sorted(set(known) - {""})
    if len(currencies) > 1:
        raise ValueError(
            f"Nothing shows whether the prices of {first_few(list(map(repr, unknown)))} are in "
            f"{' or '.join(currencies)}, or in another currency. Give the holdings a column "
            "Currency, or add the exchange to the name of the prices, as in 7203.T."
        )
    return "".join(currencies)


def describe_currencies(currencies: Mapping[Any, str]) -> str:
    """Which assets are in which currency, for a message."""
    by_currency: dict[str, list[Hashable]] = {}
    for name, currency in currencies.items():
        by_currency.setdefault(currency, []).append(name)
    return in_words([f"{code} ({first_few(names, 3)})" for code, names in by_currency.items()])


def say_several_currencies(currencies: Mapping[Any, str]) -> str:
    """The error for a portfolio in several currencies that has none of its own."""
    first, second = list(dict.fromkeys(currencies.values()))[:2]
    return (
        f"The holdings are in {describe_currencies(currencies)}. Name the portfolio's with "
        f"--currency (currency=), with exchange rates such as {usual_pair(first, second)} among "
        "the prices. If their risk is hedged, pass --hedged (hedged=True)."
    )
