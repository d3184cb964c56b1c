"""Kernels for the estimation window: its moments and its lags."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skdfm.utils._typing import Array


def column_variance(rows: Array) -> Array:
    """The sample variance of each column, dividing by W − 1."""
    centred = rows - rows.sum(axis=0) / len(rows)
    return np.vecdot(centred.T, centred.T) / (len(rows) - 1)


def mean_and_scale(rows: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation. A column constant up to rounding has scale 0."""
    mean = rows.sum(axis=0) / len(rows)
    scale = np.sqrt(column_variance(rows))
    scale[scale <= 1e-12 * np.abs(mean)] = 0.0
    return mean, scale


def lagged(rows: Array, n_lags: int) -> Array:
    """A read-only view whose entry k is `rows` delayed by k: (n_lags + 1, T − n_lags, n)."""
    down, across = rows.strides
    shape = (n_lags + 1, len(rows) - n_lags, rows.shape[1])
    return as_strided(rows[n_lags:], shape, (-down, down, across), writeable=False)
