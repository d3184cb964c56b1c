"""Tables as text: for people, and as CSV or JSON."""

import json
import math
import re
from collections.abc import Sequence
from textwrap import fill
from typing import TypeAlias

import pandas as pd

from skdfm.cli._values import one_line
from skdfm.utils._dates import show_date

#: A paragraph, sentences that each get a line, or a table of ready-made text.
Part: TypeAlias = str | list[str] | pd.DataFrame

#: A spreadsheet would run a cell that starts like this, unless an apostrophe comes first.
_FORMULA_START = r"(?=\s*[=+\-@]|[\t\r])"


def show_level(level: float) -> str:
    """Two decimals, or four significant digits for a small number such as a variance."""
    if math.isnan(level):
        return ""
    if 0 < abs(level) < 1:
        return f"{level:#.4g}"
    return f"{level:.2f}"


def show_share(share: float) -> str:
    """A chance or a share in whole percent, which never rounds to 0% or 100%."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"


def as_text(table: pd.DataFrame, decimals: int | None = 2) -> pd.DataFrame:
    """A table's cells and headers as text for people. None keeps ten significant digits."""
    number_format = ".10g"
    if decimals is not None:
        number_format = f".{decimals}f"

    def show(cell: object) -> str:
        if pd.isna(cell):
            return ""
        if isinstance(cell, float):
            return format(cell, number_format)
        if isinstance(cell, pd.Timestamp):
            return show_date(cell)
        return one_line(cell)

    headers = [one_line(name) for name in table.columns]
    return table.astype(object).map(show).set_axis(headers, axis=1)


def as_page(parts: Sequence[Part]) -> str:
    """Paragraphs and tables, for a terminal."""
    blocks = []
    for part in parts:
        if isinstance(part, pd.DataFrame):
            blocks.append(part.to_string(index=False))
        elif isinstance(part, str):
            blocks.append(fill(one_line(part), 100))
        elif part:
            blocks.append("\n".join(map(one_line, part)))
    return "\n\n".join(blocks) + "\n"


def as_csv(table: pd.DataFrame) -> str:
    """Every digit, with ISO dates."""
    table = _with_dates_as_text(table)
    for name in table.columns:
        if pd.api.types.is_string_dtype(table[name].dropna()):
            table[name] = table[name].str.replace(f"^{_FORMULA_START}", "'", regex=True)
    return str(table.to_csv(index=False, lineterminator="\n"))


def name_in_csv(cell: str) -> str:
    """The name that `as_csv` wrote as this cell."""
    return re.sub(f"^'{_FORMULA_START}", "", cell)


def as_json(table: pd.DataFrame) -> str:
    """A list of objects, one a line."""
    table = _with_dates_as_text(table)
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"


def _with_dates_as_text(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    for name in table.columns:
        if table[name].dtype.kind == "M":
            table[name] = table[name].astype(str).where(table[name].notna())
    return table
