"""Holes in a series of prices: which are only holidays, and the returns around the others."""

import numpy as np

from skdfm._time.clock import DAY
from skdfm._time.dates import Dates
from skdfm.utils._typing import Array

#: Markets close for up to two weeks, as at the lunar new year.
_LONGEST_CLOSURE = 14 * DAY
_MOST_ROWS_APART = 3


def longest_gap(ticks: Array) -> float:
    """The longest time between two of a series' dates that is no hole in it."""
    usual_gap = 365 * DAY / Dates.local(ticks).periods_per_year()
    return max(_LONGEST_CLOSURE, _MOST_ROWS_APART * usual_gap)


def own_log_returns(ticks: Array, closes: Array) -> Array:
    """Each close's log change from the one before. NaN for the first, and after a long hole."""
    returns = np.append(np.nan, np.diff(np.log(closes)))
    returns[1:][np.diff(ticks) > longest_gap(ticks)] = np.nan
    return returns
