"""Any covariance estimator, bare or in a Pipeline or a search, as a forecast."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer

from skdfm._core.base import BaseForecaster
from skdfm._core.wrapped import Parts, take_apart
from skdfm._correlations.risk_model import RiskModel
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array, Data


def forecast_covariances(estimator: Any, horizon: int, n_series: int) -> Array:
    """A fitted estimator's matrix for each step, (horizon, n, n), or one for all, (1, n, n)."""
    if hasattr(estimator, "forecast_covariance"):
        covariances = np.asarray(estimator.forecast_covariance(horizon), dtype=np.float64)
        if isinstance(estimator, RiskModel) and _lacks_a_variance(covariances):
            # A closed market has no return to score, and no optimiser should find it riskless.
            covariances = np.array(list(estimator._covariances_if_open(horizon)))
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


def holding_covariance(estimator: Any, by_step: Array, horizon: int) -> Array:
    """The covariance, per row, of returns over the whole horizon, (n, n).

    It is the mean of `by_step` where that skips some steps, where the estimator has no total, or
    where a market stays shut.
    """
    if len(by_step) == horizon > 1 and hasattr(estimator, "total_covariance"):
        total = np.asarray(estimator.total_covariance(horizon), dtype=np.float64)
        if not _lacks_a_variance(total):
            return total / horizon
    return by_step.mean(axis=0)


def _lacks_a_variance(covariances: Array) -> bool:
    return bool((covariances.diagonal(axis1=-2, axis2=-1) == 0).any())


def follow_columns(fitted: Parts, X: Data) -> tuple[Data, Array]:
    """What a Pipeline's steps make of X, and where each of X's columns then stands.

    Columns are followed by name. A step that gives other names, or none, keeps their order.
    """
    order = np.arange(np.shape(X)[1])
    for step in fitted.transformers:
        before = _names_of(X)
        X = step.transform(X)
        after = _names_of(X)
        if isinstance(step, ColumnTransformer):
            before, after = _names_around(step)
        if len(before) == len(order) and sorted(before) == sorted(after):
            order = pd.Index(after).get_indexer(before)[order]
    return X, order


def _names_of(X: Data) -> list[str]:
    if not isinstance(X, pd.DataFrame):
        return []
    return list(map(str, X.columns))


def _names_around(step: ColumnTransformer) -> tuple[list[str], list[str]]:
    """The columns that it takes, and those that it gives, without its own prefixes."""
    numbered = [f"x{position}" for position in range(step.n_features_in_)]
    before = list(getattr(step, "feature_names_in_", numbered))
    try:
        after = list(step.get_feature_names_out())
    except AttributeError:
        raise SettingError(
            "A ColumnTransformer cannot name its columns, so it is not known which series is "
            "which. Give each of its transformers `get_feature_names_out`, as "
            "`FunctionTransformer(..., feature_names_out='one-to-one')` has."
        ) from None
    if step.verbose_feature_names_out:
        after = [name.partition("__")[2] for name in after]
    return before, after


def check_refittable(estimator: Any, what: str) -> None:
    """Refuse what cannot be fitted afresh to returns alone."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise SettingError(
            f"{what} must be an estimator, such as DFVCMVolatility(); got {estimator!r}."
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
            "DFVCMVolatility or AdaptiveCovariance."
        )
