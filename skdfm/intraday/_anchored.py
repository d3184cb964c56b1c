"""Forecasts that start from the last value seen, with bands that follow the day's liveliness.

X holds n days' cumulative returns at p times, and x the first m of the next day's.
"""

from typing import NamedTuple

import numpy as np

from skdfm.intraday._updates import Update, UpdateSettings
from skdfm.utils._typing import Array

#: The times of day at which held-out days judge the regressions.
_N_KNOTS = 24
#: Until this share of a usual day's movement has been seen, yesterday says more than today.
_WARM_UP = 0.05
#: Each regression adds features to the one before: they have this many.
_SIZES = (1, 2, 3, 6, 8)
#: At a leverage of 1, a day's error when left out would be infinite.
_HIGHEST_LEVERAGE = 0.99
#: What counts as seen where nothing has been: the first value, which is 0 on every day.
_OPEN = np.zeros(1)


class LastValue(Update):
    """No change."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        # A day's movement is the sum of its absolute changes so far.
        self._moved = np.abs(np.diff(X, prepend=0.0)).cumsum(axis=1)
        self._usual = self._moved.mean(axis=0) + 1e-300
        # For each day and the next, the whole movement of the day before, over the usual day's.
        self._yesterday = np.append(1.0, self._moved[:, -1] / self._usual[-1])

    def _liveliness(self, m: int, today: float = 0.0) -> Array:
        """Each day's movement so far over the usual day's, and then today's, (n + 1,)."""
        prior = _WARM_UP * self._usual[-1]
        moved = np.append(self._moved[:, m - 1], today)
        ratios = (moved + prior * self._yesterday) / (self._usual[m - 1] + prior)
        return np.maximum(ratios, 0.05)  # a frozen day must not be scaled up without limit

    def _past_changes(self, m: int) -> Array:
        """Each day's change from its m-th value to every later one."""
        return self.X[:, m:] - self.X[:, m - 1 : m]

    def _predicted_change(self, x: Array) -> Array:
        return np.zeros(self.X.shape[1] - len(x))

    def _past_errors(self, m: int) -> Array:
        return self._past_changes(m)

    def point(self, x: Array) -> Array:
        if len(x) == 0:
            return np.append(_OPEN, self._predicted_change(_OPEN))
        return x[-1] + self._predicted_change(x)

    def band(self, x: Array, tails: list[float]) -> Array:
        """Quantiles of the past days' errors, each rescaled from its own liveliness to today's."""
        if len(x) == 0:
            return np.hstack([np.zeros((2, 1)), self.band(_OPEN, tails)])
        liveliness = self._liveliness(len(x), today=np.abs(np.diff(x)).sum())
        rescaling = liveliness[-1] / liveliness[:-1, None]
        errors = self._past_errors(len(x)) * rescaling
        # Weibull's positions are those at which a new day falls inside as often as claimed.
        low, high = np.quantile(errors, tails, axis=0, method="weibull")
        return self.point(x) + np.array([np.minimum(low, 0), np.maximum(high, 0)])


class _OrthonormalFeatures(NamedTuple):
    Q: Array  # the days' weighted features, made orthonormal, (n, K)
    to_q: Array  # the map from a day's features to those, (K, K)
    weights: Array  # (n, 1)


