"""A portfolio's forecast for the next row, from each past row: O origins and S scenarios."""

from itertools import pairwise
from typing import Any

import numpy as np

from skdfm._data.returns import show_columns
from skdfm.risk._portfolio.inputs import are_cash
from skdfm.risk._portfolio.record import FEWEST_RETURNS, PastRisk, scored_rows
from skdfm.risk._portfolio.scenarios.joint import JointFit, JointModel
from skdfm.risk._portfolio.scenarios.kernel import in_order_of, standardise, tail_means
from skdfm.risk._portfolio.scenarios.own import Variances
from skdfm.utils._notes import Note
from skdfm.utils._progress import progress_bar
from skdfm.utils._typing import Array

#: A fit serves a year, or until this share of the gross weight has twice the returns that it had.
_MOST_OUTGROWN = 0.1


def forecast_past(
    model: JointModel,
    weights: Array,
    level: float,
    first_row: int,
    notes: list[Note],
    progress: Any,
) -> PastRisk:
    """The portfolio's record. It leaves out a holding that was too young at the last fit."""
    positions = model.rows.positions
    scored = scored_rows(positions, first_row)
    returns = model.rows.gather(model.own.returns)
    gains = np.expm1(np.nan_to_num(returns)) * weights
    outcomes = gains.sum(axis=1)
    variances = np.full(len(positions), np.nan)
    value_at_risk = np.full(len(positions), np.nan)
    is_left_out = np.zeros(len(weights), dtype=bool)

    spans = list(pairwise([*_origins_to_fit(model, weights), len(positions) - 1]))
    spans = [(start, stop) for start, stop in spans if start < stop and scored[stop]]
    with progress_bar(progress, len(spans), "fit") as advance:
        for start, stop in spans:
            fit = model.fit(start, stop - start)
            rows = slice(start + 1, stop + 1)
            variances[rows], value_at_risk[rows] = _forecast(model, fit, start, weights, level)
            outcomes[rows] = gains[rows][:, fit.is_known].sum(axis=1)
            is_left_out |= ~fit.is_known
            advance()
    volatility = 100 * np.sqrt(model.rows.periods_per_year * variances)
    is_left_out &= ~are_cash(model.own.history.table)
    if is_left_out.any():
        names = show_columns(model.surprises.columns, is_left_out)
        notes.append(
            Note(f"{names}: too young for some of the portfolio's record, and left out there.")
        )
    return PastRisk(positions, outcomes, volatility, value_at_risk, scored & (variances > 0))


def _origins_to_fit(model: JointModel, weights: Array) -> list[int]:
    """Where the estimates are renewed. That is counted from the start, so no later row moves it."""
    year = model.rows.periods_per_year
    ages = np.cumsum(~np.isnan(model.ordinary), axis=0)
    sizes = np.abs(weights)
    origins: list[int] = []
    ages_at_fit = np.zeros(len(weights))
    for origin in range(FEWEST_RETURNS - 1, len(ages), FEWEST_RETURNS):
        has_doubled = ages[origin] >= np.maximum(2 * ages_at_fit, FEWEST_RETURNS)
        is_outgrown = sizes[has_doubled].sum() >= _MOST_OUTGROWN * sizes[ages[origin] > 0].sum()
        is_old = bool(origins) and origin - origins[-1] >= year
        if (is_outgrown or is_old) and model.are_known(origin).any():
            origins.append(origin)
            ages_at_fit = ages[origin]
    return origins


def _forecast(
    model: JointModel, fit: JointFit, start: int, weights: Array, level: float
) -> tuple[Array, Array]:
    """The variance and the value at risk after each of a fit's origins, (O,).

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
    gains += ranked**2 @ (exposures * deviations).T / 2
    gains += ranked**2 * ranked @ (exposures * deviations**2).T / 6
    gains += (model.own.interest[origins] * n_steps * fit.is_known) @ weights
    return moves.var(axis=0), tail_means(gains, level)[0]
