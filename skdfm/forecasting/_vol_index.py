"""Index forecasts from the factor model: UVF and QAR."""

from functools import cached_property

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.factor_model import DFVCMVolatility, LMDFMFactors
from skdfm.factor_model._dfvcm import label_sources, make_part
from skdfm.factor_model._dfvcm_kernel import VarianceFit, shares
from skdfm.factor_model._spec import Spec
from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._clip import RatioBounds
from skdfm.forecasting._history import History
from skdfm.forecasting._qar_kernel import QARFit, fit_qar, forecast_qar, qar_constants, qar_sources
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._table import Table, warn_if_prices
from skdfm.utils._typing import Array, Data


class _Estimate:
    """One fit of the underlyings' variances. What only some methods need is computed on demand."""

    def __init__(self, fit: VarianceFit, rows: Table) -> None:
        self.fit, self.rows = fit, rows
        self.past = fit.past_variances()

    @cached_property
    def qar(self) -> QARFit:
        return fit_qar(self.fit, self.past)

    def variance_ratios(self, horizon: int) -> Array:
        """σ²(t + s) / σ²(t) of Eqs. 6.2 and 6.3; 1 for a constant underlying."""
        now = self.past[0]
        ratios = np.ones((horizon, len(now)))
        return np.divide(self.fit.forecast_variances(horizon), now, out=ratios, where=now > 0)


