"""Forecasters inside Pipelines and searches."""

from copy import copy
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.utils._typing import Array, Data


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
            raise _not_a_forecaster(estimator)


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


class Wrapped(BaseForecaster):
    """Walks a Pipeline, a search or a user's own forecaster through its public methods."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _configure(self, history: History) -> None:
        self._n_returns = None

    def _estimate(self, history: History) -> None:
        self._fitted = clone(self.estimator).fit(*history.to_user())
        self._transformers, self._final = unwrap(self._fitted)

    def _advance(self, history: History) -> None:
        X, y = history.to_user()
        new = slice(self._history.stop - history.stop, None)
        # Transformers see the whole history, so that they have their lags even without dates.
        X = take_rows(transform(self._transformers, X), new)
        self._final.update(X, take_rows(y, new), refit=False)

    def _predict(self, horizon: int) -> Array:
        return np.asarray(self._final.forecast(horizon), dtype=np.float64).reshape(horizon, -1)

    def _quantile_levels(self) -> tuple[float, ...]:
        return self._final._quantile_levels() if isinstance(self._final, BaseForecaster) else ()

    def _predict_quantiles(self, horizon: int) -> Array:
        return self._final._predict_quantiles(horizon)


def final_step(estimator: Any) -> Any:
    """The forecaster in an unfitted Pipeline or search."""
    while not hasattr(estimator, "forecast"):
        if isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif hasattr(estimator, "estimator") and hasattr(estimator, "cv"):
            estimator = estimator.estimator
        else:
            raise _not_a_forecaster(estimator)
    return estimator


def start_walker(estimator: Any, history: History) -> BaseForecaster:
    """An unfitted copy of any forecaster, ready to `_move` along slices of the same data."""
    final_step(estimator)
    # A subclass that overrides a public method expects it to be called.
    ours = isinstance(estimator, BaseForecaster) and all(
        getattr(type(estimator), name) is getattr(BaseForecaster, name)
        for name in ("fit", "update", "forecast")
    )
    walker = clone(estimator) if ours else Wrapped(estimator)
    walker._begin(history)
    return walker


def moved(walker: BaseForecaster, history: History, refit: bool) -> BaseForecaster:
    """A copy of a walker at a later origin, so that a failure leaves the original as it was."""
    walker = copy(walker)
    walker._move(history, refit)
    return walker


def as_given(walker: BaseForecaster) -> Any:
    """The fitted estimator of the kind that the user passed."""
    return walker._fitted if isinstance(walker, Wrapped) else walker


def _not_a_forecaster(estimator: Any) -> TypeError:
    return TypeError(
        f"{type(estimator).__name__} is not a forecaster: it has no `forecast` method. Pass a "
        "skdfm forecaster, a Pipeline that ends in one, or a search over either with `refit` on."
    )
