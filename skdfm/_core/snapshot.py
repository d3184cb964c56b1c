"""A private copy of an estimator's settings, and whether they have changed since."""

import inspect
from collections.abc import Mapping
from copy import copy
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

Estimator = TypeVar("Estimator")

#: The attribute that marks a snapshot. `BaseForecaster` refuses to change one.
READ_ONLY = "_is_read_only"
#: All that `BaseForecaster.fit` sets.
FITTED_ATTRIBUTES = (
    "state_",
    "_warned",
    "_given",
    "_trust",
    "_notices",
    "n_features_in_",
    "feature_names_in_",
)
_UNCHANGING = (type(None), str, int, float, np.number, np.bool_)


@cache
def _argument_names(kind: type) -> frozenset[str]:
    return frozenset(inspect.signature(kind).parameters)


def _own_settings(estimator: Any) -> dict[str, Any]:
    """What `__init__` stored. Unlike `get_params`, it finds what a subclass has fixed there too."""
    arguments = _argument_names(estimator.__class__)
    settings = {}
    for name, value in vars(estimator).items():
        if name in arguments or not (name.startswith("_") or name.endswith("_")):
            settings[name] = value
    return settings


def unfitted_copy(estimator: Estimator) -> Estimator:
    """A copy without a fit, whose settings share no list, dict or inner estimator with it."""
    copied = copy(estimator)
    attributes = vars(copied)
    for name in (READ_ONLY, *FITTED_ATTRIBUTES):
        attributes.pop(name, None)
    for name, value in _own_settings(estimator).items():
        if not isinstance(value, _UNCHANGING):
            attributes[name] = clone(value, safe=False)
    return copied


def read_only_snapshot(estimator: Estimator, **other_settings: Any) -> Estimator:
    """An unfitted copy that neither `set_params` nor its own hooks can change."""
    snapshot = unfitted_copy(estimator)
    vars(snapshot).update(other_settings)
    vars(snapshot)[READ_ONLY] = True
    return snapshot


def has_settings_of(estimator: Any, snapshot: Any) -> bool:
    """Whether the settings are surely still the snapshot's. A doubt only costs a fresh fit."""
    return _same(_own_settings(estimator), _own_settings(snapshot))


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, _UNCHANGING):
        return bool(first == second)
    if isinstance(first, Mapping):
        return _same(list(first.items()), list(second.items()))
    if isinstance(first, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, pd.Series | pd.DataFrame):
        return bool(first.equals(second))
    if callable(first) or isinstance(first, FrozenEstimator):
        return False  # copying leaves these as they are, so this is another one
    if hasattr(first, "get_params"):
        return _same(first.get_params(deep=False), second.get_params(deep=False))
    if hasattr(first, "split") and hasattr(first, "__dict__"):  # a search's splitter
        return _same(vars(first), vars(second))
    return False
