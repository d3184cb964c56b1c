"""Put-call parity across strikes: call − put = discount × (forward − strike), a straight line."""

from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array


class ParityLine(NamedTuple):
    """The line through one expiry's differences of call and put."""

    #: How fast the difference falls as the strike rises. It is the discount factor, a little
    #: under 1, where strikes and premiums are in one unit.
    fall: float
    #: The difference at a strike of zero: the underlying's worth, in the premiums' unit.
    intercept: float

    @property
    def forward(self) -> float:
        """The strike at which a call and a put cost the same."""
        return self.intercept / self.fall


def fit_parity(strikes: Array, differences: Array) -> ParityLine | None:
    """Fit the line by medians, which pass over stale quotes. The strikes strictly ascend."""
    half = len(strikes) // 2
    if half == 0:
        return None
    # Strikes that are far apart give slopes that the spreads do not blur.
    slopes = (differences[half:] - differences[:-half]) / (strikes[half:] - strikes[:-half])
    fall = -float(np.median(slopes))
    if fall == 0 or not np.isfinite(fall):
        return None
    return ParityLine(fall, float(np.median(differences + fall * strikes)))
