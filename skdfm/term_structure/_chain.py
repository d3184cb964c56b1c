"""An option chain, checked and sorted by expiry."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm.utils._dates import show_date
from skdfm.utils._frames import columns_to_pandas, is_other_frame
from skdfm.utils._settings import check_number
from skdfm.utils._table import as_table
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

COLUMNS = ("expiration", "strike", "option_type", "bid", "ask")
_SETTLEMENTS = {"am": pd.Timedelta("09:30:00"), "pm": pd.Timedelta("16:00:00")}
_EXCHANGE_ZONE = "America/New_York"


class UnusableQuotes(ValueError):
    """One expiry's quotes give no variance. The other expiries may."""


class Quotes(NamedTuple):
    """One expiry's calls or puts, by ascending strike."""

    strikes: Array
    bids: Array
    asks: Array

    @property
    def mids(self) -> Array:
        return (self.bids + self.asks) / 2

    def where(self, rows: Any) -> "Quotes":
        return Quotes(self.strikes[rows], self.bids[rows], self.asks[rows])


def _timestamp(name: str, value: Any) -> pd.Timestamp:
    try:
        stamp = pd.NaT if isinstance(value, int | float | np.number) else pd.Timestamp(value)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise ValueError(f"`{name}` must be a time, such as '2024-01-19 09:30'; got {value!r}.")
    return stamp


def _words(column: pd.Series, allowed: Mapping[str, int], rule: str) -> Array:
    codes, words = pd.factorize(column, use_na_sentinel=False)
    found = [allowed.get("" if pd.isna(word) else str(word).strip().lower()) for word in words]
    if None in found:
        raise ValueError(f"`{column.name}` must be {rule}; got {words[found.index(None)]!r}.")
    return np.array(found)[codes]


class Chain:
    """Quotes by expiry. Times are wall-clock times, as in Cboe's count of minutes."""

    def __init__(self, chain: pd.DataFrame, asof: Any, rate: Any) -> None:
        if is_other_frame(chain):
            chain = columns_to_pandas(chain)
        missing = [name for name in COLUMNS if name not in getattr(chain, "columns", ())]
        if missing or len(chain) == 0:
            lacks = f"it lacks {', '.join(missing)}" if missing else "it is empty"
            raise ValueError(f"`chain` must be a DataFrame of {', '.join(COLUMNS)}; {lacks}.")
        codes, self.expirations = self._read_times(chain, _timestamp("asof", asof))
        self.minutes = np.array(
            [(e - self.asof) / pd.Timedelta(minutes=1) for e in self.expirations]
        )
        self._rate = rate
        kinds = {"call": 0, "c": 0, "calls": 0, "put": 1, "p": 1, "puts": 1}
        groups = 2 * codes + _words(chain["option_type"], kinds, "'call' or 'put'")
        numbers = chain[["strike", "bid", "ask"]].reset_index(drop=True)
        strikes, bids, asks = as_table(numbers, "chain").values.T
        if not (good := np.isfinite(strikes) & (strikes > 0)).all():
            raise ValueError(
                f"Strikes must be positive; got {strikes[good.argmin()]}. Drop that row."
            )
        order = np.lexsort((strikes, groups))
        groups = groups[order]
        self._quotes = Quotes(strikes, np.where(np.isnan(bids), 0.0, bids), asks).where(order)
        self._cuts = groups.searchsorted(np.arange(2 * len(self.expirations) + 1))
        if (twice := (np.diff(groups) == 0) & (np.diff(self._quotes.strikes) == 0)).any():
            row = twice.argmax()
            name = self._name(groups[row] // 2, groups[row] % 2, self._quotes.strikes[row])
            raise ValueError(
                f"{name} is repeated. Keep one quote of each; where SPX and SPXW share a date, "
                "add a `settlement` column of AM or PM."
            )

    def _read_times(self, chain: pd.DataFrame, asof: pd.Timestamp) -> tuple[Array, list[Any]]:
        codes, values = pd.factorize(chain["expiration"], use_na_sentinel=False)
        stamps = [_timestamp("expiration", value) for value in values]
        self._zone = stamps[0].tz or _EXCHANGE_ZONE
        self.asof = self.wall_clock(asof)
        settlements: Any = 0
        if "settlement" in chain:
            settlements = _words(chain["settlement"], {"": 0, "am": 1, "pm": 2}, "'AM' or 'PM'")
        keys, codes = np.unique(3 * codes + settlements, return_inverse=True)
        times, guessed = [], False
        for key in keys:
            time, settlement = self.wall_clock(stamps[key // 3]), ("", "am", "pm")[key % 3]
            if time == time.normalize() and (settlement or self.asof != self.asof.normalize()):
                time, guessed = time + _SETTLEMENTS[settlement or "pm"], guessed or not settlement
            times.append(time)
        if guessed:
            warn(
                "Expirations without a time are taken to settle at 16:00. Give their times, or a "
                "`settlement` column of AM or PM."
            )
        distinct = sorted(set(times))
        return np.array([distinct.index(time) for time in times])[codes], distinct

    def wall_clock(self, time: Any) -> pd.Timestamp:
        """A time as the exchange's clock shows it."""
        stamp = _timestamp("expiration", time)
        return stamp if stamp.tz is None else stamp.tz_convert(self._zone).tz_localize(None)

    def _name(self, i: int, kind: int, strike: float) -> str:
        return f"The {strike:g} {('call', 'put')[kind]} of {show_date(self.expirations[i])}"

    def quotes(self, i: int) -> list[Quotes]:
        """An expiry's calls and puts, without those that have no quote at all."""
        sides = []
        for kind in (0, 1):
            side = self._quotes.where(slice(*self._cuts[2 * i + kind : 2 * i + kind + 2]))
            side = side._replace(
                asks=np.where(np.isnan(side.asks) & (side.bids == 0), 0, side.asks)
            )
            if not (
                good := (side.bids >= 0) & (side.bids <= side.asks) & np.isfinite(side.asks)
            ).all():
                strike, bid, ask = side.where(good.argmin())
                fault = "crossed" if bid > ask >= 0 else "negative or incomplete"
                raise UnusableQuotes(
                    f"{self._name(i, kind, float(strike))} has a {fault} quote: bid {bid:g}, ask "
                    f"{ask:g}. Correct or drop it."
                )
            sides.append(side)
        return sides

    def rate(self, i: int) -> float:
        """An expiry's continuously compounded rate."""
        rate, expiration = self._rate, self.expirations[i]
        if isinstance(rate, pd.Series) and rate.index.dtype.kind in "iu":
            rate = rate.tolist()
        if isinstance(rate, Mapping | pd.Series):
            rates = {self.wall_clock(time): value for time, value in rate.items()}
            rate = rates.get(expiration, rates.get(expiration.normalize()))
            if rate is None:
                raise ValueError(f"`rate` has no value for {show_date(expiration)}. Add one.")
        elif np.ndim(rate) == 1:
            if len(rate) != len(self.expirations):
                raise ValueError(
                    f"`rate` must be one number, or one for each of the {len(self.expirations)} "
                    f"expirations in time order; got {len(rate)}."
                )
            rate = rate[i]
        if abs(check_number("rate", rate)) >= 1:
            raise ValueError(f"`rate` is a fraction, such as 0.05 for 5%; got {rate}.")
        return float(rate)
