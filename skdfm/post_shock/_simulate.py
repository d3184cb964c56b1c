"""The paper's models M1 and M2, and its Monte Carlo study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm.post_shock._episode import MIN_ROWS, Episode
from skdfm.post_shock._forecaster import PostShockForecaster
from skdfm.post_shock._losses import losses
from skdfm.utils._parallel import run_tasks
from skdfm.utils._settings import check_choice, check_int, check_number
from skdfm.utils._typing import Array

_USUAL = 1e-4  # the daily variance without shocks
_BURN_IN = 100


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated episodes, and the truth behind them.

    Attributes
    ----------
    target : Episode
    donors : dict of Episode
    variance : Series, by step
        The target's true variances after the news.
    shock_effects : Series
        Each episode's true effect, the target's first.
    """

    target: Episode
    donors: dict[Any, Episode]
    variance: pd.Series
    shock_effects: pd.Series


class _Process(NamedTuple):
    alpha: float
    beta: float
    exog_share: float

    def run(self, innovations: Array, shocks: Array, exog: Array) -> Array:
        """Eqs. 1 and 2: the variances, (T, episodes), in multiples of the usual one."""
        constant = (1 - self.alpha - self.beta) * (1 - self.exog_share + self.exog_share * exog)
        growth, variances = self.alpha * innovations**2 + self.beta, np.ones_like(shocks)
        for t in range(1, len(shocks)):
            variances[t] = constant[t - 1] + growth[t - 1] * variances[t - 1] + shocks[t]
        return variances


def simulate(
    n_donors: int = 3,
    *,
    model: str = "M2",
    n_samples: int = 1000,
    horizon: int = 1,
    alpha: float = 0.1,
    beta: float = 0.82,
    exog_share: float = 0.0,
    shock: float = 4.0,
    shock_sd: float = 0.0,
    shock_length: int = 1,
    n_covariates: int = 9,
    signal: float = 0.5,
    level_shock: float = 0.0,
    level_sd: float = 1.0,
    level_length: int = 0,
    df: float | None = None,
    random_state: Any = None,
) -> Simulation:
    """Simulate GARCH(1,1) episodes with a usual daily variance of 0.0001, each hit by news.

    Covariates are normal with mean 1 and standard deviation 0.1. Each episode also has a noisy
    realized variance.

    Parameters
    ----------
    n_donors : int, default=3
    model : {"M2", "M1"}, default="M2"
        In M1 a shock effect is its mean plus noise. In M2 it is also affine in the covariates.
    n_samples : int, default=1000
        Each episode's returns before the news.
    horizon : int, default=1
        The days of true variance after it.
    alpha, beta : float, default=0.1, 0.82
    exog_share : float, default=0
        The share of the variance equation's constant that the first covariate supplies. Above 0,
        the episodes carry that covariate as `exog`.
    shock, shock_sd : float, default=4, 0
        The effects' mean and noise, in multiples of the usual variance. Effects are floored at 0.
    shock_length : int, default=1
    n_covariates : int, default=9
    signal : float, default=0.5
        In M2, the share of the mean effect that the covariates supply.
    level_shock, level_sd : float, default=0, 1
        The mean and spread of the normal draws that replace the innovations after the news.
    level_length : int, default=0
        For how many days they do.
    df : float, optional
        Gives the other innovations fat tails: Student's t, scaled to unit variance.
    random_state : int, Generator or None

    Returns
    -------
    Simulation
    """
    n, k = check_int("n_donors", n_donors) + 1, check_int("n_covariates", n_covariates)
    news = _BURN_IN + check_int("n_samples", n_samples, MIN_ROWS)
    lengths = check_int("horizon", horizon), check_int("shock_length", shock_length)
    T = news + max(*lengths, check_int("level_length", level_length, 0))
    for name, value in dict(
        alpha=alpha, beta=beta, shock=shock, shock_sd=shock_sd, level_sd=level_sd
    ).items():
        check_number(name, value, at_least=0)
    check_number("alpha + beta", alpha + beta, below=1)
    check_number("exog_share", exog_share, at_least=0, at_most=1)
    signal = check_number("signal", signal) * (check_choice("model", model, ("M1", "M2")) == "M2")
    rng = np.random.default_rng(random_state)

    innovations = rng.standard_normal((T, n))
    if df is not None:
        innovations = rng.standard_t(check_number("df", df, above=2), (T, n)) * np.sqrt(1 - 2 / df)
    innovations[news : news + level_length] = rng.normal(level_shock, level_sd, (level_length, n))
    covariates = rng.normal(1, 0.1, (T, n, k))
    loadings = np.arange(1, k + 1) / (k * (k + 1) / 2)
    effects = shock * (1 + signal * (covariates[news - 1] @ loadings - 1)) + rng.normal(
        0, shock_sd, n
    )
    shocks = np.zeros((T, n))
    shocks[news : news + shock_length] = effects = np.maximum(effects, 0)
    variances = _USUAL * _Process(alpha, beta, exog_share).run(
        innovations, shocks, covariates[..., 0]
    )
    realized = variances * rng.chisquare(20, (T, n)) / 20

    episodes = {}
    for i, name in enumerate(["target", *(f"donor{i}" for i in range(1, n))]):
        rows = slice(_BURN_IN, T if i else news)
        episodes[name] = Episode.from_history(
            np.sqrt(variances[rows, i]) * innovations[rows, i],
            pd.DataFrame(covariates[rows, i]).add_prefix("x"),
            n_samples - 1,
            window=None,
            exog=covariates[rows, i, 0] if exog_share else None,
            realized=realized[rows, i],
        )
    truth = pd.Series(
        variances[news : news + horizon, 0], pd.RangeIndex(1, horizon + 1, name="step")
    )
    by_name = pd.Series(_USUAL * effects, list(episodes))
    return Simulation(episodes.pop("target"), episodes, truth, by_name)


def _replicate(
    shared: tuple[Any, dict[str, Any]], task: list[Any], tick: Callable[[], object]
) -> list[Any]:
    (forecaster, settings), rows = shared, []
    for seed in task:
        data = simulate(**settings, random_state=seed)
        forecasts = clone(forecaster).fit(data.target, data.donors).forecast(len(data.variance))
        rows.append(losses(forecasts, data.variance)["ql"])
        tick()
    return rows


def monte_carlo(
    n_runs: int = 200,
    forecaster: PostShockForecaster | None = None,
    *,
    random_state: int = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **settings: Any,
) -> pd.DataFrame:
    """Simulate, fit and score against the true variance, many times.

    Parameters
    ----------
    n_runs : int, default=200
    forecaster : PostShockForecaster, optional
        By default, one that knows the simulated `shock_length`.
    random_state : int, default=0
        The result does not depend on `n_jobs`.
    n_jobs : int, optional
    progress : "auto" or bool, default="auto"
    **settings
        Passed to `simulate`.

    Returns
    -------
    DataFrame, runs × methods
        Each forecast's QL loss.
    """
    if forecaster is None:
        forecaster = PostShockForecaster(shock_length=settings.get("shock_length", 1))
    seeds = np.random.SeedSequence(random_state).spawn(check_int("n_runs", n_runs))
    tasks = [seeds[i : i + 10] for i in range(0, n_runs, 10)]
    shared, sizes = (forecaster, settings), list(map(len, tasks))
    done = run_tasks(_replicate, shared, tasks, sizes, n_jobs=n_jobs, progress=progress, unit="run")
    return pd.DataFrame([row for rows in done for row in rows], pd.RangeIndex(n_runs, name="run"))
