"""A portfolio's scenarios after the last row, with their dates and what to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._data.returns import has_stopped, show_columns
from skdfm._time.dates import show_row
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.model_selection._runs import row_labels
from skdfm.risk._portfolio.scenarios.added import AddedAssets
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel, Scenarios
from skdfm.risk._portfolio.scenarios.kernel import standard_draws
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array

#: With fewer returns than a quarter of a year's, a holding's risk is little more than a guess.
_YOUNG_YEARS = 0.25
_LONG_WEEKEND_DAYS = 4


@dataclass(frozen=True)
class PortfolioOutlook:
    """What may come after the last close of any holding."""

    model: JointModel
    fit: JointFit
    origin: Any
    #: The portfolio's coming rows.
    future: pd.Index
    #: By horizon. The holdings' columns come first, and then those of any added assets.
    scenarios: dict[int, Scenarios]
    #: Those assets' log returns, on the rows that the scenarios come from.
    window: Array

    @classmethod
    def of(cls, own: OwnForecasts, futures: list[pd.Index], horizons: Sequence[int]) -> Self:
        """From the coming dates of each holding."""
        model = JointModel.of(own)
        fit = model.fit_last_row(max(*horizons, model.rows.week))  # shocks may need a week
        table = own.history.table
        origin = row_labels(table.dates, len(table.values))[model.rows.origin]
        of_risky = {column: futures[column] for column in np.flatnonzero(fit.is_known).tolist()}
        future = model.rows.coming(origin, of_risky)
        scenarios = {}
        for horizon in horizons:
            scenarios[horizon] = model.scenarios(fit, horizon, _count_days(origin, future, horizon))
        return cls(model, fit, origin, future, scenarios, model.surprises.values[-ROWS_READ:])

    def including(self, own: OwnForecasts) -> Self:
        """The same scenarios, with more assets' columns."""
        added = AddedAssets.fit(own, self.model.rows, self.window)
        scenarios = {}
        for horizon, found in self.scenarios.items():
            n_days = _count_days(self.origin, self.future, horizon)
            scenarios[horizon] = found.beside(added.scenarios(found, horizon, n_days))
        return replace(self, scenarios=scenarios, window=np.hstack([self.window, added.window]))

    def factor_draws(self, horizon: int) -> Array:
        """The factors in the scenarios, each with variance 1, (S, m)."""
        dependence = self.fit.dependence
        n_factors = dependence.loadings.shape[1]
        return standard_draws(dependence.scores[:, :n_factors], min(horizon, self.model.rows.week))

    def describe(self) -> list[Note]:
        """Which holdings are late, and which follow another."""
        return [*_describe_late(self.model, self.fit), *_describe_followers(self.model, self.fit)]


def _count_days(origin: Any, future: pd.Index, horizon: int) -> int:
    """The days that some coming rows span. Without dates, no coin needs them."""
    if not isinstance(origin, pd.Timestamp):
        return horizon
    return int((future[horizon - 1].date() - origin.date()).days)


def describe_young(own: OwnForecasts) -> list[Note]:
    """A doubt about the assets that have very few returns."""
    history = own.history
    n_returns = np.sum(~np.isnan(own.surprises), axis=0)
    is_young = ~own.is_cash & (n_returns < _YOUNG_YEARS * history.periods_per_year)
    if not is_young.any():
        return []
    text = (
        f"{show_columns(history.table.columns, is_young)}: under three months of returns, so the "
        "risk is poorly known. Pass a longer history."
    )
    return [doubt(text)]


def _describe_late(model: JointModel, fit: JointFit) -> list[Note]:
    is_late = fit.is_known & np.isnan(model.ordinary[-1])
    if not is_late.any():
        return []
    table = model.own.history.table
    last = int(model.rows.positions[-1])
    text = (
        f"{show_columns(table.columns, is_late)}: no close on {show_row(table.dates, last)}, so "
        "in the portfolio its risk since its last close follows the other holdings'."
    )
    is_recent = model.rows.days[last] - model.rows.days <= _LONG_WEEKEND_DAYS
    is_stale = is_late & np.isnan(model.own.surprises[is_recent]).all(axis=0)
    is_stale &= ~has_stopped(model.own.returns)  # which has had its own warning
    return [doubt(text) if is_stale.any() else Note(text)]


def _describe_followers(model: JointModel, fit: JointFit) -> list[Note]:
    names = model.own.history.table.columns
    followers = fit.followers
    pairs = zip(followers.columns, followers.multiples, followers.leaders, strict=True)
    texts = [f"{names[own]!r} as {times:.2f} times {names[other]!r}" for own, times, other in pairs]
    if not texts:
        return []
    return [Note(f"In the portfolio, a near copy moves with its original: {first_few(texts)}.")]
