"""The long table of forecasts: its columns, and the one reader of their types.

Users store these tables, so a column may be added at the end, and never renamed or removed.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum

import numpy as np
import pandas as pd

from skdfm.utils._errors import SettingError

#: No two rows share these.
KEYS = ["model", "series", "origin", "step"]
#: Every table starts with these.
COLUMNS = [*KEYS, "date", "forecast", "flat"]
#: The outcome, in a table that has them.
ACTUAL = "actual"

#: A backtest's chance of a move, whether it was then seen, and its usual rate, as in p_rise_0.2.
MOVE_COLUMN = re.compile(
    r"(?P<kind>p|seen|usual)_(?P<direction>rise|fall)_(?P<size>\d+(?:\.\d+)?(?:e[-+]\d+)?)"
)
_QUANTILE_COLUMN = re.compile(r"q(0?\.\d*[1-9]\d*|\d(\.\d+)?e-\d+)")
_LARGEST_STEP = 2**31


def quantile_column(probability: float) -> str:
    """Such as q0.05."""
    if f"{probability:g}" == "1":  # which is no quantile
        return f"q{probability}"
    return f"q{probability:g}"


def require_own_columns(probabilities: Iterable[float]) -> None:
    """Refuse distinct probabilities that a table would hold in one column."""
    by_column: dict[str, float] = {}
    for probability in probabilities:
        column = quantile_column(probability)
        if by_column.setdefault(column, probability) != probability:
            raise SettingError(
                f"The quantiles {by_column[column]} and {probability} agree to six digits, so both "
                f"would be the column {column}. Keep one of them."
            )


def quantile_columns(columns: Iterable[Hashable]) -> dict[str, float]:
    """The probability of each column such as q0.05, ascending."""
    found = {}
    for name in map(str, columns):
        if _QUANTILE_COLUMN.fullmatch(name):
            found[name] = float(name[1:])
    return dict(sorted(found.items(), key=lambda item: item[1]))


def chance_column(side: str, level: float) -> str:
    """That of the chance of a close "above" or "below" a level, such as p_above_30."""
    return f"p_{side}_{level:.10g}"


def read_chance_column(column: str) -> tuple[str, float]:
    """The side and the level that `chance_column` was given."""
    _, side, level = column.split("_")
    return side, float(level)


def chance_columns(columns: Iterable[str]) -> list[str]:
    """Those such as p_above_30."""
    return [name for name in columns if name.startswith(("p_above_", "p_below_"))]


class CellRule(Enum):
    """What a cell must be."""

    NUMBER = "a finite number"
    GIVEN = "given"
    STEP = "a whole number, from 1"
    LEVEL = "a positive level"
    CHANCE = "from 0 to 1"


class BadCellError(ValueError):
    """A cell breaks a rule. A caller that knows the table's file can say better where it is."""

    def __init__(self, column: str, row: int, cell: object, rule: CellRule) -> None:
        super().__init__(column, row, cell, rule)
        self.column = column
        self.row = row
        self.cell = cell
        self.rule = rule

    def __str__(self) -> str:
        return (
            f"Each {self.column!r} must be {self.rule.value}, but row {self.row} of the table has "
            f"{self.cell!r}. Correct or drop that row."
        )


def refuse_cells(cells: pd.Series, is_bad: pd.Series, rule: CellRule) -> None:
    """Raise for the first of a column's bad cells."""
    if is_bad.any():
        row = int(is_bad.argmax())
        raise BadCellError(str(cells.name), row, cells.tolist()[row], rule)


def read_types(cells: pd.DataFrame, optional_numbers: Sequence[str]) -> pd.DataFrame:
    """A table of text or of numbers, with numbers where they belong. Blanks must be NaN.

    Its dates, and any other columns, stay as they are.
    """
    table = cells.copy()
    for name in ("step", "forecast", "flat", *optional_numbers):
        numbers = pd.to_numeric(cells[name], errors="coerce").astype(np.float64)
        is_number = np.isfinite(numbers)
        refuse_cells(cells[name], cells[name].notna() & ~is_number, CellRule.NUMBER)
        if not pd.api.types.is_numeric_dtype(cells[name]):  # `to_numeric` may lose a digit of text
            numbers[is_number] = cells[name][is_number].astype(np.float64)
        table[name] = numbers
    for name in COLUMNS:
        refuse_cells(table[name], table[name].isna(), CellRule.GIVEN)
    step = table["step"]
    refuse_cells(step, (step < 1) | (step % 1 != 0) | (step > _LARGEST_STEP), CellRule.STEP)
    return table.astype({"step": np.int64})
