"""Log-linear Realized GARCH(1,1) with a shock effect. Returns have variance about 1.

    h_t     = exp(ω + β log h_{t−1} + γ log x_{t−1}) + ω* D_t
    log x_t = ξ + φ log h_t + τ1 z_t + τ2 (z_t² − 1) + u_t,    z_t = a_t / √h_t

The effect adds to the variance and not to its log, so that it means what it does in GARCH-X.
"""

from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array


class RealizedFit(NamedTuple):
    """The estimates, and what a forecast needs of the sample."""

    omega: float
    beta: float
    gamma: float
    measurement: Array  # ξ, φ, τ1, τ2
    effect: float
    variances: Array
    converged: bool
    log_x: Array

    def coefficients(self, asymmetric: bool) -> dict[str, float]:
        """Those that are free of units."""
        phi, tau1, tau2 = self.measurement[1:]
        return {"beta": self.beta, "gamma": self.gamma, "phi": phi, "tau1": tau1, "tau2": tau2}

    def forecast(self, shocks: Array) -> Array:
        """The expected variances with `shocks` added, one a step."""
        xi, phi = self.measurement[:2]
        surprises = self.gamma * (self.log_x - xi - phi * np.log(self.variances))
        persistence = min(self.beta + self.gamma * phi, 1.0)
        log_h = self.omega + self.beta * np.log(self.variances[-1]) + self.gamma * self.log_x[-1]
        path, convexity = np.empty(len(shocks)), 1.0
        for s, shock in enumerate(shocks):
            path[s] = convexity * np.exp(log_h) + shock
            log_h = self.omega + self.gamma * xi + persistence * np.log(path[s] / convexity)
            convexity *= np.mean(np.exp(persistence**s * surprises))  # E exp(w) exceeds exp(E w)
        return path


def _log_variances(params: Array, log_x: Array, n_shock: int) -> Array:
    from scipy.signal import lfilter

    omega, beta, gamma, size = params
    inputs = np.append(0.0, omega + gamma * log_x[:-1])
    log_h = lfilter([1.0], [1.0, -beta], inputs)
    log_effect = np.log(np.expm1(size)) if size > 0 else -np.inf
    for t in range(len(log_x) - n_shock, len(log_x)):
        log_h[t] = np.logaddexp(inputs[t] + beta * log_h[t - 1], log_effect)
    return np.clip(log_h, -30, 30)


def _measure(log_h: Array, a: Array, log_x: Array) -> tuple[Array, float]:
    """The measurement equation by least squares, and minus twice the joint mean log-likelihood."""
    z = a * np.exp(-log_h / 2)
    Z = np.column_stack([np.ones(len(a)), log_h, z, z**2 - 1])
    coefs = np.linalg.lstsq(Z, log_x, rcond=None)[0]
    return coefs, float(np.mean(log_h + z**2) + np.log(np.mean((log_x - Z @ coefs) ** 2) + 1e-12))


def fit_realized(a: Array, x: Array, n_shock: int) -> RealizedFit:
    """Fit returns `a` and realized variances `x`, whose last `n_shock` rows bear the shock."""
    from scipy.optimize import minimize

    T, log_x = len(a), np.log(x)
    log_x = log_x - log_x[: T - n_shock].mean()
    unit = np.array([1, 1, 1, np.sqrt(T) * bool(n_shock)])  # the last is log(1 + ω*)
    with np.errstate(over="ignore"):
        found = minimize(
            lambda params: _measure(_log_variances(unit * params, log_x, n_shock), a, log_x)[1],
            [-0.1, 0.55, 0.4, 0.5 / np.sqrt(T)],
            method="SLSQP",
            bounds=[(-5, 5), (0, 0.999), (0, 2), (0, 12 / np.sqrt(T))],
            options={"ftol": 1e-12, "maxiter": 500},
        )
    omega, beta, gamma, size = params = unit * found.x
    log_h, effect = _log_variances(params, log_x, n_shock), float(np.expm1(size)) * (size > 1e-9)
    measurement = _measure(log_h, a, log_x)[0]
    return RealizedFit(omega, beta, gamma, measurement, effect, np.exp(log_h), found.success, log_x)
