"""Adjusted prices that have turned negative, since dividends were subtracted from them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skdfm._data.quality import has_subtracted_dividends
from skdfm.io._errors import quote
from skdfm.io._series.columns import Column
from skdfm.io._series.table import ChosenSeries
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

_CAUSE = "dividends were subtracted from its old prices, which makes some negative"


def mend_negative_prices(series: ChosenSeries, may_swap: bool, notes: list[Note]) -> ChosenSeries:
    """Note such prices, and if it `may_swap` columns, read a sound close in their place."""
    values = series.values
    for k in np.flatnonzero(np.fmin.reduce(values, axis=0) < 0).tolist():
        column = series.chosen[k]
        if not column.is_price:
            continue
        closes = _spare_closes(series, column.name) if may_swap else []
        for own_rows in _rows_by_series(series.layout.times.clock, series.name_codes):
            if not has_subtracted_dividends(values[own_rows, k]):
                continue
            cure = "and their returns wrong. Download prices that are adjusted by ratio"
            for close in closes:
                block, fault = series.read([close])
                prices = block[own_rows, 0]
                if not fault and np.fmin.reduce(prices) > 0:
                    values = values.copy()
                    values[own_rows, k] = prices
                    cure = f"so {quote(close.title)} is read in its place, without dividends"
                    break
            title = quote(f"{column.name} {column.title}".strip())
            notes.append(Note(f"in {title}, {_CAUSE}, {cure}", loud=True))
    return replace(series, values=values)


def _spare_closes(series: ChosenSeries, name: str) -> list[Column]:
    """The columns of a name's prices that were not chosen, best first."""
    its_prices = [column for column in series.columns if column.name == name and column.is_price]
    spare = [column for column in its_prices if column not in series.chosen]
    return sorted(spare, key=lambda column: (column.rank, column.position))


def _rows_by_series(clock: Array, name_codes: Array | None) -> list[Array]:
    """Each series' rows, oldest first."""
    order = np.argsort(clock, kind="stable")
    if name_codes is None:
        return [order]
    places_by_code = pd.Series(order).groupby(name_codes[order]).indices
    return [order[places] for places in places_by_code.values()]
