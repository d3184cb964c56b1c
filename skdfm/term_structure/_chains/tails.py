"""The variance that a strip leaves out, beyond its last put and its last call."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from skdfm.term_structure._chains.quotes import Quotes
from skdfm.utils._typing import Array

#: The direction in which each side's strikes leave the money.
PUT = -1
CALL = 1
#: The range in which an implied σ√T is looked for.
_LOWEST_DEVIATION = 1e-8
_HIGHEST_DEVIATION = 5.0
#: Free of arbitrage, total variance grows by under 2 for each unit of log strike. Markets stay
#: far below that, so a steeper slope is noise in two prices.
_STEEPEST_SMILE = 0.25


def tail_variance(quotes: Quotes, side: int, forward: float, years: float, rate: float) -> float:
    """(2 / T) ∫ Q(K) / K² dK beyond the last of a strip's puts or calls, which go outward from K0.

    The missing prices are Black's. Their total variance goes on growing in a straight line with
    the log of the strike, as it does over the outer half of the quotes.
    """
    outer = len(quotes.strikes) - 1
    inner = (outer + 1) // 2
    distances = side * np.log(quotes.strikes[[inner, outer]] / forward)
    # Bids, since far out of the money an ask says more about the tick than about any value.
    prices = math.exp(rate * years) * quotes.bids[[inner, outer]] / forward
    inner_variance = _implied_deviation(prices[0], distances[0], side) ** 2
    outer_variance = _implied_deviation(prices[1], distances[1], side) ** 2
    slope = 0.0
    if inner != outer:
        slope = (outer_variance - inner_variance) / (distances[1] - distances[0])
        slope = min(max(slope, 0.0), _STEEPEST_SMILE)

    # Cboe's sum reaches half an interval beyond the last strike.
    edge = quotes.strikes[-1] + (quotes.strikes[-1] - quotes.strikes[-2]) / 2
    if edge <= 0:
        return 0.0
    # Far enough for the prices to vanish, on a grid that is finest where they are largest.
    reach = 8 * math.sqrt(outer_variance) + 40 * slope
    beyond = side * math.log(edge / forward) + reach * np.linspace(0, 1, 200) ** 2
    deviations = np.sqrt(outer_variance + slope * (beyond - distances[1]))
    per_strike = _black(beyond, deviations, side) * np.exp(-side * beyond)
    return 2 * float(np.trapezoid(per_strike, beyond)) / years


def _black(distance: Array | float, deviation: Array | float, side: int) -> Array:
    """An undiscounted price over the forward level, `distance` out of the money in log strike."""
    d1 = -side * distance / deviation + deviation / 2
    return side * (ndtr(side * d1) - np.exp(side * distance) * ndtr(side * (d1 - deviation)))


def _implied_deviation(price: float, distance: float, side: int) -> float:
    """The σ√T at which `_black` gives a price."""

    def excess(deviation: float) -> float:
        return float(_black(distance, deviation, side) - price)

    if not excess(_LOWEST_DEVIATION) < 0:
        return _LOWEST_DEVIATION
    if not excess(_HIGHEST_DEVIATION) > 0:
        return _HIGHEST_DEVIATION
    return float(brentq(excess, _LOWEST_DEVIATION, _HIGHEST_DEVIATION, rtol=1e-6))
