import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from examples import panels
from examples.benchmarks import band_scores
from examples.benchmarks.rivals import NaiveForecaster
from skdfm import (
    FlatForecaster,
    HARForecaster,
    LogReturns,
    MeanForecaster,
    PooledHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning
from skdfm.forecasting._pretrained.calibration import _persistence
from tests.rounding import assert_same_table

HAR = QuantileForecaster(HARForecaster(max_horizon=5), max_horizon=5, n_origins=30)


@pytest.mark.parametrize("refit", [1, 7])
def test_updates_equal_a_fresh_fit_without_redoing_it(y, refit, monkeypatch):
    model = clone(HAR).set_params(refit=refit).fit(None, y[:240])
    expected = clone(model).fit(None, y).forecast_quantiles(5)
    fits = []
    estimate = HARForecaster.estimate

    def counting_estimate(*arguments):
        fits.append(arguments)
        return estimate(*arguments)

    monkeypatch.setattr(HARForecaster, "estimate", counting_estimate)
    model.update(None, y[240:245], refit=False).update(None, y[245:259]).update(None, y[259:])
    assert_allclose(model.forecast_quantiles(5), expected, rtol=1e-10)
    assert 0 < len(fits) <= 20 // refit + 3


def test_calibration_sees_no_later_row(y):
    cv = RollingOriginSplit(10, horizon=5)
    before = backtest(HAR, None, y, cv).forecasts
    y.iloc[250:] *= 1.5
    after = backtest(HAR, None, y, cv).forecasts
    early = before["origin"] < y.index[250]
    assert_array_equal(after[early].filter(like="q0"), before[early].filter(like="q0"))


@pytest.mark.slow
@pytest.mark.parametrize(("window", "refit"), [(None, 1), (None, 3), (100, 1)])
def test_backtests_hold_the_quantiles_of_a_fresh_fit_for_any_n_jobs(X, y, window, refit):
    cv = RollingOriginSplit(7, horizon=2, stride=2, window=window)
    table = backtest(HAR, None, y, cv, refit=refit).forecasts
    assert_same_table(backtest(HAR, None, y, cv, refit=refit, n_jobs=2).forecasts, table)
    fresh = clone(HAR).fit(None, y[:258][-(window or 0) :]).forecast_quantiles(2)
    assert_allclose(table.filter(like="q0")[-2:], fresh["index2"])
    piped = backtest(make_pipeline(LogReturns(), HAR), y, y, cv, refit=refit).forecasts
    assert_allclose(piped["q0.95"], table["q0.95"])


class Biased(FlatForecaster):
    def project(self, state, horizon):
        return 1.3 * super().project(state, horizon)


class FailsOn(FlatForecaster):
    def __init__(self, rows=()):
        self.rows = rows

    def project(self, state, horizon):
        sign = -1 if state.history.n_rows in self.rows else 1
        return sign * super().project(state, horizon)


def log_band(model, levels, step):
    """The logs of q0.05, q0.5 and q0.95 over the last level."""
    model = QuantileForecaster(model, quantiles=(0.05, 0.5, 0.95)).fit(None, levels)
    return np.log(model.forecast_quantiles(step).to_numpy()[-1] / np.ravel(levels)[-1])


@pytest.mark.parametrize("deviation", [1e-4, 0.01, 0.3])
@pytest.mark.parametrize("step", [1, 5])
def test_a_random_walk_of_any_size_gets_its_normal_band(deviation, step):
    bands = []
    for seed in range(8):
        logs = np.random.default_rng(seed).normal(0, deviation, 1000).cumsum()
        bands.append(log_band(FlatForecaster(), np.exp(logs), step))
    in_deviations = np.mean(bands, axis=0) / (deviation * np.sqrt(step))
    assert_allclose(in_deviations, norm.ppf([0.05, 0.5, 0.95]), atol=0.3)


def test_a_series_without_memory_gets_the_same_band_at_every_step():
    levels = 50 * np.exp(np.random.default_rng(0).normal(0, 0.2, 1000))
    model = QuantileForecaster(MeanForecaster(), quantiles=(0.05, 0.95)).fit(None, levels)
    logs = np.log(model.forecast_quantiles(10) / 50).loc[[1, 5, 10]]
    assert_allclose(logs, [0.2 * norm.ppf([0.05, 0.95])] * 3, atol=0.08)


def test_the_record_takes_a_models_bias_out_of_its_band():
    vix = load_vix().y
    for step in (1, 22):
        assert_allclose(
            log_band(Biased(), vix, step), log_band(FlatForecaster(), vix, step), atol=0.01
        )


def test_a_poor_model_gets_a_wider_band_that_stays_in_reach_of_the_level():
    vix = load_vix().y[:"2018-02-05"]  # 37.32, where the mean is under 15
    flat = log_band(FlatForecaster(trust="VIX"), vix, 1)
    mean = log_band(MeanForecaster(trust="VIX"), vix, 1)
    assert np.ptp(mean) > 1.2 * np.ptp(flat)
    assert mean[2] < 2 * flat[2]


def test_a_past_spike_does_not_lift_a_poor_models_top_far_above_its_forecast(y):
    levels = y["index0"][-70:]  # it has tripled and come back, so its mean's errors were huge
    flat = log_band(FlatForecaster(), levels, 1)
    mean = log_band(MeanForecaster(), levels, 1)
    assert mean[2] - mean[1] == pytest.approx(1.5 * (flat[2] - flat[1]), rel=0.2)


def test_errors_that_persist_count_as_fewer():
    shocks = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 1)))
    # The mean of an AR(1) with the coefficient r has (1 + r) / (1 - r) times the variance.
    errors = np.hstack([shocks, shocks.ewm(alpha=0.2).mean()])
    assert_allclose(_persistence(errors), [1, 9], rtol=0.1)


