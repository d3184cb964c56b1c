"""Faults of a table's dates: missing rows, a lost weekday, and a file a day off."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from skdfm._data.markets.holes import LONGEST_CLOSURE, MOST_ROWS_APART
from skdfm._data.markets.weekdays import has_lost_a_weekday
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import HOLE, Finding
from skdfm._data.screen.moves import FEWEST_MOVES, Moves, as_one_step
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import (
    HABIT_DAYS,
    SATURDAY,
    SUNDAY,
    calendar_of,
    infer_calendar,
    trading_week,
)
from skdfm._time.clock import DAY
from skdfm._time.dates import is_daily
from skdfm.utils._errors import DoubtfulDataError
from skdfm.utils._typing import Array

#: The spacing at a gap is that of so many gaps before it.
_GAPS_BEFORE = 20
#: The correlation of one series' signs with another's on the next row. New York leads Seoul by 0.3.
_DAY_OFF = 0.5
#: In standard errors.
_BEYOND_LUCK = 6.5
_WORKING_WEEK = [True] * 5 + [False] * 2
#: Each series is held against so many. Among hundreds, one that is a day off changes little.
_MOST_SERIES = 250
_MOST_REFERENCES = 50


def rows_after_holes(clock: Array, least: int = LONGEST_CLOSURE * DAY) -> list[int]:
    """The rows after a gap of over `least`, and of several of the steps before it."""
    gaps = np.diff(clock)
    if len(gaps) == 0 or gaps.max() <= max(least, MOST_ROWS_APART * gaps.min()):
        return []
    rows = []
    for gap in np.flatnonzero(gaps > least).tolist():
        before = gaps[max(gap - _GAPS_BEFORE, 0) : gap]
        if len(before) > 0 and gaps[gap] > MOST_ROWS_APART * np.median(before):
            rows.append(gap + 1)
    return rows


def find_holes(returns: Moves) -> list[Finding]:
    """The returns that follow a hole. Each is made one step, so its move still counts."""
    findings = []
    for row in rows_after_holes(returns.clock):
        shown_on = max(row, FEWEST_MOVES)
        if shown_on < len(returns):
            change = np.array([as_one_step(returns, row, returns.steps_into(row))])
            detail = f"{(returns.clock[row] - returns.clock[row - 1]) / DAY:.0f} days before it"
            findings.append(Finding(HOLE, 0, np.array([row]), change, shown_on, detail=detail))
    return findings


def refuse_lost_weekdays(returns: Table, trust: Trust) -> None:
    """Refuse series whose return over the weekend fell victim to the blank rows before it."""
    lost = np.flatnonzero(has_lost_a_weekday(returns)).tolist()
    lost = [column for column in lost if not trust.covers(returns, column)]
    if lost:
        raise DoubtfulDataError(
            f"{show_columns(returns.columns, lost)}: no return on the day after the weekend, such "
            "as Monday, so those moves are lost. `diff` does that beside a market that trades "
            "every day. Take the returns with `LogReturns` or `load_prices`."
        )


def refuse_day_off(moves: Table, trust: Trust) -> None:
    """Refuse a series whose dates are a day from those of the others."""
    if moves.dates is None or len(moves.columns) < 2 or not is_daily(moves.dates.periods_per_year):
        return
    recent = moves.take(slice(-HABIT_DAYS, None))
    for columns, evidence in chain(_shifted_weeks(recent), _shifted_moves(recent)):
        if not any(trust.covers(moves, column) for column in columns):
            name = moves.columns[columns[0]]
            raise DoubtfulDataError(
                f"{name} {evidence}, so a series is dated a day off, and a forecast would see the "
                "future. Correct its dates; for times in UTC, pass the exchange's --tz (in "
                f"Python, tz=). If the dates are right, pass --trust {name} (in Python, "
                f"trust={name!r})."
            )


def _shifted_weeks(moves: Table) -> Iterator[tuple[list[int], str]]:
    """Weeks that no market has, or that are not their exchange's, beside ordinary ones."""
    assert moves.dates is not None
    if moves.dates.weekdays().max() < SATURDAY:
        return
    all_days = moves.dates.clock // DAY
    days_by_column = [all_days[has_moved] for has_moved in np.abs(moves.values.T) > 0]
    weeks = [trading_week(days).tolist() for days in days_by_column]
    if _WORKING_WEEK not in weeks:
        return
    for column, (days, week) in enumerate(zip(days_by_column, weeks, strict=True)):
        if week == np.roll(_WORKING_WEEK, 1).tolist():
            yield [column], "runs from Tuesday to Saturday"
        elif week == np.roll(_WORKING_WEEK, -1).tolist():
            # Some markets do, but they have holidays of their own.
            exchange = exchange_of(moves.columns[column]) or infer_calendar(days + 1, None).exchange
            if exchange is not None and SUNDAY in calendar_of(exchange).weekend:
                yield [column], "runs from Sunday to Thursday"


def _shifted_moves(moves: Table) -> Iterator[tuple[list[int], str]]:
    """Series that make another's moves on the next row, and not on the same."""
    if len(moves.columns) > _MOST_SERIES:
        return
    signs = (moves.values > 0).astype(np.float32) - (moves.values < 0)
    signs -= signs.mean(axis=0) * (signs != 0)  # or a drift would show at every lag
    references = signs[:, :_MOST_REFERENCES]
    squares = np.maximum(np.vecdot(signs.T, signs.T), 1)
    scale = np.sqrt(np.outer(squares[:_MOST_REFERENCES], squares))
    least = np.maximum(_DAY_OFF * scale, _BEYOND_LUCK * np.sqrt(scale))
    least = np.maximum(least, 2 * np.abs(references.T @ signs))
    for reference, other in np.argwhere(np.abs(references[:-1].T @ signs[1:]) > least).tolist():
        yield [other, reference], f"makes the moves of {moves.columns[reference]} a row later"
    for reference, other in np.argwhere(np.abs(references[1:].T @ signs[:-1]) > least).tolist():
        yield [reference, other], f"makes the moves of {moves.columns[other]} a row later"
