"""Kernels for histories of unequal length: T rows, p series.

Correlations taken pair by pair need not make a valid matrix, and zeros in the holes pull them
toward 0. A variance from a calm year does not match its neighbours' from six. So a series with
missing rows is regressed, on the rows that it has, on series that have more. Its moments then
follow from theirs and from its residuals.
"""

from dataclasses import dataclass

import numpy as np

from skdfm._correlations.spectrum_kernel import principal_axes
from skdfm.utils._typing import Array

_N_FACTORS = 3
#: The candidates start with the factors, and the first of those is the market.
_MARKET = 0
_N_NEIGHBOURS = 20
_MAX_REGRESSORS = 8
_ROWS_PER_REGRESSOR = 5
#: A regressor's variance on all the rows, over that on the rows that its slope is fitted to.
_SAFE_REACH = 4.0
#: A share of variance that is rounding.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Completed:
    """Stand-ins without NaN, each (T, p)."""

    #: Rows whose weighted products estimate the covariances. Singly they are not returns.
    rows: Array
    #: Each square as it was, or else as it is expected given the other series on that row.
    squares: Array


def fill_rows(returns: Array) -> Array:
    """`returns`, (T, p), in which each hole has its fitted part and a residual of another row."""
    scale = np.sqrt(np.nanmean(returns**2, axis=0))
    weights = np.full(len(returns), 1 / len(returns))
    return scale * complete(returns / scale, weights, reuses_residuals=True).rows


def complete(returns: Array, weights: Array, *, reuses_residuals: bool = False) -> Completed:
    """Stand in for `returns`, (T, p), which have unit variance. `weights`, (T,), add up to 1.

    A series' stand-in is its fitted part on every row, plus its residuals on the rows that it has,
    enlarged to make up for the others. If it `reuses_residuals`, its holes take those in turn, so
    that each row could be a real one.
    """
    order = _longest_first(returns, weights)
    is_known = ~np.isnan(returns).T[order]  # (p, T) from here on
    expected = np.where(is_known, returns.T[order], 0.0)
    stand_ins = expected.copy()
    squares = expected**2

    incomplete = np.flatnonzero(~is_known.all(axis=1))
    likeness = _likeness(expected, is_known, incomplete, weights)
    loadings = principal_axes((expected * np.sqrt(weights)).T)[:, :_N_FACTORS]
    # The factors are sums over the series so far, so that none is regressed on itself.
    n_complete = int(incomplete[0])
    factors = loadings[:n_complete].T @ expected[:n_complete]
    stand_in_factors = factors.copy()

    for series, alike in zip(incomplete.tolist(), likeness, strict=True):
        known = is_known[series]
        share = weights[known].sum()
        neighbours = np.argsort(-alike[:series])[:_N_NEIGHBOURS]
        candidates = np.vstack([factors, expected[neighbours]])
        stand_in_candidates = np.vstack([stand_in_factors, stand_ins[neighbours]])
        own_roots = np.sqrt(weights[known] / share)
        slopes, error_growth = _regress(
            target=expected[series, known] * own_roots,
            candidates=candidates[:, known] * own_roots,
            everywhere=stand_in_candidates * np.sqrt(weights),
            n_effective=1 / np.sum(own_roots**4),
            n_series=series,
        )
        fitted = slopes @ candidates
        residuals = np.where(known, expected[series] - fitted, 0.0)
        # An error in the slopes matters as far as the series rests on rows that it lacks.
        inflation = share + (1 - share) * error_growth

        stand_ins[series] = slopes @ stand_in_candidates
        if reuses_residuals:
            reused = np.resize(residuals[known], np.sum(~known))
            stand_ins[series, ~known] += reused * np.sqrt(error_growth)
            stand_ins[series, known] = expected[series, known]
        else:
            stand_ins[series] += residuals * np.sqrt(inflation / share)
        expected[series] = fitted + residuals
        residual_variance = weights @ residuals**2 / share
        # This also holds what is unknown of its regressors in their own holes.
        shortfall = weights @ (stand_ins[series] ** 2 - expected[series] ** 2)
        unexplained = max(residual_variance, shortfall / weights[~known].sum())
        squares[series, ~known] = fitted[~known] ** 2 + unexplained
        factors += np.outer(loadings[series], expected[series])
        stand_in_factors += np.outer(loadings[series], stand_ins[series])

    places = np.argsort(order)
    return Completed(stand_ins[places].T, squares[places].T)


def _longest_first(returns: Array, weights: Array) -> Array:
    """The series by the weight of their known rows, with the complete ones first."""
    is_known = ~np.isnan(returns)
    shares = np.round(weights @ is_known, 12)
    # Ties are settled by the data, so that the order of the columns changes nothing.
    sizes = weights @ np.abs(np.nan_to_num(returns))
    return np.lexsort((sizes, -shares, ~is_known.all(axis=0)))


def _likeness(values: Array, is_known: Array, series: Array, weights: Array) -> Array:
    """How much of each of `series` each other one explains alone, (len(series), p)."""
    products = (values[series] * weights) @ values.T
    their_squares = (is_known[series] * weights) @ (values**2).T
    return products**2 / (their_squares + _ROUNDING)


def _regress(
    target: Array, candidates: Array, everywhere: Array, n_effective: float, n_series: int
) -> tuple[Array, float]:
    """Choose among `candidates`, (k, n), one at a time, while each explains more than luck would.

    `everywhere`, (k, T), is the candidates on all the rows. All come weighted. Gives the slopes,
    (k,), and how much larger the squared errors will be on other rows.
    """
    # The best of many useless series explains about this much, beside what it leaves.
    luck = np.expm1((2 * np.log(n_series + 1) + 1) / n_effective)
    sizes = np.sum(candidates**2, axis=1)
    # What the chosen regressors leave of the candidates, and of the target.
    unused = candidates.copy()
    unused_everywhere = everywhere.copy()
    left = target.copy()
    chosen: list[int] = []
    n_allowed = min(_MAX_REGRESSORS, n_effective // _ROWS_PER_REGRESSOR)
    while len(chosen) < n_allowed:
        norms = np.vecdot(unused, unused)
        is_new = norms > _ROUNDING * np.maximum(sizes, _ROUNDING)
        norms[~is_new] = np.inf
        gains = (unused @ left) ** 2 / norms
        # A slope that is fitted where its regressor hardly moves is wild where it does move.
        reach = np.maximum(np.vecdot(unused_everywhere, unused_everywhere) / norms, 1)
        net_gains = gains - luck * reach * (left @ left - gains)
        best = int(net_gains.argmax())
        is_market_safe = is_new[_MARKET] and reach[_MARKET] < _SAFE_REACH
        if not chosen and is_market_safe:
            best = _MARKET  # it needs no proof
        elif net_gains[best] <= _ROUNDING:
            break

        overlaps = unused @ unused[best] / norms[best]
        left -= unused[best] * (unused[best] @ left) / norms[best]
        unused -= np.outer(overlaps, unused[best])
        unused_everywhere -= np.outer(overlaps, unused_everywhere[best])
        chosen.append(best)

    slopes = np.zeros(len(candidates))
    slopes[chosen] = np.linalg.lstsq(candidates[chosen].T, target)[0]
    # Akaike's final prediction error. A regressor counts twice: it was chosen, and then fitted.
    used = 2 * len(chosen) / n_effective
    return slopes, (1 + used) / (1 - used)
