"""A workbook's cells: .xlsx, or the older .xls."""

import io
import re
import zipfile
from typing import Any

import pandas as pd

from skdfm.io._errors import NEVER_CALCULATED
from skdfm.io._formats.grid import Grid, as_cell
from skdfm.io._formats.limits import require_few_bytes, require_few_cells
from skdfm.utils._extras import import_extra
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note

#: The topic of the note on which sheet was read.
ONE_SHEET = "Only the sheet with the most numbers was read"
#: In a sheet's XML: the end of a formula, and the result that is stored with it.
_FORMULA_RESULT = re.compile(rb"</f>\s*(?:<v>([^<]*))?")
_ROW_NUMBER = re.compile(rb' r="(\d+)"')
#: These give the cell's column.
_CELL_WITH_VALUE = re.compile(rb' r="([A-Z]{1,3})[^>/]*>')
_LAST_BLANK = re.compile(rb' r="([A-Z]{1,3})[^>/]*/></row>')


def read_xlsx(data: bytes, notes: list[Note]) -> Grid:
    """The cells of the sheet with the most numbers."""
    openpyxl = import_extra("openpyxl", "Reading .xlsx", "openpyxl")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_few_bytes(sum(member.file_size for member in archive.infolist()))
        sheets = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    require_few_cells(list(map(_shape_of, sheets)))
    if _was_never_calculated(sheets):
        notes.append(NEVER_CALCULATED)
    # `read_excel` makes an object of each cell, and takes nearly twice as long.
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    rows = {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}
    return _choose_sheet(rows, book.epoch.year == 1904, notes)


def _was_never_calculated(sheets: list[bytes]) -> bool:
    """Whether there are formulas, and none has a result. A program leaves them blank, or all 0."""
    results = [result for sheet in sheets for result in _FORMULA_RESULT.findall(sheet)]
    return set(results) == {b""} or (set(results) == {b"0"} and len(results) > 2)


def _shape_of(sheet: bytes) -> tuple[int, int]:
    """Its rows and its columns. The size that a sheet states for itself may be wrong."""
    from openpyxl.utils import column_index_from_string

    n_rows = max([1, sheet.count(b"<row"), *map(int, _ROW_NUMBER.findall(sheet))])
    letters = set(_CELL_WITH_VALUE.findall(sheet))
    width = max((column_index_from_string(column.decode()) for column in letters), default=0)
    # A formatted blank widens its own row alone, and a cell need not say where it is.
    ends = (column_index_from_string(column.decode()) for column in _LAST_BLANK.findall(sheet))
    return n_rows, max(width, sum(ends) // n_rows, sheet.count(b"<c") // n_rows)


def read_xls(data: bytes, notes: list[Note]) -> Grid:
    """The cells of the sheet with the most numbers."""
    xlrd = import_extra("xlrd", "Reading .xls", "xlrd")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True)
    shapes = []
    for sheet in book:  # each is loaded only now
        shapes.append((sheet.nrows, sheet.ncols))
        require_few_cells(shapes)
    sheets = pd.read_excel(book, None, header=None, dtype=object, na_filter=False, engine="xlrd")
    rows = {
        title: map(_without_padding, sheet.to_numpy().tolist()) for title, sheet in sheets.items()
    }
    return _choose_sheet(rows, book.datemode == 1, notes)


def _choose_sheet(sheets: dict[str, Any], counts_from_1904: bool, notes: list[Note]) -> Grid:
    cells = {}
    n_numbers = {}
    for title, rows in sheets.items():
        cells[title] = [list(map(as_cell, row)) for row in rows]
        n_numbers[title] = sum(isinstance(cell, float) for row in cells[title] for cell in row)

    best = max(cells, key=lambda title: (n_numbers[title], len(cells[title])))
    others = [title for title in cells if title != best and cells[title]]
    if others:
        text = f"read the sheet {best!r}, which has the most numbers, and not {first_few(others)}"
        others_have_numbers = sum(n_numbers.values()) > n_numbers[best]
        notes.append(Note(text, loud=others_have_numbers, topic=ONE_SHEET))
    grid = Grid(cells[best])
    grid.sheet_name = best
    grid.other_sheets = [_other_sheet(cells[title], title) for title in others if n_numbers[title]]
    grid.counts_from_1904 = counts_from_1904
    return grid


def _other_sheet(rows: list[Any], title: str) -> Grid:
    grid = Grid(rows, unit=f"sheet {title!r}, row")
    grid.sheet_name = title
    return grid


def _without_padding(values: list[Any]) -> list[Any]:
    """A row up to its last cell, so that a title is one cell long, as it is in text."""
    while values and values[-1] == "":
        values.pop()
    return values
