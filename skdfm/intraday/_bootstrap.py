"""Resampling for the prediction intervals (section 5)."""

import numpy as np

from skdfm.utils._typing import Array


def resample_days(rows: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Whole rows, with replacement."""
    return rows[rng.integers(len(rows), size=n_draws)]


def resample_columns(rows: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Each column's values, with replacement and apart from the other columns'."""
    drawn = rng.integers(len(rows), size=(n_draws, rows.shape[1]))
    return np.take_along_axis(rows, drawn, axis=0)


def maximum_entropy(x: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Vinod's bootstrap of a series, (n_draws, n): new values in the old order of ranks."""
    from scipy.stats import trim_mean

    # Each value owns an interval of probability 1 / n, which ends halfway to its neighbours.
    n = len(x)
    ordered = np.sort(x)
    reach = trim_mean(np.abs(np.diff(x)), 0.1)
    midpoints = (ordered[:-1] + ordered[1:]) / 2
    edges = np.concatenate([ordered[:1] - reach, midpoints, ordered[-1:] + reach])
    position = n * rng.random((n_draws, n))
    draws = np.interp(position, np.arange(n + 1), edges)
    # The two outer intervals shift inward by half their reach, which keeps the mean.
    draws[position < 1] += reach / 2
    draws[position > n - 1] -= reach / 2
    ranks = x.argsort().argsort()
    return np.sort(draws)[:, ranks]
