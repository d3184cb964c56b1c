"""What followed each origin of a risk backtest, and which forecasts are scored."""

from dataclasses import dataclass

import numpy as np

from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._folds import Folds
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory, rows_to_read
from skdfm.volatility._walk import is_constant_by


@dataclass(frozen=True)
class RiskOutcomes:
    """Each is (n_series, n_origins)."""

    is_scored: Array
    #: The sum of the series' next returns, and of their squares.
    returns: Array
    realized_variances: Array
    #: The row of the last of those returns.
    last_rows: Array


def read_outcomes(history: AssetHistory, folds: Folds) -> RiskOutcomes:
    """A series is scored from the origins that are rows of its own, on its next returns."""
    table = history.table
    horizon = len(folds.steps)
    shape = (len(table.columns), len(folds.origins))
    outcomes = RiskOutcomes(
        is_scored=np.zeros(shape, dtype=bool),
        returns=np.zeros(shape),
        realized_variances=np.zeros(shape),
        last_rows=np.zeros(shape, dtype=int),
    )
    screened = history.screened
    # A return is no origin if it was in doubt at its own close, though it proved real.
    is_usable = ~np.isnan(screened.as_first_seen().values[folds.origins])
    is_usable &= ~screened.is_refused(folds.origins)
    for series, returns in enumerate(screened.outcomes().values.T[:, None]):
        is_ready = _is_ready(returns, folds) & is_usable[:, series]
        rows = np.flatnonzero(~np.isnan(returns))
        n_before = rows.searchsorted(folds.origins, side="right")
        is_scored = is_ready & (n_before + horizon <= len(rows))
        next_rows = rows[n_before[is_scored, None] + np.arange(horizon)]
        next_returns = returns[0, next_rows]
        outcomes.is_scored[series] = is_scored
        outcomes.returns[series, is_scored] = next_returns.sum(axis=1)
        outcomes.realized_variances[series, is_scored] = np.sum(next_returns**2, axis=1)
        outcomes.last_rows[series, is_scored] = next_rows[:, -1]

    if not outcomes.is_scored.any():
        raise NotEnoughDataError(
            f"No origin has {MIN_ROWS} returns before it and {horizon} after it. Start the folds "
            "later, or pass more rows."
        )
    is_partly_scored = ~outcomes.is_scored.all(axis=1)
    if is_partly_scored.any():
        warn(
            f"Every model is scored at only some origins for "
            f"{show_columns(table.columns, is_partly_scored)}: where the series is not constant, "
            f"and has a return on that row that is not in doubt, {MIN_ROWS} up to it and {horizon} "
            "after it."
        )
    return outcomes


def _is_ready(returns: Array, folds: Folds) -> Array:
    """Whether one series, (1, T), has a return at each origin, and enough in its window."""
    is_read = rows_to_read(returns)[0]
    counts = np.concatenate([[0], np.cumsum(is_read)])
    has_enough = counts[folds.origins + 1] - counts[folds.starts] >= MIN_ROWS
    return is_read[folds.origins] & has_enough & ~is_constant_by(returns, folds.origins)[0]
