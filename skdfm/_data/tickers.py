"""Well-known volatility indexes, their underlyings, and the pairing of the two."""

import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeVar
from unicodedata import normalize

from skdfm._data.panel import PanelUnderlyings
from skdfm._data.table import Names
from skdfm._time.exchanges import stock_market_of
from skdfm._time.listings import listing_of
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._warn import warn
from skdfm.utils._words import simplify

Name = TypeVar("Name", bound=Hashable)

_SP500 = ("SPX", "GSPC", "SP500", "INX", "SPXT", "SP500TR", "US500", "SPY", "VOO", "IVV", "ES")
_NASDAQ = ("NDX", "NASDAQ100", "QQQ", "QQQM", "NQ", "IXIC", "NASDAQCOM", "NASDAQ")
_STOXX = ("SX5E", "STOXX50E", "EUROSTOXX50", "STOXX50", "ESTX50")
_NIFTY = ("NIFTY", "NIFTY50", "NSEI")
_NIKKEI = ("N225", "NKY", "NIKKEI225", "NIKKEI", "NKX", "NI225")
_KOSPI = ("KOSPI200", "KS200", "KOSPI", "KS11")
_BITCOIN = ("BTC", "BTCUSD", "BTCUSDT", "XBT", "XBTUSD")
_ETHER = ("ETH", "ETHUSD", "ETHUSDT")

_SINGLE_STOCKS: dict[str, tuple[str, ...]] = {
    "VXAZN": ("AMZN",),
    "VXAPL": ("AAPL",),
    "VXGS": ("GS",),
    "VXGOG": ("GOOGL", "GOOG"),
    "VXIBM": ("IBM",),
}
#: Each index's possible underlyings, the closest first.
UNDERLYINGS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("VIX", "VIX1D", "VIX9D", "VIX3M", "VIX6M", "VIX1Y", "VXV", "VXST"), _SP500),
    **dict.fromkeys(("VXMT", "CBOEVOLATILITY", "SP500VIX"), _SP500),
    "VXO": ("OEX", "SP100", "OEF", *_SP500),
    "VVIX": ("VIX",),
    "VXN": _NASDAQ,
    "VXD": ("DJI", "DJIA", "DJX", "INDU", "DOWJONESINDUSTRIALAVERAGE", "DIA"),
    "RVX": ("RUT", "RTY", "RUSSELL2000", "IWM", "VTWO"),
    "VXEEM": ("EEM",),
    "VXEFA": ("EFA",),
    "VXEWZ": ("EWZ",),
    "VXFXI": ("FXI",),
    "VXGDX": ("GDX",),
    "VXXLE": ("XLE",),
    "VXSLV": ("SLV", "SILVER", "XAGUSD"),
    "VXTLT": ("TLT",),
    "GVZ": ("GLD", "IAU", "GOLD", "XAUUSD", "GC"),
    "OVX": ("USO", "WTI", "DCOILWTICO", "CL"),
    "EVZ": ("FXE", "EURUSD", "DEXUSEU"),
    **_SINGLE_STOCKS,
    **dict.fromkeys(("VSTOXX", "V2TX", "V2X"), (*_STOXX, "FEZ")),  # a fund in New York
    **dict.fromkeys(("VDAX", "VDAXNEW", "V1X"), ("DAX", "GDAXI")),
    **dict.fromkeys(("INDIAVIX", "INVIXN", "NIFVIX"), _NIFTY),
    **dict.fromkeys(("NIKKEIVI", "NIKKEI225VI", "JNIV", "VNKY", "NKVI"), _NIKKEI),
    "NIKKEISTOCKAVERAGEVI": _NIKKEI,
    "VHSI": ("HSI", "HANGSENG"),
    **dict.fromkeys(("VKOSPI", "VKOSPI200", "KSVKOSPI"), _KOSPI),
    **dict.fromkeys(("DVOL", "BTCDVOL", "DVOLBTC"), _BITCOIN),
    **dict.fromkeys(("ETHDVOL", "DVOLETH"), _ETHER),
    "MOVE": ("IEF", "TLT"),  # funds of Treasuries stand in for the yields
}


