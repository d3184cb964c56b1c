"""The factors and own parts, each with the variance model of `skdfm.volatility`.

h series (all n, or just the underlyings), m factors, o origins, and k results at each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skdfm._data.filled import describe_stretch
from skdfm._data.pretraining import warn_if_spacing_is_new, warn_if_trained_on
from skdfm._data.returns import MIN_ROWS
from skdfm._data.table import Table, require_finite
from skdfm._time.dates import rows_per_calendar_year
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model._dfvcm_kernel import series_variances
from skdfm.factor_model._lmdfm_kernel import FactorFit, factor_scores, standardise
from skdfm.factor_model._settings import (
    WHOLE_ROWS,
    FactorModelSettings,
    count_ages,
    warn_of_lost_rows,
)
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, apply_filter
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._own_rows import OwnRows
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.variance_kernel import VariancePaths, variance_paths
from skdfm.volatility._screening import warn_of_filled_weekdays, warn_of_splits
from skdfm.volatility._walk import walk

_NAME = "the adaptive factor model"
#: An index's forecast reads so many. All the rows would slow each origin of a backtest, and lower
#: the benchmark panels' mean squared errors by 0.2% at most.
_MONTH_ROWS = 1500

#: What to take from some parts' variance paths at each origin's position: (n_parts, o, k).
_Reading = Callable[[VariancePaths, Array], Array]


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

    @property
    def month(self) -> int:
        """The number of rows in a month, which is what a volatility index prices."""
        return max(round(self.periods_per_year / 12), 1)

    def moved_to(self, returns: Table) -> Self:
        """The same estimates, with variances filtered from later rows of the same data."""
        require_finite(returns, "X", min(self.factors.window, WHOLE_ROWS))
        _warn_of_doubtful_rows(returns, self.periods_per_year)
        return replace(self, returns=returns)

    def forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (horizon, m), and of the own parts, (horizon, h)."""
        parts = self._forecast(self._last_rows(1), _steps(horizon), horizon)
        return parts.common[0], parts.own[0]

    def months_ahead(self, n_past: int, horizon: int) -> tuple[Array, Array]:
        """Each series' mean variance over a month, from one pass over the latest rows.

        First, that of the month after each of the last rows, (at most n_past, h), or NaN where it
        had none. Then that of the month after each step from the last row, (horizon, h).
        """
        recent = replace(self, returns=self.returns.take(slice(-_MONTH_ROWS, None)))
        past_rows = recent._last_rows(n_past)
        n_past = len(past_rows)

        def read(paths: VariancePaths, positions: Array) -> Array:
            past = paths.after(positions[:, :n_past], self.month).mean(axis=2)
            coming = paths.after(positions[:, -1:], horizon + self.month)[:, 0]
            months = sliding_window_view(coming, self.month, axis=1).mean(axis=2)
            return np.hstack([past, months[:, 1:]])[..., None]

        # The last row stands once more for each step.
        parts = recent._forecast(np.pad(past_rows, (0, horizon), mode="edge"), read, 1)
        means = series_variances(self.loadings, parts.common[:, 0], parts.own[:, 0])
        return means[:n_past], means[n_past:]

    def filter_rows(self, table: Table, earlier: Array | None) -> Array:
        """The forecast for step 1 from each row of a table, which goes on from any `earlier`."""
        warn_if_trained_on(self.returns.dates, _NAME)
        values = table.values
        if not np.array_equal(values, self.returns.values, equal_nan=True):  # or the fit has warned
            _warn_of_doubtful_rows(table, self.periods_per_year)
        if earlier is not None:
            values = np.vstack([earlier, values])
        moved = replace(self, returns=Table(values, table.columns, None))
        return moved._next_variances(len(table.values))

    def past_variances(self) -> Array:
        """The variances at lags 0 … p, each as forecast on the row before, (p + 1, h)."""
        oldest_first = self._next_variances(len(self.factors.coefs) + 2)[:-1]
        return oldest_first[::-1]

    def sources(self, by_factor: bool, steps: slice = slice(1)) -> Array:
        """The sources of the mean variance of some steps, as in `VarianceFit.sources`.

        Serial correlation is what a part's lags carry over, and no error is left.
        """
        parts = self._forecast(self._last_rows(1), _steps(steps.stop), steps.stop)
        common, dynamic, residual = (variances[0, steps].mean(axis=0) for variances in parts)
        own_sources = np.column_stack([residual, dynamic, np.zeros_like(residual)])
        of_factors = self.loadings**2 * common
        if by_factor:
            return np.hstack([of_factors, own_sources])
        foretold = self.factors.foretold_shares()
        return np.column_stack([of_factors @ (1 - foretold), of_factors @ foretold, own_sources])

    def _next_variances(self, n_rows: int) -> Array:
        """The forecast for step 1 from each of the last rows, (n_rows, h)."""
        parts = self._read_at(self._last_rows(n_rows), _steps(1), 1)
        return series_variances(self.loadings, parts.common[:, 0], parts.own[:, 0])

    def _last_rows(self, n_rows: int) -> Array:
        return np.arange(len(self.returns.values))[-n_rows:]

    def _forecast(self, origins: Array, read: _Reading, n_results: int) -> _PartVariances:
        """`_read_at`, where the last origin must have a forecast."""
        warn_if_trained_on(self.returns.dates, _NAME)
        parts = self._read_at(origins, read, n_results)
        if any(np.isnan(variances[-1]).any() for variances in parts):
            raise NotEnoughDataError(
                f"Too few returns: adaptive variances need {MIN_ROWS} whole rows, after any "
                "leading zeros. Pass a longer history."
            )
        return parts

    def _read_at(self, origins: Array, read: _Reading, n_results: int) -> _PartVariances:
        """What `read` takes after each origin. NaN after one that lacks a return."""
        learned = learned_for(self.periods_per_year)

        def read_each(parts: Array, *, has_cycle: bool) -> Array:
            def kernel(rows: OwnRows, positions: Array) -> Array:
                paths = variance_paths(
                    rows, learned.coefficients, learned.spacing, has_cycle=has_cycle
                )
                return read(paths, positions)

            n_parts = parts.shape[1]
            inputs = AssetInputs(Table(parts, range(n_parts), None))
            history = AssetHistory(inputs, np.full(n_parts, self.periods_per_year), stretches=[])
            return np.moveaxis(walk(history, origins, kernel, n_results), 0, -1)

        scores, own_parts = self._split()
        # A company's reports come each quarter. In a factor, such a cycle is only noise.
        common = read_each(scores, has_cycle=False)
        dynamic = np.zeros((len(origins), n_results, len(self.columns)))
        if self.idiosyncratic.orders.any():
            dynamic_parts = self._dynamic_parts(own_parts)
            own_parts = own_parts - dynamic_parts
            dynamic = read_each(dynamic_parts, has_cycle=True)
        residual = read_each(own_parts, has_cycle=True)
        lacks_return = np.isnan(own_parts[origins])
        residual = np.where(lacks_return[:, None], np.nan, residual)
        return _PartVariances(common, dynamic, residual)

    def _split(self) -> tuple[Array, Array]:
        """Every row's factor scores and own parts. NaN where a return or a lag is missing."""
        factors = self.factors
        values = self.returns.values
        if np.isinf(values).any():
            values = np.where(np.isinf(values), np.nan, values)
        # The variance model takes returns about zero, and reads their trends, so no mean is taken.
        weights = standardise(factors.filter, np.zeros_like(factors.mean), factors.scale)
        first_lags = np.zeros((factors.n_filter_lags, values.shape[1]))
        scores = factor_scores(np.vstack([first_lags, values]), weights)
        varies = factors.scale[self.columns] > 0
        own_parts = values[:, self.columns] - scores @ self.loadings.T
        return scores, own_parts * varies

    def _dynamic_parts(self, own_parts: Array) -> Array:
        """g of Eq. 3.3 on every row. A lag that is missing counts as 0."""
        weights = self.idiosyncratic.filter
        first_lags = np.zeros((weights.shape[1] - 1, len(weights)))
        dynamic = apply_filter(np.vstack([first_lags, np.nan_to_num(own_parts)]), weights)
        return np.where(np.isnan(own_parts), np.nan, dynamic)


