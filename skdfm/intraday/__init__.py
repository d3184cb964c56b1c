"""Forecasts of the rest of a day's path, from the days before and the ticks so far.

After Shang's functional time series of the intraday VIX.
"""

from skdfm.intraday._curves import CumulativeReturns, to_curves
from skdfm.intraday._decomposition import FunctionalDecomposition, outlying_days
from skdfm.intraday._forecaster import IntradayForecaster
from skdfm.intraday._measures import measures
from skdfm.intraday._walk import WalkForwardResult, walk_forward

__all__ = [
    "CumulativeReturns",
    "FunctionalDecomposition",
    "IntradayForecaster",
    "WalkForwardResult",
    "measures",
    "outlying_days",
    "to_curves",
    "walk_forward",
]
