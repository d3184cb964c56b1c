"""An index's log level before an event, as a line through K knots: T rows, N daily changes."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from skdfm.utils._typing import Array

#: examples/training/pretrain_events.py writes it.
LEARNED_FILE = Path(__file__).with_name("learned.json")
#: In weekdays to go until the drop. The profile is 0 from the last on.
KNOTS = np.array([1, 3, 8, 15, 20, 25, 35, 50])
#: A larger change in the log level is the market's doing, and counts as one of this size.
_HUBER_CUT = 0.15
_N_PASSES = 3
#: The learned size, shape and miss each count as this many of an index's own events.
_SIZE_PRIOR = 1
_SHAPE_PRIOR = 2
_MISS_PRIOR = 3
_N_MISSES = 12
#: The size and the shape do so at this median log change. A quieter index's events say more.
_USUAL_MOVE = 0.03
_LEAST_NOISE = 0.1


@dataclass(frozen=True)
class Profile:
    """How much an event adds to the log level, and how surely it then drops."""

    #: At each knot but the last, (K,).
    heights: Array
    #: The mean distance of a drop from the profile's.
    miss: float

    def at(self, days_to_go: Array) -> Array:
        """The profile on some rows."""
        return np.interp(days_to_go, KNOTS, np.append(self.heights, 0.0))


#: For an index that has no reason to behave as a stock's does.
NO_PROFILE = Profile(np.zeros(len(KNOTS) - 1), 0.0)


@cache
def learned_profile() -> Profile:
    """That of the single stocks' indexes in the training years."""
    numbers = json.loads(LEARNED_FILE.read_text(encoding="utf-8"))
    return Profile(np.array(numbers["heights"]), numbers["miss"])


def straight_profile(drops: Array) -> Profile:
    """An even build-up to the median of some drops in the log level."""
    if len(drops) == 0:
        return NO_PROFILE
    size = -np.median(drops)
    heights = size * (KNOTS[-1] - KNOTS[:-1]) / (KNOTS[-1] - KNOTS[0])
    return Profile(heights, float(np.mean(np.abs(drops + size))))


def knot_changes(days_to_go: Array) -> Array:
    """How each knot's part in the profile changes from one row to the next, (T - 1, K)."""
    parts = [np.interp(days_to_go, KNOTS, unit) for unit in np.eye(len(KNOTS))[:-1]]
    return np.diff(parts).T


def fit_profile(Z: Array, changes: Array, is_drop: Array, prior: Profile) -> Profile:
    """Move the prior toward some log changes, (N,): first its size, and then its shape."""
    if not is_drop.any():
        return prior
    noise = max(np.median(np.abs(changes)) / _USUAL_MOVE, _LEAST_NOISE) ** 2
    heights = prior.heights
    if heights.any():
        strength = _SIZE_PRIOR * noise * heights[0] ** 2
        heights = heights * robust_ridge((Z @ heights)[:, None], changes, np.ones(1), strength)
    heights = robust_ridge(Z, changes, heights, _SHAPE_PRIOR * noise)

    misses = np.abs(changes[is_drop] - Z[is_drop] @ heights)[-_N_MISSES:]
    miss = (misses.sum() + _MISS_PRIOR * prior.miss) / (len(misses) + _MISS_PRIOR)
    return Profile(heights, float(miss))


def robust_ridge(Z: Array, y: Array, prior: Array, strength: float) -> Array:
    """Huber's regression toward a prior, by reweighted least squares. Its cut is a fixed one."""
    unexplained = y - Z @ prior
    penalty = strength * np.eye(len(prior))
    change = np.zeros(len(prior))
    for _ in range(_N_PASSES):
        weights = _HUBER_CUT / np.maximum(np.abs(unexplained - Z @ change), _HUBER_CUT)
        weighted = Z.T * weights
        change = np.linalg.solve(weighted @ Z + penalty, weighted @ unexplained)
    return prior + change
