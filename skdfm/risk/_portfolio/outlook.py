"""A portfolio's scenarios after the last row, with their dates and what to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._data.returns import has_stopped, show_columns
from skdfm._time.dates import show_row
from skdfm.model_selection._runs import row_labels
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel, Scenarios
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.simulator import Simulator
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, doubt

#: With fewer returns than a quarter of a year's, a holding's risk is little more than a guess.
_YOUNG_YEARS = 0.25
_LONG_WEEKEND_DAYS = 4


@dataclass(frozen=True)
class PortfolioOutlook:
    """What may come after the last close of any holding."""

    simulator: Simulator
    origin: Any
    #: The portfolio's coming rows.
    future: pd.Index
    #: By horizon.
    scenarios: dict[int, Scenarios]

    @classmethod
    def of(cls, simulator: Simulator, futures: list[pd.Index], horizons: Sequence[int]) -> Self:
        """From the coming dates of each holding."""
        model = simulator.model
        table = model.own.history.table
        origin = row_labels(table.dates, len(table.values))[model.rows.origin]
        risky = np.flatnonzero(simulator.fit.is_known).tolist()
        future = model.rows.coming(origin, {column: futures[column] for column in risky})
        scenarios = {}
        for horizon in horizons:
            n_days = _count_days(origin, future, horizon)
            scenarios[horizon] = simulator.scenarios(horizon, n_days)
        return cls(simulator, origin, future, scenarios)

    def including(self, own: OwnForecasts) -> Self:
        """The same scenarios, with more assets' columns."""
        simulator = self.simulator.including(own)
        scenarios = {}
        for horizon, found in self.scenarios.items():
            n_days = _count_days(self.origin, self.future, horizon)
            scenarios[horizon] = found.beside(simulator.added[-1].scenarios(found, horizon, n_days))
        return replace(self, simulator=simulator, scenarios=scenarios)


def _count_days(origin: Any, future: pd.Index, horizon: int) -> int:
    """The days that some coming rows span. Without dates, no coin needs them."""
    if not isinstance(origin, pd.Timestamp):
        return horizon
    return int((future[horizon - 1].date() - origin.date()).days)


def describe_holdings(simulator: Simulator) -> list[Note]:
    """Which of them are late, and which follow another."""
    model = simulator.model
    return [*_describe_late(model, simulator.fit), *_describe_followers(model, simulator.fit)]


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
