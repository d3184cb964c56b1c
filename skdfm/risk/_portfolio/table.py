"""The scenarios' figures, as the rows of `PortfolioRisk.table`: n holdings and h horizons."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.returns import PORTFOLIO
from skdfm.risk._portfolio.outlook import PortfolioOutlook
from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.scenarios.kernel import annual_volatility, tail_components, tail_means
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._typing import Array

_MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]
_PARTS = ["contribution", "component_value_at_risk", "component_shortfall"]


def holdings_table(
    own: OwnForecasts,
    sides: Array,
    origins: list[Any],
    futures: list[pd.Index],
    horizons: Sequence[int],
    level: float,
) -> pd.DataFrame:
    """Each holding alone, after its own last close. The parts of a portfolio are left blank."""
    marginals = own.marginals(own.history.last_row)
    table = _keys(own.history.table.columns, origins, futures, horizons, level)
    table[_MEASURES + _PARTS] = np.nan
    for horizon in horizons:
        variances = own.coming.total[:horizon].sum(axis=0)
        alone = Scenarios.scale(marginals, variances, horizon * own.interest[-1])
        volatility = annual_volatility(variances / horizon, own.history.periods_per_year)
        value_at_risk, shortfall = tail_means(sides * alone.returns, level)
        measures = np.column_stack([volatility, value_at_risk, shortfall])
        table.loc[table["horizon"] == horizon, _MEASURES] = measures
    return table


def with_portfolio(
    holdings: pd.DataFrame, weights: Array, outlook: PortfolioOutlook
) -> pd.DataFrame:
    """A `holdings_table` with each holding's weight and parts, and then the portfolio's rows."""
    scenarios = outlook.scenarios
    level = float(holdings["level"].iloc[0])
    portfolio = _keys([PORTFOLIO], [outlook.origin], [outlook.future], list(scenarios), level)
    table = pd.concat([holdings, portfolio], ignore_index=True)
    table["weight"] = np.append(weights, math.fsum(weights)).repeat(len(scenarios))
    for horizon, found in scenarios.items():
        variance, shares = _variance_shares(found.moves * weights)
        components = tail_components(found.returns * weights, level)
        totals = components.sum(axis=1)
        rows = table.index[table["horizon"] == horizon]
        table.loc[rows[:-1], _PARTS] = np.vstack([shares, components]).T
        table.loc[rows[-1], _PARTS] = [1.0, *totals]
        volatility = annual_volatility(variance / horizon, outlook.model.rows.periods_per_year)
        table.loc[rows[-1], _MEASURES] = [volatility, *totals]
    return table


def _keys(
    names: Sequence[Hashable],
    origins: list[Any],
    futures: list[pd.Index],
    horizons: Sequence[int],
    level: float,
) -> pd.DataFrame:
    first, *others = [dates[np.array(horizons) - 1] for dates in futures]
    columns = {
        "series": pd.Index(names, tupleize_cols=False).repeat(len(horizons)),
        "origin": pd.Index(origins).repeat(len(horizons)),
        "horizon": np.tile(horizons, len(names)),
        "date": first.append(others),
        "level": level,
        "weight": np.nan,
    }
    return pd.DataFrame(columns)


def _variance_shares(moves: Array) -> tuple[float, Array]:
    """The variance of the sum of some positions' moves, (S, n), and Euler's shares of it."""
    total = moves.sum(axis=1)
    variance = float(np.mean(total**2))
    if variance == 0:
        return variance, np.full(moves.shape[1], np.nan)
    return variance, total @ moves / len(total) / variance
