"""GARCH-X with a shock effect, by Gaussian quasi-maximum likelihood (Lundquist and Eck, Eq. 1).

arch takes regressors in the mean only, so the likelihood is written here. It starts its recursion
as arch does, and without regressors the two agree. Returns are centred and have variance about 1.

T rows of returns a, p lags of their squares, q lags of the variance, k regressors x.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skdfm.post_shock._slsqp import minimise
from skdfm.utils._typing import Array


class GarchFit(NamedTuple):
    """σ²_t = ω + Σ α a²_{t−k} + γ a²_{t−1} [a_{t−1} < 0] + Σ β σ²_{t−j} + δ'x_{t−1} + ω* D_t."""

    omega: float
    alpha: Array
    gamma: float
    beta: Array
    delta: Array
    effect: float  # ω*
    variances: Array
    converged: bool
    asymmetric: bool
    returns: Array
    last_exog: Array

    def coefficients(self) -> dict[str, float]:
        """Those that are free of units."""
        named = {}
        for lag, alpha in enumerate(self.alpha, 1):
            named[f"alpha{lag}"] = alpha
        if self.asymmetric:
            named["gamma"] = self.gamma
        for lag, beta in enumerate(self.beta, 1):
            named[f"beta{lag}"] = beta
        return named

    def forecast(self, shocks: Array) -> Array:
        """The expected variances with `shocks` added, one a step. Regressors stay as they are."""
        squares = list(self.returns[-len(self.alpha) :] ** 2)
        variances = list(self.variances)
        squared_fall = min(self.returns[-1], 0) ** 2
        for shock in shocks:
            variance = self.omega + self.gamma * squared_fall + self.delta @ self.last_exog + shock
            variance += _weigh_lags(self.alpha, squares)
            variance += _weigh_lags(self.beta, variances)
            # A later squared return is expected to equal its variance, and half are falls.
            squares.append(variance)
            variances.append(variance)
            squared_fall = variance / 2
        return np.array(variances[len(self.variances) :])


def _weigh_lags(coefs: Array, past: list[float]) -> float:
    return sum(coef * past[-lag] for lag, coef in enumerate(coefs, 1))


def _lags(values: Array, n_lags: int, before: float) -> list[Array]:
    """`values` delayed by 1 to `n_lags` rows, with `before` in the rows that this empties."""
    return [np.concatenate([np.full(k, before), values[:-k]]) for k in range(1, n_lags + 1)]


@dataclass(frozen=True)
class _CoefficientPlaces:
    """Where each coefficient stands in the optimiser's vector: ω, α, γ, δ, ω*, β."""

    p: int
    n_asymmetric: int
    k: int
    q: int

    def join(
        self, *, omega: float, alpha: float, gamma: float, delta: float, effect: float, beta: float
    ) -> Array:
        """A vector in which all the coefficients of a kind have one value."""
        counts = [1, self.p, self.n_asymmetric, self.k, 1, self.q]
        return np.repeat(np.array([omega, alpha, gamma, delta, effect, beta], float), counts)

    @property
    def alpha(self) -> slice:
        return slice(1, 1 + self.p)

    @property
    def gamma(self) -> slice:
        return slice(self.alpha.stop, self.alpha.stop + self.n_asymmetric)

    @property
    def delta(self) -> slice:
        return slice(self.gamma.stop, self.gamma.stop + self.k)

    @property
    def effect(self) -> int:
        return int(self.delta.stop)

    @property
    def beta(self) -> slice:
        return slice(self.effect + 1, None)


class _Likelihood:
    """The variance is a linear filter of regressors, and so is its gradient."""

    def __init__(
        self, a: Array, regressors: list[Array], layout: _CoefficientPlaces, backcast: float
    ) -> None:
        self.squares = a**2
        #: One row for each coefficient before β.
        self.regressors = np.array(regressors)
        self.layout = layout
        self.backcast = backcast

    def _filter(self, params: Array, inputs: Array) -> Array:
        from scipy.signal import lfilter

        return lfilter([1.0], np.append(1.0, -params[self.layout.beta]), inputs)

    def variances(self, params: Array) -> Array:
        inputs = params[: len(self.regressors)] @ self.regressors
        # The filter starts from zero, so the lags before the first row are added by hand.
        beta = params[self.layout.beta]
        inputs[: self.layout.q] += self.backcast * np.cumsum(beta[::-1])[::-1]
        return np.maximum(self._filter(params, inputs), 1e-10)

    def __call__(self, params: Array) -> tuple[float, Array]:
        """Minus twice the mean log-likelihood, less its constant, and its gradient."""
        h = self.variances(params)
        ratios = self.squares / h
        loss = float(np.mean(np.log(h) + ratios))
        inputs = np.vstack([self.regressors, *_lags(h, self.layout.q, self.backcast)])
        slopes = self._filter(params, inputs)  # of h, in each coefficient
        return loss, slopes @ ((1 - ratios) / h) / len(h)


