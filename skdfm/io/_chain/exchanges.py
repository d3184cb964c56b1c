"""Options exchanges: their clocks, their hours, and the roots that name them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.calendars import calendar_named
from skdfm._time.zones import NEW_YORK

_HALF_DAY_SHORTER = pd.Timedelta(hours=3)


@dataclass(frozen=True)
class Exchange:
    """Where some options trade. The times are on its own clock."""

    zone: str
    #: The code of its holidays. None never closes.
    calendar: str | None = None
    opens: str = "00:00"
    closes: str = "00:00"
    #: When every option settles. None leaves it to the root.
    settles: str | None = None

    def last_close(self, time: pd.Timestamp) -> pd.Timestamp:
        """The time itself in regular hours, and otherwise the close before it."""
        if self.calendar is None:
            return time
        calendar = calendar_named(self.calendar)
        date = time.normalize()
        if time < date + pd.Timedelta(f"{self.opens}:00"):
            date -= pd.Timedelta(days=1)
        day = int(np.datetime64(date, "D").astype(np.int64))
        while not calendar.is_open(np.array([day]))[0]:
            day -= 1
        close = pd.Timestamp(day, unit="D") + pd.Timedelta(f"{self.closes}:00")
        if calendar.is_half_day(day):
            close -= _HALF_DAY_SHORTER
        return min(time, close.as_unit(time.unit))


EXCHANGES = {
    "Cboe": Exchange(NEW_YORK, "XNYS", opens="09:30", closes="16:15"),
    "US stocks": Exchange(NEW_YORK, "XNYS", opens="09:30", closes="16:00"),
    "NSE": Exchange("Asia/Kolkata", "XNSE", opens="09:15", closes="15:30", settles="15:30"),
    "Deribit": Exchange("UTC", settles="08:00"),
}

#: Roots that settle at the open. Any other in New York settles at the close.
MORNING_ROOTS = ("SPX", "NDX", "RUT", "DJX", "VIX", "VIXW")
#: Roots of weekly or evening options, and the monthly root on the same underlying.
_WEEKLY_ROOTS = {
    **dict.fromkeys(("SPXW", "SPXQ", "SPXPM"), "SPX"),
    **dict.fromkeys(("RUTW", "RUTQ"), "RUT"),
    "NDXP": "NDX",
    "VIXW": "VIX",
}
_EXCHANGES_OF_ROOTS = {
    # Options on indexes and on the largest funds trade for a quarter of an hour after stocks.
    **dict.fromkeys(("SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "DJX", "OEX", "XEO"), "Cboe"),
    **dict.fromkeys(("VIX", "SPY", "QQQ", "IWM", "DIA", "EEM", "EFA", "GLD", "TLT"), "Cboe"),
    **dict.fromkeys(("NIFTY", "BANKNIFTY", "FINNIFTY", "MIDCPNIFTY"), "NSE"),
}


def underlying_of(root: str) -> str:
    """The root that stands for all the standard options on one underlying."""
    return _WEEKLY_ROOTS.get(root, root)


def exchange_of_root(root: str) -> str | None:
    """The key in `EXCHANGES` of a well-known root."""
    return _EXCHANGES_OF_ROOTS.get(underlying_of(root))
