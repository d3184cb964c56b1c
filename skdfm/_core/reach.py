"""Steps beyond those that a fit estimated: they are estimated when asked for, or refused."""

from collections.abc import Callable

import numpy as np

from skdfm._core.snapshot import read_only_snapshot
from skdfm._core.state import CheckedModel, FittedState, estimate_state, move_state
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn


class BeyondReachError(ValueError):
    """A model cannot forecast so far."""

    def __init__(self, message: str, n_steps: int = 0) -> None:
        super().__init__(message)
        #: How far it can.
        self.n_steps = n_steps


class UnlearnedStepsError(BeyondReachError, SettingError):
    """No history would mend it."""


class TooFewRowsForStepsError(BeyondReachError, NotEnoughDataError):
    """A longer history would."""


def reaching(state: FittedState, horizon: int) -> FittedState:
    """The state of a model that has `max_horizon`, as it would be if that reached `horizon`."""
    n_estimated = state.model.max_horizon
    if horizon <= n_estimated:
        return state
    try:
        with gather_warnings():  # the fit has given them
            longer = _catch_up(state, horizon)
    except (NotEnoughDataError, SettingError) as error:
        kind = UnlearnedStepsError if isinstance(error, SettingError) else TooFewRowsForStepsError
        raise kind(f"Step {horizon:,} cannot be estimated. {error}", n_estimated) from None
    state.longer.clear()
    state.longer[horizon] = longer
    return longer


def _catch_up(state: FittedState, horizon: int) -> FittedState:
    """From an earlier origin's longer state, if there is one, since that may save work."""
    longer = state.longer.get(horizon)
    if longer is None:
        model = read_only_snapshot(state.model, max_horizon=horizon)
        longer = estimate_state(CheckedModel(model, state.settings), state.estimated_on)
    elif longer.estimated_on is not state.estimated_on:
        longer = move_state(longer, state.estimated_on, refit=True)
    if longer.history is not state.history:
        longer = move_state(longer, state.history, refit=False)
    return longer


def within_reach(forecast: Callable[[int], Array], horizon: int, outcome: str) -> Array:
    """A forecast with NaN beyond the model's reach, for scikit-learn, which wants every row."""
    try:
        return forecast(horizon)
    except BeyondReachError as error:
        if not 0 < error.n_steps < horizon:
            raise
        warn(f"Rows after the first {error.n_steps} {outcome}. {error}", UserWarning)
        levels = within_reach(forecast, error.n_steps, outcome)
    return np.pad(levels, ((0, horizon - len(levels)), (0, 0)), constant_values=np.nan)
