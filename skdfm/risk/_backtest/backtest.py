"""Many models of risk over many origins."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import has_fit_parameter

from skdfm._core.wrapped import take_apart, trust_of
from skdfm._data.frames import as_pandas
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import tell
from skdfm._data.screen.trust import Trust
from skdfm._data.table import as_table
from skdfm._time.dates import show_row
from skdfm.model_selection._folds import Folds, read_folds
from skdfm.model_selection._runs import Run, name_models, unique_row_labels, walk_models
from skdfm.risk._backtest.outcomes import read_outcomes
from skdfm.risk._backtest.result import RiskBacktestResult
from skdfm.risk._backtest.walk import RiskStudy, forecast_run, needs_one_pass
from skdfm.utils._errors import SettingError, UnusableForecastError
from skdfm.utils._settings import check_int
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn
from skdfm.volatility._asset_model import (
    AssetModel,
    check_level,
    check_within_a_month,
    require_holdings,
)
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._inputs import read_inputs
from skdfm.volatility._own_rows import RiskTotals
from skdfm.volatility._screening import screen_assets, warn_of_lost_rows
from skdfm.volatility._variance_forecaster import read_weights


def backtest_risk(
    models: Any,
    X: Data,
    cv: Any,
    *,
    weights: Data = None,
    levels: Sequence[float] = (0.99, 0.975),
    ranges: Data = None,
    implied: Data = None,
    realized: Data = None,
    refit: int = 1,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    trust: Any = None,
) -> RiskBacktestResult:
    """Forecast variance, value at risk and shortfall from many past origins, and judge them.

    Parameters
    ----------
    models : estimator, search, or a dict of them by name
        Each has `fit` and `forecast_variance`. One without `value_at_risk` and
        `expected_shortfall` is given normal losses. `skdfm.volatility` has the usual baselines.
    X : DataFrame, Series or array of shape (n_rows, n_series)
        Returns, which are taken about zero. Each series is scored on its own rows.
    cv : splitter
        `RollingOriginSplit`, or any splitter whose folds test on equally many rows, directly
        after their training rows. Each forecast is for the sum of that many returns.
    weights : array of shape (n_series,), Series or dict, optional
        Judge this one portfolio, in place of each series. It is the weighted sum of the columns,
        rebalanced on every row and forecast as one series. `portfolio_risk` holds each position
        instead, and has its own `record`.
    levels : sequence of float, default=(0.99, 0.975)
        Those of the value at risk and the shortfall. With none, the variance alone is judged, and
        the horizon may be over a month.
    ranges, implied, realized : optional
        As in `PretrainedVolatility.fit`. They go to the models whose `fit` takes them.
    refit : int, default=1
        Estimate afresh at every so many origins. Between those, GARCH is filtered, and a model
        from outside gets the new rows through `update`, or is fitted again if it has none.
    n_jobs : int, optional
        The number of joblib workers. Beyond rounding, it never changes the result.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    trust : str, list, dict or True, optional
        What the screen must take as real, beside what any of the models trusts.

    Returns
    -------
    RiskBacktestResult

    See Also
    --------
    check_value_at_risk : The tests, for forecasts that you already have.
    skdfm.plot.value_at_risk_breaches : Plot the result.

    Examples
    --------
    >>> from skdfm import PretrainedVolatility, RollingOriginSplit
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import backtest_risk
    >>> from skdfm.volatility import EWMAVolatility
    >>> models = {"pretrained": PretrainedVolatility(), "ewma": EWMAVolatility()}
    >>> cv = RollingOriginSplit(horizon=1, start="2016-01-01")
    >>> backtest_risk(models, load_vix().X, cv).summary()["joint_loss"].idxmin()
    'pretrained'
    """
    named = name_models(models, "estimator with `forecast_variance`")
    for name, estimator in named.items():
        _check_model(name, estimator)
    _warn_if_unused(named, ranges=ranges, implied=implied, realized=realized)
    levels = _read_levels(levels)
    refit = check_int("refit", refit)
    X = as_pandas(X, "X")
    inputs = read_inputs(as_table(X, "X"), ranges, implied, realized)
    folds = read_folds(cv, X, None)
    _require_one_horizon(folds)

    periods_per_year = _given_periods_per_year(named)
    trusted = trust_of(named, X, implied) | Trust.read(trust)
    assets, notices = screen_assets(inputs, trusted, periods_per_year)
    tell(notices)
    history = assets
    if weights is not None:
        weights = read_weights(weights, inputs.table.columns)
        require_holdings(weights)
        warn_of_lost_rows(history, weights)
        history = history.portfolio(weights, periods_per_year)
    if levels:
        check_within_a_month(len(folds.steps), history, "For variances alone, pass `levels=()`")
    outcomes = read_outcomes(history, folds)

    runs = []
    for name, estimator in named.items():
        stays_whole = needs_one_pass(estimator, folds)
        runs.append(Run(name, estimator, folds, refit, stays_whole=stays_whole))
    index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    study = RiskStudy(assets, trusted, index, weights, levels)
    walked = walk_models(forecast_run, study, runs, inputs.table.dates, n_jobs, progress)

    by_model = {name: RiskTotals(np.stack(walked[name].results, axis=1)) for name in named}
    seconds = [walked[name].seconds for name in named]
    is_scored = outcomes.is_scored
    for name, totals in by_model.items():
        is_scored = _where_usable(name, totals, is_scored, history, folds)
    labels = unique_row_labels(inputs.table.dates, len(inputs.table.values), X)
    outcomes = replace(outcomes, is_scored=is_scored)
    series = history.table.columns
    return RiskBacktestResult(by_model, seconds, outcomes, folds, labels, series, levels)


def _check_model(name: Hashable, estimator: Any) -> None:
    parts = take_apart(estimator, is_fitted=False)
    has_methods = hasattr(estimator, "fit") and hasattr(parts.forecaster, "forecast_variance")
    if isinstance(estimator, type) or not has_methods:
        raise SettingError(
            f"Model {name!r} must be an estimator with `forecast_variance`, such as "
            f"PretrainedVolatility(); got {estimator!r}."
        )
    if parts.is_frozen:
        raise SettingError(
            f"Model {name!r} is frozen, so it would keep one forecast, which may have seen later "
            "rows. Pass the estimator itself."
        )
    if parts.transformers:
        raise SettingError(
            f"Model {name!r} is a Pipeline that changes `X`, but all models are judged on `X` "
            "itself. Pass its last step, and the returns: `LogReturns().fit_transform(prices)`."
        )
    if isinstance(estimator, AssetModel):
        estimator._check_settings()


def _read_levels(levels: Any) -> tuple[float, ...]:
    """One level or several, each once."""
    checked = [check_level(level) for level in np.atleast_1d(levels).tolist()]
    return tuple(dict.fromkeys(checked))


def _warn_if_unused(named: dict[Hashable, Any], **inputs: Data) -> None:
    forecasters = [take_apart(model, is_fitted=False).forecaster for model in named.values()]
    for name, values in inputs.items():
        if values is not None and not any(has_fit_parameter(each, name) for each in forecasters):
            warn(f"No model's `fit` takes `{name}`, so it is not used. PretrainedVolatility does.")


def _given_periods_per_year(named: dict[Hashable, Any]) -> float | None:
    """What the models were told of the rows' spacing, which rows without dates cannot show."""
    for estimator in named.values():
        if isinstance(estimator, AssetModel) and estimator.periods_per_year is not None:
            return estimator.periods_per_year
    return None


