"""A chain's expiries and the time of its quotes, on the exchange's clock."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.calendars import calendar_named
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.dates import parse_timestamp, show_date
from skdfm._time.exchanges import CBOE, NEW_YORK, US_STOCKS
from skdfm._time.expiries import expiries_on_clock, zone_of_expiries
from skdfm._time.zones import Times, Zone, check_zone
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A settlement that the chain does not state, one in the morning, and one at the close.
UNSTATED = 0
MORNING = 1
AFTERNOON = 2
_N_SETTLEMENTS = 3

_ONE_DAY = pd.Timedelta(days=1)


class Expiries(NamedTuple):
    """Times on the exchange's clock, as Cboe counts its minutes."""

    asof: pd.Timestamp
    #: The times of settlement, ascending.
    times: list[pd.Timestamp]
    #: Each one as the chain dates it, which may be the Saturday after.
    listed: list[pd.Timestamp]
    #: Each quote's position in `times`.
    codes: Array
    zone: Zone

    def read(self, expiration: Any) -> pd.Timestamp:
        """A time or a date by which the caller names an expiry."""
        return _on_clock([_timestamp("expiration", expiration)], self.zone)[0]

    def names(self, expiry: int) -> list[pd.Timestamp]:
        """The times and dates that name an expiry, the most exact first."""
        settles = self.times[expiry]
        listed = self.listed[expiry]
        return [settles, settles.normalize(), listed, listed.normalize()]


def _timestamp(name: str, value: Any) -> pd.Timestamp:
    stamp = parse_timestamp(value)
    if stamp is pd.NaT:
        raise ValueError(f"`{name}` must be a time, such as '2024-01-19 09:30'; got {value!r}.")
    return stamp


def _on_clock(expirations: list[pd.Timestamp], zone: Zone) -> list[pd.Timestamp]:
    """Expirations as the exchange's clock shows them."""
    return list(as_index(expiries_on_clock(Times.of_timestamps(expirations), zone)))


def read_expiries(column: pd.Series, settlements: Array, asof: Any, tz: Any) -> Expiries:
    """Read a chain's expirations, given each quote's kind of settlement."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    stamps = [_timestamp("expiration", value) for value in values]
    written = Times.of_timestamps(stamps)
    zone = check_zone(tz) or zone_of_expiries(written) or NEW_YORK
    dates = _on_clock(stamps, zone)
    # One date may have two expiries, as SPX in the morning and SPXW at the close.
    keys, codes = np.unique(_N_SETTLEMENTS * codes + settlements, return_inverse=True)
    listed = [dates[key // _N_SETTLEMENTS] for key in keys]
    kinds = (keys % _N_SETTLEMENTS).tolist()

    time_of_quotes, is_bare = _read_asof(asof, zone)
    if tz is None and written.is_utc and zone == NEW_YORK and not written.are_midnights:
        time_of_quotes = _beside_utc_expiries(asof, time_of_quotes, is_bare)
    times = listed
    if zone == NEW_YORK:
        times, kinds = _without_saturdays(listed, kinds)
    # Between bare dates, the days are whole at whatever hour they are counted.
    are_dates_alone = not any(kinds) and all(time == time.normalize() for time in times)
    if not (is_bare and are_dates_alone):
        times = _with_hours(times, kinds, zone)
        if is_bare:
            time_of_quotes = _close_on(time_of_quotes, zone)
            warn(
                f"The quotes have a date but no time, so {time_of_quotes:%H:%M} is assumed. Pass "
                "--asof (asof=)."
            )

    distinct = sorted(set(times))
    places = np.array([distinct.index(time) for time in times])
    listed = [listed[times.index(time)] for time in distinct]
    return Expiries(time_of_quotes, distinct, listed, places[codes], zone)


def _read_asof(asof: Any, zone: Zone) -> tuple[pd.Timestamp, bool]:
    """The time of the quotes on the exchange's clock, and whether it is a date alone."""
    stamp = _timestamp("asof", asof)
    if stamp.tz is not None:
        return stamp.tz_convert(zone).tz_localize(None), False
    states_a_time = isinstance(asof, str) and ":" in asof
    return stamp, stamp == stamp.normalize() and not states_a_time


def _beside_utc_expiries(asof: Any, time: pd.Timestamp, is_bare: bool) -> pd.Timestamp:
    """A time without a zone may be in UTC, as the expirations are, or else in New York."""
    if is_bare or pd.Timestamp(asof).tz is not None:
        return time
    place = "New York"
    if not US_STOCKS.opens <= time - time.normalize() <= CBOE.closes:
        place = "UTC"
        time = time.tz_localize("UTC").tz_convert(NEW_YORK).tz_localize(None)
    warn(
        f"The expirations are in UTC and `asof` has no zone, so by its hour it is taken as {place} "
        "time. Give it a zone."
    )
    return time


def _without_saturdays(
    listed: list[pd.Timestamp], kinds: list[int]
) -> tuple[list[pd.Timestamp], list[int]]:
    """Until 2015, monthly options were dated on the Saturday after the day that they settled."""
    days = {time.normalize() for time in listed}
    if any(day.day_name() == "Sunday" for day in days):  # a market that never closes
        return listed, kinds
    times = list(listed)
    kinds = list(kinds)
    moved = []
    for position, time in enumerate(listed):
        follows_third_friday = time.day_name() == "Saturday" and 16 <= time.day <= 22
        hour = time - time.normalize()
        if not (
            follows_third_friday and hour in (pd.Timedelta(0), US_STOCKS.opens, US_STOCKS.closes)
        ):
            continue
        times[position] = time - _ONE_DAY
        friday = ticks_of(pd.DatetimeIndex([times[position]])) // DAY
        if not calendar_named("XNYS").is_open(friday)[0]:
            times[position] -= _ONE_DAY
        if (
            kinds[position] == UNSTATED and times[position] in listed
        ):  # beside that day's weekly options
            kinds[position] = MORNING
        moved.append(show_date(time.normalize()))
    if moved:
        warn(
            "Monthly options that are dated on a Saturday settle on the trading day before: "
            f"{first_few(list(dict.fromkeys(moved)))}."
        )
    return times, kinds


def _close_on(date: pd.Timestamp, zone: Zone) -> pd.Timestamp:
    """New York's close, which stands in for an unknown exchange's too, but for its half days."""
    if zone == NEW_YORK:
        return US_STOCKS.close_on(date)
    return date + US_STOCKS.closes


def _with_hours(dates: list[pd.Timestamp], kinds: list[int], zone: Zone) -> list[pd.Timestamp]:
    """Give each bare date its time of settlement."""
    times = []
    is_guessed = False
    for time, kind in zip(dates, kinds, strict=True):
        if time == time.normalize():
            time = time + US_STOCKS.opens if kind == MORNING else _close_on(time, zone)
            is_guessed |= kind == UNSTATED
        times.append(time)
    if is_guessed:
        warn(
            "Expirations without a time are taken to settle at 16:00, or at the close of a half "
            "day. Give their times, or a `settlement` column of AM or PM."
        )
    return times
