"""Resampling for the prediction intervals (section 5)."""

import numpy as np

from skdfm.utils._typing import Array


def resample_days(rows: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Whole rows, with replacement."""
    return rows[rng.integers(len(rows), size=n_draws)]


def resample_columns(rows: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Each column's values, with replacement and apart from the other columns'."""
    return np.take_along_axis(rows, rng.integers(len(rows), size=(n_draws, rows.shape[1])), axis=0)


def maximum_entropy(x: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Vinod's bootstrap of a series, (n_draws, n): new values in the old order of ranks."""
    from scipy.stats import trim_mean

    n, ordered = len(x), np.sort(x)
    reach = trim_mean(np.abs(np.diff(x)), 0.1)
    edges = np.concatenate(
        [ordered[:1] - reach, (ordered[:-1] + ordered[1:]) / 2, ordered[-1:] + reach]
    )
    position = n * rng.random((n_draws, n))
    draws = np.interp(position, np.arange(n + 1), edges)
    # The two outer intervals shift inward by half their reach, which keeps the mean.
    draws += reach / 2 * (1.0 * (position < 1) - (position > n - 1))
    return np.sort(draws)[:, x.argsort().argsort()]
