"""One model's forecasts from neighbouring origins."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from skdfm._core.wrapped import take_apart
from skdfm._data.returns import MIN_ROWS
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._runs import Run, rows_for
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array, Data
from skdfm.volatility import (
    EWMAVolatility,
    GARCHVolatility,
    HistoricalSimulation,
    PretrainedVolatility,
)
from skdfm.volatility._asset_model import AssetModel
from skdfm.volatility._baselines import normal_measures
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._own_rows import RiskForecast, RiskTotals

#: These estimate nothing, so that one pass gives every origin's forecast.
_ONE_PASS = (PretrainedVolatility, EWMAVolatility, HistoricalSimulation)


@dataclass(frozen=True)
class RiskStudy:
    """What every run shares."""

    assets: AssetHistory
    trust: Trust
    #: The rows' labels, or None where X is an array.
    index: pd.Index | None
    weights: Array | None
    levels: tuple[float, ...]

    @property
    def inputs(self) -> AssetInputs:
        """The returns as they were given, with the optional inputs that may be used."""
        return self.assets.inputs

    def history(self, rows: slice, model: AssetModel) -> AssetHistory:
        """The series that are forecast, on some rows, as a model reads them."""
        findings = self.assets.screened.take(rows).findings
        history = AssetHistory.read(self.inputs.rows(rows), model.periods_per_year, findings)
        history = model._with_events(history)
        if self.weights is None:
            return history
        return history.portfolio(self.weights, model.periods_per_year)


def needs_one_pass(estimator: Any, folds: Folds) -> bool:
    """Whether one pass serves all the origins. A subclass may forecast otherwise."""
    return type(estimator) in _ONE_PASS and np.ptp(folds.starts) == 0


def forecast_run(study: RiskStudy, run: Run) -> Iterator[Array]:
    """The values of each origin's `RiskTotals`, (n_series, n_numbers)."""
    walk = _forecast_by_fitting
    if type(run.model) in (*_ONE_PASS, GARCHVolatility):
        walk = _forecast_in_passes
    for totals in walk(study, run):
        yield from totals.values.swapaxes(0, 1)


def _forecast_in_passes(study: RiskStudy, run: Run) -> Iterator[RiskTotals]:
    """One of our own models, whose kernel takes all the origins that share their first row."""
    model = run.model
    folds = run.folds
    n_together = run.refit
    if needs_one_pass(model, folds):
        n_together = len(folds.origins)
    elif type(model) in _ONE_PASS:
        n_together = 1

    for first in range(0, len(folds.origins), n_together):
        start = folds.starts[first]
        origins = folds.origins[first : first + n_together]
        history = study.history(slice(start, origins[-1] + 1), model)
        model._warn_of_limits(history, origins - start)
        yield model._totals_after(history, origins - start, len(folds.steps), study.levels)


def _forecast_by_fitting(study: RiskStudy, run: Run) -> Iterator[RiskTotals]:
    """Any other model, through its public methods. It is handed no row after the origin."""
    table = study.inputs.table
    model = None
    series_before = np.array([], dtype=int)
    for position, origin in enumerate(run.folds.origins.tolist()):
        start = int(run.folds.starts[position])
        n_returns = np.sum(~np.isnan(table.values[start : origin + 1]), axis=0)
        series = np.flatnonzero(n_returns >= MIN_ROWS)
        can_update = hasattr(model, "update") and np.array_equal(series, series_before)
        if can_update and position % run.refit > 0:
            new_rows = slice(run.folds.origins[position - 1] + 1, origin + 1)
            _feed(model, "update", study, new_rows, series)
        elif len(series) > 0:
            # `safe=False` copies a plain class, which has no `get_params`.
            wrapped = clone(run.model, safe=False)
            _feed(wrapped, "fit", study, slice(start, origin + 1), series)
            model = take_apart(wrapped).forecaster
        yield _totals(model, study, series, len(run.folds.steps))
        series_before = series


def _feed(model: Any, method: str, study: RiskStudy, rows: slice, series: Array) -> None:
    """Fit or update a model with copies of some rows, and any optional input that it takes."""
    inputs = study.inputs

    def like_x(values: Array) -> Data:
        if study.index is None:
            return values[rows, series]
        names = [inputs.table.columns[position] for position in series]
        return pd.DataFrame(values[rows, series], study.index[rows], names)

    options = {}
    forecaster = take_apart(model, is_fitted=False).forecaster
    for name, values in inputs.optional().items():
        if has_fit_parameter(forecaster, name):
            is_one_series = name == "implied" and inputs.is_market_index
            options[name] = values[rows, 0].copy() if is_one_series else like_x(values)
    returns = rows_for(model, study.assets.screened, rows.stop - 1)
    with inner_fits(study.trust):
        getattr(model, method)(like_x(returns), **options)


def _totals(model: Any, study: RiskStudy, series: Array, horizon: int) -> RiskTotals:
    """One origin's forecasts, with NaN for what the model was not given."""
    columns = study.inputs.table.columns
    n_numbers = RiskTotals.count(len(study.levels))
    if study.weights is None:
        values = np.full((len(columns), 1, n_numbers), np.nan)
        if len(series) > 0:
            names = [columns[position] for position in series]
            values[series] = RiskTotals.of(_ask(model, names, horizon, study.levels)).values
        return RiskTotals(values)

    weights = study.weights[series]
    if np.count_nonzero(weights) < np.count_nonzero(study.weights):  # a holding has yet to start
        return RiskTotals(np.full((1, 1, n_numbers), np.nan))
    return RiskTotals.of(_ask(model, ["portfolio"], horizon, study.levels, weights=weights))


def _ask(
    model: Any, names: list[Hashable], horizon: int, levels: tuple[float, ...], **options: Array
) -> RiskForecast:
    """A fitted model's forecast. Its losses are normal, unless it has risk measures of its own."""
    result = model.forecast_variance(horizon, **options)
    by_step = _in_order(result, names, (horizon, len(names)), "forecast_variance")
    variances = by_step.T[:, None]
    if not (hasattr(model, "value_at_risk") and hasattr(model, "expected_shortfall")):
        with np.errstate(invalid="ignore"):  # a negative variance is reported with the scores
            return RiskForecast.scaled(variances, *normal_measures(np.array(levels)))

    def at_each_level(measure: str) -> Array:
        values = np.empty((len(names), 1, len(levels)))
        for position, level in enumerate(levels):
            result = getattr(model, measure)(level, horizon=horizon, **options)
            values[:, 0, position] = _in_order(result, names, (len(names),), measure)
        return values

    return RiskForecast(
        variances, at_each_level("value_at_risk"), at_each_level("expected_shortfall")
    )


def _in_order(result: Any, names: list[Hashable], shape: tuple[int, ...], method: str) -> Array:
    """A model's result as an array. Series that it names may be in any order."""
    if isinstance(result, pd.DataFrame | pd.Series) and set(result.keys()) == set(names):
        result = result.loc(axis=result.ndim - 1)[names]
    values = np.asarray(result, dtype=np.float64)
    is_one_series = len(names) == 1 and values.shape == shape[:-1]
    if values.shape != shape and not is_one_series:
        raise SettingError(f"Its `{method}` has shape {values.shape}, where {shape} is needed.")
    return values.reshape(shape)
