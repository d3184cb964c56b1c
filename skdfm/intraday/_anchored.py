"""Forecasts that start from the last value seen, with bands that follow the day's liveliness.

X holds n days' cumulative returns at p times, and x the first m of the next day's.
"""

import numpy as np

from skdfm.intraday._updates import Spec, Update
from skdfm.utils._typing import Array

_N_KNOTS = 24
#: Until this share of a usual day's movement has been seen, yesterday says more than today.
_WARM_UP = 0.05
#: Each regression adds features to the one before: they have this many.
_SIZES = (1, 2, 3, 6, 8)


class LastValue(Update):
    """No change. Nothing seen counts as the first value seen, which is 0 on every day."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        self._moved = np.abs(np.diff(X, prepend=0.0)).cumsum(axis=1)
        self._usual = self._moved.mean(axis=0) + 1e-300
        self._yesterday = np.append(1.0, self._moved[:, -1] / self._usual[-1])

    def _liveliness(self, m: int, today: float = 0.0) -> Array:
        """Each day's movement so far over the usual day's, and then today's, (n + 1,)."""
        prior = _WARM_UP * self._usual[-1]
        moved = np.append(self._moved[:, m - 1], today)
        return np.maximum((moved + prior * self._yesterday) / (self._usual[m - 1] + prior), 0.05)

    def _changes(self, m: int) -> Array:
        return self.X[:, m:] - self.X[:, m - 1 : m]

    def _change(self, x: Array) -> Array:
        return np.zeros(self.X.shape[1] - len(x))

    def _errors(self, m: int) -> Array:
        return self._changes(m)

    def point(self, x: Array) -> Array:
        return x[-1] + self._change(x) if len(x) else np.append(0.0, self._change(np.zeros(1)))

    def band(self, x: Array, tails: list[float]) -> Array:
        """Quantiles of the past days' errors, each rescaled from its own liveliness to today's."""
        if not len(x):
            return np.hstack([np.zeros((2, 1)), self.band(np.zeros(1), tails)])
        lively = self._liveliness(len(x), np.abs(np.diff(x)).sum())
        errors = self._errors(len(x)) * (lively[-1] / lively[:-1, None])
        low, high = np.quantile(errors, tails, axis=0, method="weibull")
        return self.point(x) + np.array([np.minimum(low, 0), np.maximum(high, 0)])


class Anchored(LastValue):
    """The last value, plus as much of a predicted change as held-out days support."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        p = X.shape[1]
        self._components = np.zeros((3, p))
        self._components[: len(self.basis.components)] = self.basis.components[:3]
        self._previous = np.vstack([np.zeros(2), (X - self.basis.mean) @ self._components[:2].T])
        self._knots = np.unique(np.linspace(1, p - 1, _N_KNOTS).round().astype(int))
        self.support = self._find_support()

    def _features(self, starts: Array, previous: Array) -> Array:
        """A constant, the last value, the mean and components so far, and yesterday's scores."""
        projections = starts @ self._components[:, : starts.shape[1]].T
        ones = np.ones(len(starts))
        return np.column_stack([ones, starts[:, -1], starts.mean(axis=1), projections, previous])

    def _design(self, m: int) -> tuple[Array, Array, Array]:
        """Orthonormal features Q of the days, the map to them, and the days' weights.

        Lively days weigh less, or a few of them would decide everything. The features are made
        orthonormal in order, so each regression's fit is the one before plus its own columns.
        """
        weights = 1 / self._liveliness(m)[:-1, None]
        Z = self._features(self.X[:, :m], self._previous[:-1]) * weights
        sizes = np.linalg.norm(Z, axis=0)
        sizes[sizes <= 1e-9 * sizes.max()] = np.inf
        gram = (Z / sizes).T @ (Z / sizes) + 1e-8 * np.eye(Z.shape[1])
        to_q = np.linalg.inv(np.linalg.cholesky(gram)).T / sizes[:, None]
        return Z @ to_q, to_q, weights

    def _held_out(self, m: int) -> tuple[Array, Array]:
        """Leave each day out, and see what each regression adds to the forecast of the one before.

        Returns that addition's product with the error it should mend, and its own square, each
        (n_regressions, n) and in a common unit.
        """
        Q, _, weights = self._design(m)
        D = self._changes(m) * weights
        coefs, (n, K) = Q.T @ D, Q.shape
        # Every curve below is a mix of the K coefficient curves and the day's own change, so
        # their products come from one small Gram matrix a day, and not from p values each.
        gram = np.empty((n, K + 1, K + 1))
        gram[:, :K, :K], gram[:, K, K] = coefs @ coefs.T, np.vecdot(D, D)
        gram[:, :K, K] = gram[:, K, :K] = D @ coefs.T
        used = Q * (np.arange(K) < np.array([0, *_SIZES])[:, None, None])
        leverage = np.minimum(np.vecdot(used, Q), 0.99)[..., None]
        fitted = np.concatenate([used, -leverage], axis=2) / (1 - leverage)
        added, errors = np.diff(fitted, axis=0), np.eye(K + 1)[K] - fitted[:-1]
        products = np.einsum("rij,ijk->rik", added, gram / (gram[:, K, K].sum() or 1.0))
        return np.vecdot(products, errors), np.maximum(np.vecdot(products, added), 0)

    def _find_support(self) -> Array:
        """How much of each addition to keep at each knot: its held-out slope, if that is clear.

        Several additions are tried, so a slope under two standard errors counts for nothing.
        """
        common, squares = np.moveaxis(np.array([self._held_out(m) for m in self._knots]), 1, 0)
        position = np.linspace(0, 1, len(self._knots))
        nearness = np.exp(-0.5 * ((position[:, None] - position) / 0.15) ** 2)
        common, squares = np.tensordot(nearness, common, 1), np.tensordot(nearness, squares, 1)
        total = squares.sum(axis=2) + 1e-12
        slope = common.sum(axis=2) / total
        error = np.linalg.norm(common - slope[..., None] * squares, axis=2) / total
        return np.clip(slope - (2 * error) ** 2 / np.maximum(slope, 1e-12), 0, 1)

    def _shrinkage(self, m: int) -> Array:
        """The factor of each orthonormal feature."""
        kept = [np.interp(m, self._knots, column) for column in self.support.T]
        return np.repeat(kept, np.diff(_SIZES, prepend=0))

    def _change(self, x: Array) -> Array:
        m, (Q, to_q, weights) = len(x), self._design(len(x))
        today = self._features(x[None], self._previous[-1:])[0] @ to_q
        by_day = Q @ (today * self._shrinkage(m)) * weights[:, 0]
        path = by_day @ self.X[:, m - 1 :]
        return path[1:] - path[0]

    def _errors(self, m: int) -> Array:
        Q, _, weights = self._design(m)
        kept, D = Q * self._shrinkage(m), self._changes(m) * weights
        leverage = np.minimum(np.vecdot(kept, Q), 0.99)[:, None]
        return (D - kept @ (Q.T @ D)) / (1 - leverage) / weights
