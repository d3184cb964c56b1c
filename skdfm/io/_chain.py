"""An option chain's file to the tidy table that `skdfm.term_structure` takes."""

import re
from itertools import chain as flatten
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skdfm.io._dates import read_stamp, resolve_dates
from skdfm.io._errors import Note, ReadError, naming, quote
from skdfm.io._grid import Grid
from skdfm.io._layout import text_of
from skdfm.io._numbers import decide_decimal, read_number
from skdfm.io._series import FilePath
from skdfm.io._source import read_grid
from skdfm.io._words import simplify
from skdfm.utils._warn import warn

_HEADERS = {
    "expiration": "expiration,expiration date,expiry,expiry date,expire date,exdate,maturity",
    "strike": "strike,strike price",
    "option_type": "option type,type,cp flag,call put,put call,right",
    "bid": "bid,best bid,bid price",
    "ask": "ask,offer,best offer,best ask,ask price",
    "settlement": "settlement",
    "root": "root,calls",
    "asof": "quote time,quote datetime,asof,as of,timestamp,quote date,date",
}
_MEANINGS = {title: name for name, titles in _HEADERS.items() for title in titles.split(",")}
_MEANINGS |= {f"{kind} {side}": side for kind in ("call", "put") for side in ("bid", "ask")}
_MORNING_ROOTS = ("SPX", "NDX", "RUT", "DJX")


def read_chain(
    path: FilePath, *, dayfirst: bool | None = None, decimal: str | None = None
) -> tuple[pd.DataFrame, pd.Timestamp | None]:
    """Read an option chain: one row a quote, or Cboe's download with calls and puts side by side.

    Parameters
    ----------
    path : str or path
        The file, in any format that `read_series` opens.
    dayfirst, decimal
        As in `read_series`.

    Returns
    -------
    chain : DataFrame
        `expiration`, `strike`, `option_type`, `bid` and `ask`; and `settlement` where the file
        gives it, or its options' roots do.
    asof : Timestamp or None
        The time of the quotes as written, where the file gives it.
    """
    path, notes = Path(path), list[Note]()
    with naming(path):
        grid = read_grid(path, notes)
        top, columns = _find_header(grid)
        rows = [i for i in range(top + 1, len(grid)) if any(map(text_of, grid.row(i)[1:]))]
        reader = _Reader(grid, rows, dayfirst, notes)
        table = _quotes(reader, columns, decimal, top)
        asof = _quote_time(reader, columns, top)
    for note in notes:
        if note.loud:
            warn(f"{path.name}: {note.text}.")
    return table, asof


def _find_header(grid: Grid) -> tuple[int, dict[str, list[int]]]:
    for i in range(min(len(grid), 50)):
        columns: dict[str, list[int]] = {}
        for k, cell in enumerate(grid.row(i)):
            if name := _MEANINGS.get(simplify(text_of(cell))):
                columns.setdefault(name, []).append(k)
        n_sides = 1 if "option_type" in columns else 2
        sides = [len(columns.get(name, ())) for name in ("bid", "ask")]
        if "strike" in columns and "expiration" in columns and sides == [n_sides] * 2:
            return i, columns
    raise ReadError(
        "it is not an option chain. It needs the columns expiration, strike, option_type, bid and "
        "ask, or the layout of Cboe's quote download."
    )


class _Reader:
    """Reads the columns of a grid's body."""

    def __init__(
        self, grid: Grid, rows: list[int], dayfirst: bool | None, notes: list[Note]
    ) -> None:
        if not rows:
            raise ReadError("it has a header but no quotes. Download it again.")
        self.grid, self.rows, self.dayfirst, self.notes = grid, rows, dayfirst, notes

    def texts(self, k: int) -> list[str]:
        return [text_of(cell) for cell in self.grid.column(k, self.rows)]

    def _each(self, k: int, read: Any, kind: str) -> list[Any]:
        cells = self.grid.column(k, self.rows)
        known = {cell: read(cell) for cell in set(cells)}
        values = [known.get(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            place = self.grid.place(self.rows[row])
            raise ReadError(f"{place}: {quote(cells[row])} is not {kind}. Correct that row.")
        return values

    def numbers(self, k: int, decimal: str) -> list[float]:
        return self._each(k, lambda cell: read_number(cell, decimal), "a number")

    def times(self, k: int) -> pd.DatetimeIndex:
        texts = self.texts(k)
        times = resolve_dates(
            self._each(k, read_stamp, "a date"),
            lambda row: (self.grid.place(self.rows[row]), texts[row]),
            self.dayfirst,
            self.notes,
        )
        if (
            re.search(r":\d\d(\.\d+)? ?(Z|UTC|\+00:?00)$", texts[0])
            and (times != times.normalize()).any()
        ):
            times = times.tz_localize("UTC").tz_convert("America/New_York").tz_localize(None)
        return times


def _quotes(
    reader: _Reader, columns: dict[str, list[int]], decimal: str | None, top: int
) -> pd.DataFrame:
    grid, header = reader.grid, [simplify(text_of(cell)) for cell in reader.grid.row(top)]
    for i in reader.rows:
        if grid.width(i) != len(header) and any(map(text_of, grid.row(i)[len(header) :])):
            raise ReadError(f"{grid.place(i)} has more cells than the header. Correct that row.")
    prices = [*columns["bid"], *columns["ask"], columns["strike"][0]]
    if decimal is None:
        cells = flatten.from_iterable(grid.column(k, reader.rows) for k in prices)
        decimal = decide_decimal(cells, grid.separator)
    shared = {
        "expiration": reader.times(columns["expiration"][0]),
        "strike": reader.numbers(columns["strike"][0], decimal),
    }
    if "settlement" in columns:
        shared["settlement"] = reader.texts(columns["settlement"][0])
    elif "root" in columns:
        roots = [re.split(r"[\d ]", text.upper())[0] for text in reader.texts(columns["root"][0])]
        shared["settlement"] = np.where(np.isin(roots, _MORNING_ROOTS), "AM", "PM")
    kinds: list[Any] = ["call", "put"]
    if "option_type" in columns:
        kinds = [reader.texts(columns["option_type"][0])]
    elif next((t for t in header if t.startswith(("call", "put"))), "").startswith("put"):
        kinds.reverse()
    sides = [
        pd.DataFrame(shared).assign(
            option_type=kind, bid=reader.numbers(bid, decimal), ask=reader.numbers(ask, decimal)
        )
        for kind, bid, ask in zip(kinds, columns["bid"], columns["ask"], strict=True)
    ]
    return pd.concat(sides, ignore_index=True)


def _quote_time(reader: _Reader, columns: dict[str, list[int]], top: int) -> pd.Timestamp | None:
    if "asof" in columns:
        times = reader.times(columns["asof"][0])
        if times.normalize().nunique() > 1:
            raise ReadError("it holds the quotes of several days. Keep one day's.")
        return times.max()
    cells = (text_of(cell) for i in range(top) for cell in reader.grid.row(i))
    text = next(filter(read_stamp, (re.sub(r"^Date:\s*| at(?= )| @", "", c) for c in cells)), "")
    if (stamp := read_stamp(text)) is None:
        return None
    return resolve_dates([stamp], lambda _: ("the title", text), reader.dayfirst, reader.notes)[0]
