"""The historical mean."""

import numpy as np

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.utils._settings import check_optional_int
from skdfm.utils._typing import Array


class MeanForecaster(BaseForecaster):
    """Every step equals the index's mean level. It needs no returns.

    Parameters
    ----------
    window : int, optional
        The number of latest rows to average. By default, all since each index started.

    Examples
    --------
    >>> MeanForecaster(2).fit(None, [30.0, 18.0, 20.0]).forecast(1)[0].tolist()
    [19.0]
    """

    def __init__(self, window: int | None = None) -> None:
        self.window = window

    def _configure(self, history: History) -> None:
        check_optional_int("window", self.window)

    def _estimate(self, history: History) -> None:
        self._mean = np.array([y.mean() for y in history.own_levels(self.window, 1, "a mean")])

    def _advance(self, history: History) -> None:
        pass

    def _predict(self, horizon: int) -> Array:
        return np.tile(self._mean, (horizon, 1))
