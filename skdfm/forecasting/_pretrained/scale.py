"""How far outcomes stray from a forecast, as learned: S steps, R rows, h indexes, J inputs.

An outcome's log is the forecast's, plus a median, plus a standard error times the scale of that
error's side. The mapping never reverses an order, so it carries quantiles as well as paths.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skdfm._core.steps import rows_in
from skdfm._data.running_means import RunningMeans
from skdfm._data.table import Names
from skdfm.forecasting._pooled.features import WEEKDAY_FEATURES, Design, Observed
from skdfm.forecasting._pooled.kernel import changes_ahead
from skdfm.forecasting._pretrained.learned import Learned, LearnedScale
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

_MOVE_INPUTS = ("usual_move", "last_move", "week_moves", "month_moves", "all_moves")
_DESIGN_INPUTS = ("above_month", "above_year", "above_history", *WEEKDAY_FEATURES)
INPUT_NAMES = ("constant", *_MOVE_INPUTS, *_DESIGN_INPUTS)

#: The training indexes' typical move counts as this many of an index's own.
_PRIOR_MOVES = 3
#: Keeps the logs finite for a series that has never moved.
_LEAST_MOVE = 1e-8


@dataclass(frozen=True)
class Conditions:
    """How lively each index was on some rows."""

    #: The past year's mean absolute log change, (R, h).
    usual_move: Array
    inputs: Array  # (R, h, J)
    #: Whether it had moved in the past month, (R, h). A coarse series may not have.
    is_live: Array

    def at_last_row(self) -> "Conditions":
        """Those of the last row alone."""
        return Conditions(self.usual_move[-1:], self.inputs[-1:], self.is_live[-1:])


@dataclass(frozen=True)
class ErrorDistribution:
    """The distribution of log errors: (S, h) each at one origin, or (S, R, h) at several."""

    median: Array
    lower: Array
    upper: Array

    def errors_from(self, standard_errors: Array) -> Array:
        """The log errors that these standard ones stand for."""
        scale = np.where(standard_errors < 0, self.lower, self.upper)
        return self.median + scale * standard_errors

    def standardise(self, errors: Array) -> Array:
        """The inverse of `errors_from`."""
        distances = errors - self.median
        return distances / np.where(distances < 0, self.lower, self.upper)

    def widened(self, lower_variances: Array, upper_variances: Array) -> "ErrorDistribution":
        """With another, independent error, whose squared scales are given."""
        lower = np.sqrt(self.lower**2 + lower_variances)
        upper = np.sqrt(self.upper**2 + upper_variances)
        return ErrorDistribution(self.median, lower, upper)

    def part(self, key: Any) -> "ErrorDistribution":
        """The same part of each array."""
        return ErrorDistribution(self.median[key], self.lower[key], self.upper[key])


def read_conditions(
    observed: Observed, design: Design, rows: Array, typical_move: float
) -> Conditions:
    """The conditions on some of the design's rows."""
    log_levels = observed.log_levels
    periods_per_year = observed.periods_per_year
    changes = np.abs(log_levels[1:] - log_levels[:-1])
    if observed.is_filled is not None:
        changes = _without_filled_moves(changes, observed.is_filled)
    # Row t of the changes leads to row t + 1 of the levels.
    moves = RunningMeans(changes)
    rows_of_changes = rows - 1

    year = rows_in(252, periods_per_year, 36)  # twelve monthly moves would be too few
    n_moves = moves.count(year, rows_of_changes)
    own_weight = n_moves / (n_moves + _PRIOR_MOVES)
    own_move = moves.over(year, rows_of_changes) + _LEAST_MOVE
    # A mean of logs, so that the start is soon forgotten for a series of any size of move.
    log_ratio = own_weight * np.log(own_move / typical_move)
    usual_move = typical_move * np.exp(log_ratio)

    def against_own_move(span: int) -> Array:
        return (moves.over(span, rows_of_changes) + _LEAST_MOVE) / own_move

    month = _rows_in_month(periods_per_year)
    inputs = np.zeros((*usual_move.shape, len(INPUT_NAMES)))
    inputs[..., 0] = 1.0
    inputs[..., 1] = log_ratio
    # What is added keeps a quiet spell from reading as a scale of nothing.
    inputs[..., 2] = np.log(against_own_move(1) + 0.5)
    inputs[..., 3] = np.log(against_own_move(rows_in(5, periods_per_year, 2)) + 0.1)
    inputs[..., 4] = np.log(against_own_move(month) + 0.1)
    inputs[..., 5] = np.log(against_own_move(len(log_levels)) + 0.1)
    features = design.features_at(rows)
    for name in _DESIGN_INPUTS:
        if name in design.names:
            inputs[..., INPUT_NAMES.index(name)] = features[..., design.names.index(name)]
    return Conditions(usual_move, inputs, is_live=moves.over(month, rows_of_changes) > 0)


