"""The columns of X that a forecaster's `exog` adds to its features."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from skdfm._core.history import History
from skdfm._core.state import CheckedSettings
from skdfm._data.tickers import (
    find_underlyings,
    is_factor_name,
    is_known_index,
    list_names,
    naming_hint,
)
from skdfm.utils._errors import SettingError


@dataclass(frozen=True, eq=False, kw_only=True)
class ExogSettings(CheckedSettings):
    """The checked settings of a model that takes `exog`."""

    exog_columns: tuple[int, ...]


def find_exog(exog: Any, history: History) -> tuple[int, ...]:
    """The positions in X of the columns that `exog` gives by name, by position or by a selector."""
    if exog is None:
        return ()
    if callable(exog):
        exog = _select(exog, history)
    if isinstance(exog, bool | np.bool_ | str | Integral):
        exog = [exog]
    columns = list(history.columns)
    positions = []
    for name in exog:
        if isinstance(name, bool | np.bool_):  # which would pass for the position 0 or 1
            raise SettingError(
                f"`exog` takes the names or positions of columns of `X`, and not {name}. Pass a "
                "list such as `list(X.columns)`, or None."
            )
        if history.returns is None:
            raise SettingError(f"`exog` names the column {name!r}, but `X` is None. Pass `X`.")
        if name in columns:
            positions.append(columns.index(name))
        elif isinstance(name, Integral) and 0 <= int(name) < len(columns):
            positions.append(int(name))
        else:
            raise SettingError(
                f"`exog` names {name!r}, which is not a column of `X` ({list_names(columns)})."
                f"{naming_hint(history.columns)}"
            )
    return tuple(dict.fromkeys(positions))


def _select(selector: Any, history: History) -> Any:
    if history.returns is None:
        raise SettingError("`exog` selects columns of `X`, but `X` is None. Pass `X`.")
    X, _ = history.to_user()
    try:
        selected = selector(X)
    except (ValueError, AttributeError) as error:
        if not isinstance(X, np.ndarray):
            raise
        raise SettingError(f"`exog` failed: {error}.{naming_hint(history.columns)}") from error
    if selected is None or np.size(selected) == 0:
        raise SettingError(
            f"`exog` selects no column of `X` ({list_names(history.columns)}). For factors, put "
            "`LMDFMFactors(output='appended')` before this step, and give it `n_factors` if it "
            "finds none."
        )
    return selected


def underlyings_beside(exog_columns: tuple[int, ...], underlyings: Any, history: History) -> Any:
    """The setting `underlyings`. Where X has nothing but features, an index may do without one."""
    if underlyings is not None:
        return underlyings
    indexes = history.indexes
    all_are_exog = len(exog_columns) == len(history.columns)
    all_are_factors = all(map(is_factor_name, history.columns))
    if all_are_exog or (all_are_factors and any(map(is_known_index, indexes))):
        return dict.fromkeys(indexes) | find_underlyings(indexes, history.columns)
    return None


def name_of_exog(column: Hashable, taken: Collection[str]) -> str:
    """A coefficient's name: the column's own, unless that is a number or another feature's."""
    if isinstance(column, str) and column not in taken:
        return column
    return f"exog_{column}"
