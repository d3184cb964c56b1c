"""Feeds that are late, frozen, filled or partial, or that end on a doubtful print."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skdfm._data.filled import (
    count_equal_closes,
    describe_filled,
    describe_filled_weekdays,
    describe_stretch,
    filled_levels,
    filled_returns,
)
from skdfm._data.panel import FROZEN, JUMP, PARTIAL
from skdfm._data.tickers import exchange_of, is_known_index
from skdfm._time.calendars import TradingCalendar, infer_calendar
from skdfm._time.clock import DAY, ticks_of
from skdfm._time.dates import Dates
from skdfm.io._panel.files import Sources
from skdfm.io._panel.last_print import FROZEN_CLOSES, index_jumped, is_partial, price_jumped
from skdfm.io._panel.observations import Observations, day, ends_of
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, doubt

#: An index that is further behind than this has ended, and is not merely late.
LONGEST_DELAY = 92 * DAY


@dataclass(frozen=True)
class Findings:
    """What is wrong with the ends of the indexes and their underlyings."""

    calendars: dict[str, TradingCalendar]
    notes: list[Note] = field(default_factory=list)
    #: Why a series' last value is in doubt, as `Panel.doubtful` has it.
    doubtful: dict[str, str] = field(default_factory=dict)
    late: set[str] = field(default_factory=set)


def check_feeds(
    y: dict[str, Observations],
    X: dict[str, Observations],
    pairs: dict[str, str],
    sources: Sources,
    asked_by_name: bool,
) -> Findings:
    """Check each index and underlying as its file has it, before any row is dropped or filled."""
    newest_index = max(ends_of(y.values()))
    watched = {}
    for name, series in y.items():
        has_ended = newest_index - series.end > LONGEST_DELAY
        # A wide file keeps the columns of indexes that were discontinued. That is no fault.
        if has_ended and not asked_by_name and sources.file_ends[name] > series.end:
            continue
        watched[name] = series

    index_moves = {}
    exchanges = {}
    underlyings = set()
    for name, series in watched.items():
        index_moves[name] = series.log_changes()
        exchanges[name] = exchange_of(name) or exchange_of(pairs.get(name))
        underlyings.add(pairs.get(name))

    moves = {}
    calendars = {}
    for name in sources.series:  # in the files' order
        if name in index_moves:
            moves[name] = index_moves[name]
        elif name in underlyings:
            moves[name] = X[name]
        else:
            continue
        exchange = exchanges.get(name) or exchange_of(name)
        calendars[name] = infer_calendar(moves[name].ticks // DAY, exchange)
    return check_ends(moves, calendars, index_moves, pairs, sources)


def check_ends(
    moves: dict[str, Observations],
    calendars: dict[str, TradingCalendar],
    index_moves: dict[str, Observations],
    pairs: dict[str, str],
    sources: Sources,
) -> Findings:
    """Check how some series end, from their log changes. `index_moves` are the indexes' alone."""
    findings = Findings(calendars)
    _find_partial(findings, moves, sources)
    _find_late(findings, moves, sources)
    _find_frozen(findings, moves)
    _find_jumps(findings, index_moves, moves, pairs, sources)
    return findings


def _find_partial(findings: Findings, moves: dict[str, Observations], sources: Sources) -> None:
    by_stamp: dict[int, list[str]] = {}
    for name in moves:
        if name not in sources.stamps:
            continue
        times = sources.stamps[name]
        stamp = int(times.stamps[-1])
        verdict = is_partial(times, findings.calendars[name])
        if verdict is None:
            text = (
                f"{name}: its last row, stamped {day(stamp)}, is taken as a close, since its "
                "exchange's hours are not known. Check that trading had ended."
            )
            findings.notes.append(Note(text, topic="May end before the close", subject=name))
        elif verdict:
            findings.doubtful[name] = PARTIAL
            by_stamp.setdefault(stamp, []).append(name)
    for stamp, names in by_stamp.items():
        text = (
            f"{first_few(names)}: partial day. The last row is stamped {day(stamp)}, before the "
            "close, but counts as that day's close. Download it after the close, or stop a day "
            "earlier with --asof (in Python, asof=). If that is not the exchange's time, pass --tz."
        )
        findings.notes.append(doubt(text))


