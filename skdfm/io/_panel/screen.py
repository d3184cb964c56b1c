"""The series of some files through the screen, each on its own dates."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import have_gaps, log_changes, only_positive
from skdfm._data.quality import kind_in_a_file, kind_of
from skdfm._data.screen.closes import screen_closes
from skdfm._data.screen.dating import refuse_day_off, rows_after_holes
from skdfm._data.screen.findings import WEEKENDS, Notice, Screened
from skdfm._data.screen.tables import screen_levels, screen_returns, screen_weekends
from skdfm._data.screen.trust import ATTRIBUTE, Trust
from skdfm._data.table import Table
from skdfm._data.tickers import is_known_index
from skdfm._time.clock import ticks_of
from skdfm._time.dates import Dates
from skdfm.io._errors import ReadError
from skdfm.io._panel.distributions import settle_distributions
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, dates_of
from skdfm.utils._errors import DoubtfulDataError
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class ScreenedSeries:
    """Each series keeps a row, with NaN, for a value that is left out. Filled weekends go."""

    returns: dict[str, Observations] = field(default_factory=dict)
    levels: dict[str, Observations] = field(default_factory=dict)
    #: The returns before their repair, with their findings, a table for each spacing.
    of_returns: list[Screened] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@contextmanager
def refusals_as_read_errors() -> Iterator[None]:
    """Give the screen's refusals the class that a loader's other errors have."""
    try:
        yield
    except DoubtfulDataError as error:
        raise ReadError(*error.args) from None


def screen_series(
    sources: Sources, assets: Collection[str], indexes: Collection[str], pairs: dict[str, str]
) -> ScreenedSeries:
    """Screen the returns of some assets, and the levels of some indexes. Nothing is refused yet."""
    screened = ScreenedSeries()
    by_spacing: dict[float, list[str]] = {}
    for name in dict.fromkeys([*assets, *indexes]):
        by_spacing.setdefault(sources.series[name].frequency, []).append(name)
    # A week's row is no witness of a day's.
    for names in by_spacing.values():
        dates = Dates.local(dates_of(sources.series[name] for name in names))
        its_assets = [name for name in names if name in assets]
        its_indexes = [name for name in names if name in indexes]
        returns = _screen_assets(sources, its_assets, dates, screened)
        if its_indexes:
            _screen_indexes(sources, its_indexes, returns, pairs, screened)
    return screened


def _screen_assets(
    sources: Sources, names: list[str], dates: Dates, screened: ScreenedSeries
) -> Table:
    trust = sources.trust
    given = {}
    is_from_closes = []
    for name in names:
        series = sources.series[name]
        is_from_closes.append(kind_of(series.values) != "returns")
        if is_from_closes[-1]:
            closes = _positive(name, series, trust, screened.notices)
            series, notices = settle_distributions(name, closes, sources)
            screened.notices.extend(notices)
            trust |= Trust(tuple((name, notice.start) for notice in notices))
        given[name] = series
    table = _as_table(given, dates)
    if not names:
        return table
    found = screen_returns(table, trust, is_fraction=np.array(is_from_closes))
    screened.of_returns.append(found)
    screened.notices.extend(found.notices())
    screened.returns.update(_own_rows(found.known(), found, given))
    return found.as_first_seen()


def _screen_indexes(
    sources: Sources,
    names: list[str],
    returns: Table,
    pairs: dict[str, str],
    screened: ScreenedSeries,
) -> None:
    assert returns.dates is not None
    trust = sources.trust
    given = {name: _positive(name, sources.series[name], trust, screened.notices) for name in names}
    weekends = screen_weekends(_as_table(given, returns.dates), trust)
    levels = weekends.known()

    underlyings = [name for name in returns.columns if name in pairs.values() and name not in names]
    their_returns = returns.values[:, list(map(returns.columns.index, underlyings))]
    moves = np.hstack([log_changes(levels.values), their_returns])
    refuse_day_off(Table(moves, [*names, *underlyings], levels.dates), trust)

    found = screen_levels(levels, returns, pairs, trust)
    screened.notices.extend(weekends.notices() + found.notices())
    screened.levels.update(_own_rows(found.known(), weekends, given))


def _positive(name: str, closes: Observations, trust: Trust, notices: list[Notice]) -> Observations:
    if 0 < closes.values.min() < closes.values.max():
        return closes
    table = Table(closes.values[:, None], [name], Dates.local(closes.ticks))
    notices += screen_closes(table, trust).notices()
    return Observations(closes.ticks, only_positive(closes.values))


def _as_table(all_series: dict[str, Observations], dates: Dates) -> Table:
    return Table(on_dates(all_series.values(), dates.ticks), list(all_series), dates)


def on_dates(all_series: Collection[Observations], ticks: Array) -> Array:
    """Some series side by side, with NaN on the dates that one does not have."""
    values = np.full((len(all_series), len(ticks)), np.nan)
    for row, series in zip(values, all_series, strict=True):
        has_every_date = len(series.ticks) == len(ticks)
        row[slice(None) if has_every_date else ticks.searchsorted(series.ticks)] = series.values
    return values.T


def _own_rows(
    known: Table, with_weekends: Screened, given: dict[str, Observations]
) -> dict[str, Observations]:
    """Each series of a table on the dates that it was given, but for its filled weekends."""
    assert known.dates is not None
    ticks = known.dates.ticks
    weekends = {each.column: each.rows for each in with_weekends.findings if each.kind == WEEKENDS}
    own = {}
    for column, (name, series) in enumerate(given.items()):
        rows: slice | Array = slice(None)
        if len(series.ticks) < len(ticks) or column in weekends:
            rows = np.setdiff1d(ticks.searchsorted(series.ticks), weekends.get(column, []))
        own[name] = Observations(ticks[rows], known.values[rows, column])
    return own


def review(table: pd.DataFrame) -> list[Notice]:
    """What the screen finds in each series of one file's table, whatever its role would be."""
    sources = Sources(asof=None, trust=Trust())
    ticks = ticks_of(table.index)
    assets = []
    indexes = []
    for name, values in zip(table.columns, table.to_numpy().T, strict=True):
        is_known = ~np.isnan(values)
        sources.series[name] = Observations(ticks[is_known], values[is_known])
        kind = kind_in_a_file(values[is_known])
        if kind == "prices" and is_known_index(name):
            indexes.append(name)
        elif kind != "neither":
            assets.append(name)
    # One series at a time, since their dates need not go together for this.
    of_assets = [screen_series(sources, [name], [], {}) for name in assets]
    of_indexes = [screen_series(sources, [], [name], {}) for name in indexes]
    return [notice for screened in of_assets + of_indexes for notice in screened.notices]


def carry_trust(tables: Iterable[Any], returns: pd.DataFrame | None, trust: Trust) -> None:
    """Let some tables tell a model what the user trusts, and which returns are one step already."""
    if returns is not None:
        ticks = ticks_of(returns.index)
        is_known = returns.notna().to_numpy()
        may_have_holes = have_gaps(is_known) | bool(rows_after_holes(ticks))
        for column in np.flatnonzero(may_have_holes):
            rows = np.flatnonzero(is_known[:, column])
            dates = returns.index[rows[rows_after_holes(ticks[rows])]]
            trust |= Trust(tuple((returns.columns[column], date) for date in dates))
    for table in tables:
        if table is not None and trust.statements:
            table.attrs[ATTRIBUTE] = trust.as_texts()
