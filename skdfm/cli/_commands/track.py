"""``skdfm track``: logged forecasts against what came to pass."""

import argparse
from pathlib import Path

import pandas as pd

from skdfm._data.screen.trust import inner_fits
from skdfm._data.tickers import find_series
from skdfm._time.periods import ROWS_A_YEAR
from skdfm.cli._display.formats import Part
from skdfm.cli._display.output import Output
from skdfm.cli._log.file import Log, spacing_of
from skdfm.cli._log.outcomes import IndexRows, find_outcomes
from skdfm.cli._log.summary import KEY, logged_sections, logged_table, logged_verdict
from skdfm.cli._study.inputs import read_inputs, read_spelling
from skdfm.io._shared import Closes
from skdfm.utils._listing import counted, first_few


def run(args: argparse.Namespace, output: Output) -> None:
    """Find each forecast's outcome, and say how each model has done."""
    table, notes = Log(Path(args.forecasts), read_spelling(args)).read()
    output.tell(notes)
    output.check_out(table.columns)
    if args.asof is not None:
        table = table[table["origin"] <= pd.Timestamp(args.asof)]
        if len(table) == 0:
            raise ValueError(f"The log has no forecast up to {args.asof}. Choose a later --asof.")
        table = table.drop(columns="actual", errors="ignore")  # a backtest's may lie after it
    indexes = _read_indexes(table, args, output)
    table = _with_outcomes(table, indexes, output)
    to_score = _join_spellings(table, indexes, output)

    verdicts = []
    parts: list[Part] = []
    scored_by_model = {}
    for name, rows in to_score.groupby("model", sort=False):
        verdicts.append(logged_verdict(name, rows))
        parts.append(verdicts[-1])
        scored = rows.dropna(subset="actual")
        if len(scored) > 0:
            parts.append(logged_table(scored))
            scored_by_model[name] = scored
    if scored_by_model:
        parts.append(KEY)
    if output.report:
        sections = []
        for name, scored in scored_by_model.items():
            sections += logged_sections(name, scored, indexes)
        names = to_score["series"].unique().tolist()
        title = f"{first_few(names, 3)}: logged forecasts and outcomes"
        output.write_report(title, " ".join(verdicts), sections)
    output.result(table, parts, verdicts)


def _read_indexes(
    table: pd.DataFrame, args: argparse.Namespace, output: Output
) -> dict[str, IndexRows]:
    """The rows of each logged index that the files have, by its name in the log."""
    logged_names = table["series"].unique().tolist()
    with inner_fits():  # a last close in doubt is only no outcome
        inputs = read_inputs(args, output, logged_names)
    output.tell(inputs.notes)
    spacing = spacing_of(table)
    indexes = {}
    for logged_name in logged_names:
        name = find_series(logged_name, inputs.names)
        if name is not None and name in inputs.indexes:
            closes = inputs.closes(name)
            _require_spacing(closes, spacing, args.weekly)
            indexes[logged_name] = IndexRows(name, closes, spacing)
    missing = [name for name in logged_names if name not in indexes]
    if not indexes:
        raise ValueError(
            f"The log forecasts {first_few(missing)}, but the files give "
            f"{first_few(inputs.indexes)}. Pass the files and any --index that `forecast` had."
        )
    if missing:
        output.note(f"{first_few(missing)}: no outcomes, since the files have no such index.")
    return indexes


def _with_outcomes(
    table: pd.DataFrame, indexes: dict[str, IndexRows], output: Output
) -> pd.DataFrame:
    """The table with `actual` and `actual_date`, which are blank where they are not yet known."""
    found = []
    for name, forecasts in table.groupby("series", sort=False):
        if name in indexes:
            found.append(find_outcomes(forecasts, indexes[name], output))
    outcomes = pd.concat(found).reindex(table.index)
    n_moved = ((outcomes["actual_date"] - table["date"]).dt.days.abs() > 0).sum()
    if n_moved > 0:
        output.note(
            f"{counted(n_moved, 'outcome')} came on another date than the logged one, since a step "
            "is a close of the index. --format csv gives each actual_date."
        )
    if "actual" in table:  # a backtest's own, which the files may not reach
        outcomes["actual"] = outcomes["actual"].fillna(table["actual"])
    return table.assign(actual=outcomes["actual"], actual_date=outcomes["actual_date"])


def _join_spellings(
    table: pd.DataFrame, indexes: dict[str, IndexRows], output: Output
) -> pd.DataFrame:
    """The rows to score, with one name an index. A change of vendor can turn ^VIX into VIX."""
    spellings: dict[str, list[str]] = {}
    for logged_name, index in indexes.items():
        spellings.setdefault(index.name, []).append(logged_name)
    newest_spelling = {}
    for names in spellings.values():
        if len(names) > 1:
            output.note(f"{first_few(names)}: scored as one index.")
            newest_spelling.update(dict.fromkeys(names, names[-1]))
    table = table.assign(series=table["series"].replace(newest_spelling))

    is_rerun = table.duplicated(["model", "series", "origin", "step"], keep="last")
    if is_rerun.any():
        output.note(
            f"No score for {counted(is_rerun.sum(), 'forecast')} that the log repeats later, under "
            "another spelling of the index."
        )
    return table[~is_rerun]


def _require_spacing(closes: Closes, spacing: str, is_weekly: bool) -> None:
    rows_a_year = closes.periods_per_year
    if is_weekly and spacing != "monthly":
        rows_a_year = min(rows_a_year, ROWS_A_YEAR["weekly"])
    if rows_a_year < ROWS_A_YEAR.get(spacing, 0):
        raise ValueError(
            f"The log's steps are {spacing}, but these files give {rows_a_year:g} rows a year. "
            "Pass the files that `forecast` had, and no --weekly."
        )
