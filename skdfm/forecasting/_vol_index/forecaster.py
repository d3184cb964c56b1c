"""Index forecasts from the factor model: UVF, QAR and the forward method."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skdfm._core.base import BaseForecaster, estimator_of
from skdfm._core.history import ALL_ROWS, History
from skdfm._core.needs import Needs
from skdfm._core.series import warn_of_filled
from skdfm._core.state import CheckedSettings, FittedState
from skdfm._data.table import Table, require_finite_result, warn_if_prices
from skdfm.factor_model import DFVCMVolatility, LMDFMFactors
from skdfm.factor_model._adaptive import fit_adaptive
from skdfm.factor_model._dfvcm import factors_of, label_sources, with_settings_of
from skdfm.factor_model._dfvcm_kernel import shares
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.forecasting._underlyings import required_underlyings, warn_of_constant_underlying
from skdfm.forecasting._vol_index.clip import RatioBounds
from skdfm.forecasting._vol_index.qar_kernel import (
    forecast_qar,
    qar_constants,
    qar_sources,
)
from skdfm.forecasting._vol_index.variances import ForwardVariances, PaperVariances
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True, eq=False, kw_only=True)
class _VolIndexSettings(CheckedSettings):
    factor_model: FactorModelSettings
    #: Whether the squared index follows a ratio of variances, as in UVF and the forward method.
    uses_ratios: bool
    uses_qar: bool
    #: How many of the last levels QAR reads.
    n_recent_levels: int


@dataclass(frozen=True)
class _VolIndexParameters:
    variances: PaperVariances | ForwardVariances
    bounds: RatioBounds


def _require_recent_levels(history: History, settings: _VolIndexSettings) -> None:
    """Refuse a hole in the levels that QAR will read, before the state is taken on."""
    if settings.uses_qar:
        history.last_levels(settings.n_recent_levels)


def _all_returns(history: History) -> Table:
    assert history.returns is not None
    return Table(history.returns, history.columns, history.dates)


def _fit_variances(
    history: History, settings: _VolIndexSettings
) -> PaperVariances | ForwardVariances:
    factor_model = settings.factor_model
    columns = np.array(settings.underlying_columns)
    variances: PaperVariances | ForwardVariances
    if factor_model.is_adaptive:
        table = _all_returns(history)
        variances = ForwardVariances(fit_adaptive(table, factor_model, columns), table)
        # That fit has screened the returns, which leaves the levels.
        warn_of_filled(history, variances.fit.factors.window, underlyings=columns[:0])
    else:
        returns = history.last_returns(factor_model.rows_used(history.n_rows))
        _require_recent_levels(history, settings)
        warn_of_filled(history, len(returns), columns)
        fit = factor_model.fit_variances(returns, columns)
        table = Table(returns, history.columns, history.dates)
        variances = PaperVariances(fit, table, factor_model.max_radius)
    for index in np.flatnonzero(variances.fit.factors.scale[columns] == 0).tolist():
        warn_of_constant_underlying(history, index, columns[index], "is flat")
    return variances


def _qar_inputs(state: FittedState) -> tuple[Array, Array, Array]:
    """α, β, and the recent levels with the newest first."""
    settings: _VolIndexSettings = state.settings
    recent = state.history.levels[-settings.n_recent_levels :][::-1].T
    qar = state.parameters.variances.qar
    alpha, beta = qar_constants(qar, recent, settings.factor_model.max_radius)
    return alpha, beta, recent


class VolIndexForecaster(BaseForecaster):
    """Forecast volatility indexes from the factor model of their underlyings' variances.

    Prefer "forward", with ``n_factors=3, factor_lags=1, window=None``: it beats the flat forecast
    out of sample. The paper's methods explain where volatility comes from, and do not.

    Parameters
    ----------
    method : {"uvf", "qar", "average", "forward"}, default="uvf"
        "uvf", for underlying volatility forecasts, moves each squared index in proportion to its
        underlying's forecast variance. "qar" runs the underlying's quadratic autoregression on
        the index's own past levels. "average" is the mean of the two levels. "forward" is skdfm's
        extension of the paper: each index follows its underlying's variance over the month ahead,
        from ``DFVCMVolatility(variances="adaptive")``.
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and where no
        index name is known the first columns of X are the underlyings.
    n_factors, factor_lags, n_components, idio_lags : int, default=10, 13, 2, 13
        The orders of the variance model; see `DFVCMVolatility`. "forward" reads the first two.
    window : int or None, default=52
        The number of latest rows to estimate from. None takes every row that the lags leave,
        and for "forward" at most 1,500.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Keep every recursion stable. None gives the paper's numbers.
    clip : bool, default=True
        Hold each step's change within the range of such changes in the training history.
    periods_per_year : float, optional
        For "forward": overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common factors.
    alpha_, beta_ : Series
        The constants that anchor each forecast to the origin's level: Eqs. 6.9 and 6.10, or for
        "uvf" zero and Eq. 6.2. ``update(refit=False)`` keeps the variance model and anchors anew.
        For "forward" they are zero and the squared level over the month's variance to the power
        0.75, and such an update keeps the factors and moves the variances on.
    qar_coefs_ : ndarray of shape (n_indexes, n_lags, n_lags)
        The sum of Eqs. 5.8 and 5.9, where n_lags is the larger of the two orders. Not for
        "forward".
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.

    See Also
    --------
    skdfm.factor_model.DFVCMVolatility : Variances and covariances from the factor model.
    PretrainedHARForecaster : The model to start with.
    skdfm.plot.attribution_bars : The sources of variance.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import VolIndexForecaster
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
        n_factors: int | str = 10,
        factor_lags: int = 13,
        n_components: int = 2,
        idio_lags: int = 13,
        window: int | None = 52,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        clip: bool = True,
        periods_per_year: float | None = None,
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
        self.periods_per_year = periods_per_year

    def declare_needs(self) -> Needs:
        """Every index's underlying, and a series for each factor, up to the origin."""
        n_series = 1
        if isinstance(self.n_factors, int):  # `fit` refuses a bad setting in its own words
            n_series = max(self.n_factors, 1)
        return Needs(returns=True, underlyings="all", min_columns=n_series, name=str(self.method))

    def check_settings(self, history: History) -> _VolIndexSettings:
        """Check the settings against the columns, and find each index's underlying."""
        method = check_choice("method", self.method, ("uvf", "qar", "average", "forward"))
        check_flag("clip", self.clip)
        columns = required_underlyings(self.underlyings, history, type(self).__name__)
        factor_model = FactorModelSettings.read(
            self, history.columns, per_series=False, is_adaptive=method == "forward"
        )
        n_return_rows = ALL_ROWS
        if factor_model.window is not None and not factor_model.is_adaptive:
            n_return_rows = factor_model.fewest_rows
        assert history.returns is not None
        warn_if_prices(history.returns[-n_return_rows:], history.columns)
        return _VolIndexSettings(
            underlying_columns=columns,
            n_return_rows=n_return_rows,
            factor_model=factor_model,
            uses_ratios=method != "qar",
            uses_qar=method in ("qar", "average"),
            n_recent_levels=max(factor_model.factor_lags, int(factor_model.idio_lags)) + 1,
        )

    def estimate(self, history: History, settings: _VolIndexSettings) -> _VolIndexParameters:
        """Fit the variance model of the underlyings."""
        bounds = RatioBounds(history.levels, history.start)
        return _VolIndexParameters(_fit_variances(history, settings), bounds)

    def reestimate(self, state: FittedState, history: History) -> _VolIndexParameters:
        """Fit it afresh. The bounds need only the new rows, however long the history is."""
        variances = _fit_variances(history, state.settings)
        bounds = state.parameters.bounds.moved_to(history.levels, history.start)
        return _VolIndexParameters(variances, bounds)

    def advance(self, state: FittedState, history: History) -> _VolIndexParameters:
        """Keep the estimates. Adaptive variances read the new returns."""
        _require_recent_levels(history, state.settings)
        variances = state.parameters.variances
        if isinstance(variances, ForwardVariances):
            variances = replace(variances, fit=variances.fit.moved_to(_all_returns(history)))
        bounds = state.parameters.bounds.moved_to(history.levels, history.start)
        return _VolIndexParameters(variances, bounds)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Forecast by a ratio (Eq. 6.3), by QAR (Eqs. 6.11 to 6.13), or by the mean of both."""
        variances = state.parameters.variances
        last_levels = state.history.levels[-1]
        if self.clip:
            lowest_ratios, highest_ratios = state.parameters.bounds.up_to(horizon)
            low = last_levels * lowest_ratios
            high = last_levels * highest_ratios
        else:
            low = np.zeros((horizon, 1))
            high = np.full((horizon, 1), np.inf)

        paths = []
        if state.settings.uses_ratios:
            path = last_levels * np.sqrt(variances.ratios(horizon))
            paths.append(np.minimum(np.maximum(path, low), high))
        if state.settings.uses_qar:
            alpha, beta, recent = _qar_inputs(state)
            paths.append(forecast_qar(variances.qar.coefs, alpha, beta, recent, low, high))
        return require_finite_result(np.add.reduce(paths) / len(paths))

    def _constants(self) -> tuple[Array, Array]:
        state = self._fitted_state()
        if state.settings.uses_qar:
            alpha, beta, _ = _qar_inputs(state)
            return alpha, beta
        squared_levels = state.history.levels[-1] ** 2
        variances = state.parameters.variances.anchor()
        # With a constant underlying, the additive constant alone gives the flat forecast.
        alpha = squared_levels * (variances == 0)
        beta = squared_levels / np.where(variances > 0, variances, np.inf)
        return alpha, beta

    @property
    def alpha_(self) -> pd.Series:
        """Each index's additive constant."""
        alpha, _ = self._constants()
        return self._by_index(alpha)

    @property
    def beta_(self) -> pd.Series:
        """Each index's multiplier."""
        _, beta = self._constants()
        return self._by_index(beta)

    @property
    def qar_coefs_(self) -> Array:
        """The coefficients of each index's quadratic autoregression."""
        variances = self._fitted_state().parameters.variances
        if isinstance(variances, ForwardVariances):
            raise AttributeError("`qar_coefs_` rests on the paper's variances; 'forward' has none.")
        return variances.qar.coefs.copy()

    @property
    def factors_(self) -> LMDFMFactors:
        """The fitted common factors."""
        state = self._fitted_state()
        variances = state.parameters.variances
        fit = deepcopy(variances.fit.factors)
        return factors_of(estimator_of(state), fit, variances.returns, state.settings.factor_model)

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
            For "forward", the shares are those of the variance of the month after that step.
        """
        state = self._fitted_state()
        variances = state.parameters.variances
        by_method = []
        if state.settings.uses_ratios:
            squared_forecast = state.history.levels[-1] ** 2 * variances.ratios(1)[0]
            by_method.append(variances.first_shares() * squared_forecast[:, None])
        if state.settings.uses_qar:
            by_method.append(qar_sources(variances.qar, *_qar_inputs(state)))
        # "average" is a mean of levels, not of their squares.
        forecast = np.sqrt(np.sum(by_method, axis=2, keepdims=True)).mean(axis=0)
        mean_shares = np.mean([shares(sources) for sources in by_method], axis=0)
        return label_sources(mean_shares * forecast**2, state.history.indexes, normalize)

    def volatility_model(self) -> DFVCMVolatility:
        """Fit the variance model of all the series in X, not just the underlyings.

        Returns
        -------
        DFVCMVolatility
            Fitted on the same rows, with the same settings.
        """
        state = self._fitted_state()
        model = with_settings_of(DFVCMVolatility, estimator_of(state))
        if state.settings.factor_model.is_adaptive:
            model.variances = "adaptive"
        return model._fit_rows(state.parameters.variances.returns, state.settings.factor_model)
