"""What shows how far an asset moved within each row: its ranges, and realized variances."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skdfm._data.returns import MIN_ROWS
from skdfm._data.screen.beside import screen_ranges, screen_realized
from skdfm._data.screen.findings import SPLIT, Notice, Screened
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._time.clock import as_index
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, day
from skdfm.io._panel.screen import ScreenedSeries
from skdfm.io._prices.realized import realized_of
from skdfm.io._series.bars import Bars, bars_on
from skdfm.preprocessing import daily_range
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings


def screened_ranges(
    screened: ScreenedSeries, sources: Sources, notes: list[Note], notices: list[Notice]
) -> pd.DataFrame | None:
    """The ranges of the assets that have any. What is found in them goes to the `notices`."""
    splits = {(notice.series, notice.start) for notice in notices if notice.kind == SPLIT}

    def ranges_of(name: str, returns: Observations) -> Array | None:
        bars = bars_on(returns.ticks, sources.bars.get(name, []))
        ranges = _ranges_of(name, returns, bars, notes)
        dates = [date for series, date in splits if series == name]
        if ranges is not None and dates:  # the night of a split is in its range
            ranges[as_index(returns.ticks).isin(dates)] = np.nan
        return ranges

    return _beside_returns(screened, ranges_of, screen_ranges, sources.trust, notices)


def screened_realized(
    screened: ScreenedSeries, sources: Sources, notes: list[Note], notices: list[Notice]
) -> pd.DataFrame | None:
    """The same for realized variances."""
    if not sources.intraday:
        return None

    def variances_of(name: str, returns: Observations) -> Array | None:
        return realized_of(name, returns, sources.intraday.get(name, []), notes)

    return _beside_returns(screened, variances_of, screen_realized, sources.trust, notices)


def _beside_returns(
    screened: ScreenedSeries,
    values_of: Callable[[str, Observations], Array | None],
    screen: Callable[[Table, Screened, Trust], Screened],
    trust: Trust,
    notices: list[Notice],
) -> pd.DataFrame | None:
    frames = []
    for returns in screened.of_returns:
        table = returns.table
        assert table.dates is not None
        dates = as_index(table.dates.ticks).rename("date")
        values = np.full(table.values.shape, np.nan, order="F")
        for column, name in enumerate(map(str, table.columns)):
            own = screened.returns[name]
            its_values = values_of(name, own)
            if its_values is not None:
                values[table.dates.ticks.searchsorted(own.ticks), column] = its_values
        if not np.isnan(values).all():
            found = screen(table._replace(values=values), returns, trust)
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
