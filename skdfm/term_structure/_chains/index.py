"""Volatility indexes from an option chain."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.dates import show_date
from skdfm.term_structure._chains.cboe_kernel import BadQuote, Strip, TooFewStrikes, build_strip
from skdfm.term_structure._chains.chain import MINUTES_A_DAY, Chain
from skdfm.term_structure._chains.checks import (
    DoubtfulQuotes,
    SwappedSides,
    find_doubts,
    in_one_unit,
    without_wrong_quotes,
)
from skdfm.term_structure._chains.quotes import Quotes
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._settings import check_choice, check_flag, check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, repeat_warnings, warn

_MINUTES_A_YEAR = 365 * MINUTES_A_DAY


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

    See Also
    --------
    expiry_variance : One expiry, strike by strike.

    References
    ----------
    Cboe Global Markets (2019). "The Cboe Volatility Index, VIX: White Paper".

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.term_structure import expiry_variance
    >>> chain, asof = make_chain(volatility=0.2)
    >>> expiry = expiry_variance(chain, asof, rate=0.05, expiration="2024-02-09")
    >>> round(expiry.forward, 2)
    100.44
    >>> expiry.contributions.columns.tolist()
    ['option_type', 'price', 'interval', 'contribution']
    """

    expiration: pd.Timestamp
    minutes: float
    forward: float
    k0: float
    variance: float
    index: float
    contributions: pd.DataFrame = field(repr=False)


def _strip(chain: Chain, expiry: int, filters: bool, trust: bool) -> Strip:
    """An expiry's strip, unless its quotes show that it would be wrong."""
    name = show_date(chain.expirations[expiry])
    years = chain.minutes[expiry] / _MINUTES_A_YEAR
    rate = chain.rate(expiry)
    try:
        calls, puts = in_one_unit(*chain.quotes(expiry), years, rate)
        wrong: list[str] = []
        if not check_flag("trust", trust):
            calls, puts, wrong = without_wrong_quotes(calls, puts, years, rate, filters)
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
        if doubt.is_grave and not trust:
            raise UnusableQuotes(
                f"Expiry {name}: {doubt.text} For Cboe's formula on these quotes as they are, pass "
                "--trust (trust=True)."
            )
    texts = [doubt.text for doubt in doubts]
    if wrong:
        texts.append(f"left out {first_few(wrong)}, which the other quotes contradict.")
    for text in texts:
        topic = "Doubtful quotes, which --verbose explains"
        warn(Note(f"Expiry {name}: {text}", topic=topic, subject=name), DoubtfulQuotes)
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


def _live_expiries(chain: Chain, filters: bool) -> list[int]:
    """The expiries still to come; with the paper's first two filters, a week to a year away."""
    days = chain.minutes / MINUTES_A_DAY
    is_live = days > 0
    when = "after"
    if check_flag("filters", filters):
        is_live = (days >= 7) & (days <= 365)
        when = "a week to a year after"
    if not is_live.any():
        raise ValueError(f"No expiry lies {when} {show_date(chain.asof)}. Check `asof`.")
    return np.flatnonzero(is_live).tolist()


def count_expired(chain: pd.DataFrame, asof: Any, tz: str | None) -> int:
    """How many of a chain's expiries are past, and so give no index."""
    return int((Chain(chain, asof, 0.0, tz).minutes <= 0).sum())


def _fridays(chain: Chain, live: list[int]) -> list[int]:
    """Each Friday's earliest settlement, or Thursday's where the Friday is a holiday."""
    listed_days = {time.normalize() for time in chain.expirations}
    earliest: dict[pd.Timestamp, int] = {}
    for expiry in live:
        day = chain.expirations[expiry].normalize()
        next_day = day + pd.Timedelta(days=1)
        # A month's last day has an expiry of its own, so a missing Friday then proves nothing.
        # New Year's Day is a holiday all the same.
        ends_a_month = next_day.day == 1 and next_day.month != 1
        precedes_holiday = next_day not in listed_days and not ends_a_month
        weekday = day.day_name()
        # Until 2015, the monthly options were dated on the Saturday.
        if weekday in ("Friday", "Saturday") or (weekday == "Thursday" and precedes_holiday):
            earliest.setdefault(day, expiry)
    return list(earliest.values())


