"""GARCH(1,1) on each underlying, from arch, mapped to its index."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.needs import Needs
from skdfm._core.series import levels_since_start, underlying_since_start
from skdfm._core.state import CheckedSettings, FittedState
from skdfm._core.steps import keep_positive
from skdfm.forecasting._underlyings import (
    required_underlyings,
    warn_of_constant_underlying,
)
from skdfm.utils._settings import check_choice, check_flag, check_optional_int, require_rows
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn

_MIN_ROWS = 8


@dataclass(frozen=True)
class _ArchFit:
    """One index's fit. Without `params`, its forecast is flat."""

    converged: bool
    #: μ, ω, α, β and the distribution's own, for the returns divided by `scale`.
    params: Array | None = None
    scale: float = 1.0
    #: The line from that volatility to the index.
    intercept: float = 0.0
    slope: float = 0.0


def _model(returns: Array, dist: str) -> Any:
    from arch import arch_model

    return arch_model(returns, dist=dist, rescale=False)  # type: ignore[arg-type]


def _fit_one(returns: Array, levels: Array, dist: str, fit_intercept: bool) -> _ArchFit:
    """Viirret, section 3.4: the index today on the volatility that was forecast for today."""
    scale = float(returns.std())
    with warnings.catch_warnings(action="ignore"):  # convergence is read from the result
        result = _model(returns / scale, dist).fit(disp="off", show_warning=False)
    volatility = result.conditional_volatility
    if not np.isfinite(volatility).all():
        return _ArchFit(converged=False)

    has_level = ~np.isnan(levels)
    volatility = volatility[has_level]
    levels = levels[has_level]
    mean_volatility = 0.0
    mean_level = 0.0
    if fit_intercept:
        mean_volatility = volatility.mean()
        mean_level = levels.mean()
    deviations = volatility - mean_volatility
    slope = 0.0
    if deviations @ deviations > 1e-8 * len(deviations):  # a constant volatility has no slope
        slope = deviations @ (levels - mean_level) / (deviations @ deviations)
    return _ArchFit(
        converged=bool(result.convergence_flag == 0),
        params=result.params.to_numpy(),
        scale=scale,
        intercept=mean_level - slope * mean_volatility,
        slope=slope,
    )


def _forecast_volatility(returns: Array, params: Array, dist: str, horizon: int) -> Array:
    """The GARCH(1,1) recursion, carried on from the last of the scaled returns."""
    mu, omega, alpha, beta = params[:4]
    today = _model(returns, dist).fix(params).conditional_volatility[-1]
    variances = [omega + alpha * (returns[-1] - mu) ** 2 + beta * today**2]
    persistence = min(alpha + beta, 1.0)  # the optimiser may overstep its bound
    for _ in range(horizon - 1):
        variances.append(omega + persistence * variances[-1])
    return np.sqrt(variances)


