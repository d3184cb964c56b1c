"""Steps beyond `max_horizon` are estimated when asked for, and those beyond reach are refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skdfm import (
    CombinedForecaster,
    HARForecaster,
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RegressionForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm.datasets import load_vix
from skdfm.exceptions import NotEnoughDataError

DATA = load_vix()
X = DATA.X[-400:]
Y = DATA.y[-400:]
HORIZON = 30
MODELS = {
    "har": HARForecaster(),
    "pooled": PooledHARForecaster(),
    "pretrained": PretrainedHARForecaster(),
    "regression": RegressionForecaster(Ridge()),
    "combined": CombinedForecaster([HARForecaster(), PooledHARForecaster()]),
    "band": QuantileForecaster(HARForecaster(), n_origins=40, refit=10),
}


def with_all_steps(model):
    settings = [name for name in model.get_params() if name.endswith("max_horizon")]
    return clone(model).set_params(**dict.fromkeys(settings, HORIZON))


def numbers(model):
    return model.forecast_table(HORIZON).filter(regex="^(forecast|q)")


@pytest.mark.parametrize("name", MODELS)
def test_a_long_forecast_is_that_of_a_fit_with_all_its_steps(name):
    model = clone(MODELS[name]).fit(X[:-9], Y[:-9])
    whole = with_all_steps(model).fit(X[:-9], Y[:-9])
    short = model.forecast(1)
    assert_allclose(numbers(model), numbers(whole))
    assert model.forecast(1).equals(short)
    # Origins may pass without a long forecast.
    for updates in ([(-9, False)], [(-8, True), (-7, False)], [(-6, True)]):
        for row, refit in updates:
            for each in (model, whole):
                each.update(X.iloc[[row]], Y.iloc[[row]], refit=refit)
        assert_allclose(numbers(model), numbers(whole))


@pytest.mark.parametrize("wrap", [clone, make_pipeline])
def test_so_is_a_backtests(wrap):
    model = PretrainedHARForecaster()
    models = {"default": wrap(model), "whole": with_all_steps(model)}
    cv = RollingOriginSplit(5, horizon=HORIZON)
    rows = backtest(models, X, Y, cv, refit=2).forecasts.set_index("model")
    assert_allclose(rows.loc["default", "forecast"], rows.loc["whole", "forecast"])


QUESTIONS = {
    "forecast": lambda model, horizon: model.forecast(horizon),
    "quantiles": lambda model, horizon: model.forecast_quantiles(horizon),
    "mean": lambda model, horizon: model.forecast_mean(horizon),
    "parts": lambda model, horizon: model.explain(horizon),
    "chance": lambda model, horizon: model.probability(horizon, above=35),
    "paths": lambda model, horizon: model.sample_paths(horizon, 10, random_state=0),
    "scenario": lambda model, horizon: model.scenario({"SP500": -0.02}, horizon),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_pretrained_model_answers_as_far_as_it_learned_and_no_further(question):
    ask = QUESTIONS[question]
    model = PretrainedHARForecaster().fit(X, Y)
    assert_allclose(ask(model, HORIZON), ask(with_all_steps(model).fit(X, Y), HORIZON))
    with pytest.raises(ValueError, match=r"learned 66 steps of daily rows.*PooledHARForecaster"):
        ask(model, 67)


def test_the_ways_on_reach_further():
    assert PooledHARForecaster().fit(X, Y).forecast(100).diff().iloc[-1].item() != 0
    weekly = Y[:-1].resample("W-FRI").last()
    assert len(PretrainedHARForecaster().fit(None, weekly).forecast(20)) == 20


def test_too_few_rows_for_a_step_are_refused():
    with pytest.raises(NotEnoughDataError, match=r"Step 60 cannot be estimated.*longer history"):
        HARForecaster().fit(None, Y[:70]).forecast(60)


def test_scikit_learns_methods_give_nothing_for_rows_beyond_reach():
    model = HARForecaster().fit(X[:70], Y[:70])
    with pytest.warns(UserWarning, match="Rows after the first 22 get NaN"):
        predicted = model.predict(X[70:130])
    assert_allclose(predicted[:22], model.forecast(22))
    assert np.isnan(predicted[22:]).all()
    with pytest.warns(UserWarning, match="gain nothing"):
        score = model.score(X[70:130], Y[70:130])
    assert score == pytest.approx(22 / 60 * model.score(X[70:92], Y[70:92]))
