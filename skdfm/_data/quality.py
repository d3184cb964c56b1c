"""What kind of series some values are, and which of them look wrong."""

import numpy as np
import pandas as pd

from skdfm._data.tickers import is_known_index
from skdfm._time.dates import TRADING_DAYS, is_daily, show_date
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_LARGE_RETURN = 0.25
#: Returns whose usual size is above this are in percent.
USUAL_RETURN_IN_PERCENT = 0.15
#: A 30-day index moves by over 2% on an average day, and most shares by about 1%.
_CALMEST_INDEX_MOVE = 0.018
_WILDEST_PRICE_MOVE = 0.035
#: A price's variance grows with time, for a ratio of 1. An index's grows about a third as fast.
_HIGHEST_INDEX_RATIO = 0.8
_FEWEST_MOVES = 20
#: Stocks do fall by a third in a day, but hardly ever by as much as a split of two for one.
_SMALLEST_SPLIT = np.log(1.85)
#: A fall that is this far from a half, yet short of a split of three for one, may be a crash.
_FAR_FROM_A_HALF = 0.03
_LARGEST_CRASH = np.log(2.6)
#: The week after a crash is this many times as wild as the month before. A split leaves no trace.
_AFTERSHOCK_RATIO = 4
_WEEK = 5
_MONTH = 22


def kind_of(values: Array) -> str:
    """Whether values without NaN are "prices", "returns" or "neither", such as a spread."""
    if (values < 0).mean() < 0.02 and (values > 0).mean() > 0.5:
        return "prices"
    wanders = len(values) > 20 and np.diff(values).var() < 0.5 * values.var()
    return "neither" if wanders or not (values > 0).any() else "returns"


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


def suspects(name: str, moves: Array, dates: Array, is_index: bool) -> list[Note]:
    """Notes on likely bad prints and splits, from a series' log changes and their dates."""
    least = 0.5 if is_index else 0.25  # an index often moves by a third in a day
    sizes = np.abs(moves)
    if len(moves) < 3 or sizes.max() < least:
        return []
    large = sizes > max(least, 10 * float(np.median(sizes)))
    spikes = large & _is_undone(moves)
    lasting = large & ~spikes & ~np.append(False, spikes[:-1])
    jumps = np.flatnonzero(lasting)
    near = np.abs(sizes[jumps, None] - np.log(_SPLITS)).min(axis=1) < 0.06
    splits = jumps[near & (not is_index)]
    # An index's last move is held against the other series, and gets a warning or nothing.
    is_last_price = (jumps == len(moves) - 1) & (not is_index)
    is_power_of_ten = np.abs(sizes[splits, None] - np.log([10, 100])).min(axis=1) < 0.06
    jumps = np.setdiff1d(jumps[(sizes[jumps] > 2 * least) | is_last_price], splits)
    notes: list[Note] = []
    for rows, text in (
        (np.flatnonzero(spikes), "likely bad print, a jump that is undone at once,"),
        (splits[~is_power_of_ten], "likely unadjusted split"),
        (splits[is_power_of_ten], "likely unadjusted split, or change of unit,"),
        (jumps, "very large jump, perhaps a bad print or a change of unit,"),
    ):
        if len(rows):
            days = [f"{show_date(pd.Timestamp(dates[i]))} (×{np.exp(moves[i]):.3g})" for i in rows]
            note = f"{name}: {text} on {first_few(days)}. It is left in; check it."
            notes.append(Note(note, topic="Likely bad prints or splits are left in", subject=name))
    return notes


def _is_undone(moves: Array) -> Array:
    following = np.append(moves[1:], 0.0)
    return np.abs(moves + following) < 0.25 * np.abs(moves)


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


def may_have_splits(returns: Array) -> Array:
    """Which columns have a return that is large enough to be worth a closer look."""
    return np.fmax.reduce(np.abs(returns), axis=0) > _LARGE_RETURN


