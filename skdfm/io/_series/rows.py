"""A table's rows on the exchange's clock, and then one row a date."""

from collections import Counter
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from skdfm._time.clock import DAY, as_index
from skdfm._time.dates import show_date
from skdfm._time.local_days import local_days
from skdfm._time.zones import Times, Zone
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.limits import require_small_result
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

#: The times of each series' rows on the exchange's clock, where any has a time of day.
SeriesTimes = dict[str, Times]


class Dated(NamedTuple):
    """Series by ascending date. They keep their times only where a day has several rows."""

    table: pd.DataFrame
    stamps: SeriesTimes


def _show(tick: int) -> str:
    return show_date(as_index(np.array([tick]))[0])


def _on_clock(times: Times, zone: Zone | None, notes: list[Note]) -> tuple[Array, Array]:
    """One market's rows on its own clock, and which of them to keep."""
    keep = np.ones(len(times), dtype=bool)
    if not times.has_instants:
        return times.clock, keep
    if times.are_daily():
        days = local_days(times, zone)
        if days.are_moved:
            text = (
                "in UTC its rows run from Sunday to Thursday, so each is moved on a day, "
                "to its local date. If they are meant so, pass the exchange's --tz (tz=)"
            )
            notes.append(Note(text, loud=True))
        elif days.are_in_doubt:
            text = (
                "its rows are late in the day in UTC, and keep that date, which may be the day "
                "before the exchange's. Pass its --tz (tz=)"
            )
            notes.append(Note(text, loud=True, is_doubt=True))
        return days.clock, keep

    times = times.on_clock(zone)
    if not times.is_utc:
        keep = ~times.in_repeated_hour()
    if not keep.all():
        text = (
            f"left out {counted((~keep).sum(), 'row')} of an hour that the clocks repeat, from "
            f"{_show(times.clock[~keep].min())}. --tz UTC (tz='UTC') keeps them"
        )
        notes.append(Note(text, loud=True))
    return times.clock, keep


def _with_offsets(clock: Array, times: Times) -> Times:
    """Rows that were put on another clock, as the instants that they were."""
    return Times(clock, times.offsets + (clock - times.clock))


def _note_empty_rows(clock: Array, is_empty: Array, notes: list[Note]) -> None:
    if is_empty.any():
        first = _show(clock[is_empty].min())
        text = f"no value on {counted(is_empty.sum(), 'dated row')}, from {first}"
        notes.append(Note(text, topic="Some dated rows have no value"))


def _note_repeats(n_rows: int, first: int, notes: list[Note]) -> None:
    text = f"merged {counted(n_rows, 'row')} with a repeated date, from {_show(first)}"
    notes.append(Note(text, loud=True))


def _two_values(name: str, tick: int) -> ReadError:
    return ReadError(
        f"{quote(name)} has two different values on {_show(tick)}. Keep one row a date."
    )


