"""An index's forecast error, given its underlying's return: R origins, for one index and step.

The return is measured in its own deviations, and softened: g = 6 sign(z) ln(1 + |z| / 6). The
error is a constant, plus one slope on a fall's g and another on a rise's.
"""

from dataclasses import dataclass

import numpy as np

from skdfm.utils._typing import Array

_SOFTENING = 6
#: For one step. The penalty grows with the steps, because their errors overlap.
_RIDGES = np.array([4.0, 4.0, 2.0])
#: The slopes of s steps start from one step's, times s to this power. Without reversion it is 0.5.
_SLOPE_GROWTH = 0.35
#: One step's spread and explained share count as this many independent errors of a later step.
_PRIOR_ERRORS = 5


@dataclass(frozen=True)
class PastMoves:
    """What followed the past origins, (R,) each. All are known."""

    #: The underlying's return, in its deviations.
    moves: Array
    #: The plain forecast's log error, and its learned scale.
    errors: Array
    scales: Array
    weights: Array


@dataclass(frozen=True)
class Response:
    """How an index has followed its underlying over some steps."""

    #: On a fall, on a rise, and the constant.
    coefs: Array
    #: The mean distance of what is left, over the plain forecast's scale and `_widening`.
    spread: float
    explained: float

    def error_at(self, move: Array) -> Array:
        """The expected log error."""
        return _regressors(move) @ self.coefs

    def scale_at(self, move: Array, plain_scale: float) -> Array:
        """The scale of the outcome around it."""
        return self.spread * plain_scale * _widening(move)


def _soften(moves: Array) -> Array:
    return _SOFTENING * np.sign(moves) * np.log1p(np.abs(moves) / _SOFTENING)


def _regressors(moves: Array) -> Array:
    g = _soften(moves)
    return np.stack([np.minimum(g, 0), np.maximum(g, 0), np.ones_like(g)], axis=-1)


def _widening(moves: Array) -> Array:
    """The larger the move, the less sure is the index's answer to it."""
    return 1 + np.abs(_soften(moves)) / 2


def fit_first_step(past: PastMoves) -> Response:
    """Shrink toward the plain forecast."""
    return _fit(past, prior=np.zeros(3), step=1)


def fit_later_step(past: PastMoves, first: Response, step: int) -> Response:
    """Shrink toward the first step, which has far more independent errors."""
    prior = first.coefs * step**_SLOPE_GROWTH
    if len(past.errors) == 0:
        return Response(prior, first.spread, first.explained)
    # The plain forecast has the mean effect of the returns in it already.
    prior[-1] = -np.mean(_regressors(past.moves)[:, :-1] @ prior[:-1])
    own = _fit(past, prior, step)
    n_independent = past.weights.sum() / step
    weight = n_independent / (n_independent + _PRIOR_ERRORS)
    spread = weight * own.spread + (1 - weight) * first.spread
    return Response(
        own.coefs,
        # Few errors leave the slopes themselves in doubt.
        spread=spread * np.sqrt(1 + 1 / (n_independent + 2)),
        explained=weight * own.explained + (1 - weight) * first.explained,
    )


def _fit(past: PastMoves, prior: Array, step: int) -> Response:
    Z = _regressors(past.moves)
    weighted = Z.T * past.weights
    gram = weighted @ Z + np.diag(step * _RIDGES)
    coefs = prior + np.linalg.solve(gram, weighted @ (past.errors - Z @ prior))
    left = past.errors - Z @ coefs
    spread = np.average(np.abs(left) / past.scales / _widening(past.moves), weights=past.weights)
    explained = 1 - (past.weights @ left**2) / (past.weights @ past.errors**2)
    return Response(coefs, float(spread), max(float(explained), 0.0))
