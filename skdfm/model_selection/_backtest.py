"""Many models over many origins."""

from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skdfm.forecasting._history import History
from skdfm.forecasting._wrapped import final_step
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._result import BacktestResult
from skdfm.model_selection._walk import Run, Walked, walk
from skdfm.utils._parallel import count_workers, run_tasks
from skdfm.utils._settings import check_choice, check_int
from skdfm.utils._typing import Data

_RUNS_PER_WORKER = 16


def backtest(
    models: Any,
    X: Data,
    y: Data,
    cv: Any,
    *,
    refit: int = 1,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    on_error: str = "raise",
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
    refit : int, default=1
        Estimate at every `refit`-th origin, and only move the origin in between.
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    on_error : {"raise", "flat"}, default="raise"
        "flat" puts the flat forecast in place of a failed one, and lists it in the result's
        `failures`.

    Returns
    -------
    BacktestResult

    Examples
    --------
    >>> from skdfm import RollingOriginSplit, VolIndexForecaster
    >>> from skdfm.datasets import load_vix
    >>> data, cv = load_vix(), RollingOriginSplit(20, horizon=5)
    >>> backtest(VolIndexForecaster(n_factors=2), data.X, data.y, cv).forecasts.shape
    (100, 8)
    """
    named = _name_models(models)
    refit = check_int("refit", refit)
    raise_errors = check_choice("on_error", on_error, ("raise", "flat")) == "raise"
    data = History.read(X, y).copy()
    folds = Folds.read(cv, X, y)
    _require_outcomes(data, folds)

    n_workers = count_workers(n_jobs)
    runs = [
        Run(name, model, folds.part(rows), refit, raise_errors)
        for name, model in named.items()
        for rows in _plan(len(folds.origins), refit, n_workers, model)
    ]
    sizes = [len(run.folds.origins) for run in runs]
    walked = run_tasks(walk, data, runs, sizes, n_jobs=n_jobs, progress=progress, unit="origin")
    flat = data.levels[folds.origins]
    by_model = {
        name: Walked.join(
            [w for run, w in zip(runs, walked, strict=True) if run.name == name], flat
        )
        for name in named
    }
    return BacktestResult(by_model, data._replace(returns=None), folds, _row_labels(data, X, y))


def _name_models(models: Any) -> dict[Hashable, Any]:
    if isinstance(models, list | tuple) or (isinstance(models, Mapping) and not models):
        raise ValueError("`models` must be one forecaster, or a dict of them by name.")
    if not isinstance(models, Mapping):
        return {type(final_step(models)).__name__: models}
    return dict(models)


def _plan(n_origins: int, refit: int, n_workers: int, model: Any) -> list[slice]:
    """Runs of neighbouring origins. Each starts on a refit, so the cuts change no result."""
    slow_start = getattr(final_step(model), "_slow_start", False)
    n_runs = n_workers * (1 if n_workers == 1 or slow_start else _RUNS_PER_WORKER)
    cuts = np.unique(np.linspace(0, -(-n_origins // refit), n_runs + 1).astype(int)) * refit
    return [slice(first, stop) for first, stop in pairwise(cuts.tolist())]


def _require_outcomes(data: History, folds: Folds) -> None:
    scored = np.union1d(folds.origins, folds.targets())
    missing = np.argwhere(np.isnan(data.levels[scored]))
    if len(missing):
        row, column = scored[missing[0, 0]], missing[0, 1]
        when = f"in row {row}" if data.dates is None else f"on {data.dates.show(row)}"
        raise ValueError(
            f"`y` has a missing value (NaN) in column {data.indexes[column]!r} {when}, which is "
            "an origin or an outcome to score. Fill it, drop that index, or start the folds later."
        )


def _row_labels(data: History, X: Data, y: Data) -> pd.Index:
    indexes = [table.index for table in (y, X) if isinstance(table, pd.DataFrame | pd.Series)]
    if data.dates is None:
        return indexes[0] if indexes else pd.RangeIndex(data.n_rows)
    dated = [index for index in indexes if isinstance(index, pd.DatetimeIndex)]
    return dated[0] if dated else data.dates.to_index()
