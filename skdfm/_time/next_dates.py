"""The dates that the rows after the last will have."""

import math
from calendar import day_name
from collections.abc import Collection, Hashable, Mapping

import numpy as np
import pandas as pd

from skdfm._time.calendars import (
    EVERY_DAY,
    LIKELIEST_EXCHANGES,
    WEEKDAYS,
    TradingCalendar,
    calendar_named,
    calendar_of,
    infer_calendar,
    weekday_of,
)
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.dates import CALENDAR_DAYS, Dates, is_daily, on_one_clock, read_dates
from skdfm._time.periods import find_anchor, repeats_its_period
from skdfm._time.zones import in_zone
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import counted, first_few
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

_RECENT_ROWS = 60
_ROWS_TO_SHOW_A_STRIDE = 8
#: The first and the last day of some bars may each be partial.
_DAYS_TO_SHOW_HOURS = 3
_RECENT_DAYS = 5


def next_dates(
    dates: Dates | None,
    n_rows: int,
    horizon: int,
    calendar: Data,
    exchanges: Mapping[Hashable, str | None],
    neighbours: Collection[str],
) -> list[pd.Index]:
    """The date of each step, for each series. Rows without dates go on being numbered.

    `exchanges` has the exchange that each series' ticker points to, and `neighbours` all those
    whose holidays the rows may lack.
    """
    n_series = len(exchanges)
    if calendar is not None and not isinstance(calendar, str):
        return [_take_given_dates(dates, horizon, calendar)] * n_series

    named = None
    if calendar is not None:
        named = calendar_named(calendar)
    if dates is None:
        if named is not None:
            raise ValueError(
                f"The model was fitted on rows without dates, so the calendar {calendar!r} has no "
                "day to start from. Fit it on dated rows, or pass the coming dates as `calendar`."
            )
        return [pd.RangeIndex(n_rows, n_rows + horizon)] * n_series
    periods_per_year = dates.periods_per_year
    if periods_per_year > CALENDAR_DAYS:
        return _next_bars(dates, horizon, calendar, exchanges, neighbours)

    days = np.unique(dates.clock // DAY)
    if repeats_its_period(days, periods_per_year):
        warn(
            f"The last row, {dates.show(-1)}, is in the same period as the one before, but is "
            "taken as a period of its own. Keep one row a period, as `load_panel` does."
        )
    by_exchange = {}
    for exchange in dict.fromkeys(exchanges.values()):
        kept, future = _next_days(days, periods_per_year, horizon, named, exchange, neighbours)
        if future is None:
            by_exchange[exchange] = _at_even_steps(dates, horizon)
            continue
        by_exchange[exchange] = _at_usual_time(future, dates)
        if named is None:
            names = [name for name in exchanges if exchanges[name] == exchange]
            _warn_of_a_guess(kept, exchange, names, periods_per_year)
        _warn_of_unknown_years(kept, future, dates)
    return [by_exchange[exchange] for exchange in exchanges.values()]


def _next_bars(
    dates: Dates,
    horizon: int,
    calendar: str | None,
    exchanges: Mapping[Hashable, str | None],
    neighbours: Collection[str],
) -> list[pd.Index]:
    """Rows within a day go on at the times of the fullest recent day, on each coming day."""
    days, first_rows, counts = np.unique(dates.clock // DAY, return_index=True, return_counts=True)
    if len(days) < _DAYS_TO_SHOW_HOURS:
        warn(
            "These rows are too few days to show their hours, so they are dated at even steps, "
            "through nights and holidays. Pass the coming times as `calendar`."
        )
        return [_at_even_steps(dates, horizon)] * len(exchanges)
    latest_first = np.arange(len(days))[::-1][:_RECENT_DAYS]
    fullest = latest_first[counts[latest_first].argmax()]
    its_rows = first_rows[fullest] + np.arange(counts[fullest])
    times = dates.clock[its_rows] % DAY
    n_days = math.ceil(horizon / len(times))
    futures = []
    for coming in next_dates(Dates.local(days * DAY), 0, n_days, calendar, exchanges, neighbours):
        midnights = np.append(days[-1] * DAY, ticks_of(coming))
        clock = np.add.outer(midnights, times).ravel()
        later = clock[clock > dates.clock[-1]]
        futures.append(in_zone(as_index(later[:horizon]), dates.tz))
    return futures


def _next_days(
    days: Array,
    periods_per_year: float,
    horizon: int,
    named: TradingCalendar | None,
    exchange: str | None,
    neighbours: Collection[str],
) -> tuple[TradingCalendar, Array | None]:
    """The calendar that some rows keep, and their next days. None where they keep none."""
    candidates = _calendars_to_try(named, exchange)
    for calendar in candidates:
        stride = _stride_on(calendar, days)
        if stride > 1:  # as in y[::2]
            open_days = calendar.open_days_after(int(days[-1]), stride * horizon)
            return calendar, open_days[stride - 1 :: stride]
    if is_daily(periods_per_year):
        calendar = named or infer_calendar(days, exchange, neighbours)
        return calendar, calendar.open_days_after(int(days[-1]), horizon)

    anchor = find_anchor(days, periods_per_year)
    if anchor is None:
        return EVERY_DAY, None
    future = anchor.days_after(days, horizon)
    if anchor.side == 0:
        return EVERY_DAY, future
    # Holidays move the coming rows only if they have moved the past ones.
    finished = days[-_RECENT_ROWS:-1]
    anchors = anchor.days_of(finished)
    n_matches = {}
    for calendar in (EVERY_DAY, *candidates):
        n_matches[calendar] = np.sum(calendar.roll(anchors, anchor.side) == finished)
    calendar = max(n_matches, key=n_matches.__getitem__)
    return calendar, calendar.roll(future, anchor.side)


def _calendars_to_try(named: TradingCalendar | None, exchange: str | None) -> list[TradingCalendar]:
    """Those that sparse rows may keep, the likeliest first. They show too little for any other."""
    if named is not None:
        return [named]
    if exchange is not None:
        return [calendar_of(exchange), WEEKDAYS, EVERY_DAY]
    return [WEEKDAYS, EVERY_DAY, *map(calendar_of, LIKELIEST_EXCHANGES)]


def _stride_on(calendar: TradingCalendar, days: Array) -> int:
    """How many of a calendar's days the latest rows are apart; 0 if that varies."""
    days = days[-_RECENT_ROWS:]
    are_neighbours = np.sum(np.diff(days) == 1) > len(days) / 10
    share_a_weekday = np.ptp(weekday_of(days)) == 0  # which is then their anchor
    if len(days) < _ROWS_TO_SHOW_A_STRIDE or are_neighbours or share_a_weekday:
        return 0
    span = np.arange(days[0], days[-1] + 1)
    strides = np.diff(np.cumsum(calendar.is_open(span))[days - days[0]])
    stride = int(np.median(strides))
    # A print on a holiday may break a short stride. Weeks and months come close to a long one.
    least_share = 0.9 if stride < 5 else 1.0
    if np.mean(strides == stride) < least_share:
        return 0
    return stride


def _warn_of_a_guess(
    calendar: TradingCalendar, exchange: str | None, names: list[Hashable], periods_per_year: float
) -> None:
    cure = "with --calendar (in Python, calendar=)"
    if calendar.exchange not in (None, exchange):
        warn(
            f"The calendar of {first_few(names)} is guessed to be {calendar.exchange}, from the "
            f"days that the rows lack. Confirm it, or name another, {cure}."
        )
    elif calendar.exchange is None and calendar.weekend and is_daily(periods_per_year):
        week = "weekdays"
        if calendar != WEEKDAYS:
            week = "every day but " + " and ".join(day_name[day] for day in calendar.weekend)
        warn(
            f"No exchange's calendar fits {first_few(names)}, so forecasts are dated on {week}, "
            f"holidays included. Name one, such as XNYS, {cure}."
        )


def _warn_of_unknown_years(calendar: TradingCalendar, future: Array, dates: Dates) -> None:
    if calendar.exchange is None or calendar.knows_holidays_of(future[0]):
        return
    warn(
        f"The holidays of {calendar.exchange} are not known for {dates.show(-1)}, so forecasts "
        "are dated on weekdays, holidays included."
    )


def _at_usual_time(days: Array, dates: Dates) -> pd.DatetimeIndex:
    """Some days at the rows' usual time of day, and in their zone."""
    times, counts = np.unique(dates.clock[-20:] % DAY, return_counts=True)
    return in_zone(as_index(days * DAY + times[counts.argmax()]), dates.tz)


def _at_even_steps(dates: Dates, horizon: int) -> pd.DatetimeIndex:
    """The dates after rows that keep no calendar: whole months apart, or else their usual gap."""
    index = as_index(dates.clock)
    periods_per_year = dates.periods_per_year
    if periods_per_year <= 12:
        offset = pd.DateOffset(months=round(12 / periods_per_year))
    else:
        offset = (index[1:] - index[:-1]).median()
    local = pd.DatetimeIndex([index[-1] + step * offset for step in range(1, horizon + 1)])
    return in_zone(local, dates.tz)


def _take_given_dates(dates: Dates | None, horizon: int, given: Data) -> pd.DatetimeIndex:
    """The first of the user's own dates that follow the origin."""
    future = None
    if np.ndim(given) == 1 and len(given) > 0:
        future = read_dates(pd.Index(given), "calendar")
    if future is None:
        raise SettingError(
            "`calendar` must be an exchange's code, such as 'XNYS', or the coming dates; "
            f"got {given!r}."
        )
    index = future.to_index()
    if dates is not None:
        if dates.tz is not None and future.tz is None:
            index = in_zone(index, dates.tz)
            future = Dates.local(future.clock)
            dates = Dates.local(dates.clock)
        ours, theirs = on_one_clock(dates, future, "the training dates and `calendar`")
        index = index[theirs > ours[-1]]
    if len(index) < horizon:
        raise SettingError(
            f"`calendar` has {counted(len(index), 'date')} after the origin, and the horizon is "
            f"{horizon}. Pass more dates."
        )
    return index[:horizon]
