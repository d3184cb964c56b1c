"""GARCH(1,1) on each underlying, from arch, mapped to its index."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._steps import keep_positive
from skdfm.utils._settings import check_choice, check_flag, check_optional_int, require_rows
from skdfm.utils._typing import Array, Data

_MIN_ROWS = 8


class _Fit(NamedTuple):
    params: Array  # μ, ω, α, β and the distribution's own, for returns over `scale`
    scale: float
    intercept: float
    slope: float
    converged: bool


def _model(returns: Array, dist: str) -> Any:
    from arch import arch_model

    return arch_model(returns, dist=dist, rescale=False)  # type: ignore[arg-type]


def _fit_one(r: Array, y: Array, dist: str, fit_intercept: bool) -> _Fit | None:
    """Viirret, section 3.4: the index today on the volatility that was forecast for today."""
    scale = float(r.std())
    with warnings.catch_warnings(action="ignore"):  # convergence is read from the result
        result = _model(r / scale, dist).fit(disp="off", show_warning=False)
    volatility = result.conditional_volatility
    if not np.isfinite(volatility).all():
        return None
    x_mean, y_mean = (volatility.mean(), y.mean()) if fit_intercept else (0.0, 0.0)
    x = volatility - x_mean
    slope = x @ (y - y_mean) / (x @ x) if x @ x > 1e-8 * len(x) else 0.0
    converged = result.convergence_flag == 0
    return _Fit(result.params.to_numpy(), scale, y_mean - slope * x_mean, slope, converged)


class GARCHForecaster(BaseForecaster):
    """Forecast each underlying's volatility by GARCH(1,1), and map it to the index by regression.

    The forecast does not start from the index's own level, so it loses heavily to flat at short
    steps. It is here as a rival.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and where no
        index name is known the first columns of X are the underlyings.
    dist : {"t", "normal", "skewt", "ged"}, default="t"
        The distribution of the standardised returns.
    window : int, optional
        The number of latest rows to read. By default, all that both series have.
    fit_intercept : bool, default=True
        Whether the line from volatility to the index has a constant.

    Attributes
    ----------
    params_ : DataFrame
        Each index's `mu`, `omega`, `alpha` and `beta` in the units of X, and the `intercept` and
        `slope` of its level on one row's volatility. All zero where the forecast is flat.
    converged_ : dict
        Whether each index's optimiser converged. A fit that fails outright forecasts flat.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> GARCHForecaster().fit(data.X, data.y).converged_
    {'VIX': True}
    """

    def __init__(
        self,
        *,
        underlyings: Data = None,
        dist: str = "t",
        window: int | None = None,
        fit_intercept: bool = True,
    ) -> None:
        self.underlyings = underlyings
        self.dist = dist
        self.window = window
        self.fit_intercept = fit_intercept

    def _configure(self, history: History) -> None:
        check_choice("dist", self.dist, ("t", "normal", "skewt", "ged"))
        check_optional_int("window", self.window)
        check_flag("fit_intercept", self.fit_intercept)
        self._pair(self.underlyings, history)

    def _series(self, history: History) -> list[tuple[Array, Array]]:
        levels = history.own_levels(self.window, _MIN_ROWS, "GARCH")
        returns = self._paired_returns(history, levels)
        for column, r in zip(self._pairs, returns, strict=True):
            require_rows(len(r), _MIN_ROWS, f"GARCH on {history.columns[column]!r}")
        return [(r, y[-len(r) :]) for r, y in zip(returns, levels, strict=True)]

    def _estimate(self, history: History) -> None:
        fits, converged = [], {}
        for i, (r, y) in enumerate(self._series(history)):
            constant = np.ptp(r) == 0
            if constant:
                self._warn_constant(history, i)
            fit = None if constant else _fit_one(r, y, self.dist, self.fit_intercept)
            converged[history.indexes[i]] = bool(constant if fit is None else fit.converged)
            fits.append(fit)
        self._fits, self.converged_ = fits, converged
        if not all(converged.values()):
            self._say_once(
                "A GARCH fit did not converge (see `converged_`). Its last parameters are used, "
                "or flat where it has none. Try more rows, or `dist='normal'`.",
                ConvergenceWarning,
            )

    def _advance(self, history: History) -> None:
        self._series(history)

    def _predict(self, horizon: int) -> Array:
        paths = np.tile(self._history.levels[-1], (horizon, 1))
        for i, ((r, y), fit) in enumerate(
            zip(self._series(self._history), self._fits, strict=True)
        ):
            if fit is None:
                continue
            mu, omega, alpha, beta = fit.params[:4]
            today = _model(r / fit.scale, self.dist).fix(fit.params).conditional_volatility[-1]
            variances = [omega + alpha * (r[-1] / fit.scale - mu) ** 2 + beta * today**2]
            for _ in range(horizon - 1):
                variances.append(omega + min(alpha + beta, 1.0) * variances[-1])
            paths[:, i] = keep_positive(fit.intercept + fit.slope * np.sqrt(variances), y.min())
        return paths

    @property
    def params_(self) -> pd.DataFrame:
        """Each index's parameters."""
        indexes = pd.Index(self._fitted_history().indexes)
        table = pd.DataFrame(0.0, indexes, ["mu", "omega", "alpha", "beta", "intercept", "slope"])
        for i, fit in enumerate(self._fits):
            if fit is not None:
                units = np.array([fit.scale, fit.scale**2, 1, 1])
                table.iloc[i] = [*(fit.params[:4] * units), fit.intercept, fit.slope / fit.scale]
        return table
