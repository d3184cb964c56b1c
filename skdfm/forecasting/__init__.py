"""Forecasters of volatility indexes, all under one contract."""

from skdfm.forecasting._flat import FlatForecaster
from skdfm.forecasting._vol_index import VolIndexForecaster

__all__ = ["FlatForecaster", "VolIndexForecaster"]
