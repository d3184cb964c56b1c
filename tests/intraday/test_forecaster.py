import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, Ridge
from statsmodels.tsa.api import VAR

from examples.panels import intraday_curves
from skdfm.intraday import CumulativeReturns, IntradayForecaster, measures, to_curves, walk_forward
from skdfm.intraday._bootstrap import maximum_entropy
from skdfm.intraday._forecaster import METHODS
from skdfm.intraday._scores_kernel import arima, var
from tests.intraday.simulated import make_curves
from tests.rounding import assert_same_table

CURVES = make_curves(drift=0.05)
PAST, TODAY = CURVES[:-1], CURVES.iloc[-1]
RETURNS = CumulativeReturns().fit_transform(CURVES).to_numpy()


def forecast(method, m=15, **settings):
    model = IntradayForecaster(method=method, scores="var", **settings).fit(PAST)
    return model.forecast(TODAY.iloc[:m], output="returns")


@pytest.mark.slow
@pytest.mark.parametrize("m", [0, 1, 15, 39])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("decomposition", ["fpca", "robust_fpca", "robust_svd"])
def test_every_method_gives_a_path_and_a_seeded_band_at_any_time(decomposition, method, m):
    model = IntradayForecaster(
        decomposition=decomposition, method=method, scores="var", n_bootstrap=50
    )
    observed = TODAY.iloc[:m] if m else None
    path, band = model.fit(PAST[-40:]).forecast(observed), model.forecast_interval(observed)
    assert path.index.equals(CURVES.columns[m:]) and band.index.equals(path.index)
    first = TODAY.iloc[0] if m else PAST.iloc[-1, -1]
    assert_allclose(path, first * np.exp(model.forecast(observed, output="returns") / 100))
    assert np.isfinite(path).all() and (band["lower"] <= band["upper"]).all()
    restored = pickle.loads(pickle.dumps(model))
    assert_frame_equal(restored.forecast_interval(observed), band, rtol=1e-12, atol=0)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_after_the_last_tick_seen_changes_a_forecast(method):
    model = IntradayForecaster(method=method, scores="var").fit(PAST)
    day = TODAY.to_numpy(copy=True)
    before = model.forecast(day[:15])
    day[15:] *= 2
    model.forecast(day[:30])
    assert model.forecast(day[:15]).equals(before)


def test_the_updates_follow_their_equations():
    pca = PCA(0.9, svd_solver="full").fit(RETURNS[:-1])
    F, start = pca.components_[:, :15].T, (RETURNS[-1] - pca.mean_)[:15]
    assert_allclose(
        forecast("ols"), (pca.mean_ + np.linalg.lstsq(F, start)[0] @ pca.components_)[15:]
    )
    assert_allclose(forecast("ridge", penalty=1e-12), forecast("ols"), atol=1e-7)
    assert_allclose(forecast("ridge", penalty=1e12), pca.mean_[15:], atol=1e-7)
    assert_allclose(forecast("pls", penalty=1e-12), forecast("ols"), atol=1e-7)
    assert_allclose(forecast("pls", penalty=1e12), forecast("none"), atol=1e-7)
    assert_allclose(forecast("last"), RETURNS[-1, 14])

    early, late = (PCA(0.9, svd_solver="full").fit(part) for part in np.hsplit(RETURNS[:-1], [15]))
    line = LinearRegression().fit(
        early.transform(RETURNS[:-1, :15]), late.transform(RETURNS[:-1, 15:])
    )
    assert_allclose(
        forecast("flr"), late.inverse_transform(line.predict(early.transform(RETURNS[-1:, :15])))[0]
    )

    moved = RETURNS.ravel()[15:-25].reshape(-1, 40)
    pca = PCA(0.9, svd_solver="full").fit(moved)
    assert_allclose(
        forecast("block_moving"), pca.inverse_transform(var(pca.transform(moved), 79)[0])[-1, :25]
    )


