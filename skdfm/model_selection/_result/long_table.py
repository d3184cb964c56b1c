"""The long table of forecasts, to and from the arrays of a result."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._data.long_table import (
    ACTUAL,
    COLUMNS,
    KEYS,
    MOVE_COLUMN,
    CellRule,
    quantile_column,
    quantile_columns,
    read_types,
    refuse_cells,
)
from skdfm.model_selection._chances import name_move, read_move
from skdfm.model_selection._result.outcomes import ModelForecasts, Outcomes, Timeline
from skdfm.model_selection._result.table_times import read_times
from skdfm.utils._listing import counted
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

_COLUMNS = [*COLUMNS, ACTUAL]
#: A sparse table may not grow past this many cells, or a hundred for each of its rows.
_MOST_CELLS = 50_000_000


def write_long_table(
    by_model: dict[Hashable, ModelForecasts],
    outcomes: Outcomes,
    timeline: Timeline,
    labels: pd.Index,
) -> pd.DataFrame:
    """One row for each model, series, origin and step, in that order."""
    series, origin, step = np.nonzero(outcomes.is_tested.transpose(2, 0, 1))
    cells = (origin, step, series)
    tables = []
    for name, model in by_model.items():
        columns = {
            "model": pd.Index([name], tupleize_cols=False).repeat(len(origin)),
            "series": outcomes.series[series],
            "origin": labels[timeline.origin_labels[origin]],
            "step": timeline.steps[step],
            "date": labels[timeline.target_labels[cells]],
            "forecast": model.forecasts[cells],
            "flat": outcomes.flat[cells],
            "actual": outcomes.actual[cells],
        }
        for probability, levels in model.quantiles.items():
            columns[quantile_column(probability)] = levels[cells]
        for move, chances in model.chances.items():
            columns[f"p_{name_move(move)}"] = chances[cells]
        for move, happened in outcomes.happened.items():
            columns[f"seen_{name_move(move)}"] = happened[cells]
        for move, rates in outcomes.usual_rates.items():
            columns[f"usual_{name_move(move)}"] = rates[cells]
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    if not outcomes.happened:
        return table
    # The columns of moves come last, whichever model brought them.
    of_moves = sorted(filter(MOVE_COLUMN.fullmatch, table.columns))
    return table[table.columns.drop(of_moves).tolist() + of_moves]


@dataclass(frozen=True)
class ResultParts:
    """All that a result is made of."""

    by_model: dict[Hashable, ModelForecasts]
    outcomes: Outcomes
    timeline: Timeline
    labels: pd.Index


def read_long_table(source: Data) -> ResultParts:
    """Check a long table, and lay it out by origin, step and series."""
    table = _read_columns(source)
    times = read_times(table["origin"], table["date"], table["step"].to_numpy())
    # From here on, each date is its place among the labels, however it was written.
    table = table.assign(origin=times.origins, date=times.targets)
    _refuse_repeats(table, times.labels)
    table = _rows_to_score(table)

    origin, origin_labels = pd.factorize(table["origin"].to_numpy(), sort=True)
    step, steps = pd.factorize(table["step"].to_numpy(), sort=True)
    column, series = pd.factorize(table["series"])
    shape = (len(origin_labels), len(steps), len(series))
    _require_room(shape, table["model"].nunique(), len(table))
    table["cell"] = np.ravel_multi_index((origin, step, column), shape)
    _require_same_outcomes(table, times.labels)

    by_model = {}
    for name, rows in table.groupby("model", sort=False, observed=True):
        by_model[name] = ModelForecasts(
            forecasts=_to_array(rows, "forecast", shape),
            quantiles=_read_quantiles(name, rows, shape),
            chances=_read_moves(rows, "p", shape),
        )
    outcomes = Outcomes(
        series=pd.Index(series.tolist(), name="series", tupleize_cols=False),
        actual=_to_array(table, "actual", shape),
        flat=_to_array(table, "flat", shape),
        happened=_read_moves(table, "seen", shape),
        usual_rates=_read_moves(table, "usual", shape),
    )
    timeline = Timeline(
        steps=steps,
        origin_rows=times.rows_of(origin_labels),
        origin_labels=origin_labels,
        target_labels=_to_array(table, "date", shape, empty=0),
        periods_per_year=times.periods_per_year(),
    )
    return ResultParts(by_model, outcomes, timeline, times.labels)


def _to_array(
    rows: pd.DataFrame, column: str, shape: tuple[int, ...], empty: float = np.nan
) -> Array:
    values = np.full(shape, empty)
    values.flat[rows["cell"].to_numpy()] = rows[column].to_numpy()
    return values


def _as_frame(source: Data) -> pd.DataFrame:
    if is_other_frame(source):
        return columns_to_pandas(source)
    if isinstance(source, list | dict):
        return pd.DataFrame(source)
    if not isinstance(source, pd.DataFrame):
        raise TypeError(
            f"`table` must be a DataFrame; got {type(source).__name__}. Read a file first, with "
            "`pd.read_csv` or `pd.read_json`."
        )
    index_names = [name for name in source.index.names if name in _COLUMNS and name not in source]
    return source.reset_index(index_names).reset_index(drop=True)


def _read_columns(source: Data) -> pd.DataFrame:
    """A new table of the columns that are read, with numbers where they belong."""
    table = _as_frame(source)
    lacking = [name for name in _COLUMNS if name not in table]
    if lacking:
        raise ValueError(
            f"The table lacks {lacking}. It needs {_COLUMNS}, and has {list(table.columns)}."
        )
    quantile_names = list(quantile_columns(table))
    chance_names = _find_chance_columns(table)
    table = table[_COLUMNS + quantile_names + chance_names]
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"The table has two columns named {twice!r}. Drop one.")
    if len(table) == 0:
        raise ValueError("The table has no rows. Pass at least one forecast.")

    table = read_types(table, [ACTUAL, *quantile_names, *chance_names])
    for name in ("flat", ACTUAL):
        refuse_cells(table[name], table[name] <= 0, CellRule.LEVEL)
    for name in chance_names:
        refuse_cells(table[name], (table[name] < 0) | (table[name] > 1), CellRule.CHANCE)
    return table


def _find_chance_columns(table: pd.DataFrame) -> list[str]:
    """Chances can be scored only beside a column that says what happened."""
    names = []
    for name in table:
        match = MOVE_COLUMN.fullmatch(str(name))
        if match is None:
            continue
        seen_name = f"seen_{match['direction']}_{match['size']}"
        if seen_name in table and table[seen_name].notna().any(axis=None):
            names.append(name)
        elif match["kind"] == "p":
            warn(f"The table has nothing in {seen_name!r}, so its {name!r} is left out.")
    return names


def _describe(row: pd.Series, labels: pd.Index) -> str:
    return f"{row['series']!r} at step {row['step']} from {labels[row['origin']]}"


def _refuse_repeats(table: pd.DataFrame, labels: pd.Index) -> None:
    repeats = table[table.duplicated(KEYS)].astype(object)
    if len(repeats) > 0:
        row = repeats.iloc[0]
        raise ValueError(
            f"Model {row['model']!r} has two forecasts of {_describe(row, labels)}. Keep one, or "
            "name the models apart."
        )


def _rows_to_score(table: pd.DataFrame) -> pd.DataFrame:
    """Models can be compared only on outcomes that are known, and that all of them forecast."""
    n_models = table["model"].nunique()
    has_outcome = table["actual"].notna()
    if not has_outcome.any():
        raise ValueError("No row of the table has an `actual`, so there is nothing to score yet.")
    if not has_outcome.all():
        warn(f"Left out {counted((~has_outcome).sum(), 'row')} of the table with no `actual`.")
    table = table[has_outcome]

    by_cell = table.groupby(["series", "origin", "step"], sort=False, observed=True)
    is_shared = by_cell["model"].transform("size") == n_models
    if not is_shared.any():
        raise ValueError(
            "The models of the table share no series, origin and step, so they cannot be "
            "compared. Pass one model's rows at a time."
        )
    if not is_shared.all():
        warn(
            f"Left out {counted((~is_shared).sum(), 'row')} of the table, whose series, origin and "
            "step not every model forecast. Pass one model's rows alone to score them all."
        )
    return table[is_shared].copy()


def _require_room(shape: tuple[int, int, int], n_models: int, n_rows: int) -> None:
    n_origins, n_steps, n_series = shape
    if math.prod(shape) * n_models > max(_MOST_CELLS, 100 * n_rows):
        raise ValueError(
            f"The table's {n_rows} rows are scattered over {n_origins} origins, {n_steps} steps "
            f"and {n_series} series, which is too large to hold. Pass fewer series at a time."
        )


def _require_same_outcomes(table: pd.DataFrame, labels: pd.Index) -> None:
    for name in ("date", "actual", "flat", *table.filter(regex="^seen_")):
        first = table.groupby("cell")[name].transform("first")
        # Another program may have stored its levels in single precision.
        tolerance = 0 if name == "date" else 1e-6
        differing = table[(table[name] - first).abs() > tolerance * first].astype(object)
        if len(differing) > 0:
            raise ValueError(
                f"The models disagree on the {name!r} of {_describe(differing.iloc[0], labels)}, "
                "so they were not tested on the same data. Take that column from one source."
            )


def _read_quantiles(
    name: Hashable, rows: pd.DataFrame, shape: tuple[int, ...]
) -> dict[float, Array]:
    quantiles = {}
    has_gaps = False
    for column, probability in quantile_columns(rows).items():
        if rows[column].notna().any():
            quantiles[probability] = _to_array(rows, column, shape)
            has_gaps = has_gaps or rows[column].hasnans
    if has_gaps:
        warn(f"Only some rows of model {name!r} have quantiles, and `coverage` counts only those.")
    return quantiles


def _read_moves(rows: pd.DataFrame, kind: str, shape: tuple[int, ...]) -> dict[float, Array]:
    """By move, the columns of one kind: "p", "seen" or "usual"."""
    by_move = {}
    for column in rows.columns:
        match = MOVE_COLUMN.fullmatch(column)
        if match and match["kind"] == kind and rows[column].notna().any():
            by_move[read_move(match)] = _to_array(rows.dropna(subset=column), column, shape)
    return dict(sorted(by_move.items()))
