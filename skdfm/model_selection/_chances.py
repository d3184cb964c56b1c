"""The chances of moves in a backtest: what a model said, and what then happened.

A move is a share of the level at the origin: 0.2 is a rise of 20%, and -0.2 a fall. It has
happened by a step once some close up to that step lies beyond it.
"""

import re
from typing import Any

import numpy as np

from skdfm._core.adapter import forecaster_at
from skdfm._core.outputs import check_levels
from skdfm._core.state import FittedState
from skdfm._core.thresholds import passes
from skdfm.model_selection._folds import Folds
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array


def check_moves(moves: Any) -> tuple[float, ...]:
    """The argument `moves`, ascending and without repeats."""
    if moves is None:
        return ()
    checked = [check_number("moves", move, above=-1) for move in np.ravel(moves).tolist()]
    if 0 in checked:
        raise SettingError("A move of 0 has no direction. Use 0.2 for a rise, or -0.2 for a fall.")
    return tuple(sorted(set(checked)))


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


def chances_from(state: FittedState, horizon: int, moves: tuple[float, ...]) -> dict[float, Array]:
    """What the model's `probability` says of each move, (horizon, n_indexes), if it has one."""
    if not moves:
        return {}
    forecaster = forecaster_at(state)
    if not hasattr(forecaster, "probability"):
        return {}
    indexes = state.history.indexes
    name = f"`probability` of {type(forecaster).__name__}"
    chances = {}
    for move in moves:
        limits = dict(zip(indexes, (1 + move) * state.history.levels[-1], strict=True))
        side = "above" if move > 0 else "below"
        result = forecaster.probability(horizon, **{side: limits})
        chances[move] = check_levels(result, horizon, indexes, name)
        if chances[move].min() < 0 or chances[move].max() > 1:
            raise SettingError(f"{name} must return chances from 0 to 1, and not percentages.")
    return chances


def what_happened(levels: Array, folds: Folds, move: float) -> Array:
    """1 where the move had happened, and else 0, (n_origins, n_steps, n_series).

    It is NaN where nothing was tested, and where a missing close leaves it unknown.
    """
    ahead = folds.origins[:, None] + np.arange(1, folds.steps[-1] + 1)
    closes = levels.take(ahead, axis=0, mode="clip")  # what is clipped is not tested
    limits = (1 + move) * levels[folds.origins, None]
    has_happened = passes(closes, limits, is_above=move > 0, is_touch=True)
    has_hole = np.logical_or.accumulate(np.isnan(closes), axis=1)
    happened = np.where(has_hole & ~has_happened, np.nan, has_happened)[:, folds.steps - 1]
    happened[~folds.is_tested] = np.nan
    return happened
