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
        The user's y. The last row is complete; earlier ones may hold NaN.
    returns : ndarray of shape (n_rows, n_series), or None
        The user's X. It may lack rows older than those that `CheckedSettings` asks for.
    indexes, columns : sequence
        The names of the columns of y and of X.
    dates : object or None
        Its ``to_index()`` is a DatetimeIndex, and its ``weekdays()`` count from Monday as 0.
    start : int
        The first row's position in the whole data. It grows as a window slides.
    y_is_1d : bool
        Whether the user's y had one dimension.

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
        require_finite(Table(self.levels, self.indexes, self.dates), "y", n_rows)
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


def read_only_copy(history: History, n_return_rows: int = ALL_ROWS) -> History:
    """A copy that nothing can change, with only the last `n_return_rows` rows of returns."""
    returns = history.returns
    if returns is not None:
        returns = _read_only(returns[max(len(returns) - n_return_rows, 0) :])
    return replace(history, levels=_read_only(history.levels), returns=returns)


def _read_only(values: Array) -> Array:
    values = values.copy()  # in row order, so that sums add up alike for any input
    values.flags.writeable = False
    return values


def lock(history: History) -> None:
    """Make the arrays of a copy read-only again, as they are not after being pickled."""
    history.levels.flags.writeable = False
    if history.returns is not None:
        history.returns.flags.writeable = False


def take_rows(history: History, start: int, stop: int) -> History:
    """A view of some rows."""
    returns = history.returns
    if returns is not None:
        n_let_go = history.n_rows - len(returns)
        returns = returns[max(start - n_let_go, 0) : max(stop - n_let_go, 0)]
    dates = history.dates
    if dates is not None:
        dates = dates[start:stop]
    return History(
        levels=history.levels[start:stop],
        returns=returns,
        indexes=history.indexes,
        columns=history.columns,
        dates=dates,
        start=history.start + start,
        y_is_1d=history.y_is_1d,
    )


def append_rows(history: History, later: History) -> History:
    """The rows of both. Returns and dates are lost unless both have them."""
    returns = None
    if history.returns is not None and later.returns is not None:
        returns = np.vstack([history.returns, later.returns])
    dates = None
    if history.dates is not None and later.dates is not None:
        dates = history.dates + later.dates
    levels = np.vstack([history.levels, later.levels])
    return replace(history, levels=levels, returns=returns, dates=dates)


def count_new_rows(earlier: History, later: History) -> int:
    """How many of the last rows of `later` come after the origin of `earlier`."""
    return later.start + later.n_rows - (earlier.start + earlier.n_rows)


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
