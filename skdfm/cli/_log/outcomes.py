"""What came to pass: the outcome of each logged forecast, from its index's own closes alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.long_table import ACTUAL
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import EVERY_DAY, TradingCalendar, infer_calendar
from skdfm._time.clock import DAY, as_index, ticks_of
from skdfm._time.dates import TRADING_DAYS, is_daily, show_date
from skdfm._time.periods import ROWS_A_YEAR, find_anchor, has_finished, period_ends
from skdfm.cli._display.output import Output
from skdfm.io._shared import Closes
from skdfm.utils._listing import counted
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

#: Holidays can put an outcome this many days from its logged date, or else this share of its span.
_MOST_DAYS_OFF = 12
_MOST_SHARE_OFF = 0.15
#: A logged close and the files' may differ by this share, as vendors round.
_ROUNDING = 0.005
#: Where most differ by this factor, the files hold another series, or it in another unit.
_ANOTHER_SERIES = 2
#: As the day of an outcome: it is still to come.
_LATER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class IndexRows:
    """One index's closes, and how far apart the steps of its forecasts are."""

    name: str
    closes: Closes
    spacing: str

    @property
    def days(self) -> Array:
        """Those of its closes, counted from 1970-01-01."""
        return _days_in(self.closes.levels.index)


def find_outcomes(forecasts: pd.DataFrame, index: IndexRows, output: Output) -> pd.DataFrame:
    """The `actual` and its `actual_date`, for those of one index's forecasts that have one."""
    _check_last_closes(forecasts, index, output)
    days = index.days
    calendar = infer_calendar(days, exchange_of(index.name))
    if index.spacing in ("weekly", "monthly"):
        targets, is_too_old = _count_periods(forecasts, index, calendar)
    else:
        targets = _count_days(forecasts, index, calendar)
        is_too_old = _days_in(forecasts["origin"]) < days[0]
    if is_too_old.any():
        start = show_date(index.closes.levels.index[0])
        text = f"{index.name}: forecasts from before {start}, the first row, have no outcome."
        topic = "Forecasts from before the files' first row have no outcome"
        output.tell([Note(text, topic=topic, subject=index.name)])

    is_due = ~is_too_old & (targets <= days[-1])
    due = forecasts[is_due]
    dates = as_index(targets[is_due] * DAY)
    levels = index.closes.levels.reindex(dates)
    outcomes = pd.DataFrame({"actual": levels.array, "actual_date": dates}, due.index)
    days_off = (outcomes["actual_date"] - due["date"]).dt.days.abs()
    days_ahead = (due["date"] - due["origin"]).dt.days
    is_far = days_off > np.maximum(_MOST_DAYS_OFF, _MOST_SHARE_OFF * days_ahead)
    left_out = index.closes.levels.index[index.closes.levels.isna()]
    is_unscored = is_far | outcomes["actual"].isna() | due["origin"].isin(left_out)
    # A close that the screen has left out has had its warning.
    is_news = is_far | ~outcomes["actual_date"].isin(index.closes.levels.index)
    if is_news.any():
        output.warn(
            f"{index.name}: no score for {counted(is_news.sum(), 'forecast')}, as for "
            f"{show_date(due['date'][is_news].iloc[0])}, since the closes there are missing. "
            "Download that file again."
        )
    return outcomes[~is_unscored]


def _days_in(dates: pd.Series | pd.Index) -> Array:
    return ticks_of(pd.DatetimeIndex(dates)) // DAY


def _count_on(days: Array, origins: Array, steps: Array) -> Array:
    """The day so many of `days` after each origin. One that is not among them may be a holiday."""
    positions = days.searchsorted(origins, "right") - 1 + steps
    return np.append(days, _LATER).take(positions, mode="clip")


