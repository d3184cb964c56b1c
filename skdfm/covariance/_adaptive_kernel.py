"""Kernels of the adaptive covariance: T rows, p series, half-lives in rows.

Returns are taken about zero, and may hold NaN. docs/covariance.md states the method.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from skdfm.covariance._correlation_kernel import Spectrum, cross_validated_spectrum
from skdfm.covariance._missing_kernel import complete
from skdfm.utils._typing import Array

#: The shares of the fast, medium and slow means in a series' own variance.
SPEED_SHARES = (0.5, 0.35, 0.15)
#: The most that a variance follows the panel's level of risk rather than its own past. That level
#: is less noisy, and moves near copies together.
POOLED_POWER = 0.7
#: How far the recent surprise in the market factor, or in what it leaves, is believed.
SURPRISE_POWER = 0.5
#: This share of the correlations' weights decays so many times faster than the rest.
RECENT_SHARE = 0.12
RECENT_SPEED = 8

# These two keep one series' jump from raising the risk of all the others.
_MAX_OVER_MEDIAN = 2.0
_MAX_RESIDUAL = 4.0
#: A run of zero returns must not take all the risk away.
_MIN_SURPRISE = 0.25
# An average over few series is mostly noise. With so many, each has half of its power above.
_PEERS_FOR_HALF = 3
_RESIDUALS_FOR_HALF = 10
_LEVEL_ROUNDS = 4
#: A weight that never decays, so that no long run of holes or zeros ends in 0 / 0.
_TINY = 1e-12


@dataclass(frozen=True)
class HalfLives:
    """In rows."""

    fast: float
    medium: float
    slow: float
    correlation: float
    reversion: float


@dataclass(frozen=True)
class AdaptiveFit:
    """A correlation matrix, and variances that move from the next row's to the long run's."""

    correlation: Array  # (p, p)
    next_variance: Array  # (p,)
    long_run_variance: Array  # (p,)
    reversion_half_life: float
    #: Of the shrunk correlations. It is 0 where a series is a mix of others.
    smallest_eigenvalue: float

    def forecast_variances(self, horizon: int) -> Array:
        """Each step's variances, (horizon, p)."""
        remaining = 0.5 ** (np.arange(horizon)[:, None] / self.reversion_half_life)
        return remaining * self.next_variance + (1 - remaining) * self.long_run_variance


def exponential_weights(n_rows: int, half_life: float) -> Array:
    """Weights that halve with each `half_life` back from the last row, and add up to 1, (T,)."""
    ages = np.arange(n_rows)[::-1]
    weights = np.maximum(0.5 ** (ages / half_life), _TINY)
    return weights / weights.sum()


def known_mean(values: Array, weights: Array) -> Array:
    """The weighted mean of each column's known values, (p,)."""
    is_known = ~np.isnan(values)
    if is_known.all():
        return weights @ values
    return weights @ np.where(is_known, values, 0.0) / (weights @ is_known)


def running_mean(values: Array, half_life: float) -> Array:
    """Each column's exponential mean up to each row, starting from 1, (T, p)."""
    decay = 0.5 ** (1 / half_life)
    start = np.full((1, values.shape[1]), decay)
    return np.asarray(lfilter([1 - decay], [1, -decay], values, axis=0, zi=start)[0])


def own_variances(squares: Array, half_lives: HalfLives) -> Array:
    """Each series' variance from its own past, before the first row and after each, (T + 1, p)."""
    mean_squares = known_mean(squares, np.full(len(squares), 1 / len(squares)))
    relative = squares / mean_squares
    counts = ~np.isnan(squares)
    if not counts.all():
        # A mean waits at its start until the series has a value, and stands still in a hole.
        is_waiting = ~_has_started(squares)
        relative = np.where(counts, relative, is_waiting)
        counts |= is_waiting

    variances = np.zeros((len(squares) + 1, squares.shape[1]), order="F")
    variances[0] = 1.0
    speeds = (half_lives.fast, half_lives.medium, half_lives.slow)
    for share, half_life in zip(SPEED_SHARES, speeds, strict=True):
        means = running_mean(relative, half_life)
        means += _TINY
        if not counts.all():
            means /= running_mean(counts, half_life) + _TINY
        means *= share
        variances[1:] += means
    variances *= mean_squares
    return variances


def _has_started(values: Array) -> Array:
    return np.logical_or.accumulate(~np.isnan(values), axis=0)


def risk_level(variances: Array, has_started: Array) -> Array:
    """The panel's level of risk: the series' mean variance over their usual one, (T + 1,)."""
    counts = np.vstack([has_started[:1], has_started])
    if counts.all():
        return _capped_mean(variances / variances.mean(axis=0))
    variances = np.where(counts, variances, np.nan)
    level = np.ones(len(variances))
    # A late series' usual variance depends on how risky its years were, and so on the level.
    for _ in range(_LEVEL_ROUNDS):
        level = _capped_mean(variances / np.nanmean(variances / level[:, None], axis=0))
    return level


