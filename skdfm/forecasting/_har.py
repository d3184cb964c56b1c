"""The heterogeneous autoregression, one index at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.reach import reaching
from skdfm._core.series import levels_since_start, real_levels
from skdfm._core.state import CheckedSettings, FittedState
from skdfm._core.steps import default_spans, keep_positive, known_pairs, trailing_mean
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_flag, check_int, check_optional_int, check_optional_positive
from skdfm.utils._typing import Array


def fit_har(x: Array, spans: Sequence[int], n_steps: int) -> tuple[Array, Array]:
    """Least squares of x(t + s) on 1 and its k trailing means, for each step s.

    Returns the coefficients, (n_steps, 1 + k), and the errors' variances, (n_steps,).
    NaN is unknown.
    """
    # Standardised, so that one cut-off in the pseudo-inverse suits any unit.
    is_known = ~np.isnan(x)
    centre = x[is_known].mean()
    scale = x[is_known].std() or 1.0
    x = (x - centre) / scale

    first_row = max(spans) - 1  # the first with a whole mean of every span
    means = [trailing_mean(x, span) for span in spans]
    features = np.column_stack([np.ones(len(x)), *means])[first_row:]
    samples = [(features[:-step], x[first_row + step :]) for step in range(1, n_steps + 1)]
    if not is_known.all():
        samples = [known_pairs(*sample) for sample in samples]
    grams = [known.T @ known for known, _ in samples]
    moments = np.array([targets @ known for known, targets in samples])
    coefs = np.vecdot(np.linalg.pinv(grams, rcond=1e-12, hermitian=True), moments[:, None])

    variances = np.empty(n_steps)
    for row, (known, targets) in enumerate(samples):
        variances[row] = np.var(targets - known @ coefs[row])

    # Back in the unit of x, the slopes are the same.
    coefs[:, 0] = centre + scale * coefs[:, 0] - centre * coefs[:, 1:].sum(axis=1)
    return coefs, scale**2 * variances


@dataclass(frozen=True)
class _HARFit:
    spans: tuple[int, ...]
    coefs: Array  # (n_indexes, max_horizon, 1 + n_spans), the constant first
    error_variances: Array  # (n_indexes, max_horizon)
    lowest_levels: Array  # (n_indexes,)
    #: The levels that the spans cover at the origin, (longest span, n_indexes). NaN is unknown.
    recent: Array


class HARForecaster(BaseForecaster):
    """Regress each index on its own trailing means, one regression a step. It needs no returns.

    This is the heterogeneous autoregression (HAR), the usual baseline for volatility.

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
        The number of steps that `fit` estimates. A longer forecast estimates its own.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    spans_ : tuple of int
        The spans in use.
    coef_ : ndarray of shape (n_indexes, max_horizon, n_spans)
    intercept_ : ndarray of shape (n_indexes, max_horizon)
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PooledHARForecaster : One regression for all the indexes together.
    PretrainedHARForecaster : The model to start with.

    References
    ----------
    F. Corsi (2009). "A Simple Approximate Long-memory Model of Realized Volatility". Journal of
    Financial Econometrics 7(2), 174-196.

    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from skdfm import HARForecaster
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
        trust: Any = None,
    ) -> None:
        self.spans = spans
        self.log = log
        self.window = window
        self.max_horizon = max_horizon
        self.periods_per_year = periods_per_year
        self.trust = trust

    def check_settings(self, history: History) -> CheckedSettings:
        """Check the settings, and ask for no returns."""
        check_flag("log", self.log)
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_optional_positive("periods_per_year", self.periods_per_year)
        if not self._spans(history):
            raise SettingError("`spans` must hold at least one number of rows, as (1, 5, 22).")
        return CheckedSettings(n_return_rows=0)

    def _spans(self, history: History) -> tuple[int, ...]:
        if self.spans is None:
            return default_spans(history.periods_per_year(self.periods_per_year))
        return tuple(check_int("spans", span) for span in np.ravel(self.spans).tolist())

    def estimate(self, history: History, settings: CheckedSettings) -> _HARFit:
        """Fit each index's regressions."""
        spans = self._spans(history)
        n_needed = max(spans) + self.max_horizon + len(spans) + 1
        in_words = f"spans={spans}, max_horizon={self.max_horizon}"
        series = levels_since_start(history, self.window, n_needed, in_words, n_lags=max(spans))
        coefs = []
        error_variances = []
        for levels in series:
            values = np.log(levels) if self.log else levels
            index_coefs, index_variances = fit_har(values, spans, self.max_horizon)
            coefs.append(index_coefs)
            error_variances.append(index_variances)
        lowest_levels = np.array([np.nanmin(levels) for levels in series])
        recent = np.column_stack([levels[-max(spans) :] for levels in series])
        return _HARFit(spans, np.array(coefs), np.array(error_variances), lowest_levels, recent)

    def advance(self, state: FittedState, history: History) -> _HARFit:
        """Keep the regressions, if the rows that they will read are whole."""
        fit: _HARFit = state.parameters
        longest = max(fit.spans)
        history.last_levels(longest)
        n_rows = (self.window or history.n_rows) + longest
        levels = real_levels(history, n_rows).levels
        return replace(fit, recent=levels[-longest:])

    def project(self, state: FittedState, horizon: int) -> Array:
        """Apply each step's regression to the latest means."""
        fit: _HARFit = reaching(state, horizon).parameters
        recent = fit.recent
        if self.log:
            recent = np.log(recent)
        means = np.array([np.nanmean(recent[-span:], axis=0) for span in fit.spans]).T
        forecast = fit.coefs[..., 0] + np.vecdot(fit.coefs[..., 1:], means[:, None])
        if self.log:
            forecast = np.exp(forecast + fit.error_variances / 2)  # a lognormal's mean
        return keep_positive(forecast.T[:horizon], fit.lowest_levels)

    @property
    def spans_(self) -> tuple[int, ...]:
        """The spans in use."""
        return self._fitted_state().parameters.spans

    @property
    def coef_(self) -> Array:
        """The weight of each span's mean."""
        return self._fitted_state().parameters.coefs[..., 1:].copy()

    @property
    def intercept_(self) -> Array:
        """Each regression's constant."""
        return self._fitted_state().parameters.coefs[..., 0].copy()
