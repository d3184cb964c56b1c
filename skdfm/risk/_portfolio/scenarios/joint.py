"""The holdings' own forecasts and their dependence, joined: S scenarios, n holdings, O origins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm._data.table import Table
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model._adaptive.parts import ROWS_READ
from skdfm.risk._portfolio.scenarios.dependence import Dependence
from skdfm.risk._portfolio.scenarios.followers import Followers
from skdfm.risk._portfolio.scenarios.kernel import (
    compound_multiple,
    in_order_of,
    revalue,
    standardise,
)
from skdfm.risk._portfolio.scenarios.own import OwnForecasts, Variances
from skdfm.risk._portfolio.scenarios.rows import PortfolioRows
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class Scenarios:
    """Equally likely outcomes over one horizon, each (S, n). No weight has a say in them."""

    #: Each holding's simple return.
    returns: Array
    #: The same moves before they are revalued, with mean 0 and the variance that was forecast.
    moves: Array

    @classmethod
    def scale(cls, standard: Array, variances: Array, interest: Array) -> Self:
        """From standardised log moves, and each holding's variance and interest over the steps."""
        deviations = np.sqrt(variances)
        return cls(revalue(standard * deviations + interest), standardise(standard) * deviations)

    def beside(self, others: Self) -> Self:
        """With more assets' columns."""
        returns = np.hstack([self.returns, others.returns])
        return type(self)(returns, np.hstack([self.moves, others.moves]))

    def of_portfolios(self, weights: Array) -> Self:
        """Those of some portfolios, whose weights are (n, k), as fractions of the value."""
        return type(self)(self.returns @ weights, self.moves @ weights)


@dataclass(frozen=True)
class JointFit:
    """The estimates after one row."""

    #: The holdings that have enough returns by then, (n,).
    is_known: Array
    followers: Followers
    #: The holdings that the factor model reads. For a follower, it reads the residual.
    columns: Array
    dependence: Dependence
    #: Of those, ascending, (S, len(columns)).
    marginals: Array

    def variances(self, own: Variances, of_parts: Array) -> Variances:
        """Those of `columns` at each origin, from the holdings' own, (O, n), and the parts'."""
        is_residual = np.isin(self.columns, self.followers.columns)
        of_jumps = np.where(is_residual, 0.0, own.of_jumps[:, self.columns])
        ordinary = (own.total - own.of_jumps)[:, self.columns] * self.dependence.growth
        ordinary = np.where(is_residual, self.dependence.series_variances(of_parts), ordinary)
        return Variances(ordinary + of_jumps, of_jumps)

    def for_all_holdings(self, values: Array) -> Array:
        """Some values of `columns`, (k, len(columns)), as (k, n) with 0 for the others."""
        spread = np.zeros((len(values), len(self.is_known)))
        spread[:, self.columns] = values
        return spread


