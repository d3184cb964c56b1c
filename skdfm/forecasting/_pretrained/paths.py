"""Whole paths of outcomes, and the chances read from them: N paths, S steps, h indexes."""

import math

import numpy as np
import pandas as pd

from skdfm._data.table import Names
from skdfm.utils._typing import Array

#: With fewer moves in common than this, two indexes are taken to be unrelated.
_LEAST_SHARED_MOVES = 3
#: The highest 1% of a volatility index's paths have about 3% of their sum.
_MOST_FROM_THE_TOP = 0.1


def recent_correlation(log_levels: Array) -> Array:
    """The correlation of the log changes, (h, h), as a positive definite matrix."""
    changes = pd.DataFrame(np.diff(log_levels, axis=0))
    # Ranks keep one bad print from hiding a correlation.
    of_ranks = changes.corr("spearman", min_periods=_LEAST_SHARED_MOVES).fillna(0.0).to_numpy()
    correlation = 2 * np.sin(np.pi * of_ranks / 6)  # that of normal draws with these ranks
    np.fill_diagonal(correlation, 1.0)
    # Pairs that share different rows may contradict each other.
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    covariance = (eigenvectors * np.maximum(eigenvalues, 1e-8)) @ eigenvectors.T
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


def draw_joint_paths(
    paths: Array, correlation: Array, n_paths: int, random: np.random.Generator
) -> Array:
    """Standard errors, (n_paths, S, h), from the learned `paths`, (N, S).

    Each index is dealt all N paths, in an order of its own. Mixing the indexes' paths gives them
    the correlation at every step, but thins their tails. So each step's mixed values are then
    replaced by the learned errors of the same rank, which restores every quantile exactly.
    """
    N = len(paths)
    mixing = np.linalg.cholesky(correlation)
    ordered = np.sort(paths, axis=0)[..., None]
    decks = []
    for _ in range(math.ceil(n_paths / N)):
        independent = np.stack([paths[random.permutation(N)] for _ in mixing], axis=2)
        mixed = independent @ mixing.T
        deck = np.empty_like(mixed)
        np.put_along_axis(deck, mixed.argsort(axis=0), ordered, axis=0)
        decks.append(deck)
    return np.concatenate(decks)[:n_paths]


def refuse_if_few_decide(levels: Array, indexes: Names) -> None:
    """Refuse where the mean of some ascending levels, (N, h), rests on the highest 1% of them."""
    shares = levels[-len(levels) // 100 :].sum(axis=0) / levels.sum(axis=0)
    if (shares > _MOST_FROM_THE_TOP).any():
        raise ValueError(
            f"A few extreme paths would decide the mean of {indexes[shares.argmax()]!r}, and make "
            "it far too high. For the mean of a series that moves so much, use "
            "`HARForecaster().forecast`. This model's `forecast` is near its median."
        )
