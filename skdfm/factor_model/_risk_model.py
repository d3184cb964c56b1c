"""What the models of covariances add to those of variances."""

from abc import abstractmethod

import numpy as np

from skdfm.utils._memory import require_memory
from skdfm.utils._typing import Array
from skdfm.volatility._variance_forecaster import VarianceForecaster


class RiskModel(VarianceForecaster):
    """A model of variances that gives covariances too."""

    @abstractmethod
    def _fill_covariances(self, covariances: Array) -> None:
        """Write each step's matrix into an empty array, (horizon, n_series, n_series)."""

    def forecast_covariance(self, horizon: int) -> Array:
        """Forecast the covariance matrix of each single step's returns.

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        ndarray of shape (horizon, n_series, n_series)
        """
        covariances = self._empty_covariances(horizon)
        self._fill_covariances(covariances)
        return covariances

    def _empty_covariances(self, horizon: int) -> Array:
        horizon = self._check_horizon(horizon)
        n_series = len(self._columns)
        shape = (horizon, n_series, n_series)
        cure = "Use fewer series or steps, or `forecast_variance(weights=...)` for a portfolio"
        require_memory(shape, f"The covariance of {n_series:,} series", cure)
        return np.empty(shape)
