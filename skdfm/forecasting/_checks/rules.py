"""The rules by name, and running them all."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skdfm._data.screen.trust import inner_fits
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._checks.look_ahead import check_look_ahead
from skdfm.forecasting._checks.trial import (
    N_LATER_ROWS,
    BrokenRule,
    Trial,
    make_trial,
    require_same,
)
from skdfm.forecasting._checks.update import check_update
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_choice
from skdfm.utils._typing import Data
from skdfm.utils._warn import gather_warnings

#: Other units or another order may stop a numerical optimiser at a slightly different point.
_OPTIMISER_TOLERANCE = 1e-3
#: A change of units. A power of two changes no rounding, by which a tree would break its ties.
_FACTOR = 128


def _check_forecast(trial: Trial) -> None:
    trial.outputs_of(trial.early.fitted())  # reading them checks their labels, shape and values


def _check_repeatable(trial: Trial) -> None:
    early = trial.early
    fitted = early.fitted()
    expected = early.outputs_of(fitted)
    require_same(early.outputs_of(fitted), expected, "two calls of `forecast` differ")
    fault = "two fits on the same rows differ, as they do without a fixed random seed"
    require_same(early.outputs_of(early.fit_afresh()), expected, fault)


def _check_inputs(trial: Trial) -> None:
    X, y = trial.copy_data()
    estimator = clone(trial.estimator, safe=False)
    estimator.fit(X, y)
    trial.outputs_of(estimator)
    if not y.equals(trial.y):
        raise BrokenRule("the model changed the `y` that it was given")
    if X is not None and not X.equals(trial.X):
        raise BrokenRule("the model changed the `X` that it was given")


def _check_quantiles(trial: Trial) -> None:
    quantiles = trial.outputs[1:]
    if (np.diff(quantiles, axis=0) < 0).any():
        raise BrokenRule("a quantile lies below that of a lower probability")


def _check_return_units(trial: Trial) -> None:
    if trial.X is not None:
        got = replace(trial, X=_FACTOR * trial.X).outputs
        fault = f"X in other units, times {_FACTOR}, changed the forecast"
        require_same(got, trial.outputs, fault, _OPTIMISER_TOLERANCE)


def _check_level_units(trial: Trial) -> None:
    got = replace(trial, y=_FACTOR * trial.y).outputs
    fault = f"y in other units, times {_FACTOR}, did not give the forecast in those units"
    require_same(got, _FACTOR * trial.outputs, fault, _OPTIMISER_TOLERANCE)


def _check_column_order(trial: Trial) -> None:
    expected = trial.outputs
    if trial.X is not None:
        got = replace(trial, X=trial.X.iloc[:, ::-1]).outputs
        fault = "reversing the columns of X changed the forecast"
        require_same(got, expected, fault, _OPTIMISER_TOLERANCE)
    if isinstance(trial.y, pd.DataFrame):
        got = replace(trial, y=trial.y.iloc[:, ::-1]).outputs[..., ::-1]
        fault = "reversing the columns of y changed an index's forecast"
        require_same(got, expected, fault, _OPTIMISER_TOLERANCE)


def _check_pipeline(trial: Trial) -> None:
    wrapped = replace(trial, estimator=Pipeline([("model", trial.estimator)]))
    # A sliding window, and origins that are only moved, give the two the most room to part.
    window = len(trial.y) - N_LATER_ROWS
    expected = trial.backtest(n_origins=3, window=window, refit=2)
    fault = "a backtest inside a Pipeline differs from that of the bare model"
    require_same(wrapped.backtest(n_origins=3, window=window, refit=2), expected, fault)


def _check_n_jobs(trial: Trial) -> None:
    fault = "a backtest with n_jobs=2 differs from one with n_jobs=1"
    # Two estimates, so that each worker gets a run of its own.
    expected = trial.backtest(n_origins=4, refit=2, n_jobs=1)
    require_same(trial.backtest(n_origins=4, refit=2, n_jobs=2), expected, fault)


_RULES: dict[str, Callable[[Trial], None]] = {
    "forecast": _check_forecast,
    "repeatable": _check_repeatable,
    "look-ahead": check_look_ahead,
    "inputs": _check_inputs,
    "quantiles": _check_quantiles,
    "update": check_update,
    "return units": _check_return_units,
    "level units": _check_level_units,
    "column order": _check_column_order,
    "pipeline": _check_pipeline,
    "n_jobs": _check_n_jobs,
}
#: Where one of these is broken, every comparison after it would fail for the same reason.
_BASIC_RULES = ("forecast", "repeatable")


def check_rules(estimator: Any, X: Data, y: Data, skip: Collection[str]) -> None:
    """Raise one AssertionError that lists all that is broken."""
    if isinstance(skip, str):
        skip = [skip]
    for name in skip:
        check_choice("skip", name, _RULES)
    trial = make_trial(estimator, X, y)

    faults = []
    first_error = None
    for name, rule in _RULES.items():
        if name in skip:
            continue
        try:
            # The rules bend the data on purpose, and what is said of it does not concern them.
            with gather_warnings(), inner_fits(True):
                rule(trial)
        except BrokenRule as fault:
            faults.append(f"- {name}: {fault}.")
        except NotEnoughDataError as error:
            raise NotEnoughDataError(
                f"The {len(trial.y)} rows of the check are too few for this model. Pass "
                f"`check_forecaster` a longer `X` and `y`. It said: {error}"
            ) from error
        except Exception as error:
            faults.append(f"- {name}: it raised {type(error).__name__}: {error}")
            first_error = first_error or error
        if faults and name in _BASIC_RULES:
            break
    if faults:
        heading = f"{type(estimator).__name__} breaks {counted(len(faults), 'rule')}:"
        raise AssertionError("\n".join([heading, *faults])) from first_error
