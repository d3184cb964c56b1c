"""The log of forecasts: the long CSV of `forecast`, which grows by a run at a time."""

import csv
import io
import os
from codecs import BOM_UTF8
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.long_table import ACTUAL, KEYS
from skdfm._time.dates import nominal_rows_per_year
from skdfm._time.periods import ROWS_A_YEAR
from skdfm.cli._display.formats import as_csv, guard, name_in_csv
from skdfm.cli._display.writing import locked, write_whole
from skdfm.cli._values import number_or_nan
from skdfm.io._shared import ForecastFile, Spelling, number_columns, read_forecast_file
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note

_RUN = ["model", "series", "origin"]
_SPACINGS = {float(rows): spacing for spacing, rows in ROWS_A_YEAR.items()}
_OTHER_SPACING = "otherwise spaced"
#: A spreadsheet keeps about ten digits.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Log:
    """A log's file, with its spelling in case a spreadsheet has left that in doubt."""

    path: Path
    spelling: Spelling = Spelling()

    def read(self) -> tuple[pd.DataFrame, list[Note]]:
        """Its forecasts, and the notes on them. Any table of `forecast` or `backtest` will do."""
        file = self._open()
        if file is None or len(file.table) == 0:
            raise ValueError(
                f"{self.path} has no forecasts yet. Add some with `skdfm forecast --log`."
            )
        table = _with_names(file.table)
        repeats = table[table.duplicated(KEYS)]
        if len(repeats) > 0:
            row = repeats.iloc[0]
            raise ValueError(
                f"{self.path} has two forecasts of {row['series']} by {row['model']} at step "
                f"{row['step']} from {row['origin']:%Y-%m-%d}. Keep one of them."
            )
        return table, file.notes

    def check(self) -> ForecastFile | None:
        """Refuse a file that forecasts must not be added to. None where there is none yet."""
        path = self.path
        if not path.exists():
            return None
        if not path.is_file():
            raise ValueError(f"--log {path} is not an ordinary file. Name another.")
        file = self._open()
        if file is not None and file.other_lines is None:
            raise ValueError(f"--log writes CSV, and {path} is not. Save it as CSV.")
        if file is not None and ACTUAL in file.table:
            raise ValueError(
                f"{path} is not a log of forecasts: it has outcomes, as the tables of `backtest` "
                "and `track` do. It is left as it is. Name another file."
            )
        return file

    def add(self, forecasts: pd.DataFrame, periods_per_year: float) -> list[Note]:
        """Add a run's rows. A rerun writes its values into the rows that it has already."""
        path = self.path
        text = as_csv(forecasts)
        notes = []
        with locked(path):
            old = self.check()
            if old is not None:
                _require_same_spacing(path, old.table, periods_per_year)
                rows, replaced = _merge(old, forecasts, text)
                notes = old.notes + self._set_aside(replaced)
                text = _with_other_lines(rows, old.other_lines or [])
            write_whole(path, text)
        marks_of_use = (f"~${path.name}", f".~lock.{path.name}#")  # Excel's and LibreOffice's
        if any(os.path.exists(path.with_name(name)) for name in marks_of_use):
            advice = f"{path} seems to be open in a spreadsheet. Close it without saving."
            notes.append(Note(advice))
        return notes

    def _open(self) -> ForecastFile | None:
        is_small = self.path.is_file() and self.path.stat().st_size < 100
        if is_small and not self.path.read_bytes().removeprefix(BOM_UTF8).strip():
            return None
        return read_forecast_file(self.path, self.spelling)

    def _set_aside(self, replaced: pd.DataFrame) -> list[Note]:
        """Keep the rows that a rerun changes, under a name that no pattern of tables matches."""
        if len(replaced) == 0:
            return []
        path = self.path.with_name(f"{self.path.name}.replaced")
        with path.open("a", encoding="utf-8") as file:
            file.write(_with_other_lines(replaced, []))
        names = first_few(list(map(name_in_csv, replaced["series"].unique())))
        text = (
            f"{names}: this run replaces {counted(len(replaced), 'logged forecast')} of the same "
            f"model and origin, which had other values. Those are kept in {path}."
        )
        return [Note(text)]


