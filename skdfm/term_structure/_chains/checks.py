"""What one expiry's quotes say of themselves: their units, their reach and their consistency."""

import math
from typing import NamedTuple

import numpy as np

from skdfm._data.parity import ParityLine, fit_parity
from skdfm.exceptions import DataWarning
from skdfm.term_structure._chains.cboe_kernel import Strip, build_strip
from skdfm.term_structure._chains.quotes import Quotes, parity_points
from skdfm.term_structure._chains.tails import CALL, PUT, tail_variance
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A strip that stops short is worth a warning when it costs this share of a month's index. The
#: share grows with the root of the maturity, since even Cboe's whole chains lose 2% at two years.
_LARGEST_LOSS = 0.01
#: Strikes that are far apart overstate the index, which is worth a warning at this share.
_LARGEST_EXCESS = 0.02
#: Up to this share, either is what Cboe's formula gives in a thin market. Beyond it, it is refused.
_GRAVE_ERROR = 0.04
#: A forward level this many standard deviations off costs half a percent of the index.
_LARGEST_FORWARD_ERROR = 0.1
#: The caller's rate may be wrong, so parity allows for any rate up to this.
_HIGHEST_RATE = 0.15
#: With more wrong quotes than this in one expiry, the others cannot be believed either.
_MOST_WRONG = 3


class DoubtfulQuotes(DataWarning):
    """Some quotes were left out, or are taken on trust, so that the index may be a little off."""


class Doubt(NamedTuple):
    """What may make a strip's variance wrong, with its cure."""

    text: str
    #: Whether the index must not be given.
    is_grave: bool = True


class SwappedSides(ValueError):
    """The calls are priced as puts, and the puts as calls."""


def in_one_unit(calls: Quotes, puts: Quotes, years: float, rate: float) -> tuple[Quotes, Quotes]:
    """Put strikes and premiums in one unit, where put-call parity shows that they are not."""
    line = fit_parity(*parity_points(calls, puts))
    if line is None or _is_discount(line.fall, years, slack=0.2):
        return calls, puts
    if _is_discount(-line.fall, years, slack=0.2):
        raise SwappedSides
    if line.fall < 0:
        return calls, puts

    strike_unit = 1.0
    premium_unit = 1.0
    power = round(math.log10(line.fall))
    if _is_discount(line.intercept, years, slack=0.05):
        # A call with a strike of zero is the underlying itself, and here it costs 1.
        premium_unit = line.forward * math.exp(-rate * years)
        finding = "premiums are in coin, so each is multiplied by its expiry's forward level"
    elif not _is_discount(line.fall / 10**power, years, slack=0.05):
        return calls, puts
    elif power < 0:
        strike_unit = 10.0**power
        finding = f"strikes are {10**-power:,} times the premiums' unit, so they are divided"
    else:
        premium_unit = 10.0**-power
        finding = f"premiums are {10**power:,} times the strikes' unit, so they are divided"
    warn(f"Put-call parity shows that {finding}.")
    return calls.in_units(strike_unit, premium_unit), puts.in_units(strike_unit, premium_unit)


def _is_discount(value: float, years: float, slack: float) -> bool:
    """Whether a value could be the worth today of 1 at the expiry."""
    return (1 - slack) * math.exp(-_HIGHEST_RATE * years) <= value <= 1 + slack


def _fails_parity(line: ParityLine, years: float) -> bool:
    return not _is_discount(line.fall, years, slack=0.2)


def without_wrong_quotes(
    calls: Quotes, puts: Quotes, years: float, rate: float, filters: bool
) -> tuple[Quotes, Quotes, list[str]]:
    """Leave out a few quotes that their neighbours contradict, and name them."""
    sides = {"call": calls, "put": puts}
    names: list[str] = []
    for _ in range(_MOST_WRONG):
        strip = build_strip(sides["call"], sides["put"], years, rate, filters)
        wrong = _find_wrong_quotes(sides["call"], sides["put"], strip, years)
        if not wrong:
            break
        for kind, strike in wrong.items():
            sides[kind] = sides[kind].where(sides[kind].strikes != strike)
            names.append(f"the {strike:g} {kind}")
    return sides["call"], sides["put"], names


