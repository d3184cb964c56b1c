"""One robust regression a step, shared by all the indexes and learned from them alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skdfm._core.history import History
from skdfm._core.needs import Needs
from skdfm._core.state import FittedState
from skdfm._core.steps import rows_in
from skdfm._data.markets.holes import have_gaps
from skdfm._data.pretraining import warn_if_trained_on
from skdfm._time.dates import nominal_rows_per_year
from skdfm.forecasting._pooled.base import PooledRegression
from skdfm.forecasting._pooled.events.effects import EventEffects, take_out_events
from skdfm.forecasting._pooled.features import Design, build_design
from skdfm.forecasting._pooled.huber_kernel import Prior
from skdfm.forecasting._pooled.kernel import (
    PooledFit,
    fit_pooled,
    rows_for_forecast,
)
from skdfm.forecasting._pooled.parts import ForecastParts, forecast_parts
from skdfm.forecasting._pooled.settings import (
    Calendar,
    PooledSettings,
    check_pooled_settings,
    observe,
    read_calendar,
)
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True)
class _PooledParameters:
    calendar: Calendar
    fit: PooledFit
    parts: ForecastParts


class PooledHARForecaster(PooledRegression):
    """Forecast log changes with one robust regression a step, pooled over the indexes.

    Its features are each index's distance from its own recent means, its underlying's recent
    returns, and the panel's means of both. Indexes may start on different dates. Without `X` it
    uses the levels alone. It needs some years of one index, or many indexes.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X, or None for an index without one. By default well-known tickers
        pair themselves, and columns without names pair in order. Any other index has none.
    window : int, optional
        The number of latest rows to read. By default, all.
    max_horizon : int, default=22
        The number of steps that `fit` estimates. A longer forecast estimates its own.
    ridge : float, default=0.003
        The penalty, on the scale of the mean Gram matrix. A short history gets more.
    shrinkage : float, default=0.1
        The share of the regression's forecast change to give up, toward flat.
    seasonal : bool, default=True
        Learn the effects of the weekday, and each index's quarterly pattern, such as a stock's
        earnings make. Without `events`, a drop that comes once a quarter serves as one.
    burn_in : int, optional
        How many of each index's first rows only warm up its features. By default, a quarter.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    exog : label, list of labels or callable, optional
        Columns of X to add to every index's features, as they stand at the origin: factors, say.
        A callable, such as ``make_column_selector("factor")``, takes X and returns their names.
        Each is standardised, and its coefficient stays near 0 unless the history supports it.
    events : dict or DataFrame, optional
        The dates of earnings, past and coming, as published: by index or by underlying, or as a
        table of ticker and date. The index builds up before each, and then drops. Whether it
        drops that day or the next is learned, unless a date has an hour.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    coef_ : DataFrame of shape (max_horizon, n_features)
        Each feature's effect on the log change, after shrinkage. That of a column of `exog` is
        for one standard deviation, under the column's name.
    seasonal_coef_ : DataFrame of shape (max_horizon, n_indexes)
        The weight, from 0 to 1, of each index's quarterly pattern.
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.
    events_ : dict
        The days of each index's events.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PretrainedHARForecaster : Starts from public indexes, so it works on a short history too.
    HARForecaster : A regression on the index's own recent means.

    References
    ----------
    F. Corsi (2009). "A Simple Approximate Long-memory Model of Realized Volatility". Journal of
    Financial Econometrics 7(2), 174-196.

    Examples
    --------
    >>> from skdfm import PooledHARForecaster
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> PooledHARForecaster().fit(data.X, data.y).forecast(22).shape
    (22, 1)
    """

    def __init__(
        self,
        *,
        underlyings: Data = None,
        window: int | None = None,
        max_horizon: int = 22,
        ridge: float = 0.003,
        shrinkage: float = 0.1,
        seasonal: bool = True,
        burn_in: int | None = None,
        periods_per_year: float | None = None,
        exog: Any = None,
        events: Data = None,
        trust: Any = None,
    ) -> None:
        self.underlyings = underlyings
        self.window = window
        self.max_horizon = max_horizon
        self.ridge = ridge
        self.shrinkage = shrinkage
        self.seasonal = seasonal
        self.burn_in = burn_in
        self.periods_per_year = periods_per_year
        self.exog = exog
        self.events = events
        self.trust = trust

    def declare_needs(self) -> Needs:
        """Returns up to the origin, or else, without `exog`, none."""
        return Needs(returns=self.exog is not None, current_returns=True)

    def check_settings(self, history: History) -> PooledSettings:
        """Check the settings, and find the underlyings if there are returns."""
        return check_pooled_settings(self, history)

    def estimate(self, history: History, settings: PooledSettings) -> _PooledParameters:
        """Fit the pooled regressions, and apply them to the origin."""
        calendar = read_calendar(self, history, burn_in_days=66)
        observed = observe(history, settings, calendar, self.window)
        observed, events = take_out_events(observed, history, settings, self.max_horizon)
        a_month = rows_in(22, nominal_rows_per_year(calendar.periods_per_year), 2)
        n_needed = calendar.burn_in + self.max_horizon + a_month
        in_words = (
            f"burn_in={calendar.burn_in}, max_horizon={self.max_horizon}, window={self.window}"
        )
        design = build_design(observed)
        n_rows = len(observed.log_levels)
        if have_gaps(design.is_known).any():
            in_words += ", beside the holes and filled stretches"
            n_trained = design.count_training_rows(calendar.burn_in, self.max_horizon)
            n_rows = min(n_rows, calendar.burn_in + n_trained)
        require_rows(n_rows, n_needed, in_words)
        # A pull toward flat of fixed strength steadies a short history. It grows with the step
        # because changes over s rows overlap s times.
        prior = Prior(
            coefs=np.zeros((self.max_horizon, len(design.names))),
            strength=np.arange(1, self.max_horizon + 1),
            ridge=self.ridge,
        )
        fit = fit_pooled(design, prior, calendar.burn_in, calendar.quarter)
        return self._apply(fit.without_season(events.has_dates), design, calendar, events)

    def advance(self, state: FittedState, history: History) -> _PooledParameters:
        """Apply the same regressions to the new origin."""
        earlier: _PooledParameters = state.parameters
        calendar = earlier.calendar
        observed = observe(history, state.settings, calendar, self.window)
        observed, events = take_out_events(
            observed, history, state.settings, self.max_horizon, earlier.parts.events.habits
        )
        rows = rows_for_forecast(len(observed.log_levels), calendar.quarter)
        return self._apply(earlier.fit, build_design(observed, rows), calendar, events)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Move each index by its forecast log change."""
        if state.settings.schedules:
            warn_if_trained_on(state.history.dates, "the profile that `events` start from")
        return super().project(state, horizon)

    def _apply(
        self, fit: PooledFit, design: Design, calendar: Calendar, events: EventEffects
    ) -> _PooledParameters:
        parts = forecast_parts(design, fit, self.shrinkage, calendar, events)
        return _PooledParameters(calendar, fit, parts)
