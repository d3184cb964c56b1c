"""How the holdings move together, by `DFVCMVolatility`'s factors and own parts.

T past rows, O origins, S scenarios, n series and m factors.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skdfm._correlations.missing_kernel import fill_rows
from skdfm._data.table import Table
from skdfm.factor_model import DFVCMVolatility
from skdfm.factor_model._adaptive.panel_kernel import carry
from skdfm.factor_model._adaptive.parts import fit_adaptive
from skdfm.factor_model._dfvcm_kernel import series_variances
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.risk._portfolio.scenarios.kernel import standard_draws
from skdfm.risk._portfolio.scenarios.own import standard_scores_ahead
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings

#: A series that lacks under this share of the rows was only closed on them.
_MOST_HOLIDAYS = 0.1
#: A jump's draws are its own part's, at least so many scenarios away, where no sum overlaps.
_JUMP_SHIFT = 7


@dataclass(frozen=True)
class Mixture:
    """Each series' scenarios at each origin, with variance 1, as sums of its parts' draws."""

    #: Of the factors, (S, m); of the own parts and of the events' jumps, each (S, n).
    factor_draws: Array
    own_draws: Array
    jump_draws: Array
    #: What each of those counts, (O, n, m), (O, n) and (O, n).
    of_factors: Array
    of_own: Array
    of_jumps: Array

    def at_first_origin(self) -> Array:
        """Each series' scenarios, (S, n)."""
        common = self.factor_draws @ self.of_factors[0].T
        return common + self.own_draws * self.of_own[0] + self.jump_draws * self.of_jumps[0]

    def weighted_sums(self, exposures: Array) -> Array:
        """The sum of the series' scenarios under each origin's exposures, (O, n), as (S, O)."""
        sums = self.factor_draws @ np.einsum("on,onm->mo", exposures, self.of_factors)
        sums += self.own_draws @ (exposures * self.of_own).T
        return sums + self.jump_draws @ (exposures * self.of_jumps).T


@dataclass(frozen=True)
class Dependence:
    """The factors of a window, and their variances from its last row on."""

    loadings: Array  # (n, m)
    #: The window's factors and own parts over their forecast deviations, (T, m + n), without NaN.
    scores: Array
    #: The parts' variances for the next row after each origin, (O, m + n).
    next_variances: Array
    #: Those of each step after the last origin, (h, m + n).
    coming_variances: Array
    #: How much the factors have raised each series' variance since its last close, (O, n).
    growth: Array

    @classmethod
    def fit(cls, returns: Table, n_fitted: int, horizon: int, periods_per_year: float) -> Self:
        """Fit the first rows. The last of them and each later row is an origin."""
        window = returns.take(slice(n_fitted))
        window = window._replace(values=_close_holidays(window.values))
        model = DFVCMVolatility(periods_per_year=periods_per_year)
        settings = FactorModelSettings.read(model, returns.columns)
        with gather_warnings():  # the holdings have had the same
            fitted = fit_adaptive(window, settings, np.arange(len(returns.columns)))
        parts = replace(fitted, returns=returns)
        split = parts.split()
        common, own = parts.every_row(split, horizon)
        n_rows = len(returns.values)
        past, coming = np.vsplit(np.hstack([common, own]), [n_rows])

        # A part's first rows have no forecast, and take the first that there is.
        known = pd.DataFrame(past[:n_fitted]).bfill().to_numpy()
        scores = standard_scores_ahead(np.hstack(split)[:n_fitted], known)
        through_factors = common[:n_rows] @ (parts.loadings**2).T
        growth = _growth_since_last_close(through_factors, own[:n_rows], returns.values)
        origins = slice(n_fitted - 1, None)
        return cls(parts.loadings, _without_holes(scores), past[origins], coming, growth[origins])

    def series_variances(self, variances: Array) -> Array:
        """From those of the parts, (O, m + n), as (O, n)."""
        return series_variances(self.loadings, *np.hsplit(variances, [self.loadings.shape[1]]))

    def mix(self, n_steps: int, variances: Array, jump_shares: Array) -> Mixture:
        """Scale sums of so many past rows by the parts' variances at each origin, (O, m + n).

        `jump_shares`, (O, n), is how much of each series' variance comes from known events.
        """
        n_factors = self.loadings.shape[1]
        factor_draws, own_draws = np.hsplit(standard_draws(self.scores, n_steps), [n_factors])
        common, own = np.hsplit(np.sqrt(variances), [n_factors])
        of_factors = self.loadings * common[:, None]

        among_factors = factor_draws.T @ factor_draws / len(own_draws)
        with_factors = own_draws.T @ factor_draws / len(own_draws)
        totals = np.vecdot(of_factors @ among_factors, of_factors)
        totals += 2 * own * np.vecdot(of_factors, with_factors) + own**2 * own_draws.var(axis=0)
        scales = np.sqrt((1 - jump_shares) / np.where(totals > 0, totals, np.inf))
        return Mixture(
            factor_draws=factor_draws,
            own_draws=own_draws,
            jump_draws=independent_draws(own_draws, np.flatnonzero(jump_shares.any(axis=0))),
            of_factors=of_factors * scales[..., None],
            of_own=own * scales,
            of_jumps=np.sqrt(jump_shares),
        )


def _close_holidays(values: Array) -> Array:
    """Put 0 into the holes of each column that has only a few."""
    is_missing = np.isnan(values)
    return np.where(is_missing & (is_missing.mean(axis=0) < _MOST_HOLIDAYS), 0.0, values)


def _without_holes(scores: Array) -> Array:
    """On the rows that a young or stopped part lacks, it follows the others."""
    scores = _close_holidays(scores)
    varies = (np.abs(scores) > 0).any(axis=0)
    scores[:, ~varies] = 0.0
    if np.isnan(scores).any():
        scores[:, varies] = fill_rows(scores[:, varies])
    return scores


def _growth_since_last_close(common: Array, own: Array, returns: Array) -> Array:
    """A closed market has not seen the others' moves, but its factors have. All are (T, n).

    A calmer market lowers no risk, since a holding may have stopped for a reason of its own.
    """
    is_closed = np.isnan(returns)
    last_common = carry(np.where(is_closed, np.nan, common))
    last_totals = carry(np.where(is_closed, np.nan, common + own))
    rises = (common - last_common) / np.where(last_totals > 0, last_totals, np.inf)
    return 1 + np.fmax(rises, 0)


def independent_draws(draws: Array, columns: Array) -> Array:
    """Some columns in other orders. These follow from their values, and not from their places."""
    shifted = np.zeros_like(draws)
    sizes = np.abs(draws[:, columns]).sum(axis=0)
    for place, column in enumerate(columns[sizes.argsort()], start=1):
        shifted[:, column] = np.roll(draws[:, column], _JUMP_SHIFT * place)
    return shifted
