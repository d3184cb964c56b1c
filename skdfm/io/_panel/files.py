"""Several files to their series, each on its own days."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.screen.trust import EVERY_SERIES, Trust
from skdfm._data.tickers import require_series
from skdfm._time.calendars import FRIDAY, weekday_of
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.dates import read_timestamp, show_date
from skdfm._time.periods import repeats_its_period
from skdfm._time.sessions import split_sessions
from skdfm._time.zones import Times, Zone, offsets_in
from skdfm.io._errors import ReadError
from skdfm.io._panel.observations import IntradayRows, Observations, RowTimes, day
from skdfm.io._panel.several import read_files
from skdfm.io._series.bars import Bars
from skdfm.io._series.read import FileContents
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._progress import Advance, do_nothing
from skdfm.utils._typing import Array

#: Where under this share of a series' rows end a day, they are intraday prices.
_MOST_CLOSES = 0.5


@dataclass(frozen=True)
class Sources:
    """All that some files hold, up to the date `asof`."""

    asof: pd.Timestamp | None
    #: With each series under the name that it has here.
    trust: Trust
    series: dict[str, Observations] = field(default_factory=dict)
    #: The times of a series' rows, where its file gives any time of day.
    stamps: dict[str, RowTimes] = field(default_factory=dict)
    #: The last date of any series in the same file.
    file_ends: dict[str, int] = field(default_factory=dict)
    #: The day of a weekly or monthly series' last value, where its row has another date.
    last_days: dict[str, int] = field(default_factory=dict)
    #: A series' bars from each of its files, on any date.
    bars: dict[str, list[Bars]] = field(default_factory=dict)
    #: A series' rows from each of its files that has several a day.
    intraday: dict[str, list[IntradayRows]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def read_sources(
    paths: Sequence[Any],
    options: dict[str, Any],
    asof: Any,
    trust: Any,
    advance: Advance = do_nothing,
    rename: Callable[[list[FileContents]], list[FileContents]] = list,
) -> Sources:
    """Read the files, `rename` their series, and forget at once whatever is later than `asof`."""
    last_date = read_asof(asof)
    if last_date is not None:
        options = options | {"last_day": ticks_of(pd.DatetimeIndex([last_date]))[0]}
    trusted = Trust.read(trust)
    files, notes = read_files(paths, options, advance)
    files = rename(files)
    names = list(dict.fromkeys(name for contents in files for name in contents.table))
    statements = []
    for name, row in trusted.statements:
        found = name if name == EVERY_SERIES else require_series(str(name), names, ReadError)
        statements.append((found, row))
    sources = Sources(last_date, Trust(tuple(statements)))
    sources.notes.extend(notes)
    _add_files(sources, files)
    if sources.asof is None:
        return sources

    date = show_date(sources.asof)
    if not sources.series:
        raise ReadError(f"The files have no value up to {date}. Choose a later --asof (asof=).")
    too_young = []
    for contents in files:
        too_young += [name for name in contents.table if name not in sources.series]
    if too_young:
        sources.notes.append(Note(f"{first_few(too_young)}: left out, with no value up to {date}."))
    return sources


def read_asof(asof: Any) -> pd.Timestamp | None:
    """The setting `asof` as a day."""
    if asof is None:
        return None
    date = read_timestamp("asof", asof, None)
    if date != date.normalize():
        # A row without a time is a close, and may not have been known at that hour.
        raise ReadError(f"`asof` must be a date without a time of day; got {asof!r}.")
    return date


def _has_times(contents: FileContents) -> bool:
    return bool((ticks_of(contents.table.index) % DAY).any())


class _DailySeries(NamedTuple):
    name: str
    closes: Observations
    stamps: RowTimes | None
    intraday: IntradayRows | None


def _add_files(sources: Sources, files: list[FileContents]) -> None:
    """A daily file comes before the intraday prices of its series, which only continue it."""
    with_daily_file: set[str] = set()
    for contents in files:
        if not _has_times(contents):
            with_daily_file.update(contents.table)

    def continues_a_daily_file(contents: FileContents) -> bool:
        return _has_times(contents) and not with_daily_file.isdisjoint(contents.table)

    for contents in sorted(files, key=continues_a_daily_file):
        _add_file(sources, contents, with_daily_file)


def _add_file(sources: Sources, contents: FileContents, with_daily_file: set[str]) -> None:
    found = list(_daily_series(contents, sources))
    file_end = max((series.closes.end for series in found), default=0)
    for name, own, stamps, intraday in found:
        if intraday is not None:
            sources.intraday.setdefault(name, []).append(intraday)
        earlier = sources.series.get(name)
        if intraday is not None and name in with_daily_file and earlier is not None:
            own = _continuing(earlier, own)
        if earlier is None or own.end > earlier.end:
            sources.file_ends[name] = file_end
            sources.stamps.pop(name, None)
            if stamps is not None:
                sources.stamps[name] = stamps
        if earlier is not None:
            own = _join(name, earlier, own)
            text = f"{name}: joined from two files."
            sources.notes.append(Note(text, topic="Joined", subject=name))
        sources.series[name] = own
        if name in contents.bars:
            sources.bars.setdefault(name, []).append(contents.bars[name])


def _daily_series(contents: FileContents, sources: Sources) -> Iterator[_DailySeries]:
    """Each series' last value of each day up to `asof`, and its rows within the days."""
    table = contents.table
    all_ticks = ticks_of(table.index)
    has_times = _has_times(contents)
    if has_times:
        names = first_few(list(table))
        text = f"{names}: several rows a day; the last of each day is used."
        topic = "The last of several rows a day is used"
        sources.notes.append(Note(text, topic=topic, subject=names))
    last_day = np.iinfo(np.int64).max
    if sources.asof is not None:
        last_day = ticks_of(pd.DatetimeIndex([sources.asof]))[0]

    for name, values in zip(table.columns, table.to_numpy().T, strict=True):
        ticks = all_ticks
        is_known = ~np.isnan(values)
        if not is_known.all():
            ticks = ticks[is_known]
            values = values[is_known]
        days = ticks
        if has_times:
            days = _session_days(name, ticks, table.attrs.get("tz") == "UTC", sources.notes)
        stop = days.searchsorted(last_day, "right")
        if stop == 0:
            continue
        own = Observations(days[:stop], values[:stop])
        stamps = None
        intraday = None
        if has_times and (ticks % DAY).any():
            stamps = _row_times(ticks[:stop], own.ticks, contents.stamps[name], contents.zone)
            is_last_of_day = np.append(np.diff(own.ticks) > 0, True)
            if is_last_of_day.mean() < _MOST_CLOSES:
                intraday = IntradayRows(ticks[:stop], own.ticks, own.values)
            own = Observations(own.ticks[is_last_of_day], own.values[is_last_of_day])
        elif name in contents.stamps:  # the table has dropped them
            written = contents.stamps[name].clock
            written = written[np.isin(written - written % DAY, own.ticks)]
            dates = written - written % DAY
            stamps = _row_times(written, dates, contents.stamps[name], contents.zone)
        yield _DailySeries(name, _one_row_a_period(name, own, sources), stamps, intraday)


