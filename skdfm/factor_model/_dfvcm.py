"""The variance-covariance model as an estimator."""

from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skdfm._data.table import (
    Names,
    Table,
    by_step,
    read_features,
    require_finite,
    require_finite_result,
)
from skdfm.factor_model._dfvcm_kernel import (
    SOURCES,
    VarianceFit,
    idiosyncratic_part,
    log_likelihoods,
    shares,
)
from skdfm.factor_model._lmdfm import LMDFMFactors
from skdfm.factor_model._risk_model import RiskModel
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Array, Data

Component = TypeVar("Component", bound=BaseEstimator)


def with_settings_of(kind: type[Component], owner: Any) -> Component:
    """An estimator of `kind` with the settings and input columns that `owner` has."""
    part = kind()
    for name in [*part.get_params(), "n_features_in_", "feature_names_in_"]:
        if hasattr(owner, name):
            setattr(part, name, getattr(owner, name))
    return part


def label_sources(sources: Array, series: Names, normalize: bool) -> pd.DataFrame:
    """The five sources as a table, one row a series."""
    if check_flag("normalize", normalize):
        sources = shares(sources)
    return pd.DataFrame(sources, index=pd.Index(series), columns=list(SOURCES))


class DFVCMVolatility(RiskModel):
    """Variances and covariances of many series, many steps ahead, from dynamic factors.

    This is the dynamic factor variance-covariance model (DFVCM). It adds up the variances of the
    common factors and of each series' own part (Ling, Eq. 4.11). The defaults suit weekly rows.

    Parameters
    ----------
    n_factors : int, default=10
        The number of common factors.
    factor_lags : int, default=13
        The order of their vector autoregression.
    n_components : int, or one for each series, default=2
        The number of principal components in each idiosyncratic autoregression.
    idio_lags : int, or one for each series, default=13
        The order of those autoregressions.
    window : int or None, default=52
        The number of latest rows to estimate from. A fit reads ``window + factor_lags +
        max(factor_lags, 2 * idio_lags)`` rows. None takes every row that the lags leave.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Damp every autoregression to this spectral radius. None gives the paper's numbers.
    store_covariance : bool, default=False
        Whether to keep `covariance_`, which takes memory for n_series² numbers.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common part.
    idiosyncratic_ : YWpcARIdiosyncratic
        The fitted idiosyncratic part, in the units of X.
    past_variance_ : DataFrame
        The variances at steps up to 0 (Eq. 3.12), oldest first.
    location_ : ndarray of shape (n_series,)
        Each series' mean over the window.
    covariance_ : ndarray of shape (n_series, n_series)
        The forecast for step 1. Only with ``store_covariance=True``.

    See Also
    --------
    skdfm.covariance.AdaptiveCovariance : The better forecast to build a portfolio on.
    LMDFMFactors : The factor model's common part.
    YWpcARIdiosyncratic : The factor model's part for each series alone.
    skdfm.forecasting.VolIndexForecaster : Index forecasts from the factor model.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import DFVCMVolatility
    >>> from skdfm.datasets import load_vix
    >>> model = DFVCMVolatility(n_factors=2).fit(load_vix().X)
    >>> model.forecast_covariance(5).shape
    (5, 3, 3)
    """

    def __init__(
        self,
        n_factors: int = 10,
        factor_lags: int = 13,
        n_components: Any = 2,
        idio_lags: Any = 13,
        *,
        window: int | None = 52,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        store_covariance: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.factor_lags = factor_lags
        self.n_components = n_components
        self.idio_lags = idio_lags
        self.window = window
        self.spectral_rank = spectral_rank
        self.max_radius = max_radius
        self.store_covariance = store_covariance

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the model from the last rows of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. The last row is the origin.
        y : ignored

        Returns
        -------
        self
        """
        check_flag("store_covariance", self.store_covariance)
        table = read_features(self, X, reset=True)
        settings = FactorModelSettings.read(self, table.columns)
        used_rows = table._replace(values=settings.select_rows(table))
        return self._fit_rows(used_rows, settings)

    def _fit_rows(self, table: Table, settings: FactorModelSettings) -> Self:
        """Fit checked rows, all of which are used."""
        factors = settings.fit_factors(table.values)
        parts = idiosyncratic_part(table.values, factors, columns=slice(None))
        idiosyncratic = settings.fit_idiosyncratic(parts, len(table.values))
        self._fit = VarianceFit(factors, factors.loadings(), idiosyncratic)
        self._columns = table.columns
        self._dates = table.dates

        self.factors_ = with_settings_of(LMDFMFactors, self)
        self.factors_._store_fit(factors, table)
        self.idiosyncratic_ = with_settings_of(YWpcARIdiosyncratic, self)
        self.idiosyncratic_._store_fit(idiosyncratic, table._replace(values=parts), settings)
        oldest_first = self._fit.past_variances()[::-1]
        self.past_variance_ = by_step(oldest_first, table.columns, first=1 - len(oldest_first))
        self.location_ = factors.mean

        self.__dict__.pop("covariance_", None)  # an earlier fit may have left one
        if self.store_covariance:
            self.covariance_ = self.forecast_covariance(1)[0]
        return self

    def _forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors and of the idiosyncratic parts. An overflow is refused."""
        with np.errstate(over="ignore", invalid="ignore"):
            common, own = self._fit.forecast_parts(horizon)
        return require_finite_result(common), require_finite_result(own)

    def _forecast_variances(self, horizon: int) -> Array:
        """The diagonal of Eq. 4.11."""
        common, own = self._forecast_parts(horizon)
        return common @ (self._fit.loadings**2).T + own

    def _forecast_portfolio(self, horizon: int, weights: Array) -> Array:
        common, own = self._forecast_parts(horizon)
        return common @ (weights @ self._fit.loadings) ** 2 + own @ weights**2

    def _fill_covariances(self, covariances: Array) -> None:
        """Eq. 4.11."""
        common, own = self._forecast_parts(len(covariances))
        for covariance, factor_variance, diagonal in zip(covariances, common, own, strict=True):
            root = self._fit.loadings * np.sqrt(factor_variance)
            np.matmul(root, root.T, out=covariance)
            covariance[np.diag_indices_from(covariance)] += diagonal

    def _varying_series(self) -> Array:
        return np.flatnonzero(self.factors_.scale_ > 0)

    def _log_likelihoods(self, later: Table, series: Array) -> Array:
        require_finite(later, "X")
        common, own = self._forecast_parts(len(later.values))
        errors = later.values - self.location_[series]
        return log_likelihoods(errors, self._fit.loadings[series], common, own[:, series])

    def attribution(self, normalize: bool = True) -> pd.DataFrame:
        """Split each first-step variance into its five sources (Eq. 5.11).

        Parameters
        ----------
        normalize : bool, default=True
            Return shares that add up to 1, rather than variances.

        Returns
        -------
        DataFrame of shape (n_series, 5)
            Serial correlation can lower a variance, so its share can be negative.
        """
        check_is_fitted(self)
        return label_sources(self._fit.first_step().sources, self._columns, normalize)
