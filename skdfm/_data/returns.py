"""Checks that every model of a table of returns makes."""

from typing import Any

import numpy as np

from skdfm._data.table import Names, Table, locate
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import MissingValueError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A series needs this many returns.
MIN_ROWS = 10
#: A series with no return in this many last rows has stopped, and is not just on holiday.
STALE_ROWS = 10
#: The name of a weighted sum, among the series that it is made of.
PORTFOLIO = "portfolio"
#: Those of its benchmark, and of the first less the second.
BENCHMARK = "benchmark"
ACTIVE = "active"
_ROUNDING = 1e-12


def show_columns(columns: Names, chosen: Any) -> str:
    """The names of the columns that a mask or an array of positions chooses, for a message."""
    positions = np.arange(len(columns))[chosen]
    return first_few([repr(columns[position]) for position in positions])


def is_constant(returns: Array) -> Array:
    """Which columns' known values are all the same, up to rounding."""
    highest = np.fmax.reduce(returns, axis=0)
    lowest = np.fmin.reduce(returns, axis=0)
    return highest - lowest <= _ROUNDING * np.abs(highest)


def has_stopped(returns: Array) -> Array:
    """Which columns have no value in the last rows."""
    return np.sum(~np.isnan(returns[-STALE_ROWS:]), axis=0) == 0


def has_too_few(returns: Array) -> Array:
    """Which columns have holes, and too few values between them."""
    return np.sum(~np.isnan(returns), axis=0) < min(MIN_ROWS, len(returns))


def require_history(returns: Array, columns: Names) -> None:
    """Refuse such columns."""
    is_short = has_too_few(returns)
    if is_short.any():
        raise NotEnoughDataError(
            f"Each series needs {min(MIN_ROWS, len(returns))} returns in the last {len(returns)} "
            f"rows, which are the ones used. These have fewer: {show_columns(columns, is_short)}. "
            "Drop them, or pass a longer history of their real returns."
        )


def warn_of_stopped_series(returns: Array, columns: Names) -> None:
    """Name the series that a panel's model must forecast without their recent returns."""
    is_stale = has_stopped(returns)
    if is_stale.any():
        warn(
            f"These series have no return in the last {STALE_ROWS} rows: "
            f"{show_columns(columns, is_stale)}. Their forecast rests on their earlier rows, "
            "and on the other series. Drop them if they no longer trade."
        )


def refuse_infinite(table: Table, n_last: int) -> None:
    """Refuse an infinite value in the last rows."""
    is_infinite = np.isinf(table.values[-n_last:])
    if is_infinite.any():
        _, place = locate(table, is_infinite)
        raise MissingValueError(
            f"`X` has an infinite value {place}, as a price of zero gives. Correct it, or set it "
            "to NaN."
        )


def returns_to_score(later: Table) -> Array:
    """Which of some later returns are known. At least one must be, and none infinite."""
    refuse_infinite(later, len(later.values))
    is_known = ~np.isnan(later.values)
    if not is_known.any():
        raise MissingValueError("`X` has no return to score: all are NaN. Pass other rows.")
    return is_known


def normal_log_densities(errors: Array, variances: Array, is_known: Array) -> Array:
    """Of each row's known errors, as if they were independent. A row with none is left out."""
    densities = -(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    return densities.sum(axis=1, where=is_known)[is_known.any(axis=1)]
