"""The recommended model: the pooled regression and its errors, begun from public indexes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.history import History
from skdfm._core.needs import Needs
from skdfm._core.outputs import check_quantiles
from skdfm._core.reach import UnlearnedStepsError
from skdfm._core.series import real_levels
from skdfm._core.state import FittedState
from skdfm._core.steps import rows_in
from skdfm._core.thresholds import passes, read_event
from skdfm._data.pretraining import warn_if_trained_on
from skdfm._data.table import by_step
from skdfm.forecasting._pooled.base import PooledRegression
from skdfm.forecasting._pooled.events.effects import EventEffects, take_out_events
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pooled.settings import (
    Calendar,
    PooledSettings,
    check_pooled_settings,
    observe,
    read_calendar,
    with_own_week,
)
from skdfm.forecasting._pretrained.estimation import (
    LogForecast,
    Plan,
    estimate_from_prior,
    log_forecast_from,
)
from skdfm.forecasting._pretrained.learned import load_learned, read_spacing
from skdfm.forecasting._pretrained.paths import (
    draw_joint_paths,
    recent_correlation,
    refuse_if_few_decide,
)
from skdfm.forecasting._pretrained.scale import standard_quantiles, warn_of_still_indexes
from skdfm.forecasting._pretrained.scenario import read_shocks, scenario_table
from skdfm.utils._memory import check_horizon, require_memory
from skdfm.utils._random import make_generator
from skdfm.utils._settings import check_int, require_rows
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn

#: The least history, and the default burn-in, in trading days.
_LEAST_DAYS = 22


@dataclass(frozen=True, eq=False, kw_only=True)
class _PretrainedSettings(PooledSettings):
    probabilities: tuple[float, ...]


class PretrainedHARForecaster(PooledRegression):
    """Forecast levels, bands, paths and chances from as little as a month of one index.

    This is the model to start with. It has one regression a step on each index's distance from
    its recent means and on its underlying's returns. The coefficients, and the width and shape of
    the errors, start from what was learned on nine public indexes up to 2015-12-31. They move
    toward your data as there is more of it.

    Rows may be daily, in weeks of five or seven days, weekly or monthly. Indexes may start on
    different dates. `X` is optional, and a missing return counts as unknown.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X, or None for an index without one. By default well-known tickers
        pair themselves, and columns without names pair in order. Any other index has none.
    window : int, optional
        The number of latest rows to read. By default, all.
    max_horizon : int, default=22
        The number of steps that `fit` estimates. A longer forecast estimates its own. It
        reaches 66 daily, 26 weekly or 24 monthly ones, and later ones are refused.
    ridge : float, default=0.003
        The pull toward the learned coefficients, on the scale of the mean Gram matrix. A short
        history gets more.
    shrinkage : float, default=0.1
        The share of the regression's forecast change to give up, toward flat.
    seasonal : bool, default=True
        Use the effects of the weekday, and learn each index's quarterly pattern, such as a
        stock's earnings make. Without `events`, a drop that comes once a quarter serves as one.
    burn_in : int, optional
        How many of each index's first rows only warm up its features. By default, a month.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    quantiles : sequence of float, default=(0.05, 0.25, 0.5, 0.75, 0.95)
        The probabilities for `forecast_quantiles`, each between 0 and 1.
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
    coef_ : DataFrame of shape (n_steps, n_features)
        Each feature's effect on the log change, after shrinkage. That of a column of `exog` is
        for one standard deviation, under the column's name.
    seasonal_coef_ : DataFrame of shape (n_steps, n_indexes)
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
    PooledHARForecaster : The same regression, learned from your data alone.
    QuantileForecaster : Bands around any other forecaster.

    References
    ----------
    F. Corsi (2009). "A Simple Approximate Long-memory Model of Realized Volatility". Journal of
    Financial Econometrics 7(2), 174-196.

    Examples
    --------
    >>> from skdfm import PretrainedHARForecaster
    >>> from skdfm.datasets import load_vix
    >>> three_months = load_vix().y[-63:]
    >>> model = PretrainedHARForecaster().fit(None, three_months)
    >>> model.forecast_quantiles(22).shape
    (22, 5)
    >>> model.probability(22, above=30).columns.tolist()
    ['VIX']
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
        quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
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
        self.quantiles = quantiles
        self.exog = exog
        self.events = events
        self.trust = trust

    # The hooks.

    def declare_needs(self) -> Needs:
        """Nothing but any `exog`: it takes a young index, and returns that stop early."""
        return Needs(returns=self.exog is not None, long_history=False)

    def check_settings(self, history: History) -> _PretrainedSettings:
        """Check the settings, and find the underlyings if there are returns."""
        pooled = check_pooled_settings(self, history)
        return _PretrainedSettings(
            underlying_columns=pooled.underlying_columns,
            exog_columns=pooled.exog_columns,
            n_return_rows=pooled.n_return_rows,
            schedules=pooled.schedules,
            seeks_drops=pooled.seeks_drops,
            probabilities=check_quantiles(self.quantiles),
        )

    def estimate(self, history: History, settings: _PretrainedSettings) -> LogForecast:
        """Move the learned regressions and spread toward these rows, and apply them."""
        calendar = with_own_week(read_calendar(self, history, _LEAST_DAYS), history)
        observed = self._observe(history, settings, calendar)
        spacing = read_spacing(calendar.periods_per_year)
        plan = Plan(
            calendar=calendar,
            spacing=spacing,
            n_steps=min(self.max_horizon, load_learned(spacing).n_steps),
            ridge=self.ridge,
            shrinkage=self.shrinkage,
        )
        observed, events = take_out_events(observed, history, settings, plan.n_steps)
        return estimate_from_prior(observed, events, plan)

    def advance(self, state: FittedState, history: History) -> LogForecast:
        """Apply the same estimates to the new origin."""
        observed, events = self._observe_again(state, history)
        return log_forecast_from(observed, events, state.parameters.estimates)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Move each index by its forecast log change."""
        warn_if_trained_on(state.history.dates, type(self).__name__)
        return super().project(state, horizon)

    def project_quantiles(self, state: FittedState, horizon: int) -> dict[float, Array]:
        """The levels that the quantiles of the learned errors stand for."""
        probabilities = state.settings.probabilities
        state = self._reaching(state, horizon)
        plan: Plan = state.parameters.estimates.plan
        steps = np.arange(horizon)
        errors = standard_quantiles(load_learned(plan.spacing), np.array(probabilities), steps)
        levels = _levels_from(state, errors[..., None], steps)
        return dict(zip(probabilities, levels, strict=True))

    def _observe(
        self, history: History, settings: _PretrainedSettings, calendar: Calendar
    ) -> Observed:
        observed = observe(history, settings, calendar, self.window)
        n_needed = rows_in(_LEAST_DAYS, min(calendar.periods_per_year, 252), 2)
        n_rows = len(observed.log_levels)
        if observed.is_filled is not None:  # where they leave too few real ones, it only warns
            n_rows = len(history.levels[-(self.window or history.n_rows) :])
        require_rows(n_rows, n_needed, f"a forecast with window={self.window}")
        n_known = np.isfinite(observed.log_levels).sum(axis=0)
        for index in np.flatnonzero(n_known < n_needed).tolist():
            warn(
                f"{history.indexes[index]!r} has fewer than {n_needed} rows, so its forecast and "
                "band rest almost wholly on what other indexes do. Pass a longer history of it."
            )
        warn_of_still_indexes(observed, history.indexes)
        return observed

    def _observe_again(self, state: FittedState, history: History) -> tuple[Observed, EventEffects]:
        """Some rows, as the estimates of `state` read them."""
        plan: Plan = state.parameters.estimates.plan
        observed = self._observe(history, state.settings, plan.calendar)
        habits = state.parameters.parts.events.habits
        return take_out_events(observed, history, state.settings, plan.n_steps, habits)

    def _reaching(self, state: FittedState, horizon: int) -> FittedState:
        spacing = state.parameters.estimates.plan.spacing
        n_learned = load_learned(spacing).n_steps
        if horizon > n_learned:
            message = (
                f"PretrainedHARForecaster learned {n_learned} steps of {spacing} rows, and cannot "
                f"give step {horizon:,}. Lower the horizon, use sparser rows (--weekly), or "
                "use PooledHARForecaster (pooled-har), which learns any step from your own rows."
            )
            raise UnlearnedStepsError(message, n_learned)
        return super()._reaching(state, horizon)

    # The rest of the distribution.

    def forecast_mean(self, horizon: int) -> pd.DataFrame:
        """Forecast the expected levels, as a future prices them. `forecast` is near the median.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes)
            Indexed by step. It is the mean of many `sample_paths`.

        Raises
        ------
        ValueError
            Where a few extreme paths decide it, as for a realized variance.
        """
        state = self._fitted_state()
        indexes = state.history.indexes
        state = self._reaching(state, check_horizon(horizon, len(indexes)))
        steps = np.arange(horizon)
        errors = load_learned(state.parameters.estimates.plan.spacing).sorted_errors[steps]
        levels = _levels_from(state, errors.T[..., None], steps)
        refuse_if_few_decide(levels[:, -1], indexes)
        return by_step(levels.mean(axis=0), indexes)

    def scenario(self, returns: Data, horizon: int = 1) -> pd.DataFrame:
        """Forecast the indexes, and their bands, given what their underlyings will do.

        Parameters
        ----------
        returns : dict or Series
            By underlying, its whole return over the horizon, in the units of X. For log returns,
            a fall of 5% is ``np.log(0.95)``.
        horizon : int, default=1
            The number of steps after the origin.

        Returns
        -------
        DataFrame, one row for each index whose underlying is given
            The `forecast` at that step, `flat`, and ``q0.05`` and so on. `explained` is the share
            of the plain forecast's squared errors that the return has explained, from 0 to 1.

        Warns
        -----
        DataWarning
            Where a return is beyond any in the history.

        Examples
        --------
        >>> from skdfm import PretrainedHARForecaster
        >>> from skdfm.datasets import load_vix
        >>> data = load_vix()
        >>> model = PretrainedHARForecaster().fit(data.X, data.y)
        >>> table = model.scenario({"SP500": -0.03})
        >>> table.loc["VIX", ["forecast", "flat", "explained"]].round(1).tolist()
        [30.0, 25.4, 0.7]
        """
        state = self._fitted_state()
        horizon = check_int("horizon", horizon)
        shocks = read_shocks(returns, state)
        state = self._reaching(state, horizon)
        model: Any = state.model  # it has the settings of the fit
        with gather_warnings():  # the fit has given them
            observed, _ = model._observe_again(state, state.history)
        return scenario_table(state, observed, shocks, horizon)

    def sample_paths(self, horizon: int, n_paths: int = 1000, *, random_state: Any = None) -> Array:
        """Draw whole paths of the levels. Indexes move together as they have in the past year.

        Many paths have the quantiles of `forecast_quantiles` and the chances of `probability`.
        Mixing several indexes' paths adds up to two points to the share that touch a level.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.
        n_paths : int, default=1000
            The number of paths.
        random_state : int, Generator, RandomState or None
            Fix it to get the same paths again.

        Returns
        -------
        ndarray of shape (n_paths, horizon, n_indexes)
            The indexes are in the order of y's columns.
        """
        state = self._fitted_state()
        state = self._reaching(state, check_horizon(horizon, len(state.history.indexes)))
        steps = np.arange(horizon)
        n_paths = check_int("n_paths", n_paths)
        shape = (n_paths, horizon, len(state.history.indexes))
        require_memory(shape, "A sample of these paths", "Lower `n_paths`", copies=3)
        plan: Plan = state.parameters.estimates.plan
        model: Any = state.model  # it has the settings of the fit

        a_year = rows_in(252, plan.calendar.periods_per_year, 36)
        n_rows = min(a_year + 1, model.window or a_year + 1)
        recent = real_levels(state.history, n_rows).levels
        correlation = recent_correlation(np.log(recent))
        learned_paths = load_learned(plan.spacing).paths[:, : plan.n_steps]
        random = make_generator(random_state)
        errors = draw_joint_paths(learned_paths, correlation, n_paths, random)
        return _levels_from(state, errors[:, steps], steps)

    def probability(
        self, horizon: int, *, above: Data = None, below: Data = None, event: str = "touch"
    ) -> pd.DataFrame:
        """The chance of a close above, or below, a level.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.
        above, below : float, or dict or Series of them by index
            The level, in index points. Give one of the two.
        event : {"touch", "end"}, default="touch"
            "touch" is a close beyond the level at any step up to that one. "end" is that step's
            own close. The origin's close does not count.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes)
            Chances from 0 to 1, indexed by step. It has the indexes that were given a level.
        """
        state = self._fitted_state()
        horizon = check_int("horizon", horizon)
        state = self._reaching(state, horizon)
        steps = np.arange(horizon)
        asked = read_event(above, below, event, state.history.indexes)
        log_forecast: LogForecast = state.parameters
        learned_paths = load_learned(state.parameters.estimates.plan.spacing).paths[:, steps]

        # A level is a standard error at each step, and every learned path is held against those.
        log_changes = np.log(asked.levels / state.history.levels[-1, asked.columns])
        errors = log_changes - log_forecast.parts.log_changes[steps][:, asked.columns]
        limits = log_forecast.distribution.part(np.ix_(steps, asked.columns)).standardise(errors)
        chances = []
        for limit in limits.T:
            passed = passes(learned_paths, limit, is_above=asked.is_above, is_touch=asked.is_touch)
            chances.append(passed.mean(axis=0))
        names = [state.history.indexes[column] for column in asked.columns]
        return by_step(np.column_stack(chances), names)


def _levels_from(state: FittedState, standard_errors: Array, steps: Array) -> Array:
    """The levels, (..., horizon, n_indexes), that standard errors of that shape stand for."""
    log_forecast: LogForecast = state.parameters
    errors = log_forecast.distribution.part(steps).errors_from(standard_errors)
    return state.history.levels[-1] * np.exp(log_forecast.parts.log_changes[steps] + errors)
