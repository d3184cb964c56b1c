"""Quantiles around any forecaster, from its own record."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skdfm._core.adapter import (
    check_any_model,
    fitted_estimator,
    underlyings_of,
)
from skdfm._core.base import BaseForecaster
from skdfm._core.history import ALL_ROWS, History, first_amended_row
from skdfm._core.needs import Needs
from skdfm._core.outputs import check_quantiles
from skdfm._core.reach import reaching
from skdfm._core.series import real_levels
from skdfm._core.state import (
    CheckedModel,
    CheckedSettings,
    FittedState,
    estimate_state,
    forecast_from,
    move_state,
)
from skdfm._data.pretraining import (
    SPACINGS,
    is_learned_spacing,
    nearest_spacing,
    warn_if_trained_on,
)
from skdfm._data.tickers import is_known_index
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pooled.settings import has_working_week
from skdfm.forecasting._pretrained.learned import load_learned
from skdfm.forecasting._pretrained.scale import standard_quantiles, warn_of_still_indexes
from skdfm.forecasting._quantile.band import band_from_record
from skdfm.forecasting._quantile.past_forecasts import (
    PastEstimate,
    PastForecasts,
    extend_record,
    require_positive_forecast,
)
from skdfm.utils._settings import check_int, check_optional_positive
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: Fewer past origins than this are no record.
_LEAST_ORIGINS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class _QuantileSettings(CheckedSettings):
    inner_model: CheckedModel
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class _QuantileParameters:
    inner_state: FittedState
    record: PastForecasts


class QuantileForecaster(BaseForecaster):
    """Add quantiles to a forecaster, calibrated on its own out-of-sample errors.

    A fit forecasts from each of the last `n_origins` rows, using only what was known there.
    `update` adds the new origins and keeps the old ones. A year of origins is too few for a tail,
    so the band takes its shape, and how it follows the market, from what was learned on public
    indexes. Each index's own record then moves its location and its width, the more so the longer
    that record is. An index without one gets the learned band. Any positive series will do.

    Parameters
    ----------
    forecaster : forecaster, Pipeline or search
        The model whose point forecasts this one returns unchanged.
    quantiles : sequence of float, default=(0.05, 0.25, 0.5, 0.75, 0.95)
        The probabilities, each between 0 and 1.
    max_horizon : int, default=22
        The number of steps that `fit` calibrates. A longer forecast calibrates its own.
    n_origins : int, default=250
        The most origins to calibrate on. Those with too few rows for the model are left out.
    refit : int, default=1
        While calibrating, estimate the model at every `refit`-th row. Raise it for slow models.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    forecaster_ : estimator
        The fitted copy.
    n_origins_ : int
        The number of past origins at which the model forecast some index.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PretrainedHARForecaster : Has bands of its own, from one fit, and chances too.

    Examples
    --------
    >>> from skdfm import HARForecaster, QuantileForecaster
    >>> from skdfm.datasets import load_vix
    >>> model = QuantileForecaster(HARForecaster(), quantiles=(0.1, 0.9)).fit(None, load_vix().y)
    >>> model.forecast_quantiles(5).columns.tolist()
    [('VIX', 0.1), ('VIX', 0.9)]
    """

    def __init__(
        self,
        forecaster: Any,
        *,
        quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
        max_horizon: int = 22,
        n_origins: int = 250,
        refit: int = 1,
        periods_per_year: float | None = None,
        trust: Any = None,
    ) -> None:
        self.forecaster = forecaster
        self.quantiles = quantiles
        self.max_horizon = max_horizon
        self.n_origins = n_origins
        self.refit = refit
        self.periods_per_year = periods_per_year
        self.trust = trust

    def declare_needs(self) -> Needs:
        """Nothing beyond what its forecaster needs."""
        return Needs(long_history=False)

    def check_settings(self, history: History) -> _QuantileSettings:
        """Check these settings and the inner model's."""
        probabilities = check_quantiles(self.quantiles)
        check_int("max_horizon", self.max_horizon)
        check_int("n_origins", self.n_origins, _LEAST_ORIGINS)
        check_int("refit", self.refit)
        check_optional_positive("periods_per_year", self.periods_per_year)
        inner_model = check_any_model(self.forecaster, history)
        # Past origins reach further back than the model's own window.
        reads_returns = inner_model.settings.n_return_rows > 0
        return _QuantileSettings(
            n_return_rows=ALL_ROWS if reads_returns else 0,
            underlying_columns=inner_model.settings.underlying_columns,
            return_columns=inner_model.settings.return_columns,
            slow_start=True,
            inner_model=inner_model,
            probabilities=probabilities,
        )

    def estimate(self, history: History, settings: _QuantileSettings) -> _QuantileParameters:
        """Fit the inner model, and make its whole record."""
        inner_state = estimate_state(settings.inner_model, history)
        record = self._extend(PastForecasts(), history, settings)
        return _QuantileParameters(inner_state, self._with_estimate(record, inner_state))

    def reestimate(self, state: FittedState, history: History) -> _QuantileParameters:
        """Fit the inner model again, and add only the new origins to its record."""
        inner_state = move_state(state.parameters.inner_state, history, refit=True)
        record = self._extend(_still_valid(state, history), history, state.settings)
        return _QuantileParameters(inner_state, self._with_estimate(record, inner_state))

    def advance(self, state: FittedState, history: History) -> _QuantileParameters:
        """Move the inner model, and add the new origins to its record."""
        inner_state = move_state(state.parameters.inner_state, history, refit=False)
        record = self._extend(_still_valid(state, history), history, state.settings)
        return _QuantileParameters(inner_state, record)

    def _must_start_afresh(self, earlier: History, later: History) -> bool:
        return False  # it keeps what is still valid of its record

    def _extend(
        self, record: PastForecasts, history: History, settings: _QuantileSettings
    ) -> PastForecasts:
        return extend_record(
            record, settings.inner_model, history, self.n_origins, self.max_horizon, self.refit
        )

    def _with_estimate(self, record: PastForecasts, inner_state: FittedState) -> PastForecasts:
        """Today's estimate is the one that the record will need next, which saves a fit."""
        n_rows = inner_state.history.n_rows
        if n_rows % self.refit != 0:
            return record
        none_replaced = np.zeros(len(inner_state.history.indexes), dtype=bool)
        return replace(record, latest=PastEstimate(inner_state, n_rows, none_replaced))

    def project(self, state: FittedState, horizon: int) -> Array:
        """The inner model's forecast."""
        return forecast_from(state.parameters.inner_state, horizon)

    def project_quantiles(self, state: FittedState, horizon: int) -> dict[float, Array]:
        """Put the learned band around it, as the record moves it. The quantiles never cross."""
        state = reaching(state, horizon)
        history = state.history
        probabilities = state.settings.probabilities
        observed = _observe(history, history.periods_per_year(self.periods_per_year))
        learned = load_learned(nearest_spacing(observed.periods_per_year))
        record = state.parameters.record.usable()
        origins = np.array(list(record), dtype=int) - 1  # as row positions
        shape = (len(record), state.model.max_horizon, len(history.indexes))
        log_forecasts = np.reshape(list(record.values()), shape).swapaxes(0, 1)
        _warn_of_no_record(history, log_forecasts)
        warn_of_still_indexes(observed, history.indexes)
        if any(map(is_known_index, history.indexes)):
            warn_if_trained_on(history.dates, "the band of QuantileForecaster")

        band = band_from_record(observed, learned, origins, log_forecasts)
        steps = np.arange(horizon)
        forecast = require_positive_forecast(self.project(state, horizon))
        distribution = band.around(np.log(forecast) - observed.log_levels[-1], steps)
        standard_errors = standard_quantiles(learned, np.array(probabilities), steps)
        errors = distribution.errors_from(standard_errors[..., None])
        return dict(zip(probabilities, forecast * np.exp(errors), strict=True))

    @property
    def forecaster_(self) -> Any:
        """The fitted copy of `forecaster`."""
        return fitted_estimator(self._fitted_state().parameters.inner_state)

    @property
    def n_origins_(self) -> int:
        """The number of past origins in use."""
        return len(self._fitted_state().parameters.record.usable())

    @property
    def underlyings_(self) -> dict[Hashable, Hashable]:
        """The inner model's underlyings."""
        return underlyings_of(self.forecaster_)


