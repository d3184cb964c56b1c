"""What is worth saying of a panel of returns: series that are short, stale or apart.

No warning holds the last date or a count of rows, so that a backtest says each once.
"""

import numpy as np

from skdfm._data.returns import (
    MIN_ROWS,
    require_history,
    show_columns,
    warn_of_stopped_series,
)
from skdfm._data.table import Names, Table
from skdfm._time.dates import rows_per_year
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


def count_young_rows(periods_per_year: float) -> int:
    """A quarter of a year. With fewer returns, a series' risk is little more than a guess."""
    return max(round(periods_per_year / 4), MIN_ROWS)


def is_young(returns: Array, n_young: int) -> Array:
    """Which columns have under `n_young` values, and under half as many as there are rows."""
    return np.sum(~np.isnan(returns), axis=0) < min(n_young, len(returns) / 2)


def check_series(table: Table, periods_per_year: float | None) -> None:
    """Refuse too few returns, and warn of series whose risk is poorly known."""
    returns = table.values
    columns = table.columns
    require_history(returns, columns)
    is_known = ~np.isnan(returns)
    if not is_known.all():
        n_young = count_young_rows(rows_per_year(table.dates, periods_per_year))
        _warn_of_young_series(returns, columns, n_young)
        warn_of_stopped_series(returns, columns)
        _warn_of_strangers(is_known, columns)


def _warn_of_young_series(returns: Array, columns: Names, n_young: int) -> None:
    young = is_young(returns, n_young)
    if young.any():
        warn(
            f"These series have far fewer returns than `X` has rows, and under {n_young}: "
            f"{show_columns(columns, young)}. Their risk is poorly known, and an optimiser "
            "tends to hold too much of them. Drop them, or cap their weights."
        )


def _warn_of_strangers(is_known: Array, columns: Names) -> None:
    """Warn of a pair that shares no row."""
    indicators = is_known.astype(np.float32)
    pairs = np.argwhere(indicators.T @ indicators == 0)
    if len(pairs) > 0:
        warn(
            f"Some pairs of series never have a return on the same row, such as "
            f"{show_columns(columns, pairs[0])}. Their correlation is only what the other series "
            "imply, or 0. Check that their dates are aligned, or drop one."
        )
