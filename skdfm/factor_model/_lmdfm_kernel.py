"""Kernels for the common factors (LMDFM: Ling, Appendix A.2).

W rows in the window, n series, m factors, p lags.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import eigh

from skdfm.factor_model._autoregression import damp, forecast_variances, spectral_radius
from skdfm.factor_model._window import column_variance, lagged, mean_and_scale
from skdfm.utils._typing import Array

_NEGLIGIBLE = 1e-12
#: The most factors that the information criterion may choose.
_MOST_CHOSEN = 10


class FactorFit(NamedTuple):
    """The estimates of Eqs. 3.1, 3.2, 3.5, 3.6 and 3.9, for standardised series."""

    window: int  # W
    mean: Array  # (n,)
    scale: Array  # (n,), 0 for a constant series
    eigenvalues: Array  # Λ, (m,)
    filter: Array  # S, (p + 1, m, n)
    coefs: Array  # A, damped, (p, m, m)
    autocov: Array  # V in blocks, ((p + 1)·m, (p + 1)·m)
    error_variance: Array  # Rv, (m,)
    radius: float  # before damping
    scores: Array  # f for all rows but the first p, (T − p, m)

    def loadings(self, columns: Array | slice = slice(None)) -> Array:
        """X0 in the series' own units, (n, m)."""
        return self.filter[0].T[columns] * self.scale[columns, None]

    def forecast_variances(self, horizon: int) -> Array:
        """Eq. 4.7, (horizon, m)."""
        return forecast_variances(self.coefs, self.autocov, self.error_variance, horizon)


def standardise(X: Array, mean: Array, scale: Array) -> Array:
    """z, which is 0 throughout for a constant series."""
    return (X - mean) / np.where(scale > 0, scale, np.inf)


def factor_scores(z: Array, S: Array) -> Array:
    """f_t = Σ_k S_k z_{t−k}, for all rows but the first p."""
    p = len(S) - 1
    m = S.shape[1]
    products = z @ S.reshape(-1, z.shape[1]).T  # row t holds S_0 z_t … S_p z_t
    # From one lag to the next, the view moves a row up and m columns to the right.
    down, across = products.strides
    by_lag = as_strided(products[p:], (p + 1, len(z) - p, m), (m * across - down, down, across))
    return by_lag.sum(axis=0)


def keep_spectral_rank(blocks: Array, rank: int) -> Array:
    """Keep each frequency's top principal components. `blocks` is (p + 1, W, n), centred.

    The covariance of the slice at a frequency is the paper's spectral density matrix S(m, m).
    """
    U, s, Vh = np.linalg.svd(np.fft.rfft(blocks, axis=0), full_matrices=False)
    slices = (U[..., :rank] * s[..., None, :rank]) @ Vh[..., :rank, :]
    return np.fft.irfft(slices, n=len(blocks), axis=0)


