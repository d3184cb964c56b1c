"""The exchange that a ticker names, as 0700.HK, TSX:RY and VOD LN Equity do."""

import re

from skdfm._time.exchanges import EXCHANGES, Exchange, without_calendar

_CODE = re.compile(r"\.([A-Z]{1,3})$|^([A-Z]+):| ([A-Z]{2}) EQUITY$")

#: By Yahoo's suffixes, and then TradingView's prefixes and Bloomberg's codes.
_BY_CODES = {
    "HK HKEX": EXCHANGES["Hong Kong"],
    "T TYO JP JT": EXCHANGES["Tokyo"],
    "KS KQ KRX": EXCHANGES["Korea"],
    "NS BO NSE BSE IN": EXCHANGES["NSE"],
    "L LSE LON LN": EXCHANGES["London"],
    "DE F XETR ETR GY GR": EXCHANGES["Xetra"],
    "PA AS BR MI MC SW ST VI EURONEXT SIX FP NA": without_calendar(
        "Europe/Paris", "09:00", "17:30"
    ),
    "CO": without_calendar("Europe/Copenhagen", "09:00", "17:00"),
    "OL": without_calendar("Europe/Oslo", "09:00", "16:25"),
    "HE": without_calendar("Europe/Helsinki", "10:00", "18:30"),
    "TO V TSX TSXV CN": without_calendar("America/Toronto", "09:30", "16:00"),
    "SA": without_calendar("America/Sao_Paulo", "10:00", "17:00"),
    "AX ASX AU": without_calendar("Australia/Sydney", "10:00", "16:00"),
    "SS SZ SSE SZSE": without_calendar("Asia/Shanghai", "09:30", "15:00"),
    "TW TWO TWSE": without_calendar("Asia/Taipei", "09:00", "13:30"),
    "SI SGX": without_calendar("Asia/Singapore", "09:00", "17:00"),
    "JO JSE": without_calendar("Africa/Johannesburg", "09:00", "17:00"),
}
_BY_CODE = {code: exchange for codes, exchange in _BY_CODES.items() for code in codes.split()}


def listing_of(name: object) -> Exchange | None:
    """The exchange outside the United States that a name says it trades on."""
    code = _CODE.search(str(name).upper())
    if code is None:
        return None
    return _BY_CODE.get("".join(code.groups("")))