def _find_wrong_quotes(calls: Quotes, puts: Quotes, strip: Strip, years: float) -> dict[str, float]:
    """The strike of a wrong call or put, or of both."""
    strikes, differences = parity_points(calls, puts)
    line = fit_parity(strikes, differences)
    if strip.variance <= 0 or (line is not None and _fails_parity(line, years)):
        return {}
    if _doubt_forward(line, strikes, differences, strip, years):
        return dict.fromkeys(("call", "put"), strikes[np.abs(differences).argmin()])
    wrong = {}
    for kind, quotes in zip(("put", "call"), _used_quotes(calls, puts, strip), strict=True):
        tolerance = _price_step(quotes)
        breaks = _sure_gains(quotes) - tolerance
        if breaks.max() > 0:
            worst = int(breaks.max(axis=0).argmax())
            suspects = quotes.strikes[max(worst - 1, 0) : worst + 2]
            remaining = [_sure_gains(quotes.where(quotes.strikes != strike)) for strike in suspects]
            totals = [np.maximum(gains - tolerance, 0).sum() for gains in remaining]
            wrong[kind] = suspects[np.argmin(totals)]
    return wrong


def find_doubts(
    calls: Quotes, puts: Quotes, strip: Strip, years: float, rate: float, filters: bool
) -> list[Doubt]:
    """All that may make a strip's variance wrong."""
    strikes, differences = parity_points(calls, puts)
    line = fit_parity(strikes, differences)
    if line is not None and _fails_parity(line, years):
        text = (
            f"put-call parity fails: a call less a put falls by {line.fall:.3g} for each unit of "
            "strike, and should fall by about 1. Check the units of strikes and premiums."
        )
        return [Doubt(text)]
    if strip.variance <= 0:
        return []  # which is refused
    whole = strip
    if filters:  # they cut the strip short on purpose
        sound_calls = calls.where(~calls.is_faulty)
        sound_puts = puts.where(~puts.is_faulty)
        whole = build_strip(sound_calls, sound_puts, years, rate, filters=False)
    used_puts, used_calls = _used_quotes(calls, puts, strip)
    price_doubts = [_doubt_prices("put", used_puts), _doubt_prices("call", used_calls)]
    doubts = [
        _doubt_forward(line, strikes, differences, strip, years),
        _doubt_reach(calls, puts, whole, years, rate),
        *price_doubts,
    ]
    if not any(price_doubts):  # or a wrong price would pass for a wide gap
        doubts.append(_doubt_spacing(strip, years, rate))
    return [doubt for doubt in doubts if doubt]


def _used_quotes(calls: Quotes, puts: Quotes, strip: Strip) -> tuple[Quotes, Quotes]:
    """The puts and the calls of a strip, each going outward from K0."""
    is_used = np.isin(puts.strikes, strip.strikes) & (puts.strikes <= strip.k0)
    puts = puts.where(np.flatnonzero(is_used)[::-1])
    is_used = np.isin(calls.strikes, strip.strikes) & (calls.strikes >= strip.k0)
    return puts, calls.where(is_used)


def _doubt_forward(
    line: ParityLine | None, strikes: Array, differences: Array, strip: Strip, years: float
) -> Doubt | None:
    """Cboe takes the forward level from one strike, so one stale pair can move it far."""
    if line is None or len(strikes) < 5:
        return None
    nearest = np.argsort(np.abs(strikes - line.forward))[:5]
    usual = float(np.median(strikes[nearest] + differences[nearest] / line.fall))
    deviation = strip.forward * math.sqrt(strip.variance * years)
    if abs(strip.forward - usual) <= _LARGEST_FORWARD_ERROR * deviation:
        return None
    return Doubt(
        f"one strike's quotes put the forward level at {strip.forward:.6g}, and the others at "
        f"{usual:.6g}. Correct or drop the stale quotes."
    )


