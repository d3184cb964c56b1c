"""The record of each chance: how those of the same move have done at past dates."""

from typing import Any

import pandas as pd

from skdfm._data.long_table import chance_columns, read_chance_column
from skdfm.model_selection import BacktestResult
from skdfm.utils._listing import counted

_SKILL_KEY = (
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
) -> dict[tuple[Any, str], list[str]]:
    """For each chance, the lines to stand under it."""
    scores = pd.DataFrame()
    if record is not None and any(moves.values()):
        scores = _last_step_scores(record)
    lines = {}
    for (index, column), move in moves.items():
        if move is None:
            lines[index, column] = ["The last close is already there, so this has no record."]
        elif (move, index) not in scores.index:
            lines[index, column] = ["The history is too short to give this a record."]
        else:
            its_scores = scores.loc[move, index]
            lines[index, column] = _describe(move, its_scores, int(its_scores["n_dates"]))
    return lines


def _last_step_scores(record: BacktestResult) -> pd.DataFrame:
    """By move and series. Empty where every index that was asked of is too young for the record."""
    rows = record.forecasts[record.forecasts["step"] == record.steps[-1]]
    if not any(rows.columns.str.startswith("p_")):
        return pd.DataFrame()
    scores = BacktestResult.from_frame(rows).chances("series").droplevel("model")
    return scores.join(rows["series"].value_counts().rename("n_dates"), on="series")


def _describe(move: float, scores: pd.Series, n_dates: int) -> list[str]:
    direction = "rise" if move > 0 else "fall"
    n_seen = round(scores["seen"] * n_dates)
    how_often = (
        f"That is a {direction} of {abs(move):.1%}, which came after {n_seen} of "
        f"{counted(n_dates, 'past date')}."
    )
    if min(n_seen, n_dates - n_seen) < _FEWEST_CASES or scores.isna().any():
        return [how_often, "That is too few cases to show any skill."]
    figures = f"skill {scores['skill']:z.1%}, AUC {scores['auc']:.2f}"
    if scores["skill"] <= 0 or scores["auc"] <= 0.5:
        return [how_often, f"The model has shown no skill at that ({figures})."]
    return [how_often, f"The model's record at that: {figures}."]


def skill_key(chances: list[list[str]]) -> list[str]:
    """How to read the scores, if any of these sentences has them."""
    has_scores = any("AUC" in sentences[-1] for sentences in chances)
    return [_SKILL_KEY] if has_scores else []
