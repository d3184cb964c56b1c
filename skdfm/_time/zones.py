"""The one rule for time zones: an instant keeps its meaning until it is put on an exchange's clock.

A time with a zone or an offset is an instant, and so is a Unix time. A time with neither is on the
exchange's clock already. Files, frames, ticks and option chains all come through here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY, HOUR, SECOND, as_index, ticks_of
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

Zone = str | tzinfo

#: Daily rows are at least so far apart, whatever a change of the clocks does to them.
_SHORTEST_DAY = 20 * HOUR


def check_zone(tz: Any) -> Zone | None:
    """Return `tz`, which must be None, a time zone or the name of one."""
    if tz is None:
        return None
    if isinstance(tz, str | tzinfo) and tz != "":
        try:
            pd.Timestamp("2000-01-01", tz=tz)
        except (KeyError, ValueError, TypeError, OSError):
            pass
        else:
            return tz
    raise SettingError(f"`tz` must name a time zone, such as 'America/New_York'; got {tz!r}.")


def zone_name(zone: object) -> str | None:
    """A name by which pandas finds the zone again. Unlike the zone, it can be stored in a file."""
    if zone is None or isinstance(zone, str):
        return zone
    if zone == UTC:
        return "UTC"
    # The first is zoneinfo's and the second pytz's. A fixed offset has neither, and says nothing
    # of the clock on another day.
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def offsets_in(zone: Zone, clock: Array) -> Array:
    """A zone's offset from UTC at some times on its own clock. A repeated hour is the first."""
    is_summer = np.ones(len(clock), dtype=bool)
    instants = as_index(clock).tz_localize(
        zone, ambiguous=is_summer, nonexistent=pd.Timedelta(hours=1)
    )
    return (clock - ticks_of(instants)).astype(np.float64)


def in_zone(clock: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Times on a zone's clock, with that zone. Its changes skip some times, and repeat others."""
    is_summer = np.ones(len(clock), dtype=bool)
    return clock.tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")


@dataclass(frozen=True)
class Times:
    """Times as a clock shows them, and what makes instants of them. Both are in ticks."""

    clock: Array
    #: How far that clock is ahead of UTC. NaN where a time has no zone.
    offsets: Array
    #: The name of the clock's zone, where it is known.
    zone: str | None = None

    @classmethod
    def without_zone(cls, clock: Array) -> Times:
        """Times that are on the exchange's clock already."""
        return cls(clock, np.full(len(clock), np.nan))

    @classmethod
    def of_index(cls, index: pd.DatetimeIndex) -> Times:
        """Dates as pandas has them, with a zone or without."""
        clock = ticks_of(index.tz_localize(None))
        if index.tz is None:
            return cls.without_zone(clock)
        return cls(clock, (clock - ticks_of(index)).astype(np.float64), zone_name(index.tz))

    @classmethod
    def of_timestamps(cls, stamps: Sequence[pd.Timestamp]) -> Times:
        """A few timestamps, each with its own zone or none."""
        clock = ticks_of(pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps]))
        offsets = pd.TimedeltaIndex([stamp.utcoffset() for stamp in stamps])
        names = {zone_name(stamp.tz) for stamp in stamps}
        zone = names.pop() if len(names) == 1 else None
        return cls(clock, SECOND * offsets.total_seconds().to_numpy(), zone)

    @classmethod
    def join(cls, parts: Sequence[Times]) -> Times:
        """Some times, one part after another."""
        clock = np.concatenate([part.clock for part in parts])
        return cls(clock, np.concatenate([part.offsets for part in parts]))

    def __len__(self) -> int:
        return len(self.clock)

    def __getitem__(self, rows: Any) -> Times:
        return Times(self.clock[rows], self.offsets[rows], self.zone)

    @property
    def has_instants(self) -> bool:
        """Whether any of the times has a zone."""
        return not np.isnan(self.offsets).all()

    @property
    def is_utc(self) -> bool:
        """Whether they are in UTC, which says nothing of where the exchange is."""
        return (
            self.zone in (None, "UTC")
            and self.has_instants
            and not np.nan_to_num(self.offsets).any()
        )

    @property
    def are_midnights(self) -> bool:
        """Whether they are all bare dates, whatever zone they claim."""
        return not (self.clock % DAY).any()

    @property
    def instants(self) -> Array:
        """The times in UTC, and as written where they have no zone."""
        return self.clock - np.nan_to_num(self.offsets).astype(np.int64)

    def on_clock(self, zone: Zone | None) -> Times:
        """The same instants on an exchange's clock. None leaves them as they are written."""
        if zone is None:
            return self
        is_instant = ~np.isnan(self.offsets)
        instants = self.instants[is_instant]
        local = as_index(instants).tz_localize("UTC").tz_convert(zone).tz_localize(None)
        clock = self.clock.copy()
        clock[is_instant] = ticks_of(local)
        offsets = self.offsets.copy()
        offsets[is_instant] = clock[is_instant] - instants
        return Times(clock, offsets, zone_name(zone))

    def are_daily(self) -> bool:
        """Whether most of the times are a day or more apart."""
        gaps = np.diff(np.sort(self.instants))
        gaps = gaps[gaps > 0]
        return len(gaps) == 0 or bool(np.median(gaps) >= _SHORTEST_DAY)

    def in_repeated_hour(self) -> Array:
        """Which times come after the clocks were put back, and show an hour for the second time."""
        _, first_rows, places = np.unique(self.instants, return_index=True, return_inverse=True)
        clock = self.clock[first_rows]
        repeats = clock[1:] <= np.maximum.accumulate(clock)[:-1]
        return np.append(False, repeats)[places]