_KNOWN_UNDERLYINGS = {name for names in UNDERLYINGS.values() for name in names}
#: Names that an unrelated stock or fund has too: CL is also Colgate, and ES Eversource.
_ALSO_STOCKS = {
    "ES",
    "NQ",
    "RTY",
    "CL",
    "GC",
    "GOLD",
    "SILVER",
    "WTI",
    "NKX",
    "HSI",
    "MOVE",
    "DVOL",
}
#: Every other well-known index and underlying keeps New York's holidays.
_EXCHANGES_ABROAD = {
    **dict.fromkeys((*_STOXX, "DAX", "GDAXI"), "XETR"),
    **dict.fromkeys(_NIFTY, "XNSE"),
    **dict.fromkeys(_NIKKEI, "XJPX"),
    **dict.fromkeys(("HSI", "HANGSENG"), "XHKG"),
    **dict.fromkeys(_KOSPI, "XKRX"),
    "MOVE": "XSIF",  # the bond market's
}
#: Currencies and spot metals trade through most holidays, and coins through all.
_WITHOUT_EXCHANGE = {"EURUSD", "XAUUSD", "XAGUSD", "GOLD", "SILVER", *_BITCOIN, *_ETHER}
_MARKED_AS_STOCK = re.compile(r"([ _]EQUITY|\.US)$|^(NYSE|NASDAQ|AMEX):")
_MARKED_AS_NO_STOCK = re.compile(r"([ _]INDEX|=[XF])$")
_MARKED_AS_FUTURE = re.compile(r"(=[XF]|\.F|1!|[ _]COMDTY|[ _]CURNCY)$")
_COMMODITIES = {
    *("WTI", "CL", "DCOILWTICO", "BRENT", "CRUDE", "OIL", "NG", "NATGAS"),
    *("GOLD", "GC", "SILVER", "COPPER", "CORN", "WHEAT", "SOYBEANS", "SUGAR", "COFFEE"),
}
#: By the first of an index's underlyings.
_STOCK_MARKETS = {
    "SPX",
    "OEX",
    "NDX",
    "DJI",
    "RUT",
    "SX5E",
    "DAX",
    "NIFTY",
    "N225",
    "HSI",
    "KOSPI200",
}
#: Four digits alone are a ticker in Tokyo.
_NUMBERED = re.compile(r"(INDEX|ASSET|X|Y)\d+|\d{1,3}")
HOW_TO_USE_FACTORS = (
    "To forecast with factors, use make_pipeline(LMDFMFactors(output='appended'), "
    "PretrainedHARForecaster(exog=make_column_selector('factor'))). PooledHARForecaster and "
    "RegressionForecaster take `exog` too."
)
#: Each fit asks for every column's ticker several times.
_NAMES_REMEMBERED = 2**14
_MOST_NAMES_SHOWN = 8


def _spelling(name: Hashable) -> str:
    if isinstance(name, tuple):
        name = name[-1]  # as in yfinance's (field, ticker) columns
    text = normalize("NFKC", str(name))  # East Asian keyboards give full-width letters
    return text.upper().rsplit("__", 1)[-1].strip()  # ColumnTransformer adds "step__"


@lru_cache(maxsize=_NAMES_REMEMBERED, typed=True)
def ticker(name: Hashable) -> str:
    """A name without its vendor's decoration: ^VIX, VIXCLS, CBOE:VIX and $VIX.X are all VIX."""
    text = _spelling(name)
    whole = _bare(text)
    if whole in UNDERLYINGS or (":" not in text and "." not in text):
        return whole
    after_prefix = _bare(text.removesuffix(".X").rpartition(":")[2])
    if after_prefix in UNDERLYINGS or after_prefix in _KNOWN_UNDERLYINGS:
        return whole if _is_listed_abroad(text, after_prefix) else after_prefix
    # Only an index may drop its exchange's suffix: AAPL.DE is not the share that VXAPL is about.
    before_suffix = _bare(re.sub(r"\.([A-Z]{1,2}|INDX)$|:INDEX[A-Z]*$", "", text))
    if before_suffix in UNDERLYINGS and before_suffix not in _ALSO_STOCKS:
        return whole if _is_listed_abroad(text, before_suffix) else before_suffix
    return whole


def _is_listed_abroad(text: str, symbol: str) -> bool:
    """RVX.TO is a share in Toronto, while V2TX.DE is the index on its own exchange."""
    listing = listing_of(text)
    return listing is not None and listing is not stock_market_of(exchange_of(symbol))


def _bare(text: str) -> str:
    if not (text.isascii() and text.isalnum()):  # a wide file has many names, and most are plain
        text = re.sub(r"([ _]+(US )?(INDEX|EQUITY|CLOSE)|\.US|=[XF])$", "", text)
        text = re.sub(r"[^A-Z0-9]", "", text)
    without_fred_suffix = text.removesuffix("CLS")
    if without_fred_suffix in UNDERLYINGS:
        return without_fred_suffix
    return text


def spelling_of(name: Hashable) -> str:
    """What every spelling of a name has in common."""
    if not isinstance(name, str):
        return ticker(name)
    # `ticker` keeps Latin letters alone, so it would make other scripts' names all one.
    if not name.isascii():
        return simplify(name).upper()
    return ticker(re.sub(r"(?i)_us$", "", name))  # as a file's name spells SPY.US


