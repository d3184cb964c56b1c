"""Written dates and hours, to a series' schedule."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from skdfm._data.events.schedule import Schedule, show_day
from skdfm._data.events.table import Written
from skdfm._data.tickers import exchange_of
from skdfm._time.clock import DAY, HOUR, as_index
from skdfm._time.exchanges import Exchange, stock_market_of
from skdfm._time.written.stamp_column import BadDateError, DateOrder, StampColumn, read_written
from skdfm._time.written.stamps import read_time
from skdfm._time.zones import Times
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.utils._words import simplify

#: The words of earnings calendars, each with an hour that stands for it.
_HOURS_OF_WORDS = {
    **dict.fromkeys(("bmo", "before", "pre", "premarket", "am"), "06:00"),
    **dict.fromkeys(("dmh", "during"), "11:00"),
    **dict.fromkeys(("amc", "after", "post", "postmarket", "afterhours", "pm"), "23:00"),
}
_NO_HOUR = "00:00"
_MONTH_ALONE = re.compile(r"\d{4}\D+\d\d?\D?|\D+\d{4}")
#: Where the exchange is not known, an hour between these may be on either side of its close.
_EARLIEST_CLOSE = 15 * HOUR
_USUAL_CLOSE = 16 * HOUR
#: Dates this many days apart, or fewer, are one event, such as an announcement and its filing.
_SAME_EVENT = 3


def read_schedule(written: Sequence[Written | Times], aliases: Sequence[Hashable]) -> Schedule:
    """The events of one series. Its own name is the first, and any may show its exchange."""
    name = aliases[0]
    times = Times.join([_read_times(part, name) for part in written])
    clock = times.clock
    has_hour = clock % DAY != 0
    unknown = np.zeros(len(clock), dtype=bool)
    schedule = Schedule(clock // DAY, unknown, unknown)
    if has_hour.any():
        exchange = stock_market_of(next(filter(None, map(exchange_of, aliases)), None))
        if exchange is None:
            schedule = _on_own_clock(clock, has_hour, times.offsets == 0, name)
        else:
            schedule = _on_exchange(times, has_hour, exchange)
    return _one_an_event(schedule, name)


def _read_times(written: Written | Times, name: Hashable) -> Times:
    if isinstance(written, Times):  # a file's, whose dates were read together
        return written
    cells = written.dates
    if pd.isna(cells).any():
        raise SettingError(f"An event of {name!r} has no date. Fill it in, or drop it.")
    if cells.dtype.kind == "M":
        stamps = StampColumn.of_clock(cells.astype("datetime64[us]"), np.full(len(cells), np.nan))
    else:
        stamps = read_days(list(map(str, cells)))
    if written.hours is not None:
        stamps = with_hours(stamps, written.hours)
    try:
        times, *others = stamps.readings([DateOrder.MONTH_FIRST, DateOrder.DAY_FIRST]).values()
    except BadDateError as error:
        raise SettingError(
            f"An event of {name!r} is {str(cells[error.row])!r}, which is no date. Write it as "
            "2024-10-31, or with its hour as 2024-10-31 16:05."
        ) from None
    if others:
        example = cells[(times.clock != others[0].clock).argmax()]
        raise SettingError(
            f"The events of {name!r}, such as {example!r}, may have the day or the month first. "
            "Convert them with `pd.to_datetime(..., dayfirst=...)`."
        )
    return times


def read_days(cells: list[str]) -> StampColumn:
    """Read written dates. A month alone may date a row, but it is no date of an event."""
    return read_written(["" if _MONTH_ALONE.fullmatch(cell) else cell for cell in cells])


def with_hours(stamps: StampColumn, hours: Array) -> StampColumn:
    """Dates at the hours of another column. One that has an hour of its own keeps it."""
    timed = stamps.at_times(list(map(_write_hour, hours)))
    assert timed is not None
    is_midnight = stamps.clocks == stamps.clocks.astype("datetime64[D]")
    without_hour = np.flatnonzero(is_midnight.any(axis=1))
    return stamps.put(without_hour, timed[without_hour])


def _write_hour(cell: object) -> str:
    """A cell such as "16:05", "BMO" or "time-after-hours" as a time. Any other tells none."""
    if read_time(cell) is not None:
        return str(cell)
    for word in simplify(str(cell)).split():
        if word in _HOURS_OF_WORDS:
            return _HOURS_OF_WORDS[word]
    return _NO_HOUR


def _on_exchange(times: Times, has_hour: Array, exchange: Exchange) -> Schedule:
    clock = np.where(has_hour, times.on_clock(exchange.zone).clock, times.clock)
    is_late = np.array([time >= exchange.close_on(time) for time in as_index(clock)])
    return Schedule(clock // DAY, has_hour & ~is_late, has_hour & is_late)


def _on_own_clock(clock: Array, has_hour: Array, is_utc: Array, name: Hashable) -> Schedule:
    if (has_hour & is_utc).any():
        warn(
            f"The events of {name!r} are timed in UTC, and its exchange is not known, so only "
            "their dates are used. Give them on the exchange's clock."
        )
        has_hour = has_hour & ~is_utc
    hours = clock % DAY
    is_early = hours < _EARLIEST_CLOSE
    is_late = hours >= _USUAL_CLOSE
    return Schedule(clock // DAY, has_hour & is_early, has_hour & is_late)


def _one_an_event(schedule: Schedule, name: Hashable) -> Schedule:
    """In order, and without repeats. Of those on one day, one with an hour is kept."""
    lacks_hour = ~(schedule.is_before_close | schedule.is_after_close)
    order = np.lexsort([lacks_hour, schedule.days])
    days = schedule.days[order]
    gaps = np.diff(days, prepend=-np.inf)
    is_close = (gaps > 0) & (gaps <= _SAME_EVENT)
    if is_close.any():
        warn(
            f"{is_close.sum()} of the events of {name!r}, such as {show_day(days[is_close][0])}, "
            f"follow another within {_SAME_EVENT} days, and are left out. Give each event once."
        )
    kept = order[gaps > _SAME_EVENT]
    return Schedule(
        schedule.days[kept], schedule.is_before_close[kept], schedule.is_after_close[kept]
    )
