"""Trading calendars: the days on which a market is open, and which one some dates keep.

A day is a whole number, counted from 1970-01-01. Holidays come from the `holidays` package.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

#: As `weekday_of` numbers them.
MONDAY = 0
FRIDAY = 4
SATURDAY = 5
SUNDAY = 6
#: A market's habits are read from this many of its latest days.
HABIT_DAYS = 500
#: With fewer days than this, a market is taken to trade from Monday to Friday.
_DAYS_TO_SHOW_A_WEEK = 15
#: With fewer closed days than this, many exchanges' calendars would fit by chance.
_CLOSURES_TO_SHOW_A_CALENDAR = 3
#: In days. New York was shut for over four months in 1914.
_LONGEST_CLOSURE = 150
#: Of exchanges that fit equally well, those that most volatility indexes come from win.
LIKELIEST_EXCHANGES = ("XNYS", "XETR", "XLON", "XJPX", "XNSE", "XHKG", "XKRX", "ENX", "XSHG")


def weekday_of(days: Array) -> Array:
    """The day of the week, Monday being 0."""
    return (days + 3) % 7  # 1970 began on a Thursday


def year_of(day: int) -> int:
    """The calendar year."""
    return int(np.datetime64(int(day), "D").astype("datetime64[Y]").astype(int)) + 1970


@dataclass(frozen=True)
class TradingCalendar:
    """A market's week, and its exchange's holidays where it has an exchange."""

    exchange: str | None
    weekend: tuple[int, ...] = (SATURDAY, SUNDAY)

    def is_open(self, days: Array) -> Array:
        """Whether the market trades on each of some ascending days."""
        is_open = ~np.isin(weekday_of(days), self.weekend)
        if self.exchange is None or len(days) == 0:
            return is_open
        closed = holidays_of(self.exchange, year_of(days[0]), year_of(days[-1]))
        return is_open & ~np.isin(days, list(closed))

    def is_half_day(self, day: int) -> bool:
        """Whether the exchange closes early on this day."""
        return self.exchange is not None and day in _half_days_of(self.exchange, year_of(day))

    def knows_holidays_of(self, day: int) -> bool:
        """Whether the `holidays` package reaches the year of this day."""
        if self.exchange is None:
            return False
        rules = _rules_of(self.exchange)
        return bool(rules.start_year <= year_of(day) <= rules.end_year)

    def roll(self, days: Array, direction: int) -> Array:
        """Each of some ascending days if it is open, or else the next (1) or last (-1) that is."""
        span = np.arange(days[0] - _LONGEST_CLOSURE, days[-1] + _LONGEST_CLOSURE)
        open_days = span[self.is_open(span)]
        if direction > 0:
            return open_days[open_days.searchsorted(days)]
        return open_days[open_days.searchsorted(days, "right") - 1]

    def open_days_after(self, day: int, count: int) -> Array:
        """The next `count` trading days."""
        n_to_try = 2 * count + 30
        while True:
            days = np.arange(day + 1, day + 1 + n_to_try)
            open_days = days[self.is_open(days)]
            if len(open_days) >= count:
                return open_days[:count]
            n_to_try *= 2


WEEKDAYS = TradingCalendar(None)
EVERY_DAY = TradingCalendar(None, weekend=())


def calendar_named(name: str) -> TradingCalendar:
    """The calendar of an exchange's code in any case, or "weekdays" or "24/7"."""
    import holidays

    code = name.strip().upper()
    if code == "WEEKDAYS":
        return WEEKDAYS
    if code == "24/7":
        return EVERY_DAY
    if code not in holidays.list_supported_financial(include_aliases=True):
        raise SettingError(
            f"No exchange has the calendar code {name!r}. Use 'weekdays', '24/7', or one of "
            f"{', '.join(sorted(all_exchanges()))}."
        )
    return calendar_of(code)


def calendar_of(exchange: str) -> TradingCalendar:
    """The calendar of a code that is known to exist."""
    return TradingCalendar(exchange, tuple(sorted(_rules_of(exchange).weekend)))


@cache
def all_exchanges() -> tuple[str, ...]:
    """The code of every exchange that has a calendar, the likeliest first."""
    import holidays

    known = holidays.list_supported_financial(include_aliases=False)
    likeliest = [code for code in LIKELIEST_EXCHANGES if code in known]
    return tuple(dict.fromkeys([*likeliest, *known]))