def find_series(name: Name, names: list[Name]) -> Name | None:
    """The one series that the user means, in any spelling of its ticker."""
    if name in names:
        return name
    found = [other for other in names if ticker(other) == ticker(name) != ""]
    if len(found) != 1:
        return None
    return found[0]


def require_series(name: str, names: list[str], error: type[ValueError] = ValueError) -> str:
    """Like `find_series`, where the series must be there."""
    found = find_series(name, names)
    if found is None:
        raise error(f"No one series is named {name!r}. Use one of: {first_few(names, 12)}.")
    return found


def is_namesake_stock(name: Hashable) -> bool:
    """Whether `name` is marked as a stock, and only shares its ticker with an underlying."""
    return ticker(name) in _ALSO_STOCKS and bool(_MARKED_AS_STOCK.search(_spelling(name)))


def shares_its_ticker(name: Hashable) -> bool:
    """Whether `name` is marked as a future or an index, and an unrelated stock has its ticker."""
    return ticker(name) in _ALSO_STOCKS and bool(_MARKED_AS_NO_STOCK.search(_spelling(name)))


def stocks_of(index: Hashable) -> tuple[str, ...]:
    """The tickers of the one company that a well-known index is on. Any other index has none."""
    return _SINGLE_STOCKS.get(ticker(index), ())


@lru_cache(maxsize=_NAMES_REMEMBERED, typed=True)
def is_known_index(name: Hashable) -> bool:
    """Whether `name` is a volatility index that pairs itself."""
    if name in ("move", "Move"):  # more likely a day's change
        return False
    return ticker(name) in UNDERLYINGS and not is_namesake_stock(name)


def is_known_underlying(name: Hashable) -> bool:
    """Whether `name` is the price of something that has a well-known index."""
    return ticker(name) in _KNOWN_UNDERLYINGS and not is_known_index(name)


def may_close_early(name: Hashable) -> bool:
    """Whether `name` is a future or a currency, whose day may end before its stock market's."""
    return ticker(name) in _COMMODITIES or bool(_MARKED_AS_FUTURE.search(_spelling(name)))


def is_market_index(name: Hashable) -> bool:
    """Whether `name` is the volatility index of a whole stock market."""
    return is_known_index(name) and UNDERLYINGS[ticker(name)][0] in _STOCK_MARKETS


def exchange_of(name: Hashable) -> str | None:
    """The code of the exchange whose holidays a well-known index or underlying keeps."""
    if is_namesake_stock(name):
        return "XNYS"
    symbol = ticker(name)
    if symbol in UNDERLYINGS and symbol not in _EXCHANGES_ABROAD:
        symbol = UNDERLYINGS[symbol][0]
    if symbol in _EXCHANGES_ABROAD:
        return _EXCHANGES_ABROAD[symbol]
    if symbol in _KNOWN_UNDERLYINGS and symbol not in _WITHOUT_EXCHANGE:
        return "XNYS"
    return None


def find_underlyings(indexes: Names, columns: Names) -> dict[Hashable, Hashable]:
    """The pairs that well-known tickers give. An index without one is left out."""
    indexes = list(filter(is_known_index, indexes))
    if not indexes:  # which spares reading thousands of names
        return {}
    columns_by_ticker: dict[str, list[Hashable]] = {}
    for column in sorted(columns, key=str):  # so that column order never decides
        columns_by_ticker.setdefault(ticker(column), []).append(column)
    pairs = {}
    for index in indexes:
        candidates = []
        for usual in UNDERLYINGS[ticker(index)]:
            candidates += columns_by_ticker.get(usual, [])
        candidates = _without_stocks(candidates)
        if candidates:
            pairs[index] = candidates[0]
    return pairs


def _without_stocks(candidates: list[Hashable]) -> list[Hashable]:
    """Leave out the stocks that merely share an underlying's ticker."""
    candidates = [name for name in candidates if not is_namesake_stock(name)]
    marked = [name for name in candidates if _MARKED_AS_NO_STOCK.search(_spelling(name))]
    if not marked:
        return candidates
    # This vendor marks its futures, so a bare CL beside CL=F is the stock.
    return [name for name in candidates if name in marked or ticker(name) not in _ALSO_STOCKS]


def is_factor_name(name: Hashable) -> bool:
    """Whether `name` is one that `LMDFMFactors` gives its scores."""
    if not isinstance(name, str) or not name.startswith("factor"):
        return False
    return name.removeprefix("factor").isdecimal()


