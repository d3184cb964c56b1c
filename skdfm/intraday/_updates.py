"""The paper's forecasts of the rest of a day, given its start (sections 3 to 5).

X holds n days' cumulative returns at p times, and x the first m of the next day's.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdfm.intraday._bootstrap import maximum_entropy, resample_columns, resample_days
from skdfm.intraday._decomposition_kernel import Basis, fpca
from skdfm.intraday._scores_kernel import ScoreForecasts
from skdfm.utils._typing import Array

_NOTHING_SEEN = np.empty(0)
_PENALTIES = np.logspace(-5, 4, 19)
_MOST_RESAMPLED = 20  # scores, in the maximum entropy bootstrap


class UpdateSettings(NamedTuple):
    """Checked settings."""

    decompose: Callable[[Array], Basis]
    forecast_scores: Callable[[Array, int], ScoreForecasts]
    #: None lets held-out days choose it.
    penalty: float | None
    n_draws: int
    seed: int


class Update:
    """A way to forecast the rest of the day."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        self.X = X
        self.settings = settings
        self.basis = settings.decompose(X)

    def point(self, x: Array) -> Array:
        """The forecast, (p − m,)."""
        raise NotImplementedError

    def band(self, x: Array, tails: list[float]) -> Array:
        """Its quantiles, (2, p − m)."""
        rng = np.random.default_rng(self.settings.seed)
        return np.quantile(self._draws(x, rng), tails, axis=0)

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        raise NotImplementedError


