"""The historical mean."""

from typing import Any

import numpy as np

from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.series import levels_since_start
from skdfm._core.state import CheckedSettings, FittedState
from skdfm.utils._settings import check_optional_int
from skdfm.utils._typing import Array


class MeanForecaster(BaseForecaster):
    """Every step equals the index's mean level. It needs no returns.

    Parameters
    ----------
    window : int, optional
        The number of latest rows to average. By default, all since each index started.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    FlatForecaster : The forecast of no change.

    References
    ----------
    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from skdfm import MeanForecaster
    >>> MeanForecaster(2).fit(None, [30.0, 18.0, 20.0]).forecast(1)[0].tolist()
    [19.0]
    """

    def __init__(self, window: int | None = None, *, trust: Any = None) -> None:
        self.window = window
        self.trust = trust

    def check_settings(self, history: History) -> CheckedSettings:
        """Check the window, and ask for no returns."""
        check_optional_int("window", self.window)
        return CheckedSettings(n_return_rows=0)

    def estimate(self, history: History, settings: CheckedSettings) -> Array:
        """Average each index."""
        series = levels_since_start(history, self.window, 1, "a mean")
        return np.array([np.nanmean(levels) for levels in series])

    def project(self, state: FittedState, horizon: int) -> Array:
        """Repeat the means."""
        return np.tile(state.parameters, (horizon, 1))
