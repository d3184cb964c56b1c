"""The forecaster inside a Pipeline, a search or a FrozenEstimator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skdfm._correlations.risk_model import RiskModel
from skdfm._data.screen.trust import Trust
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Data
from skdfm.volatility._variance_forecaster import VarianceForecaster


@dataclass(frozen=True)
class Parts:
    """An estimator, taken apart."""

    #: What X passes through, in order.
    transformers: list[Any]
    forecaster: Any
    #: Whether the forecaster is inside a FrozenEstimator, so that `fit` never reaches it.
    is_frozen: bool
    #: What the fitted searches around it have chosen.
    best_params: dict[str, Any]

    def transform(self, X: Data) -> Data:
        """X as the forecaster takes it."""
        for transformer in self.transformers:
            X = transformer.transform(X)
        return X


def unwrap(estimator: Any, *, is_fitted: bool = True) -> Parts:
    """Take a forecaster, Pipeline or search apart."""
    parts = take_apart(estimator, is_fitted=is_fitted)
    if not hasattr(parts.forecaster, "forecast"):
        raise _not_a_forecaster(parts.forecaster)
    return parts


def innermost(estimator: Any) -> Any:
    """The fitted model that makes the point forecast, even inside one that adds a band."""
    forecaster = unwrap(estimator).forecaster
    while hasattr(forecaster, "forecaster_"):  # an outside model may keep anything there
        forecaster = take_apart(forecaster.forecaster_).forecaster
    return forecaster


def take_apart(estimator: Any, *, is_fitted: bool = True) -> Parts:
    """The same for a model of any kind. An unfitted search gives the model that it would tune."""
    transformers = []
    is_frozen = False
    best_params: dict[str, Any] = {}
    while True:
        if isinstance(estimator, FrozenEstimator):
            is_frozen = True
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            for _, step in estimator.steps[:-1]:
                if step not in (None, "passthrough"):
                    transformers.append(step)
            estimator = estimator[-1]
        elif is_fitted and hasattr(estimator, "best_estimator_"):
            best_params |= getattr(estimator, "best_params_", {})
            estimator = estimator.best_estimator_
        elif not is_fitted and _is_search(estimator):
            estimator = estimator.estimator
        else:
            return Parts(transformers, estimator, is_frozen, best_params)


def _is_search(estimator: Any) -> bool:
    tunes_another = hasattr(estimator, "estimator") and hasattr(estimator, "cv")
    return tunes_another and not hasattr(estimator, "forecast")


def final_step(estimator: Any) -> Any:
    """The forecaster in an estimator that need not be fitted."""
    return unwrap(estimator, is_fitted=False).forecaster


def parts_of(value: Any) -> Iterator[Any]:
    """An estimator and all those among its settings. A frozen one is never fitted or changed."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from parts_of(item)
    elif hasattr(value, "fit") and not isinstance(value, type):
        yield value
        if hasattr(value, "get_params") and not isinstance(value, FrozenEstimator):
            yield from parts_of(value.get_params(deep=False))


def trust_of(models: Any, *tables: Data) -> Trust:
    """What any of some models trusts, or any model that they wrap, with what some tables carry."""
    return Trust.read(list(_trust_settings(models)), *tables)


def _trust_settings(value: Any) -> Iterator[Any]:
    """It reads attributes, since `get_params` would take a tenth of a quick fit."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _trust_settings(item)
    elif isinstance(value, BaseEstimator):
        yield getattr(value, "trust", None)
        for name, setting in vars(value).items():
            may_hold_models = isinstance(setting, BaseEstimator | dict | list | tuple)
            if may_hold_models and not name.startswith("_"):
                yield from _trust_settings(setting)


def _not_a_forecaster(estimator: Any) -> TypeError | SettingError:
    name = type(estimator).__name__
    if isinstance(estimator, VarianceForecaster):
        judge = "backtest_covariance" if isinstance(estimator, RiskModel) else "backtest_risk"
        return SettingError(
            f"{name} forecasts the variances of returns, and no index, so it has no gain over "
            "flat. In a search or in cross-validation, leave `scoring` out: its own `score` is the "
            f"log-likelihood of later rows. To compare it with others, use `{judge}`."
        )
    message = (
        f"{name} is not a forecaster: it has no `forecast` method. Pass a skdfm forecaster, a "
        "Pipeline that ends in one, or a search over either with `refit` on."
    )
    if isinstance(estimator, RegressorMixin):
        message += (
            f" A regressor would read the test rows' X, which lie in the future. To forecast with "
            f"it, use RegressionForecaster({name}(), exog=...), where `exog` names the columns of "
            "X to use, such as make_column_selector('factor')."
        )
    return TypeError(message)


def slice_rows(data: Data, rows: slice) -> Data:
    """Slice a table or an array by position. None stays None."""
    if data is None:
        return None
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    return data[rows]