class NextDay(Update):
    """Eq. 5: the forecast scores, whatever has been seen."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        self.scores = self.basis.scores(X)

    @cached_property
    def _forecast_scores(self) -> Array:
        """Each day's scores and the next's, as forecast the day before, (n + 1, K)."""
        return self.settings.forecast_scores(self.scores, len(self.X)).path

    def _scores(self, x: Array) -> Array:
        """The next day's."""
        return self._forecast_scores[-1]

    def _score_errors(self, x: Array) -> Array:
        """What `_scores` would have missed on past days."""
        n_warm_up = min(self.scores.shape[1], len(self.X) // 2)  # these days have too few lags
        return (self.scores - self._forecast_scores[:-1])[n_warm_up:]

    def _residual_draws(self, m: int, rng: np.random.Generator) -> Array:
        """Whole days of what the components leave, from time m on."""
        residuals = (self.X - self.basis.curves(self.scores))[:, m:]
        return resample_days(residuals, self.settings.n_draws, rng)

    def point(self, x: Array) -> Array:
        return self.basis.curves(self._scores(x))[len(x) :]

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Section 5.1: resampled errors of the scores, plus resampled residual curves."""
        m = len(x)
        score_errors = resample_columns(self._score_errors(x), self.settings.n_draws, rng)
        errors = score_errors @ self.basis.components[:, m:]
        return self.point(x) + errors + self._residual_draws(m, rng)


class _MovedDays(NamedTuple):
    seen: Array
    model: NextDay


class BlockMoving(Update):
    """Section 4.1: each day is taken to begin now, and the next such day is forecast."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        # A forecast and its band are usually asked for in turn, and share one fit.
        self._latest: _MovedDays | None = None

    def _moved(self, x: Array) -> NextDay:
        if self._latest is None or not np.array_equal(self._latest.seen, x):
            m = len(x)
            days = self.X
            if m > 0:
                next_starts = np.vstack([self.X[1:, :m], x])
                days = np.hstack([self.X[:, m:], next_starts])
            self._latest = _MovedDays(x.copy(), NextDay(days, self.settings))
        return self._latest.model

    def point(self, x: Array) -> Array:
        n_left = self.X.shape[1] - len(x)
        return self._moved(x).point(_NOTHING_SEEN)[:n_left]

    def band(self, x: Array, tails: list[float]) -> Array:
        n_left = self.X.shape[1] - len(x)
        return self._moved(x).band(_NOTHING_SEEN, tails)[:, :n_left]


def _regress(basis: Basis, starts: Array, penalty: float, prior: Array | float) -> Array:
    """Eq. 8 for each row of `starts`. A prior of 0 is ridge, and no penalty is Eq. 6."""
    m = starts.shape[-1]
    F = basis.components[:, :m]
    # Early in the day there may be fewer values than components, hence the pseudo-inverse.
    inverse = np.linalg.pinv(F @ F.T + penalty * np.eye(len(F)), rcond=1e-13, hermitian=True)
    return ((starts - basis.mean[:m]) @ F.T + penalty * prior) @ inverse


class _HeldOut(NamedTuple):
    """The later half of the days, with a basis and priors that know only the earlier half."""

    days: Array
    basis: Basis
    priors: Array


class RidgeUpdate(NextDay):
    """Sections 4.3 and 4.5: the scores that fit the day so far, shrunk toward zero."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        self._penalty_by_time: dict[int, float] = {}

    def _priors(self, scores: Array, n_train: int) -> Array:
        """What each day's scores and the next's shrink toward."""
        return np.zeros((len(scores) + 1, scores.shape[1]))

    @cached_property
    def _held_out(self) -> _HeldOut:
        half = (len(self.X) + 1) // 2
        basis = self.settings.decompose(self.X[:half])
        priors = self._priors(basis.scores(self.X), half)
        return _HeldOut(self.X[half:], basis, priors[half:-1])

    def penalty(self, m: int) -> float:
        """The one given, or the best on the held-out days for this time of day."""
        if self.settings.penalty is not None:
            return self.settings.penalty
        if m not in self._penalty_by_time:
            days, basis, priors = self._held_out
            errors = []
            for penalty in _PENALTIES:
                fitted = basis.curves(_regress(basis, days[:, :m], penalty, priors))
                errors.append(np.mean((days - fitted)[:, m:] ** 2))
            self._penalty_by_time[m] = float(_PENALTIES[np.argmin(errors)])
        return self._penalty_by_time[m]

    def _scores(self, x: Array) -> Array:
        if len(x) == 0:
            return super()._scores(x)
        return _regress(self.basis, x, self.penalty(len(x)), prior=0.0)

    def _score_errors(self, x: Array) -> Array:
        m = len(x)
        if m == 0:
            return super()._score_errors(x)
        return self.scores - _regress(self.basis, self.X[:, :m], self.penalty(m), prior=0.0)


class LeastSquaresUpdate(RidgeUpdate):
    """Section 4.2."""

    def penalty(self, m: int) -> float:
        return 0.0


class PenalisedLeastSquares(RidgeUpdate):
    """Section 4.4: shrunk toward the next-day forecast."""

    def _priors(self, scores: Array, n_train: int) -> Array:
        return self.settings.forecast_scores(scores, n_train).path

    def _scores(self, x: Array) -> Array:
        prior = self._forecast_scores[-1]
        if len(x) == 0:
            return prior
        return _regress(self.basis, x, self.penalty(len(x)), prior)

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Eq. 13, in which only the prior and the residual curves are resampled."""
        m = len(x)
        if m == 0:
            return super()._draws(x, rng)
        errors = resample_columns(self._score_errors(_NOTHING_SEEN), self.settings.n_draws, rng)
        priors = self._forecast_scores[-1] + errors
        paths = self.basis.curves(_regress(self.basis, x, self.penalty(m), priors))[:, m:]
        return paths + self._residual_draws(m, rng)


class _SplitDay(NamedTuple):
    """The bases of the days before and from time m, and the regression between their scores."""

    m: int
    early: Basis
    late: Basis
    coefs: Array


class FunctionalRegression(NextDay):
    """Section 4.6: the later part's scores regressed on the earlier part's."""

    def __init__(self, X: Array, settings: UpdateSettings) -> None:
        super().__init__(X, settings)
        self._latest: _SplitDay | None = None

    def _split(self, m: int) -> _SplitDay:
        """Eq. 11."""
        if self._latest is None or self._latest.m != m:
            starts = self.X[:, :m]
            ends = self.X[:, m:]
            early = self.settings.decompose(starts)
            late = self.settings.decompose(ends)
            coefs = np.linalg.pinv(early.scores(starts)) @ late.scores(ends)
            self._latest = _SplitDay(m, early, late, coefs)
        return self._latest

    def point(self, x: Array) -> Array:
        if len(x) == 0:
            return super().point(x)
        split = self._split(len(x))
        return split.late.curves(split.early.scores(x) @ split.coefs)

    @cached_property
    def _resampled(self) -> tuple[Array, Array]:
        """The leading components, and how each draw changes their scores, (B, n, K)."""
        basis = fpca(self.X, _MOST_RESAMPLED)
        scores = basis.scores(self.X)
        n_draws = self.settings.n_draws
        rng = np.random.default_rng([self.settings.seed, 1])  # a stream apart from the residuals'
        by_component = [maximum_entropy(column, n_draws, rng) for column in scores.T]
        draws = np.reshape(by_component, (-1, n_draws, len(scores))).transpose(1, 2, 0)
        return basis.components, draws - scores

    def _draws(self, x: Array, rng: np.random.Generator) -> Array:
        """Eq. 14. Each draw estimates the coefficients anew, on the same two sets of components."""
        m = len(x)
        if m == 0:
            return super()._draws(x, rng)
        split = self._split(m)
        early = split.early
        late = split.late
        components, changes = self._resampled
        early_scores = early.scores(self.X[:, :m])
        late_scores = late.scores(self.X[:, m:])
        early_draws = early_scores + changes @ (components[:, :m] @ early.components.T)
        late_draws = late_scores + changes @ (components[:, m:] @ late.components.T)
        coef_draws = np.linalg.pinv(early_draws) @ late_draws
        paths = late.curves(early.scores(x) @ coef_draws)
        residuals = self.X[:, m:] - late.curves(early_scores @ split.coefs)
        return paths + resample_days(residuals, self.settings.n_draws, rng)
