"""Volatility indexes from an option chain."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skdfm.term_structure._cboe_kernel import BadQuote, Strip, TooFewStrikes, build_strip
from skdfm.term_structure._chain import Chain
from skdfm.term_structure._checks import DoubtfulQuotes, SwappedSides, find_doubts, in_one_unit
from skdfm.term_structure._quotes import Quotes
from skdfm.utils._dates import show_date
from skdfm.utils._notes import on_topic
from skdfm.utils._settings import check_choice, check_flag, check_number
from skdfm.utils._warn import gather_warnings, repeat_warnings, warn

_DAY, _YEAR = 1440, 365 * 1440  # minutes


class UnusableQuotes(ValueError):
    """One expiry's quotes give no variance. The other expiries may."""


class NoExpiriesAround(ValueError):
    """The chain is sound, but its expiries do not bracket the target."""


@dataclass(frozen=True, eq=False)
class ExpiryVariance:
    """Cboe's formula for one expiry.

    Attributes
    ----------
    expiration : Timestamp
    minutes : float
        The time to settlement.
    forward, k0 : float
        The forward level by put-call parity, and the strike at or below it.
    variance : float
        Annualised, as a fraction.
    index : float
        100 times its square root.
    contributions : DataFrame, by strike
        Each `option_type` ("put", "call" or "both"), mid `price`, strike `interval`, and
        `contribution`. These add up to the variance plus ``(forward / k0 - 1)**2 / years``.
    """

    expiration: pd.Timestamp
    minutes: float
    forward: float
    k0: float
    variance: float
    index: float
    contributions: pd.DataFrame = field(repr=False)


def _strip(chain: Chain, i: int, filters: bool) -> Strip:
    """An expiry's strip, with a warning for each doubt about it."""
    name = show_date(chain.expirations[i])
    years = chain.minutes[i] / _YEAR
    rate = chain.rate(i)
    try:
        calls, puts = in_one_unit(*chain.quotes(i), years, rate)
        strip = build_strip(calls, puts, years, rate, filters)
        doubts = find_doubts(calls, puts, strip, years, rate, filters)
    except TooFewStrikes as error:
        raise UnusableQuotes(f"Too few strikes for {name}: {error}. Pass a fuller chain.") from None
    except BadQuote as error:
        raise UnusableQuotes(_describe_bad_quote(error.kind, error.quote, name)) from None
    except SwappedSides:
        raise UnusableQuotes(
            f"Put-call parity shows that the calls and puts of {name} are swapped. Swap them back."
        ) from None
    for doubt in doubts:
        text = on_topic(
            f"Expiry {name}: {doubt}", "Doubtful quotes, which --verbose explains", name
        )
        warn(text, DoubtfulQuotes)
    return strip


def _describe_bad_quote(kind: str, quote: Quotes, expiry: str) -> str:
    option = f"The {quote.strikes:g} {kind} of {expiry}"
    if quote.is_repeated:
        return (
            f"{option} is repeated. Keep one quote of each; where SPX and SPXW share a date, add "
            "a `settlement` column of AM or PM."
        )
    if not quote.is_faulty:
        return (
            f"{option} has no quote, and it is at K0, the strike at or below the forward level. "
            "Cboe gives no index then. Supply its quote."
        )
    fault = "crossed" if quote.bids > quote.asks >= 0 else "negative or incomplete"
    return (
        f"{option} has a {fault} quote: bid {quote.bids:g}, ask {quote.asks:g}. Correct or drop it."
    )


def _points(variance: float, what: str) -> float:
    if variance < 0:
        raise UnusableQuotes(
            f"The {what} is negative ({variance:.3g}). The strikes are too sparse near the "
            "forward level, or the quotes are wrong; check them."
        )
    return float(100 * np.sqrt(variance))


def _live(chain: Chain, filters: bool) -> list[int]:
    """The expiries still to come; with the paper's first two filters, a week to a year away."""
    days = chain.minutes / _DAY
    live = (days >= 7) & (days <= 365) if check_flag("filters", filters) else days > 0
    if not live.any():
        when = "a week to a year " * filters
        raise ValueError(f"No expiry lies {when}after {show_date(chain.asof)}. Check `asof`.")
    return np.flatnonzero(live).tolist()


def count_expired(chain: pd.DataFrame, asof: Any, tz: str | None) -> int:
    """How many of a chain's expiries are past, and so give no index."""
    return int((Chain(chain, asof, 0.0, tz).minutes <= 0).sum())


def _fridays(chain: Chain, live: list[int]) -> list[int]:
    """Each Friday's earliest settlement, or Thursday's where the Friday is a holiday."""
    listed, chosen = {time.normalize() for time in chain.expirations}, dict[Any, int]()
    for i in live:
        day = chain.expirations[i].normalize()
        after = day + pd.Timedelta(days=1)
        # A month's last day has an expiry of its own, so a missing Friday then proves nothing.
        holiday = after not in listed and (after.day != 1 or after.month == 1)
        # Until 2015, the monthly options were dated on the Saturday.
        if day.day_of_week in (4, 5) or (day.day_of_week == 3 and holiday):
            chosen.setdefault(day, i)
    return list(chosen.values())


