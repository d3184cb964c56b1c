"""The dynamic factor volatility model: common factors, each series' own part, and variances."""

from skdfm.factor_model._dfvcm import DFVCMVolatility
from skdfm.factor_model._lmdfm import LMDFMFactors
from skdfm.factor_model._ywpcar import YWpcARIdiosyncratic

__all__ = ["DFVCMVolatility", "LMDFMFactors", "YWpcARIdiosyncratic"]
