"""Kernels that turn past forecast errors into quantiles: T rows, n origins, h indexes."""

import numpy as np
from scipy.special import ndtr, stdtrit

from skdfm.forecasting._steps import rows_in, trailing_mean
from skdfm.utils._typing import Array

#: An index's usual move is a wild guess until this many of its moves are known.
_MOVES_TO_SETTLE = 5


def usual_moves(log_levels: Array, periods_per_year: float) -> Array:
    """Each index's usual move at each row, (T, h): ⅓ the past month's, ⅔ the past year's."""
    moves = np.abs(np.diff(log_levels, axis=0, prepend=log_levels[:1]))
    month = _mean_of_known(moves, rows_in(22, periods_per_year, 4))
    year = _mean_of_known(moves, rows_in(252, periods_per_year, 4))
    return np.maximum((month + 2 * year) / 3, 1e-4)


def _mean_of_known(values: Array, span: int) -> Array:
    is_known = ~np.isnan(values)
    share_known = np.maximum(trailing_mean(1.0 * is_known, span), 1e-9)
    return trailing_mean(np.where(is_known, values, 0.0), span) / share_known


def has_settled(log_levels: Array) -> Array:
    """Whether enough of each index's moves are known at each row to scale an error, (T, h)."""
    n_moves = np.cumsum(~np.isnan(log_levels), axis=0) - 1
    return n_moves >= _MOVES_TO_SETTLE


def hold_early_errors(errors: Array, is_reliable: Array) -> Array:
    """Keep the scaled errors of an index's first rows within the range of the others, (n, h).

    On its first row an index has not moved yet, so any error is thousands of usual moves.
    """
    reliable = errors[is_reliable]
    return np.clip(errors, reliable.min(), reliable.max())


def error_quantiles(errors: Array, step: int, probabilities: Array) -> Array:
    """Quantiles of one step's scaled errors, (n, h), pooled over the indexes.

    Errors of s steps overlap s times, so few are independent and their range is too narrow. The
    probabilities move outward as a normal prediction interval's do for that many observations.
    """
    n_independent = max(errors.size / step, 3.0)
    scores = stdtrit(n_independent - 1, probabilities) * np.sqrt(1 + 1 / n_independent)
    return np.quantile(errors, ndtr(scores))
