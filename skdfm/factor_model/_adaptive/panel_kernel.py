"""Kernels for what a panel's parts tell of one another: T rows, n series, m factors, h steps.

docs/covariance.md states the method. Half-lives are in trading days, and `day` is one in rows.
"""

import math

import numpy as np
import pandas as pd

from skdfm._correlations.missing_kernel import complete
from skdfm._correlations.spectrum_kernel import RIDGE, cross_validated_spectrum
from skdfm._correlations.weights_kernel import (
    PEERS_FOR_HALF,
    RESIDUALS_FOR_HALF,
    TINY,
    belief,
    correlation_weights,
    exponential_weights,
    known_mean,
    known_median,
)
from skdfm._data.returns import MIN_ROWS, STALE_ROWS
from skdfm.factor_model._dfvcm_kernel import FactorExposures
from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import ewma, ewma_of_known

#: The most that a part's variance follows the panel's level of risk rather than its own past.
POOLED_POWER = 0.55
USUAL_HALF_LIFE = 252
#: In that level, no part counts as over twice the median, or under half of it.
_FURTHEST_LOG = math.log(2)

STORM_HALF_LIFE = 3
STORM_FADE = 21
#: In deviations. It keeps one series' jump from raising the risk of all the others.
_LARGEST_MOVE = 4.0
#: A run of zero returns must not take all the risk away.
_LEAST_STORM = 0.5

#: One row is lost to the fit, one to the error that it leaves, and one since loadings drift.
ROWS_FOR_A_LOADING = 3

CORRELATION_HALF_LIFE = 504
_HALF_LIVES_READ = 3
#: A few exposures can be followed more closely than the many correlations that they leave.
RECENT_SHARE = 0.4
#: Exposures are half believed with this many rows for each factor.
ROWS_FOR_HALF = 4
#: A row is divided by its mean square to this power, so that no crash sets the correlations alone.
CRASH_POWER = 0.25


def pool(variances: Array, is_known: Array, day: float) -> Array:
    """Lean some parts' variances, (T + h, n), on the panel's level of risk.

    They are those after each row, and then those to come. `is_known`, (T, n), marks each part's
    rows. One that has stopped takes its usual size beside that level.
    """
    past, coming = np.vsplit(variances, [len(is_known)])
    is_live = ~_has_stopped(is_known) & (past > 0)
    # A young part cannot tell whether its few rows were calm, so it has no say in the level.
    ages = np.minimum(np.cumsum(is_live, axis=0), USUAL_HALF_LIFE * day) * is_live
    has_a_say = is_live & (2 * ages >= ages.max(axis=1, keepdims=True))

    live = np.where(is_live, past, np.nan)
    level = _typical(live / _running_mean(live, USUAL_HALF_LIFE * day), has_a_say)
    relative = live / level
    usual_relative = _running_mean(relative, USUAL_HALF_LIFE * day)
    n_peers = np.maximum(is_live.sum(axis=1, keepdims=True) - 1, 0)
    power = POOLED_POWER * belief(n_peers, PEERS_FOR_HALF)
    leaning = relative * (usual_relative / relative) ** power
    pooled = level * np.where(is_live, leaning, carry(usual_relative))
    pooled = np.where(np.isnan(pooled), past, pooled)

    growth = coming / np.where(past[-1] > 0, past[-1], np.inf)
    level_growth = _typical(growth, has_a_say[-1])
    last_power = np.where(is_live[-1], power[-1], 1.0)
    return np.vstack([pooled, pooled[-1] * growth ** (1 - last_power) * level_growth**last_power])


def _has_stopped(is_known: Array) -> Array:
    """Where a column has had no known value for many rows, or none yet."""
    rows = np.arange(len(is_known))[:, None]
    last_known = np.maximum.accumulate(np.where(is_known, rows, -STALE_ROWS), axis=0)
    return rows - last_known >= STALE_ROWS


def _typical(ratios: Array, is_counted: Array) -> Array:
    """The geometric mean of each row's ratios that count, (T, 1). It is 1 where none does."""
    logs = np.log(np.where(is_counted, ratios, np.nan))
    medians = known_median(logs)
    logs = logs.clip(medians - _FURTHEST_LOG, medians + _FURTHEST_LOG)
    counts = np.maximum(is_counted.sum(axis=-1, keepdims=True), 1)
    return np.exp(logs.sum(axis=1, keepdims=True, where=is_counted) / counts)


def _running_mean(values: Array, half_life: float) -> Array:
    return ewma_of_known(values.T, half_life).T


def carry(values: Array) -> Array:
    """Fill each NaN with the last value above it."""
    return pd.DataFrame(values, copy=False).ffill().to_numpy()


