"""The forecasts for the next row from each past row, of the holdings and of their portfolio."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.returns import show_columns
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel
from skdfm.risk._portfolio.scenarios.kernel import (
    annual_volatility,
    in_order_of,
    revalue,
    standardise,
    tail_means,
)
from skdfm.risk._portfolio.scenarios.own import OwnForecasts, Variances
from skdfm.utils._notes import Note
from skdfm.utils._progress import progress_bar
from skdfm.utils._typing import Array
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.tail_kernel import tail_measures

#: A forecast is scored once it rests on this many returns: a year's, or else half of them all.
_ENOUGH_RETURNS = 250
_FEWEST_RETURNS = 20
#: A fit serves a year, or until this share of the gross weight has twice the returns that it had.
_MOST_OUTGROWN = 0.1
#: A smaller variance is what positions that cancel out leave.
_ROUNDING = 1e-20


@dataclass(frozen=True)
class PastRisk:
    """A position's simple returns, and what was forecast for each at the close before."""

    #: The positions of the returns among the holdings' rows. The other arrays are as long.
    rows: Array
    returns: Array
    volatility: Array
    value_at_risk: Array
    is_scored: Array
    notes: list[Note] = field(default_factory=list)

    def to_frame(self, labels: pd.Index) -> pd.DataFrame:
        """The rows that are scored."""
        scored = np.flatnonzero(self.is_scored)
        columns = {
            "origin": labels[self.rows[scored - 1]],
            "return": self.returns[scored],
            "volatility": self.volatility[scored],
            "value_at_risk": self.value_at_risk[scored],
        }
        return pd.DataFrame(columns, labels[self.rows[scored]].rename("date"))


def pasts_of_holdings(
    own: OwnForecasts, sides: Array, level: float, first_row: int, progress: Any
) -> dict[Hashable, PastRisk]:
    """Each holding alone, on its own dates and on its own side of the market."""
    pasts = {}
    with progress_bar(progress, len(sides), "series") as advance:
        for column, name in enumerate(own.history.table.columns):
            pasts[name] = _past_of_holding(own, column, sides[column], level, first_row)
            advance()
    return pasts


def _past_of_holding(
    own: OwnForecasts, column: int, side: float, level: float, first_row: int
) -> PastRisk:
    returns = own.returns[:, column]
    rows = np.flatnonzero(~np.isnan(returns))
    origins = np.maximum(rows - 1, 0)
    periods_per_year = own.history.periods_per_year[column]
    losses = -side * own.scores[None, :, column]
    tail = learned_for(periods_per_year).tail
    quantiles, _ = tail_measures(losses, origins[None], np.array([level]), tail)
    variances = own.past.total[origins, column]
    moves = own.interest[origins, column] - side * quantiles.ravel() * np.sqrt(variances)
    return PastRisk(
        rows=rows,
        returns=side * np.expm1(returns[rows]),
        volatility=annual_volatility(variances, periods_per_year),
        value_at_risk=np.maximum(-side * revalue(moves), 0.0),
        is_scored=_scored_rows(rows, first_row) & (variances > 0),
    )


