"""Each series' own rows of a history: since it started, and without its long gaps."""

from typing import NamedTuple

import numpy as np

from skdfm._core.history import History
from skdfm._core.steps import rows_in
from skdfm._data.returns import refuse_infinite, warn_of_stopped_series
from skdfm._data.screen.filled import have_runs
from skdfm._data.screen.moves import WEEK
from skdfm._data.table import Table, require_finite
from skdfm._time.gaps import longest_run, run_lengths
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array

#: In trading days. Across a gap of up to five weeks, or five rows, a line gives forecasts nearer
#: to those of the real closes than NaN does.
_LONGEST_LINE = 25


class RealLevels(NamedTuple):
    """Some levels, (n_rows, n_indexes), and which of them are no real closes."""

    #: NaN in a long gap. The origin's level stays, since the forecast starts there.
    levels: Array
    #: None where all are real.
    is_filled: Array | None


def real_levels(history: History, n_rows: int | None = None) -> RealLevels:
    """The last rows of levels."""
    rows = slice(-(n_rows or history.n_rows), None)
    levels = history.levels[rows]
    if history.is_unknown is None or not history.is_unknown[rows].any():
        return RealLevels(levels, None)
    is_unknown = history.is_unknown[rows]
    longest_line = rows_in(_LONGEST_LINE, history.periods_per_year(), minimum=WEEK)
    has_long_gap = have_runs(is_unknown, longest_line + 1)
    if not has_long_gap.any():
        return RealLevels(levels, is_unknown)
    real = levels.copy()
    for index in np.flatnonzero(has_long_gap):
        real[run_lengths(is_unknown[:, index]) > longest_line, index] = np.nan
    real[-1] = levels[-1]
    return RealLevels(real, is_unknown)


def levels_since_start(
    history: History, window: int | None, n_needed: int, settings: str, n_lags: int = 0
) -> list[Array]:
    """Each index's levels in the window and its lags, or since it started if that was later.

    A long gap is NaN. Each index must have `n_needed` rows without one, and
    `settings` says in words what needs them.
    """
    require_rows(history.n_rows, n_needed, settings)
    n_read = None
    if window is not None:
        if window + n_lags < n_needed:
            raise SettingError(
                f"`window` must be at least {n_needed - n_lags} for {settings}; got {window}."
            )
        n_read = window + n_lags
    real = real_levels(history, n_read)
    series = []
    for index, name in enumerate(history.indexes):
        values = _from_first_value(real.levels[:, index])
        what = f"{name!r} with {settings}"
        n_rows = len(values)
        if np.isnan(values).any():
            what += ", between its holes and filled stretches"
            n_rows = longest_run(~np.isnan(values))
        require_rows(n_rows, n_needed, what)
        series.append(values)
    return series


def exog_since_start(history: History, column: int, n_rows: int) -> Array:
    """The last rows of one column of X; fewer than `n_rows` if it starts late.

    It may lack a value only on a row that has no close either.
    """
    assert history.returns is not None
    values = _from_first_value(history.returns[-n_rows:, column])
    needed = values
    if history.is_unknown is not None:
        needed = np.where(history.is_unknown[-len(values) :].all(axis=1), 0.0, values)
    table = Table(needed[:, None], [history.columns[column]], history.dates)
    require_finite(table, "X", len(values), n_rows=history.n_rows)
    return values


def underlying_since_start(history: History, column: int, n_rows: int) -> Array:
    """The same for an underlying, in which NaN is a return that is not known."""
    assert history.returns is not None
    values = _from_first_value(history.returns[-n_rows:, column])
    table = Table(values[:, None], [history.columns[column]], history.dates)
    refuse_infinite(table, len(values))
    warn_of_stopped_series(table.values, table.columns)
    return values


def _from_first_value(values: Array) -> Array:
    return values[np.isnan(values).argmin() :]
