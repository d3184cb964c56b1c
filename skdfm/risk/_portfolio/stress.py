"""What a portfolio would gain or lose in a shock, or over past dates."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import longest_gap, ticks_of_rows
from skdfm._data.markets.leads import strongest_lead
from skdfm._data.returns import PORTFOLIO, show_columns
from skdfm._time.dates import read_timestamp, show_date
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.factor_model._shocks import expected_returns
from skdfm.risk._portfolio.inputs import are_cash, require_assets
from skdfm.risk._portfolio.outlook import PortfolioOutlook
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.rows import count_own_steps
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn
from skdfm.volatility._history import AssetHistory

_DAYS_IN_A_WEEK = 7
#: A week's scenarios tell about as much as this many independent ones would.
_INDEPENDENT_SCENARIOS = 300


@dataclass(frozen=True)
class Exposures:
    """All the assets that have prices, and how much of each is held."""

    assets: AssetHistory
    #: None where there is no portfolio, and each asset stands alone.
    all_weights: Array | None
    #: The date of the close before the first row, where that is known.
    start: pd.Timestamp | None
    #: That of the portfolio, if there is one.
    outlook: PortfolioOutlook | None = None

    @property
    def held(self) -> Array:
        """The positions of the holdings among the assets."""
        if self.all_weights is None:
            return np.arange(len(self.assets.table.columns))
        return np.flatnonzero(self.all_weights)

    @property
    def names(self) -> list[Hashable]:
        """Those of the holdings."""
        return [self.assets.table.columns[position] for position in self.held]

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
            # A price cannot fall below 0, and -5 is more likely meant as -5%.
            moves[columns.index(name)] = check_number(f"shocks[{name!r}]", shock, above=-1)
        return self._label(np.maximum(self._follow(moves, is_exact=True), -1))

    def replay(self, start: Any, end: Any) -> pd.Series:
        """The simple returns from the close of one date to that of another."""
        rows = self._rows_between(start, end)
        holdings = self.assets.take(self.held)
        returns = holdings.real_table().values[rows]
        is_across_a_hole = np.isnan(holdings.screened.outcomes().values[rows]) & ~np.isnan(returns)
        is_absent = _absent_rows(holdings)[rows] | is_across_a_hole
        is_unknown = is_absent.any(axis=0) & ~are_cash(holdings.table)
        moves = np.full(len(self.assets.table.columns), np.nan)
        moves[self.held] = np.where(is_unknown, np.nan, np.nansum(returns, axis=0))
        if not is_unknown.any():
            return self._label(np.expm1(moves))
        names = show_columns(holdings.table.columns, is_unknown)
        if not np.nan_to_num(moves).any():
            raise ValueError(f"{names} has no prices from {start} to {end}. Choose other dates.")
        warn(
            f"{names}: prices are missing from {start} to {end}, so the move is the one that the "
            "other holdings' make likely."
        )
        with gather_warnings():  # real moves need no warning that they are unlikely
            return self._label(np.expm1(self._follow(moves, is_exact=False)))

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

    def _follow(self, moves: Array, *, is_exact: bool) -> Array:
        """Some moves of the assets, with those that they make likely for the other holdings.

        Unless it `is_exact`, the regression is shrunk, as one on hundreds of holdings must be.
        """
        series = np.union1d(self.held, np.flatnonzero(~np.isnan(moves)))
        given = np.flatnonzero(~np.isnan(moves[series]))
        covariance = _covariance(*self._model_of(series))
        if not is_exact:
            covariance[given, given] *= 1 + (len(given) - 1) / _INDEPENDENT_SCENARIOS
        picks = np.eye(len(series))[given]
        expected = moves.copy()
        expected[series] = expected_returns(covariance, picks, moves[series[given]])
        return np.where(np.isnan(moves), expected, moves)

    def _model_of(self, series: Array) -> tuple[JointModel, JointFit]:
        """That of some assets, without their events. The portfolio's own may be it."""
        outlook = self.outlook
        if outlook and len(series) == len(self.held) and not outlook.model.own.history.jumps:
            return outlook.model, outlook.fit
        with gather_warnings():  # the holdings have had the same
            model = JointModel.of(OwnForecasts.fit(self.assets.take(series), count_own_steps(1)))
        return model, model.fit_last_row(model.week)

    def _label(self, of_assets: Array) -> pd.Series:
        returns = of_assets[self.held]
        names = self.names
        if self.all_weights is not None:
            returns = np.append(returns, self.weights @ returns)
            names.append(PORTFOLIO)
        index = pd.Index(names, name="series", tupleize_cols=False)
        return pd.Series(returns, index, name="return")


def _covariance(model: JointModel, fit: JointFit) -> Array:
    """That of the next row's scenarios; or of a week's, where one market follows another."""
    if strongest_lead(model.ordinary[-ROWS_READ:]) is None:
        moves = model.scenarios(fit, 1, 1).moves
    else:
        moves = model.scenarios(fit, model.week, _DAYS_IN_A_WEEK).moves
    return moves.T @ moves / len(moves)


def _absent_rows(history: AssetHistory) -> Array:
    """Where a series' move is not known, (n_rows, n_series). On a holiday it is only put off.

    That is before its first return, in a long hole or a filled stretch, and once it has stopped.
    """
    table = history.real_table()
    ticks = ticks_of_rows(table)
    is_absent = np.ones(table.values.shape, dtype=bool)
    for column, returns in enumerate(table.values.T):
        rows = np.flatnonzero(~np.isnan(returns))
        if len(rows) == 0:
            continue
        is_absent[rows[0] :, column] = False
        gaps = np.diff(ticks[rows], append=ticks[-1])
        stops = np.append(rows[1:], len(ticks))
        for position in np.flatnonzero(gaps > longest_gap(ticks[rows])):
            is_absent[rows[position] + 1 : stops[position], column] = True
    for finding in history.findings:
        cells = (finding.rows, finding.column)
        is_absent[cells] |= np.isnan(table.values[cells])
    return is_absent
