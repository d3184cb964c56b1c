"""The rows of a portfolio: those on which any holding trades."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import ticks_of_rows
from skdfm._data.pretraining import SPACINGS
from skdfm._data.table import Table
from skdfm._time.calendars import SATURDAY
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS
from skdfm.utils._typing import Array

#: A coin has under this many returns for each of a portfolio's rows, and some more over a holiday.
_STEPS_A_ROW = 2
_SPARE_STEPS = 10


def count_own_steps(n_rows: int) -> int:
    """How many steps of each holding are enough for some of its portfolio's rows."""
    return _STEPS_A_ROW * n_rows + _SPARE_STEPS


@dataclass(frozen=True)
class PortfolioRows:
    """Beside a market that rests at weekends, a coin's weekend counts on Monday."""

    #: Among the holdings' rows.
    positions: Array
    #: The last of those with any return, which may be a coin's Sunday.
    origin: int
    #: The local day of each of the holdings' rows.
    days: Array
    #: Which holdings trade on weekends that the others lack, (n,).
    is_coin: Array
    periods_per_year: float

    @classmethod
    def find(cls, returns: Table, periods_per_year: Array) -> Self:
        """From returns that are NaN where a holding does not trade, and each one's spacing."""
        is_known = ~np.isnan(returns.values)
        sparsest = float(periods_per_year[is_known.any(axis=0)].min())
        is_coin = _are_coins(periods_per_year, sparsest)
        is_row = is_known.any(axis=1)
        origin = int(np.flatnonzero(is_row)[-1])
        if returns.dates is not None:
            is_row &= (returns.dates.weekdays() < SATURDAY) | is_known[:, ~is_coin].any(axis=1)
        days = ticks_of_rows(returns) // DAY
        return cls(np.flatnonzero(is_row), origin, days, is_coin, sparsest)

    @property
    def week(self) -> int:
        """The rows in a week. Their sums hold what one market passes on to another."""
        return max(round(self.periods_per_year / SPACINGS["weekly"]), 1)

    def gather(self, returns: Array) -> Array:
        """The holdings' log returns, (T, n), on these rows. NaN where one has not traded."""
        starts = np.append(0, self.positions[:-1] + 1)
        returns = returns[: self.positions[-1] + 1]
        sums = np.add.reduceat(np.nan_to_num(returns), starts)
        return np.where(np.logical_or.reduceat(~np.isnan(returns), starts), sums, np.nan)

    def own_steps(self, n_rows: int, n_days: Array | int) -> Array:
        """How many returns each holding has in some rows that span so many days, (..., n)."""
        return np.where(self.is_coin, np.asarray(n_days)[..., None], n_rows)

    def steps_of(self, periods_per_year: Array, n_rows: int, n_days: int) -> Array:
        """The same for other assets, by their spacing. Beside coins alone, a stock has fewer."""
        is_coin = _are_coins(periods_per_year, self.periods_per_year)
        shares = np.minimum(periods_per_year / self.periods_per_year, 1)
        return np.where(is_coin, n_days, np.ceil(shares * n_rows).astype(int))

    def coming(self, origin: pd.Timestamp | int, futures: dict[int, pd.Index]) -> pd.Index:
        """The rows after the origin's date, from the coming dates of some holdings, by column."""
        dates = []
        for column, future in futures.items():
            if self.is_coin[column]:
                future = future[pd.DatetimeIndex(future).day_of_week < SATURDAY]
            dates.append(future)
        return any_date_after(origin, dates)


def any_date_after(origin: pd.Timestamp | int, futures: list[pd.Index]) -> pd.Index:
    """The dates after an origin on which any of some series trades."""
    first, *others = futures
    dates = first.append(others).unique().sort_values()
    return dates[dates > origin]


def _are_coins(periods_per_year: Array, of_rows: float) -> Array:
    """Which series trade on weekends that rows of some spacing lack."""
    return (periods_per_year == CALENDAR_DAYS) & (of_rows < CALENDAR_DAYS)
