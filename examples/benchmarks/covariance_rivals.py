"""The usual covariance estimators, as `backtest_covariance` takes them. All are about zero."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from arch import arch_model
from sklearn.base import BaseEstimator, clone
from sklearn.covariance import LedoitWolf


class Exponential(BaseEstimator):
    """The exponentially weighted mean of the returns' products."""

    def __init__(self, half_life: float) -> None:
        self.half_life = half_life

    def fit(self, X: pd.DataFrame) -> Self:
        returns = X.to_numpy()
        weights = 0.5 ** (np.arange(len(X))[::-1] / self.half_life)
        self.covariance_ = (returns.T * weights) @ returns / weights.sum()
        return self


class StandardisedLedoitWolf(BaseEstimator):
    """On raw returns it would shrink a bond fund's variance toward a stock's."""

    def fit(self, X: pd.DataFrame) -> Self:
        scales = np.sqrt(np.mean(X.to_numpy() ** 2, axis=0))
        correlation = LedoitWolf(assume_centered=True).fit(X / scales).covariance_
        self.covariance_ = correlation * np.outer(scales, scales)
        return self


class LastRows(BaseEstimator):
    """Another estimator, fitted on the last rows alone."""

    def __init__(self, estimator: Any, n_rows: int) -> None:
        self.estimator = estimator
        self.n_rows = n_rows

    def fit(self, X: pd.DataFrame) -> Self:
        self.covariance_ = clone(self.estimator).fit(X.iloc[-self.n_rows :]).covariance_
        return self


class GARCH(BaseEstimator):
    """`arch`'s GARCH(1,1) for each variance, under its standardised residuals' correlations."""

    def __init__(self, n_rows: int) -> None:
        self.n_rows = n_rows

    def fit(self, X: pd.DataFrame) -> Self:
        returns = X.to_numpy()[-self.n_rows :]
        self.scales_ = returns.std(axis=0)  # its optimiser needs a variance near 1
        self.fits_ = []
        with warnings.catch_warnings():  # arch changes the process's filters
            for column in (returns / self.scales_).T:
                model = arch_model(column, mean="Zero", rescale=False)
                self.fits_.append(model.fit(disp="off", show_warning=False))
        self.correlation_ = np.corrcoef([fit.std_resid for fit in self.fits_])
        return self

    def forecast_covariance(self, horizon: int) -> np.ndarray:
        variances = [fit.forecast(horizon=horizon).variance.iloc[-1] for fit in self.fits_]
        volatilities = np.sqrt(variances).T * self.scales_
        return self.correlation_ * volatilities[:, :, None] * volatilities[:, None, :]
