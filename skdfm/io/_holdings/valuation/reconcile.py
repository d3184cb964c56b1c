"""A file's values against our closes, which shows the units of both, and any that cannot agree."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skdfm._data.portfolio.currencies import currency_of, size_of
from skdfm._data.portfolio.holdings import CASH
from skdfm._data.portfolio.quotation import likely_currency
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.prices import Prices
from skdfm._time.clock import DAY, ticks_of
from skdfm._time.dates import CALENDAR_DAYS, TRADING_DAYS
from skdfm.io._errors import ReadError
from skdfm.io._holdings.layout.rows import StatementRow
from skdfm.io._holdings.positions.book import Book
from skdfm.io._holdings.positions.dates import read_clear_days
from skdfm.io._holdings.positions.holding import Holding
from skdfm.io._panel.observations import Observations, day

#: Closes of one day differ by this much, by their venue and the hour of their exchange rate.
_SAME_PRICE = 0.01
#: A price may be this far from our closes, for dividends, and so many daily deviations more.
_SLACK = 0.05
_DEVIATIONS = 4
_USUAL_DEVIATION = 0.02
#: That of a standard normal variable.
_MEDIAN_SIZE = 0.6745
#: A file without a date may be from any of the last quarter's rows, or a few days newer.
_UNDATED_ROWS = 63
_UNDATED_DAYS = 3
#: A lot's smaller value has lost too many digits to its rounding.
_SMALLEST_VALUE = 10
#: A split is at least 2 for 1. An adjusted close falls short of a traded one by less.
_SPLIT_RATIO = 1.8


class Agreement(IntEnum):
    """How a file's price compares with ours. Lower is better."""

    EXACT = 0
    NEAR = 1
    UNCHECKED = 2
    NONE = 3


class Units(NamedTuple):
    """One way to read a holding. A blank is the portfolio's currency, where it has no name."""

    #: That of our prices.
    price: str
    #: That of the file's value, or else of its price.
    amount: str


@dataclass
class Converter:
    """What one unit is worth in another, by our exchange rates or else by the file's."""

    rates: ExchangeRates
    stated: dict[str, float]
    _known: dict[tuple[str, str, int], float] = field(default_factory=dict)

    def worth(self, source: str, target: str, tick: int) -> float:
        """On a day. NaN where no rate says."""
        key = (source, target, tick)
        if key not in self._known:
            rate = self._rate(currency_of(source), currency_of(target), tick)
            self._known[key] = rate * size_of(source) / size_of(target)
        return self._known[key]

    def _rate(self, source: str, target: str, tick: int) -> float:
        if self.rates.can_convert(source, target):
            return float(self.rates.on(source, target, np.array([tick]))[0])
        return self.stated.get(source, math.nan) / self.stated.get(target, math.nan)


