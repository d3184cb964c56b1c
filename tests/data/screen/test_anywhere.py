"""Faults anywhere in a history: forecasts stay near the clean ones, and nothing looks ahead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm import RollingOriginSplit, backtest
from skdfm._data.screen.tables import screen_levels, screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import as_table
from skdfm.risk import backtest_risk
from tests.data.screen.faults import CLOSES, filled, returns_of, scaled, with_weekends, without_rows
from tests.forecasting.models import FORECASTERS, TOLERANCE

pytestmark = pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")


def random_fault(random, name, last_row):
    """One that starts on any row up to `last_row`. One that hides rows ends a month before it."""
    row = random.integers(30, last_row + 1)
    stop = random.integers(60, last_row - 22)
    stretch = np.s_[stop - random.integers(4, 26) : stop]
    faults = [
        scaled(name, row, random.choice([0.01, 0.1, 10, 100])),
        scaled(name, np.s_[stop - 3 : stop], random.choice([0.1, 10])),
        filled(name, stretch, random.choice(["ffill", "bfill", "interpolate"])),
        without_rows(stretch),
    ]
    if name == "SPY":
        faults += [scaled(name, np.s_[row:], random.choice([1 / 20, 1 / 4, 1 / 3, 1 / 2, 5, 100]))]
    return faults[random.integers(len(faults))]


@pytest.mark.parametrize("seed", range(40))
def test_a_repaired_forecast_is_within_a_tenth_of_the_clean_one(seed):
    random = np.random.default_rng(seed)
    clean = CLOSES[: random.integers(250, len(CLOSES))]
    spoiled = random_fault(random, "VIX", len(clean) - 2)(clean)
    spoiled = random_fault(random, "SPY", len(spoiled) - 1)(spoiled)
    if seed % 4 == 0 and len(spoiled) == len(clean):
        spoiled = with_weekends(spoiled)

    def forecasts(closes):
        X = returns_of(closes)
        index = skdfm.PretrainedHARForecaster().fit(X, closes["VIX"][1:]).forecast_quantiles(22)
        variances = skdfm.PretrainedVolatility().fit(X).forecast_variance(22)
        return np.append(index.loc[[1, 22]], np.sqrt(variances.mean()))

    assert_allclose(forecasts(spoiled), forecasts(clean), rtol=0.1)


def screens(closes):
    X = as_table(returns_of(closes), "X")
    y = as_table(closes[["VIX"]][1:], "y")
    return screen_returns(X, Trust()), screen_levels(y, X, {}, Trust())


@pytest.mark.parametrize("seed", range(12))
def test_what_holds_at_an_origin_is_what_the_rows_up_to_it_show(seed):
    random = np.random.default_rng(seed)
    closes = CLOSES[330:430]  # with February 2018
    for name in random.choice(["VIX", "SPY"], 4):
        row = random.integers(1, 95)
        rows = random.choice([np.s_[row : row + random.integers(1, 9)], np.s_[row:]])
        factor = random.choice([0.01, 0.3, 0.45, 0.485, 0.5, 2 / 3, 1.9, 2.6, 10])
        stretch = np.s_[row : row + random.integers(1, 14)]
        closes = random.choice([scaled(name, rows, factor), filled(name, stretch)])(closes)
    first_origin = 1
    if seed % 3 == 0:
        closes = with_weekends(closes)
        first_origin = 24  # until then it does not show which days the series has
    whole = screens(closes)
    assert any(screened.findings for screened in whole)
    for origin in range(first_origin, len(closes) - 1):
        for screened, alone in zip(whole, screens(closes[: origin + 2]), strict=True):
            assert_allclose(screened.known_at(origin).values, alone.known().values, err_msg=origin)
            last = np.array([origin])
            assert_array_equal(screened.is_refused(last), alone.is_refused(last))


def untidy():
    closes = CLOSES[-300:]
    for fault in (
        scaled("VIX", -20, 2.2),
        filled("VIX", np.s_[-15:-11]),
        scaled("SPY", np.s_[-17:], 1 / 2.06),
        scaled("SPY", -6, 10),
    ):
        closes = fault(closes)
    return returns_of(closes), closes[["VIX"]][1:]


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
@pytest.mark.parametrize("name", [name for name in FORECASTERS if "paper" not in name])
def test_a_backtest_over_faults_is_a_fit_at_each_origin_that_it_keeps(name, wrap):
    X, y = untidy()
    model = clone(FORECASTERS[name])
    if name == "quantile":
        model.set_params(forecaster=skdfm.HARForecaster(), n_origins=10)
    table = backtest(wrap(model), X, y, RollingOriginSplit(22, horizon=1)).forecasts
    assert 10 <= len(table) <= 15
    for row in table.itertuples():
        fitted = clone(model).fit(X[: row.origin], y[: row.origin])
        assert row.forecast == pytest.approx(
            fitted.forecast(1).iloc[0, 0], TOLERANCE.get(name, 1e-9)
        )
    if name == "quantile":
        assert table["q0.95"].iloc[-1] == pytest.approx(fitted.forecast_quantiles(1).iloc[0, -1])


def test_a_pipeline_from_prices_loses_the_origin_at_which_its_underlying_is_refused():
    closes = scaled("SPY", np.s_[-3:], 1 / 2.06)(CLOSES)
    model = make_pipeline(skdfm.LogReturns(), skdfm.PretrainedHARForecaster())
    result = backtest(model, closes[["SPY"]], closes["VIX"], RollingOriginSplit(3, horizon=1))
    assert result.forecasts["origin"].tolist() == closes.index[[-4, -2]].tolist()


def test_a_pipelines_own_columns_are_left_alone_as_a_bare_models_are():
    X = returns_of(CLOSES)
    X["lagged"] = X["SPY"].shift(fill_value=0.0)
    model = skdfm.PooledHARForecaster(exog=["lagged"])
    cv = RollingOriginSplit(2, horizon=1)
    bare = backtest(model, X, CLOSES["VIX"][1:], cv).forecasts
    wrapped = backtest(make_pipeline(model), X, CLOSES["VIX"][1:], cv).forecasts
    assert_allclose(wrapped["forecast"], bare["forecast"])


def test_an_index_that_is_left_out_holds_no_other_back_and_its_future_has_no_say():
    X, y = untidy()
    y["VXN"] = 1.2 * CLOSES["VIX"] ** 1.05
    cv = RollingOriginSplit(22, horizon=1)
    models = {"pooled": skdfm.PooledHARForecaster(), "qar": skdfm.VolIndexForecaster("qar")}
    before = backtest(models, X, y, cv, refit=3).forecasts.query("series == 'VXN'")
    assert len(before) == 2 * 22
    assert (
        backtest(models, X, y, cv, refit=3, n_jobs=2)
        .forecasts.query("series == 'VXN'")
        .equals(before)
    )
    origin = y.index[-12]  # on which the VIX is frozen
    y.loc[y.index > origin, "VIX"] *= 1.4
    after = backtest(models, X, y, cv, refit=3).forecasts.query("series == 'VXN'")
    is_early = (before["origin"] <= origin).to_numpy()
    assert_array_equal(after["forecast"][is_early], before["forecast"][is_early])
    assert not np.allclose(after["forecast"][~is_early], before["forecast"][~is_early])


def test_a_backtest_of_risk_over_faults_is_a_fit_at_each_origin_that_it_keeps():
    X, y = untidy()
    model = skdfm.PretrainedVolatility()
    cv = RollingOriginSplit(22, horizon=1)
    table = backtest_risk(model, X[["SPY"]], cv, implied=y["VIX"]).forecasts
    assert len(table) == 21 and X.index[-17] not in table["origin"].tolist()
    for row in table.itertuples():
        fitted = clone(model).fit(X[["SPY"]][: row.origin], implied=y["VIX"][: row.origin])
        assert row.variance == pytest.approx(fitted.forecast_variance(1).iloc[0, 0])


def test_an_update_takes_back_what_later_rows_overturn():
    X, y = untidy()
    model = skdfm.VolIndexForecaster(trust="SPY=2018-08-22").fit(X[:-22], y[:-22])
    for row in range(len(y) - 22, len(y)):
        model.update(X[row : row + 1], y[row : row + 1])
        fitted = clone(model).fit(X[: row + 1], y[: row + 1])
        assert_allclose(model.forecast(3), fitted.forecast(3))
        assert model.findings_.equals(fitted.findings_)
