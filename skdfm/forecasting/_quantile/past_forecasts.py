"""A model's record: what it would have forecast from each of the rows before the origin."""

from dataclasses import dataclass, field, replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm._core.history import History, take_rows
from skdfm._core.state import CheckedModel, FittedState, forecast_from, move_state
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._quantile.stand_ins import estimate_with_stand_ins, with_stand_ins
from skdfm.utils._errors import MissingValueError, UnusableForecastError, with_context
from skdfm.utils._in_sample import scoring
from skdfm.utils._progress import inner_bar
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn


@dataclass(frozen=True)
class PastEstimate:
    """The model at a past origin, from which the next origins may go on."""

    state: FittedState
    #: The number of rows that it was estimated on.
    n_rows: int
    #: The indexes that another stands in for, (n_indexes,).
    is_replaced: Array


@dataclass(frozen=True)
class PastForecasts:
    """Past forecasts. A past origin goes by the number of rows that were known there."""

    #: (horizon, n_indexes) for each past origin, with NaN for an index that was too young. None
    #: where the model gave no forecast at all.
    log_forecasts: dict[int, Array | None] = field(default_factory=dict)
    latest: PastEstimate | None = None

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
            f"The model forecast a level of {np.nanmin(forecast):g}, and quantiles need positive "
            "ones. Let it model log levels, or give it a floor."
        )
    return forecast


def extend_record(
    record: PastForecasts,
    model: CheckedModel,
    history: History,
    n_origins: int,
    horizon: int,
    refit: int,
) -> PastForecasts:
    """The record of the last `n_origins` past origins. Those that `record` has are not redone.

    Each forecast depends on no later row, and not on which origins were done before it.
    """
    log_forecasts: dict[int, Array | None] = {}
    latest = record.latest
    has_worked = False
    last_failure: ValueError | None = None
    origins = range(max(history.n_rows - n_origins, 1), history.n_rows)
    with gather_warnings() as gathered, scoring(False), inner_bar(len(origins)) as advance:
        for n_rows in origins:
            advance()
            log_forecasts[n_rows] = record.log_forecasts.get(n_rows)
            has_worked = has_worked or log_forecasts[n_rows] is not None
            last_refit = n_rows - n_rows % refit
            if n_rows in record.log_forecasts or last_refit == 0:
                continue
            try:
                if latest is None or latest.n_rows != last_refit:
                    latest = _estimate_on(model, history, last_refit)
                latest = _move_to(latest, model, history, n_rows)
                log_forecasts[n_rows] = _log_forecast(latest, horizon)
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
            has_worked = True

    # What the data deserves to be said of it is said at the origin itself.
    for note, category in gathered:
        if category is ConvergenceWarning:
            warn(note, category)
    if last_failure is not None:
        _report_failure(last_failure, has_worked)
    return PastForecasts(log_forecasts, latest)


def _estimate_on(model: CheckedModel, history: History, n_rows: int) -> PastEstimate:
    known = take_rows(history, 0, n_rows)
    state, is_replaced = estimate_with_stand_ins(model, known)
    return PastEstimate(state, n_rows, is_replaced)


def _move_to(
    estimate: PastEstimate, model: CheckedModel, history: History, n_rows: int
) -> PastEstimate:
    if estimate.state.history.n_rows == n_rows:
        return estimate
    known = with_stand_ins(model, take_rows(history, 0, n_rows), estimate.is_replaced)
    return replace(estimate, state=move_state(estimate.state, known, refit=False))


def _log_forecast(estimate: PastEstimate, horizon: int) -> Array:
    forecast = np.where(estimate.is_replaced, np.nan, forecast_from(estimate.state, horizon))
    return np.log(require_positive_forecast(forecast))


def _report_failure(failure: ValueError, has_worked: bool) -> None:
    """Missing values only leave a record short. A model that never works is more likely broken."""
    if not has_worked and not isinstance(failure, MissingValueError):
        context = "The model failed at every past origin, so there is nothing to calibrate on"
        raise with_context(failure, context) from failure
    warn(f"Calibration leaves out past origins at which the model failed: {failure}")
