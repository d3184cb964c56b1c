"""The benchmark: no change."""

from typing import Any

import numpy as np

from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.state import CheckedSettings, FittedState
from skdfm.utils._typing import Array


class FlatForecaster(BaseForecaster):
    """Forecast no change: every step equals the last level. It needs no returns.

    This is the random walk, and the yardstick of every score (Ling, Eq. 7.4).

    Parameters
    ----------
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    last_level_ : Series
        Each index's level at the origin.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    MeanForecaster : The forecast of the mean level.
    skdfm.metrics.flat_score : The gain over flat, from arrays.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import FlatForecaster
    >>> FlatForecaster().fit(None, [18.0, 20.0]).forecast(2)[0].tolist()
    [20.0, 20.0]
    """

    def __init__(self, *, trust: Any = None) -> None:
        self.trust = trust

    def check_settings(self, history: History) -> CheckedSettings:
        """Ask for no returns."""
        return CheckedSettings(n_return_rows=0)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Repeat the last level."""
        return np.tile(state.history.levels[-1], (horizon, 1))
