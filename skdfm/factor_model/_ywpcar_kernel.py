"""Kernels for the idiosyncratic parts (YWpcAR: Ling, Appendix A.3), all series in one batch.

W rows in the window, n series, l components, q lags.
"""

from typing import NamedTuple

import numpy as np

from skdfm.factor_model._autoregression import damp, forecast_variances, spectral_radius
from skdfm.factor_model._window import column_variance, lagged, mean_and_scale
from skdfm.utils._typing import Array


class IdiosyncraticFit(NamedTuple):
    """The estimates of Eqs. 3.3, 3.4, 3.7, 3.8, 3.10 and 3.11, one series a row."""

    mean: Array  # (n,)
    filter: Array  # b, (n, q + 1)
    coefs: Array  # d, damped, (n, q)
    autocov: Array  # W(j, k), (n, q + 1, q + 1)
    error_variance: Array  # Re, (n,)
    residual_variance: Array  # Rr, (n,)
    radius: Array  # before damping, (n,)
    recent: Array  # g_t … g_{t−q+1}, (n, q)

    def forecast_variances(self, horizon: int) -> Array:
        """Eq. 4.9 plus the residual variance, (horizon, n)."""
        coefs, error = self.coefs[..., None, None], self.error_variance[:, None]
        dynamic = forecast_variances(coefs, self.autocov, error, horizon)[..., 0]
        return dynamic + self.residual_variance


def apply_filter(u: Array, b: Array) -> Array:
    """Σ_k b_k u_{t−k} for each series, for all rows but the first q."""
    return np.einsum("ktn,kn->tn", lagged(u, b.shape[1] - 1), b.T.copy())


def _fit_batch(u: Array, W: int, l: int, q: int, max_radius: float | None) -> IdiosyncraticFit:
    mean, scale = mean_and_scale(u[-W:])
    varies = scale > 0
    u = (u[-W - 2 * q :] - mean) * varies
    lags = lagged(u[-W - q :], q).transpose(2, 0, 1).copy()  # (n, q + 1, W)
    lags -= lags.sum(axis=2, keepdims=True) / W
    values, vectors = np.linalg.eigh(lags @ lags.swapaxes(1, 2))
    values = values[:, None, -l:] / (W - 1)
    # Directions without variance are arbitrary, and would make the coefficients so too.
    E = vectors[..., -l:] * (values > 1e-12 * values[..., -1:])
    b = np.vecdot(E, E[:, :1])
    # b_0 = 1 means that the lags say nothing about the present.
    d = b[:, 1:] / np.where(b[:, :1] < 1 - 1e-10, 1 - b[:, :1], np.inf)
    g = apply_filter(u, b)
    error_variance = column_variance(g[-W:] - apply_filter(g[:-1], d))
    radius = spectral_radius(d[..., None, None])
    return IdiosyncraticFit(
        mean,
        b,
        damp(d[..., None, None], radius, max_radius)[..., 0, 0],
        (E * values) @ E.swapaxes(1, 2),
        error_variance,
        column_variance(u[-W:] - g[-W:]),
        radius,
        g[: -q - 1 : -1].T,
    )


def fit_idiosyncratic(
    u: Array, W: int, l: int | Array, q: int | Array, max_radius: float | None
) -> IdiosyncraticFit:
    """Fit each column of u, which has at least W + 2q rows. `l` and `q` may differ by series."""
    if isinstance(l, int) and isinstance(q, int):
        return _fit_batch(u, W, l, q, max_radius)
    n, longest = u.shape[1], int(np.max(q))
    orders = np.column_stack([np.broadcast_to(l, n), np.broadcast_to(q, n)])
    one, short, full = (n,), (n, longest), (n, longest + 1)
    shapes = (one, full, short, (*full, longest + 1), one, one, one, short)
    result = IdiosyncraticFit(*(np.zeros(shape) for shape in shapes))
    for components, lags in np.unique(orders, axis=0):
        columns = np.flatnonzero((orders == (components, lags)).all(axis=1))
        fit = _fit_batch(u[:, columns], W, components, lags, max_radius)
        for padded, part in zip(result, fit, strict=True):
            padded[columns] = np.pad(part, [(0, 0), *[(0, longest - lags)] * (part.ndim - 1)])
        for lag in range(lags + 1, longest + 1):  # later lags reuse the earliest estimate
            result.autocov[columns, lag, lag] = fit.autocov[:, -1, -1]
    return result
