"""Which volatility index goes with some assets, and what of it was known at their closes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import oldest_close
from skdfm._data.markets.leads import strongest_lead
from skdfm._data.tickers import (
    exchange_of,
    find_underlyings,
    is_market_index,
    may_close_early,
    ticker,
)
from skdfm._time.calendars import EVERY_DAY, TradingCalendar
from skdfm._time.clock import ticks_of
from skdfm.io._panel.observations import Observations
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class IndexChoice:
    """The index of each asset that has one."""

    index_of: dict[str, str]
    #: Whether one market's index serves them all. Otherwise each has its own.
    is_market: bool


def choose_indexes(
    returns: dict[str, Observations], levels: dict[str, Observations]
) -> IndexChoice:
    """The VIX, which serves a portfolio too; else the assets' own; else another stock market's."""
    # A week's row may be dated on its Monday, and hold the close of its Friday.
    finest = max(series.frequency for series in returns.values())
    indexes = [name for name, series in levels.items() if series.frequency >= finest]
    own: dict[str, str] = {}
    for index, asset in find_underlyings(sorted(indexes), list(returns)).items():
        own.setdefault(str(asset), str(index))
    markets = sorted(filter(is_market_index, indexes))
    if not markets:
        return IndexChoice(own, is_market=False)
    spellings_of_vix = [name for name in markets if ticker(name) == "VIX"]
    market = (spellings_of_vix or markets)[0]
    others = set(own.values()) - {market}
    if others and (len(returns) == 1 or not spellings_of_vix):
        return IndexChoice(own, is_market=False)
    return IndexChoice(dict.fromkeys(returns, market), is_market=True)


def implied_input(
    choice: IndexChoice,
    levels: dict[str, Observations],
    returns: dict[str, Observations],
    calendars: dict[str, TradingCalendar],
    dates: pd.DatetimeIndex,
    notes: list[Note],
) -> pd.Series | pd.DataFrame | None:
    """The `implied` of `PretrainedVolatility`, on some dates."""
    columns = {}
    for index, its_levels in levels.items():
        assets = [asset for asset in returns if choice.index_of.get(asset) == index]
        moves = its_levels.log_changes()
        early = []
        for asset in assets:
            shares_the_day = _shares_the_day(asset, index, calendars[asset])
            if not shares_the_day or _answers_late(returns[asset], moves):
                early.append(asset)
        served = "every asset" if choice.is_market else assets[0]
        text = f"{index} is the implied volatility for {served}."
        if early:
            text += (
                f" Its close of the day before is used, as {first_few(early)} may close earlier."
            )
        notes.append(Note(text))
        known = _known_levels(its_levels, ticks_of(dates), is_same_day=not early)
        if choice.is_market:
            return pd.Series(known, dates, name=index)
        columns[assets[0]] = known
    if not columns:
        return None
    return pd.DataFrame(columns, dates)


def _shares_the_day(asset: str, index: str, calendar: TradingCalendar) -> bool:
    """Whether an asset is known to close with an index, or after it. A date alone does not say."""
    if may_close_early(asset):
        return False
    if calendar == EVERY_DAY:  # its day ends at midnight in UTC
        return True
    exchange = exchange_of(asset) or calendar.exchange
    return exchange is not None and exchange == exchange_of(index)


def _answers_late(returns: Observations, index_moves: Observations) -> bool:
    """Whether an asset falls the day after an index rises, as a foreign one on its dates does."""
    _, its_rows, index_rows = np.intersect1d(
        returns.ticks, index_moves.ticks, assume_unique=True, return_indices=True
    )
    pair = np.column_stack([-index_moves.values[index_rows], returns.values[its_rows]])
    return strongest_lead(pair) == (0, 1)


def _known_levels(levels: Observations, ticks: Array, *, is_same_day: bool) -> Array:
    """An index's latest close by each date, or else before it. NaN where that is too old."""
    rows = levels.ticks.searchsorted(ticks, "right" if is_same_day else "left") - 1
    oldest = oldest_close(levels.periods_per_year)
    is_known = (rows >= 0) & (ticks - levels.ticks[rows] <= oldest)
    return np.where(is_known, levels.values[rows], np.nan)
