"""One forecaster's walk over neighbouring origins: the hot loop of a backtest."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skdfm._core.adapter import best_params_at
from skdfm._core.screening.screened import ScreenedHistory
from skdfm._core.state import estimate_state, forecast_from, move_state, quantiles_from
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm.model_selection._chances import Moves, chances_from
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._result.outcomes import ModelForecasts
from skdfm.model_selection._runs import Run, Walked
from skdfm.utils._errors import is_setting_error
from skdfm.utils._typing import Array


class _Said(NamedTuple):
    """What a model said at one origin, for the steps that it reaches."""

    forecast: Array
    quantiles: dict[float, Array]
    chances: dict[float, Array]
    best_params: dict[str, Any]


class Walking(NamedTuple):
    """What every run shares."""

    screened: ScreenedHistory
    trust: Trust
    #: The origins at which every index is left out.
    skipped: frozenset[int]
    moves: Moves
    raise_errors: bool


def walk(shared: Walking, run: Run) -> Iterator[_Said | str | None]:
    """Forecast from each origin of a run. A failed one gives its error, a skipped one None."""
    with inner_fits(shared.trust):
        yield from _walk(shared, run)


def _walk(shared: Walking, run: Run) -> Iterator[_Said | str | None]:
    screened = shared.screened.for_one_run()
    folds = run.folds
    state = None
    origins = zip(
        folds.starts.tolist(), folds.origins.tolist(), folds.horizons().tolist(), strict=True
    )
    for position, (start, origin, horizon) in enumerate(origins):
        is_refitted = position % run.refit == 0
        if origin in shared.skipped:
            if is_refitted:  # as where a run starts here
                state = None
            yield None
            continue
        # The model is handed no row after the origin, so it cannot look ahead.
        history = screened.at(start, origin, run.model.settings)
        try:
            if state is None:
                state = estimate_state(run.model, history)
            else:
                state = move_state(state, history, refit=is_refitted)
            forecast = forecast_from(state, horizon)
            quantiles = quantiles_from(state, horizon)
            chances = chances_from(state, horizon, shared.moves)
        except Exception as error:
            if shared.raise_errors or is_setting_error(error):
                raise
            state = None
            yield f"{type(error).__name__}: {error}"
        else:
            rows = folds.steps[folds.steps <= horizon] - 1
            quantiles = {key: levels[rows] for key, levels in quantiles.items()}
            chances = {key: chance[rows] for key, chance in chances.items()}
            yield _Said(forecast[rows], quantiles, chances, best_params_at(state))


def gather_forecasts(walked: Walked, folds: Folds, flat: Array) -> ModelForecasts:
    """One model's origins as arrays. At a failed one, all that it said is `flat`."""
    forecasts = np.full(flat.shape, np.nan)
    quantiles: dict[float, Array] = defaultdict(lambda: np.full(flat.shape, np.nan))
    chances: dict[float, Array] = defaultdict(lambda: np.full(flat.shape, np.nan))
    failures = {}
    best_params = {}
    for position, said in enumerate(walked.results):
        origin = int(folds.origins[position])
        if said is None:
            continue
        if isinstance(said, str):
            failures[origin] = said
            continue
        cells = (position, slice(len(said.forecast)))
        forecasts[cells] = said.forecast
        for probability, levels in said.quantiles.items():
            quantiles[probability][cells] = levels
        for move, chance in said.chances.items():
            chances[move][cells] = chance
        if said.best_params:
            best_params[origin] = said.best_params

    has_failed = np.isin(folds.origins, list(failures))
    for levels in (forecasts, *quantiles.values()):
        levels[has_failed] = flat[has_failed]
    for chance in chances.values():
        is_asked = ~np.isnan(chance).all(axis=(0, 1))
        chance[has_failed] = np.where(is_asked, 0.0, np.nan)  # flat foresees no move
    quantiles = dict(sorted(quantiles.items()))
    chances = dict(sorted(chances.items()))
    return ModelForecasts(forecasts, quantiles, failures, walked.seconds, chances, best_params)