def likely_splits(returns: Array, periods_per_year: float) -> Array:
    """The rows of some returns, without NaN, that are more likely a split or a bad price than real.

    They may be log or simple returns, in any of the usual units.
    """
    sizes = np.abs(returns)
    if not (sizes > _LARGE_RETURN).any():
        return np.array([], dtype=int)
    unit = unit_of_returns(usual_daily_size(returns, periods_per_year))
    usual = np.median(sizes[sizes > 0])
    fractions = returns / unit
    is_large = sizes > max(_LARGE_RETURN * unit, 10 * usual)
    # As a simple return. A week's own move would hide that, and a bad week pass for it.
    is_halved = (np.abs(fractions + 0.5) < 0.015) & (periods_per_year >= TRADING_DAYS)
    is_like_a_split = (np.abs(fractions) > _SMALLEST_SPLIT) | is_halved
    # A crash may be undone within days too, but it seldom comes out of a calm week.
    week_before = np.convolve(sizes, [0, 1, 1, 1, 1, 1])[: len(sizes)] / _WEEK
    is_sudden = sizes > 8 * week_before
    is_sudden[:_WEEK] = False  # a window may start in the middle of a crash
    rows = []
    for row in np.flatnonzero(is_large).tolist():
        is_split = is_like_a_split[row] and not _is_a_crash(fractions, row)
        if is_split or (is_sudden[row] and _is_soon_undone(returns, row)):
            rows.append(row)
    return np.array(rows, dtype=int)


def _is_soon_undone(returns: Array, row: int) -> bool:
    """Whether one jump within a week takes the price back to where it was."""
    week_after = returns[row + 1 : row + 1 + _WEEK]
    margin = 0.25 * abs(returns[row])
    is_opposite = np.abs(returns[row] + week_after) < margin
    is_back = np.abs(returns[row] + np.cumsum(week_after)) < margin
    return bool((is_opposite & is_back).any())


def _is_a_crash(returns: Array, row: int) -> bool:
    """Whether a fall of about a half has missed that ratio, and set off a wild week."""
    fall = -returns[row]
    is_off_a_half = _SMALLEST_SPLIT < fall < _LARGEST_CRASH
    is_off_a_half &= abs(fall - np.log(2)) > _FAR_FROM_A_HALF
    before = np.abs(returns[max(row - _MONTH, 0) : row])
    after = np.abs(returns[row + 1 : row + 1 + _WEEK])
    if not is_off_a_half or len(after) == 0:
        return False
    if len(before) < _WEEK:  # the rows that stand in for them are wild from the crash itself
        return bool(np.median(after) > _AFTERSHOCK_RATIO / 2 * np.median(np.abs(returns)))
    return bool(np.median(after) > _AFTERSHOCK_RATIO * np.median(before))


def suspect_returns(name: str, returns: Array, dates: Array) -> list[Note]:
    """A note on ready-made returns that are far beyond the rest, in whatever unit they are."""
    sizes = np.abs(returns)
    usual = float(np.median(sizes[sizes > 0]))
    least = _LARGE_RETURN * 100 if usual > USUAL_RETURN_IN_PERCENT else _LARGE_RETURN
    rows = np.flatnonzero(sizes > max(least, 10 * usual))
    if len(rows) == 0:
        return []
    days = [f"{show_date(pd.Timestamp(dates[i]))} ({returns[i]:g})" for i in rows]
    note = (
        f"{name}: very large return, perhaps a bad print or a code for a missing value, on "
        f"{first_few(days)}. It is left in; check it."
    )
    return [Note(note, topic="Likely bad prints or splits are left in", subject=name)]


def review(name: str, values: Array, dates: Array) -> list[Note]:
    """The notes on any series without NaN, whatever its kind."""
    kind = kind_of(values)
    if kind == "returns":
        return suspect_returns(name, values, dates)
    is_positive = values > 0
    if kind != "prices" or is_positive.sum() < 2:
        return []
    moves = np.diff(np.log(values[is_positive]))
    return suspects(name, moves, dates[is_positive][1:], is_known_index(name))
