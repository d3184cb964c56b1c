"""A drop that may come on any of D days: T rows, of which the last S are steps."""

from typing import NamedTuple

import numpy as np

from skdfm.forecasting._pooled.events.profile_kernel import Profile
from skdfm.utils._typing import Array

#: A day that has passed without a clear drop keeps this share of its chance.
_UNNOTICED = 0.1
#: The scales are set so that the band reaches the outcome of all but this share of the days.
_TAIL = 0.05
#: That outcome lies so many scales out. The edge lies about 2, which leaves room for a deep drop.
_SCALES_OUT = 1.5


class Spread(NamedTuple):
    """An event's part in the log level, (T,), and its squared scales below and above, (S,)."""

    heights: Array
    lower_variances: Array
    upper_variances: Array


def spread_due_drop(
    known: Spread, profile: Profile, weekdays: Array, drop_weekdays: Array, chances: Array, gap: int
) -> Spread:
    """Add a drop on each of some weekdays, (D,), and every `gap` after it, by its chance.

    `weekdays` number the last rows, from that of the last known drop.
    """
    S = len(known.lower_variances)
    R = len(weekdays)
    n_shown = max(R, S + 1)
    since = weekdays - drop_weekdays[:, None]
    heights = np.tile(known.heights[-n_shown:], (len(chances), 1))
    heights[:, n_shown - R :] = profile.at(np.where(since < 0, -since, gap - since % gap))
    n_drops = np.zeros(heights.shape)
    n_drops[:, n_shown - R :] = np.maximum(since // gap + 1, 0)

    origin = n_shown - S - 1
    chances = np.where(n_drops[:, origin] > 0, _UNNOTICED * chances, chances)
    chances /= chances.sum()
    changes = heights[:, -S:] - heights[:, [origin]]
    errors = changes - chances @ changes
    n_coming = n_drops[:, -S:] - n_drops[:, [origin]]
    below = _upper_tail(-errors, chances) / _SCALES_OUT
    above = _upper_tail(errors, chances) / _SCALES_OUT
    # An outcome in the lower tail has its drop behind it, and with it that drop's own miss.
    lower_variances = below**2 + profile.miss**2 * _upper_tail(n_coming, chances)
    upper_variances = above**2 + profile.miss**2 * (chances @ n_coming)
    return Spread(
        np.append(known.heights[:-n_shown], chances @ heights),
        known.lower_variances + lower_variances,
        known.upper_variances + upper_variances,
    )


def _upper_tail(values: Array, chances: Array) -> Array:
    """The value, (S,), that only a tail of the days passes."""
    order = np.argsort(-values, axis=0)
    places = np.argmax(np.cumsum(chances[order], axis=0) > _TAIL, axis=0)
    steps = np.arange(values.shape[1])
    return values[order[places, steps], steps]