def _capped_mean(ratios: Array) -> Array:
    """The mean of each row's known values, none of which counts for far more than their median."""
    is_known = ~np.isnan(ratios)
    middles = (is_known.sum(axis=1, keepdims=True) - 1) // 2
    medians = np.take_along_axis(np.sort(ratios, axis=1), middles, axis=1)  # NaN sorts last
    return np.minimum(ratios, _MAX_OVER_MEDIAN * medians).mean(axis=1, where=is_known)


def market_factor(standardised: Array, loadings: Array) -> tuple[Array, Array]:
    """The factor's return on each row, (T,), and the share of `loadings` known there, (T,)."""
    is_known = ~np.isnan(standardised)
    coverage = is_known @ loadings**2 + _TINY
    return np.where(is_known, standardised, 0.0) @ loadings / coverage, coverage


def surprise(sizes: Array, usual_weights: Array, half_life: float, coverage: Array) -> float:
    """The recent mean of `sizes`, (T,), over their usual mean. Rows count by their `coverage`."""
    recent_weights = exponential_weights(len(sizes), half_life)
    recent = np.average(sizes, weights=recent_weights * coverage)
    usual = np.average(sizes, weights=usual_weights * coverage)
    return float((recent + _TINY) / (usual + _TINY))


def residual_multiplier(residuals: Array, weights: Array, half_life: float) -> float:
    """How much to raise variances for the recent size of what the market factor leaves, (T, p)."""
    scales = np.sqrt(known_mean(residuals**2, weights) + _TINY)
    sizes = np.minimum(np.abs(residuals) / scales, _MAX_RESIDUAL)
    is_known = ~np.isnan(sizes)
    # The factor uses up one of each row's returns.
    n_free = is_known.sum(axis=1) - 1
    ratio = surprise(sizes.mean(axis=1, where=is_known), weights, half_life, n_free + _TINY) ** 2
    n_recent = exponential_weights(len(sizes), half_life) @ n_free
    power = SURPRISE_POWER * _belief(n_recent, _RESIDUALS_FOR_HALF)
    return float(max(ratio, _MIN_SURPRISE) ** power)


def _belief(count: float, count_for_half: float) -> float:
    """From 0 for no series toward 1 for many."""
    return count / (count + count_for_half)


def correlation_weights(n_rows: int, half_lives: HalfLives) -> Array:
    """The rows' weights in the correlations, (T,). They add up to 1."""
    usual = exponential_weights(n_rows, half_lives.correlation)
    recent = exponential_weights(n_rows, half_lives.correlation / RECENT_SPEED)
    return (1 - RECENT_SHARE) * usual + RECENT_SHARE * recent


def scale_market(spectrum: Spectrum, factor: float) -> Spectrum:
    """Scale what the first eigenvalue has above 1, so that unrelated series stay unrelated."""
    values = spectrum.values.copy()
    values[0] = 1 + (values[0] - 1) * factor
    return replace(spectrum, values=values)


def fit_adaptive(returns: Array, half_lives: HalfLives) -> AdaptiveFit:
    """Fit returns, (T, p), of which no row is all NaN and no column is constant."""
    n_rows, n_series = returns.shape
    returns = np.asfortranarray(returns)  # most of the work runs down the columns
    squares = returns**2
    own = own_variances(squares, half_lives)
    level = risk_level(own, _has_started(returns))

    # A row is divided by the level that includes it, so that no crash sets the correlations alone.
    weights = correlation_weights(n_rows, half_lives)
    scales = known_mean(squares / level[1:, None], weights)
    standardised = returns / np.sqrt(level[1:, None]) / np.sqrt(scales)
    rows = standardised
    if np.isnan(returns).any():
        completed = complete(standardised, weights)
        rows = completed.rows
        squares = completed.squares * level[1:, None] * scales
        own = own_variances(squares, half_lives)
    rows = rows * np.sqrt(weights[:, None])
    spectrum = cross_validated_spectrum(rows / np.linalg.norm(rows, axis=0))

    # Correlations rise and fall with the market factor's share of the risk.
    loadings = spectrum.vectors[:, 0]
    market, coverage = market_factor(standardised, loadings)
    market_surprise = surprise(market**2, weights, half_lives.medium, coverage)
    spectrum = scale_market(spectrum, market_surprise**SURPRISE_POWER)

    # Here a row is divided by the level before it, which is all that a forecast can know.
    usual_weights = exponential_weights(n_rows, half_lives.correlation)
    pooled = level[-1] * ((usual_weights / level[:-1]) @ squares)
    pooled_power = POOLED_POWER * _belief(n_series - 1, _PEERS_FOR_HALF)
    next_variance = own[-1] ** (1 - pooled_power) * pooled**pooled_power
    residuals = standardised - np.outer(loadings, market).T
    next_variance *= residual_multiplier(residuals, weights, half_lives.fast)

    return AdaptiveFit(
        correlation=spectrum.to_correlation(),
        next_variance=next_variance,
        long_run_variance=exponential_weights(n_rows, half_lives.slow) @ squares,
        reversion_half_life=half_lives.reversion,
        smallest_eigenvalue=spectrum.smallest,
    )
