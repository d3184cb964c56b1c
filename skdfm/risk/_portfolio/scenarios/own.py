"""What each holding's own past foretells, in log returns: T rows, n series and h steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skdfm._data.returns import MIN_ROWS
from skdfm._time.dates import TRADING_DAYS
from skdfm.factor_model._adaptive.panel_kernel import carry, standard_scores
from skdfm.risk._portfolio.inputs import are_cash
from skdfm.risk._portfolio.scenarios.kernel import N_SCENARIOS
from skdfm.utils._typing import Array
from skdfm.volatility import PretrainedVolatility
from skdfm.volatility._events import jump_variances
from skdfm.volatility._history import AssetHistory, rows_to_read
from skdfm.volatility._own_rows import ewma_of_known, lagged
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.tail_kernel import LARGEST_LOSS, even_slices

#: Interest is a mean of the recent returns, at this half-life in trading days, or in rows.
_INTEREST_DAYS = 21
_FEWEST_INTEREST_ROWS = 3
#: It counts in full from the second of these standard errors, and not at all below the first.
_INTEREST_ERRORS = (3.0, 6.0)
#: It counts in full up to the first of these annual volatilities. Past the second, a steady gain is
#: a trend, as in a bond fund's good months.
_INTEREST_VOLATILITIES = (0.0075, 0.015)


@dataclass(frozen=True)
class Variances:
    """Those of all the series, after some rows or at some steps."""

    total: Array
    #: The part that known events add.
    of_jumps: Array

    @property
    def jump_shares(self) -> Array:
        """That part over the total."""
        return self.of_jumps / np.where(self.total > 0, self.total, np.inf)


@dataclass(frozen=True)
class OwnForecasts:
    """`PretrainedVolatility`'s forecast of each series, on its own dates and without interest."""

    history: AssetHistory
    is_cash: Array
    #: As the screen leaves them, (T, n).
    returns: Array
    #: What the next return is sure to bring, as known after each row, (T, n).
    interest: Array
    #: The returns less that, (T, n). NaN where there is none, before the first move, and for cash.
    surprises: Array
    #: Each surprise over the deviation that was forecast for it, (T, n).
    scores: Array
    #: Of the next return after each row, (T, n).
    past: Variances
    #: Of each step after the last row, (h, n).
    coming: Variances

    @classmethod
    def fit(cls, history: AssetHistory, horizon: int) -> Self:
        """Forecast from every row, reading no later one."""
        returns = history.real_table().values
        is_cash = are_cash(history.table)
        is_read = rows_to_read(returns.T).T & ~is_cash
        interest = _interest(np.where(is_read, returns, np.nan), history.periods_per_year)
        surprises = returns - lagged(interest.T, 0.0).T
        inputs = replace(history.inputs, table=history.table._replace(values=surprises))
        without_interest = replace(history, inputs=inputs)

        rows = np.arange(len(returns))
        model = PretrainedVolatility()
        model._warn_of_limits(history, rows[-1:])
        past = Variances(
            total=model._variances_after(without_interest, rows, 1)[..., 0].T,
            of_jumps=jump_variances(history, rows, 1)[..., 0].T,
        )
        coming = Variances(
            total=model._variances_after(without_interest, rows[-1:], horizon)[:, 0].T,
            of_jumps=jump_variances(history, rows[-1:], horizon)[:, 0].T,
        )
        surprises = np.where(is_read, surprises, np.nan)
        scores = standard_scores_ahead(surprises, past.total)
        spacings = [learned_for(per_year).spacing for per_year in history.periods_per_year]
        n_warm_up = [spacing.n_warm_up for spacing in spacings]
        scores[np.cumsum(is_read, axis=0) <= n_warm_up] = np.nan
        return cls(history, is_cash, returns, interest, surprises, scores, past, coming)

    def marginals(self, row: int) -> Array:
        """Each series' standardised moves as known after a row, ascending, (S, n)."""
        columns = []
        for scores, per_year in zip(self.scores.T, self.history.periods_per_year, strict=True):
            tail = learned_for(per_year).tail
            columns.append(even_slices(scores[: row + 1], N_SCENARIOS, tail))
        return np.array(columns).T

    def over_steps(self, n_steps: Array) -> Variances:
        """Those of each series' sum of its own number of coming steps, (n,), as (1, n)."""
        is_within = np.arange(len(self.coming.total))[:, None] < n_steps
        total = self.coming.total.sum(axis=0, where=is_within, keepdims=True)
        of_jumps = self.coming.of_jumps.sum(axis=0, where=is_within, keepdims=True)
        return Variances(total, of_jumps)


def standard_scores_ahead(returns: Array, next_variances: Array) -> Array:
    """Each return over the deviation that was forecast on the row before, (T, n), or NaN."""
    scores = standard_scores(returns, lagged(next_variances.T, np.nan).T)
    return scores.clip(-LARGEST_LOSS, LARGEST_LOSS)


def _interest(returns: Array, periods_per_year: Array) -> Array:
    """The steady gain of a series as calm as a Treasury bill fund, after each row, (T, n)."""
    interest = np.zeros_like(returns)
    for per_year in np.unique(periods_per_year):
        series = periods_per_year == per_year
        own = returns.T[series]
        half_life = max(_INTEREST_DAYS * per_year / TRADING_DAYS, _FEWEST_INTEREST_ROWS)
        means = ewma_of_known(own, half_life)
        squares = ewma_of_known(own**2, half_life)
        deviations = np.sqrt(np.maximum(squares - means**2, np.finfo(float).tiny))
        counts = np.cumsum(~np.isnan(own), axis=1)
        n_effective = np.minimum(counts, 2 * half_life / np.log(2))
        standard_errors = means / deviations * np.sqrt(n_effective)
        sureness = np.interp(standard_errors, _INTEREST_ERRORS, (0, 1))
        calmness = np.interp(deviations * np.sqrt(per_year), _INTEREST_VOLATILITIES, (1, 0))
        interest[:, series] = (means * sureness * calmness * (counts >= MIN_ROWS)).T
    return np.nan_to_num(carry(interest))
