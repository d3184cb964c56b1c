"""The forecaster inside a Pipeline, a search or a FrozenEstimator."""

from dataclasses import dataclass
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skdfm.utils._typing import Data


@dataclass(frozen=True)
class Parts:
    """A fitted estimator, taken apart."""

    #: What X passes through, in order.
    transformers: list[Any]
    forecaster: Any
    #: Whether the forecaster is inside a FrozenEstimator, so that `fit` never reaches it.
    is_frozen: bool

    def transform(self, X: Data) -> Data:
        """X as the forecaster takes it."""
        for transformer in self.transformers:
            X = transformer.transform(X)
        return X


def unwrap(estimator: Any) -> Parts:
    """Take a fitted forecaster, Pipeline or search apart."""
    parts = take_apart(estimator)
    if not hasattr(parts.forecaster, "forecast"):
        raise _not_a_forecaster(parts.forecaster)
    return parts


def take_apart(estimator: Any) -> Parts:
    """The same for a model of any kind."""
    transformers = []
    is_frozen = False
    while True:
        if isinstance(estimator, FrozenEstimator):
            is_frozen = True
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            for _, step in estimator.steps[:-1]:
                if step not in (None, "passthrough"):
                    transformers.append(step)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return Parts(transformers, estimator, is_frozen)


def final_step(estimator: Any) -> Any:
    """The forecaster in an estimator that need not be fitted."""
    while True:
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif hasattr(estimator, "forecast"):
            return estimator
        elif isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif hasattr(estimator, "estimator") and hasattr(estimator, "cv"):
            estimator = estimator.estimator
        else:
            raise _not_a_forecaster(estimator)


def _not_a_forecaster(estimator: Any) -> TypeError:
    return TypeError(
        f"{type(estimator).__name__} is not a forecaster: it has no `forecast` method. Pass a "
        "skdfm forecaster, a Pipeline that ends in one, or a search over either with `refit` on."
    )


def slice_rows(data: Data, rows: slice) -> Data:
    """Slice a table or an array by position. None stays None."""
    if data is None:
        return None
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    return data[rows]
