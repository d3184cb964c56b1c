"""Factors that a person can read."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import LMDFMFactors


@pytest.fixture
def X():
    """Stocks, a fund that is short of them, bonds, and a series that follows nothing."""
    random = np.random.default_rng(0)
    market, rates = random.normal(size=(2, 1000))
    common = {"A": 2 * market, "B": 9 * market, "C": market, "D": 4 * market, "short": -3 * market}
    common |= {"bond": 4 * rates, "note": 2 * rates, "bill": rates, "other": 0 * rates}
    return (pd.DataFrame(common) + random.normal(size=(1000, 9))) / 100


def test_describe_names_the_series_that_are_most_correlated_each_way(X):
    model = LMDFMFactors().fit(X)
    table = model.describe()
    assert table.index.tolist() == ["factor0", "factor1"]
    assert table["moves_with"].tolist() == ["B, D, A", "bond, note, bill"]
    assert table["moves_against"].tolist() == ["short", ""]
    correlations = [X.corrwith(scores) for _, scores in model.transform(X).items()]
    assert_allclose(table["variance_share"], np.mean(np.square(correlations), axis=1))


def test_loadings_are_labelled_as_the_returns_are(X):
    loadings = LMDFMFactors().fit(X).loadings_
    assert loadings.idxmin()["factor0"] == "short"
    assert_allclose(LMDFMFactors().fit(X.to_numpy()).loadings_[:, 1], loadings["factor1"])


def test_a_shock_to_a_named_series_moves_the_others_through_the_factors(X):
    model = LMDFMFactors().fit(X)
    common = model.inverse_transform(model.transform(X))
    expected = -0.01 * common.apply(X["D"].cov) / X["D"].var()
    expected["D"] = -0.01
    response = model.impulse_response({"D": -0.01}, 3)
    assert_allclose(response.loc[1], expected)
    assert not response.loc[2:].any(axis=None)
    assert_allclose(model.impulse_response(pd.Series({"D": -0.01}), 3), response)


def test_with_as_many_factors_as_series_a_joint_shock_is_their_regression(X):
    shock = {"A": -0.02, "bond": 0.01}
    covariance = X.cov()[list(shock)]
    expected = covariance @ np.linalg.solve(covariance.loc[list(shock)], list(shock.values()))
    assert_allclose(LMDFMFactors(9).fit(X).impulse_response(shock, 1).loc[1], expected)


def test_a_row_of_scores_is_a_shock_to_the_factors(X):
    model = LMDFMFactors().fit(X)
    scores = model.transform(X).iloc[-1]
    assert_allclose(model.impulse_response(scores, 1), model.impulse_response(scores.tolist(), 1))


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"SPY": -1}, "names 'SPY', which is not a column"),
        ({"A": np.nan}, r"`shock\['A'\]` must be a finite number"),
        ("A", "or returns by the names of series; got 'A'"),
    ],
)
def test_a_bad_shock_is_refused(X, shock, message):
    with pytest.raises(ValueError, match=message):
        LMDFMFactors().fit(X).impulse_response(shock, 2)
