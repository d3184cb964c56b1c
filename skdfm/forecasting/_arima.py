"""ARIMA on each index, from statsmodels."""

from itertools import product

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm.forecasting._arima_kernel import Order, fit_arima
from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._steps import keep_positive
from skdfm.utils._settings import check_flag, check_int, check_optional_int
from skdfm.utils._typing import Array

_GRID: list[Order] = list(product(range(3), range(2), range(3)))


class ARIMAForecaster(BaseForecaster):
    """An ARIMA model of each index, by maximum likelihood. It needs no returns.

    Parameters
    ----------
    order : (p, d, q), optional
        By default, the lowest BIC for each index, with p and q up to 2 and d up to 1. That takes
        18 fits, so backtest it with `refit`.
    log : bool, default=False
        Model log levels, and correct the forecast for the bias of taking exponentials.
    window : int, optional
        The number of latest rows to read. By default, all since each index started.

    Attributes
    ----------
    order_ : dict
        Each index's (p, d, q).
    converged_ : dict
        Whether each index's optimiser converged. A fit that fails outright forecasts flat.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> ARIMAForecaster((1, 0, 1), log=True).fit(None, load_vix().y).order_
    {'VIX': (1, 0, 1)}
    """

    def __init__(
        self, order: Order | None = None, *, log: bool = False, window: int | None = None
    ) -> None:
        self.order = order
        self.log = log
        self.window = window

    def _configure(self, history: History) -> None:
        check_flag("log", self.log)
        check_optional_int("window", self.window)
        self._orders = _GRID
        if self.order is not None:
            if np.shape(self.order) != (3,):
                raise ValueError(f"`order` must be (p, d, q) or None; got {self.order!r}.")
            self._orders = [tuple(check_int("order", n, 0) for n in self.order)]

    def _series(self, history: History) -> list[Array]:
        needed = 2 * max(map(sum, self._orders)) + 4
        levels = history.own_levels(self.window, needed, f"order={self.order}")
        return [np.log(y) for y in levels] if self.log else levels

    def _estimate(self, history: History) -> None:
        self._fits = [
            min((fit_arima(x, order) for order in self._orders), key=lambda fit: fit.bic)
            for x in self._series(history)
        ]
        fits = dict(zip(history.indexes, self._fits, strict=True))
        self.order_ = {name: fit.order for name, fit in fits.items()}
        self.converged_ = {name: bool(fit.converged) for name, fit in fits.items()}
        if not all(self.converged_.values()):
            self._say_once(
                "An ARIMA fit did not converge (see `converged_`). Its last parameters are used, "
                "or flat where it has none. Try a lower `order`, or more rows.",
                ConvergenceWarning,
            )

    def _advance(self, history: History) -> None:
        self._series(history)

    def _predict(self, horizon: int) -> Array:
        paths = np.tile(self._history.levels[-1], (horizon, 1))
        for i, (x, fit) in enumerate(zip(self._series(self._history), self._fits, strict=True)):
            if fit.params is None:
                continue
            mean, variance = (part[-horizon:] for part in fit.predict(x, horizon))
            paths[:, i] = np.exp(mean + variance / 2) if self.log else keep_positive(mean, x.min())
        return paths
