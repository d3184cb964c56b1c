"""Weeks and months, by the day on which they end."""

from skdfm._time.clock import as_index, ticks_of
from skdfm.utils._typing import Array

ROWS_A_YEAR = {"daily": 252, "weekly": 52, "monthly": 12}
_PERIODS = {52: "W-FRI", 12: "M"}


def period_ends(ticks: Array, rows_a_year: int) -> Array:
    """The Friday, or the last day of the month, of each date."""
    periods = as_index(ticks).to_period(_PERIODS[rows_a_year])
    return ticks_of(periods.end_time.normalize())