def warn_of_still_indexes(observed: Observed, indexes: Names) -> None:
    """A constant or coarse series has no filled stretch to leave out, and reads as very calm."""
    month = _rows_in_month(observed.periods_per_year)
    if len(observed.log_levels) < month:
        return
    is_still = np.ptp(observed.log_levels[-month:], axis=0) == 0
    if observed.is_filled is not None:
        is_still &= ~observed.is_filled[-1]
    for index in np.flatnonzero(is_still).tolist():
        warn(
            f"{indexes[index]!r} has not moved in its last {month} rows, so its band is narrow. "
            "Check that its feed has not frozen."
        )


def _rows_in_month(periods_per_year: float) -> int:
    return rows_in(22, periods_per_year, 4)


def forget_filled(errors: Array, observed: Observed, conditions: Conditions, rows: Array) -> None:
    """Make NaN of the errors, (S, R, h), whose origin or outcome is no real close."""
    errors[:, ~conditions.is_live] = np.nan
    if observed.is_filled is None:
        return
    real_or_nan = np.where(observed.is_filled, np.nan, 0.0)
    errors += changes_ahead(real_or_nan, rows, len(errors))


def _without_filled_moves(changes: Array, is_filled: Array) -> Array:
    """Each move into, within or out of a filled stretch counts as the index's mean move."""
    is_unknown = is_filled[1:] | is_filled[:-1]
    changes = np.where(is_unknown, np.nan, changes)
    is_known = ~np.isnan(changes)
    mean_move = np.nansum(changes, axis=0) / np.maximum(is_known.sum(axis=0), 1)
    has_started = np.logical_or.accumulate(is_known)
    return np.where(is_unknown & has_started, mean_move, changes)


def learned_distribution(
    scale: LearnedScale, conditions: Conditions, n_steps: int
) -> ErrorDistribution:
    """The distribution on each row, (S, R, h). Steps beyond the learned ones repeat the last."""
    steps = np.minimum(np.arange(n_steps), len(scale.median) - 1)
    # Without these limits a crash, far outside the training range, gives an absurd top.
    inputs = np.clip(conditions.inputs, scale.input_floors, scale.input_ceilings)
    inputs = inputs.reshape(-1, len(INPUT_NAMES)).T
    usual_move = conditions.usual_move
    shape = (n_steps, *usual_move.shape)
    return ErrorDistribution(
        median=scale.median[steps, None, None] * usual_move,
        lower=np.exp(scale.lower_coefs[steps] @ inputs).reshape(shape) * usual_move,
        upper=np.exp(scale.upper_coefs[steps] @ inputs).reshape(shape) * usual_move,
    )


def standard_quantiles(learned: Learned, probabilities: Array, steps: Array) -> Array:
    """The quantiles of the learned standard errors, (n_probabilities, S). Steps count from 0."""
    steps = np.minimum(steps, learned.n_steps - 1)
    positions = probabilities * (len(learned.paths) - 1)
    below = positions.astype(int)
    above = np.minimum(below + 1, len(learned.paths) - 1)
    low = learned.sorted_errors[steps, below[:, None]]
    high = learned.sorted_errors[steps, above[:, None]]
    return low + (positions - below)[:, None] * (high - low)
