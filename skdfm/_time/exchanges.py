"""The one table of exchanges' hours, each on its own clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.calendars import calendar_named

NEW_YORK = "America/New_York"

_HALF_DAY_SHORTER = pd.Timedelta(hours=3)


@dataclass(frozen=True)
class Exchange:
    """Where stocks or options trade. Its hours count from midnight on its own clock."""

    zone: str
    #: The code of its holidays. None never closes.
    calendar: str | None
    opens: pd.Timedelta
    closes: pd.Timedelta
    #: When every option settles. None leaves it to the root.
    settles: pd.Timedelta | None = None

    @property
    def closes_on_half_days(self) -> pd.Timedelta:
        """The early close, on the days that its calendar gives one."""
        return self.closes - _HALF_DAY_SHORTER

    def last_close(self, time: pd.Timestamp) -> pd.Timestamp:
        """The time itself in regular hours, and otherwise the close before it."""
        if self.calendar is None:
            return time
        calendar = calendar_named(self.calendar)
        date = time.normalize()
        if time < date + self.opens:
            date -= pd.Timedelta(days=1)
        day = int(np.datetime64(date, "D").astype(np.int64))
        while not calendar.is_open(np.array([day]))[0]:
            day -= 1
        hour = self.closes
        if calendar.is_half_day(day):
            hour = self.closes_on_half_days
        close = pd.Timestamp(day, unit="D") + hour
        return min(time, close.as_unit(time.unit))


def _at(time: str) -> pd.Timedelta:
    return pd.Timedelta(f"{time}:00")


US_STOCKS = Exchange(NEW_YORK, "XNYS", _at("09:30"), _at("16:00"))
CBOE = Exchange(NEW_YORK, "XNYS", _at("09:30"), _at("16:15"))
#: Of those that share a calendar, the stock market comes first.
EXCHANGES = {
    "US stocks": US_STOCKS,
    "Cboe": CBOE,
    "Xetra": Exchange("Europe/Berlin", "XETR", _at("09:00"), _at("17:30")),
    "Tokyo": Exchange("Asia/Tokyo", "XJPX", _at("09:00"), _at("15:00")),
    "Korea": Exchange("Asia/Seoul", "XKRX", _at("09:00"), _at("15:30")),
    "NSE": Exchange("Asia/Kolkata", "XNSE", _at("09:15"), _at("15:30"), settles=_at("15:30")),
    "Deribit": Exchange("UTC", None, _at("00:00"), _at("24:00"), settles=_at("08:00")),
}
#: Options in New York settle at the open, at the close, or at the close of a half day.
NEW_YORK_SETTLEMENTS = [
    US_STOCKS.opens,
    US_STOCKS.closes_on_half_days,
    CBOE.closes_on_half_days,
    US_STOCKS.closes,
    CBOE.closes,
]


def stock_market_of(calendar: str | None) -> Exchange | None:
    """The stock market that keeps the holidays of this code, if its hours are known."""
    for exchange in EXCHANGES.values():
        if calendar is not None and exchange.calendar == calendar:
            return exchange
    return None
