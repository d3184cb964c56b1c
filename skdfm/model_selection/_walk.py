"""One model's walk over neighbouring origins: the hot loop of a backtest."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skdfm.forecasting._history import History
from skdfm.forecasting._wrapped import start_walker
from skdfm.model_selection._folds import Folds
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class Run:
    """A model and its origins. The first one is a refit."""

    name: Hashable
    estimator: Any
    folds: Folds
    refit: int
    raise_errors: bool


@dataclass
class Walked:
    """What a run gave."""

    forecasts: Array  # (n_origins, horizon, n_indexes)
    quantiles: dict[float, Array] = field(default_factory=dict)  # each of that shape
    failures: dict[int, str] = field(default_factory=dict)  # by the origin's row
    seconds: float = 0.0

    @classmethod
    def join(cls, runs: list["Walked"], flat: Array) -> "Walked":
        """One model's runs, in order, as one. A failed origin's quantiles are `flat` too."""
        joined = cls(np.concatenate([run.forecasts for run in runs]))
        first = 0
        for run in runs:
            for level, values in run.quantiles.items():
                whole = joined.quantiles.setdefault(level, np.full_like(joined.forecasts, np.nan))
                whole[first : first + len(values)] = values
            first += len(run.forecasts)
            joined.failures.update(run.failures)
            joined.seconds += run.seconds
        for values in (joined.forecasts, *joined.quantiles.values()):
            np.copyto(values, flat[:, None], where=np.isnan(values))
        return joined


def walk(data: History, task: Run, tick: Callable[[], object]) -> Walked:
    """Forecast from each origin of a run. Failed origins are left as NaN."""
    folds, began = task.folds, time.perf_counter()
    result = Walked(np.full((*folds.tested.shape, len(data.indexes)), np.nan))
    horizons = folds.tested.shape[1] - folds.tested[:, ::-1].argmax(axis=1)
    rows = zip(folds.starts.tolist(), folds.origins.tolist(), horizons.tolist(), strict=True)
    model = None
    for i, (start, origin, horizon) in enumerate(rows):
        history = data.rows(start, origin + 1)
        try:
            refit = model is None or i % task.refit == 0
            if model is None:
                model = start_walker(task.estimator, history)
            model._move(history, refit)
            forecast = model._forecast(horizon)
            if levels := model._quantile_levels():
                quantiles = model._predict_quantiles(horizon)
                for k, level in enumerate(levels):
                    if level not in result.quantiles:
                        result.quantiles[level] = np.full_like(result.forecasts, np.nan)
                    result.quantiles[level][i, :horizon] = quantiles[..., k]
            result.forecasts[i, :horizon] = forecast
        except Exception as error:
            if task.raise_errors:
                where = f"row {origin}" if data.dates is None else data.dates.show(origin)
                raise _named(error, f"Model {task.name!r} failed at origin {where}") from error
            result.failures[origin] = f"{type(error).__name__}: {error}"
            model = None
        tick()
    result.seconds = time.perf_counter() - began
    return result


def _named(error: Exception, context: str) -> Exception:
    """The same kind of error, where it can be made from a message, with its context first."""
    message = f"{context}: {error}"
    try:
        return type(error)(message)
    except TypeError:
        return RuntimeError(message)
