"""Kernels for the pooled regression: S steps, T rows, h indexes, K features."""

from dataclasses import dataclass, replace

import numpy as np

from skdfm.forecasting._pooled.exog_kernel import Examples, fix_exog
from skdfm.forecasting._pooled.features import Design
from skdfm.forecasting._pooled.huber_kernel import BLOCK, PASSES, Prior, huber, spread_sample
from skdfm.utils._typing import Array

#: As the length of a quarter: leave the quarterly pattern out.
NO_QUARTER = 0

_N_QUARTERS = 8
#: Errors count toward the quarterly pattern up to this many Huber cuts.
_SEASON_CUTS = 3


@dataclass(frozen=True)
class PooledFit:
    """The estimates for every step."""

    coefs: Array  # (S, K), before shrinkage
    cuts: Array  # Huber's threshold, (S,)
    season: Array  # the weight of each index's quarterly pattern, (S, h)

    def without_season(self, is_chosen: Array) -> "PooledFit":
        """The same, with no quarterly pattern for some indexes, (h,)."""
        return replace(self, season=np.where(is_chosen, 0.0, self.season))


def _panel_weights(known: Array) -> Array:
    """Weights, (..., h), for the mean error that the panel shares. Two indexes are too few."""
    n_known = known.sum(axis=-1, keepdims=True)
    return known * (n_known > 2) / np.maximum(n_known, 1)


def _sum_of_past_quarters(errors: Array, weights: Array, step: int, quarter: int) -> Array:
    """At each row, the errors at the same point of past quarters, less the panel's. All (h, T)."""
    own_errors = errors - errors.sum(axis=0) * weights
    pattern = np.zeros_like(errors)
    for lag in range(quarter, _N_QUARTERS * quarter + 1, quarter):
        if lag >= step:  # a later error would not have been known yet
            pattern[:, lag:] += own_errors[:, :-lag]
    return pattern


def _season_weights(errors: Array, known: Array, weights: Array, step: int, quarter: int) -> Array:
    """Each index's slope on its mean error of past quarters, less one standard error, in [0, 1].

    The arrays are (h, T), and errors are 0 where they are not known.
    """
    pattern = _sum_of_past_quarters(errors, weights, step, quarter)
    size = np.vecdot(pattern, pattern)
    size[size < 1e-20] = np.inf
    slope = np.vecdot(pattern, errors) / size
    variance = np.vecdot(errors, errors) / np.maximum(known.sum(axis=1), 1)
    # Errors of s steps overlap, so there are s times fewer independent ones.
    standard_error = np.sqrt(step * variance / size)
    # `pattern` is a sum over the quarters, and the weight is for their mean.
    return np.clip(_N_QUARTERS * (slope - standard_error), 0.0, 1.0)


def _fit_seasons(errors: Array, known: Array, cuts: Array, quarter: int) -> Array:
    """The weights of the quarterly pattern, (S, h), from the regressions' errors, (S, T, h)."""
    # One index a row, since sums along a row are faster.
    mask = (1.0 * known).T.copy()
    weights = _panel_weights(known).T.copy()
    season = []
    for step, cut in enumerate(_SEASON_CUTS * cuts, start=1):
        rows = slice(None, -step)  # those whose outcome is known
        clipped = np.multiply(errors[step - 1, rows].T, mask[:, rows], order="C")
        clipped.clip(-cut, cut, out=clipped)
        season.append(_season_weights(clipped, mask[:, rows], weights[:, rows], step, quarter))
    return np.array(season)


