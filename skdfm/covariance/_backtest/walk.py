"""One covariance model's walk over neighbouring origins."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm._core.wrapped import Parts, slice_rows, take_apart
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import Screened
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm._data.table import Names, Table, as_table
from skdfm._data.transformer import like_input
from skdfm.covariance._backtest.scores_kernel import MEASURES, Judged, judge
from skdfm.covariance._models import follow_columns, forecast_covariances, holding_covariance
from skdfm.model_selection._runs import Run, rows_for
from skdfm.utils._errors import SettingError, UnusableForecastError
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


@dataclass(frozen=True)
class Market:
    """The user's X, which every run shares."""

    screened: Screened
    trust: Trust
    #: The rows' labels, or None where X is an array.
    index: pd.Index | None
    #: The table's values, as they may be scored.
    outcomes: Array
    #: The positions of the series that take part at each origin, by its row.
    universe: dict[int, Array]

    @property
    def table(self) -> Table:
        """The rows as they were given."""
        return self.screened.table

    def take(self, values: Array, start: int, series: Array) -> Data:
        """A copy of some first rows from `start` on, in the form that X had."""
        taken = values[start:, series]
        if self.index is None:
            return taken
        return pd.DataFrame(taken, self.index[start : len(values)], self.names(series))

    def names(self, series: Array) -> Names:
        """The names of the columns at these positions."""
        return [self.table.columns[position] for position in series]


@dataclass(frozen=True)
class CovarianceScores:
    """How a model did from some origins."""

    #: Each of `MEASURES`, (n_origins, n_steps). NaN where nothing was scored.
    measures: dict[str, Array]
    #: The minimum-variance portfolios, (n_origins, n_series).
    weights: Array
    seconds: float


def score_run(market: Market, run: Run) -> Iterator[CovarianceScores]:
    """Fit a clone at each origin of a run, and judge its forecast on the rows after it."""
    folds = run.folds
    for start, origin, is_tested in zip(folds.starts, folds.origins, folds.is_tested, strict=True):
        steps = folds.steps[is_tested]
        series = market.universe[origin]
        began = time.perf_counter()
        # The model is handed no row after the origin, so it cannot look ahead.
        known = rows_for(run.model, market.screened, origin)
        with inner_fits(market.trust):
            fitted = _fit(run.model, market.take(known, start, series))
        horizon = int(steps[-1])
        covariances = forecast_covariances(fitted.forecaster, horizon, len(series))
        if len(covariances) > len(steps):
            covariances = covariances[steps - 1]
        holding = holding_covariance(fitted.forecaster, covariances, horizon)
        seconds = time.perf_counter() - began

        if fitted.transformers:
            returns, order = _transformed(fitted, market, start, origin, steps, series)
            covariances = covariances[:, order[:, None], order]
            holding = holding[order[:, None], order]
        else:
            returns = market.outcomes[np.ix_(origin + steps, series)]
        judged = _judge_if_usable(covariances, holding, returns, market.names(series))

        measures = {name: np.full((1, len(is_tested)), np.nan) for name in MEASURES}
        for name, values in judged.measures.items():
            measures[name][0, is_tested] = values
        weights = np.zeros((1, len(market.table.columns)))
        weights[0, series] = judged.min_variance_weights
        yield CovarianceScores(measures, weights, seconds)


def _fit(estimator: Any, rows: Data) -> Parts:
    # `safe=False` copies a plain class, which has no `get_params`.
    model = clone(estimator, safe=False)
    model.fit(rows)
    return take_apart(model)


def _transformed(
    fitted: Parts, market: Market, start: int, origin: int, steps: Array, series: Array
) -> tuple[Array, Array]:
    """The returns that a Pipeline's steps make of the tested rows, and `follow_columns`' order."""
    stop = origin + int(steps[-1]) + 1
    # With the training rows before them, so that a first return has its earlier price.
    given = market.take(market.table.values[:stop], start, series)
    transformed, order = follow_columns(fitted, given)
    later = _later_rows(fitted, market, given, _screened(transformed, market), int(steps[-1]))
    returns = later[np.ix_(steps - 1, order)]
    is_missing = np.isnan(market.outcomes[np.ix_(origin + steps, series)])
    returns[is_missing] = np.nan  # an imputer's guess is no outcome
    return returns, order


def _screened(returns: Data, market: Market) -> Data:
    """What a Pipeline's steps have made, perhaps of prices, as it may be scored."""
    outcomes = screen_returns(as_table(returns, "X"), market.trust).outcomes()
    return like_input(outcomes.values, returns)


def _later_rows(fitted: Parts, market: Market, given: Data, transformed: Data, count: int) -> Array:
    """What became of the last `count` rows. NaN for one that a step dropped for its hole."""
    values = np.asarray(transformed, dtype=np.float64)
    if len(values) == len(given):
        return values[-count:]
    n_kept = len(values) - len(fitted.transform(slice_rows(given, slice(-count))))
    if n_kept == count:  # only earlier rows went, such as the first of a price's differences
        return values[-count:]

    is_dated = market.table.dates is not None and isinstance(transformed, pd.DataFrame)
    has_hole = np.isnan(np.asarray(given)[-count - 1 :]).any()
    if not (is_dated and has_hole and transformed.index.isin(given.index).all()):
        raise SettingError(
            "A step of its Pipeline drops some of the rows to be scored, and the rest cannot be "
            "told from training rows. Keep every row, as `LogReturns` does, or transform `X` first."
        )
    warn(
        "A step of a Pipeline drops some of the rows to be scored, as `dropna` does beside a hole. "
        "Those rows are not scored. `LogReturns` keeps them."
    )
    return transformed.reindex(given.index[-count:]).to_numpy(np.float64)


def _judge_if_usable(covariances: Array, holding: Array, returns: Array, names: Names) -> Judged:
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
            "that takes missing returns, such as DFVCMVolatility."
        )
    for covariance, variance in zip(covariances, variances, strict=True):
        # Cholesky's method reads only half of a matrix.
        tolerance = 1e-5 * np.sqrt(np.outer(variance, variance))
        if (np.abs(covariance - covariance.T) > tolerance).any():
            raise UnusableForecastError("Its matrix is not symmetric. Mend the estimator.")
    try:
        return judge(covariances, holding, returns)
    except np.linalg.LinAlgError:
        raise UnusableForecastError(
            "Its matrix is not positive definite, so it has no likelihood and no minimum-variance "
            "portfolio. A sample covariance needs more rows than series, and no copied column. "
            "Use an estimator that shrinks, such as DFVCMVolatility or LedoitWolf."
        ) from None


def join_scores(parts: list[CovarianceScores]) -> CovarianceScores:
    """One model's origins, in order, as one."""
    measures = {}
    for name in MEASURES:
        measures[name] = np.concatenate([part.measures[name] for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    return CovarianceScores(measures, weights, sum(part.seconds for part in parts))