def pair_underlyings(underlyings: Any, indexes: Names, columns: Names) -> list[int | None]:
    """The position in X of each index's underlying (Ling, Eq. 2.2), or None where it has none."""
    if underlyings is None and _pair_in_order(indexes, columns):
        return _pair_by_position(indexes, columns)
    if underlyings is None:  # a series of volatilities may go by its asset's name
        unknown = [index for index in indexes if not is_known_index(index)]
        pairs = {index: index if index in columns else None for index in unknown}
    else:
        pairs = _given_pairs(underlyings, indexes)
    not_given = [index for index in indexes if index not in pairs]
    pairs.update(find_underlyings(not_given, columns))
    for index in not_given:
        if index not in pairs:
            raise SettingError(say_unpaired(index, columns))
    return [_position(index, pairs[index], columns) for index in indexes]


def _pair_in_order(indexes: Names, columns: Names) -> bool:
    """Whether there is no choice, or the names say nothing but their numbers."""
    if any(map(is_known_index, indexes)):
        return False
    return len(columns) == 1 or _are_numbered(indexes) or _are_numbered(columns)


def _are_numbered(names: Names) -> bool:
    """As an array's are, or those of `make_panel` or of scikit-learn's steps."""
    return isinstance(names, range) or all(_NUMBERED.fullmatch(_spelling(name)) for name in names)


def _pair_by_position(indexes: Names, columns: Names) -> list[int | None]:
    if len(indexes) > len(columns):
        raise SettingError(
            f"`y` has {len(indexes)} indexes, but `X` has only {len(columns)} feature(s). "
            "Say which column underlies each: `underlyings={index: column, ...}`."
            f"{_factor_hint(columns)}"
        )
    if len(columns) > 1 and not isinstance(columns, range):
        known = [column for column in columns if ticker(column) in _KNOWN_UNDERLYINGS]
        if known:
            warn(
                f"`y` has no name, so {indexes[0]!r} is paired by position with {columns[0]!r}, "
                f"although `X` has well-known underlyings ({list_names(known)}). "
                f"Say which is meant, as in `underlyings={{{indexes[0]!r}: {known[-1]!r}}}`."
            )
    return list(range(len(indexes)))


def _given_pairs(underlyings: Any, indexes: Names) -> dict[Hashable, Any]:
    if isinstance(underlyings, Mapping) or hasattr(underlyings, "to_dict"):
        given = dict(underlyings.items())
        if isinstance(underlyings, PanelUnderlyings):
            given = dict.fromkeys(underlyings.indexes) | given
        unknown = [name for name in given if name not in indexes]
        # A mapping for a whole panel may serve a part of it; with an index left over, it is a typo.
        if unknown and any(index not in given for index in indexes):
            raise SettingError(
                f"`underlyings` names {unknown[0]!r}, which is not a column of `y` "
                f"({list_names(indexes)}). Use those names as its keys."
            )
        return given
    if isinstance(underlyings, str | Integral):
        underlyings = [underlyings]
    if not hasattr(underlyings, "__len__") or len(underlyings) != len(indexes):
        raise SettingError(
            f"`underlyings` must map each of the {len(indexes)} indexes to a column of `X`, as "
            f"in {{'VIX': 'SPX'}}; got {underlyings!r}."
        )
    return dict(zip(indexes, underlyings, strict=True))


def _position(index: Hashable, column: Any, columns: Names) -> int | None:
    if column is None:
        return None
    if column in columns:
        return columns.index(column)
    if isinstance(column, Integral) and 0 <= int(column) < len(columns):
        return int(column)
    raise SettingError(
        f"`underlyings` pairs {index!r} with {column!r}, which is not a column of `X` "
        f"({list_names(columns)}).{naming_hint(columns)}"
    )


def say_unpaired(index: Hashable, columns: Names) -> str:
    """Why an index has no underlying, and how to give it one."""
    usual = UNDERLYINGS.get(ticker(index))
    if usual is None:
        cause = f"{index!r} is not a well-known index, so its underlying is unknown"
    else:
        cause = f"`X` has no underlying for {index!r} (such as {' or '.join(usual[:3])})"
    return (
        f"{cause}. Name its column of `X`, as in `underlyings={{{index!r}: {columns[0]!r}}}`."
        f"{naming_hint(columns)}{_factor_hint(columns)}"
    )


def _factor_hint(columns: Names) -> str:
    if not any(map(is_factor_name, columns)):
        return ""
    return f" {HOW_TO_USE_FACTORS}"


def naming_hint(columns: Names) -> str:
    """For a message about a column that was not found: how to keep names, if X has none."""
    if not isinstance(columns, range):
        return ""
    return (
        " `X` has no column names: pass a DataFrame, or in a Pipeline call "
        '`set_output(transform="pandas")` on the step before.'
    )


def list_names(names: Names) -> str:
    """The first few names, for a message."""
    shown = list(map(repr, names[:_MOST_NAMES_SHOWN]))
    if len(names) > _MOST_NAMES_SHOWN:
        shown.append("...")
    return ", ".join(shown)
