from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm import forecast_panel
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.forecasting import Needs, select_series
from skdfm.io import Panel
from tests.forecasting.models import PlainFlat
from tests.market import make_market

PRETRAINED = skdfm.PretrainedHARForecaster(max_horizon=3)
POOLED = skdfm.PooledHARForecaster(max_horizon=3)
UVF = skdfm.VolIndexForecaster(n_factors=1, factor_lags=3, idio_lags=3)
MODELS = {
    "pretrained": PRETRAINED,
    "pooled": POOLED,
    "har": skdfm.HARForecaster(),
    "uvf": UVF,
    "regression": skdfm.RegressionForecaster(Ridge(), max_horizon=3),
    "wrapped": make_pipeline(skdfm.CombinedForecaster([POOLED, skdfm.FlatForecaster()])),
    "band": skdfm.QuantileForecaster(POOLED, max_horizon=3, n_origins=6),
}


@pytest.fixture
def panel():
    market = make_market(160)
    returns = np.log(market[["SPY", "QQQ"]]).diff()[1:]
    return Panel(returns, market[["VIX", "VXN"]][1:].copy(), {"VIX": "SPY", "VXN": "QQQ"})


def path(forecast, name):
    return forecast.table.loc[forecast.table["series"] == name, "forecast"].to_numpy()


def origins(forecast):
    return forecast.table.groupby("series")["origin"].first().dt.strftime("%m-%d").to_dict()


def direct(model, X, y, name):
    fitted = clone(model).fit(X, y)
    return getattr(fitted, "_final_estimator", fitted).forecast(3)[name].to_numpy()


def test_a_tidy_panel_gets_the_table_of_one_fit(panel):
    forecast = forecast_panel(PRETRAINED, panel, 3)
    fitted = clone(PRETRAINED).fit(panel.X, panel.y)
    pd.testing.assert_frame_equal(forecast.table, fitted.forecast_table(3))
    pd.testing.assert_frame_equal(forecast.probability(above=25), fitted.probability(3, above=25))
    assert forecast.notes == forecast.warnings == []
    assert forecast.models["VIX"] is forecast.models["VXN"]
    assert PRETRAINED.underlyings is None and not hasattr(PRETRAINED, "state_")


@pytest.mark.parametrize("name", MODELS)
def test_a_late_index_is_forecast_from_its_own_close_and_sees_nothing_later(panel, name):
    model = MODELS[name]
    expected_late = direct(model, panel.X[:-1], panel.y[:-1], "VIX")
    panel.y.loc["2024-08-05"] = [np.nan, 30.0]
    panel.X.loc["2024-08-05"] = -0.05
    forecast = forecast_panel(model, panel, 3)
    assert origins(forecast) == {"VIX": "08-02", "VXN": "08-05"}
    assert forecast.table["date"].dt.day.tolist() == [5, 6, 7, 6, 7, 8]
    assert_allclose(path(forecast, "VIX"), expected_late)
    assert_allclose(path(forecast, "VXN"), direct(model, panel.X, panel.y[["VXN"]], "VXN"))


@pytest.mark.parametrize("name", [name for name in MODELS if name != "uvf"])
def test_a_late_underlying_is_done_without(panel, name):
    panel.X.loc["2024-08-05", "SPY"] = np.nan
    forecast = forecast_panel(MODELS[name], panel, 3)
    assert origins(forecast) == {"VIX": "08-05", "VXN": "08-05"}
    assert forecast.warnings == []
    X = panel.X if name == "pretrained" else None
    assert_allclose(path(forecast, "VIX"), direct(MODELS[name], X, panel.y, "VIX"))
    is_told = forecast.notes == ["VIX: forecast without the underlying's latest returns."]
    assert is_told == (name != "har")


