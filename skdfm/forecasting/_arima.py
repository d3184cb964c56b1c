"""ARIMA on each index, from statsmodels."""

from collections.abc import Hashable
from itertools import product
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skdfm._core.arima_kernel import ArimaFit, Order, fit_arima
from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.series import levels_since_start
from skdfm._core.state import CheckedSettings, FittedState
from skdfm._core.steps import keep_positive
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_flag, check_int, check_optional_int
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn

_ORDERS_TO_TRY: list[Order] = list(product(range(3), range(2), range(3)))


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
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    order_ : dict
        Each index's (p, d, q).
    converged_ : dict
        Whether each index's optimiser converged. A fit that fails outright forecasts flat.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    HARForecaster : A regression on the index's own recent means.
    PretrainedHARForecaster : The model to start with.

    References
    ----------
    G. E. P. Box, G. M. Jenkins, G. C. Reinsel and G. M. Ljung (2015). "Time Series Analysis:
    Forecasting and Control", 5th edition. Wiley.

    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from skdfm import ARIMAForecaster
    >>> from skdfm.datasets import load_vix
    >>> ARIMAForecaster((1, 0, 1), log=True).fit(None, load_vix().y).order_
    {'VIX': (1, 0, 1)}
    """

    def __init__(
        self,
        order: Order | None = None,
        *,
        log: bool = False,
        window: int | None = None,
        trust: Any = None,
    ) -> None:
        self.order = order
        self.log = log
        self.window = window
        self.trust = trust

    def check_settings(self, history: History) -> CheckedSettings:
        """Check the settings, and ask for no returns."""
        check_flag("log", self.log)
        check_optional_int("window", self.window)
        self._orders()
        return CheckedSettings(n_return_rows=0)

    def _orders(self) -> list[Order]:
        if self.order is None:
            return _ORDERS_TO_TRY
        if np.shape(self.order) != (3,):
            raise SettingError(f"`order` must be (p, d, q) or None; got {self.order!r}.")
        return [tuple(check_int("order", number, 0) for number in self.order)]

    def _series(self, history: History) -> list[Array]:
        """Each index's values to model: its levels, or their logs."""
        n_needed = 2 * max(map(sum, self._orders())) + 4
        series = levels_since_start(history, self.window, n_needed, f"order={self.order}")
        if self.log:
            return [np.log(levels) for levels in series]
        return series

    def estimate(self, history: History, settings: CheckedSettings) -> tuple[ArimaFit, ...]:
        """Fit each index, with the order of lowest BIC where none is given."""
        fits = []
        for values in self._series(history):
            candidates = [fit_arima(values, order) for order in self._orders()]
            fits.append(min(candidates, key=lambda fit: fit.bic))
        if not all(fit.converged for fit in fits):
            warn(
                "An ARIMA fit did not converge (see `converged_`). Its last parameters are used, "
                "or flat where it has none. Try a lower `order`, or more rows.",
                ConvergenceWarning,
            )
        return tuple(fits)

    def advance(self, state: FittedState, history: History) -> tuple[ArimaFit, ...]:
        """Keep the fits, if the rows that they will filter are whole."""
        self._series(history)
        return state.parameters

    def project(self, state: FittedState, horizon: int) -> Array:
        """Filter each index up to the origin, and carry its model on."""
        forecast = np.tile(state.history.levels[-1], (horizon, 1))
        with gather_warnings():  # the fit has given them
            series = self._series(state.history)
        for index, values in enumerate(series):
            fit: ArimaFit = state.parameters[index]
            if fit.params is None:
                continue  # it stays flat
            means, variances = fit.predict(values, horizon)
            if self.log:
                forecast[:, index] = np.exp(means[-horizon:] + variances[-horizon:] / 2)
            else:
                forecast[:, index] = keep_positive(means[-horizon:], np.nanmin(values))
        return forecast

    def _fits(self) -> dict[Hashable, ArimaFit]:
        state = self._fitted_state()
        return dict(zip(state.history.indexes, state.parameters, strict=True))

    @property
    def order_(self) -> dict[Hashable, Order]:
        """Each index's (p, d, q)."""
        return {name: fit.order for name, fit in self._fits().items()}

    @property
    def converged_(self) -> dict[Hashable, bool]:
        """Whether each index's optimiser converged."""
        return {name: bool(fit.converged) for name, fit in self._fits().items()}
