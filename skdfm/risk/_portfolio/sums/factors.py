"""A portfolio's scenarios, split between the factors and the rest: n assets and m factors."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skdfm._data.table import Names
from skdfm.factor_model._lmdfm import factor_names, name_highest
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.scenarios.kernel import standardise
from skdfm.risk._portfolio.sums.table import Breakdown
from skdfm.utils._typing import Array

#: The group of all that no factor explains.
OWN = "own"
#: A factor is the holdings' market if this share of them, and so many, have this correlation.
_SHARE_IN_A_MARKET = 2 / 3
_FEWEST_IN_A_MARKET = 5
_MARKET_CORRELATION = 0.3


@dataclass(frozen=True)
class NamedFactors:
    """Each factor in the units of the holding that follows it most, and named by its followers."""

    exposures: Exposures
    names: list[Hashable]
    #: The position of that holding among the model's assets, (m,).
    closest: Array

    @classmethod
    def of(cls, exposures: Exposures) -> Self:
        """By the first holdings' correlations with the factors, over the shortest horizon."""
        model = exposures.model
        horizon = model.horizons[0]
        holdings = model.own.history.table.columns
        moves = exposures.outlook.scenarios[horizon].moves[:, : len(holdings)]
        draws = exposures.outlook.factor_draws(horizon)
        correlations = draws.T @ standardise(moves) / len(draws)
        closest = np.abs(correlations).argmax(axis=1)
        signs = np.sign(correlations[np.arange(len(closest)), closest])
        names: list[Hashable] = []
        for factor, of_factor in zip(
            factor_names(len(signs)), signs[:, None] * correlations, strict=True
        ):
            names.append(f"{factor}: {_name_followers(of_factor, holdings)}")
        return cls(exposures, names, closest)

    def scenarios(self, horizon: int) -> Array:
        """The return that each factor gives its closest holding, (S, m)."""
        outlook = self.exposures.outlook
        draws = outlook.factor_draws(horizon)
        slopes = _slopes(draws, outlook.scenarios[horizon].returns[:, self.closest])
        return draws * slopes.diagonal()

    def split(self, weights: Array, horizon: int) -> Breakdown:
        """Some weights' exposure to each factor, (m + 1,), and their scenarios by factor.

        The last of each is the rest, which has no exposure.
        """
        factors = self.scenarios(horizon)
        whole = self.exposures.scenarios(horizon).of_portfolios(weights)
        exposures = _slopes(factors, whole.returns)
        returns = _and_the_rest(factors * exposures, whole.returns)
        moves = _and_the_rest(factors * _slopes(factors, whole.moves), whole.moves)
        return Breakdown(np.append(exposures, np.nan), Scenarios(returns, moves))


def _name_followers(correlations: Array, holdings: Names) -> str:
    """In a few words. Three names alone would pass the market off as a sector."""
    name = name_highest(correlations, holdings)
    n_following = np.sum(correlations > _MARKET_CORRELATION)
    if n_following >= _FEWEST_IN_A_MARKET and n_following > _SHARE_IN_A_MARKET * len(holdings):
        name = f"most holdings, led by {name}"
    against = name_highest(-correlations, holdings)
    return f"{name} against {against}" if against else name


def _slopes(factors: Array, values: Array) -> Array:
    """The factors have mean 0, so a regression on them needs no constant."""
    return np.linalg.lstsq(factors, values)[0]


def _and_the_rest(parts: Array, whole: Array) -> Array:
    return np.column_stack([parts, whole - parts.sum(axis=1)])
