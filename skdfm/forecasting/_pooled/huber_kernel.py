"""Huber's regression toward a prior, for many steps at once: S steps, N examples, K features."""

from dataclasses import dataclass

import numpy as np

from skdfm.utils._typing import Array

#: The length of each pass's step. Any below 2 leads to the same estimate in the end.
PASSES = (1.0, 1.0, 1.0, 1.0)
BLOCK = 1024
#: A median of this many errors, from at least this many rows, is precise enough for a threshold.
_SAMPLE_SIZE = 1024
_SAMPLE_ROWS = 64


@dataclass(frozen=True)
class Prior:
    """Where the penalty pulls the coefficients, and how hard."""

    coefs: Array  # (S, K)
    #: The part of the penalty that is fixed, so that it matters less as the rows grow: (S,),
    #: or (S, K) for each feature's own.
    strength: Array
    #: The part that each row adds: one for all the features, or one for each, (K,).
    ridge: float | Array


def spread_sample(known: Array) -> Array:
    """Which of the known values to take medians from: whole rows, in no weekly rhythm."""
    # Multiples of the golden ratio fall evenly between 0 and 1, and never repeat.
    positions = np.arange(len(known)) * (np.sqrt(5) - 1) / 2 % 1
    share = max(_SAMPLE_SIZE / known.sum(), _SAMPLE_ROWS / len(known))
    is_chosen = np.broadcast_to((positions < share)[:, None], known.shape)
    return np.flatnonzero(is_chosen[known])


def huber(
    Z: Array,
    Y: Array,
    counts: Array,
    sample: Array,
    prior: Prior,
    passes: tuple[float, ...] = PASSES,
) -> tuple[Array, Array]:
    """Solve every step at once. Step s has the first counts[s] rows of Z, (N, K), and Y, (S, N).

    Each pass regresses the errors, clipped at twice their median size, on the features. That
    has the fixed point of reweighted least squares, and never needs a new Gram matrix.
    """
    n_rows, n_features = Z.shape
    steps = np.arange(len(Y))
    n_shared = counts[-1]  # the longest step has the fewest rows, and every step has those
    tails = [Z[n_shared:count].T @ Z[n_shared:count] for count in counts]
    gram = Z[:n_shared].T @ Z[:n_shared] + np.array(tails)
    penalty = prior.ridge * counts[:, None] + prior.strength.reshape(len(Y), -1)
    inverse = np.linalg.inv(gram + penalty[..., None] * np.eye(n_features))
    coefs = np.vecdot(inverse, (Y @ Z + penalty * prior.coefs)[:, None])

    is_sampled = sample < counts[:, None]
    Z_sample = Z[sample].T
    Y_sample = np.where(is_sampled, Y[:, sample], np.inf)  # rows that a step lacks sort last
    middles = is_sampled.sum(axis=1) // 2
    for length in passes:
        sizes = np.sort(np.abs(Y_sample - coefs @ Z_sample))
        cuts = 2 * sizes[steps, middles, None]
        gradient = penalty * (prior.coefs - coefs)
        for first in range(0, n_rows, BLOCK):  # blocks that stay in the processor's cache
            rows = slice(first, min(first + BLOCK, n_rows))
            errors = Y[:, rows] - coefs @ Z[rows].T
            np.maximum(errors, -cuts, out=errors)
            np.minimum(errors, cuts, out=errors)
            if rows.stop > n_shared:
                errors *= np.arange(first, rows.stop) < counts[:, None]
            gradient += errors @ Z[rows]
        coefs += length * np.vecdot(inverse, gradient[:, None])
    return coefs, cuts[:, 0]
