"""What the models that fit one regression a step have in common."""

import numpy as np

from skdfm.utils._typing import Array


def rows_in(days: int, periods_per_year: float, minimum: int = 1) -> int:
    """The number of rows that span about so many trading days."""
    return max(minimum, int(days * periods_per_year / 252))


def default_spans(periods_per_year: float) -> tuple[int, ...]:
    """One row, and the first two of a week, a month, a quarter and a year that are longer."""
    spans = {rows_in(days, periods_per_year) for days in (5, 22, 66, 252)}
    return tuple(sorted({1, *spans})[:3])


def trailing_mean(values: Array, span: int) -> Array:
    """The mean of the known values among the last `span` at each row. NaN where none is known."""
    is_known = ~np.isnan(values)
    sums = np.cumsum(np.where(is_known, values, 0.0))
    counts = np.cumsum(is_known)
    sums[span:] = sums[span:] - sums[:-span]
    counts[span:] = counts[span:] - counts[:-span]
    return sums / np.where(counts > 0, counts, np.nan)


def known_pairs(features: Array, targets: Array) -> tuple[Array, Array]:
    """The rows of a regression whose features and target are all known."""
    is_known = ~np.isnan(features.sum(axis=1) + targets)
    return features[is_known], targets[is_known]


def keep_positive(forecast: Array, lowest: Array | float) -> Array:
    """Hold a linear model's forecast at or above half the lowest level that it was fitted on."""
    return np.maximum(forecast, lowest / 2)
