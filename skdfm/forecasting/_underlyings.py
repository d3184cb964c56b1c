"""Each index's underlying, for the models that read one."""

from typing import Any

import numpy as np

from skdfm._core.history import History
from skdfm._data.tickers import pair_underlyings, say_unpaired
from skdfm.utils._errors import SettingError
from skdfm.utils._warn import warn


def required_underlyings(underlyings: Any, history: History, model_name: str) -> tuple[int, ...]:
    """Each index's column of X, for a model that cannot do without."""
    if history.returns is None:
        raise SettingError(f"{model_name} needs the underlyings' returns as `X`; got None.")
    columns = []
    found = pair_underlyings(underlyings, history.indexes, history.columns)
    for index, column in zip(history.indexes, found, strict=True):
        if column is None:
            if underlyings is None:
                raise SettingError(say_unpaired(index, history.columns))
            raise SettingError(
                f"{model_name} needs an underlying for {index!r}. Name its column of `X` in "
                "`underlyings`, or drop that index."
            )
        columns.append(column)
    return tuple(columns)


def optional_underlyings(underlyings: Any, history: History) -> tuple[int | None, ...]:
    """Each index's column of X, or None. Empty where there is no X, or y stands in its place."""
    returns = history.returns
    if returns is None:
        return ()
    same_rows = history.levels[history.n_rows - len(returns) :]
    if np.array_equal(returns, same_rows, equal_nan=True):
        return ()
    columns = pair_underlyings(underlyings, history.indexes, history.columns)
    if underlyings is None and None in columns:
        index = history.indexes[columns.index(None)]
        warn(f"{say_unpaired(index, history.columns)} It is forecast without one.")
    return tuple(columns)


def warn_of_constant_underlying(history: History, index: int, column: int, outcome: str) -> None:
    """Say what becomes of the forecast of the index at position `index`."""
    warn(
        f"The underlying {history.columns[column]!r} is constant over the window, so the "
        f"forecast of {history.indexes[index]!r} {outcome}. Check that column."
    )
