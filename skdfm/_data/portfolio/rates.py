"""What one currency was worth in another, from a direct, an inverted or a crossed rate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import log_changes, longest_gap, oldest_close
from skdfm._data.portfolio.currencies import pair_of, usual_pair
from skdfm._data.screen.findings import SPLIT, require_usable
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._time.clock import as_index, ticks_of
from skdfm._time.dates import Dates, nominal_rows_per_year, show_date
from skdfm.utils._typing import Array


class _Leg(NamedTuple):
    """One series of rates on the way between two currencies."""

    name: str
    #: -1 where it is quoted the other way round.
    power: int


class _Rate(NamedTuple):
    """One series, since its last hole."""

    ticks: Array
    values: Array
    rows_per_year: float


class ExchangeRates:
    """Some series of rates, by the names of their pairs. Each is screened when it is first used."""

    def __init__(self, table: pd.DataFrame | None, trust: Trust) -> None:
        self._table = pd.DataFrame() if table is None else table
        self._trust = trust
        # Of two series for one pair, that which ends later serves. The files' order never decides.
        ends = {name: series.last_valid_index() for name, series in self._table.items()}
        self._names = sorted(name for name in ends if ends[name] is not None)
        self._names.sort(key=lambda name: ends[name], reverse=True)
        self._screened: dict[str, _Rate] = {}
        self._known_routes: dict[str, dict[str, list[_Leg]]] = {}

    def can_convert(self, source: str, target: str) -> bool:
        """Whether the series lead from one currency to the other."""
        return target in self._routes(source)

    @property
    def used(self) -> list[str]:
        """The series that have been read so far."""
        return list(self._screened)

    def on(self, source: str, target: str, ticks: Array) -> Array:
        """What one `source` was worth in `target`, by the last rates up to each of some dates.

        It is NaN before they begin.
        """
        worth = np.ones(len(ticks))
        for leg in self.require_route(source, target):
            rate = self._rate(leg.name)
            if ticks.max() - rate.ticks[-1] > oldest_close(rate.rows_per_year):
                last, wanted = map(show_date, as_index(np.array([rate.ticks[-1], ticks.max()])))
                raise ValueError(
                    f"The exchange rate {leg.name} stops on {last}, and the prices go on to "
                    f"{wanted}. Download it again, or pass --asof {last} (asof=)."
                )
            rows = rate.ticks.searchsorted(ticks, "right") - 1
            worth *= np.where(rows >= 0, rate.values[rows] ** leg.power, np.nan)
        return worth

    def require_spacing(self, source: str, target: str, periods_per_year: float) -> None:
        """Refuse rates that are sparser than the returns to convert."""
        for name, _ in self.require_route(source, target):
            if self._rate(name).rows_per_year < nominal_rows_per_year(periods_per_year):
                raise ValueError(
                    f"The exchange rate {name} has fewer rows a year than the prices. Download "
                    "daily rates."
                )

    def require_route(self, source: str, target: str) -> list[_Leg]:
        """The series that lead from one currency to the other, which some must."""
        routes = self._routes(source)
        if target not in routes:
            raise ValueError(
                f"No exchange rate converts {source} to {target}. Add Yahoo's "
                f"{usual_pair(source, target)}, or the ECB's table, to the prices. If the risk is "
                "hedged and the amounts are all in one currency, pass --hedged (hedged=True)."
            )
        return routes[target]

    def _routes(self, source: str) -> dict[str, list[_Leg]]:
        """The fewest series that lead to each currency that can be reached."""
        if source in self._known_routes:
            return self._known_routes[source]
        routes: dict[str, list[_Leg]] = {source: []}
        self._known_routes[source] = routes
        reached = [source]
        for currency in reached:  # which grows on the way
            for other, leg in self._legs_from(currency):
                if other not in routes:
                    routes[other] = [*routes[currency], leg]
                    reached.append(other)
        return routes

    def _legs_from(self, currency: str) -> Iterator[tuple[str, _Leg]]:
        for name in self._names:
            priced, unit = pair_of(name) or ("", "")
            if priced == currency:
                yield unit, _Leg(name, power=1)
            elif unit == currency:
                yield priced, _Leg(name, power=-1)

    def _rate(self, name: str) -> _Rate:
        if name not in self._screened:
            series = self._table[name]
            self._screened[name] = _screen(name, series[series > 0], self._trust)
        return self._screened[name]


def _screen(name: str, series: pd.Series, trust: Trust) -> _Rate:
    """A rate has no splits, so what looks like one cannot be repaired. A peg is no frozen feed."""
    ticks = ticks_of(series.index)
    holes = np.flatnonzero(np.diff(ticks) > longest_gap(ticks))
    first_row = holes[-1] + 1 if len(holes) > 0 else 0
    ticks = ticks[first_row:]
    values = series.to_numpy()[first_row:]
    dates = Dates.local(ticks)
    if np.ptp(values) > 0:
        changes = Table(log_changes(values[:, None]), [name], dates)
        for notice in screen_returns(changes, trust, is_fraction=True).notices():
            if notice.kind == SPLIT:
                raise notice._replace(cure="Correct that exchange rate").refusal()
            require_usable([notice])
    return _Rate(ticks, values, nominal_rows_per_year(dates.periods_per_year))
