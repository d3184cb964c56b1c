"""The arguments of a metric, checked and lined up."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table, require_finite
from skdfm.utils._typing import Array, Data


def read_arguments(**arguments: Data) -> list[Array]:
    """Finite arrays of origins × series, of one shape. Named columns follow the first's order."""
    arguments = {name: as_pandas(data, name) for name, data in arguments.items()}
    first_name, first = next(iter(arguments.items()))
    arrays: list[Array] = []
    for name, data in arguments.items():
        if isinstance(first, pd.DataFrame) and isinstance(data, pd.DataFrame):
            data = _in_order_of(first.columns, data, name)
        if isinstance(data, pd.DataFrame | pd.Series):
            data = data.reset_index(drop=True)  # rows pair by position, in any order
        table = as_table(data, name, allow_1d=True)
        if arrays and table.values.shape != arrays[0].shape:
            raise ValueError(
                f"`{name}` has shape {table.values.shape}, but `{first_name}` has "
                f"{arrays[0].shape}. Pass one row an origin and one column a series in each."
            )
        require_finite(table, name)
        arrays.append(table.values)
    return arrays


def _in_order_of(columns: pd.Index, table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Pair the columns by name. Different names pair by position, unless that parts equal ones."""
    if set(table.columns) == set(columns):
        return table[columns]
    for ours, theirs in zip(columns, table.columns, strict=False):
        if theirs != ours and theirs in columns:
            raise ValueError(
                f"`{name}` has the columns {list(table.columns)}, which match "
                f"{list(columns)} only in part. Pass the same series in each."
            )
    return table


def combine_outputs(values: Array, multioutput: Any, like: Data) -> Any:
    """Average one value a series as `multioutput` says, or label them as `like`'s columns."""
    if isinstance(multioutput, str):
        if multioutput == "uniform_average":
            return float(values.mean())
        if multioutput == "raw_values":
            like = as_pandas(like, "y_true")
            return pd.Series(values, like.columns) if isinstance(like, pd.DataFrame) else values
    elif np.shape(multioutput) == values.shape and np.sum(multioutput) > 0:
        return float(np.average(values, weights=multioutput))
    raise ValueError(
        f"`multioutput` must be 'uniform_average', 'raw_values' or {len(values)} weights; "
        f"got {multioutput!r}."
    )
