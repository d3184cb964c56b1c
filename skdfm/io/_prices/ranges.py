"""An asset's bars to its ranges."""

import numpy as np
import pandas as pd

from skdfm._data.returns import MIN_ROWS
from skdfm._data.screen.beside import screen_ranges
from skdfm._data.screen.findings import SPLIT, Notice
from skdfm._time.clock import as_index
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, day
from skdfm.io._panel.screen import ScreenedSeries
from skdfm.io._series.bars import Bars, bars_on
from skdfm.preprocessing import daily_range
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings


def screened_ranges(
    screened: ScreenedSeries, sources: Sources, notes: list[Note], notices: list[Notice]
) -> pd.DataFrame | None:
    """The ranges of the assets that have any. What is found in them goes to the `notices`."""
    settled = {(notice.series, notice.start) for notice in notices if notice.kind == SPLIT}
    frames = []
    for returns in screened.of_returns:
        table = returns.table
        assert table.dates is not None
        dates = as_index(table.dates.ticks).rename("date")
        values = np.full(table.values.shape, np.nan, order="F")
        for column, name in enumerate(map(str, table.columns)):
            own = screened.returns[name]
            ranges = _ranges_of(name, own, bars_on(own.ticks, sources.bars.get(name, [])), notes)
            if ranges is not None:
                values[table.dates.ticks.searchsorted(own.ticks), column] = ranges
        for series, date in settled:
            if series in table.columns:  # the night of a split is in its range
                values[dates.get_loc(date), table.columns.index(series)] = np.nan
        if not np.isnan(values).all():
            found = screen_ranges(table._replace(values=values), returns, sources.trust)
            notices += found.notices()
            frames.append(pd.DataFrame(found.known().values, dates, table.columns))
    frames = [frame for frame in frames if frame.notna().any(axis=None)]
    return pd.concat(frames, axis=1, sort=True) if frames else None


def _ranges_of(name: str, returns: Observations, bars: Bars, notes: list[Note]) -> Array | None:
    """The ranges on the rows of `returns`, or None where the bars give none."""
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
    ranges[~has_return] = np.nan

    is_bad = has_bar & has_return & np.isnan(ranges)
    if is_bad.any():
        first = day(bars.ticks[is_bad.argmax()])
        text = f"{name}: flat bars give no range: {is_bad.sum()} in all, from {first}."
        notes.append(Note(text, topic="Flat bars give no range", subject=name))
    return ranges


def _left_out(name: str, reason: str) -> Note:
    text = f"{name}: its highs and lows are not used, since {reason}."
    return Note(text, topic=f"Highs and lows are not used, since {reason}", subject=name)
