"""User input as a float array with its labels, and the checks that name a column and a date."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array, validate_data

from skdfm._data.frames import as_pandas, has_date_name
from skdfm._time.dates import Dates, on_one_clock, read_dates
from skdfm._time.written.labels import date_index
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import MissingValueError, UnusableForecastError
from skdfm.utils._typing import Array, Data

Names = Sequence[Hashable]


class Table(NamedTuple):
    """Rows × columns of floats. `values` may share memory with the user's input."""

    values: Array
    columns: Names
    dates: Dates | None

    def take(self, rows: slice | Array) -> "Table":
        """Some rows, with their dates."""
        if self.dates is None:
            return Table(self.values[rows], self.columns, None)
        return Table(self.values[rows], self.columns, self.dates[rows])


def as_table(data: Data, name: str, *, allow_1d: bool = False, after: Dates | None = None) -> Table:
    """Read a DataFrame, Series or array. Columns without labels are numbered from 0.

    `after` are the dates of the rows before these, which show how a label such as 01/02/24 is read.
    """
    data = as_pandas(data, name)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if not isinstance(data, pd.DataFrame):
        values = check_array(
            data, dtype=np.float64, ensure_all_finite=False, ensure_2d=not allow_1d, input_name=name
        )
        values = values.reshape(len(values), -1)
        return Table(values, range(values.shape[1]), None)
    if 0 in data.shape:
        raise ValueError(f"`{name}` is empty (shape {data.shape}). Pass at least one value.")
    if not data.columns.is_unique:
        twice = data.columns[data.columns.duplicated()][0]
        raise ValueError(f"`{name}` has two columns named {twice!r}. Drop or rename one.")
    values = data.to_numpy()
    if values.dtype.kind not in "fiub":
        values = np.column_stack([_as_floats(column, name) for _, column in data.items()])
    values = values.astype(np.float64, copy=False)
    dates = read_dates(data.index, name, after)
    if dates is None:
        _refuse_numbered_dates(data, name)
    return Table(values, data.columns.tolist(), dates)


def _refuse_numbered_dates(data: pd.DataFrame, name: str) -> None:
    """A column of dates such as 20240102 would pass for a series."""
    for column in filter(has_date_name, data.columns):
        # Without its name, or a series of levels could pass for a spreadsheet's days.
        if date_index(pd.Index(data[column]).rename(None), name) is not None:
            raise ValueError(
                f"Column {column!r} of `{name}` holds dates, and dates belong in the index. Use "
                f"`set_index({column!r})`."
            )


def _as_floats(column: pd.Series, name: str) -> Array:
    problem = ValueError(
        f"Column {column.name!r} of `{name}` does not hold real numbers (dtype {column.dtype}). "
        "Drop or convert it; dates belong in the index."
    )
    if column.dtype.kind in "Mmc":
        raise problem
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise problem from None


def read_features(estimator: Any, X: Data, *, reset: bool, after: Dates | None = None) -> Table:
    """Read X, and record or check its columns as scikit-learn does."""
    X = as_pandas(X, "X")
    table = as_table(X, "X", after=after)
    check_features(estimator, X, reset=reset)
    return table


def check_features(estimator: Any, X: Data, *, reset: bool) -> None:
    """Record or check the number and names of X's columns."""
    X = as_pandas(X, "X")
    if isinstance(X, pd.Series):
        X = X.to_frame()
    validate_data(estimator, X, reset=reset, skip_check_array=True)


def count_rows(data: Data) -> int:
    """The number of rows of a table, an array or a list."""
    if not hasattr(data, "shape"):
        data = np.asarray(data)
    return int(data.shape[0])


