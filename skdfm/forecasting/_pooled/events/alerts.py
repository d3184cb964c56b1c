"""What to say of an event within the horizon whose day the forecast does not know."""

import numpy as np

from skdfm._core.state import FittedState
from skdfm._data.events.schedule import show_day
from skdfm.forecasting._pooled.events.effects import EventEffects
from skdfm.utils._in_sample import is_scoring
from skdfm.utils._warn import warn


def tell_of_unknown_events(state: FittedState, effects: EventEffects, horizon: int) -> None:
    """Tell of dates that stop too soon, and of a quarterly drop that has none."""
    for index, due in effects.due.items():
        name = state.history.indexes[index]
        habit = effects.habits[index]
        end = effects.coming_days[index][horizon - 1]
        if not habit.is_found:
            due.warn_if_within(name, end)
        elif due.may_come_by(end) and not is_scoring():
            size = -np.expm1(-habit.profile.heights[0])
            warn(
                f"{name!r} has dropped by about {size:.0%} once a quarter, as after earnings, and "
                f"the next drop is due about {show_day(due.usual_day)}. The forecast and its "
                "band allow for that on the likely days. For a sharper one, pass the dates as "
                "`events` (on the command line, --events)."
            )
