"""What users of PCA expect of LMDFMFactors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV

from skdfm import LMDFMFactors, RollingOriginSplit
from skdfm.factor_model._lmdfm_kernel import _leading_eigenpairs
from tests import plain


def returns_with_factors(n_factors, n_rows=300, n_series=40):
    random = np.random.default_rng(n_factors)
    common = random.normal(size=(n_rows, n_factors)) @ random.normal(size=(n_factors, n_series))
    return common + random.normal(size=(n_rows, n_series))


@pytest.mark.parametrize("window", [30, 200], ids=["fewer rows", "fewer columns"])
@pytest.mark.parametrize("spectral_rank", [None, 12])
def test_the_shares_of_variance_are_those_of_pca_on_the_lags(X, window, spectral_rank):
    model = LMDFMFactors(3, 4, window=window, spectral_rank=spectral_rank, sign="largest")
    model.fit(X)
    rows = X.to_numpy()
    z = (rows - rows[-window:].mean(axis=0)) / rows[-window:].std(axis=0, ddof=1)
    pca = PCA(3, svd_solver="full").fit(plain.stacked_lags(z, window, 4))
    assert_allclose(model.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(np.hstack(list(model.filter_)), pca.components_, atol=1e-9)


@pytest.mark.parametrize("n_wanted", [1, 3, 10])
def test_leading_eigenpairs_are_found_among_many_equal_ones(n_wanted):
    centring = np.eye(100) - 1 / 100
    values, vectors = _leading_eigenpairs(centring, n_wanted)
    assert_allclose(values, np.ones(n_wanted))
    assert_allclose(centring @ vectors, vectors, atol=1e-12)


def test_inverse_transform_gives_the_common_part(X):
    model = LMDFMFactors(3, 2).fit(X)
    common = LMDFMFactors(3, 2, output="common").fit_transform(X)
    scores = model.transform(X)
    pd.testing.assert_frame_equal(model.inverse_transform(scores), common)
    pd.testing.assert_frame_equal(model.inverse_transform(scores.iloc[:, ::-1]), common)
    assert_allclose(model.inverse_transform(scores.to_numpy()), common)
    with pytest.raises(ValueError, match="each of the 3 factors; got 12"):
        model.inverse_transform(X)


def test_appended_is_the_input_and_then_the_factors(X):
    X.iloc[5, 0] = np.inf  # for the next step to refuse
    model = LMDFMFactors(2, 3, window=52, output="appended")
    table = model.fit_transform(X)
    pd.testing.assert_frame_equal(table, X.join(LMDFMFactors(2, 3, window=52).fit_transform(X)))
    assert list(model.get_feature_names_out()) == list(table)
    pd.testing.assert_frame_equal(model.inverse_transform(table), X)
    assert_array_equal(model.fit_transform(X.to_numpy()), table)
    assert list(model.fit_transform(pd.DataFrame(X.to_numpy())))[-3:-1] == ["x11", "factor0"]
    with pytest.raises(ValueError, match="already has a column named 'factor0'"):
        model.fit_transform(table)


def test_the_score_is_the_likelihood_under_the_windows_factor_covariance(X):
    training = X[:200]
    model = LMDFMFactors(3, 2, window=150).fit(training)
    common = model.inverse_transform(model.transform(training))[-150:]
    covariance = common.cov() + np.diag((training[-150:] - common).var())
    expected = multivariate_normal(training[-150:].mean(), covariance).logpdf(X[200:]).mean()
    assert model.score(X[200:]) == pytest.approx(expected)
    with_cash = X.assign(cash=0.0)
    assert model.fit(with_cash[:200]).score(with_cash[200:]) == pytest.approx(expected)


def test_a_search_by_the_score_stops_at_the_factors_that_are_there():
    search = GridSearchCV(LMDFMFactors(), {"n_factors": [0, 1, 2, 12, 30]}, cv=RollingOriginSplit())
    assert search.fit(returns_with_factors(2)).best_params_ == {"n_factors": 2}


@pytest.mark.parametrize("n_rows", [30, 1600])
def test_the_default_factors_are_the_principal_components_of_the_last_1500_rows(n_rows):
    X = returns_with_factors(2, n_rows)
    model = LMDFMFactors().fit(X)
    z = (X - X[-1500:].mean(axis=0)) / X[-1500:].std(axis=0, ddof=1)
    pca = PCA(2, svd_solver="full").fit(z[-1500:])
    signs = np.sign(pca.components_.sum(axis=1))
    assert_allclose(model.loadings_, pca.components_.T * signs, atol=1e-10)
    assert_allclose(model.transform(X), pca.transform(z) * signs, atol=1e-9)
    assert_allclose(model.explained_variance_ratio_, pca.explained_variance_ratio_)
    assert_allclose(model.forecast(2), [X[-1500:].mean(axis=0)] * 2)
    assert_allclose(model.forecast_factor_variance(2), [pca.explained_variance_] * 2)


def test_loadings_that_cancel_out_get_their_sign_from_the_data_and_not_the_order(X):
    pair = pd.DataFrame({"long": X["asset0"], "short": -X["asset1"]})
    scores = LMDFMFactors(1).fit_transform(pair)
    assert_allclose(LMDFMFactors(1).fit_transform(pair[["short", "long"]]), scores, atol=1e-12)
    assert scores["factor0"].skew() < 0


def test_the_sum_rule_turns_whole_factors_and_changes_no_forecast(X):
    largest = LMDFMFactors(6, 2, sign="largest").fit(X)
    by_sum = LMDFMFactors(6, 2).fit(X)
    signs = np.sign(largest.loadings_.sum().to_numpy())
    assert set(signs) == {-1, 1}
    assert_allclose(by_sum.transform(X), largest.transform(X) * signs, atol=1e-12)
    assert_allclose(by_sum.forecast_factors(3), largest.forecast_factors(3) * signs, atol=1e-12)
    assert_allclose(by_sum.forecast(3), largest.forecast(3), atol=1e-12)
    with pytest.raises(ValueError, match="`sign` must be one of"):
        LMDFMFactors(sign="first").fit(X)
