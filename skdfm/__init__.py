"""Forecast volatility indexes, and the volatility behind them, with scikit-learn estimators."""

from importlib import import_module
from types import ModuleType

# First, since it loads SciPy, which takes half a second longer from deep inside our own imports.
import sklearn as _sklearn  # noqa: F401

from skdfm import datasets, exceptions, metrics
from skdfm.factor_model import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic
from skdfm.forecasting import (
    ARIMAForecaster,
    BaseForecaster,
    CombinedForecaster,
    FlatForecaster,
    GARCHForecaster,
    HARForecaster,
    MeanForecaster,
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RegressionForecaster,
    VolIndexForecaster,
)
from skdfm.model_selection import RollingOriginSplit, backtest, flat_scorer
from skdfm.preprocessing import LogReturns

__version__ = "0.1.0"

__all__ = [
    "ARIMAForecaster",
    "BaseForecaster",
    "CombinedForecaster",
    "DFVCMVolatility",
    "FlatForecaster",
    "GARCHForecaster",
    "HARForecaster",
    "LMDFMFactors",
    "LogReturns",
    "MeanForecaster",
    "PooledHARForecaster",
    "PretrainedHARForecaster",
    "QuantileForecaster",
    "RegressionForecaster",
    "RollingOriginSplit",
    "VolIndexForecaster",
    "YWpcARIdiosyncratic",
    "backtest",
    "datasets",
    "exceptions",
    "flat_scorer",
    "metrics",
]


def __getattr__(name: str) -> ModuleType:
    """Import the other subpackages on first use, so that ``import skdfm`` stays quick."""
    if name in ("intraday", "io", "plot", "post_shock", "term_structure"):
        return import_module(f"skdfm.{name}")
    raise AttributeError(f"module 'skdfm' has no attribute {name!r}")
