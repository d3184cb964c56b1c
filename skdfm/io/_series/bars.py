"""The opens, highs and lows beside a table's closes, on the same adjustment as those."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.clock import ticks_of
from skdfm.io._cells.words import ADJUSTED_BAR_FIELDS, ADJUSTED_CLOSES, BAR_FIELDS
from skdfm.io._series.columns import Column
from skdfm.utils._typing import Array


class Bars(NamedTuple):
    """One series' rows. A price that its file lacks is NaN."""

    ticks: Array
    open: Array
    high: Array
    low: Array
    close: Array
    #: The close as it was traded, which a number of shares is worth.
    traded: Array


def read_bars(
    closes: list[Column],
    values: Array,
    dated_closes: pd.DataFrame,
    columns: list[Column],
    read_columns: Callable[[list[Column]], Array],
    put_on_dates: Callable[[Array], pd.DataFrame],
) -> dict[str, Bars]:
    """The bars of each series that has any.

    `values` are those of the `closes`, row by row, which `put_on_dates` has made `dated_closes` of.
    """
    by_name: dict[str, list[Column]] = {}
    for column in columns:
        by_name.setdefault(column.name, []).append(column)
    fields = [_find_fields(close, by_name.get(close.name, [])) for close in closes]
    wanted = sorted({column for found in fields for column in found.values()})
    if not wanted:
        return {}
    numbers = dict(zip(wanted, read_columns(wanted).T, strict=True))

    prices = {field: np.full(values.shape, np.nan) for field in (*BAR_FIELDS, "traded")}
    for position, found in enumerate(fields):
        for field, column in found.items():
            prices[field][:, position] = numbers[column]
        if "traded" in found:
            traded = numbers[found["traded"]]
            adjustment = values[:, position] / np.where(traded > 0, traded, np.nan)
            for field in BAR_FIELDS:
                if field in found and found[field].field in BAR_FIELDS[field]:
                    prices[field][:, position] *= adjustment

    ticks = ticks_of(dated_closes.index)
    dated = {"close": dated_closes.to_numpy()}
    for field, its_prices in prices.items():
        dated[field] = np.full(dated_closes.shape, np.nan)
        if not np.isnan(its_prices).all():
            dated[field] = put_on_dates(its_prices).reindex(dated_closes.index).to_numpy()
    bars = {}
    for position, name in enumerate(dated_closes.columns):
        bars[name] = Bars(ticks, **{field: table[:, position] for field, table in dated.items()})
    return bars


def _find_fields(close: Column, columns: list[Column]) -> dict[str, Column]:
    """The columns of one instrument's bar, by the fields of `Bars`."""
    if not close.is_price:
        return {}
    fields = {}
    is_adjusted = close.field in ADJUSTED_CLOSES
    plain_closes = [each for each in columns if each.is_price and each.field not in ADJUSTED_CLOSES]
    if is_adjusted and plain_closes:
        fields["traded"] = min(plain_closes, key=lambda column: column.rank)
    for field, words in BAR_FIELDS.items():
        found = _with_field(columns, words)
        if is_adjusted:
            found = _with_field(columns, ADJUSTED_BAR_FIELDS[field]) + found
        if found:
            fields[field] = found[0]
    return fields


def _with_field(columns: list[Column], words: Collection[str]) -> list[Column]:
    return [column for column in columns if column.field in words]