class VolIndexForecaster(BaseForecaster):
    """Forecast volatility indexes from the factor model of their underlyings' variances.

    These forecasts explain where volatility comes from, but out of sample they have not beaten
    the flat forecast.

    Parameters
    ----------
    method : {"uvf", "qar", "average"}, default="uvf"
        "uvf" moves each squared index in proportion to its underlying's forecast variance.
        "qar" runs the underlying's quadratic autoregression on the index's own past levels.
        "average" is the mean of the two levels.
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and where no
        index name is known the first columns of X are the underlyings.
    n_factors, factor_lags, n_components, idio_lags : int, default=10, 13, 2, 13
        The orders of the variance model; see `DFVCMVolatility`.
    window : int or None, default=52
        The number of latest rows to estimate from. None takes every row that the lags leave.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Keep every recursion stable. None gives the paper's numbers.
    clip : bool, default=True
        Hold each step's change within the range of such changes in the training history.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common factors.
    alpha_, beta_ : Series
        The constants that anchor each forecast to the origin's level: Eqs. 6.9 and 6.10, or for
        "uvf" zero and Eq. 6.2. ``update(refit=False)`` keeps the variance model and anchors anew.
    qar_coefs_ : ndarray of shape (n_indexes, n_lags, n_lags)
        The sum of Eqs. 5.8 and 5.9, where n_lags is the larger of the two orders.
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> model = VolIndexForecaster("qar", n_factors=2).fit(data.X, data.y)
    >>> model.underlyings_
    {'VIX': 'SP500'}
    >>> model.forecast(10).shape
    (10, 1)
    """

    def __init__(
        self,
        method: str = "uvf",
        *,
        underlyings: Data = None,
        n_factors: int = 10,
        factor_lags: int = 13,
        n_components: int = 2,
        idio_lags: int = 13,
        window: int | None = 52,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        clip: bool = True,
    ) -> None:
        self.method = method
        self.underlyings = underlyings
        self.n_factors = n_factors
        self.factor_lags = factor_lags
        self.n_components = n_components
        self.idio_lags = idio_lags
        self.window = window
        self.spectral_rank = spectral_rank
        self.max_radius = max_radius
        self.clip = clip

    def _configure(self, history: History) -> None:
        method = check_choice("method", self.method, ("uvf", "qar", "average"))
        self._methods = ("uvf", "qar") if method == "average" else (method,)
        self._bounds = RatioBounds() if check_flag("clip", self.clip) else None
        self._pair(self.underlyings, history, check_prices=False)
        assert history.returns is not None
        self._spec = spec = Spec.read(self, history.columns, per_series=False)
        self._n_returns = None if spec.window is None else spec.window + spec.n_lag_rows
        self._n_levels = max(self.factor_lags, self.idio_lags) + 1
        warn_if_prices(history.returns[-(self._n_returns or 0) :], history.columns)

    def _estimate(self, history: History) -> None:
        X = history.last_returns(self._spec.rows_used(history.n_rows))
        self._advance(history)
        fit = self._spec.fit_variances(X, self._pairs)
        for i in np.flatnonzero(fit.factors.scale[self._pairs] == 0).tolist():
            self._warn_constant(history, i)
        self._model = _Estimate(fit, Table(X, history.columns, history.dates))

    def _advance(self, history: History) -> None:
        if "qar" in self._methods:
            history.last_levels(self._n_levels)

    def _qar_inputs(self) -> tuple[Array, Array, Array]:
        """α, β and the recent levels."""
        recent = self._history.levels[: -self._n_levels - 1 : -1].T
        return *qar_constants(self._model.qar, recent, self._spec.max_radius), recent

    def _predict(self, horizon: int) -> Array:
        history = self._history
        level = history.levels[-1]
        if self._bounds is None:
            low, high = np.zeros((horizon, 1)), np.full((horizon, 1), np.inf)
        else:
            low, high = (level * b for b in self._bounds(history.levels, history.start, horizon))
        paths = []
        if "uvf" in self._methods:
            paths.append(np.clip(level * np.sqrt(self._model.variance_ratios(horizon)), low, high))
        if "qar" in self._methods:
            paths.append(forecast_qar(self._model.qar.coefs, *self._qar_inputs(), low, high))
        return paths[0] if len(paths) == 1 else (paths[0] + paths[1]) / 2

    def _constants(self) -> tuple[Array, Array]:
        check_is_fitted(self)
        if "qar" in self._methods:
            return self._qar_inputs()[:2]
        today, now = self._history.levels[-1] ** 2, self._model.past[0]
        return today * (now == 0), today / np.where(now > 0, now, np.inf)

    @property
    def alpha_(self) -> pd.Series:
        """Each index's additive constant."""
        return self._by_index(self._constants()[0])

    @property
    def beta_(self) -> pd.Series:
        """Each index's multiplier."""
        return self._by_index(self._constants()[1])

    @property
    def qar_coefs_(self) -> Array:
        """The coefficients of each index's quadratic autoregression."""
        check_is_fitted(self)
        return self._model.qar.coefs

    @property
    def factors_(self) -> LMDFMFactors:
        """The fitted common factors."""
        check_is_fitted(self)
        return make_part(LMDFMFactors, self)._adopt(self._model.fit.factors, self._model.rows)

    def attribution(self, normalize: bool = True) -> pd.DataFrame:
        """Split each squared first-step forecast, before clipping, into its five sources.

        Parameters
        ----------
        normalize : bool, default=True
            Return shares that add up to 1, rather than squared index points.

        Returns
        -------
        DataFrame of shape (n_indexes, 5)
            Eq. 5.11 for "uvf", Eq. 8.4 for "qar", and the mean of their shares for "average".
        """
        check_is_fitted(self)
        model, parts = self._model, []
        if "uvf" in self._methods:
            variance = self._history.levels[-1] ** 2 * model.variance_ratios(1)[0]
            parts.append(model.qar.sources * variance[:, None])
        if "qar" in self._methods:
            parts.append(qar_sources(model.qar, *self._qar_inputs()))
        level = np.mean([np.sqrt(part.sum(axis=1, keepdims=True)) for part in parts], axis=0)
        sources = np.mean([shares(part) for part in parts], axis=0) * level**2
        return label_sources(sources, self._history.indexes, normalize)

    def volatility_model(self) -> DFVCMVolatility:
        """Fit the variance model of all the series in X, not just the underlyings.

        Returns
        -------
        DFVCMVolatility
            Fitted on the same rows, with the same settings.
        """
        check_is_fitted(self)
        return make_part(DFVCMVolatility, self)._fit_rows(self._model.rows, self._spec)