def from_wide(
    times: Times, names: list[str], values: Array, zone: Zone | None, notes: list[Note]
) -> Dated:
    """Sort the rows, drop those without a value, and merge those that repeat a date and agree."""
    for name, count in Counter(names).items():
        if count > 1:
            raise ReadError(f"two columns are named {quote(name)}. Rename or remove one.")
    if _holds_several_markets(times, values):
        rows, codes = np.nonzero(~np.isnan(values))
        return from_long(times[rows], names, codes, values[rows, codes], zone, notes)

    clock, keep = _on_clock(times, zone, notes)
    is_empty = np.asarray(np.isnan(values).all(axis=1))
    _note_empty_rows(clock, is_empty, notes)
    keep &= ~is_empty
    table = pd.DataFrame(values, as_index(clock), names, copy=False)
    if not keep.all():
        table = table[keep]
    if not table.index.is_monotonic_increasing:
        table = table.sort_index(kind="stable")
    if not table.index.is_unique:
        table = _merge_repeats(table, notes)

    if not (table.index.asi8 % DAY).any():
        return Dated(table, {})
    local = _with_offsets(clock, times)[keep]
    clock, rows = np.unique(local.clock, return_index=True)
    stamps = dict.fromkeys(names, local[rows])
    if np.diff(clock // DAY).all():
        table = table.set_axis(table.index.normalize())
    return Dated(table, stamps)


def _holds_several_markets(times: Times, values: Array) -> bool:
    """Daily series of several zones, joined in UTC, have a row for each zone's midnight."""
    if values.shape[1] == 1 or not times.has_instants or times.are_daily():
        return False
    return all(times[~np.isnan(column)].are_daily() for column in values.T)


def _merge_repeats(table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    clock = table.index.asi8
    is_repeat = np.append(False, np.diff(clock) == 0)
    starts = np.flatnonzero(~is_repeat)
    highest = np.fmax.reduceat(table.to_numpy(), starts)
    differ = highest > np.fmin.reduceat(table.to_numpy(), starts)
    if differ.any():
        row, column = np.argwhere(differ)[0]
        raise _two_values(table.columns[column], clock[starts[row]])
    _note_repeats(is_repeat.sum(), clock[is_repeat][0], notes)
    return pd.DataFrame(highest, table.index[starts], table.columns)


def from_long(
    times: Times,
    names: list[str],
    codes: Array,
    values: Array,
    zone: Zone | None,
    notes: list[Note],
) -> Dated:
    """A long table's values as one column a name. `codes` gives each one's place in `names`."""
    require_small_result(len(pd.unique(times.clock // DAY)), len(names))
    clock = times.clock.copy()
    keep = np.ones(len(clock), dtype=bool)
    if times.has_instants:
        for rows in pd.Series(codes).groupby(codes).indices.values():
            clock[rows], keep[rows] = _on_clock(times[rows], zone, notes)
    _note_empty_rows(clock, np.isnan(values), notes)
    keep &= ~np.isnan(values)

    rows = np.flatnonzero(keep)
    rows = rows[np.lexsort((clock[rows], codes[rows]))]
    is_repeat = np.append(False, (np.diff(codes[rows]) == 0) & (np.diff(clock[rows]) == 0))
    if is_repeat.any():
        differs = is_repeat & np.append(False, np.diff(values[rows]) != 0)
        if differs.any():
            row = rows[differs.argmax()]
            raise _two_values(names[codes[row]], clock[row])
        _note_repeats(is_repeat.sum(), clock[rows[is_repeat]].min(), notes)
        rows = rows[~is_repeat]
    codes = codes[rows]
    clock, stamps = _without_lone_times(_with_offsets(clock, times)[rows], codes, names)

    places, dates = pd.factorize(clock, sort=True)
    require_small_result(len(dates), len(names))
    wide = np.full((len(names), len(dates)), np.nan)
    wide[codes, places] = values[rows]
    return Dated(pd.DataFrame(wide.T, as_index(dates), names, copy=False), stamps)


def _without_lone_times(times: Times, codes: Array, names: list[str]) -> tuple[Array, SeriesTimes]:
    """Dates for the series that have one row a day. The rows ascend by series, then by time."""
    clock = times.clock
    hours = clock % DAY
    stamps = {}
    starts = codes.searchsorted(np.arange(len(names) + 1))
    for code in np.unique(codes[hours != 0]).tolist():
        stamps[names[code]] = times[starts[code] : starts[code + 1]]
    shares_a_day = (np.diff(codes) == 0) & (np.diff(clock // DAY) == 0)
    is_intraday = np.isin(codes, codes[1:][shares_a_day])
    return np.where(is_intraday, clock, clock - hours), stamps


def read_names(labels: list[str], codes: Array, notes: list[Note]) -> tuple[list[str], Array]:
    """Names that differ only in case, a final point or Unicode form, in their commonest form."""
    usual: dict[str, str] = {}
    spelling = {}
    counts = np.bincount(codes, minlength=len(labels))
    for k in np.argsort(-counts, kind="stable").tolist():
        plain = normalize("NFKC", labels[k]).casefold().rstrip(".")
        spelling[labels[k]] = usual.setdefault(plain, labels[k])
    odd = [f"{quote(name)} as {quote(to)}" for name, to in spelling.items() if name != to]
    if odd:
        notes.append(Note(f"read {first_few(odd)}", loud=True))
    places, names = pd.factorize(np.array([spelling[label] for label in labels], dtype=object))
    return names.tolist(), places[codes]
