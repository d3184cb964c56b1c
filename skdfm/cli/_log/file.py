"""The log of forecasts: the long CSV of `forecast`, which grows by a run at a time."""

import csv
import io
import json
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from skdfm._data.long_table import (
    ACTUAL,
    COLUMNS,
    KEYS,
    BadCellError,
    CellRule,
    chance_columns,
    quantile_columns,
    read_types,
)
from skdfm._time.periods import ROWS_A_YEAR
from skdfm.cli._display.formats import as_csv, name_in_csv
from skdfm.cli._display.writing import locked, write_whole

#: A rerun replaces the rows that share these with its own.
_RUN = ["model", "series", "origin"]
_SPACINGS = {float(rows): spacing for spacing, rows in ROWS_A_YEAR.items()}
_OTHER_SPACING = "otherwise spaced"


def check_log(path: Path) -> None:
    """Refuse a file that forecasts must not be added to."""
    cells = _read_for_adding(path)
    if cells is not None:
        _typed(cells, path)


def add_to_log(path: Path, forecasts: pd.DataFrame, periods_per_year: float) -> None:
    """Add a run's rows, in place of those of the same model, index and origin."""
    new = _split_csv(as_csv(forecasts), path)
    with locked(path):
        old = _read_for_adding(path)
        if old is not None:
            _require_same_spacing(path, _typed(old, path), periods_per_year)
            is_replaced = _runs_of(old, path).isin(_runs_of(new, path))
            # The old rows stay text, so that no digit of them changes.
            new = pd.concat([old[~is_replaced], new], sort=False)
        write_whole(path, new.to_csv(index=False, lineterminator="\n"))


def read_forecasts(path: Path) -> pd.DataFrame:
    """A log, or any CSV or JSON table that `forecast` or `backtest` wrote."""
    text = _read_text(path)
    if text.lstrip().startswith(("[", "{")):
        cells = _split_json(text, path)
    else:
        # Only reading, so the table may have been saved again by a spreadsheet.
        first_line = text.partition("\n")[0]
        cells = _split_csv(text, path, separator=max(",;\t", key=first_line.count))
        cells = cells.rename(columns=_usual_header).map(str.strip)
        for name in cells.columns.intersection(["model", "series"]):
            cells[name] = cells[name].map(name_in_csv)
    lacking = [name for name in COLUMNS if name not in cells]
    if lacking and len(cells.columns) > 0:
        raise _not_a_log(path, f"it has no column {lacking[0]!r}")
    if len(cells) == 0:
        raise ValueError(f"{path} has no forecasts yet. Add some with `skdfm forecast --log`.")
    table = _typed(cells, path)
    repeats = table[table.duplicated(KEYS)]
    if len(repeats) > 0:
        row = repeats.iloc[0]
        raise ValueError(
            f"{path} has two forecasts of {row['series']} by {row['model']} at step {row['step']} "
            f"from {row['origin']:%Y-%m-%d}. Keep one of them."
        )
    return table


def spacing_of(table: pd.DataFrame) -> str:
    """Whether a table's steps are "daily", "weekly", "monthly" or otherwise spaced."""
    # The shortest, since holidays and an unfinished week only ever lengthen a step.
    days_a_step = ((table["date"] - table["origin"]).dt.days / table["step"]).min()
    if days_a_step < 6:
        return "daily"
    if days_a_step < 14:
        return "weekly"
    if 27 < days_a_step < 62:
        return "monthly"
    return _OTHER_SPACING


def _not_a_log(path: Path, reason: str) -> ValueError:
    return ValueError(
        f"{path} is not a log of forecasts: {reason}. It is left as it is. Mend it, or name "
        "another file."
    )


def _read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise _not_a_log(path, "it is not UTF-8 text") from None
    except OSError as error:
        raise OSError(f"cannot open {path}: {error.strerror}. Check the name.") from None


def _read_for_adding(path: Path) -> pd.DataFrame | None:
    """The cells of a log as text, for `_typed` to check; None if it has none yet."""
    if not path.exists():
        return None
    if not path.is_file():
        raise _not_a_log(path, "it is not an ordinary file")
    text = _read_text(path)
    if not text:
        return None
    header = text.partition("\n")[0].replace('"', "").split(",")
    if header[: len(COLUMNS)] != COLUMNS:
        raise _not_a_log(path, f"its first line does not start with {','.join(COLUMNS)}")
    cells = _split_csv(text, path)
    if ACTUAL in cells:
        raise _not_a_log(path, "it has outcomes, as the tables of `backtest` and `track` do")
    if len(cells) == 0:
        return None
    return cells