def _doubt_reach(
    calls: Quotes, puts: Quotes, strip: Strip, years: float, rate: float
) -> Doubt | None:
    """A strip that stops while its options still have value leaves out their variance."""
    used_puts, used_calls = _used_quotes(calls, puts, strip)
    tails = {}
    for kind, side, quotes in (("put", PUT, used_puts), ("call", CALL, used_calls)):
        name = f"the {quotes.strikes[-1]:g} {kind}, still worth {quotes.mids[-1]:.4g}"
        tails[name] = tail_variance(quotes, side, strip.forward, years, rate)
    lost = sum(tails.values())
    index = 100 * math.sqrt(strip.variance)
    loss = 100 * math.sqrt(strip.variance + lost) - index
    share = loss / index / math.sqrt(max(12 * years, 1))
    if share < _LARGEST_LOSS:
        return None
    ends = [name for name, tail in tails.items() if tail > 0.1 * lost]
    text = (
        f"the strip stops at {', and at '.join(ends)}. Its index is likely too low "
        f"by about {loss:.2g} points, or more. Download all strikes, and look for missing bids."
    )
    return Doubt(text, is_grave=share > _GRAVE_ERROR)


def _doubt_spacing(strip: Strip, years: float, rate: float) -> Doubt | None:
    """Cboe's sum joins the prices by straight lines, but across a wide gap they sag."""
    heights = strip.prices / strip.strikes**2
    if not (heights > 0).all():
        return None
    straight = (heights[1:] + heights[:-1]) / 2
    # Simpson's rule, with the geometric mean for the price halfway.
    sagging = (straight + 2 * np.sqrt(heights[1:] * heights[:-1])) / 3
    excesses = 2 / years * math.exp(rate * years) * np.diff(strip.strikes) * (straight - sagging)
    index = 100 * math.sqrt(strip.variance)
    excess = index - 100 * math.sqrt(max(strip.variance - excesses.sum(), 0))
    if excess < _LARGEST_EXCESS * index:
        return None
    worst = excesses.argmax()
    below = strip.strikes[worst]
    above = strip.strikes[worst + 1]
    text = (
        f"the strikes are far apart, with no quote between {below:g} and {above:g}. Its index "
        f"is likely too high by about {excess:.2g} points. Download all strikes."
    )
    return Doubt(text, is_grave=excess > _GRAVE_ERROR * index)


def _sure_gains(quotes: Quotes) -> Array:
    """Prices must fall away from the money, ever more slowly. By how much each does not, (2, n).

    Only what is left after buying at the ask and selling at the bid counts.
    """
    strikes = quotes.strikes
    bids = quotes.bids
    asks = quotes.asks
    gains = np.zeros((2, len(strikes)))
    gains[0, 1:] = bids[1:] - asks[:-1]
    inner_weight = (strikes[2:] - strikes[1:-1]) / (strikes[2:] - strikes[:-2])
    gains[1, 1:-1] = bids[1:-1] - inner_weight * asks[:-2] - (1 - inner_weight) * asks[2:]
    return gains


def _doubt_prices(kind: str, quotes: Quotes) -> Doubt | None:
    tolerance = _price_step(quotes)
    for rule, gains in zip(("monotonicity", "convexity"), _sure_gains(quotes), strict=True):
        rows = np.flatnonzero(gains > tolerance)
        if len(rows):
            worst_first = rows[np.argsort(-gains[rows], kind="stable")]
            names = first_few([f"{strike:g}" for strike in quotes.strikes[worst_first]], 3)
            return Doubt(
                f"the {kind}s' prices break {rule} by up to {gains.max():.3g} more than their "
                f"spreads, at or beside the strike {names}. Correct or drop the wrong quotes."
            )
    return None


def _price_step(quotes: Quotes) -> float:
    """The most that rounding could explain."""
    prices = np.concatenate([quotes.bids, quotes.asks])
    least = 1e-5 * float(quotes.strikes[0])
    for step in (0.05, 0.01, 0.001, 0.0001):
        if step > least and np.allclose(prices, step * np.round(prices / step), rtol=0, atol=1e-9):
            return step
    return least