@dataclass(frozen=True)
class JointModel:
    """Some holdings on their portfolio's rows."""

    own: OwnForecasts
    rows: PortfolioRows
    #: `OwnForecasts.surprises` on those rows; and the same without the events' jumps.
    surprises: Table
    ordinary: Array

    @classmethod
    def of(cls, own: OwnForecasts) -> Self:
        """Put the holdings on one set of rows. Cash has no say in them."""
        history = own.history
        history.require_one_spacing(np.flatnonzero(~own.is_cash))
        table = history.table._replace(values=own.surprises)
        rows = PortfolioRows.find(table, history.periods_per_year)
        surprises = table.take(rows.positions)._replace(values=rows.gather(own.surprises))
        ordinary = surprises.values
        if history.jump_returns is not None:
            ordinary = rows.gather(own.surprises - history.jump_returns)
        return cls(own, rows, surprises, ordinary)

    def are_known(self, origin: int) -> Array:
        """Which holdings have enough returns in the window up to one of the portfolio's rows."""
        return _have_enough(self.surprises.values[: origin + 1][-ROWS_READ:])

    def fit(self, origin: int, n_origins: int = 1, horizon: int = 1) -> JointFit:
        """Estimate after one of the portfolio's rows, for that origin and some that follow it."""
        start = max(origin + 1 - ROWS_READ, 0)
        n_fitted = origin + 1 - start
        read = slice(start, origin + n_origins)
        is_known = self.are_known(origin)
        surprises = np.where(is_known, self.surprises.values[read], np.nan)
        row = int(self.rows.positions[origin])
        followers = Followers.find(surprises[:n_fitted], self._have_inputs(row))

        values = np.where(is_known, self.ordinary[read], np.nan)
        values[:, followers.columns] = followers.residuals(surprises)
        columns = np.flatnonzero(~np.isnan(values[:n_fitted]).all(axis=0))
        returns = Table(values[:, columns], range(len(columns)), self.surprises.take(read).dates)
        dependence = Dependence.fit(returns, n_fitted, horizon, self.rows.periods_per_year)
        marginals = self.own.marginals(row)[:, columns]
        return JointFit(is_known, followers, columns, dependence, marginals)

    def fit_last_row(self, horizon: int) -> JointFit:
        """Estimate from the latest rows, in which every holding but cash must have returns."""
        require_enough(self.own, self.surprises.values[-ROWS_READ:])
        return self.fit(len(self.ordinary) - 1, horizon=horizon)

    def scenarios(self, fit: JointFit, n_rows: int, n_days: int) -> Scenarios:
        """Those of the rows after the last, which span so many days."""
        n_steps = self.rows.own_steps(n_rows, n_days)
        of_parts = fit.dependence.coming_variances[:n_rows].sum(axis=0, keepdims=True)
        variances = fit.variances(self.own.over_steps(n_steps), of_parts)
        mixture = fit.dependence.mix(min(n_rows, self.rows.week), of_parts, variances.jump_shares)
        ranked = in_order_of(mixture.at_first_origin(), fit.marginals)
        standard = fit.for_all_holdings(ranked)
        (totals,) = fit.for_all_holdings(variances.total)
        interest = self.own.interest[-1] * n_steps
        found = Scenarios.scale(standard, totals, interest)
        return _with_followers(found, fit.followers, interest, n_steps)

    def _have_inputs(self, row: int) -> Array:
        """Which holdings have events, or a range or a realized variance on a row."""
        history = self.own.history
        has_inputs = np.isin(np.arange(len(history.table.columns)), list(history.jumps))
        for sizes in (history.inputs.ranges, history.inputs.realized):
            if sizes is not None:
                has_inputs |= ~np.isnan(sizes[row])
        return has_inputs


def _have_enough(window: Array) -> Array:
    has_moved = (np.abs(window) > 0).any(axis=0)
    return has_moved & (np.sum(~np.isnan(window), axis=0) >= MIN_ROWS)


def require_enough(own: OwnForecasts, window: Array) -> None:
    """Refuse any asset but cash that has too few returns on the scenarios' rows."""
    is_short = ~_have_enough(window) & ~own.is_cash
    if is_short.any():
        names = show_columns(own.history.table.columns, is_short)
        raise NotEnoughDataError(
            f"{names} has under {MIN_ROWS} real returns in the portfolio's last {len(window):,} "
            "rows. Pass a longer history, or leave it out."
        )


def _with_followers(
    found: Scenarios, followers: Followers, interest: Array, n_steps: Array
) -> Scenarios:
    """Add what its leader passes on to each follower, which has only its residual so far."""
    leaders = followers.leaders
    of_leaders = (1 + found.returns[:, leaders]) * np.exp(-interest[leaders]) - 1
    variances = found.moves[:, leaders].var(axis=0)
    passed_on = compound_multiple(of_leaders, followers.multiples, variances, n_steps[leaders])
    passed_on += followers.drifts * n_steps[followers.columns]
    returns = found.returns.copy()
    returns[:, followers.columns] += passed_on * (1 + returns[:, followers.columns])
    moves = found.moves.copy()
    moves[:, followers.columns] += followers.multiples * moves[:, leaders]
    return Scenarios(np.maximum(returns, -1), moves)
