"""Written dates and hours, to a series' schedule."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skdfm._data.events.schedule import QUARTER, Schedule, show_day
from skdfm._data.events.table import LAST_WORD, Written
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import FRIDAY, weekday_of
from skdfm._time.clock import DAY, HOUR, as_index
from skdfm._time.exchanges import NEW_YORK, Exchange, stock_market_of
from skdfm._time.listings import listing_of
from skdfm._time.written.stamp_column import BadDateError, DateOrder, StampColumn, read_written
from skdfm._time.written.stamps import read_time
from skdfm._time.zones import Times
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.utils._words import simplify

#: The sides of the close, and the words of earnings calendars for them.
_BEFORE, _UNSAID, _AFTER = -1, 0, 1
_SIDES = {
    **dict.fromkeys(("bmo", "before", "beforemarket", "pre", "premarket", "am"), _BEFORE),
    **dict.fromkeys(("dmh", "during"), _BEFORE),
    **dict.fromkeys(("amc", "after", "aftermarket", "afterhours", "post", "postmarket"), _AFTER),
    "pm": _AFTER,
}
_NO_HOUR = "00:00"
_MONTH_ALONE = re.compile(r"\d{4}\D+\d\d?\D?|\D+\d{4}")
#: Where the exchange is not known, an hour between these may be on either side of its close.
_EARLIEST_CLOSE = 15 * HOUR
_USUAL_CLOSE = 16 * HOUR
#: Yahoo puts a coming announcement after New York's close at this hour of UTC, in winter too.
_SUMMER_CLOSE = 20 * HOUR
#: Dates this many days apart, or fewer, are one event, such as an announcement and its filing.
_SAME_EVENT = 3
#: A company may announce on the last day of a month, but not so many times running.
_FEWEST_PERIOD_ENDS = 4
#: In days. A fiscal year of whole weeks sometimes adds a week to a quarter.
_SHORTEST_QUARTER = 89
_LEAP_WEEK = 7


class Announcements(NamedTuple):
    """Some events' times, and the side of the close that a word beside each says."""

    times: Times
    sides: Array

    @classmethod
    def join(cls, parts: Sequence["Announcements"]) -> "Announcements":
        """Some events, one part after another."""
        times = Times.join([part.times for part in parts])
        return cls(times, np.concatenate([part.sides for part in parts]))

    def take(self, rows: Array) -> "Announcements":
        """Some of the events."""
        return Announcements(self.times[rows], self.sides[rows])


