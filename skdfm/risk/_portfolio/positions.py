"""What a portfolio or its benchmark holds."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.portfolio.holdings import Holdings, cash_series
from skdfm._data.returns import ACTIVE, BENCHMARK, PORTFOLIO
from skdfm._data.screen.trust import Trust
from skdfm.risk._portfolio.currencies import CurrencyRisk, risk_of_tickers, split_holdings
from skdfm.risk._portfolio.inputs import read_portfolio
from skdfm.risk._portfolio.universe import Universe
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Data


@dataclass(frozen=True)
class Positions:
    """Some weights, with what is known of them."""

    #: Those that are not 0, in the order of the prices, and then those of foreign cash.
    weights: dict[Hashable, float]
    currency_risk: CurrencyRisk
    #: They have the value and the groups, and may have had other weights.
    holdings: Holdings | None

    @property
    def value(self) -> float:
        """The portfolio's, or NaN."""
        if self.holdings is None or self.holdings.value is None:
            return np.nan
        return self.holdings.value


def read_weights_held(
    weights: Holdings | Data, universe: Universe, has_benchmark: bool
) -> Positions:
    """The portfolio's. No holding may have the name of one of the table's last series."""
    positions = _read_positions(weights, universe, "weights")
    for name in [PORTFOLIO, BENCHMARK, ACTIVE] if has_benchmark else [PORTFOLIO]:
        if name in positions.weights:
            raise ValueError(f"A holding is named {name!r}, as a sum of them is. Rename it.")
    return positions


def _read_positions(given: Holdings | Data, universe: Universe, argument: str) -> Positions:
    """The argument `weights` or `benchmark`."""
    table = universe.assets.table
    holdings = None
    if isinstance(given, Holdings):
        holdings = given
        by_series, currency_risk = split_holdings(holdings, universe.currency, universe.hedged)
        # Their reader has settled the weights' unit.
        weights = read_portfolio(by_series, table.columns, Trust.read("weights"), argument)
        weights |= {cash_series(code): weight for code, weight in currency_risk.cash.items()}
        _require_its_currency(currency_risk, universe)
    else:
        weights = read_portfolio(given, table.columns, Trust.read(universe.trust), argument)
        names = set(weights) - set(universe.in_use)
        if not universe.currency:  # then all of them must be in one
            names |= set(universe.in_use)
        currency_risk = risk_of_tickers(table, names, universe.currency, universe.hedged)
    if not weights:
        raise ValueError(f"The amounts in `{argument}` are all 0. Give some series a weight.")
    return Positions(weights, currency_risk, holdings)


def _require_its_currency(risk: CurrencyRisk, universe: Universe) -> None:
    """Only a portfolio's first holdings may settle its currency."""
    if universe.in_use and not universe.currency and (risk.assets or risk.cash):
        raise SettingError(
            f"These holdings are valued in {risk.currency}, and the portfolio has no currency. "
            f"Pass `currency={risk.currency!r}` to portfolio_risk."
        )


def read_benchmark(benchmark: Any, universe: Universe) -> Positions:
    """One series, by its name, or else weights."""
    if isinstance(getattr(benchmark, "index", None), pd.DatetimeIndex):
        raise SettingError(
            "`benchmark` must be a name or weights, and not prices. Put its prices beside the "
            "holdings', and pass their name."
        )
    is_tuple_name = isinstance(benchmark, tuple) and benchmark in universe.assets.table.columns
    if is_tuple_name or np.isscalar(benchmark):
        benchmark = {benchmark: 1.0}
    return _read_positions(benchmark, universe, "benchmark")
