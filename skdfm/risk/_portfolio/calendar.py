"""Assets on several calendars, to their returns on the dates that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import longest_gap, ticks_of_rows
from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm._data.table import Table
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._typing import Array
from skdfm.volatility._history import AssetHistory

#: Among many assets some always lack a date. This share of them is then enough to keep it.
_QUORUM = 0.9
#: That is so where waiting for all would keep under this share of those dates.
_FEWEST_DATES = 0.9


@dataclass(frozen=True)
class SharedReturns:
    """Some assets' log returns from each shared date to the next."""

    #: NaN where an asset is absent.
    table: Table
    #: The shared rows' positions among all the rows.
    rows: Array
    #: The share of the assets that must have a close: 1, or else the quorum.
    least_share: float


def absent_rows(history: AssetHistory) -> Array:
    """Where a series' move is not known, (n_rows, n_series). On a holiday it is only put off.

    That is before its first return, in a long hole or a filled stretch, and once it has stopped.
    """
    table = history.real_table()
    ticks = ticks_of_rows(table)
    is_absent = np.ones(table.values.shape, dtype=bool)
    for column, returns in enumerate(table.values.T):
        rows = np.flatnonzero(~np.isnan(returns))
        if len(rows) == 0:
            continue
        is_absent[rows[0] :, column] = False
        gaps = np.diff(ticks[rows], append=ticks[-1])
        stops = np.append(rows[1:], len(ticks))
        for position in np.flatnonzero(gaps > longest_gap(ticks[rows])):
            is_absent[rows[position] + 1 : stops[position], column] = True
    for finding in history.findings:
        cells = (finding.rows, finding.column)
        is_absent[cells] |= np.isnan(table.values[cells])
    return is_absent


def share_dates(history: AssetHistory) -> SharedReturns:
    """Sum each series' returns up to the dates on which all have a close, or are absent."""
    table = history.real_table()
    history.require_one_spacing(np.arange(len(table.columns)))
    is_absent = absent_rows(history)
    n_known = np.sum(~np.isnan(table.values), axis=1)
    shares = n_known / np.maximum(np.sum(~is_absent, axis=1), 1)
    least_share = 1.0
    if np.sum(shares == 1) < _FEWEST_DATES * np.sum(shares >= _QUORUM):
        least_share = _QUORUM
    rows = np.flatnonzero(shares >= least_share)
    if len(rows) < MIN_ROWS:
        raise NotEnoughDataError(
            f"{show_columns(table.columns, slice(None))} share under {MIN_ROWS} dates. Check that "
            "their rows are dated alike, or pass longer histories."
        )

    starts = np.append(0, rows[:-1] + 1)
    up_to_the_last = slice(rows[-1] + 1)
    sums = np.add.reduceat(np.nan_to_num(table.values[up_to_the_last]), starts)
    is_absent[n_known == 0] = False  # as on the row of the first closes
    sums[np.logical_or.reduceat(is_absent[up_to_the_last], starts)] = np.nan
    has_any = ~np.isnan(sums).all(axis=1)
    rows = rows[has_any]
    return SharedReturns(table.take(rows)._replace(values=sums[has_any]), rows, least_share)


def coming_shared_dates(later_dates: list[pd.Index], least_share: float, horizon: int) -> pd.Index:
    """The first dates that enough of the holdings will have. Failing those, the first holding's."""
    first, *others = later_dates
    counts = first.append(others).value_counts().sort_index()
    shared = counts.index[counts >= least_share * len(later_dates)]
    if len(shared) < horizon:
        return first[:horizon]
    return shared[:horizon]
