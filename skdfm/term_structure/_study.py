"""The rolling out-of-sample study of Models 1 to 7."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm.model_selection._compare import MIN_ORIGINS, compare_losses
from skdfm.term_structure._regression import TERMS, RealizedVarianceRegression, Sample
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
    """

    forecasts: pd.DataFrame
    actual: pd.Series
    table: pd.DataFrame

    def __repr__(self) -> str:
        return str(self.table.to_string(float_format="{:.4g}".format))


def _walk(shared: tuple[Sample, list[Any], int], task: range, tick: Callable[[], object]) -> Array:
    """The forecasts, and then the outcomes, at some neighbouring origins."""
    sample, models, window = shared
    first = task[0] + 1 - window
    rows = sample.rows(first, task[-1] + 1 + models[0].horizon)
    training = sample.rows(first, task[0] + 1).curves
    result, fitted = np.empty((len(task), len(models) + 1)), {}
    for k, model in enumerate(models):
        kind = "states" if "v" in TERMS[model.model] else model.model
        if kind not in fitted:
            fitted[kind] = model._fit_transformer(training)
        Z, targets = model._design(rows, fitted[kind])
        last = window - model.lags  # the first origin's row of Z
        for i in range(len(task)):
            known = slice(i, i + last + 1 - model.horizon)  # targets that end by the origin
            coefs = np.linalg.lstsq(Z[known], targets[known], rcond=None)[0]
            result[i, k], result[i, -1] = Z[i + last] @ coefs, targets[i + last]
    for _ in task:
        tick()
    return result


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
    **settings
        Those of `RealizedVarianceRegression`, such as `form`, `horizon` and `states`.

    Returns
    -------
    RollingStudy
    """
    from statsmodels.regression.linear_model import OLS

    numbers = sorted({1, *models})
    estimators = [RealizedVarianceRegression(number, **settings) for number in numbers]
    sample = [estimator._read(X, y, reset=True) for estimator in estimators][0]
    check_int("window", window, max(estimator._rows_needed() for estimator in estimators))
    horizon, n_rows = estimators[0].horizon, len(sample.variance)
    needed = window + horizon + max(MIN_ORIGINS, 2 * horizon) - 1
    require_rows(n_rows, needed, f"window={window}, horizon={horizon}")
    origins = range(window - 1, n_rows - horizon)
    tasks = [origins[i : i + refit] for i in range(0, len(origins), check_int("refit", refit))]
    shared, sizes = (sample, estimators, window), list(map(len, tasks))
    values = np.vstack(
        run_tasks(_walk, shared, tasks, sizes, n_jobs=n_jobs, progress=progress, unit="origin")
    )
    labels = sample.labels()[origins.start : origins.stop].rename("origin")
    forecasts = pd.DataFrame(values[:, :-1], labels, pd.Index(numbers, name="model"))
    actual = pd.Series(values[:, -1], labels, name="actual")
    tests = compare_losses(forecasts.sub(actual, axis=0) ** 2, 1, horizon, 0.1, 0)
    rows = []
    for column in values[:, :-1].T:
        regression = OLS(values[:, -1], np.column_stack([np.ones(len(column)), column]))
        fit = regression.fit(cov_type="HAC", cov_kwds={"maxlags": tests.lags})
        rows.append([*fit.params, fit.bse[1], fit.rsquared_adj])
    table = pd.DataFrame(rows, forecasts.columns, ["intercept", "slope", "slope_error", "adj_r2"])
    tested = tests.table[["loss", "statistic", "pvalue"]].rename(columns={"loss": "mse"})
    return RollingStudy(forecasts, actual, table.join(tested))
