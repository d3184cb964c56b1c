"""scikit-learn's own checks, and its tools."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skdfm
from skdfm import LogReturns, RollingOriginSplit, VolIndexForecaster

TINY = {"n_factors": 1, "factor_lags": 1, "n_components": 1, "idio_lags": 1, "window": 3}
METHODS = ("uvf", "qar", "average")

ESTIMATORS = [
    skdfm.LMDFMFactors(1, 1, window=3),
    skdfm.YWpcARIdiosyncratic(1, 1, window=3),
    skdfm.DFVCMVolatility(**TINY, variances="paper"),
    skdfm.DFVCMVolatility(),
    skdfm.AdaptiveCovariance(),
    skdfm.PretrainedVolatility(),
    skdfm.volatility.EWMAVolatility(),
    skdfm.volatility.HistoricalSimulation(),
    skdfm.volatility.GARCHVolatility(),
    *(VolIndexForecaster(method, **TINY, variances="paper") for method in METHODS),
    *(VolIndexForecaster(method, window=3) for method in (*METHODS, "forward")),
    skdfm.FlatForecaster(),
    skdfm.MeanForecaster(),
    skdfm.HARForecaster(spans=(1, 2), max_horizon=1),
    skdfm.PooledHARForecaster(max_horizon=1, periods_per_year=4, window=8),
    skdfm.PretrainedHARForecaster(max_horizon=1, periods_per_year=12),
    skdfm.ARIMAForecaster((0, 1, 0)),
    skdfm.GARCHForecaster(dist="normal", window=8),
    skdfm.RegressionForecaster(Ridge(), periods_per_year=4, window=4),
    skdfm.CombinedForecaster([skdfm.FlatForecaster(), skdfm.MeanForecaster()]),
    skdfm.QuantileForecaster(skdfm.FlatForecaster(), max_horizon=1, n_origins=5),
    LogReturns(),
]


NEGATIVE_LEVELS = {"check_regressor_multioutput": "it feeds negative index levels"}
# A forecaster passes these two where the settings above give every step the same forecast.
ROWS_IN_TIME = {
    "check_methods_sample_order_invariance": "rows are a time series, so their order matters",
    "check_methods_subset_invariance": "a row's result depends on its place in time",
}
EXPECTED_FAILURES = {
    "LMDFMFactors": ROWS_IN_TIME,
    "YWpcARIdiosyncratic": ROWS_IN_TIME,
    "DFVCMVolatility": ROWS_IN_TIME,
    "AdaptiveCovariance": ROWS_IN_TIME,
    "PretrainedVolatility": ROWS_IN_TIME,
    "EWMAVolatility": {},
    "HistoricalSimulation": {},
    "GARCHVolatility": ROWS_IN_TIME,
    "LogReturns": ROWS_IN_TIME,
    "VolIndexForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "FlatForecaster": NEGATIVE_LEVELS,
    "MeanForecaster": NEGATIVE_LEVELS,
    "HARForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "PooledHARForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "PretrainedHARForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "ARIMAForecaster": NEGATIVE_LEVELS,
    "GARCHForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "RegressionForecaster": NEGATIVE_LEVELS | ROWS_IN_TIME,
    "CombinedForecaster": NEGATIVE_LEVELS,
    "QuantileForecaster": NEGATIVE_LEVELS,
}


def expected_failures(estimator):
    """They are strict, through `xfail_strict` in pyproject.toml: one that passes is a failure."""
    settings = estimator.get_params()
    if settings.get("method") == "qar" and settings["variances"] == "paper":
        return NEGATIVE_LEVELS
    return EXPECTED_FAILURES[type(estimator).__name__]


# The checks feed zero prices, constant columns and long horizons.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips
    # One check shuffles the rows without a seed, and may leave the first in its place.
    monkeypatch.setattr(np.random, "permutation", lambda n_rows: np.arange(n_rows)[::-1])
    check(estimator)


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["frames", "arrays"])
def test_searches_and_pooled_scores(X, y, kind, n_jobs):
    X.index = y.index = pd.bdate_range("2016-01-04", periods=len(X))
    cv = RollingOriginSplit(8, horizon=13, stride=13)
    search = GridSearchCV(
        make_pipeline(LogReturns(), VolIndexForecaster("qar")),
        {"volindexforecaster__n_factors": [2, 5], "volindexforecaster__factor_lags": [0, 4]},
        cv=cv,
        scoring=cv.scorer("mae"),
        n_jobs=n_jobs,
    ).fit(kind(100 * np.exp(X.cumsum())), kind(y))
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    direct = VolIndexForecaster("qar", **{k[20:]: v for k, v in search.best_params_.items()})
    returns = LogReturns().fit_transform(np.exp(X.cumsum()))
    forecast = search.best_estimator_[-1].forecast(13)
    np.testing.assert_allclose(forecast, direct.fit(kind(returns), kind(y)).forecast(13))

    pooled = RollingOriginSplit(3, horizon=13, n_origins=26, stride=26)
    scores = cross_val_score(
        VolIndexForecaster(),
        kind(X),
        kind(y),
        cv=pooled,
        scoring=pooled.scorer("r2"),
        n_jobs=n_jobs,
    )
    assert np.isfinite(scores).sum() == 3


@pytest.mark.slow
def test_importing_loads_no_heavy_or_optional_package():
    heavy = {"statsmodels", "arch", "matplotlib", "jinja2", "openpyxl", "xgboost", "dask", "tqdm"}
    heavy |= {"skfolio", "scipy.signal"}
    imports = "import sys; from skdfm import *; from skdfm.covariance import *; import skdfm.risk"
    code = f"{imports}; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
