"""Many models over many origins."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.adapter import check_any_model, wrapped_underlyings
from skdfm._core.history import History, read_history, read_only_copy, take_rows
from skdfm._core.screening.screened import ScreenedHistory, is_underlying_refused, screen_history
from skdfm._core.state import CheckedModel
from skdfm._core.wrapped import final_step, trust_of
from skdfm._data.frames import as_pandas
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import tell
from skdfm._data.screen.trust import Trust
from skdfm._time.dates import rows_per_year, show_row
from skdfm.model_selection._chances import Moves, outcomes_of_move, read_moves
from skdfm.model_selection._folds import Folds, read_folds
from skdfm.model_selection._result.outcomes import ModelForecasts, Outcomes, Timeline
from skdfm.model_selection._result.result import BacktestResult
from skdfm.model_selection._runs import Run, failure_at, name_models, row_labels, walk_models
from skdfm.model_selection._walk import Walking, gather_forecasts, walk
from skdfm.utils._errors import MissingValueError
from skdfm.utils._listing import counted, first_few
from skdfm.utils._settings import check_choice, check_int
from skdfm.utils._typing import Array, Data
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
    trust: Any = None,
) -> BacktestResult:
    """Forecast from many past origins, as if a clone of each model were fitted at each.

    A close that is missing or false is no origin and no outcome. Where a fit would be refused for
    one index's sake, that index is left out there for every model, with a warning.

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
    trust : str, list, dict or True, optional
        What the screen must take as real, beside what any of the models trusts.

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
    given = read_only_copy(read_history(X, y))
    folds = read_folds(cv, X, y)
    asked = read_moves(moves, given.indexes)
    trusted = trust_of(named, X, y) | Trust.read(trust)

    # What several models or origins have to say of the data is said once.
    with gather_warnings() as gathered:
        checked = {name: _check(name, model, given, folds) for name, model in named.items()}
        all_settings = [model.settings for model in checked.values()]
        screened = screen_history(given, all_settings, trusted)
        tell(screened.notices())
        data = screened.history
        if data.dates is not given.dates:
            X, y = None, pd.DataFrame(data.levels, row_labels(data.dates, data.n_rows))
            if hasattr(cv, "split"):  # again, so that its horizon counts steps
                folds = read_folds(cv, X, y)
            else:
                folds = folds.moved(screened.regular.positions)
        wrapped = wrapped_underlyings(checked.values(), given)
        is_refused = is_underlying_refused(data, wrapped, trusted, folds.origins)
        is_origin = _find_origins(screened, folds, is_refused)
        outcomes = _read_outcomes(screened, folds, is_origin, asked)

        runs = []
        for name, model in checked.items():
            run = Run(name, model, folds, refits[name])
            runs.append(replace(run, runs_per_worker=1) if model.settings.slow_start else run)
        skipped = frozenset(folds.origins[~is_origin.any(axis=1)].tolist())
        shared = Walking(screened, trusted, skipped, asked, raise_errors)
        walked = walk_models(walk, shared, runs, data.dates, n_jobs, progress)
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


def _find_origins(screened: ScreenedHistory, folds: Folds, is_refused: Array) -> Array:
    """Which indexes are forecast from each origin, (n_origins, n_indexes)."""
    data = screened.history
    is_young = np.isnan(data.levels[: folds.origins[0] + 1]).all(axis=0)
    if is_young.any():
        raise MissingValueError(
            f"`y` has a missing value (NaN) in column {show_columns(data.indexes, is_young)} on "
            f"every row up to the first origin, {show_row(data.dates, folds.origins[0])}. Drop "
            "that index, or start the folds later."
        )
    is_origin = screened.is_origin(folds.origins) & ~is_refused
    if not is_origin.any():
        raise MissingValueError(
            "No origin has a real close: each is missing, false or in doubt. Choose other folds."
        )
    places = []
    for index in np.flatnonzero(~is_origin.all(axis=0)).tolist():
        rows = folds.origins[~is_origin[:, index]]
        first = show_row(data.dates, rows[0])
        places.append(f"{data.indexes[index]} at {counted(len(rows), 'origin')}, from {first}")
    if places:
        warn(
            "Where its close or its underlying's is missing, false or in doubt, an index is left "
            f"out for every model: {first_few(places)}."
        )
    return is_origin


def _read_outcomes(
    screened: ScreenedHistory, folds: Folds, is_origin: Array, moves: Moves
) -> Outcomes:
    levels = screened.outcomes()
    actual = levels[folds.targets()]
    actual[~(folds.is_tested[..., None] & is_origin[:, None])] = np.nan
    flat = np.broadcast_to(levels[folds.origins, None], actual.shape)
    series = pd.Index(screened.history.indexes, name="series", tupleize_cols=False)
    happened = {}
    rates = {}
    for move in moves:
        happened[move], rates[move] = outcomes_of_move(levels, folds, move)
        happened[move][np.isnan(actual)] = np.nan
    return Outcomes(series, actual, flat, levels, happened, rates)


def _warn_of_failures(name: Hashable, model: ModelForecasts, data: History) -> None:
    if not model.failures:
        return
    origin, error = next(iter(model.failures.items()))
    warn(
        f"Model {name!r} failed at {len(model.failures)} of {len(model.forecasts)} origins, and is "
        "scored there as the flat forecast; the result's `failures` lists them. The first was at "
        f"{show_row(data.dates, origin)}: {error}"
    )
