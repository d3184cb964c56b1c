"""Adjusted prices that have turned negative, since dividends were subtracted from them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skdfm._data.quality import has_subtracted_dividends
from skdfm.io._errors import quote
from skdfm.io._series.columns import Column
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

_CAUSE = "dividends were subtracted from its old prices, which makes some negative"


def mend_negative_prices(
    values: Array,
    chosen: list[Column],
    others: list[Column],
    read_columns: Callable[[list[Column]], Array],
    clock: Array,
    name_codes: Array | None,
    notes: list[Note],
) -> Array:
    """The chosen columns' values, with a sound close of the `others` in place of such prices.

    `clock` has each row's time, and `name_codes` its series in a long table.
    """
    for k in np.flatnonzero(np.fmin.reduce(values, axis=0) < 0).tolist():
        column = chosen[k]
        if not column.is_price:
            continue
        closes = [other for other in others if other.is_price and other.name == column.name]
        closes.sort(key=lambda close: close.rank)
        for own_rows in _rows_by_series(clock, name_codes):
            if not has_subtracted_dividends(values[own_rows, k]):
                continue
            cure = "and their returns wrong. Download prices that are adjusted by ratio"
            for close in closes:
                prices = read_columns([close])[own_rows, 0]
                if np.fmin.reduce(prices) > 0:
                    values = values.copy()
                    values[own_rows, k] = prices
                    cure = f"so {quote(close.title)} is read in its place, without dividends"
                    break
            title = quote(f"{column.name} {column.title}".strip())
            notes.append(Note(f"in {title}, {_CAUSE}, {cure}", loud=True))
    return values


def _rows_by_series(clock: Array, name_codes: Array | None) -> list[Array]:
    """Each series' rows, oldest first."""
    order = np.argsort(clock, kind="stable")
    if name_codes is None:
        return [order]
    places_by_code = pd.Series(order).groupby(name_codes[order]).indices
    return [order[places] for places in places_by_code.values()]