@cache
def _rules_of(exchange: str) -> Any:
    import holidays

    return holidays.financial_holidays(exchange)


@cache
def holidays_of(exchange: str, first_year: int, last_year: int) -> frozenset[int]:
    """The days on which an exchange is closed, beside its weekends."""
    import holidays

    return _as_days(holidays.financial_holidays(exchange, years=range(first_year, last_year + 1)))


@cache
def _half_days_of(exchange: str, year: int) -> frozenset[int]:
    import holidays

    if "half_day" not in _rules_of(exchange).supported_categories:
        return frozenset()
    return _as_days(holidays.financial_holidays(exchange, years=year, categories="half_day"))


def _as_days(dates: Any) -> frozenset[int]:
    return frozenset(np.array(list(dates), "datetime64[D]").view(np.int64).tolist())


def trading_week(open_days: Array) -> Array:
    """On which of the seven weekdays a market usually trades."""
    counts = np.bincount(weekday_of(open_days), minlength=7)
    if len(open_days) >= _DAYS_TO_SHOW_A_WEEK:
        return counts > counts.max() / 2
    if counts[SATURDAY] > 0 and counts[SUNDAY] > 0:
        return np.ones(7, dtype=bool)
    return np.arange(7) <= FRIDAY


def own_week(open_days: Array) -> TradingCalendar:
    """The calendar that has the latest trading week of these days, and no holidays."""
    # Markets have changed their week. A holiday can hide a day for a week or two, but never adds
    # one, so a new day counts at once, and then the day that it replaced is given up.
    trades_on = trading_week(open_days[-63:]) | trading_week(open_days[-_DAYS_TO_SHOW_A_WEEK:])
    is_recent = np.bincount(weekday_of(open_days[-10:]), minlength=7) > 0
    if (trades_on & is_recent).sum() >= 5:
        trades_on &= is_recent
    return TradingCalendar(None, tuple(np.flatnonzero(~trades_on).tolist()))


def infer_calendar(
    open_days: Array, exchange: str | None, neighbours: Collection[str] = ()
) -> TradingCalendar:
    """The calendar that a series keeps. Where no exchange fits, it is the series' own week.

    `exchange` is the one that its ticker points to, if any. `neighbours` are those of the other
    series in its table, whose holidays the table may lack too.
    """
    week = own_week(open_days)
    if week == EVERY_DAY:
        return week
    open_days = open_days[-HABIT_DAYS:]
    span = np.arange(open_days[0], open_days[-1] + 1)
    span = span[week.is_open(span)]
    is_lacking = ~np.isin(span, open_days)

    if exchange is None or calendar_of(exchange).weekend != week.weekend:
        return _best_fit(span, is_lacking, week) or week
    # Before its calendar begins, its holidays would speak for another country's.
    is_reached = span >= np.datetime64(str(_rules_of(exchange).start_year), "D").astype(np.int64)
    span = span[is_reached]
    is_lacking = is_lacking[is_reached]
    is_explained = np.zeros(len(span), dtype=bool)
    for code in {exchange, *neighbours}:
        is_explained |= ~calendar_of(code).is_open(span)
    # Rows on holidays say nothing against the ticker: Cboe prints the VIX on some.
    if 2 * (is_lacking & is_explained).sum() >= is_lacking.sum():
        return calendar_of(exchange)
    return _best_fit(span, is_lacking, week) or calendar_of(exchange)


def _best_fit(span: Array, is_lacking: Array, week: TradingCalendar) -> TradingCalendar | None:
    """The exchange whose holidays are most nearly the days that are lacking, if any is near."""
    n_lacking = int(is_lacking.sum())
    if n_lacking < _CLOSURES_TO_SHOW_A_CALENDAR:
        return None
    mistakes = {}
    for code in all_exchanges():
        calendar = calendar_of(code)
        if calendar.weekend == week.weekend:
            mistakes[calendar] = int((calendar.is_open(span) == is_lacking).sum())
    if not mistakes or min(mistakes.values()) > n_lacking / 2:
        return None
    return min(mistakes, key=mistakes.__getitem__)
