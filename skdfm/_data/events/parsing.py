"""Written dates and hours, to a series' schedule."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from skdfm._data.events.schedule import Schedule, show_day
from skdfm._data.events.table import Written
from skdfm._data.tickers import exchange_of
from skdfm._time.clock import DAY, HOUR, as_index, ticks_of
from skdfm._time.exchanges import Exchange, stock_market_of
from skdfm._time.stamp_column import StampColumn, UnknownZoneError, read_written
from skdfm._time.stamps import DateOrder, read_time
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


def read_schedule(written: Sequence[Written], aliases: Sequence[Hashable]) -> Schedule:
    """The events of one series. Its own name is the first, and any may show its exchange."""
    name = aliases[0]
    parts = [_read_times(part, name) for part in written]
    clock = np.concatenate([part.clock for part in parts])
    offsets = np.concatenate([part.offsets for part in parts])
    has_hour = clock % DAY != 0
    unknown = np.zeros(len(clock), dtype=bool)
    schedule = Schedule(clock // DAY, unknown, unknown)
    if has_hour.any():
        exchange = stock_market_of(next(filter(None, map(exchange_of, aliases)), None))
        if exchange is None:
            schedule = _on_own_clock(clock, has_hour, offsets == 0, name)
        else:
            schedule = _on_exchange(clock, has_hour, offsets, exchange)
    return _one_an_event(schedule, name)


def _read_times(written: Written, name: Hashable) -> Times:
    cells = written.dates
    if pd.isna(cells).any():
        raise SettingError(f"An event of {name!r} has no date. Fill it in, or drop it.")
    if cells.dtype.kind == "M" and written.hours is None:
        return Times.without_zone(ticks_of(pd.DatetimeIndex(cells)))

    stamps = read_days(list(map(str, cells)))
    if written.hours is not None:
        stamps = with_hours(stamps, written.hours)
    readings = stamps.readings()
    month_first = readings[DateOrder.MONTH_FIRST]
    day_first = readings[DateOrder.DAY_FIRST]
    times = min(month_first, day_first, key=lambda reading: np.isnat(reading).sum())
    if np.isnat(times).any():
        raise _not_a_date(cells[np.isnat(times).argmax()], name)
    differs = month_first != day_first
    if differs.any() and not np.isnat([month_first, day_first]).any():
        raise SettingError(
            f"The events of {name!r}, such as {cells[differs.argmax()]!r}, may have the day or the "
            "month first. Convert them with `pd.to_datetime(..., dayfirst=...)`."
        )
    clock = times.view(np.int64)
    try:
        return Times(clock, stamps.offsets(clock))
    except UnknownZoneError as error:
        raise _not_a_date(cells[error.row], name) from None


def read_days(cells: list[str]) -> StampColumn:
    """Read written dates. A month alone may date a row, but it is no date of an event."""
    return read_written(["" if _MONTH_ALONE.fullmatch(cell) else cell for cell in cells])


def _not_a_date(cell: object, name: Hashable) -> SettingError:
    return SettingError(
        f"An event of {name!r} is {str(cell)!r}, which is no date. Write it as 2024-10-31, or with "
        "its hour as 2024-10-31 16:05."
    )


def with_hours(stamps: StampColumn, hours: Array) -> StampColumn:
    """Dates at the hours of another column. One that has an hour of its own keeps it."""
    timed = stamps.at_times(list(map(_write_hour, hours)))
    assert timed is not None
    rows = np.arange(len(hours))
    has_own = stamps.ticks % DAY != 0
    one_after_the_other = stamps + timed
    return one_after_the_other[np.where(has_own, rows, len(rows) + rows)]


def _write_hour(cell: object) -> str:
    """A cell such as "16:05", "BMO" or "time-after-hours" as a time. Any other tells none."""
    if read_time(cell) is not None:
        return str(cell)
    for word in simplify(str(cell)).split():
        if word in _HOURS_OF_WORDS:
            return _HOURS_OF_WORDS[word]
    return _NO_HOUR


def _on_exchange(clock: Array, has_hour: Array, offsets: Array, exchange: Exchange) -> Schedule:
    has_zone = has_hour & ~np.isnan(offsets)
    instants = as_index(clock[has_zone] - offsets[has_zone].astype(np.int64)).tz_localize("UTC")
    clock = clock.copy()
    clock[has_zone] = ticks_of(instants.tz_convert(exchange.zone).tz_localize(None))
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