def _scored_rows(rows: Array, first_row: int) -> Array:
    """Which of a series' rows have enough before them to be held against a forecast."""
    n_before = max(min(_ENOUGH_RETURNS, len(rows) // 2), _FEWEST_RETURNS)
    return (np.arange(len(rows)) >= n_before) & (rows >= first_row)


def past_of_portfolio(
    model: JointModel, weights: Array, level: float, first_row: int, progress: Any
) -> PastRisk:
    """The portfolio's record. It leaves out a holding that was too young at the last fit."""
    positions = model.rows.positions
    is_scored = _scored_rows(positions, first_row)
    returns = model.rows.gather(model.own.returns)
    gains = np.expm1(np.nan_to_num(returns)) * weights
    outcomes = gains.sum(axis=1)
    variances = np.full(len(positions), np.nan)
    value_at_risk = np.full(len(positions), np.nan)
    is_left_out = np.zeros(len(weights), dtype=bool)

    spans = list(pairwise([*_origins_to_fit(model, weights), len(positions) - 1]))
    spans = [(start, stop) for start, stop in spans if start < stop and is_scored[stop]]
    with progress_bar(progress, len(spans), "fit") as advance:
        for start, stop in spans:
            fit = model.fit(start, stop - start)
            rows = slice(start + 1, stop + 1)
            variances[rows], value_at_risk[rows] = _forecast(model, fit, start, weights, level)
            outcomes[rows] = gains[rows][:, fit.is_known].sum(axis=1)
            is_left_out |= ~fit.is_known
            advance()
    volatility = annual_volatility(variances, model.rows.periods_per_year)
    notes = _describe_left_out(model.own, is_left_out)
    is_scored &= variances > _ROUNDING
    return PastRisk(positions, outcomes, volatility, value_at_risk, is_scored, notes)


def _describe_left_out(own: OwnForecasts, is_left_out: Array) -> list[Note]:
    is_young = is_left_out & ~own.is_cash
    if not is_young.any():
        return []
    names = show_columns(own.history.table.columns, is_young)
    return [Note(f"{names}: too young for some of the portfolio's record, and left out there.")]


def _origins_to_fit(model: JointModel, weights: Array) -> list[int]:
    """Where the estimates are renewed. That is counted from the start, so no later row moves it."""
    year = model.rows.periods_per_year
    ages = np.cumsum(~np.isnan(model.ordinary), axis=0)
    sizes = np.abs(weights)
    origins: list[int] = []
    ages_at_fit = np.zeros(len(weights))
    for origin in range(_FEWEST_RETURNS - 1, len(ages), _FEWEST_RETURNS):
        has_doubled = ages[origin] >= np.maximum(2 * ages_at_fit, _FEWEST_RETURNS)
        is_outgrown = sizes[has_doubled].sum() >= _MOST_OUTGROWN * sizes[ages[origin] > 0].sum()
        is_old = bool(origins) and origin - origins[-1] >= year
        if (is_outgrown or is_old) and model.are_known(origin).any():
            origins.append(origin)
            ages_at_fit = ages[origin]
    return origins


def _forecast(
    model: JointModel, fit: JointFit, start: int, weights: Array, level: float
) -> tuple[Array, Array]:
    """The variance and the value at risk after each of a fit's origins.

    To rank each holding's draws at every origin would take most of a run's time. So they are ranked
    at the first, and then moved by as much as the factor model moves them.
    """
    of_parts = fit.dependence.next_variances
    rows = model.rows.positions[start : start + len(of_parts) + 1]
    origins = rows[:-1]
    n_steps = model.rows.own_steps(1, np.diff(model.rows.days[rows]))
    past = model.own.past
    own = Variances(past.total[origins] * n_steps, past.of_jumps[origins] * n_steps)
    variances = fit.variances(own, of_parts)
    mixture = fit.dependence.mix(1, of_parts, variances.jump_shares)
    first_draws = mixture.at_first_origin()
    ranked = in_order_of(first_draws, fit.marginals)

    deviations = np.sqrt(variances.total)
    exposures = fit.followers.exposures(weights)[fit.columns] * deviations
    changes = mixture.weighted_sums(exposures) - first_draws @ exposures.T
    moves = standardise(ranked) @ exposures.T + changes
    # Three terms of exp(x) - 1 are products of matrices, and still rise with x.
    gains = ranked @ exposures.T + changes
    squares = ranked**2
    gains += squares @ (exposures * deviations).T / 2
    gains += (squares * ranked) @ (exposures * deviations**2).T / 6
    drifts = model.own.interest[origins] * fit.is_known
    drifts[:, fit.followers.columns] += fit.followers.drifts
    gains += (drifts * n_steps) @ weights
    value_at_risk, _ = tail_means(gains, level)
    return moves.var(axis=0), value_at_risk
