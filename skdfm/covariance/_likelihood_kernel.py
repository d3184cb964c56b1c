"""The Gaussian log density of rows that may have holes: T rows, p series."""

import numpy as np
from scipy.linalg import solve_triangular

from skdfm._data.markets.holes import known_blocks
from skdfm.utils._typing import Array

#: A series with less of its variance than this left unexplained by the others has none.
_ROUNDING = 1e-11


def log_densities(returns: Array, covariance: Array) -> Array:
    """The log density about zero of each row's known values, (T,). NaN for a row with none.

    Raises `numpy.linalg.LinAlgError` unless `covariance`, (p, p), is positive definite on them.
    """
    densities = np.full(len(returns), np.nan)
    for series, rows in known_blocks(~np.isnan(returns).T):
        root = np.linalg.cholesky(covariance[np.ix_(series, series)])
        if (root.diagonal() ** 2 < _ROUNDING * covariance.diagonal()[series]).any():
            raise np.linalg.LinAlgError("The matrix is singular but for rounding.")
        whitened = solve_triangular(root, returns[rows][:, series].T, lower=True)
        log_determinant = 2 * np.log(root.diagonal()).sum()
        distances = np.sum(whitened**2, axis=0)
        densities[rows] = -0.5 * (len(series) * np.log(2 * np.pi) + log_determinant + distances)
    return densities
