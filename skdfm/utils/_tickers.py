"""Well-known volatility indexes, their underlyings, and the pairing of the two."""

import re
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

from skdfm.utils._table import Names

_SP500 = ("SPX", "GSPC", "SP500", "INX", "SPXT", "SP500TR", "US500", "SPY", "VOO", "IVV", "ES")
_NASDAQ = ("NDX", "NASDAQ100", "QQQ", "QQQM", "NQ", "IXIC", "NASDAQCOM", "NASDAQ")
_STOXX = ("SX5E", "STOXX50E", "EUROSTOXX50", "STOXX50", "ESTX50", "FEZ")
_NIFTY = ("NIFTY", "NIFTY50", "NSEI")
_NIKKEI = ("N225", "NKY", "NIKKEI225", "NIKKEI", "NKX", "NI225")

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
    "VXAZN": ("AMZN",),
    "VXAPL": ("AAPL",),
    "VXGS": ("GS",),
    "VXGOG": ("GOOGL", "GOOG"),
    "VXIBM": ("IBM",),
    **dict.fromkeys(("VSTOXX", "V2TX", "V2X"), _STOXX),
    **dict.fromkeys(("VDAX", "VDAXNEW", "V1X"), ("DAX", "GDAXI")),
    **dict.fromkeys(("INDIAVIX", "INVIXN", "NIFVIX"), _NIFTY),
    **dict.fromkeys(("NIKKEIVI", "NIKKEI225VI", "JNIV", "VNKY", "NKVI"), _NIKKEI),
    "NIKKEISTOCKAVERAGEVI": _NIKKEI,
    "VHSI": ("HSI", "HANGSENG"),
}


def ticker(name: Hashable) -> str:
    """A name without its vendor's decoration: ^VIX, VIXCLS and "VIX Index" are all VIX."""
    if isinstance(name, tuple):
        name = name[-1]
    text = str(name).upper().rsplit("__", 1)[-1].strip()  # ColumnTransformer adds "step__"
    text = re.sub(r"([ _]+(US )?(INDEX|EQUITY|CLOSE)|\.US|=[XF])$", "", text)
    text = re.sub(r"[^A-Z0-9]", "", text)
    return text[:-3] if text.endswith("CLS") and text[:-3] in UNDERLYINGS else text


def is_known_index(name: Hashable) -> bool:
    """Whether `name` is a volatility index that pairs itself."""
    return ticker(name) in UNDERLYINGS


def find_underlyings(indexes: Names, columns: Names) -> dict[Hashable, Hashable]:
    """The pairs that well-known tickers give. An index without one is left out."""
    spelled: dict[str, Hashable] = {}
    for column in sorted(columns, key=str):  # so that column order never decides
        spelled.setdefault(ticker(column), column)
    pairs = {}
    for index in indexes:
        found = [spelled[c] for c in UNDERLYINGS.get(ticker(index), ()) if c in spelled]
        if found:
            pairs[index] = found[0]
    return pairs


def pair_underlyings(underlyings: Any, indexes: Names, columns: Names) -> list[int]:
    """The position in X of each index's underlying (Ling, Eq. 2.2), or -1 for None."""
    given = _given_pairs(underlyings, indexes)
    rest = [index for index in indexes if index not in given]
    if not given and not any(map(is_known_index, rest)):
        if len(indexes) > len(columns):
            raise ValueError(
                f"`y` has {len(indexes)} indexes, but `X` has only {len(columns)} feature(s). "
                "Say which column underlies each: `underlyings={index: column, ...}`."
            )
        return list(range(len(indexes)))
    pairs = {**(find_underlyings(rest, columns) if rest else {}), **given}
    for index in rest:
        if index not in pairs:
            raise ValueError(_unpaired(index, columns))
    return [_position(index, pairs[index], columns) for index in indexes]


def _given_pairs(underlyings: Any, indexes: Names) -> dict[Hashable, Any]:
    if underlyings is None:
        return {}
    if isinstance(underlyings, Mapping) or hasattr(underlyings, "to_dict"):
        given = dict(underlyings.items())
        unknown = [name for name in given if name not in indexes]
        # A mapping for a whole panel may serve a part of it; with an index left over, it is a typo.
        if unknown and any(index not in given for index in indexes):
            raise ValueError(
                f"`underlyings` names {unknown[0]!r}, which is not a column of `y` "
                f"({_some(indexes)}). Use those names as its keys."
            )
        return given
    if isinstance(underlyings, str | Integral):
        underlyings = [underlyings]
    if not hasattr(underlyings, "__len__") or len(underlyings) != len(indexes):
        raise ValueError(
            f"`underlyings` must map each of the {len(indexes)} indexes to a column of `X`, as "
            f"in {{'VIX': 'SPX'}}; got {underlyings!r}."
        )
    return dict(zip(indexes, underlyings, strict=True))


def _position(index: Hashable, column: Any, columns: Names) -> int:
    if column is None:
        return -1
    if column in columns:
        return columns.index(column)
    if isinstance(column, Integral) and 0 <= int(column) < len(columns):
        return int(column)
    raise ValueError(
        f"`underlyings` pairs {index!r} with {column!r}, which is not a column of `X` "
        f"({_some(columns)}).{_naming_hint(columns)}"
    )


def _unpaired(index: Hashable, columns: Names) -> str:
    usual = UNDERLYINGS.get(ticker(index))
    cause = (
        f"`X` has no underlying for {index!r} (such as {' or '.join(usual[:3])})"
        if usual
        else f"{index!r} is not a well-known index, so its underlying is unknown"
    )
    return (
        f"{cause}. Name its column of `X`, as in `underlyings={{{index!r}: {columns[0]!r}}}`."
        f"{_naming_hint(columns)}"
    )


def _naming_hint(columns: Names) -> str:
    if not isinstance(columns, range):
        return ""
    return (
        " `X` has no column names: pass a DataFrame, or in a Pipeline call "
        '`set_output(transform="pandas")` on the step before.'
    )


def _some(names: Names) -> str:
    return ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")
