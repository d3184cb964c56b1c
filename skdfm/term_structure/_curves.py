"""Curves of index points, dates × maturities, as the estimators take them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from skdfm._data.table import Names, Table, read_features, require_positive
from skdfm._data.tickers import ticker
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data

FORMS = ("variance", "volatility", "log")

#: The calendar days to maturity of Cboe's indexes, under their present and former names.
_CBOE_DAYS = {
    "VIX1D": 1,
    "VIX9D": 9,
    "VXST": 9,
    "VIX": 30,
    "VIX3M": 93,
    "VXV": 93,
    "VIX6M": 184,
    "VXMT": 184,
    "VIX1Y": 366,
}


def read_curves(estimator: Any, X: Data, *, reset: bool) -> Table:
    """Read index points, of which some may be missing."""
    table = read_features(estimator, X, reset=reset)
    require_positive(table, "X")
    return table


def find_maturities(given: Any, columns: Names) -> Array | None:
    """Each column's calendar days, from the setting or else its name; None if it has neither."""
    if given is None:
        return _maturities_by_name(columns)
    if isinstance(given, Mapping):
        given = [given.get(name) for name in columns]
    if np.shape(given) != (len(columns),):
        raise ValueError(
            f"`maturities` must give the days of each of the {len(columns)} columns; got {given!r}."
        )
    return np.array([check_number("maturities", day, above=0) for day in given])


def _maturities_by_name(columns: Names) -> Array | None:
    maturities = []
    for name in columns:
        days: Any = name
        if not isinstance(name, Real):
            days = _CBOE_DAYS.get(ticker(name))
        if not days:  # an array's columns are numbered from 0, which is no maturity
            return None
        maturities.append(days)
    return np.array(maturities, dtype=np.float64)


def require_maturities(given: Any, columns: Names) -> Array:
    """Like `find_maturities`, where they are needed, and must differ."""
    days = find_maturities(given, columns)
    if days is None or len(set(days)) < len(days):
        raise ValueError(
            f"The columns {list(columns)} need different, known maturities. Pass their calendar "
            "days, as in `maturities=[30, 93, 184]`, or use Cboe's names, such as VIX3M. In a "
            "Pipeline, keep the names with `set_output(transform='pandas')`."
        )
    return days


def in_form(variance: Array, form: str) -> Array:
    """An annual variance as itself, as a volatility, or as the log of that."""
    if form == "variance":
        return variance
    if form == "volatility":
        return np.sqrt(variance)
    return np.log(variance) / 2


def points_in_form(points: Array, form: str) -> Array:
    """Index points as an annual variance, a volatility, or the log of that."""
    return in_form((points / 100) ** 2, form)
