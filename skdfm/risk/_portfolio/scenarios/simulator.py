"""The scenarios of some holdings, and of the assets that were added to them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skdfm._data.markets.leads import strongest_lead
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.risk._portfolio.scenarios.added import AddedAssets
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel, Scenarios
from skdfm.risk._portfolio.scenarios.kernel import standard_draws
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._typing import Array

_DAYS_IN_A_WEEK = 7


@dataclass(frozen=True)
class Simulator:
    """The estimates after the last row."""

    model: JointModel
    fit: JointFit
    #: The holdings, and then the assets that were added.
    names: list[Hashable]
    #: Their log returns on the rows that the scenarios come from, (T, len(names)).
    window: Array
    added: tuple[AddedAssets, ...] = ()

    @classmethod
    def of(cls, own: OwnForecasts, horizon: int) -> Self:
        """Fit some holdings, for up to so many rows."""
        model = JointModel.of(own)
        fit = model.fit_last_row(max(horizon, model.rows.week))  # shocks may need a week
        names = list(own.history.table.columns)
        return cls(model, fit, names, model.surprises.values[-ROWS_READ:])

    def including(self, own: OwnForecasts) -> Self:
        """With more assets, which have the same rows as the holdings' table."""
        assets = AddedAssets.fit(own, self.model.rows, self.window)
        return replace(
            self,
            names=[*self.names, *own.history.table.columns],
            window=np.hstack([self.window, assets.window]),
            added=(*self.added, assets),
        )

    def scenarios(self, n_rows: int, n_days: int) -> Scenarios:
        """Those of the rows after the last, which span so many days."""
        found = self.model.scenarios(self.fit, n_rows, n_days)
        for assets in self.added:
            found = found.beside(assets.scenarios(found, n_rows, n_days))
        return found

    def factor_draws(self, n_rows: int) -> Array:
        """The factors in those scenarios, each with variance 1, (S, m)."""
        dependence = self.fit.dependence
        n_factors = dependence.loadings.shape[1]
        return standard_draws(dependence.scores[:, :n_factors], min(n_rows, self.model.rows.week))

    def covariance(self, columns: Array) -> tuple[Array, int]:
        """That of some assets over a row, or over a week if one leads another; and those rows."""
        n_rows = 1
        n_days = 1
        if strongest_lead(self.window[:, columns]) is not None:
            n_rows = self.model.rows.week
            n_days = _DAYS_IN_A_WEEK
        moves = self.scenarios(n_rows, n_days).moves[:, columns]
        return moves.T @ moves / len(moves), n_rows
