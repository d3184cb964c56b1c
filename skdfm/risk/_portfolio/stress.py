"""What a portfolio would gain or lose in a shock, or over past dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.returns import PORTFOLIO, show_columns
from skdfm._time.dates import read_timestamp, show_date
from skdfm.factor_model._shocks import within_bounds
from skdfm.risk._portfolio.calendar import absent_rows, share_dates
from skdfm.risk._portfolio.dependence import Dependence
from skdfm.risk._portfolio.inputs import are_cash, require_assets
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory


@dataclass(frozen=True)
class Exposures:
    """All the assets that have prices, and how much of each is held."""

    assets: AssetHistory
    #: None where there is no portfolio, and each asset stands alone.
    all_weights: Array | None
    #: The date of the close before the first row, where that is known.
    start: pd.Timestamp | None

    @property
    def held(self) -> Array:
        """The positions of the holdings among the assets."""
        if self.all_weights is None:
            return np.arange(len(self.assets.table.columns))
        return np.flatnonzero(self.all_weights)

    @property
    def weights(self) -> Array:
        """Those of the holdings. An asset that stands alone is long."""
        if self.all_weights is None:
            return np.ones(len(self.held))
        return self.all_weights[self.held]

    def stress(self, shocks: Mapping[Any, float]) -> pd.Series:
        """The simple returns after some assets' shocks."""
        columns = self.assets.table.columns
        if not isinstance(shocks, Mapping | pd.Series) or len(shocks) == 0:
            raise SettingError(
                f"`shocks` must give some assets their returns, as in {{{columns[0]!r}: -0.05}}; "
                f"got {shocks!r}."
            )
        require_assets(list(shocks.keys()), columns, "shocks")
        moves = np.full(len(columns), np.nan)
        for name, shock in shocks.items():
            # A price cannot fall to 0 in log returns, and -5 is more likely meant as -5%.
            simple_return = check_number(f"shocks[{name!r}]", shock, above=-1)
            moves[columns.index(name)] = np.log1p(simple_return)
        return self._label(self._follow(moves, is_shock=True))

    def replay(self, start: Any, end: Any) -> pd.Series:
        """The simple returns from the close of one date to that of another."""
        rows = self._rows_between(start, end)
        holdings = self.assets.take(self.held)
        returns = holdings.real_table().values[rows]
        is_across_a_hole = np.isnan(holdings.screened.outcomes().values[rows]) & ~np.isnan(returns)
        is_absent = absent_rows(holdings)[rows] | is_across_a_hole
        is_unknown = is_absent.any(axis=0) & ~are_cash(holdings.table)
        moves = np.full(len(self.assets.table.columns), np.nan)
        moves[self.held] = np.where(is_unknown, np.nan, np.nansum(returns, axis=0))
        if not is_unknown.any():
            return self._label(moves)
        names = show_columns(holdings.table.columns, is_unknown)
        if not np.nan_to_num(moves).any():
            raise ValueError(f"{names} has no prices from {start} to {end}. Choose other dates.")
        warn(
            f"{names}: prices are missing from {start} to {end}, so the move is the one that the "
            "other holdings' make likely."
        )
        return self._label(self._follow(moves, is_shock=False))

    def _rows_between(self, start: Any, end: Any) -> slice:
        table = self.assets.table
        if table.dates is None:
            raise ValueError("The rows have no dates to replay. Pass dated prices or returns.")
        days = table.dates.to_index().normalize()
        first = read_timestamp("start", start, days.tz)
        last = read_timestamp("end", end, days.tz)
        earliest = days[0] if self.start is None else min(self.start, days[0])
        if first < earliest or last > days[-1]:
            raise ValueError(
                f"The prices run from {show_date(earliest)} to {show_date(days[-1])}, and so "
                f"cannot replay {show_date(first)} to {show_date(last)}. Choose dates in those."
            )
        rows = slice(days.searchsorted(first, "right"), days.searchsorted(last, "right"))
        if rows.start >= rows.stop:
            raise ValueError(
                f"No close follows that of {show_date(first)} by {show_date(last)}. A replay runs "
                "from one close to a later one, so for a single day, start on the day before."
            )
        return rows

    def _follow(self, moves: Array, *, is_shock: bool) -> Array:
        """Some log returns of the assets, with those that they make likely for the holdings."""
        series = np.union1d(self.held, np.flatnonzero(~np.isnan(moves)))
        is_cash = are_cash(self.assets.table)[series]
        moves = moves.copy()
        moves[series[is_cash]] = np.nan_to_num(moves[series[is_cash]])
        series = series[~is_cash]
        given = moves[series]
        dependence = Dependence.fit(share_dates(self.assets.take(series)).table, 1)
        moves[series] = dependence.follow(given)

        if is_shock:
            variances = dependence.variances[0] + np.finfo(float).tiny
            largest_shock = np.nanmax(np.abs(given) / np.sqrt(variances), initial=0)
            moves[series] = within_bounds(moves[series], variances, largest_shock)
        return moves

    def _label(self, moves: Array) -> pd.Series:
        returns = np.expm1(moves[self.held])
        names = [self.assets.table.columns[position] for position in self.held]
        if self.all_weights is not None:
            returns = np.append(returns, self.weights @ returns)
            names.append(PORTFOLIO)
        index = pd.Index(names, name="series", tupleize_cols=False)
        return pd.Series(returns, index, name="return")
