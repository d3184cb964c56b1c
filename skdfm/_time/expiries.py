"""The clock that options' expiries are on."""

from datetime import timedelta, timezone

import numpy as np

from skdfm._time.clock import DAY, HOUR, ticks_in
from skdfm._time.exchanges import NEW_YORK, NEW_YORK_SETTLEMENTS
from skdfm._time.zones import Times, Zone
from skdfm.utils._typing import Array

_EARLIEST_OPEN = 9 * HOUR
_NOON = 12 * HOUR


def zone_of_expiries(expiries: Times) -> Zone | None:
    """The exchange's zone, as far as its options' expiries show it; else None."""
    if not expiries.has_instants:
        return None
    if expiries.zone not in (None, "UTC"):
        return expiries.zone
    in_new_york = expiries.on_clock(NEW_YORK)
    settlements = list(map(ticks_in, NEW_YORK_SETTLEMENTS))
    settles_there = np.isin(in_new_york.clock % DAY, settlements).all()
    is_written_there = np.array_equal(in_new_york.clock, expiries.clock)
    if settles_there or is_written_there or in_new_york.are_midnights:
        return NEW_YORK
    if expiries.is_utc and expiries.are_midnights:
        return None  # bare dates
    offsets = np.unique(expiries.offsets[~np.isnan(expiries.offsets)])
    if len(offsets) > 1 or offsets[0] == 0:
        return "UTC"
    return timezone(timedelta(microseconds=offsets[0]))


def expiries_on_clock(expiries: Times, zone: Zone | None) -> Array:
    """Expiries on the exchange's clock. Midnights are bare dates in any zone, and stay so."""
    local = expiries.on_clock(zone)
    if expiries.are_midnights and not _is_morning(local.clock):
        return expiries.clock
    return local.clock


def _is_morning(clock: Array) -> bool:
    """Osaka's options settle at 09:00, which happens to be midnight in UTC."""
    hours = clock % DAY
    return bool(((hours >= _EARLIEST_OPEN) & (hours <= _NOON)).all())
