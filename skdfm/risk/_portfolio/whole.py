"""A portfolio as one series: its history at today's weights, and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from skdfm._data.markets.holes import ticks_of_rows
from skdfm._data.returns import show_columns
from skdfm._time.clock import DAY
from skdfm._time.dates import show_row
from skdfm.risk._portfolio.calendar import SharedReturns, share_dates
from skdfm.risk._portfolio.dependence import Dependence
from skdfm.risk._portfolio.inputs import are_cash
from skdfm.risk._portfolio.positions import Position, forecast_positions
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._history import AssetHistory

#: With fewer returns than a quarter of a year's, a holding's risk is little more than a guess.
_YOUNG_YEARS = 0.25
#: Below this share of a usual holding's dates, a shared row is much longer than one of its own.
_FEWEST_KEPT_DATES = 0.85
#: Returns that stand in for missing ones may not take all of a long position's value.
_LARGEST_BORROWED_LOSS = 0.95
_LONG_WEEKEND = 4 * DAY


@dataclass(frozen=True)
class Whole:
    """The sum of some holdings."""

    position: Position
    shared: SharedReturns
    dependence: Dependence
    #: Which of the holdings are not cash. The others have no part in `shared` or `dependence`.
    is_risky: Array
    notes: list[Note]


def forecast_whole(holdings: AssetHistory, weights: Array, horizon: int, level: float) -> Whole:
    """Forecast a portfolio from the weighted sum of its holdings' simple returns."""
    is_risky = ~are_cash(holdings.table)
    risky = holdings.take(np.flatnonzero(is_risky))
    weights = weights[is_risky]
    shared = share_dates(risky)
    dependence = Dependence.fit(shared.table, horizon)
    size = None
    if (weights > 0).all() or (weights < 0).all():
        size = float(weights.sum())

    if len(weights) == 1:  # it keeps its ranges and its own index, and so agrees with its holding
        history = risky.sold_short() if weights[0] < 0 else risky
    else:
        history = _sum_of(risky, shared, dependence, weights, size)
    with gather_warnings():  # the holdings have had the same
        (position,) = forecast_positions(history, size, horizon, level)
    if len(weights) > 1:
        position = position.with_autocorrelation()
    return Whole(position, shared, dependence, is_risky, _describe(risky, shared, dependence))


def _sum_of(
    holdings: AssetHistory,
    shared: SharedReturns,
    dependence: Dependence,
    weights: Array,
    size: float | None,
) -> AssetHistory:
    """The portfolio in the returns of `Position`, on the holdings' rows."""
    sums = dependence.weighted_sums(np.expm1(shared.table.values), weights)
    if size is not None:
        changes = sums / size
        is_borrowed = np.isnan(shared.table.values).any(axis=1)
        changes[is_borrowed] = np.maximum(changes[is_borrowed], -_LARGEST_BORROWED_LOSS)
        sums = np.sign(size) * np.log1p(changes)
    returns = np.full((holdings.last_row + 1, 1), np.nan)
    returns[shared.rows, 0] = sums
    history = AssetHistory.read(holdings.inputs.of_portfolio(returns), None)
    history = history.with_jumps_of(holdings, weights / abs(size or 1.0))
    if history.jump_returns is not None:
        # A jump on a day that the others lack counts on the next that they share.
        jump_returns = np.zeros_like(returns)
        so_far = np.cumsum(history.jump_returns)[shared.rows]
        jump_returns[shared.rows, 0] = np.diff(so_far, prepend=0.0)
        history = replace(history, jump_returns=jump_returns)
    return replace(history, is_short=bool(weights.sum() < 0))


def _describe(holdings: AssetHistory, shared: SharedReturns, dependence: Dependence) -> list[Note]:
    """What was left out, carried on or borrowed."""
    table = holdings.table
    names = table.columns
    notes = _describe_dates(holdings, shared)
    is_missing = np.isnan(shared.table.values)
    if is_missing.any():
        last = show_row(shared.table.dates, int(np.flatnonzero(is_missing.any(axis=1))[-1]))
        text = (
            f"{show_columns(names, is_missing.any(axis=0))}: no returns on some dates up to "
            f"{last}. There, the portfolio's history and record borrow from the other holdings."
        )
        notes.append(Note(text))
    n_returns = np.sum(~is_missing, axis=0)
    is_young = n_returns < _YOUNG_YEARS * holdings.periods_per_year
    if is_young.any():
        text = (
            f"{show_columns(names, is_young)}: under three months of returns, so the risk is "
            "poorly known. Pass a longer history."
        )
        notes.append(doubt(text))
    if dependence.lead is not None:
        leader, follower = dependence.lead
        text = (
            f"{names[leader]!r} leads {names[follower]!r} by a day, as where markets close at "
            "different hours. So stresses, and contributions beyond a day, use weekly correlations."
        )
        notes.append(Note(text))
    return notes


def _describe_dates(holdings: AssetHistory, shared: SharedReturns) -> list[Note]:
    table = holdings.real_table()
    is_known = ~np.isnan(table.values)
    n_own = is_known.any(axis=1).sum()
    notes = []
    if len(shared.rows) < n_own or shared.least_share < 1:
        who = "its" if shared.least_share == 1 else f"at least {shared.least_share:.0%} of its"
        text = (
            f"The portfolio is taken on the {len(shared.rows):,} dates that {who} holdings share, "
            f"of {n_own:,}. A move on any other day counts on the next."
        )
        notes.append(Note(text))
    last = int(shared.rows[-1])
    if is_known[last + 1 :].any():
        text = (
            f"The portfolio's figures are as of {show_row(table.dates, last)}, the last date that "
            f"its holdings share. Later moves of "
            f"{show_columns(table.columns, is_known[last + 1 :].any(axis=0))} are not in them."
        )
        ticks = ticks_of_rows(table)
        is_stale = ticks[-1] - ticks[last] > _LONG_WEEKEND
        notes.append(doubt(text) if is_stale else Note(text))
    kept_shares = is_known[shared.rows].sum(axis=0) / is_known.sum(axis=0)
    if kept_shares.max() < _FEWEST_KEPT_DATES:
        text = (
            f"The holdings share only {kept_shares.max():.0%} of their dates, so one of the "
            "portfolio's rows spans more than one of theirs, and its risk is overstated. Check "
            "that no file is dated a day off, or use weekly prices."
        )
        notes.append(doubt(text))
    return notes
