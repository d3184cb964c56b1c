"""The factors and own parts, each with the variance model of `skdfm.volatility`.

h series (all n, or just the underlyings), m factors with p lags, and o origins.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skdfm._data.filled import describe_stretch
from skdfm._data.pretraining import warn_if_spacing_is_new, warn_if_trained_on
from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm._data.table import Table, require_finite
from skdfm._time.dates import rows_per_calendar_year
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model._dfvcm_kernel import SOURCES, series_variances
from skdfm.factor_model._lmdfm_kernel import FactorFit, factor_scores, standardise
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.utils._settings import require_rows
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._own_rows import OwnRows
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.variance_kernel import variance_paths
from skdfm.volatility._screening import warn_of_filled_weekdays, warn_of_splits
from skdfm.volatility._walk import walk

#: With ``window=None``. Older rows make the loadings no better, and count little in a variance.
_LONGEST_WINDOW = 1500
_NAME = "the adaptive factor model"


@dataclass(frozen=True)
class AdaptiveVariances:
    """The factors of a window, and all the rows that they are filtered from."""

    factors: FactorFit
    #: The positions of the h series.
    columns: Array
    returns: Table
    periods_per_year: float

    @property
    def loadings(self) -> Array:
        """In the series' own units, (h, m)."""
        return self.factors.loadings(self.columns)

    @property
    def _last_row(self) -> int:
        return len(self.returns.values) - 1

    def moved_to(self, returns: Table) -> Self:
        """The same factors, filtered from later rows of the same data."""
        n_whole_rows = self.factors.window + 2 * len(self.factors.coefs)
        require_finite(returns, "X", n_whole_rows)
        _warn_of_doubtful_rows(returns, self.periods_per_year)
        return replace(self, returns=returns)

    def forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (horizon, m), and of the own parts, (horizon, h)."""
        warn_if_trained_on(self.returns.dates, _NAME)
        common, own = self._variances_after(np.array([self._last_row]), horizon)
        if np.isnan(common).any() or np.isnan(own).any():
            raise NotEnoughDataError(
                f"Too few returns: adaptive variances need {MIN_ROWS} whole rows, after any "
                "leading zeros. Pass a longer history."
            )
        return common[0], own[0]

    def forecast_variances(self, horizon: int) -> Array:
        """Each series' variance, (horizon, h)."""
        common, own = self.forecast_parts(horizon)
        return series_variances(self.loadings, common, own)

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

    def sources(self, steps: slice = slice(1)) -> Array:
        """The five sources of the mean variance of some steps, (h, 5). Three do not apply."""
        common, own = self.forecast_parts(steps.stop)
        sources = np.zeros((len(self.columns), len(SOURCES)))
        factor_variances = common[steps].mean(axis=0)
        sources[:, SOURCES.index("common_volatility")] = self.loadings**2 @ factor_variances
        sources[:, SOURCES.index("idiosyncratic_volatility")] = own[steps].mean(axis=0)
        return sources

    def common_by_factor(self) -> Array:
        """Each factor's part of the common sources of step 1, (h, m)."""
        common, _ = self.forecast_parts(1)
        return self.loadings**2 * common[0]

    def _next_variances(self, n_rows: int) -> Array:
        """The forecast for step 1 from each of the last rows, (n_rows, h)."""
        common, own = self._variances_after(np.arange(self._last_row + 1)[-n_rows:], 1)
        return series_variances(self.loadings, common[:, 0], own[:, 0])

    def _variances_after(self, origins: Array, horizon: int) -> tuple[Array, Array]:
        """(o, horizon, m) and (o, horizon, h). NaN from a row that has no factor scores."""
        scores, own_parts = self._split()
        # A company's reports come each quarter. In a factor, such a cycle is only noise.
        common = _forecast_each(scores, self.periods_per_year, origins, horizon, has_cycle=False)
        own = _forecast_each(own_parts, self.periods_per_year, origins, horizon, has_cycle=True)
        own[np.isnan(scores[origins, 0])] = np.nan
        return common, own

    def _split(self) -> tuple[Array, Array]:
        """Every row's factor scores and own parts. NaN where a return or a lag is missing."""
        factors = self.factors
        values = self.returns.values
        values = np.where(np.isinf(values), np.nan, values)
        # The variance model takes returns about zero, and reads their trends, so no mean is taken.
        z = standardise(values, np.zeros_like(factors.mean), factors.scale)
        first_lags = np.zeros((len(factors.coefs), z.shape[1]))
        scores = factor_scores(np.vstack([first_lags, z]), factors.filter)
        varies = factors.scale[self.columns] > 0
        own_parts = values[:, self.columns] - scores @ self.loadings.T
        return scores, own_parts * varies


def _forecast_each(
    parts: Array, periods_per_year: float, origins: Array, horizon: int, *, has_cycle: bool
) -> Array:
    """Each column's variances, from its own known rows, (o, horizon, n_columns)."""
    learned = learned_for(periods_per_year)

    def kernel(rows: OwnRows, positions: Array) -> Array:
        paths = variance_paths(rows, learned.coefficients, learned.spacing, has_cycle=has_cycle)
        return paths.after(positions, horizon)

    n_parts = parts.shape[1]
    inputs = AssetInputs(Table(parts, range(n_parts), None))
    history = AssetHistory(inputs, np.full(n_parts, periods_per_year), stretches=[])
    return np.moveaxis(walk(history, origins, kernel, horizon), 0, -1)


def fit_adaptive(
    returns: Table, settings: FactorModelSettings, columns: Array
) -> AdaptiveVariances:
    """Fit the factors to the window, which must be whole. `returns` is kept, and not copied."""
    values = returns.values
    n_rows = len(values)
    require_rows(n_rows, MIN_ROWS, "adaptive variances")
    n_used = settings.rows_used(n_rows)
    first_rows = np.isnan(values).argmin(axis=0)
    n_shared = n_rows - int(first_rows.max())
    if settings.window is None:
        n_used = min(n_shared, _LONGEST_WINDOW + settings.n_lag_rows)
        n_used = max(n_used, settings.fewest_rows)
    require_finite(returns, "X", n_used)
    n_for_variances = MIN_ROWS + settings.factor_lags
    if n_shared < n_for_variances:  # this names the series that is too young
        require_finite(returns, "X", n_for_variances)

    periods_per_year = rows_per_calendar_year(returns.dates, settings.periods_per_year)
    warn_if_spacing_is_new(periods_per_year)
    _warn_of_doubtful_rows(returns, periods_per_year)
    factors = settings.fit_factors(np.ascontiguousarray(values[-n_used:]))
    return AdaptiveVariances(factors, columns, returns, periods_per_year)


def _warn_of_doubtful_rows(returns: Table, periods_per_year: float) -> None:
    """Each variance follows its latest rows, so a few false ones would move it far."""
    is_missing = ~np.isfinite(returns.values[-_LONGEST_WINDOW:])
    first_row = is_missing.all(axis=1).argmin()  # such as the first of a price's differences
    lacks_rows = is_missing[first_row:].any(axis=0)
    if lacks_rows.any():
        warn(
            f"`X` has rows without a return of {show_columns(returns.columns, lacks_rows)}. The "
            "factors need every series, so those rows are left out for all. To use them, drop a "
            "series that starts late, or fill a hole."
        )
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
