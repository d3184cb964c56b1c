"""Last rows that are no close yet: a partial day, and an unfinished week or month."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from skdfm._data.screen.findings import LEFT_OUT, PARTIAL, Notice
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import EVERY_DAY, TradingCalendar, infer_calendar
from skdfm._time.clock import DAY, HOUR, MINUTE, as_index, ticks_of
from skdfm._time.exchanges import Exchange, stock_market_of
from skdfm._time.periods import ROWS_A_YEAR, find_anchor, has_finished
from skdfm._time.zones import offsets_in
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, RowTimes, day, timestamp
from skdfm.utils._notes import Note

#: On a half day, rows may stop this much earlier than usual.
_HALF_DAY_ALLOWANCE = 4 * HOUR
#: A market's last trade may come this long before its bell.
_LAST_TRADE = 5 * MINUTE


def drop_unfinished(
    sources: Sources, names: Iterable[str], pairs: Mapping[str, str], notes: list[Note]
) -> tuple[Sources, list[Notice]]:
    """The sources without such a row of any of some series, and what was dropped."""
    kept = dict(sources.series)
    notices = []
    for name in names:
        series = sources.series[name]
        exchange = exchange_of(name) or exchange_of(pairs.get(name))
        if series.frequency in (ROWS_A_YEAR["weekly"], ROWS_A_YEAR["monthly"]):
            detail = _unfinished_period(name, exchange, sources)
        else:
            detail = _partial_day(name, exchange, sources, notes)
        if detail is None or len(series.ticks) < 2:
            continue
        if not sources.trust.covers_date(name, series.end):
            kept[name] = Observations(series.ticks[:-1], series.values[:-1])
            date = timestamp(series.end)
            notices.append(Notice(name, date, date, PARTIAL, LEFT_OUT, detail))
    return replace(sources, series=kept), notices


def _unfinished_period(name: str, exchange: str | None, sources: Sources) -> str | None:
    """A row that is dated at the start of its period holds the close of a later day."""
    series = sources.series[name]
    days = series.ticks // DAY
    rows_a_year = int(series.frequency)
    last_day = sources.last_days.get(name)
    if last_day is None and sources.asof is not None and len(days) > 2:
        anchor = find_anchor(days, rows_a_year)
        if anchor is not None and anchor.side > 0:
            last_day = int(ticks_of(pd.DatetimeIndex([sources.asof]))[0])
    if last_day is None:
        return None
    calendar = infer_calendar(days[-1:], exchange)
    if has_finished(series.end, last_day, rows_a_year, calendar):
        return None
    return f"its period goes on after {day(last_day)}"


def _partial_day(
    name: str, exchange: str | None, sources: Sources, notes: list[Note]
) -> str | None:
    if name not in sources.stamps:
        return None
    times = sources.stamps[name]
    stamp = day(int(times.stamps[-1]))
    calendar = infer_calendar(sources.series[name].ticks // DAY, exchange)
    verdict = _is_partial(times, calendar)
    if verdict is None:
        text = (
            f"{name}: its last row, stamped {stamp}, is taken as a close, since its exchange's "
            "hours are not known. Check that trading had ended."
        )
        notes.append(Note(text, topic="May end before the close", subject=name))
    if not verdict:
        return None
    return f"stamped {stamp}, before the close; if that is not the exchange's time, pass --tz"


def _is_partial(times: RowTimes, calendar: TradingCalendar) -> bool | None:
    """Whether the last day's rows stop before the market closed. None where nothing shows it."""
    days, first_rows = np.unique(times.dates // DAY, return_index=True)
    if len(days) < 2:
        return False
    last_rows = np.append(first_rows[1:], len(times.stamps)) - 1
    hours = times.stamps - times.dates
    # The times of day of each day's first and last row, in the last month.
    starts = hours[first_rows][-22:]
    ends = hours[last_rows][-22:]
    allowance = 15 * MINUTE
    if calendar.is_half_day(int(days[-1])):
        allowance += _HALF_DAY_ALLOWANCE

    # Low quantiles, so that rows saved at slightly different times each evening pass.
    early_end = np.quantile(ends[:-1], 0.2)
    short_day = np.quantile(ends[:-1] - starts[:-1], 0.2)
    if short_day > 0:
        # A change of the clocks moves the end of a day in UTC, but keeps its length.
        is_short = ends[-1] - starts[-1] < short_day - allowance
        return bool(is_short and ends[-1] < early_end - allowance)

    exchange = stock_market_of(calendar.exchange)
    usual_end = np.median(ends[:-1])
    distance = abs(ends[-1] - usual_end)
    if ends[-1] == 0 or (usual_end > 0 and distance < 15 * MINUTE):
        return False  # a plain date, or the usual time
    if distance in (HOUR, 23 * HOUR) and _may_show_summer_time(times, exchange):
        return False

    has_zone = not np.isnan(times.last_offset)
    if usual_end >= 12 * HOUR and not (has_zone and exchange is not None):
        return bool(ends[-1] < early_end - allowance)
    # Earlier rows have no time, or that of the open, so only the exchange tells the close.
    if calendar == EVERY_DAY:
        return bool(ends[-1] < DAY - allowance)
    if exchange is None:
        return None
    return _is_before_the_close(times, exchange)


def _may_show_summer_time(times: RowTimes, exchange: Exchange | None) -> bool:
    """Whether a change of the clocks may have moved the rows' usual hour, as it does in UTC."""
    if np.isnan(times.last_offset):
        return True
    if exchange is None:
        return times.last_offset == 0
    offsets = offsets_in(exchange.zone, times.dates[-22:] + 12 * HOUR)
    return bool(np.ptp(offsets) > 0 and offsets[-1] != times.last_offset)


def _is_before_the_close(times: RowTimes, exchange: Exchange) -> bool:
    (last_date,) = as_index(times.dates[-1:])
    close = ticks_of(pd.DatetimeIndex([exchange.close_on(last_date)]))
    stamp = times.stamps[-1]
    if not np.isnan(times.last_offset):  # and else it is on the exchange's clock already
        stamp += offsets_in(exchange.zone, close)[0] - times.last_offset
    return bool(stamp < close[0] - _LAST_TRADE)