def storm(own_parts: Array, variances: Array, day: float) -> Array:
    """How much to raise the own variances after each row, for moves beyond their forecasts, (T,).

    A storm that misses the factors shows sooner in many series' own parts than in any one.
    """
    sizes = np.minimum(np.abs(standard_scores(own_parts[1:], variances[:-1])), _LARGEST_MOVE)
    is_known = ~np.isnan(sizes)
    sums = np.vstack([sizes.sum(axis=1, where=is_known), is_known.sum(axis=1)]) + TINY
    recent_total, recent_count = ewma(sums, STORM_HALF_LIFE * day)
    usual_total, usual_count = ewma(sums, CORRELATION_HALF_LIFE * day)
    ratio = (recent_total / recent_count) / (usual_total / usual_count)
    power = belief(np.maximum(recent_count - 1, 0), RESIDUALS_FOR_HALF)
    return np.append(1.0, np.maximum(ratio, _LEAST_STORM) ** power)


def fade(multiplier: float, horizon: int, day: float) -> Array:
    """What is left of a storm's multiplier at each step, (h, 1)."""
    return multiplier ** (0.5 ** (np.arange(horizon)[:, None] / (STORM_FADE * day)))


def loading_errors(is_known: Array, m: int, window: int) -> Array:
    """How much to raise the own variances after each row, (T, n), since loadings are estimates.

    Without it, an optimiser buys the young series whose few rows the factors happened to fit.
    """
    counts = np.cumsum(is_known, axis=0).clip(MIN_ROWS, max(window, MIN_ROWS))
    return 1 + ROWS_FOR_A_LOADING * m / counts


def standard_scores(parts: Array, variances: Array) -> Array:
    """Parts over their deviations. NaN where they have none."""
    return parts / np.sqrt(np.where(variances > 0, variances, np.nan))


def count_correlation_rows(day: float) -> int:
    """How many of the last rows the exposures and correlations read."""
    return max(math.ceil(_HALF_LIVES_READ * CORRELATION_HALF_LIFE * day), MIN_ROWS)


def fit_exposures(loadings: Array, z: Array, day: float) -> tuple[FactorExposures, Array]:
    """Regress the own parts on the factors, from the `standard_scores` of both, (T, m + n).

    The loadings are the whole window's, so this is how far they have drifted. Also gives what the
    factors leave of those scores, (T, n).
    """
    m = loadings.shape[1]
    is_known = ~np.isnan(z)
    # As zeros, the holes shrink a young series' drift, and leave the matrix valid.
    z = np.where(is_known, z, 0.0)
    counts = np.maximum(is_known.sum(axis=1), 1)
    sizes = np.vecdot(z, z) / counts + TINY
    z /= (sizes ** (CRASH_POWER * belief(counts - 1, RESIDUALS_FOR_HALF)))[:, None]

    weights = correlation_weights(len(z), CORRELATION_HALF_LIFE * day, RECENT_SHARE)
    z /= np.sqrt(weights @ z**2 + TINY)
    trust = belief(1 / (weights @ weights), ROWS_FOR_HALF * m)
    with_factors = trust * (z.T * weights) @ z[:, :m]
    np.fill_diagonal(with_factors[:m], 1.0)

    # The symmetric root gives the uncorrelated factors that are most like these.
    values, vectors = np.linalg.eigh(with_factors[:m])
    root = (vectors * np.sqrt(values)) @ vectors.T
    inverse_root = (vectors / np.sqrt(values)) @ vectors.T
    drift = with_factors[m:] @ inverse_root
    left = z[:, m:] - z[:, :m] @ inverse_root @ drift.T
    return FactorExposures(loadings, root, drift), np.where(is_known[:, m:], left, np.nan)


def own_correlation_root(left: Array, day: float) -> Array:
    """The cleaned correlations of what the factors leave, (T, n), as a `Spectrum.unit_root`.

    A part with too few rows is taken to be independent.
    """
    has_rows = np.sum(np.abs(left) > 0, axis=0) >= MIN_ROWS
    if has_rows.sum() < 2:
        return np.zeros((left.shape[1], 0))
    rows = left[:, has_rows]
    rows = rows[~np.isnan(rows).all(axis=1)]
    weights = exponential_weights(len(rows), CORRELATION_HALF_LIFE * day)
    if np.isnan(rows).any():
        rows = complete(rows / np.sqrt(known_mean(rows**2, weights)), weights).rows
    rows = rows * np.sqrt(weights[:, None])
    found = cross_validated_spectrum(rows / np.linalg.norm(rows, axis=0)).unit_root()
    root = np.zeros((left.shape[1], found.shape[1]))
    root[has_rows] = np.sqrt(1 - RIDGE) * found
    return root
