"""A file's own splits, dividends and capital gains, held against its prices."""

from itertools import product

import numpy as np

from skdfm._data.screen.findings import DISTRIBUTION, REPAIRED, SPLIT, Notice
from skdfm._data.screen.moves import PAST_ROWS, usual_size
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, timestamp
from skdfm.io._series.bars import Bars, bars_on

#: A smaller one is lost among the price's own moves, and changes little.
_SMALLEST_IN_USUAL_MOVES = 4
#: The price shows a mistake if its correction leaves under this share of the day's move.
_LEFT_OVER = 0.5


def settle_distributions(
    name: str, closes: Observations, sources: Sources
) -> tuple[Observations, list[Notice]]:
    """The returns of some closes, repaired where a listed event was left out or applied twice."""
    returns = closes.log_changes()
    if name not in sources.bars:
        return returns, []
    bars = bars_on(closes.ticks, sources.bars[name])
    has_split = (bars.split > 0) & (bars.split != 1)
    has_event = has_split | (bars.dividend > 0) | (bars.gain > 0)
    notices = []
    for row in np.flatnonzero(has_event & ~np.isnan(returns.values)).tolist():
        move = returns.values[row]
        right, kind = min(_readings(move, bars, row), key=lambda reading: abs(reading[0]))
        if abs(right) >= _LEFT_OVER * abs(move):
            continue
        usual = usual_size(returns.values[max(row - PAST_ROWS, 0) : row])
        is_large = abs(right - move) > _SMALLEST_IN_USUAL_MOVES * usual > 0
        if is_large and not sources.trust.covers_date(name, returns.ticks[row]):
            returns.values[row] = right
            date = timestamp(returns.ticks[row])
            notices.append(Notice(name, date, date, kind, REPAIRED, "as its file lists it"))
    return returns, notices


def _readings(move: float, bars: Bars, row: int) -> list[tuple[float, str]]:
    """What a row's return would be under each mistake that its vendor may have made."""
    split = np.log(bars.split[row]) if bars.split[row] > 0 else 0.0
    # Payments are in the prices that were traded. Later ones have since scaled the closes.
    price_before = bars.traded[row] if bars.traded[row] > 0 else bars.close[row]
    price_before *= np.exp(-move)
    dividend, gain = np.nan_to_num([bars.dividend[row], bars.gain[row]]) / price_before
    payments = [0.0, dividend, gain, -dividend, -gain, -dividend - gain]
    readings = []
    for ratio, payment in product([0.0, split, -split], payments):
        if payment > -1:
            readings.append((move + ratio - np.log1p(payment), SPLIT if ratio else DISTRIBUTION))
    return readings
