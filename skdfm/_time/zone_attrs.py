"""The zone of an index that has none, which `read_series` keeps in its table's `attrs`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.clock import SECOND, as_index, ticks_of
from skdfm._time.zones import Times, offsets_in

_MOST_CLOCK_CHANGES = 200  # a century's


def as_attrs(times: Times) -> dict[str, Any]:
    """What a table with these times, less their zone, must remember to stay instants."""
    if times.is_utc:
        return {"tz": "UTC"}
    if times.zone is not None:
        return {"tz": times.zone}
    if np.isnan(times.offsets).any():
        return {}
    ordered = times[np.argsort(times.clock, kind="stable")]
    changes = ordered[np.flatnonzero(np.diff(ordered.offsets, prepend=np.inf))]
    if len(changes) > _MOST_CLOCK_CHANGES:
        return {}  # rows of several markets, each on its own clock already
    first_times = as_index(changes.clock).astype(str).tolist()
    first_times[0] = ""  # so that two files with one offset have equal attrs, and concatenate
    seconds = (changes.offsets // SECOND).astype(int).tolist()
    return {"utc_offsets": [list(pair) for pair in zip(first_times, seconds, strict=True)]}


def with_remembered_zone(times: Times, attrs: Mapping[Any, Any]) -> Times:
    """Undo `as_attrs`. Times that have a zone of their own keep it."""
    if times.has_instants:
        return times
    if isinstance(attrs.get("tz"), str):
        return Times(times.clock, offsets_in(attrs["tz"], times.clock), attrs["tz"])
    if attrs.get("utc_offsets"):
        first_times, seconds = zip(*attrs["utc_offsets"], strict=True)
        starts = ticks_of(pd.DatetimeIndex(first_times[1:]))
        offsets = SECOND * np.array(seconds, dtype=np.float64)
        return Times(times.clock, offsets[starts.searchsorted(times.clock, "right")])
    return times
