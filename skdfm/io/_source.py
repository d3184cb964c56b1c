"""A file's bytes to its grid of cells: compression, workbooks, Parquet and encodings."""

import codecs
import gzip
import io
import warnings
import zipfile
import zlib
from numbers import Number
from pathlib import Path
from typing import Any

import pandas as pd

from skdfm.io._errors import Note, ReadError
from skdfm.io._grid import Cell, Grid, split_text
from skdfm.utils._extras import import_extra
from skdfm.utils._listing import first_few

MAX_BYTES = 256 * 2**20
MAX_CELLS = 50_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _require_small(n_bytes: int = 0, n_cells: int = 0) -> None:
    if n_bytes > MAX_BYTES or n_cells > MAX_CELLS:
        raise ReadError(
            f"it is over the size limit of {MAX_BYTES // 2**20} MB unpacked, or {MAX_CELLS:,} "
            "cells. Split it, or keep only the columns that you need."
        )


def _read_bytes(path: Path) -> bytes:
    try:
        _require_small(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ReadError(f"cannot open {path}: {error.strerror}. Check the path.") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ReadError(f"the gzip data is damaged ({error}). Download it again.") from None
    _require_small(len(data))
    return data


def _decode(data: bytes, notes: list[Note]) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise ReadError(f"it is damaged {encoding} text. Save it again as UTF-8.") from None
        text = data.decode(encoding, errors="replace")
        n_bad = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * n_bad:
            notes.append(Note(f"{n_bad} byte(s) are not UTF-8, and were read as \ufffd"))
        else:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
            notes.append(Note("it is not UTF-8, so it was read as Windows-1252"))
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise ReadError("it is not text, .xlsx or .parquet. Save it as one of those.")
    if not text or text.isspace():
        raise ReadError("it is empty. Download it again.")
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "{", "[{")):
        raise ReadError("it holds a web page, XML or JSON, not a table. Download it as CSV.")
    return text.replace("\ufeff", "")


def _cell(value: Any) -> Cell:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    is_real = isinstance(value, Number) and not isinstance(value, bool | complex)
    return float(value) if is_real else str(value)


def _workbook_rows(data: bytes, notes: list[Note]) -> list[list[Cell]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_small(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise ReadError("it is a zip archive, not an .xlsx workbook. Unpack it first.")
    openpyxl = import_extra("openpyxl", "Reading .xlsx", "openpyxl")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets, n_cells = {}, 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        sheets[sheet.title] = rows = list[list[Cell]]()
        for row in sheet.iter_rows(values_only=True):
            _require_small(n_cells=(n_cells := n_cells + len(row) + 1))
            rows.append([_cell(value) for value in row])
    sizes = {
        name: sum(isinstance(c, float) for r in rows for c in r) for name, rows in sheets.items()
    }
    title = max(sheets, key=lambda name: (sizes[name], len(sheets[name])))
    if others := [name for name in sheets if name != title and sheets[name]]:
        text = f"read the sheet {title!r}, which has the most numbers, and not {first_few(others)}"
        notes.append(Note(text, loud=any(sizes[name] for name in others)))
    return sheets[title]


def _parquet_rows(data: bytes, notes: list[Note]) -> list[list[Cell]]:
    file = import_extra("pyarrow.parquet", "Reading .parquet", "pyarrow").ParquetFile(
        io.BytesIO(data)
    )
    meta = file.metadata
    size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    _require_small(size, meta.num_rows * meta.num_columns)
    table = file.read().to_pandas()
    if any(table.index.names) or table.index.dtype.kind not in "iu":
        table = table.rename_axis([name or "" for name in table.index.names])
        table = table.reset_index(allow_duplicates=True)
    header = [
        list(map(str, table.columns.get_level_values(k))) for k in range(table.columns.nlevels)
    ]
    columns = [
        column.tolist() if column.dtype == "float64" else [_cell(value) for value in column]
        for _, column in table.items()
    ]
    return [*header, *map(list, zip(*columns, strict=True))]


def read_grid(path: Path, notes: list[Note]) -> Grid:
    """Read a file's cells. Its kind is told from its contents, not its name."""
    data = _read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("it is an old .xls workbook. Save it as .xlsx or CSV.")
    read_rows = {b"PK\x03\x04": _workbook_rows, b"PAR1": _parquet_rows}.get(data[:4])
    if read_rows is None:
        return split_text(_decode(data, notes))
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return Grid(read_rows(data, notes))
    except (ReadError, ImportError):
        raise
    except Exception as error:  # these libraries raise many kinds of error for a damaged file
        raise ReadError(f"it is damaged ({type(error).__name__}). Download it again.") from error