def matching_rows(given: Table, name: str, table: Table, table_name: str) -> Array:
    """The row of `given` for each row of `table`, or -1: by date, or else by position."""
    if given.dates is not None and table.dates is not None:
        what = f"the dates of `{name}` and `{table_name}`"
        theirs, ours = on_one_clock(given.dates, table.dates, what)
        return pd.Index(theirs).get_indexer(ours)
    if len(given.values) != len(table.values):
        raise ValueError(
            f"`{name}` has {len(given.values)} rows and `{table_name}` has {len(table.values)}. "
            "Pass the same rows, or give both their dates."
        )
    return np.arange(len(table.values))


def locate(table: Table, bad: Array, n_rows: int | None = None) -> tuple[float, str]:
    """The first value marked in `bad`, which covers the last rows, and where it is."""
    row, column = np.argwhere(bad)[0]
    from_end = row - len(bad)  # negative, so it finds the row in a longer table too
    if table.dates is not None:
        when = f"on {table.dates.show(from_end)}"
    else:
        when = f"in row {(n_rows or len(table.values)) + from_end}"
    return table.values[from_end, column], f"in column {table.columns[column]!r} {when}"


def require_finite(
    table: Table, name: str, last: int | None = None, *, n_rows: int | None = None
) -> None:
    """Refuse missing or infinite values in the `last` rows (all, for None).

    `n_rows` counts the user's rows, where `table` holds only the last of them.
    """
    first_used = 0
    if last is not None:
        first_used = max(len(table.values) - last, 0)
    used = table.values[first_used:]
    finite = np.isfinite(used)
    if finite.all():
        return
    value, place = locate(table, ~finite, n_rows)
    kind = "a missing value (NaN)" if np.isnan(value) else "an infinite value"
    problem = f"`{name}` has {kind} {place}, and its last {len(used)} rows are used."
    row, column = np.argwhere(~finite)[0]
    up_to_there = table.values[: first_used + row + 1, column]
    # A series that has not started yet is too short, and filling it would be no cure.
    if last is not None and np.isnan(up_to_there).all():
        raise NotEnoughDataError(
            f"{problem} That column has no earlier value: pass a longer history of it, drop it, "
            "or use smaller settings."
        )
    raise MissingValueError(
        f"{problem} Fill the value from earlier ones, or drop that row or column."
    )


def require_positive(table: Table, name: str, what: str = "Index levels") -> None:
    """Refuse values that are zero, negative or infinite. Missing ones pass."""
    bad = (table.values <= 0) | np.isinf(table.values)
    if bad.any():
        value, place = locate(table, bad)
        kind = "the infinite value " if np.isinf(value) else ""
        # scikit-learn's checks look for these first four words.
        hint = "Negative values in data suggest returns. " if value < 0 else ""
        raise ValueError(
            f"{what} must be positive and finite; `{name}` has {kind}{value:g} {place}. {hint}"
            f"Correct that value, or check that `{name}` holds levels and not returns."
        )


def by_step(values: Array, columns: Names, first: int = 1) -> pd.DataFrame:
    """Label an array of steps × columns."""
    steps = pd.RangeIndex(first, first + len(values), name="step")
    if not isinstance(columns, pd.Index):
        columns = pd.Index(columns)
    return pd.DataFrame(values, index=steps, columns=columns)


def require_finite_result(values: Array) -> Array:
    """Refuse to hand out a forecast that has overflowed."""
    if not np.isfinite(values).all():
        step_is_finite = np.isfinite(values.reshape(len(values), -1)).all(axis=1)
        step = int(step_is_finite.argmin()) + 1
        raise UnusableForecastError(
            f"The forecast overflows at step {step}: the fitted recursion is explosive. "
            "Use a shorter horizon, or the model's stability settings, such as `max_radius=0.99`."
        )
    return values


def dates_of(X: object, y: object = None, *, after: Dates | None = None) -> Dates | None:
    """The dates of X, or else of y, without reading their values."""
    for name, data in (("X", X), ("y", y)):
        table = as_pandas(data, name)
        if isinstance(table, pd.DataFrame | pd.Series):
            dates = read_dates(table.index, name, after)
            if dates is not None:
                return dates
    return None
