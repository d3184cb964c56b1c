"""Every asset that has prices. One is converted and checked only once it is needed."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._data.portfolio.holdings import cash_series
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.pretraining import warn_if_spacing_is_new
from skdfm._data.prices import Prices
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import Notice
from skdfm._data.screen.trust import Trust, admit
from skdfm.risk._portfolio.currencies import (
    CurrencyRisk,
    describe_conversion,
    in_one_currency,
    rates_among,
)
from skdfm.risk._portfolio.inputs import are_cash, read_assets
from skdfm.utils._notes import Note, doubt, fold
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import Gathered, gather_warnings
from skdfm.volatility._events import with_events
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._screening import check_last_rows


@dataclass(frozen=True)
class Universe:
    """The returns, with all that `portfolio_risk` was told of them."""

    assets: AssetHistory
    rates: ExchangeRates
    #: The date of the close before the first row, where that is known.
    start: pd.Timestamp | None
    #: The portfolio's. Blank where it is not known.
    currency: str
    hedged: bool
    events: Data
    trust: Any
    #: Those of `load_prices`.
    warnings_said: list[str]
    #: What the screen found in the assets that are not in use.
    notices: list[Notice]
    #: Of the assets in use.
    notes: list[Note]
    in_use: tuple[Hashable, ...] = ()
    #: The currency that each of those was converted from.
    converted: dict[Hashable, str] = field(default_factory=dict)

    @classmethod
    def read(
        cls, data: Prices | Data, currency: str, hedged: bool, events: Data, trust: Any
    ) -> Self:
        """Screen the assets. None is in use yet."""
        with gather_warnings() as doubts:
            assets, notices = read_assets(data, trust)
        notes = _as_doubts(doubts)
        start = None
        said = []
        rates = ExchangeRates(rates_among(assets.table), Trust.read(True))  # screened as assets
        if isinstance(data, Prices):
            start = data.start
            said = data.warnings
            if data.rates is not None:
                rates = ExchangeRates(data.rates, Trust.read(trust, data.returns))
        return cls(assets, rates, start, currency, hedged, events, trust, said, notices, notes)

    def using(self, names: Sequence[Hashable], risk: CurrencyRisk) -> tuple[Self, AssetHistory]:
        """With more assets in use; and those, in the portfolio's currency, with their events."""
        risk = risk.without(self.in_use)
        in_use = (*self.in_use, *names)
        with gather_warnings() as doubts:
            assets = in_one_currency(self.assets, set(in_use), risk, self.rates, self.start)
            taken = replace(self, assets=assets).take_with_events(names)
            not_used = set(assets.table.columns) - {*in_use, *self.rates.used}
            admit([notice for notice in self.notices if notice.series not in not_used])
            _check_series(taken)
        notes = [*self.notes, *_as_doubts(doubts)]
        notes += describe_conversion(risk, self.rates, self.assets.table, assets.table)
        notes += _describe_cash(taken)
        notices = [notice for notice in self.notices if notice.series in not_used]
        converted = self.converted | risk.currencies
        universe = replace(
            self, assets=assets, notices=notices, notes=notes, in_use=in_use, converted=converted
        )
        return universe, taken

    def is_foreign_cash(self, name: Hashable) -> bool:
        """Whether a series in use is a currency's returns alone."""
        return name in self.converted and name == cash_series(self.converted[name])

    def take(self, names: Sequence[Hashable]) -> AssetHistory:
        """Some assets as they stand, without their events."""
        return self.assets.take(self._columns_of(names))

    def take_with_events(self, names: Sequence[Hashable]) -> AssetHistory:
        """Some assets as they are forecast. The events are matched with all the assets."""
        return with_events(self.assets, self.events).take(self._columns_of(names))

    def _columns_of(self, names: Sequence[Hashable]) -> Array:
        return places_among(self.assets.table.columns, names)

    def require_one_spacing(self, names: Sequence[Hashable]) -> None:
        """Refuse daily beside weekly rows. Cash has no say."""
        columns = self._columns_of(names)
        table = self.assets.table
        is_cash = are_cash(table._replace(values=table.values[:, columns]))
        self.assets.require_one_spacing(columns[~is_cash])


def places_among(labels: Sequence[Hashable], names: Sequence[Hashable]) -> Array:
    """The position of each name. pandas would take one such as ("Close", "SPY") apart."""
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places[name] for name in names], dtype=int)


def _as_doubts(gathered: Gathered) -> list[Note]:
    return [doubt(text) for text in fold([note for note, _ in gathered])]


def _check_series(assets: AssetHistory) -> None:
    for periods_per_year in np.unique(assets.periods_per_year).tolist():
        warn_if_spacing_is_new(periods_per_year)
    # Cash needs no warning that it is constant.
    varying = np.flatnonzero(~are_cash(assets.table))
    if len(varying) > 0:
        check_last_rows(assets.take(varying))


def _describe_cash(assets: AssetHistory) -> list[Note]:
    is_cash = are_cash(assets.table)
    if not is_cash.any():
        return []
    names = show_columns(assets.table.columns, is_cash)
    return [Note(f"{names}: the returns never change, so this is taken as cash.")]
