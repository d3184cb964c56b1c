"""Times as ticks, which are microseconds since 1970, so that loops can do without pandas."""

import numpy as np
import pandas as pd

from skdfm.utils._typing import Array

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def ticks_of(index: pd.DatetimeIndex) -> Array:
    """Microseconds since 1970: in UTC, where the index has a time zone."""
    if index.tz is not None:
        index = index.tz_convert(None)
    return index.to_numpy().astype("datetime64[us]").view(np.int64)


def as_index(ticks: Array) -> pd.DatetimeIndex:
    """Ticks as dates without a zone."""
    return pd.DatetimeIndex(ticks.view("datetime64[us]"))


def ticks_in(span: pd.Timedelta) -> int:
    """A span of time, or a time of day, in ticks."""
    return int(span // pd.Timedelta(microseconds=1))
