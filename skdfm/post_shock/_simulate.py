"""The paper's models M1 and M2, and its Monte Carlo study."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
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

#: The daily variance without shocks.
_USUAL_VARIANCE = 1e-4
_BURN_IN = 100
_RUNS_A_TASK = 10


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

    See Also
    --------
    simulate : Simulated episodes.

    Examples
    --------
    >>> from skdfm.post_shock import simulate
    >>> data = simulate(shock=4.0, signal=0, random_state=0)
    >>> data.shock_effects.round(6).tolist()
    [0.0004, 0.0004, 0.0004, 0.0004]
    """

    target: Episode
    donors: dict[Any, Episode]
    variance: pd.Series
    shock_effects: pd.Series


def _garch_variances(
    innovations: Array, shocks: Array, exog: Array, alpha: float, beta: float, exog_share: float
) -> Array:
    """Eqs. 1 and 2: the variances, (n_rows, n_episodes), in multiples of the usual one."""
    constant = (1 - alpha - beta) * (1 - exog_share + exog_share * exog)
    # A squared return is its variance times its squared innovation, so α and β join up.
    growth = alpha * innovations**2 + beta
    variances = np.ones_like(shocks)
    for t in range(1, len(shocks)):
        variances[t] = constant[t - 1] + growth[t - 1] * variances[t - 1] + shocks[t]
    return variances


