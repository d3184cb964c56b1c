"""A fitted state never changes, and nothing is shared between copies."""

import pickle
from copy import copy
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skdfm import (
    BaseForecaster,
    CombinedForecaster,
    FlatForecaster,
    HARForecaster,
    MeanForecaster,
    PooledHARForecaster,
    QuantileForecaster,
    RegressionForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.exceptions import DataWarning, NotEnoughDataError
from tests.forecasting.models import FORECASTERS, SMALL, PlainFlat, Reverting
from tests.rounding import assert_same_table

#: For each model, settings that change its forecast.
OTHER_SETTINGS = {
    "uvf": {"method": "qar", "n_factors": 1},
    "qar": {"underlyings": {"index0": "asset5", "index1": "asset4", "index2": "asset3"}},
    "mean": {"window": 20},
    "har": {"log": True},
    "log har": {"log": False, "spans": (1, 9)},
    "pooled": {"shrinkage": 0.9, "seasonal": False},
    "arima": {"log": False},
    "garch": {"window": 120},
    "regression": {"regressor__alpha": 1e3},
    "combined": {"weights": [1, 9], "harforecaster__log": True},
    "quantile": {"forecaster__n_factors": 1, "quantiles": (0.3, 0.7)},
}


class UpdatingFlat(PlainFlat):
    def update(self, X, y, refit=True):
        return self.fit(X, y)


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("refit", [1, 3])
@pytest.mark.parametrize("inner", [make_pipeline(FlatForecaster()), PlainFlat(), UpdatingFlat()])
def test_bands_around_a_wrapped_model_are_the_bare_models(y, inner, refit, n_jobs):
    cv = RollingOriginSplit(6, horizon=2)
    settings = {"n_origins": 12, "max_horizon": 2, "refit": refit}
    bare = {"band": QuantileForecaster(FlatForecaster(), **settings)}
    wrapped = {"band": QuantileForecaster(inner, **settings)}
    result = backtest(wrapped, None, y, cv, refit=2, n_jobs=n_jobs)
    assert_same_table(result.forecasts, backtest(bare, None, y, cv).forecasts)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("first", [make_pipeline(FlatForecaster()), UpdatingFlat()])
def test_an_update_that_one_member_refuses_moves_no_member(y, first, refit):
    class Picky(FlatForecaster):
        def estimate(self, history, settings):
            if history.levels[-2, 0] == 17.0:
                raise ValueError("It takes no 17.")

        def advance(self, state, history):
            return self.estimate(history, state.settings)

    model = CombinedForecaster([first, Picky()]).fit(None, y[:250])
    before = model.forecast(3)
    expected = clone(model).fit(None, y[:250]).update(None, y[250:], refit=refit).forecast(3)
    unwelcome = y[250:].copy()
    unwelcome.iloc[-2, 0] = 17.0
    with pytest.raises(ValueError, match="no 17"):
        model.update(None, unwelcome, refit=refit)
    assert model.forecast(3).equals(before)
    assert model.update(None, y[250:], refit=refit).forecast(3).equals(expected)


def test_a_refused_fit_leaves_the_earlier_one(X, y):
    model = PooledHARForecaster().fit(X, y)
    before = model.forecast(3)
    with pytest.raises(NotEnoughDataError):
        model.fit(X.iloc[:30, :4], y[:30])
    with pytest.raises(DataWarning, match="constant"):  # these tests make warnings errors
        model.fit(0 * X[:200], y[:200])
    assert model.forecast(3).equals(before)
    assert model.n_features_in_ == 12


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_SETTINGS)
def test_new_settings_wait_for_the_next_estimate_and_then_hold_whole(name, X, y):
    settings = OTHER_SETTINGS[name]
    model = clone(FORECASTERS[name]).fit(X[:250], y[:250])
    untouched = pickle.loads(pickle.dumps(model))
    model.set_params(**settings)
    assert_frame_equal(model.forecast(3), untouched.forecast(3), rtol=1e-12, atol=0)

    for each in (model, untouched):
        each.update(X[250:255], y[250:255], refit=False)
    assert_frame_equal(model.forecast(3), untouched.forecast(3), rtol=1e-12, atol=0)

    for each in (model, untouched):
        each.update(X[255:], y[255:])
    assert_allclose(model.forecast(3), clone(model).fit(X, y).forecast(3), rtol=1e-10)
    assert not np.allclose(model.forecast(3), untouched.forecast(3), rtol=1e-5)