def _still_valid(state: FittedState, history: History) -> PastForecasts:
    """A window that has slid changes every past forecast, and an amended row all those after it."""
    if history.start != state.history.start:
        return PastForecasts()
    record: PastForecasts = state.parameters.record
    amended_row = first_amended_row(state.history, history)
    if amended_row is None:
        return record
    n_same = amended_row - history.start
    return PastForecasts({n: said for n, said in record.log_forecasts.items() if n <= n_same})


def _observe(history: History, periods_per_year: float) -> Observed:
    """The levels, with any holes. Rows of another spacing are read as the nearest learned one's."""
    if not is_learned_spacing(periods_per_year):
        periods_per_year = SPACINGS[nearest_spacing(periods_per_year)]
    weekdays = None
    if history.dates is not None and has_working_week(history):
        weekdays = history.dates.weekdays()
    levels, is_filled = real_levels(history)
    return Observed(np.log(levels), None, weekdays, periods_per_year, is_filled)


def _warn_of_no_record(history: History, log_forecasts: Array) -> None:
    n_origins = (~np.isnan(log_forecasts[0])).sum(axis=0)
    for index in np.flatnonzero(n_origins < _LEAST_ORIGINS).tolist():
        warn(
            f"The model has too few past forecasts of {history.indexes[index]!r} to calibrate on, "
            "so its band is the one learned on public indexes, and allows for no fault of this "
            "model. Pass a longer history, or use a smaller model or `refit`."
        )
