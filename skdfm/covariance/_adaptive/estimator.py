"""The adaptive covariance as an estimator."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from skdfm._correlations.risk_model import RiskModel
from skdfm._correlations.spectrum_kernel import RIDGE
from skdfm._data.markets.weekdays import traded_rows_per_year
from skdfm._data.returns import MIN_ROWS, refuse_infinite, returns_to_score
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Names, Table, read_features
from skdfm._time.dates import TRADING_DAYS
from skdfm.covariance._adaptive.copies import find_copies, warn_of_mix
from skdfm.covariance._adaptive.kernel import AdaptiveFit, HalfLives, fit_adaptive
from skdfm.covariance._likelihood_kernel import log_densities
from skdfm.covariance._series import check_series
from skdfm.utils._memory import require_memory
from skdfm.utils._settings import check_number, check_optional_positive, require_rows
from skdfm.utils._typing import Array, Data

#: A mean over fewer rows than this is mostly its last row.
_MIN_HALF_LIFE = 3.0
#: A fit reads this many of its longest half-life.
_HALF_LIVES_READ = 3
#: An eigenvalue of the correlations below this is 0 but for rounding.
_NO_RISK = 1e-9


class AdaptiveCovariance(RiskModel):
    """Forecast the covariance matrix of many returns, for building portfolios.

    Variances follow each series' recent returns and the whole panel's level of risk, and revert
    toward their long-run level over the horizon. Correlations move slowly, and are cleaned of
    sampling noise, so the matrix is positive definite even with more series than rows. Nothing
    in it is pretrained, so a test on any years is out of sample.

    A half-life is the age at which a row counts half as much as the last. It is in trading days,
    252 to the year, whatever the spacing of the rows. No mean takes a half-life under three rows.

    Parameters
    ----------
    fast_half_life, medium_half_life, slow_half_life : float, default=5, 42 and 504
        A variance blends means of squared returns at these three speeds. The slow one is also its
        long-run level.
    correlation_half_life : float, default=504
        That of the correlations, and of each series' risk beside the panel's.
    reversion_half_life : float, default=84
        How far ahead a variance is half way to its long-run level.
    periods_per_year : float, optional
        The number of rows a year. By default it follows the dates, and is 252 without them.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    covariance_ : ndarray of shape (n_series, n_series)
        The forecast for step 1, if every market trades on it.
    correlation_ : ndarray of shape (n_series, n_series)
        The correlations, which are the same at every step.
    long_run_variance_ : ndarray of shape (n_series,)
        What the variances revert toward.
    location_ : ndarray of shape (n_series,)
        Zeros. Returns are taken about zero, since their means are mostly noise.
    n_returns_ : ndarray of shape (n_series,)
        How many returns of each series the fit used.
    periods_per_year_ : float
        The number of rows a year to annualise by: 365 for days, if any series trades at weekends.
        Unless `periods_per_year` is given, those days count as trading days in a half-life.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    backtest_covariance : Judge this forecast and its rivals on your own returns.
    as_skfolio : Use it in skfolio's optimisers.
    skdfm.factor_model.DFVCMVolatility : The more accurate forecast, from factors.

    Examples
    --------
    >>> from skdfm import AdaptiveCovariance
    >>> from skdfm.datasets import load_vix
    >>> model = AdaptiveCovariance().fit(load_vix().X)
    >>> model.forecast_covariance(21).shape
    (21, 3, 3)
    >>> model.forecast_variance(21, weights=[0.5, 0.3, 0.2]).columns.tolist()
    ['portfolio']
    """

    def __init__(
        self,
        *,
        fast_half_life: float = 5,
        medium_half_life: float = 42,
        slow_half_life: float = 504,
        correlation_half_life: float = 504,
        reversion_half_life: float = 84,
        periods_per_year: float | None = None,
        trust: Any = None,
    ) -> None:
        self.fast_half_life = fast_half_life
        self.medium_half_life = medium_half_life
        self.slow_half_life = slow_half_life
        self.correlation_half_life = correlation_half_life
        self.reversion_half_life = reversion_half_life
        self.periods_per_year = periods_per_year
        self.trust = trust

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate from the last rows of X: three of the longest half-life, or six years.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. The last row is the origin. NaN is a return that is not known,
            and each series needs 10 that are. A constant series gets no variance, and a warning.
            Beside a seven-day market, another gets none at weekends.
        y : ignored

        Returns
        -------
        self
        """
        table = read_features(self, X, reset=True)
        given = check_optional_positive("periods_per_year", self.periods_per_year)
        trust = Trust.read(self.trust, X)
        screened = self._screen(table, trust)
        table = screened.known()
        periods_per_year = traded_rows_per_year(table, given)
        half_lives = self._read_half_lives(periods_per_year)
        rows = _select_rows(table, half_lives)
        n_series = len(table.columns)
        what = f"The covariance of {n_series:,} series"
        cure = "Use fewer series, or DFVCMVolatility, which builds no matrix unless it is asked to"
        require_memory((n_series, n_series), what, cure, copies=4)
        check_series(rows, given)
        returns = rows.values.copy()

        self._fit = _fit_distinct(returns, table.columns, half_lives)
        self._columns = table.columns
        self._dates = table.dates
        self._returns = rows._replace(values=returns)
        self._keep_screened(screened, trust)
        self.periods_per_year_ = periods_per_year
        self.n_returns_ = np.sum(~np.isnan(returns), axis=0)
        self.location_ = np.zeros(n_series)
        self.correlation_ = self._fit.correlation
        self.long_run_variance_ = self._fit.long_run_variance
        self.covariance_ = next(self._covariances_if_open(1))
        return self

    def _read_half_lives(self, periods_per_year: float) -> HalfLives:
        def in_rows(setting: str) -> float:
            days = check_number(setting, getattr(self, setting), above=0)
            return days * periods_per_year / TRADING_DAYS

        return HalfLives(
            fast=max(in_rows("fast_half_life"), _MIN_HALF_LIFE),
            medium=max(in_rows("medium_half_life"), _MIN_HALF_LIFE),
            slow=max(in_rows("slow_half_life"), _MIN_HALF_LIFE),
            correlation=max(in_rows("correlation_half_life"), _MIN_HALF_LIFE),
            reversion=in_rows("reversion_half_life"),
        )

    def _variances_if_open(self, horizon: int) -> Array:
        return self._fit.forecast_variances(horizon)

    def _covariances_if_open(self, horizon: int) -> Iterator[Array]:
        for volatility in np.sqrt(self._fit.forecast_variances(horizon)):
            covariance = np.outer(volatility, volatility)
            covariance *= self._fit.correlation
            yield covariance

    def _portfolio_variances(self, weights: Array) -> Array:
        exposures = weights * np.sqrt(self._fit.forecast_variances(len(weights)))
        return np.vecdot(exposures @ self._fit.correlation, exposures)

    def _varying_series(self) -> Array:
        return np.flatnonzero(self._fit.next_variance > 0)

    def _log_likelihoods(self, later: Table, series: Array) -> Array:
        """Of each row's known returns. A row with none is left out."""
        is_known = returns_to_score(later)
        volatilities = np.sqrt(self._fit.forecast_variances(len(later.values))[:, series])
        correlation = self._fit.correlation[np.ix_(series, series)]
        densities = log_densities(later.values / volatilities, correlation)
        densities -= np.log(volatilities).sum(axis=1, where=is_known)
        return densities[is_known.any(axis=1)]


