"""The recommended model: one robust regression a step, shared by all the indexes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import ALL_ROWS, History, levels_since_start
from skdfm.forecasting._pooled_features import Design, build_design
from skdfm.forecasting._pooled_kernel import NO_QUARTER, PooledFit, fit_pooled, quarterly_pattern
from skdfm.forecasting._state import CheckedSettings, FittedState
from skdfm.forecasting._steps import rows_in, up_to
from skdfm.forecasting._underlyings import (
    optional_underlyings,
    underlying_returns,
    warn_of_constant_underlying,
)
from skdfm.utils._settings import (
    check_flag,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._table import by_step
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True)
class _Calendar:
    """What the dates decide at a fit. It holds until the next one."""

    periods_per_year: float
    by_weekday: bool
    burn_in: int  # in rows
    quarter: int  # in rows


@dataclass(frozen=True)
class _Parameters:
    calendar: _Calendar
    fit: PooledFit
    feature_names: list[str]
    shrunk_coefs: Array  # (max_horizon, n_features)
    #: The forecast from this origin, (max_horizon, n_indexes). The features are too large to keep.
    log_changes: Array


class PooledHARForecaster(BaseForecaster):
    """Forecast log changes with one robust regression a step, pooled over the indexes.

    This is the model to start with. Its features are each index's distance from its own recent
    means, its underlying's recent returns, and the panel's means of both. Indexes may start on
    different dates. Without `X` it uses the levels alone.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X, or None for an index without one. By default well-known tickers
        pair themselves, and where no index name is known the first columns are the underlyings.
    window : int, optional
        The number of latest rows to read. By default, all.
    max_horizon : int, default=22
        The number of steps to estimate. Later ones repeat the last, with a warning.
    ridge : float, default=0.003
        The penalty, on the scale of the mean Gram matrix. A short history gets more.
    shrinkage : float, default=0.1
        The share of the regression's forecast change to give up, toward flat.
    seasonal : bool, default=True
        Learn the effects of the weekday, and each index's quarterly pattern, such as a stock's
        earnings make.
    burn_in : int, optional
        How many of each index's first rows only warm up its features. By default, a quarter.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    coef_ : DataFrame of shape (max_horizon, n_features)
        Each feature's effect on the log change, after shrinkage.
    seasonal_coef_ : DataFrame of shape (max_horizon, n_indexes)
        The weight, from 0 to 1, of each index's quarterly pattern.
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.

    Examples
    --------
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
    ) -> None:
        self.underlyings = underlyings
        self.window = window
        self.max_horizon = max_horizon
        self.ridge = ridge
        self.shrinkage = shrinkage
        self.seasonal = seasonal
        self.burn_in = burn_in
        self.periods_per_year = periods_per_year

    def check_settings(self, history: History) -> CheckedSettings:
        """Check the settings, and find the underlyings if there are returns."""
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_number("ridge", self.ridge, above=0)
        check_number("shrinkage", self.shrinkage, at_least=0, at_most=1)
        check_flag("seasonal", self.seasonal)
        check_optional_int("burn_in", self.burn_in, 0)
        check_optional_positive("periods_per_year", self.periods_per_year)
        columns = optional_underlyings(self.underlyings, history)
        return CheckedSettings(underlying_columns=columns, n_return_rows=ALL_ROWS if columns else 0)

    def estimate(self, history: History, settings: CheckedSettings) -> _Parameters:
        """Fit the pooled regressions, and apply them to the origin."""
        calendar = self._read_calendar(history)
        design = self._build_design(history, settings, calendar)
        a_month = rows_in(22, calendar.periods_per_year, 2)
        require_rows(
            len(design.log_levels),
            calendar.burn_in + self.max_horizon + a_month,
            f"burn_in={calendar.burn_in}, max_horizon={self.max_horizon}, window={self.window}",
        )
        fit = fit_pooled(design, calendar.burn_in, self.max_horizon, self.ridge, calendar.quarter)
        return self._apply(fit, design, calendar)

    def advance(self, state: FittedState, history: History) -> _Parameters:
        """Apply the same regressions to the new origin."""
        earlier: _Parameters = state.parameters
        design = self._build_design(history, state.settings, earlier.calendar)
        return self._apply(earlier.fit, design, earlier.calendar)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Move each index by its forecast log change."""
        log_changes = up_to(state.parameters.log_changes, horizon)
        return state.history.levels[-1] * np.exp(log_changes)

    def _read_calendar(self, history: History) -> _Calendar:
        periods = history.periods_per_year(self.periods_per_year)
        has_daily_dates = history.dates is not None and history.periods_per_year() == 252
        burn_in = self.burn_in
        if burn_in is None:
            burn_in = rows_in(66, periods)
        quarter = NO_QUARTER
        if self.seasonal and periods >= 12:
            quarter = round(periods / 4)
        return _Calendar(periods, self.seasonal and has_daily_dates, burn_in, quarter)

    def _build_design(
        self, history: History, settings: CheckedSettings, calendar: _Calendar
    ) -> Design:
        levels = levels_since_start(history, self.window, 1, "any forecast")
        returns = []
        for index, column in enumerate(settings.underlying_columns):
            values = underlying_returns(history, column, len(levels[index]))
            if column is not None and len(values) > 2 and np.ptp(values) == 0:
                warn_of_constant_underlying(history, index, column, "rests on its levels alone")
                values = np.zeros_like(values)
            returns.append(values)
        weekdays = None
        if calendar.by_weekday and history.dates is not None:
            weekdays = history.dates.weekdays()
        return build_design(levels, returns, weekdays, calendar.periods_per_year)

    def _apply(self, fit: PooledFit, design: Design, calendar: _Calendar) -> _Parameters:
        """Forecast the log changes from the design's last row."""
        shrunk_coefs = (1 - self.shrinkage) * fit.coefs
        log_changes = shrunk_coefs @ design.features[-1].T
        if calendar.quarter != NO_QUARTER:
            pattern = quarterly_pattern(design, fit, calendar.burn_in, calendar.quarter)
            log_changes += fit.season * pattern
        return _Parameters(calendar, fit, design.names, shrunk_coefs, log_changes)

    @property
    def coef_(self) -> pd.DataFrame:
        """Each feature's effect on the log change, by step."""
        parameters: _Parameters = self._fitted_state().parameters
        return by_step(parameters.shrunk_coefs.copy(), parameters.feature_names)

    @property
    def seasonal_coef_(self) -> pd.DataFrame:
        """The weight of each index's quarterly pattern, by step."""
        state = self._fitted_state()
        return by_step(state.parameters.fit.season.copy(), state.history.indexes)
