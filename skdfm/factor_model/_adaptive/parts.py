"""The factors and own parts, each with the variance model of `skdfm.volatility`.

h series (all n, or just the underlyings), m factors, o origins, and k results at each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skdfm._data.markets.weekdays import traded_rows_per_year
from skdfm._data.pretraining import warn_if_spacing_is_new, warn_if_trained_on
from skdfm._data.returns import MIN_ROWS, refuse_infinite, warn_of_stopped_series
from skdfm._data.table import Table
from skdfm._time.clock import DAY
from skdfm._time.dates import TRADING_DAYS
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model._dfvcm_kernel import SourceTerms, series_variances
from skdfm.factor_model._gaps_kernel import keep_calendar
from skdfm.factor_model._lmdfm_kernel import FactorFit
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, apply_filter
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array
from skdfm.volatility._history import AssetHistory, AssetInputs, rows_to_read
from skdfm.volatility._own_rows import OwnRows, at
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.variance_kernel import VariancePaths, variance_paths
from skdfm.volatility._walk import walk

_NAME = "the adaptive factor model"
#: A forecast reads so many. All the rows would slow each origin of a backtest, and lower the
#: benchmark indexes' mean squared errors by 0.2% at most.
ROWS_READ = 1500
#: An own part that is this small a share of its series' deviation is none.
_ROUNDING = 1e-10
_DAYS_IN_A_YEAR = 365.25

#: What to take from some parts' variance paths at each origin's position: (n_parts, o, k).
_Reading = Callable[[VariancePaths, Array], Array]


class Split(NamedTuple):
    """The parts of each of T rows. NaN where holes hide them."""

    factors: Array  # (T, m)
    own: Array  # (T, h)


class _PartVariances(NamedTuple):
    """The variances that add up to each series'."""

    common: Array  # of the factors, (o, k, m)
    dynamic: Array  # of what its own lags make of each own part, (o, k, h)
    residual: Array  # of the rest of that part, which is all of it without lags, (o, k, h)

    @property
    def own(self) -> Array:
        return self.dynamic + self.residual


