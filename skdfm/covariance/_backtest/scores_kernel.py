"""Kernels that judge one origin's forecast: h steps, p series. Returns are taken about zero."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from skdfm.covariance._likelihood_kernel import log_densities
from skdfm.metrics._registry import raw_qlike
from skdfm.utils._typing import Array

PORTFOLIOS = ("equal_weight", "min_variance")
MEASURES = (
    "log_likelihood",
    "qlike",
    "equal_weight_return",
    "equal_weight_volatility",
    "min_variance_return",
    "min_variance_volatility",
)


@dataclass(frozen=True)
class Judged:
    """How one origin's forecast did."""

    #: Each of `MEASURES`, (h,). NaN at a step with no known return.
    measures: dict[str, Array]
    min_variance_weights: Array  # (p,)


def min_variance_weights(covariance: Array) -> Array:
    """The weights that add up to 1 and have the least variance, short positions allowed, (p,)."""
    weights = cho_solve(cho_factor(covariance), np.ones(len(covariance)))
    return weights / weights.sum()


def judge(covariances: Array, holding: Array, returns: Array) -> Judged:
    """Judge covariances, (h, p, p) or one for all steps, (1, p, p), on returns, (h, p).

    The minimum-variance portfolio is that of `holding`, (p, p), the covariance over the horizon.
    A missing return is left out of every measure, and its series out of that step's portfolio.
    """
    is_known = ~np.isnan(returns)
    n_known = is_known.sum(axis=1)
    known_returns = np.where(is_known, returns, 0.0)
    measures = {}

    if len(covariances) == 1:
        measures["log_likelihood"] = log_densities(returns, covariances[0])
    else:
        densities = []
        for row, covariance in zip(returns, covariances, strict=True):
            densities.append(log_densities(row[None], covariance))
        measures["log_likelihood"] = np.concatenate(densities)

    variances = covariances.diagonal(axis1=1, axis2=2)
    losses = raw_qlike(known_returns**2, variances)
    measures["qlike"] = losses.sum(axis=1, where=is_known) / np.maximum(n_known, 1)

    n_series = returns.shape[1]
    portfolios = {
        "equal_weight": np.full(n_series, 1 / n_series),
        "min_variance": min_variance_weights(holding),
    }
    for name, weights in portfolios.items():
        held = weights * is_known  # (h, p)
        variance = (held[:, None] @ covariances @ held[..., None]).ravel()
        measures[f"{name}_return"] = known_returns @ weights
        measures[f"{name}_volatility"] = np.sqrt(variance)

    for values in measures.values():
        values[n_known == 0] = np.nan
    return Judged(measures, portfolios["min_variance"])
