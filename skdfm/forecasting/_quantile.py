"""Quantiles around any forecaster, from its own record."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._adapter import (
    check_any_model,
    fitted_estimator,
    underlyings_of,
)
from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import ALL_ROWS, History
from skdfm.forecasting._quantile_kernel import (
    error_quantiles,
    has_settled,
    hold_early_errors,
    usual_moves,
)
from skdfm.forecasting._record import Record, extend_record, require_positive_forecast
from skdfm.forecasting._state import (
    CheckedModel,
    CheckedSettings,
    FittedState,
    estimate_state,
    forecast_from,
    move_state,
)
from skdfm.forecasting._steps import up_to
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_int, check_number, check_optional_positive
from skdfm.utils._typing import Array

_MIN_ERRORS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class _QuantileSettings(CheckedSettings):
    inner_model: CheckedModel
    probabilities: tuple[float, ...]


@dataclass(frozen=True)
class _Parameters:
    inner_state: FittedState
    record: Record


class QuantileForecaster(BaseForecaster):
    """Add quantiles to a forecaster, calibrated on its own out-of-sample errors.

    A fit forecasts from each of the last `n_origins` rows, using only what was known there.
    Each step's log errors, scaled by how lively each index was and pooled, give its quantiles.
    `update` adds the new origins and keeps the old ones.

    Parameters
    ----------
    forecaster : forecaster, Pipeline or search
        The model whose point forecasts this one returns unchanged.
    quantiles : sequence of float, default=(0.05, 0.25, 0.5, 0.75, 0.95)
        The probabilities, each between 0 and 1.
    max_horizon : int, default=22
        The number of steps to calibrate. Later ones reuse the last one's errors, with a warning.
    n_origins : int, default=250
        The most origins to calibrate on. Those with too few rows for the model are left out.
    refit : int, default=1
        While calibrating, estimate the model at every `refit`-th row. Raise it for slow models.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    forecaster_ : estimator
        The fitted copy.
    n_origins_ : int
        The number of origins in use.

    Examples
    --------
    >>> from skdfm import HARForecaster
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
    ) -> None:
        self.forecaster = forecaster
        self.quantiles = quantiles
        self.max_horizon = max_horizon
        self.n_origins = n_origins
        self.refit = refit
        self.periods_per_year = periods_per_year

    def check_settings(self, history: History) -> _QuantileSettings:
        """Check these settings and the inner model's."""
        probabilities = set()
        for probability in np.ravel(self.quantiles).tolist():
            probabilities.add(check_number("quantiles", probability, above=0, below=1))
        if not probabilities:
            raise SettingError("`quantiles` must hold at least one level, such as (0.05, 0.95).")
        check_int("max_horizon", self.max_horizon)
        check_int("n_origins", self.n_origins, _MIN_ERRORS)
        check_int("refit", self.refit)
        check_optional_positive("periods_per_year", self.periods_per_year)
        inner_model = check_any_model(self.forecaster, history)
        # Past origins reach further back than the model's own window.
        reads_returns = inner_model.settings.n_return_rows > 0
        return _QuantileSettings(
            n_return_rows=ALL_ROWS if reads_returns else 0,
            slow_start=True,
            inner_model=inner_model,
            probabilities=tuple(sorted(probabilities)),
        )

    def estimate(self, history: History, settings: _QuantileSettings) -> _Parameters:
        """Fit the inner model, and make its whole record."""
        inner_state = estimate_state(settings.inner_model, history)
        record = self._extend(Record(), history, settings)
        return _Parameters(inner_state, self._with_estimate(record, inner_state))

    def reestimate(self, state: FittedState, history: History) -> _Parameters:
        """Fit the inner model again, and add only the new origins to its record."""
        inner_state = move_state(state.parameters.inner_state, history, refit=True)
        record = self._extend(_still_valid(state, history), history, state.settings)
        return _Parameters(inner_state, self._with_estimate(record, inner_state))

    def advance(self, state: FittedState, history: History) -> _Parameters:
        """Move the inner model, and add the new origins to its record."""
        inner_state = move_state(state.parameters.inner_state, history, refit=False)
        record = self._extend(_still_valid(state, history), history, state.settings)
        return _Parameters(inner_state, record)

    def _extend(self, record: Record, history: History, settings: _QuantileSettings) -> Record:
        record = extend_record(
            record, settings.inner_model, history, self.n_origins, self.max_horizon, self.refit
        )
        n_origins = len(record.usable())
        if n_origins < _MIN_ERRORS:
            raise NotEnoughDataError(
                f"Too few rows (n_samples={history.n_rows}): calibrating needs {_MIN_ERRORS} past "
                f"origins at which the model can be fitted, and there are {n_origins}. Pass a "
                "longer history, or use a smaller model or `refit`."
            )
        return record

    def _with_estimate(self, record: Record, inner_state: FittedState) -> Record:
        """Today's estimate is the one that the record will need next, which saves a fit."""
        n_rows = inner_state.history.n_rows
        if n_rows % self.refit != 0:
            return record
        return replace(record, latest_state=inner_state, estimated_on=n_rows)

    def project(self, state: FittedState, horizon: int) -> Array:
        """The inner model's forecast."""
        return forecast_from(state.parameters.inner_state, horizon)

    def project_quantiles(self, state: FittedState, horizon: int) -> dict[float, Array]:
        """Spread the past errors around it. The quantiles never cross."""
        history = state.history
        probabilities = state.settings.probabilities
        log_levels = np.log(history.levels)
        scales = usual_moves(log_levels, history.periods_per_year(self.periods_per_year))
        is_settled = has_settled(log_levels)
        record = state.parameters.record.usable()
        origins = np.array(list(record)) - 1  # as row positions
        log_forecasts = np.array(list(record.values()))

        offsets = []
        for step in range(1, min(horizon, self.max_horizon) + 1):
            has_outcome = origins + step < history.n_rows
            rows = origins[has_outcome]
            errors = (log_levels[rows + step] - log_forecasts[has_outcome, step - 1]) / scales[rows]
            is_whole = np.isfinite(errors).all(axis=1)
            errors = errors[is_whole]
            is_reliable = is_settled[rows[is_whole]]
            _require_errors(len(errors) if is_reliable.any() else 0, step)
            errors = hold_early_errors(errors, is_reliable)
            offsets.append(error_quantiles(errors, step, np.array(probabilities)))

        forecast = require_positive_forecast(self.project(state, horizon))
        quantiles = {}
        for probability, by_step in zip(
            probabilities, up_to(np.array(offsets), horizon).T, strict=True
        ):
            quantiles[probability] = forecast * np.exp(by_step[:, None] * scales[-1])
        return quantiles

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


def _still_valid(state: FittedState, history: History) -> Record:
    """A window that has slid changes every past forecast."""
    if history.start != state.history.start:
        return Record()
    return state.parameters.record


def _require_errors(n_errors: int, step: int) -> None:
    if n_errors < _MIN_ERRORS:
        raise NotEnoughDataError(
            f"Too few rows: step {step} has {n_errors} past errors to calibrate on, and needs "
            f"{_MIN_ERRORS}. Use a shorter horizon, a longer history, or more `n_origins`."
        )
