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


def _count(shares: Array, size: float) -> int:
    wanted = size if size >= 1 else np.searchsorted(np.cumsum(shares), size - 1e-12) + 1
    return int(min(wanted, len(shares)))


def _signed(components: Array) -> Array:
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
        centre = np.average(
            X, axis=0, weights=1 / np.maximum(distances, 1e-6 * distances.max() + 1e-300)
        )
    return centre


def robust_fpca(X: Array, size: float) -> Basis:
    """Section 3.2: components by projection pursuit, then PCA of the curves that they fit well."""
    from statsmodels.robust.scale import qn_scale

    U, s, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    residuals = U * s  # the same distances, in at most n dimensions
    residuals = residuals - _spatial_median(residuals)
    errors = total = np.vecdot(residuals, residuals)
    for _ in range(int(size) if size >= 1 else _MOST_ROBUST):
        if np.median(errors) <= (1e-20 if size >= 1 else 1 - size) * np.median(total):
            break
        directions = (residuals / np.sqrt(np.maximum(errors, 1e-300))[:, None])[
            errors > 1e-20 * total.max()
        ]
        best = directions[np.argmax(qn_scale(residuals @ directions.T))]
        residuals = residuals - np.outer(residuals @ best, best)
        errors = np.vecdot(residuals, residuals)
    # v < s + λ√s with λ = 2.33, in units in which the median s is 1.
    return fpca(X[errors <= 3.33 * np.median(errors) + 1e-16 * total.max()], size)


def _smoothing(values: Array) -> float:
    """The roughness penalty that generalised cross-validation picks for these values."""
    from scipy.fft import dct

    n = len(values)
    power, roughness = (
        dct(values, norm="ortho") ** 2,
        (2 - 2 * np.cos(np.pi * np.arange(n) / n)) ** 2,
    )
    penalties = np.logspace(-6, 8, 15)[:, None]
    removed = 1 - 1 / (1 + penalties * roughness)
    return (
        float(penalties[np.argmin(removed**2 @ power / removed.sum(axis=1) ** 2), 0])
        if n > 4
        else 0.0
    )


def _smooth_side(weight: Array, target: Array, penalty: float) -> Array:
    """Solve (diag(weight) + penalty · DᵀD) v = target, where D takes second differences."""
    from scipy.linalg import solveh_banded

    ones, bands = np.full(max(len(weight) - 2, 0), penalty), np.zeros((3, len(weight)))
    if not len(ones):
        return target / weight
    bands[0, 2:], bands[1, 1:] = ones, np.convolve(ones, [-2, -2])
    bands[2] = np.convolve(ones, [1, 4, 1]) + weight
    return solveh_banded(bands, target)


def _robust_pair(X: Array) -> tuple[Array, Array]:
    """Eq. 4 by reweighted least squares, from the first component of the curves' directions.

    Only v is smoothed. The days' scores u are nearly independent, and a penalty would erase them.
    """
    unit = X / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1e-300)
    v = np.linalg.eigh(unit @ unit.T)[1][:, -1] @ unit
    v /= np.linalg.norm(v)
    u, penalty = X @ v, 0.0
    for iteration in range(50):
        sizes = np.abs(X - np.outer(u, v))
        if sizes.max() <= 1e-10 * np.abs(X).max():
            break
        cut = 1.345 * np.median(sizes[sizes > 0]) / 0.675
        W, previous = cut / np.maximum(sizes, cut), v
        u = (W * X) @ v / (W @ v**2)
        weight, target = u**2 @ W, u @ (W * X)
        if iteration < 3:  # then hold the penalty, so that the iteration can settle
            penalty = _smoothing(target / weight)
        v = _smooth_side(weight, target, penalty * (u @ u))
        u, v = u * np.linalg.norm(v), v / np.linalg.norm(v)
        if iteration >= 3 and np.linalg.norm(v - previous) < 1e-4:
            break
    return u, v


def robust_svd(X: Array, size: float) -> Basis:
    """Section 3.3: smooth, robust pairs of singular vectors, one after another."""
    mean = np.median(X, axis=0)
    residuals, vectors = X - mean, list[Array]()
    left = [np.median(np.vecdot(residuals, residuals))]  # the median day's unexplained energy
    for _ in range(min(int(size) if size >= 1 else _MOST_ROBUST, len(X) - 1, X.shape[1])):
        if left[-1] <= (1e-20 if size >= 1 else 1 - size) * left[0]:
            break
        u, v = _robust_pair(residuals)
        residuals = residuals - np.outer(u, v)
        vectors.append(v)
        left.append(min(np.median(np.vecdot(residuals, residuals)), left[-1]))
    components = np.linalg.qr(np.reshape(vectors, (-1, X.shape[1])).T)[0].T
    return Basis(mean, _signed(components), -np.diff(left) / (left[0] or 1.0))


DECOMPOSITIONS: dict[str, Callable[[Array, float], Basis]] = {
    "fpca": fpca,
    "robust_fpca": robust_fpca,
    "robust_svd": robust_svd,
}
