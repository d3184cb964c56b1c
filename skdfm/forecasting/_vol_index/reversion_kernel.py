"""Kernels that move an index by its underlying's adaptive variances, and let it revert.

h indexes and T past rows. x is the log index, and v half the log of the underlying's mean variance
over the month ahead. Both are (T, h), end on the origin, and are NaN where they are not known.
Each forecast is a change in x, (horizon, h).
"""

from typing import NamedTuple

import numpy as np

from skdfm._time.dates import TRADING_DAYS
from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import ewma_of_known

# The constants were chosen with the benchmark's panels in view.

#: An index moves by this power of its underlying's volatility.
ELASTICITY = 0.65
#: The half-life, in trading days, of the mean that says what is usual.
_USUAL_DAYS = 28
#: The half-life of a distance from it.
_REVERSION_DAYS = 9
#: The share of that distance that closes, for the multiplier and for the index itself.
_MULTIPLIER_REVERSION = 0.75
_LEVEL_REVERSION = 0.6
_HIGHEST_PERSISTENCE = 0.99
#: A weekly pattern counts from this F statistic on, which noise passes about one time in ten.
_LEAST_F = 2
#: Changes are held within this many times their mean size, so that a spike makes no weekday.
_LARGEST_CHANGE = 3


class Autoregression(NamedTuple):
    """Eq. 6.6 with one lag: the squared index reverts to `target`, over that at the origin."""

    persistence: Array  # a, (h,)
    target: Array  # α / (1 − a), (h,)

    def changes(self, horizon: int) -> Array:
        """Eqs. 6.11 to 6.13."""
        left = self.persistence ** np.arange(1, horizon + 1)[:, None]
        return np.log(self.target + left * (1 - self.target)) / 2


def _rows(trading_days: float, periods_per_year: float) -> float:
    return trading_days * periods_per_year / TRADING_DAYS


def _below_usual(values: Array, periods_per_year: float) -> Array:
    """How far each row lies below the exponential mean up to it, (T, h)."""
    return ewma_of_known(values.T, _rows(_USUAL_DAYS, periods_per_year)).T - values


def _usual_persistence(periods_per_year: float) -> float:
    return 0.5 ** (1 / _rows(_REVERSION_DAYS, periods_per_year))


def follow_variances(v: Array, v_ahead: Array) -> Array:
    """Eq. 6.3 with a fixed multiplier. `v_ahead` is v after each step, (horizon, h)."""
    return ELASTICITY * (v_ahead - v[-1])


def revert_multiplier(x: Array, v: Array, horizon: int, periods_per_year: float) -> Array:
    """What is added as Eq. 6.2's multiplier, the variance risk premium, returns to its usual."""
    distance = _below_usual(x - ELASTICITY * v, periods_per_year)[-1]
    left = _usual_persistence(periods_per_year) ** np.arange(1, horizon + 1)[:, None]
    return _MULTIPLIER_REVERSION * (1 - left) * distance


def fit_autoregression(x: Array, v: Array, periods_per_year: float) -> Autoregression:
    """The underlying's volatility says how fast the index reverts, and its own past how far."""
    distances = np.nan_to_num(_below_usual(v, periods_per_year))
    squares = np.sum(distances**2, axis=0)
    products = np.sum(distances[1:] * distances[:-1], axis=0)
    autocorrelation = products / np.where(squares > 0, squares, np.inf)
    # A year of rows holds few storms, so the estimate goes halfway to the usual speed.
    persistence = autocorrelation.clip(0, _HIGHEST_PERSISTENCE)
    persistence = (persistence + _usual_persistence(periods_per_year)) / 2
    distance = _below_usual(x, periods_per_year)[-1]
    return Autoregression(persistence, np.exp(2 * _LEVEL_REVERSION * distance))


def weekday_changes(x: Array, weekdays: Array, horizon: int) -> Array:
    """Each index's weekly pattern, as far as it stands out from noise. `weekdays` is (T,).

    An index counts calendar days, so it sags before a weekend and rises after it. The steps are
    taken to run through the days of the week that the rows have, without holidays.
    """
    changes = np.diff(x, axis=0)
    is_known = ~np.isnan(changes)
    changes = np.where(is_known, changes, 0.0)
    n_known = np.maximum(is_known.sum(axis=0), 1)
    limit = _LARGEST_CHANGE * np.abs(changes).sum(axis=0) / n_known
    changes = changes.clip(-limit, limit)
    changes -= is_known * changes.sum(axis=0) / n_known

    n_rows_by_day = np.bincount(weekdays)
    week = np.flatnonzero(2 * n_rows_by_day > n_rows_by_day.max())  # without a stray Saturday
    is_day = (weekdays[1:] == week[:, None]).astype(float)  # (days, T − 1)
    counts = is_day @ is_known
    means = is_day @ changes / np.maximum(counts, 1)
    between = np.sum(counts * means**2, axis=0) / max(len(week) - 1, 1)
    noise = np.sum(changes**2, axis=0) / n_known
    weights = np.maximum(1 - _LEAST_F * noise / np.where(between > 0, between, np.inf), 0)

    effects = weights * (means - means.mean(axis=0))
    coming_days = week.searchsorted(weekdays[-1], side="right") + np.arange(horizon)
    return effects.take(coming_days, axis=0, mode="wrap").cumsum(axis=0)
