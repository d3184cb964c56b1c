"""Price files that are read once, and then give the returns of the assets that are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import log_returns
from skdfm._data.prices import Prices
from skdfm._data.quality import kind_of
from skdfm._data.table import as_table
from skdfm._data.tickers import exchange_of, find_underlyings, is_known_index
from skdfm._time.calendars import EVERY_DAY, HABIT_DAYS, TradingCalendar, infer_calendar
from skdfm._time.clock import DAY, as_index
from skdfm._time.dates import TRADING_DAYS
from skdfm.io._errors import ReadError
from skdfm.io._formats.source import is_table_file
from skdfm.io._panel.feeds import Findings, check_ends
from skdfm.io._panel.files import Sources, read_sources
from skdfm.io._panel.observations import Observations, day
from skdfm.io._panel.roles import note_unusable, positive_levels
from skdfm.io._prices.implied import choose_indexes, implied_input
from skdfm.io._prices.ranges import bars_on, ranges_of
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, doubt, texts_of
from skdfm.utils._progress import progress_bar
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._screening import warn_of_doubtful_rows


class NotedPrices(NamedTuple):
    """Prices, and the notes whose texts they hold."""

    prices: Prices
    notes: list[Note]


@dataclass(frozen=True)
class PriceFiles:
    """The series of some files, as assets and as volatility indexes."""

    assets: list[str]
    indexes: list[str]
    _sources: Sources

    def last_price(self, asset: str) -> float:
        """What one share was worth at the last close."""
        series = self._sources.series[asset]
        if kind_of(series.values) != "prices":
            raise ReadError(f"{asset} has returns, and no price for its shares. Give its value.")
        last = np.flatnonzero(series.values > 0)[-1:]
        (traded,) = bars_on(series.ticks[last], self._sources.bars.get(asset, [])).traded
        if traded > 0:
            return float(traded)
        return series.values[last].item()

    def prices(self, assets: list[str]) -> NotedPrices:
        """The returns of some assets, each on its own dates. Only their feeds are checked."""
        sources = self._sources
        notes = list(sources.notes)
        returns = {name: _returns_of(name, sources.series[name], notes) for name in assets}
        all_dates = np.unique(np.concatenate([series.ticks for series in returns.values()]))
        if len(all_dates) < 2:
            raise ReadError("The files have prices on one date alone. Download a longer history.")
        table = _as_frame(returns, all_dates, assets)

        choice = choose_indexes(returns, {name: sources.series[name] for name in self.indexes})
        levels = {}
        for name in self.indexes:
            if name in choice.index_of.values():
                levels[name] = positive_levels(name, sources.series[name], notes, is_index=True)
            else:
                text = f"{name}: a volatility index that is not used, as an input or as an asset."
                notes.append(Note(text, topic="Volatility indexes that are not used", subject=name))
        findings = _check_feeds(returns, levels, sources)
        notes += findings.notes
        notes += _screen(table)

        rows = slice(None)
        if table.iloc[0].isna().all():  # the first closes, which ready-made returns do not have
            rows = slice(1, None)
        ranges = self._ranges(returns, all_dates, notes)
        implied = implied_input(choice, levels, returns, findings, table.index[rows], notes)
        prices = Prices(
            returns=table[rows],
            ranges=None if ranges is None else ranges[rows],
            implied=implied,
            notes=texts_of(notes, doubts=False),
            warnings=texts_of(notes, doubts=True),
            start=table.index[0],
        )
        return NotedPrices(prices, notes)

    def _ranges(
        self, returns: dict[str, Observations], dates: Array, notes: list[Note]
    ) -> pd.DataFrame | None:
        ranges = {}
        for name, series in returns.items():
            bars = bars_on(series.ticks, self._sources.bars.get(name, []))
            its_ranges = ranges_of(name, series, bars, notes)
            if its_ranges is not None:
                ranges[name] = Observations(series.ticks, its_ranges)
        if not ranges:
            return None
        return _as_frame(ranges, dates, list(returns))


def read_price_files(
    paths: Sequence[Any], read_options: dict[str, Any], asof: Any, progress: Any
) -> PriceFiles:
    """Read files, folders or frames, with the arguments of `load_prices`."""
    paths = list_files(paths)
    if not paths:
        raise ReadError("No file was given. Pass the files of some prices, or their folder.")
    with progress_bar(progress, len(paths), "file") as advance:
        sources = read_sources(paths, read_options | {"with_bars": True}, asof, advance)
    assets = []
    indexes = []
    for name, series in sources.series.items():
        kind = kind_of(series.values)
        if kind == "neither":
            sources.notes.append(note_unusable(name, series))
        elif kind == "prices" and is_known_index(name):
            indexes.append(name)
        else:
            assets.append(name)
    if not assets:
        raise ReadError(
            f"None of {first_few(list(sources.series))} is an asset's price. Add the files of some "
            "prices. To forecast a volatility index, run `skdfm forecast` (in Python, load_panel)."
        )
    return PriceFiles(assets, indexes, sources)


def list_files(paths: Sequence[Any]) -> list[Any]:
    """Some paths or frames, with each folder's files in its place."""
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    files = []
    for path in paths:
        if not (isinstance(path, str | PathLike) and Path(path).is_dir()):
            files.append(path)
            continue
        found = sorted(filter(is_table_file, Path(path).iterdir()))
        if not found:
            raise ReadError(f"{path} has no CSV, text, JSON, Excel or Parquet file. Check it.")
        files += found
    return files


