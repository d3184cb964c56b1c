"""What the models that forecast each asset from its own returns share."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm._data.returns import MIN_ROWS, normal_log_densities, returns_to_score, show_columns
from skdfm._data.screen.trust import Trust, admit
from skdfm._data.table import Table, read_features
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_int, check_number, check_optional_positive
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import Gathered, gather_warnings, repeat_warnings
from skdfm.volatility._events import jump_variances
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._inputs import append_inputs, read_inputs
from skdfm.volatility._own_rows import OwnRows, RiskForecast, RiskTotals
from skdfm.volatility._screening import (
    check_last_rows,
    screen_assets,
    warn_of_lost_rows,
)
from skdfm.volatility._table import dated_variances
from skdfm.volatility._variance_forecaster import VarianceForecaster, read_weights
from skdfm.volatility._walk import walk

#: A long month is about this share of a year.
_LONG_MONTH = 1 / 11


class AssetModel(VarianceForecaster):
    """A subclass supplies `_forecast`, for many series and origins at once."""

    periods_per_year: float | None
    _fit: AssetHistory

    @abstractmethod
    def _forecast(self, rows: OwnRows, origins: Array, horizon: int, levels: Array) -> RiskForecast:
        """The forecasts after each origin, (p, o), from the rows up to that origin alone."""

    def _check_settings(self) -> None:
        check_optional_positive("periods_per_year", self.periods_per_year)

    def _with_events(self, history: AssetHistory) -> AssetHistory:
        """The history with whatever else the model's settings tell of it."""
        return history

    def _warn_of_limits(self, history: AssetHistory, origins: Array) -> None:
        """Warn of what this model, unlike the others, cannot do well at these origins."""

    def fit(self, X: Data, y: Any = None) -> Self:
        """Check and keep the returns.

        Parameters
        ----------
        X : DataFrame, Series or array of shape (n_rows, n_series)
            Returns in any unit, oldest first. NaN is a row that a series does not have.
        y : ignored

        Returns
        -------
        self
        """
        return self._fit_anew(X)

    def _fit_anew(self, X: Data, **optional: Data) -> Self:
        inputs = read_inputs(read_features(self, X, reset=True), **optional)
        trust = Trust.read(self.trust, X, optional.get("implied"))
        return self._fit_inputs(inputs, trust, said_before={})

    def update(self, X: Data) -> Self:
        """Append later rows. The result is that of a fit on all the rows.

        Parameters
        ----------
        X : DataFrame, Series or array of shape (n_new, n_series)
            The returns that follow the origin.

        Returns
        -------
        self
        """
        return self._append(X)

    def _read_new(self, X: Data, **optional: Data) -> AssetInputs:
        check_is_fitted(self)
        return read_inputs(read_features(self, X, reset=False, after=self._dates), **optional)

    def _append(self, X: Data, **optional: Data) -> Self:
        later = self._read_new(X, **optional)
        trust = self._trust | Trust.read(self.trust, X, optional.get("implied"))
        return self._fit_inputs(append_inputs(self._given, later), trust, self._warned)

    def _fit_inputs(self, given: AssetInputs, trust: Trust, said_before: Gathered) -> Self:
        self._check_settings()
        with gather_warnings() as gathered:
            history, notices = screen_assets(given, trust, self.periods_per_year)
            admit(notices)
            history = self._with_events(history)
            check_last_rows(history)
            self._warn_of_limits(history, np.array([history.last_row]))
        # A daily update should not repeat what the one before has said.
        repeat_warnings(gathered, said_before)
        self._warned: Gathered = gathered
        self._given: AssetInputs = given
        self._fit = history
        self._columns = given.table.columns
        self._dates = given.table.dates
        self._keep_screened(history.screened, trust, notices)
        self.periods_per_year_ = history.periods_per_year
        return self

    def _variances_after(self, history: AssetHistory, origins: Array, horizon: int) -> Array:
        """Each single step's variance, (n_series, n_origins, horizon)."""

        def kernel(rows: OwnRows, positions: Array) -> Array:
            return self._forecast(rows, positions, horizon, np.array([])).variances

        variances = walk(history, origins, kernel, horizon)
        if history.jumps:
            variances += np.where(variances > 0, jump_variances(history, origins, horizon), 0.0)
        return variances

    def _totals_after(
        self, history: AssetHistory, origins: Array, horizon: int, levels: Sequence[float]
    ) -> RiskTotals:
        """The forecasts for the sum of the steps."""

        def kernel(rows: OwnRows, positions: Array) -> Array:
            forecast = self._forecast(rows, positions, horizon, np.array(levels))
            return RiskTotals.of(forecast).values

        totals = RiskTotals(walk(history, origins, kernel, RiskTotals.count(len(levels))))
        if history.jumps:
            return totals.widened(jump_variances(history, origins, horizon).sum(axis=2))
        return totals

    def _portfolio(self, weights: Array) -> AssetHistory:
        require_holdings(weights)
        warn_of_lost_rows(self._fit, weights)
        portfolio = self._fit.portfolio(weights, self.periods_per_year)
        try:
            check_last_rows(portfolio)
        except NotEnoughDataError:
            raise NotEnoughDataError(
                f"The holdings {show_columns(self._columns, weights != 0)} share under {MIN_ROWS} "
                "rows of returns. Leave the youngest out, or use DFVCMVolatility."
            ) from None
        return portfolio

    def _forecast_variances(self, horizon: int) -> Array:
        return self._variances_after(self._fit, np.array([self._fit.last_row]), horizon)[:, 0].T

    def _forecast_portfolio(self, horizon: int, weights: Array) -> Array:
        origins = np.array([self._fit.last_row])
        return self._variances_after(self._portfolio(weights), origins, horizon)[0, 0]

    def forecast_table(self, horizon: int, *, calendar: Data = None) -> pd.DataFrame:
        """Forecast each series' variance and volatility, with the date of each step.

        Parameters
        ----------
        horizon : int
            The number of steps after each series' last return.
        calendar : str or sequence of dates, optional
            An exchange's code, such as "XNYS"; "weekdays"; "24/7"; or the coming dates. By default
            each series' calendar is inferred from its name and its own dates.

        Returns
        -------
        DataFrame, one row for each series and step
            `series`, `origin`, `step`, `date`, that single step's `variance` in the units of X,
            and the same as a `volatility`: annualised, in percent. X is taken to be in percent
            if a series' usual daily return is over 0.15. Without dates, rows are numbered.
        """
        horizon = self._check_horizon(horizon)
        return dated_variances(self._fit, self._forecast_variances(horizon), calendar, self._trust)

    def value_at_risk(
        self, level: float = 0.99, *, horizon: int = 1, weights: Data = None
    ) -> pd.Series | float:
        """Forecast the loss that is exceeded with a chance of ``1 - level``.

        Parameters
        ----------
        level : float, default=0.99
            From 0.9 to 0.995.
        horizon : int, default=1
            The loss is minus the sum of this many coming returns, up to a month of them.
        weights : array of shape (n_series,), Series or dict, optional
            A portfolio's weights, by position or by name. A series that is not named has none.
            Their sum is forecast as one series, rebalanced on every row. `portfolio_risk` holds
            each position instead, and gives its part of the loss.

        Returns
        -------
        Series by asset, or with `weights` a float
            A positive loss, in the units of X.
        """
        return self._risk_measure("value_at_risk", level, horizon, weights)

    def expected_shortfall(
        self, level: float = 0.975, *, horizon: int = 1, weights: Data = None
    ) -> pd.Series | float:
        """Forecast the mean of the losses beyond the value at risk.

        Parameters
        ----------
        level : float, default=0.975
            That of the value at risk, from 0.9 to 0.995.
        horizon : int, default=1
            The loss is minus the sum of this many coming returns, up to a month of them.
        weights : array of shape (n_series,), Series or dict, optional
            A portfolio's weights, by position or by name. A series that is not named has none.
            Their sum is forecast as one series, rebalanced on every row. `portfolio_risk` holds
            each position instead, and gives its part of the loss.

        Returns
        -------
        Series by asset, or with `weights` a float
            A positive loss, in the units of X.
        """
        return self._risk_measure("expected_shortfall", level, horizon, weights)

    def _risk_measure(
        self, measure: str, level: float, horizon: int, weights: Data
    ) -> pd.Series | float:
        check_is_fitted(self)
        level = check_level(level)
        history = self._fit
        if weights is not None:
            history = self._portfolio(read_weights(weights, self._columns))
        horizon = check_within_a_month(horizon, history)
        totals = self._totals_after(history, np.array([history.last_row]), horizon, [level])
        values = getattr(totals, measure).ravel()
        if weights is not None:
            return float(values[0])
        return pd.Series(values, pd.Index(self._columns), name=measure)

    def _varying_series(self) -> Array:
        return np.flatnonzero(self._forecast_variances(1)[0] > 0)

    def _log_likelihoods(self, later: Table, series: Array) -> Array:
        is_known = returns_to_score(later)
        by_step = self._forecast_variances(len(later.values))[:, series]
        own_steps = np.cumsum(is_known, axis=0) - 1
        variances = np.take_along_axis(by_step, own_steps, axis=0)
        return normal_log_densities(later.values, variances, is_known)


def check_level(level: Any) -> float:
    """Return a confidence level that the models cover."""
    number = check_number("level", level)
    if not 0.9 <= number <= 0.995:
        raise SettingError(
            f"`level` must be from 0.9 to 0.995, as 0.99 is for the worst 1%; got {level}."
        )
    return number


def rows_in_a_month(periods_per_year: float) -> int:
    """The longest horizon of a loss."""
    return max(round(_LONG_MONTH * periods_per_year), 1)


def check_within_a_month(horizon: Any, history: AssetHistory, cure: str = "Shorten it") -> int:
    """Return the number of rows that a loss is taken over. Further on, the drift would matter."""
    horizon = check_int("horizon", horizon)
    sparsest = int(history.periods_per_year.argmin())
    longest = rows_in_a_month(history.periods_per_year[sparsest])
    if horizon > longest:
        raise SettingError(
            f"Value at risk and shortfall reach a month ahead, so `horizon` must be at most "
            f"{longest} for {history.table.columns[sparsest]!r}; got {horizon}. {cure}."
        )
    return horizon


def require_holdings(weights: Array) -> None:
    """Refuse a portfolio that holds nothing."""
    if not weights.any():
        raise ValueError("`weights` are all 0. Give at least one series a weight.")
