"""The chances of moves in a backtest: what a model said, and what then happened.

A move is a share of the level at the origin: 0.2 is a rise of 20%, and -0.2 a fall. It has
happened by a step once some close up to that step lies beyond it.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from skdfm._core.adapter import forecaster_at
from skdfm._core.outputs import check_levels
from skdfm._core.state import FittedState
from skdfm._core.thresholds import passes
from skdfm._data.running_means import RunningMeans
from skdfm._data.table import Names
from skdfm.model_selection._folds import Folds
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array

#: For each move, ascending, the positions of the indexes that it is asked of.
Moves = dict[float, list[int]]


def read_moves(moves: Any, indexes: Names) -> Moves:
    """The argument `moves`: the same for every index, or a dict of them by index."""
    if moves is None:
        return {}
    known = list(indexes)
    if not isinstance(moves, Mapping):
        moves = dict.fromkeys(known, moves)
    asked: Moves = {}
    for index, its_moves in moves.items():
        if index not in known:
            raise SettingError(f"`moves` names {index!r}, which is not among the indexes {known}.")
        for move in _check_moves(its_moves):
            asked.setdefault(move, []).append(known.index(index))
    return dict(sorted(asked.items()))


def _check_moves(moves: Any) -> set[float]:
    checked = [check_number("moves", move, above=-1) for move in np.ravel(moves).tolist()]
    if 0 in checked:
        raise SettingError("A move of 0 has no direction. Use 0.2 for a rise, or -0.2 for a fall.")
    return set(checked)


def name_move(move: float) -> str:
    """A move as the end of a column's name, such as ``rise_0.2``."""
    if move > 0:
        return f"rise_{move}"
    return f"fall_{-move}"


def read_move(column: re.Match[str]) -> float:
    """The move that a column of the long table is about."""
    size = float(column["size"])
    if column["direction"] == "rise":
        return size
    return -size


def chances_from(state: FittedState, horizon: int, moves: Moves) -> dict[float, Array]:
    """What the model's `probability` says of each move, (horizon, n_indexes), if it has one."""
    if not moves:
        return {}
    forecaster = forecaster_at(state)
    if not hasattr(forecaster, "probability"):
        return {}
    indexes = state.history.indexes
    name = f"`probability` of {type(forecaster).__name__}"
    last_levels = state.history.levels[-1]
    chances = {move: np.full((horizon, len(indexes)), np.nan) for move in moves}
    for side, by_column in _questions(moves):
        limits = {}
        for column, move in by_column.items():
            limits[indexes[column]] = (1 + move) * last_levels[column]
        result = forecaster.probability(horizon, **{side: limits})
        said = check_levels(result, horizon, list(limits), name)
        if said.min() < 0 or said.max() > 1:
            raise SettingError(f"{name} must return chances from 0 to 1, and not percentages.")
        for position, (column, move) in enumerate(by_column.items()):
            chances[move][:, column] = said[:, position]
    return chances


def _questions(moves: Moves) -> list[tuple[str, dict[int, float]]]:
    """As few calls as can be: each has one side, and one move for each of some indexes."""
    questions = []
    for side in ("below", "above"):
        waiting: dict[int, list[float]] = {}
        for move, columns in moves.items():
            if (move > 0) == (side == "above"):
                for column in columns:
                    waiting.setdefault(column, []).append(move)
        while any(waiting.values()):
            asked = {
                column: waiting[column].pop(0) for column in sorted(waiting) if waiting[column]
            }
            questions.append((side, asked))
    return questions


def outcomes_of_move(levels: Array, folds: Folds, move: float) -> tuple[Array, Array]:
    """Whether a move happened, and its usual rate, each (n_origins, n_steps, n_series).

    The first is 1 or 0, and NaN where nothing was tested or a missing close leaves it unknown.
    The rate is over all the rows whose outcome was known at the origin, and NaN without any.
    """
    happened = np.empty((*folds.is_tested.shape, levels.shape[1]))
    rates = np.empty_like(happened)
    for position, after_each_row in enumerate(_by_step(levels, folds, move)):
        happened[:, position] = after_each_row[folds.origins]
        so_far = RunningMeans(after_each_row)
        last_known = np.maximum(folds.origins - folds.steps[position], -1)
        has_any = so_far.count(len(levels), last_known) > 0
        rates[:, position] = np.where(has_any, so_far.over(len(levels), last_known), np.nan)
    happened[~folds.is_tested] = np.nan
    return happened, rates


def _by_step(levels: Array, folds: Folds, move: float) -> Iterator[Array]:
    """For each tested step, whether the move followed each row, (n_rows, n_series)."""
    last_step = folds.steps[-1]
    padded = np.pad(levels, ((0, last_step), (0, 0)), constant_values=np.nan)
    limits = (1 + move) * levels
    has_happened = np.zeros(levels.shape, dtype=bool)
    has_hole = np.isnan(levels)
    for step in range(1, last_step + 1):
        closes = padded[step : step + len(levels)]
        has_happened |= passes(closes, limits, is_above=move > 0, is_touch=False)
        has_hole |= np.isnan(closes)
        if step in folds.steps:
            yield np.where(has_hole & ~has_happened, np.nan, has_happened)
