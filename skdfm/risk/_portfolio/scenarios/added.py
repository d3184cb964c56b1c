"""Assets that join some scenarios and leave them as they are, such as a benchmark's.

A new fit with such an asset would move the portfolio's own figures, by more than a small trade
does. T past rows, S scenarios, n assets that have scenarios, and k that are added.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skdfm._data.table import Table
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.risk._portfolio.scenarios.dependence import independent_draws
from skdfm.risk._portfolio.scenarios.followers import are_near_copies
from skdfm.risk._portfolio.scenarios.joint import Scenarios, require_enough
from skdfm.risk._portfolio.scenarios.kernel import (
    compound_multiple,
    in_order_of,
    standard_draws,
    standardise,
)
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.regression_kernel import regress
from skdfm.risk._portfolio.scenarios.rows import PortfolioRows
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._history import AssetHistory, AssetInputs

#: Slopes that add up to less are of longs and shorts, and say nothing of leverage.
_SMALLEST_MULTIPLE = 0.5


@dataclass(frozen=True)
class AddedAssets:
    """Each is its regression on the assets before it, and a residual with its own variance."""

    own: OwnForecasts
    rows: PortfolioRows
    #: Their log returns on the scenarios' rows, (T, k).
    window: Array
    #: Ascending, (S, k).
    marginals: Array
    slopes: Array  # (n, k)
    #: The residuals over their forecast deviations, (T, k), without NaN.
    scores: Array
    #: The residuals', at each coming row, (h, k).
    variances: Array
    #: Which of them the others all but make up, (k,).
    is_copy: Array

    @classmethod
    def fit(cls, own: OwnForecasts, rows: PortfolioRows, earlier: Array) -> Self:
        """From the others' log returns on the scenarios' rows, (T, n)."""
        window = _on_rows(own.surprises, rows)
        require_enough(own, window)
        simple = np.expm1(window)
        slopes, residuals = regress(np.expm1(earlier), simple)
        is_known = ~np.isnan(residuals)
        sizes = np.sum(simple**2, axis=0, where=is_known)
        left = np.nansum(residuals**2, axis=0) / np.where(sizes > 0, sizes, np.nan)
        is_copy = are_near_copies(left, is_known.sum(axis=0))

        if own.history.jump_returns is not None:  # a copy gets its originals' jumps
            residuals -= _on_rows(own.history.jump_returns, rows) * ~is_copy
        residuals[:, own.is_cash] = 0.0
        table = Table(residuals, own.history.table.columns, None)
        history = AssetHistory(AssetInputs(table), np.full(len(left), rows.periods_per_year))
        with gather_warnings():  # the assets have had the same
            forecasts = OwnForecasts.fit(history, len(own.coming.total))
        marginals = own.marginals(own.history.last_row)
        # The first rows have no forecast, and a short history has little else.
        usual = np.sqrt(np.nanmean(residuals**2, axis=0))
        first_scores = residuals / np.where(usual > 0, usual, np.inf)
        scores = _on_every_row(np.where(np.isnan(forecasts.scores), first_scores, forecasts.scores))
        return cls(own, rows, window, marginals, slopes, scores, forecasts.coming.total, is_copy)

    def scenarios(self, earlier: Scenarios, n_rows: int, n_days: int) -> Scenarios:
        """Theirs, in the order of the others' over the same rows."""
        n_steps = self.rows.steps_of(self.own.history.periods_per_year, n_rows, n_days)
        variances = self.own.over_steps(n_steps)
        draws = standard_draws(self.scores, min(n_rows, self.rows.week))
        residuals = draws * np.sqrt(self.variances[:n_rows].sum(axis=0))
        moves = earlier.moves @ self.slopes + residuals

        jumps = independent_draws(draws, np.flatnonzero(variances.of_jumps))
        mixed = standardise(moves) * np.sqrt(1 - variances.jump_shares)
        mixed += jumps * np.sqrt(variances.jump_shares)
        interest = self.own.interest[-1] * n_steps
        found = Scenarios.scale(in_order_of(mixed, self.marginals), variances.total[0], interest)

        # With a volatility of its own, a copy would seem to stray from its originals.
        for column in np.flatnonzero(self.is_copy).tolist():
            passed_on = _passed_on(earlier, self.slopes[:, column], n_steps[column])
            returns = passed_on + residuals[:, column] + interest[column]
            found.returns[:, column] = np.maximum(returns, -1)
            found.moves[:, column] = moves[:, column]
        return found


def _on_rows(returns: Array, rows: PortfolioRows) -> Array:
    """Some log returns on the rows that the scenarios come from."""
    returns = returns.copy()
    returns[: rows.positions[0]] = np.nan  # or the first row would have their sum
    return rows.gather(returns)[-ROWS_READ:]


def _passed_on(originals: Scenarios, slopes: Array, n_steps: Array) -> Array:
    """A copy's return, (S,). On each row it makes a multiple of a basket of its originals."""
    multiple = slopes.sum()
    if abs(multiple) < _SMALLEST_MULTIPLE:
        return originals.returns @ slopes
    basket = originals.of_portfolios(slopes / multiple)
    returns = np.maximum(basket.returns, np.nextafter(-1, 0))
    return compound_multiple(returns, multiple, basket.moves.var(), n_steps)


def _on_every_row(scores: Array) -> Array:
    """A holiday has 0. Before its first score and after its last, a column has them in turn."""
    filled = np.nan_to_num(scores)
    for column, its_scores in enumerate(scores.T):
        rows = np.flatnonzero(~np.isnan(its_scores))
        if len(rows) > 0:
            outside = np.r_[: rows[0], rows[-1] + 1 : len(scores)]
            filled[outside, column] = np.resize(its_scores[rows], len(outside))
    return filled
