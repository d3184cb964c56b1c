"""Series that were filled onto days that they do not have, as `asfreq("D").ffill()` does."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skdfm._data.screen.findings import WEEKENDS, Finding
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import FRIDAY, SATURDAY, SUNDAY, calendar_of
from skdfm._time.clock import DAY
from skdfm._time.dates import is_daily
from skdfm.utils._typing import Array

_WEEK = set(range(7))
#: The weekdays that a market may not have: a weekend, or for a weekly series all but one.
_CLOSED_DAYS = [{SATURDAY, SUNDAY}, {FRIDAY, SATURDAY}, *[_WEEK - {day} for day in _WEEK]]
#: It shows in a span of so many of its own days, three weeks of them, with so many of the others.
_OPEN_ROWS = 16
_FEWEST_CLOSED_ROWS = 6
#: It must move on nearly all of its own, or it may just be coarse.
_FEWEST_MOVES = 14
#: It is looked at closely if it stands still on Saturdays, or on so many of every ninth row.
_SAMPLE_STRIDE = 9
_MOSTLY_STILL = 0.5


class _Filling(NamedTuple):
    #: Which rows are on the weekdays that the series does not have.
    is_closed: Array
    start: int
    shown_on: int


def _suspects(moves: Table) -> Array:
    """The positions of the few columns that are worth a closer look."""
    if moves.dates is None or not is_daily(moves.dates.periods_per_year):
        return np.array([], dtype=int)
    is_suspect = (moves.values[::_SAMPLE_STRIDE] == 0).mean(axis=0) > _MOSTLY_STILL
    is_suspect |= (moves.values[moves.dates.weekdays() == SATURDAY] == 0).any(axis=0)
    return np.flatnonzero(is_suspect)


def find_filled_weekends(moves: Table) -> list[Finding]:
    """The rows of each such series on those days, and on the holidays filled with them."""
    suspects = _suspects(moves)
    if moves.dates is None or len(suspects) == 0:
        return []
    weekdays = moves.dates.weekdays()
    fillings = {}
    for column in suspects.tolist():
        for closed_days in _CLOSED_DAYS:
            filling = _find_filling(moves.values[:, column], np.isin(weekdays, list(closed_days)))
            if filling is not None:
                fillings[column] = filling
                break

    findings = []
    is_still_for_all = ~(np.abs(moves.values[:, list(fillings)]) > 0).any(axis=1)
    for column, filling in fillings.items():
        is_holiday = is_still_for_all
        exchange = exchange_of(moves.columns[column])
        if exchange is not None:  # whose calendar tells a holiday from a close that is unchanged
            is_holiday = ~calendar_of(exchange).is_open(moves.dates.clock // DAY)
        is_filled = (moves.values[:, column] == 0) & (filling.is_closed | is_holiday)
        rows = filling.start + np.flatnonzero(is_filled[filling.start :])
        found = Finding.of_unknown(WEEKENDS, rows, filling.shown_on)
        findings.append(replace(found, column=column))
    return findings


def _find_filling(moves: Array, is_closed: Array) -> _Filling | None:
    """The first span with enough real moves on the open days, and none on the others between."""
    has_moved = np.abs(moves) > 0
    is_known = ~np.isnan(moves)
    open_rows = np.flatnonzero(is_known & ~is_closed)
    ends = open_rows[_OPEN_ROWS - 1 :]
    starts = open_rows[: len(ends)]

    def count(flags: Array) -> Array:
        so_far = np.cumsum(flags)
        return so_far[ends] - so_far[starts] + flags[starts]

    has_closed_days = count(is_known & is_closed) >= _FEWEST_CLOSED_ROWS
    is_filled = has_closed_days & (count(has_moved & is_closed) == 0)
    found = np.flatnonzero(is_filled & (count(has_moved) >= _FEWEST_MOVES))
    if len(found) == 0:
        return None
    # A coarse series may not have shown it at once. The days before were filled all the same.
    earlier_moves = np.flatnonzero((has_moved & is_closed)[: starts[found[0]]])
    return _Filling(is_closed, int(earlier_moves.max(initial=-1)) + 1, int(ends[found[0]]))