def _backcast(before_news: Array) -> float:
    """The variance before the first row: arch's weighted mean of the first 75 squares."""
    decay = 0.94 ** np.arange(min(75, len(before_news)))
    return float(decay @ before_news[: len(decay)] ** 2 / decay.sum())


def _best_start(likelihood: _Likelihood, effect: float) -> Array:
    """The likeliest of nine usual models. Each has a long-run variance of 1."""
    layout = likelihood.layout
    starts = []
    for alpha in (0.03, 0.1, 0.2):
        for persistence in (0.5, 0.9, 0.98):
            beta = persistence - alpha if layout.q > 0 else 0.0
            # The constant and the regressors share what is left.
            share = (1 - alpha - beta) / (1 + layout.k)
            start = layout.join(
                omega=share,
                alpha=alpha / layout.p,
                gamma=0.0,
                delta=share,
                effect=effect,
                beta=beta / max(layout.q, 1),
            )
            starts.append(start)
    losses = [likelihood(start)[0] for start in starts]
    return starts[losses.index(min(losses))]


def _maximise(likelihood: _Likelihood, start: Array) -> Any:
    """With no coefficient below zero, and a persistence of at most 1."""
    layout = likelihood.layout
    persistence = layout.join(omega=0, alpha=1, gamma=0.5, delta=0, effect=0, beta=1)
    lowest = layout.join(omega=1e-8, alpha=0, gamma=0, delta=0, effect=0, beta=0)
    highest = layout.join(omega=np.inf, alpha=1, gamma=2, delta=np.inf, effect=np.inf, beta=1)
    is_stationary = {
        "type": "ineq",
        "fun": lambda params: 1 - persistence @ params,
        "jac": lambda _: -persistence,
    }
    return minimise(
        likelihood,
        start,
        jac=True,
        bounds=list(zip(lowest, highest, strict=True)),
        constraints=is_stationary,
        options={"ftol": 1e-13, "maxiter": 500},
    )


def fit_garch(a: Array, exog: Array, p: int, q: int, asymmetric: bool, n_shock: int) -> GarchFit:
    """Fit returns `a`, whose last `n_shock` rows bear the shock. `exog` is (T, k), mean about 1."""
    T, k = exog.shape
    news = T - n_shock
    layout = _CoefficientPlaces(p=p, n_asymmetric=int(asymmetric), k=k, q=q)
    backcast = _backcast(a[:news])
    effect_unit = 0.0
    first_effect = 0.0
    if n_shock > 0:
        # In this unit the effect moves the likelihood about as much as the other parameters do.
        effect_unit = np.sqrt(T) * max(np.mean(a[news:] ** 2), 1.0)
        first_effect = 0.5 / np.sqrt(T)

    lagged_exog = np.vstack([exog[:1], exog[:-1]])
    regressors = [
        np.ones(T),
        *_lags(a**2, p, backcast),
        *_lags(np.minimum(a, 0) ** 2, layout.n_asymmetric, backcast / 2),
        *lagged_exog.T,
        effect_unit * (np.arange(T) >= news),
    ]
    likelihood = _Likelihood(a, regressors, layout, backcast)
    found = _maximise(likelihood, _best_start(likelihood, first_effect))

    params = found.x
    if n_shock == 1:  # the maximum is known exactly, which keeps an effect of zero at zero
        params[layout.effect] = 0.0
        without_shock = likelihood.variances(params)[-1]
        params[layout.effect] = max(a[-1] ** 2 - without_shock, 0.0) / effect_unit
    effect = float(effect_unit * params[layout.effect])
    if not effect > 1e-9:  # the optimiser's noise about its bound
        effect = 0.0
    return GarchFit(
        omega=params[0],
        alpha=params[layout.alpha],
        gamma=float(params[layout.gamma].sum()),  # 0 where the model has none
        beta=params[layout.beta],
        delta=params[layout.delta],
        effect=effect,
        variances=likelihood.variances(params),
        converged=found.success,
        asymmetric=asymmetric,
        returns=a,
        last_exog=exog[-1],
    )