def volatility_index(
    chain: pd.DataFrame,
    asof: Any,
    rate: Any,
    *,
    days: float = 30,
    expiries: str = "fridays",
    filters: bool = False,
    tz: str | None = None,
) -> float:
    """Compute a volatility index of constant maturity by Cboe's formula.

    Parameters
    ----------
    chain : DataFrame
        One row a quote: `expiration` (the settlement time), `strike`, `option_type` ("call" or
        "put"), `bid` and `ask`. A blank bid beside an ask is 0. A `settlement` column of "AM" or
        "PM" gives a bare date the time 09:30 or 16:00.
    asof : timestamp
        The time of the quotes. A date alone means 16:00.
    rate : float, dict or sequence
        The continuously compounded risk-free rate, as a fraction; or one for each expiration,
        by its time or date, or in time order.
    days : float, default=30
        The maturity, in calendar days.
    expiries : {"fridays", "all"}, default="fridays"
        Where to look for the two expiries around the target. Cboe takes Fridays (the day before,
        on a holiday), and the morning one where there are two. A chain of just two expiries uses
        them, whatever their weekday.
    filters : bool, default=False
        Apply the filters of Chang, Hung and Wang: no expiry under a week or over a year away, no
        quote under 0.50, and none that offers an arbitrage.
    tz : str, optional
        The exchange's time zone, on whose clock the minutes are counted. By default, that of the
        expirations, or else New York's.

    Returns
    -------
    float
        In index points.

    Warns
    -----
    DataWarning
        Where a strip stops while its options still have value, where prices contradict one
        another by more than their spreads, and where units or times were put right.
    """
    target = check_number("days", days, above=0) * _DAY
    quotes = Chain(chain, asof, rate, tz)
    live = _live(quotes, filters)
    by_friday = (
        check_choice("expiries", expiries, ("fridays", "all")) == "fridays" and len(live) > 2
    )
    candidates = _fridays(quotes, live) if by_friday else live
    near = [i for i in candidates if quotes.minutes[i] <= target][-1:]
    far = [i for i in candidates if quotes.minutes[i] >= target][:1]
    if not (near and far):
        span = quotes.minutes[[live[0], live[-1]]]
        hint = "Pass a chain that does, or another maturity"
        if span[0] <= target <= span[1]:
            hint = "Other weekdays do: pass expiries='all' (--expiries all)"
        raise NoExpiriesAround(
            f"No two {'Friday ' * by_friday}expiries bracket {days:g} days: the chain's lie "
            f"{span[0] / _DAY:.1f} to {span[1] / _DAY:.1f} days ahead. {hint}."
        )
    minutes = quotes.minutes[near + far]
    with gather_warnings() as warnings:
        totals = minutes * [_strip(quotes, i, filters).variance for i in near + far]
        index = _points(np.interp(target, minutes, totals) / target, "blended variance")
    repeat_warnings(warnings)
    return index


def _describe(chain: Chain, i: int, filters: bool) -> ExpiryVariance:
    strip, expiration = _strip(chain, i, filters), chain.expirations[i]
    kinds = np.array(["put", "both", "call"])[np.sign(strip.strikes - strip.k0).astype(int) + 1]
    columns = {"option_type": kinds, "price": strip.prices, "interval": strip.widths}
    return ExpiryVariance(
        expiration,
        float(chain.minutes[i]),
        strip.forward,
        strip.k0,
        strip.variance,
        _points(strip.variance, f"variance of {show_date(expiration)}"),
        pd.DataFrame(
            {**columns, "contribution": strip.contributions}, pd.Index(strip.strikes, name="strike")
        ),
    )


def expiry_variance(
    chain: pd.DataFrame,
    asof: Any,
    rate: Any,
    *,
    expiration: Any = None,
    filters: bool = False,
    tz: str | None = None,
) -> ExpiryVariance:
    """Apply Cboe's formula to one expiry, and show each strike's contribution.

    Parameters
    ----------
    chain, asof, rate, filters, tz
        As in `volatility_index`.
    expiration : timestamp, optional
        The expiry's time, or its date where that is enough. Needed if there are several.

    Returns
    -------
    ExpiryVariance
    """
    quotes = Chain(chain, asof, rate, tz)
    live = found = _live(quotes, filters)
    if expiration is not None:
        time = quotes.expiries.read(expiration)
        found = [i for i in live if time in quotes.expiries.names(i)]
    if len(found) != 1:
        choices = ", ".join(show_date(quotes.expirations[i]) for i in (found or live)[:4])
        raise ValueError(
            f"`expiration` must name one expiry, such as {choices}; got {expiration!r}."
        )
    return _describe(quotes, found[0], filters)


def index_by_expiry(
    chain: pd.DataFrame, asof: Any, rate: Any, *, filters: bool = False, tz: str | None = None
) -> pd.DataFrame:
    """Compute the term structure: the index of each expiry still to come.

    Parameters
    ----------
    chain, asof, rate, filters, tz
        As in `volatility_index`.

    Returns
    -------
    DataFrame, by expiration
        The `days` to settlement, `forward`, `k0`, number of `strikes`, `variance` and `index`.
        An expiry whose quotes give none is left out, with a warning.
    """
    quotes = Chain(chain, asof, rate, tz)
    rows = {}
    problems = []
    with gather_warnings() as warnings:
        for i in _live(quotes, filters):
            try:
                term = _describe(quotes, i, filters)
            except UnusableQuotes as error:
                problems.append(str(error))
                continue
            values = term.forward, term.k0, len(term.contributions), term.variance, term.index
            rows[term.expiration] = (term.minutes / _DAY, *values)
    if not rows:
        raise ValueError(problems[0])
    repeat_warnings(warnings)
    for problem in problems:
        warn(f"An expiry is left out. {problem}")
    columns = ["days", "forward", "k0", "strikes", "variance", "index"]
    return pd.DataFrame(
        list(rows.values()), pd.DatetimeIndex(list(rows), name="expiration"), columns
    )
