"""The codes and signs of currencies, and the units in which prices are quoted."""

import re
from typing import Any

from skdfm.utils._errors import SettingError

CURRENCIES = frozenset(
    [
        "USD",
        "EUR",
        "JPY",
        "GBP",
        "CHF",
        "CAD",
        "AUD",
        "NZD",
        "SEK",
        "NOK",
        "DKK",
        "ISK",
        "PLN",
        "CZK",
        "HUF",
        "RON",
        "BGN",
        "TRY",
        "RUB",
        "ILS",
        "ZAR",
        "EGP",
        "NGN",
        "SAR",
        "AED",
        "QAR",
        "KWD",
        "INR",
        "PKR",
        "CNY",
        "CNH",
        "HKD",
        "TWD",
        "KRW",
        "SGD",
        "MYR",
        "THB",
        "IDR",
        "PHP",
        "VND",
        "BRL",
        "MXN",
        "ARS",
        "CLP",
        "COP",
        "PEN",
    ]
)
#: Hundredths, in which London, Johannesburg and Tel Aviv quote most shares.
HUNDREDTHS = {"GBP": "GBX", "ZAR": "ZAC", "ILS": "ILA"}
_WHOLES = {hundredth: whole for whole, hundredth in HUNDREDTHS.items()}
UNIT_CODES = CURRENCIES.union(_WHOLES)

#: What a sign may stand for, the likeliest first.
SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN"),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
    "€": ("EUR",),
    "£": ("GBP",),
    "p": ("GBX",),
    "₹": ("INR",),
    "₩": ("KRW",),
    "₽": ("RUB",),
    "₺": ("TRY",),
    "zł": ("PLN",),
    "円": ("JPY",),
    "US$": ("USD",),
    "C$": ("CAD",),
    "CA$": ("CAD",),
    "A$": ("AUD",),
    "AU$": ("AUD",),
    "NZ$": ("NZD",),
    "S$": ("SGD",),
    "HK$": ("HKD",),
    "NT$": ("TWD",),
    "R$": ("BRL",),
}
#: Only its small letter tells GBp from GBP.
_OTHER_SPELLINGS = {"GBp": "GBX", "pence": "GBX", "Pence": "GBX", "RMB": "CNY"}
_QUOTED_FIRST = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
_PAIR = re.compile(r"(?:[A-Z]+:)?([A-Z]{3})[/_. -]?([A-Z]{3})(?:[=_]X| CURNCY)?")
_YAHOOS_DOLLAR = re.compile(r"([A-Z]{3})[=_]X")


def units_of(text: str) -> tuple[str, ...]:
    """The units that a code or a sign may stand for. Any other text has none."""
    code = _OTHER_SPELLINGS.get(text, text.upper())
    if code in UNIT_CODES:
        return (code,)
    return SIGNS.get(text.removesuffix("."), ())


def currency_of(unit: str) -> str:
    """The currency of a unit: GBP for pence."""
    return _WHOLES.get(unit, unit)


def size_of(unit: str) -> float:
    """A unit in its own currency: 0.01 for pence."""
    return 0.01 if unit in _WHOLES else 1.0


def pair_of(name: object) -> tuple[str, str] | None:
    """For the name of an exchange rate, the currency that is priced and the one it is priced in."""
    text = str(name).upper()
    if match := _YAHOOS_DOLLAR.fullmatch(text):
        pair = ("USD", match[1])
    elif match := _PAIR.fullmatch(text):
        pair = (match[1], match[2])
    else:
        return None
    return pair if CURRENCIES.issuperset(pair) else None


def usual_pair(first: str, second: str) -> str:
    """Yahoo's name for the rate between two currencies, the way round that markets quote it."""
    order = [*_QUOTED_FIRST, first, second]
    return "".join(sorted([first, second], key=order.index)) + "=X"


def check_currency(currency: Any) -> str:
    """The setting `currency` as a code. Blank for None."""
    if currency is None:
        return ""
    if not isinstance(currency, str) or currency.strip().upper() not in CURRENCIES:
        raise SettingError(
            f"`currency` must be a currency's code, such as 'EUR' or 'USD'; got {currency!r}."
        )
    return currency.strip().upper()
