"""The rows of `PortfolioRisk.by`: g groups and h horizons."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.returns import ACTIVE, BENCHMARK, PORTFOLIO
from skdfm.risk._portfolio.alone import by_series
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.sums.factors import OWN, NamedFactors
from skdfm.risk._portfolio.sums.groups import read_groups
from skdfm.risk._portfolio.sums.table import PARTS, Breakdown, parts_of
from skdfm.utils._typing import Array

_ACTIVE_PARTS = ["active_contribution", "active_value_at_risk", "active_shortfall"]


def factors_table(exposures: Exposures) -> pd.DataFrame:
    """Each factor's part of the risk, and that of the rest."""
    factors = NamedFactors.of(exposures)
    splits = {}
    for series, weights in exposures.sums.items():
        splits[series] = [factors.split(weights, horizon) for horizon in exposures.model.horizons]
    return _as_table(exposures, [*factors.names, OWN], splits)


def groups_table(exposures: Exposures, groups: Any) -> pd.DataFrame:
    """Each group's part of the risk."""
    scenarios = list(map(exposures.scenarios, exposures.model.horizons))
    names, portfolio, benchmark = read_groups(exposures, groups)
    of_series = {PORTFOLIO: portfolio, BENCHMARK: benchmark, ACTIVE: portfolio - benchmark}
    splits = {}
    for series in exposures.sums:
        weights = of_series[series]
        with_prices = weights[:-1]
        splits[series] = [
            Breakdown(weights.sum(axis=0), each.of_portfolios(with_prices)) for each in scenarios
        ]
    return _as_table(exposures, names, splits)


def _as_table(
    exposures: Exposures, names: list[Hashable], splits: dict[str, list[Breakdown]]
) -> pd.DataFrame:
    """`splits` has each of the table's last series, at each horizon."""
    model = exposures.model

    def weights_of(series: str) -> Array:
        return by_series([split.weights for split in splits[series]])

    def parts_in(series: str) -> Array:
        return by_series([parts_of(split.scenarios, model.level) for split in splits[series]])

    weights = weights_of(PORTFOLIO)
    columns: dict[str, Any] = {
        "group": pd.Index(names, tupleize_cols=False).repeat(len(model.horizons)),
        "horizon": np.tile(model.horizons, len(names)),
        "weight": weights,
        **dict(zip(PARTS, parts_in(PORTFOLIO).T, strict=True)),
        "value": weights * exposures.require_portfolio().value,
        "currency": model.universe.currency or None,
    }
    if exposures.benchmark is not None:
        columns["benchmark_weight"] = weights_of(BENCHMARK)
        columns |= dict(zip(_ACTIVE_PARTS, parts_in(ACTIVE).T, strict=True))
    return pd.DataFrame(columns)
