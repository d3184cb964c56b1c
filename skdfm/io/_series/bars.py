"""What stands beside a table's closes: opens, highs and lows, and splits and payments."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.clock import ticks_of
from skdfm._time.zones import Zone
from skdfm.io._cells.words import ADJUSTED_BAR_FIELDS, ADJUSTED_CLOSES, BAR_FIELDS, EVENT_FIELDS
from skdfm.io._errors import ReadError
from skdfm.io._series.columns import Column
from skdfm.io._series.table import ChosenSeries
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


class Bars(NamedTuple):
    """One series' rows. Opens, highs and lows are adjusted as its closes are. NaN is lacking."""

    ticks: Array
    open: Array
    high: Array
    low: Array
    close: Array
    #: The close as it was traded, which a number of shares is worth.
    traded: Array
    #: The new shares for an old one, and the payments on a share, as the file lists them.
    split: Array
    dividend: Array
    gain: Array


def bars_on(ticks: Array, files: list[Bars]) -> Bars:
    """The bars of one or more files on some dates, with NaN where none has one."""
    prices = {field: np.full(len(ticks), np.nan) for field in Bars._fields if field != "ticks"}
    for bars in files:
        rows = pd.Index(bars.ticks).get_indexer(ticks)
        has_row = rows >= 0
        for field, values in prices.items():
            values[has_row] = getattr(bars, field)[rows[has_row]]
    return Bars(ticks, **prices)


def read_bars(
    series: ChosenSeries,
    dated_closes: pd.DataFrame,
    zone: Zone | None,
    notes: list[Note],
    with_ranges: bool,
) -> dict[str, Bars]:
    """The bars of each series that has any. Without ranges, only splits and payments count."""
    prices = _read_prices(series, notes, with_ranges)
    if not prices:
        return {}
    dated = {"close": dated_closes.to_numpy()}
    for field, its_prices in prices.items():
        dated[field] = np.full(dated_closes.shape, np.nan)
        if np.isnan(its_prices).all():
            continue
        try:
            table = series.on_dates(its_prices, zone, []).table  # the closes had the same notes
        except ReadError as error:
            notes.append(Note(f"only its closes are read, since {str(error).rstrip('.')}"))
            return {}
        dated[field] = table.reindex(dated_closes.index).to_numpy()
    ticks = ticks_of(dated_closes.index)
    bars = {}
    for position, name in enumerate(dated_closes.columns):
        bars[name] = Bars(ticks, **{field: table[:, position] for field, table in dated.items()})
    return bars


def _read_prices(series: ChosenSeries, notes: list[Note], with_ranges: bool) -> dict[str, Array]:
    """Each field's prices, laid out as the closes are. A cell that is no number is NaN."""
    values = series.values
    by_name: dict[str, list[Column]] = {}
    for column in series.columns:
        by_name.setdefault(column.name, []).append(column)
    fields = [_find_fields(close, by_name.get(close.name, [])) for close in series.chosen]
    if not with_ranges:
        fields = [_without_ranges(found) for found in fields]
    wanted = sorted({column for found in fields for column in found.values()})
    if not wanted:
        return {}
    block, fault = series.read(wanted)
    if fault:
        notes.append(Note(f"a bar is not used, since {fault}"))
    numbers = dict(zip(wanted, block.T, strict=True))

    prices = {
        field: np.full(values.shape, np.nan) for field in (*BAR_FIELDS, *EVENT_FIELDS, "traded")
    }
    for position, found in enumerate(fields):
        for field, column in found.items():
            prices[field][:, position] = numbers[column]
        if "traded" in found:
            traded = numbers[found["traded"]]
            adjustment = values[:, position] / np.where(traded > 0, traded, np.nan)
            for field in BAR_FIELDS:
                if field in found and found[field].field in BAR_FIELDS[field]:
                    prices[field][:, position] *= adjustment
    return prices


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
    for field, words in EVENT_FIELDS.items():
        for column in _with_field(columns, words)[:1]:
            fields[field] = column
    return fields


def _without_ranges(fields: dict[str, Column]) -> dict[str, Column]:
    if fields.keys().isdisjoint(EVENT_FIELDS):
        return {}
    return {field: column for field, column in fields.items() if field not in BAR_FIELDS}


def _with_field(columns: list[Column], words: Collection[str]) -> list[Column]:
    return [column for column in columns if column.field in words]
