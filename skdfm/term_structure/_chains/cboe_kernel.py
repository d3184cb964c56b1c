"""Cboe's formula for one expiry (Chang, Hung and Wang, Eq. 1)."""

from typing import NamedTuple

import numpy as np

from skdfm.term_structure._chains.quotes import Quotes, pair_up, parity_points
from skdfm.utils._typing import Array

#: Prices that differ by less than this share of the strike differ only by rounding.
_ROUNDING = 1e-12


class Strip(NamedTuple):
    """The out-of-the-money options of one expiry, by ascending strike, and their variance."""

    variance: float
    forward: float
    k0: float
    strikes: Array
    prices: Array
    widths: Array
    contributions: Array


class TooFewStrikes(ValueError):
    """The quotes do not make a strip."""


class BadQuote(ValueError):
    """A quote that the sum needs cannot be used."""

    def __init__(self, kind: str, quote: Quotes) -> None:
        super().__init__(kind, quote)
        self.kind = kind
        self.quote = quote


def _refuse_first(kind: str, quotes: Quotes, is_bad: Array) -> None:
    if is_bad.any():
        raise BadQuote(kind, quotes.where(is_bad.argmax()))


def _forward(calls: Quotes, puts: Quotes, growth: float) -> float:
    """F = K + e^(rT) (call − put), at the strike where they are closest; of two, the lower."""
    strikes, differences = parity_points(calls, puts)
    if len(strikes) == 0:
        _refuse_first("call", calls, calls.is_faulty)
        _refuse_first("put", puts, puts.is_faulty)
        raise TooFewStrikes("no strike has a bid for both a call and a put")
    sizes = np.abs(differences)
    closest = np.argmax(sizes <= sizes.min() + _ROUNDING * strikes)
    return float(strikes[closest] + growth * differences[closest])


def _at_the_money(calls: Quotes, puts: Quotes, forward: float) -> tuple[float, float]:
    """K0, the strike at or below the forward level, and the mean of its call and put."""
    calls, puts = pair_up(calls, puts)
    below = np.flatnonzero(calls.strikes <= forward * (1 + _ROUNDING))
    if len(below) == 0:
        raise TooFewStrikes(f"no strike lies at or below the forward level {forward:.2f}")
    call = calls.where(below[-1:])
    put = puts.where(below[-1:])
    for kind, quote in (("call", call), ("put", put)):
        _refuse_first(kind, quote, quote.is_faulty | ~(quote.asks > 0))
    return float(call.strikes[0]), float(call.mids[0] + put.mids[0]) / 2


def _walk_outward(quotes: Quotes) -> Quotes:
    """The quotes with a bid and an ask, up to the first two in a row that lack one."""
    quotes = quotes.where(~quotes.is_null)
    is_zero = quotes.is_zero
    twice = np.flatnonzero(is_zero[:-1] & is_zero[1:])
    stop = twice[0] if len(twice) else None
    return quotes.where(np.flatnonzero(~is_zero[:stop]))


def _passes_filters(quotes: Quotes, intrinsic: Array, ceiling: Array | float) -> Array:
    """The paper's third and fourth filters: worth 0.50 or more, and free of arbitrage."""
    return (quotes.mids >= 0.5) & (quotes.asks >= intrinsic) & (quotes.bids <= ceiling)


def build_strip(calls: Quotes, puts: Quotes, years: float, rate: float, filters: bool) -> Strip:
    """σ² = (2 / T) Σ (ΔK / K²) e^(rT) Q(K) − (F / K0 − 1)² / T."""
    growth = np.exp(rate * years)
    forward = _forward(calls, puts, growth)
    k0, price_at_k0 = _at_the_money(calls, puts, forward)

    puts = _walk_outward(puts.where(np.flatnonzero(puts.strikes < k0)[::-1]))
    calls = _walk_outward(calls.where(calls.strikes > k0))
    if filters:
        puts = puts.where(
            _passes_filters(puts, (puts.strikes - forward) / growth, puts.strikes / growth)
        )
        calls = calls.where(
            _passes_filters(calls, (forward - calls.strikes) / growth, forward / growth)
        )
    _refuse_first("put", puts, puts.is_faulty)
    _refuse_first("call", calls, calls.is_faulty)
    if not (len(puts.strikes) and len(calls.strikes)):
        raise TooFewStrikes(f"it needs a put below {k0:g} and a call above, each with a bid")

    strikes = np.concatenate([puts.strikes[::-1], [k0], calls.strikes])
    prices = np.concatenate([puts.mids[::-1], [price_at_k0], calls.mids])
    widths = np.gradient(strikes)  # ΔK: half the gap between neighbours; at an end, the whole gap
    contributions = 2 / years * widths / strikes**2 * growth * prices
    variance = contributions.sum() - (forward / k0 - 1) ** 2 / years
    return Strip(float(variance), forward, k0, strikes, prices, widths, contributions)
