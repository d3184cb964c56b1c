import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm import BaseForecaster, RollingOriginSplit, backtest
from skdfm.datasets import make_panel
from tests.forecasting.models import FORECASTERS, TOLERANCE


@pytest.fixture(params=FORECASTERS)
def name(request):
    return request.param


@pytest.fixture
def model(name):
    return clone(FORECASTERS[name])


@pytest.fixture
def rtol(name):
    return TOLERANCE.get(name, 1e-8)


@pytest.fixture(params=[1, 2])
def panel(request):
    return make_panel(260, 6, request.param, random_state=request.param)


def test_every_exported_forecaster_is_held_to_the_contract():
    kinds = {getattr(skdfm, name) for name in skdfm.__all__ if name.endswith("Forecaster")}
    assert kinds - {BaseForecaster} == {type(model) for model in FORECASTERS.values()}
    assert all(issubclass(kind, BaseForecaster) for kind in kinds)


@pytest.mark.filterwarnings("ignore:Origins before")
@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
def test_changing_the_future_changes_no_forecast(model, wrap, X, y):
    model = wrap(model)
    y = y.iloc[:, :1]
    other_X = pd.concat([X[:257], -3 * X[257:]])
    other_y = pd.concat([y[:257], 2 * y[257:]])

    cv = RollingOriginSplit(2, horizon=3)
    before = backtest(model, X, y, cv, refit=2).forecasts
    after = backtest(model, other_X, other_y, cv, refit=2).forecasts
    assert not after["actual"].equals(before["actual"])
    assert after.drop(columns="actual").equals(before.drop(columns="actual"))

    model.fit(X[:257], y[:257])
    assert_array_equal(model.predict(other_X[257:]), model.predict(X[257:]))


@pytest.mark.slow
def test_update_equals_a_fit_on_all_rows(model, X, y):
    model.fit(X[:250], y[:250]).forecast(6)
    model.update(X[250:251], y[250:251]).forecast(3)
    model.update(X[251:], y[251:])
    assert_allclose(model.forecast(6), clone(model).fit(X, y).forecast(6), rtol=1e-9)


def test_update_without_refit_moves_the_origin(model, X, y):
    model.fit(X[:250], y[:250]).update(X[250:], y[250:], refit=False)
    assert_array_equal(model.last_level_, y.iloc[-1])
    assert_allclose(model.forecast(1), clone(model).fit(X, y).forecast(1), rtol=0.2)


@pytest.mark.slow
def test_units_and_column_order_change_nothing(model, panel, X, y, rtol):
    names = {"asset0": "SPY", "asset1": "QQQ", "index0": "VIX", "index1": "VXN"}
    X, y = X.rename(columns=names), y.rename(columns=names)
    expected = model.fit(X, y).forecast(6)
    changed = model.fit(100 * X.iloc[:, ::-1], y.iloc[:, ::-1]).forecast(6)
    assert_allclose(changed[y.columns], expected, rtol=rtol)
    assert_allclose(model.fit(X, 100 * y).forecast(6), 100 * expected, rtol=rtol)


@pytest.mark.filterwarnings("ignore:.*max_horizon")
def test_a_step_does_not_depend_on_the_horizon(model, X, y):
    short = model.fit(X, y).forecast(5)
    long = model.forecast(40)
    assert_allclose(long[:5], short, rtol=1e-12)
    assert (long > 0).all(axis=None)


@pytest.mark.slow
def test_labels_shapes_and_score(model, X, y):
    with pytest.raises(NotFittedError):
        model.forecast(1)
    forecast = model.fit(X[:254], y[:254]).forecast(6)
    assert forecast.index.equals(pd.RangeIndex(1, 7)) and forecast.index.name == "step"
    assert list(forecast.columns) == list(y.columns)
    weights = np.arange(6.0)
    gain = (y[254:] - y.iloc[253]) ** 2 - (y[254:] - forecast.to_numpy()) ** 2
    score = model.score(X[254:], y[254:].iloc[:, ::-1], weights)
    assert score == pytest.approx(np.average(gain.mean(axis=1), weights=weights))
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X[254:]), forecast, rtol=1e-12)
    assert model.fit(X[:254], y.iloc[:254, 0]).predict(X[254:]).shape == (6,)


def test_inputs_are_neither_modified_nor_kept(model, X, y):
    returns, levels = X.to_numpy(copy=True), y.to_numpy(copy=True)
    expected = clone(model).fit(returns, levels).forecast(3)
    assert_array_equal(returns, X)
    assert_array_equal(levels, y)
    model.fit(returns, levels)
    returns[:], levels[:] = 0, 1
    assert_array_equal(model.forecast(3), expected)


def test_a_refused_update_leaves_the_model_as_it_was(model, X, y):
    expected = model.fit(X[:250], y[:250]).forecast(3)
    with pytest.raises(ValueError, match="frozen"):
        model.update(X[250:], y[250:] * 0 + y.iloc[249])
    assert_array_equal(model.forecast(3), expected)
