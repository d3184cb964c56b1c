"""The heterogeneous autoregression, one index at a time."""

from collections.abc import Sequence

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._steps import keep_positive, rows_in, trailing_mean, up_to
from skdfm.utils._settings import check_flag, check_int, check_optional_int, check_optional_positive
from skdfm.utils._typing import Array


def default_spans(periods_per_year: float) -> tuple[int, ...]:
    """One row, and the first two of a week, a month, a quarter and a year that are longer."""
    spans = {rows_in(days, periods_per_year) for days in (5, 22, 66, 252)}
    return tuple(sorted({1, *spans})[:3])


def fit_har(x: Array, spans: Sequence[int], n_steps: int) -> tuple[Array, Array]:
    """Least squares of x(t + s) on 1 and its trailing means: (n_steps, 1 + k), error variances."""
    centre, scale = x.mean(), x.std() or 1.0
    x, first = (x - centre) / scale, max(spans) - 1
    Z = np.column_stack([np.ones(len(x)), *(trailing_mean(x, span) for span in spans)])[first:]
    pairs = [(Z[:-s], x[first + s :]) for s in range(1, n_steps + 1)]
    inverses = np.linalg.pinv([A.T @ A for A, _ in pairs], rcond=1e-12, hermitian=True)
    coefs = np.vecdot(inverses, np.array([b @ A for A, b in pairs])[:, None])
    variances = [np.var(b - A @ c) for (A, b), c in zip(pairs, coefs, strict=True)]
    coefs[:, 0] = centre + scale * coefs[:, 0] - centre * coefs[:, 1:].sum(axis=1)
    return coefs, scale**2 * np.array(variances)


class HARForecaster(BaseForecaster):
    """Regress each index on its own trailing means, one regression a step. It needs no returns.

    Parameters
    ----------
    spans : sequence of int, optional
        The numbers of rows to average. By default (1, 5, 22) for daily rows and (1, 4, 13) for
        weekly ones.
    log : bool, default=False
        Regress log levels, and correct the forecast for the bias of taking exponentials.
    window : int, optional
        The number of latest rows to explain, whose spans reach further back. By default, all
        since each index started.
    max_horizon : int, default=22
        The number of steps to estimate. Later ones repeat the last, with a warning.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    spans_ : tuple of int
        The spans in use.
    coef_ : ndarray of shape (n_indexes, max_horizon, n_spans)
    intercept_ : ndarray of shape (n_indexes, max_horizon)

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> HARForecaster().fit(None, load_vix().y).spans_
    (1, 5, 22)
    """

    def __init__(
        self,
        *,
        spans: Sequence[int] | None = None,
        log: bool = False,
        window: int | None = None,
        max_horizon: int = 22,
        periods_per_year: float | None = None,
    ) -> None:
        self.spans = spans
        self.log = log
        self.window = window
        self.max_horizon = max_horizon
        self.periods_per_year = periods_per_year

    def _configure(self, history: History) -> None:
        check_flag("log", self.log)
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_optional_positive("periods_per_year", self.periods_per_year)
        self._given = None
        if self.spans is not None:
            self._given = tuple(check_int("spans", span) for span in np.ravel(self.spans).tolist())
            if not self._given:
                raise ValueError("`spans` must hold at least one number of rows, as (1, 5, 22).")

    def _estimate(self, history: History) -> None:
        spans = self._given or default_spans(history.periods_per_year(self.periods_per_year))
        needed = max(spans) + self.max_horizon + len(spans) + 1
        settings = f"spans={spans}, max_horizon={self.max_horizon}"
        series = history.own_levels(self.window, needed, settings, max(spans))
        fits = [fit_har(np.log(y) if self.log else y, spans, self.max_horizon) for y in series]
        self._coefs, self._variances = (np.array(part) for part in zip(*fits, strict=True))
        self._lowest, self.spans_ = np.array([y.min() for y in series]), spans

    def _advance(self, history: History) -> None:
        history.last_levels(max(self.spans_))

    def _predict(self, horizon: int) -> Array:
        recent = self._history.levels[-max(self.spans_) :]
        recent = np.log(recent) if self.log else recent
        means = np.array([recent[-span:].mean(axis=0) for span in self.spans_]).T
        fitted = self._coefs[..., 0] + np.vecdot(self._coefs[..., 1:], means[:, None])
        steps = np.exp(fitted + self._variances / 2) if self.log else fitted
        return up_to(keep_positive(steps.T, self._lowest), horizon)

    @property
    def coef_(self) -> Array:
        """The weight of each span's mean."""
        check_is_fitted(self)
        return self._coefs[..., 1:]

    @property
    def intercept_(self) -> Array:
        """Each regression's constant."""
        check_is_fitted(self)
        return self._coefs[..., 0]