def _steps(horizon: int) -> _Reading:
    """Read each step's variance."""
    return lambda paths, positions: paths.after(positions, horizon)


def fit_adaptive(
    returns: Table, settings: FactorModelSettings, columns: Array
) -> AdaptiveVariances:
    """Fit the factors and own parts to the window. `returns` is kept, and not copied."""
    require_rows(len(returns.values), MIN_ROWS, "adaptive variances")
    rows = settings.window_rows(returns)
    n_for_variances = MIN_ROWS + (settings.factor_lags or 0)
    if count_ages(returns).min() < n_for_variances:  # this names the series that is too young
        require_finite(returns, "X", n_for_variances)

    periods_per_year = rows_per_calendar_year(returns.dates, settings.periods_per_year)
    warn_if_spacing_is_new(periods_per_year)
    _warn_of_doubtful_rows(returns, periods_per_year)
    fit = settings.fit_variances(rows, columns)
    return AdaptiveVariances(
        fit.factors, fit.loadings, fit.idiosyncratic, columns, returns, periods_per_year
    )


def _warn_of_doubtful_rows(returns: Table, periods_per_year: float) -> None:
    """Each variance follows its latest rows, so a few false ones would move it far."""
    warn_of_lost_rows(returns)
    warn_of_false_returns(returns, periods_per_year)


def warn_of_false_returns(returns: Table, periods_per_year: float | None) -> None:
    """Warn of fillings and splits, which a factor model must take as they are."""
    history = AssetHistory.read(AssetInputs(returns), periods_per_year)
    for stretch in history.stretches:
        if not stretch.is_harmless:
            name = returns.columns[stretch.column]
            place = describe_stretch(name, stretch, returns.dates, len(returns.values))
            warn(
                f"{place} The factor model takes it as real, and so as calm. Pass the real "
                "returns, or drop that series."
            )
    warn_of_filled_weekdays(returns)
    warn_of_splits(history)
