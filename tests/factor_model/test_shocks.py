"""DFVCMVolatility's `update` and `stress`, and its place in a search."""

from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

from skdfm import DFVCMVolatility, RollingOriginSplit, flat_scorer
from skdfm.exceptions import DataWarning
from skdfm.factor_model import PAPER_SETTINGS
from tests.covariance.test_feeds import noise

both_kinds = pytest.mark.parametrize(
    "model", [DFVCMVolatility(), DFVCMVolatility(**PAPER_SETTINGS)], ids=["adaptive", "paper"]
)


@both_kinds
@pytest.mark.parametrize("store_covariance", [False, True])
def test_an_update_equals_a_fit_on_all_the_rows(model, X, store_covariance):
    model = clone(model).set_params(store_covariance=store_covariance)
    assert not hasattr(model, "covariance_")
    with pytest.raises(NotFittedError):
        model.update(X)
    expected = clone(model).fit(X).covariance_
    model.fit(X[:250]).update(X[250:255]).update(X[255:])
    assert_allclose(model.covariance_, expected)
    assert (model.covariance_ is model.covariance_) == store_covariance
    with pytest.raises(ValueError, match="not after the forecast origin"):
        model.update(X[-1:])


def test_without_a_refit_only_the_variances_move(X):
    X.iloc[-3:] *= 5
    before = DFVCMVolatility().fit(X[:250])
    model = deepcopy(before).update(X[250:], refit=False)
    assert_array_equal(model.factors_.loadings_, before.factors_.loadings_)
    assert_allclose(model.covariance_.diagonal(), before.transform(X[250:]).iloc[-1])
    assert (model.covariance_.diagonal() > 1.5 * before.covariance_.diagonal()).all()
    with pytest.raises(ValueError, match="Pass refit=True"):
        DFVCMVolatility(**PAPER_SETTINGS).fit(X[:250]).update(X[250:], refit=False)


@pytest.mark.parametrize("refit", [True, False])
def test_an_update_does_not_repeat_a_warning(X, refit):
    X.iloc[200, 1] = -0.7
    X.iloc[-1, 2] = -0.7
    with pytest.warns(DataWarning, match="split"):
        model = DFVCMVolatility().fit(X[:250])
    model.update(X[250:255], refit=refit)
    with pytest.warns(DataWarning, match="Repaired: asset2 on"):
        model.update(X[255:], refit=refit)


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_stress_passed_to_update_gives_the_covariance_after_it(X, is_dated):
    last = X.index[-1]
    if not is_dated:
        X = X.reset_index(drop=True)
    model = DFVCMVolatility().fit(X[:-1])
    shocked = model.stress({"asset0": -0.08})
    X.iloc[-1] = shocked
    expected = DFVCMVolatility().fit(X).covariance_
    assert expected[0, 0] > 1.5 * model.covariance_[0, 0]
    for row in (shocked[::-1], shocked.rename(last), shocked.to_frame().T, X[-1:]):
        after = deepcopy(model).update(row)
        assert_allclose(after.covariance_, expected)
        if is_dated:
            with pytest.raises(ValueError, match="not after the forecast origin"):
                after.predict(X[-1:])


@both_kinds
def test_a_stress_is_the_regression_on_the_shocked_series(model, X):
    model = clone(model).fit(X.assign(cash=0.0))
    covariance = model.covariance_
    moves = np.array([-0.1, 0.02])
    expected = covariance[:, [0, 5]] @ np.linalg.solve(covariance[np.ix_([0, 5], [0, 5])], moves)
    found = model.stress({"asset0": -0.1, "asset5": 0.02, "cash": 0.01})
    assert found.index.tolist() == [*X.columns, "cash"]
    assert_allclose(found, [*expected[:-1], 0.01])


def test_a_fund_that_is_three_times_short_moves_by_minus_three_times():
    X = noise(800, 6)
    X["short"] = np.log1p(-3 * np.expm1(X["s0"]))
    assert DFVCMVolatility().fit(X).stress({"s0": -0.2})["short"] == pytest.approx(0.6, rel=0.03)


def test_a_shocked_factor_has_that_score_beside_a_shocked_series(X):
    model = DFVCMVolatility(3).fit(X)
    returns = model.stress({"factor0": -5, "factor2": 1, "asset3": -0.01})
    scores = model.factors_.transform((returns + model.factors_.mean_).to_frame().T)
    assert_allclose(scores[["factor0", "factor2"]], [[-5, 1]])
    assert returns["asset3"] == -0.01
    along_loadings = model.factors_.loadings_["factor0"] * model.factors_.scale_
    assert model.stress({"factor0": 1}).corr(along_loadings) > 0.9


def test_a_shock_in_percent_is_refused_on_fractions(X):
    in_fractions = DFVCMVolatility(2).fit(X)
    with pytest.raises(ValueError, match=r"is -500%, which leaves it no price.*pass -0\.05"):
        in_fractions.stress({"asset0": -5})
    assert in_fractions.stress({"factor0": -5}).abs().max() < 1

    in_percent = DFVCMVolatility(2).fit(100 * X)
    assert_allclose(in_percent.stress({"asset0": -5}), 100 * in_fractions.stress({"asset0": -0.05}))
    with pytest.raises(ValueError, match="is -100%"):
        in_percent.stress({"asset0": -100})


def test_bad_shocks_are_refused_and_opposed_ones_warned_of(X):
    model = DFVCMVolatility(2).fit(X)
    with pytest.raises(ValueError, match=r"'SPY', which is neither.*\['factor0', 'factor1'\]"):
        model.stress({"SPY": -0.1})
    for shocks in ({}, -0.1):
        with pytest.raises(ValueError, match="must give some series or factors their moves"):
            model.stress(shocks)
    with pytest.raises(ValueError, match=r"shocks\['asset0'\]"):
        model.stress({"asset0": np.nan})
    X["near"] = X["asset0"] + 0.05 * X["asset1"]
    with pytest.warns(DataWarning, match="go against the correlations"):
        moves = model.fit(X).stress({"asset0": -0.05, "near": 0.05})
    deviations = moves.abs() / np.sqrt(model.forecast_variance(1).loc[1])
    assert_allclose(moves[["asset0", "near"]], [-0.05, 0.05])
    assert deviations["asset1"] == pytest.approx(2 * deviations[["asset0", "near"]].max())


@pytest.mark.filterwarnings("ignore:Origins before")
def test_a_search_tunes_it_by_its_score_and_a_flat_scorer_says_so(X, y):
    X.iloc[::17, 3] = np.nan
    cv = RollingOriginSplit(2, horizon=10, stride=10)
    search = GridSearchCV(DFVCMVolatility(), {"n_factors": [0, 3]}, cv=cv, error_score="raise")
    scores = search.fit(X).cv_results_["split1_test_score"]
    expected = [DFVCMVolatility(m).fit(X[:-10]).score(X[-10:]) for m in (0, 3)]
    assert_allclose(scores, expected)
    for scorer, levels in [(cv.scorer(), None), (flat_scorer(), y)]:
        with pytest.raises(ValueError, match="leave `scoring` out.*`backtest_covariance`"):
            cross_val_score(
                DFVCMVolatility(), X, levels, cv=cv, scoring=scorer, error_score="raise"
            )
