"""Holdings that are a multiple of another, such as a second share class or a leveraged fund.

Forecast apart, two such holdings would get volatilities that are not in proportion, and so would
not hedge each other. And a holding that is split in two would count twice in the factors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skdfm._data.returns import MIN_ROWS
from skdfm.utils._typing import Array

#: A leader leaves at most this share of its follower's variance: a correlation of 0.99.
_MOST_LEFT = 0.02
#: In standard errors of the log of that share, so that a few rows must agree more closely.
_MARGIN = 3
#: What is left of a copy is the rounding of its prices, at under this share of its variance.
_ROUNDING = 1e-7


@dataclass(frozen=True)
class Followers:
    """Each follower's simple return is a multiple of its leader's, a drift and a residual."""

    #: The followers' positions. All of these are (k,).
    columns: Array
    leaders: Array
    multiples: Array
    #: Of each row, as from a fund's fees.
    drifts: Array
    has_residual: Array

    @classmethod
    def find(cls, returns: Array, has_inputs: Array) -> Self:
        """From log returns, (T, n), and whether each series has ranges or events."""
        is_known = ~np.isnan(returns)
        simple = np.expm1(np.nan_to_num(returns))
        is_alike = _are_alike(simple, is_known)
        leader_of = np.full(len(has_inputs), -1)
        for column in _best_first(simple, is_known, has_inputs):
            if leader_of[column] < 0:
                leader_of[is_alike[column] & (leader_of < 0)] = column
                leader_of[column] = column

        columns = np.flatnonzero(leader_of != np.arange(len(leader_of)))
        leaders = leader_of[columns]
        has_both = is_known[:, columns] & is_known[:, leaders]
        own_means, own = _centre(simple[:, columns], has_both)
        leaders_means, of_leaders = _centre(simple[:, leaders], has_both)
        multiples = np.sum(own * of_leaders, axis=0) / np.sum(of_leaders**2, axis=0)
        drifts = own_means - multiples * leaders_means
        left = np.sum((own - multiples * of_leaders) ** 2, axis=0)
        has_residual = left > _ROUNDING * np.sum(own**2, axis=0)
        return cls(columns, leaders, multiples, drifts, has_residual)

    def residuals(self, returns: Array) -> Array:
        """What the leaders leave of the followers among some log returns, (T, k). NaN if none."""
        expected = self.drifts + self.multiples * np.expm1(returns[:, self.leaders])
        return np.where(self.has_residual, np.expm1(returns[:, self.columns]) - expected, np.nan)

    def exposures(self, weights: Array) -> Array:
        """Some weights, with each follower's added to its leader's. Its own is its residual's."""
        passed_on = self.multiples * weights[self.columns]
        return weights + np.bincount(self.leaders, passed_on, minlength=len(weights))


def _centre(values: Array, is_counted: Array) -> tuple[Array, Array]:
    """Each column's mean where it counts, and its values less that, with 0 elsewhere."""
    means = values.sum(axis=0, where=is_counted) / is_counted.sum(axis=0)
    return means, (values - means) * is_counted


def _are_alike(returns: Array, is_known: Array) -> Array:
    """Which pairs are multiples of each other on the rows that both have, (n, n)."""
    # Single precision halves the time of a wide panel's products.
    values = returns.astype(np.float32)
    known = is_known.astype(np.float32)
    squares = (values**2).T @ known
    counts = known.T @ known
    sizes = squares * squares.T
    left = 1 - (values.T @ values) ** 2 / np.where(sizes > 0, sizes, np.inf)
    return are_near_copies(left, counts)


def are_near_copies(left: Array, counts: Array) -> Array:
    """From the share of each one's variance that its originals leave, over so many rows."""
    luck = np.exp(2 * _MARGIN / np.sqrt(np.maximum(counts, MIN_ROWS)))
    return (left * luck < _MOST_LEFT) & (counts >= MIN_ROWS)


def _best_first(returns: Array, is_known: Array, has_inputs: Array) -> Array:
    """The series in the order in which they may lead, which that of the columns does not change.

    A leader is up to date, old and well informed. Then it is not leveraged, and then not inverse.
    """
    counts = is_known.sum(axis=0)
    sizes = np.sqrt(np.sum(returns**2, axis=0) / np.maximum(counts, 1))
    _, doublings = np.frexp(sizes)
    is_late = ~is_known[-1]
    losses = -returns.sum(axis=0)
    keys = [is_late, -counts, ~has_inputs, doublings, losses]
    return np.lexsort(keys[::-1])  # which sorts by its last key first
