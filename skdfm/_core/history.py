"""The rows up to an origin, checked once and then sliced without pandas."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.table import Names, Table, as_table, require_finite, require_positive
from skdfm._time.dates import Dates, require_same_dates, rows_per_year
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array, Data

#: As a number of rows to keep: however many there are.
ALL_ROWS = sys.maxsize


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What was known at a forecast origin, as a model's hooks receive it. It is not made directly.

    The arrays are read-only, oldest row first, and all end on the origin.

    Attributes
    ----------
    levels : ndarray of shape (n_rows, n_indexes)
        The user's y, screened. It is NaN only before an index starts. A line bridges a close that
        is missing or false, and the last real one is carried on to the origin.
    returns : ndarray of shape (n_rows, n_series), or None
        The user's X, screened in the columns that `CheckedSettings` names as returns. NaN is
        unknown. It may lack rows older than those that are asked for.
    indexes, columns : sequence
        The names of the columns of y and of X.
    dates : object or None
        Its ``to_index()`` is a DatetimeIndex, and its ``weekdays()`` count from Monday as 0.
    start : int
        The first row's position in the whole data. It grows as a window slides.
    y_is_1d : bool
        Whether the user's y had one dimension.
    is_unknown : ndarray like `levels`, or None
        Which of the levels are such stand-ins, if any are.

    See Also
    --------
    BaseForecaster : The hooks.

    Examples
    --------
    >>> from skdfm import FlatForecaster
    >>> from skdfm.datasets import load_vix
    >>> history = FlatForecaster().fit(None, load_vix().y).state_.history
    >>> history.last_levels(2).tolist()
    [[28.34], [25.42]]
    """

    levels: Array
    returns: Array | None
    indexes: Names
    columns: Names
    dates: Dates | None
    start: int
    y_is_1d: bool
    is_unknown: Array | None = None

    def __repr__(self) -> str:
        return f"<History of {self.n_rows} rows of {list(self.indexes)}>"

    @property
    def n_rows(self) -> int:
        """The number of rows of levels."""
        return len(self.levels)

    def periods_per_year(self, given: float | None = None) -> float:
        """The number of rows a year.

        Parameters
        ----------
        given : float, optional
            A model's own setting, which overrides the spacing of the dates.

        Returns
        -------
        float
            252 for daily rows, and for rows without dates. 365 for seven-day weeks.
        """
        return rows_per_year(self.dates, given)

    def last_levels(self, n_rows: int) -> Array:
        """The last rows of levels. A missing one is an error that names its column and date.

        Parameters
        ----------
        n_rows : int
            How many of the latest rows to take.

        Returns
        -------
        ndarray of shape (n_rows, n_indexes)
        """
        require_rows(self.n_rows, n_rows, "this model")
        require_finite(levels_table(self), "y", n_rows)
        return self.levels[-n_rows:]

    def last_returns(self, n_rows: int) -> Array:
        """The last rows of returns. A missing one is an error that names its column and date.

        Parameters
        ----------
        n_rows : int
            How many of the latest rows to take.

        Returns
        -------
        ndarray of shape (n_rows, n_series)
        """
        if self.returns is None:
            raise SettingError("This model needs returns as `X`; got None.")
        require_rows(len(self.returns), n_rows, "this model")
        require_finite(returns_table(self), "X", n_rows, n_rows=self.n_rows)
        return self.returns[-n_rows:]

    def to_user(self) -> tuple[Data, Data]:
        """Copies of X and y: in pandas where they had labels, and else as arrays.

        Returns
        -------
        X : DataFrame, ndarray or None
        y : DataFrame, Series or ndarray
        """
        X = None
        if self.returns is not None:
            X = self._labelled(self.returns, self.columns)
        y = self._labelled(self.levels, self.indexes)
        if not self.y_is_1d:
            return X, y
        if isinstance(y, pd.DataFrame):
            return X, y.iloc[:, 0]
        return X, y[:, 0]

    def _labelled(self, values: Array, names: Names) -> Data:
        if isinstance(names, range):
            return values.copy()
        index = None
        if self.dates is not None:
            index = self.dates[len(self.dates) - len(values) :].to_index()
        return pd.DataFrame(values.copy(), index=index, columns=pd.Index(names))


def levels_table(history: History) -> Table:
    """The levels, with their names and dates."""
    return Table(history.levels, history.indexes, history.dates)


def without_stand_ins(history: History) -> History:
    """The history with NaN for the levels that are unknown."""
    if history.is_unknown is None:
        return history
    levels = np.where(history.is_unknown, np.nan, history.levels)
    return replace(history, levels=levels, is_unknown=None)


def returns_table(history: History) -> Table:
    """The returns, which a history must have, with their names and dates."""
    assert history.returns is not None
    return Table(history.returns, history.columns, history.dates)


