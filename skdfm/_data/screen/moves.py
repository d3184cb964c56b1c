"""One series' moves on its own rows, and what the detectors of large ones share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, Dates
from skdfm.utils._typing import Array

#: In rows. A verdict on a large move is final this long after it.
WEEK = 5
#: With fewer moves than this, nothing shows what is usual for a series.
FEWEST_MOVES = 10
#: What is usual is read from so many rows before a move.
PAST_ROWS = 250
#: A move is large only if it is so many times the usual one.
USUAL_MOVES = 10
#: In median moves. It is about two standard deviations.
_ORDINARY_STEP = 3
#: A later move undoes one if it leaves under this share of it.
_LEFT_OVER = 0.25
#: A stormy day's own move may take a slipped decimal this far from a power of ten, in logs.
_NEAR_A_POWER = 0.15


@dataclass(frozen=True)
class Moves:
    """A series' log changes, without its unknown rows."""

    values: Array
    #: Their positions in the table.
    rows: Array
    table_dates: Dates | None
    periods_per_year: float

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def clock(self) -> Array:
        """Their dates. Without any, rows are as far apart as the spacing says."""
        if self.table_dates is None:
            return self.rows * (CALENDAR_DAYS * DAY / self.periods_per_year)
        return self.table_dates.clock[self.rows]

    def usual_before(self, row: int) -> float:
        """The usual size of the moves before a row. The first rows take it from one another."""
        return usual_size(self.values[max(row - PAST_ROWS, 0) : max(row, FEWEST_MOVES)])

    def beyond(self, least: float) -> list[int]:
        """The rows whose moves are larger. With too few moves to judge them by, there are none."""
        if len(self) <= FEWEST_MOVES:
            return []
        return np.flatnonzero(np.abs(self.values) > least).tolist()

    def is_unusual(self, row: int) -> bool:
        """Whether a move is far beyond those before it."""
        return bool(abs(self.values[row]) > USUAL_MOVES * self.usual_before(row) > 0)

    def days_into(self, row: int) -> float:
        """How long a move took: since the last close that was a new one."""
        moved = np.flatnonzero(self.values[max(row - PAST_ROWS, 0) : row][::-1])
        if len(moved) == 0:
            return CALENDAR_DAYS / self.periods_per_year
        return float(self.clock[row] - self.clock[row - 1 - moved[0]]) / DAY

    def steps_into(self, row: int) -> int:
        """The same in rows. A long weekend is one."""
        days = self.days_into(row)
        if days < WEEK:
            return 1
        return max(round(days * self.periods_per_year / CALENDAR_DAYS), 1)

    def undone_on(self, row: int) -> int | None:
        """The row within a week on which one jump takes the series back to where it was."""
        move, *week_after = self.values[row : row + 1 + WEEK].tolist()
        margin = _LEFT_OVER * abs(move)
        left = move
        for later_row, later_move in enumerate(week_after, row + 1):
            left += later_move
            if abs(move + later_move) < margin and abs(left) < margin:
                return later_row
        return None


def from_power_of_ten(sizes: Array) -> Array:
    """How far some sizes of log changes are from the nearest of 10, 100 and so on."""
    return sizes - np.log(10) * np.maximum(np.round(sizes / np.log(10)), 1)


def is_slip(sizes: Array) -> Array:
    """Which of them are a slipped decimal, or a change of unit."""
    return np.abs(from_power_of_ten(sizes)) < _NEAR_A_POWER


def usual_size(moves: Array) -> float:
    """The median size of some moves. Slips do not count, as a unit may flip on most rows."""
    sizes = np.abs(moves)
    sizes = np.sort(sizes[sizes > 0])
    if len(sizes) > 0 and sizes[-1] > np.log(10) - _NEAR_A_POWER:
        sizes = sizes[~is_slip(sizes)]
    return float(sizes[len(sizes) // 2]) if len(sizes) > 0 else 0.0


def as_one_step(moves: Moves, row: int, n_steps: int) -> float:
    """The change that lets one return stand for a move across several steps.

    Its square is that of a mean step, plus all of the move's that so many usual steps do not
    explain. So a calm hole leaves a calm day, and a crash inside one still raises the risk.
    """
    move = moves.values[row]
    explained = n_steps * (_ORDINARY_STEP * moves.usual_before(row)) ** 2
    square = move**2 / n_steps + max(move**2 - explained, 0) * (1 - 1 / n_steps)
    return float(np.copysign(np.sqrt(square), move) - move)
