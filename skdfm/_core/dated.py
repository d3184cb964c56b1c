"""Forecasts with the dates that they are for."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.history import History
from skdfm._core.outputs import read_forecast, read_quantiles
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import EVERY_DAY, TradingCalendar, calendar_named, infer_calendar
from skdfm._time.clock import DAY
from skdfm._time.dates import Dates
from skdfm._time.next_dates import next_periods, next_trading_days, take_given_dates
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn


def dated_table(forecaster: Any, history: History, future: list[pd.Index]) -> pd.DataFrame:
    """A fitted model's forecasts for the dates `future`, one row for each index and step."""
    horizon = len(future[0])
    origin = history.n_rows - 1
    if history.dates is not None:
        origin = history.dates[-1:].to_index()[0]
    columns = {
        "series": pd.Index(history.indexes, tupleize_cols=False).repeat(horizon),
        "origin": origin,
        "step": np.tile(np.arange(1, horizon + 1), len(future)),
        "date": future[0].append(future[1:]),
        "forecast": read_forecast(forecaster, horizon, history.indexes).ravel("F"),
        "flat": history.levels[-1].repeat(horizon),
    }
    for probability, levels in read_quantiles(forecaster, horizon, history.indexes).items():
        columns[f"q{probability:g}"] = levels.ravel("F")
    return pd.DataFrame(columns)


def dates_ahead(
    history: History,
    underlyings: Mapping[Any, Any],
    horizon: int,
    calendar: Data,
    left_out: Sequence[Hashable] = (),
) -> list[pd.Index]:
    """The date of each step, for each index. Rows without dates go on being numbered.

    `left_out` are series that the history lacks, but whose holidays its rows may show.
    """
    dates = history.dates
    n_indexes = len(history.indexes)
    if calendar is not None and not isinstance(calendar, str):
        return [take_given_dates(dates, horizon, calendar)] * n_indexes

    named = None
    if calendar is not None:
        named = calendar_named(calendar)
    if dates is None:
        if named is not None:
            raise ValueError(
                f"The model was fitted on rows without dates, so the calendar {calendar!r} has no "
                "day to start from. Fit it on dated rows, or pass the coming dates as `calendar`."
            )
        return [pd.RangeIndex(history.n_rows, history.n_rows + horizon)] * n_indexes
    if dates.periods_per_year() != 252:
        return [next_periods(dates, horizon)] * n_indexes

    if named is None:
        calendars = _infer_calendars(history, dates, underlyings, left_out)
    else:
        calendars = [named] * n_indexes
    by_calendar = {}
    for distinct in dict.fromkeys(calendars):
        by_calendar[distinct] = next_trading_days(dates, horizon, distinct)
        _warn_of_unknown_years(distinct, dates)
    return [by_calendar[own] for own in calendars]


def _infer_calendars(
    history: History, dates: Dates, underlyings: Mapping[Any, Any], left_out: Sequence[Hashable]
) -> list[TradingCalendar]:
    days = np.unique(dates.clock // DAY)
    names = [*history.indexes, *history.columns, *left_out]
    neighbours = set(filter(None, map(exchange_of, names)))
    by_exchange: dict[str | None, TradingCalendar] = {}
    calendars = []
    unknown = []
    for index in history.indexes:
        exchange = exchange_of(index) or exchange_of(underlyings.get(index))
        if exchange not in by_exchange:
            by_exchange[exchange] = infer_calendar(days, exchange, neighbours)
        calendar = by_exchange[exchange]
        calendars.append(calendar)
        if calendar.exchange is None and calendar != EVERY_DAY:
            unknown.append(index)
    if unknown:
        warn(
            f"No exchange's calendar fits {first_few(unknown)}, so forecasts are dated on "
            "weekdays, holidays included. Name one, such as XNYS, with --calendar (in Python, "
            "calendar=)."
        )
    return calendars


def _warn_of_unknown_years(calendar: TradingCalendar, dates: Dates) -> None:
    if calendar.exchange is None or calendar.knows_holidays_of(dates.clock[-1] // DAY + 1):
        return
    warn(
        f"The holidays of {calendar.exchange} are not known for {dates.show(-1)}, so forecasts "
        "are dated on weekdays, holidays included."
    )
