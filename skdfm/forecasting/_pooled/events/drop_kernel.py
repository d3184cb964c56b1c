"""Drops that come once a quarter, found from one index's log levels alone: T rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skdfm._data.events.schedule import QUARTER
from skdfm.utils._typing import Array

#: The search for a rhythm reads so many quarters.
_MOST_QUARTERS = 8
_FEWEST_QUARTERS = 4
#: The share of them that must have a drop. A single stock's index is known to have earnings.
_SHARE_NEEDED = 0.75
_SHARE_NEEDED_OF_A_STOCK = 0.5
#: A company's dates stray by up to this many days from a quarter's rhythm.
_SLACK = 8
_DAYS_A_QUARTER = 365.25 / 4
#: The days that the search reads.
REACH = _MOST_QUARTERS * QUARTER
#: A drop ends this many median moves under the past week's lowest close. A spike's end seldom does.
DROP_DEPTH = 2.5
#: One deep drop must not set the rhythm alone.
_MOST_DEPTH = 5.0


def drop_depths(x: Array, week: int, n_recent: int) -> Array:
    """How far each level, (T,), lies under the lowest of the `week` rows before it. 0 is unknown.

    The unit is the median move of the last `n_recent` rows.
    """
    depths = np.zeros(len(x))
    moves = np.abs(np.diff(x[-n_recent:]))
    moves = moves[moves > 0]  # 0 may be filled in
    if len(moves) > week:
        lowest = x[:-week].copy()
        for lag in range(1, week):
            np.minimum(lowest, x[lag : lag - week], out=lowest)
        depths[week:] = (lowest - x[week:]) / np.median(moves)
    depths[np.isnan(depths)] = 0.0
    return depths


def find_rhythm(depths: Array, days_ago: Array, *, is_stock: bool) -> int | None:
    """How many days ago the last drop was due, where enough quarters drop at the same point."""
    is_read = days_ago <= REACH
    by_day = np.zeros(REACH + 2 * _SLACK + 1)
    by_day[days_ago[is_read] + _SLACK] = depths[is_read]
    nearby = sliding_window_view(by_day, 2 * _SLACK + 1).max(axis=1)
    nearby = nearby[:REACH].reshape(_MOST_QUARTERS, QUARTER)

    n_quarters = min((days_ago[0] + _SLACK) // QUARTER, _MOST_QUARTERS)
    n_needed = max(_SHARE_NEEDED * n_quarters, _FEWEST_QUARTERS)
    if is_stock:
        n_needed = _SHARE_NEEDED_OF_A_STOCK * max(n_quarters, _FEWEST_QUARTERS)
    if np.sum(nearby > DROP_DEPTH, axis=0).max() < n_needed:
        return None
    # Several neighbouring points hold the same drops, and the middle one holds them best.
    strength = np.minimum(nearby, _MOST_DEPTH).sum(axis=0)
    around = np.pad(strength, _SLACK // 2, mode="wrap")
    return int(np.convolve(around, np.ones(_SLACK + 1), "valid").argmax())


def past_drops(depths: Array, days_ago: Array, point: int) -> Array:
    """The row of the deepest drop in each quarter whose time, `point` days ago or before, is up."""
    quarters = np.rint((days_ago - point) / _DAYS_A_QUARTER)
    due_ago = point + quarters * _DAYS_A_QUARTER
    is_whole = (due_ago > _SLACK) & (due_ago + _SLACK <= days_ago[0])
    rows = np.flatnonzero(is_whole & (np.abs(days_ago - due_ago) <= _SLACK + 1) & (depths != 0))
    rows = rows[np.argsort(-depths[rows], kind="stable")]
    _, deepest = np.unique(quarters[rows], return_index=True)
    return np.sort(rows[deepest])
