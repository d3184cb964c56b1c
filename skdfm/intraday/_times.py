"""The times of day of some curves, and those at which a forecast is updated."""

from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.sessions import break_between, in_session, time_of_day
from skdfm.utils._settings import check_int

_N_UPDATES = 13


@lru_cache(maxsize=8)
def clock_of(times: tuple[Any, ...]) -> tuple[pd.TimedeltaIndex, pd.Timedelta]:
    """The curves' columns as times of their session, and the time of day between sessions."""
    clock = [time_of_day("curves.columns", time) for time in times]
    pause = break_between(clock[0], clock[-1])
    return pd.TimedeltaIndex([in_session(time, pause) for time in clock]), pause


def count_ticks_seen(updates: Any, times: pd.Index) -> list[int]:
    """How many of a day's ticks are known at each update."""
    if updates is None:
        evenly_spread = np.linspace(0, len(times), _N_UPDATES + 2)[1:-1]
        return np.unique(evenly_spread.astype(int).clip(min=1)).tolist()
    if isinstance(updates, str | Integral):
        updates = [updates]
    seen = set()
    for update in updates:
        if not isinstance(update, Integral):
            clock, pause = clock_of(tuple(times))
            update = clock.searchsorted(in_session(time_of_day("updates", update), pause), "right")
        seen.add(check_int("updates", update, 0))
    if not seen or max(seen) >= len(times):
        raise ValueError(
            f"`updates` must come before the day's last time, {times[-1]}. Drop later ones."
        )
    return sorted(seen)
