"""The rows of `PortfolioRisk.table`: n holdings, h horizons and S scenarios."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.returns import BENCHMARK, PORTFOLIO
from skdfm.risk._portfolio.alone import by_series
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.scenarios.kernel import annual_volatility, tail_components
from skdfm.utils._typing import Array

_MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]
PARTS = ["contribution", "component_value_at_risk", "component_shortfall"]


class Breakdown(NamedTuple):
    """One of the table's last series over one horizon, split between g groups or factors."""

    weights: Array  # (g,)
    scenarios: Scenarios


def risk_table(exposures: Exposures) -> pd.DataFrame:
    """Each holding alone, and then any portfolio, benchmark and active series."""
    model = exposures.model
    horizons = model.horizons
    names = [*exposures.holdings, *exposures.sums]
    weights = np.array(list(exposures.holdings.values()))
    alone = model.alone.take(exposures.columns[: len(weights)], len(horizons))
    origins = alone.origins
    dates = alone.dates
    is_short = (weights < 0).repeat(len(horizons))[:, None]
    measures = np.where(is_short, alone.short, alone.long)
    parts = np.full(measures.shape, np.nan)
    all_weights = np.full(len(names), np.nan)
    values = np.full(len(names), np.nan)

    if exposures.portfolio is not None:
        outlook = exposures.outlook
        n_sums = len(exposures.sums)
        origins = origins.append(pd.Index([outlook.origin]).repeat(n_sums * len(horizons)))
        dates = dates.append(outlook.future[np.tile(horizons, n_sums) - 1])
        measures = np.vstack([measures, _measures_of_sums(exposures)])
        parts = by_series([_parts_of_series(exposures, horizon) for horizon in horizons])
        all_weights = np.append(weights, [math.fsum(each) for each in exposures.sums.values()])
        values = exposures.portfolio.value * np.append(weights, np.ones(n_sums))

    columns: dict[str, Any] = {
        "series": pd.Index(names, tupleize_cols=False).repeat(len(horizons)),
        "origin": origins,
        "horizon": np.tile(horizons, len(names)),
        "date": dates,
        "level": model.level,
        "weight": all_weights.repeat(len(horizons)),
        **dict(zip(_MEASURES, measures.T, strict=True)),
        **dict(zip(PARTS, parts.T, strict=True)),
        "value": values.repeat(len(horizons)),
        "currency": model.universe.currency or None,
    }
    if exposures.benchmark is not None:
        columns |= _against_the_benchmark(exposures, columns["value_at_risk"])
    return pd.DataFrame(columns)


def parts_of(positions: Scenarios, level: float) -> Array:
    """The `PARTS` that each of some positions has in their sum, (n, 3)."""
    total = positions.moves.sum(axis=1)
    shares = _over(total @ positions.moves, total @ total)
    return np.column_stack([shares, *tail_components(positions.returns, level)])


def _over(values: Array, divisors: Array) -> Array:
    """NaN where there is nothing to divide by."""
    return values / np.where(divisors > 0, divisors, np.nan)


def _measures_of_sums(exposures: Exposures) -> Array:
    model = exposures.model
    periods_per_year = exposures.outlook.model.rows.periods_per_year
    weights = np.column_stack(list(exposures.sums.values()))
    by_horizon = []
    for horizon in model.horizons:
        sums = exposures.scenarios(horizon).of_portfolios(weights)
        volatility = annual_volatility(np.mean(sums.moves**2, axis=0) / horizon, periods_per_year)
        # As their components add up, so that positions that cancel out have exactly none.
        losses = [tail_components(gains[:, None], model.level) for gains in sums.returns.T]
        by_horizon.append(np.column_stack([volatility, *np.hstack(losses)]))
    return by_series(by_horizon)


def _parts_of_series(exposures: Exposures, horizon: int) -> Array:
    """The holdings' parts, and then their sums. The series after those are no part of it."""
    found = exposures.scenarios(horizon)
    weights = exposures.sums[PORTFOLIO]
    positions = Scenarios(found.returns * weights, found.moves * weights)
    parts = parts_of(positions, exposures.model.level)[: len(exposures.holdings)]
    whole = [1.0, *parts[:, 1:].sum(axis=0)]
    blank = np.full((len(exposures.sums) - 1, len(PARTS)), np.nan)
    return np.vstack([parts, whole, blank])


def _against_the_benchmark(exposures: Exposures, value_at_risk: Array) -> dict[str, Array]:
    """Each series' beta to it, and each one's value at risk over its."""
    horizons = exposures.model.horizons
    weights = np.column_stack(list(exposures.sums.values()))
    betas = []
    for horizon in horizons:
        moves = exposures.scenarios(horizon).moves
        benchmark = moves @ exposures.sums[BENCHMARK]
        of_assets = _over(benchmark @ moves, benchmark @ benchmark)
        betas.append(np.append(of_assets[: len(exposures.holdings)], of_assets @ weights))
    losses = value_at_risk.reshape(-1, len(horizons))
    of_sums = dict(zip(exposures.sums, losses[len(exposures.holdings) :], strict=True))
    return {
        "beta": by_series(betas),
        "relative_value_at_risk": _over(losses, of_sums[BENCHMARK]).ravel(),
    }
