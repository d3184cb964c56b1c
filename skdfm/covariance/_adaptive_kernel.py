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
#: The power of a series' own variance in its forecast. The rest follows the panel's level of risk,
#: which is less noisy and moves near copies together.
OWN_POWER = 0.3
#: How far the recent surprise in the market factor, or in what it leaves, is believed.
SURPRISE_POWER = 0.5
#: This share of the correlations' weights decays so many times faster than the rest.
RECENT_SHARE = 0.12
RECENT_SPEED = 8

# These two keep one series' jump from raising the risk of all the others.
_MAX_OVER_TYPICAL = 3.0
_MAX_RESIDUAL = 4.0
#: With this many residuals a row, their surprise has half its power. With few it is mostly noise.
_RESIDUALS_FOR_HALF = 10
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


def running_mean(squares: Array, half_life: float) -> Array:
    """The exponential mean before the first row and after each, (T + 1, p), starting from 1."""
    is_known = ~np.isnan(squares)
    if is_known.all():
        return _smooth(squares, half_life) + _TINY
    totals = _smooth(np.where(is_known, squares, 0.0), half_life)
    return (totals + _TINY) / (_smooth(is_known, half_life) + _TINY)


def _smooth(values: Array, half_life: float) -> Array:
    decay = 0.5 ** (1 / half_life)
    start = np.ones((1, values.shape[1]))
    smoothed, _ = lfilter([1 - decay], [1, -decay], values, axis=0, zi=decay * start)
    return np.vstack([start, smoothed])


def own_variances(squares: Array, half_lives: HalfLives) -> Array:
    """Each series' variance from its own past, before the first row and after each, (T + 1, p)."""
    mean_squares = np.nanmean(squares, axis=0)
    # The running means start from the mean square, and wait there until the series has a value.
    relative = np.where(_has_started(squares), squares / mean_squares, 1.0)
    speeds = (half_lives.fast, half_lives.medium, half_lives.slow)
    variances = np.zeros((len(squares) + 1, squares.shape[1]))
    for share, half_life in zip(SPEED_SHARES, speeds, strict=True):
        variances += share * running_mean(relative, half_life)
    return variances * mean_squares


def _has_started(values: Array) -> Array:
    return np.logical_or.accumulate(~np.isnan(values), axis=0)


def risk_level(variances: Array, has_started: Array) -> Array:
    """The mean over the series of variance over its usual level, (T + 1,)."""
    counts = np.vstack([has_started[:1], has_started])
    ratios = variances / variances.mean(axis=0, where=counts)
    typical = np.exp(np.log(ratios).mean(axis=1, where=counts, keepdims=True))
    return np.minimum(ratios, _MAX_OVER_TYPICAL * typical).mean(axis=1, where=counts)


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


def residual_surprise(residuals: Array, weights: Array, half_life: float) -> float:
    """The variance of what the market factor leaves, (T, p), lately over usually."""
    scales = np.sqrt(known_mean(residuals**2, weights) + _TINY)
    sizes = np.minimum(np.abs(residuals) / scales, _MAX_RESIDUAL)
    is_known = ~np.isnan(sizes)
    by_row = sizes.mean(axis=1, where=is_known)
    return surprise(by_row, weights, half_life, is_known.mean(axis=1)) ** 2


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
    squares = returns**2
    own = own_variances(squares, half_lives)
    level = risk_level(own, _has_started(returns))

    # A row is divided by the level that includes it, so that no crash sets the correlations alone.
    weights = correlation_weights(n_rows, half_lives)
    expected_squares = level[1:, None] * known_mean(squares / level[1:, None], weights)
    standardised = returns / np.sqrt(expected_squares)
    rows = standardised
    if np.isnan(returns).any():
        completed = complete(standardised, weights)
        rows = completed.rows
        squares = completed.squares * expected_squares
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
    pooled = level[-1] * (usual_weights @ (squares / level[:-1, None]))
    next_variance = own[-1] ** OWN_POWER * pooled ** (1 - OWN_POWER)
    residuals = standardised - np.outer(market, loadings)
    power = SURPRISE_POWER * (n_series - 1) / (n_series - 1 + _RESIDUALS_FOR_HALF)
    next_variance *= residual_surprise(residuals, weights, half_lives.fast) ** power

    return AdaptiveFit(
        correlation=spectrum.to_correlation(),
        next_variance=next_variance,
        long_run_variance=exponential_weights(n_rows, half_lives.slow) @ squares,
        reversion_half_life=half_lives.reversion,
        smallest_eigenvalue=spectrum.smallest,
    )