def _row_times(stamps: Array, dates: Array, all_rows: Times, zone: Zone | None) -> RowTimes:
    """Some of a series' rows. A time without a zone is on the clock of `zone`."""
    offset = all_rows.offsets[all_rows.clock.searchsorted(stamps[-1])]
    if np.isnan(offset) and zone is not None:
        (offset,) = offsets_in(zone, stamps[-1:])
    return RowTimes(stamps, dates, offset)


def _one_row_a_period(name: str, series: Observations, sources: Sources) -> Observations:
    """Yahoo ends a weekly or monthly file with the last day again, under its own date."""
    periods_per_year = series.periods_per_year
    if periods_per_year > 52 or len(series.ticks) < 4:
        return series
    is_repeat = repeats_its_period(series.ticks // DAY, periods_per_year)
    # A week may start on any day, and then only the value shows that the row is not a new one.
    is_early = series.end - series.ticks[-2] < 7 * DAY
    is_friday = weekday_of(series.ticks[-2] // DAY) == FRIDAY
    repeats_its_value = is_early and not is_friday and series.values[-1] == series.values[-2]
    if not (is_repeat or repeats_its_value):
        return series
    text = (
        f"{name}: its last row, {day(series.end)}, is in the period of {day(series.ticks[-2])}, "
        "and gives that row's value."
    )
    topic = "A last row that repeats its period is merged"
    sources.notes.append(Note(text, topic=topic, subject=name))
    sources.last_days[name] = series.end
    return Observations(series.ticks[:-1], np.delete(series.values, -2))


def _session_days(name: str, ticks: Array, is_utc: bool, notes: list[Note]) -> Array:
    """The evening of a session that runs through midnight is not its own day's close."""
    sessions = split_sessions(as_index(ticks), is_utc, None, None)
    if sessions.note:
        text = f"{name}: {sessions.note}"
        topic = "Sessions run through midnight"
        notes.append(Note(text, topic=topic, subject=name))
    return ticks_of(sessions.dates)


def _continuing(daily: Observations, last_prices: Observations) -> Observations:
    """Daily closes, and then the later days' last intraday prices, if both are of one series.

    Their values seldom agree, since a close is an auction's and may be adjusted. Their moves do.
    """
    _, in_daily, in_last = np.intersect1d(daily.ticks, last_prices.ticks, return_indices=True)
    moves = pd.Series(daily.values[in_daily]).pct_change()
    misses = pd.Series(last_prices.values[in_last]).pct_change() - moves
    if misses.abs().median() > moves.abs().median() / 2:
        return last_prices  # which `_join` refuses
    is_later = last_prices.ticks > daily.end
    ticks = np.append(daily.ticks, last_prices.ticks[is_later])
    return Observations(ticks, np.append(daily.values, last_prices.values[is_later]))


def _join(name: str, first: Observations, second: Observations) -> Observations:
    """Files that continue one series must agree where they overlap."""
    shared, in_first, in_second = np.intersect1d(first.ticks, second.ticks, return_indices=True)
    differs = ~np.isclose(first.values[in_first], second.values[in_second], rtol=1e-6)
    if differs.any():
        raise ReadError(
            f"Two files hold a series named {name!r}, and they differ on "
            f"{day(shared[differs.argmax()])}. Pass one. If they are different series, rename that "
            "column in one of them; or the file, where its header says only 'Close' or the like."
        )
    ticks, rows = np.unique(np.concatenate([first.ticks, second.ticks]), return_index=True)
    return Observations(ticks, np.concatenate([first.values, second.values])[rows])
