"""Forecasters of volatility indexes, all under one contract."""

from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.needs import Needs
from skdfm._core.state import CheckedSettings, FittedState
from skdfm.forecasting._arima import ARIMAForecaster
from skdfm.forecasting._checks.check import check_forecaster
from skdfm.forecasting._combined import CombinedForecaster
from skdfm.forecasting._flat import FlatForecaster
from skdfm.forecasting._garch import GARCHForecaster
from skdfm.forecasting._har import HARForecaster
from skdfm.forecasting._mean import MeanForecaster
from skdfm.forecasting._panel.forecast import PanelForecast, forecast_panel
from skdfm.forecasting._panel.selection import select_series
from skdfm.forecasting._pooled.forecaster import PooledHARForecaster
from skdfm.forecasting._pretrained.forecaster import PretrainedHARForecaster
from skdfm.forecasting._quantile.forecaster import QuantileForecaster
from skdfm.forecasting._regression import RegressionForecaster
from skdfm.forecasting._vol_index.forecaster import VolIndexForecaster

__all__ = [
    "ARIMAForecaster",
    "BaseForecaster",
    "CheckedSettings",
    "CombinedForecaster",
    "FittedState",
    "FlatForecaster",
    "GARCHForecaster",
    "HARForecaster",
    "History",
    "MeanForecaster",
    "Needs",
    "PanelForecast",
    "PooledHARForecaster",
    "PretrainedHARForecaster",
    "QuantileForecaster",
    "RegressionForecaster",
    "VolIndexForecaster",
    "check_forecaster",
    "forecast_panel",
    "select_series",
]
