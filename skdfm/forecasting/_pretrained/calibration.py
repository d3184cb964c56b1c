"""An index's own errors against the learned distribution: S steps, R origins, h indexes."""

from dataclasses import dataclass

import numpy as np

from skdfm._core.steps import rows_in
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pretrained.learned import Learned
from skdfm.forecasting._pretrained.scale import ErrorDistribution, standard_quantiles
from skdfm.utils._typing import Array

_RECORD_DAYS = 1008
#: A long record of more errors a step keeps one origin in three, and so each weekday in turn.
_MOST_ERRORS = 5 * _RECORD_DAYS
_THINNING = 3
#: Errors are summed up by these quantiles. The outer ones are near the tails, yet ignore a spike.
_PROBABILITIES = np.array([0.1, 0.5, 0.9])
#: The distance between the outer two, for a standard normal.
_NORMAL_RANGE = 2.563
#: With fewer independent errors than this, a step takes the adjustment of the step before it.
_LEAST_ERRORS = 3
#: How far a true value usually lies from the learned one: the location in standard deviations,
#: and the logs of the skew and the width.
_USUAL_SHIFT = 0.1
_USUAL_SKEW = 0.2
_USUAL_WIDTH = 0.15
#: A difference of this many standard errors is taken to be more than luck.
_SURPRISE = 2.5
#: Fitted scales are themselves uncertain, so errors to come are wider than those that were seen.
_ALLOWANCE = 1.04
#: No scale falls below this share of the learned one, so that dividing by it is safe.
_LEAST_RATIO = 1e-6


@dataclass(frozen=True)
class Adjustment:
    """A change to a distribution, (S, h) each."""

    #: Added to the median, in logs.
    shift: Array
    #: Factors on the two scales.
    lower: Array
    upper: Array

    def apply(self, distribution: ErrorDistribution) -> ErrorDistribution:
        """The adjusted distribution, at one origin or at several."""
        shape = (len(self.shift), *[1] * (distribution.median.ndim - 2), -1)
        return ErrorDistribution(
            median=distribution.median + self.shift.reshape(shape),
            lower=distribution.lower * self.lower.reshape(shape),
            upper=distribution.upper * self.upper.reshape(shape),
        )


def rows_to_compare(observed: Observed) -> Array:
    """The origins whose errors count: those of the last four years, up to the last row."""
    n_rows, n_indexes = observed.log_levels.shape
    first = max(n_rows - rows_in(_RECORD_DAYS, observed.periods_per_year), 0)
    rows = np.arange(first, n_rows)
    # Neighbours share most of their outcomes, so a large record is thinned to save time. That
    # moves a band's edge a little from one day to the next, so a small one is not. Counting from
    # the last row keeps the same origins wherever a download starts.
    if len(rows) * n_indexes > _MOST_ERRORS and len(rows) > _RECORD_DAYS // 2:
        rows = rows[(n_rows - 1 - rows) % _THINNING == 0]
    return rows


def fit_adjustment(
    errors: Array,
    distribution: ErrorDistribution,
    rows: Array,
    learned: Learned,
    usual_shift: float = _USUAL_SHIFT,
) -> Adjustment:
    """Compare log errors, (S, R, h) with NaN for unknown, with the distribution on their `rows`."""
    steps = np.arange(len(errors))
    n_known = (~np.isnan(errors)).sum(axis=1)
    n_independent = _count_independent(n_known, rows)
    is_enough = n_independent >= _LEAST_ERRORS
    noise = 1 / np.sqrt(np.maximum(n_independent, _LEAST_ERRORS))
    learned_low, _, learned_high = standard_quantiles(learned, _PROBABILITIES, steps)[..., None]

    # The location is in logs and not in scales, as a drift or a model's bias is.
    low, median, high = _quantiles(errors - distribution.median, n_known, _PROBABILITIES)
    learned_range = (
        learned_high * distribution.upper[:, -1] - learned_low * distribution.lower[:, -1]
    )
    # A few errors understate their own range, so the learned one counts as some more.
    own_weight = n_independent / (n_independent + _LEAST_ERRORS)
    deviation = (own_weight * (high - low) + (1 - own_weight) * learned_range) / _NORMAL_RANGE
    # A model that does not start from today's level errs on one side for weeks on end.
    persistence = _persistence(errors[0] - distribution.median[0] - median[0])
    location_noise = np.sqrt(noise**2 + (persistence - 1) / np.maximum(n_known, 1)).clip(max=1)
    shift = _believed_shift(median, deviation, 1.25 * location_noise, usual_shift)

    standard = distribution.standardise(errors - shift[:, None])
    low, median, high = _quantiles(standard, n_known, _PROBABILITIES)
    lower = np.maximum((low - median) / learned_low, _LEAST_RATIO)
    upper = np.maximum((high - median) / learned_high, _LEAST_RATIO)
    skew = _shrink(np.log(upper / lower).clip(-1.5, 1.5), 2 * location_noise, _USUAL_SKEW)

    # Sizes are taken about the adjusted median, so that a bias that is left in widens the band.
    upper_edge = (learned_high * np.exp(skew / 2))[:, None]
    lower_edge = (learned_low * np.exp(-skew / 2))[:, None]
    sizes = np.maximum(standard / upper_edge, standard / lower_edge)
    (ratio,) = _quantiles(sizes, n_known, np.array([np.ptp(_PROBABILITIES)]))
    width = _shrink(np.log(np.maximum(ratio, _LEAST_RATIO)), noise, _USUAL_WIDTH)
    # Such errors also lie closer to their own median than those to come will.
    width += np.log((1 + 2 * location_noise**2) / (1 + 2 * noise**2)) / 2

    width = _smooth(_carry_on(width, is_enough))
    skew = _smooth(_carry_on(skew, is_enough))
    return Adjustment(
        shift=_carry_on(shift, is_enough),
        lower=np.exp(width - skew / 2),
        upper=np.exp(width + skew / 2),
    )


