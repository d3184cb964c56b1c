"""Warnings of an event within the horizon that the forecast does not know of."""

from dataclasses import dataclass

import numpy as np

from skdfm._core.history import History
from skdfm._core.state import FittedState
from skdfm._data.events.schedule import QUARTER, show_day
from skdfm._time.clock import DAY
from skdfm.forecasting._pooled.events.effects import EventEffects
from skdfm.utils._in_sample import is_scoring
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

_MOST_QUARTERS = 8
_FEWEST_QUARTERS = 4
#: A company's dates stray by up to this many days from a quarter's rhythm.
_SLACK = 8
#: A drop is a fall by this many times the index's mean move.
_DROP_SIZE = 2.0


@dataclass(frozen=True)
class _Drop:
    """A drop that the past foretells. Its days count from the origin."""

    earliest: int
    due: int
    #: As a share of the level.
    size: float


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
    spacing = history.dates.periods_per_calendar_year()
    if not 52 <= spacing <= 365:
        return
    days = history.dates.clock // DAY
    first_row = days.searchsorted(days[-1] - _MOST_QUARTERS * QUARTER - _SLACK)
    changes = np.diff(np.log(history.levels[first_row:]), axis=0)
    days_ago = days[-1] - days[first_row + 1 :]
    for index in np.flatnonzero(~has_dates).tolist():
        is_known = np.abs(changes[:, index]) > 0  # neither missing nor filled
        drop = _next_drop(changes[is_known, index], days_ago[is_known])
        if drop is None or drop.earliest > horizon * 365 / spacing + 2:  # a weekend may come first
            continue
        text = (
            f"{history.indexes[index]!r} has dropped by about {drop.size:.0%} once a quarter, as "
            f"after earnings, and the next drop is due about {show_day(days[-1] + drop.due)}. The "
            "forecast does not know the day, so its band and chances may be far off. Pass the "
            "dates as `events` (on the command line, --events)."
        )
        warn(doubt(text))


def _next_drop(changes: Array, days_ago: Array) -> _Drop | None:
    """Where most quarters have one of the largest falls at the same point, the next of those."""
    if len(changes) == 0:
        return None
    n_quarters = min((days_ago[0] + _SLACK) // QUARTER, _MOST_QUARTERS)
    if n_quarters < _FEWEST_QUARTERS:
        return None
    largest = np.argsort(changes)[: n_quarters + n_quarters // 2]
    largest = largest[changes[largest] < -_DROP_SIZE * np.abs(changes).mean()]
    n_needed = max(n_quarters - n_quarters // 4, _FEWEST_QUARTERS)
    if len(largest) < n_needed:
        return None

    # For each day of the coming quarter, which falls lie a whole number of quarters before it.
    ago = days_ago[largest]
    quarters, offsets = np.divmod(np.arange(QUARTER)[:, None] + ago + _SLACK, QUARTER)
    is_in_step = offsets <= 2 * _SLACK
    # Two falls in one quarter count once.
    n_found = np.bitwise_count(np.bitwise_or.reduce(is_in_step << quarters, axis=1))
    best = int(n_found.argmax())
    if n_found[best] < n_needed:
        return None
    in_step = is_in_step[best]
    days_ahead = best + _SLACK - offsets[best, in_step]
    # The drop may be late, and so a quarter nearer; or it may just have come early.
    n_quarters_on = round((np.median(days_ahead) + ago[in_step].min()) / QUARTER) - 1
    if np.median(days_ahead) - n_quarters_on * QUARTER < -2 * _SLACK:
        n_quarters_on -= 1  # the last one was too small to be seen
    days_ahead = days_ahead - n_quarters_on * QUARTER
    size = -np.expm1(np.median(changes[largest[in_step]]))
    return _Drop(days_ahead.min() - _SLACK // 2, max(int(np.median(days_ahead)), 1), size)