def read_schedule(
    written: Sequence[Written | Announcements], aliases: Sequence[Hashable]
) -> Schedule:
    """The events of one series. Its own name is the first, and any may show its exchange."""
    name = aliases[0]
    times, sides = Announcements.join([_read_written(part, name) for part in written])
    # A vendor that knows only the day stores it as midnight in UTC, and may show it the eve before.
    clock = np.where(times.instants % DAY == 0, times.instants, times.clock)
    has_hour = clock % DAY != 0
    of_hours = np.full(len(clock), _UNSAID)
    if has_hour.any():
        exchange = _find_exchange(aliases)
        if exchange is None:
            of_hours = _sides_on_own_clock(times, has_hour & (sides == _UNSAID), name)
        else:
            clock = np.where(has_hour, times.on_clock(exchange.zone).clock, clock)
            of_hours = np.where(has_hour, _sides_on_exchange(times, exchange), _UNSAID)
    sides = np.where(sides == _UNSAID, of_hours, sides)
    schedule = _one_an_event(Schedule(clock // DAY, sides == _BEFORE, sides == _AFTER), name)
    if not has_hour.any() and (sides == _UNSAID).all():
        _refuse_period_ends(schedule.days, name)
    return schedule


def _read_written(written: Written | Announcements, name: Hashable) -> Announcements:
    if isinstance(written, Announcements):  # a file's, whose dates were read together
        return written
    return read_announcements(written, partial(_resolve, cells=written.dates, name=name))


def read_announcements(
    written: Written,
    resolve: Callable[[StampColumn], Times],
    read_cells: Callable[[list[str]], StampColumn] | None = None,
) -> Announcements:
    """Read dates with the hours and words beside them. `resolve` orders day and month."""
    sides = np.full(len(written.dates), _UNSAID)
    if written.dates.dtype.kind == "M":
        clock = written.dates.astype("datetime64[us]")
        stamps = StampColumn.of_clock(clock, np.full(len(clock), np.nan))
    else:
        cells = list(map(str, written.dates))
        sides = _read_sides(["".join(LAST_WORD.findall(cell)) for cell in cells])
        stamps = (read_cells or read_days)([LAST_WORD.sub("", cell) for cell in cells])
    for hours in written.hours.T:
        stamps = _with_hours(stamps, hours)
        sides = np.where(sides == _UNSAID, _read_sides(hours), sides)
    return Announcements(resolve(stamps), sides)


def _resolve(stamps: StampColumn, cells: Array, name: Hashable) -> Times:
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


def _with_hours(stamps: StampColumn, hours: Array) -> StampColumn:
    """Dates at the times of another column. One that has an hour of its own keeps it."""
    has_time = np.array([read_time(cell) is not None for cell in hours], dtype=bool)
    timed = stamps.at_times(np.where(has_time, hours.astype(str), _NO_HOUR).tolist())
    assert timed is not None
    is_midnight = stamps.clocks == stamps.clocks.astype("datetime64[D]")
    rows = np.flatnonzero(has_time & is_midnight.any(axis=1))
    return stamps.put(rows, timed[rows])


def _read_sides(cells: Sequence[object] | Array) -> Array:
    """What cells such as "BMO" or "time-after-hours" say. A time, or any other, says nothing."""
    sides = np.full(len(cells), _UNSAID)
    for row, cell in enumerate(cells):
        if read_time(cell) is None:
            said = [_SIDES[word] for word in simplify(str(cell)).split() if word in _SIDES]
            sides[row] = said[0] if said else _UNSAID
    return sides


def _find_exchange(aliases: Sequence[Hashable]) -> Exchange | None:
    for name in aliases:
        exchange = listing_of(name) or stock_market_of(exchange_of(name))
        if exchange is not None:
            return exchange
    return None


def _sides_on_exchange(times: Times, exchange: Exchange) -> Array:
    clock = as_index(times.on_clock(exchange.zone).clock)
    is_late = np.array([time >= exchange.close_on(time) for time in clock])
    if exchange.zone == NEW_YORK:
        is_late |= _is_summer_close(times)
    return np.where(is_late, _AFTER, _BEFORE)


def _is_summer_close(times: Times) -> Array:
    return ~np.isnan(times.offsets) & (times.instants % DAY == _SUMMER_CLOSE)


def _sides_on_own_clock(times: Times, is_asked: Array, name: Hashable) -> Array:
    is_utc = times.offsets == 0
    if (is_asked & is_utc).any():
        warn(
            f"The events of {name!r} are timed in UTC, and its exchange is not known, so only "
            "their dates are used, and the move may come that day or the next. To say which, give "
            "them on the exchange's clock."
        )
    hours = times.clock % DAY
    is_late = (hours >= _USUAL_CLOSE) | (_is_summer_close(times) & (hours == _EARLIEST_CLOSE))
    sides = np.select([is_late, hours < _EARLIEST_CLOSE], [_AFTER, _BEFORE], _UNSAID)
    return np.where(is_asked & ~is_utc, sides, _UNSAID)


def _refuse_period_ends(days: Array, name: Hashable) -> None:
    """Quarters end with a month, or else on the same day of every thirteenth weekend."""
    gaps = np.diff(days)
    if len(gaps) == 0 or gaps.min() < _SHORTEST_QUARTER:
        return
    dates = as_index(days * DAY)
    are_fiscal_weeks = (weekday_of(days) > FRIDAY).all() and (gaps % QUARTER <= _LEAP_WEEK).all()
    are_month_ends = dates.is_month_end.all() and len(set(dates.month % 3)) == 1
    is_habit = len(days) >= _FEWEST_PERIOD_ENDS and (are_month_ends or are_fiscal_weeks)
    if is_habit or dates.is_quarter_end.all():
        raise SettingError(
            f"The events of {name!r}, such as {show_day(days[-1])}, are the ends of fiscal "
            "quarters, which are announced weeks later. Give the dates of the announcements. If "
            "these are they, write BMO or AMC after each."
        )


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
    return schedule.take(order[gaps > _SAME_EVENT])
