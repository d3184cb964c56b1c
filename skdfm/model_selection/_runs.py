"""The driver of every backtest: models over origins, in runs for the workers; and their names."""

import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import get_tags

from skdfm._core.wrapped import take_apart
from skdfm._data.screen.estimators import ScreensReturns
from skdfm._data.screen.findings import Screened
from skdfm._time.dates import Dates, show_row
from skdfm.model_selection._folds import Folds
from skdfm.utils._errors import with_context
from skdfm.utils._in_sample import scoring
from skdfm.utils._parallel import count_workers, run_tasks
from skdfm.utils._typing import Array, Data

#: Many short runs keep every worker busy to the end.
_RUNS_PER_WORKER = 16


@dataclass(frozen=True)
class Run:
    """A model and some neighbouring origins. It is estimated afresh at the first."""

    name: Hashable
    model: Any
    folds: Folds
    refit: int = 1
    #: Into how many runs to cut it, for each of several workers.
    runs_per_worker: int = _RUNS_PER_WORKER
    stays_whole: bool = False

    def cut(self, n_workers: int) -> list["Run"]:
        """The runs that these origins are shared out in."""
        if self.stays_whole or n_workers <= 1:
            return [self]
        n_runs = n_workers * self.runs_per_worker
        # A run must start on an origin that is estimated afresh, or n_jobs would change the result.
        n_refits = math.ceil(len(self.folds.origins) / self.refit)
        cuts = self.refit * np.unique(np.linspace(0, n_refits, n_runs + 1).astype(int))
        return [replace(self, folds=self.folds.part(slice(*ends))) for ends in pairwise(cuts)]


class Walked(NamedTuple):
    """What a model gave at each origin, and its time."""

    results: list[Any]
    seconds: float


#: ``walk(shared, run)`` yields a result for each of the run's origins.
Walk = Callable[[Any, Run], Iterator[Any]]


def walk_models(
    walk: Walk, shared: Any, runs: list[Run], dates: Dates | None, n_jobs: int | None, progress: Any
) -> dict[Hashable, Walked]:
    """Walk each model over its origins. `shared` and `dates` go to each worker once."""
    n_workers = count_workers(n_jobs)
    tasks = [task for run in runs for task in run.cut(n_workers)]
    sizes = [len(task.folds.origins) for task in tasks]
    work = partial(_walk_run, walk)
    parts = run_tasks(
        work, (shared, dates), tasks, sizes, n_jobs=n_jobs, progress=progress, unit="origin"
    )
    by_model = {run.name: Walked([], 0.0) for run in runs}
    for task, part in zip(tasks, parts, strict=True):
        before = by_model[task.name]
        by_model[task.name] = Walked(before.results + part.results, before.seconds + part.seconds)
    return by_model


@scoring()
def _walk_run(walk: Walk, given: tuple[Any, Any], task: Run, tick: Callable[[], object]) -> Walked:
    shared, dates = given
    began = time.perf_counter()
    results: list[Any] = []
    try:
        for result in walk(shared, task):
            results.append(result)
            tick()
    except Exception as error:
        raise failure_at(error, task.name, dates, task.folds.origins[len(results)]) from error
    return Walked(results, time.perf_counter() - began)


def rows_for(model: Any, screened: Screened, origin: int) -> Array:
    """The returns up to an origin, for a model that is reached through its public methods.

    One of ours screens them itself. Any other gets them repaired, and where it takes no NaN, with
    0 for a return that is left out.
    """
    given = screened.table.values[: origin + 1]
    estimator = take_apart(model, is_fitted=False).forecaster
    if isinstance(estimator, ScreensReturns):
        return given
    known = screened.known_at(origin).values
    if isinstance(estimator, BaseEstimator) and get_tags(estimator).input_tags.allow_nan:
        return known
    return np.where(np.isnan(known) & ~np.isnan(given), 0.0, known)


def name_models(models: Any, kind: str) -> dict[Hashable, Any]:
    """The models by name. One that comes alone takes the name of its class, inside any wrapper."""
    if isinstance(models, list | tuple) or (isinstance(models, Mapping) and not models):
        raise ValueError(f"`models` must be one {kind}, or a dict of them by name.")
    if isinstance(models, Mapping):
        return dict(models)
    innermost = take_apart(models, is_fitted=False).forecaster
    return {type(innermost).__name__: models}


def failure_at(error: Exception, name: Hashable, dates: Dates | None, origin: int) -> Exception:
    """The error, with the model and the origin named."""
    return with_context(error, f"Model {name!r} failed at origin {show_row(dates, origin)}")


def row_labels(dates: Dates | None, n_rows: int, *tables: Data) -> pd.Index:
    """The user's own dates where pandas has them as such, so that they keep their unit."""
    indexes = [table.index for table in tables if isinstance(table, pd.DataFrame | pd.Series)]
    for index in indexes:
        if isinstance(index, pd.DatetimeIndex):
            return index
    if dates is not None:
        return dates.to_index()
    if indexes:
        return indexes[0]
    return pd.RangeIndex(n_rows)


def unique_row_labels(dates: Dates | None, n_rows: int, X: Data) -> pd.Index:
    """The same, or the rows' numbers where labels repeat and could not tell the origins apart."""
    labels = row_labels(dates, n_rows, X)
    if labels.is_unique:
        return labels
    return pd.RangeIndex(n_rows)
