"""``skdfm read``: what was understood of some files."""

import argparse

import pandas as pd

from skdfm.cli._inputs import read_options
from skdfm.cli._output import Output, as_text
from skdfm.io._panel import read_files

_MOST_ROWS, _MOST_COLUMNS = 10, 8


def run(args: argparse.Namespace, output: Output) -> None:
    """Print each series' extent and a few rows, or all its values."""
    tables, notes = read_files(args.files, read_options(args))
    output.note(*notes)
    series = [table[name].dropna() for table in tables for name in table]
    long = pd.concat(
        pd.DataFrame({"date": s.index, "series": s.name, "value": s.array}) for s in series
    )
    extent = pd.DataFrame(
        [(s.name, len(s), s.index[0], s.iloc[0], s.index[-1], s.iloc[-1]) for s in series],
        columns=["series", "rows", "first date", "first value", "last date", "last value"],
    )
    wide = pd.concat(series[:_MOST_COLUMNS], axis=1, sort=True)
    parts: list[str | pd.DataFrame] = [as_text(extent, None)]
    if len(wide) > _MOST_ROWS or len(series) > _MOST_COLUMNS:
        parts.append("The last rows; --format csv gives every value:")
    parts.append(as_text(wide.tail(_MOST_ROWS).reset_index(allow_duplicates=True), None))
    output.result(long.reset_index(drop=True), parts)
