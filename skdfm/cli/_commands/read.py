"""``skdfm read``: what was understood of some files."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm._data.portfolio.holdings import HOLDINGS_COLUMNS
from skdfm.cli._display.formats import Part, as_text
from skdfm.cli._display.output import Output
from skdfm.cli._risk.amounts import say_coverage, show_money, show_percent, show_worth
from skdfm.cli._risk.inputs import (
    Weights,
    load_portfolio,
    price_paths,
    read_prices,
    source_of_weights,
)
from skdfm.cli._study.inputs import read_options, read_spelling
from skdfm.io import ReadError
from skdfm.io._shared import (
    FileContents,
    NameBook,
    lists_holdings,
    read_asof,
    read_files,
    read_holdings,
    review,
)
from skdfm.utils._notes import Note

_MOST_ROWS = 10
_MOST_COLUMNS = 8
_MOST_SERIES = 10_000
_OF_HOLDINGS = ("value", "currency", "hedged", "rename", "without", "asof", "trust")


def run(args: argparse.Namespace, output: Output) -> None:
    """Show the holdings, if there are any, or else the series."""
    source = source_of_weights(args)
    if source is not None:
        _show_holdings(source, args, output)
        return
    try:
        files, notes = read_files(args.files, read_options(args))
    except ReadError:
        paths = [path for path in map(Path, args.files) if lists_holdings(path, args.encoding)]
        if len(paths) != 1:
            raise
        _show_holdings(paths[0], args, output)
        return
    for option in _OF_HOLDINGS:
        if getattr(args, option):
            raise ValueError(f"--{option} is for holdings. Name their file with --weights.")
    output.tell(notes)
    _show_series(files, output)


def _show_holdings(source: Weights, args: argparse.Namespace, output: Output) -> None:
    """Each position as it was understood: valued if there are prices, and else as it stands."""
    paths = price_paths(args, [source], output)
    if paths:
        holdings = load_portfolio(source, read_prices(paths, args), args, output).holdings
    else:
        names = NameBook({}, dict(args.rename), args.without)
        file = read_holdings(source, names, read_asof(args.asof), read_spelling(args))
        holdings = file.unvalued()
        output.note(*holdings.notes, "Add the price files to match and value these holdings.")
    table = holdings.table
    output.check_out(table.columns, "holdings")
    sentences = []
    if holdings.left_out:
        sentences.append(say_coverage(holdings))
    if holdings.value is not None:
        sentences.append(f"The portfolio is worth {show_worth(holdings.value, holdings)}.")
    shown = table[HOLDINGS_COLUMNS].assign(
        value=table["value"].map(show_money, na_action="ignore"),
        exposure=table["exposure"].map(show_money, na_action="ignore"),
        weight=table["weight"].map(show_percent),
    )
    output.result(table, [sentences, as_text(shown, None)])


def _show_series(files: list[FileContents], output: Output) -> None:
    """Print each series' extent and a few rows, or all its values."""
    output.check_out()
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
