"""Log-linear Realized GARCH(1,1) with a shock effect. Returns have variance about 1.

    h_t     = exp(ω + β log h_{t−1} + γ log x_{t−1}) + ω* D_t
    log x_t = ξ + φ log h_t + τ1 z_t + τ2 (z_t² − 1) + u_t,    z_t = a_t / √h_t

The effect adds to the variance and not to its log, so that it means what it does in GARCH-X.
"""

from typing import NamedTuple

import numpy as np

from skdfm.post_shock._slsqp import minimise
from skdfm.utils._typing import Array


class Measurement(NamedTuple):
    """The coefficients of the equation for log x."""

    xi: float
    phi: float
    tau1: float
    tau2: float


class RealizedFit(NamedTuple):
    """The estimates, and what a forecast needs of the sample."""

    omega: float
    beta: float
    gamma: float
    measurement: Measurement
    effect: float  # ω*
    variances: Array
    converged: bool
    log_x: Array

    def coefficients(self) -> dict[str, float]:
        """Those that are free of units."""
        return {
            "beta": self.beta,
            "gamma": self.gamma,
            "phi": self.measurement.phi,
            "tau1": self.measurement.tau1,
            "tau2": self.measurement.tau2,
        }

    def forecast(self, shocks: Array) -> Array:
        """The expected variances with `shocks` added, one a step."""
        xi = self.measurement.xi
        phi = self.measurement.phi
        # With the equation for log x put in, log h is an autoregression with these errors.
        surprises = self.gamma * (self.log_x - xi - phi * np.log(self.variances))
        persistence = min(self.beta + self.gamma * phi, 1.0)
        log_h = self.omega + self.beta * np.log(self.variances[-1]) + self.gamma * self.log_x[-1]
        path = np.empty(len(shocks))
        convexity = 1.0  # how far the mean of h exceeds the exponential of the mean of log h
        for step, shock in enumerate(shocks):
            path[step] = convexity * np.exp(log_h) + shock
            log_h = self.omega + self.gamma * xi + persistence * np.log(path[step] / convexity)
            convexity *= np.mean(np.exp(persistence**step * surprises))
        return path


def _log_variances(params: Array, log_x: Array, n_shock: int) -> Array:
    """log h for the parameters ω, β, γ and log(1 + ω*)."""
    from scipy.signal import lfilter

    omega, beta, gamma, size = params
    inputs = np.append(0.0, omega + gamma * log_x[:-1])
    log_h = lfilter([1.0], [1.0, -beta], inputs)
    log_effect = -np.inf
    if size > 0:
        log_effect = np.log(np.expm1(size))
    for t in range(len(log_x) - n_shock, len(log_x)):
        log_h[t] = np.logaddexp(inputs[t] + beta * log_h[t - 1], log_effect)
    return np.clip(log_h, -30, 30)  # or a wild trial of the optimiser would overflow


def _measure(log_h: Array, a: Array, log_x: Array) -> tuple[Measurement, float]:
    """The measurement equation by least squares, and minus twice the joint mean log-likelihood."""
    z = a * np.exp(-log_h / 2)
    Z = np.column_stack([np.ones(len(a)), log_h, z, z**2 - 1])
    coefs = np.linalg.lstsq(Z, log_x, rcond=None)[0]
    of_returns = np.mean(log_h + z**2)
    of_realized = np.log(np.mean((log_x - Z @ coefs) ** 2) + 1e-12)
    return Measurement(*coefs), float(of_returns + of_realized)


def fit_realized(a: Array, x: Array, n_shock: int) -> RealizedFit:
    """Fit returns `a` and realized variances `x`, whose last `n_shock` rows bear the shock."""
    T = len(a)
    log_x = np.log(x)
    log_x = log_x - log_x[: T - n_shock].mean()
    # In this unit the effect moves the likelihood about as much as the other parameters do.
    effect_unit = np.sqrt(T) if n_shock > 0 else 0.0
    units = np.array([1, 1, 1, effect_unit])

    def loss(scaled: Array) -> float:
        _, value = _measure(_log_variances(units * scaled, log_x, n_shock), a, log_x)
        return value

    with np.errstate(over="ignore"):
        found = minimise(
            loss,
            [-0.1, 0.55, 0.4, 0.5 / np.sqrt(T)],
            bounds=[(-5, 5), (0, 0.999), (0, 2), (0, 12 / np.sqrt(T))],
            options={"ftol": 1e-12, "maxiter": 500},
        )
    params = units * found.x
    omega, beta, gamma, size = params
    log_h = _log_variances(params, log_x, n_shock)
    measurement, _ = _measure(log_h, a, log_x)
    effect = 0.0
    if size > 1e-9:  # less is the optimiser's noise about its bound
        effect = float(np.expm1(size))
    return RealizedFit(omega, beta, gamma, measurement, effect, np.exp(log_h), found.success, log_x)
