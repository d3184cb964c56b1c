"""An asset's bars to its ranges."""

import numpy as np
import pandas as pd

from skdfm._data.returns import MIN_ROWS
from skdfm.io._panel.observations import Observations, day
from skdfm.io._series.bars import Bars
from skdfm.preprocessing import daily_range
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._input_screening import are_absurd, foretells


def bars_on(ticks: Array, files: list[Bars]) -> Bars:
    """The bars of one or more files on some dates, with NaN where none has one."""
    prices = {field: np.full(len(ticks), np.nan) for field in Bars._fields if field != "ticks"}
    for bars in files:
        rows = pd.Index(bars.ticks).get_indexer(ticks)
        has_row = rows >= 0
        for field, values in prices.items():
            values[has_row] = getattr(bars, field)[rows[has_row]]
    return Bars(ticks, **prices)


def ranges_of(name: str, returns: Observations, bars: Bars, notes: list[Note]) -> Array | None:
    """The ranges on the rows of `returns`, or None where the bars give none that can be trusted."""
    has_bar = ~np.isnan(bars.high + bars.low + bars.close)
    if not has_bar.any():
        return None
    # Without an open, the night counts as still.
    opens = np.where(bars.open > 0, bars.open, np.append(np.nan, bars.close[:-1]))
    try:
        with gather_warnings():  # of single bars, which are counted below
            ranges = np.asarray(daily_range(opens, bars.high, bars.low, bars.close))
    except ValueError:
        notes.append(_left_out(name, "many closes lie outside them"))
        return None

    has_return = ~np.isnan(returns.values)
    rows = np.flatnonzero(has_return & ~np.isnan(ranges))
    if len(rows) <= MIN_ROWS:
        notes.append(_left_out(name, "too few bars have a high above their low"))
        return None
    if foretells(ranges[rows], np.abs(returns.values[rows])):
        notes.append(_left_out(name, "they tell of the next day's return, and so see the future"))
        return None
    ranges[rows[are_absurd(ranges[rows])]] = np.nan
    ranges[~has_return] = np.nan

    is_bad = has_bar & has_return & np.isnan(ranges)
    if is_bad.any():
        first = day(bars.ticks[is_bad.argmax()])
        text = f"{name}: flat or absurd bars give no range: {is_bad.sum()} in all, from {first}."
        notes.append(Note(text, topic="Flat or absurd bars give no range", subject=name))
    return ranges


def _left_out(name: str, reason: str) -> Note:
    text = f"{name}: its highs and lows are not used, since {reason}."
    return Note(text, topic=f"Highs and lows are not used, since {reason}", subject=name)
