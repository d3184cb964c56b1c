"""Tables of other libraries, such as polars and pyarrow, to and from pandas through narwhals."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from skdfm._time.written.labels import date_index, find_written_date
from skdfm.utils._typing import Data

#: A column of whole numbers is taken for the dates only under one of these names.
_DATE_NAMES = ("date", "dates", "datetime", "day", "ds", "time", "timestamp")
#: pyarrow stores a pandas index that has no name as this column.
_PANDAS_INDEX = "__index_level_0__"


def is_other_frame(data: Data) -> bool:
    """Whether `data` is a table of a library other than pandas."""
    if data is None or isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        return False
    return isinstance(nw.from_native(data, pass_through=True), nw.DataFrame)


def has_date_name(column: Any) -> bool:
    """Whether a column's name says that it dates the rows."""
    return isinstance(column, str) and column.lower() in _DATE_NAMES


def as_pandas(data: Data, name: str) -> Data:
    """Another library's table or series in pandas, indexed by its date column if it has one.

    Anything else is returned as it is.
    """
    if data is None or isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        return data
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise ValueError(f"`{name}` is a lazy table. Pass its result, as from `collect()`.")
    if isinstance(wrapped, nw.Series):
        if not wrapped.name:
            return wrapped.to_numpy()
        return _column_to_pandas(wrapped)
    if not isinstance(wrapped, nw.DataFrame):
        return data
    table = columns_to_pandas(data)
    row_labels = _find_row_labels(table, name)
    if row_labels is None:
        return table
    return table.set_index(row_labels)


def columns_to_pandas(frame: Data) -> pd.DataFrame:
    """Every column of another library's table. Its own `to_pandas` might need pyarrow."""
    wrapped = nw.from_native(frame, eager_only=True)
    return pd.DataFrame({name: _column_to_pandas(wrapped[name]) for name in wrapped.columns})


def _column_to_pandas(column: Any) -> pd.Series:
    zone = getattr(column.dtype, "time_zone", None)
    if zone is None:
        return pd.Series(column.to_numpy(), name=column.name)
    in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
    return pd.Series(in_utc, name=column.name).dt.tz_localize("UTC").dt.tz_convert(zone)


def _find_row_labels(table: pd.DataFrame, name: str) -> str | None:
    """The column that stands in for an index, which these libraries lack."""
    found = []
    for column, dtype in table.dtypes.items():
        holds_numbers = dtype.kind in "biuf"
        if holds_numbers and not has_date_name(column):
            continue
        labels = pd.Index(table[column])
        # Text is not parsed here: a few labels such as 01/02/2024 may need the rows before them.
        if find_written_date(labels) is not None or date_index(labels, name) is not None:
            found.append(column)
    if len(found) > 1:
        raise ValueError(
            f"`{name}` has several columns of dates: {found}. Keep the one that dates the rows."
        )
    if found:
        return found[0]
    if _PANDAS_INDEX in table:
        return _PANDAS_INDEX
    return None


def dated_like(result: Any, X: Data, columns: list[str]) -> Any:
    """A transformer's result with the date column of its input X, a table of another library.

    An array becomes a table of X's kind. A table keeps the kind that `set_output` asked for.
    """
    source = nw.from_native(X, eager_only=True)
    row_labels = as_pandas(X, "X").index
    if isinstance(result, pd.DataFrame):
        return result.set_axis(row_labels)
    if isinstance(result, np.ndarray):
        table = nw.from_dict(
            dict(zip(columns, result.T, strict=True)), backend=source.implementation
        )
    else:
        table = nw.from_native(result, eager_only=True)
    if row_labels.name is None or row_labels.name in table.columns:
        return table.to_native()
    dates = source.select(row_labels.name)
    if dates.implementation != table.implementation:
        dates = nw.from_arrow(dates, backend=table.implementation)
    return nw.concat([dates, table], how="horizontal").to_native()
