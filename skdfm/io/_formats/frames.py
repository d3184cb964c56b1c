"""A DataFrame as a grid, so that it is read by the same rules as a file."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._time.written.labels import read_labels
from skdfm._time.written.stamp_column import StampColumn
from skdfm._time.zone_attrs import with_remembered_zone
from skdfm._time.zones import Times
from skdfm.io._errors import ReadError
from skdfm.io._formats.grid import Cell, Grid, as_cell
from skdfm.io._formats.limits import require_few_bytes, require_few_cells
from skdfm.utils._extras import import_extra
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


class FrameGrid(Grid):
    """A frame's headers, and under them its columns. Its numbers and dates are never text."""

    def __init__(self, frame: pd.DataFrame) -> None:
        levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
        super().__init__([list(map(str, level)) for level in levels])
        self._attrs = frame.attrs
        self._is_numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes], dtype=bool)
        self._values = np.full(frame.shape, np.nan)
        numbers = frame.iloc[:, self._is_numeric]
        self._values[:, self._is_numeric] = numbers.to_numpy(np.float64, na_value=np.nan)
        others = np.flatnonzero(~self._is_numeric).tolist()
        self._others = {j: frame.iloc[:, j].array for j in others}

    def __len__(self) -> int:
        return len(self._rows) + len(self._values)

    def row(self, i: int) -> Sequence[Cell]:
        k = i - len(self._rows)
        if k < 0:
            return self._rows[i]
        cells = self._values[k].tolist()
        for j, column in self._others.items():
            cells[j] = as_cell(column[k])
        return cells

    def widths(self, rows: Sequence[int]) -> Array:
        return np.full(len(rows), self._values.shape[1])

    def column(self, j: int, rows: Sequence[int]) -> list[Cell]:
        cells = [header[j] for header in self._rows]
        cells += _cells_of(self._others[j]) if j in self._others else self._values[:, j].tolist()
        return [cells[i] for i in rows]

    def written_dates(self, j: int) -> StampColumn:
        if j not in self._others or self._others[j].dtype.kind != "M":
            return super().written_dates(j)
        index = pd.DatetimeIndex(self._others[j])
        times = Times.of_index(index)
        if not (index.hasnans or times.are_midnights):
            times = with_remembered_zone(times, self._attrs)
        headers = StampColumn.of([None] * len(self._rows))
        return headers + StampColumn.of_clock(times.clock.view("datetime64[us]"), times.offsets)

    def may_hold_marks(self, columns: Sequence[int]) -> bool:
        return not self._is_numeric[columns].all()

    def plain_numbers(self, rows: list[int], columns: list[int], decimal: str) -> Array | None:
        if rows[0] < len(self._rows) or not self._is_numeric[columns].all():
            return None
        return self._values[np.ix_(np.array(rows) - len(self._rows), columns)]


def _cells_of(column: ExtensionArray) -> list[Cell]:
    try:
        codes, distinct = column.factorize(use_na_sentinel=False)
    except TypeError:  # lists and the like
        return list(map(as_cell, column))
    return np.array(list(map(as_cell, distinct)), dtype=object)[codes].tolist()


def is_frame(source: Any) -> bool:
    """Whether a source is a table in memory, of pandas or of another library."""
    return isinstance(source, pd.DataFrame | pd.Series) or is_other_frame(source)


def grid_of_frame(frame: Any) -> Grid:
    """A table's cells, with its row labels first unless they only count the rows."""
    if is_other_frame(frame):
        frame = columns_to_pandas(frame)
    if isinstance(frame, pd.Series) and frame.name is None:
        frame = frame.to_frame("")
    elif isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name)
    if frame.empty:
        raise ReadError("it is empty. Pass a table with dates and values.")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()

    labels = frame.index
    are_bare_numbers = labels.dtype.kind in "iu" and not any(labels.names)
    only_counts = are_bare_numbers and read_labels(labels, "it") is None
    if not only_counts:
        names = [name or "" for name in labels.names]
        if names == [""] and labels.dtype.kind in "iuM":
            names = ["date"]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    return FrameGrid(frame)


def read_parquet(data: bytes, notes: list[Note]) -> Grid:
    """A Parquet file's cells."""
    parquet = import_extra("pyarrow.parquet", "Reading .parquet", "pyarrow")
    file = parquet.ParquetFile(io.BytesIO(data))
    facts = file.metadata
    require_few_cells([(facts.num_rows, facts.num_columns)])
    n_bytes = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
    require_few_bytes(n_bytes)
    frame = file.read().to_pandas()
    # They may remember a time zone, and older versions of pyarrow leave them to pandas.
    frame.attrs = json.loads((facts.metadata or {}).get(b"PANDAS_ATTRS", "{}")) or frame.attrs
    return grid_of_frame(frame)
