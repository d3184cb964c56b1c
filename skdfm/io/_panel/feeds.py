"""Feeds that are late: their market has traded since their last row."""

import numpy as np
import pandas as pd

from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import HABIT_DAYS, TradingCalendar, infer_calendar
from skdfm._time.clock import DAY, ticks_of
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, day
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, doubt

#: An index that is further behind than this has ended, and is not merely late.
LONGEST_DELAY = 92 * DAY


def calendars_of(
    all_series: dict[str, Observations], pairs: dict[str, str]
) -> dict[str, TradingCalendar]:
    """The calendar that each series keeps."""
    calendars = {}
    known: dict[tuple[bytes, str | None], TradingCalendar] = {}  # many series share their dates
    for name, series in all_series.items():
        exchange = exchange_of(name) or exchange_of(pairs.get(name))
        dates_and_exchange = (series.ticks[-HABIT_DAYS:].tobytes(), exchange)
        if dates_and_exchange not in known:
            known[dates_and_exchange] = infer_calendar(series.ticks // DAY, exchange)
        calendars[name] = known[dates_and_exchange]
    return calendars


def note_late_feeds(
    watched: dict[str, Observations], calendars: dict[str, TradingCalendar], sources: Sources
) -> list[Note]:
    """A warning for the series that stop before the files' newest date, or before `asof`."""
    # The last date, by rows a year: a weekly file's date says nothing of a daily one.
    newest: dict[float, int] = {}
    for series in sources.series.values():
        rate = series.frequency
        newest[rate] = max(newest.get(rate, series.end), series.end)

    by_dates: dict[tuple[int, int], list[str]] = {}
    for name, series in watched.items():
        own_rate = series.frequency
        due = max(tick for rate, tick in newest.items() if rate >= own_rate)
        if sources.asof is not None:
            due = int(ticks_of(pd.DatetimeIndex([sources.asof]))[0])
        if is_behind(series, due, calendars[name]):
            by_dates.setdefault((series.end, due), []).append(name)
    notes = []
    for (end, due), names in by_dates.items():
        reference = f"other series reach {day(due)}"
        if sources.asof is not None:
            reference = f"{day(due)} was asked for"
        text = (
            f"{first_few(names)}: late. The last value is from {day(end)}, but {reference}. "
            "Download it again."
        )
        notes.append(doubt(text))
    return notes


def is_behind(series: Observations, due: int, calendar: TradingCalendar) -> bool:
    """Whether a series should have had another row by the date `due`."""
    rows_a_year = series.periods_per_year
    if rows_a_year >= 252:
        days_since = np.arange(series.end // DAY, due // DAY) + 1
        return bool(calendar.is_open(days_since).any())
    days_a_row = {52: 7, 26: 14}.get(int(rows_a_year), 31 * 12 / rows_a_year)
    return due - series.end >= days_a_row * DAY
