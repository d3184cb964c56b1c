"""The screen of what comes beside some returns: ranges, realized variances, an implied index.

A forecast can do without any, so nothing is refused. Each value is judged at its own close, and
so once for every origin.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import log_changes
from skdfm._data.markets.leads import strongest_lead
from skdfm._data.returns import MIN_ROWS
from skdfm._data.screen.findings import BAD_RANGE, BAD_VARIANCE, LOOK_AHEAD, Finding, Screened
from skdfm._data.screen.moves import PAST_ROWS
from skdfm._data.screen.tables import screen_levels
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of, may_close_early
from skdfm.utils._typing import Array

#: Even a flash crash seldom has so many times the usual range, or its day's return.
_LARGEST_RANGE_RATIO = 15
#: In standard errors of a correlation.
_BEYOND_LUCK = 2


def screen_ranges(ranges: Table, returns: Screened, trust: Trust) -> Screened:
    """Find the ranges that come from a bad price or a split, and those that see the next row."""
    findings = _doubtful_sizes(ranges, returns, BAD_RANGE, "ranges")
    return Screened(ranges, trust.doubted(findings, ranges))


def screen_realized(realized: Table, returns: Screened, trust: Trust) -> Screened:
    """The same for realized variances, by their roots."""
    roots = realized._replace(values=np.sqrt(realized.values))
    findings = _doubtful_sizes(roots, returns, BAD_VARIANCE, "realized variances")
    return Screened(realized, trust.doubted(findings, realized))


def _doubtful_sizes(ranges: Table, returns: Screened, kind: str, what: str) -> list[Finding]:
    seen = returns.as_first_seen().values
    is_false = (seen != returns.table.values) & ~np.isnan(returns.table.values + ranges.values)
    findings = []
    for column, (values, sizes) in enumerate(zip(ranges.values.T, np.abs(seen).T, strict=True)):
        rows = np.flatnonzero(~np.isnan(values + sizes) & ~is_false[:, column])
        if len(rows) <= MIN_ROWS:
            continue
        is_absurd = _are_absurd(values[rows], sizes[rows])
        found = []
        for row in np.union1d(rows[is_absurd], np.flatnonzero(is_false[:, column])).tolist():
            found.append(Finding.of_unknown(kind, [row], row))
        rows = rows[~is_absurd]
        if _foretells(values[rows], sizes[rows]):
            all_rows = np.flatnonzero(~np.isnan(values))
            detail = f"its {what} tell of the next row's return"
            found = [Finding.of_unknown(LOOK_AHEAD, all_rows, 0, detail=detail)]
        findings += [replace(finding, column=column) for finding in found]
    return findings


def _are_absurd(ranges: Array, sizes: Array) -> Array:
    is_absurd = ranges > _LARGEST_RANGE_RATIO * np.maximum(sizes, np.minimum.accumulate(ranges))
    if is_absurd.any():
        rolling = pd.Series(ranges).rolling
        usual = rolling(PAST_ROWS, min_periods=MIN_ROWS).median().to_numpy()
        is_absurd &= ranges > _LARGEST_RANGE_RATIO * usual
    return is_absurd


def _foretells(ranges: Array, sizes: Array) -> bool:
    """Whether ranges go more with the size of the next return than with that of their own."""
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant has no correlation
        _, with_own, with_next = np.corrcoef([ranges[:-1], sizes[:-1], sizes[1:]])[0]
    return bool(with_next - with_own > _BEYOND_LUCK / np.sqrt(len(ranges)))


def screen_implied(implied: Table, returns: Table, trust: Trust) -> Screened:
    """Find the closes of some indexes that are not to be used, with the assets as witnesses."""
    pairs = {name: name for name in implied.columns}  # an asset's own index goes by its name
    return screen_levels(implied, returns, pairs, trust).without_refusals()


def closes_before(
    returns: Table, assets: Iterable[int], levels: Array, index: Hashable
) -> int | None:
    """The first of some assets that answers an index's move a row late, if any does."""
    falls = -log_changes(levels[:, None])[:, 0]
    for asset in assets:
        pair = np.column_stack([falls, returns.values[:, asset]])
        pair = pair[~np.isnan(pair).any(axis=1)]
        if len(pair) > MIN_ROWS and _answers_late(pair, returns.columns[asset], index):
            return asset
    return None


def _answers_late(pair: Array, asset: Hashable, index: Hashable) -> bool:
    exchanges = {exchange_of(asset), exchange_of(index)} - {None}
    if not may_close_early(asset) and len(exchanges) < 2:
        return strongest_lead(pair) == (0, 1)
    # The names say that it may, so less evidence will do. The index may have been lagged already.
    falls, rises = np.sign(pair).T
    lead = falls[:-1] @ rises[1:] - falls[1:] @ rises[:-1]
    return bool(lead > _BEYOND_LUCK * np.sqrt(2 * len(pair)))
