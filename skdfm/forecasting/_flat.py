"""The benchmark: no change."""

import numpy as np

from skdfm.forecasting._base import BaseForecaster
from skdfm.utils._typing import Array


class FlatForecaster(BaseForecaster):
    """Every step equals the level at the origin (Ling, Eq. 7.4). It needs no returns.

    Attributes
    ----------
    last_level_ : Series
        Each index's level at the origin.

    Examples
    --------
    >>> FlatForecaster().fit(None, [18.0, 20.0]).forecast(2)[0].tolist()
    [20.0, 20.0]
    """

    def _predict(self, horizon: int) -> Array:
        return np.tile(self._history.levels[-1], (horizon, 1))
