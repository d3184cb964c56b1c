"""GARCH-X with a shock effect, by Gaussian quasi-maximum likelihood (Lundquist and Eck, Eq. 1).

arch takes regressors in the mean only, so the likelihood is written here. It starts its recursion
as arch does, and without regressors the two agree. Returns are centred and have variance about 1.
"""

from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array


class GarchFit(NamedTuple):
    """σ²_t = ω + Σ α a²_{t−k} + γ a²_{t−1} [a_{t−1} < 0] + Σ β σ²_{t−j} + δ'x_{t−1} + ω* D_t."""

    omega: float
    alpha: Array
    gamma: float
    beta: Array
    delta: Array
    effect: float
    variances: Array
    converged: bool
    a: Array
    last_exog: Array

    def coefficients(self, asymmetric: bool) -> dict[str, float]:
        """Those that are free of units."""
        named = {f"alpha{k}": x for k, x in enumerate(self.alpha, 1)}
        named |= {"gamma": self.gamma} if asymmetric else {}
        return named | {f"beta{k}": x for k, x in enumerate(self.beta, 1)}

    def forecast(self, shocks: Array) -> Array:
        """The expected variances with `shocks` added, one a step. Regressors stay as they are."""
        squares, variances = list(self.a[-len(self.alpha) :] ** 2), list(self.variances)
        negative = min(self.a[-1], 0) ** 2
        for shock in shocks:
            variance = self.omega + self.gamma * negative + self.delta @ self.last_exog + shock
            variance += sum(x * squares[-k] for k, x in enumerate(self.alpha, 1))
            variance += sum(x * variances[-k] for k, x in enumerate(self.beta, 1))
            squares.append(variance)
            variances.append(variance)
            negative = variance / 2
        return np.array(variances[len(self.variances) :])


def _lags(values: Array, n_lags: int, before: float) -> list[Array]:
    return [np.concatenate([np.full(k, before), values[:-k]]) for k in range(1, n_lags + 1)]


class _Likelihood:
    """The variance is a linear filter of regressors, and so is its gradient."""

    def __init__(self, a: Array, regressors: list[Array], q: int, backcast: float) -> None:
        self.squares, self.Z, self.q, self.backcast = a**2, np.array(regressors), q, backcast

    def _filter(self, params: Array, inputs: Array) -> Array:
        from scipy.signal import lfilter

        return lfilter([1.0], np.append(1.0, -params[len(self.Z) :]), inputs)

    def variances(self, params: Array) -> Array:
        inputs, beta = params[: len(self.Z)] @ self.Z, params[len(self.Z) :]
        inputs[: self.q] += self.backcast * np.cumsum(beta[::-1])[::-1]
        return np.maximum(self._filter(params, inputs), 1e-10)

    def __call__(self, params: Array) -> tuple[float, Array]:
        """Minus twice the mean log-likelihood, less its constant, and its gradient."""
        h = self.variances(params)
        slopes = self._filter(params, np.vstack([self.Z, *_lags(h, self.q, self.backcast)]))
        ratios = self.squares / h
        return float(np.mean(np.log(h) + ratios)), slopes @ ((1 - ratios) / h) / len(h)


def fit_garch(a: Array, exog: Array, p: int, q: int, asymmetric: bool, n_shock: int) -> GarchFit:
    """Fit returns `a`, whose last `n_shock` rows bear the shock. `exog` is (T, k), mean about 1."""
    from scipy.optimize import minimize

    T, k, o = len(a), exog.shape[1], int(asymmetric)
    decay = 0.94 ** np.arange(min(75, T - n_shock))
    backcast = float(decay @ a[: len(decay)] ** 2 / decay.sum())
    # In this unit the effect moves the likelihood about as much as the other parameters do.
    unit = np.sqrt(T) * max(np.mean(a[T - n_shock :] ** 2), 1.0) if n_shock else 0.0
    regressors = [
        np.ones(T),
        *_lags(a**2, p, backcast),
        *_lags(np.minimum(a, 0) ** 2, o, backcast / 2),
    ]
    regressors += [*np.vstack([exog[:1], exog[:-1]]).T, unit * (np.arange(T) >= T - n_shock)]
    likelihood, at = _Likelihood(a, regressors, q, backcast), len(regressors) - 1

    def start(alpha: float, beta: float) -> Array:
        rest = 1 - alpha - beta * (q > 0)
        shares = [rest / (1 + k)], [alpha / p] * p, [0.0] * o, [rest / (1 + k)] * k
        return np.concatenate([*shares, [0.5 / np.sqrt(T) * bool(n_shock)], [beta / max(q, 1)] * q])

    persistence = np.concatenate([[0], [1] * p, [0.5] * o, [0] * (k + 1), [1] * q])
    starts = [
        start(alpha, total - alpha) for alpha in (0.03, 0.1, 0.2) for total in (0.5, 0.9, 0.98)
    ]
    found = minimize(
        likelihood,
        min(starts, key=lambda params: likelihood(params)[0]),
        jac=True,
        method="SLSQP",
        bounds=[(1e-8, None)] + [(0, 1 / x if x else None) for x in persistence[1:]],
        constraints={
            "type": "ineq",
            "fun": lambda x: 1 - persistence @ x,
            "jac": lambda _: -persistence,
        },
        options={"ftol": 1e-13, "maxiter": 500},
    )
    x = found.x
    if n_shock == 1:  # the maximum is known exactly, which keeps an effect of zero at zero
        x[at] = 0.0
        x[at] = max(a[-1] ** 2 - likelihood.variances(x)[-1], 0.0) / unit
    effect = float(unit * x[at]) if unit * x[at] > 1e-9 else 0.0
    gamma, variances = float(x[1 + p]) if o else 0.0, likelihood.variances(x)
    delta, beta = x[at - k : at], x[at + 1 :]
    return GarchFit(
        x[0], x[1 : 1 + p], gamma, beta, delta, effect, variances, found.success, a, exog[-1]
    )