@pytest.mark.parametrize("m", [2, 8, 30])
def test_the_penalty_is_the_best_on_days_that_the_components_have_not_seen(m):
    curves = make_curves(30)
    returns = CumulativeReturns().fit_transform(curves).to_numpy()
    pca = PCA(0.9, svd_solver="full").fit(returns[:15])
    later = returns[15:] - pca.mean_
    errors = {}
    for penalty in np.logspace(-5, 4, 19):
        ridge = Ridge(penalty, fit_intercept=False).fit(pca.components_[:, :m].T, later[:, :m].T)
        errors[penalty] = np.mean((later - ridge.coef_ @ pca.components_)[:, m:] ** 2)
    best = min(errors, key=errors.get)

    observed = TODAY.to_numpy()[:m]
    expected = IntradayForecaster(method="ridge", penalty=best).fit(curves).forecast(observed)
    assert_allclose(IntradayForecaster(method="ridge").fit(curves).forecast(observed), expected)


def test_the_next_day_band_holds_its_share_of_new_days():
    days = make_curves(600)
    model = IntradayForecaster(method="none", scores="var").fit(days[:200])
    band = model.forecast_interval(output="returns", level=0.8)
    returns = CumulativeReturns().fit_transform(days[200:])
    is_inside = (returns >= band["lower"]) & (returns <= band["upper"])
    assert is_inside.iloc[:, 1:].mean(axis=None) == pytest.approx(0.8, abs=0.06)


def test_ticks_in_utc_are_read_on_the_curves_clock():
    def as_ticks(days):
        stamps = [pd.Timestamp.combine(day, time) for day in days.index for time in days.columns]
        local = pd.DatetimeIndex(stamps).tz_localize("America/New_York")
        return pd.Series(days.to_numpy().ravel(), local.tz_convert("UTC"))

    model = IntradayForecaster().fit(to_curves(as_ticks(PAST), freq="5min", tz="America/New_York"))
    morning = as_ticks(CURVES.iloc[-1:, :7])
    assert model.forecast_interval(morning).equals(model.forecast_interval(TODAY.iloc[:7]))
    assert str(model.forecast(morning).index[0]) == "10:05:00"

    without_zone = IntradayForecaster().fit(PAST)
    with pytest.raises(ValueError, match=r"in UTC and the curves' time zone is not known.*`tz`"):
        without_zone.forecast_interval(morning)
    band = without_zone.forecast_interval(morning.tz_convert("America/New_York"))
    assert band.equals(without_zone.forecast_interval(TODAY.iloc[:7]))


@pytest.mark.slow
def test_score_models_choose_their_order():
    noise = np.random.default_rng(0).normal(size=(400, 2))
    scores = lfilter([1], [1, -0.3, -0.5], noise, axis=0)
    path, order = var(scores, 400)
    assert order == 2
    assert_allclose(path[-1], VAR(scores).fit(2).forecast(scores, 1)[0])
    assert var(scores[:, :1], 400)[1] == 2
    path, order = var(noise, 400)
    assert order == 0
    assert_allclose(path[-1], noise.mean(axis=0))
    path, orders = arima(np.c_[scores[:, 0], noise[:, 1].cumsum()], 400)
    assert orders[1][1] == 1 and orders[0][0] >= 1
    assert path[-1, 0] == pytest.approx(0.3 * scores[-1, 0] + 0.5 * scores[-2, 0], abs=0.2)


def test_a_single_component_with_arima_follows_the_days():
    slopes = lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=120))
    curves = 20 * np.exp(np.outer(slopes, np.linspace(0, 0.01, 10)))
    model = IntradayForecaster(method="none").fit(curves)
    assert model.n_components_ == 1
    assert model.forecast(output="returns").iloc[-1] == pytest.approx(0.8 * slopes[-1], abs=0.4)


def test_align_shows_the_values_that_a_forecast_takes_as_known():
    model = IntradayForecaster().fit(PAST)
    with pytest.warns(UserWarning, match="gaps"):
        aligned = model.align(TODAY.iloc[[0, 3]])
    assert aligned.index.equals(CURVES.columns[:4])
    assert aligned.tolist() == TODAY.iloc[[0, 0, 0, 3]].tolist()
    assert model.align(None).empty


