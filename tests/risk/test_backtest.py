"""The backtest of variances, value at risk and shortfall."""

import joblib
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.covariance import LedoitWolf
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from skdfm import AdaptiveCovariance, LogReturns, PretrainedVolatility, RollingOriginSplit
from skdfm.exceptions import DataWarning
from skdfm.risk import backtest_risk, check_value_at_risk
from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation
from tests.rounding import assert_same_table
from tests.volatility.assets import MODELS, RANGES, RETURNS, VIX, put

CV = RollingOriginSplit(4, horizon=5, stride=7)
EVERY_DAY = RollingOriginSplit(horizon=1, start="2016-01-01")
PAIR = {"pretrained": PretrainedVolatility(), "ewma": EWMAVolatility()}
FORECASTS = ["variance", "value_at_risk_0.99", "expected_shortfall_0.975"]


class ByItsMethods(PretrainedVolatility):
    """A subclass is fitted and updated at each origin, as a model from outside is."""


class MeanSquare:
    """A plain class, which gives its series in another order."""

    def fit(self, X):
        self.variances = X.pow(2).mean()[::-1]

    def forecast_variance(self, horizon):
        return pd.DataFrame([self.variances] * horizon)


@pytest.mark.parametrize("window", [None, 100])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_row_is_a_fit_up_to_its_origin_and_what_followed(model, window):
    cv = RollingOriginSplit(2, horizon=5, stride=7, window=window)
    table = backtest_risk(model, RETURNS, cv).forecasts.set_index("series")
    for train, test in cv.split(RETURNS):
        rows = table[table["origin"] == RETURNS.index[train[-1]]]
        fitted = clone(model).fit(RETURNS.iloc[train])
        expected = [
            fitted.forecast_variance(5).sum(),
            fitted.value_at_risk(0.99, horizon=5),
            fitted.expected_shortfall(0.975, horizon=5),
        ]
        assert_allclose(rows[FORECASTS].T, expected)
        assert_allclose(rows["return"], RETURNS.iloc[test].sum())
        assert_allclose(rows["realized_variance"], RETURNS.iloc[test].pow(2).sum())
        assert (rows["date"] == RETURNS.index[test[-1]]).all()


@pytest.mark.parametrize("weights", [None, {"SP500": 0.3, "NASDAQ": -0.6}])
@pytest.mark.parametrize("implied", [VIX, VIX.to_frame("SP500")], ids=["market", "own"])
@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
def test_one_pass_equals_a_fit_at_every_origin_even_on_untidy_rows(weights, implied):
    X = put(put(RETURNS[-150:], slice(-40, -25), 0.0), -12, np.nan)
    models = {"one pass": PretrainedVolatility(), "fits": ByItsMethods()}
    cv = RollingOriginSplit(15, horizon=2, stride=3)
    options = {"weights": weights, "ranges": RANGES, "implied": implied, "levels": [0.99]}
    table = backtest_risk(models, X, cv, refit=4, **options).forecasts
    columns = ["variance", "expected_shortfall_0.99"]
    one_pass, fits = (table[table["model"] == name][columns] for name in models)
    assert len(fits) >= 8
    assert_allclose(one_pass, fits)


@pytest.mark.parametrize(
    "model",
    [*MODELS, AdaptiveCovariance(), GridSearchCV(EWMAVolatility(), {"decay": [0.9, 0.99]}, cv=CV)],
    ids=lambda model: type(model).__name__,
)
def test_changing_the_future_changes_no_forecast(model):
    changed = RETURNS.copy()
    changed.iloc[-12:] *= -3
    cv = RollingOriginSplit(3, horizon=5, stride=7)
    before, after = (backtest_risk(model, X, cv, refit=3).forecasts for X in (RETURNS, changed))
    is_earlier = before["origin"] < RETURNS.index[-12]
    assert is_earlier.sum() == 4
    assert before[is_earlier][FORECASTS].equals(after[is_earlier][FORECASTS])
    assert (before[~is_earlier]["variance"] != after[~is_earlier]["variance"]).all()


