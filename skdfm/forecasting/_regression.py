"""Any scikit-learn regressor on the features of Viirret's section 3.3."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._har import default_spans
from skdfm.forecasting._history import History
from skdfm.forecasting._steps import keep_positive, rows_in, trailing_mean, up_to
from skdfm.utils._settings import (
    check_int,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


class _Spans(NamedTuple):
    levels: tuple[int, ...]
    returns: tuple[int, ...]

    @property
    def longest(self) -> int:
        return max(2, *self.levels, *self.returns)


class _Fit(NamedTuple):
    """One index's regressors and scaling. The first feature is the level, as is the target."""

    regressors: list[Any]
    mean: Array
    scale: Array
    high: float
    lowest: float


def _features(y: Array, r: Array | None, spans: _Spans, high: float) -> Array:
    """One row for each row that has a full history. Standardising makes annualising moot."""
    columns = [trailing_mean(y, span) for span in spans.levels] + [np.diff(y, prepend=y[0])]
    if r is not None:
        columns += [np.sqrt(np.maximum(trailing_mean(r**2, span), 0)) for span in spans.returns]
    return np.column_stack([*columns, y > high])[spans.longest - 1 :]


class RegressionForecaster(BaseForecaster):
    """Fit a copy of a scikit-learn regressor for each index and step.

    The features are the level, its weekly and monthly means, its last change, the underlying's
    realized volatility over 5 and 30 days (left out without `X`), and a flag for a high level.
    Features and target are standardised on the training rows.

    Parameters
    ----------
    regressor : estimator
        Any scikit-learn regressor. To tune it at each fit, pass a search whose `cv` respects
        time.
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and where no
        index name is known the first columns of X are the underlyings.
    window : int, optional
        The number of latest rows to explain, whose features reach further back. By default, all
        that both series have.
    max_horizon : int, default=1
        The number of steps to estimate. Later ones repeat the last, with a warning.
    high_level : float, optional
        The level above which the flag is set: 30 in the thesis. By default each index's 90th
        percentile in training, which suits any index in any unit.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    regressors_ : dict
        Each index's fitted regressors, one a step.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> RegressionForecaster(Ridge()).fit(data.X, data.y).regressors_
    {'VIX': [Ridge()]}
    """

    def __init__(
        self,
        regressor: Any,
        *,
        underlyings: Data = None,
        window: int | None = None,
        max_horizon: int = 1,
        high_level: float | None = None,
        periods_per_year: float | None = None,
    ) -> None:
        self.regressor = regressor
        self.underlyings = underlyings
        self.window = window
        self.max_horizon = max_horizon
        self.high_level = high_level
        self.periods_per_year = periods_per_year

    def _configure(self, history: History) -> None:
        if not (hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")):
            raise ValueError(
                f"`regressor` must be a scikit-learn regressor, such as Ridge(); "
                f"got {self.regressor!r}."
            )
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_optional_positive("high_level", self.high_level)
        check_optional_positive("periods_per_year", self.periods_per_year)
        self._pair_if_given(self.underlyings, history)

    def _series(self, history: History, spans: _Spans) -> list[tuple[Array, Array | None]]:
        needed = spans.longest + self.max_horizon + 2
        settings = f"features of {spans.longest} rows, max_horizon={self.max_horizon}"
        levels = history.own_levels(self.window, needed, settings, spans.longest)
        if not spans.returns:
            return [(y, None) for y in levels]
        returns = self._paired_returns(history, levels)
        require_rows(min(map(len, returns)), needed, f"each underlying, with {settings}")
        return [(y[-len(r) :], r) for y, r in zip(levels, returns, strict=True)]

    def _fit_one(self, y: Array, r: Array | None, spans: _Spans) -> _Fit:
        high = self.high_level or float(np.quantile(y, 0.9))
        Z = _features(y, r, spans, high)
        mean, scale = Z.mean(axis=0), Z.std(axis=0)
        scale[scale <= 1e-9 * np.abs(mean)] = 1.0
        Z = (Z - mean) / scale
        steps = range(1, self.max_horizon + 1)
        regressors = [clone(self.regressor).fit(Z[:-s], Z[s:, 0]) for s in steps]
        return _Fit(regressors, mean, scale, high, y.min())

    def _estimate(self, history: History) -> None:
        periods = history.periods_per_year(self.periods_per_year)
        realized = (rows_in(5, periods), rows_in(30, periods, 2)) if hasattr(self, "_pairs") else ()
        spans = _Spans(default_spans(periods), realized)
        series = self._series(history, spans)
        with warnings.catch_warnings(record=True, action="always") as caught:
            self._fits = [self._fit_one(y, r, spans) for y, r in series]
        for warning in caught or ():
            if issubclass(warning.category, ConvergenceWarning):
                text = f"{type(self.regressor).__name__} did not converge. Allow more iterations."
                self._say_once(text, ConvergenceWarning)
            else:
                self._say_once(str(warning.message), warning.category)
        for i, (_, r) in enumerate(series):
            if r is not None and np.ptp(r) == 0:
                self._warn_constant(history, i, "rests on its levels alone")
        self._spans = spans
        self.regressors_ = {
            name: fit.regressors for name, fit in zip(history.indexes, self._fits, strict=True)
        }

    def _advance(self, history: History) -> None:
        self._series(history, self._spans)

    def _predict(self, horizon: int) -> Array:
        spans, paths = self._spans, []
        for (y, r), fit in zip(self._series(self._history, spans), self._fits, strict=True):
            last = (_features(y, r, spans, fit.high)[-1:] - fit.mean) / fit.scale
            z = np.ravel([regressor.predict(last) for regressor in fit.regressors[:horizon]])
            path = fit.mean[0] + fit.scale[0] * z.astype(np.float64)
            if not np.isfinite(path).all():
                warn("The regressor gave no finite forecast, so flat is used.", ConvergenceWarning)
            paths.append(keep_positive(np.where(np.isfinite(path), path, y[-1]), fit.lowest))
        return up_to(np.transpose(paths), horizon)
