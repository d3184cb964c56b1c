"""The recommended model: one robust regression a step, shared by all the indexes."""

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._pooled_features import Design, build_design
from skdfm.forecasting._pooled_kernel import fit_pooled, quarterly_pattern
from skdfm.forecasting._steps import rows_in, up_to
from skdfm.utils._settings import (
    check_flag,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._table import by_step
from skdfm.utils._typing import Array, Data


class PooledHARForecaster(BaseForecaster):
    """Forecast log changes with one robust regression a step, pooled over the indexes.

    This is the model to start with. Its features are each index's distance from its own recent
    means, its underlying's recent returns, and the panel's means of both. Indexes may start on
    different dates. Without `X` it uses the levels alone.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X, or None for an index without one. By default well-known tickers
        pair themselves, and where no index name is known the first columns are the underlyings.
    window : int, optional
        The number of latest rows to read. By default, all.
    max_horizon : int, default=22
        The number of steps to estimate. Later ones repeat the last, with a warning.
    ridge : float, default=0.003
        The penalty, on the scale of the mean Gram matrix. A short history gets more.
    shrinkage : float, default=0.1
        The share of the regression's forecast change to give up, toward flat.
    seasonal : bool, default=True
        Learn the effects of the weekday, and each index's quarterly pattern, such as a stock's
        earnings make.
    burn_in : int, optional
        How many of each index's first rows only warm up its features. By default, a quarter.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    coef_ : DataFrame of shape (max_horizon, n_features)
        Each feature's effect on the log change, after shrinkage.
    seasonal_coef_ : DataFrame of shape (max_horizon, n_indexes)
        The weight, from 0 to 1, of each index's quarterly pattern.
    last_level_ : Series
        Each index's level at the origin.
    underlyings_ : dict
        Each index's column of X.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> PooledHARForecaster().fit(data.X, data.y).forecast(22).shape
    (22, 1)
    """

    _underlyings_are_optional = True

    def __init__(
        self,
        *,
        underlyings: Data = None,
        window: int | None = None,
        max_horizon: int = 22,
        ridge: float = 0.003,
        shrinkage: float = 0.1,
        seasonal: bool = True,
        burn_in: int | None = None,
        periods_per_year: float | None = None,
    ) -> None:
        self.underlyings = underlyings
        self.window = window
        self.max_horizon = max_horizon
        self.ridge = ridge
        self.shrinkage = shrinkage
        self.seasonal = seasonal
        self.burn_in = burn_in
        self.periods_per_year = periods_per_year

    def _configure(self, history: History) -> None:
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_number("ridge", self.ridge, above=0)
        check_number("shrinkage", self.shrinkage, at_least=0, at_most=1)
        check_flag("seasonal", self.seasonal)
        check_optional_int("burn_in", self.burn_in, 0)
        check_optional_positive("periods_per_year", self.periods_per_year)
        self._pair_if_given(self.underlyings, history)

    def _build(self, history: History, periods: float, by_weekday: bool) -> Design:
        levels, returns = history.own_levels(self.window, 1, "any forecast"), None
        if hasattr(self, "_pairs"):
            returns = self._paired_returns(history, levels)
            for i, r in enumerate(returns):
                if np.ptp(r) == 0 and len(r) > 2 and self._pairs[i] >= 0:
                    self._warn_constant(history, i, "rests on its levels alone")
                    returns[i] = np.zeros_like(r)
        weekdays = history.dates.weekdays() if by_weekday and history.dates is not None else None
        return build_design(levels, returns, weekdays, periods)

    def _estimate(self, history: History) -> None:
        periods = history.periods_per_year(self.periods_per_year)
        burn_in = rows_in(66, periods) if self.burn_in is None else self.burn_in
        daily = (
            self.seasonal and history.dates is not None and history.periods_per_year(None) == 252
        )
        design = self._build(history, periods, daily)
        n_rows = len(design.log_levels)
        settings = f"burn_in={burn_in}, max_horizon={self.max_horizon}, window={self.window}"
        require_rows(n_rows, burn_in + self.max_horizon + rows_in(22, periods, 2), settings)
        quarter = round(periods / 4) if self.seasonal and periods >= 12 else 0
        self._fit = fit_pooled(design, burn_in, self.max_horizon, self.ridge, quarter)
        self._layout = periods, daily, burn_in, quarter
        self._stand_on(design)

    def _advance(self, history: History) -> None:
        self._stand_on(self._build(history, *self._layout[:2]))

    def _stand_on(self, design: Design) -> None:
        """Forecast the log changes from the design's last row."""
        burn_in, quarter = self._layout[2:]
        self._coefs = (1 - self.shrinkage) * self._fit.coefs
        self._changes, self._names = self._coefs @ design.features[-1].T, design.names
        if quarter:
            self._changes += self._fit.season * quarterly_pattern(
                design, self._fit, burn_in, quarter
            )

    def _predict(self, horizon: int) -> Array:
        return self._history.levels[-1] * np.exp(up_to(self._changes, horizon))

    @property
    def coef_(self) -> pd.DataFrame:
        """Each feature's effect on the log change, by step."""
        check_is_fitted(self)
        return by_step(self._coefs, self._names)

    @property
    def seasonal_coef_(self) -> pd.DataFrame:
        """The weight of each index's quarterly pattern, by step."""
        check_is_fitted(self)
        return by_step(self._fit.season, self._history.indexes)
