"""The rows that a history should have: none on a filled weekend, and all of a hole's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skdfm._core.history import History, levels_table
from skdfm._data.markets.holes import LONGEST_CLOSURE
from skdfm._data.screen.dating import rows_after_holes
from skdfm._data.screen.findings import HOLE, LEFT_OUT, Notice, Screened, amended
from skdfm._data.screen.moves import WEEK
from skdfm._data.screen.tables import screen_weekends
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Names
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import HABIT_DAYS, SATURDAY, calendar_of, infer_calendar, own_week
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, TRADING_DAYS, Dates, is_daily, require_later
from skdfm.utils._typing import Array

#: As the position of a row that was dropped.
DROPPED = -1
#: A shorter gap lacks under a week of rows.
_SHORTEST_HOLE = 7 * DAY


class RegularRows(NamedTuple):
    """A history each of whose rows is one step."""

    history: History
    #: The place in it of each row that was given.
    positions: Array
    notices: list[Notice]


def on_regular_rows(given: History, return_columns: Sequence[int], trust: Trust) -> RegularRows:
    """Drop and add rows. A dropped row's returns, in the `return_columns`, go to the next row."""
    if given.dates is None:
        return RegularRows(given, np.arange(given.n_rows), [])
    weekends = screen_weekends(levels_table(given), trust)
    history, is_kept = _without_weekends(given, weekends, return_columns)
    history, new_rows, of_holes = _with_holes(history)
    positions = np.full(given.n_rows, DROPPED)
    positions[is_kept] = new_rows
    return RegularRows(history, positions, weekends.notices() + of_holes)


def require_following(history: History, later: History, *, is_scored: bool) -> None:
    """Refuse rows that do not come after a history's, and warn of a gap too short for a hole.

    A score counts its steps across such a gap.
    """
    if is_scored and count_skipped_days(history, later) > 0:
        return
    if not _is_after_a_hole(history, later):
        require_later(history.dates, later.dates)


def count_skipped_days(history: History, later: History) -> int:
    """The trading days between some daily rows and later ones, where too few for a hole."""
    if history.dates is None or later.dates is None or not history.dates.precedes(later.dates):
        return 0
    if not (history.dates.has_gap_before(later.dates) and is_daily(history.periods_per_year())):
        return 0
    calendar = infer_calendar(history.dates.clock // DAY, _shared_exchange(history.indexes))
    last_day, next_day = (history.dates[-1:] + later.dates[:1]).clock // DAY
    n_days = int(calendar.is_open(np.arange(last_day + 1, next_day)).sum())
    return n_days if n_days < WEEK else 0


def _shared_exchange(indexes: Names) -> str | None:
    first, *others = map(exchange_of, indexes)
    return first if set(others) <= {first} else None


def _is_after_a_hole(history: History, later: History) -> bool:
    if history.dates is None or later.dates is None or not history.dates.precedes(later.dates):
        return False
    dates = history.dates[-HABIT_DAYS:] + later.dates[:1]
    return len(dates) - 2 in missing_steps(dates, history.indexes)


def _without_weekends(
    given: History, weekends: Screened, return_columns: Sequence[int]
) -> tuple[History, Array]:
    assert given.dates is not None
    is_weekend = given.dates.weekdays() >= SATURDAY
    is_kept = np.ones(given.n_rows, dtype=bool)
    if not (weekends.findings or is_weekend.any()) or not is_daily(given.periods_per_year()):
        return given, is_kept
    levels = amended(given.levels, weekends.findings)
    # A blank weekend is no step either, as beside the prices of a coin.
    may_go = is_weekend | ~np.isnan(given.levels).all(axis=1)
    is_kept = ~(may_go & np.isnan(levels).all(axis=1))
    if is_kept.all() or not is_kept.any():
        return replace(given, levels=levels), np.ones(given.n_rows, dtype=bool)

    rows = np.flatnonzero(is_kept)
    returns = given.returns
    if returns is not None:
        carried = returns[: rows[-1] + 1, return_columns]
        starts = np.append(0, rows[:-1] + 1)
        sums = np.add.reduceat(np.nan_to_num(carried), starts)
        returns = returns[rows]
        returns[:, return_columns] = np.where(np.isnan(carried[rows]), np.nan, sums)
    return replace(given, levels=levels[rows], returns=returns, dates=given.dates[rows]), is_kept


def missing_steps(dates: Dates, indexes: Names) -> dict[int, Array]:
    """For each row before a hole, how long after it the steps that are missing lie."""
    missing = {}
    for row in rows_after_holes(dates.clock, _SHORTEST_HOLE):
        waits = _missing_after(dates, row - 1, indexes)
        if len(waits) > 0:
            missing[row - 1] = waits
    return missing


def _with_holes(history: History) -> tuple[History, Array, list[Notice]]:
    """The history with an empty row for each step that it lacks, and where its own rows are."""
    dates = history.dates
    assert dates is not None
    missing = missing_steps(dates, history.indexes)
    if not missing:
        return history, np.arange(history.n_rows), []

    n_copies = np.ones(history.n_rows, dtype=int)
    n_copies[list(missing)] += [len(waits) for waits in missing.values()]
    own_rows = np.cumsum(n_copies) - n_copies
    waits = np.zeros(n_copies.sum(), dtype=np.int64)
    is_new = np.ones(len(waits), dtype=bool)
    is_new[own_rows] = False
    waits[is_new] = np.concatenate(list(missing.values()))
    ticks = dates.ticks.repeat(n_copies) + waits
    dates = replace(dates, ticks=ticks, clock=dates.clock.repeat(n_copies) + waits)

    def spread(values: Array) -> Array:
        return np.where(is_new[:, None], np.nan, values.repeat(n_copies, axis=0))

    returns = None if history.returns is None else spread(history.returns)
    history = replace(history, levels=spread(history.levels), returns=returns, dates=dates)
    screened = Screened(levels_table(history))
    notices = []
    for row in missing:
        first, last = own_rows[row] + 1, own_rows[row + 1] - 1
        for column in range(len(history.indexes)):
            notices.append(screened.notice(column, first, last, HOLE, LEFT_OUT))
    return history, own_rows, notices


def _missing_after(dates: Dates, row: int, indexes: Names) -> Array:
    """The steps between a row and the next, as times since it. A closure has none."""
    earlier = dates[: row + 1]
    days = earlier.clock // DAY
    n_days = int(dates.clock[row + 1] // DAY - days[-1])
    if earlier.periods_per_year < TRADING_DAYS:
        n_steps = round(n_days * earlier.periods_per_year / CALENDAR_DAYS)
        return DAY * (np.arange(1, n_steps) * n_days // n_steps)
    waits = np.arange(1, n_days)
    if not is_daily(earlier.periods_per_year):  # bars within a day
        return waits[:0]

    calendar = own_week(days)
    exchange = _shared_exchange(indexes)
    if exchange is not None:
        calendar = calendar_of(exchange)
    elif n_days <= LONGEST_CLOSURE:
        return waits[:0]
    waits = waits[calendar.is_open(days[-1] + waits)]
    return DAY * waits if len(waits) >= WEEK else waits[:0]
