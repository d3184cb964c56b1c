"""Any covariance estimator, bare or in a Pipeline or a search, as a forecast."""

from typing import Any

import numpy as np

from skdfm._core.base import BaseForecaster
from skdfm._core.wrapped import take_apart
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array


def forecast_covariances(estimator: Any, horizon: int, n_series: int) -> Array:
    """A fitted estimator's matrix for each step, (horizon, n, n), or one for all, (1, n, n)."""
    if hasattr(estimator, "forecast_covariance"):
        covariances = np.asarray(estimator.forecast_covariance(horizon), dtype=np.float64)
        shape = (horizon, n_series, n_series)
    elif hasattr(estimator, "covariance_"):
        covariances = np.asarray(estimator.covariance_, dtype=np.float64)[None]
        shape = (1, n_series, n_series)
    else:
        raise SettingError(
            f"{type(estimator).__name__} gives no covariance: once fitted, it has neither "
            "`forecast_covariance` nor `covariance_`. Pass a covariance estimator, or a Pipeline "
            "or a search with `refit` on that ends in one."
        )
    if covariances.shape != shape:
        raise SettingError(
            f"The covariances have shape {covariances.shape}, where {shape} is needed. No step may "
            "add or drop a column."
        )
    return covariances


def check_refittable(estimator: Any, what: str) -> None:
    """Refuse what cannot be fitted afresh to returns alone."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise SettingError(
            f"{what} must be an estimator, such as AdaptiveCovariance(); got {estimator!r}."
        )
    parts = take_apart(estimator, is_fitted=False)
    if parts.is_frozen:
        raise SettingError(
            f"{what} is frozen, so it would keep one matrix, which may have seen later rows. Pass "
            "the estimator itself."
        )
    if isinstance(parts.forecaster, BaseForecaster):
        raise SettingError(
            f"{what} forecasts an index, and no covariance. Judge it with `backtest`, or pass "
            "AdaptiveCovariance or DFVCMVolatility."
        )
