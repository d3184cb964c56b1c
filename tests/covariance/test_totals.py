"""The covariance over a horizon, on both estimators, and the figures of docs/covariance.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from examples import panels
from skdfm import AdaptiveCovariance, DFVCMVolatility, LMDFMFactors, RollingOriginSplit
from skdfm._correlations.leads_kernel import with_leads
from skdfm.covariance import as_skfolio, backtest_covariance
from tests.covariance.test_feeds import noise

both_kinds = pytest.mark.parametrize("kind", [DFVCMVolatility, AdaptiveCovariance])


def two_zones(n_west=1, n_east=1, n_rows=1500):
    """The east gets 0.2 of the world's news on the same row, and 0.6 on the next."""
    rng = np.random.default_rng(0)
    news = rng.normal(size=(n_rows + 1, 1))
    west = 0.9 * news[1:] + np.sqrt(0.19) * rng.normal(size=(n_rows, n_west))
    east = 0.2 * news[1:] + 0.6 * news[:-1] + np.sqrt(0.6) * rng.normal(size=(n_rows, n_east))
    names = [f"west{n}" for n in range(n_west)] + [f"east{n}" for n in range(n_east)]
    dates = pd.bdate_range("2016-01-01", periods=n_rows)
    return pd.DataFrame(0.01 * np.hstack([west, east]), dates, names)


def true_correlation(horizon):
    covariance = 0.9 * (0.2 * horizon + 0.6 * (horizon - 1))
    return covariance / np.sqrt(horizon * (horizon + 0.24 * (horizon - 1)))


def correlation(total):
    deviations = np.sqrt(np.diag(total))
    return total / np.outer(deviations, deviations)


@both_kinds
def test_without_a_lead_it_is_the_labelled_sum_of_the_steps(kind):
    X = noise()
    model = kind().fit(X)
    expected = pd.DataFrame(model.forecast_covariance(21).sum(axis=0), X.columns, X.columns)
    pd.testing.assert_frame_equal(model.total_covariance(21), expected)
    with pytest.raises(ValueError, match="`horizon` must be at least 1"):
        model.total_covariance(0)


@pytest.mark.parametrize("horizon", [1, 2, 5, 63])
def test_the_leads_give_the_true_correlation_of_a_sum(horizon):
    same_row = np.array([[1, 0.18], [0.18, 1]])
    found = with_leads(same_row, two_zones(n_rows=40_000).to_numpy(), horizon)
    assert found[0, 1] == pytest.approx(true_correlation(horizon), abs=0.025)


@both_kinds
@pytest.mark.parametrize(("n_west", "n_east"), [(1, 1), (20, 1), (1, 20), (15, 15)])
def test_a_market_that_closes_earlier_catches_up_over_the_horizon(kind, n_west, n_east):
    X = two_zones(n_west, n_east)
    X.iloc[::31, -1] = np.nan
    model = kind().fit(X)
    total = model.total_covariance(21)
    across = correlation(total).iloc[:n_west, n_west:].mean(axis=None)
    assert across == pytest.approx(true_correlation(21), abs=0.08)
    assert_allclose(np.diag(total), model.forecast_variance(21).sum())
    assert np.linalg.eigvalsh(total).min() > 0
    assert_allclose(model.total_covariance(1), model.covariance_)


@both_kinds
def test_near_copies_keep_their_hedge_and_units_and_order_change_nothing(kind):
    X = two_zones(3, 3)
    X["twin"] = X["east0"] + 0.02 * noise(1500, 1).to_numpy().ravel()
    total = kind().fit(X).total_covariance(21)
    assert correlation(total).loc["east0", "twin"] > 0.998
    units = np.geomspace(0.1, 100, 7)
    other = kind().fit((X * units).iloc[:, ::-1]).total_covariance(21)
    assert_allclose(other.iloc[::-1, ::-1] / np.outer(units, units), total, rtol=1e-6)


def test_a_series_that_only_repeats_another_leaves_the_matrix_positive_definite():
    X = noise(1500, 3).to_numpy(copy=True)
    X[1:, 2] = X[:-1, 0]
    # A storm has made the first two so alike that the lags seem to foretell more than there is.
    same_row = np.array([[1, 0.99, 0.5], [0.99, 1, 0.55], [0.5, 0.55, 1]])
    assert np.linalg.eigvalsh(with_leads(same_row, X, 63)).min() > 0


def test_a_lead_alone_makes_no_factor_for_the_variances():
    X = two_zones()
    model = DFVCMVolatility().fit(X)
    assert LMDFMFactors().fit(X).n_factors_ == 2
    assert model.n_factors_ == clone(model.factors_).fit(X).n_factors_ == 0
    assert correlation(model.covariance_)[0, 1] == pytest.approx(0.18, abs=0.06)


def test_a_stress_counts_the_catching_up():
    model = DFVCMVolatility().fit(two_zones())
    total = model.total_covariance(21)
    slope = total.loc["east0", "west0"] / total.loc["west0", "west0"]
    assert model.stress({"west0": -0.1})["east0"] == pytest.approx(-0.1 * slope, rel=0.1)


@both_kinds
def test_skfolio_and_the_backtest_choose_weights_by_it(kind):
    pytest.importorskip("skfolio")
    X = two_zones(2, 1)
    total = kind().fit(X[:-21]).total_covariance(21)
    assert_allclose(as_skfolio(kind(), horizon=21).fit(X[:-21]).covariance_, total / 21)
    weights = np.linalg.solve(total, np.ones(3))
    result = backtest_covariance(kind(), X, RollingOriginSplit(1, horizon=21))
    assert_allclose(result.weights.iloc[0], weights / weights.sum())


@both_kinds
def test_spy_and_the_kospi_move_together_over_a_month(kind, shared):
    X = panels.spy_and_kospi()
    assert correlation(kind().fit(X).total_covariance(21)).iloc[0, 1] > 0.6


def test_near_copies_among_the_funds_have_about_their_samples_correlation(daily):
    found = correlation(DFVCMVolatility().fit(daily.X).total_covariance(1))
    sample = daily.X[-504:].corr()
    for pair in [("SPY", "QQQ"), ("TLT", "IEF")]:
        assert found.loc[pair] == pytest.approx(sample.loc[pair], abs=0.03)


@pytest.mark.benchmark
@pytest.mark.parametrize(
    ("name", "log_likelihood", "volatility"),
    [("weekly", 196.5, 0.0119), ("funds", 153.0, 0.0127), ("stocks", 292.0, 0.1285)],
)
def test_the_factor_model_reaches_its_figures(shared, name, log_likelihood, volatility):
    X, cv = panels.covariance_panels()[name]
    summary = backtest_covariance(DFVCMVolatility(), X, cv).summary().iloc[0]
    assert summary["log_likelihood"] > log_likelihood
    assert summary["min_variance_volatility"] < volatility
