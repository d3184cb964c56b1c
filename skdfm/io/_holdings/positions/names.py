"""The series that holdings may mean, and what the caller has renamed or left out."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import pandas as pd

from skdfm._data.portfolio.symbols import SeriesNames
from skdfm._data.tickers import is_known_index
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._holdings.positions.holding import UNMODELLED, Holding
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few


class NameBook:
    """Some series, by their last closes, with the settings `rename` and `without`.

    A series of returns has NaN for its close. Without any series, every name stands for itself.
    """

    def __init__(self, last_closes: Mapping[str, float], rename: Any, without: Any) -> None:
        if not isinstance(rename, Mapping | pd.Series | None):
            raise SettingError(
                f"`rename` must be a dict such as {{'VFIAX': 'SPY'}}; got {rename!r}."
            )
        if isinstance(without, str):
            without = [without]
        self.series = SeriesNames(last_closes)
        self.has_prices = bool(last_closes)
        self._last_closes = last_closes
        self._rename = {} if rename is None else {str(old): str(new) for old, new in rename.items()}
        self._without = [] if without is None else list(map(str, without))
        self._new_names = {_plain(old): new for old, new in self._rename.items()}
        self._left_out = set(map(_plain, self._without))
        self._used: set[str] = set()
        self._is_for_the_last_file = True

    def for_an_earlier_file(self) -> Self:
        """For a benchmark. What it does not rename or leave out, the portfolio still may."""
        earlier = copy(self)  # which shares the names that were used
        earlier._is_for_the_last_file = False
        return earlier

    def is_known(self, name: str) -> bool:
        """Whether a name may have prices, or is one that the caller has spoken of."""
        if _plain(name) in self._new_names or _plain(name) in self._left_out:
            return True
        return bool(self.series.find(name) or self.series.with_a_market(name))

    def last_close(self, series: str | None) -> float:
        """NaN where it is not known."""
        return self._last_closes.get(series or "", math.nan)

    def new_name(self, holding: Holding) -> str | None:
        """What `rename` makes of any of a holding's names."""
        for name in map(_plain, holding.identity.names):
            if name in self._new_names:
                self._used.add(name)
                return self._new_names[name]
        return None

    def leaves_out(self, holding: Holding) -> bool:
        """Whether `without` has any of its names, its class, or "options" for an option."""
        names = [*holding.identity.names, holding.identity.asset_class]
        if holding.asset_class in UNMODELLED:
            names.append(UNMODELLED[holding.asset_class])
        found = self._left_out.intersection(map(_plain, filter(None, names)))
        self._used |= found
        return bool(found)

    def require_used(self) -> None:
        """Refuse a misspelt name. A list of new names may also cover what is not held now."""
        if not self._is_for_the_last_file:
            return
        for name in self._without:
            if _plain(name) not in self._used and _plain(name) not in UNMODELLED.values():
                raise ReadError(
                    f"no holding is named {quote(name)}, which --without (without=) leaves out. "
                    "Spell it as the file does."
                )
        if self._rename and self._used.isdisjoint(self._new_names):
            raise ReadError(
                f"no holding is named {quote_few(self._rename)}, which --rename (rename=) renames. "
                "Give the holding as the file spells it, and then its prices."
            )


def _plain(name: str) -> str:
    return " ".join(name.casefold().split()).strip("*")


def describe_unpriced(names: list[str]) -> str:
    """The error for names that no price file has."""
    text = (
        f"no file has prices for {quote_few(names)}. Add them, or spell each name as its prices "
        "have it, which `skdfm read` shows."
    )
    indexes = list(filter(is_known_index, names))
    if indexes:
        text += f" {first_few(indexes)} is a volatility index, and no asset."
    return text
