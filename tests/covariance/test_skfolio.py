"""On the real package."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skdfm import AdaptiveCovariance, DFVCMVolatility, RollingOriginSplit
from skdfm.covariance import as_skfolio, backtest_covariance

pytest.importorskip("skfolio")

from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import BaseCovariance, EWCovariance
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior


def safest(covariance_estimator):
    prior = EmpiricalPrior(covariance_estimator=covariance_estimator)
    return MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None)


@pytest.mark.parametrize("horizon", [1, 21])
@pytest.mark.parametrize("model", [AdaptiveCovariance(), DFVCMVolatility(3, 2, 1, 2)], ids=repr)
def test_mean_risk_finds_the_forecasts_safest_portfolio(X, model, horizon):
    X.index = pd.date_range("2000-01-07", periods=len(X), freq="W")  # the dates must get through
    wrapper = as_skfolio(model, horizon=horizon)
    assert isinstance(wrapper, BaseCovariance)
    optimiser = safest(wrapper).fit(X)
    assert not hasattr(model, "n_features_in_")

    covariance = clone(model).fit(X).forecast_covariance(horizon).mean(axis=0)
    assert_allclose(optimiser.prior_estimator_.return_distribution_.covariance, covariance)
    weights = np.linalg.solve(covariance, np.ones(12))
    assert_allclose(optimiser.weights_, weights / weights.sum(), atol=1e-4)


def test_skfolios_walk_earns_what_our_backtest_says(X):
    optimiser = safest(as_skfolio(AdaptiveCovariance(), horizon=20))
    theirs = cross_val_predict(optimiser, X, cv=WalkForward(test_size=20, train_size=200))
    cv = RollingOriginSplit(3, horizon=20, stride=20, window=200)
    ours = backtest_covariance(AdaptiveCovariance(), X, cv).forecasts
    assert_allclose(theirs.returns, ours["min_variance_return"], atol=1e-5)


def test_it_is_cloned_tuned_pickled_and_scored_as_any_estimator(X):
    wrapper = clone(as_skfolio(AdaptiveCovariance())).set_params(estimator__fast_half_life=20)
    wrapper = pickle.loads(pickle.dumps(wrapper.fit(X[:-1])))
    expected = AdaptiveCovariance(fast_half_life=20).fit(X[:-1])
    assert_allclose(wrapper.covariance_, expected.covariance_)
    assert wrapper.feature_names_in_.tolist() == X.columns.tolist()
    assert wrapper.score(X[-1:]) == pytest.approx(expected.score(X[-1:]))
    with pytest.raises(ValueError, match="`horizon` must be at least 1"):
        wrapper.set_params(horizon=0).fit(X)


def test_skfolios_own_estimators_are_backtested(X):
    result = backtest_covariance(EWCovariance(), X, RollingOriginSplit(1, horizon=9))
    expected = EWCovariance().fit(X[:-9]).score(X[-9:])
    assert result.summary()["log_likelihood"].item() == pytest.approx(expected)


def test_without_skfolio_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio.moments", None)
    with pytest.raises(ImportError, match="pip install skfolio"):
        as_skfolio(AdaptiveCovariance())
