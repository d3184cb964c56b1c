"""One model's walk over neighbouring origins: the hot loop of a backtest."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from skdfm._core.adapter import best_params_at
from skdfm._core.history import History, lock, take_rows
from skdfm._core.state import (
    CheckedModel,
    estimate_state,
    forecast_from,
    move_state,
    quantiles_from,
)
from skdfm.model_selection._chances import Moves, chances_from
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._result.outcomes import ModelForecasts
from skdfm.model_selection._runs import failure_at
from skdfm.utils._errors import is_setting_error
from skdfm.utils._in_sample import scoring
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class Run:
    """A model and some of its origins. It is estimated afresh at the first."""

    name: Hashable
    model: CheckedModel
    folds: Folds
    refit: int
    raise_errors: bool
    moves: Moves


@scoring()
def walk(data: History, task: Run, tick: Callable[[], object]) -> ModelForecasts:
    """Forecast from each origin of a run. Failed origins are left as NaN."""
    began = time.perf_counter()
    lock(data)  # a worker's copy arrives writeable
    folds = task.folds
    shape = (*folds.is_tested.shape, len(data.indexes))
    forecasts = np.full(shape, np.nan)
    quantiles: dict[float, Array] = defaultdict(lambda: np.full(shape, np.nan))
    chances: dict[float, Array] = defaultdict(lambda: np.full(shape, np.nan))
    failures = {}
    best_params = {}

    state = None
    origins = zip(
        folds.starts.tolist(), folds.origins.tolist(), folds.horizons().tolist(), strict=True
    )
    for position, (start, origin, horizon) in enumerate(origins):
        # The model is handed no row after the origin, so it cannot look ahead.
        history = take_rows(data, start, origin + 1)
        try:
            if state is None:
                state = estimate_state(task.model, history)
            else:
                state = move_state(state, history, refit=position % task.refit == 0)
            forecast = forecast_from(state, horizon)
            by_probability = quantiles_from(state, horizon)
            by_move = chances_from(state, horizon, task.moves)
        except Exception as error:
            if task.raise_errors or is_setting_error(error):
                raise failure_at(error, task.name, data.dates, origin) from error
            failures[origin] = f"{type(error).__name__}: {error}"
            state = None
        else:
            rows = folds.steps[folds.steps <= horizon] - 1
            forecasts[position, : len(rows)] = forecast[rows]
            for probability, levels in by_probability.items():
                quantiles[probability][position, : len(rows)] = levels[rows]
            for move, chance in by_move.items():
                chances[move][position, : len(rows)] = chance[rows]
            chosen = best_params_at(state)
            if chosen:
                best_params[origin] = chosen
        tick()
    seconds = time.perf_counter() - began
    return ModelForecasts(forecasts, dict(quantiles), failures, seconds, dict(chances), best_params)


def join_runs(runs: list[ModelForecasts], origins: Array, flat: Array) -> ModelForecasts:
    """One model's runs, in order, as one. At a failed origin, all that it said is `flat`."""
    forecasts = np.concatenate([run.forecasts for run in runs])
    quantiles = _join_by_key(runs, [run.quantiles for run in runs])
    chances = _join_by_key(runs, [run.chances for run in runs])
    failures = {}
    best_params = {}
    for run in runs:
        failures.update(run.failures)
        best_params.update(run.best_params)

    has_failed = np.isin(origins, list(failures))
    for levels in (forecasts, *quantiles.values()):
        levels[has_failed] = flat[has_failed]
    for chance in chances.values():
        is_asked = ~np.isnan(chance).all(axis=(0, 1))
        chance[has_failed] = np.where(is_asked, 0.0, np.nan)  # flat foresees no move
    seconds = sum(run.seconds for run in runs)
    return ModelForecasts(forecasts, quantiles, failures, seconds, chances, best_params)


def _join_by_key(runs: list[ModelForecasts], parts: list[dict[float, Array]]) -> dict[float, Array]:
    """Each run's part, one under another, by ascending key. A run that lacks a key gives NaN."""
    joined = {}
    for key in sorted(set().union(*parts)):
        arrays = []
        for run, part in zip(runs, parts, strict=True):
            arrays.append(part.get(key, np.broadcast_to(np.nan, run.forecasts.shape)))
        joined[key] = np.concatenate(arrays)
    return joined
