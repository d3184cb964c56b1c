"""One expiry's calls or puts."""

from typing import Any, NamedTuple

import numpy as np

from skdfm.utils._typing import Array


class Quotes(NamedTuple):
    """Quotes by strictly ascending strike. A null quote has NaN for its bid and its ask."""

    strikes: Array
    bids: Array
    asks: Array
    #: Whether the chain has several quotes of the strike.
    is_repeated: Array

    @property
    def mids(self) -> Array:
        return (self.bids + self.asks) / 2

    @property
    def is_null(self) -> Array:
        """Neither bid nor ask. Cboe takes these out before it walks the strikes."""
        return np.isnan(self.bids)

    @property
    def is_zero(self) -> Array:
        """A bid or an ask of zero. Cboe leaves these out, and stops at two in a row."""
        return (self.bids == 0) | (self.asks == 0)

    @property
    def is_faulty(self) -> Array:
        """Repeated, crossed, negative or incomplete."""
        is_ordered = (self.bids >= 0) & (self.bids <= self.asks) & np.isfinite(self.asks)
        return self.is_repeated | ~(is_ordered | self.is_null | self.is_zero)

    @property
    def is_two_sided(self) -> Array:
        """A sound bid and ask, both above zero."""
        return ~(self.is_null | self.is_zero | self.is_faulty)

    def where(self, rows: Any) -> "Quotes":
        return Quotes(self.strikes[rows], self.bids[rows], self.asks[rows], self.is_repeated[rows])

    def in_units(self, strike_unit: float, premium_unit: float) -> "Quotes":
        """The quotes with their strikes and premiums multiplied."""
        strikes = self.strikes / (1 / strike_unit)  # since a division by 1000 is exact
        return Quotes(strikes, self.bids * premium_unit, self.asks * premium_unit, self.is_repeated)


def pair_up(calls: Quotes, puts: Quotes) -> tuple[Quotes, Quotes]:
    """The calls and the puts of the strikes that list both."""
    _, in_calls, in_puts = np.intersect1d(
        calls.strikes, puts.strikes, assume_unique=True, return_indices=True
    )
    return calls.where(in_calls), puts.where(in_puts)


def parity_points(calls: Quotes, puts: Quotes) -> tuple[Array, Array]:
    """The strikes at which both sides are soundly quoted, and the call less the put at each."""
    calls, puts = pair_up(calls, puts)
    # A strike that nobody quotes has a difference of zero too, so both sides need a bid.
    is_sound = calls.is_two_sided & puts.is_two_sided
    return calls.strikes[is_sound], calls.where(is_sound).mids - puts.where(is_sound).mids
