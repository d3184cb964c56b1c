"""The one table of exchanges' hours, each on its own clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.calendars import calendar_of, year_of

NEW_YORK = "America/New_York"


@dataclass(frozen=True)
class Exchange:
    """Where stocks or options trade. Its hours count from midnight on its own clock."""

    zone: str
    #: The code of its holidays. None never closes.
    calendar: str | None
    opens: pd.Timedelta
    closes: pd.Timedelta
    #: The close on the half days of its calendar.
    closes_early: pd.Timedelta | None = None
    #: Whether the last trading day of each year is a half day too.
    ends_year_early: bool = False
    #: The day on which `closes` came in, and the close before it.
    closed_before: tuple[str, pd.Timedelta] | None = None
    #: When every option settles. None leaves it to the root.
    settles: pd.Timedelta | None = None

    def close_on(self, date: pd.Timestamp) -> pd.Timestamp:
        """When it closes on a day, if it is open then."""
        date = date.normalize()
        if self.closes_early is not None and self._is_half_day(_day_of(date)):
            return date + self.closes_early
        if self.closed_before is not None:
            first_day, earlier_close = self.closed_before
            if date < pd.Timestamp(first_day):
                return date + earlier_close
        return date + self.closes

    def _is_half_day(self, day: int) -> bool:
        assert self.calendar is not None
        calendar = calendar_of(self.calendar)
        if self.ends_year_early and year_of(calendar.open_days_after(day, 1)[0]) > year_of(day):
            return True
        return calendar.is_half_day(day)

    def last_close(self, time: pd.Timestamp) -> pd.Timestamp:
        """The time itself in regular hours, and otherwise the close before it."""
        if self.calendar is None:
            return time
        day = _day_of(time)
        if time < time.normalize() + self.opens:
            day -= 1
        (day,) = calendar_of(self.calendar).roll(np.array([day]), -1)
        return min(time, self.close_on(pd.Timestamp(day, unit="D")).as_unit(time.unit))


def _day_of(time: pd.Timestamp) -> int:
    return int(np.datetime64(time.date(), "D").astype(np.int64))


def _at(time: str) -> pd.Timedelta:
    return pd.Timedelta(f"{time}:00")


def without_calendar(zone: str, opens: str, closes: str) -> Exchange:
    """An exchange whose holidays are not known, from hours such as "09:30"."""
    return Exchange(zone, None, _at(opens), _at(closes))


US_STOCKS = Exchange(NEW_YORK, "XNYS", _at("09:30"), _at("16:00"), _at("13:00"))
CBOE = Exchange(NEW_YORK, "XNYS", _at("09:30"), _at("16:15"), _at("13:15"))
#: Of those that share a calendar, the stock market comes first.
EXCHANGES = {
    "US stocks": US_STOCKS,
    "Cboe": CBOE,
    "Xetra": Exchange(
        "Europe/Berlin", "XETR", _at("09:00"), _at("17:30"), _at("14:00"), ends_year_early=True
    ),
    "London": Exchange("Europe/London", "XLON", _at("08:00"), _at("16:30"), _at("12:30")),
    "Tokyo": Exchange(
        "Asia/Tokyo",
        "XJPX",
        _at("09:00"),
        _at("15:30"),
        _at("11:00"),
        closed_before=("2024-11-05", _at("15:00")),
    ),
    "Hong Kong": Exchange("Asia/Hong_Kong", "XHKG", _at("09:30"), _at("16:00"), _at("12:00")),
    "Korea": Exchange(
        "Asia/Seoul", "XKRX", _at("09:00"), _at("15:30"), closed_before=("2016-08-01", _at("15:00"))
    ),
    "NSE": Exchange("Asia/Kolkata", "XNSE", _at("09:15"), _at("15:30"), settles=_at("15:30")),
    "Deribit": Exchange("UTC", None, _at("00:00"), _at("24:00"), settles=_at("08:00")),
}
#: Options in New York settle at the open, at the close, or at the close of a half day.
NEW_YORK_SETTLEMENTS = [
    US_STOCKS.opens,
    US_STOCKS.closes_early,
    CBOE.closes_early,
    US_STOCKS.closes,
    CBOE.closes,
]


def stock_market_of(calendar: str | None) -> Exchange | None:
    """The stock market that keeps the holidays of this code, if its hours are known."""
    for exchange in EXCHANGES.values():
        if calendar is not None and exchange.calendar == calendar:
            return exchange
    return None
