"""Returns around known events, as an ordinary part and a jump: T rows, o origins and h steps.

A model forecasts the ordinary parts. A jump's variance is then added on each coming event's rows.
Jumps are taken to be independent, so a portfolio's are its holdings', weighted.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from skdfm._data.events.schedule import EventRows, Schedule
from skdfm._data.screen.dating import rows_after_holes
from skdfm._time.clock import DAY
from skdfm._time.dates import TRADING_DAYS
from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import ewma

#: A return on an event's row is ordinary up to this many deviations.
_ORDINARY = 1.5
#: Half-lives, in trading days.
_RECENT = 8
_QUARTER = 63
_LONG_RUN = 504
#: A jump's variance starts at this many days' ordinary variance, as if from so many events.
_USUAL_JUMP = 10
_PRIOR_EVENTS = 2
#: One bad price must not set it for good.
_LARGEST_JUMP = 100
#: Each of an event's two rows starts as if it had had this many days' variance in jumps.
_PRIOR_SHARE = 3
#: An event among the first rows has no deviation to be measured against.
_N_WARM_UP = 10


@dataclass(frozen=True)
class Jumps:
    """One asset's events, and what was known of its next jump on each row of the table, (T,)."""

    name: Hashable
    schedule: Schedule
    variances: Array
    #: The share of that variance on the first of an event's two rows.
    first_shares: Array

    def weighted(self, weight: float) -> Jumps:
        """Those of a holding of this size."""
        return replace(self, variances=weight**2 * self.variances)

    def after(self, origins: Array, steps: Array, placed: EventRows, chances: Array) -> Array:
        """The variance that some events add, (o, h), where they share rows with the steps, (o, h).

        Each comes with its own chance.
        """

        def by_step(rows: Array) -> Array:
            is_placed = rows >= 0
            by_row = np.bincount(rows[is_placed], chances[is_placed], steps[-1, -1] + 1)
            return np.minimum(by_row, 1)[steps]

        shares = self.first_shares[origins, None]
        on_first = shares * by_step(placed.first)
        on_second = (1 - shares) * by_step(placed.second)
        return self.variances[origins, None] * (on_first + on_second)


def find_jumps(
    name: Hashable, schedule: Schedule, returns: Array, days: Array, periods_per_year: float
) -> tuple[Array, Jumps]:
    """The jumps within one series' returns, (T,), and what they foretell. It never looks ahead."""
    is_known = ~np.isnan(returns)
    own = returns[is_known]
    rows_a_day = periods_per_year / TRADING_DAYS
    placed = schedule.rows_among(days[is_known], periods_per_year)
    ordinary, rows = _ordinary_parts(own, placed, rows_a_day)

    # Sizes are in days of ordinary variance, so that they hold as the market's level changes.
    daily_variances = _mean_square(ordinary, _LONG_RUN * rows_a_day) * rows_a_day
    sizes = np.zeros(len(own))
    sizes[rows] = (own**2 - ordinary**2)[rows] / daily_variances[rows - 1]
    # The events of a hole all fall on the row after it.
    moved_rows = np.setdiff1d(rows[own[rows] != 0], rows_after_holes(DAY * days[is_known]))
    is_real = np.isin(placed.first, rows) & np.isin(placed.second, moved_rows)
    past = EventRows(placed.first[is_real], placed.second[is_real])
    size, first_shares = _learn(np.minimum(sizes, _LARGEST_JUMP), past)

    jump_returns = np.zeros(len(returns))
    jump_returns[is_known] = own - ordinary
    last_known = np.maximum(np.cumsum(is_known) - 1, 0)
    variances = size * daily_variances
    return jump_returns, Jumps(name, schedule, variances[last_known], first_shares[last_known])


def _ordinary_parts(returns: Array, placed: EventRows, rows_a_day: float) -> tuple[Array, Array]:
    """The returns with those of the events held within their limits, and the rows of those."""
    recent = _mean_square(returns, _RECENT * rows_a_day)
    of_quarter = _mean_square(returns, _QUARTER * rows_a_day)
    next_limits = _ORDINARY * np.sqrt((recent + of_quarter) / 2)
    rows = np.union1d(placed.first, placed.second)
    rows = rows[(rows >= _N_WARM_UP) & (rows < len(returns))]
    rows = rows[next_limits[rows - 1] > 0]
    ordinary = returns.copy()
    ordinary[rows] = returns[rows].clip(-next_limits[rows - 1], next_limits[rows - 1])
    return ordinary, rows


def _mean_square(returns: Array, half_life: float) -> Array:
    """Up to each row. A return of 0 may have been filled in, so it does not count."""
    squares, counts = ewma(np.stack([returns**2, returns != 0]), max(half_life, 1))
    return np.divide(squares, counts, out=np.zeros_like(returns), where=counts > 0)


def _learn(sizes: Array, past: EventRows) -> tuple[Array, Array]:
    """On each row, the mean size of the events that had ended, and their first rows' share."""

    def so_far(by_event: Array) -> Array:
        return np.cumsum(np.bincount(past.second, by_event, minlength=len(sizes)))

    has_two_rows = past.first < past.second
    on_first = so_far(sizes[past.first] * has_two_rows)
    on_second = so_far(sizes[past.second] * has_two_rows)
    total = on_first + so_far(sizes[past.second])
    n_events = so_far(np.ones(len(past.second)))
    size = (total + _PRIOR_EVENTS * _USUAL_JUMP) / (n_events + _PRIOR_EVENTS)
    return size, (on_first + _PRIOR_SHARE) / (on_first + on_second + 2 * _PRIOR_SHARE)
