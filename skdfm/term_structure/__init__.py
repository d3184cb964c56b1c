"""From option chains to volatility indexes, their two-factor curve, and realized variance.

After Chang, Hung and Wang, "The Volatility Information Implied in the Term Structure of VIX".
"""

from skdfm.term_structure._chains.history import curves_from_chains
from skdfm.term_structure._chains.index import (
    ExpiryVariance,
    expiry_variance,
    index_by_expiry,
    volatility_index,
)
from skdfm.term_structure._level_slope import LevelSlope
from skdfm.term_structure._regression import RealizedVarianceRegression
from skdfm.term_structure._study import RollingStudy, rolling_study
from skdfm.term_structure._two_factor import TwoFactorTermStructure

__all__ = [
    "ExpiryVariance",
    "LevelSlope",
    "RealizedVarianceRegression",
    "RollingStudy",
    "TwoFactorTermStructure",
    "curves_from_chains",
    "expiry_variance",
    "index_by_expiry",
    "rolling_study",
    "volatility_index",
]
