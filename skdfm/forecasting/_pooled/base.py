"""What a user can ask of either pooled regression."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skdfm._core.base import BaseForecaster
from skdfm._core.reach import reaching
from skdfm._core.state import FittedState
from skdfm._data.table import by_step
from skdfm.forecasting._pooled.events.alerts import tell_of_unknown_events
from skdfm.forecasting._pooled.parts import ForecastParts
from skdfm.utils._memory import check_horizon
from skdfm.utils._typing import Array, Data


class PooledRegression(BaseForecaster):
    """A subclass keeps the forecast from its origin in ``state.parameters.parts``."""

    events: Data
    _reads_underlyings_alone = True  # unless `exog` names more

    def project(self, state: FittedState, horizon: int) -> Array:
        """Move each index by its forecast log change."""
        log_changes = self._reaching(state, horizon).parameters.parts.log_changes
        return state.history.levels[-1] * np.exp(log_changes[:horizon])

    def _reaching(self, state: FittedState, horizon: int) -> FittedState:
        """The state that has these steps. It says which events they may hold."""
        state = reaching(state, horizon)
        tell_of_unknown_events(state, state.parameters.parts.events, horizon)
        return state

    def explain(self, horizon: int) -> pd.DataFrame:
        """Split each forecast's change into a few named parts.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame, indexed by series and step
            The columns add up to ``ln(forecast / flat)``, so 0.05 is a rise of about 5%. They are
            `distance from means` and `quarterly pattern`; where the model has them, `recent
            returns`, `other indexes`, `weekday` and `events`; and each column of `exog`.

        Examples
        --------
        >>> from skdfm import PretrainedHARForecaster
        >>> from skdfm.datasets import load_vix
        >>> data = load_vix()
        >>> parts = PretrainedHARForecaster().fit(data.X, data.y).explain(22)
        >>> parts.loc["VIX", 22].abs().idxmax()
        'distance from means'
        """
        state = self._fitted_state()
        indexes = pd.Index(state.history.indexes, tupleize_cols=False)
        horizon = check_horizon(horizon, len(indexes))
        by_name = self._reaching(state, horizon).parameters.parts.by_name()
        parts = {name: part[:horizon].ravel("F") for name, part in by_name.items()}
        rows = pd.MultiIndex.from_product(
            [indexes, range(1, horizon + 1)], names=["series", "step"]
        )
        return pd.DataFrame(parts, rows) + 0.0  # which turns -0.0 into 0.0

    @property
    def _parts(self) -> ForecastParts:
        parts: ForecastParts = self._fitted_state().parameters.parts
        return parts

    @property
    def coef_(self) -> pd.DataFrame:
        """Each feature's effect on the log change, by step."""
        return by_step(self._parts.coefs.copy(), self._parts.feature_names)

    @property
    def seasonal_coef_(self) -> pd.DataFrame:
        """The weight of each index's quarterly pattern, by step."""
        return by_step(self._parts.season.copy(), self.state_.history.indexes)

    @property
    def events_(self) -> dict[Hashable, pd.DatetimeIndex]:
        """The days of the events that were matched to each index."""
        state = self._fitted_state()
        by_index = {}
        for index, schedule in state.settings.schedules.items():
            by_index[state.history.indexes[index]] = schedule.to_index()
        return by_index