def _mean_effects(covariates: Array, shock: float, signal: float) -> Array:
    """Each episode's effect before its noise, from its covariates on the last day."""
    n_covariates = covariates.shape[1]
    # The loadings rise from one covariate to the next and add up to 1, which keeps the mean.
    loadings = np.arange(1, n_covariates + 1) / (n_covariates * (n_covariates + 1) / 2)
    return shock * (1 + signal * (covariates @ loadings - 1))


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
        The number of past episodes.
    model : {"M2", "M1"}, default="M2"
        In M1 a shock effect is its mean plus noise. In M2 it is also affine in the covariates.
    n_samples : int, default=1000
        Each episode's returns before the news.
    horizon : int, default=1
        The days of true variance after it.
    alpha, beta : float, default=0.1, 0.82
        The weights of the last squared return and of the last variance.
    exog_share : float, default=0
        The share of the variance equation's constant that the first covariate supplies. Above 0,
        the episodes carry that covariate as `exog`.
    shock, shock_sd : float, default=4, 0
        The effects' mean and noise, in multiples of the usual variance. Effects are floored at 0.
    shock_length : int, default=1
        The number of days that the news raises the variance.
    n_covariates : int, default=9
        The number of covariates in each episode.
    signal : float, default=0.5
        In M2, the share of the mean effect that the covariates supply.
    level_shock, level_sd : float, default=0, 1
        The mean and spread of the normal draws that replace the innovations after the news.
    level_length : int, default=0
        For how many days they do.
    df : float, optional
        Gives the other innovations fat tails: Student's t, scaled to unit variance.
    random_state : int, Generator or None
        The seed.

    Returns
    -------
    Simulation

    See Also
    --------
    Simulation : The result.
    monte_carlo : Scores a forecaster on many simulations.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    Examples
    --------
    >>> from skdfm.post_shock import simulate
    >>> data = simulate(n_donors=2, n_samples=500, random_state=0)
    >>> len(data.donors), len(data.target.returns)
    (2, 500)
    """
    n_episodes = check_int("n_donors", n_donors) + 1
    check_int("n_covariates", n_covariates)
    news = _BURN_IN + check_int("n_samples", n_samples, MIN_ROWS)  # the first row after it
    n_rows = news + max(
        check_int("horizon", horizon),
        check_int("shock_length", shock_length),
        check_int("level_length", level_length, 0),
    )
    check_number("alpha", alpha, at_least=0)
    check_number("beta", beta, at_least=0)
    check_number("shock", shock, at_least=0)
    check_number("shock_sd", shock_sd, at_least=0)
    check_number("level_sd", level_sd, at_least=0)
    check_number("alpha + beta", alpha + beta, below=1)
    check_number("exog_share", exog_share, at_least=0, at_most=1)
    signal = check_number("signal", signal)
    if check_choice("model", model, ("M1", "M2")) == "M1":
        signal = 0.0

    # The order of the draws decides what a seed gives, so it must stay as it is.
    rng = np.random.default_rng(random_state)
    shape = (n_rows, n_episodes)
    innovations = rng.standard_normal(shape)
    if df is not None:
        innovations = rng.standard_t(check_number("df", df, above=2), shape) * np.sqrt(1 - 2 / df)
    level_shocks = rng.normal(level_shock, level_sd, (level_length, n_episodes))
    innovations[news : news + level_length] = level_shocks
    covariates = rng.normal(1, 0.1, (*shape, n_covariates))
    noise = rng.normal(0, shock_sd, n_episodes)
    effects = np.maximum(_mean_effects(covariates[news - 1], shock, signal) + noise, 0)

    shocks = np.zeros(shape)
    shocks[news : news + shock_length] = effects
    exog = covariates[..., 0]
    multiples = _garch_variances(innovations, shocks, exog, alpha, beta, exog_share)
    variances = _USUAL_VARIANCE * multiples
    returns = np.sqrt(variances) * innovations
    realized = variances * rng.chisquare(20, shape) / 20

    def episode(column: int, stop: int) -> Episode:
        rows = slice(_BURN_IN, stop)
        return Episode.from_history(
            returns[rows, column],
            pd.DataFrame(covariates[rows, column]).add_prefix("x"),
            last_date=n_samples - 1,
            window=None,
            exog=exog[rows, column] if exog_share > 0 else None,
            realized=realized[rows, column],
        )

    target = episode(0, stop=news)  # what follows its news is kept from it
    donors = {f"donor{column}": episode(column, stop=n_rows) for column in range(1, n_episodes)}
    steps = pd.RangeIndex(1, horizon + 1, name="step")
    return Simulation(
        target=target,
        donors=donors,
        variance=pd.Series(variances[news : news + horizon, 0], steps),
        shock_effects=pd.Series(_USUAL_VARIANCE * effects, ["target", *donors]),
    )


class _Experiment(NamedTuple):
    forecaster: PostShockForecaster
    #: Those of `simulate`.
    settings: dict[str, Any]


def _score_runs(
    experiment: _Experiment, task: list[Any], tick: Callable[[], object]
) -> list[pd.Series]:
    """The three forecasts' QL for each seed in `task`."""
    rows = []
    for seed in task:
        data = simulate(**experiment.settings, random_state=seed)
        model = clone(experiment.forecaster).fit(data.target, data.donors)
        forecasts = model.forecast(len(data.variance))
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
        The number of simulations.
    forecaster : PostShockForecaster, optional
        By default, one that knows the simulated `shock_length`.
    random_state : int, default=0
        Beyond rounding, the result does not depend on `n_jobs`.
    n_jobs : int, optional
        The number of joblib workers.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar in a terminal or a notebook only.
    **settings
        Passed to `simulate`.

    Returns
    -------
    DataFrame, runs × methods
        Each forecast's QL loss.

    See Also
    --------
    simulate : Simulated episodes.
    PostShockForecaster : The variance after news, from similar past news.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    Examples
    --------
    >>> from skdfm.post_shock import monte_carlo
    >>> monte_carlo(4, n_samples=300).shape
    (4, 3)
    """
    if forecaster is None:
        forecaster = PostShockForecaster(shock_length=settings.get("shock_length", 1))
    seeds = np.random.SeedSequence(random_state).spawn(check_int("n_runs", n_runs))
    tasks = [seeds[start : start + _RUNS_A_TASK] for start in range(0, n_runs, _RUNS_A_TASK)]
    by_task = run_tasks(
        _score_runs,
        _Experiment(forecaster, settings),
        tasks,
        sizes=list(map(len, tasks)),
        n_jobs=n_jobs,
        progress=progress,
        unit="run",
    )
    return pd.DataFrame(list(chain.from_iterable(by_task)), pd.RangeIndex(n_runs, name="run"))