def test_the_band_is_free_of_units_and_of_the_horizon_calibrated(y):
    expected = clone(HAR).fit(None, y).forecast_quantiles(3)
    assert_allclose(clone(HAR).fit(None, y / 100).forecast_quantiles(3), expected / 100)
    assert_allclose(
        clone(HAR).set_params(max_horizon=3).fit(None, y).forecast_quantiles(3), expected
    )


def test_an_indexs_first_rows_leave_the_band_in_its_order_of_magnitude(y):
    model = QuantileForecaster(FlatForecaster()).fit(None, y[:70])
    ratios = model.forecast_quantiles(11).div(y.iloc[69], level="series")
    assert ratios.min(axis=None) > 1 / 5
    assert ratios.max(axis=None) < 5


def test_quantiles_are_ordered_skewed_and_follow_the_regime():
    shocks = np.random.default_rng(0).exponential(0.02, 600) - 0.02
    model = QuantileForecaster(FlatForecaster(), quantiles=(0.95, 0.05, 0.5), max_horizon=5)
    calm = model.fit(None, 20 * np.exp(shocks.cumsum())).forecast_quantiles(5)[0]
    assert (calm.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    low, median, high = np.log(calm.loc[1])
    assert high - median > 2 * (median - low)
    shocks[-22:] *= 4
    lively = np.log(model.fit(None, 20 * np.exp(shocks.cumsum())).forecast_quantiles(1)[0].loc[1])
    assert np.ptp(lively) > 1.5 * (high - low)


def test_n_origins_is_a_maximum_and_without_a_record_the_band_is_the_learned_one(y):
    model = clone(HAR).fit(None, y[:38])
    assert model.n_origins_ == 7  # the model needs 31 rows
    with pytest.raises(ValueError, match="`quantiles` must be above 0 and below 1"):
        clone(model).set_params(quantiles=[5, 95]).fit(None, y)

    # Two models without a record differ only in their forecasts.
    ratios = []
    for inner in (HAR.forecaster, HARForecaster(max_horizon=5, log=True)):
        model.set_params(forecaster=inner).fit(None, y["index0"][:31])
        with pytest.warns(DataWarning, match="too few past forecasts of 'index0'"):
            ratios.append(model.forecast_quantiles(5).to_numpy() / model.forecast(5).to_numpy())
    assert_allclose(ratios[0], ratios[1])
    assert 0.5 < ratios[0].min() < 0.9 and 1.1 < ratios[0].max() < 2


def test_failed_past_origins_are_left_out_with_a_word(y):
    with pytest.warns(DataWarning, match="leaves out past origins"):
        model = QuantileForecaster(FailsOn([250, 251]), n_origins=30).fit(None, y)
    assert model.n_origins_ == 28
    with pytest.raises(ValueError, match="failed at every past origin"):
        QuantileForecaster(FailsOn(range(260)), n_origins=30).fit(None, y)


def test_a_young_index_leaves_the_others_band_and_record_alone():
    vix = load_vix().y
    both = vix.assign(young=1.2 * vix["VIX"][-60:])
    model = QuantileForecaster(PooledHARForecaster(burn_in=10), refit=10)
    alone = clone(model).fit(None, vix).forecast_quantiles(22)
    together = model.fit(None, both).forecast_quantiles(22)
    assert model.n_origins_ == 250
    assert_allclose(together["VIX"], alone["VIX"], rtol=0.05)
    assert_allclose(together["young"], 1.2 * alone["VIX"], rtol=0.25)


def test_the_top_is_sane_at_the_height_of_a_crash(shared):
    vix = panels.vix_since_1990()
    model = QuantileForecaster(PooledHARForecaster(), refit=10)
    model.fit(vix.X[:"2020-03-23"], vix.y[:"2020-03-23"])
    low, *_, high = model.forecast_quantiles(22).loc[22]
    assert low == pytest.approx(26, rel=0.2)
    assert high == pytest.approx(100, rel=0.2)


@pytest.mark.filterwarnings("ignore:Origins before")
@pytest.mark.benchmark
def test_the_top_is_passed_as_often_in_narrow_bands_as_in_wide_ones(shared):
    vix = panels.vix_since_1990()
    model = QuantileForecaster(PooledHARForecaster(), refit=250)
    cv = RollingOriginSplit(horizon=22, stride=7, start="2000-01-01")
    rows = band_scores.last_rows(backtest(model, None, vix.y, cv, refit=36, trust="VIX=2018-02-05"))
    quarters = pd.qcut(rows["q0.95"] / rows["q0.05"], 4)
    passed = (rows["actual"] > rows["q0.95"]).groupby(quarters, observed=True).mean()
    assert_allclose(passed, 0.05, atol=0.03)


@pytest.mark.benchmark
def test_the_band_is_calibrated_on_the_weekly_panel(weekly):
    model = QuantileForecaster(PooledHARForecaster(max_horizon=13), max_horizon=13)
    result = backtest(model, weekly.X, weekly.y, panels.WEEKLY_CV)
    naive = backtest(NaiveForecaster(), None, weekly.y, panels.WEEKLY_CV)
    scores = band_scores.by_step(result, naive, list(range(1, 14)))
    assert scores["covered"].between(0.86, 0.94).all()
    assert (scores["pinball"] < 1).all()
