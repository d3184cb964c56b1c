"""The variance-covariance model as an estimator."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skdfm._data.returns import warn_of_prices
from skdfm._data.table import (
    Names,
    Table,
    by_step,
    read_features,
    require_finite,
)
from skdfm._data.transformer import CausalTransformer, like_input
from skdfm.factor_model._adaptive import AdaptiveVariances, fit_adaptive, warn_of_false_returns
from skdfm.factor_model._dfvcm_kernel import (
    SOURCES,
    VarianceFit,
    idiosyncratic_part,
    log_likelihoods,
    series_variances,
    shares,
)
from skdfm.factor_model._explosion import check_growth
from skdfm.factor_model._lmdfm import LMDFMFactors
from skdfm.factor_model._lmdfm_kernel import FactorFit
from skdfm.factor_model._risk_model import RiskModel
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic
from skdfm.utils._in_sample import scoring
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array, Data

Component = TypeVar("Component", bound=BaseEstimator)


def with_settings_of(kind: type[Component], owner: Any) -> Component:
    """An estimator of `kind` with the settings and input columns that `owner` has."""
    part = kind()
    for name in [*part.get_params(), "n_features_in_", "feature_names_in_"]:
        if hasattr(owner, name):
            setattr(part, name, getattr(owner, name))
    return part


def factors_of(
    owner: Any, fit: FactorFit, table: Table, settings: FactorModelSettings
) -> LMDFMFactors:
    """The common part of a model, as the estimator that would find the same factors."""
    factors = with_settings_of(LMDFMFactors, owner)
    factors.sign = settings.sign
    if settings.is_adaptive:
        factors.window = fit.window
    return factors._store_fit(fit, table)


def label_sources(
    sources: Array, series: Names, normalize: bool, names: Sequence[str] = SOURCES
) -> pd.DataFrame:
    """The sources as a table, one row a series."""
    if check_flag("normalize", normalize):
        sources = shares(sources)
    return pd.DataFrame(sources, index=pd.Index(series), columns=list(names))


class DFVCMVolatility(OneToOneFeatureMixin, CausalTransformer, RiskModel):
    """Variances and covariances of many series, many steps ahead, from dynamic factors.

    This is the dynamic factor variance-covariance model (DFVCM). It adds up the variances of the
    common factors and of each series' own part (Ling, Eq. 4.11). The defaults are the paper's,
    and suit weekly rows. To forecast, prefer ``variances="adaptive"`` with one lag.

    Parameters
    ----------
    n_factors : int or "auto", default=10
        The number of common factors; see `LMDFMFactors`.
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
    variances : {"paper", "adaptive"}, default="paper"
        "adaptive" is skdfm's extension: each factor and each own part gets the variance model of
        `PretrainedVolatility`, which reads all the rows. The window, at most 1,500 rows if it is
        None, then serves the factors alone. `n_components`, `idio_lags` and `max_radius` have no
        effect on these variances.
    periods_per_year : float, optional
        For "adaptive": overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common part.
    idiosyncratic_ : YWpcARIdiosyncratic
        The fitted idiosyncratic part, in the units of X. Only with the paper's variances.
    past_variance_ : DataFrame
        The variances at steps up to 0 (Eq. 3.12), oldest first. An adaptive one is what was
        forecast on the row before.
    location_ : ndarray of shape (n_series,)
        Each series' mean over the window; 0 for adaptive variances, which are taken about zero.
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
        n_factors: int | str = 10,
        factor_lags: int = 13,
        n_components: Any = 2,
        idio_lags: Any = 13,
        *,
        window: int | None = 52,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        store_covariance: bool = False,
        variances: str = "paper",
        periods_per_year: float | None = None,
    ) -> None:
        self.n_factors = n_factors
        self.factor_lags = factor_lags
        self.n_components = n_components
        self.idio_lags = idio_lags
        self.window = window
        self.spectral_rank = spectral_rank
        self.max_radius = max_radius
        self.store_covariance = store_covariance
        self.variances = variances
        self.periods_per_year = periods_per_year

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
        variances = check_choice("variances", self.variances, ("paper", "adaptive"))
        table = read_features(self, X, reset=True)
        settings = FactorModelSettings.read(
            self, table.columns, is_adaptive=variances == "adaptive"
        )
        if not settings.is_adaptive:
            window = settings.select_rows(table)
            warn_of_false_returns(table.take(slice(-len(window), None)), settings.periods_per_year)
            return self._fit_rows(table._replace(values=window), settings)
        warn_of_prices(table.values, table.columns)
        return self._fit_rows(table._replace(values=table.values.copy()), settings)

    def _fit_rows(self, table: Table, settings: FactorModelSettings) -> Self:
        """Fit rows that are all used, and that nobody else will change."""
        self._fit: VarianceFit | AdaptiveVariances
        if settings.is_adaptive:
            self._fit = fit_adaptive(table, settings, np.arange(len(table.columns)))
            self.location_ = np.zeros(len(table.columns))
            self.__dict__.pop("idiosyncratic_", None)  # an earlier fit may have left one
        else:
            factors = settings.fit_factors(table.values)
            parts = idiosyncratic_part(table.values, factors, columns=slice(None))
            own = settings.fit_idiosyncratic(parts, len(table.values))
            self._fit = VarianceFit(factors, factors.loadings(), own)
            self.location_ = factors.mean
            self.idiosyncratic_ = with_settings_of(YWpcARIdiosyncratic, self)
            self.idiosyncratic_._store_fit(own, table._replace(values=parts), settings)
        self._settings = settings
        self._keep_tail(table, len(table.values))
        self.factors_ = factors_of(self, self._fit.factors, table, settings)

        self.__dict__.pop("covariance_", None)  # an earlier fit may have left one
        if self.store_covariance:
            self.covariance_ = self.forecast_covariance(1)[0]
        return self

    @property
    def past_variance_(self) -> pd.DataFrame:
        """The variances at steps up to 0, oldest first."""
        check_is_fitted(self)
        oldest_first = self._fit.past_variances()[::-1]
        return by_step(oldest_first, self._columns, first=1 - len(oldest_first))

    def transform(self, X: Data) -> Any:
        """Give each row the variance that was forecast, at its close, for the next return.

        Adaptive variances keep the fitted factors, and take one pass. The paper's come from a
        window, so they take a fit at every row, which is slow.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. Rows that are dated after the training rows go on from them.

        Returns
        -------
        DataFrame or ndarray, as X
            NaN until there are enough rows, and where a return that is needed is missing.
        """
        table, tail = self._read(X)
        if isinstance(self._fit, AdaptiveVariances):
            return like_input(self._fit.filter_rows(table, tail), X)
        values = table.values
        if tail is not None:
            values = np.vstack([tail, values])
        return like_input(self._settings.refit_each_row(values, len(table.values)), X)

    def _forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors and of the idiosyncratic parts. An overflow is refused."""
        if isinstance(self._fit, AdaptiveVariances):
            return self._fit.forecast_parts(horizon)
        with np.errstate(over="ignore", invalid="ignore"):
            common, own = self._fit.forecast_parts(horizon)
            check_growth(
                series_variances(self._fit.loadings, common, own), self._settings.max_radius
            )
        return common, own

    def _forecast_variances(self, horizon: int) -> Array:
        """The diagonal of Eq. 4.11."""
        common, own = self._forecast_parts(horizon)
        return series_variances(self._fit.loadings, common, own)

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
        with scoring():
            common, own = self._forecast_parts(len(later.values))
        errors = later.values - self.location_[series]
        return log_likelihoods(errors, self._fit.loadings[series], common, own[:, series])

    def attribution(self, normalize: bool = True, *, by_factor: bool = False) -> pd.DataFrame:
        """Split each first-step variance into its five sources (Eq. 5.11).

        Parameters
        ----------
        normalize : bool, default=True
            Return shares that add up to 1, rather than variances.
        by_factor : bool, default=False
            Replace the two common sources by a column for each factor.

        Returns
        -------
        DataFrame of shape (n_series, 5), or (n_series, n_factors + 3)
            Serial correlation can lower a variance, so its share can be negative. Adaptive
            variances have only the two sources of volatility, and 0 in the others.
        """
        check_is_fitted(self)
        sources = self._fit.sources()
        if not check_flag("by_factor", by_factor):
            return label_sources(sources, self._columns, normalize)
        others = slice(SOURCES.index("idiosyncratic_volatility"), None)
        split = np.hstack([self._fit.common_by_factor(), sources[:, others]])
        names = [*self.factors_._factor_names(), *SOURCES[others]]
        return label_sources(split, self._columns, normalize, names)
