"""arch's GARCH, with the methods of the other models of an asset's risk."""

import warnings
from typing import Any

import numpy as np
from scipy.stats import t as student
from sklearn.exceptions import ConvergenceWarning

from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._asset_model import AssetModel
from skdfm.volatility._baselines import empirical_measures, normal_measures
from skdfm.volatility._own_rows import OwnRows, RiskForecast


class GARCHVolatility(AssetModel):
    """GARCH(1,1), estimated by the ``arch`` package, as a baseline.

    Each forecast estimates it afresh. The loss over several rows is given the distribution of one
    row's, at their summed mean and variance. The defaults are `arch`'s. As a rival for value at
    risk, its best form is ``asymmetric=True, dist="t", mean="zero", tail="empirical"``.

    Parameters
    ----------
    asymmetric : bool, default=False
        Whether a fall raises the variance by more than a rise does, as in GJR-GARCH.
    dist : {"normal", "t"}, default="normal"
        The distribution of the standardised returns.
    mean : {"constant", "zero"}, default="constant"
        Whether a mean return is estimated, and taken off the losses.
    tail : {"dist", "empirical"}, default="dist"
        Whether the risk measures are those of `dist`, or those of the standardised past losses,
        which is filtered historical simulation.
    periods_per_year : float, optional
        The number of rows a year, to annualise by. By default it follows the dates.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    PretrainedVolatility : The model to use, which has the same methods.
    skdfm.risk.backtest_risk : Compares them.
    skdfm.forecasting.GARCHForecaster : A volatility index from its underlying's GARCH.

    References
    ----------
    T. Bollerslev (1986). "Generalized Autoregressive Conditional Heteroskedasticity". Journal of
    Econometrics 31(3), 307-327.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.volatility import GARCHVolatility
    >>> GARCHVolatility(asymmetric=True, dist="t").fit(load_vix().X).forecast_variance(5).shape
    (5, 3)
    """

    def __init__(
        self,
        *,
        asymmetric: bool = False,
        dist: str = "normal",
        mean: str = "constant",
        tail: str = "dist",
        periods_per_year: float | None = None,
        trust: Any = None,
    ) -> None:
        self.asymmetric = asymmetric
        self.dist = dist
        self.mean = mean
        self.tail = tail
        self.periods_per_year = periods_per_year
        self.trust = trust

    def _check_settings(self) -> None:
        super()._check_settings()
        check_flag("asymmetric", self.asymmetric)
        check_choice("dist", self.dist, ("normal", "t"))
        check_choice("mean", self.mean, ("constant", "zero"))
        check_choice("tail", self.tail, ("dist", "empirical"))

    def _forecast(self, rows: OwnRows, origins: Array, horizon: int, levels: Array) -> RiskForecast:
        """Each series is estimated at its first origin, and filtered from there to the others."""
        variances = np.empty((*origins.shape, horizon))
        quantiles = np.empty((len(origins), 1, len(levels)))
        shortfalls = np.empty_like(quantiles)
        means = np.empty((len(origins), 1, 1))
        for series, (returns, its_origins) in enumerate(zip(rows.returns, origins, strict=True)):
            first = its_origins[0]
            scale = np.sqrt(np.mean(returns[: first + 1] ** 2))  # the optimiser wants sizes near 1
            estimate = self._estimate(returns[: first + 1] / scale)
            paths = _variance_paths(estimate, returns[first : its_origins[-1] + 1] / scale, horizon)
            variances[series] = scale**2 * paths[its_origins - first]
            means[series] = scale * horizon * estimate.params.get("mu", 0.0)
            quantiles[series], shortfalls[series] = self._standard_measures(estimate, levels)
        centred = RiskForecast.scaled(variances, quantiles, shortfalls)
        return RiskForecast(
            variances, centred.value_at_risk - means, centred.expected_shortfall - means
        )

    def _standard_measures(self, estimate: Any, levels: Array) -> tuple[Array, Array]:
        if self.tail == "empirical":
            return empirical_measures(np.sort(-estimate.std_resid)[None], levels)
        if self.dist == "t":
            return _t_measures(levels, estimate.params["nu"])
        return normal_measures(levels)

    def _estimate(self, returns: Array) -> Any:
        from arch import arch_model

        choices: dict[str, Any] = {"mean": self.mean, "dist": self.dist}
        model = arch_model(returns, o=int(self.asymmetric), rescale=False, **choices)
        with warnings.catch_warnings(action="ignore"):  # convergence is read from the result
            estimate = model.fit(disp="off", show_warning=False)
        if estimate.convergence_flag != 0:
            warn(
                "A GARCH fit did not converge, and its last parameters are used. Try more rows.",
                ConvergenceWarning,
            )
        return estimate


def _variance_paths(estimate: Any, returns: Array, horizon: int) -> Array:
    """The variances after each of `returns`, the first of which ends the estimate's rows.

    arch's own filter bounds each variance by those of the whole sample, which holds later rows.
    """
    from scipy.signal import lfilter

    omega, alpha, beta = estimate.params[["omega", "alpha[1]", "beta[1]"]]
    gamma = estimate.params.get("gamma[1]", 0.0)
    errors = returns - estimate.params.get("mu", 0.0)
    news = omega + (alpha + gamma * (errors < 0)) * errors**2
    news[0] += beta * estimate.conditional_volatility[-1] ** 2

    persistence = min(alpha + gamma / 2 + beta, 1.0)  # the optimiser may overstep its bound
    drivers = np.full((len(returns), horizon), omega)
    drivers[:, 0] = lfilter([1], [1, -beta], news)
    return lfilter([1], [1, -persistence], drivers)


def _t_measures(levels: Array, degrees: float) -> tuple[Array, Array]:
    """The quantiles and the shortfalls of Student's t, scaled to a variance of 1."""
    quantiles = student.ppf(levels, degrees)
    densities = student.pdf(quantiles, degrees)
    shortfalls = densities * (degrees + quantiles**2) / ((degrees - 1) * (1 - levels))
    scale = np.sqrt((degrees - 2) / degrees)
    return scale * quantiles, scale * shortfalls
