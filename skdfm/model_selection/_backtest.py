"""Many models over many origins."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.adapter import check_any_model
from skdfm._core.history import History, read_history, read_only_copy, take_rows
from skdfm._core.state import CheckedModel
from skdfm._core.wrapped import final_step
from skdfm._data.frames import as_pandas
from skdfm._time.dates import rows_per_year, show_row
from skdfm.model_selection._chances import Moves, outcomes_of_move, read_moves
from skdfm.model_selection._folds import Folds, read_folds
from skdfm.model_selection._result.outcomes import ModelForecasts, Outcomes, Timeline
from skdfm.model_selection._result.result import BacktestResult
from skdfm.model_selection._runs import Run, failure_at, name_models, row_labels, walk_models
from skdfm.model_selection._walk import gather_forecasts, walk
from skdfm.utils._errors import MissingValueError
from skdfm.utils._settings import check_choice, check_int
from skdfm.utils._typing import Data
from skdfm.utils._warn import gather_warnings, repeat_warnings, warn


def backtest(
    models: Any,
    X: Data,
    y: Data,
    cv: Any,
    *,
    refit: int | Mapping[Any, int] = 1,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    on_error: str = "raise",
    moves: float | Sequence[float] | Mapping[Any, Any] | None = None,
) -> BacktestResult:
    """Forecast from many past origins, as if a clone of each model were fitted at each.

    Parameters
    ----------
    models : forecaster, Pipeline, search, or a dict of them by name
        A search tunes inside each training window. The models are not changed.
    X : DataFrame or array of shape (n_rows, n_series), or None
        Returns, or what a Pipeline turns into returns. None suits models that need none.
    y : DataFrame, Series or array of shape (n_rows, n_indexes) or (n_rows,)
        Index levels.
    cv : splitter
        `RollingOriginSplit`, or any scikit-learn splitter whose test rows follow its
        consecutive training rows. Steps count from the last training row.
    refit : int or dict, default=1
        Estimate at every `refit`-th origin, and only move the origin in between. A dict gives
        it by the models' names, and the others have 1.
    n_jobs : int, optional
        The number of joblib workers. Beyond rounding, it never changes the result.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    on_error : {"raise", "flat"}, default="raise"
        "flat" puts the flat forecast in place of a failed one, warns, and lists it in the
        result's `failures`. A bad setting is an error even so.
    moves : float, sequence of float, or a dict of them by index, optional
        Also record the chance of each of these moves, from the models that have `probability`.
        0.2 is some close, up to that step, more than 20% above the origin's. -0.2 is such a fall.

    Returns
    -------
    BacktestResult

    See Also
    --------
    RollingOriginSplit : Chooses the past dates to forecast from.
    BacktestResult : The forecasts and their scores.
    skdfm.covariance.backtest_covariance : Judges covariance forecasts from many past dates.

    Examples
    --------
    >>> from skdfm import RollingOriginSplit, VolIndexForecaster, backtest
    >>> from skdfm.datasets import load_vix
    >>> data, cv = load_vix(), RollingOriginSplit(20, horizon=5)
    >>> backtest(VolIndexForecaster(), data.X, data.y, cv).forecasts.shape
    (100, 8)
    """
    named = name_models(models, "forecaster")
    for estimator in named.values():
        final_step(estimator)  # refuses what is no forecaster
    refits = _read_refits(refit, list(named))
    raise_errors = check_choice("on_error", on_error, ("raise", "flat")) == "raise"
    X = as_pandas(X, "X")
    y = as_pandas(y, "y")
    data = read_only_copy(read_history(X, y))
    folds = read_folds(cv, X, y)
    asked = read_moves(moves, data.indexes)
    outcomes = _read_outcomes(data, folds, asked)

    # What several models or origins have to say of the data is said once.
    with gather_warnings() as gathered:
        runs = []
        for name, estimator in named.items():
            model = _check(name, estimator, data, folds)
            run = Run(name, model, folds, refits[name])
            runs.append(replace(run, runs_per_worker=1) if model.settings.slow_start else run)
        forecast = partial(walk, moves=asked, raise_errors=raise_errors)
        walked = walk_models(forecast, data, runs, data.dates, n_jobs, progress)
    repeat_warnings(gathered)

    by_model = {}
    for name in named:
        by_model[name] = gather_forecasts(walked[name], folds, outcomes.flat)
        _warn_of_failures(name, by_model[name], data)
    timeline = Timeline(
        steps=folds.steps,
        origin_rows=folds.origins,
        origin_labels=folds.origins,
        target_labels=np.broadcast_to(folds.targets()[..., None], outcomes.actual.shape),
        periods_per_year=rows_per_year(data.dates, None),
    )
    return BacktestResult(by_model, outcomes, timeline, row_labels(data.dates, data.n_rows, y, X))


def _read_refits(refit: Any, names: list[Hashable]) -> dict[Hashable, int]:
    if not isinstance(refit, Mapping):
        return dict.fromkeys(names, check_int("refit", refit))
    for name in refit:
        if name not in names:
            raise ValueError(f"`refit` names {name!r}, which is not among the models {names}.")
    return {name: check_int("refit", refit.get(name, 1)) for name in names}


def _check(name: Hashable, estimator: Any, data: History, folds: Folds) -> CheckedModel:
    """Check a model's settings once, against the first origin's rows."""
    first_origin = int(folds.origins[0])
    try:
        return check_any_model(estimator, take_rows(data, int(folds.starts[0]), first_origin + 1))
    except ValueError as error:
        raise failure_at(error, name, data.dates, first_origin) from error


def _read_outcomes(data: History, folds: Folds, moves: Moves) -> Outcomes:
    scored_rows = np.union1d(folds.origins, folds.targets())
    missing = np.argwhere(np.isnan(data.levels[scored_rows]))
    if len(missing) > 0:
        position, column = missing[0]
        when = show_row(data.dates, scored_rows[position])
        preposition = "in" if data.dates is None else "on"
        raise MissingValueError(
            f"`y` has a missing value (NaN) in column {data.indexes[column]!r} {preposition} "
            f"{when}, which is an origin or an outcome to score. Fill it, drop that index, or "
            "start the folds later."
        )
    actual = data.levels[folds.targets()]
    actual[~folds.is_tested] = np.nan
    flat = np.broadcast_to(data.levels[folds.origins, None], actual.shape)
    series = pd.Index(data.indexes, name="series", tupleize_cols=False)
    happened = {}
    rates = {}
    for move in moves:
        happened[move], rates[move] = outcomes_of_move(data.levels, folds, move)
    return Outcomes(series, actual, flat, data.levels, happened, rates)


def _warn_of_failures(name: Hashable, model: ModelForecasts, data: History) -> None:
    if not model.failures:
        return
    origin, error = next(iter(model.failures.items()))
    warn(
        f"Model {name!r} failed at {len(model.failures)} of {len(model.forecasts)} origins, and is "
        "scored there as the flat forecast; the result's `failures` lists them. The first was at "
        f"{show_row(data.dates, origin)}: {error}"
    )
