"""A history with all that the screen finds in it, and what a model may read at each origin."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from skdfm._core.history import History, levels_table, read_only, take_rows
from skdfm._core.screening.calendar import RegularRows, on_regular_rows
from skdfm._core.state import CheckedSettings
from skdfm._data.markets.holes import have_gaps, log_changes
from skdfm._data.screen.dating import refuse_day_off
from skdfm._data.screen.findings import Finding, Notice, Screened, amended
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.moves import FEWEST_MOVES
from skdfm._data.screen.tables import screen_levels, screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._data.tickers import is_known_index
from skdfm._time.calendars import HABIT_DAYS
from skdfm._time.dates import is_daily
from skdfm.utils._typing import Array


@dataclass(frozen=True, eq=False)
class ScreenedHistory:
    """Rows count as in `regular`."""

    regular: RegularRows
    levels: Screened
    #: Of the columns of X that some model reads as returns, whose positions come next.
    returns: Screened
    return_columns: list[int]
    #: The place among those of each index's underlying, by the index's position.
    underlyings: dict[int, int]
    #: The latest whole history that was made, by the findings that hold in it.
    _made: dict[tuple[Finding, ...], History] = field(default_factory=dict)

    @property
    def history(self) -> History:
        """The values as they were given."""
        return self.regular.history

    def notices(self) -> list[Notice]:
        """What holds at the last row."""
        return self.regular.notices + self.levels.notices() + self.returns.notices()

    def for_one_run(self) -> ScreenedHistory:
        """A copy with a memory of its own, which no run in another thread can clear."""
        return replace(self, _made={})

    def at(self, start: int, origin: int, settings: CheckedSettings) -> History:
        """Some rows, as a model with these settings reads them at their last."""
        of_levels = self.levels.holding_at(origin)
        of_returns = []
        for finding in self.returns.holding_at(origin):
            if self.return_columns[finding.column] in settings.columns_of_returns:
                of_returns.append(finding)
        key = (*of_levels, *of_returns)
        whole = self._made.get(key) or self._amend(of_levels, of_returns)
        self._made.clear()
        self._made[key] = whole

        history = take_rows(whole, start, origin + 1)
        if history.is_unknown is None or not history.is_unknown[-1].any():
            return history
        # No close after the origin may have a say in the gap that it lies in.
        known = amended(self.history.levels[: origin + 1], of_levels)
        levels, _ = bridged(known)
        return replace(history, levels=read_only(levels[start:]))

    def _amend(self, of_levels: list[Finding], of_returns: list[Finding]) -> History:
        levels, is_unknown = bridged(amended(self.history.levels, of_levels))
        returns = self.history.returns
        if returns is not None:
            in_x = [replace(each, column=self.return_columns[each.column]) for each in of_returns]
            returns = read_only(amended(returns, in_x))
        levels = read_only(levels)
        return replace(self.history, levels=levels, returns=returns, is_unknown=is_unknown)

    def outcomes(self) -> Array:
        """The closes that forecasts may be scored on, with NaN for the others."""
        return self.levels.known().values

    def is_origin(self, rows: Array) -> Array:
        """Where a fit would have started from that row's own close, (n_rows, n_indexes).

        A close that later rows prove false is no origin either.
        """
        is_origin = ~np.isnan(self.outcomes()[rows] + self.levels.as_first_seen().values[rows])
        is_refused = self.returns.is_refused(rows)
        for index, place in self.underlyings.items():
            is_origin[:, index] &= ~is_refused[:, place]
        return is_origin


def screen_history(
    given: History,
    all_settings: Iterable[CheckedSettings],
    trust: Trust,
    first_origin: int = 0,
    pairs: Mapping[Hashable, Hashable] | None = None,
) -> ScreenedHistory:
    """Screen the rows that some models are to read, for the origins from `first_origin` on.

    `pairs` names more underlyings than the models' settings do, to serve as witnesses.
    """
    columns: set[int] = set()
    paired: dict[int, int] = {}
    for settings in all_settings:
        columns |= set(settings.columns_of_returns)
        for index, column in enumerate(settings.underlying_columns):
            if column is not None:
                paired.setdefault(index, column)
    return_columns = sorted(columns)
    underlyings = {index: return_columns.index(column) for index, column in paired.items()}
    regular = on_regular_rows(given, return_columns, trust)
    history = regular.history

    returns = Screened(_take_columns(history, return_columns))
    if return_columns:
        require_returns(returns.table, trust)
        returns = screen_returns(returns.table, trust).without_refusals(underlyings.values())
        _refuse_pairs_a_day_apart(history, paired, trust)
    pairs = dict(pairs or {})
    pairs |= {history.indexes[index]: history.columns[column] for index, column in paired.items()}
    if len(history.indexes) == len(history.columns) == 1:
        pairs = {history.indexes[0]: history.columns[0]}
    first_row = int(regular.positions[: first_origin + 1].max(initial=0))
    witnesses = _as_moves(_take_columns(history, list(range(len(history.columns)))), history)
    levels = screen_levels(levels_table(history), witnesses, pairs, trust, first_row)
    return ScreenedHistory(regular, levels, returns, return_columns, underlyings)


def is_underlying_refused(
    history: History, paired: dict[int, int], trust: Trust, rows: Array
) -> Array:
    """Where a fit would stop at an index's column of X, (n_rows, n_indexes). It may hold prices."""
    is_refused = np.zeros((len(rows), len(history.indexes)), dtype=bool)
    if paired:
        columns, places = np.unique(list(paired.values()), return_inverse=True)
        underlyings = _as_moves(_take_columns(history, columns.tolist()), history)
        is_refused[:, list(paired)] = screen_returns(underlyings, trust).is_refused(rows)[:, places]
    return is_refused


