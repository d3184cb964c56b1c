"""Warnings of an event within the horizon that the forecast does not know of."""

import numpy as np

from skdfm._core.history import History
from skdfm._core.state import FittedState
from skdfm._core.steps import rows_in
from skdfm._data.events.schedule import show_day
from skdfm._time.clock import DAY
from skdfm.forecasting._pooled.events.drop_kernel import REACH, find_drops
from skdfm.forecasting._pooled.events.effects import EventEffects
from skdfm.utils._in_sample import is_scoring
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A drop may come this many days before any earlier one did, or a weekend may lie between.
_MARGIN = 5


def warn_of_unknown_events(state: FittedState, effects: EventEffects, horizon: int) -> None:
    """Warn of dates that stop too soon, and of a quarterly drop that has none."""
    history = state.history
    if history.dates is None:
        return
    origin = history.dates.clock[-1] // DAY
    for index, schedule in state.settings.schedules.items():
        end = effects.coming_days[index][:horizon][-1]
        schedule.warn_if_one_is_missing(history.indexes[index], origin, end)
    if not is_scoring():  # a score shows what was missed, and needs no warning of it
        _warn_of_quarterly_drops(history, effects.is_near, horizon)


def _warn_of_quarterly_drops(history: History, has_dates: Array, horizon: int) -> None:
    assert history.dates is not None
    spacing = history.dates.periods_per_year
    if not 52 <= spacing <= 365:
        return
    days = history.dates.clock // DAY
    days_ago = days[-1] - days
    is_read = days_ago <= REACH
    week = rows_in(5, history.periods_per_year())
    if is_read.sum() <= 2 * week:
        return
    drops = find_drops(np.log(history.levels[is_read]), days_ago[is_read], week)
    for index, drop in drops.items():
        if has_dates[index] or drop.earliest > horizon * 365 / spacing + _MARGIN:
            continue
        text = (
            f"{history.indexes[index]!r} has dropped by about {drop.size:.0%} once a quarter, as "
            f"after earnings, and the next drop is due about {show_day(days[-1] + drop.due)}. The "
            "forecast does not know the day, so its band and chances may be far off. Pass the "
            "dates as `events` (on the command line, --events)."
        )
        warn(doubt(text))
