"""The forecasting methods that the models of variances and covariances share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm._data.screen.estimators import ScreensReturns
from skdfm._data.table import Names, Table, by_step, read_features
from skdfm._time.dates import Dates
from skdfm._time.folds import require_one_forecast
from skdfm.utils._memory import check_horizon
from skdfm.utils._typing import Array, Data

#: Sizes that add up to between these are likely percentages. Larger ones are amounts of money.
_PERCENTAGES = (50, 300)
#: A whole portfolio's fractions add up to 1 within this, however much it borrows.
_ROUNDING = 0.02


class VarianceForecaster(ScreensReturns, BaseEstimator, ABC):
    """Checks what is asked for and labels the answer. A subclass supplies the numbers.

    Its `fit` must set `_columns`, `_dates` and `_fit`, and keep what it screened.
    """

    _columns: Names
    _dates: Dates | None

    @abstractmethod
    def _forecast_variances(self, horizon: int) -> Array:
        """Each series' variance, (horizon, n_series)."""

    @abstractmethod
    def _forecast_portfolio(self, horizon: int, weights: Array) -> Array:
        """A portfolio's variance, (horizon,)."""

    @abstractmethod
    def _varying_series(self) -> Array:
        """The positions of the series that were not constant in training."""

    @abstractmethod
    def _log_likelihoods(self, later: Table, series: Array) -> Array:
        """The log densities of later rows, which hold only the `series` at these positions."""

    def _check_horizon(self, horizon: int) -> int:
        check_is_fitted(self)
        return check_horizon(horizon, len(self._columns))

    def forecast_variance(self, horizon: int, weights: Data = None) -> pd.DataFrame:
        """Forecast each series' variance, or a portfolio's.

        Parameters
        ----------
        horizon : int
            The number of steps.
        weights : array of shape (n_series,), Series or dict, optional
            A portfolio's weights, by position or by name. A series that is not named has none.

        Returns
        -------
        DataFrame of shape (horizon, n_series)
            The variance of each single step's return. With `weights`, one column, "portfolio".
        """
        horizon = self._check_horizon(horizon)
        if weights is None:
            return by_step(self._forecast_variances(horizon), self._columns)
        variances = self._forecast_portfolio(horizon, read_weights(weights, self._columns))
        return by_step(variances[:, None], ["portfolio"])

    def _read_later(self, X: Data) -> Table:
        check_is_fitted(self)
        table = read_features(self, X, reset=False)
        require_one_forecast(self._dates, table.dates, len(table.values))
        return table

    def predict(self, X: Data) -> Array:
        """Forecast the variances, one step for each row of X.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The rows after the origin. Their values are not used.

        Returns
        -------
        ndarray of shape (horizon, n_series)
        """
        horizon = len(self._read_later(X).values)
        return self.forecast_variance(horizon).to_numpy(copy=True)

    def score(self, X: Data, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of later rows, each under its own step's forecast.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The returns after the origin. Series that were constant in training are left out.
        y : ignored

        Returns
        -------
        float
        """
        table = self._outcomes(self._read_later(X), X)
        self._check_horizon(len(table.values))
        series = self._varying_series()
        names = [table.columns[position] for position in series]
        later = Table(table.values[:, series], names, table.dates)
        return float(self._log_likelihoods(later, series).mean())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def as_named_weights(weights: Data) -> Data:
    """A frame of one column or of one row, as optimizers give weights, as a Series."""
    if isinstance(weights, pd.DataFrame) and weights.shape[1] == 1:
        return weights.iloc[:, 0]
    if isinstance(weights, pd.DataFrame) and len(weights) == 1:
        return weights.iloc[0]
    return weights


def read_weights(
    weights: Data,
    columns: Names,
    doubtful: tuple[float, float] = _PERCENTAGES,
    cure: str = "",
    argument: str = "weights",
) -> Array:
    """A portfolio's weight in each column, from an array or by name.

    They are refused where their sizes add up to between the two `doubtful` sums.
    """
    weights = as_named_weights(weights)
    if isinstance(weights, Mapping | pd.Series):
        unknown = set(dict(weights)) - set(columns)
        if unknown:
            raise ValueError(
                f"`weights` names {min(unknown, key=str)!r}, which is not a column of `X`. "
                "Use its column names, or an array in their order."
            )
        weights = [weights.get(column, 0.0) for column in columns]
    values = np.asarray(weights, dtype=np.float64)
    if values.shape != (len(columns),) or not np.isfinite(values).all():
        raise ValueError(
            f"`{argument}` must be {len(columns)} finite numbers, one for each series; "
            f"got shape {values.shape} with {np.isfinite(values).sum()} finite."
        )
    gross = np.abs(values).sum()
    is_whole = abs(values.sum() - 1) < _ROUNDING
    least_doubtful, most_doubtful = doubtful
    if least_doubtful < gross < most_doubtful and not is_whole:
        raise ValueError(
            f"The sizes of `{argument}` add up to {gross:,.0f}, so they may be percentages or "
            f"money. Pass fractions of the portfolio's value, such as 0.6 for 60%.{cure}"
        )
    return values