@dataclass(frozen=True)
class AdaptiveVariances:
    """The estimates of a window, and all the rows that the variances are filtered from."""

    factors: FactorFit
    #: In the series' own units, (h, m).
    loadings: Array
    idiosyncratic: IdiosyncraticFit
    #: The positions of the h series.
    columns: Array
    returns: Table
    periods_per_year: float
    #: The share of the rows that one market has, which is below 1 where calendars are joined.
    share_traded: float

    @property
    def month(self) -> int:
        """The number of rows in a month, which is what a volatility index prices."""
        return rows_in_a_month(self.periods_per_year)

    def moved_to(self, returns: Table) -> Self:
        """The same estimates, with variances filtered from later rows of the same data."""
        refuse_infinite(returns, self.factors.window)
        names = [returns.columns[position] for position in self.columns]
        warn_of_stopped_series(returns.values[:, self.columns], names)
        return replace(self, returns=returns)

    def warn_if_in_sample(self) -> None:
        """Warn, in a backtest or a scorer, where the origin is within the training years."""
        warn_if_trained_on(self.returns.dates, _NAME)

    def every_row(self, split: Split, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (T + horizon, m), and of the own parts, (T + horizon, h).

        First come those of step 1 from each row, and then those of each step from the last.
        """
        n_rows = len(split.own)

        def read(paths: VariancePaths, positions: Array) -> Array:
            past = at(paths.next_variance, positions[:, :n_rows])
            coming = paths.after(positions[:, -1:], horizon)[:, 0]
            return np.hstack([past, coming])[..., None]

        parts = self._read_at(split, self._last_rows(n_rows, horizon), read, 1)
        return parts.common[:, 0], parts.own[:, 0]

    def months_ahead(self, n_past: int, horizon: int) -> tuple[Array, Array]:
        """Each series' mean variance over a month, from one pass over the latest rows.

        First, that of the month after each of the last rows, (at most n_past, h), or NaN where it
        had none. Then that of the month after each step from the last row, (horizon, h).
        """
        recent = replace(self, returns=self.returns.take(slice(-ROWS_READ, None)))
        n_past = min(n_past, len(recent.returns.values))

        def read(paths: VariancePaths, positions: Array) -> Array:
            past = paths.after(positions[:, :n_past], self.month).mean(axis=2)
            coming = paths.after(positions[:, -1:], horizon + self.month)[:, 0]
            months = sliding_window_view(coming, self.month, axis=1).mean(axis=2)
            return np.hstack([past, months[:, 1:]])[..., None]

        parts = recent._forecast(recent._last_rows(n_past, horizon), read, 1)
        means = series_variances(self.loadings, parts.common[:, 0], parts.own[:, 0])
        return means[:n_past], means[n_past:]

    def source_terms(self, steps: slice) -> SourceTerms:
        """What the parts' mean variances over some steps are made of.

        Serial correlation is what a part's lags carry over, and no error is left.
        """

        def read(paths: VariancePaths, positions: Array) -> Array:
            return paths.after(positions, steps.stop)

        parts = self._forecast(self._last_rows(1), read, steps.stop)
        common, dynamic, residual = (variances[0, steps].mean(axis=0) for variances in parts)
        foretold = self.factors.foretold_shares()
        return SourceTerms(
            common=np.column_stack([common * (1 - foretold), common * foretold, 0 * common]),
            own=np.column_stack([residual, dynamic, 0 * residual]),
        )

    def _last_rows(self, n_rows: int, horizon: int = 0) -> Array:
        """Their positions. The last stands once more for each step."""
        return np.pad(np.arange(len(self.returns.values))[-n_rows:], (0, horizon), mode="edge")

    def _forecast(self, origins: Array, read: _Reading, n_results: int) -> _PartVariances:
        """`_read_at`, where the last origin must have a forecast."""
        self.warn_if_in_sample()
        parts = self._read_at(self.split(), origins, read, n_results)
        require_forecast(parts.residual)
        return parts

    def _read_at(
        self, split: Split, origins: Array, read: _Reading, n_results: int
    ) -> _PartVariances:
        """What `read` takes after each origin. NaN while a series has too few returns."""
        learned = learned_for(self.periods_per_year)

        def read_each(parts: Array, *, has_cycle: bool) -> Array:
            def kernel(rows: OwnRows, positions: Array) -> Array:
                paths = variance_paths(
                    rows, learned.coefficients, learned.spacing, has_cycle=has_cycle
                )
                return read(paths, positions)

            n_parts = parts.shape[1]
            inputs = AssetInputs(Table(parts, range(n_parts), None))
            history = AssetHistory(inputs, np.full(n_parts, self.periods_per_year))
            return np.moveaxis(walk(history, origins, kernel, n_results), 0, -1)

        # A company's reports come each quarter. In a factor, such a cycle is only noise.
        common = read_each(split.factors, has_cycle=False)
        own_parts = split.own
        has_holes = np.isnan(own_parts).any()
        if has_holes:
            own_parts = keep_calendar(own_parts, self.share_traded, self.month)
        dynamic = np.zeros((len(self.columns), len(origins), n_results)).transpose(1, 2, 0)
        if self.idiosyncratic.orders.any():
            dynamic_parts = self._dynamic_parts(own_parts)
            own_parts = own_parts - dynamic_parts
            dynamic = np.nan_to_num(read_each(dynamic_parts, has_cycle=True))
        residual = read_each(own_parts, has_cycle=True)

        # A part that the holes have all but hidden takes its variance over the window.
        common = np.where(np.isnan(common), self.factors.eigenvalues, common)
        if has_holes:
            is_read = rows_to_read(self.returns.values.T[self.columns])
            has_rows = np.cumsum(is_read, axis=1).T[origins, None] >= MIN_ROWS
            usual = (self.factors.scale**2 * self.factors.components.own_shares)[self.columns]
            residual = np.where(np.isnan(residual) & has_rows, usual, residual)
        return _PartVariances(common, dynamic, residual)

    def split(self) -> Split:
        """Every row's factor scores and own parts."""
        factors = self.factors
        values = self.returns.values
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        # The first rows' lags count as 0. Without lags, a wide panel is spared the copy.
        padded = values
        if factors.n_filter_lags > 0:
            padded = np.pad(values, ((factors.n_filter_lags, 0), (0, 0)))
        # The variance model takes returns about zero, and reads their trends, so no mean is taken.
        scores = factors.score_rows(padded, np.zeros(values.shape[1]))
        scale = factors.scale[self.columns]
        own_parts = (values.T[self.columns] - self.loadings @ scores.T).T
        own_parts *= (np.abs(own_parts) > _ROUNDING * scale) & (scale > 0)

        is_missing = np.isnan(values)
        if is_missing.any():
            hides_factor, hides_own_part = factors.components.hidden_parts(is_missing)
            scores = np.where(hides_factor, np.nan, scores)
            own_parts[hides_own_part[:, self.columns]] = np.nan
        return Split(scores, own_parts)

    def _dynamic_parts(self, own_parts: Array) -> Array:
        """g of Eq. 3.3 on every row. A lag that is missing counts as 0."""
        weights = self.idiosyncratic.filter
        first_lags = np.zeros((weights.shape[1] - 1, len(weights)))
        dynamic = apply_filter(np.vstack([first_lags, np.nan_to_num(own_parts)]), weights)
        return np.where(np.isnan(own_parts), np.nan, dynamic)


def rows_in_a_month(periods_per_year: float) -> int:
    """An average month's, and at least 1."""
    return max(round(periods_per_year / 12), 1)


def require_forecast(variances: Array) -> None:
    """Refuse the own parts' variances if the last are NaN."""
    if np.isnan(variances[-1]).any():
        raise NotEnoughDataError(
            f"Too few returns: adaptive variances need {MIN_ROWS} of each series, after any "
            "leading zeros. Pass a longer history."
        )


def fit_adaptive(
    returns: Table, settings: FactorModelSettings, columns: Array
) -> AdaptiveVariances:
    """Fit the factors and own parts to the window. `returns` is kept, and not copied."""
    require_rows(len(returns.values), MIN_ROWS, "adaptive variances")
    rows = settings.window_rows(returns)
    settings.require_series(rows, returns.columns, columns)
    periods_per_year = traded_rows_per_year(returns, settings.periods_per_year)
    warn_if_spacing_is_new(periods_per_year)
    fit = settings.fit_variances(rows, columns)
    return AdaptiveVariances(
        factors=fit.factors,
        loadings=fit.loadings,
        idiosyncratic=fit.idiosyncratic,
        columns=columns,
        returns=returns,
        periods_per_year=periods_per_year,
        share_traded=_share_traded(returns, periods_per_year),
    )


def _share_traded(returns: Table, periods_per_year: float) -> float:
    """A market's 252 days a year, over the rows a year that have a return."""
    if returns.dates is None or periods_per_year < TRADING_DAYS:
        return 1.0
    has_a_return = ~np.isnan(returns.values).all(axis=1)
    recent_rows = np.flatnonzero(has_a_return)[-ROWS_READ:]
    days = returns.dates.clock[recent_rows] / DAY
    years = (days[-1] - days[0]) / _DAYS_IN_A_YEAR
    return min(TRADING_DAYS * years / (len(days) - 1), 1.0)
