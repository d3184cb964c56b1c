"""The events whose chance a user asks for: a close above or below a level."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.table import Names
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_choice, check_number
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True)
class Event:
    """A level for each of some indexes, and what counts as passing it."""

    columns: Array  # positions among the indexes, ascending
    levels: Array
    is_above: bool
    is_touch: bool


def passes(paths: Array, limits: Array, *, is_above: bool, is_touch: bool) -> Array:
    """Whether each path has passed its limit, by each step. Steps run along the second axis."""
    is_beyond = paths > limits if is_above else paths < limits
    if is_touch:
        return np.logical_or.accumulate(is_beyond, axis=1)
    return is_beyond


def read_event(above: Data, below: Data, event: str, indexes: Names) -> Event:
    """Check the arguments of `probability`."""
    is_touch = check_choice("event", event, ("touch", "end")) == "touch"
    if (above is None) == (below is None):
        raise SettingError("Give exactly one of `above` and `below`, such as `above=30`.")
    if above is not None:
        levels = _read_levels("above", above, indexes)
    else:
        levels = _read_levels("below", below, indexes)
    columns = sorted(levels)
    in_order = [levels[column] for column in columns]
    return Event(np.array(columns), np.array(in_order), above is not None, is_touch)


def _read_levels(name: str, given: Data, indexes: Names) -> dict[int, float]:
    """Each level, by its index's position."""
    if not isinstance(given, Mapping | pd.Series):
        if np.ndim(given) > 0:
            raise SettingError(
                f"`{name}` must be one level, or a dict of levels by index; got {given!r}. "
                "For several levels of one index, ask once for each."
            )
        return dict.fromkeys(range(len(indexes)), check_number(name, given, above=0))

    known = list(indexes)
    levels = {}
    for index, level in given.items():
        if index not in known:
            raise SettingError(f"`{name}` names {index!r}, which is not among the indexes {known}.")
        levels[known.index(index)] = check_number(f"{name}[{index!r}]", level, above=0)
    if not levels:
        raise SettingError(f"`{name}` is empty. Give a level for some of the indexes {known}.")
    return levels
