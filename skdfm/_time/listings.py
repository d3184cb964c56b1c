"""The exchange that a ticker names, as 0700.HK, TSX:RY and VOD LN Equity do."""

import re

from skdfm._time.exchanges import EXCHANGES, Exchange, time_of_day

_CODE = re.compile(r"\.([A-Z]{1,3})$|^([A-Z]+):| ([A-Z]{2}) EQUITY$")


def _exchange(zone: str, opens: str, closes: str) -> Exchange:
    """One whose holidays are not known."""
    return Exchange(zone, None, time_of_day(opens), time_of_day(closes))


#: By Yahoo's suffixes, and then TradingView's prefixes and Bloomberg's codes.
_BY_CODES = {
    "HK HKEX": EXCHANGES["Hong Kong"],
    "T TYO JP JT": EXCHANGES["Tokyo"],
    "KS KQ KRX": EXCHANGES["Korea"],
    "NS BO NSE BSE IN": EXCHANGES["NSE"],
    "L LSE LON LN": EXCHANGES["London"],
    "DE F XETR ETR GY GR": EXCHANGES["Xetra"],
    "PA AS BR MI MC SW ST VI EURONEXT SIX FP NA": _exchange("Europe/Paris", "09:00", "17:30"),
    "CO": _exchange("Europe/Copenhagen", "09:00", "17:00"),
    "OL": _exchange("Europe/Oslo", "09:00", "16:25"),
    "HE": _exchange("Europe/Helsinki", "10:00", "18:30"),
    "TO V TSX TSXV CN": _exchange("America/Toronto", "09:30", "16:00"),
    "SA": _exchange("America/Sao_Paulo", "10:00", "17:00"),
    "AX ASX AU": _exchange("Australia/Sydney", "10:00", "16:00"),
    "SS SZ SSE SZSE": _exchange("Asia/Shanghai", "09:30", "15:00"),
    "TW TWO TWSE": _exchange("Asia/Taipei", "09:00", "13:30"),
    "SI SGX": _exchange("Asia/Singapore", "09:00", "17:00"),
    "JO JSE": _exchange("Africa/Johannesburg", "09:00", "17:00"),
}
_BY_CODE = {code: exchange for codes, exchange in _BY_CODES.items() for code in codes.split()}


def listing_of(name: object) -> Exchange | None:
    """The exchange outside the United States that a name says it trades on."""
    code = _CODE.search(str(name).upper())
    if code is None:
        return None
    return _BY_CODE.get("".join(code.groups("")))
