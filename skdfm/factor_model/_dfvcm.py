"""The variance-covariance model as an estimator."""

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
    N_COMMON_SOURCES,
    SOURCES,
    VarianceFit,
    idiosyncratic_part,
    log_likelihoods,
    series_variances,
    shares,
)
from skdfm.factor_model._explosion import check_growth
from skdfm.factor_model._lmdfm import LMDFMFactors, factor_names
from skdfm.factor_model._lmdfm_kernel import FactorFit
from skdfm.factor_model._risk_model import RiskModel
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic
from skdfm.utils._in_sample import scoring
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


def factors_of(
    owner: Any, fit: FactorFit, table: Table, settings: FactorModelSettings
) -> LMDFMFactors:
    """The common part of a model, as the estimator that would find it in the same rows."""
    factors = with_settings_of(LMDFMFactors, owner)
    factors.sign = settings.sign
    if settings.is_adaptive:
        factors.window = fit.window
    return factors._store_fit(fit, table._replace(values=settings.window_rows(table)))


def label_sources(sources: Array, series: Names, normalize: bool, by_factor: bool) -> pd.DataFrame:
    """The sources as a table, one row a series."""
    if check_flag("normalize", normalize):
        sources = shares(sources)
    names = list(SOURCES)
    if by_factor:
        own_names = names[N_COMMON_SOURCES:]
        names = factor_names(sources.shape[1] - len(own_names)) + own_names
    return pd.DataFrame(sources, index=pd.Index(series), columns=names)


class DFVCMVolatility(OneToOneFeatureMixin, CausalTransformer, RiskModel):
    """Variances and covariances of many series, many steps ahead, from dynamic factors.

    This is the dynamic factor variance-covariance model (DFVCM). It adds up the variances of the
    common factors and of each series' own part (Ling, Eq. 4.11). That split is the paper's. The
    default variances and orders are skdfm's, and ``DFVCMVolatility(**PAPER_SETTINGS)`` is the
    paper's model.

    Parameters
    ----------
    n_factors, factor_lags : int or "auto", default="auto"
        The number of common factors, and the order of their autoregression; see `LMDFMFactors`.
    n_components, idio_lags : int or "auto", or one for some or each series, default="auto"
        The orders of each own part's autoregression; see `YWpcARIdiosyncratic`.
    window : int or None, default=None
        The number of latest rows to estimate the factors and autoregressions from. Lags that are
        given read ``factor_lags + max(factor_lags, 2 * idio_lags)`` rows before it. None takes
        the last 1,500 rows; or for the paper's variances with such lags, all that they leave.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Damp every autoregression to this spectral radius. None gives the paper's numbers.
    store_covariance : bool, default=False
        Whether to keep `covariance_`, which takes memory for n_series² numbers.
    variances : {"adaptive", "paper"}, default="adaptive"
        "adaptive" gives each factor and each own part the variance model of
        `PretrainedVolatility`, which reads all the rows. An own part that has lags is split in
        two first (Eq. 3.3). "paper" runs the autoregressions on the window's variances, and so
        without lags it repeats those.
    periods_per_year : float, optional
        For "adaptive": overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common part.
    idiosyncratic_ : YWpcARIdiosyncratic
        The fitted idiosyncratic part, in the units of X.
    n_factors_, factor_lags_ : int
        The orders that were given or chosen.
    idio_lags_ : ndarray of shape (n_series,)
        Those of the own parts.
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
    >>> model = DFVCMVolatility().fit(load_vix().X)
    >>> model.forecast_covariance(5).shape
    (5, 3, 3)
    """

    def __init__(
        self,
        n_factors: int | str = "auto",
        factor_lags: int | str = "auto",
        n_components: Any = "auto",
        idio_lags: Any = "auto",
        *,
        window: int | None = None,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        store_covariance: bool = False,
        variances: str = "adaptive",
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
        table = read_features(self, X, reset=True)
        settings = FactorModelSettings.read(self, table.columns)
        if not settings.is_adaptive:
            window = settings.select_rows(table)
            warn_of_false_returns(table.take(slice(-len(window), None)), settings.periods_per_year)
            return self._fit_rows(table._replace(values=window), settings)
        warn_of_prices(table.values, table.columns)
        return self._fit_rows(table._replace(values=table.values.copy()), settings)

    def _fit_rows(
        self, table: Table, settings: FactorModelSettings, later: Table | None = None
    ) -> Self:
        """Fit rows that are all used, and that nobody else will change.

        Adaptive variances then move on to any `later` rows of the same data.
        """
        self._fit: VarianceFit | AdaptiveVariances
        if settings.is_adaptive:
            self._fit = fit_adaptive(table, settings, np.arange(len(table.columns)))
            self.location_ = np.zeros(len(table.columns))
        else:
            self._fit = settings.fit_variances(table.values, slice(None))
            self.location_ = self._fit.factors.mean
        self._settings = settings
        self._store_parts(table)
        if isinstance(self._fit, AdaptiveVariances) and later is not None:
            self._fit = self._fit.moved_to(later)
            table = later
        self._keep_tail(table, len(table.values))

        self.__dict__.pop("covariance_", None)  # an earlier fit may have left one
        if self.store_covariance:
            self.covariance_ = self.forecast_covariance(1)[0]
        return self

    def _store_parts(self, table: Table) -> None:
        factors = self._fit.factors
        self.factors_ = factors_of(self, factors, table, self._settings)
        rows = self._settings.window_rows(table)
        parts = idiosyncratic_part(rows, factors, columns=slice(None))
        self.idiosyncratic_ = with_settings_of(YWpcARIdiosyncratic, self)
        self.idiosyncratic_._store_fit(self._fit.idiosyncratic, table._replace(values=parts))
        self.n_factors_ = self.factors_.n_factors_
        self.factor_lags_ = self.factors_.factor_lags_
        self.idio_lags_ = self.idiosyncratic_.idio_lags_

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
            In the paper's variances, serial correlation can lower a variance, so its share can be
            negative. In adaptive ones it is what lags carry over, so it is 0 without any, and
            nothing is left as prediction error.
        """
        check_is_fitted(self)
        sources = self._fit.sources(check_flag("by_factor", by_factor))
        return label_sources(sources, self._columns, normalize, by_factor)
