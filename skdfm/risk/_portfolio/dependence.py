"""How assets move together: contributions, shocks, and stand-ins for returns that are missing."""

from dataclasses import dataclass

import numpy as np

from skdfm._data.markets.leads import strongest_lead
from skdfm._data.returns import MIN_ROWS, is_constant, show_columns
from skdfm._data.table import Table
from skdfm._time.dates import TRADING_DAYS, is_daily, rows_per_year
from skdfm.covariance import AdaptiveCovariance
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings

#: As many as `AdaptiveCovariance` reads.
_YEARS_READ = 6
_WEEK = 5


@dataclass(frozen=True)
class Dependence:
    """`AdaptiveCovariance`'s forecast for n assets. One that is constant has no variance."""

    #: Of each step, (horizon, n).
    variances: Array
    long_run_variances: Array
    #: Of one row's returns, (n, n).
    correlation: Array
    #: Of a move that takes days. It is the same, unless one market leads another.
    slow_correlation: Array
    #: The positions of a leader and its follower, where the two correlations differ.
    lead: tuple[int, int] | None

    @classmethod
    def fit(cls, returns: Table, horizon: int) -> "Dependence":
        """From log returns on shared dates."""
        periods_per_year = rows_per_year(returns.dates, None)
        values = returns.values[-round(_YEARS_READ * periods_per_year) :]
        is_short = np.sum(~np.isnan(values), axis=0) < MIN_ROWS
        if is_short.any():
            raise NotEnoughDataError(
                f"{show_columns(returns.columns, is_short)} has under {MIN_ROWS} real returns in "
                f"the last {_YEARS_READ} years. Pass a longer history, or leave it out."
            )
        n_series = values.shape[1]
        if is_constant(values).all():
            return cls(
                variances=np.zeros((horizon, n_series)),
                long_run_variances=np.zeros(n_series),
                correlation=np.eye(n_series),
                slow_correlation=np.eye(n_series),
                lead=None,
            )

        model = _fit_quietly(values, periods_per_year)
        slow_correlation = model.correlation_
        lead = None
        if is_daily(periods_per_year):
            lead = strongest_lead(values)
        if lead is not None:
            weeks = _weekly_sums(values)
            # A young series keeps its few rows' correlations, which its weeks could not give.
            if (np.sum(~np.isnan(weeks), axis=0) < MIN_ROWS).any():
                lead = None
            else:
                slow_correlation = _fit_quietly(weeks, TRADING_DAYS / _WEEK).correlation_
        variances = model.forecast_variance(horizon).to_numpy()
        return cls(variances, model.long_run_variance_, model.correlation_, slow_correlation, lead)

    def contributions(self, weights: Array, horizon: int) -> Array:
        """Each asset's share of the portfolio's variance over some steps, (n,)."""
        correlation = self.correlation if horizon == 1 else self.slow_correlation
        exposures = weights * np.sqrt(self.variances[:horizon])
        parts = np.sum(exposures * (exposures @ correlation), axis=0)
        if not parts.any():
            return np.full(len(weights), np.nan)
        return parts / parts.sum()

    def follow(self, moves: Array) -> Array:
        """Some log returns, (n,), with each NaN replaced by what the others make likely."""
        deviations = np.sqrt(self.variances[0])
        is_missing = np.isnan(moves)
        leaders = np.flatnonzero(~is_missing & (deviations > 0))
        among_leaders = self.slow_correlation[np.ix_(leaders, leaders)]
        pulls = np.linalg.solve(among_leaders, moves[leaders] / deviations[leaders])
        expected = deviations * (self.slow_correlation[:, leaders] @ pulls)
        return np.where(is_missing, expected, moves)

    def weighted_sums(self, returns: Array, weights: Array) -> Array:
        """A portfolio's return on each row of simple `returns`, (T, n), which may hold NaN.

        A missing return is replaced by its regression on that row's others. The sum is then scaled
        up for the variance that they leave unexplained.
        """
        is_missing = np.isnan(returns)
        known_returns = np.where(is_missing, 0.0, returns)
        sums = known_returns @ weights
        if not is_missing.any():
            return sums
        deviations = np.sqrt(self.long_run_variances)
        covariance = self.correlation * np.outer(deviations, deviations)
        precision = np.linalg.inv(covariance)
        variance = weights @ covariance @ weights
        patterns, pattern_of_row = np.unique(is_missing, axis=0, return_inverse=True)
        for position, missing in enumerate(patterns):
            if not missing.any():
                continue
            spread = np.linalg.solve(precision[np.ix_(missing, missing)], weights[missing])
            stand_in_weights = weights - precision[:, missing] @ spread
            explained = stand_in_weights @ covariance @ stand_in_weights
            rows = pattern_of_row.ravel() == position
            sums[rows] = known_returns[rows] @ stand_in_weights * np.sqrt(variance / explained)
        return sums


def _weekly_sums(returns: Array) -> Array:
    """The sums of each five rows, counted back from the last."""
    n_left_over = len(returns) % _WEEK
    return returns[n_left_over:].reshape(-1, _WEEK, returns.shape[1]).sum(axis=1)


def _fit_quietly(returns: Array, periods_per_year: float) -> AdaptiveCovariance:
    """The returns have been screened, and its warnings are for an optimiser."""
    with gather_warnings():
        return AdaptiveCovariance(periods_per_year=periods_per_year, trust=True).fit(returns)
