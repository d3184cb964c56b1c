"""Forecast volatility indexes, and the volatility behind them, with scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skdfm import datasets, exceptions, metrics
    from skdfm.covariance import AdaptiveCovariance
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
        forecast_panel,
    )
    from skdfm.model_selection import RollingOriginSplit, backtest, flat_scorer
    from skdfm.preprocessing import LogReturns
    from skdfm.volatility import PretrainedVolatility

__version__ = "0.4.0"

__all__ = [
    "ARIMAForecaster",
    "AdaptiveCovariance",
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
    "PretrainedVolatility",
    "QuantileForecaster",
    "RegressionForecaster",
    "RollingOriginSplit",
    "VolIndexForecaster",
    "YWpcARIdiosyncratic",
    "backtest",
    "datasets",
    "exceptions",
    "flat_scorer",
    "forecast_panel",
    "metrics",
]

#: Where the names above come from.
_SOURCES = (
    "volatility",
    "factor_model",
    "forecasting",
    "model_selection",
    "preprocessing",
    "covariance",
)
_SUBPACKAGES = (
    *_SOURCES,
    "datasets",
    "exceptions",
    "intraday",
    "io",
    "metrics",
    "plot",
    "post_shock",
    "risk",
    "term_structure",
    "utils",
)


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that ``skdfm --help`` need not wait for scikit-learn."""
    if name not in __all__ and name not in _SUBPACKAGES:
        raise AttributeError(f"module 'skdfm' has no attribute {name!r}")
    # First, since it loads SciPy, which takes half a second longer from deep inside our imports.
    import_module("sklearn")
    if name in _SUBPACKAGES:
        return import_module(f"skdfm.{name}")
    for source in _SOURCES:
        module = import_module(f"skdfm.{source}")
        if name in module.__all__:
            globals()[name] = getattr(module, name)
            break
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBPACKAGES})
