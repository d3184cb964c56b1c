"""The coefficients of a user's own columns: S steps, T rows, N examples, K features, J columns.

A column is shared by all the indexes and may move slowly, and changes over s rows overlap. So it
has far fewer independent examples than N, and one penalty would be too weak for a useless column
or too strong for a good one. Each coefficient is shrunk by its own standard error instead.
"""

from dataclasses import dataclass

import numpy as np

from skdfm.forecasting._pooled.huber_kernel import Prior, huber
from skdfm.utils._typing import Array

#: Keeps columns that are nearly alike from getting large coefficients of opposite signs.
_RIDGE = 0.05
#: A ridge that holds a coefficient at its prior.
_FIXED = 1e12
#: A coefficient with this t-statistic is halved. With 1 it keeps 1%, and with 6 nearly all.
_HALVED_AT = 3.0
#: With this many changes that do not overlap, a standard error is rough, and half is given up.
_FEW_CHANGES = 30


@dataclass(frozen=True)
class Examples:
    """What `huber` takes, and the rows that the examples come from."""

    features: Array  # (N, K), the user's columns last
    targets: Array  # (S, N)
    counts: Array  # (S,)
    sample: Array
    #: How many examples each row has, (T,).
    per_row: Array


def fix_exog(examples: Examples, prior: Prior, n_exog: int) -> Prior:
    """A prior that holds the last `n_exog` coefficients at what the evidence supports."""
    Z = examples.features
    is_exog = np.arange(Z.shape[1]) >= Z.shape[1] - n_exog
    ridge = np.where(is_exog, _RIDGE, prior.ridge)
    strength = np.where(is_exog, 0.0, prior.strength[:, None])
    loose = Prior(prior.coefs, strength, ridge)
    coefs, cuts = huber(Z, examples.targets, examples.counts, examples.sample, loose)

    # Each example's part in each coefficient, (N, J). The steps differ too little to matter.
    gram = Z.T @ Z + np.diag(ridge * len(Z) + strength[0])
    weights = Z @ np.linalg.inv(gram)[:, is_exog]
    row_stops = np.cumsum(examples.per_row[examples.per_row > 0])
    trusted = prior.coefs.copy()
    for position, count in enumerate(examples.counts.tolist()):
        errors = examples.targets[position, :count] - Z[:count] @ coefs[position]
        cut = cuts[position]
        # Only the errors within the cut steady Huber's estimate.
        influences = errors.clip(-cut, cut) / np.mean(np.abs(errors) <= cut)
        # The indexes' errors on one row are not independent, so they are added up first.
        running = np.cumsum(weights[:count] * influences[:, None], axis=0)
        up_to_row = running[row_stops[row_stops <= count] - 1]
        trusted[position, is_exog] = _shrink(coefs[position, is_exog], up_to_row, position + 1)
    return Prior(trusted, prior.strength, np.where(is_exog, _FIXED, prior.ridge))


def _shrink(coefs: Array, running_sums: Array, step: int) -> Array:
    """Each coefficient times t⁴ / (t⁴ + 3⁴), for its t-statistic, and less for a short history."""
    variances = _newey_west(running_sums, n_lags=2 * (step - 1))
    total = coefs**4 + _HALVED_AT**4 * variances**2
    shrunk = np.divide(coefs**5, total, out=np.zeros_like(coefs), where=total > 0)
    n_changes = len(running_sums) / step
    return shrunk * n_changes / (n_changes + _FEW_CHANGES)


def _newey_west(running_sums: Array, n_lags: int) -> Array:
    """The variances of some sums over the rows, (J,). Moving sums give Bartlett's weights."""
    span = n_lags + 1
    padded = np.pad(running_sums, ((span, 0), (0, 0)))
    padded = np.pad(padded, ((0, n_lags), (0, 0)), mode="edge")
    return np.sum((padded[span:] - padded[:-span]) ** 2, axis=0) / span
