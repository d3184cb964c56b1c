"""An option's terms from its contract symbol."""

import re
from datetime import date
from typing import NamedTuple
from unicodedata import normalize

from skdfm._time.words import MONTHS

_ROOT = r"(?P<root>[A-Z][A-Z.]{0,5}\d?)"
_DATE = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_STRIKE = r"(?P<strike>\d{1,7}(?:[.D]\d{1,6})?)"
_COIN = r"(?P<root>[A-Z0-9]{2,10}(?:[-_]USD[CT]?)?)"

#: Each form of symbol, and the key in `EXCHANGES` of the market that uses it.
_FORMS = [
    (re.compile(pattern, re.ASCII), exchange)
    for pattern, exchange in (
        # The OCC's, "SPY   150102C00120000", also without spaces and after a vendor's prefix.
        (rf"(?:O:|[.-])?{_ROOT} *{_DATE}(?P<kind>[CP])(?P<thousandths>\d{{8}})", "US stocks"),
        # Brokers' short form of it, ".SPXW241111C5950".
        (rf"[.-]?{_ROOT} *{_DATE}(?P<kind>[CP]){_STRIKE}", "US stocks"),
        # Cboe's old form, "2018 Oct 15 1700.00 (SPXW1815J1700)". A letter gives month and kind.
        (
            rf"(?:[^()]*\()?{_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?:-\w)?\)?",
            "US stocks",
        ),
        # Deribit's, "BTC-8MAY26-65000-C", and other coin exchanges' "BTC-260508-65000-C".
        (
            rf"{_COIN}-(?P<day>\d\d?)(?P<name>[A-Z]{{3}})(?P<year>\d\d)-{_STRIKE}-(?P<kind>[CP])"
            r"(?:-USD[CT])?",
            "Deribit",
        ),
        (rf"{_COIN}-{_DATE}-{_STRIKE}-(?P<kind>[CP])", "Deribit"),
    )
]
_LONGEST = 64


class Contract(NamedTuple):
    """What a symbol says."""

    root: str
    expiration: date
    strike: float
    option_type: str
    exchange: str


def read_symbol(cell: object) -> Contract | None:
    """The contract of a cell that is a symbol of a known form, with a real date and strike."""
    text = str(cell).strip()
    if len(text) > _LONGEST:
        return None
    text = normalize("NFKC", text).upper()  # its padding may be of no-break spaces
    for pattern, exchange in _FORMS:
        match = pattern.fullmatch(text)
        if match is not None:
            return _contract(match.groupdict(), exchange)
    return None


def _contract(parts: dict[str, str], exchange: str) -> Contract | None:
    if "letter" in parts:  # A to L are the calls of January to December, and M to X the puts
        is_put, month_from_zero = divmod(ord(parts["letter"]) - ord("A"), 12)
        month = month_from_zero + 1
    else:
        is_put = parts["kind"] == "P"
        month = MONTHS.get(parts["name"].lower(), 0) if "name" in parts else int(parts["month"])
    if "thousandths" in parts:
        strike = int(parts["thousandths"]) / 1000
    else:
        strike = float(parts["strike"].replace("D", "."))
    year = int(parts["year"])
    try:
        expiration = date(year + (1900 if year >= 90 else 2000), month, int(parts["day"]))
    except ValueError:
        return None
    if strike == 0:
        return None
    return Contract(parts["root"], expiration, strike, "put" if is_put else "call", exchange)
