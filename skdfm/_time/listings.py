"""The exchange that a ticker names, as 0700.HK, TSX:RY and VOD LN Equity do."""

import re
from typing import NamedTuple

from skdfm._time.exchanges import EXCHANGES, Exchange, without_calendar


class Listing(NamedTuple):
    """A market outside the United States."""

    #: Yahoo's suffixes, and then Stooq's, TradingView's prefixes and Bloomberg's codes.
    codes: str
    currency: str
    #: None where its hours are not known.
    exchange: Exchange | None = None


_CODE = re.compile(r"\.([A-Z]{1,3})$|^([A-Z]+):| ([A-Z]{2}) EQUITY$")
_WESTERN_EUROPE = without_calendar("Europe/Paris", "09:00", "17:30")
_LISTINGS = [
    Listing("HK HKEX", "HKD", EXCHANGES["Hong Kong"]),
    Listing("T TYO JP JT", "JPY", EXCHANGES["Tokyo"]),
    Listing("KS KQ KRX", "KRW", EXCHANGES["Korea"]),
    Listing("NS BO NSE BSE IN", "INR", EXCHANGES["NSE"]),
    Listing("L UK LSE LON LN", "GBP", EXCHANGES["London"]),
    Listing("DE F SG MU DU XETR ETR GY GR", "EUR", EXCHANGES["Xetra"]),
    Listing("PA FP", "EUR", _WESTERN_EUROPE),
    Listing("AS NA", "EUR", _WESTERN_EUROPE),
    Listing("BR BB", "EUR", _WESTERN_EUROPE),
    Listing("MI IM", "EUR", _WESTERN_EUROPE),
    Listing("MC SM", "EUR", _WESTERN_EUROPE),
    Listing("VI", "EUR", _WESTERN_EUROPE),
    Listing("EURONEXT", "EUR", _WESTERN_EUROPE),
    Listing("SW SIX", "CHF", _WESTERN_EUROPE),
    Listing("ST", "SEK", _WESTERN_EUROPE),
    Listing("CO", "DKK", without_calendar("Europe/Copenhagen", "09:00", "17:00")),
    Listing("OL", "NOK", without_calendar("Europe/Oslo", "09:00", "16:25")),
    Listing("HE", "EUR", without_calendar("Europe/Helsinki", "10:00", "18:30")),
    Listing("TO V NE TSX TSXV CN", "CAD", without_calendar("America/Toronto", "09:30", "16:00")),
    Listing("SA", "BRL", without_calendar("America/Sao_Paulo", "10:00", "17:00")),
    Listing("AX ASX AU", "AUD", without_calendar("Australia/Sydney", "10:00", "16:00")),
    Listing("SS SZ SSE SZSE", "CNY", without_calendar("Asia/Shanghai", "09:30", "15:00")),
    Listing("TW TWO TWSE", "TWD", without_calendar("Asia/Taipei", "09:00", "13:30")),
    Listing("SI SGX", "SGD", without_calendar("Asia/Singapore", "09:00", "17:00")),
    Listing("JO JSE", "ZAR", without_calendar("Africa/Johannesburg", "09:00", "17:00")),
    Listing("LS", "EUR"),
    Listing("IR", "EUR"),
    Listing("AT", "EUR"),
    Listing("WA", "PLN"),
    Listing("PR", "CZK"),
    Listing("BD", "HUF"),
    Listing("IS", "TRY"),
    Listing("TA", "ILS"),
    Listing("SR", "SAR"),
    Listing("MX", "MXN"),
    Listing("NZ", "NZD"),
    Listing("JK", "IDR"),
    Listing("BK", "THB"),
    Listing("KL", "MYR"),
]
_BY_CODE = {code: listing for listing in _LISTINGS for code in listing.codes.split()}


def split_listing(name: object) -> tuple[str, Listing | None]:
    """A name in capitals without its market's code, and that market."""
    text = str(name).upper()
    code = _CODE.search(text)
    listing = None if code is None else _BY_CODE.get("".join(code.groups("")))
    if code is None or listing is None:
        return text, None
    return text[: code.start()] + text[code.end() :], listing


def listing_of(name: object) -> Exchange | None:
    """The exchange outside the United States that a name says it trades on."""
    _, listing = split_listing(name)
    return None if listing is None else listing.exchange
