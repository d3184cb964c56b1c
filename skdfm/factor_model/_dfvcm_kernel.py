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
#: The first of them come from the factors.
N_COMMON_SOURCES = 2


def series_variances(loadings: Array, common: Array, own: Array) -> Array:
    """The diagonal of Eq. 4.11, (..., h), from the variances of the factors and of the rest."""
    return common @ (loadings**2).T + own


class FirstStep(NamedTuple):
    """The terms that add up to each series' variance at step 1."""

    common_terms: Array  # Eq. 5.4, (h, p, p)
    idiosyncratic_terms: Array  # Eq. 5.5, (h, q, q)
    sources: Array  # Eq. 5.11, in the order of SOURCES, (h, 5)


class VarianceFit(NamedTuple):
    """The whole model for h series, in their own units."""

    factors: FactorFit
    loadings: Array  # (h, m)
    idiosyncratic: IdiosyncraticFit

    @property
    def n_lags(self) -> int:
        """max(p, q)."""
        return max(len(self.factors.coefs), self.idiosyncratic.coefs.shape[1])

    def past_variances(self) -> Array:
        """Eqs. 3.12 and 5.1 at lags 0 … max(p, q), shape (max(p, q) + 1, h)."""
        p, m = self.factors.coefs.shape[:2]
        V = self.factors.autocov.diagonal().reshape(p + 1, m)
        W = self.idiosyncratic.autocov.diagonal(axis1=1, axis2=2).T  # (q + 1, h)
        # "clip" makes a lag beyond a part's own order reuse its earliest estimate.
        lags = np.arange(self.n_lags + 1)
        common = V.take(lags, axis=0, mode="clip") @ (self.loadings**2).T
        dynamic = W.take(lags, axis=0, mode="clip")
        return common + dynamic + self.idiosyncratic.residual_variance

    def forecast_parts(self, horizon: int) -> tuple[Array, Array]:
        """The variances of the factors, (horizon, m), and of the rest, (horizon, h)."""
        return (
            self.factors.forecast_variances(horizon),
            self.idiosyncratic.forecast_variances(horizon),
        )

    def forecast_variances(self, horizon: int) -> Array:
        """Eq. 5.2, the diagonal of Eq. 4.11, shape (horizon, h)."""
        common, own = self.forecast_parts(horizon)
        return series_variances(self.loadings, common, own)

    def first_step(self) -> FirstStep:
        """Eqs. 5.4, 5.5 and 5.11."""
        factors = self.factors
        own = self.idiosyncratic
        weights = self.loadings**2
        by_factor = variance_terms(factors.coefs, factors.autocov)  # (p, p, m)
        own_terms = own.coefs[:, :, None] * own.autocov[:, :-1, :-1] * own.coefs[:, None]

        # Terms with equal lags are volatility. The rest, with what the floor at zero adds, are
        # serial correlation.
        common_volatility = by_factor.trace()
        common_total = np.maximum(by_factor.sum(axis=(0, 1)), 0)
        own_volatility = own_terms.trace(axis1=1, axis2=2)
        own_total = np.maximum(own_terms.sum(axis=(1, 2)), 0)
        sources = [
            weights @ common_volatility,
            weights @ (common_total - common_volatility),
            own_volatility,
            own_total - own_volatility,
            weights @ factors.error_variance + own.error_variance + own.residual_variance,
        ]
        common_terms = (by_factor @ weights.T).transpose(2, 0, 1)
        return FirstStep(common_terms, own_terms, np.array(sources).T)

    def sources(self, by_factor: bool) -> Array:
        """Eq. 5.11, (h, 5); or with a column for each factor in place of the common two."""
        sources = self.first_step().sources
        if not by_factor:
            return sources
        terms = variance_terms(self.factors.coefs, self.factors.autocov)
        common = self.loadings**2 * np.maximum(terms.sum(axis=(0, 1)), 0)
        return np.hstack([common, sources[:, N_COMMON_SOURCES:]])


def idiosyncratic_part(X: Array, factors: FactorFit, columns: Array | slice) -> Array:
    """u of Eq. 3.1 in X's units, for the rows that have factor scores. 0 for a constant series."""
    centred = X[-len(factors.scores) :, columns] - factors.mean[columns]
    common = factors.scores @ factors.loadings(columns).T
    varies = factors.scale[columns] > 0
    return (centred - common) * varies


def shares(sources: Array) -> Array:
    """Each source over their sum. A series without variance is all prediction error, the last."""
    total = sources.sum(axis=1, keepdims=True)
    has_variance = total > 0
    all_error = np.eye(sources.shape[1])[-1]
    return np.where(has_variance, sources / np.where(has_variance, total, 1), all_error)


def log_likelihoods(errors: Array, loadings: Array, common: Array, own: Array) -> Array:
    """The Gaussian log density of each row under Eq. 4.11, by Woodbury's identity (no h × h)."""
    result = np.empty(len(errors))
    # A series that the factors explain wholly still needs a divisor.
    own = np.maximum(own, 1e-12 * (common @ (loadings**2).T))
    for s, (error, factor_variance, D) in enumerate(zip(errors, common, own, strict=True)):
        # Divided by √D, the covariance is I + L Lᵀ, and only an m × m matrix is solved.
        L = loadings * np.sqrt(factor_variance) / np.sqrt(D)[:, None]
        x = error / np.sqrt(D)
        inner = np.eye(L.shape[1]) + L.T @ L
        f = np.linalg.solve(inner, L.T @ x)
        distance = np.sum((x - L @ f) ** 2) + f @ f
        log_det = np.log(2 * np.pi * D).sum() + np.linalg.slogdet(inner)[1]
        result[s] = -0.5 * (distance + log_det)
    return result