def fit_pooled(
    design: Design, prior: Prior, burn_in: int, quarter: int, passes: tuple[float, ...] = PASSES
) -> PooledFit:
    """Fit the prior's steps, on a design of all the rows. `burn_in` and `quarter` are in rows."""
    S = len(prior.coefs)
    x = design.log_levels[burn_in:]
    T, h = x.shape
    features = design.features[burn_in:].reshape(T * h, -1)
    changes = np.zeros((S, T, h))
    for step in range(1, S + 1):
        np.subtract(x[step:], x[:-step], out=changes[step - 1, :-step])

    known = design.training_origins(burn_in, S)[burn_in:]
    rows = slice(None) if known.all() else known.ravel()  # a slice copies nothing
    last_origins = T - 1 - np.arange(1, S + 1)
    counts = np.cumsum(known.sum(axis=1))[last_origins]
    targets = changes.reshape(S, -1)[:, rows]
    known_features = features[rows]
    sample = spread_sample(known)
    if design.n_exog > 0:
        examples = Examples(known_features, targets, counts, sample, per_row=known.sum(axis=1))
        prior = fix_exog(examples, prior, design.n_exog)
    coefs, cuts = huber(known_features, targets, counts, sample, prior, passes)
    if quarter == NO_QUARTER:
        return PooledFit(coefs, cuts, np.zeros((S, h)))

    # In place and in blocks, since it is large.
    errors = changes.reshape(S, -1)
    for start in range(0, T * h, BLOCK):
        block = slice(start, start + BLOCK)
        errors[:, block] -= coefs @ features[block].T
    return PooledFit(coefs, cuts, _fit_seasons(errors.reshape(S, T, h), known, cuts, quarter))


def quarterly_pattern(design: Design, fit: PooledFit, burn_in: int, quarter: int) -> Array:
    """Each index's own mean error at this point of past quarters, (S, h)."""
    x = design.log_levels
    last_row = len(x) - 1
    origins = last_row - quarter * np.arange(1, _N_QUARTERS + 1)
    origins = origins[origins >= burn_in]
    targets = origins + np.arange(1, len(fit.coefs) + 1)[:, None]  # (S, quarters)
    has_outcome = (targets <= last_row)[..., None] & design.is_known.take(targets, 0, mode="clip")
    known = has_outcome & design.after_burn_in(burn_in)[origins]

    errors = x.take(targets, axis=0, mode="clip") - x[origins]
    errors -= np.einsum("sk,qik->sqi", fit.coefs, design.features_at(origins))
    cut = _SEASON_CUTS * fit.cuts[:, None, None]
    errors = np.clip(errors, -cut, cut) * known
    own_errors = errors - errors.sum(axis=2, keepdims=True) * _panel_weights(known)
    return own_errors.sum(axis=1) / _N_QUARTERS


def rows_for_forecast(n_rows: int, quarter: int) -> Array:
    """The rows whose features a forecast reads, ascending."""
    rows = np.unique(n_rows - 1 - quarter * np.arange(_N_QUARTERS + 1))
    return rows[rows >= 0]


def changes_ahead(x: Array, rows: Array, S: int) -> Array:
    """The changes of x, (T, h), over 1 to S rows after `rows`, (S, R, h). NaN past the end."""
    padded = np.vstack([x, np.full((S, x.shape[1]), np.nan)])
    return padded.take(rows + np.arange(1, S + 1)[:, None], axis=0) - x[rows]


def past_errors(
    design: Design, fit: PooledFit, shrinkage: float, burn_in: int, quarter: int, rows: Array
) -> Array:
    """The log errors of this fit's forecasts from `rows`, (S, R, h). NaN is unknown."""
    is_trained_on = design.after_burn_in(burn_in)
    x = np.where(is_trained_on, design.log_levels, np.nan)
    errors = changes_ahead(x, rows, len(fit.coefs))

    # The quarterly pattern of the first row reaches further back.
    start = max(rows[0] - _N_QUARTERS * quarter, 0)
    fitted = np.tensordot(fit.coefs, design.features[start:], axes=(1, 2))
    errors -= (1 - shrinkage) * fitted[:, rows - start]

    x = x[start:]
    weights = _panel_weights(is_trained_on[start:]).T
    for step in (np.flatnonzero(fit.season.any(axis=1)) + 1).tolist():
        clipped = np.zeros_like(x)
        clipped[:-step] = x[step:] - x[:-step] - fitted[step - 1, :-step]
        clipped[np.isnan(clipped)] = 0.0
        cut = _SEASON_CUTS * fit.cuts[step - 1]
        clipped.clip(-cut, cut, out=clipped)
        pattern = _sum_of_past_quarters(clipped.T, weights, step, quarter).T
        errors[step - 1] -= fit.season[step - 1] / _N_QUARTERS * pattern[rows - start]
    return errors
