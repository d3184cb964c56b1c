"""The idiosyncratic autoregressions as a transformer."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skdfm._data.returns import normal_log_densities, returns_to_score
from skdfm._data.screen.estimators import ReturnsTransformer
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table, by_step, read_features, require_finite_result
from skdfm._data.transformer import like_input
from skdfm._time.folds import require_one_forecast
from skdfm.factor_model._autoregression import bound_growth
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._window import lagged
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, apply_filter
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_choice
from skdfm.utils._typing import Data


class YWpcARIdiosyncratic(OneToOneFeatureMixin, ReturnsTransformer):
    """An autoregression for each series, where its own past foretells it.

    This is the Yule-Walker and principal components autoregression (YWpcAR). The factor model fits
    it to each series' idiosyncratic part, which is what the common factors leave. The paper's
    model is ``YWpcARIdiosyncratic(2, 13, window=52)``.

    Parameters
    ----------
    n_components : int or "auto", or one for each series, default="auto"
        The number of principal components of a series and its lags, at most `idio_lags`. "auto"
        is 2, or 1 with one lag. A sequence gives one for each series by position, and a dict by
        name. The series that a dict leaves out get "auto".
    idio_lags : int or "auto", or one for each series, default="auto"
        The order of the autoregression. A number above 0 gives the paper's estimator. "auto" takes
        none unless up to 5 foretell a tenth of the series' variance, and then fits a plain
        Yule-Walker autoregression. Beside a number of components, "auto" is the paper's 13, or
        a quarter of a window of under 52 rows.
    window : int or None, default=None
        The number of latest rows to estimate from. Lags that are given read twice as many rows
        before it. None takes the last 1,500 rows, or with such lags, all that they leave.
    max_radius : float or None, default=0.99
        Damp each autoregression to this spectral radius. None leaves it as estimated.
    output : {"dynamic", "residual"}, default="dynamic"
        What `transform` returns. The two add up to X; the mean is in the dynamic part.
        Those of a plain autoregression are its fitted values and its errors.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    idio_lags_ : ndarray of shape (n_series,)
        Each series' order, as given or chosen. The longest is the size in the shapes below.
    ar_coefs_ : ndarray of shape (n_series, idio_lags)
        The coefficients after damping, lag 1 first, and 0 beyond a series' own order.
    autocovariance_ : ndarray of shape (n_series, idio_lags + 1, idio_lags + 1)
        The covariances among the dynamic component's lags.
    error_variance_, residual_variance_ : ndarray of shape (n_series,)
        The variances of the autoregression's error, and of what the dynamic part leaves. A plain
        autoregression describes the series itself, so its residual variance is 0.
    spectral_radius_ : ndarray of shape (n_series,)
        Each spectral radius before damping, to within 0.002.
    mean_ : ndarray of shape (n_series,)
        Each series' mean over the window.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    LMDFMFactors : The factor model's common part.
    DFVCMVolatility : Variances and covariances from the factor model.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import YWpcARIdiosyncratic
    >>> from skdfm.datasets import load_vix
    >>> YWpcARIdiosyncratic().fit(load_vix().X).idio_lags_
    array([0, 0, 0])
    >>> YWpcARIdiosyncratic(2, 5).fit(load_vix().X).ar_coefs_.shape
    (3, 5)
    """

    def __init__(
        self,
        n_components: Any = "auto",
        idio_lags: Any = "auto",
        *,
        window: int | None = None,
        max_radius: float | None = 0.99,
        output: str = "dynamic",
        trust: Any = None,
    ) -> None:
        self.n_components = n_components
        self.idio_lags = idio_lags
        self.window = window
        self.max_radius = max_radius
        self.output = output
        self.trust = trust

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate each autoregression from the last rows of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns or their idiosyncratic parts, oldest first. NaN is a value that is not known.
        y : ignored

        Returns
        -------
        self
        """
        self._check_output()
        table = read_features(self, X, reset=True)
        settings = FactorModelSettings.read(self, table.columns)
        trust = Trust.read(self.trust, X)
        screened = self._screen(table, trust)
        table = screened.known()
        values = settings.window_rows(table)
        fit = settings.fit_idiosyncratic(values, len(values) - settings.n_lag_rows)
        self._keep_screened(screened, trust)
        return self._store_fit(fit, table)

    def _check_output(self) -> str:
        return check_choice("output", self.output, ("dynamic", "residual"))

    def _store_fit(self, fit: IdiosyncraticFit, table: Table) -> Self:
        """Become the fitted estimator of a kernel's result."""
        self._fit = fit
        self._keep_tail(table, fit.coefs.shape[1])
        self.idio_lags_ = fit.orders
        self.mean_ = fit.mean
        self.ar_coefs_ = fit.coefs
        self.autocovariance_ = fit.autocov
        self.error_variance_ = fit.error_variance
        self.residual_variance_ = fit.residual_variance
        self.spectral_radius_ = fit.radius
        return self

    def transform(self, X: Data) -> Any:
        """Filter each value of X with the values before it.

        Rows dated after the training rows take their first lags from those. Otherwise, lags
        before the first row count as the mean.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Values like those given to `fit`, oldest first.

        Returns
        -------
        DataFrame or ndarray, as X
            The part that `output` names; NaN where a value or one of its lags is missing.
        """
        check_is_fitted(self)
        centred = self._read_with_lags(X, self.mean_) - self.mean_
        longest_lag = self.ar_coefs_.shape[1]
        # A hole beyond a series' own order has a weight of 0, and must not spoil the result.
        is_missing = np.isnan(centred)
        dynamic = apply_filter(np.where(is_missing, 0.0, centred), self._fit.filter)
        for lag, lag_is_missing in enumerate(lagged(is_missing, longest_lag)):
            dynamic[lag_is_missing & (lag <= self.idio_lags_)] = np.nan
        if self._check_output() == "dynamic":
            return like_input(dynamic + self.mean_, X)
        return like_input(centred[longest_lag:] - dynamic, X)

    def forecast(self, horizon: int) -> pd.DataFrame:
        """Forecast the series' values (Eq. 4.2).

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_series)
        """
        check_is_fitted(self)
        horizon = check_horizon(horizon, len(self._columns))
        with np.errstate(over="ignore", invalid="ignore"):
            path = self._fit.forecast_values(horizon)
        return by_step(require_finite_result(path) + self.mean_, self._columns)

    def forecast_variance(self, horizon: int) -> pd.DataFrame:
        """Forecast the series' variances: Eq. 4.9 plus the residual variance.

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_series)
        """
        check_is_fitted(self)
        horizon = check_horizon(horizon, len(self._columns))
        with np.errstate(over="ignore", invalid="ignore"):
            variances = bound_growth(self._fit.forecast_variances(horizon), self.max_radius)
        return by_step(require_finite_result(variances), self._columns)

    def score(self, X: Data, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of later rows, each under its own step's forecast.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The values after the training rows. The series count as independent. Missing values are
            left out, and so are series that were constant in training.
        y : ignored

        Returns
        -------
        float
        """
        check_is_fitted(self)
        later = read_features(self, X, reset=False, after=self._dates)
        require_one_forecast(self._dates, later.dates, len(later.values))
        later = self._outcomes(later, X)
        means = self.forecast(len(later.values)).to_numpy()
        variances = self.forecast_variance(len(later.values)).to_numpy()
        varies = (variances > 0).all(axis=0)
        errors = (later.values - means)[:, varies]
        is_known = returns_to_score(later)[:, varies]
        return float(normal_log_densities(errors, variances[:, varies], is_known).mean())
