"""The variance-covariance model as an estimator."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skdfm._correlations.risk_model import RiskModel
from skdfm._correlations.spectrum_kernel import correlation_from, times_correlation
from skdfm._data.markets.weekdays import traded_rows_per_year
from skdfm._data.returns import PORTFOLIO, returns_to_score
from skdfm._data.screen.estimators import ReturnsTransformer
from skdfm._data.screen.findings import Screened
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Names, Table, by_step, read_features, require_finite_result
from skdfm._data.transformer import like_input
from skdfm.factor_model._adaptive.panel import AdaptivePanel
from skdfm.factor_model._adaptive.parts import fit_adaptive, rows_in_a_month
from skdfm.factor_model._dfvcm_kernel import (
    N_COMMON_SOURCES,
    SOURCES,
    SourceTerms,
    VarianceFit,
    idiosyncratic_part,
    log_density,
    shares,
)
from skdfm.factor_model._lmdfm import LMDFMFactors, factor_names
from skdfm.factor_model._lmdfm_kernel import FactorFit
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._shocks import (
    append_returns,
    as_rows,
    expected_returns,
    read_shocks,
    refuse_total_losses,
)
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit
from skdfm.utils._errors import SettingError
from skdfm.utils._in_sample import scoring
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import Gathered, gather_warnings, repeat_warnings
from skdfm.volatility._variance_forecaster import read_weights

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
        if len(fit.eigenvalues) == 0:  # by itself, it might keep some for their leads
            factors.n_factors = 0
    factors._keep_screened(Screened(table), Trust.read(owner.trust))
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


class DFVCMVolatility(OneToOneFeatureMixin, ReturnsTransformer, RiskModel):
    """Variances and covariances of many series, many steps ahead, from dynamic factors.

    This is the dynamic factor variance-covariance model (DFVCM). It adds up the variances of the
    common factors and of each series' own part (Ling, Eq. 4.11). That split is the paper's. The
    default variances and orders are skdfm's, as are the correlations between the own parts, and
    ``DFVCMVolatility(**PAPER_SETTINGS)`` is the paper's model.

    It needs no settings, and takes late starts, holes, other calendars and more series than rows.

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
        Damp every autoregression to this spectral radius, and hold the paper's variances within
        10 times their first step's. None gives the paper's numbers.
    store_covariance : bool, default=False
        Whether `fit` builds `covariance_` and keeps it. Otherwise each reading builds it.
    variances : {"adaptive", "paper"}, default="adaptive"
        "adaptive" gives each factor and each own part the variance model of
        `PretrainedVolatility`, on up to 1,500 rows. The parts lean on one another's risk, and are
        correlated. "paper" runs the autoregressions on the window's variances, and so without
        lags it repeats those. Its parts are uncorrelated.
    periods_per_year : float, optional
        For "adaptive": overrides the spacing of the dates. Rows without dates count as daily.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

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
        The forecast for step 1, if every market trades on it.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    skdfm.covariance.AdaptiveCovariance : A covariance forecast that is not pretrained.
    skdfm.covariance.as_skfolio : Use it in skfolio's optimisers.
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
    >>> model.total_covariance(21).shape
    (3, 3)
    >>> model.stress({"SP500": -0.05}).round(2).to_dict()
    {'SP500': -0.05, 'NASDAQ': -0.06, 'WTI': -0.03}
    """

    _warned: Gathered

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
        trust: Any = None,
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
        self.trust = trust

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the model from the last rows of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. The last row is the origin. NaN is a return that is not known,
            and each series needs 10 that are. Beside a seven-day market, another gets
            no variance at weekends.
        y : ignored

        Returns
        -------
        self
        """
        table = read_features(self, X, reset=True)
        given = table._replace(values=table.values.copy())
        return self._fit_given(given, Trust.read(self.trust, X), said_before={}, refit=True)

    def update(self, X: Data, *, refit: bool = True) -> Self:
        """Append later rows. For the covariance after a shock, pass its `stress` to a copy.

        Parameters
        ----------
        X : DataFrame or array of shape (n_new, n_series), or Series of shape (n_series,)
            The returns that follow the origin. A Series by the series' names is one row. Rows
            without dates are taken to be the next ones.
        refit : bool, default=True
            The result is then that of a fit on all the rows. False keeps the factors and the
            correlations, and moves only the variances on, which must be adaptive.

        Returns
        -------
        self
        """
        check_is_fitted(self)
        later = read_features(self, as_rows(X, self._columns), reset=False, after=self._dates)
        if not check_flag("refit", refit) and not isinstance(self._fit, AdaptivePanel):
            raise SettingError(
                "The paper's variances are those of the window, so they move only with a new fit. "
                "Pass refit=True, or use variances='adaptive'."
            )
        trust = self._trust | Trust.read(self.trust, X)
        given = append_returns(self._given, later)
        if self._given.dates is not None and later.dates is None:  # such as a stress
            trust |= Trust.of_rows(given, range(len(self._given.values), len(given.values)))
        return self._fit_given(given, trust, self._warned, refit=refit)

    def _fit_given(self, given: Table, trust: Trust, said_before: Gathered, *, refit: bool) -> Self:
        """Screen rows that nobody else will change, and fit them or move on to them."""
        check_flag("store_covariance", self.store_covariance)
        with gather_warnings() as gathered:
            settings = FactorModelSettings.read(self, given.columns) if refit else self._settings
            screened = self._screen(given, trust)
            table = screened.known()
            if refit:
                self._fit_rows(table, settings)
            else:
                assert isinstance(self._fit, AdaptivePanel)
                self._stand_on(self._fit.moved_to(table), table)
        # A daily update should not repeat what the one before has said.
        repeat_warnings(gathered, said_before)
        self._warned = gathered
        self._given = given
        self._keep_screened(screened, trust)
        return self

    def _fit_rows(
        self, table: Table, settings: FactorModelSettings, later: Table | None = None
    ) -> Self:
        """Fit some rows. Adaptive variances then move on to any `later` ones of the same data."""
        every_series = np.arange(len(table.columns))
        fit: VarianceFit | AdaptivePanel
        if settings.is_adaptive:
            parts = fit_adaptive(table, settings, every_series)
            fit = AdaptivePanel.fit(parts)
            self._store_parts(parts.factors, parts.idiosyncratic, table, settings)
            self.location_ = np.zeros(len(table.columns))
            if later is not None:
                fit = fit.moved_to(later)
                table = later
        else:
            rows = settings.window_rows(table)
            settings.require_series(rows, table.columns, every_series)
            fit = settings.fit_variances(rows, slice(None))
            self._store_parts(fit.factors, fit.idiosyncratic, table, settings)
            self.location_ = fit.factors.mean
        self._settings = settings
        self._warned = {}
        self._given = table
        self._keep_screened(Screened(table), Trust.read(self.trust))
        return self._stand_on(fit, table)

    def _store_parts(
        self,
        factors: FactorFit,
        idiosyncratic: IdiosyncraticFit,
        table: Table,
        settings: FactorModelSettings,
    ) -> None:
        self.factors_ = factors_of(self, factors, table, settings)
        own_parts = idiosyncratic_part(settings.window_rows(table), factors, columns=slice(None))
        self.idiosyncratic_ = with_settings_of(YWpcARIdiosyncratic, self)
        of_own_parts = table._replace(values=own_parts)
        self.idiosyncratic_._store_fit(idiosyncratic, of_own_parts)
        self.idiosyncratic_._keep_screened(Screened(of_own_parts), Trust.read(self.trust))
        self.n_factors_ = self.factors_.n_factors_
        self.factor_lags_ = self.factors_.factor_lags_
        self.idio_lags_ = self.idiosyncratic_.idio_lags_

    def _stand_on(self, fit: VarianceFit | AdaptivePanel, table: Table) -> Self:
        """Make the last row of a table the origin."""
        self._fit = fit
        self._returns = table
        self._columns = table.columns
        self._dates = table.dates
        self._tail = table.values
        self._stored_covariance: Array | None = None
        if self.store_covariance:
            self._stored_covariance = self.covariance_
        return self

    @property
    def covariance_(self) -> Array:
        """The forecast for step 1, if every market trades on it."""
        check_is_fitted(self)
        if self._stored_covariance is not None:
            return self._stored_covariance
        return next(self._covariances_if_open(1))

    @property
    def past_variance_(self) -> pd.DataFrame:
        """The variances at steps up to 0, oldest first."""
        check_is_fitted(self)
        oldest_first = self._fit.past_variances()[::-1]
        return by_step(oldest_first, self._columns, first=1 - len(oldest_first))

    def transform(self, X: Data) -> Any:
        """Give each row the variance that was forecast, at its close, for the next return.

        Adaptive variances keep the fitted factors and correlations. The paper's come from a
        window, so they take a fit at every row, which is slow.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. Rows that are dated after the training rows go on from them.

        Returns
        -------
        DataFrame or ndarray, as X
            NaN until a series has enough returns.
        """
        table, tail = self._read(X)
        if isinstance(self._fit, AdaptivePanel):
            return like_input(self._fit.filter_rows(table, tail), X)
        values = table.values
        if tail is not None:
            values = np.vstack([tail, values])
        return like_input(self._settings.refit_each_row(values, len(table.values)), X)

    def _forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors and of the own parts. An overflow is refused."""
        common, own = self._fit.forecast_parts(horizon)
        return require_finite_result(common), require_finite_result(own)

    def _variances_if_open(self, horizon: int) -> Array:
        """The diagonal of Eq. 4.11."""
        return self._fit.exposures.variances(*self._forecast_parts(horizon))

    def _covariances_if_open(self, horizon: int) -> Iterator[Array]:
        """Eq. 4.11, with the correlations that adaptive variances add."""
        self._require_matrices(3)
        exposures = self._fit.exposures
        own_correlation = correlation_from(self._fit.own_root)
        for common, own in zip(*self._forecast_parts(horizon), strict=True):
            deviations = np.sqrt(exposures.own_variances(own))
            covariance = np.outer(deviations, deviations)
            covariance *= own_correlation
            root = exposures.of_series(common, own)
            covariance += root @ root.T
            yield covariance

    def _portfolio_parts(self, weights: Array) -> tuple[Array, Array]:
        """What each factor and each own part adds to the variance of each step's weights."""
        exposures = self._fit.exposures
        common, own = self._forecast_parts(len(weights))
        held = weights * np.sqrt(exposures.own_variances(own))
        of_own_parts = held * times_correlation(held, self._fit.own_root)
        return exposures.of_portfolios(common, own, weights) ** 2, of_own_parts

    def _portfolio_variances(self, weights: Array) -> Array:
        return np.hstack(self._portfolio_parts(weights)).sum(axis=1)

    def _varying_series(self) -> Array:
        return np.flatnonzero(self._variances_if_open(1)[0] > 0)

    def _log_likelihoods(self, later: Table, series: Array) -> Array:
        """Of each row's known returns. A row with none is left out."""
        has_returns = returns_to_score(later).any(axis=1)
        errors = later.values - self.location_[series]
        exposures = self._fit.exposures
        own_root = self._fit.own_root
        with scoring():
            common, own = self._forecast_parts(len(errors))
        densities = []
        for step in np.flatnonzero(has_returns):
            left = exposures.own_variances(own[step])
            of_factors = exposures.of_series(common[step], own[step])
            root = np.hstack([of_factors, np.sqrt(left)[:, None] * own_root])
            diagonal = left * (1 - np.vecdot(own_root, own_root))
            densities.append(log_density(errors[step], root[series], diagonal[series]))
        return np.array(densities)

    def stress(self, shocks: Mapping[Hashable, float]) -> pd.Series:
        """The return that each series is expected to have beside some shocks.

        It is linear, so shocks and results are simple returns, and a fund that is three times
        short moves by −3 times. A market that follows another by a row moves at once.

        Parameters
        ----------
        shocks : dict or Series
            The returns of some series, in the units of X, such as ``{"SPY": -0.1}``. Or the moves
            of some factors, in the units of their scores, such as ``{"factor0": -10}``: a factor's
            usual deviation is the root of ``factors_.explained_variance_``. A series' fall of 100%
            or more is refused.

        Returns
        -------
        Series of shape (n_series,)
        """
        check_is_fitted(self)
        weights, moves = read_shocks(shocks, self._columns, self.factors_._fit)
        periods_per_year = traded_rows_per_year(self._returns, self.periods_per_year)
        refuse_total_losses(shocks, self._returns, periods_per_year)
        covariance = self._with_leads(self.covariance_, rows_in_a_month(periods_per_year))
        expected = expected_returns(covariance, weights, moves)
        returns = pd.Series(expected, index=pd.Index(self._columns), name="return")
        returns.update(pd.Series(dict(shocks), dtype=float))  # also those of a constant series
        return returns

    def attribution(
        self, normalize: bool = True, *, by_factor: bool = False, weights: Data = None
    ) -> pd.DataFrame:
        """Split each first-step variance, or a portfolio's, into its five sources (Eq. 5.11).

        Parameters
        ----------
        normalize : bool, default=True
            Return shares that add up to 1, rather than variances.
        by_factor : bool, default=False
            Replace the two common sources by a column for each factor.
        weights : array of shape (n_series,), Series or dict, optional
            A portfolio's weights, by position or by name. A series that is not named has none.

        Returns
        -------
        DataFrame of shape (n_series, 5), or (n_series, n_factors + 3)
            With `weights`, one row, "portfolio". In the paper's variances, serial correlation can
            lower a variance, so its share can be negative. In adaptive ones it is what lags carry
            over, so it is 0 without any, and nothing is left as prediction error.
        """
        check_is_fitted(self)
        check_flag("by_factor", by_factor)
        common_shares, own_shares = map(shares, self._fit.source_terms())
        if weights is None:
            names = self._columns
            (common,), (own,) = self._forecast_parts(1)
            of_factors = self._fit.exposures.of_series(common, own) ** 2
            of_own_parts = self._fit.exposures.own_variances(own)[:, None] * own_shares
        else:
            names = [PORTFOLIO]
            held = read_weights(weights, self._columns)
            of_factors, by_series = self._portfolio_parts(held[None])
            of_own_parts = by_series @ own_shares
        sources = SourceTerms(common_shares, of_own_parts).join(of_factors, by_factor)
        return label_sources(sources, names, normalize, by_factor)