class GARCHForecaster(BaseForecaster):
    """Forecast each underlying's volatility by GARCH(1,1), and map it to the index by regression.

    The forecast does not start from the index's own level, so it loses heavily to flat at short
    steps. It is here as a rival.

    Parameters
    ----------
    underlyings : dict, optional
        Each index's column of X. By default well-known tickers pair themselves, and columns
        without names pair in order.
    dist : {"t", "normal", "skewt", "ged"}, default="t"
        The distribution of the standardised returns.
    window : int, optional
        The number of latest rows to read. By default, all that both series have.
    fit_intercept : bool, default=True
        Whether the line from volatility to the index has a constant.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    params_ : DataFrame
        Each index's `mu`, `omega`, `alpha` and `beta` in the units of X, and the `intercept` and
        `slope` of its level on one row's volatility. All zero where the forecast is flat.
    converged_ : dict
        Whether each index's optimiser converged. A fit that fails outright forecasts flat.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    VolIndexForecaster : Index forecasts from the factor model.
    PretrainedHARForecaster : The model to start with.

    References
    ----------
    T. Bollerslev (1986). "Generalized Autoregressive Conditional Heteroskedasticity". Journal of
    Econometrics 31(3), 307-327.

    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from skdfm import GARCHForecaster
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> GARCHForecaster().fit(data.X, data.y).converged_
    {'VIX': True}
    """

    _reads_underlyings_alone = True

    def __init__(
        self,
        *,
        underlyings: Data = None,
        dist: str = "t",
        window: int | None = None,
        fit_intercept: bool = True,
        trust: Any = None,
    ) -> None:
        self.underlyings = underlyings
        self.dist = dist
        self.window = window
        self.fit_intercept = fit_intercept
        self.trust = trust

    def declare_needs(self) -> Needs:
        """Every index's underlying, up to the origin."""
        return Needs(returns=True, underlyings="all")

    def check_settings(self, history: History) -> CheckedSettings:
        """Check the settings, and find each index's underlying."""
        check_choice("dist", self.dist, ("t", "normal", "skewt", "ged"))
        check_optional_int("window", self.window)
        check_flag("fit_intercept", self.fit_intercept)
        columns = required_underlyings(self.underlyings, history, type(self).__name__)
        return CheckedSettings(underlying_columns=columns)

    def _series(self, history: History, settings: Any) -> list[tuple[Array, Array]]:
        """Each underlying's returns and its index's levels, on the rows that both have."""
        pairs = []
        series = levels_since_start(history, self.window, _MIN_ROWS, "GARCH")
        for levels, column in zip(series, settings.underlying_columns, strict=True):
            returns = underlying_since_start(history, column, len(levels))
            levels = levels[-len(returns) :]
            is_known = ~np.isnan(returns)  # the recursion passes over the others
            n_rows = int(np.sum(is_known & ~np.isnan(levels)))
            require_rows(n_rows, _MIN_ROWS, f"GARCH on {history.columns[column]!r}")
            pairs.append((returns[is_known], levels[is_known]))
        return pairs

    def estimate(self, history: History, settings: Any) -> tuple[_ArchFit, ...]:
        """Fit each underlying's GARCH, and the line to its index."""
        fits = []
        for index, (returns, levels) in enumerate(self._series(history, settings)):
            if np.ptp(returns) == 0:
                column = settings.underlying_columns[index]
                warn_of_constant_underlying(history, index, column, "is flat")
                fits.append(_ArchFit(converged=True))
            else:
                fits.append(_fit_one(returns, levels, self.dist, self.fit_intercept))
        if not all(fit.converged for fit in fits):
            warn(
                "A GARCH fit did not converge (see `converged_`). Its last parameters are used, "
                "or flat where it has none. Try more rows, or `dist='normal'`.",
                ConvergenceWarning,
            )
        return tuple(fits)

    def advance(self, state: FittedState, history: History) -> tuple[_ArchFit, ...]:
        """Keep the fits, if the rows that they will filter are whole."""
        self._series(history, state.settings)
        return state.parameters

    def project(self, state: FittedState, horizon: int) -> Array:
        """Forecast each underlying's volatility, and map it to the index."""
        forecast = np.tile(state.history.levels[-1], (horizon, 1))
        with gather_warnings():  # the fit has given them
            series = self._series(state.history, state.settings)
        for index, (returns, levels) in enumerate(series):
            fit: _ArchFit = state.parameters[index]
            if fit.params is None:
                continue  # it stays flat
            volatility = _forecast_volatility(returns / fit.scale, fit.params, self.dist, horizon)
            path = fit.intercept + fit.slope * volatility
            forecast[:, index] = keep_positive(path, np.nanmin(levels))
        return forecast

    @property
    def params_(self) -> pd.DataFrame:
        """Each index's parameters."""
        state = self._fitted_state()
        names = ["mu", "omega", "alpha", "beta", "intercept", "slope"]
        table = pd.DataFrame(0.0, pd.Index(state.history.indexes), names)
        for index, fit in enumerate(state.parameters):
            if fit.params is None:
                continue
            in_units_of_x = fit.params[:4] * [fit.scale, fit.scale**2, 1, 1]
            table.iloc[index] = [*in_units_of_x, fit.intercept, fit.slope / fit.scale]
        return table

    @property
    def converged_(self) -> dict[Hashable, bool]:
        """Whether each index's optimiser converged."""
        state = self._fitted_state()
        fits = zip(state.history.indexes, state.parameters, strict=True)
        return {name: fit.converged for name, fit in fits}
