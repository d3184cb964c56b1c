"""The rows of `PortfolioRisk.by`: g groups and h horizons."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.returns import ACTIVE, BENCHMARK, PORTFOLIO
from skdfm.risk._portfolio.alone import by_series
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.sums.factors import OWN, NamedFactors
from skdfm.risk._portfolio.sums.groups import read_groups
from skdfm.risk._portfolio.sums.table import PARTS, parts_of
from skdfm.utils._typing import Array

ACTIVE_PARTS = ["active_contribution", "active_value_at_risk", "active_shortfall"]

#: For each of the table's last series and each horizon, the groups' weights and their scenarios.
_Splits = dict[str, list[tuple[Array, Scenarios]]]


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
        splits[series] = [
            (weights.sum(axis=0), each.of_portfolios(weights[:-1])) for each in scenarios
        ]
    return _as_table(exposures, names, splits)


def _as_table(exposures: Exposures, names: list[Hashable], splits: _Splits) -> pd.DataFrame:
    model = exposures.model
    assert exposures.portfolio is not None

    def weights_of(series: str) -> Array:
        return by_series([weights for weights, _ in splits[series]])

    def parts_in(series: str) -> Array:
        return by_series([parts_of(scenarios, model.level) for _, scenarios in splits[series]])

    weights = weights_of(PORTFOLIO)
    columns: dict[str, Any] = {
        "group": pd.Index(names, tupleize_cols=False).repeat(len(model.horizons)),
        "horizon": np.tile(model.horizons, len(names)),
        "weight": weights,
        **dict(zip(PARTS, parts_in(PORTFOLIO).T, strict=True)),
        "value": weights * exposures.portfolio.value,
        "currency": model.universe.currency or None,
    }
    if exposures.benchmark is not None:
        columns["benchmark_weight"] = weights_of(BENCHMARK)
        columns |= dict(zip(ACTIVE_PARTS, parts_in(ACTIVE).T, strict=True))
    return pd.DataFrame(columns)