def test_a_setting_that_is_changed_in_place_waits_too(y):
    model = HARForecaster(spans=[1, 5]).fit(None, y[:250])
    before = model.forecast(3)
    model.spans[1] = 20
    assert model.forecast(3).equals(before)
    expected = HARForecaster(spans=[1, 20]).fit(None, y).forecast(3)
    assert model.update(None, y[250:]).forecast(3).equals(expected)


def test_an_update_refuses_bad_settings_and_takes_those_that_need_more_rows(X, y):
    model = PooledHARForecaster().fit(X[:250], y[:250]).set_params(shrinkage=10)
    with pytest.raises(ValueError, match="`shrinkage` must be"):
        model.update(X[250:], y[250:])
    model = VolIndexForecaster(**SMALL).fit(X[:250], y[:250]).set_params(window=200)
    expected = clone(model).fit(X, y).forecast(3)
    assert_allclose(model.update(X[250:], y[250:]).forecast(3), expected)


@pytest.mark.filterwarnings("ignore:Origins before")
@pytest.mark.parametrize(
    "name", ["uvf", "paper qar", "har", "pooled", "garch", "regression", "quantile"]
)
def test_a_pipeline_slides_its_window_as_the_bare_model_does(name, X, y):
    model = FORECASTERS[name]
    cv = RollingOriginSplit(5, horizon=2, stride=9, window=150)
    bare = backtest({"model": model}, X, y, cv, refit=20).forecasts
    piped = backtest({"model": make_pipeline(model)}, X, y, cv, refit=20).forecasts
    assert_allclose(piped.select_dtypes(float), bare.select_dtypes(float), rtol=1e-10)


@pytest.mark.parametrize("name", FORECASTERS)
def test_moving_a_shallow_copy_leaves_the_original(name, X, y):
    model = clone(FORECASTERS[name]).fit(X[:250], y[:250])
    before = model.forecast(3)
    copy(model).update(X[250:], y[250:], refit=False).forecast(5)
    assert model.forecast(3).equals(before)


def test_the_state_and_what_is_read_from_it_cannot_change_the_model(y):
    model = CombinedForecaster([make_pipeline(FlatForecaster()), Reverting()]).fit(None, y[:250])
    before = model.forecast(3)
    with pytest.raises(FrozenInstanceError):
        model.state_.parameters = None
    with pytest.raises(ValueError, match="read-only"):
        model.state_.history.levels[-1] = 1.0
    model.forecasters_[0][-1].update(None, y[250:])
    model.forecasters_[1].set_params(speed=1).update(None, y[250:])
    model.weights_[:] = 0
    assert model.forecast(3).equals(before)


def test_a_hook_that_sets_an_attribute_is_told_what_to_do(y):
    class KeepsItOnSelf(Reverting):
        def estimate(self, history, settings):
            self.mean_ = history.levels.mean(axis=0)

    with pytest.raises(AttributeError, match="set `self.mean_`.*Return the value from `estimate`"):
        KeepsItOnSelf().fit(None, y)
    with pytest.raises(NotImplementedError, match="must define `project"):
        BaseForecaster().fit(None, y).forecast(1)


def test_a_subclass_gets_labels_quantiles_backtests_and_searches(y):
    mean = y.mean()
    second_step = mean + (y.iloc[-1] - mean) * 0.9**2
    model = Reverting().fit(None, y)
    assert_allclose(model.forecast(2).loc[2], second_step)
    quantiles = model.forecast_quantiles(2)["index1"]
    assert quantiles.columns.tolist() == [0.1, 0.9]
    assert_allclose(quantiles.loc[2], second_step["index1"] * np.array([0.8, 1.2]))
    assert not hasattr(FlatForecaster(), "forecast_quantiles")

    cv = RollingOriginSplit(5, horizon=2)
    table = backtest(Reverting(), None, y, cv).forecasts
    assert_allclose(table["q0.9"], 1.2 * table["forecast"])
    search = GridSearchCV(Reverting(), {"speed": [0.0, 0.5]}, cv=cv).fit(y, y)
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(0, abs=1e-12)  # it is flat


