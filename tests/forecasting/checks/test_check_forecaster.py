"""`check_forecaster` passes every model of ours, and finds a model that breaks each rule."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeRegressor

import skdfm
from skdfm import BaseForecaster, FlatForecaster, HARForecaster, LogReturns, RollingOriginSplit
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting import check_forecaster
from tests.forecasting.models import FORECASTERS, PlainFlat, Reverting

PIPED_FLAT = make_pipeline(FlatForecaster())
WRAPPED = {
    "prices": make_pipeline(LogReturns(), FORECASTERS["paper qar"]),
    "scaled": make_pipeline(StandardScaler(), HARForecaster()).set_output(transform="pandas"),
    "search": GridSearchCV(skdfm.MeanForecaster(), {"window": [2, 90]}, cv=RollingOriginSplit(2)),
    "bands around a pipeline": skdfm.QuantileForecaster(PIPED_FLAT, n_origins=10),
    "bands around a plain class": skdfm.QuantileForecaster(PlainFlat(), n_origins=10, refit=2),
    "pipeline in a combination": skdfm.CombinedForecaster([PIPED_FLAT, HARForecaster()]),
    "trees": skdfm.RegressionForecaster(DecisionTreeRegressor(random_state=0), max_horizon=3),
    "short mean": skdfm.MeanForecaster(2),
    "subclass": Reverting(),
    "plain class": PlainFlat(),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORECASTERS | WRAPPED)
def test_every_model_keeps_the_rules(name):
    check_forecaster((FORECASTERS | WRAPPED)[name])


def flat(state, horizon):
    return np.tile(state.history.levels[-1], (horizon, 1))


class Transposed(PlainFlat):
    def forecast(self, horizon):
        return super().forecast(horizon).to_numpy().T


class Unseeded(BaseForecaster):
    def project(self, state, horizon):
        return flat(state, horizon) * np.random.default_rng().uniform(1, 1.001)


class PeeksBehindItsView(BaseForecaster):
    def project(self, state, horizon):
        history = state.history
        whole = history.levels.base
        if whole is None or len(whole) == history.start + history.n_rows:
            return flat(state, horizon)
        tomorrow = whole[history.start + history.n_rows]
        return flat(state, horizon) * (1 + 1e-6 * np.sign(tomorrow - history.levels[-1]))


class PeeksWhenMoved(PeeksBehindItsView):
    def advance(self, state, history):
        return "moved"

    def project(self, state, horizon):
        if state.parameters == "moved":
            return super().project(state, horizon)
        return flat(state, horizon)


class PredictsFromTheFuture(FlatForecaster):
    def predict(self, X):
        return super().predict(X) * np.exp(-X[["SPX"]].to_numpy())


class ScoresFromTheFuture(FlatForecaster):
    def score(self, X, y):
        return super().score(X, y) + X["SPX"].sum()


class SharesItsLevels(PlainFlat):
    shared = {}

    def fit(self, X, y):
        self.shared["levels"] = y.iloc[-1]

    def forecast(self, horizon):
        return pd.DataFrame([self.shared["levels"]] * horizon, index=range(horizon))


class FollowsTheMarket(BaseForecaster):
    def project(self, state, horizon):
        returns = state.history.returns
        return flat(state, horizon) * (1 - 0.01 * np.sign(returns[-1].sum()))


def tomorrow(X):
    return X.shift(-1).fillna(0.0)


class WritesToItsInput(PlainFlat):
    def fit(self, X, y):
        X.iloc[0] = 0.0
        return super().fit(X, y)


class CrossedQuantiles(FlatForecaster):
    def project_quantiles(self, state, horizon):
        return {0.1: 1.1 * flat(state, horizon), 0.9: 0.9 * flat(state, horizon)}


class NeverReestimates(Reverting):
    def reestimate(self, state, history):
        return state.parameters


class StaysAtItsOrigin(BaseForecaster):
    def estimate(self, history, settings):
        return history.levels[-1]

    def project(self, state, horizon):
        return np.tile(state.parameters, (horizon, 1))


class ChangesBeforeRefusing(PlainFlat):
    def update(self, X, y):
        self.last_level_ = y.dropna().iloc[-1]
        if y.isna().any(axis=None):
            raise ValueError("a level is missing")


class ExpectsFractions(BaseForecaster):
    def project(self, state, horizon):
        return flat(state, horizon) * (1 + np.abs(state.history.returns[-1]).mean())


class RevertsToTwenty(BaseForecaster):
    def project(self, state, horizon):
        return 0.9 * flat(state, horizon) + 0.1 * 20


class TakesTheFirstColumn(BaseForecaster):
    def project(self, state, horizon):
        returns = state.history.returns[:, 0]
        return flat(state, horizon) * (1 - 0.1 * returns[-1] / returns.std())


class SortsAndForgetsItsLabels(PlainFlat):
    def forecast(self, horizon):
        return super().forecast(horizon).sort_index(axis=1).to_numpy()


class CountsRowsThatLeftItsWindow(BaseForecaster):
    def project(self, state, horizon):
        return flat(state, horizon) * (1 + 0.001 * state.history.start)


class KnowsItsProcess(BaseForecaster):
    def __init__(self, home=None):
        self.home = home

    def project(self, state, horizon):
        return flat(state, horizon) * (1 + 0.01 * (os.getpid() != self.home))


def rules_broken(model, **options):
    with pytest.raises(AssertionError) as caught:
        check_forecaster(model, **options)
    return dict(re.findall(r"^- ([^:]+): (.*)", str(caught.value), flags=re.MULTILINE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "rule", "seen"),
    [
        (Transposed(), "forecast", r"returned the shape \(2, 3\)"),
        (Unseeded(), "repeatable", "two calls of `forecast` differ"),
        (PredictsFromTheFuture(), "look-ahead", "changed `predict`"),
        (ScoresFromTheFuture(), "look-ahead", "changed `score`"),
        (SharesItsLevels(), "look-ahead", "the copies share something"),
        (WritesToItsInput(), "inputs", "changed the `X`"),
        (CrossedQuantiles(), "quantiles", "lies below"),
        (StaysAtItsOrigin(), "update", "the same from any new row"),
        (ChangesBeforeRefusing(), "update", "refused changed the forecast"),
        (ExpectsFractions(), "return units", "X in other units"),
        (RevertsToTwenty(), "level units", "y in other units"),
        (TakesTheFirstColumn(), "column order", "columns of X"),
        (SortsAndForgetsItsLabels(), "column order", "columns of y"),
        (CountsRowsThatLeftItsWindow(), "pipeline", "inside a Pipeline"),
        (KnowsItsProcess(os.getpid()), "n_jobs", "n_jobs=2 differs"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_model_that_breaks_one_rule_is_told_of_that_one_alone(model, rule, seen):
    broken = rules_broken(model)
    assert list(broken) == [rule]
    assert re.search(seen, broken[rule])


@pytest.mark.parametrize(
    ("model", "seen"),
    [
        (PeeksBehindItsView(), "`backtest(refit=1)`"),
        (PeeksWhenMoved(), "`backtest(refit=2)`"),
        (make_pipeline(FunctionTransformer(tomorrow), FollowsTheMarket()), "inside a scorer"),
    ],
)
def test_the_changed_future_reaches_backtests_and_scorers(model, seen):
    assert seen in rules_broken(model, skip=["n_jobs"])["look-ahead"]


@pytest.mark.slow
def test_every_broken_rule_is_listed_and_can_be_skipped():
    assert list(rules_broken(NeverReestimates())) == ["update", "pipeline", "n_jobs"]
    check_forecaster(NeverReestimates(), skip=["update", "pipeline", "n_jobs"])
    check_forecaster(RevertsToTwenty(), skip="level units")
    with pytest.raises(ValueError, match="`skip` must be.*'look-ahead'"):
        check_forecaster(Reverting(), skip=["lookahead"])


@pytest.mark.slow
def test_a_model_with_needs_of_its_own_takes_the_users_data(X, y):
    needs_rows = HARForecaster(spans=(1, 500))
    with pytest.raises(NotEnoughDataError, match="400 rows.*Pass `check_forecaster` a longer"):
        check_forecaster(needs_rows)
    model = skdfm.RegressionForecaster(Ridge(), max_horizon=3, exog=["asset7"])
    assert "'VVIX'" in rules_broken(model.set_params(exog=["VVIX"]))["forecast"]
    check_forecaster(
        model.set_params(exog=["asset7"], underlyings={"index0": "asset3"}), X, y.index0
    )
    check_forecaster(HARForecaster(), None, y.reset_index(drop=True))
    with pytest.raises(ValueError, match="needs named columns"):
        check_forecaster(HARForecaster(), None, y.to_numpy())
    with pytest.raises(TypeError, match="Ridge is not a forecaster"):
        check_forecaster(Ridge())
