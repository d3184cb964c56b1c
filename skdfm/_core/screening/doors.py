"""The screen at a forecaster's two doors: the rows that it fits, and those that it is scored on."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from skdfm._core.history import History, append_rows, last_return_rows, take_rows
from skdfm._core.screening.calendar import DROPPED, count_skipped_days
from skdfm._core.screening.screened import screen_history
from skdfm._core.state import CheckedSettings
from skdfm._data.screen.filled import LONGEST_WAIT
from skdfm._data.screen.findings import Notice, tell
from skdfm._data.screen.moves import PAST_ROWS, WEEK
from skdfm._data.screen.trust import Trust, admit, may_refuse
from skdfm._time.dates import show_row
from skdfm.utils._errors import MissingValueError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


def rows_to_fit(
    given: History, settings: CheckedSettings, trust: Trust
) -> tuple[History, list[Notice]]:
    """The rows up to the last on which any index has a real close, and what was found."""
    screened = screen_history(given, [settings], trust, first_origin=given.n_rows - 1)
    notices = screened.notices()
    admit(notices)
    history = screened.at(0, screened.history.n_rows - 1, settings)
    if history.is_unknown is not None and history.is_unknown[-1].any():
        rows = last_known_rows(history)
        _check_late_indexes(history, rows, is_given=np.isnan(screened.history.levels[-1]))
        history = take_rows(history, 0, int(rows.max()) + 1)
    return last_return_rows(history, settings.n_return_rows), notices


def last_known_rows(history: History) -> Array:
    """The row of each index's last real close, which is its own origin."""
    if history.is_unknown is None:
        return np.full(len(history.indexes), history.n_rows - 1)
    return history.n_rows - 1 - history.is_unknown[::-1].argmin(axis=0)


def _check_late_indexes(history: History, rows: Array, is_given: Array) -> None:
    """Warn of those that were given as late, and refuse one that is over a week behind the rest."""
    if not may_refuse():
        return
    places = [
        f"{name} from {show_row(history.dates, row)}"
        for name, row in zip(history.indexes, rows.tolist(), strict=True)
    ]
    n_behind = rows.max() - rows
    is_too_late = n_behind > WEEK
    if history.dates is not None:
        clock = history.dates.clock
        is_too_late = (n_behind > 1) & (clock[rows.max()] - clock[rows] > LONGEST_WAIT)
    if is_too_late.any():
        late = first_few([places[index] for index in np.flatnonzero(is_too_late)])
        raise MissingValueError(
            f"`y` has no later close for over a week: {late}. Drop that column, or use "
            "`forecast_panel`, which fits each index up to its own last close."
        )
    if is_given.any():
        late = first_few([places[index] for index in np.flatnonzero(is_given)])
        warn(
            f"A forecast starts from its index's last close, which is before the last row: {late}."
        )


class LaterRows(NamedTuple):
    """What came to pass from a model's origin on. Row 0 is that origin, and each row is a step."""

    #: NaN where a close is no outcome, (n_rows, n_indexes).
    outcomes: Array
    #: Which closes a forecast may start from, in the same shape.
    is_origin: Array
    #: The place of the origin, and then of each later row that was given.
    positions: Array


def rows_to_score(
    training: History, later: History, pairs: Mapping[Hashable, Hashable], trust: Trust
) -> LaterRows:
    """Screen some later rows below the last that a model was given."""
    n_skipped = count_skipped_days(training, later)
    training = take_rows(training, max(training.n_rows - PAST_ROWS - WEEK, 0), training.n_rows)
    screened = screen_history(append_rows(training, later), [], trust, training.n_rows - 1, pairs)
    positions = screened.regular.positions
    origin = int(positions[: training.n_rows].max())
    last_training_row = screened.levels.label(origin)
    tell([notice for notice in screened.notices() if notice.end > last_training_row])

    later_rows = positions[training.n_rows :]
    steps = np.where(later_rows == DROPPED, DROPPED, later_rows - origin + n_skipped)
    rows = np.arange(origin, screened.history.n_rows)
    after_origin = np.full(n_skipped, 1)  # each skipped day is an empty row there
    outcomes = np.insert(screened.outcomes()[rows], after_origin, np.nan, axis=0)
    is_origin = np.insert(screened.is_origin(rows), after_origin, False, axis=0)
    return LaterRows(outcomes, is_origin, np.append(0, steps))
