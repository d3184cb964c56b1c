"""Kernels for the pooled regression: S steps, T rows, h indexes, K features."""

from typing import NamedTuple

import numpy as np

from skdfm.forecasting._pooled_features import Design
from skdfm.utils._typing import Array

_N_PASSES = 4
_BLOCK = 1024
#: A median of this many errors, from at least this many rows, is precise enough for a threshold.
_SAMPLE_SIZE, _SAMPLE_ROWS = 1024, 64
_N_QUARTERS = 8
#: Errors count toward the quarterly pattern up to this many Huber cuts.
_SEASON_CUTS = 3


class PooledFit(NamedTuple):
    """The estimates for every step."""

    coefs: Array  # (S, K), before shrinkage
    cuts: Array  # Huber's threshold, (S,)
    season: Array  # the weight of each index's quarterly pattern, (S, h)


def _spread_sample(known: Array) -> Array:
    """Which of the known values to take medians from: whole rows, in no weekly rhythm."""
    golden = np.arange(len(known)) * (np.sqrt(5) - 1) / 2 % 1
    chosen = golden < max(_SAMPLE_SIZE / known.sum(), _SAMPLE_ROWS / len(known))
    return np.flatnonzero(np.broadcast_to(chosen[:, None], known.shape)[known])


def _huber(Z: Array, Y: Array, counts: Array, sample: Array, ridge: float) -> tuple[Array, Array]:
    """Solve every step at once. Step s has the first counts[s] rows of Z, (N, K), and Y, (S, N).

    Each pass regresses the errors, clipped at twice their median size, on the features. That
    has the fixed point of reweighted least squares, and never needs a new Gram matrix.
    """
    (N, K), steps, shortest = Z.shape, np.arange(len(Y)), counts[-1]
    tails = [Z[shortest:n].T @ Z[shortest:n] for n in counts]
    gram = Z[:shortest].T @ Z[:shortest] + np.array(tails)
    # The second term is a prior of fixed strength, which steadies a short history. It grows with
    # the step because changes over s rows overlap s times.
    penalty = (ridge * counts + steps + 1)[:, None]
    inverse = np.linalg.inv(gram + penalty[..., None] * np.eye(K))
    coefs = np.vecdot(inverse, (Y @ Z)[:, None])

    sampled = sample < counts[:, None]
    Z_sample, Y_sample = Z[sample].T, np.where(sampled, Y[:, sample], np.inf)
    for _ in range(_N_PASSES):
        sizes = np.sort(np.abs(Y_sample - coefs @ Z_sample))
        cuts = 2 * sizes[steps, sampled.sum(axis=1) // 2, None]
        gradient = -penalty * coefs
        for first in range(0, N, _BLOCK):  # blocks that stay in the processor's cache
            rows = slice(first, min(first + _BLOCK, N))
            errors = Y[:, rows] - coefs @ Z[rows].T
            np.minimum(np.maximum(errors, -cuts, out=errors), cuts, out=errors)
            if rows.stop > shortest:
                errors *= np.arange(first, rows.stop) < counts[:, None]
            gradient += errors @ Z[rows]
        coefs += np.vecdot(inverse, gradient[:, None])
    return coefs, cuts[:, 0]


def _panel_weights(known: Array) -> Array:
    """Weights, (..., h), for the mean error that the panel shares. Two indexes are too few."""
    n = known.sum(axis=-1, keepdims=True)
    return known * (n > 2) / np.maximum(n, 1)


def _season_weights(errors: Array, known: Array, weights: Array, step: int, quarter: int) -> Array:
    """Each index's slope on its mean error of past quarters, less one standard error, in [0, 1].

    The arrays are (h, T), and errors are 0 where they are not known.
    """
    own, pattern = errors - errors.sum(axis=0) * weights, np.zeros_like(errors)
    for lag in range(quarter, _N_QUARTERS * quarter + 1, quarter):
        if lag >= step:  # a later error would not have been known yet
            pattern[:, lag:] += own[:, :-lag]
    size = np.vecdot(pattern, pattern)
    size[size < 1e-20] = np.inf
    variance = np.vecdot(errors, errors) / np.maximum(known.sum(axis=1), 1)
    # Errors of s steps overlap, so there are s times fewer independent ones.
    slope = np.vecdot(pattern, errors) / size - np.sqrt(step * variance / size)
    return np.clip(_N_QUARTERS * slope, 0.0, 1.0)


def fit_pooled(design: Design, burn_in: int, S: int, ridge: float, quarter: int) -> PooledFit:
    """Fit steps 1 to S. `quarter` is in rows; 0 leaves the pattern out."""
    x, features = design.log_levels[burn_in:], design.features[burn_in:]
    T, h = x.shape
    known = np.arange(T)[:, None] >= design.starts
    rows = slice(None) if known.all() else known.ravel()
    Z = features.reshape(T * h, -1)[rows]
    changes = np.zeros((S, T, h))
    for s in range(1, S + 1):
        np.subtract(x[s:], x[:-s], out=changes[s - 1, :-s])
    counts = np.cumsum(known.sum(axis=1))[T - 1 - np.arange(1, S + 1)]
    coefs, cuts = _huber(Z, changes.reshape(S, -1)[:, rows], counts, _spread_sample(known), ridge)
    season = np.zeros((S, h))
    if quarter:
        changes -= (coefs @ features.reshape(T * h, -1).T).reshape(S, T, h)
        mask, weights = (1.0 * known).T.copy(), _panel_weights(known).T.copy()
        for s, cut in enumerate(_SEASON_CUTS * cuts, 1):
            errors = np.multiply(changes[s - 1, :-s].T, mask[:, :-s], order="C")
            errors.clip(-cut, cut, out=errors)
            season[s - 1] = _season_weights(errors, mask[:, :-s], weights[:, :-s], s, quarter)
    return PooledFit(coefs, cuts, season)


def quarterly_pattern(design: Design, fit: PooledFit, burn_in: int, quarter: int) -> Array:
    """Each index's own mean error at this point of past quarters, (S, h)."""
    x, last = design.log_levels, len(design.log_levels) - 1
    past = last - quarter * np.arange(1, _N_QUARTERS + 1)
    past = past[past >= burn_in]
    targets = past + np.arange(1, len(fit.coefs) + 1)[:, None]  # (S, quarters)
    known = (targets <= last)[..., None] & (past[:, None] >= design.starts + burn_in)
    errors = x.take(targets, axis=0, mode="clip") - x[past]
    errors -= np.einsum("sk,qik->sqi", fit.coefs, design.features[past])
    cut = _SEASON_CUTS * fit.cuts[:, None, None]
    errors = np.clip(errors, -cut, cut) * known
    own = errors - errors.sum(axis=2, keepdims=True) * _panel_weights(known)
    return own.sum(axis=1) / _N_QUARTERS
