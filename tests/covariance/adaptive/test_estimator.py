"""AdaptiveCovariance on complete returns."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skdfm import AdaptiveCovariance, LogReturns, RollingOriginSplit
from skdfm.datasets import make_panel
from skdfm.exceptions import NotEnoughDataError
from tests.covariance.adaptive import plain


def forecast(X, horizon=3, **settings):
    return AdaptiveCovariance(**settings).fit(X).forecast_covariance(horizon)


def noise(n_rows, n_series, correlation=0.4, seed=0):
    """Returns with a volatility of 1% and one correlation."""
    draws = np.random.default_rng(seed).standard_normal((n_rows, n_series + 1))
    return 0.01 * (np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:])


@pytest.mark.parametrize("shape", [(200, 12), (200, 1), (60, 2), (33, 30), (23, 40)], ids=str)
def test_it_equals_the_method_written_in_loops(shape):
    returns = make_panel(*shape, random_state=1).X.to_numpy()
    assert_allclose(forecast(returns, 30), plain.covariances(returns, 30), rtol=1e-7, atol=1e-14)


def test_each_half_life_acts_and_a_fit_reads_three_of_the_longest(X):
    days = {"fast": 4, "medium": 15, "slow": 50, "correlation": 70, "reversion": 9}
    settings = {f"{name}_half_life": value for name, value in days.items()}
    expected = plain.covariances(X.to_numpy()[-210:], 20, **days)
    X.iloc[-211] = np.inf
    assert_allclose(forecast(X, 20, **settings), expected, rtol=1e-7)
    assert AdaptiveCovariance(**settings).fit(X).n_returns_.tolist() == [210] * 12


@pytest.mark.parametrize(("frequency", "per_year"), [("W", 52), ("ME", 12)])
def test_half_lives_follow_the_spacing_of_the_dates(X, frequency, per_year):
    X.index = pd.date_range("2000-01-01", periods=len(X), freq=frequency)
    rows = {"medium": 42, "slow": 504, "correlation": 504}
    rows = {name: max(days * per_year / 252, 3) for name, days in rows.items()}
    returns = X.to_numpy()[-6 * per_year :]
    expected = plain.covariances(returns, 9, fast=3, reversion=per_year / 3, **rows)
    assert_allclose(forecast(X, 9), expected, rtol=1e-7)
    assert_allclose(forecast(X.to_numpy(), 9, periods_per_year=per_year), expected, rtol=1e-7)
    assert AdaptiveCovariance().fit(X).periods_per_year_ == per_year


@pytest.mark.parametrize("last_month", [0.2, 4.0], ids=["calm", "storm"])
def test_variances_follow_the_last_month_and_then_revert(last_month):
    returns = noise(1000, 20)
    returns[-21:] *= last_month
    model = AdaptiveCovariance().fit(returns)
    gaps = model.forecast_variance(3000) - model.long_run_variance_
    assert (np.sign(gaps.loc[1]) == np.sign(last_month - 1)).all()
    assert_allclose(gaps.loc[85], gaps.loc[1] / 2)
    assert_allclose(gaps.loc[3000], 0, atol=1e-12)


def test_it_finds_a_known_matrix():
    fits = [AdaptiveCovariance().fit(noise(1500, 20, seed=seed)) for seed in range(20)]
    expected = 1e-4 * (0.4 + 0.6 * np.eye(20))
    assert_allclose(np.mean([fit.covariance_ for fit in fits], axis=0), expected, atol=1e-5)


@pytest.mark.parametrize("n_rows", [10, 30, 58, 60, 62, 75, 120])
def test_the_safest_portfolios_risk_is_honest_however_few_the_rows(n_rows):
    """A sample matrix gives it no risk at all up to 60 rows, and a quarter of it at 120."""
    truth = 1e-4 * (0.4 + 0.6 * np.eye(60))
    ratios = []
    for seed in range(10):
        covariance = forecast(noise(n_rows, 60, seed=seed))[0]
        assert np.linalg.eigvalsh(covariance)[0] > 1e-3 * truth[0, 0]
        weights = np.linalg.solve(covariance, np.ones(60))
        ratios.append((weights @ truth @ weights) / (weights @ covariance @ weights))
    assert 0.8 < np.sqrt(np.median(ratios)) < (3 if n_rows == 10 else 1.9)


@pytest.mark.parametrize("n_series", [2, 5, 50])
def test_one_series_crash_is_no_crisis_for_the_others(n_series):
    returns = noise(1000, n_series)
    before = forecast(returns)[0].diagonal()
    returns[-1, 0] = -0.76
    ratios = np.sqrt(forecast(returns)[0].diagonal() / before)
    assert ratios[0] > 3
    assert ratios[1:].max() < 1.3


def test_a_storm_does_not_relate_unrelated_series():
    returns = noise(1500, 2, correlation=0)
    returns[-40:, 0] *= 5
    assert abs(AdaptiveCovariance().fit(returns).correlation_[0, 1]) < 0.05


@pytest.mark.parametrize("has_holes", [False, True])
@pytest.mark.parametrize("shape", [(300, 8), (40, 50)], ids=str)
def test_units_signs_and_the_order_of_columns_change_nothing(shape, has_holes):
    rng = np.random.default_rng(0)
    returns = make_panel(*shape, random_state=0).X.to_numpy(copy=True)
    if has_holes:
        returns[rng.random(shape) < 0.01] = np.nan
        returns[:15, :3] = np.nan
    untouched = returns.copy()
    expected = forecast(returns)
    assert_array_equal(returns, untouched)
    assert_allclose(forecast(100 * returns), 10_000 * expected, rtol=1e-8)
    units = rng.choice([-1e-4, -1.0, 1.0, 1e4], shape[1])
    assert_allclose(forecast(returns * units), expected * np.outer(units, units), rtol=1e-7)
    order = rng.permutation(shape[1])
    assert_allclose(forecast(returns[:, order]), expected[:, order][:, :, order], rtol=1e-7)


def test_its_methods_and_attributes_agree(X):
    model = pickle.loads(pickle.dumps(AdaptiveCovariance().fit(X[:250])))
    covariances = model.forecast_covariance(10)
    assert_array_equal(covariances, covariances.swapaxes(1, 2))
    assert_array_equal(model.covariance_, covariances[0])
    assert_array_equal(model.location_, np.zeros(12))
    variances = model.forecast_variance(10)
    assert variances.columns.equals(X.columns)
    assert_allclose(variances, covariances.diagonal(axis1=1, axis2=2))
    scales = np.sqrt(variances.loc[10])
    assert_allclose(model.correlation_, covariances[9] / np.outer(scales, scales))

    weights = np.r_[0.6, -0.4, np.zeros(10)]
    portfolio = model.forecast_variance(10, {"asset1": -0.4, "asset0": 0.6})
    assert_allclose(portfolio["portfolio"], covariances @ weights @ weights)
    assert_allclose(model.predict(X[250:] * np.nan), variances)
    pairs = zip(X[250:].to_numpy(), covariances, strict=True)
    expected = [multivariate_normal(cov=matrix).logpdf(row) for row, matrix in pairs]
    assert model.score(X[250:]) == pytest.approx(np.mean(expected))
    with pytest.raises(ValueError, match="RollingOriginSplit"):
        model.score(X[240:])


def test_a_search_over_a_pipeline_from_prices_finds_the_speed_of_the_data():
    returns = make_panel(700, 6, random_state=0).X  # its volatility has a half-life of 17 days
    prices = 100 * np.exp(returns.cumsum())
    cv = RollingOriginSplit(30, horizon=5, stride=10)
    speeds = [f"adaptivecovariance__{name}_half_life" for name in ("fast", "medium")]
    grid = [{name: [days] for name in speeds} for days in (500, 10)]
    pipeline = make_pipeline(LogReturns(), AdaptiveCovariance())
    search = GridSearchCV(pipeline, grid, cv=cv, error_score="raise").fit(prices)
    assert search.best_index_ == 1

    returns.iloc[0] = 0.0
    by_hand = AdaptiveCovariance(fast_half_life=10, medium_half_life=10).fit(returns[:-5])
    assert search.cv_results_["split29_test_score"][1] == pytest.approx(by_hand.score(returns[-5:]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fast_half_life": 0}, "`fast_half_life` must be above 0; got 0"),
        ({"reversion_half_life": None}, "`reversion_half_life` must be a finite number"),
        ({"correlation_half_life": np.inf}, "`correlation_half_life` must be a finite number"),
        ({"periods_per_year": -52}, "`periods_per_year` must be above 0"),
    ],
)
def test_bad_settings_are_refused(X, settings, message):
    with pytest.raises(ValueError, match=message):
        AdaptiveCovariance(**settings).fit(X)


def test_a_half_life_without_end_is_the_plain_mean(X):
    model = AdaptiveCovariance(slow_half_life=1e308).fit(X)
    assert_allclose(model.long_run_variance_, (X**2).mean())


def test_too_few_rows_and_no_fit_are_refused(X):
    with pytest.raises(NotEnoughDataError, match="10 are needed for a covariance; got 9"):
        AdaptiveCovariance().fit(X[:9])
    with pytest.raises(NotFittedError):
        AdaptiveCovariance().forecast_covariance(1)


def test_a_wide_fit_holds_only_a_few_matrices():
    returns = noise(60, 1500)
    tracemalloc.start()
    AdaptiveCovariance().fit(returns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 8 * 1500**2
