"""What kind of series some values are, and in what unit."""

from collections.abc import Iterable

import numpy as np

from skdfm._data.returns import show_columns
from skdfm._data.table import Table
from skdfm._time.dates import TRADING_DAYS, is_daily
from skdfm.utils._typing import Array

#: Returns whose usual size is above this are in percent.
USUAL_RETURN_IN_PERCENT = 0.15
#: A 30-day index moves by over 2% on an average day, and most shares by about 1%.
_CALMEST_INDEX_MOVE = 0.018
_WILDEST_PRICE_MOVE = 0.035
#: A price's variance grows with time, for a ratio of 1. An index's grows about a third as fast.
_HIGHEST_INDEX_RATIO = 0.8
_FEWEST_MOVES = 20


def kind_of(values: Array) -> str:
    """Whether values without NaN are "prices", "returns" or "neither", such as a spread."""
    is_seldom_negative = np.count_nonzero(values < 0) < 0.02 * len(values)
    if is_seldom_negative and np.count_nonzero(values > 0) > 0.5 * len(values):
        return "prices"
    wanders = len(values) > 20 and np.diff(values).var() < 0.5 * values.var()
    return "neither" if wanders or not (values > 0).any() else "returns"


def kind_in_a_file(values: Array) -> str:
    """The same, but prices that dividends have made negative are prices, to be refused."""
    kind = kind_of(values)
    return "prices" if kind == "neither" and has_subtracted_dividends(values) else kind


def has_subtracted_dividends(prices: Array) -> bool:
    """Whether some prices, oldest first, are negative in their early years and then grow away."""
    prices = prices[~np.isnan(prices)]
    negative_rows = np.flatnonzero(prices < 0)
    if len(negative_rows) == 0 or kind_of(prices) == "returns":
        return False
    is_lasting = negative_rows[0] == 0 or len(negative_rows) >= 5  # oil was negative for a day
    is_early = negative_rows[-1] < 0.8 * len(prices)
    return bool(is_lasting and is_early and prices[-1] > -prices.min())


def looks_like_a_price(levels: Array, periods_per_year: float) -> bool:
    """Whether some levels are too calm for a volatility index, or never return to a mean."""
    rows_a_day = periods_per_year / TRADING_DAYS
    logs = np.log(levels[-round(4 * periods_per_year) :])
    moves = np.diff(logs)
    if len(moves) < _FEWEST_MOVES:
        return False
    daily_move = np.abs(moves).mean() * np.sqrt(rows_a_day)
    if daily_move < _CALMEST_INDEX_MOVE:
        return bool(daily_move > 0)
    has_two_daily_years = is_daily(periods_per_year) and len(moves) >= 2 * TRADING_DAYS
    if daily_move > _WILDEST_PRICE_MOVE or not has_two_daily_years:
        return False
    quarterly_moves = logs[63:] - logs[:-63]
    variance_ratio = np.mean(quarterly_moves**2) / (63 * np.mean(moves**2))
    return bool(variance_ratio > _HIGHEST_INDEX_RATIO)


def usual_daily_size(returns: Array, periods_per_year: float) -> float:
    """The median size of the returns that are not 0 or NaN, scaled to one day."""
    sizes = np.abs(returns)
    sizes = sizes[sizes > 0]
    if len(sizes) == 0:
        return 0.0
    return float(np.median(sizes) * np.sqrt(periods_per_year / TRADING_DAYS))


def unit_of_returns(daily_size: float) -> float:
    """1 for returns that are fractions, 100 for percent, and 10,000 for basis points."""
    unit = 1.0
    while daily_size > USUAL_RETURN_IN_PERCENT * unit:
        unit *= 100
    return unit


def require_fractions(returns: Table, periods_per_year: Iterable[float]) -> None:
    """Refuse ready-made returns in percent, for what compounds them."""
    sizes = np.array(list(map(usual_daily_size, returns.values.T, periods_per_year)))
    is_too_large = sizes > USUAL_RETURN_IN_PERCENT
    if is_too_large.any():
        raise ValueError(
            f"A usual day's return of {show_columns(returns.columns, is_too_large)} is "
            f"{sizes.max():.3g}, which is no fraction. Pass prices alone, or log returns alone, "
            "with 0.01 for 1%."
        )
