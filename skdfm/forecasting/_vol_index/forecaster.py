"""Index forecasts from the factor model: UVF, QAR and the forward method."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.base import BaseForecaster, estimator_of
from skdfm._core.history import History, first_amended_row
from skdfm._core.needs import Needs
from skdfm._core.state import FittedState
from skdfm._data.table import require_finite_result
from skdfm.factor_model import DFVCMVolatility, LMDFMFactors
from skdfm.factor_model._dfvcm import factors_of, label_sources, with_settings_of
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.forecasting._underlyings import required_underlyings, warn_of_constant_underlying
from skdfm.forecasting._vol_index.adaptive import AdaptiveMethods
from skdfm.forecasting._vol_index.clip import Limits, RatioBounds
from skdfm.forecasting._vol_index.paper import PaperMethods
from skdfm.forecasting._vol_index.settings import VolIndexSettings
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings


@dataclass(frozen=True)
class _VolIndexParameters:
    methods: AdaptiveMethods | PaperMethods
    bounds: RatioBounds


def _estimate_methods(
    history: History, settings: VolIndexSettings
) -> AdaptiveMethods | PaperMethods:
    methods: AdaptiveMethods | PaperMethods
    if settings.factor_model.is_adaptive:
        methods = AdaptiveMethods.estimate(history, settings)
    else:
        methods = PaperMethods.estimate(history, settings)
    columns = np.array(settings.underlying_columns)
    for index in np.flatnonzero(methods.fit.factors.scale[columns] == 0).tolist():
        warn_of_constant_underlying(history, index, columns[index], "is flat")
    return methods


def _bounds_at(state: FittedState, history: History) -> RatioBounds:
    if first_amended_row(state.history, history) is not None:
        return RatioBounds(history.levels, history.start)
    return state.parameters.bounds.moved_to(history.levels, history.start)


class VolIndexForecaster(BaseForecaster):
    """Forecast volatility indexes from the factor model of their underlyings' variances.

    The two methods are Ling's. By default they run on skdfm's adaptive variances, revert, and
    allow for the day of the week, and so beat the flat forecast out of sample.
    ``VolIndexForecaster(method, **PAPER_SETTINGS)`` is the paper's model, which does not.

    Parameters
    ----------
    method : {"uvf", "qar", "average", "forward"}, default="uvf"
        "uvf", for underlying volatility forecasts, moves each index with its underlying's forecast
        variance, and is the most accurate. "qar" runs the underlying's quadratic autoregression on
        the index's own past. "average" is the mean of the two levels. "forward" is "uvf" that
        reads no level but the last, for an index without a history.
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and columns
        without names pair in order.
    n_factors, factor_lags, n_components, idio_lags : int or "auto", default="auto"
        The orders of the variance model; see `DFVCMVolatility`. The last two may be a dict for
        some of the columns of X.
    window : int or None, default=None
        The number of latest rows to estimate the factors from; see `DFVCMVolatility`.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Keep every recursion stable. None gives the paper's numbers.
    clip : bool, default=True
        Hold each step's change within the range of such changes in the training history; on
        adaptive variances, over that many steps or fewer. It does not apply to "forward".
    variances : {"adaptive", "paper"}, default="adaptive"
        See `DFVCMVolatility`. "paper" also takes the paper's equations for the index, as they are.
    periods_per_year : float, optional
        For "adaptive": overrides the spacing of the dates. Rows without dates count as daily.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    factors_ : LMDFMFactors
        The fitted common factors.
    n_factors_, factor_lags_ : int
        Their orders, as given or chosen.
    idio_lags_ : Series
        That of each index's underlying.
    alpha_, beta_ : Series
        For "uvf" and "forward", zero and the multiplier at the origin (Eq. 6.2): the squared level
        over the underlying's variance. An adaptive one is the month's, to the power 0.65. For "qar"
        and "average", the constants of Eq. 6.6. On adaptive variances `beta_` is then 1, and the
        squared index reverts to ``alpha_ / (1 - qar_coefs_)``, before its weekly pattern.
    qar_coefs_ : ndarray of shape (n_indexes, n_lags, n_lags)
        The sum of Eqs. 5.8 and 5.9, where n_lags is the larger of the two orders. On adaptive
        variances there is one lag: the persistence of the underlying's volatility.
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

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
    >>> model = VolIndexForecaster().fit(data.X, data.y)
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
        n_factors: int | str = "auto",
        factor_lags: int | str = "auto",
        n_components: Any = "auto",
        idio_lags: Any = "auto",
        window: int | None = None,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        clip: bool = True,
        variances: str = "adaptive",
        periods_per_year: float | None = None,
        trust: Any = None,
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
        self.variances = variances
        self.periods_per_year = periods_per_year
        self.trust = trust

    def declare_needs(self) -> Needs:
        """Every index's underlying, and a series for each factor, up to the origin."""
        n_series = 1
        if isinstance(self.n_factors, int):  # `fit` refuses a bad setting in its own words
            n_series = max(self.n_factors, 1)
        return Needs(returns=True, underlyings="all", min_columns=n_series, name=str(self.method))

    def check_settings(self, history: History) -> VolIndexSettings:
        """Check the settings against the columns, and find each index's underlying."""
        method = check_choice("method", self.method, ("uvf", "qar", "average", "forward"))
        check_flag("clip", self.clip)
        columns = required_underlyings(self.underlyings, history, type(self).__name__)
        factor_model = FactorModelSettings.read(self, history.columns)
        if method == "forward" and not factor_model.is_adaptive:
            raise ValueError(
                "method='forward' needs adaptive variances. On the paper's, use method='uvf', "
                "whose multiplier is fixed too."
            )
        return VolIndexSettings(
            underlying_columns=columns,
            return_columns=tuple(range(len(history.columns))),
            factor_model=factor_model,
            uses_uvf=method != "qar",
            uses_qar=method in ("qar", "average"),
            reads_past_levels=method != "forward",
        )

    def estimate(self, history: History, settings: VolIndexSettings) -> _VolIndexParameters:
        """Fit the variance model of the underlyings."""
        bounds = RatioBounds(history.levels, history.start)
        return _VolIndexParameters(_estimate_methods(history, settings), bounds)

    def reestimate(self, state: FittedState, history: History) -> _VolIndexParameters:
        """Fit it afresh. The bounds need only the new rows, however long the history is."""
        methods = _estimate_methods(history, state.settings)
        return _VolIndexParameters(methods, _bounds_at(state, history))

    def advance(self, state: FittedState, history: History) -> _VolIndexParameters:
        """Keep the estimates, and start from the new levels. Adaptive variances move on too."""
        methods = state.parameters.methods.moved_to(history)
        return _VolIndexParameters(methods, _bounds_at(state, history))

    def project(self, state: FittedState, horizon: int) -> Array:
        """Forecast by UVF, by QAR, or by the mean of both."""
        if self.clip and state.settings.reads_past_levels:
            last_levels = state.history.levels[-1]
            lowest_ratios, highest_ratios = state.parameters.bounds.up_to(horizon)
            limits = Limits(last_levels * lowest_ratios, last_levels * highest_ratios)
        else:
            limits = Limits.none(horizon)
        paths = state.parameters.methods.paths(horizon, limits)
        return require_finite_result(np.add.reduce(paths) / len(paths))

    @property
    def _methods(self) -> AdaptiveMethods | PaperMethods:
        return self._fitted_state().parameters.methods

    @property
    def alpha_(self) -> pd.Series:
        """Each index's additive constant."""
        alpha, _ = self._methods.constants()
        return self._by_index(alpha)

    @property
    def beta_(self) -> pd.Series:
        """Each index's multiplier."""
        _, beta = self._methods.constants()
        return self._by_index(beta)

    @property
    def qar_coefs_(self) -> Array:
        """The coefficients of each index's quadratic autoregression."""
        return self._methods.qar_coefs()

    @property
    def n_factors_(self) -> int:
        """The number of factors."""
        return len(self._methods.fit.factors.eigenvalues)

    @property
    def factor_lags_(self) -> int:
        """The order of their autoregression."""
        return len(self._methods.fit.factors.coefs)

    @property
    def idio_lags_(self) -> pd.Series:
        """The order of the autoregression of each index's underlying."""
        return self._by_index(self._methods.fit.idiosyncratic.orders)

    @property
    def factors_(self) -> LMDFMFactors:
        """The fitted common factors."""
        methods = self._methods
        owner = estimator_of(self.state_)
        fit = deepcopy(methods.fit.factors)
        return factors_of(owner, fit, methods.returns, methods.settings.factor_model)

    def attribution(self, normalize: bool = True, *, by_factor: bool = False) -> pd.DataFrame:
        """Split each squared first-step forecast, before clipping, into its five sources.

        Parameters
        ----------
        normalize : bool, default=True
            Return shares that add up to 1, rather than squared index points.
        by_factor : bool, default=False
            Replace the two common sources by a column for each factor.

        Returns
        -------
        DataFrame of shape (n_indexes, 5), or (n_indexes, n_factors + 3)
            Eq. 5.11 for "uvf", Eq. 8.4 for "qar", and the mean of their shares for "average". On
            adaptive variances, the shares are those of the underlying's variance over the month
            after that step, and QAR's prediction error is its constant: the pull to its mean.
        """
        methods = self._methods
        by_method = methods.first_shares(check_flag("by_factor", by_factor))
        # "average" is a mean of levels, not of their squares.
        forecast = np.mean(methods.paths(1, Limits.none(1)), axis=0).T
        sources = np.mean(by_method, axis=0) * forecast**2
        return label_sources(sources, self.state_.history.indexes, normalize, by_factor)

    def volatility_model(self) -> DFVCMVolatility:
        """Fit the variance model of all the series in X, not just the underlyings.

        Returns
        -------
        DFVCMVolatility
            Fitted on the same rows, with the same settings. After ``update(refit=False)``, its
            adaptive variances have moved on as the forecaster's have. They lean on the other
            series' too, which an index forecast does without.
        """
        methods = self._methods
        model = with_settings_of(DFVCMVolatility, estimator_of(self.state_))
        later = None
        if isinstance(methods, AdaptiveMethods):
            later = methods.fit.returns
        with gather_warnings():  # this fit has said them
            return model._fit_rows(methods.returns, methods.settings.factor_model, later)
