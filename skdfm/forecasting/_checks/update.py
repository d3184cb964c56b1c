"""The rules of `update`."""

from dataclasses import replace

import numpy as np

from skdfm._core.adapter import can_keep_parameters
from skdfm._core.wrapped import unwrap
from skdfm.forecasting._checks.trial import N_LATER_ROWS, BrokenRule, Trial, require_same
from skdfm.utils._typing import Array

#: An update may reach the same estimate by another sum.
_TOLERANCE = 1e-6


def check_update(trial: Trial) -> None:
    """Only a forecaster has `update`, so this takes it out of any Pipeline or search."""
    parts = unwrap(trial.early.fitted())
    if not hasattr(parts.forecaster, "update"):
        return
    is_wrapped = type(parts.forecaster) is not type(trial.estimator)
    if is_wrapped:  # a bare model keeps its trial, and so the fits that were made for it
        trial = replace(trial, estimator=parts.forecaster, X=parts.transform(trial.X))
    _check_equals_fit(trial)
    _check_refusal(trial)
    if can_keep_parameters(parts.forecaster):
        _check_origin_moves(trial)


def _check_equals_fit(trial: Trial) -> None:
    forecaster = trial.early.fitted()
    trial.outputs_of(forecaster)  # so that a forecast that is remembered too long shows
    forecaster.update(*trial.rows(-N_LATER_ROWS, -1).copy_data())
    forecaster.update(*trial.rows(-1, None).copy_data())
    fault = "`update` differs from a `fit` on all the rows"
    require_same(trial.outputs_of(forecaster), trial.outputs, fault, _TOLERANCE)


def _check_refusal(trial: Trial) -> None:
    forecaster = trial.early.fitted()
    before = trial.outputs_of(forecaster)
    X, y = trial.later.copy_data()
    y.iloc[-1] = np.nan
    try:
        forecaster.update(X, y)
    except ValueError:
        fault = "an `update` that was refused changed the forecast"
        require_same(trial.outputs_of(forecaster), before, fault)
        forecaster.update(*trial.later.copy_data())
        fault = "an `update` that was refused changed the next one"
        require_same(trial.outputs_of(forecaster), trial.outputs, fault, _TOLERANCE)


def _first_step(outputs: Array) -> Array:
    """Each index's point forecast one step ahead."""
    forecast = outputs[0]  # the quantiles follow it
    return forecast[0]


def _check_origin_moves(trial: Trial) -> None:
    y = trial.y.copy()
    y.iloc[-1] *= 2
    doubled = replace(trial, y=y)
    growth = _first_step(doubled.outputs) / _first_step(trial.outputs)
    if not (growth > 1.6).all():
        return  # it does not start from the last level: a mean is a parameter, and may be kept

    def forecast_after(later: Trial) -> Array:
        forecaster = trial.early.fitted()
        forecaster.update(*later.copy_data(), refit=False)
        return _first_step(trial.outputs_of(forecaster))

    if np.array_equal(forecast_after(trial.later), forecast_after(doubled.later)):
        raise BrokenRule(
            "`update(refit=False)` forecasts the same from any new row. Read the latest levels "
            "when forecasting, and not when estimating"
        )
