"""Intraday values by timestamp."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table
from skdfm._time.clock import as_index
from skdfm._time.written.labels import read_labels
from skdfm._time.zone_attrs import with_remembered_zone
from skdfm._time.zones import check_zone
from skdfm.utils._typing import Data


class Ticks(NamedTuple):
    """Positive values in order, without the missing ones. Several may share a time."""

    #: By the time on the clock, without a zone.
    series: pd.Series
    #: The name of that clock's zone, where it is known.
    zone: str | None


def read_ticks(ticks: Data, name: str, tz: Any) -> Ticks:
    """Check values by timestamp. Instants are put on the clock of `tz`, where that is given."""
    zone = check_zone(tz)
    ticks = as_pandas(ticks, name)
    if isinstance(ticks, pd.DataFrame) and ticks.shape[1] == 1:
        ticks = ticks.iloc[:, 0]
    labels = None
    if isinstance(ticks, pd.Series):
        labels = read_labels(ticks.index, name)
    if labels is None or labels.written.hasnans:
        raise ValueError(f"`{name}` must be one Series with a timestamp for every value.")
    values = as_table(ticks.reset_index(drop=True), name).values[:, 0]
    is_bad = (values <= 0) | np.isinf(values)
    if is_bad.any():
        raise ValueError(
            f"`{name}` must be positive and finite; it has {values[is_bad.argmax()]:g} at "
            f"{labels.written[is_bad.argmax()]}. Drop that tick."
        )
    if np.isnan(values).all():
        raise ValueError(f"`{name}` has only missing values. Pass some ticks.")

    times = with_remembered_zone(labels.times(), ticks.attrs).on_clock(zone)
    order = np.argsort(times.instants, kind="stable")
    order = order[~np.isnan(values[order])]
    # When the clocks are put back, they stand still here instead, so the ticks keep their order.
    clock = np.maximum.accumulate(times.clock[order])
    index = as_index(clock).as_unit(labels.written.unit)
    return Ticks(pd.Series(values[order], index, name=ticks.name), times.zone)


def read_interval(name: str, value: object) -> pd.Timedelta:
    """Read a setting such as "5min"."""
    try:
        interval = pd.Timedelta(value)
    except (TypeError, ValueError):
        interval = pd.NaT
    if not pd.Timedelta(milliseconds=1) <= interval < pd.Timedelta(days=1):
        raise ValueError(f"`{name}` must be a time under a day, such as '5min'; got {value!r}.")
    return interval
