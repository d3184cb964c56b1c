"""Trading sessions, which may run through midnight. Such a session is dated by the day it ends."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY, HOUR, ticks_of
from skdfm.utils._typing import Array

MIDNIGHT = pd.Timedelta(0)
ONE_DAY = pd.Timedelta(days=1)
_SHORTEST_BREAK = HOUR // 4


class Sessions(NamedTuple):
    """Ticks by session. Times count from a midnight, and are negative on the evening before."""

    dates: pd.DatetimeIndex
    times: pd.TimedeltaIndex
    #: The hours that were asked for, as such times.
    start: pd.Timedelta | None
    end: pd.Timedelta | None
    #: What was guessed, if anything.
    note: str


def time_of_day(name: str, value: Any) -> pd.Timedelta:
    """Read "09:30", a time or a Timedelta as the time since midnight."""
    if isinstance(value, pd.Timedelta):
        return value
    try:
        stamp = value if isinstance(value, pd.Timestamp) else pd.Timestamp(f"2000-01-01 {value}")
        if ":" in str(value):  # or a bare number would pass for an hour
            return stamp - stamp.normalize()
    except ValueError:
        pass
    raise ValueError(f"`{name}` must be a time of day, such as '09:30'; got {value!r}.")


def find_break(clock: Array) -> pd.Timedelta:
    """The time of day between one session and the next, from ascending ticks.

    It is midnight, unless trading runs through midnight and pauses daily at another time.
    """
    gaps = np.diff(clock)
    spans_midnight = np.diff(clock // DAY) > 0
    if spans_midnight.sum() < 2:
        return MIDNIGHT
    # Weekends span midnight in any market, so the shorter gaps speak for the usual night.
    usual_night = np.quantile(gaps[spans_midnight], 0.5, method="lower")
    is_pause = ~spans_midnight & (gaps > 1.5 * usual_night) & (gaps >= _SHORTEST_BREAK)
    if not is_pause.any():
        return MIDNIGHT

    pauses = pd.DataFrame({"start": clock[:-1][is_pause], "length": gaps[is_pause]})
    longest = pauses.loc[pauses.groupby(pauses["start"] // DAY)["length"].idxmax()]
    starts = longest["start"].to_numpy() % DAY
    ends = starts + longest["length"].to_numpy()
    middles = (starts + ends) // 2
    usual_middle = int(np.quantile(middles, 0.5, method="lower"))
    # Summer time moves a break by an hour on UTC's clock.
    n_alike = (np.abs(middles - usual_middle) <= HOUR).sum()
    n_nights = (gaps[spans_midnight] < np.median(longest["length"])).sum()
    if 2 * n_alike < n_nights or 2 * n_alike <= len(longest):
        return MIDNIGHT  # the holes of a thin market that never closes
    return pd.Timedelta(microseconds=usual_middle)


def split_sessions(times: pd.DatetimeIndex, is_utc: bool, start: Any, end: Any) -> Sessions:
    """Sort ascending times into sessions: by their hours, or else by the daily pause."""
    opens = None if start is None else time_of_day("start", start)
    closes = None if end is None else time_of_day("end", end)
    note = ""
    if opens is None or closes is None:
        pause = find_break(ticks_of(times))
        if pause != MIDNIGHT:
            note = _describe_break(pause, is_utc)
    else:
        pause = break_between(opens, closes)
        if opens == closes:  # around the clock
            closes = None

    dates = session_dates(times, pause)
    since_midnight = times - dates
    if note and is_utc and _ends_on_saturdays(dates):
        dates = dates - ONE_DAY
    if opens is not None:
        opens = in_session(opens, pause)
    if closes is not None:
        closes = in_session(closes, pause)
    return Sessions(dates, since_midnight, opens, closes, note)


def break_between(start: pd.Timedelta, end: pd.Timedelta) -> pd.Timedelta:
    """The time of day between sessions that have these hours."""
    if start < end:
        return MIDNIGHT
    return end + (start - end) / 2


def session_dates(times: pd.DatetimeIndex, pause: pd.Timedelta) -> pd.DatetimeIndex:
    """The date of each time's session, given the time of day between sessions."""
    if pause == MIDNIGHT:
        return times.normalize()
    return (times + (ONE_DAY - pause)).normalize()


def in_session(time: pd.Timedelta, pause: pd.Timedelta) -> pd.Timedelta:
    """A time of day from the midnight of its session's date: negative for the evening before."""
    if MIDNIGHT < pause <= time:
        return time - ONE_DAY
    return time


def _ends_on_saturdays(dates: pd.DatetimeIndex) -> bool:
    """An evening in New York ends after midnight in UTC, but Friday's is no Saturday session."""
    weekdays = set(dates.unique().day_name())
    return "Saturday" in weekdays and "Monday" not in weekdays


def _describe_break(pause: pd.Timedelta, is_utc: bool) -> str:
    text = (
        f"Trading runs through midnight and pauses about {pd.Timestamp(0) + pause:%H:%M}, so "
        "each day is taken to end then."
    )
    if is_utc:
        return f"{text} The times are in UTC: pass the exchange's `tz`."
    return text