def read_history(X: Data, y: Data, after: Dates | None = None) -> History:
    """Check the user's X, which may be None, and y. The result may share their memory.

    `after` are the dates of the training rows, where these follow them.
    """
    if y is None:
        raise ValueError(
            "A forecaster requires y to be passed, but the target y is None. "
            "Pass the index levels as `y`."
        )
    returns = None
    if X is not None:
        returns = as_table(X, "X", after=after)
    y = as_pandas(y, "y")
    levels = as_table(y, "y", allow_1d=True, after=after)
    dates = levels.dates
    if returns is not None:
        _require_same_rows(returns, levels)
        if dates is None:
            dates = returns.dates
    require_positive(levels._replace(dates=dates), "y")
    return History(
        levels=levels.values,
        returns=None if returns is None else returns.values,
        indexes=levels.columns,
        columns=() if returns is None else returns.columns,
        dates=dates,
        start=0,
        y_is_1d=_count_dimensions(y) == 1,
    )


def _require_same_rows(returns: Table, levels: Table) -> None:
    if returns.dates is not None and levels.dates is not None:
        require_same_dates(returns.dates, levels.dates)
    if len(returns.values) != len(levels.values):
        raise ValueError(
            f"`X` has {len(returns.values)} rows and `y` has {len(levels.values)}. "
            "Pass the same rows of both."
        )


def _count_dimensions(data: Any) -> int:
    """Unlike `np.ndim`, this takes an object that offers `__array__` and refuses all else."""
    if hasattr(data, "ndim"):
        return int(data.ndim)
    return np.asarray(data).ndim


def read_only_copy(history: History) -> History:
    """A copy that nothing can change, in row order so that sums add up alike for any input."""
    returns = history.returns
    if returns is not None:
        returns = read_only(returns.copy())
    return replace(history, levels=read_only(history.levels.copy()), returns=returns)


def read_only(values: Array) -> Array:
    """An array of our own, which can then no longer be changed."""
    values.flags.writeable = False
    return values


def last_return_rows(history: History, n_rows: int) -> History:
    """The history with only so many of its last rows of returns."""
    if history.returns is None or len(history.returns) <= n_rows:
        return history
    return replace(history, returns=history.returns[len(history.returns) - n_rows :])


def take_rows(history: History, start: int, stop: int) -> History:
    """A view of some rows."""
    returns = history.returns
    if returns is not None:
        n_let_go = history.n_rows - len(returns)
        returns = returns[max(start - n_let_go, 0) : max(stop - n_let_go, 0)]
    dates = history.dates
    if dates is not None:
        dates = dates[start:stop]
    is_unknown = history.is_unknown
    if is_unknown is not None:
        is_unknown = is_unknown[start:stop]
    return History(
        levels=history.levels[start:stop],
        returns=returns,
        indexes=history.indexes,
        columns=history.columns,
        dates=dates,
        start=history.start + start,
        y_is_1d=history.y_is_1d,
        is_unknown=is_unknown,
    )


def append_rows(history: History, later: History) -> History:
    """The rows of both. Returns that are lacking are NaN. Dates last only if both have them."""
    returns = None
    if history.returns is not None:
        returns = np.full((history.n_rows + later.n_rows, len(history.columns)), np.nan)
        returns[history.n_rows - len(history.returns) : history.n_rows] = history.returns
        if later.returns is not None:
            returns[history.n_rows :] = later.returns
    dates = None
    if history.dates is not None and later.dates is not None:
        dates = history.dates + later.dates
    levels = np.vstack([history.levels, later.levels])
    return replace(history, levels=levels, returns=returns, dates=dates)


def count_new_rows(earlier: History, later: History) -> int:
    """How many of the last rows of `later` come after the origin of `earlier`."""
    return later.start + later.n_rows - (earlier.start + earlier.n_rows)


def first_amended_row(earlier: History, later: History) -> int | None:
    """The first row of `earlier`, in the whole data, that has since been changed or dropped."""
    stop = min(earlier.start + earlier.n_rows, later.start + later.n_rows)
    amended_rows = [stop] if count_new_rows(earlier, later) < 0 else []
    for name in ("levels", "returns"):
        before = getattr(earlier, name)
        after = getattr(later, name)
        if before is None or after is None or np.may_share_memory(before, after):
            continue
        before = before[: stop - earlier.start - earlier.n_rows or None]
        after = after[: stop - later.start - later.n_rows or None]
        n_shared = min(len(before), len(after))
        before = before[len(before) - n_shared :]
        after = after[len(after) - n_shared :]
        differs = (before != after) & ~(np.isnan(before) & np.isnan(after))
        amended_rows += (stop - n_shared + np.flatnonzero(differs.any(axis=1))[:1]).tolist()
    return min(amended_rows, default=None)


def name_underlyings(history: History, columns: Sequence[int | None]) -> dict[Hashable, Hashable]:
    """Each index's underlying by name, from its position in X. An index without one is left out."""
    pairs = {}
    for index, column in zip(history.indexes, columns, strict=False):
        if column is not None:
            pairs[index] = history.columns[column]
    return pairs


def in_order_of(history: History, indexes: Names) -> History:
    """The history with its levels in the order of the fitted `indexes`."""
    given = list(history.indexes)
    if given == list(indexes):
        return history
    lacks_names = isinstance(indexes, range) or given == list(range(len(indexes)))
    if lacks_names and len(given) == len(indexes):
        return history
    if set(given) != set(indexes):
        raise ValueError(
            f"`y` has the columns {given}, but the model was fitted on {list(indexes)}. "
            "Pass the same indexes."
        )
    order = [given.index(name) for name in indexes]
    return replace(history, levels=history.levels[:, order], indexes=indexes)
