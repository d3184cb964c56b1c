"""On the real package."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skdfm import AdaptiveCovariance, DFVCMVolatility, RollingOriginSplit
from skdfm.covariance import as_skfolio, backtest_covariance
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.factor_model import PAPER_SETTINGS

pytest.importorskip("skfolio")

from skfolio.model_selection import WalkForward, cross_val_predict, online_predict
from skfolio.moments import BaseCovariance, EWCovariance, EWMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior


def safest(covariance_estimator):
    prior = EmpiricalPrior(EWMu(min_observations=1), covariance_estimator)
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


@pytest.mark.filterwarnings("ignore::UserWarning")  # skfolio's, of the blank rows
def test_a_stock_that_lists_half_way_has_no_weight_until_then(X):
    X.iloc[:130, 0] = np.nan
    optimiser = safest(as_skfolio(AdaptiveCovariance()))
    walk = cross_val_predict(optimiser, X, cv=WalkForward(40, 100, expand_train=True))
    assert [portfolio.weights[0] != 0 for portfolio in walk] == [False, True, True, True]
    online = online_predict(optimiser, X, warmup_size=100, test_size=40)
    assert_allclose([each.weights for each in online], [each.weights for each in walk], atol=1e-4)


@pytest.mark.parametrize(
    ("model", "n_returns"),
    [(AdaptiveCovariance(), 9), (DFVCMVolatility(), 9), (DFVCMVolatility(**PAPER_SETTINGS), 9)],
)
def test_a_series_with_too_few_returns_for_the_model_is_nan(X, model, n_returns):
    X.iloc[:-n_returns, 1] = np.nan
    with pytest.warns(DataWarning, match="covariances are NaN.*'asset1'"):
        covariance = as_skfolio(model).fit(X).covariance_
    assert np.isnan(covariance[1]).all() and np.isnan(covariance[:, 1]).all()
    expected = clone(model).fit(X.drop(columns="asset1")).forecast_covariance(1)[0]
    assert_allclose(np.delete(np.delete(covariance, 1, 0), 1, 1), expected)
    with pytest.raises(NotEnoughDataError):
        as_skfolio(model).fit(X[:n_returns])


def test_the_mask_hides_returns_and_partial_fits_add_up(X):
    is_active = np.ones(X.shape, dtype=bool)
    is_active[:50, 0] = False
    is_active[-3:, -1] = False
    wrapper = as_skfolio(AdaptiveCovariance()).fit(2 * X)
    wrapper.fit(X[:200], active_mask=is_active[:200])
    wrapper.partial_fit(X[200:], active_mask=is_active[200:])
    expected = AdaptiveCovariance().fit(X.where(is_active).iloc[:, :-1])
    assert_allclose(wrapper.covariance_[:-1, :-1], expected.covariance_)
    assert np.isnan(wrapper.covariance_[-1]).all()
    with pytest.raises(ValueError, match="not sorted"):
        wrapper.partial_fit(X[:5])
    with pytest.raises(ValueError, match="`active_mask` has shape"):
        wrapper.fit(X, active_mask=is_active[1:])


def test_skfolio_routes_the_mask(X):
    is_active = np.ones(X.shape, dtype=bool)
    is_active[-3:, -1] = False
    with config_context(enable_metadata_routing=True):
        wrapper = as_skfolio(AdaptiveCovariance()).set_partial_fit_request(active_mask=True)
        optimiser = safest(wrapper).partial_fit(X, active_mask=is_active)
    assert optimiser.weights_[-1] == 0


def test_a_pipeline_that_reorders_columns_gives_the_matrix_in_their_first_order(X):
    rotate = FunctionTransformer(lambda X: X[np.roll(X.columns, 1)])
    wrapper = as_skfolio(make_pipeline(rotate, AdaptiveCovariance())).fit(X)
    assert_allclose(wrapper.covariance_, AdaptiveCovariance().fit(X).covariance_)