def spacing_of(table: pd.DataFrame) -> str:
    """Whether a table's steps are "daily", "weekly", "monthly" or otherwise spaced."""
    # An origin may lie late in its period, so where there are later steps, those tell.
    runs = table.groupby(_RUN)[["date", "step"]]
    spans = runs.max() - runs.min()
    spans = spans[spans["step"] >= 2]
    if len(spans) == 0:
        spans = table.assign(date=table["date"] - table["origin"])
    days_a_step = (spans["date"].dt.days / spans["step"]).min()  # holidays only lengthen a step
    if days_a_step < 6:
        return "daily"
    if days_a_step < 14:
        return "weekly"
    if 27 < days_a_step < 62:
        return "monthly"
    return _OTHER_SPACING


def _with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Without the apostrophes that guard names in CSV, which a spreadsheet may have dropped."""
    table = table.rename(columns=name_in_csv)
    for name in ("model", "series"):
        table[name] = table[name].map({text: name_in_csv(text) for text in table[name].unique()})
    return table


def _merge(
    old: ForecastFile, forecasts: pd.DataFrame, text: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of the log with a run, whose CSV is `text`; and the old rows that this changes."""
    table = _with_names(old.table)
    old_rows = _as_plain_text(old)
    new_rows = pd.read_csv(io.StringIO(text), dtype=object, keep_default_na=False, na_values=[""])
    row_numbers = _row_numbers(table, forecasts)

    all_numbers = sorted({*table.index, *row_numbers})
    columns = old_rows.columns.union(new_rows.columns, sort=False)
    rows = old_rows.reindex(all_numbers, columns=columns).astype(object)
    rows.update(new_rows.set_axis(row_numbers))  # which passes over the blanks
    is_replaced = _is_replaced(table, forecasts.set_axis(row_numbers))
    return rows.fillna(""), old_rows[is_replaced]


def _row_numbers(table: pd.DataFrame, forecasts: pd.DataFrame) -> list[int]:
    """For each forecast, the number of the table's row with its keys, or one after them all."""
    old_keys = table[KEYS].itertuples(index=False, name=None)
    new_keys = forecasts[KEYS].itertuples(index=False, name=None)
    number_of = {keys: number for number, keys in enumerate(old_keys)}
    return [number_of.get(keys, number) for number, keys in enumerate(new_keys, len(table))]


def _is_replaced(table: pd.DataFrame, forecasts: pd.DataFrame) -> pd.Series:
    """Which rows lose a value or their date to the forecast with the same row number."""
    names = number_columns(table.columns)
    after = forecasts.reindex(table.index, columns=[*names, "date"])
    differs = ~np.isclose(table[names], after[names], rtol=_ROUNDING, atol=0)
    is_in_both = table[names].notna() & after[names].notna()
    has_other_date = after["date"].notna() & (after["date"] != table["date"])
    return (differs & is_in_both).any(axis=1) | has_other_date


def _with_other_lines(rows: pd.DataFrame, other_lines: list[tuple[int, str]]) -> str:
    """A table as CSV, with the user's lines where they were."""
    lines = [list(rows.columns), *rows.to_numpy().tolist()]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    start = 0
    for n_above, text in other_lines:
        writer.writerows(lines[start:n_above])
        file.write(f"{text}\n")
        start = n_above
    writer.writerows(lines[start:])
    return file.getvalue()


def _as_plain_text(file: ForecastFile) -> pd.DataFrame:
    """The rows as `forecast` writes them. A cell that is so already keeps its very text."""
    rows = file.cells.copy()
    for name, values in file.table.items():
        if name in ("origin", "date"):
            rows[name] = values.dt.strftime("%Y-%m-%d")
        elif name in ("model", "series"):
            rows[name] = values.map({text: guard(name_in_csv(text)) for text in values.unique()})
        else:
            rows[name] = list(map(_plain_cell, rows[name], values))
    return rows.rename(columns=name_in_csv).rename(columns=guard)


def _plain_cell(text: str, value: object) -> str:
    if isinstance(value, str):
        return text
    if number_or_nan(text) == value:
        return text.strip()
    if pd.isna(value):
        return ""
    return str(value)


def _require_same_spacing(path: Path, old: pd.DataFrame, periods_per_year: float) -> None:
    """A Friday's weekly forecasts would replace its daily ones, and `track` would mix them up."""
    spacing = _SPACINGS.get(nominal_rows_per_year(periods_per_year), _OTHER_SPACING)
    if len(old) > 0 and spacing_of(old) != spacing:
        raise ValueError(
            f"{path} holds {spacing_of(old)} forecasts, and these are {spacing}. Keep a log for "
            "each."
        )