def test_a_model_that_needs_the_late_underlying_goes_back_and_says_so(panel):
    panel.X.loc["2024-08-05", "SPY"] = np.nan
    with pytest.warns(DataWarning, match="VIX: forecast from 2024-08-02, before the last close"):
        forecast = forecast_panel(UVF, panel, 3)
    assert origins(forecast) == {"VIX": "08-02", "VXN": "08-05"}
    assert_allclose(path(forecast, "VIX"), direct(UVF, panel.X[:-1], panel.y[:-1], "VIX"))
    with pytest.warns(DataWarning, match="VIX, VXN: forecast from 2024-08-02"):
        forecast_panel(clone(UVF).set_params(n_factors=2), panel, 3)


@pytest.mark.parametrize("model", [PRETRAINED, POOLED])
def test_a_bad_last_print_moves_no_other_index_and_its_own_starts_a_day_earlier(panel, model):
    alone = direct(model, panel.X, panel.y[["VXN"]], "VXN")
    day_before = direct(model, panel.X[:-1], panel.y[:-1], "VIX")
    panel.y.loc["2024-08-05", "VIX"] *= 10
    with pytest.warns(DataWarning, match="Left out: VIX on 2024-08-05"):
        forecast = forecast_panel(model, Panel(panel.X, panel.y, panel.underlyings), 3)
    assert_allclose(path(forecast, "VXN"), alone)
    assert_allclose(path(forecast, "VIX"), day_before)


def test_an_underlyings_frozen_returns_count_as_unknown(panel):
    panel.X.loc["2024-07-31":, "SPY"] = np.nan
    expected = direct(PRETRAINED, panel.X, panel.y, "VIX")
    with pytest.warns(DataWarning, match=r"SPY from 2024-07-31 \(frozen"):
        forecast = forecast_panel(
            PRETRAINED, Panel(panel.X.fillna(0), panel.y, panel.underlyings), 3
        )
    assert_allclose(path(forecast, "VIX"), expected)


def test_a_young_index_is_left_out_except_by_the_pretrained_model(panel):
    panel.y.loc[:"2024-06-15", "VXN"] = np.nan
    assert list(forecast_panel(PRETRAINED, panel, 3).models) == ["VIX", "VXN"]
    with pytest.warns(DataWarning, match="VXN: left out, with too short a history"):
        assert list(forecast_panel(POOLED, panel, 3).models) == ["VIX"]
    with pytest.warns(DataWarning, match="VXN: left out, with too short a history"):
        assert list(select_series(panel, PRETRAINED).y) == ["VIX"]


def test_an_unpaired_index_is_left_out_only_where_the_model_needs_a_pair(panel):
    panel = replace(panel, underlyings={"VXN": "QQQ"})
    assert forecast_panel(POOLED, panel, 3).models["VIX"].underlyings_ == {"VXN": "QQQ"}
    with pytest.warns(DataWarning, match="VIX: left out, because uvf needs an underlying"):
        assert list(forecast_panel(skdfm.CombinedForecaster([UVF]), panel, 3).models) == ["VXN"]
    with pytest.raises(ValueError, match="garch needs an index's underlying"):
        forecast_panel(skdfm.GARCHForecaster(), replace(panel, underlyings={}), 3)


def test_a_models_own_pairs_come_before_the_panels(panel):
    model = clone(POOLED).set_params(underlyings=["QQQ", "QQQ"])
    panel.X.loc["2024-08-05", "SPY"] = np.nan
    forecast = forecast_panel(model, panel, 3)
    assert_allclose(path(forecast, "VIX"), direct(model, panel.X, panel.y, "VIX"))


def test_a_plain_class_will_do_but_gives_no_chances(panel):
    forecast = forecast_panel(PlainFlat(), panel, 3)
    assert_allclose(forecast.table["forecast"], panel.y.iloc[-1].repeat(3))
    with pytest.raises(ValueError, match="PlainFlat gives no chances"):
        forecast.probability(above=30)


def test_the_rows_for_a_backtest_end_where_all_is_known(panel):
    panel.X.loc["2024-08-01":, "SPY"] = np.nan
    assert select_series(panel, PRETRAINED).y.equals(panel.y)
    assert select_series(panel, {"a": PRETRAINED, "b": POOLED}).y.equals(panel.y[:"2024-07-31"])


