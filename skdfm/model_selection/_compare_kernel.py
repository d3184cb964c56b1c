"""Kernels for the tests of equal accuracy: n origins, k models, B cosine terms.

References
----------
Diebold and Mariano (1995), Comparing predictive accuracy.
Hansen, Lunde and Nason (2011), The model confidence set.
"""

from itertools import combinations

import numpy as np
from scipy.special import stdtr

from skdfm.utils._typing import Array

#: The statistic of a difference that never varies.
CERTAIN = 1e8
_N_DRAWS = 2000


def count_terms(n: int, overlap: int) -> int:
    """B. A cosine must be far slower than the overlap, to take all of it in."""
    return max(min(int(0.4 * n ** (2 / 3)), n // (2 * overlap)), 1)


def _is_rounding(difference: Array, size: float) -> bool:
    return bool(np.abs(difference).max() <= 1e-10 * size)


def pairwise_statistics(losses: Array, B: int) -> Array:
    """Diebold-Mariano statistics, (k, k), of the losses (n, k). Negative where the row is better.

    The variance is the mean square of the difference's projections on the B slowest cosines. They
    are nearly independent of each other and of the mean, so the statistic has Student's t(B).
    """
    n, k = losses.shape
    angles = np.pi * np.arange(1, B + 1)[:, None] * (np.arange(n) + 0.5) / n
    cosines = np.sqrt(2 / n) * np.cos(angles)  # (B, n)
    statistics = np.zeros((k, k))
    for i, j in combinations(range(k), 2):
        size = np.abs(losses[:, [i, j]]).max()
        difference = losses[:, i] - losses[:, j]
        mean = difference.mean()
        projections = cosines @ (difference - mean)
        if _is_rounding(mean, size):
            continue
        if _is_rounding(projections, size):
            statistics[i, j] = np.sign(mean) * CERTAIN
        else:
            statistics[i, j] = mean / np.sqrt(np.mean(projections**2) / n)
        statistics[j, i] = -statistics[i, j]
    return statistics


def two_sided_pvalues(statistics: Array, B: int) -> Array:
    """The chance of a statistic so far from 0 between equally good forecasts."""
    pvalues = 2 * stdtr(B, -np.abs(statistics))
    return np.where(np.abs(statistics) == CERTAIN, 0.0, pvalues)


def _null_statistics(losses: Array, B: int, seed: int) -> Array:
    """The sizes of the statistics, (draws, k, k), among equally good models.

    The mean and the B projections are drawn as normal, and correlated as the models' losses are.
    Each draw has a variance of its own, so the noise of a variance from few terms is included.
    """
    k = losses.shape[1]
    # A root of their covariance, up to scale. Taken best first, it gives each model the same draws
    # in whatever order the models come. It is the symmetric root, since a triangular one lets
    # rounding decide the draws where two models are the same.
    means = losses.mean(axis=0)
    best_first = np.argsort(means)
    _, spreads, directions = np.linalg.svd((losses - means)[:, best_first], full_matrices=False)
    root = ((directions.T * spreads) @ directions)[:, np.argsort(best_first)]
    draws = np.random.default_rng(seed).standard_normal((_N_DRAWS, 1 + B, len(root)))
    sizes = np.zeros((_N_DRAWS, k, k))
    for i, j in combinations(range(k), 2):
        contrast = root[:, i] - root[:, j]
        if _is_rounding(contrast, np.abs(root[:, [i, j]]).max()):
            continue  # one model twice adds no chance of a false alarm
        differences = draws @ contrast
        deviations = np.sqrt(np.mean(differences[:, 1:] ** 2, axis=1))
        sizes[:, i, j] = np.abs(differences[:, 0]) / deviations
    return sizes


def confidence_set_pvalues(losses: Array, statistics: Array, B: int, seed: int) -> Array:
    """The size of test at which each model leaves the confidence set, (k,).

    Each round tests the largest pairwise statistic among the models that remain, and drops the
    loser of that pair.
    """
    remaining = list(range(len(statistics)))
    pvalues = np.ones(len(remaining))
    null_sizes = None
    pvalue = 0.0
    while len(remaining) > 1:
        worst_by_model = statistics[np.ix_(remaining, remaining)].max(axis=1)
        largest = worst_by_model.max()
        # For one pair this is exact, and the largest of several pairs is at least as likely.
        pvalue = max(pvalue, float(two_sided_pvalues(largest, B)))
        if len(remaining) > 2 and largest != CERTAIN:
            if null_sizes is None:
                null_sizes = _null_statistics(losses, B, seed)
            null_largest = null_sizes[:, remaining][:, :, remaining].max(axis=(1, 2))
            pvalue = max(pvalue, float(np.mean(null_largest >= largest)))
        # Identical models leave together.
        losers = np.array(remaining)[worst_by_model >= largest * (1 - 1e-9)]
        pvalues[losers] = pvalue
        remaining = [model for model in remaining if model not in losers]
    return pvalues
