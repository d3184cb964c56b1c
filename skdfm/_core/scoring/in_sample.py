"""A fitted model's forecasts of its own training rows."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from skdfm._core.history import History, last_return_rows
from skdfm._core.screening.screened import screen_history
from skdfm._core.state import FittedState, move_state
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings


class ForecastsAndOutcomes(NamedTuple):
    """Each is (n_origins, n_steps, n_indexes)."""

    #: NaN where nothing is scored.
    actual: Array
    forecast: Array
    flat: Array


def forecast_in_sample(
    state: FittedState,
    given: History,
    trust: Trust,
    horizon: int,
    forecast_of: Callable[[FittedState], Array],
) -> ForecastsAndOutcomes:
    """Keep the estimates, and move the origin back through the later half of the rows."""
    settings = state.settings
    screened = screen_history(given, [settings], trust)
    outcomes = screened.outcomes()
    n_rows = len(outcomes)
    origins = np.arange(n_rows - 1 - horizon, n_rows // 2 - 2, -horizon)
    origins = origins[origins >= 0]
    is_origin = screened.is_origin(origins)

    forecast = np.full((len(origins), horizon, len(given.indexes)), np.nan)
    with gather_warnings(), inner_fits():  # the fit has given them
        for place in np.flatnonzero(is_origin.any(axis=1)):
            history = screened.at(0, int(origins[place]), settings)
            history = last_return_rows(history, settings.n_return_rows)
            with suppress(NotEnoughDataError):
                forecast[place] = forecast_of(move_state(state, history, refit=False))

    actual = outcomes[origins[:, None] + np.arange(1, horizon + 1)]
    is_scored = is_origin[:, None] & ~np.isnan(forecast)
    flat = np.broadcast_to(outcomes[origins, None], actual.shape)
    return ForecastsAndOutcomes(np.where(is_scored, actual, np.nan), forecast, flat)
