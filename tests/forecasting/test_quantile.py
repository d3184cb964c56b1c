import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, t
from skdfm.forecasting._quantile_kernel import error_quantiles, has_settled, usual_moves
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from examples.panels import WEEKLY_CV, flat_pinball
from skdfm import (
    FlatForecaster,
    HARForecaster,
    LogReturns,
    PooledHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
)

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
    y.iloc[250:] *= 3
    after = backtest(HAR, None, y, cv).forecasts
    early = before["origin"] < y.index[250]
    assert_array_equal(after[early].filter(like="q0"), before[early].filter(like="q0"))


@pytest.mark.parametrize(("window", "refit"), [(None, 1), (None, 3), (100, 1)])
def test_backtests_hold_the_quantiles_of_a_fresh_fit_for_any_n_jobs(X, y, window, refit):
    cv = RollingOriginSplit(7, horizon=2, stride=2, window=window)
    table = backtest(HAR, None, y, cv, refit=refit).forecasts
    assert table.equals(backtest(HAR, None, y, cv, refit=refit, n_jobs=2).forecasts)
    fresh = clone(HAR).fit(None, y[:258][-(window or 0) :]).forecast_quantiles(2)
    assert_allclose(table.filter(like="q0")[-2:], fresh["index2"])
    piped = backtest(make_pipeline(LogReturns(), HAR), y, y, cv, refit=refit).forecasts
    assert_allclose(piped["q0.95"], table["q0.95"])


@pytest.mark.parametrize("step", [1, 4])
def test_the_quantiles_equal_a_plain_version(y, step):
    moves = np.log(y).diff().abs().fillna(0)
    month = moves.rolling(22, min_periods=1).mean()
    year = moves.rolling(252, min_periods=1).mean()
    usual = month / 3 + 2 * year / 3
    # Each error is scaled by what was usual at its origin.
    errors = (np.log(y).diff(step).shift(-step) / usual)[-41:].dropna()
    n_independent = errors.size / step
    scores = t.ppf([0.1, 0.9], n_independent - 1) * np.sqrt(1 + 1 / n_independent)
    offsets = np.quantile(errors, norm.cdf(scores))
    expected = y.iloc[[-1]].T.to_numpy() * np.exp(np.outer(usual.iloc[-1], offsets))

    model = QuantileForecaster(FlatForecaster(), quantiles=(0.1, 0.9), n_origins=40).fit(None, y)
    assert_allclose(model.forecast_quantiles(4).loc[step], expected.ravel())


def test_a_late_indexs_usual_move_is_of_its_own_rows(y):
    logs = np.log(y)
    logs.iloc[:200, 1] = np.nan
    moves = logs["index1"].diff().abs()
    month = moves.rolling(22, min_periods=1).mean()
    expected = month / 3 + 2 * moves.expanding().mean() / 3
    assert_allclose(usual_moves(logs.to_numpy(), 252)[201:, 1], expected[201:])
    assert has_settled(logs.to_numpy()).argmax(axis=0).tolist() == [5, 205, 5]


def test_a_few_overlapping_errors_count_as_three():
    errors = np.linspace(-1, 1, 11)[:, None]
    probability = norm.cdf(t.ppf(0.75, 2) * np.sqrt(4 / 3))
    assert error_quantiles(errors, 10, np.array([0.75])) == pytest.approx(2 * probability - 1)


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


def test_n_origins_is_a_maximum_and_too_few_are_refused(y):
    model = clone(HAR).fit(None, y[:38])
    assert model.n_origins_ == 7  # the model needs 31 rows
    with pytest.raises(ValueError, match="step 4 has 4 past errors"):
        model.forecast_quantiles(4)
    with pytest.raises(ValueError, match="calibrating needs 5 past origins"):
        model.fit(None, y[:33])
    with pytest.raises(ValueError, match="`quantiles` must be above 0 and below 1"):
        model.set_params(quantiles=[5, 95]).fit(None, y)


def test_the_band_is_calibrated_on_the_weekly_panel(weekly):
    model = QuantileForecaster(PooledHARForecaster(max_horizon=13), max_horizon=13)
    table = backtest(model, weekly.X, weekly.y, WEEKLY_CV).coverage()
    assert (table["q0.95"] - table["q0.05"]).between(0.86, 0.94).all()
    assert all(table["pinball"] < [flat_pinball(weekly.y, WEEKLY_CV, s) for s in range(1, 14)])
