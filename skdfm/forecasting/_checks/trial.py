"""A forecaster and the data that it is tried on, and how two of its results are compared."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm._core.history import read_history
from skdfm._core.outputs import read_forecast, read_quantiles
from skdfm._core.wrapped import final_step, slice_rows, unwrap
from skdfm._data.table import Names
from skdfm.datasets import make_panel
from skdfm.model_selection import RollingOriginSplit, backtest
from skdfm.preprocessing import LogReturns
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array, Data

HORIZON = 3
#: The last rows of the data, which serve as the future.
N_LATER_ROWS = 8
#: The relative difference that is put down to rounding, where the same sums are done twice.
ROUNDING = 1e-9


class BrokenRule(Exception):
    """What was seen, in words."""


@dataclass(frozen=True)
class Trial:
    """An estimator and its data. No method changes either, and a fit is reused where it can be."""

    estimator: Any
    X: pd.DataFrame | None
    y: pd.DataFrame | pd.Series

    @cached_property
    def indexes(self) -> Names:
        """The names of the columns of y."""
        return read_history(None, self.y).indexes

    def rows(self, start: int | None, stop: int | None) -> Trial:
        """The same estimator, on some of the rows."""
        rows = slice(start, stop)
        return replace(self, X=slice_rows(self.X, rows), y=slice_rows(self.y, rows))

    @cached_property
    def early(self) -> Trial:
        """Without the last rows."""
        return self.rows(None, -N_LATER_ROWS)

    @property
    def later(self) -> Trial:
        """The last rows alone."""
        return self.rows(-N_LATER_ROWS, None)

    def copy_data(self) -> tuple[Data, Data]:
        """X and y, for a model that might write to them."""
        if self.X is None:
            return None, self.y.copy()
        return self.X.copy(), self.y.copy()

    def fit_afresh(self) -> Any:
        """A newly fitted copy of the estimator."""
        estimator = clone(self.estimator, safe=False)
        estimator.fit(*self.copy_data())
        return estimator

    @cached_property
    def _fitted(self) -> Any:
        return self.fit_afresh()

    def fitted(self) -> Any:
        """A fitted copy that the caller may change."""
        return deepcopy(self._fitted)

    def outputs_of(self, fitted: Any) -> Array:
        """The forecast and then each quantile, (1 + n_quantiles, HORIZON, n_indexes)."""
        forecaster = unwrap(fitted).forecaster
        forecast = read_forecast(forecaster, HORIZON, self.indexes)
        quantiles = read_quantiles(forecaster, HORIZON, self.indexes)
        return np.array([forecast, *quantiles.values()])

    @cached_property
    def outputs(self) -> Array:
        """Those of a fit on all the rows."""
        return self.outputs_of(self.fitted())

    def backtest(self, n_origins: int, window: int | None = None, **options: Any) -> Array:
        """Every forecast and quantile from the last origins that have `HORIZON` rows ahead."""
        cv = RollingOriginSplit(n_origins, horizon=HORIZON, window=window)
        result = backtest(self.estimator, self.X, self.y, cv, progress=False, **options)
        return result.forecasts.filter(regex=r"^(forecast$|q)").to_numpy()


def make_trial(estimator: Any, X: Data, y: Data) -> Trial:
    """The user's data in pandas, or else simulated data that suits the estimator."""
    final_step(estimator)  # refuses what is no forecaster
    if X is None and y is None:
        return _simulated_trial(estimator)
    history = read_history(X, y)
    require_rows(history.n_rows, 2 * N_LATER_ROWS, "check_forecaster")
    X, y = history.to_user()
    if isinstance(X, np.ndarray) or isinstance(y, np.ndarray):
        raise ValueError("`check_forecaster` needs named columns. Pass `X` and `y` as DataFrames.")
    return Trial(estimator, X, y)


def _simulated_trial(estimator: Any) -> Trial:
    panel = make_panel(400, 10, 2, random_state=0)
    X = pd.DataFrame(panel.X).rename(columns={"asset0": "NDX", "asset1": "SPX"})
    # Not in alphabetical order, so that a model that sorts its columns is found out.
    y = panel.y.set_axis(["VXN", "VIX"], axis=1)
    if _takes_prices(estimator):
        X = 100 * np.exp(X.cumsum())
    return Trial(estimator, X, y)


def _takes_prices(estimator: Any) -> bool:
    if not hasattr(estimator, "get_params"):
        return False
    return any(isinstance(value, LogReturns) for value in estimator.get_params().values())


def require_same(got: Any, expected: Any, fault: str, tolerance: float = ROUNDING) -> None:
    """Raise BrokenRule, with `fault` and the pair of numbers that differ most."""
    got = np.asarray(got, dtype=np.float64)
    expected = np.asarray(expected, dtype=np.float64)
    if got.shape != expected.shape:
        raise BrokenRule(f"{fault}: the shape is {got.shape}, against {expected.shape}")
    if np.allclose(got, expected, rtol=tolerance, atol=0):
        return
    worst = np.abs(got - expected).argmax()
    raise BrokenRule(f"{fault}: {got.flat[worst]:.10g}, against {expected.flat[worst]:.10g}")
