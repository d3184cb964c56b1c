"""Next-day forecasts of n days' K scores, with the order chosen by AICc (section 3.4)."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm.forecasting._arima_kernel import ArimaFit, fit_arima
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

_MOST_LAGS = 5


def _differences(x: Array) -> int:
    """1 where the KPSS test rejects stationarity at 5%, else 0."""
    from statsmodels.tsa.stattools import kpss

    with warnings.catch_warnings(action="ignore"):  # that the p-value is off its table
        return int(kpss(x, nlags=int(3 * np.sqrt(len(x)) / 13))[0] > 0.463)


def _best_arima(x: Array) -> ArimaFit:
    """Step from white noise to a neighbouring order for as long as that lowers the AICc."""
    d, most = _differences(x), min(_MOST_LAGS, len(x) // 10)
    fits: dict[tuple[int, int], ArimaFit] = {}
    best = (0, 0)
    while True:
        around = {(best[0] + i, best[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        for p, q in sorted(around - fits.keys()):
            if 0 <= p <= most and 0 <= q <= most:
                fits[p, q] = fit_arima(x, (p, d, q))
        previous, best = best, min(fits, key=lambda k: (not fits[k].converged, fits[k].aicc))
        if best == previous:
            return fits[best]


def arima(scores: Array, n_train: int) -> tuple[Array, Any]:
    """Each day's and the next's forecast from the days before, (n + 1, K); and each order.

    Only the first `n_train` days choose and estimate the models.
    """
    fits = [_best_arima(x[:n_train]) for x in scores.T]
    if not all(fit.converged for fit in fits):
        warn("An ARIMA fit of the scores did not converge. Try scores='var'.", ConvergenceWarning)
    paths = [fit.predict(x, 1)[0] for fit, x in zip(fits, scores.T, strict=True)]
    return np.reshape(paths, (-1, len(scores) + 1)).T, [fit.order for fit in fits]


def _lagged(scores: Array, order: int) -> Array:
    """A constant and the lags for each day and the next. Those before the first day are 0."""
    padded, n = np.vstack([np.zeros((order, scores.shape[1])), scores]), len(scores) + 1
    return np.column_stack([np.ones(n), *(padded[order - k :][:n] for k in range(1, order + 1))])


def var(scores: Array, n_train: int) -> tuple[Array, Any]:
    """As `arima`, by one vector autoregression, which may have one variable or no lags."""
    K = scores.shape[1]
    most = max(min(_MOST_LAGS, (n_train - K - 4) // (2 * K + 1)), 0)

    def fit(order: int, first: int) -> tuple[Array, Array]:
        Z, Y = _lagged(scores, order)[first:n_train], scores[first:n_train]
        coefs = np.linalg.lstsq(Z, Y, rcond=None)[0]
        return coefs, Y - Z @ coefs

    def aicc(order: int) -> float:
        """Hurvich and Tsai's, with every order judged on the same days."""
        errors, n, k = fit(order, most)[1], n_train - most, K * order + 1
        return float(np.linalg.slogdet(errors.T @ errors / n)[1] + K * (n + k) / (n - k - K - 1))

    order = min(range(most + 1), key=aicc) if most and K else 0
    return _lagged(scores, order) @ fit(order, order)[0], order


SCORE_MODELS: dict[str, Callable[[Array, int], tuple[Array, Any]]] = {"arima": arima, "var": var}