def count_factors(X: Array) -> int:
    """The m that minimises Bai and Ng's IC_p2 on the window X, (W, n), without its lags.

    Beside its lags, each common driver would count once for each of them.
    """
    mean, scale = mean_and_scale(X)
    z = standardise(X, mean, scale)
    W = len(z)
    n = max(int(np.count_nonzero(scale)), 1)
    squares = np.linalg.svd(z, compute_uv=False) ** 2
    # Near the rank of z the criterion falls without limit.
    most = max(min(_MOST_CHOSEN, n // 2, W // 2), 1)
    m = np.arange(1, most + 1)
    unexplained = (squares.sum() - np.cumsum(squares)[:most]) / (n * W)
    penalty = (n + W) / (n * W) * np.log(min(n, W))
    criterion = np.log(np.maximum(unexplained, _NEGLIGIBLE)) + m * penalty
    return int(m[criterion.argmin()])


def _leading_eigenpairs(matrix: Array, m: int) -> tuple[Array, Array]:
    """The m largest eigenvalues of a symmetric matrix, largest first, and their vectors."""
    size = len(matrix)
    if m <= size / 8:  # for any more, finding all is quicker
        values, vectors = eigh(matrix, subset_by_index=(size - m, size - 1), check_finite=False)
        if len(values) == m:  # LAPACK may miss some of many equal eigenvalues
            return values[::-1], vectors[:, ::-1]
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1][:m], vectors[:, ::-1][:, :m]


def _components_by_gram(z: Array, m: int, p: int) -> tuple[Array, Array]:
    """Squared singular values and filter of the stacked lags of z, (W + p, n), never stacked."""
    W = len(z) - p
    # The stacked lags' Gram matrix is the sum of p + 1 blocks along the diagonal of z zᵀ.
    products = z @ z.T
    down, across = products.strides
    gram = as_strided(products, (p + 1, W, W), (down + across, down, across)).sum(axis=0)
    # Centring its rows and columns centres each lag over the window.
    means = gram.sum(axis=0) / W
    gram -= means + (means[:, None] - means.sum() / W)

    squares, U = _leading_eigenpairs(gram, m)
    # U is orthogonal to the constant, so the lags need no centring of their own.
    weights = U.T / np.sqrt(np.maximum(squares, _NEGLIGIBLE))[:, None]
    return squares, weights @ lagged(z, p)


def _components_by_stacking(z: Array, m: int, p: int, rank: int | None) -> tuple[Array, Array]:
    """The same from the stacked lags, for a long window or the spectral step."""
    blocks = lagged(z, p)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    if rank is not None:
        blocks = keep_spectral_rank(blocks, rank)
    stacked = np.hstack(list(blocks))
    if stacked.shape[1] < len(stacked):
        squares, vectors = _leading_eigenpairs(stacked.T @ stacked, m)
    else:
        squares, U = _leading_eigenpairs(stacked @ stacked.T, m)
        vectors = stacked.T @ U / np.sqrt(np.maximum(squares, _NEGLIGIBLE))
    S = vectors.T.reshape(m, p + 1, -1).swapaxes(0, 1)
    return squares, np.ascontiguousarray(S)


def _principal_components(
    z: Array, is_constant: Array, m: int, p: int, spectral_rank: int | None
) -> tuple[Array, Array]:
    """Λ, (m,), and S, (p + 1, m, n), from the window of z and its lags, (W + p, n)."""
    W = len(z) - p
    n_stacked = z.shape[1] * (p + 1)
    if spectral_rank is None and n_stacked >= W:
        squares, S = _components_by_gram(z, m, p)
    else:
        squares, S = _components_by_stacking(z, m, p, spectral_rank)
        S[..., is_constant] = 0.0  # which would be left as rounding noise

    # An eigenvector's sign is arbitrary, so each factor's largest weight is made positive.
    weights = S.swapaxes(0, 1).reshape(m, -1)
    largest = weights[np.arange(m), np.abs(weights).argmax(axis=1)]
    # A factor beyond the data's rank is zero.
    exists = squares > _NEGLIGIBLE * max(squares[0], 1.0)
    S *= (np.sign(largest) * exists)[:, None]
    return squares * exists / (W - 1), S


def _with_positive_sums(S: Array) -> Array:
    """Turn each factor so that its loadings add up to more than 0."""
    is_negative = S[0].sum(axis=1, keepdims=True) < 0
    return np.where(is_negative, -S, S)


def stacked_variance(X: Array, fit: FactorFit) -> float:
    """The sum of all the eigenvalues: the variances of the standardised series and their lags."""
    p = len(fit.coefs)
    z = standardise(X[-fit.window - p :], fit.mean, fit.scale)
    return float(sum(column_variance(block).sum() for block in lagged(z, p)))


def _pseudo_inverse(values: Array, vectors: Array) -> Array:
    """That of a symmetric matrix, from its eigenvalues and eigenvectors."""
    return (vectors / np.where(values > _NEGLIGIBLE, values, np.inf)) @ vectors.T


def _dynamics(eigenvalues: Array, S: Array) -> tuple[Array, Array]:
    """The VAR, A_k = (I − S_0 X0)⁻¹ S_k X0, and the autocovariances, V(j, k) = B_j Λ B_kᵀ."""
    n_blocks, m, n = S.shape
    SX0 = (S.reshape(-1, n) @ S[0].T).reshape(n_blocks, m, m)  # X0 is S_0ᵀ
    # One decomposition of S_0 X0 serves both inverses.
    values, vectors = np.linalg.eigh(SX0[0])
    A = _pseudo_inverse(1 - values, vectors) @ SX0[1:]
    B = (_pseudo_inverse(values, vectors) @ SX0.swapaxes(1, 2)).reshape(-1, m)
    V = (B * eigenvalues) @ B.T

    # The factors are uncorrelated at any one time, so V(j, j) keeps only its diagonal.
    lags = np.arange(n_blocks)
    blocks = V.reshape(n_blocks, m, n_blocks, m)  # a view, which writes to V
    blocks[lags, :, lags] *= np.eye(m)
    blocks[0, :, 0] = np.diag(eigenvalues)
    return A, V


def fit_factors(
    X: Array,
    W: int,
    m: int,
    p: int,
    spectral_rank: int | None,
    max_radius: float | None,
    sign: str = "largest",
) -> FactorFit:
    """Estimate the factors from X, which has at least W + 2p rows."""
    mean, scale = mean_and_scale(X[-W:])
    z = standardise(X, mean, scale)
    eigenvalues, S = _principal_components(z[-W - p :], scale == 0, m, p, spectral_rank)
    if sign == "sum":
        S = _with_positive_sums(S)
    A, V = _dynamics(eigenvalues, S)

    f = factor_scores(z, S)
    # The VAR is a filter too, of the scores up to the row before.
    errors = f[-W:] - factor_scores(f[-W - p : -1], A)
    radius = spectral_radius(A)
    return FactorFit(
        window=W,
        mean=mean,
        scale=scale,
        eigenvalues=eigenvalues,
        filter=S,
        coefs=damp(A, radius, max_radius),
        autocov=V,
        error_variance=column_variance(errors),
        radius=float(radius),
        scores=f,
    )