def _find_late(findings: Findings, moves: dict[str, Observations], sources: Sources) -> None:
    # The last finished date, by rows a year: a weekly file's date says nothing of a daily one.
    newest: dict[float, int] = {}
    for name, series in sources.series.items():
        finished = series.ticks
        if findings.doubtful.get(name) == PARTIAL:
            finished = finished[:-1]
        rate = series.frequency
        newest[rate] = max(newest.get(rate, finished[-1]), finished[-1])

    by_dates: dict[tuple[int, int], list[str]] = {}
    for name, series in moves.items():
        own_rate = series.frequency
        due = max(tick for rate, tick in newest.items() if rate >= own_rate)
        if sources.asof is not None:
            due = int(ticks_of(pd.DatetimeIndex([sources.asof]))[0])
        if is_behind(series, due, findings.calendars[name]):
            findings.late.add(name)
            by_dates.setdefault((series.end, due), []).append(name)
    for (end, due), names in by_dates.items():
        reference = f"other series reach {day(due)}"
        if sources.asof is not None:
            reference = f"{day(due)} was asked for"
        text = (
            f"{first_few(names)}: late. The last value is from {day(end)}, but {reference}. "
            "Download it again."
        )
        findings.notes.append(doubt(text))


def is_behind(series: Observations, due: int, calendar: TradingCalendar) -> bool:
    """Whether a series should have had another row by the date `due`."""
    rows_a_year = series.periods_per_year
    if rows_a_year >= 252:
        days_since = np.arange(series.end // DAY, due // DAY) + 1
        return bool(calendar.is_open(days_since).any())
    days_a_row = {52: 7, 26: 14}.get(int(rows_a_year), 31 * 12 / rows_a_year)
    return due - series.end >= days_a_row * DAY


def _find_frozen(findings: Findings, moves: dict[str, Observations]) -> None:
    for name, series in moves.items():
        n_equal = count_equal_closes(series.values)
        if n_equal >= FROZEN_CLOSES:
            findings.doubtful[name] = FROZEN
            text = (
                f"{name}: frozen. Its last {n_equal} closes are equal, from "
                f"{day(series.ticks[-n_equal])} to {day(series.end)}. Check its feed."
            )
            findings.notes.append(doubt(text))


def check_filled(
    name: str, series: Observations, notes: list[Note], *, is_index: bool
) -> Observations:
    """Note the filled stretches of levels or returns. A series starts after a long first one."""
    find = filled_levels if is_index else filled_returns
    dates = Dates.local(series.ticks)
    n_rows = len(dates)
    if is_index:
        notes += map(doubt, describe_filled_weekdays([name], series.values[:, None], dates))
    first_row = 0
    for stretch in find(series.values[:, None], series.periods_per_year):
        if stretch.stop == n_rows:
            continue  # it is frozen, which has its own warning
        if stretch.is_harmless or not (is_index or stretch.is_long):
            text = f"{describe_stretch(name, stretch, dates, n_rows)} It is short, and left in."
            subject = f"{name} ({day(series.ticks[stretch.start])})"
            notes.append(Note(text, topic="Short runs of one value are left in", subject=subject))
            continue
        notes.append(doubt(describe_filled(name, stretch, dates, n_rows)))
        if stretch.start == 0 and stretch.is_long and n_rows - stretch.stop >= 2:
            first_row = stretch.stop
    later = series.since(first_row)
    if first_row > 0 and not is_index:  # its first return may be from a filled price
        later = Observations(later.ticks, np.append(np.nan, later.values[1:]))
    return later


def _find_jumps(
    findings: Findings,
    index_moves: dict[str, Observations],
    moves: dict[str, Observations],
    pairs: dict[str, str],
    sources: Sources,
) -> None:
    # An index that was not asked for can still confirm a move.
    witnesses = dict(index_moves)
    for name, levels in sources.series.items():
        if name not in witnesses and is_known_index(name) and (levels.values > 0).all():
            witnesses[name] = levels.log_changes()

    for name, series in moves.items():
        if name in witnesses:
            others = [witnesses[other] for other in witnesses if other != name]
            has_jumped = index_jumped(series, moves.get(pairs.get(name, "")), others)
        else:
            its_indexes = [index_moves[index] for index in index_moves if pairs.get(index) == name]
            has_jumped = price_jumped(series, its_indexes)
        if has_jumped:
            findings.doubtful[name] = JUMP
            as_written = sources.series[name].until(series.end).values
            before = ", ".join(f"{value:.6g}" for value in as_written[-4:-1])
            text = (
                f"{name}: doubtful last print. {as_written[-1]:.6g} on {day(series.end)} follows "
                f"{before}, and no other series confirms such a move. Check it."
            )
            findings.notes.append(doubt(text))