def test_what_is_no_panel_or_no_forecaster_is_refused(panel):
    with pytest.raises(TypeError, match="must be a Panel"):
        forecast_panel(PRETRAINED, panel.y, 3)
    with pytest.raises(TypeError, match="not a forecaster"):
        forecast_panel(Ridge(), panel, 3)
    with pytest.raises(ValueError, match="no value of VXN"):
        forecast_panel(PRETRAINED, replace(panel, y=panel.y.assign(VXN=np.nan)), 3)


class Leverage(skdfm.BaseForecaster):
    """A user's subclass: each index falls by its underlying's last return. It declares nothing."""

    def project(self, state, horizon):
        history = state.history
        underlyings = [{"VIX": "SPY", "VXN": "QQQ"}[index] for index in history.indexes]
        returns = history.returns[-1, [history.columns.index(name) for name in underlyings]]
        return np.tile(history.levels[-1] * np.exp(-returns), (horizon, 1))


class DeclaredLeverage(Leverage):
    def declare_needs(self):
        return Needs(returns=True, underlyings="all")


class FirstColumn(skdfm.FlatForecaster):
    """It reads SPY by its position, and inherits a declaration that it reads nothing."""

    def check_settings(self, history):
        return None

    def project(self, state, horizon):
        history = state.history
        return np.tile(history.levels[-1] * np.exp(-history.returns[-1, 0]), (horizon, 1))


def leveraged(panel, index, underlying, row):
    return panel.y[index].iloc[row] * np.exp(-panel.X[underlying].iloc[row])


@pytest.mark.parametrize("wrap", [clone, make_pipeline, lambda m: skdfm.CombinedForecaster([m])])
@pytest.mark.parametrize("model", [Leverage(), DeclaredLeverage()], ids=["silent", "declared"])
def test_a_users_model_that_reads_returns_goes_back_for_a_late_underlying(panel, model, wrap):
    panel.X.iloc[-2:, 0] = np.nan
    with pytest.warns(DataWarning, match="VIX: forecast from 2024-08-01, before the last close"):
        forecast = forecast_panel(wrap(model), panel, 3)
    assert_allclose(path(forecast, "VIX"), leveraged(panel, "VIX", "SPY", -3))
    assert_allclose(path(forecast, "VXN"), leveraged(panel, "VXN", "QQQ", -1))


def test_a_model_that_declares_nothing_never_reads_another_column_in_a_late_ones_place(panel):
    panel.X.iloc[-2:, 0] = np.nan
    with pytest.warns(DataWarning, match="VIX, VXN: forecast from 2024-08-01"):
        forecast = forecast_panel(FirstColumn(), panel, 3)
    assert_allclose(path(forecast, "VXN"), leveraged(panel, "VXN", "SPY", -3))


def test_declared_needs_choose_the_series_and_rows_of_a_backtest(panel):
    panel.X.iloc[-2:, 0] = np.nan
    with pytest.warns(DataWarning, match="VXN: left out, because declaredleverage needs"):
        selected = select_series(replace(panel, underlyings={"VIX": "SPY"}), DeclaredLeverage())
    assert selected.y.equals(panel.y[["VIX"]][:-2])


def test_a_failure_that_late_returns_do_not_explain_is_reported_as_it_was(panel):
    panel.X.iloc[-2:, 0] = np.nan
    with pytest.raises(NotEnoughDataError, match="got 159"):
        forecast_panel(skdfm.HARForecaster(spans=(1, 500)), panel, 3)


def test_a_bad_declaration_is_refused(panel):
    with pytest.raises(ValueError, match="`underlyings` must be"):
        Needs(underlyings=True)
    model = type("Mine", (Leverage,), {"declare_needs": lambda self: {"returns": True}})()
    with pytest.raises(TypeError, match="`declare_needs` of Mine must return"):
        forecast_panel(model, panel, 3)
