"""The upper side of the distribution, set by the chance of a rise: S steps, R rows, h indexes.

The scales are learned from where each path ends. A logistic regression on whether it ever rose by
a fifth ranks days better. So the upper scale is stretched toward that regression's chance, and
quantiles, paths and chances all follow.
"""

import numpy as np

from skdfm._core.steps import rows_in
from skdfm.forecasting._pooled.features import Design, Observed
from skdfm.forecasting._pretrained.calibration import with_allowance
from skdfm.forecasting._pretrained.learned import Learned
from skdfm.forecasting._pretrained.scale import INPUT_NAMES, Conditions, learned_distribution
from skdfm.utils._typing import Array

#: The rise, in logs, and the trading days that it must come within.
RISE = np.log(1.2)
RISE_DAYS = 22
_SHARED_INPUTS = ("constant", "usual_move", "above_history")  # with the scales
RISE_INPUT_NAMES = (*_SHARED_INPUTS, "month_range", "above_low")
#: The learned errors are those of the forecast with the model's default shrinkage.
SHRINKAGE = 0.1

#: The log of the stretch is held within this limit, and then this share of it is taken.
_LARGEST_STRETCH = 0.5
_TRUSTED_SHARE = 0.8
#: The stretch grows with this power of the step, up to a month.
_GROWTH = 0.3
#: Trust ends where the log usual move is this far out of the training range, and wanes from half.
_TOO_UNLIKE = 0.7
_DAYS_TO_TRUST = 126
#: A quantile is precise enough from this many paths.
_N_PATHS = 1000


def rise_inputs(observed: Observed, conditions: Conditions, rows: Array) -> Array:
    """The logistic regression's inputs on the rows of some conditions, (R, h, J)."""
    x = observed.log_levels
    month = _last_levels(x, rows, rows_in(20, observed.periods_per_year, 3))
    year = _last_levels(x, rows, rows_in(252, observed.periods_per_year))
    inputs = {}
    for name in _SHARED_INPUTS:
        inputs[name] = conditions.inputs[..., INPUT_NAMES.index(name)]
    inputs["month_range"] = np.log(np.nanstd(month, axis=0) / conditions.usual_move + 0.1)
    inputs["above_low"] = x[rows] - np.nanmin(year, axis=0)
    return np.stack(list(inputs.values()), axis=-1)


def _last_levels(x: Array, rows: Array, span: int) -> Array:
    """The levels up to each row, (span, R, h), with NaN before the first."""
    earlier = rows - np.arange(span)[:, None]
    return np.where(earlier[..., None] >= 0, x.take(earlier, axis=0, mode="clip"), np.nan)


def upper_stretch(
    observed: Observed, design: Design, conditions: Conditions, learned: Learned, n_steps: int
) -> Array:
    """The factor on the upper scale at the last row, (S, h).

    It is found on the learned numbers alone, so that `max_horizon` does not change it.
    """
    inputs = rise_inputs(observed, conditions, design.rows[-1:])[0]
    held = inputs.clip(learned.rise.input_floors, learned.rise.input_ceilings)
    chances = 1 / (1 + np.exp(-held @ learned.rise.coefs))

    month = rows_in(RISE_DAYS, observed.periods_per_year)
    shares = _highest_shares(design, conditions, learned, month)
    # Over this share, the paths that pass the rise are as many as the chance says.
    ranks = np.rint((1 - chances) * (len(shares) - 1)).astype(int)
    share = np.sort(shares, axis=0)[ranks, np.arange(len(ranks))]
    log_stretch = -np.log(share.clip(np.exp(-_LARGEST_STRETCH), np.exp(_LARGEST_STRETCH)))
    growth = np.minimum(np.arange(1, n_steps + 1) / month, 1) ** _GROWTH
    trust = _trust(observed, np.abs(inputs - held), month)
    return np.exp(np.outer(growth, trust * log_stretch))


def _trust(observed: Observed, beyond_training: Array, month: int) -> Array:
    """The share of each stretch to take, (h,). The inputs lie so far out of range, (h, J)."""
    # A fifth is a day's move for some series, and out of reach for others.
    unlikeness = beyond_training[:, RISE_INPUT_NAMES.index("usual_move")] / _TOO_UNLIKE
    trust = _TRUSTED_SHARE * np.clip(2 * (1 - unlikeness), 0, 1)
    # An index's mean and its low say little until it has some history.
    n_needed = rows_in(_DAYS_TO_TRUST, observed.periods_per_year)
    trust *= np.sum(~np.isnan(observed.log_levels[-n_needed:]), axis=0) / n_needed
    if observed.is_filled is not None:  # it would pass for a calm month
        trust *= 1 - observed.is_filled[-month:].mean(axis=0)
    return trust


def _highest_shares(
    design: Design, conditions: Conditions, learned: Learned, n_steps: int
) -> Array:
    """How much of the way to the rise each of some learned paths gets, at its highest, (N, h)."""
    distribution = learned_distribution(learned.scale, conditions, n_steps).part(np.s_[:, 0])
    distribution = with_allowance(distribution)
    medians = distribution.median.copy()
    for name, coefs in learned.centre.items():
        if name in design.names:
            feature = design.features[-1, :, design.names.index(name)]
            medians += (1 - SHRINKAGE) * np.outer(coefs[:n_steps], feature)
    scales = distribution.upper / np.maximum(RISE - medians, 1e-3)
    paths = learned.paths[:: len(learned.paths) // _N_PATHS, :n_steps]
    highest = np.zeros((scales.shape[1], len(paths)))
    for scale, errors in zip(scales, paths.T.copy(), strict=True):  # a step fits in the cache
        np.maximum(highest, np.outer(scale, errors), out=highest)
    return highest.T
