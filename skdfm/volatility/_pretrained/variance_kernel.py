"""Every row's variance forecasts, from one pass: p series, T rows, o origins and h steps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import OwnRows, at, lagged, running_mean
from skdfm.volatility._pretrained.features_kernel import input_features, return_features
from skdfm.volatility._pretrained.learned import Coefficients, RowSpacing

#: Beyond the trained steps, the features' effect halves in this many trading days.
_FADE_DAYS = 63
#: A quarter has this many trading days, on average.
_QUARTER_DAYS = 62.9
_N_QUARTERS = 20
#: The cycle's weight starts here, as if from past rows with this sum of squares.
_CYCLE_WEIGHT = 0.3
_CYCLE_PRIOR = 50
_HIGHEST_CYCLE_WEIGHT = 1.5
_LOWEST_CYCLE_FACTOR = 0.4
#: A squared return counts as at most this many times its forecast.
_LARGEST_SURPRISE = 50
#: An asset's bias starts from this many rows that show none.
_BIAS_PRIOR = 500


@dataclass(frozen=True)
class VariancePaths:
    """What each row's forecasts are made of. All are (p, T), but for `cycle`."""

    spacing: RowSpacing
    #: The long-run variance, times the asset's own bias so far.
    anchor: Array
    #: The log of step k's variance over the anchor is ``first + slope * ln(k)``.
    first: Array
    slope: Array
    #: The mean surprise at this point of earlier quarters. It runs on past row T.
    cycle: Array
    cycle_weight: Array
    #: The forecast for step 1.
    next_variance: Array

    def after(self, origins: Array, horizon: int) -> Array:
        """The variances after some origins, (p, o), as (p, o, h)."""
        steps = np.arange(1, horizon + 1)
        trained_steps = np.minimum(steps, self.spacing.n_steps)
        fade = 0.5 ** ((steps - trained_steps) / self.spacing.rows(_FADE_DAYS))
        # In place, since a backtest's origins make this the largest array.
        rows = origins[..., None]
        variances = at(self.slope, rows) * np.log(trained_steps)
        variances += at(self.first, rows)
        variances *= fade
        np.exp(variances, out=variances)
        variances *= at(self.anchor, rows)

        n_near = min(horizon, _cycle_reach(self.spacing))
        coming_cycle = at(sliding_window_view(self.cycle[:, 1:], n_near, axis=1), origins)
        variances[..., :n_near] *= _cycle_factor(at(self.cycle_weight, rows), coming_cycle)
        return variances


def variance_paths(
    rows: OwnRows,
    coefficients: dict[str, Coefficients],
    spacing: RowSpacing,
    *,
    has_cycle: bool = True,
) -> VariancePaths:
    """Apply the learned coefficients, then the asset's own quarterly cycle and its own bias."""
    long_run, features = return_features(rows, spacing)
    effects = _effects(features, coefficients["returns"])
    inputs = input_features(rows, features, spacing)
    # The inputs tell much the same, so their effects are averaged.
    n_usable = sum(found.is_usable.astype(float) for found in inputs)
    for found in inputs:
        its_effects = _effects(found.features, coefficients[found.group])
        effects += np.where(found.is_usable, its_effects, 0.0) / np.maximum(n_usable, 1)
    first, slope = effects
    next_variance = long_run * np.exp(first)

    n_rows = rows.returns.shape[1]
    squares = rows.returns**2
    if has_cycle:
        cycle, cycle_weight = _quarterly_cycle(_surprises(squares, next_variance, spacing), spacing)
        next_variance *= _cycle_factor(cycle_weight, cycle[:, 1 : n_rows + 1])
    else:
        cycle = np.zeros((len(squares), n_rows + _cycle_reach(spacing)))
        cycle_weight = np.zeros_like(squares)

    total = np.cumsum(_surprises(squares, next_variance, spacing), axis=1)
    bias = (total + _BIAS_PRIOR) / (np.arange(1, n_rows + 1) + _BIAS_PRIOR)
    return VariancePaths(
        spacing, long_run * bias, first, slope, cycle, cycle_weight, next_variance * bias
    )


def _effects(features: dict[str, Array], coefficients: Coefficients) -> Array:
    """The features' effect at step 1, and its slope in the log of the step, (2, p, T)."""
    effects = np.zeros((2, *features["constant"].shape))
    for name, values in features.items():
        at_first_step, slope = coefficients[name]
        effects[0] += at_first_step * values
        effects[1] += slope * values
    return effects


def _surprises(squares: Array, next_variance: Array, spacing: RowSpacing) -> Array:
    """Each squared return over its forecast."""
    surprises = np.minimum(squares / lagged(next_variance, np.inf), _LARGEST_SURPRISE)
    surprises[:, : spacing.n_warm_up] = 1.0
    return surprises


def _cycle_reach(spacing: RowSpacing) -> int:
    """The last step whose neighbours of a quarter before are all known at the origin."""
    return round(spacing.rows(_QUARTER_DAYS)) - spacing.cycle_width


def _quarterly_cycle(surprises: Array, spacing: RowSpacing) -> tuple[Array, Array]:
    """The cycle, (p, T + reach), and its weight: the slope of the past surprises on it, (p, T)."""
    n_series, n_rows = surprises.shape
    excess = surprises - running_mean(surprises)

    # A triangular mean, which is centred `width` rows before the row that it stands on.
    width = spacing.cycle_width
    smooth = np.zeros((n_series, n_rows + 2 * width))
    for shift in range(2 * width + 1):
        weight = (width + 1 - abs(shift - width)) / (width + 1) ** 2
        smooth[:, shift : shift + n_rows] += weight * excess

    cycle = np.zeros((n_series, n_rows + _cycle_reach(spacing)))
    for quarter in range(1, _N_QUARTERS + 1):
        later = cycle[:, round(quarter * spacing.rows(_QUARTER_DAYS)) - width :]
        later += smooth[:, : later.shape[1]]
    cycle /= _N_QUARTERS

    past = cycle[:, :n_rows]
    products = np.cumsum(past * excess, axis=1) + _CYCLE_WEIGHT * _CYCLE_PRIOR
    weights = products / (np.cumsum(past**2, axis=1) + _CYCLE_PRIOR)
    return cycle, np.clip(weights, 0, _HIGHEST_CYCLE_WEIGHT)


def _cycle_factor(weight: Array, cycle: Array) -> Array:
    return np.maximum(1 + weight * cycle, _LOWEST_CYCLE_FACTOR)
