"""A ticker as a root and a market, so that CL=F is not CL, and BA.L is not BAL."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.tickers import spelling_of
from skdfm._time.listings import Listing, split_listing

#: As in CL=F, ES1!, /ES and CL1 Comdty. CL.F is Stooq's, where SAP.F is a share in Frankfurt.
_FUTURE = re.compile(r"(=F|1!|[ _]COMDTY|\.CME|\.CBT|\.NYM|\.CMX)$|^/|(?<=^\w\w)[._]F$")
_AMERICAN = re.compile(r"[ ._]US( EQUITY)?$|^(NYSE|NASDAQ|AMEX|ARCA|NYSEARCA|BATS):")
_NAMES_REMEMBERED = 2**14


class Symbol(NamedTuple):
    """What every spelling of a ticker has in common."""

    root: str
    listing: Listing | None = None
    is_future: bool = False


@lru_cache(maxsize=_NAMES_REMEMBERED)
def symbol_of(name: str) -> Symbol:
    """Split a ticker. One that names an exchange in the United States is like a bare one."""
    text = normalize("NFKC", name).upper().strip(" *")  # an asterisk points to a footnote
    if pair := pair_of(text):  # JPY=X is not JPY
        return Symbol("".join(pair))
    if _FUTURE.search(text):
        return Symbol(spelling_of(_FUTURE.sub("", text)), is_future=True)
    text = _AMERICAN.sub("", text)
    root, listing = split_listing(re.sub(r"_(?=[A-Z]+$)", ".", text))  # a file's name has BA_L
    root = spelling_of(text if listing is None else root)
    if root.isdigit():  # a spreadsheet makes 700 of 0700
        root = root.lstrip("0")
    return Symbol(root, listing)


class SeriesNames:
    """The names of some series, to look a ticker up in."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._by_root: dict[str, list[str]] = {}
        for name in sorted(self._names):
            self._by_root.setdefault(symbol_of(name).root, []).append(name)

    def find(self, name: str) -> str | None:
        """The one series of that ticker, in any spelling."""
        if name in self._names:
            return name
        found = [other for other in self._namesakes(name) if symbol_of(other) == symbol_of(name)]
        return found[0] if len(found) == 1 else None

    def with_a_market(self, name: str) -> list[str]:
        """The series that add an exchange, or a future's mark, to a bare ticker."""
        bare = Symbol(symbol_of(name).root)
        if symbol_of(name) != bare:
            return []
        return [other for other in self._namesakes(name) if symbol_of(other) != bare]

    def _namesakes(self, name: str) -> list[str]:
        root = symbol_of(name).root
        return self._by_root.get(root, []) if root else []