def _usual_header(header: str) -> str:
    """One of our own columns in our own spelling. Any other stays as it is."""
    plain = header.strip().lower()
    if plain in COLUMNS or _optional_numbers([plain]):
        return plain
    return header


def _optional_numbers(columns: Collection[str]) -> list[str]:
    outcomes = [name for name in columns if name == ACTUAL]
    return [*quantile_columns(columns), *chance_columns(columns), *outcomes]


def _split_csv(text: str, path: Path, separator: str = ",") -> pd.DataFrame:
    """The cells as text, indexed by where they stand."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True)
    rows = {}
    try:
        header = next(reader, [])
        if len(set(map(_usual_header, header))) < len(header):
            raise _not_a_log(path, "two of its columns have the same name")
        for row in reader:
            if not "".join(row).strip():
                continue
            if len(row) != len(header):
                reason = f"line {reader.line_num} has {len(row)} cells, and not {len(header)}"
                raise _not_a_log(path, reason)
            rows[f"line {reader.line_num}"] = row
    except csv.Error as error:
        raise _not_a_log(path, f"line {reader.line_num} is not CSV ({error})") from None
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)


def _split_json(text: str, path: Path) -> pd.DataFrame:
    """The same from JSON, with every digit of each number."""
    try:
        records = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError):
        raise _not_a_log(path, "it is neither CSV nor whole JSON") from None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise _not_a_log(path, "it is not a JSON list of objects")
    places = [f"object {number + 1}" for number in range(len(records))]
    return pd.DataFrame(records, index=places, dtype=object).fillna("").map(str)


def _typed(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Dates and numbers from their text. A column of the user's own stays text."""
    table = cells.copy()
    for name in ("model", "series"):
        is_blank = cells[name] == ""
        if is_blank.any():
            raise _bad_cell(cells[name], is_blank.argmax(), "a name", path)
    for name in ("origin", "date"):
        table[name] = _read_dates(cells[name], path)
    optional = _optional_numbers(cells.columns)
    for name in optional:
        table[name] = cells[name].mask(cells[name] == "")
    try:
        table = read_types(table, optional)
    except BadCellError as error:
        expected = "a number"
        if error.rule is CellRule.STEP:
            expected = "a step"
        raise _bad_cell(cells[error.column], error.row, expected, path) from None
    is_backward = table["date"] <= table["origin"]
    if is_backward.any():
        raise _bad_cell(cells["date"], is_backward.argmax(), "after its origin", path)
    return table.reset_index(drop=True)


def _read_dates(cells: pd.Series, path: Path) -> pd.Series:
    days = cells.str.removesuffix(" 00:00:00")
    dates = pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")
    if dates.hasnans:
        raise _bad_cell(cells, dates.isna().argmax(), "a date such as 2024-08-05", path)
    return dates


def _bad_cell(cells: pd.Series, row: int, expected: str, path: Path) -> ValueError:
    place = cells.index[row]
    return _not_a_log(path, f"in {place}, the {cells.name} {cells[place]!r} is not {expected}")


def _runs_of(cells: pd.DataFrame, path: Path) -> pd.MultiIndex:
    runs = cells[_RUN].assign(origin=_read_dates(cells["origin"], path))
    for name in ("model", "series"):
        runs[name] = runs[name].map(name_in_csv)  # a spreadsheet may have dropped the apostrophe
    return pd.MultiIndex.from_frame(runs)


def _require_same_spacing(path: Path, old: pd.DataFrame, periods_per_year: float) -> None:
    """A Friday's weekly forecasts would replace its daily ones, and `track` would mix them up."""
    spacing = _SPACINGS.get(periods_per_year, _OTHER_SPACING)
    if spacing_of(old) != spacing:
        raise ValueError(
            f"{path} holds {spacing_of(old)} forecasts, and these are {spacing}. Keep a log for "
            "each."
        )