def test_garch_is_filtered_between_its_estimates():
    returns = 100 * RETURNS["SP500"]
    table = backtest_risk(GARCHVolatility(), returns, CV, refit=4).forecasts
    first = returns.index.get_loc(table["origin"][0])
    fit = arch_model(returns).fit(last_obs=first + 1, disp="off")
    expected = fit.forecast(horizon=5, start=first).variance.sum(axis=1)
    assert_allclose(table["variance"], expected[table["origin"]], rtol=1e-3)


def test_a_model_with_only_variances_gets_normal_losses():
    table = backtest_risk(MeanSquare(), RETURNS, CV).forecasts
    last = table[table["origin"] == RETURNS.index[-6]]
    deviations = np.sqrt(5 * RETURNS[:-5].pow(2).mean())
    assert_allclose(last["value_at_risk_0.99"], 2.3263 * deviations, rtol=1e-4)
    assert_allclose(last["expected_shortfall_0.975"], 2.3378 * deviations, rtol=1e-4)


def test_a_portfolio_is_scored_on_its_own_returns():
    table = backtest_risk(AdaptiveCovariance(), RETURNS, CV, weights=[2, -1]).forecasts
    assert set(table["series"]) == {"portfolio"}
    assert table["return"].iloc[-1] == pytest.approx((RETURNS[-5:] @ [2, -1]).sum())
    covariance = AdaptiveCovariance().fit(RETURNS[:-5]).forecast_covariance(5).sum(axis=0)
    assert table["variance"].iloc[-1] == pytest.approx([2, -1] @ covariance @ [2, -1])


def test_each_series_is_scored_on_its_own_rows():
    X = RETURNS.asfreq("D").assign(late=RETURNS["NASDAQ"][-30:], cash=0.0)
    with pytest.warns(DataWarning, match="only some origins"):
        table = backtest_risk(PAIR, X, RollingOriginSplit(100, horizon=5)).forecasts
    assert "cash" not in set(table["series"])
    late = table[(table["series"] == "late") & (table["model"] == "ewma")]
    assert late["origin"].tolist() == RETURNS.index[-21:-5].tolist()
    assert_allclose(late["return"], RETURNS["NASDAQ"].rolling(5).sum()[-16:])


def test_a_filled_stretch_is_no_outcome():
    X = put(RETURNS, slice(-30, -15), 0.0)
    with pytest.warns(DataWarning) as caught:
        table = backtest_risk(PAIR, X, RollingOriginSplit(50, horizon=1)).forecasts
    assert "(filled)" in str(caught[0].message)
    dates = table[(table["series"] == "SP500") & (table["model"] == "ewma")]["date"]
    assert dates.tolist() == [*RETURNS.index[-50:-31], *RETURNS.index[-15:]]


def test_the_summary_is_the_mean_of_each_series_own_figures():
    result = backtest_risk(PAIR, RETURNS, EVERY_DAY)
    by_series = result.summary(0.975, by_series=True)
    for (model, series), rows in result.forecasts.groupby(["model", "series"]):
        found = by_series.loc[model, series]
        limit = rows["value_at_risk_0.975"]
        shortfall = rows["expected_shortfall_0.975"]
        checks = check_value_at_risk(rows["return"], limit, 0.975, expected_shortfall=shortfall)
        assert found[checks.index].tolist() == checks.tolist()

        ratios = rows["realized_variance"] / rows["variance"]
        stand_in = rows["realized_variance"].mean() / rows["variance"]
        logs = np.log(ratios.where(ratios > 0, stand_in))
        assert found["qlike"] == pytest.approx(np.mean(ratios - logs - 1))
        # As Patton, Ziegel and Chen write it, with negative quantiles.
        y, v, e = rows["return"], -limit, -shortfall
        joint = -1.0 * (y <= v) * (v - y) / (0.025 * e) + v / e + np.log(-e) - 1
        assert found["joint_loss"] == pytest.approx(joint.mean())

    summary = result.summary(0.975)
    assert_allclose(summary["qlike"], by_series["qlike"].unstack().mean(axis=1)[list(PAIR)])
    assert summary.loc["ewma", "shortfall_rejects"] == 1
    assert_allclose(result.compare().table["loss"], summary["qlike"])
    comparison = result.compare("joint_loss", level=0.975, benchmark="ewma").table
    assert_allclose(comparison["loss"], summary["joint_loss"])
    assert comparison.loc["pretrained", "statistic"] < 0 == comparison.loc["ewma", "statistic"]


