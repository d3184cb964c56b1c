"""Forecasters inside Pipelines and searches."""

from typing import Any

from sklearn.pipeline import Pipeline

from skdfm.utils._typing import Data


def unwrap(estimator: Any) -> tuple[list[Any], Any]:
    """The transformers of a fitted Pipeline or search, in order, and its final forecaster."""
    transformers: list[Any] = []
    while True:
        if isinstance(estimator, Pipeline):
            *steps, estimator = (step for _, step in estimator.steps)
            transformers += [step for step in steps if step not in (None, "passthrough")]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        elif hasattr(estimator, "forecast"):
            return transformers, estimator
        else:
            raise TypeError(
                f"{type(estimator).__name__} is not a forecaster: it has no `forecast` method. "
                "Pass a skdfm forecaster, a Pipeline that ends in one, or a search over either "
                "with `refit` on."
            )


def transform(transformers: list[Any], X: Data) -> Data:
    """Pass X through fitted transformers."""
    for transformer in transformers:
        X = transformer.transform(X)
    return X


def take_rows(data: Data, rows: slice) -> Data:
    """Slice a table or an array by position. None stays None."""
    if data is None:
        return None
    return data.iloc[rows] if hasattr(data, "iloc") else data[rows]
