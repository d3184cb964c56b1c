"""The user's own columns, and factors, as a forecaster's features."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_selector
from sklearn.ensemble import RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skdfm
from examples import panels
from skdfm import (
    DFVCMVolatility,
    LMDFMFactors,
    PooledHARForecaster,
    PretrainedHARForecaster,
    RegressionForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm.datasets import load_vix
from skdfm.forecasting._pooled.exog_kernel import _shrink
from skdfm.forecasting._pooled.features import Observed, build_design

FACTORS = make_column_selector("factor")
POOLED = [PooledHARForecaster(max_horizon=3), PretrainedHARForecaster(max_horizon=3)]
WITH_EXOG = [*POOLED, RegressionForecaster(Ridge(), max_horizon=3)]


def name_of(model):
    return type(model).__name__


@pytest.fixture(params=POOLED, ids=name_of)
def pooled(request):
    return clone(request.param)


@pytest.fixture(params=WITH_EXOG, ids=name_of)
def model(request):
    return clone(request.param)


def foretold(n_rows=600, n_indexes=1):
    """`signal` foretells half of the variance of the next log change, which is 0.04²."""
    random = np.random.default_rng(0)
    dates = pd.bdate_range("2016-01-01", periods=n_rows)
    X = pd.DataFrame(random.normal(size=(n_rows, 10)), dates).add_prefix("noise")
    X["signal"] = random.normal(size=n_rows)
    known = X[["signal"]].shift(fill_value=0).to_numpy()
    changes = 0.04 * (known + random.normal(size=(n_rows, n_indexes))) / np.sqrt(2)
    return X, pd.DataFrame(20 * np.exp(changes.cumsum(axis=0)), dates).add_prefix("index")


def test_a_column_that_foretells_is_found_among_useless_ones(pooled):
    X, y = foretold()
    pooled.set_params(exog=list(X))
    result = backtest(pooled, X, y, RollingOriginSplit(200, horizon=1, stride=1), refit=200)
    assert result.relative_loss().item() < 0.7
    first_step = pooled.fit(X, y).coef_.loc[1]
    # After the shrinkage of a tenth, the ridge and the allowance for 500 rows, of a twentieth each.
    assert first_step["signal"] == pytest.approx(0.04 / np.sqrt(2) * 0.9 * 0.95 * 0.95, rel=0.1)
    assert first_step.filter(like="noise").abs().sum() < 0.05 * first_step["signal"]


def test_a_constant_column_leaves_the_forecast_as_it_was(pooled, X, y):
    expected = pooled.fit(X, y).forecast(3)
    pooled.set_params(exog="constant").fit(X.assign(constant=0.1), y)
    assert_array_equal(pooled.coef_["constant"], 0)
    assert_allclose(pooled.forecast(3), expected, rtol=1e-9)


def test_each_number_of_factors_has_a_score_of_its_own(model, X, y):
    scores = set()
    for n_factors in (1, 2, 3):
        factors = LMDFMFactors(n_factors, 1, output="appended")
        pipeline = make_pipeline(factors, model.set_params(exog=FACTORS))
        score = pipeline.fit(X[:-3], y[:-3]).score(X[-3:], y[-3:])
        scores.add(round(score, 8))
    assert len(scores) == 3


def test_copies_of_an_index_are_no_further_evidence():
    X, y = foretold(150)
    X["weak"] = X["signal"] + 3 * X["noise0"]
    model = PooledHARForecaster(max_horizon=1, burn_in=5, exog=list(X.drop(columns="signal")))
    alone = model.fit(X[model.exog], y).coef_[model.exog]
    copies = pd.concat([y["index0"]] * 10, axis=1, keys=list("abcdefghij"))
    assert_allclose(model.fit(X[model.exog], copies).coef_[model.exog], alone, atol=1e-3)


@pytest.mark.parametrize("step", [1, 4])
def test_coefficients_shrink_by_their_newey_west_t_statistic(step):
    terms = np.random.default_rng(0).normal(size=(90, 1))
    terms -= terms.mean()
    hac = {"maxlags": 2 * (step - 1), "use_correction": False}
    error = 90 * sm.OLS(terms, np.ones(90)).fit(cov_type="HAC", cov_kwds=hac).bse.item()
    coefs = error * np.array([-3, 1, 0])
    expected = coefs * [1 / 2, 1 / 82, 0] * 90 / (90 + 30 * step)
    assert_allclose(_shrink(coefs, np.tile(terms.cumsum(axis=0), 3), step), expected)


def test_a_column_is_standardised_by_its_own_past():
    column = pd.Series(np.random.default_rng(0).normal(size=60)).mask(lambda s: s.index < 5)
    column[40] = 1000
    observed = Observed(np.zeros((60, 1)), None, None, 252, exog={"mine": column.to_numpy()})
    expected = (column - column.expanding().mean()) / column.expanding().std(ddof=0)
    assert_allclose(build_design(observed).features[:, 0, -1], expected.fillna(0).clip(-4, 4))


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (-1e4, 1e9)])
def test_units_do_not_matter(pooled, factor, offset):
    X, y = foretold(300)
    X = X[["signal"]]
    expected = pooled.set_params(exog="signal").fit(X, y).forecast(3)
    assert pooled.coef_.loc[1, "signal"] > 0.01
    assert_allclose(pooled.fit(factor * X + offset, y).forecast(3), expected, rtol=1e-8)


def test_a_late_start_is_taken_and_a_hole_is_refused(pooled):
    X, y = foretold(300)
    X = X[["signal"]].copy()
    X.iloc[:100] = np.nan
    assert pooled.set_params(exog="signal").fit(X, y).coef_.loc[1, "signal"] > 0.01
    X.iloc[-1] = np.nan
    with pytest.raises(ValueError, match="missing value.*'signal'"):
        pooled.fit(X, y)


def test_without_a_refit_it_reads_the_columns_latest_value(pooled):
    X, y = foretold(300)
    pooled.set_params(exog=list(X))
    changes = []
    for value in (-2, 2):
        X.iloc[-1, -1] = value
        pooled.fit(X[:290], y[:290]).update(X[290:], y[290:], refit=False)
        changes.append(np.log(pooled.forecast(1).iloc[0, 0]))
    expected = 4 / X["signal"].std() * pooled.coef_.loc[1, "signal"]
    assert changes[1] - changes[0] == pytest.approx(expected, rel=0.02)


def test_a_name_that_a_feature_has_is_not_taken_for_it(pooled):
    X, y = foretold(300)
    expected = pooled.set_params(exog=0).fit(X[["signal"]].to_numpy(), y).forecast(3)
    assert pooled.coef_.columns[-1] == "exog_0"
    pooled.fit(X["signal"].to_frame("return"), y)
    assert pooled.coef_.columns[-1] == "exog_return"
    assert_allclose(pooled.forecast(3), expected)


def test_a_selector_equals_its_names(model, X, y):
    X = LMDFMFactors(2, 1, output="appended").fit_transform(X)
    expected = model.set_params(exog=["factor0", "factor1"]).fit(X, y).forecast(3)
    assert_array_equal(model.set_params(exog=FACTORS).fit(X, y).forecast(3), expected)
    assert list(model.coef_)[-2:] == ["factor0", "factor1"]
    with pytest.raises(ValueError, match="selects no column.*output='appended'"):
        model.fit(X.iloc[:, :-2], y)
    with pytest.raises(ValueError, match="no column names.*set_output"):
        model.fit(X.to_numpy(), y.to_numpy())
    with pytest.raises(ValueError, match="`X` is None"):
        model.fit(None, y)


def test_a_regressors_coefficients_have_names(X, y):
    y["index0"] = 20 + 300 * X["asset9"].shift(fill_value=0)
    pairs = {"index0": 0, "index1": None, "index2": 2}
    model = RegressionForecaster(LinearRegression(), underlyings=pairs, exog="asset9")
    coefs = model.fit(X, y).coef_
    first = coefs.loc[("index0", 1)]
    assert first.pop("asset9") == pytest.approx(1, abs=0.02)
    assert_allclose(first, 0, atol=1e-8)
    names = ["level", "mean_5", "mean_22", "change", "volatility_5", "volatility_30", "is_high"]
    assert first.index.tolist() == names
    assert_array_equal(coefs.loc[("index1", 1)].dropna(), model.regressors_["index1"][0].coef_)
    model.set_params(regressor=RandomForestRegressor(1)).fit(X, y)
    assert not hasattr(model, "coef_")


def test_variances_under_their_series_names_are_not_taken_for_returns(pooled):
    data = load_vix()
    variances = DFVCMVolatility(2, 1, window=None, variances="adaptive")
    pipeline = make_pipeline(variances, pooled.set_params(exog=make_column_selector()))
    assert pipeline.fit(data.X, data.y)[-1].underlyings_ == {}
    assert pooled.fit(data.X, data.y).underlyings_ == {"VIX": "SP500"}


@pytest.mark.slow
@pytest.mark.parametrize("refit", [1, 3])
@pytest.mark.parametrize("window", [None, 200])
@pytest.mark.parametrize(
    "step",
    [LMDFMFactors(2, 2, output="appended"), DFVCMVolatility(2, 1, variances="adaptive")],
    ids=name_of,
)
def test_changing_the_future_changes_no_forecast(model, step, window, refit):
    X, y = foretold(260)
    X = X[["signal", "noise0", "noise1"]]
    pipeline = make_pipeline(step, model.set_params(exog=make_column_selector()))
    cv = RollingOriginSplit(6, horizon=2, window=window)
    before = backtest(pipeline, X, y, cv, refit=refit).forecasts
    other_X = pd.concat([X[:254], -3 * X[254:]])
    after = backtest(
        pipeline, other_X, pd.concat([y[:254], 2 * y[254:]]), cv, refit=refit
    ).forecasts
    is_earlier = before["origin"] < X.index[254]
    assert_array_equal(after["forecast"][is_earlier], before["forecast"][is_earlier])
    only_X = backtest(pipeline, other_X, y, cv, refit=refit).forecasts
    assert not np.allclose(only_X["forecast"], before["forecast"], rtol=1e-12, atol=0)


def test_frozen_variances_that_have_seen_the_future_are_refused(pooled, X, y):
    frozen = FrozenEstimator(DFVCMVolatility(2, 1, variances="adaptive").fit(X))
    pipeline = make_pipeline(frozen, pooled.set_params(exog=make_column_selector()))
    with pytest.raises(ValueError, match="frozen DFVCMVolatility was fitted on rows after"):
        backtest(pipeline, X, y, RollingOriginSplit(2, horizon=2))


IGNORE_FACTORS = [
    *WITH_EXOG,
    PretrainedHARForecaster(exog="WTI"),
    skdfm.HARForecaster(),
    skdfm.GARCHForecaster(dist="normal"),
    skdfm.QuantileForecaster(PooledHARForecaster(max_horizon=1), max_horizon=1, n_origins=5),
]


@pytest.mark.parametrize("forecaster", IGNORE_FACTORS, ids=name_of)
def test_factors_that_no_forecaster_reads_are_refused(forecaster):
    data = load_vix()
    pipeline = make_pipeline(LMDFMFactors(2, output="appended"), clone(forecaster))
    with pytest.raises(ValueError, match="number changes nothing.*exog=make_column_selector"):
        pipeline.fit(data.X[-300:], data.y[-300:])


def test_factors_alone_are_refused_with_the_way_to_use_them(model):
    data = load_vix()
    with pytest.raises(ValueError, match="number changes nothing"):
        make_pipeline(LMDFMFactors(2), model).fit(data.X, data.y)
    with pytest.raises(ValueError, match="no underlying for 'VIX'.*output='appended'"):
        make_pipeline(LMDFMFactors(2), skdfm.GARCHForecaster()).fit(data.X, data.y)


def test_factors_that_have_lost_their_names_are_refused_when_scored(X, y):
    pipeline = make_pipeline(LMDFMFactors(3), StandardScaler(), RegressionForecaster(Ridge()))
    cv = RollingOriginSplit(2, horizon=1)
    with pytest.raises(ValueError, match="number changes nothing"):
        backtest(pipeline, X, y, cv)
    with pytest.raises(ValueError, match="number changes nothing"):
        cross_val_score(pipeline, X, y, cv=cv, scoring=cv.scorer(), error_score="raise")


@pytest.mark.parametrize(
    "forecaster",
    [
        PooledHARForecaster(exog=[]),
        PooledHARForecaster(underlyings=["factor0"] * 3),
        skdfm.VolIndexForecaster(),
        skdfm.CombinedForecaster([PooledHARForecaster(exog=FACTORS), skdfm.HARForecaster()]),
    ],
    ids=name_of,
)
def test_factors_that_are_read_or_declined_are_taken(forecaster, X, y, recwarn):
    make_pipeline(LMDFMFactors(1, output="appended"), forecaster).fit(X, y)
    assert len(recwarn) == 0


def test_a_bare_regressor_is_pointed_to_the_regression_forecaster(X, y):
    pipeline = make_pipeline(LMDFMFactors(3), Ridge())
    cv = RollingOriginSplit(2)
    with pytest.raises(TypeError, match=r"RegressionForecaster\(Ridge\(\), exog="):
        backtest(pipeline, X, y, cv)
    with pytest.raises(TypeError, match="RegressionForecaster"):
        cv.scorer()(pipeline.fit(X[:-13], y[:-13]), X[-13:], y[-13:])


@pytest.mark.benchmark
def test_three_factors_cost_the_pretrained_model_little_on_the_weekly_panel(weekly):
    forecaster = PretrainedHARForecaster(max_horizon=13, exog=FACTORS)
    pipeline = make_pipeline(LMDFMFactors(3, output="appended"), forecaster)
    result = backtest(pipeline, weekly.X, weekly.y, panels.WEEKLY_CV, refit=8)
    assert result.relative_loss().item() < 0.786
