"""The paper's forecasts of the rest of a day, given its start (sections 3 to 5).

X holds n days' cumulative returns at p times, and x the first m of the next day's.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skdfm.intraday._bootstrap import maximum_entropy, resample_columns, resample_days
from skdfm.intraday._decomposition_kernel import Basis, fpca
from skdfm.utils._typing import Array

_PENALTIES = np.logspace(-5, 4, 19)
_MOST_RESAMPLED = 20  # scores, in the maximum entropy bootstrap


class Spec(NamedTuple):
    """Checked settings."""

    decompose: Callable[[Array], Basis]
    forecast_scores: Callable[[Array, int], tuple[Array, Any]]
    penalty: float | None
    n_draws: int
    seed: int


class Update:
    """A way to forecast the rest of the day."""

    def __init__(self, X: Array, spec: Spec) -> None:
        self.X, self.spec, self.basis = X, spec, spec.decompose(X)

    def point(self, x: Array) -> Array:
        """The forecast, (p − m,)."""
        raise NotImplementedError

    def band(self, x: Array, tails: list[float]) -> Array:
        """Its quantiles, (2, p − m)."""
        return np.quantile(self._draws(x, np.random.default_rng(self.spec.seed)), tails, axis=0)

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        raise NotImplementedError


class NextDay(Update):
    """Eq. 5: the forecast scores, whatever has been seen."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        self.scores = self.basis.scores(X)

    @cached_property
    def ahead(self) -> tuple[Array, Any]:
        """Each day's and the next's forecast scores, and the order of their model."""
        return self.spec.forecast_scores(self.scores, len(self.X))

    def _scores(self, x: Array) -> Array:
        return self.ahead[0][-1]

    def _score_errors(self, x: Array) -> Array:
        skip = min(self.scores.shape[1], len(self.X) // 2)
        return (self.scores - self.ahead[0][:-1])[skip:]

    def point(self, x: Array) -> Array:
        return self.basis.curves(self._scores(x))[len(x) :]

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Section 5.1: resampled errors of the scores, plus resampled residual curves."""
        m, n_draws = len(x), self.spec.n_draws
        errors = (
            resample_columns(self._score_errors(x), n_draws, rng) @ self.basis.components[:, m:]
        )
        residuals = (self.X - self.basis.curves(self.scores))[:, m:]
        return self.point(x) + errors + resample_days(residuals, n_draws, rng)


class BlockMoving(Update):
    """Section 4.1: each day is taken to begin now, and the next such day is forecast."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        self._last: tuple[Array, NextDay] | None = None

    def _moved(self, x: Array) -> NextDay:
        if self._last is None or not np.array_equal(self._last[0], x):
            m = len(x)
            moved = np.hstack([self.X[:, m:], np.vstack([self.X[1:, :m], x])]) if m else self.X
            self._last = x.copy(), NextDay(moved, self.spec)
        return self._last[1]

    def point(self, x: Array) -> Array:
        return self._moved(x).point(x[:0])[: self.X.shape[1] - len(x)]

    def band(self, x: Array, tails: list[float]) -> Array:
        return self._moved(x).band(x[:0], tails)[:, : self.X.shape[1] - len(x)]


def _regress(basis: Basis, starts: Array, penalty: float, prior: Array | float) -> Array:
    """Eq. 8 for each row of `starts`. A prior of 0 is ridge, and no penalty is Eq. 6."""
    m = starts.shape[-1]
    F = basis.components[:, :m]
    inverse = np.linalg.pinv(F @ F.T + penalty * np.eye(len(F)), rcond=1e-13, hermitian=True)
    return ((starts - basis.mean[:m]) @ F.T + penalty * prior) @ inverse


class Ridge(NextDay):
    """Sections 4.3 and 4.5: the scores that fit the day so far, shrunk toward zero."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        self._penalties: dict[int, float] = {}

    def _prior(self, scores: Array, n_train: int) -> Array:
        """What each day's scores and the next's shrink toward."""
        return np.zeros((len(scores) + 1, scores.shape[1]))

    @cached_property
    def _held_out(self) -> tuple[Basis, Array, Array]:
        """The basis of the earlier half of the days; the later half, and its priors."""
        half = (len(self.X) + 1) // 2
        basis = self.spec.decompose(self.X[:half])
        return basis, self.X[half:], self._prior(basis.scores(self.X), half)[half:-1]

    def penalty(self, m: int) -> float:
        """The one given, or the best on the held-out days for this time of day."""
        if self.spec.penalty is not None:
            return self.spec.penalty
        if m not in self._penalties:
            basis, days, prior = self._held_out
            fits = (basis.curves(_regress(basis, days[:, :m], x, prior)) for x in _PENALTIES)
            errors = [np.mean((days - fit)[:, m:] ** 2) for fit in fits]
            self._penalties[m] = float(_PENALTIES[np.argmin(errors)])
        return self._penalties[m]

    def _scores(self, x: Array) -> Array:
        return _regress(self.basis, x, self.penalty(len(x)), 0.0) if len(x) else super()._scores(x)

    def _score_errors(self, x: Array) -> Array:
        if not len(x):
            return super()._score_errors(x)
        return self.scores - _regress(self.basis, self.X[:, : len(x)], self.penalty(len(x)), 0.0)


class LeastSquares(Ridge):
    """Section 4.2."""

    def penalty(self, m: int) -> float:
        return 0.0


class PenalisedLeastSquares(Ridge):
    """Section 4.4: shrunk toward the next-day forecast."""

    def _prior(self, scores: Array, n_train: int) -> Array:
        return self.spec.forecast_scores(scores, n_train)[0]

    def _scores(self, x: Array) -> Array:
        prior = self.ahead[0][-1]
        return _regress(self.basis, x, self.penalty(len(x)), prior) if len(x) else prior

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Eq. 13, in which only the prior and the residual curves are resampled."""
        m, n_draws = len(x), self.spec.n_draws
        if not m:
            return super()._draws(x, rng)
        priors = self.ahead[0][-1] + resample_columns(self._score_errors(x[:0]), n_draws, rng)
        paths = self.basis.curves(_regress(self.basis, x, self.penalty(m), priors))[:, m:]
        residuals = (self.X - self.basis.curves(self.scores))[:, m:]
        return paths + resample_days(residuals, n_draws, rng)


class FunctionalRegression(NextDay):
    """Section 4.6: the later part's scores regressed on the earlier part's."""

    def __init__(self, X: Array, spec: Spec) -> None:
        super().__init__(X, spec)
        self._last: tuple[int, Basis, Basis, Array] | None = None

    def _fit(self, m: int) -> tuple[Basis, Basis, Array]:
        if self._last is None or self._last[0] != m:
            early, late = self.spec.decompose(self.X[:, :m]), self.spec.decompose(self.X[:, m:])
            coefs = np.linalg.pinv(early.scores(self.X[:, :m])) @ late.scores(
                self.X[:, m:]
            )  # Eq. 11
            self._last = m, early, late, coefs
        return self._last[1:]

    def point(self, x: Array) -> Array:
        if not len(x):
            return super().point(x)
        early, late, coefs = self._fit(len(x))
        return late.curves(early.scores(x) @ coefs)

    @cached_property
    def _resampled(self) -> tuple[Array, Array]:
        """The leading components, and how each draw changes their scores, (B, n, K)."""
        basis, rng = fpca(self.X, _MOST_RESAMPLED), np.random.default_rng([self.spec.seed, 1])
        scores = basis.scores(self.X)
        draws = [maximum_entropy(column, self.spec.n_draws, rng) for column in scores.T]
        return basis.components, np.reshape(draws, (-1, self.spec.n_draws, len(scores))).transpose(
            1, 2, 0
        ) - scores

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Eq. 14. Each draw estimates the coefficients anew, on the same two sets of components."""
        m = len(x)
        if not m:
            return super()._draws(x, rng)
        (early, late, coefs), (components, changes) = self._fit(m), self._resampled
        xi, zeta = early.scores(self.X[:, :m]), late.scores(self.X[:, m:])
        xis = xi + changes @ (components[:, :m] @ early.components.T)
        zetas = zeta + changes @ (components[:, m:] @ late.components.T)
        paths = late.curves(early.scores(x) @ (np.linalg.pinv(xis) @ zetas))
        return paths + resample_days(
            self.X[:, m:] - late.curves(xi @ coefs), self.spec.n_draws, rng
        )
