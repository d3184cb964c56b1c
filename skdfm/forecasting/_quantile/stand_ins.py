"""Past origins at which some indexes had not started, or were too young for the model.

A model was checked against all the columns, so none can be dropped. The oldest index stands in
for the young ones instead, and the forecasts of their columns are not kept.
"""

from dataclasses import replace

import numpy as np

from skdfm._core.history import History, read_only_copy
from skdfm._core.state import CheckedModel, FittedState, estimate_state
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import MissingValueError
from skdfm.utils._typing import Array


def estimate_with_stand_ins(model: CheckedModel, history: History) -> tuple[FittedState, Array]:
    """Estimate on as many real indexes as the model takes. Also return which were replaced."""
    starts = _first_rows(history.levels)
    # Each try gives up the youngest indexes that are left. The last keeps only the oldest.
    *later_starts, first_start = np.unique(starts)[::-1].tolist()
    for start in later_starts:
        is_replaced = starts > start
        try:
            return estimate_state(model, with_stand_ins(model, history, is_replaced)), is_replaced
        except (NotEnoughDataError, MissingValueError):
            continue
    is_replaced = starts > first_start
    return estimate_state(model, with_stand_ins(model, history, is_replaced)), is_replaced


def with_stand_ins(model: CheckedModel, history: History, is_replaced: Array) -> History:
    """The history with the oldest index, and its underlying, in place of those marked."""
    if not is_replaced.any():
        return history
    oldest = _first_rows(history.levels).argmin()
    levels = np.where(is_replaced, history.levels[:, [oldest]], history.levels)

    returns = history.returns
    columns = model.settings.underlying_columns
    its_underlying = columns[oldest] if columns else None
    if returns is not None and its_underlying is not None:
        in_use = {columns[index] for index in np.flatnonzero(~is_replaced)}
        spare = [column for column in columns if column is not None and column not in in_use]
        returns = returns.copy()
        returns[:, spare] = returns[:, [its_underlying]]
    is_unknown = history.is_unknown
    if is_unknown is not None:
        is_unknown = np.where(is_replaced, is_unknown[:, [oldest]], is_unknown)
    return read_only_copy(replace(history, levels=levels, returns=returns, is_unknown=is_unknown))


def _first_rows(levels: Array) -> Array:
    """Where each index starts. One that has not started does so after the last row."""
    is_known = ~np.isnan(levels)
    return np.where(is_known.any(axis=0), is_known.argmax(axis=0), len(levels))