def test_a_combinations_members_have_nested_settings(X, y):
    har = HARForecaster()
    for members in ({"har": har, "mean": MeanForecaster()}, [("har", har), MeanForecaster()]):
        model = clone(CombinedForecaster(members)).set_params(har__log=True)
        assert model.get_params()["har__log"] is True
        parts = [HARForecaster(log=True), MeanForecaster()]
        expected = sum(part.fit(X, y).forecast(3) for part in parts) / 2
        assert_allclose(model.fit(X, y).forecast(3), expected)

    cv = RollingOriginSplit(3, horizon=2)
    grid = {"har__log": [False, True], "meanforecaster": [MeanForecaster(5)]}
    search = GridSearchCV(model, grid, cv=cv).fit(X, y)
    by_hand = CombinedForecaster([HARForecaster(log=True), MeanForecaster(5)])
    expected = backtest(by_hand, X, y, cv).score(by=None).item()
    assert search.cv_results_["mean_test_score"][1] == pytest.approx(expected)
    with pytest.raises(ValueError, match="Invalid parameter 'hra'"):
        model.set_params(hra__log=True)


def test_repeated_members_are_numbered_and_weights_go_by_name(y):
    model = CombinedForecaster([MeanForecaster(), MeanForecaster()])
    model.set_params(
        weights={"meanforecaster-2": 3, "meanforecaster-1": 1}, **{"meanforecaster-2__window": 1}
    )
    expected = (MeanForecaster().fit(None, y).forecast(1).loc[1] + 3 * y.iloc[-1]) / 4
    assert_allclose(model.fit(None, y).forecast(1).loc[1], expected)


def test_exog_is_read_at_the_origin_and_no_other_column_is(X, y):
    levels = y["index0"].rename("VIX")
    # Each row of this column gives the next day's level away.
    X = X.rename(columns={"asset0": "SPX"}).assign(VVIX=5 * levels.shift(-1))[:-1]
    known = levels[:-1]
    model = RegressionForecaster(Ridge(1e-9), exog=["VVIX"])
    assert model.fit(X, known).forecast(1).iloc[0, 0] == pytest.approx(levels.iloc[-1])
    assert model.fit(X[["VVIX"]], known).forecast(1).iloc[0, 0] == pytest.approx(levels.iloc[-1])
    moved = model.fit(X[:250], known[:250]).update(X[250:], known[250:], refit=False)
    assert moved.forecast(1).iloc[0, 0] == pytest.approx(levels.iloc[-1])

    without = RegressionForecaster(Ridge())
    assert_array_equal(
        without.fit(X, known).forecast(1), clone(without).fit(X[["SPX"]], known).forecast(1)
    )
    with pytest.raises(ValueError, match="`exog` names 'SKEW', which is not a column"):
        RegressionForecaster(Ridge(), exog="SKEW").fit(X, known)
    X.iloc[-1, -1] = np.nan
    with pytest.raises(ValueError, match="missing value.*'VVIX'"):
        model.fit(X, known)


@pytest.mark.parametrize("name", sorted(FORECASTERS.keys() - {"flat", "mean"}))
def test_a_short_history_is_an_error_of_its_own_class(name, X, y):
    with pytest.raises(NotEnoughDataError):
        clone(FORECASTERS[name]).fit(X[:3], y[:3])


def test_calibration_passes_over_short_histories_and_no_other_error(y):
    class Fussy(Reverting):
        def estimate(self, history, settings):
            if history.n_rows < 250:
                raise NotEnoughDataError("in any words")
            if history.n_rows == 255 and self.speed == 0:
                raise ValueError("Too few rows, says a bug")
            return super().estimate(history, settings)

    assert QuantileForecaster(Fussy()).fit(None, y).n_origins_ == 10
    with pytest.raises(ValueError, match="first 255 rows: Too few rows, says a bug"):
        QuantileForecaster(Fussy(speed=0)).fit(None, y)
