"""Kernels that turn past forecast errors into quantiles: T rows, n origins, h indexes."""

import numpy as np
from scipy.special import ndtr, stdtrit

from skdfm.forecasting._steps import rows_in, trailing_mean
from skdfm.utils._typing import Array


def regime(log_levels: Array, periods_per_year: float) -> Array:
    """Each index's usual move at each row, (T, h): ⅓ the past month's, ⅔ the past year's."""
    moves = np.abs(np.diff(log_levels, axis=0, prepend=log_levels[:1]))
    known = ~np.isnan(moves)
    moves = np.where(known, moves, 0.0)
    month, year = (
        trailing_mean(moves, span) / np.maximum(trailing_mean(1.0 * known, span), 1e-9)
        for span in (rows_in(22, periods_per_year, 4), rows_in(252, periods_per_year, 4))
    )
    return np.maximum((month + 2 * year) / 3, 1e-4)


def error_quantiles(errors: Array, step: int, levels: Array) -> Array:
    """Quantiles of one step's scaled errors, (n, h), pooled over the indexes.

    Errors of s steps overlap s times, so few are independent and their range is too narrow. The
    levels move outward as a normal prediction interval's do for that many observations.
    """
    n = max(errors.size / step, 3.0)
    return np.quantile(errors, ndtr(stdtrit(n - 1, levels) * np.sqrt(1 + 1 / n)))
