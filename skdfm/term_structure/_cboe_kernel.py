"""Cboe's formula for one expiry (Chang, Hung and Wang, Eq. 1)."""

from typing import NamedTuple

import numpy as np

from skdfm.term_structure._chain import Quotes
from skdfm.utils._typing import Array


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


def _until_two_zero_bids(quotes: Quotes) -> Quotes:
    """The quotes with a bid, going outward, up to the first two in a row without one."""
    zero = quotes.bids == 0
    twice = np.flatnonzero(zero[:-1] & zero[1:])
    return quotes.where(np.flatnonzero(~zero[: twice[0] if len(twice) else None]))


def _passes_filters(quotes: Quotes, intrinsic: Array, ceiling: Array | float) -> Array:
    """The paper's third and fourth filters: worth 0.50 or more, and free of arbitrage."""
    return (quotes.mids >= 0.5) & (quotes.asks >= intrinsic) & (quotes.bids <= ceiling)


def build_strip(calls: Quotes, puts: Quotes, years: float, rate: float, filters: bool) -> Strip:
    """σ² = (2 / T) Σ (ΔK / K²) e^(rT) Q(K) − (F / K0 − 1)² / T."""
    growth = np.exp(rate * years)
    both, i, j = np.intersect1d(calls.strikes, puts.strikes, True, return_indices=True)
    call, put = calls.where(i), puts.where(j)
    # A strike that nobody quotes has a difference of zero too, so both sides need a bid.
    gaps = np.where((call.bids > 0) & (put.bids > 0), call.mids - put.mids, np.inf)
    if not np.isfinite(gaps).any():
        raise TooFewStrikes("no strike has a bid for both a call and a put")
    at = np.abs(gaps).argmin()
    forward = both[at] + growth * gaps[at]
    below = np.flatnonzero((both <= forward) & (call.asks > 0) & (put.asks > 0))
    if len(below) == 0:
        raise TooFewStrikes(f"no strike lies at or below the forward level {forward:.2f}")
    k0, middle = both[below[-1]], (call.mids[below[-1]] + put.mids[below[-1]]) / 2

    puts = _until_two_zero_bids(puts.where(np.flatnonzero(puts.strikes < k0)[::-1]))
    calls = _until_two_zero_bids(calls.where(calls.strikes > k0))
    if filters:
        puts = puts.where(
            _passes_filters(puts, (puts.strikes - forward) / growth, puts.strikes / growth)
        )
        calls = calls.where(
            _passes_filters(calls, (forward - calls.strikes) / growth, forward / growth)
        )
    if not (len(puts.strikes) and len(calls.strikes)):
        raise TooFewStrikes(f"it needs a put below {k0:g} and a call above, each with a bid")
    strikes = np.concatenate([puts.strikes[::-1], [k0], calls.strikes])
    prices = np.concatenate([puts.mids[::-1], [middle], calls.mids])
    widths = np.gradient(strikes)
    contributions = 2 / years * widths / strikes**2 * growth * prices
    variance = contributions.sum() - (forward / k0 - 1) ** 2 / years
    return Strip(float(variance), float(forward), float(k0), strikes, prices, widths, contributions)
