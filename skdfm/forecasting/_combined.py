"""A weighted mean of forecasters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._wrapped import as_given, moved, start_walker
from skdfm.utils._typing import Array


class CombinedForecaster(BaseForecaster):
    """The weighted mean of several forecasters' levels.

    Parameters
    ----------
    forecasters : list or dict
        Forecasters, Pipelines or searches; or (name, forecaster) pairs.
    weights : sequence of float, optional
        One non-negative weight for each, scaled to add up to 1. By default they are equal.

    Attributes
    ----------
    forecasters_ : list
        The fitted copies.
    weights_ : ndarray of shape (n_forecasters,)

    Examples
    --------
    >>> from skdfm import FlatForecaster, MeanForecaster
    >>> model = CombinedForecaster([FlatForecaster(), MeanForecaster()], weights=[3, 1])
    >>> model.fit(None, [12.0, 20.0]).forecast(1)[0].tolist()
    [19.0]
    """

    def __init__(self, forecasters: Any, *, weights: Any = None) -> None:
        self.forecasters = forecasters
        self.weights = weights

    def _configure(self, history: History) -> None:
        members, weights = self.forecasters, self.weights
        if isinstance(members, Mapping):
            if isinstance(weights, Mapping):
                weights = [weights.get(name, np.nan) for name in members]
            members = list(members.values())
        if not isinstance(members, list | tuple) or not members:
            raise ValueError(f"`forecasters` must be a list of one or more; got {members!r}.")
        w = np.ones(len(members)) if weights is None else np.asarray(weights, dtype=np.float64)
        if w.shape != (len(members),) or not (w.min() >= 0 and 0 < w.sum() < np.inf):
            raise ValueError(
                f"`weights` must be {len(members)} non-negative numbers, not all zero; "
                f"got {self.weights!r}."
            )
        self.weights_ = w / w.sum()
        self._members = [
            start_walker(m[1] if isinstance(m, tuple) else m, history) for m in members
        ]
        self._serve(self._members)

    def _estimate(self, history: History) -> None:
        self._members = [moved(member, history, True) for member in self._members]

    def _advance(self, history: History) -> None:
        self._members = [moved(member, history, False) for member in self._members]

    def _predict(self, horizon: int) -> Array:
        return np.tensordot(self.weights_, [m._predict(horizon) for m in self._members], axes=1)

    @property
    def forecasters_(self) -> list[Any]:
        """The fitted copies."""
        check_is_fitted(self)
        return [as_given(member) for member in self._members]
