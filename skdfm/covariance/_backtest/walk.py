"""One covariance model's walk over neighbouring origins."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm._core.wrapped import Parts, take_apart
from skdfm._data.returns import show_columns, warn_of_prices
from skdfm._data.table import Names, Table
from skdfm.covariance._backtest.scores_kernel import MEASURES, Judged, judge
from skdfm.covariance._models import forecast_covariances
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._runs import failure_at
from skdfm.utils._errors import UnusableForecastError
from skdfm.utils._in_sample import scoring
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True)
class Market:
    """The user's X, which every run shares."""

    table: Table
    #: The rows' labels, or None where X is an array.
    index: pd.Index | None

    def take(self, start: int, stop: int, series: Array) -> Data:
        """A copy of some rows and columns, in the form that X had."""
        values = self.table.values[start:stop, series]
        if self.index is None:
            return values
        return pd.DataFrame(values, self.index[start:stop], self.names(series))

    def names(self, series: Array) -> Names:
        """The names of the columns at these positions."""
        return [self.table.columns[position] for position in series]


@dataclass(frozen=True)
class CovarianceRun:
    """A model and some of its origins."""

    name: Hashable
    estimator: Any
    folds: Folds
    #: Which series take part at each origin, (n_origins, n_series).
    universe: Array


@dataclass(frozen=True)
class CovarianceScores:
    """How a model did from some origins."""

    #: Each of `MEASURES`, (n_origins, n_steps). NaN where nothing was scored.
    measures: dict[str, Array]
    #: The minimum-variance portfolios, (n_origins, n_series).
    weights: Array
    seconds: float


@scoring()
def score_run(market: Market, task: CovarianceRun, tick: Callable[[], object]) -> CovarianceScores:
    """Fit a clone at each origin of a run, and judge its forecast on the rows after it."""
    folds = task.folds
    measures = {name: np.full(folds.is_tested.shape, np.nan) for name in MEASURES}
    weights = np.zeros(task.universe.shape)
    seconds = 0.0
    for position, origin in enumerate(folds.origins.tolist()):
        start = int(folds.starts[position])
        is_tested = folds.is_tested[position]
        steps = folds.steps[is_tested]
        series = np.flatnonzero(task.universe[position])
        try:
            began = time.perf_counter()
            # The model is handed no row after the origin, so it cannot look ahead.
            fitted = _fit(task.estimator, market.take(start, origin + 1, series))
            covariances = forecast_covariances(fitted.forecaster, int(steps[-1]), len(series))
            seconds += time.perf_counter() - began

            if len(covariances) > len(steps):
                covariances = covariances[steps - 1]
            returns = _outcomes(fitted, market, start, origin + steps, series)
            judged = _judge_if_usable(covariances, returns, market.names(series))
        except Exception as error:
            raise failure_at(error, task.name, market.table.dates, origin) from error
        for name, values in judged.measures.items():
            measures[name][position, is_tested] = values
        weights[position, series] = judged.min_variance_weights
        tick()
    return CovarianceScores(measures, weights, seconds)


def _fit(estimator: Any, rows: Data) -> Parts:
    # `safe=False` copies a plain class, which has no `get_params`.
    model = clone(estimator, safe=False)
    model.fit(rows)
    return take_apart(model)


def _outcomes(fitted: Parts, market: Market, start: int, rows: Array, series: Array) -> Array:
    """The returns on `rows`, which for a Pipeline are what its transformers make of X."""
    given = market.table.values[np.ix_(rows, series)]
    stop = int(rows[-1]) + 1
    if not fitted.transformers:
        # Other libraries' estimators do not check this.
        warn_of_prices(market.table.values[start:stop, series], market.names(series))
        return given
    # With the training rows before them, so that a first return has its earlier price.
    transformed = fitted.transform(market.take(start, stop, series))
    returns = np.asarray(transformed, dtype=np.float64)[rows - stop]  # counted from the end
    returns[np.isnan(given)] = np.nan  # an imputer's guess is no outcome
    return returns


def _judge_if_usable(covariances: Array, returns: Array, names: Names) -> Judged:
    variances = covariances.diagonal(axis1=1, axis2=2)
    has_variance = (np.isfinite(variances) & (variances > 0)).all(axis=0)
    if not has_variance.all():
        raise UnusableForecastError(
            f"It gives no positive variance for {show_columns(names, ~has_variance)}. Drop those "
            "series, start the folds later, or use an estimator that takes them."
        )
    if not np.isfinite(covariances).all():
        raise UnusableForecastError(
            "Its covariances hold NaN or infinity. Start the folds later, or use an estimator "
            "that takes missing returns, such as AdaptiveCovariance."
        )
    for covariance, variance in zip(covariances, variances, strict=True):
        # Cholesky's method reads only half of a matrix.
        tolerance = 1e-5 * np.sqrt(np.outer(variance, variance))
        if (np.abs(covariance - covariance.T) > tolerance).any():
            raise UnusableForecastError("Its matrix is not symmetric. Mend the estimator.")
    try:
        return judge(covariances, returns)
    except np.linalg.LinAlgError:
        raise UnusableForecastError(
            "Its matrix is not positive definite, so it has no likelihood and no minimum-variance "
            "portfolio. A sample covariance needs more rows than series, and no copied column. "
            "Use an estimator that shrinks, such as AdaptiveCovariance or LedoitWolf."
        ) from None


def join_scores(runs: list[CovarianceScores]) -> CovarianceScores:
    """One model's runs, in order, as one."""
    measures = {}
    for name in MEASURES:
        measures[name] = np.concatenate([run.measures[name] for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    return CovarianceScores(measures, weights, sum(run.seconds for run in runs))
