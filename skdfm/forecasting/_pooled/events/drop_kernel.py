"""A drop that comes once a quarter, found from the levels alone: T rows, h indexes."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skdfm._data.events.schedule import QUARTER
from skdfm.utils._typing import Array

_MOST_QUARTERS = 8
_FEWEST_QUARTERS = 4
#: A company's dates stray by up to this many days from a quarter's rhythm.
_SLACK = 8
#: The days that the search reads.
REACH = _MOST_QUARTERS * QUARTER
#: A drop ends this many median moves under the past week's lowest close. A spike's end seldom does.
_DROP_DEPTH = 2.5


@dataclass(frozen=True)
class Drop:
    """The next drop that an index's past foretells. Its days count from the origin."""

    earliest: int
    due: int
    #: As a share of the level.
    size: float


def find_drops(x: Array, days_ago: Array, week: int) -> dict[int, Drop]:
    """By index, where three in four quarters of the log levels, (T, h), drop at the same point."""
    changes = np.diff(x, axis=0)
    depths = _depths(x, changes, week)
    changes = changes[week - 1 :]
    days_ago = days_ago[week:]

    by_day = np.zeros((REACH + 2 * _SLACK + 1, x.shape[1]))
    by_day[days_ago + _SLACK] = np.nan_to_num(depths)
    nearby = sliding_window_view(by_day, 2 * _SLACK + 1, axis=0).max(axis=2)
    is_near_drop = (nearby[:REACH] > _DROP_DEPTH).reshape(_MOST_QUARTERS, QUARTER, -1)
    n_found = is_near_drop.sum(axis=0)
    first_days = days_ago[np.isnan(depths).argmin(axis=0)]
    n_quarters = np.minimum((first_days + _SLACK) // QUARTER, _MOST_QUARTERS)
    n_needed = np.maximum(np.ceil(0.75 * n_quarters), _FEWEST_QUARTERS)

    drops = {}
    for index in np.flatnonzero(n_found.max(axis=0) >= n_needed).tolist():
        is_drop = depths[:, index] > _DROP_DEPTH
        point = int(n_found[:, index].argmax())
        drops[index] = _next_drop(days_ago[is_drop], changes[is_drop, index], point)
    return drops


def _depths(x: Array, changes: Array, week: int) -> Array:
    """How far each level lies under the lowest of the `week` rows before it, in median moves."""
    moves = np.sort(np.where(changes == 0, np.nan, np.abs(changes)), axis=0)  # 0 may be filled in
    middles = np.sum(~np.isnan(moves), axis=0) // 2
    median_moves = moves[middles, np.arange(x.shape[1])]
    return (sliding_window_view(x[:-1], week, axis=0).min(axis=2) - x[week:]) / median_moves


def _next_drop(days_ago: Array, changes: Array, point: int) -> Drop:
    """From the past drops, of which those near `point` days ago, or quarters before, count."""
    offsets = (days_ago - point + _SLACK) % QUARTER - _SLACK
    in_step = offsets <= _SLACK
    days_ahead = -point - offsets[in_step]
    # Move on past a time that has gone by, and past one whose drop has already come.
    while days_ahead.max() + _SLACK < 1 or days_ahead.min() - _SLACK <= -days_ago.min():
        days_ahead += QUARTER
    size = -np.expm1(np.median(changes[in_step]))
    return Drop(int(days_ahead.min()), max(int(np.median(days_ahead)), 1), float(size))
