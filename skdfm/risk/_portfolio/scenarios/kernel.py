"""Kernels for S equally likely scenarios of n holdings. docs/portfolio.md states the method."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from skdfm.utils._typing import Array

N_SCENARIOS = 1500
#: A sum of past rows needs this many rows for each that it spans, or too few sums would differ.
_ROWS_FOR_A_STEP = 25
#: Where past rows are used again, the log of their size varies with this deviation.
_SIZE_SPREAD = 0.3
#: Its multiples spread evenly between 0 and 1, in no order.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
#: The deviation of the log of the chances that a quantile averages over. At 99%, some 30 scenarios
#: then count. Harrell and Davis's quantile takes 14, and its components are less steady.
_BANDWIDTH = 0.5
#: Beyond a doubling, a price rises in proportion to its log move, and not exponentially.
_DOUBLING = math.log(2)
#: A smaller loss is what positions that cancel out leave.
_ROUNDING = 1e-12


def standard_draws(scores: Array, n_steps: int) -> Array:
    """Overlapping sums of some past rows, (T, k), as (S, k) with mean 0 and variance 1.

    A short history is used again, with alternating signs and at other sizes.
    """
    n_rows = len(scores)
    n_steps = min(n_steps, max(n_rows // _ROWS_FOR_A_STEP, 1))
    sums = np.sum([np.roll(scores, -step, axis=0) for step in range(n_steps)], axis=0)
    passes, rows = np.divmod(np.arange(N_SCENARIOS), n_rows)
    chances = (0.5 + _GOLDEN_RATIO * np.arange(N_SCENARIOS)) % 1
    sizes = (-1.0) ** passes * np.exp(_SIZE_SPREAD * ndtri(chances))
    sizes[passes == 0] = 1.0
    return standardise(sizes[:, None] * standardise(sums)[rows])


def standardise(values: Array) -> Array:
    """Each column with mean 0 and variance 1. A constant one becomes 0."""
    centred = values - values.mean(axis=0)
    deviations = centred.std(axis=0)
    return centred / np.where(deviations > 0, deviations, np.inf)


def in_order_of(draws: Array, ascending: Array) -> Array:
    """Each column's `ascending` values, (S, n), ranked as its draws are."""
    ordered = np.empty_like(ascending)
    np.put_along_axis(ordered, draws.argsort(axis=0), ascending, axis=0)
    return ordered


def annual_volatility(variances: Array | float, periods_per_year: Array | float) -> Array:
    """In percent, from the variances of single rows."""
    return 100 * np.sqrt(np.multiply(periods_per_year, variances))


def revalue(log_moves: Array) -> Array:
    """Simple returns. After a squeeze, the exponential alone would give rises of thousandfold."""
    beyond = np.maximum(log_moves - _DOUBLING, 0)
    return np.expm1(log_moves - beyond + np.log1p(beyond))


def compound_multiple(returns: Array, multiples: Array, variances: Array, n_steps: Array) -> Array:
    """The simple returns of funds that make a multiple of each row's return, (S, n).

    `returns` and `variances` are their underlyings' over all the steps. What varies between the
    steps makes such a fund lag (Avellaneda and Zhang, 2010).
    """
    each_step = multiples * np.expm1(np.log1p(returns) / n_steps)
    lag = multiples * (multiples - 1) / 2 * variances * (1 - 1 / n_steps)
    return np.maximum(1 + each_step, 0) ** n_steps * np.exp(-lag) - 1


@cache
def tail_weights(level: float) -> Array:
    """What each loss counts in the value at risk and in the shortfall, (2, S), the worst first.

    Each is a mean of that measure over nearby levels. Their chances are lognormal around
    ``1 - level``, which adds no bias where the tail is exponential.
    """
    chances = np.arange(1, N_SCENARIOS + 1) / N_SCENARIOS
    of_quantile = np.diff(ndtr(np.log(chances / (1 - level)) / _BANDWIDTH), prepend=0.0)
    # The shortfall at a loss is the mean of the worse ones, and of half of its own slice.
    shares = of_quantile / (np.arange(N_SCENARIOS) + 0.5)
    of_shortfall = np.cumsum(shares[::-1])[::-1] - shares / 2
    return np.stack([of_quantile, of_shortfall]) / of_quantile.sum()


def tail_means(returns: Array, level: float) -> Array:
    """The value at risk and the shortfall of each column, (S, n), as (2, n). Neither is below 0."""
    return np.maximum(tail_weights(level) @ -np.sort(returns, axis=0), 0.0)


def tail_components(gains: Array, level: float) -> Array:
    """Euler's parts of the `tail_means` of the sum of some positions' gains, (S, n), as (2, n)."""
    worst_first = gains.sum(axis=1).argsort()
    parts = 0.0 - tail_weights(level) @ gains[worst_first]  # so that none is minus zero
    return np.where(parts.sum(axis=1, keepdims=True) > _ROUNDING, parts, 0.0)
