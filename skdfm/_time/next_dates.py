"""The dates that the rows after the last will have."""

from collections.abc import Collection, Hashable, Mapping

import numpy as np
import pandas as pd

from skdfm._time.calendars import EVERY_DAY, TradingCalendar, calendar_named, infer_calendar
from skdfm._time.clock import DAY, as_index
from skdfm._time.dates import Dates, on_one_clock, read_dates
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn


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
    if dates.periods_per_year() != 252:
        return [_next_periods(dates, horizon)] * n_series

    if named is None:
        calendars = _infer_calendars(dates, exchanges, neighbours)
    else:
        calendars = [named] * n_series
    by_calendar = {}
    for distinct in dict.fromkeys(calendars):
        by_calendar[distinct] = _next_trading_days(dates, horizon, distinct)
        _warn_of_unknown_years(distinct, dates)
    return [by_calendar[own] for own in calendars]


def _infer_calendars(
    dates: Dates, exchanges: Mapping[Hashable, str | None], neighbours: Collection[str]
) -> list[TradingCalendar]:
    days = np.unique(dates.clock // DAY)
    by_exchange: dict[str | None, TradingCalendar] = {}
    calendars = []
    unknown = []
    for name, exchange in exchanges.items():
        if exchange not in by_exchange:
            by_exchange[exchange] = infer_calendar(days, exchange, neighbours)
        calendar = by_exchange[exchange]
        calendars.append(calendar)
        if calendar.exchange is None and calendar != EVERY_DAY:
            unknown.append(name)
    if unknown:
        warn(
            f"No exchange's calendar fits {first_few(unknown)}, so forecasts are dated on "
            "weekdays, holidays included. Name one, such as XNYS, with --calendar (in Python, "
            "calendar=)."
        )
    return calendars


def _warn_of_unknown_years(calendar: TradingCalendar, dates: Dates) -> None:
    if calendar.exchange is None or calendar.knows_holidays_of(dates.clock[-1] // DAY + 1):
        return
    warn(
        f"The holidays of {calendar.exchange} are not known for {dates.show(-1)}, so forecasts "
        "are dated on weekdays, holidays included."
    )


def _next_trading_days(dates: Dates, horizon: int, calendar: TradingCalendar) -> pd.DatetimeIndex:
    """The dates after daily rows, at the rows' usual time of day and in their zone."""
    days = calendar.open_days_after(int(dates.clock[-1] // DAY), horizon)
    times, counts = np.unique(dates.clock[-20:] % DAY, return_counts=True)
    local = as_index(days * DAY + times[counts.argmax()])
    return _in_zone(local, dates)


def _next_periods(dates: Dates, horizon: int) -> pd.DatetimeIndex:
    """The dates after rows that are not daily. Holidays do not move them."""
    index = as_index(dates.clock)
    periods_per_year = dates.periods_per_year()
    last = index[-1]
    if periods_per_year == 52:
        usual_weekday = int(np.bincount(index[-20:].day_of_week).argmax())
        offset = pd.offsets.Week(weekday=usual_weekday)
        if len(index) > 2:  # the last week may be unfinished
            last = offset.rollforward(last - pd.Timedelta(days=1))
    elif periods_per_year <= 12:
        offset, last = _month_offset(index, int(12 / periods_per_year))
    else:
        offset = (index[1:] - index[:-1]).median()
    if periods_per_year > 252:
        warn(
            "Rows within a day are dated at even steps, through nights and holidays. Pass the "
            "coming times as `calendar`."
        )
    local = pd.DatetimeIndex([last + step * offset for step in range(1, horizon + 1)])
    return _in_zone(local, dates)


def _month_offset(index: pd.DatetimeIndex, n_months: int) -> tuple[pd.DateOffset, pd.Timestamp]:
    """The step between rows that are months apart, and the date to count it from."""
    finished = index[-13:-1]  # the last month may be unfinished
    if finished.is_month_end.all():
        return pd.offsets.MonthEnd(n_months), index[-1] + pd.offsets.MonthEnd(0)
    if (finished.days_in_month - finished.day < 4).all():  # each month's last trading day
        month_start = index[-1].replace(day=1)
        return pd.offsets.BMonthEnd(n_months), month_start + pd.offsets.BMonthEnd(0)
    return pd.DateOffset(months=n_months), index[-1]


def _in_zone(local: pd.DatetimeIndex, dates: Dates) -> pd.DatetimeIndex:
    # Some zones change their clocks at midnight, which is then skipped or comes twice.
    is_summer_time = np.ones(len(local), dtype=bool)
    return local.tz_localize(dates.tz, ambiguous=is_summer_time, nonexistent="shift_forward")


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
            index = _in_zone(index, dates)
            future = Dates.local(future.clock)
            dates = Dates.local(dates.clock)
        ours, theirs = on_one_clock(dates, future, "the training dates and `calendar`")
        index = index[theirs > ours[-1]]
    if len(index) < horizon:
        raise SettingError(
            f"`calendar` has {len(index)} date(s) after the origin, and the horizon is {horizon}. "
            "Pass more dates."
        )
    return index[:horizon]
