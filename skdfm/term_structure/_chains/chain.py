"""An option chain, checked and sorted by expiry."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._data.table import as_table
from skdfm._time.dates import show_date
from skdfm.term_structure._chains.expiries import AFTERNOON, MORNING, UNSTATED, read_expiries
from skdfm.term_structure._chains.quotes import Quotes
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array

COLUMNS = ("expiration", "strike", "option_type", "bid", "ask")
#: As Cboe counts them.
MINUTES_A_DAY = 1440
_CALL = 0
_PUT = 1
_KINDS = {
    **dict.fromkeys(("call", "c", "calls", "ce"), _CALL),
    **dict.fromkeys(("put", "p", "puts", "pe"), _PUT),
}
_SETTLEMENTS = {"": UNSTATED, "am": MORNING, "pm": AFTERNOON}


def _read_words(column: pd.Series, meanings: Mapping[str, int], rule: str) -> Array:
    """What each cell of a column means. A blank one is the empty word."""
    codes, words = pd.factorize(column, use_na_sentinel=False)
    found = []
    for word in words:
        spelling = "" if pd.isna(word) else str(word).strip().lower()
        if spelling not in meanings:
            raise ValueError(f"`{column.name}` must be {rule}; got {word!r}.")
        found.append(meanings[spelling])
    return np.array(found)[codes]


def _require_columns(chain: pd.DataFrame) -> None:
    rule = f"`chain` must be a DataFrame of {', '.join(COLUMNS)}"
    missing = [name for name in COLUMNS if name not in getattr(chain, "columns", ())]
    if missing:
        raise ValueError(f"{rule}; it lacks {', '.join(missing)}.")
    if len(chain) == 0:
        raise ValueError(f"{rule}; it is empty.")


def read_kinds(chain: pd.DataFrame) -> Array:
    """Whether each quote is of a call or a put. An index needs both."""
    kinds = _read_words(chain["option_type"], _KINDS, "'call' or 'put'")
    for kind, name in ((_CALL, "calls"), (_PUT, "puts")):
        if kind not in kinds:
            raise ValueError(f"The chain has no {name}, and an index needs both kinds. Add them.")
    return kinds


def _read_numbers(chain: pd.DataFrame) -> tuple[Array, Array, Array]:
    """The strikes, bids and asks. Only a null quote keeps a blank bid."""
    numbers = chain[["strike", "bid", "ask"]].reset_index(drop=True)
    strikes, bids, asks = as_table(numbers, "chain").values.T
    is_good = np.isfinite(strikes) & (strikes > 0)
    if not is_good.all():
        row = is_good.argmin()
        raise ValueError(
            f"Strikes must be positive, but row {chain.index[row]} has {strikes[row]:g}. Drop it."
        )
    bids = np.where(np.isnan(bids) & ~np.isnan(asks), 0.0, bids)
    return strikes, bids, asks


class Chain:
    """Quotes by expiry. Times are on the exchange's clock, as in Cboe's count of minutes."""

    def __init__(self, chain: pd.DataFrame, asof: Any, rate: Any, tz: Any) -> None:
        if is_other_frame(chain):
            chain = columns_to_pandas(chain)
        _require_columns(chain)
        kinds = read_kinds(chain)
        settlements = np.full(len(chain), UNSTATED)
        if "settlement" in chain:
            settlements = _read_words(chain["settlement"], _SETTLEMENTS, "'AM' or 'PM'")
        self.expiries = read_expiries(chain["expiration"], settlements, asof, tz)
        self.asof = self.expiries.asof
        self.expirations = self.expiries.times
        self.minutes = np.array(
            [(time - self.asof) / pd.Timedelta(minutes=1) for time in self.expirations]
        )
        self._rate = rate

        strikes, bids, asks = _read_numbers(chain)
        # An expiry's calls make one group, and its puts the next.
        groups = 2 * self.expiries.codes + kinds
        # Of a repeated quote, the highest bid comes first and stands for all.
        order = np.lexsort((-bids, strikes, groups))
        repeats_previous = (np.diff(groups[order]) == 0) & (np.diff(strikes[order]) == 0)
        is_first = ~np.append(False, repeats_previous)
        is_repeated = np.append(repeats_previous, False)[is_first]
        rows = order[is_first]
        self._quotes = Quotes(strikes[rows], bids[rows], asks[rows], is_repeated)
        self._group_starts = groups[rows].searchsorted(np.arange(2 * len(self.expirations) + 1))

    def quotes(self, expiry: int) -> tuple[Quotes, Quotes]:
        """An expiry's calls and puts."""
        first_call, first_put, stop = self._group_starts[2 * expiry : 2 * expiry + 3]
        calls = self._quotes.where(slice(first_call, first_put))
        return calls, self._quotes.where(slice(first_put, stop))

    def rate(self, expiry: int) -> float:
        """An expiry's continuously compounded rate."""
        rate = self._rate
        if callable(rate):  # a zero curve, by days
            rate = rate(self.minutes[expiry] / MINUTES_A_DAY)
        if isinstance(rate, pd.Series) and rate.index.dtype.kind in "iu":
            rate = rate.tolist()
        if isinstance(rate, Mapping | pd.Series):
            rate = self._rate_by_time(rate, expiry)
        elif np.ndim(rate) == 1:
            if len(rate) != len(self.expirations):
                raise ValueError(
                    f"`rate` must be one number, or one for each of the {len(self.expirations)} "
                    f"expirations in time order; got {len(rate)}."
                )
            rate = rate[expiry]
        if abs(check_number("rate", rate)) >= 1:
            raise ValueError(f"`rate` is a fraction, such as 0.05 for 5%; got {rate}.")
        return float(rate)

    def _rate_by_time(self, rates: Any, expiry: int) -> Any:
        by_time = {self.expiries.read(time): value for time, value in rates.items()}
        for name in self.expiries.names(expiry):
            if name in by_time:
                return by_time[name]
        raise ValueError(f"`rate` has no value for {show_date(self.expirations[expiry])}. Add one.")