def _expiries_around(chain: Chain, days: float, expiries: str, filters: bool) -> list[int]:
    """The last expiry up to the target, and the first from it on. They may be the same."""
    target = float(days) * MINUTES_A_DAY
    live = _live_expiries(chain, filters)
    check_choice("expiries", expiries, ("fridays", "all"))
    candidates = live
    kind = "expiries"
    if expiries == "fridays" and len(live) > 2:
        candidates = _fridays(chain, live)
        kind = "Friday expiries"
    earlier = [expiry for expiry in candidates if chain.minutes[expiry] <= target]
    later = [expiry for expiry in candidates if chain.minutes[expiry] >= target]
    if earlier and later:
        return [earlier[-1], later[0]]

    nearest = chain.minutes[live[0]]
    farthest = chain.minutes[live[-1]]
    cure = "Pass a chain that does, or another maturity"
    if nearest <= target <= farthest:
        cure = "Other weekdays do: pass expiries='all' (--expiries all)"
    raise NoExpiriesAround(
        f"No two {kind} bracket {days:g} days: the chain's lie {nearest / MINUTES_A_DAY:.1f} to "
        f"{farthest / MINUTES_A_DAY:.1f} days ahead. {cure}."
    )


def volatility_index(
    chain: pd.DataFrame,
    asof: Any,
    rate: Any,
    *,
    days: float = 30,
    expiries: str = "fridays",
    filters: bool = False,
    tz: str | None = None,
    trust: bool = False,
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
    trust : bool, default=False
        Apply Cboe's formula to the quotes as they are, and only warn of their faults. By default a
        wrong quote is left out, and a strip that stops short or has wide gaps is refused.

    Returns
    -------
    float
        In index points.

    Warns
    -----
    DataWarning
        Where a quote was left out, where the strip lacks a little of its value, and where units or
        times were put right.

    See Also
    --------
    index_by_expiry : The index of every expiry.
    expiry_variance : One expiry, strike by strike.
    skdfm.io.read_chain : Option quotes from a file.

    References
    ----------
    Cboe Global Markets (2019). "The Cboe Volatility Index, VIX: White Paper".

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.term_structure import volatility_index
    >>> chain, asof = make_chain(volatility=0.2)
    >>> round(volatility_index(chain, asof, rate=0.05), 1)
    20.0
    """
    target = check_number("days", days, above=0) * MINUTES_A_DAY
    quotes = Chain(chain, asof, rate, tz)
    pair = _expiries_around(quotes, days, expiries, filters)
    minutes = quotes.minutes[pair]
    # Held back until there is an index: beside an error, doubts about it are noise.
    with gather_warnings() as warnings:
        variances = [_strip(quotes, expiry, filters, trust).variance for expiry in pair]
        # The blend is a straight line in total variance.
        blended = np.interp(target, minutes, minutes * variances) / target
        index = _points(blended, "blended variance")
    repeat_warnings(warnings)
    return index


def _expiry_variance(chain: Chain, expiry: int, filters: bool, trust: bool) -> ExpiryVariance:
    strip = _strip(chain, expiry, filters, trust)
    expiration = chain.expirations[expiry]
    is_put = strip.strikes < strip.k0
    is_call = strip.strikes > strip.k0
    columns = {
        "option_type": np.select([is_put, is_call], ["put", "call"], default="both"),
        "price": strip.prices,
        "interval": strip.widths,
        "contribution": strip.contributions,
    }
    return ExpiryVariance(
        expiration=expiration,
        minutes=float(chain.minutes[expiry]),
        forward=strip.forward,
        k0=strip.k0,
        variance=strip.variance,
        index=_points(strip.variance, f"variance of {show_date(expiration)}"),
        contributions=pd.DataFrame(columns, pd.Index(strip.strikes, name="strike")),
    )


def variances_around(
    chain: Chain, targets: Array, filters: bool, trust: bool
) -> dict[float, float]:
    """By its days, the variance of the nearest usable expiry on each side of each target."""
    live = np.array(_live_expiries(chain, filters))
    days = chain.minutes[live] / MINUTES_A_DAY

    @cache
    def variance_of(expiry: int) -> float | None:
        try:
            return _expiry_variance(chain, expiry, filters, trust).variance
        except UnusableQuotes as error:
            warn(f"An expiry is left out. {error}")
            return None

    def first_usable(expiries: Array) -> dict[float, float]:
        for expiry in expiries.tolist():
            variance = variance_of(expiry)
            if variance is not None:
                return {chain.minutes[expiry] / MINUTES_A_DAY: variance}
        return {}

    found: dict[float, float] = {}
    for target in targets:
        earlier = live[days <= target]
        later = live[days >= target]
        found |= first_usable(earlier[::-1])
        found |= first_usable(later)
    return found


def expiry_variance(
    chain: pd.DataFrame,
    asof: Any,
    rate: Any,
    *,
    expiration: Any = None,
    filters: bool = False,
    tz: str | None = None,
    trust: bool = False,
) -> ExpiryVariance:
    """Apply Cboe's formula to one expiry, and show each strike's contribution.

    Parameters
    ----------
    chain, asof, rate, filters, tz, trust
        As in `volatility_index`.
    expiration : timestamp, optional
        The expiry's time, or its date where that is enough. Needed if there are several.

    Returns
    -------
    ExpiryVariance

    See Also
    --------
    ExpiryVariance : The result.
    index_by_expiry : The index of every expiry.
    volatility_index : The index of a constant maturity.

    References
    ----------
    Cboe Global Markets (2019). "The Cboe Volatility Index, VIX: White Paper".

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.term_structure import expiry_variance
    >>> chain, asof = make_chain(volatility=0.2)
    >>> expiry = expiry_variance(chain, asof, rate=0.05, expiration="2024-02-09")
    >>> round(expiry.index, 1)
    20.0
    """
    quotes = Chain(chain, asof, rate, tz)
    live = _live_expiries(quotes, filters)
    found = live
    if expiration is not None:
        time = quotes.expiries.read(expiration)
        found = [expiry for expiry in live if time in quotes.expiries.names(expiry)]
    if len(found) != 1:
        examples = (found or live)[:4]
        choices = ", ".join(show_date(quotes.expirations[expiry]) for expiry in examples)
        raise ValueError(
            f"`expiration` must name one expiry, such as {choices}; got {expiration!r}."
        )
    return _expiry_variance(quotes, found[0], filters, trust)


def index_by_expiry(
    chain: pd.DataFrame,
    asof: Any,
    rate: Any,
    *,
    filters: bool = False,
    tz: str | None = None,
    trust: bool = False,
) -> pd.DataFrame:
    """Compute the term structure: the index of each expiry still to come.

    Parameters
    ----------
    chain, asof, rate, filters, tz, trust
        As in `volatility_index`.

    Returns
    -------
    DataFrame, by expiration
        The `days` to settlement, `forward`, `k0`, number of `strikes`, `variance` and `index`.
        An expiry whose quotes give none is left out, with a warning.

    See Also
    --------
    volatility_index : The index of a constant maturity.
    expiry_variance : One expiry, strike by strike.

    References
    ----------
    Cboe Global Markets (2019). "The Cboe Volatility Index, VIX: White Paper".

    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.term_structure import index_by_expiry
    >>> chain, asof = make_chain(volatility=0.2)
    >>> index_by_expiry(chain, asof, rate=0.05)["index"].round(1).tolist()
    [20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 20.0]
    """
    quotes = Chain(chain, asof, rate, tz)
    rows = {}
    problems = []
    with gather_warnings() as warnings:
        for expiry in _live_expiries(quotes, filters):
            try:
                term = _expiry_variance(quotes, expiry, filters, trust)
            except UnusableQuotes as error:
                problems.append(str(error))
                continue
            rows[term.expiration] = {
                "days": term.minutes / MINUTES_A_DAY,
                "forward": term.forward,
                "k0": term.k0,
                "strikes": len(term.contributions),
                "variance": term.variance,
                "index": term.index,
            }
    if not rows:
        raise ValueError(problems[0])
    repeat_warnings(warnings)
    for problem in problems:
        warn(f"An expiry is left out. {problem}")
    return pd.DataFrame(list(rows.values()), pd.DatetimeIndex(list(rows), name="expiration"))
