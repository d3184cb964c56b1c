"""Next-day forecasts of n days' K scores, with the order chosen by AICc (section 3.4)."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm._core.arima_kernel import ArimaFit, fit_arima
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

_MOST_LAGS = 5
#: The KPSS statistic that rejects stationarity at 5%.
_KPSS_CRITICAL = 0.463


class ScoreForecasts(NamedTuple):
    """Forecasts from a model that only the first `n_train` days chose and estimated."""

    #: Each day's and the next's forecast from the days before, (n + 1, K).
    path: Array
    #: The VAR's lags, or each score's ARIMA order.
    order: Any


def _differences(x: Array) -> int:
    """1 where the KPSS test rejects stationarity, else 0."""
    from statsmodels.tsa.stattools import kpss

    with warnings.catch_warnings(action="ignore"):  # that the p-value is off its table
        statistic = kpss(x, nlags=int(3 * np.sqrt(len(x)) / 13))[0]
    return int(statistic > _KPSS_CRITICAL)


def _best_arima(x: Array) -> ArimaFit:
    """Step from white noise to a neighbouring order for as long as that lowers the AICc."""
    d = _differences(x)
    most = min(_MOST_LAGS, len(x) // 10)
    fits: dict[tuple[int, int], ArimaFit] = {}

    def neighbours(lags: int) -> range:
        return range(max(lags - 1, 0), min(lags + 1, most) + 1)

    def rank(order: tuple[int, int]) -> tuple[bool, float]:
        """A fit that converged beats any that did not."""
        return not fits[order].converged, fits[order].aicc

    current = (0, 0)
    while True:
        for p, q in product(*map(neighbours, current)):
            if (p, q) not in fits:
                fits[p, q] = fit_arima(x, (p, d, q))
        best = min(fits, key=rank)
        if best == current:
            return fits[best]
        current = best


def arima(scores: Array, n_train: int) -> ScoreForecasts:
    """One ARIMA model for each score."""
    paths = []
    orders = []
    have_converged = True
    for score in scores.T:
        fit = _best_arima(score[:n_train])
        paths.append(fit.predict(score, 1)[0])
        orders.append(fit.order)
        have_converged &= fit.converged
    if not have_converged:
        warn("An ARIMA fit of the scores did not converge. Try scores='var'.", ConvergenceWarning)
    # The reshape keeps the rows where there are no components at all.
    return ScoreForecasts(np.reshape(paths, (-1, len(scores) + 1)).T, orders)


def _lagged(scores: Array, order: int) -> Array:
    """A constant and the lags for each day and the next. Those before the first day are 0."""
    n_rows = len(scores) + 1
    padded = np.vstack([np.zeros((order, scores.shape[1])), scores])
    columns = [np.ones(n_rows)]
    for lag in range(1, order + 1):
        columns.append(padded[order - lag :][:n_rows])
    return np.column_stack(columns)


def var(scores: Array, n_train: int) -> ScoreForecasts:
    """One vector autoregression, which may have one variable or no lags."""
    K = scores.shape[1]
    # A longer order would leave the AICc too few degrees of freedom.
    most = min(_MOST_LAGS, (n_train - K - 4) // (2 * K + 1))

    def fit(order: int, first_day: int) -> tuple[Array, Array]:
        Z = _lagged(scores, order)[first_day:n_train]
        Y = scores[first_day:n_train]
        coefs = np.linalg.lstsq(Z, Y, rcond=None)[0]
        return coefs, Y - Z @ coefs

    def aicc(order: int) -> float:
        """Hurvich and Tsai's, with every order judged on the same days."""
        _, errors = fit(order, first_day=most)
        n = n_train - most
        k = K * order + 1
        _, log_determinant = np.linalg.slogdet(errors.T @ errors / n)
        return float(log_determinant + K * (n + k) / (n - k - K - 1))

    order = 0
    if most > 0 and K > 0:
        order = min(range(most + 1), key=aicc)
    coefs, _ = fit(order, first_day=order)
    return ScoreForecasts(_lagged(scores, order) @ coefs, order)


SCORE_MODELS: dict[str, Callable[[Array, int], ScoreForecasts]] = {"arima": arima, "var": var}