def _count_days(forecasts: pd.DataFrame, index: IndexRows, calendar: TradingCalendar) -> Array:
    """The day of each outcome: a step is a trading day, or where those are unknown, a close."""
    days = index.days
    origins = _days_in(forecasts["origin"])
    logged = _days_in(forecasts["date"])
    steps = forecasts["step"].to_numpy()
    targets = _count_on(days, origins, steps)
    knows_closures = calendar == EVERY_DAY or calendar.knows_holidays_of(int(origins.min()))
    if knows_closures and is_daily(index.closes.periods_per_year):
        # On a calendar, neither a hole nor a print on a holiday moves the later outcomes.
        span = np.arange(days[0], days[-1] + 1)
        by_calendar = _count_on(span[calendar.is_open(span)], origins, steps)
        is_trusted = _keeps_its_exchange(index, calendar) | (by_calendar == logged)
        targets = np.where(is_trusted, by_calendar, targets)
    if ACTUAL in forecasts:  # a backtest's dates are those of its rows, whichever it counted
        on_logged_date = index.closes.levels.reindex(forecasts["date"]).to_numpy()
        targets = np.where(forecasts[ACTUAL] == on_logged_date, logged, targets)
    return targets


def _keeps_its_exchange(index: IndexRows, calendar: TradingCalendar) -> bool:
    """Whether its ticker names the calendar, and its closes are not simply on all weekdays."""
    if calendar.exchange is None or calendar.exchange != exchange_of(index.name):
        return False
    days = index.days[-2 * TRADING_DAYS :]
    span = np.arange(days[0], days[-1] + 1)
    is_weekday = TradingCalendar(None, calendar.weekend).is_open(span)
    holidays = span[is_weekday & ~calendar.is_open(span)]
    is_daily = len(days) > 0.75 * is_weekday.sum()
    return bool(is_daily and (len(holidays) == 0 or not np.isin(holidays, days).all()))


def _count_periods(
    forecasts: pd.DataFrame, index: IndexRows, calendar: TradingCalendar
) -> tuple[Array, Array]:
    """The day of the last close in each outcome's week or month, and which origins are too old."""
    rows_a_year = ROWS_A_YEAR[index.spacing]
    days = index.days
    ends = period_ends(days * DAY, rows_a_year) // DAY
    all_ends = np.unique(period_ends(np.arange(days[0], days[-1] + 1) * DAY, rows_a_year)) // DAY
    if not _has_finished(index, calendar):
        all_ends = all_ends[:-1]
    # An origin in an unfinished week has since become that whole week's row.
    origins = period_ends(_days_in(forecasts["origin"]) * DAY, rows_a_year) // DAY
    targets = _count_on(all_ends, origins, forecasts["step"].to_numpy())
    last_rows = ends.searchsorted(targets, "right") - 1
    return np.where(ends[last_rows] == targets, days[last_rows], targets), origins < ends[0]


def _has_finished(index: IndexRows, calendar: TradingCalendar) -> bool:
    """Whether the last close is the last of its week or month."""
    days = index.days
    last_day = index.closes.last_day // DAY
    periods_per_year = index.closes.periods_per_year
    if periods_per_year < TRADING_DAYS:
        anchor = find_anchor(days, periods_per_year)
        if last_day == days[-1] and (anchor is None or anchor.side >= 0):
            return True  # its date says nothing of the day of its value
        calendar = infer_calendar(days[-1:], exchange_of(index.name))
    return has_finished(days[-1] * DAY, last_day * DAY, ROWS_A_YEAR[index.spacing], calendar)


def _check_last_closes(forecasts: pd.DataFrame, index: IndexRows, output: Output) -> None:
    """Forecasts that started from other closes than the files have may be of another series."""
    logged = forecasts.drop_duplicates("origin")
    in_files = index.closes.levels.reindex(logged["origin"]).to_numpy()
    ratios = logged["flat"].to_numpy() / in_files
    differs = np.abs(ratios - 1) > _ROUNDING
    if not differs.any():
        return
    row = int(differs.argmax())
    text = (
        f"{index.name}: on {counted(differs.sum(), 'date')} the logged close is not the "
        f"files': {logged['flat'].iloc[row]:.6g} against {in_files[row]:.6g} on "
        f"{show_date(logged['origin'].iloc[row])}."
    )
    n_known = np.isfinite(in_files).sum()
    is_far_off = np.maximum(ratios, 1 / ratios) > _ANOTHER_SERIES
    if is_far_off.sum() > max(n_known / 2, 1):
        raise ValueError(f"{text} Pass the files of the series that was forecast.")
    if differs.sum() > n_known / 2:
        output.warn(f"{text} Check that the files hold the series that was forecast.")
    else:
        output.note(f"{text} Those forecasts are scored as they were made.")
