"""An option's terms from its contract symbol."""

import re
from datetime import date
from typing import NamedTuple
from unicodedata import normalize

from skdfm._time.written.words import MONTHS

_ROOT = r"(?P<root>[A-Z][A-Z.]{0,5}\d?)"
_DATE = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_STRIKE = r"(?P<strike>\d{1,7}(?:[.D]\d{1,6})?)"
_COIN = r"(?P<root>[A-Z0-9]{2,10}(?:[-_]USD[CT]?)?)"

#: The OCC's, "SPY   150102C00120000", also without spaces and after a vendor's prefix.
_OCC = rf"(?:O:|[.-])?{_ROOT} *{_DATE}(?P<kind>[CP])(?P<thousandths>\d{{8}})"
#: Brokers' short form of it, ".SPXW241111C5950".
_BROKERS = rf"[.-]?{_ROOT} *{_DATE}(?P<kind>[CP]){_STRIKE}"
#: Cboe's old form, "2018 Oct 15 1700.00 (SPXW1815J1700)". A letter gives month and kind.
_OLD_CBOE = rf"(?:[^()]*\()?{_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?:-\w)?\)?"
#: "BTC-8MAY26-65000-C"
_DERIBIT = (
    rf"{_COIN}-(?P<day>\d\d?)(?P<name>[A-Z]{{3}})(?P<year>\d\d)-{_STRIKE}-(?P<kind>[CP])"
    r"(?:-USD[CT])?"
)
#: "BTC-260508-65000-C"
_OTHER_COINS = rf"{_COIN}-{_DATE}-{_STRIKE}-(?P<kind>[CP])"

#: Each form of symbol, and the key in `EXCHANGES` of the market that uses it.
_FORMS = [
    (re.compile(_OCC, re.ASCII), "US stocks"),
    (re.compile(_BROKERS, re.ASCII), "US stocks"),
    (re.compile(_OLD_CBOE, re.ASCII), "US stocks"),
    (re.compile(_DERIBIT, re.ASCII), "Deribit"),
    (re.compile(_OTHER_COINS, re.ASCII), "Deribit"),
]
_OPTION_TYPES = {"C": "call", "P": "put"}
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
        half, month_from_zero = divmod(ord(parts["letter"]) - ord("A"), 12)
        kind = "CP"[half]
        month = month_from_zero + 1
    elif "name" in parts:
        kind = parts["kind"]
        month = MONTHS.get(parts["name"].lower(), 0)
    else:
        kind = parts["kind"]
        month = int(parts["month"])
    if "thousandths" in parts:
        strike = int(parts["thousandths"]) / 1000
    else:
        strike = float(parts["strike"].replace("D", "."))
    year = 2000 + int(parts["year"])
    if year >= 2090:
        year -= 100
    try:
        expiration = date(year, month, int(parts["day"]))
    except ValueError:
        return None
    if strike == 0:
        return None
    return Contract(parts["root"], expiration, strike, _OPTION_TYPES[kind], exchange)
