"""The rolling out-of-sample study of Models 1 to 7."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm.model_selection._compare import MIN_ORIGINS, compare_losses
from skdfm.term_structure._regression import CurveSample, RealizedVarianceRegression
from skdfm.utils._parallel import run_tasks
from skdfm.utils._settings import check_int, require_rows
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True, eq=False, repr=False)
class RollingStudy:
    """Out-of-sample forecasts of realized variance, and their record.

    Attributes
    ----------
    forecasts : DataFrame, origins × models
    actual : Series, by origin
    table : DataFrame, one row a model
        The `intercept`, `slope` and `adj_r2` of outcomes on forecasts (Eq. 10), with the slope's
        Newey-West `slope_error`; the `mse`; and the Diebold-Mariano `statistic` and `pvalue`
        against Model 1. A negative statistic is the lower loss.

    See Also
    --------
    rolling_study : Compares those regressions out of sample.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    Examples
    --------
    >>> from skdfm.datasets import make_term_structure
    >>> from skdfm.term_structure import rolling_study
    >>> curves, realized = make_term_structure(random_state=0)
    >>> study = rolling_study(curves, realized, [1, 3], window=300, states="lz")
    >>> study.forecasts.shape
    (200, 2)
    """

    forecasts: pd.DataFrame
    actual: pd.Series
    table: pd.DataFrame

    def __repr__(self) -> str:
        return str(self.table.to_string(float_format="{:.4g}".format))


class _StudySetup(NamedTuple):
    """What every worker needs."""

    sample: CurveSample
    models: list[RealizedVarianceRegression]
    window: int


class _StudyRun(NamedTuple):
    """The results at some neighbouring origins."""

    forecasts: Array  # (n_origins, n_models)
    outcomes: Array  # (n_origins,)


def _forecast_origins(setup: _StudySetup, task: range, tick: Callable[[], object]) -> _StudyRun:
    """Forecast from the origins in `task`, with transformers fitted at the first of them."""
    horizon = setup.models[0].horizon
    first_row = task[0] + 1 - setup.window
    rows = setup.sample.rows(first_row, task[-1] + 1 + horizon)
    training = setup.sample.rows(first_row, task[0] + 1).curves

    run = _StudyRun(np.empty((len(task), len(setup.models))), np.empty(len(task)))
    transformers = {}
    for column, model in enumerate(setup.models):
        # The models that use the two states share one fit of them, which is the slow part.
        source = "states" if "v" in model._terms.names else model.model
        if source not in transformers:
            transformers[source] = model._terms.fit_transformer(training)
        regressors, targets = model._design(rows, transformers[source])
        for shift in range(len(task)):
            origin = shift + setup.window - model.lags  # its row of the regressors
            known = slice(shift, origin + 1 - horizon)  # targets that end by the origin
            coefs = np.linalg.lstsq(regressors[known], targets[known], rcond=None)[0]
            run.forecasts[shift, column] = regressors[origin] @ coefs
            run.outcomes[shift] = targets[origin]
    for _ in task:
        tick()
    return run


def _record(forecasts: pd.DataFrame, actual: pd.Series, horizon: int) -> pd.DataFrame:
    """Eq. 10 for each model, and its test against Model 1."""
    from statsmodels.regression.linear_model import OLS

    squared_errors = forecasts.sub(actual, axis=0) ** 2
    tests = compare_losses(squared_errors, benchmark=1, overlap=horizon, size=0.1, random_state=0)
    rows = []
    for forecast in forecasts.to_numpy().T:
        regression = OLS(actual.to_numpy(), np.column_stack([np.ones(len(forecast)), forecast]))
        fit = regression.fit(cov_type="HAC", cov_kwds={"maxlags": tests.lags})
        intercept, slope = fit.params
        _, slope_error = fit.bse
        rows.append(
            {
                "intercept": intercept,
                "slope": slope,
                "slope_error": slope_error,
                "adj_r2": fit.rsquared_adj,
            }
        )
    tested = tests.table[["loss", "statistic", "pvalue"]].rename(columns={"loss": "mse"})
    return pd.DataFrame(rows, forecasts.columns).join(tested)


def rolling_study(
    X: Data,
    y: Data,
    models: Sequence[int] = (1, 2, 3, 4, 5, 6, 7),
    *,
    window: int = 2000,
    refit: int = 63,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **settings: Any,
) -> RollingStudy:
    """Estimate each regression on a rolling window, and forecast the days after it.

    Parameters
    ----------
    X, y
        As in `RealizedVarianceRegression.fit`.
    models : sequence of int, default=all seven
        Model 1, the benchmark, is always among them.
    window : int, default=2000
        The number of rows up to each origin. No target reaches past the origin.
    refit : int, default=63
        The regressions are estimated at every origin; the two-factor constants and the principal
        components at every `refit`-th, on that origin's window.
    n_jobs : int, optional
        The number of joblib workers.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar in a terminal or a notebook only.
    **settings
        Those of `RealizedVarianceRegression`, such as `form`, `horizon` and `states`.

    Returns
    -------
    RollingStudy

    See Also
    --------
    RealizedVarianceRegression : Forecasts realized variance from a curve.
    RollingStudy : The result.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    F. X. Diebold and R. S. Mariano (1995). "Comparing Predictive Accuracy". Journal of Business &
    Economic Statistics 13(3), 253-263.

    Examples
    --------
    >>> from skdfm.datasets import make_term_structure
    >>> from skdfm.term_structure import rolling_study
    >>> curves, realized = make_term_structure(random_state=0)
    >>> study = rolling_study(curves, realized, [1, 3], window=300, states="lz")
    >>> study.table["slope"].round(1).to_dict()
    {1: 1.1, 3: 1.1}
    """
    numbers = sorted({1, *models})
    estimators = [RealizedVarianceRegression(number, **settings) for number in numbers]
    for estimator in estimators:  # each checks its own settings, and all read the same sample
        sample = estimator._read(X, y, reset=True)
    check_int("window", window, max(estimator._rows_needed() for estimator in estimators))
    horizon = estimators[0].horizon
    n_rows = len(sample.variance)
    fewest_origins = max(MIN_ORIGINS, 2 * horizon)
    needed = window + horizon + fewest_origins - 1
    require_rows(n_rows, needed, f"window={window}, horizon={horizon}")

    origins = range(window - 1, n_rows - horizon)
    refit = check_int("refit", refit)
    tasks = [origins[start : start + refit] for start in range(0, len(origins), refit)]
    runs = run_tasks(
        _forecast_origins,
        _StudySetup(sample, estimators, window),
        tasks,
        sizes=list(map(len, tasks)),
        n_jobs=n_jobs,
        progress=progress,
        unit="origin",
    )

    labels = sample.labels()[origins.start : origins.stop].rename("origin")
    by_model = pd.Index(numbers, name="model")
    forecasts = pd.DataFrame(np.vstack([run.forecasts for run in runs]), labels, by_model)
    actual = pd.Series(np.concatenate([run.outcomes for run in runs]), labels, name="actual")
    return RollingStudy(forecasts, actual, _record(forecasts, actual, horizon))