def _require_one_horizon(folds: Folds) -> None:
    if not folds.is_tested.all() or folds.steps[-1] != len(folds.steps):
        raise ValueError(
            "A loss is counted from its origin, so every fold of `cv` must test on equally many "
            "rows, directly after its training rows. Use RollingOriginSplit."
        )


def _where_usable(
    name: Hashable, totals: RiskTotals, is_scored: Array, history: AssetHistory, folds: Folds
) -> Array:
    """The losses take the logs of a variance and a shortfall, so both must be positive."""
    table = history.table
    is_usable = np.isfinite(totals.values).all(axis=2)
    is_usable &= totals.variance > 0
    is_usable &= (totals.expected_shortfall > 0).all(axis=2)
    is_lacking = is_scored & ~is_usable
    if not is_lacking.any():
        return is_scored
    origin = show_row(table.dates, folds.origins[is_lacking.any(axis=0)][0])
    problem = (
        f"Model {name!r} has no positive variance or shortfall for "
        f"{show_columns(table.columns, is_lacking.any(axis=1))} at some origins, from {origin}."
    )
    if np.array_equal(is_lacking, is_scored):
        raise UnusableForecastError(f"{problem} That leaves nothing to score. Mend the model.")
    warn(f"{problem} Those are left out for every model.")
    return is_scored & ~is_lacking
