"""What one expiry's quotes say of themselves: their units, their reach and their consistency."""

import math

import numpy as np

from skdfm._data.parity import ParityLine, fit_parity
from skdfm.exceptions import DataWarning
from skdfm.term_structure._cboe_kernel import Strip, build_strip
from skdfm.term_structure._quotes import Quotes, parity_points
from skdfm.term_structure._tails import CALL, PUT, tail_variance
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A strip that stops short is worth a warning when it costs this share of a month's index. The
#: share grows with the root of the maturity, since even Cboe's whole chains lose 2% at two years.
_LARGEST_LOSS = 0.01
#: Strikes that are far apart overstate the index, which is worth a warning at this share.
_LARGEST_EXCESS = 0.02
#: A forward level this many standard deviations off costs half a percent of the index.
_LARGEST_FORWARD_ERROR = 0.1
#: The caller's rate may be wrong, so parity allows for any rate up to this.
_HIGHEST_RATE = 0.15


class DoubtfulQuotes(DataWarning):
    """An expiry's index may be wrong. A plain DataWarning tells of something that was mended."""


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


def find_doubts(
    calls: Quotes, puts: Quotes, strip: Strip, years: float, rate: float, filters: bool
) -> list[str]:
    """What may make a strip's variance wrong, each with its cure."""
    strikes, differences = parity_points(calls, puts)
    line = fit_parity(strikes, differences)
    if line is not None and not _is_discount(line.fall, years, slack=0.2):
        return [
            f"put-call parity fails: a call less a put falls by {line.fall:.3g} for each unit of "
            "strike, and should fall by about 1. Check the units of strikes and premiums."
        ]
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
) -> str:
    """Cboe takes the forward level from one strike, so one stale pair can move it far."""
    if line is None or len(strikes) < 5:
        return ""
    nearest = np.argsort(np.abs(strikes - line.forward))[:5]
    usual = float(np.median(strikes[nearest] + differences[nearest] / line.fall))
    deviation = strip.forward * math.sqrt(strip.variance * years)
    if abs(strip.forward - usual) <= _LARGEST_FORWARD_ERROR * deviation:
        return ""
    return (
        f"one strike's quotes put the forward level at {strip.forward:.6g}, and the others at "
        f"{usual:.6g}. Correct or drop the stale quotes."
    )


def _doubt_reach(calls: Quotes, puts: Quotes, strip: Strip, years: float, rate: float) -> str:
    """A strip that stops while its options still have value leaves out their variance."""
    used_puts, used_calls = _used_quotes(calls, puts, strip)
    tails = {}
    for kind, side, quotes in (("put", PUT, used_puts), ("call", CALL, used_calls)):
        name = f"the {quotes.strikes[-1]:g} {kind}, still worth {quotes.mids[-1]:.4g}"
        tails[name] = tail_variance(quotes, side, strip.forward, years, rate)
    lost = sum(tails.values())
    index = 100 * math.sqrt(strip.variance)
    loss = 100 * math.sqrt(strip.variance + lost) - index
    if loss < _LARGEST_LOSS * math.sqrt(max(12 * years, 1)) * index:
        return ""
    ends = [name for name, tail in tails.items() if tail > 0.1 * lost]
    return (
        f"the strip stops at {', and at '.join(ends)}. Its index of {index:.2f} is likely too low "
        f"by about {loss:.2g} points, or more. Download all strikes, and look for missing bids."
    )


def _doubt_spacing(strip: Strip, years: float, rate: float) -> str:
    """Cboe's sum joins the prices by straight lines, but across a wide gap they sag."""
    heights = strip.prices / strip.strikes**2
    if not (heights > 0).all():
        return ""
    straight = (heights[1:] + heights[:-1]) / 2
    # Simpson's rule, with the geometric mean for the price halfway.
    sagging = (straight + 2 * np.sqrt(heights[1:] * heights[:-1])) / 3
    excesses = 2 / years * math.exp(rate * years) * np.diff(strip.strikes) * (straight - sagging)
    index = 100 * math.sqrt(strip.variance)
    excess = index - 100 * math.sqrt(max(strip.variance - excesses.sum(), 0))
    if excess < _LARGEST_EXCESS * index:
        return ""
    worst = excesses.argmax()
    below = strip.strikes[worst]
    above = strip.strikes[worst + 1]
    return (
        f"the strikes are far apart, with no quote between {below:g} and {above:g}. Its index of "
        f"{index:.2f} is likely too high by about {excess:.2g} points. Download all strikes."
    )


def _doubt_prices(kind: str, quotes: Quotes) -> str:
    """Prices must fall away from the money, ever more slowly, or some trade is a sure gain."""
    strikes = quotes.strikes
    bids = quotes.bids
    asks = quotes.asks
    # Only what is left after buying at the ask and selling at the bid counts.
    rise = bids[1:] - asks[:-1]
    inner_weight = (strikes[2:] - strikes[1:-1]) / (strikes[2:] - strikes[:-2])
    bulge = bids[1:-1] - inner_weight * asks[:-2] - (1 - inner_weight) * asks[2:]
    tolerance = _price_step(quotes)
    for rule, excess in (("monotonicity", rise), ("convexity", bulge)):
        rows = np.flatnonzero(excess > tolerance) + 1
        if len(rows):
            worst_first = rows[np.argsort(-excess[rows - 1], kind="stable")]
            names = first_few([f"{strike:g}" for strike in strikes[worst_first]], 3)
            return (
                f"the {kind}s' prices break {rule} by up to {excess.max():.3g} more than their "
                f"spreads, at or beside the strike {names}. Correct or drop the wrong quote."
            )
    return ""


def _price_step(quotes: Quotes) -> float:
    """The most that rounding could explain."""
    prices = np.concatenate([quotes.bids, quotes.asks])
    least = 1e-5 * float(quotes.strikes[0])
    for step in (0.05, 0.01, 0.001, 0.0001):
        if step > least and np.allclose(prices, step * np.round(prices / step), rtol=0, atol=1e-9):
            return step
    return least
