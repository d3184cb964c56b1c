"""What "auto" chooses, and the models that it gives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.regression.linear_model import yule_walker

from examples import panels
from skdfm import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic
from skdfm.datasets import make_panel
from tests.factor_model.test_like_pca import returns_with_factors


def noise(n_rows, n_series, seed=0):
    return np.random.default_rng(seed).normal(size=(n_rows, n_series))


def autoregressive(coefs, n_rows, n_series=1):
    return lfilter([1], [1, *np.negative(coefs)], noise(n_rows, n_series, seed=1), axis=0)


def leaders_and_followers(delay, n_each=4):
    """One driver, which the later columns follow after some rows."""
    driver = noise(1000 + delay, 1, seed=1)
    common = np.hstack([driver[delay:]] * n_each + [driver[:-delay]] * n_each)
    return common + 0.5 * noise(1000, 2 * n_each)


@pytest.mark.parametrize("n_factors", [1, 3, 6])
@pytest.mark.parametrize("factor_lags", ["auto", 0, 13])
def test_auto_finds_the_number_of_drivers(n_factors, factor_lags):
    X = returns_with_factors(n_factors)
    model = LMDFMFactors("auto", factor_lags).fit(X)
    assert model.n_factors_ == n_factors
    assert_allclose(model.filter_, LMDFMFactors(n_factors, factor_lags).fit(X).filter_, atol=1e-12)


@pytest.mark.parametrize(("n_rows", "n_series"), [(100, 5), (60, 40), (500, 20), (300, 500)])
def test_one_driver_whose_volatility_clusters_is_one_factor(n_rows, n_series):
    for seed in range(4):
        X = make_panel(n_rows, n_series, n_factors=1, random_state=seed).X
        model = LMDFMFactors().fit(X)
        assert (model.n_factors_, model.factor_lags_) == (1, 0)


@pytest.mark.parametrize(("correlation", "expected"), [(0.4, 0), (0.6, 1), (-0.6, 1)])
def test_a_pair_has_a_factor_if_it_carries_one_and_a_half_series(correlation, expected):
    first, second = noise(1500, 2).T
    X = np.c_[first, correlation * first + np.sqrt(1 - correlation**2) * second]
    assert LMDFMFactors().fit(X).n_factors_ == expected


@pytest.mark.parametrize("X", [noise(200, 1), noise(200, 30), np.zeros((200, 3))], ids=np.shape)
def test_without_a_factor_every_method_gives_the_means(X):
    model = LMDFMFactors().fit(X)
    means = np.tile(X.mean(axis=0), (200, 1))
    assert (model.n_factors_, model.factor_lags_) == (0, 0)
    assert model.transform(X).shape == (200, 0)
    assert model.describe().empty
    assert model.forecast_factor_variance(3).shape == (3, 0)
    assert_allclose(model.inverse_transform(model.transform(X)), means)
    assert_allclose(model.forecast(200), means)
    assert_allclose(model.set_params(output="idiosyncratic").transform(X), X - means)
    assert_array_equal(model.set_params(output="appended").transform(X), X)
    paper = DFVCMVolatility(variances="paper").fit(X)
    assert_allclose(paper.forecast_variance(2), [X.var(axis=0, ddof=1)] * 2)


def test_a_persistent_driver_stays_one_factor_and_gets_its_autoregression():
    X = autoregressive([0.7], 1000) + 0.3 * noise(1000, 6)
    model = LMDFMFactors().fit(X)
    assert (model.n_factors_, model.factor_lags_) == (1, 1)
    scores = model.transform(X)[:, 0]
    (coefficient,), _ = yule_walker(scores, 1, method="mle", result_object=False)
    assert model.var_coefs_.item() == pytest.approx(coefficient)
    assert coefficient == pytest.approx(0.7, abs=0.05)
    assert_allclose(model.forecast_factors(3)["factor0"], scores[-1] * coefficient ** np.r_[1:4])
    assert_allclose(model.forecast_factor_variance(200), scores.var(ddof=1))
    assert model.filter_.shape == (2, 1, 6)
    shares = DFVCMVolatility().fit(X).attribution()
    serial = shares["common_serial_correlation"] / shares.filter(like="common").sum(axis=1)
    assert_allclose(serial, coefficient**2)


@pytest.mark.parametrize(("delay", "n_each"), [(1, 4), (3, 4), (1, 1)])
def test_series_that_lead_others_get_lags_and_foretell_them(delay, n_each):
    X = leaders_and_followers(delay, n_each)
    model = LMDFMFactors().fit(X)
    assert (model.n_factors_, model.factor_lags_) == (2, delay)
    # A leader's move says that the driver has moved by 1 / (1 + 0.5²) of it.
    expected = np.zeros(5)
    expected[delay] = 0.8
    assert_allclose(model.impulse_response({0: 1}, 5).iloc[:, -1], expected, atol=0.15)


def test_a_storm_that_swings_for_a_week_earns_no_lag():
    X = noise(300, 1, seed=1) + 0.5 * noise(300, 6)
    X[150:158] += 12 * (-1) ** np.arange(8)[:, None]
    assert pd.Series(X[:, 0]).autocorr() < -0.5
    assert LMDFMFactors().fit(X).factor_lags_ == 0
    assert not YWpcARIdiosyncratic().fit(X).idio_lags_.any()


def test_lags_that_are_significant_but_slight_are_not_taken():
    assert not YWpcARIdiosyncratic().fit(autoregressive([0.25], 1500, 5)).idio_lags_.any()


def test_each_series_gets_its_own_order_and_a_plain_autoregression():
    X = np.hstack([noise(1000, 1), autoregressive([-0.6], 1000), autoregressive([0.2, 0.5], 1000)])
    X += 3
    model = YWpcARIdiosyncratic(output="residual").fit(X)
    assert model.idio_lags_.tolist() == [0, 1, 2]
    assert_allclose(model.forecast_variance(50), [X.var(axis=0, ddof=1)] * 50)
    for series, order in enumerate(model.idio_lags_):
        centred = X[:, series] - X[:, series].mean()
        coefs = np.zeros(2)
        if order > 0:
            coefs[:order], _ = yule_walker(centred, order, method="mle", result_object=False)
        assert_allclose(model.ar_coefs_[series], coefs)
        assert_allclose(model.transform(X)[:, series], lfilter([1, *-coefs], 1, centred))
        expected = X[:, series].mean() + coefs @ centred[:-3:-1]
        assert model.forecast(1).iloc[0, series] == pytest.approx(expected)


def test_series_that_foretell_only_themselves_get_own_lags_and_no_factor():
    model = DFVCMVolatility().fit(autoregressive([0.6], 1000, 5))
    assert (model.n_factors_, model.factor_lags_) == (0, 0)
    assert model.idio_lags_.tolist() == [1] * 5
    # It is 0.6² over the whole sample, and a forecast follows the latest rows.
    assert model.attribution()["idiosyncratic_serial_correlation"].between(0.25, 0.6).all()


@pytest.mark.parametrize(
    ("orders", "same"),
    [((3, "auto"), (3, 13)), (("auto", 5), (2, 5)), (("auto", 1), (1, 1)), ((2, 0), ("auto", 0))],
)
def test_beside_an_order_that_is_given_auto_is_the_papers(X, orders, same):
    for window in (None, 52):
        expected = YWpcARIdiosyncratic(*same, window=window).fit(X).ar_coefs_
        assert_allclose(YWpcARIdiosyncratic(*orders, window=window).fit(X).ar_coefs_, expected)


def test_components_in_a_short_window_get_fewer_lags(X):
    assert (YWpcARIdiosyncratic(2, window=20).fit(X).idio_lags_ == 5).all()
    assert (YWpcARIdiosyncratic(1).fit(X[:10]).idio_lags_ == 2).all()


@pytest.mark.parametrize("name", ["weekly", "funds", "stocks"])
def test_real_panels_have_factors_and_no_lags(shared, name):
    X, _ = panels.covariance_panels()[name]
    for date in ("2020-03-20", "2021-12-31", None):
        model = DFVCMVolatility().fit(X[:date])
        assert 3 <= model.n_factors_ <= 6
        assert model.factor_lags_ == 0
        assert not model.idio_lags_.any()


def test_the_first_daily_factor_is_the_market_at_every_refit(daily):
    for stop in range(252, len(daily.X), 126):
        X = daily.X[:stop]
        assert LMDFMFactors().fit_transform(X)["factor0"].corr(X["SPY"]) > 0.9
