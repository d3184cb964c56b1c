"""Intraday values by timestamp."""

from datetime import UTC
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm.utils._date_labels import read_stamps
from skdfm.utils._frames import as_pandas
from skdfm.utils._table import as_table
from skdfm.utils._typing import Data


class Ticks(NamedTuple):
    """Positive values in order, without the missing ones. Several may share a time."""

    #: By the time on the clock, without a zone.
    series: pd.Series
    #: The name of that clock's zone, where it is known.
    zone: str | None


def read_ticks(ticks: Data, name: str, tz: str | None) -> Ticks:
    """Check values by timestamp. Times with a zone are converted to `tz`, where that is given."""
    ticks = as_pandas(ticks, name)
    if isinstance(ticks, pd.DataFrame) and ticks.shape[1] == 1:
        ticks = ticks.iloc[:, 0]
    stamps = read_stamps(ticks.index, name) if isinstance(ticks, pd.Series) else None
    if stamps is None or stamps.written.hasnans:
        raise ValueError(f"`{name}` must be one Series with a timestamp for every value.")
    times = stamps.written
    if tz is not None and stamps.utc is not None:
        times = stamps.utc
    values = as_table(ticks.reset_index(drop=True), name).values[:, 0]
    if (bad := (values <= 0) | np.isinf(values)).any():
        raise ValueError(
            f"`{name}` must be positive and finite; it has {values[bad.argmax()]:g} at "
            f"{times[bad.argmax()]}. Drop that tick."
        )
    series = pd.Series(values, times, name=ticks.name).dropna().sort_index(kind="stable")
    if series.empty:
        raise ValueError(f"`{name}` has only missing values. Pass some ticks.")
    zone = tz
    if times.tz is not None:
        if tz is not None:
            series = series.tz_convert(tz)
        zone = series.index.tz
        series = series.tz_localize(None)
    return Ticks(series.sort_index(kind="stable"), _zone_name(zone))


def _zone_name(zone: object) -> str | None:
    """A name by which pandas finds the zone again. Unlike the zone, it can be stored in a file."""
    if zone is None or isinstance(zone, str):
        return zone
    if zone == UTC:
        return "UTC"
    # The first is zoneinfo's and the second pytz's. A fixed offset has neither, and says nothing
    # of the clock on another day.
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def read_interval(name: str, value: object) -> pd.Timedelta:
    """Read a setting such as "5min"."""
    try:
        interval = pd.Timedelta(value)
    except (TypeError, ValueError):
        interval = pd.NaT
    if not pd.Timedelta(milliseconds=1) <= interval < pd.Timedelta(days=1):
        raise ValueError(f"`{name}` must be a time under a day, such as '5min'; got {value!r}.")
    return interval
