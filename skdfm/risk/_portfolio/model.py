"""All that `portfolio_risk` estimates, and the weights that it is asked about."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._data.returns import ACTIVE, BENCHMARK, PORTFOLIO
from skdfm._data.table import Table
from skdfm.risk._portfolio.alone import AssetsAlone
from skdfm.risk._portfolio.currencies import CurrencyRisk, risk_of_tickers
from skdfm.risk._portfolio.inputs import are_cash, read_horizons
from skdfm.risk._portfolio.outlook import PortfolioOutlook, describe_young
from skdfm.risk._portfolio.positions import Positions
from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.rows import any_date_after, count_own_steps
from skdfm.risk._portfolio.universe import Universe, places_among
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._table import coming_dates


@dataclass(frozen=True)
class PortfolioModel:
    """The forecasts of the assets in use. No weight has a say in them, so they serve any."""

    universe: Universe
    horizons: list[int]
    level: float
    calendar: str | None
    #: Of the first holdings, from which the factors come.
    own: OwnForecasts
    alone: AssetsAlone
    #: None where there is no portfolio, and each asset stands alone.
    outlook: PortfolioOutlook | None
    notes: list[Note]

    @classmethod
    def fit(
        cls,
        universe: Universe,
        portfolio: Positions | None,
        horizons: Sequence[int],
        level: float,
        calendar: str | None,
    ) -> Self:
        """Forecast a portfolio's holdings, or else every asset."""
        universe, holdings = universe.using(*_first_assets(universe, portfolio))
        if are_cash(holdings.table).all():
            raise ValueError("Every holding is constant, so there is no risk. Check their prices.")
        horizons = read_horizons(horizons, holdings)
        own, origins, futures, notes = _forecast(holdings, universe, horizons, calendar)
        alone = AssetsAlone.of(own, origins, futures, horizons, level)
        outlook = None
        if portfolio is not None:
            outlook = PortfolioOutlook.of(own, futures, horizons)
            notes += [*describe_young(own), *outlook.describe()]
        return cls(universe, horizons, level, calendar, own, alone, outlook, notes)

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The assets, in the order of the scenarios' columns."""
        return self.universe.in_use

    @property
    def all_notes(self) -> list[Note]:
        """Those on the returns, and then those on their forecasts."""
        return [*self.universe.notes, *self.notes]

    def including(self, positions: Positions) -> Self:
        """With any assets that some positions add. The others' scenarios stay as they are."""
        assert self.outlook is not None
        in_use = set(self.names)
        new = [name for name in positions.weights if name not in in_use]
        if not new:
            return self
        universe, assets = self.universe.using(new, positions.currency_risk)
        universe.require_one_spacing(universe.in_use)
        own, origins, futures, notes = _forecast(assets, universe, self.horizons, self.calendar)
        alone = AssetsAlone.of(own, origins, futures, self.horizons, self.level)
        return replace(
            self,
            universe=universe,
            alone=self.alone.and_then(alone),
            outlook=self.outlook.including(own),
            notes=[*self.notes, *notes, *describe_young(own)],
        )


def _first_assets(
    universe: Universe, portfolio: Positions | None
) -> tuple[Sequence[Hashable], CurrencyRisk]:
    if portfolio is not None:
        return list(portfolio.weights), portfolio.currency_risk
    table = universe.assets.table
    if not universe.currency:  # alone, each is in its own
        return table.columns, CurrencyRisk()
    return table.columns, risk_of_tickers(table, table.columns, universe.currency, universe.hedged)


def _forecast(
    assets: AssetHistory, universe: Universe, horizons: Sequence[int], calendar: str | None
) -> tuple[OwnForecasts, list[Any], list[pd.Index], list[Note]]:
    """Each asset's own forecasts, the date of its last close and its next ones, and any remarks."""
    n_steps = count_own_steps(horizons[-1])
    with gather_warnings() as remarks:
        own = OwnForecasts.fit(assets, n_steps)
        origins, futures = _coming_dates(assets.table, universe, n_steps, calendar)
    return own, origins, futures, [note for note, _ in remarks]


def _coming_dates(
    table: Table, universe: Universe, n_steps: int, calendar: str | None
) -> tuple[list[Any], list[pd.Index]]:
    """Foreign cash has no exchange. It is valued whenever another of the assets trades."""
    is_cash = np.array(list(map(universe.is_foreign_cash, table.columns)))
    if is_cash.all():
        return coming_dates(table, n_steps, calendar or "weekdays")
    traded = np.flatnonzero(~is_cash).tolist()
    names = [table.columns[column] for column in traded]
    of_traded = Table(table.values[:, traded], names, table.dates)
    origins, futures = coming_dates(of_traded, n_steps, calendar)
    for column in np.flatnonzero(is_cash).tolist():
        futures.insert(column, any_date_after(max(origins), futures))
        origins.insert(column, max(origins))
    return origins, futures


@dataclass(frozen=True)
class Exposures:
    """A model, and how much of its assets is held."""

    model: PortfolioModel
    #: None where each asset stands alone.
    portfolio: Positions | None
    benchmark: Positions | None = None

    @cached_property
    def holdings(self) -> dict[Hashable, float]:
        """Their weights. An asset that stands alone is long."""
        if self.portfolio is None:
            return dict.fromkeys(self.model.names, 1.0)
        return self.portfolio.weights

    @cached_property
    def names(self) -> list[Hashable]:
        """The holdings, and then what only the benchmark holds."""
        if self.benchmark is None:
            return list(self.holdings)
        return list(self.holdings | self.benchmark.weights)

    @cached_property
    def columns(self) -> Array:
        """The positions of those among the model's assets."""
        return places_among(self.model.names, self.names)

    @cached_property
    def sums(self) -> dict[str, Array]:
        """The weights of those in each of the table's last series."""
        if self.portfolio is None:
            return {}
        sums = {PORTFOLIO: self._weights_in(self.portfolio)}
        if self.benchmark is not None:
            sums[BENCHMARK] = self._weights_in(self.benchmark)
            sums[ACTIVE] = sums[PORTFOLIO] - sums[BENCHMARK]
        return sums

    def _weights_in(self, positions: Positions) -> Array:
        return np.array([positions.weights.get(name, 0.0) for name in self.names])

    def require_portfolio(self) -> Positions:
        """Refuse assets that stand alone."""
        if self.portfolio is None:
            raise ValueError("This is for a portfolio. Pass `weights` to portfolio_risk.")
        return self.portfolio

    @property
    def outlook(self) -> PortfolioOutlook:
        """The portfolio's."""
        self.require_portfolio()
        assert self.model.outlook is not None
        return self.model.outlook

    def scenarios(self, horizon: int) -> Scenarios:
        """Those of `names`."""
        by_horizon = self.outlook.scenarios
        if horizon not in by_horizon:
            raise SettingError(f"`horizon` must be one of {list(by_horizon)}; got {horizon!r}.")
        found = by_horizon[horizon]
        return Scenarios(found.returns[:, self.columns], found.moves[:, self.columns])
