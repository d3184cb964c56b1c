"""One table of a file to its series: choosing the columns, reading them, and dating their rows."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.zones import Zone
from skdfm.io._errors import ReadError, quote_few
from skdfm.io._formats.grid import text_of
from skdfm.io._series.columns import Column, choose_columns, describe_columns
from skdfm.io._series.headerless import find_close
from skdfm.io._series.layout import Layout
from skdfm.io._series.names import name_of_table
from skdfm.io._series.rows import Dated, from_long, from_wide, read_names
from skdfm.io._table.values import find_decimal, read_values, read_what_is_readable, without_codes
from skdfm.io._table.vendors import Vendor
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class ChosenSeries:
    """The columns that were chosen of a table, with all that it takes to read any others."""

    layout: Layout
    vendor: Vendor
    decimal: str
    #: Every column of numbers.
    columns: list[Column]
    chosen: list[Column]
    #: Those of the chosen columns, by the layout's rows.
    values: Array
    names: list[str]
    #: In a long table, each row's place among the names, or -1 where it has none.
    name_codes: Array | None

    def read(self, some: list[Column]) -> tuple[Array, str]:
        """The numbers in other columns, and what is wrong with the first cell that is none."""
        titles = {column.position: column.title for column in some}
        layout = self.layout
        return read_what_is_readable(layout.grid, layout.rows, titles, self.decimal, self.vendor)

    def on_dates(self, values: Array, zone: Zone | None, notes: list[Note]) -> Dated:
        """Values that are laid out as the chosen ones are, as dates × series."""
        times = self.layout.times
        if self.name_codes is None:
            return from_wide(times, self.names, values, zone, notes)
        is_named = self.name_codes >= 0
        codes = self.name_codes[is_named]
        return from_long(times[is_named], self.names, codes, values[is_named, 0], zone, notes)


@dataclass(frozen=True)
class Request:
    """What is asked of each table of a file."""

    #: The columns to read. None asks for the closes.
    wanted: list[str] | None
    with_bars: bool
    decimal: str | None
    vendor: Vendor
    #: For a series that no column names.
    file_name: str


def choose_series(layout: Layout, request: Request, notes: list[Note]) -> ChosenSeries:
    """Choose a table's columns, and read and name them."""
    columns, key = describe_columns(layout, notes)
    is_long = key is not None
    chosen = choose_columns(columns, request.wanted, is_long, notes, with_bars=request.with_bars)
    titles = {column.position: column.title for column in chosen}
    others = [column.position for column in columns if column.position not in titles]
    decimal = request.decimal or find_decimal(layout.grid, layout.rows, list(titles), others)
    values = read_values(layout.grid, layout.rows, titles, decimal, request.vendor)

    name_codes = None
    if key is not None:
        names, name_codes = _read_key(layout, key, values, notes)
    is_untitled = not any(column.title or column.name for column in chosen)
    if len(chosen) > 1 and is_untitled and request.wanted is None:
        close = _choose_untitled(layout, chosen, values, name_codes, notes)
        chosen = [chosen[close]._replace(field="close")]
        values = values[:, [close]]
    headers = [column.title for column in chosen]
    are_prices = [column.is_price for column in chosen]
    values = without_codes(values, headers, are_prices, request.vendor, notes)

    if not is_long:
        names = _name_columns(chosen, layout.above, request.file_name, notes)
    elif len(chosen) > 1:
        listed = quote_few(headers, 8)
        raise ReadError(f"it is a long table with no close. Pass --column with one of {listed}.")
    return ChosenSeries(layout, request.vendor, decimal, columns, chosen, values, names, name_codes)


def _read_key(
    layout: Layout, key: int, values: Array, notes: list[Note]
) -> tuple[list[str], Array]:
    """A long table's names, and each row's place among them: -1 where it has no name."""
    cells = np.array(layout.grid.column(key, layout.rows), dtype=object)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    # An apostrophe keeps a spreadsheet from dropping the zeros of a code such as 000300.
    labels = [text_of(cell).removeprefix("'") for cell in distinct]
    names, codes = read_names(labels, codes, notes)
    if "" not in names:
        return names, codes
    blank = names.index("")
    is_lost = (codes == blank) & ~np.isnan(values).all(axis=1)
    if is_lost.any():
        place = layout.grid.place(layout.rows[is_lost.argmax()])
        raise ReadError(f"{place} has a value but no name. Fill it in or remove that row.")
    names.remove("")
    return names, np.where(codes == blank, -1, codes - (codes > blank))


def _choose_untitled(
    layout: Layout, columns: list[Column], values: Array, codes: Array | None, notes: list[Note]
) -> int:
    """Which of several columns without a header is the close."""
    order = np.argsort(layout.times.instants, kind="stable")
    if codes is not None:
        order = order[codes[order] == codes[0]]
    close = None
    if len(columns) >= 4:
        close = find_close(values[order, :4])
    if close is None:
        numbers = first_few([str(column.position + 1) for column in columns], 8)
        raise ReadError(
            "it has several columns of numbers and no header. Add a header row, or pass --column "
            f"with one of {numbers}."
        )
    text = (
        "it has no header, but its columns are an open, high, low and close; read column "
        f"{columns[close].position + 1}, the close"
    )
    notes.append(Note(text, loud=True))
    return close


def _name_columns(
    columns: list[Column], above: list[list[str]], file_name: str, notes: list[Note]
) -> list[str]:
    """Each column's own name, or else the table's; with its header where that is needed."""
    names = [column.name for column in columns]
    if not all(names):
        table_name = name_of_table(above, file_name, notes)
        names = [name or table_name for name in names]
    counts = Counter(names)
    for k, (name, column) in enumerate(zip(names, columns, strict=True)):
        if counts[name] > 1 and name != column.title:
            names[k] = f"{name} {column.title or column.position + 1}"
    return names
