"""Quantiles around any forecaster, from its own record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._quantile_kernel import error_quantiles, regime
from skdfm.forecasting._steps import up_to
from skdfm.forecasting._wrapped import as_given, moved, start_walker
from skdfm.utils._settings import check_int, check_number, check_optional_positive
from skdfm.utils._table import by_step
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings

_MIN_ERRORS = 5


class QuantileForecaster(BaseForecaster):
    """Add quantiles to a forecaster, calibrated on its own out-of-sample errors.

    A fit forecasts from each of the last `n_origins` rows, using only what was known there.
    Each step's log errors, scaled by how lively each index was and pooled, give its quantiles.
    `update` adds the new origins and keeps the old ones.

    Parameters
    ----------
    forecaster : forecaster, Pipeline or search
        The model whose point forecasts this one returns unchanged.
    quantiles : sequence of float, default=(0.05, 0.25, 0.5, 0.75, 0.95)
        The levels, each between 0 and 1.
    max_horizon : int, default=22
        The number of steps to calibrate. Later ones reuse the last one's errors, with a warning.
    n_origins : int, default=250
        The most origins to calibrate on. Those at which the model cannot be fitted are left out.
    refit : int, default=1
        While calibrating, estimate the model at every `refit`-th row. Raise it for slow models.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.

    Attributes
    ----------
    forecaster_ : estimator
        The fitted copy.
    n_origins_ : int
        The number of origins in use.

    Examples
    --------
    >>> from skdfm import HARForecaster
    >>> from skdfm.datasets import load_vix
    >>> model = QuantileForecaster(HARForecaster(), quantiles=(0.1, 0.9)).fit(None, load_vix().y)
    >>> model.forecast_quantiles(5).columns.tolist()
    [('VIX', 0.1), ('VIX', 0.9)]
    """

    _slow_start = True

    def __init__(
        self,
        forecaster: Any,
        *,
        quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
        max_horizon: int = 22,
        n_origins: int = 250,
        refit: int = 1,
        periods_per_year: float | None = None,
    ) -> None:
        self.forecaster = forecaster
        self.quantiles = quantiles
        self.max_horizon = max_horizon
        self.n_origins = n_origins
        self.refit = refit
        self.periods_per_year = periods_per_year

    def _configure(self, history: History) -> None:
        given = np.ravel(self.quantiles).tolist()
        self._levels = tuple(
            sorted({check_number("quantiles", q, above=0, below=1) for q in given})
        )
        if not self._levels:
            raise ValueError("`quantiles` must hold at least one level, such as (0.05, 0.95).")
        check_int("max_horizon", self.max_horizon)
        check_int("n_origins", self.n_origins, _MIN_ERRORS)
        check_int("refit", self.refit)
        check_optional_positive("periods_per_year", self.periods_per_year)
        self._model = start_walker(self.forecaster, history)
        self._serve([self._model])
        # Log forecasts, by the number of rows that they were made from; None where they failed.
        self._record: dict[int, Array | None] = {}
        self._record_start = -1
        # The model that makes them, and the number of rows that it was estimated on.
        self._scribe: tuple[BaseForecaster, int] | None = None

    def _estimate(self, history: History) -> None:
        self._walk_to(history, refit=True)
        if self.refit == 1:  # it will serve as the next origin's record
            self._scribe = self._model, history.n_rows

    def _advance(self, history: History) -> None:
        self._walk_to(history, refit=False)

    def _walk_to(self, history: History, refit: bool) -> None:
        model = moved(self._model, history, refit)
        if history.start != self._record_start:  # a window that slid changes every past forecast
            self._record, self._scribe, self._record_start = {}, None, history.start
        sizes = range(max(history.n_rows - self.n_origins, 1), history.n_rows)
        with gather_warnings() as gathered:
            record = {
                n: self._record[n] if n in self._record else self._past(history, n) for n in sizes
            }
        for message, category in gathered:
            if category is ConvergenceWarning:
                self._say_once(message, category)
        n_origins = sum(forecast is not None for forecast in record.values())
        if n_origins < _MIN_ERRORS:
            raise ValueError(
                f"Too few rows (n_samples={history.n_rows}): calibrating needs {_MIN_ERRORS} past "
                f"origins at which the model can be fitted, and there are {n_origins}. Pass a "
                "longer history, or use a smaller model or `refit`."
            )
        self._model, self._record, self.n_origins_ = model, record, n_origins

    def _past(self, history: History, n_rows: int) -> Array | None:
        """The log forecast from the first `n_rows` rows. It depends on no later row."""
        estimated_on = n_rows - n_rows % self.refit
        if not estimated_on:
            return None
        try:
            if self._scribe is not None and self._scribe[1] == estimated_on:
                scribe = self._scribe[0]
            else:
                first = history.rows(0, estimated_on)
                scribe = start_walker(self.forecaster, first)
                scribe._move(first)
            if scribe._history.n_rows < n_rows:
                scribe = moved(scribe, history.rows(0, n_rows), refit=False)
            self._scribe = scribe, estimated_on
            return np.log(scribe._forecast(self.max_horizon))
        except ValueError:  # too few rows, or a series that had not started
            return None

    def _predict(self, horizon: int) -> Array:
        return self._model._predict(horizon)

    def _quantile_levels(self) -> tuple[float, ...]:
        return self._levels

    def _predict_quantiles(self, horizon: int) -> Array:
        history = self._history
        x = np.log(history.levels)
        scale = regime(x, history.periods_per_year(self.periods_per_year))
        record = {n - 1: forecast for n, forecast in self._record.items() if forecast is not None}
        origins, forecasts = np.array(list(record)), np.array(list(record.values()))
        offsets = []
        for step in range(1, min(horizon, self.max_horizon) + 1):
            known = origins + step < len(x)
            errors = x[origins[known] + step] - forecasts[known, step - 1]
            errors = (errors / scale[origins[known]])[np.isfinite(errors).all(axis=1)]
            if len(errors) < _MIN_ERRORS:
                raise ValueError(
                    f"Too few rows: step {step} has {len(errors)} past errors to calibrate on, and "
                    f"needs {_MIN_ERRORS}. Use a shorter horizon, a longer history, or more "
                    "`n_origins`."
                )
            offsets.append(error_quantiles(errors, step, np.array(self._levels)))
        spread = np.exp(up_to(np.array(offsets), horizon)[:, None] * scale[-1][:, None])
        return self._forecast(horizon)[..., None] * spread

    def forecast_quantiles(self, horizon: int) -> pd.DataFrame:
        """Forecast the quantiles of the index levels. They never cross.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes * n_quantiles)
            Indexed by step, with the columns (series, quantile).
        """
        names = [self._fitted_history().indexes, self._levels]
        values = self._predict_quantiles(check_int("horizon", horizon)).reshape(horizon, -1)
        columns = pd.MultiIndex.from_product(names, names=["series", "quantile"])
        return by_step(values, columns)

    @property
    def forecaster_(self) -> Any:
        """The fitted copy of `forecaster`."""
        check_is_fitted(self)
        return as_given(self._model)
