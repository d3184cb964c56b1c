"""Intraday values by timestamp."""

import numpy as np
import pandas as pd

from skdfm.utils._dates import date_index
from skdfm.utils._table import as_table
from skdfm.utils._typing import Data


def read_ticks(ticks: Data, name: str, tz: str | None) -> pd.Series:
    """Positive values by wall-clock time, in order, without the missing ones.

    Times with a zone are converted to `tz`, where that is given. Several may be equal.
    """
    if isinstance(ticks, pd.DataFrame) and ticks.shape[1] == 1:
        ticks = ticks.iloc[:, 0]
    times = date_index(ticks.index) if isinstance(ticks, pd.Series) else None
    if times is None or times.hasnans:
        raise ValueError(f"`{name}` must be one Series with a timestamp for every value.")
    values = as_table(ticks.reset_index(drop=True), name).values[:, 0]
    if (bad := (values <= 0) | np.isinf(values)).any():
        raise ValueError(
            f"`{name}` must be positive and finite; it has {values[bad.argmax()]:g} at "
            f"{times[bad.argmax()]}. Drop that tick."
        )
    series = pd.Series(values, times, name=ticks.name).dropna().sort_index(kind="stable")
    if series.empty:
        raise ValueError(f"`{name}` has only missing values. Pass some ticks.")
    if times.tz is not None:
        series = (series if tz is None else series.tz_convert(tz)).tz_localize(None)
    return series.sort_index(kind="stable")


def read_interval(name: str, value: object) -> pd.Timedelta:
    """Read a setting such as "5min"."""
    try:
        interval = pd.Timedelta(value)
    except (TypeError, ValueError):
        interval = pd.NaT
    if not pd.Timedelta(milliseconds=1) <= interval < pd.Timedelta(days=1):
        raise ValueError(f"`{name}` must be a time under a day, such as '5min'; got {value!r}.")
    return interval
