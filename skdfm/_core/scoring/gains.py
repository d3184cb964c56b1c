"""A forecaster's own score: the flat forecast's squared error less the model's."""

from collections.abc import Callable

import numpy as np

from skdfm._core.reach import within_reach
from skdfm._core.scoring.in_sample import ForecastsAndOutcomes
from skdfm._core.screening.calendar import DROPPED
from skdfm._core.screening.doors import LaterRows
from skdfm.utils._typing import Array, Data


def gains_by_row(later: LaterRows, flat: Array, forecast_up_to: Callable[[int], Array]) -> Array:
    """Each later row's gain from the one origin. NaN where it is not scored."""
    steps = later.positions[1:]
    actual = np.where(later.is_origin[0], later.outcomes[steps], np.nan)
    is_scored = (steps != DROPPED) & ~np.isnan(actual).all(axis=1)
    gains = np.full(len(steps), np.nan)
    if not is_scored.any():
        return gains
    steps = steps[is_scored]
    actual = actual[is_scored]
    flat_loss = (actual - flat) ** 2
    forecast = within_reach(forecast_up_to, steps[-1], "gain nothing")[steps - 1]
    model_loss = np.where(np.isnan(forecast), flat_loss, (actual - forecast) ** 2)
    gains[is_scored] = np.nanmean(flat_loss - model_loss, axis=1)
    return gains


def gains_by_cell(scored: ForecastsAndOutcomes) -> Array:
    """The gain at each origin and step, for each index."""
    return (scored.actual - scored.flat) ** 2 - (scored.actual - scored.forecast) ** 2


def mean_gain(gains: Array, weights: Array | float = 1.0) -> float:
    """The mean of those that are scored. With none it is 0, for any model alike."""
    weights = np.where(np.isnan(gains), 0.0, weights)
    if not weights.any():
        return 0.0
    return float(np.average(np.nan_to_num(gains), weights=weights))


def read_row_weights(sample_weight: Data, n_steps: int) -> Array:
    """A weight for each row that is scored."""
    if sample_weight is None:
        return np.ones(n_steps)
    weights = np.asarray(sample_weight, dtype=np.float64)
    is_valid = np.isfinite(weights).all() and (weights >= 0).all() and weights.any()
    if weights.shape != (n_steps,) or not is_valid:
        raise ValueError(f"`sample_weight` must be {n_steps} non-negative numbers, not all zero.")
    return weights
