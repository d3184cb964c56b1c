"""``skdfm read``: what was understood of some files."""

import argparse

import pandas as pd

from skdfm.cli._formats import Part, as_text
from skdfm.cli._inputs import read_options
from skdfm.cli._output import Output
from skdfm.io._files import read_files

_MOST_ROWS = 10
_MOST_COLUMNS = 8


def run(args: argparse.Namespace, output: Output) -> None:
    """Print each series' extent and a few rows, or all its values."""
    files, notes = read_files(args.files, read_options(args))
    output.note(*notes)
    all_series = []
    for contents in files:
        all_series += [column.dropna() for _, column in contents.table.items()]

    extents = pd.DataFrame([_extent(series) for series in all_series])
    wide = pd.concat(all_series[:_MOST_COLUMNS], axis=1, sort=True)
    parts: list[Part] = [as_text(extents, None)]
    if len(wide) > _MOST_ROWS or len(all_series) > _MOST_COLUMNS:
        parts.append("The last rows; --format csv gives every value:")
    parts.append(as_text(wide.tail(_MOST_ROWS).reset_index(allow_duplicates=True), None))
    output.result(pd.concat(map(_long_rows, all_series), ignore_index=True), parts)


def _extent(series: pd.Series) -> dict[str, object]:
    return {
        "series": series.name,
        "rows": len(series),
        "first date": series.index[0],
        "first value": series.iloc[0],
        "last date": series.index[-1],
        "last value": series.iloc[-1],
    }


def _long_rows(series: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"date": series.index, "series": series.name, "value": series.array})
