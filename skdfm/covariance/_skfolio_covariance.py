"""A covariance forecast as one of skfolio's estimators. Importing this file imports skfolio."""

from typing import Any, Self

import numpy as np
import pandas as pd
from skfolio.moments import BaseCovariance
from sklearn.base import clone
from sklearn.utils import Tags

from skdfm._core.wrapped import take_apart, trust_of
from skdfm._correlations.weights_kernel import exponential_weights
from skdfm._data.frames import as_pandas
from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm._data.screen.tables import screen_returns
from skdfm._data.table import Table, as_table, read_features
from skdfm._data.transformer import like_input
from skdfm._time.dates import TRADING_DAYS
from skdfm.covariance._models import follow_columns, forecast_covariances, holding_covariance
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._settings import check_int
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


class ForecastCovariance(BaseCovariance):
    """What `as_skfolio` returns. See there for the parameters."""

    def __init__(self, estimator: Any, horizon: int = 1) -> None:
        super().__init__()
        self.estimator = estimator
        self.horizon = horizon

    def fit(self, X: Data, y: Any = None, *, active_mask: Data = None, **fit_params: Any) -> Self:
        """Fit a clone of the estimator, and keep its covariance over the horizon, per row.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. A series with too few for the estimator gets NaN in its row and
            column, which skfolio's optimisers give a weight of 0.
        y : ignored
        active_mask : array of bool of shape (n_rows, n_series), optional
            Where each series is listed. Its other returns are not read, and one that is not listed
            on the last row gets NaN.
        **fit_params
            Passed to the estimator's `fit`.

        Returns
        -------
        self
        """
        self.__dict__.pop("_rows", None)
        return self.partial_fit(X, active_mask=active_mask, **fit_params)

    def partial_fit(
        self, X: Data, y: Any = None, *, active_mask: Data = None, **fit_params: Any
    ) -> Self:
        """Append later rows, and fit on all of them. The parameters are those of `fit`.

        Returns
        -------
        self
        """
        horizon = check_int("horizon", self.horizon)
        is_first = not hasattr(self, "_rows")
        X = as_pandas(X, "X")
        values = read_features(self, X, reset=is_first).values
        is_active = _read_mask(active_mask, values.shape)
        rows = like_input(np.where(is_active, values, np.nan), X)
        if not is_first:
            rows = _append(self._rows, rows)

        series, taken = self._fit_listed(rows, is_active[-1], fit_params)
        fitted = take_apart(self.estimator_)
        by_step = forecast_covariances(fitted.forecaster, horizon, len(series))
        found = holding_covariance(fitted.forecaster, by_step, horizon)
        _, order = follow_columns(fitted, taken)
        n_series = self.n_features_in_
        covariance = np.full((n_series, n_series), np.nan)
        covariance[np.ix_(series, series)] = found[np.ix_(order, order)]
        self.location_ = np.zeros(n_series)
        if hasattr(fitted.forecaster, "location_"):
            self.location_[series] = fitted.forecaster.location_[order]
        # skfolio's own checks, which every one of its estimators ends with.
        self._set_covariance(covariance)
        self._rows: Data = rows
        return self

    def _fit_listed(
        self, rows: Data, is_listed: Array, fit_params: dict[str, Any]
    ) -> tuple[Array, Data]:
        """Fit on the series that have enough returns. Gives their positions, and their rows."""
        table = as_table(rows, "X")
        screened = screen_returns(table, trust_of(self.estimator, rows))
        is_known = ~np.isnan(screened.known().values)
        is_taken = is_listed & (is_known.sum(axis=0) >= MIN_ROWS)
        if not is_taken.any():
            raise NotEnoughDataError(
                f"No active series has {MIN_ROWS} returns. Pass a longer history."
            )
        # Only the estimator knows how many rows it needs, so the youngest go until it fits.
        recent_shares = exponential_weights(len(is_known), TRADING_DAYS) @ is_known
        while True:
            series = np.flatnonzero(is_taken)
            taken = _take_columns(rows, series)
            try:
                self.estimator_ = clone(self.estimator).fit(taken, **fit_params)
                break
            except NotEnoughDataError:
                is_taken &= recent_shares > recent_shares[series].min()
                if not is_taken.any():
                    raise
        _warn_of_left_out(table, is_listed & is_known.any(axis=0) & ~is_taken)
        return series, taken

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _read_mask(active_mask: Data, shape: tuple[int, ...]) -> Array:
    if active_mask is None:
        return np.ones(shape, dtype=bool)
    is_active = np.asarray(active_mask, dtype=bool)
    if is_active.shape != shape:
        raise ValueError(f"`active_mask` has shape {is_active.shape}. Give it `X`'s, {shape}.")
    return is_active


def _append(earlier: Data, later: Data) -> Data:
    if isinstance(earlier, pd.DataFrame) and isinstance(later, pd.DataFrame):
        return pd.concat([earlier, later])
    return np.vstack([earlier, later])


def _take_columns(rows: Data, series: Array) -> Data:
    if isinstance(rows, pd.DataFrame):
        return rows.iloc[:, series]
    return rows[:, series]


def _warn_of_left_out(table: Table, is_left_out: Array) -> None:
    if is_left_out.any():
        warn(
            "These series have too few returns for the estimator, so their covariances are NaN, "
            f"and skfolio does not hold them: {show_columns(table.columns, is_left_out)}."
        )
