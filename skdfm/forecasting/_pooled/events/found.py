"""The events that an index's own levels show, where no date tells of them."""

import numpy as np

from skdfm._core.steps import rows_in
from skdfm._data.events.schedule import Schedule
from skdfm.forecasting._pooled.events.drop_kernel import (
    DROP_DEPTH,
    REACH,
    drop_depths,
    find_rhythm,
    past_drops,
)
from skdfm.forecasting._pooled.features import Observed
from skdfm.utils._typing import Array

#: Drops show in rows from a day to a week apart.
_SPACINGS = (52, 365)


def find_drops(observed: Observed, index: int, days: Array, *, is_stock: bool) -> Schedule | None:
    """One index's quarterly drops, if it has any. `days` are those of the rows."""
    depths = _depths(observed, index, days)
    first_row = int(np.argmax(depths != 0))
    days_ago = days[-1] - days[first_row:]
    point = find_rhythm(depths[first_row:], days_ago, is_stock=is_stock)
    if point is None:
        return None
    rows = first_row + past_drops(depths[first_row:], days_ago, point)
    if len(rows) == 0:
        return None
    is_before_close = np.ones(len(rows), dtype=bool)
    return Schedule(days[rows], is_before_close, ~is_before_close)


def with_latest_drop(
    schedule: Schedule, observed: Observed, index: int, days: Array, drops_next_row: bool
) -> Schedule:
    """The events with the one that is due, if the levels show that it has come."""
    due = schedule.due_after(days[-1])
    if due is None or days[-1] < due.days[0]:
        return schedule
    is_likely = (due.days[0] <= days) & (days <= due.days[-1] + 1)
    depths = np.where(is_likely, _depths(observed, index, days), 0.0)
    if depths.max() <= DROP_DEPTH:
        return schedule
    drop_day = days[depths.argmax()]
    if schedule.shows_next_day(drops_next_row)[-1]:
        return schedule.with_event(drop_day - 1)
    return schedule.with_event(drop_day)


def _depths(observed: Observed, index: int, days: Array) -> Array:
    if not _SPACINGS[0] <= observed.periods_per_year <= _SPACINGS[1]:
        return np.zeros(len(days))
    week = rows_in(5, observed.periods_per_year)
    n_recent = len(days) - int(days.searchsorted(days[-1] - REACH))
    return drop_depths(observed.log_levels[:, index], week, n_recent)
