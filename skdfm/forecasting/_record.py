"""A model's record: what it would have forecast from each of the rows before the origin."""

from dataclasses import dataclass, field

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._history import History, take_rows
from skdfm.forecasting._state import (
    CheckedModel,
    FittedState,
    estimate_state,
    forecast_from,
    move_state,
)
from skdfm.utils._errors import MissingValueError, UnusableForecastError, with_context
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn


@dataclass(frozen=True)
class Record:
    """Past forecasts. A past origin goes by the number of rows that were known there."""

    #: (horizon, n_indexes) for each past origin, or None where the model gave none.
    log_forecasts: dict[int, Array | None] = field(default_factory=dict)
    #: The latest estimate, from which the next origins may go on, and its number of rows.
    latest_state: FittedState | None = None
    estimated_on: int = 0

    def usable(self) -> dict[int, Array]:
        """The past origins that have a forecast."""
        usable = {}
        for n_rows, log_forecast in self.log_forecasts.items():
            if log_forecast is not None:
                usable[n_rows] = log_forecast
        return usable


def require_positive_forecast(forecast: Array) -> Array:
    """Errors are measured in logs."""
    if (forecast <= 0).any():
        raise UnusableForecastError(
            f"The model forecast a level of {forecast.min():g}, and quantiles need positive ones. "
            "Let it model log levels, or give it a floor."
        )
    return forecast


def extend_record(
    record: Record, model: CheckedModel, history: History, n_origins: int, horizon: int, refit: int
) -> Record:
    """The record of the last `n_origins` past origins. Those that `record` has are not redone.

    Each forecast depends on no later row, and not on which origins were done before it.
    """
    log_forecasts: dict[int, Array | None] = {}
    state = record.latest_state
    estimated_on = record.estimated_on
    has_worked = False
    last_failure: ValueError | None = None
    with gather_warnings() as gathered:
        for n_rows in range(max(history.n_rows - n_origins, 1), history.n_rows):
            log_forecasts[n_rows] = record.log_forecasts.get(n_rows)
            has_worked = has_worked or log_forecasts[n_rows] is not None
            last_refit = n_rows - n_rows % refit
            if n_rows in record.log_forecasts or last_refit == 0:
                continue
            try:
                if state is None or estimated_on != last_refit:
                    state = estimate_state(model, take_rows(history, 0, last_refit))
                    estimated_on = last_refit
                if state.history.n_rows < n_rows:
                    state = move_state(state, take_rows(history, 0, n_rows), refit=False)
                forecast = require_positive_forecast(forecast_from(state, horizon))
            except NotEnoughDataError:
                continue
            except (MissingValueError, UnusableForecastError) as error:
                last_failure = error
                continue
            except ValueError as error:
                # Other libraries have no class for a history that is too short. That is likely
                # the cause until the model has worked once, and cannot be after.
                if has_worked:
                    raise with_context(error, f"Calibrating on the first {n_rows} rows") from error
                last_failure = error
                continue
            log_forecasts[n_rows] = np.log(forecast)
            has_worked = True

    # What the data deserves to be said of it is said at the origin itself.
    for message, category in gathered:
        if category is ConvergenceWarning:
            warn(message, category)
    if last_failure is not None:
        if not has_worked:
            context = "The model failed at every past origin, so there is nothing to calibrate on"
            raise with_context(last_failure, context) from last_failure
        warn(f"Calibration leaves out past origins at which the model failed: {last_failure}")
    return Record(log_forecasts, state, estimated_on)
