"""The adaptive variances of all the series together, and the correlations between them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from skdfm._correlations.spectrum_kernel import RIDGE
from skdfm._data.returns import require_history
from skdfm._data.table import Table
from skdfm._time.dates import TRADING_DAYS
from skdfm.factor_model._adaptive.panel_kernel import (
    count_correlation_rows,
    fade,
    fit_exposures,
    loading_errors,
    own_correlation_root,
    pool,
    standard_scores,
    storm,
)
from skdfm.factor_model._adaptive.parts import (
    ROWS_READ,
    AdaptiveVariances,
    require_forecast,
)
from skdfm.factor_model._dfvcm_kernel import FactorExposures, SourceTerms
from skdfm.utils._typing import Array

#: The pass that a fit makes forecasts so many steps, which spares most forecasts another.
_STEPS_KEPT = 63
#: The first row of a pass moves on by so many at once. One pass then serves that many origins, and
#: `transform` gives what a forecast from each row would.
_BLOCK_ROWS = 250


class _Pass(NamedTuple):
    """The variances after each of T rows, and then of h coming steps, with the panel's say."""

    common: Array  # (T + h, m)
    own: Array  # (T + h, n)
    #: The factors and own parts, over their pooled deviations, (T, m + n).
    scores: Array


def _run(parts: AdaptiveVariances, horizon: int) -> _Pass:
    day = parts.periods_per_year / TRADING_DAYS
    split = parts.split()
    values = np.hstack([split.factors, split.own])
    variances = np.hstack(parts.every_row(split, horizon))
    n_rows, n_factors = split.factors.shape

    # The later factors are weak, and their variances as noisy as an own part's.
    pooled = slice(min(n_factors, 1), None)
    variances[:, pooled] = pool(variances[:, pooled], ~np.isnan(values[:, pooled]), day)
    scores = standard_scores(values, variances[:n_rows])

    common, own = np.hsplit(variances, [n_factors])
    storms = storm(split.own, own[:n_rows], day)
    errors = loading_errors(~np.isnan(split.own), n_factors, parts.factors.window)
    own[:n_rows] *= errors * storms[:, None]
    own[n_rows:] *= errors[-1] * fade(storms[-1], horizon, day)
    # Copies that are all factor must still leave the matrix invertible.
    own = np.maximum(own, RIDGE * common @ parts.loadings.T**2)
    return _Pass(common, own, scores)


def _traded_rows(values: Array) -> Array:
    """Which rows have a return, from the first that is not all 0, as that of `LogReturns` is."""
    has_moved = np.logical_or.accumulate((np.abs(values) > 0).any(axis=1))
    return (has_moved | ~has_moved[-1]) & ~np.isnan(values).all(axis=1)


def _first_row_read(n_rows: int) -> int:
    """Where the pass over so many rows starts."""
    return math.ceil(max(n_rows - ROWS_READ, 0) / _BLOCK_ROWS) * _BLOCK_ROWS


def _on_recent_rows(parts: AdaptiveVariances) -> AdaptiveVariances:
    rows = np.flatnonzero(_traded_rows(parts.returns.values))
    recent = parts.returns.take(rows[_first_row_read(len(rows)) :])
    require_history(recent.values, recent.columns)
    return replace(parts, returns=recent)


@dataclass(frozen=True)
class AdaptivePanel:
    """What `VarianceFit` is for the paper's variances."""

    parts: AdaptiveVariances
    exposures: FactorExposures
    #: What the factors leave of the latest rows, free of units, (T, n).
    left: Array
    #: The variances of the factors and of the own parts, for the first steps.
    first_steps: tuple[Array, Array]

    @classmethod
    def fit(cls, parts: AdaptiveVariances) -> Self:
        """Estimate the exposures. The own parts' correlations wait until they are asked for."""
        day = parts.periods_per_year / TRADING_DAYS
        found = _run(_on_recent_rows(parts), _STEPS_KEPT)
        first_steps = _coming(found, _STEPS_KEPT)
        scores = found.scores[-count_correlation_rows(day) :]
        exposures, left = fit_exposures(parts.loadings, scores, day)
        return cls(parts, exposures, left, first_steps)

    def moved_to(self, returns: Table) -> Self:
        """The same estimates, with variances filtered from later rows of the same data."""
        parts = self.parts.moved_to(returns)
        found = _run(_on_recent_rows(parts), _STEPS_KEPT)
        return replace(self, parts=parts, first_steps=_coming(found, _STEPS_KEPT))

    @cached_property
    def own_root(self) -> Array:
        """The correlations of what the factors leave, as a `Spectrum.unit_root`."""
        return own_correlation_root(self.left, self.parts.periods_per_year / TRADING_DAYS)

    def forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (horizon, m), and of the own parts, (horizon, n)."""
        self.parts.warn_if_in_sample()
        if horizon > _STEPS_KEPT:
            return _coming(_run(_on_recent_rows(self.parts), horizon), horizon)
        common, own = self.first_steps
        return common[:horizon], own[:horizon]

    def source_terms(self) -> SourceTerms:
        """What the parts' first variances are made of. Only their shares count."""
        return self.parts.source_terms(slice(1))

    def filter_rows(self, table: Table, earlier: Array | None) -> Array:
        """The forecast for step 1 from each row of a table, which goes on from any `earlier`."""
        self.parts.warn_if_in_sample()
        values = table.values
        if earlier is not None:
            values = np.vstack([earlier, values])
        return self._next_variances(values, len(table.values))

    def past_variances(self) -> Array:
        """The variances at lags 0 … p, each as forecast on the row before, (p + 1, n)."""
        n_rows = len(self.parts.factors.coefs) + 2
        return self._next_variances(self.parts.returns.values, n_rows)[-2::-1]

    def _next_variances(self, values: Array, n_last: int) -> Array:
        """The forecast for step 1 from each of the last rows. An empty row repeats the last."""
        is_traded = _traded_rows(values)
        traded = values[is_traded]
        counts = np.cumsum(is_traded)[-n_last:]
        variances = np.full((len(counts), values.shape[1]), np.nan)
        starts = np.array([_first_row_read(count) for count in counts.tolist()])
        for start in np.unique(starts[counts > 0]):
            is_its_row = (starts == start) & (counts > 0)
            rows = counts[is_its_row] - 1
            returns = Table(traded[start : rows[-1] + 1], self.parts.returns.columns, None)
            found = _run(replace(self.parts, returns=returns), 1)
            rows -= start
            variances[is_its_row] = self.exposures.variances(found.common[rows], found.own[rows])
        return variances


def _coming(found: _Pass, horizon: int) -> tuple[Array, Array]:
    """The steps of a pass, as copies that let its past go."""
    common = found.common[-horizon:].copy()
    own = found.own[-horizon:].copy()
    require_forecast(own)
    return common, own
