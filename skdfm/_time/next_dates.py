"""The dates that the rows after the last will have."""

import numpy as np
import pandas as pd

from skdfm._time.calendars import TradingCalendar
from skdfm._time.clock import DAY
from skdfm._time.dates import Dates, on_one_clock, read_dates
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn


def next_trading_days(dates: Dates, horizon: int, calendar: TradingCalendar) -> pd.DatetimeIndex:
    """The dates after daily rows, at the rows' usual time of day and in their zone."""
    days = calendar.open_days_after(int(dates.clock[-1] // DAY), horizon)
    times, counts = np.unique(dates.clock[-20:] % DAY, return_counts=True)
    local = Dates.local(days * DAY + times[counts.argmax()]).to_index()
    return _in_zone(local, dates)


def next_periods(dates: Dates, horizon: int) -> pd.DatetimeIndex:
    """The dates after rows that are not daily. Holidays do not move them."""
    index = Dates.local(dates.clock).to_index()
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


def take_given_dates(dates: Dates | None, horizon: int, given: Data) -> pd.DatetimeIndex:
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
