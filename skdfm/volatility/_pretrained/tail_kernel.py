"""Value at risk and shortfall in forecast deviations: p series, o origins, G losses, l levels."""

from functools import cache

import numpy as np
from scipy.special import entr, logit

from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import at, lagged
from skdfm.volatility._pretrained.learned import RowSpacing, Tail

#: The learned tail counts as this many of an asset's own rows.
_TAIL_PRIOR = 500
#: One bad price must not set the shortfall for good.
LARGEST_LOSS = 20
#: No slice lies beyond the grid by this many of its last mean excess.
_FAR_OUT = 10


def standard_losses(returns: Array, next_variance: Array, spacing: RowSpacing) -> Array:
    """Each loss over its forecast deviation, (p, T). NaN where that says little."""
    losses = np.minimum(-returns / np.sqrt(lagged(next_variance, np.nan)), LARGEST_LOSS)
    losses[:, : spacing.n_warm_up] = np.nan
    return losses


def tail_measures(
    losses: Array, origins: Array, levels: Array, learned: Tail
) -> tuple[Array, Array]:
    """The quantile and the shortfall, each (p, o, l), of the learned and past losses together."""
    n_rows = _TAIL_PRIOR + at(np.cumsum(~np.isnan(losses), axis=1), origins)
    chances = np.empty((*origins.shape, len(learned.losses)))
    excesses = np.empty_like(chances)
    for point, loss in enumerate(learned.losses):
        n_larger = at(np.cumsum(losses > loss, axis=1), origins)
        excess = at(np.cumsum(np.fmax(losses - loss, 0), axis=1), origins)
        chances[..., point] = (_TAIL_PRIOR * learned.chances[point] + n_larger) / n_rows
        excesses[..., point] = (_TAIL_PRIOR * learned.excesses[point] + excess) / n_rows

    # Between two points of the grid, and beyond its ends, the tail is taken as exponential.
    wanted = 1 - levels
    n_likelier = np.sum(chances[..., None] > wanted, axis=2)
    right = np.clip(n_likelier, 1, len(learned.losses) - 1)
    left = right - 1
    left_chance = np.take_along_axis(chances, left, axis=2)
    right_chance = np.take_along_axis(chances, right, axis=2)
    share = np.log(left_chance / wanted) / np.log(left_chance / right_chance)
    quantiles = learned.losses[left] + share * (learned.losses[right] - learned.losses[left])

    left_excess = np.take_along_axis(excesses, left, axis=2)
    right_excess = np.take_along_axis(excesses, right, axis=2)
    excess = left_excess * (right_excess / left_excess) ** share
    return quantiles, quantiles + excess / wanted


def even_slices(scores: Array, n_slices: int, learned: Tail) -> Array:
    """The same distribution on both sides, as the means of equally likely slices, ascending.

    `scores` are one series' returns over their forecast deviations, with NaN for those not known.
    """
    known = np.sort(scores[~np.isnan(scores)])
    fall_chances, falls = _tail_points(-known[::-1], learned)
    rise_chances, rises = _tail_points(known, learned)
    # In the log of the odds, an exponential tail is a straight line.
    odds = np.concatenate([logit(fall_chances)[::-1], -logit(rise_chances)])
    moves = np.concatenate([-falls[::-1], rises])
    return np.interp(_mean_log_odds(n_slices), odds, moves)


@cache
def _mean_log_odds(n_slices: int) -> Array:
    """Of each slice of the chances from 0 to 1. Their integral is minus the binary entropy."""
    edges = np.linspace(0, 1, n_slices + 1)
    return -n_slices * np.diff(entr(edges) + entr(1 - edges))


def _tail_points(ascending: Array, learned: Tail) -> tuple[Array, Array]:
    """The pooled chances of the grid's losses and of one far beyond it, and those losses."""
    n_larger = len(ascending) - ascending.searchsorted(learned.losses, "right")
    counts = _TAIL_PRIOR * learned.chances + n_larger
    last = learned.losses[-1]
    excess = _TAIL_PRIOR * learned.excesses[-1] + np.maximum(ascending - last, 0).sum()
    chances = counts / (_TAIL_PRIOR + len(ascending))
    far_loss = last + _FAR_OUT * excess / counts[-1]
    return np.append(chances, chances[-1] * np.exp(-_FAR_OUT)), np.append(learned.losses, far_loss)
