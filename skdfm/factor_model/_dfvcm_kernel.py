"""Kernels that join the two parts into variances (DFVCM: Ling, sections 3 to 5).

h series (all n, or just the underlyings), m factors with p lags, q idiosyncratic lags.
"""

from typing import NamedTuple

import numpy as np

from skdfm.factor_model._autoregression import variance_terms
from skdfm.factor_model._lmdfm_kernel import FactorFit
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit
from skdfm.utils._typing import Array

SOURCES = (
    "common_volatility",
    "common_serial_correlation",
    "idiosyncratic_volatility",
    "idiosyncratic_serial_correlation",
    "prediction_error",
)


class VarianceFit(NamedTuple):
    """The whole model for h series, in their own units."""

    factors: FactorFit
    loadings: Array  # (h, m)
    idiosyncratic: IdiosyncraticFit

    def past_variances(self) -> Array:
        """Eqs. 3.12 and 5.1 at lags 0 … max(p, q), shape (max(p, q) + 1, h)."""
        V = self.factors.autocov.diagonal().reshape(-1, self.loadings.shape[1])
        W = self.idiosyncratic.autocov.diagonal(axis1=1, axis2=2).T
        lags = np.arange(max(len(V), len(W)))
        common = V.take(lags, axis=0, mode="clip") @ (self.loadings**2).T
        return common + W.take(lags, axis=0, mode="clip") + self.idiosyncratic.residual_variance

    def forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (horizon, m), and of the rest, (horizon, h)."""
        return (
            self.factors.forecast_variances(horizon),
            self.idiosyncratic.forecast_variances(horizon),
        )

    def forecast_variances(self, horizon: int) -> Array:
        """Eq. 5.2, the diagonal of Eq. 4.11, shape (horizon, h)."""
        common, own = self.forecast_parts(horizon)
        return common @ (self.loadings**2).T + own

    def first_step(self) -> tuple[Array, Array, Array]:
        """Eq. 5.4, (h, p, p); Eq. 5.5, (h, q, q); and the five sources of Eq. 5.11, (h, 5)."""
        factors, own, weights = self.factors, self.idiosyncratic, self.loadings**2
        by_factor = variance_terms(factors.coefs, factors.autocov)  # (p, p, m)
        own_terms = own.coefs[:, :, None] * own.autocov[:, :-1, :-1] * own.coefs[:, None]
        common_same, own_same = by_factor.trace(), own_terms.trace(axis1=1, axis2=2)
        # What the floor at zero adds counts as serial correlation.
        sources = [
            weights @ common_same,
            weights @ (np.maximum(by_factor.sum(axis=(0, 1)), 0) - common_same),
            own_same,
            np.maximum(own_terms.sum(axis=(1, 2)), 0) - own_same,
            weights @ factors.error_variance + own.error_variance + own.residual_variance,
        ]
        return (by_factor @ weights.T).transpose(2, 0, 1), own_terms, np.array(sources).T


def idiosyncratic_part(X: Array, factors: FactorFit, columns: Array | slice) -> Array:
    """u of Eq. 3.1 in X's units, for the rows that have factor scores. 0 for a constant series."""
    rows = X[-len(factors.scores) :, columns] - factors.mean[columns]
    return (rows - factors.scores @ factors.loadings(columns).T) * (factors.scale[columns] > 0)


def shares(sources: Array) -> Array:
    """Each source over their sum. A series without variance is all prediction error."""
    total = sources.sum(axis=1, keepdims=True)
    return np.where(total > 0, sources / np.where(total > 0, total, 1), np.eye(5)[-1])


def log_likelihoods(errors: Array, loadings: Array, common: Array, own: Array) -> Array:
    """The Gaussian log density of each row under Eq. 4.11, by Woodbury's identity (no h × h)."""
    result = np.empty(len(errors))
    # A series that the factors explain wholly still needs a divisor.
    own = np.maximum(own, 1e-12 * (common @ (loadings**2).T))
    for s, (error, factor_variance, D) in enumerate(zip(errors, common, own, strict=True)):
        L = loadings * np.sqrt(factor_variance) / np.sqrt(D)[:, None]
        x = error / np.sqrt(D)
        inner = np.eye(L.shape[1]) + L.T @ L
        f = np.linalg.solve(inner, L.T @ x)
        distance = np.sum((x - L @ f) ** 2) + f @ f
        log_det = np.log(2 * np.pi * D).sum() + np.linalg.slogdet(inner)[1]
        result[s] = -0.5 * (distance + log_det)
    return result