def test_maximum_entropy_keeps_the_ranks_and_the_mean():
    x = RETURNS[:, -1]
    draws = maximum_entropy(x, 4000, np.random.default_rng(0))
    assert (draws.argsort() == x.argsort()).all()
    assert draws.mean() == pytest.approx(x.mean(), abs=0.02)


def test_the_anchored_band_opens_from_the_last_value_and_follows_the_day():
    model = IntradayForecaster().fit(PAST)
    assert np.ptp(model.forecast_interval().iloc[0]) == 0
    wild = TODAY.iloc[0] * (TODAY / TODAY.iloc[0]) ** 3
    calm, lively = (model.forecast_interval(x.iloc[:15], output="returns") for x in (TODAY, wild))
    widths = [np.ptp(band.to_numpy(), axis=1) for band in (calm, lively)]
    assert widths[0][0] < widths[0][-1] / 3
    assert (widths[1] > 2 * widths[0]).all()


def test_observed_may_be_ticks_or_have_gaps():
    model = IntradayForecaster().fit(PAST)
    expected = model.forecast(TODAY.iloc[:15])
    ticks = TODAY.iloc[:15].set_axis(
        pd.date_range(f"{TODAY.name.date()} 09:30", periods=15, freq="5min")
    )
    assert model.forecast(ticks).equals(expected)
    assert model.forecast(TODAY.mask(np.arange(40) >= 15)).equals(expected)
    with pytest.warns(UserWarning, match="has gaps"):
        assert len(model.forecast(TODAY.iloc[[0, 14]])) == 25
    for observed, message in [
        (TODAY, "nothing is left"),
        (RETURNS[-1, :5], "not its returns"),
        (ticks.shift(-1, freq="D"), "after the training days"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.forecast(observed)


def test_no_ticks_by_ticks_array_is_built():
    days = 20 * np.exp(np.random.default_rng(0).normal(0, 1e-3, (13, 6000)).cumsum(axis=1))
    tracemalloc.start()
    for decomposition in ("fpca", "robust_svd"):
        IntradayForecaster(decomposition=decomposition, n_components=1).fit(days[:-1]).forecast(
            days[-1, :99]
        )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2


def test_the_interval_score():
    table = measures([[1.0, 5.0]], [[2.0, 2.0]], [[0.0, 0.0]], [[3.0, 3.0]])
    assert_allclose(table[["interval_score", "coverage"]], [[3, 1], [3 + 2 / 0.2 * 2, 0]])


@pytest.mark.slow
def test_the_walk_equals_fits_by_hand_for_any_n_jobs():
    result = walk_forward(["last", "flr"], CURVES, 2, updates=["10:40", 30])
    squares = (forecast("flr") - RETURNS[-1, 15:]) ** 2
    assert result.errors["msfe"].iloc[-2] == pytest.approx(squares.mean())
    by_time = result.summary("time").loc["last", "msfe"]
    assert by_time.iloc[-1] == pytest.approx(
        np.mean((RETURNS[-2:, [14, 29]] - RETURNS[-2:, -1:]) ** 2)
    )
    on_two = walk_forward(["last", "flr"], CURVES, 2, updates=[15, 30], n_jobs=2)
    assert_same_table(on_two.errors, result.errors)


@pytest.mark.slow
def test_anchored_finds_a_drift_and_loses_little_without_one():
    for drift, most in ((0.1, 0.9), (0.0, 1.01)):
        result = walk_forward(
            ["anchored", "last"], make_curves(220, drift=drift), 100, updates=[5, 15, 25]
        )
        table = result.summary()
        assert table.loc["anchored", "msfe"] < most * table.loc["last", "msfe"]
        assert (result.compare().table.loc["anchored", "pvalue"] < 0.05) == (drift > 0)


@pytest.mark.benchmark
def test_the_default_keeps_up_with_the_last_value_on_the_vix(shared):
    updates = pd.date_range("10:00", "16:00", freq="90min").time
    table = walk_forward(["anchored", "last"], intraday_curves(), 80, updates=updates).summary()
    assert table.loc["anchored", "msfe"] <= 1.01 * table.loc["last", "msfe"]
    assert 0.75 <= table.loc["anchored", "coverage"] <= 0.85
