"""A DataFrame as a grid, so that it is read by the same rules as a file."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._time.clock import as_index
from skdfm._time.iso_block import write_offset
from skdfm._time.labels import read_labels
from skdfm._time.zones import LabelDates, Times
from skdfm.io._errors import ReadError
from skdfm.io._formats.grid import Cell, Grid, as_cell
from skdfm.io._formats.limits import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_STORED_CELLS,
    require_few_bytes,
    require_within,
)
from skdfm.utils._extras import import_extra
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


class FrameGrid(Grid):
    """A frame's headers, and under them its columns. Those of numbers stay in one array."""

    def __init__(self, frame: pd.DataFrame) -> None:
        headers = []
        for level in range(frame.columns.nlevels):
            headers.append(list(map(str, frame.columns.get_level_values(level))))
        super().__init__(headers)
        self._is_numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes], dtype=bool)
        self._values = np.full(frame.shape, np.nan)
        numbers = frame.iloc[:, self._is_numeric]
        self._values[:, self._is_numeric] = numbers.to_numpy(np.float64, na_value=np.nan)
        self._texts = {}
        for j in np.flatnonzero(~self._is_numeric).tolist():
            self._texts[j] = _cells_of(frame.iloc[:, j])

    def __len__(self) -> int:
        return len(self._rows) + len(self._values)

    def row(self, i: int) -> Sequence[Cell]:
        k = i - len(self._rows)
        if k < 0:
            return self._rows[i]
        cells = self._values[k].tolist()
        for j, texts in self._texts.items():
            cells[j] = texts[k]
        return cells

    def widths(self, rows: Sequence[int]) -> Array:
        return np.full(len(rows), self._values.shape[1])

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        cells = [header[j] for header in self._rows]
        if j in self._texts:
            cells += self._texts[j]
        else:
            cells += self._values[:, j].tolist()
        return [cells[i] for i in rows]

    def place(self, i: int) -> str:
        return f"row {i + 1}"

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        return not self._is_numeric[columns].all()

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        if rows[0] < len(self._rows) or not self._is_numeric[columns].all():
            return None
        return self._values[np.ix_(np.array(rows) - len(self._rows), columns)]


def _cells_of(column: pd.Series) -> list[Cell]:
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # lists and the like
        return list(map(as_cell, column))
    if distinct.dtype.kind == "M":
        distinct = distinct.astype(str)
    cells = list(map(as_cell, distinct.tolist()))
    return np.array([*cells, ""], dtype=object)[codes].tolist()  # a missing value's code is -1


def is_frame(source: Any) -> bool:
    """Whether a source is a table in memory, of pandas or of another library."""
    return isinstance(source, pd.DataFrame | pd.Series) or is_other_frame(source)


def grid_of_frame(frame: Any) -> Grid:
    """A table's cells, with its row labels first unless they only count the rows."""
    if is_other_frame(frame):
        frame = columns_to_pandas(frame)
    attrs = frame.attrs
    if isinstance(frame, pd.Series) and frame.name is None:
        frame = frame.to_frame("")
    elif isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name)
    if frame.empty:
        raise ReadError("it is empty. Pass a table with dates and values.")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex) and attrs:
        frame = frame.set_axis(_with_remembered_zone(frame.index, attrs))

    labels = frame.index
    are_bare_numbers = labels.dtype.kind in "iu" and not any(labels.names)
    only_counts = are_bare_numbers and read_labels(labels, "it") is None
    if not only_counts:
        names = [name or "" for name in labels.names]
        if names == [""] and labels.dtype.kind in "iuM":
            names = ["date"]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    return FrameGrid(frame)


def _with_remembered_zone(index: pd.DatetimeIndex, attrs: dict[Any, Any]) -> pd.Index:
    """The times of a table from `read_series`, written with their offsets again."""
    if index.tz is not None or index.hasnans:
        return index
    times = Times.of_labels(LabelDates(index), attrs)
    if not times.has_instants or times.are_midnights:
        return index
    suffixes = {}
    for offset in np.unique(times.offsets).tolist():
        suffixes[offset] = write_offset(int(offset))
    clock = as_index(times.clock).astype(str)
    return (clock + pd.Index(times.offsets).map(suffixes)).rename(index.name or "date")


def read_parquet(data: bytes, notes: list[Note]) -> Grid:
    """A Parquet file's cells."""
    parquet = import_extra("pyarrow.parquet", "Reading .parquet", "pyarrow")
    file = parquet.ParquetFile(io.BytesIO(data))
    facts = file.metadata
    require_within(facts.num_rows, MAX_ROWS, "rows")
    require_within(facts.num_columns, MAX_COLUMNS, "columns")
    require_within(facts.num_rows * facts.num_columns, MAX_STORED_CELLS, "cells")
    n_bytes = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
    require_few_bytes(n_bytes)
    frame = file.read().to_pandas()
    # They may remember a time zone, and older versions of pyarrow leave them to pandas.
    frame.attrs = json.loads((facts.metadata or {}).get(b"PANDAS_ATTRS", "{}")) or frame.attrs
    return grid_of_frame(frame)
