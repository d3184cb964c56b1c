"""A kernel's results at many origins of many series, in few passes and little memory."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from skdfm._data.returns import MIN_ROWS
from skdfm.utils._typing import Array
from skdfm.volatility._history import AssetHistory, in_groups, rows_to_read
from skdfm.volatility._own_rows import OwnRows


def walk(
    history: AssetHistory,
    origins: Array,
    kernel: Callable[[OwnRows, Array], Array],
    n_results: int,
) -> Array:
    """Run ``kernel(rows, positions)`` for ascending origins, (n_series, n_origins, n_results).

    An origin's position is that of the series' last return by then. The result is NaN where a
    series had too few returns, and 0 where it had been constant.
    """
    results = np.full((len(history.table.columns), len(origins), n_results), np.nan)
    for series, part in _passes(history, origins):
        rows = origins[part]
        returns = history.real_returns(series, int(rows[-1]))
        is_read = rows_to_read(returns)
        n_read = np.cumsum(is_read, axis=1)[:, rows]
        found = np.full((len(series), len(rows), n_results), np.nan)
        can_run = n_read[:, -1] >= MIN_ROWS
        if can_run.any():
            own_rows = history.own_rows(series[can_run], returns[can_run], is_read[can_run])
            found[can_run] = kernel(own_rows, np.maximum(n_read[can_run], MIN_ROWS) - 1)
        found[n_read < MIN_ROWS] = np.nan
        found[is_constant_by(returns, rows)] = 0.0
        results[series, part] = found
    return results


def is_constant_by(returns: Array, origins: Array) -> Array:
    """Whether each series, (p, T), had enough returns by each origin, and all of them equal."""
    is_known = ~np.isnan(returns)
    first = np.take_along_axis(returns, is_known.argmax(axis=1, keepdims=True), axis=1)
    has_varied = np.logical_or.accumulate(is_known & (returns != first), axis=1)
    has_enough = np.cumsum(is_known, axis=1)[:, origins] >= MIN_ROWS
    return has_enough & ~has_varied[:, origins]


def _passes(history: AssetHistory, origins: Array) -> Iterator[tuple[Array, slice]]:
    """The series and the origins of each pass.

    A finding changes how earlier rows are read, but only at the origins where it holds. So its
    series gets a pass for those, and others for the origins before and after.
    """
    cuts: dict[int, set[int]] = {}
    for finding in history.findings:
        for cut in origins.searchsorted([finding.shown_on, finding.ends_on]).tolist():
            if 0 < cut < len(origins):
                cuts.setdefault(finding.column, set()).add(cut)
    for column, its_cuts in cuts.items():
        for start, stop in pairwise([0, *sorted(its_cuts), len(origins)]):
            yield np.array([column]), slice(start, stop)

    is_whole = np.ones(len(history.table.columns), dtype=bool)
    is_whole[list(cuts)] = False
    for series in in_groups(is_whole, history.periods_per_year, int(origins[-1]) + 1):
        yield series, slice(None)
