"""Many covariance models over many origins."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.wrapped import take_apart, trust_of
from skdfm._data.frames import as_pandas
from skdfm._data.markets.weekdays import traded_rows_per_year
from skdfm._data.returns import refuse_infinite
from skdfm._data.screen.findings import tell
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import as_table
from skdfm._time.dates import rows_per_year
from skdfm.covariance._backtest.result import CovarianceBacktestResult
from skdfm.covariance._backtest.universe import choose_universe
from skdfm.covariance._backtest.walk import CovarianceScores, Market, join_scores, score_run
from skdfm.covariance._models import check_refittable
from skdfm.model_selection._folds import read_folds
from skdfm.model_selection._runs import Run, name_models, unique_row_labels, walk_models
from skdfm.utils._settings import check_optional_positive
from skdfm.utils._typing import Data
from skdfm.utils._warn import gather_warnings, repeat_warnings


def backtest_covariance(
    models: Any,
    X: Data,
    cv: Any,
    *,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    periods_per_year: float | None = None,
    trust: Any = None,
) -> CovarianceBacktestResult:
    """Forecast covariances from many past origins, and judge them on the returns that followed.

    Parameters
    ----------
    models : estimator, Pipeline, search, or a dict of them by name
        Each has `forecast_covariance`, or `covariance_` once fitted, as scikit-learn's and
        skfolio's have; that one matrix then serves for every step. A clone is fitted at each
        origin, so a search tunes inside each training window. A Pipeline's steps must keep the
        columns, and are followed by their names.
    X : DataFrame or array of shape (n_rows, n_series)
        Returns, or what every model's Pipeline turns into returns. They are scored about zero. A
        series is left out, with a warning, where it is new, stopped, constant or in doubt.
    cv : splitter
        `RollingOriginSplit`, or any scikit-learn splitter whose test rows follow its
        consecutive training rows. Steps count from the last training row.
    n_jobs : int, optional
        The number of joblib workers. Beyond rounding, it never changes the result.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    periods_per_year : float, optional
        The number of rows a year, to annualise by. By default it follows the dates: 365 for
        seven-day weeks, and 252 without dates. It is not passed to the models.
    trust : str, list, dict or True, optional
        What the screen must take as real, beside what any of the models trusts.

    Returns
    -------
    CovarianceBacktestResult

    See Also
    --------
    skdfm.plot.risk_against_realized : Plot the result.

    Notes
    -----
    A series is new where it has under a quarter of a year and half the rows, and stopped where it
    has no return in the last 10. A matrix that is not positive definite is an error. A Pipeline's
    step that returns an array must keep the columns' order, and may drop test rows only beside a
    hole.

    Examples
    --------
    >>> from sklearn.covariance import LedoitWolf
    >>> from skdfm import AdaptiveCovariance, RollingOriginSplit
    >>> from skdfm.covariance import backtest_covariance
    >>> from skdfm.datasets import load_vix
    >>> models = {"adaptive": AdaptiveCovariance(), "shrunk": LedoitWolf()}
    >>> cv = RollingOriginSplit(24, horizon=21, stride=21)
    >>> backtest_covariance(models, load_vix().X, cv).summary()["log_likelihood"].idxmax()
    'adaptive'
    """
    named = name_models(models, "covariance estimator")
    for name, estimator in named.items():
        called = "`models`"
        if isinstance(models, Mapping):
            called = f"Model {name!r}"
        check_refittable(estimator, called)
    given = check_optional_positive("periods_per_year", periods_per_year)
    X = as_pandas(X, "X")
    table = as_table(X, "X")
    folds = read_folds(cv, X, None)
    refuse_infinite(table, len(table.values) - int(folds.starts.min()))
    trusted = trust_of(named, X) | Trust.read(trust)
    if not all(take_apart(model, is_fitted=False).transformers for model in named.values()):
        require_returns(table, trusted)  # other libraries' estimators do not check this
    screened = screen_returns(table, trusted, given)
    universe = choose_universe(screened, folds, rows_per_year(table.dates, given))

    runs = [Run(name, estimator, folds) for name, estimator in named.items()]
    index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    by_origin = dict(zip(folds.origins, map(np.flatnonzero, universe), strict=True))
    market = Market(screened, trusted, index, screened.outcomes().values, by_origin)
    with gather_warnings() as gathered:  # so that what a model says too is said once
        tell(screened.notices())
        walked = walk_models(score_run, market, runs, table.dates, n_jobs, progress)
    repeat_warnings(gathered)

    by_model = {name: join_scores(walked[name].results) for name in named}
    _require_same_outcomes(by_model)
    labels = unique_row_labels(table.dates, len(table.values), X)
    periods_per_year = traded_rows_per_year(screened.known(), given)
    return CovarianceBacktestResult(by_model, folds, labels, table.columns, periods_per_year)


def _require_same_outcomes(by_model: dict[Hashable, CovarianceScores]) -> None:
    """A Pipeline that rescales the returns would win or lose by its units alone."""
    first, *others = by_model
    expected = by_model[first].measures["equal_weight_return"]
    if np.isnan(expected).all():
        raise ValueError("Every return to be scored is missing. Drop the empty rows of `X`.")
    for name in others:
        found = by_model[name].measures["equal_weight_return"]
        if not np.allclose(found, expected, rtol=1e-6, atol=1e-12, equal_nan=True):
            raise ValueError(
                f"Models {first!r} and {name!r} forecast different returns, since a Pipeline "
                "transforms `X` for one of them, so their scores cannot be compared. Transform "
                "`X` first, or give both the same steps."
            )