@dataclass(frozen=True)
class Quoted:
    """A holding with our closes of it, which are 1 for cash, and none for a series of returns."""

    holding: Holding
    closes: Observations
    #: The day of its last close, and that of the file's values if it is known.
    last_day: int
    day: int | None

    @property
    def last_close(self) -> float:
        """NaN without closes."""
        return float(self.closes.values[-1]) if len(self.closes.values) > 0 else math.nan

    @cached_property
    def likely_currency(self) -> str:
        """That which its series' name and dates point to. Else blank."""
        return likely_currency(self.holding.series, self.closes.ticks // DAY)

    @cached_property
    def has_values(self) -> bool:
        """Whether the file gives its value, and not only its price or its quantity."""
        return any(not math.isnan(row.amount) for row in self.holding.rows)

    @cached_property
    def extremes(self) -> dict[StatementRow, float]:
        """The rows that imply its lowest and its highest price, with those. Or none."""
        rows = self.holding.rows
        prices = np.fromiter(map(self._price_of, rows), float)
        if np.isnan(prices).all():
            return {}
        return {rows[i]: float(prices[i]) for i in (np.nanargmin(prices), np.nanargmax(prices))}

    def _price_of(self, row: StatementRow) -> float:
        # Some files give cash the quantity 1, or 0.
        if self.holding.kind == CASH and (abs(row.quantity) <= 1 or not self.has_values):
            return math.nan
        if not self.has_values:
            return row.price
        if row.units == 0 or abs(row.amount) < _SMALLEST_VALUE <= self._largest_value:
            return math.nan
        return abs(row.amount / row.units)

    @cached_property
    def _largest_value(self) -> float:
        return max((abs(row.amount) for row in self.holding.rows if abs(row.amount) > 0), default=0)

    @cached_property
    def _row(self) -> int:
        """That of the close nearest before the file's day."""
        if self.day is None:
            return len(self.closes.ticks) - 1
        return max(int(self.closes.ticks.searchsorted(self.day, "right")) - 1, 0)

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """The lowest and the highest price that our closes allow, for the days between."""
        ticks = self.closes.ticks
        first = self._row - (_UNDATED_ROWS if self.day is None else 1)
        closes = self.closes.values[max(first, 0) : self._row + 2]
        n_days = _UNDATED_DAYS if self.day is None else abs(self.day - ticks[self._row]) / DAY
        n_trading_days = 1 + n_days * TRADING_DAYS / CALENDAR_DAYS
        room = _SLACK + _DEVIATIONS * self._daily_deviation() * math.sqrt(n_trading_days)
        return closes.min() * math.exp(-room), closes.max() * math.exp(room)

    def _daily_deviation(self) -> float:
        if self.holding.kind == CASH:
            return 0.0
        changes = np.diff(np.log(self.closes.values[-TRADING_DAYS:]))
        if len(changes) < _UNDATED_ROWS:
            return _USUAL_DEVIATION
        return float(np.median(np.abs(changes)) / _MEDIAN_SIZE)  # which a split does not move

    def our_price(self, units: Units, converter: Converter) -> float:
        """Our close on the file's day, in the unit of the file's amounts."""
        if len(self.closes.values) == 0:
            return math.nan
        tick = self.closes.ticks[self._row]
        if self.holding.kind == CASH:
            tick = min(self.day or self.last_day, self.last_day)
        return float(self.closes.values[self._row] * converter.worth(*units, int(tick)))

    def agreement(self, units: Units, converter: Converter) -> Agreement:
        """How the file's prices compare with ours, if they are in those units."""
        if not self.extremes:
            return Agreement.UNCHECKED
        ours = self.our_price(units, converter)
        if math.isnan(ours):
            return Agreement.UNCHECKED
        ratios = [price / ours for price in self.extremes.values()]
        if all(abs(ratio - 1) < _SAME_PRICE for ratio in ratios):
            return Agreement.EXACT
        lowest, highest = np.array(self._bounds) / self.closes.values[self._row]
        if all(lowest <= ratio <= highest for ratio in ratios):
            return Agreement.NEAR
        return Agreement.NONE

    def disagreement(self, units: Units, converter: Converter) -> ReadError:
        """The error for the row that is furthest from our price."""
        ours = self.our_price(units, converter)
        row = max(self.extremes, key=lambda row: abs(self.extremes[row] - ours))
        theirs = f"{self.extremes[row]:,.6g} {units.amount}".strip()
        if self.holding.kind == CASH:
            return row.fault(
                f"would be cash, but its value makes one unit worth {theirs}, and not {ours:,.6g}. "
                "If it is a share, add its prices; or else give its currency in a column Currency."
            )
        series = self.holding.series
        source = "its value" if self.has_values else "its price"
        return row.fault(
            f"is worth {theirs} a unit by {source}, but {series} was at {ours:,.6g} on "
            f"{day(self.closes.ticks[self._row])}. It may be another asset, an option, in another "
            "currency, or from before a split or a large move. Correct it, or give it a column "
            "Currency or As Of. To keep the file's value with these returns, pass --rename "
            f"{self.holding.name + '=' + series!r} (rename=)."
        )

    def require_no_split(self, dayfirst: bool | None) -> None:
        """Shares that were traded before a split cannot be added to those since."""
        rows = self.holding.rows
        if not rows[0].table.lists_trades or self.holding.kind == CASH:
            return
        days = read_clear_days({row.trade_date: row for row in rows}, dayfirst)
        dated = [row for row in rows if row.trade_date in days and row.cost > 0]
        if not dated or len(self.closes.ticks) == 0:
            return
        first = min(dated, key=lambda row: days[row.trade_date])
        closes = self.closes.until(days[first.trade_date]).values
        if len(closes) > 0 and not 1 / _SPLIT_RATIO < first.cost / closes[-1] < _SPLIT_RATIO:
            raise first.fault(
                f"was traded at {first.cost:,.6g}, where its close is {closes[-1]:,.6g}. After a "
                "split, a list of trades does not net to what is held. Export the positions."
            )


def with_closes(book: Book, prices: Prices) -> list[Quoted]:
    """Each holding beside its closes, with the day of its values."""
    dates = [max(row.date for row in holding.rows) or book.date for holding in book.holdings]
    first_rows = [holding.rows[0] for holding in book.holdings]
    days = read_clear_days(dict(zip(dates, first_rows, strict=True)), book.dayfirst)
    held = prices.returns[book.assets].dropna(how="all") if book.assets else prices.returns
    last_day = int(ticks_of(held.index)[-1])
    all_quoted = []
    for holding, date in zip(book.holdings, dates, strict=True):
        closes = Observations(np.array([last_day]), np.ones(1))
        if holding.kind != CASH:
            closes = _closes_of(holding.series, prices)
        its_last_day = closes.end if len(closes.ticks) > 0 else last_day
        all_quoted.append(Quoted(holding, closes, its_last_day, days.get(date)))
    return all_quoted


def _closes_of(series: str, prices: Prices) -> Observations:
    if prices.closes is None or series not in prices.closes:
        return Observations(np.empty(0, np.int64), np.empty(0))
    closes = prices.closes[series].to_numpy()
    return Observations(ticks_of(prices.closes.index)[closes > 0], closes[closes > 0])
