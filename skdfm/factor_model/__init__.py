"""The dynamic factor volatility model: common factors, each series' own part, and variances.

``PAPER_SETTINGS`` is a read-only mapping of the paper's settings, for `DFVCMVolatility` and
`VolIndexForecaster`: ``VolIndexForecaster("qar", **PAPER_SETTINGS)`` gives the paper's forecast.
"""

from skdfm.factor_model._dfvcm import DFVCMVolatility
from skdfm.factor_model._lmdfm import LMDFMFactors
from skdfm.factor_model._settings import PAPER_SETTINGS
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic

__all__ = ["PAPER_SETTINGS", "DFVCMVolatility", "LMDFMFactors", "YWpcARIdiosyncratic"]
