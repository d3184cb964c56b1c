"""The record of each chance: how those of the same move have done at past dates."""

from typing import Any

import pandas as pd

from skdfm._data.long_table import chance_columns, read_chance_column
from skdfm.model_selection import BacktestResult

SKILL_KEY = (
    "Skill is the gain in Brier score over the index's own past rate of such a move. AUC is 0.5 "
    "for a coin, and 1 for a perfect ranking. Past dates overlap, so a small gain may be luck."
)
#: A move must have come, and failed to come, after this many past dates.
_FEWEST_CASES = 10

#: By index and chance column. None where the last close is already beyond the level.
AskedMoves = dict[tuple[Any, str], float | None]


def moves_asked(table: pd.DataFrame) -> AskedMoves:
    """Each level as a share of the last close, since the past stood at other levels."""
    moves: AskedMoves = {}
    for column in chance_columns(table):
        side, level = read_chance_column(column)
        last_closes = table[table[column].notna()].groupby("series", sort=False)["flat"].first()
        for index, last_close in last_closes.items():
            move = level / last_close - 1
            is_ahead = move > 0 if side == "above" else move < 0
            moves[index, column] = move if is_ahead else None
    return moves


def describe_records(
    moves: AskedMoves, record: BacktestResult | None
) -> dict[tuple[Any, str], str]:
    """One line for each chance, to stand under it."""
    scores = None
    if record is not None and any(record.forecasts.columns.str.startswith("p_")):
        by_step = record.chances(["series", "step"]).droplevel("model")
        scores = by_step.xs(record.steps[-1], level="step")
    lines = {}
    for (index, column), move in moves.items():
        if move is None:
            line = "The last close is already there, so this chance has no record."
        elif record is None or scores is None or (move, index) not in scores.index:
            line = "The history is too short to give this chance a record."
        else:
            n_dates = record.forecasts.loc[record.forecasts["series"] == index, "origin"].nunique()
            line = _describe(move, scores.loc[move, index], n_dates)
        lines[index, column] = line
    return lines


def _describe(move: float, scores: pd.Series, n_dates: int) -> str:
    what = f"a {'rise' if move > 0 else 'fall'} of {abs(move):.1%}"
    n_seen = round(scores["seen"] * n_dates)
    start = f"That is {what}, which followed {n_seen} of {n_dates} past dates."
    if min(n_seen, n_dates - n_seen) < _FEWEST_CASES or scores.isna().any():
        return f"{start} That cannot show whether this chance has any skill."
    figures = f"skill {scores['skill']:z.1%}, AUC {scores['auc']:.2f}"
    if scores["skill"] <= 0 or scores["auc"] <= 0.5:
        return f"{start} The model's chances of it had no skill ({figures})."
    return f"{start} The record of the model's chances of it: {figures}."
