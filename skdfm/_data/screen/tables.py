"""The screen of a table of returns, and that of a table of index levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skdfm._data.markets.holes import have_gaps, log_changes
from skdfm._data.quality import unit_of_returns
from skdfm._data.screen.dating import (
    find_holes,
    refuse_day_off,
    refuse_lost_weekdays,
    rows_after_holes,
)
from skdfm._data.screen.filled import find_filled, may_be_filled
from skdfm._data.screen.findings import Screened, amended
from skdfm._data.screen.moves import PAST_ROWS, Moves, usual_size
from skdfm._data.screen.prints import LARGE_MOVE, Witnesses, find_bad_prints, find_carried_closes
from skdfm._data.screen.splits import LARGE_RETURN, find_splits
from skdfm._data.screen.trust import Trust
from skdfm._data.screen.weekends import find_filled_weekends
from skdfm._data.table import Names, Table
from skdfm._data.tickers import find_underlyings, is_known_index, is_market_index
from skdfm._time.dates import TRADING_DAYS, rows_per_year
from skdfm.utils._typing import Array

_PERCENT = 100


def screen_returns(
    returns: Table,
    trust: Trust,
    periods_per_year: float | None = None,
    is_fraction: Array | bool = False,
) -> Screened:
    """Screen some returns. Unless a column `is_fraction`, its unit is read from their size."""
    if trust.covers_all(returns.columns):
        return Screened(returns)
    findings = trust.doubted(find_filled_weekends(returns), returns)
    values = amended(returns.values, findings)
    is_known = np.isfinite(values)
    has_gaps = np.zeros(len(returns.columns), dtype=bool)
    if not is_known.all():
        refuse_lost_weekdays(returns, trust)
        has_gaps = have_gaps(is_known)
    refuse_day_off(returns, trust)

    packed = _without_gaps(values, is_known, has_gaps)
    is_filled = may_be_filled(packed, are_levels=False)
    largest = _largest(packed)
    has_jumps = largest > LARGE_RETURN
    units = np.ones(len(returns.columns))
    lacks_unit = has_jumps & ~np.array(is_fraction)
    if lacks_unit.any():
        units[lacks_unit] = _read_units(returns, values, lacks_unit, periods_per_year)
    has_jumps &= largest > LARGE_RETURN * units
    may_have_holes = has_gaps
    if returns.dates is not None and rows_after_holes(returns.dates.clock):
        may_have_holes = np.asarray(is_known.any(axis=0))

    for column in np.flatnonzero(is_filled | has_jumps | may_have_holes).tolist():
        rows = np.flatnonzero(is_known[:, column])
        moves = _own_moves(returns, values[rows, column], rows, periods_per_year)
        found = []
        if is_filled[column]:
            found += find_filled(moves, are_levels=False)
        if may_have_holes[column]:
            found += find_holes(moves)
        # An index has no splits, and may really double in a day.
        if has_jumps[column] and not is_known_index(returns.columns[column]):
            found += find_splits(moves, units[column])
        findings += trust.doubted([each.placed(column, rows) for each in found], returns)
    return Screened(returns, findings)


def _largest(moves: Array) -> Array:
    return np.fmax(np.fmax.reduce(moves, axis=0), -np.fmin.reduce(moves, axis=0))


def _without_gaps(values: Array, is_known: Array, has_gaps: Array) -> Array:
    """Each column's known values next to one another, so that a weekend breaks no run."""
    if not has_gaps.any():
        return values
    packed = np.full(values.shape, np.nan, order="F")
    is_taken = np.arange(len(values)) < is_known.sum(axis=0)[:, None]
    packed.T[is_taken] = values.T[is_known.T]
    return packed


def _read_units(
    returns: Table, values: Array, is_wanted: Array, periods_per_year: float | None
) -> Array:
    """From each series' first rows. Where most are in percent, so is a calm one."""
    to_a_day = np.sqrt(rows_per_year(returns.dates, periods_per_year) / TRADING_DAYS)
    units = []
    for column in values.T[is_wanted]:
        first_rows = column[np.abs(column) > 0][:PAST_ROWS]
        units.append(unit_of_returns(to_a_day * usual_size(first_rows)))
    n_others = len(is_wanted) - len(units)
    most = np.quantile([1.0] * n_others + units, 0.5, method="lower")
    found = np.maximum(units, most)
    # Larger numbers may be amounts of money, in which no ratio shows.
    return np.where(found > _PERCENT, np.inf, found)


def _own_moves(table: Table, values: Array, rows: Array, periods_per_year: float | None) -> Moves:
    dates = table.dates
    if dates is not None and len(rows) < len(dates):
        dates = dates[rows]
    return Moves(values, rows, table.dates, rows_per_year(dates, periods_per_year))


def screen_weekends(levels: Table, trust: Trust) -> Screened:
    """The filled weekends of some levels. It comes first, since it decides which rows there are."""
    moves = np.full(levels.values.shape, np.nan)
    np.subtract(levels.values[1:], levels.values[:-1], out=moves[1:])
    findings = find_filled_weekends(levels._replace(values=moves))
    return Screened(levels, trust.doubted(findings, levels))


def screen_levels(
    levels: Table,
    returns: Table,
    pairs: Mapping[Any, Any],
    trust: Trust,
    first_origin: int = 0,
) -> Screened:
    """Screen some indexes, with one another and some returns on their rows as witnesses.

    Well-known indexes need no entry in `pairs`.
    Findings that end before `first_origin` may be passed over.
    """
    if trust.covers_all(levels.columns):
        return Screened(levels)
    changes = log_changes(levels.values)
    is_known = ~np.isnan(levels.values)
    has_gaps = have_gaps(is_known)
    is_filled = may_be_filled(_without_gaps(changes, is_known, has_gaps), are_levels=True)
    has_jumps = _largest(changes) > LARGE_MOVE
    underlyings = _place_underlyings(levels.columns, returns.columns, pairs)
    findings = find_carried_closes(changes, returns.values, underlyings)
    for column in np.flatnonzero(is_filled | has_jumps).tolist():
        rows = np.flatnonzero(is_known[:, column])
        moves = _own_moves(levels, changes[rows, column], rows, None)
        found = []
        if is_filled[column]:
            found += find_filled(moves, are_levels=True)
        if has_jumps[column]:
            others = Witnesses(changes, column, returns.values, underlyings[column])
            is_market = is_market_index(levels.columns[column])
            found += find_bad_prints(moves, others, is_market=is_market, first_origin=first_origin)
        findings += [each.placed(column, rows) for each in found]
    return Screened(levels, trust.doubted(findings, levels))


def _place_underlyings(indexes: Names, columns: Names, pairs: Mapping[Any, Any]) -> Array:
    """Each index's position among the columns, or -1."""
    unpaired = [name for name in indexes if name not in pairs]
    pairs = {**find_underlyings(unpaired, columns), **pairs}
    return np.array(
        [columns.index(pairs[name]) if pairs.get(name) in columns else -1 for name in indexes]
    )
