"""Relative scores, a nested search's choices, and the worth of a column."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from skdfm import (
    FlatForecaster,
    HARForecaster,
    LogReturns,
    MeanForecaster,
    PooledHARForecaster,
    RollingOriginSplit,
    backtest,
    flat_scorer,
)
from skdfm.model_selection import BacktestResult, column_importance
from tests.forecasting.test_exog import foretold


@pytest.mark.parametrize(("metric", "power"), [("mse", 2), ("mae", 1)])
def test_a_relative_score_pools_steps_and_origins_and_averages_the_indexes(y, metric, power):
    cv = RollingOriginSplit(1, horizon=4, n_origins=5)
    model = MeanForecaster(10)
    table = backtest(model, None, y, cv).forecasts.query("step in (1, 3)")
    losses = table[["flat", "forecast"]].sub(table["actual"], axis=0).abs() ** power
    by_index = losses.groupby(table["series"]).mean()
    scorer = cv.scorer(metric, steps=[1, 3], relative=True)
    (score,) = cross_val_score(model, y, y, cv=cv, scoring=scorer)
    assert score == pytest.approx(np.log(by_index["flat"] / by_index["forecast"]).mean())
    assert "relative=True" in repr(scorer)


@pytest.mark.parametrize(
    ("model", "outcome", "expected"),
    [
        (FlatForecaster(), 30.0, 0),
        (MeanForecaster(2), 30.0, -np.log(100)),
        (MeanForecaster(2), 20.0, np.log(100)),
    ],
)
def test_a_loss_of_zero_gives_a_finite_relative_score(model, outcome, expected):
    model.fit(None, [10.0, 30.0])
    assert flat_scorer(relative=True)(model, None, [outcome]) == pytest.approx(expected)


def test_rounding_is_no_loss_beside_a_flat_loss_of_zero():
    model = MeanForecaster(3).fit(None, [0.1, 0.1, 0.1])
    assert model.forecast(1).iloc[0, 0] != 0.1
    assert flat_scorer(relative=True)(model, None, [0.1]) == 0


def test_only_a_loss_has_a_ratio():
    with pytest.raises(ValueError, match="'r2' is not a loss"):
        flat_scorer("r2", relative=True)
    scorer = flat_scorer(lambda true, forecast: np.mean(true - forecast), relative=True)
    with pytest.raises(ValueError, match="never negative"):
        scorer(MeanForecaster(2).fit(None, [10.0, 30.0]), None, [25.0])


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_best_params_are_those_of_a_search_at_each_origin(X, y, n_jobs):
    inner = RollingOriginSplit(1, horizon=2)
    grid = {"window": [2, 20, None]}
    search = GridSearchCV(MeanForecaster(), grid, cv=inner, scoring=inner.scorer(relative=True))
    models = {"search": search, "flat": FlatForecaster(), "piped": make_pipeline(None, search)}
    cv = RollingOriginSplit(8, horizon=2, stride=9)
    result = backtest(models, X, y, cv, refit={"piped": 2}, n_jobs=n_jobs)
    expected = [search.fit(X[:day], y[:day]).best_params_["window"] for day in result.origins]
    assert len(set(expected)) > 1
    chosen = result.best_params["window"]
    assert chosen.index.unique("model").tolist() == ["search", "piped"]
    assert chosen["search"].index.equals(result.origins)
    assert chosen["search"].tolist() == expected
    assert chosen["piped"].tolist() == np.repeat(expected[::2], 2).tolist()


def test_without_a_search_best_params_is_empty(y):
    result = backtest(FlatForecaster(), None, y, RollingOriginSplit(2))
    assert result.best_params.empty
    assert BacktestResult.from_frame(result.forecasts).best_params.empty


def test_importance_is_the_loss_without_a_column_less_that_with_it():
    X, y = foretold(300)
    X = X[["noise0", "signal", "noise1"]]
    cv = RollingOriginSplit(40, horizon=1)

    def loss(underlying, exog):
        model = PooledHARForecaster(underlyings=[underlying], exog=exog, max_horizon=1)
        return backtest(model, X, y, cv, refit=40).relative_loss("mae").item()

    model = PooledHARForecaster(exog="signal", max_horizon=1)
    importance = column_importance(model, X, y, cv, metric="mae", refit=40)
    with_all = loss("noise0", "signal")
    assert importance.index[0] == "signal"
    assert importance["signal"] == pytest.approx(loss("noise0", None) - with_all)
    assert importance["noise0"] == pytest.approx(loss(None, "signal") - with_all)
    assert importance["noise1"] == 0

    groups = {"both": ["noise0", "signal"], "other": "noise1"}
    folds = cv.split(X)  # a generator, which can be read only once
    grouped = column_importance(model, X, y, folds, columns=groups, metric="mae", refit=40)
    assert grouped.to_dict() == pytest.approx({"both": loss(None, None) - with_all, "other": 0})


def test_a_price_is_taken_away_as_its_returns_are(X, y):
    X = X.iloc[:, :4].copy()
    X.iloc[0] = 0.0
    cv = RollingOriginSplit(3, horizon=2)
    model = PooledHARForecaster(max_horizon=2)
    expected = column_importance(model, X, y, cv, columns=["asset0"], refit=3)
    assert expected.item() != 0
    pipeline = make_pipeline(LogReturns(), model)
    prices = 50 * np.exp(X.cumsum())
    assert_allclose(column_importance(pipeline, prices, y, cv, columns="asset0", refit=3), expected)
    undated = column_importance(model, X.to_numpy(), y, cv, columns=[0], refit=3)
    pd.testing.assert_series_equal(undated, expected.rename({"asset0": 0}))


@pytest.mark.parametrize("columns", [["asset0", "SPY"], {"none": []}, []])
def test_importance_refuses_columns_that_are_not_there(X, y, columns):
    with pytest.raises(ValueError, match="`columns` (must name columns|is empty)"):
        column_importance(HARForecaster(), X, y, RollingOriginSplit(2), columns=columns)
