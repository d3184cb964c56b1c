"""How far ahead the estimated steps reach."""

import numpy as np

from skdfm._core.steps import up_to
from skdfm.forecasting._pretrained.estimation import Plan
from skdfm.forecasting._pretrained.learned import load_learned
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


def steps_up_to(plan: Plan, horizon: int) -> Array:
    """For each step of the horizon, the position of the estimated step that serves it."""
    steps = np.arange(plan.n_steps)
    if horizon <= plan.n_steps or plan.n_steps < load_learned(plan.spacing).n_steps:
        return up_to(steps, horizon)
    warn(
        f"Steps beyond {plan.n_steps} repeat step {plan.n_steps}, the last that was learned for "
        f"{plan.spacing} rows, whatever `max_horizon` is. Use sparser rows to look further ahead.",
        UserWarning,
    )
    return steps.take(np.arange(horizon), mode="clip")


def require_estimated(plan: Plan, horizon: int, what: str) -> None:
    """For what goes on changing, so that the last estimated step cannot stand for later ones."""
    if horizon <= plan.n_steps:
        return
    n_learned = load_learned(plan.spacing).n_steps
    if horizon <= n_learned:
        raise SettingError(
            f"{what} over {horizon} steps needs them all estimated, and `max_horizon` is "
            f"{plan.n_steps}. Fit with `max_horizon={horizon}`."
        )
    raise SettingError(
        f"{what} can reach {n_learned} steps of {plan.spacing} rows, with "
        f"`max_horizon={n_learned}`; got a horizon of {horizon:,}. Lower the horizon, or use "
        "sparser rows."
    )