def fit_skill(
    errors: Array, flat_errors: Array, distribution: ErrorDistribution, rows: Array
) -> Adjustment:
    """Narrow the distribution for a model whose errors, (S, R, h), were smaller than flat's.

    Both met the same surprises, so few origins measure their ratio better than either's size.
    """
    is_known = ~np.isnan(errors)
    scale = distribution.lower + distribution.upper
    size = np.where(is_known, np.abs(errors) / scale, 0.0).sum(axis=1)
    flat_size = np.where(is_known, np.abs(flat_errors) / scale, 0.0).sum(axis=1)
    is_smaller = size < flat_size
    ratio = np.divide(size, flat_size, out=np.ones_like(size), where=is_smaller)
    n_independent = _count_independent(is_known.sum(axis=1), rows)
    weight = n_independent / (n_independent + _LEAST_ERRORS)
    factor = np.exp(_smooth(weight * np.log(np.maximum(ratio, _LEAST_RATIO))))
    return Adjustment(shift=np.zeros_like(factor), lower=factor, upper=factor)


def with_allowance(distribution: ErrorDistribution) -> ErrorDistribution:
    """The distribution to expect of errors to come."""
    return ErrorDistribution(
        distribution.median, _ALLOWANCE * distribution.lower, _ALLOWANCE * distribution.upper
    )


def _count_independent(n_known: Array, rows: Array) -> Array:
    """Errors of s steps overlap, so of those in s rows only one counts, (S, h)."""
    steps = np.arange(1, len(n_known) + 1)[:, None]
    rows_apart = (np.ptp(rows) + 1) / len(rows)
    return n_known * np.minimum(rows_apart / steps, 1)


def _quantiles(values: Array, n_known: Array, probabilities: Array) -> Array:
    """Quantiles over the origins of the known values, (n_probabilities, S, h); 0 without any."""
    ordered = np.moveaxis(values, 1, -1).copy()
    ordered.sort()  # NaN goes last
    positions = np.rint(probabilities * np.maximum(n_known - 1, 0)[..., None]).astype(int)
    quantiles = np.take_along_axis(ordered, positions, axis=-1)
    return np.nan_to_num(np.moveaxis(quantiles, -1, 0))


def _persistence(errors: Array) -> Array:
    """How many neighbouring errors, (R, h) about their median, say as much as one, (h,)."""
    signs = np.sign(np.nan_to_num(errors))
    agreement = (signs[1:] * signs[:-1]).sum(axis=0) / np.maximum(np.abs(signs).sum(axis=0), 1)
    correlation = np.sin(np.pi / 2 * np.maximum(agreement, 0))  # of normals whose signs agree so
    return (1 + correlation) / (1 - correlation)


def _believed_shift(median: Array, deviation: Array, noise: Array, usual: float) -> Array:
    """A bias is measured best at step 1, so later steps start from that one's."""
    first = deviation[0] * _shrink(median[0] / deviation[0], noise[0], usual)
    shift = first + deviation * _shrink((median - first) / deviation, noise, usual)
    shift[0] = first
    return shift


def _shrink(difference: Array, standard_error: Array, usual: float) -> Array:
    """The part of a measured difference to believe.

    This is the posterior mean under a normal prior of deviation `usual`. A difference too large
    for luck widens that prior, so a series unlike any volatility index soon gets its own value.
    """
    excess = np.maximum(difference**2 - (_SURPRISE * standard_error) ** 2, 0)
    prior_variance = usual**2 + excess
    return difference * prior_variance / (prior_variance + standard_error**2)


def _carry_on(values: Array, is_enough: Array) -> Array:
    """Steps with too few errors take the value of the last that has enough, or else 0."""
    n_enough = is_enough.sum(axis=0)  # later steps have fewer errors, so these are the first
    steps = np.minimum(np.arange(len(values))[:, None], n_enough - 1)
    return np.where(n_enough > 0, np.take_along_axis(values, steps, axis=0), 0.0)


def _smooth(values: Array) -> Array:
    """Average each step with half of the steps before it, whose noise is not quite its own.

    No later step counts, so that `max_horizon` does not change an earlier step's band.
    """
    steps = np.arange(1, len(values) + 1)
    is_near = (steps <= steps[:, None]) & (2 * steps >= steps[:, None])
    return is_near @ values / is_near.sum(axis=1, keepdims=True)