def test_overlapping_outcomes_are_tested_without_their_overlap():
    every_row = backtest_risk(PAIR, RETURNS, RollingOriginSplit(500, horizon=10))
    apart = backtest_risk(PAIR, RETURNS, RollingOriginSplit(50, horizon=10, stride=10))
    tests = ["observations", "breaches", "kupiec_pvalue", "christoffersen_pvalue"]
    assert every_row.summary(by_series=True)[tests].equals(apart.summary(by_series=True)[tests])
    with pytest.warns(DataWarning, match="10 neighbours share an outcome"):
        backtest_risk(PAIR, RETURNS, RollingOriginSplit(30, horizon=10)).compare()


def test_variances_alone_reach_beyond_a_month():
    result = backtest_risk(PAIR, RETURNS, RollingOriginSplit(3, horizon=63), levels=())
    assert result.summary().columns.tolist() == ["qlike", "seconds"]
    with pytest.raises(ValueError, match="`level` must be one of"):
        result.compare("joint_loss")


@pytest.mark.parametrize("model", [PretrainedVolatility(), ByItsMethods()], ids=repr)
def test_origins_before_2016_are_not_out_of_sample(model):
    with pytest.warns(UserWarning, match="before 2015-12-31 are not out of sample"):
        backtest_risk(model, RETURNS[:300], CV)


def test_a_forecast_that_cannot_be_scored_is_left_out_for_all():
    X = put(RETURNS, slice(-24, -12), RETURNS["SP500"].abs()[-24:-12])
    models = {"ewma": EWMAVolatility(), "short": HistoricalSimulation(10)}
    with pytest.warns(DataWarning, match="'short' has no positive variance or shortfall.*'SP500'"):
        table = backtest_risk(models, X, RollingOriginSplit(30, horizon=1)).forecasts
    assert (table["expected_shortfall_0.99"] > 0).all()
    assert table["model"].value_counts().nunique() == 1


def test_an_input_that_no_model_takes_is_named():
    with pytest.warns(DataWarning, match="No model's `fit` takes `implied`"):
        backtest_risk(EWMAVolatility(), RETURNS, CV, implied=VIX)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": LedoitWolf()}, "must be an estimator with `forecast_variance`"),
        ({"models": {"a": PretrainedVolatility}}, "must be an estimator with"),
        ({"models": make_pipeline(LogReturns(), EWMAVolatility())}, "Pass its last step"),
        ({"models": FrozenEstimator(EWMAVolatility().fit(RETURNS))}, "is frozen"),
        ({"models": EWMAVolatility(2)}, "`decay` must be"),
        ({"models": AdaptiveCovariance(fast_half_life=0)}, "failed at origin 2018-11-20"),
        ({"cv": TimeSeriesSplit(3, test_size=5, gap=2)}, "directly after its training rows"),
        ({"cv": RollingOriginSplit(3, horizon=30)}, "pass `levels=\\(\\)`"),
        ({"cv": RollingOriginSplit(3, window=5)}, "No origin has 10 returns"),
        ({"levels": [0.05]}, "from 0.9 to 0.995"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        backtest_risk(**{"models": PAIR, "X": RETURNS, "cv": CV, **arguments})


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_workers_and_a_cluster_change_nothing(cluster):
    models = {**PAIR, "garch": GARCHVolatility(), "fits": ByItsMethods()}
    cv = RollingOriginSplit(7, horizon=2, window=300)

    def run(**options):
        return backtest_risk(models, RETURNS, cv, implied=VIX, refit=3, **options).forecasts

    expected = run()
    assert_same_table(run(n_jobs=2), expected)
    with pytest.importorskip("distributed").Client(cluster), joblib.parallel_config("dask"):
        assert_same_table(run(), expected)