def _take_columns(history: History, columns: list[int]) -> Table:
    if history.returns is None or not columns:
        return Table(np.empty((history.n_rows, 0)), [], history.dates)
    if len(columns) == len(history.columns):
        return Table(history.returns, history.columns, history.dates)
    names = [history.columns[column] for column in columns]
    return Table(history.returns[:, columns], names, history.dates)


def _refuse_pairs_a_day_apart(history: History, paired: dict[int, int], trust: Trust) -> None:
    if history.dates is None or not is_daily(history.periods_per_year()):
        return
    recent = take_rows(history, max(history.n_rows - HABIT_DAYS, 0), history.n_rows)
    underlyings = _take_columns(recent, sorted(set(paired.values())))
    moves = np.hstack([log_changes(recent.levels), underlyings.values])
    refuse_day_off(Table(moves, [*history.indexes, *underlyings.columns], recent.dates), trust)


def _as_moves(table: Table, history: History) -> Table:
    """The moves of some columns of X, which may hold prices, or the indexes themselves again."""
    # The first rows settle nearly all.
    are_levels = np.asarray(~(table.values[:FEWEST_MOVES] <= 0).any(axis=0))
    are_levels[are_levels] = np.fmin.reduce(table.values[:, are_levels], axis=0) > 0
    if not are_levels.any():
        return table
    moves = table.values.copy()
    moves[:, are_levels] = log_changes(moves[:, are_levels])
    for column in np.flatnonzero(are_levels).tolist():
        is_a_copy = (history.levels == table.values[:, [column]]).mean(axis=0).max() > 0.5
        if is_a_copy or is_known_index(table.columns[column]):
            moves[:, column] = np.nan
    return table._replace(values=moves)


def bridged(levels: Array) -> tuple[Array, Array | None]:
    """Levels with a line across each gap, and the last close carried on. Also where that is."""
    is_known = ~np.isnan(levels)
    if is_known.all():
        return levels, None
    columns = np.flatnonzero(have_gaps(is_known))
    if len(columns) == 0:
        return levels, None
    whole = levels.copy()
    for column in columns:
        rows = np.flatnonzero(is_known[:, column])
        gaps = rows[0] + np.flatnonzero(~is_known[rows[0] :, column])
        whole[gaps, column] = np.interp(gaps, rows, levels[rows, column])
    return whole, ~is_known & ~np.isnan(whole)
