"""How much each column of X is worth to a forecaster."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.table import Names, as_table
from skdfm._data.tickers import list_names
from skdfm._data.transformer import like_input
from skdfm.model_selection._backtest import backtest
from skdfm.model_selection._folds import read_folds
from skdfm.utils._errors import with_context
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings


def column_importance(
    model: Any,
    X: Data,
    y: Data,
    cv: Any,
    *,
    columns: Any = None,
    metric: Any = "mse",
    refit: int = 1,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.Series:
    """Measure how much worse a model forecasts without each column of X, or group of columns.

    It takes one backtest with all the columns, and one more for each. A column is taken away by
    making it constant, in training too, so that the settings that name it still hold.
    `permutation_importance` cannot do this: it shuffles the test rows, which no forecast reads.

    Parameters
    ----------
    model : forecaster, Pipeline or search
        It is not changed.
    X : DataFrame or array of shape (n_rows, n_series)
        What the model takes.
    y : DataFrame, Series or array of shape (n_rows, n_indexes) or (n_rows,)
        Index levels.
    cv : splitter
        As in `backtest`.
    columns : list of labels, or dict of lists by name, optional
        The columns to try, or named groups of them. By default, each column. Columns that tell
        the same stand in for each other, so try those as a group.
    metric : str or callable, default="mse"
        A loss, as in `BacktestResult.relative_loss`.
    refit, n_jobs, progress
        As in `backtest`.

    Returns
    -------
    Series, largest first
        The loss over flat's without the column, less that with it. Above 0, the column helps.

    See Also
    --------
    backtest : Judge forecasters from many past dates.

    Examples
    --------
    >>> from skdfm import PretrainedHARForecaster, RollingOriginSplit
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.model_selection import column_importance
    >>> data, cv = load_vix(), RollingOriginSplit(20, horizon=5, stride=10)
    >>> importance = column_importance(PretrainedHARForecaster(), data.X, data.y, cv)
    >>> float(importance["WTI"])  # which this model does not read
    0.0
    """
    if X is None or isinstance(model, Mapping):
        raise ValueError("`column_importance` takes one model, and the `X` whose columns to try.")
    X = as_pandas(X, "X")
    y = as_pandas(y, "y")
    table = as_table(X, "X")
    groups = _read_groups(columns, table.columns)
    if not hasattr(cv, "split") and hasattr(cv, "__iter__"):
        cv = list(cv)  # a generator of folds would serve only the first backtest
    first_origin = int(read_folds(cv, X, y).origins[0])
    constants = _neutral_values(table.values, first_origin)
    run = partial(backtest, model, y=y, cv=cv, refit=refit, n_jobs=n_jobs, progress=progress)

    loss_with_all = run(X).relative_loss(metric).item()
    importances = {}
    for name, positions in groups.items():
        values = table.values.copy()
        # Missing values stay, so that every backtest reads the same rows.
        is_missing = np.isnan(values[:, positions])
        values[:, positions] = np.where(is_missing, np.nan, constants[positions])
        try:
            with gather_warnings():  # they are of the constant, or have been given
                result = run(like_input(values, X))
        except ValueError as error:
            raise with_context(error, f"Without {name!r} (leave it out of `columns`)") from error
        importances[name] = result.relative_loss(metric).item() - loss_with_all
    index = pd.Index(list(importances), name="column", tupleize_cols=False)
    by_column = pd.Series(list(importances.values()), index, name="importance")
    return by_column.sort_values(ascending=False, kind="stable")


def _read_groups(columns: Any, names: Names) -> dict[Hashable, list[int]]:
    """The positions in X of each group's columns."""
    if columns is None:
        columns = names
    if not isinstance(columns, Mapping):
        columns = {_label(group): group for group in _as_list(columns)}
    groups = {}
    for name, group in columns.items():
        members = _as_list(group)
        unknown = [member for member in members if member not in names]
        if unknown or not members:
            raise ValueError(
                f"`columns` must name columns of `X` ({list_names(names)}); got {group!r}."
            )
        groups[name] = [names.index(member) for member in members]
    if not groups:
        raise ValueError("`columns` is empty. Name some columns of `X`, or pass None for all.")
    return groups


def _as_list(value: Any) -> list[Any]:
    if pd.api.types.is_list_like(value):
        return list(value)
    return [value]


def _label(group: Any) -> Hashable:
    if pd.api.types.is_list_like(group):
        return tuple(group)
    return group


def _neutral_values(values: Array, first_origin: int) -> Array:
    """0 for returns. A column that stays positive may be a price, and keeps its first value."""
    first = values[np.isnan(values).argmin(axis=0), np.arange(values.shape[1])]
    has_fallen = (values[: first_origin + 1] <= 0).any(axis=0)
    return np.where(has_fallen, 0.0, first)
