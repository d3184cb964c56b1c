"""``skdfm read``: what was understood of some files."""

import argparse

import numpy as np
import pandas as pd

from skdfm.cli._display.formats import Part, as_text
from skdfm.cli._display.output import Output
from skdfm.cli._study.inputs import read_options
from skdfm.io._shared import read_files, review
from skdfm.utils._notes import Note

_MOST_ROWS = 10
_MOST_COLUMNS = 8
_MOST_SERIES = 10_000


def run(args: argparse.Namespace, output: Output) -> None:
    """Print each series' extent and a few rows, or all its values."""
    files, notes = read_files(args.files, read_options(args))
    output.tell(notes)
    tables = [contents.table for contents in files]
    long_tables = [_long_rows(table) for table in tables]
    extents = pd.concat(map(_extents, long_tables), ignore_index=True)
    long = pd.concat(long_tables, ignore_index=True)
    _point_out_suspects(tables, output)

    parts: list[Part] = [as_text(extents[:_MOST_SERIES], None)]
    if len(extents) > _MOST_SERIES:
        output.note(f"Only {_MOST_SERIES:,} series are listed and checked for bad prints.")
    first_columns = [table.iloc[:, :_MOST_COLUMNS] for table in tables]
    wide = pd.concat(first_columns, axis=1, sort=True).iloc[:, :_MOST_COLUMNS].dropna(how="all")
    if len(wide) > _MOST_ROWS or len(extents) > _MOST_COLUMNS:
        parts.append("The last rows; --format csv gives every value:")
    parts.append(as_text(wide.tail(_MOST_ROWS).reset_index(allow_duplicates=True), None))
    output.result(long, parts)


def _long_rows(table: pd.DataFrame) -> pd.DataFrame:
    """One series after another, without the dates on which it has no value."""
    values = table.to_numpy().T
    columns, rows = np.nonzero(~np.isnan(values))
    names = table.columns[columns]
    return pd.DataFrame(
        {"date": table.index[rows], "series": names, "value": values[columns, rows]}
    )


def _extents(long: pd.DataFrame) -> pd.DataFrame:
    by_series = long.groupby("series", sort=False)
    extents = {
        "rows": by_series.size(),
        "first date": by_series["date"].first(),
        "first value": by_series["value"].first(),
        "last date": by_series["date"].last(),
        "last value": by_series["value"].last(),
    }
    return pd.DataFrame(extents).reset_index()


def _point_out_suspects(tables: list[pd.DataFrame], output: Output) -> None:
    """What the screen would find. The values are shown as they were read."""
    notes = []
    for table in tables:
        for notice in review(table.iloc[:, :_MOST_SERIES]):
            subject = notice.note().subject
            text = f"Other commands would find: {subject}."
            notes.append(Note(text, topic="Other commands would find", subject=subject))
    output.tell(notes)