class Anchored(LastValue):
    """The last value, plus as much of a predicted change as held-out days support."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        p = X.shape[1]
        # Always three, of which some may be zero, so that the regressions have their _SIZES.
        self._components = np.zeros((3, p))
        self._components[: len(self.basis.components)] = self.basis.components[:3]
        two_scores = (X - self.basis.mean) @ self._components[:2].T
        self._previous = np.vstack([np.zeros(2), two_scores])  # for each day and the next
        self._knots = np.unique(np.linspace(1, p - 1, _N_KNOTS).round().astype(int))
        self.support = self._find_support()

    def _features(self, starts: Array, previous: Array) -> Array:
        """A constant, the last value, the mean and components so far, and yesterday's scores."""
        projections = starts @ self._components[:, : starts.shape[1]].T
        ones = np.ones(len(starts))
        return np.column_stack([ones, starts[:, -1], starts.mean(axis=1), projections, previous])

    def _design(self, m: int) -> _OrthonormalFeatures:
        """The past days' features once m values are seen.

        Lively days weigh less, or a few of them would decide everything. The features are made
        orthonormal in order, so each regression's fit is the one before plus its own columns.
        """
        weights = 1 / self._liveliness(m)[:-1, None]
        Z = self._features(self.X[:, :m], self._previous[:-1]) * weights
        sizes = np.linalg.norm(Z, axis=0)
        sizes[sizes <= 1e-9 * sizes.max()] = np.inf  # which turns a feature of noise into zeros
        gram = (Z / sizes).T @ (Z / sizes) + 1e-8 * np.eye(Z.shape[1])
        to_q = np.linalg.inv(np.linalg.cholesky(gram)).T / sizes[:, None]
        return _OrthonormalFeatures(Z @ to_q, to_q, weights)

    def _held_out(self, m: int) -> tuple[Array, Array]:
        """Leave each day out, and see what each regression adds to the forecast of the one before.

        Returns that addition's product with the error it should mend, and its own square, each
        (n_regressions, n) and in a common unit.
        """
        design = self._design(m)
        Q = design.Q
        n, K = Q.shape
        D = self._past_changes(m) * design.weights
        coefs = Q.T @ D

        # Every curve below is a mix of the K coefficient curves and the day's own change, so
        # their products come from one small Gram matrix a day, and not from p values each.
        gram = np.empty((n, K + 1, K + 1))
        gram[:, :K, :K] = coefs @ coefs.T
        gram[:, K, K] = np.vecdot(D, D)
        gram[:, :K, K] = D @ coefs.T
        gram[:, K, :K] = gram[:, :K, K]
        unit = gram[:, K, K].sum() or 1.0

        # The first axis counts the regressions, from one without features.
        is_used = np.arange(K) < np.array([0, *_SIZES])[:, None, None]
        used = Q * is_used
        leverage = np.minimum(np.vecdot(used, Q), _HIGHEST_LEVERAGE)[..., None]
        # A day's forecast without itself is (fitted − leverage × own change) / (1 − leverage).
        forecasts = np.concatenate([used, -leverage], axis=2) / (1 - leverage)
        own_change = np.eye(K + 1)[K]
        added = np.diff(forecasts, axis=0)
        errors = own_change - forecasts[:-1]
        products = np.einsum("rij,ijk->rik", added, gram / unit)
        return np.vecdot(products, errors), np.maximum(np.vecdot(products, added), 0)

    def _find_support(self) -> Array:
        """How much of each addition to keep at each knot: its held-out slope, if that is clear.

        Several additions are tried, so a slope under two standard errors counts for nothing.
        """
        by_knot = np.array([self._held_out(m) for m in self._knots])
        products, squares = np.moveaxis(by_knot, 1, 0)  # each (n_knots, n_regressions, n)

        # One time of day is too noisy alone, so each knot borrows from its neighbours.
        position = np.linspace(0, 1, len(self._knots))
        nearness = np.exp(-0.5 * ((position[:, None] - position) / 0.15) ** 2)
        products = np.tensordot(nearness, products, 1)
        squares = np.tensordot(nearness, squares, 1)

        total = squares.sum(axis=2) + 1e-12
        slope = products.sum(axis=2) / total
        standard_error = np.linalg.norm(products - slope[..., None] * squares, axis=2) / total
        # This is 0 at two standard errors, and nears the slope as it stands out more.
        shrunk = slope - (2 * standard_error) ** 2 / np.maximum(slope, 1e-12)
        return np.clip(shrunk, 0, 1)

    def _shrinkage(self, m: int) -> Array:
        """The factor of each orthonormal feature."""
        kept = [np.interp(m, self._knots, column) for column in self.support.T]
        return np.repeat(kept, np.diff(_SIZES, prepend=0))

    def _predicted_change(self, x: Array) -> Array:
        m = len(x)
        design = self._design(m)
        today = self._features(x[None], self._previous[-1:])[0] @ design.to_q
        # The forecast is a weighted sum of past days' changes, so no coefficients are needed.
        by_day = design.Q @ (today * self._shrinkage(m)) * design.weights[:, 0]
        path = by_day @ self.X[:, m - 1 :]
        return path[1:] - path[0]

    def _past_errors(self, m: int) -> Array:
        """Each day's, as if it had been left out."""
        design = self._design(m)
        Q = design.Q
        kept = Q * self._shrinkage(m)
        D = self._past_changes(m) * design.weights
        leverage = np.minimum(np.vecdot(kept, Q), _HIGHEST_LEVERAGE)[:, None]
        return (D - kept @ (Q.T @ D)) / (1 - leverage) / design.weights
