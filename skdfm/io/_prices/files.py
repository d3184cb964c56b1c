"""Price files that are read once, and then give the returns of the assets that are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.prices import Prices
from skdfm._data.quality import kind_in_a_file, kind_of, require_fractions
from skdfm._data.screen.findings import as_frame, left_out_if_refused, require_usable
from skdfm._data.screen.kinds import is_too_wild
from skdfm._data.table import Table
from skdfm._data.tickers import find_underlyings, is_known_index
from skdfm._time.calendars import EVERY_DAY, HABIT_DAYS, TradingCalendar
from skdfm._time.clock import DAY, as_index
from skdfm._time.dates import TRADING_DAYS
from skdfm.io._errors import ReadError
from skdfm.io._formats.source import list_files
from skdfm.io._panel.feeds import calendars_of, note_late_feeds
from skdfm.io._panel.files import Sources, read_sources
from skdfm.io._panel.observations import Observations, dates_of, day
from skdfm.io._panel.roles import note_unusable
from skdfm.io._panel.screen import carry_trust, on_dates, refusals_as_read_errors, screen_series
from skdfm.io._panel.unfinished import drop_unfinished
from skdfm.io._prices.implied import IndexChoice, choose_indexes, implied_input
from skdfm.io._prices.ranges import screened_ranges, screened_realized
from skdfm.io._prices.reference_rates import is_reference_rate, with_pairs_named
from skdfm.io._series.bars import bars_on
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, fold, texts_of
from skdfm.utils._progress import progress_bar
from skdfm.utils._typing import Array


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

    @property
    def asof(self) -> pd.Timestamp | None:
        """The day after which nothing was read."""
        return self._sources.asof

    def last_closes(self) -> dict[str, float]:
        """Each asset's, as its file has it. NaN for ready-made returns."""
        closes = {}
        for name in self.assets:
            values = self._sources.series[name].values
            closes[name] = values[-1] if kind_of(values) == "prices" else np.nan
        return closes

    @refusals_as_read_errors()
    def prices(self, assets: list[str]) -> NotedPrices:
        """The returns of some assets, each on its own dates. Only they are screened."""
        notes = list(self._sources.notes)
        choice = self._choose_indexes(assets, notes)
        indexes = list(dict.fromkeys(choice.index_of.values()))
        sources, notices = drop_unfinished(self._sources, assets + indexes, {}, notes)
        underlyings = find_underlyings(indexes, assets)
        pairs = {str(index): str(asset) for index, asset in underlyings.items()}
        screened = screen_series(sources, assets, indexes, pairs)
        notices += screened.notices
        # A forecast can do without its index.
        require_usable(notice for notice in notices if notice.series in assets)

        returns = {name: screened.returns[name] for name in assets}
        all_dates = dates_of(returns.values())
        if len(all_dates) < 2:
            raise ReadError("The files have prices on one date alone. Download a longer history.")
        table = _as_frame(returns, all_dates)
        _check_ready_made(returns, sources, notes)
        ranges = screened_ranges(screened, sources, notes, notices)
        realized = screened_realized(screened, sources, notes, notices)
        notes += [left_out_if_refused(notice).note() for notice in notices]
        calendars = _check_feeds(returns, screened.levels, sources, notes)

        rows = slice(None)
        if table.iloc[0].isna().all():  # the first closes, which ready-made returns do not have
            rows = slice(1, None)
        dates = table.index[rows]
        prices = Prices(
            returns=table[rows],
            ranges=None if ranges is None else ranges.reindex(index=dates, columns=assets),
            implied=implied_input(choice, screened.levels, returns, calendars, dates, notes),
            notes=texts_of(notes, doubts=False),
            warnings=fold([note for note in notes if note.is_doubt]),
            start=table.index[0],
            findings=as_frame(notices),
            closes=self._traded_closes(assets),
            rates=self._rates(),
            asof=sources.asof,
            realized=None if realized is None else realized.reindex(index=dates, columns=assets),
        )
        carry_trust([prices.returns], prices.returns, sources.trust)
        return NotedPrices(prices, notes)

    def _choose_indexes(self, assets: list[str], notes: list[Note]) -> IndexChoice:
        series = self._sources.series
        of_assets = {name: series[name] for name in assets}
        choice = choose_indexes(of_assets, {name: series[name] for name in self.indexes})
        for name in self.indexes:
            if name not in choice.index_of.values():
                text = f"{name}: a volatility index that is not used, as an input or as an asset."
                notes.append(Note(text, topic="Volatility indexes that are not used", subject=name))
        return choice

    def _traded_closes(self, assets: list[str]) -> pd.DataFrame | None:
        closes = {}
        for name in assets:
            series = self._sources.series[name]
            if kind_of(series.values) == "prices":
                traded = bars_on(series.ticks, self._sources.bars.get(name, [])).traded
                closes[name] = Observations(
                    series.ticks, np.where(traded > 0, traded, series.values)
                )
        return _as_frame(closes, dates_of(closes.values())) if closes else None

    def _rates(self) -> pd.DataFrame | None:
        rates = {}
        for name, series in self._sources.series.items():
            if pair_of(name) is not None and kind_of(series.values) == "prices":
                rates[name] = series
        return _as_frame(rates, dates_of(rates.values())) if rates else None


def read_price_files(
    paths: Sequence[Any], read_options: dict[str, Any], asof: Any, trust: Any, progress: Any
) -> PriceFiles:
    """Read files, folders or frames, with the arguments of `load_prices`."""
    paths = list_files(paths)
    if not paths:
        raise ReadError("No file was given. Pass the files of some prices, or their folder.")
    with progress_bar(progress, len(paths), "file") as advance:
        options = read_options | {"with_bars": True}
        sources = read_sources(paths, options, asof, trust, advance, with_pairs_named)
    assets = []
    indexes = []
    for name, series in sources.series.items():
        if is_reference_rate(name):
            continue
        kind = kind_in_a_file(series.values)
        if kind == "neither" or (kind == "prices" and _holds_variances(name, sources)):
            sources.notes.append(note_unusable(name))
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


def _holds_variances(name: str, sources: Sources) -> bool:
    series = sources.series[name]
    is_in_doubt = not is_known_index(name) and not sources.trust.covers_all([name])
    return is_in_doubt and is_too_wild(series.values, series.periods_per_year)


def _check_ready_made(
    returns: dict[str, Observations], sources: Sources, notes: list[Note]
) -> None:
    for name, series in returns.items():
        if kind_of(sources.series[name].values) == "returns":
            table = Table(series.values[:, None], [name], None)
            require_fractions(table, [series.periods_per_year])
            text = f"{name}: taken as ready-made log returns, and not as prices."
            notes.append(Note(text, topic="Taken as ready-made log returns", subject=name))


def _as_frame(columns: dict[str, Observations], dates: Array) -> pd.DataFrame:
    values = on_dates(columns.values(), dates)
    return pd.DataFrame(values, as_index(dates).rename("date"), list(columns), copy=False)


def _check_feeds(
    returns: dict[str, Observations],
    levels: dict[str, Observations],
    sources: Sources,
    notes: list[Note],
) -> dict[str, TradingCalendar]:
    """Note the feeds that are late or lack days, and give each one's calendar."""
    all_series = returns | levels
    calendars = calendars_of(all_series, {})
    # A price that is always 1 is cash, and no late feed.
    names = [name for name in all_series if (sources.series[name].values != 1).any()]
    watched = {name: all_series[name] for name in names}
    notes += note_late_feeds(watched, calendars, sources)
    for name, series in returns.items():
        notes += _note_missing_days(name, series, calendars[name])
    return calendars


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
