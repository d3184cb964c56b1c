"""Every public estimator through clone, a Pipeline, a search and cross-validation."""

import inspect
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone
from sklearn.compose import make_column_selector
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import skdfm
from skdfm import RollingOriginSplit
from skdfm.datasets import load_vix, make_term_structure, make_ticks
from skdfm.intraday import CumulativeReturns, FunctionalDecomposition, IntradayForecaster, to_curves
from skdfm.post_shock import PostShockForecaster, simulate
from skdfm.term_structure import LevelSlope, RealizedVarianceRegression, TwoFactorTermStructure
from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation
from tests.test_docstrings import PUBLIC

pytestmark = pytest.mark.slow

VIX = load_vix()
INDEX = VIX.X[-400:], VIX.y[-400:]
RETURNS = VIX.X[-400:], None
PRICES = 100 * np.exp(RETURNS[0].cumsum()), None
CURVES = make_term_structure(200, random_state=0)
DAYS = to_curves(make_ticks(80, random_state=0))
DAYS_AND_CLOSES = DAYS, DAYS.iloc[:, -1].rename("index")
EVENTS = pd.Series(simulate(5, n_samples=300, random_state=0).donors), None

ON_SCORES = skdfm.RegressionForecaster(Ridge(), exog=make_column_selector("score"), max_horizon=3)
HAR = skdfm.HARForecaster()


@dataclass
class Case:
    """An estimator, its data, and two values of a setting."""

    estimator: BaseEstimator
    data: tuple
    grid: dict
    #: The steps that follow a transformer that has no score.
    then: list = field(default_factory=list)
    before: BaseEstimator = field(default_factory=FunctionTransformer)
    horizon: int = 3


CASES = [
    Case(skdfm.LMDFMFactors(), RETURNS, {"n_factors": [0, 1]}),
    Case(
        skdfm.YWpcARIdiosyncratic(),
        RETURNS,
        {"idio_lags": [0, 3]},
        before=skdfm.LMDFMFactors(output="idiosyncratic"),
    ),
    Case(skdfm.DFVCMVolatility(), RETURNS, {"n_factors": [0, 1]}),
    Case(skdfm.AdaptiveCovariance(), RETURNS, {"correlation_half_life": [30, 120]}),
    Case(skdfm.PretrainedVolatility(), RETURNS, {"periods_per_year": [52, 252]}),
    Case(EWMAVolatility(), PRICES, {"decay": [0.9, 0.97]}, before=skdfm.LogReturns()),
    Case(GARCHVolatility(), RETURNS, {"asymmetric": [False, True]}),
    Case(HistoricalSimulation(), RETURNS, {"window": [100, 250]}),
    Case(skdfm.VolIndexForecaster(), INDEX, {"method": ["uvf", "qar"]}),
    Case(skdfm.MeanForecaster(), INDEX, {"window": [10, 100]}),
    Case(HAR, INDEX, {"log": [False, True]}),
    Case(skdfm.PooledHARForecaster(), INDEX, {"seasonal": [False, True]}),
    Case(skdfm.PretrainedHARForecaster(), INDEX, {"seasonal": [False, True]}),
    Case(skdfm.ARIMAForecaster((1, 0, 0)), INDEX, {"log": [False, True]}),
    Case(skdfm.GARCHForecaster(), INDEX, {"dist": ["normal", "t"]}),
    Case(skdfm.RegressionForecaster(Ridge(), max_horizon=3), INDEX, {"regressor__alpha": [1, 100]}),
    Case(
        skdfm.CombinedForecaster([HAR, skdfm.FlatForecaster()]),
        INDEX,
        {"weights": [[1, 3], [3, 1]]},
    ),
    Case(
        skdfm.QuantileForecaster(HAR, max_horizon=3, n_origins=20),
        INDEX,
        {"forecaster__log": [False, True]},
    ),
    Case(RealizedVarianceRegression(states="lz"), CURVES, {"form": ["variance", "log"]}),
    Case(
        TwoFactorTermStructure("lz"),
        CURVES,
        {"maturities": [None, [30, 60, 90, 720]]},
        then=[RealizedVarianceRegression()],
    ),
    Case(LevelSlope(), CURVES, {"form": ["variance", "log"]}, then=[RealizedVarianceRegression()]),
    Case(IntradayForecaster(), (DAYS, None), {"method": ["flr", "ridge"]}),
    Case(
        FunctionalDecomposition(),
        DAYS_AND_CLOSES,
        {"n_components": [1, 3]},
        then=[ON_SCORES],
        before=CumulativeReturns(),
    ),
    Case(PostShockForecaster(), EVENTS, {"min_weight": [0, 1]}, horizon=1),
]
#: Those that have no row of their own, and why.
LEFT_OUT = {
    "BaseForecaster": "it has no model until a subclass gives it one",
    "FlatForecaster": "it is the benchmark, so every score is 0; it is a member above",
    "LogReturns": "it has no setting; it is a step above",
    "CumulativeReturns": "it has no setting; it is a step above",
}


def test_every_public_estimator_has_a_row_or_a_reason():
    classes = {name: kind for name, kind in PUBLIC.items() if inspect.isclass(kind)}
    estimators = {name for name, kind in classes.items() if issubclass(kind, BaseEstimator)}
    assert estimators == {type(case.estimator).__name__ for case in CASES} | set(LEFT_OUT)


@pytest.mark.parametrize("case", CASES, ids=lambda case: type(case.estimator).__name__)
def test_a_search_tells_its_settings_apart_by_its_own_score(case):
    steps = [("before", case.before), ("it", case.estimator), *(("then", s) for s in case.then)]
    pipeline = clone(Pipeline(steps))
    grid = {f"it__{name}": values for name, values in case.grid.items()}
    cv = RollingOriginSplit(2, horizon=case.horizon, stride=case.horizon)
    search = GridSearchCV(pipeline, grid, cv=cv, error_score="raise").fit(*case.data)

    first, second = search.cv_results_["mean_test_score"]
    assert np.isfinite([first, second]).all()
    assert first != pytest.approx(second, rel=1e-6, abs=0)
    scores = cross_val_score(pipeline.set_params(**search.best_params_), *case.data, cv=cv)
    assert_allclose(scores.mean(), max(first, second))
