"""What a portfolio would gain or lose in a shock, or over past dates."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import longest_gap, ticks_of_rows
from skdfm._data.markets.leads import strongest_lead
from skdfm._data.returns import show_columns
from skdfm._time.dates import read_timestamp, show_date
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.factor_model._shocks import expected_returns
from skdfm.risk._portfolio.inputs import are_cash, require_assets
from skdfm.risk._portfolio.model import Exposures, PortfolioModel
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.rows import count_own_steps
from skdfm.risk._portfolio.universe import Universe, places_among
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn
from skdfm.volatility._history import AssetHistory

_DAYS_IN_A_WEEK = 7
#: A week's scenarios tell about as much as this many independent ones would.
_INDEPENDENT_SCENARIOS = 300


def stress(exposures: Exposures, shocks: Mapping[Any, float]) -> pd.Series:
    """The simple returns after some assets' shocks."""
    columns = exposures.model.universe.assets.table.columns
    if not isinstance(shocks, Mapping | pd.Series) or len(shocks) == 0:
        raise SettingError(
            f"`shocks` must give some assets their returns, as in {{{columns[0]!r}: -0.05}}; "
            f"got {shocks!r}."
        )
    require_assets(list(shocks.keys()), columns, "shocks")
    moves = dict.fromkeys(exposures.names, np.nan)
    for name, shock in shocks.items():
        # A price cannot fall below 0, and -5 is more likely meant as -5%.
        moves[name] = check_number(f"shocks[{name!r}]", shock, above=-1)
    covariance, n_rows = _covariance(exposures.model, list(moves))
    followed = _follow(np.array(list(moves.values())), covariance)
    returns = _label(exposures, np.maximum(followed[: len(exposures.names)], -1))
    returns.attrs["horizon"] = n_rows
    return returns


def replay(exposures: Exposures, start: Any, end: Any) -> pd.Series:
    """The simple returns from the close of one date to that of another."""
    universe = exposures.model.universe
    rows = _rows_between(universe, start, end)
    holdings = universe.take(exposures.names)
    returns = holdings.real_table().values[rows]
    is_across_a_hole = np.isnan(holdings.screened.outcomes().values[rows]) & ~np.isnan(returns)
    is_absent = _absent_rows(holdings)[rows] | is_across_a_hole
    is_unknown = is_absent.any(axis=0) & ~are_cash(holdings.table)
    moves = np.where(is_unknown, np.nan, np.nansum(returns, axis=0))
    if not is_unknown.any():
        return _label(exposures, np.expm1(moves))
    names = show_columns(holdings.table.columns, is_unknown)
    if not np.nan_to_num(moves).any():
        raise ValueError(f"{names} has no prices from {start} to {end}. Choose other dates.")
    warn(
        f"{names}: prices are missing from {start} to {end}, so the move is the one that the "
        "other holdings' make likely."
    )
    covariance, _ = _covariance(exposures.model, exposures.names)
    # A regression on hundreds of holdings must be shrunk.
    given = np.flatnonzero(~is_unknown)
    covariance[given, given] *= 1 + (len(given) - 1) / _INDEPENDENT_SCENARIOS
    with gather_warnings():  # real moves need no warning that they are unlikely
        return _label(exposures, np.expm1(_follow(moves, covariance)))


def _rows_between(universe: Universe, start: Any, end: Any) -> slice:
    table = universe.assets.table
    if table.dates is None:
        raise ValueError("The rows have no dates to replay. Pass dated prices or returns.")
    days = table.dates.to_index().normalize()
    first = read_timestamp("start", start, days.tz)
    last = read_timestamp("end", end, days.tz)
    earliest = days[0] if universe.start is None else min(universe.start, days[0])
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


def _follow(moves: Array, covariance: Array) -> Array:
    """Some moves, in which each NaN becomes the move that the others make likely."""
    is_given = ~np.isnan(moves)
    expected = expected_returns(covariance, np.eye(len(moves))[is_given], moves[is_given])
    return np.where(is_given, moves, expected)


def _covariance(model: PortfolioModel, names: list[Hashable]) -> tuple[Array, int]:
    """That of some assets over a row, or over a week where one leads another; and those rows."""
    joint, fit = _fit_of(model, names)
    columns = places_among(joint.own.history.table.columns, names)
    n_rows = 1
    n_days = 1
    if strongest_lead(joint.ordinary[-ROWS_READ:, columns]) is not None:
        n_rows = joint.rows.week
        n_days = _DAYS_IN_A_WEEK
    moves = joint.scenarios(fit, n_rows, n_days).moves[:, columns]
    return moves.T @ moves / len(moves), n_rows


def _fit_of(model: PortfolioModel, names: list[Hashable]) -> tuple[JointModel, JointFit]:
    """The portfolio's own, if it has those assets and no events.

    A new fit foretells who follows a shock better than the regression of an added asset does.
    """
    is_fitted = set(names) <= set(model.own.history.table.columns)
    if model.outlook is not None and is_fitted and not model.own.history.jumps:
        return model.outlook.model, model.outlook.fit
    with gather_warnings():  # the holdings have had the same
        joint = JointModel.of(OwnForecasts.fit(model.universe.take(names), count_own_steps(1)))
    return joint, joint.fit_last_row(joint.rows.week)


def _label(exposures: Exposures, of_assets: Array) -> pd.Series:
    sums = [weights @ of_assets for weights in exposures.sums.values()]
    returns = np.append(of_assets[: len(exposures.holdings)], sums)
    index = pd.Index([*exposures.holdings, *exposures.sums], name="series", tupleize_cols=False)
    return pd.Series(returns, index, name="return")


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
