"""Three decompositions of n curves of p points. None builds a p × p array.

`size` is a number of components, or the share of variance that they must reach.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array

_MOST_ROBUST = 20  # components, where a share decides


class Basis(NamedTuple):
    """Eq. 3: a mean curve, (p,), and orthonormal components, (K, p), with their shares."""

    mean: Array
    components: Array
    shares: Array

    def scores(self, X: Array) -> Array:
        return (X - self.mean) @ self.components.T

    def curves(self, scores: Array) -> Array:
        return self.mean + scores @ self.components


def _is_share(size: float) -> bool:
    return size < 1


def _count(shares: Array, size: float) -> int:
    """How many of the components with these shares to keep."""
    wanted = size
    if _is_share(size):
        wanted = int(np.searchsorted(np.cumsum(shares), size - 1e-12)) + 1
    return int(min(wanted, len(shares)))


def _stopping_rule(size: float) -> tuple[int, float]:
    """For components found one by one: the most to find, and the share that they may leave."""
    if _is_share(size):
        return _MOST_ROBUST, 1 - size
    return int(size), 1e-20


def _signed(components: Array) -> Array:
    """A component's sign is arbitrary, so its largest value is made positive."""
    largest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
    return components * np.sign(largest)[:, None]


def fpca(X: Array, size: float) -> Basis:
    """Section 3.1. Curves that do not vary have no components."""
    mean = X.mean(axis=0)
    U, s, _ = np.linalg.svd((X - mean).T, full_matrices=False)
    s = s[s > 1e-10 * np.linalg.norm(X)]
    shares = s**2 / (s @ s)
    K = _count(shares, size)
    return Basis(mean, _signed(U[:, :K].T), shares[:K])


def _spatial_median(X: Array) -> Array:
    """The point nearest to all the rows in summed distance, by Weiszfeld's iteration."""
    centre = np.median(X, axis=0)
    for _ in range(50):
        distances = np.linalg.norm(X - centre, axis=1)
        shortest = 1e-6 * distances.max() + 1e-300  # the centre may lie on a row
        centre = np.average(X, axis=0, weights=1 / np.maximum(distances, shortest))
    return centre


def robust_fpca(X: Array, size: float) -> Basis:
    """Section 3.2: components by projection pursuit, then PCA of the curves that they fit well."""
    from statsmodels.robust.scale import qn_scale

    U, s, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    residuals = U * s  # the same distances, in at most n dimensions
    residuals = residuals - _spatial_median(residuals)
    total = np.vecdot(residuals, residuals)
    errors = total
    most, share_left = _stopping_rule(size)
    for _ in range(most):
        if np.median(errors) <= share_left * np.median(total):
            break
        # Each day's own direction is a candidate, and the one with the widest robust spread wins.
        directions = residuals / np.sqrt(np.maximum(errors, 1e-300))[:, None]
        directions = directions[errors > 1e-20 * total.max()]
        best = directions[np.argmax(qn_scale(residuals @ directions.T))]
        residuals = residuals - np.outer(residuals @ best, best)
        errors = np.vecdot(residuals, residuals)
    # v < s + λ√s with λ = 2.33, in units in which the median s is 1.
    fits_well = errors <= 3.33 * np.median(errors) + 1e-16 * total.max()
    return fpca(X[fits_well], size)


def _smoothing(values: Array) -> float:
    """The roughness penalty that generalised cross-validation picks for these values."""
    from scipy.fft import dct

    n = len(values)
    if n <= 4:
        return 0.0
    # On cosines the smoother is diagonal, so every penalty's score takes only a product.
    power = dct(values, norm="ortho") ** 2
    roughness = (2 - 2 * np.cos(np.pi * np.arange(n) / n)) ** 2
    penalties = np.logspace(-6, 8, 15)
    removed = 1 - 1 / (1 + penalties[:, None] * roughness)
    scores = removed**2 @ power / removed.sum(axis=1) ** 2
    return float(penalties[np.argmin(scores)])


def _smooth_side(weight: Array, target: Array, penalty: float) -> Array:
    """Solve (diag(weight) + penalty · DᵀD) v = target, where D takes second differences."""
    from scipy.linalg import solveh_banded

    n_differences = len(weight) - 2
    if n_differences < 1:
        return target / weight
    # The matrix's second superdiagonal, its first, and its diagonal.
    penalties = np.full(n_differences, penalty)
    bands = np.zeros((3, len(weight)))
    bands[0, 2:] = penalties
    bands[1, 1:] = np.convolve(penalties, [-2, -2])
    bands[2] = np.convolve(penalties, [1, 4, 1]) + weight
    return solveh_banded(bands, target)


def _robust_pair(X: Array) -> tuple[Array, Array]:
    """Eq. 4 by reweighted least squares, from the first component of the curves' directions.

    Only v is smoothed. The days' scores u are nearly independent, and a penalty would erase them.
    """
    unit = X / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1e-300)
    _, eigenvectors = np.linalg.eigh(unit @ unit.T)
    v = eigenvectors[:, -1] @ unit
    v /= np.linalg.norm(v)
    u = X @ v
    penalty = 0.0
    for iteration in range(50):
        sizes = np.abs(X - np.outer(u, v))
        if sizes.max() <= 1e-10 * np.abs(X).max():
            break
        # Huber's weights, cut at 1.345 robust standard deviations.
        cut = 1.345 * np.median(sizes[sizes > 0]) / 0.675
        W = cut / np.maximum(sizes, cut)
        u = (W * X) @ v / (W @ v**2)

        previous = v
        weight = u**2 @ W
        target = u @ (W * X)
        if iteration < 3:  # then hold the penalty, so that the iteration can settle
            penalty = _smoothing(target / weight)
        v = _smooth_side(weight, target, penalty * (u @ u))
        length = np.linalg.norm(v)
        u = u * length
        v = v / length
        if iteration >= 3 and np.linalg.norm(v - previous) < 1e-4:
            break
    return u, v


def robust_svd(X: Array, size: float) -> Basis:
    """Section 3.3: smooth, robust pairs of singular vectors, one after another."""
    mean = np.median(X, axis=0)
    residuals = X - mean
    vectors = []
    left = [np.median(np.vecdot(residuals, residuals))]  # the median day's unexplained energy
    most, share_left = _stopping_rule(size)
    for _ in range(min(most, len(X) - 1, X.shape[1])):
        if left[-1] <= share_left * left[0]:
            break
        u, v = _robust_pair(residuals)
        residuals = residuals - np.outer(u, v)
        vectors.append(v)
        left.append(min(np.median(np.vecdot(residuals, residuals)), left[-1]))
    # Smoothed vectors are not quite orthogonal.
    orthonormal, _ = np.linalg.qr(np.reshape(vectors, (-1, X.shape[1])).T)
    shares = -np.diff(left) / (left[0] or 1.0)
    return Basis(mean, _signed(orthonormal.T), shares)


DECOMPOSITIONS: dict[str, Callable[[Array, float], Basis]] = {
    "fpca": fpca,
    "robust_fpca": robust_fpca,
    "robust_svd": robust_svd,
}
