"""One series on its own dates, before it is put beside the others."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import log_changes
from skdfm._time.dates import Dates, nominal_rows_per_year, show_date
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class Observations:
    """One series' values on its own dates, which are microsecond ticks.

    An index holds levels. Any other holds returns, of which a price's first is NaN. So is a value
    that the screen has left out.
    """

    ticks: Array
    values: Array

    @property
    def start(self) -> int:
        """The first date."""
        return int(self.ticks[0])

    @property
    def end(self) -> int:
        """The last date."""
        return int(self.ticks[-1])

    def until(self, tick: int) -> "Observations":
        """The values up to a date."""
        stop = self.ticks.searchsorted(tick, "right")
        return Observations(self.ticks[:stop], self.values[:stop])

    def log_changes(self) -> "Observations":
        """The returns of levels."""
        return Observations(self.ticks, log_changes(self.values[:, None])[:, 0])

    def trimmed(self) -> "Observations":
        """Without the unknown values at its ends. A price's first return stays, as its start."""
        known_rows = np.flatnonzero(~np.isnan(self.values))
        if len(known_rows) == 0:
            return self
        start = 0 if known_rows[0] == 1 else known_rows[0]
        rows = slice(start, known_rows[-1] + 1)
        if rows == slice(0, len(self.values)):
            return self
        return Observations(self.ticks[rows], self.values[rows])

    @cached_property
    def periods_per_year(self) -> float:
        """Rows a year, from the spacing of the latest."""
        return Dates.local(self.ticks).periods_per_year

    @property
    def frequency(self) -> float:
        """The same, to compare with another series': 252 for any daily rows."""
        return nominal_rows_per_year(self.periods_per_year)


def dates_of(all_series: Iterable[Observations]) -> Array:
    """Every date on which any of the series has a row."""
    distinct = {series.ticks.tobytes(): series.ticks for series in all_series}  # most share theirs
    if len(distinct) == 1:  # they ascend already, and `unique` takes seconds on a file of minutes
        (ticks,) = distinct.values()
        return ticks
    return np.unique(np.concatenate(list(distinct.values())))


def ends_of(all_series: Iterable[Observations]) -> list[int]:
    """The last date of each."""
    return [series.end for series in all_series]


@dataclass(frozen=True)
class RowTimes:
    """When each of a series' rows was stamped, and the date of its session. Both are ticks."""

    stamps: Array
    dates: Array
    #: How far the last stamp's clock is ahead of UTC. NaN where that is not known.
    last_offset: float


@dataclass(frozen=True)
class IntradayRows:
    """All of a series' rows in a file that has several a day. Both kinds of date are ticks."""

    stamps: Array
    #: The date of each one's session.
    dates: Array
    values: Array


def timestamp(tick: int) -> pd.Timestamp:
    """A tick as pandas has it."""
    return pd.Timestamp(np.datetime64(int(tick), "us"))


def day(tick: int) -> str:
    """A tick as a date, for a note."""
    return show_date(timestamp(tick))