def _returns_of(name: str, series: Observations, notes: list[Note]) -> Observations:
    if kind_of(series.values) == "returns":
        text = f"{name}: taken as ready-made log returns, and not as prices."
        notes.append(Note(text, topic="Taken as ready-made log returns", subject=name))
        return series
    closes = positive_levels(name, series, notes, is_index=False)
    returns, follows_hole = log_returns(closes.ticks, closes.values[:, None])
    for row in np.flatnonzero(follows_hole):
        text = (
            f"{name}: no prices from {day(closes.ticks[row - 1])} to {day(closes.ticks[row])}, so "
            "the move between those dates is left out. Download the missing rows."
        )
        notes.append(doubt(text))
    return Observations(closes.ticks, returns[:, 0])


def _as_frame(columns: dict[str, Observations], dates: Array, names: list[str]) -> pd.DataFrame:
    values = np.full((len(names), len(dates)), np.nan)
    for position, name in enumerate(names):
        if name in columns:
            values[position, dates.searchsorted(columns[name].ticks)] = columns[name].values
    return pd.DataFrame(values.T, as_index(dates).rename("date"), names)


def _check_feeds(
    returns: dict[str, Observations], levels: dict[str, Observations], sources: Sources
) -> Findings:
    index_moves = {name: series.log_changes() for name, series in levels.items()}
    moves = returns | index_moves
    calendars = {}
    known: dict[tuple[bytes, str | None], TradingCalendar] = {}  # many series share their dates
    for name, series in moves.items():
        dates_and_exchange = (series.ticks[-HABIT_DAYS:].tobytes(), exchange_of(name))
        if dates_and_exchange not in known:
            known[dates_and_exchange] = infer_calendar(series.ticks // DAY, exchange_of(name))
        calendars[name] = known[dates_and_exchange]
    pairs = {}
    for index, asset in find_underlyings(list(levels), list(returns)).items():
        pairs[str(index)] = str(asset)
    # A price that is always 1 is cash, and no frozen feed.
    watched = {name: moves[name] for name in moves if (sources.series[name].values != 1).any()}
    findings = check_ends(watched, calendars, index_moves, pairs, sources)
    for name, series in returns.items():
        findings.notes.extend(_note_missing_days(name, series, calendars[name]))
    return findings


def _note_missing_days(name: str, returns: Observations, calendar: TradingCalendar) -> list[Note]:
    """A note on the trading days that an asset's last rows lack."""
    knows_closures = calendar.exchange is not None or calendar == EVERY_DAY
    if not knows_closures or returns.frequency != TRADING_DAYS:
        return []
    days = returns.ticks[-HABIT_DAYS:] // DAY
    lacking = np.setdiff1d(np.arange(days[0], days[-1]), days, assume_unique=True)
    missing = lacking[calendar.is_open(lacking)]
    if len(missing) == 0:
        return []
    dates = first_few([day(each * DAY) for each in missing], 3)
    text = f"{name}: no close on {dates}. The next return takes in that move."
    return [Note(text, topic="Some trading days have no close", subject=name)]


def _screen(returns: pd.DataFrame) -> list[Note]:
    """What the models would warn of, in their own words: splits, and filled rows."""
    with gather_warnings() as gathered:
        warn_of_doubtful_rows(AssetHistory.read(AssetInputs(as_table(returns, "X")), None))
    return [doubt(note.text) for note, _ in gathered]