def _select_rows(table: Table, half_lives: HalfLives) -> Table:
    """The checked rows that a fit reads."""
    n_given = len(table.values)
    require_rows(n_given, MIN_ROWS, "a covariance", cure="Pass a longer history")
    longest = max(half_lives.fast, half_lives.medium, half_lives.slow, half_lives.correlation)
    n_wanted = max(_HALF_LIVES_READ * longest, MIN_ROWS)
    n_rows = math.ceil(min(n_wanted, n_given))
    refuse_infinite(table, n_rows)
    return table.take(slice(-n_rows, None))


def _fit_distinct(returns: Array, columns: Names, half_lives: HalfLives) -> AdaptiveFit:
    """Fit the distinct series alone, so that a copy or a constant changes nothing for them."""
    copies = find_copies(returns, columns)
    distinct = returns[:, copies.distinct]
    is_holiday = np.isnan(distinct).all(axis=1)
    fit = fit_adaptive(distinct[~is_holiday], half_lives)
    if fit.smallest_eigenvalue < _NO_RISK:
        warn_of_mix(fit.correlation, [columns[position] for position in copies.distinct])

    signs = np.sign(copies.multiples)
    correlation = fit.correlation[np.ix_(copies.originals, copies.originals)]
    correlation *= (1 - RIDGE) * np.outer(signs, signs)
    np.fill_diagonal(correlation, 1.0)
    return replace(
        fit,
        correlation=correlation,
        next_variance=fit.next_variance[copies.originals] * copies.multiples**2,
        long_run_variance=fit.long_run_variance[copies.originals] * copies.multiples**2,
    )
