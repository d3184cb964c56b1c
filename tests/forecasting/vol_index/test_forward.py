import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from examples import panels
from skdfm import DFVCMVolatility, RollingOriginSplit, VolIndexForecaster, backtest
from skdfm.exceptions import DataWarning
from skdfm.forecasting import check_forecaster

ORDERS = {"n_factors": 3, "factor_lags": 1, "window": None}


@pytest.fixture
def model():
    return VolIndexForecaster("forward", **ORDERS)


@pytest.mark.parametrize(("frequency", "month"), [("B", 21), ("D", 30), ("W-FRI", 4), ("ME", 1)])
def test_the_index_follows_the_variance_of_the_month_ahead(model, X, y, frequency, month):
    X.index = y.index = pd.date_range("2016-01-01", periods=len(X), freq=frequency)
    model.set_params(clip=False).fit(X, y)
    risk = DFVCMVolatility(**ORDERS, variances="adaptive").fit(X)
    variances = risk.forecast_variance(6 + month).to_numpy()[:, :3]
    months = np.array([variances[step : step + month].mean(axis=0) for step in range(7)])
    expected = y.iloc[-1].to_numpy() * (months[1:] / months[0]) ** 0.375
    assert_allclose(model.forecast(6), expected)
    assert_allclose(model.alpha_ + model.beta_ * months[1] ** 0.75, expected[0] ** 2)
    assert_allclose(model.attribution(normalize=False).sum(axis=1), expected[0] ** 2)
    pd.testing.assert_frame_equal(
        model.volatility_model().forecast_variance(3), risk.forecast_variance(3)
    )
    assert_array_equal(model.factors_.loadings_, risk.factors_.loadings_)
    assert not hasattr(model, "qar_coefs_")


def test_attribution_is_of_the_month_after_the_first_step(model, X, y):
    risk = DFVCMVolatility(**ORDERS, variances="adaptive").fit(X)
    month = risk.forecast_covariance(22)[1:].mean(axis=0)
    # The factors' variances follow from the covariances between series, which are theirs alone.
    loadings = risk.factors_.loadings_ * risk.factors_.scale_[:, None]
    rows, columns = np.triu_indices(12, 1)
    common = np.linalg.lstsq(loadings[rows] * loadings[columns], month[rows, columns])[0]
    share = (loadings**2 @ common / month.diagonal())[:3]
    zeros = np.zeros(3)
    assert_allclose(model.fit(X, y).attribution(), np.c_[share, zeros, 1 - share, zeros, zeros])


def test_without_a_refit_it_keeps_the_factors_and_reads_the_new_returns(model, X, y):
    model.set_params(periods_per_year=12)  # so that the month ahead is one step
    risk = model.fit(X[:250], y[:250]).volatility_model()
    model.update(X[250:], y[250:], refit=False)
    assert_array_equal(model.factors_.loadings_, risk.factors_.loadings_)
    variances = risk.transform(X[250:]).to_numpy()[-1, :3]
    assert_allclose(model.beta_, y.iloc[-1] ** 2 / variances**0.75)


def test_a_missing_new_return_is_refused_without_a_refit_too(model, X, y):
    model.fit(X[:250], y[:250])
    X.iloc[-1, 7] = np.nan
    with pytest.raises(ValueError, match="missing value.*'asset7'"):
        model.update(X[250:], y[250:], refit=False)


def test_a_constant_underlying_is_flat(model, X, y):
    with pytest.warns(DataWarning, match="'asset1' is constant"):
        model.fit(X.assign(asset1=0.0), y)
    assert (model.forecast(5)["index1"] == y["index1"].iloc[-1]).all()


def test_a_backtest_within_the_training_years_is_warned_of(model, X, y):
    with pytest.warns(UserWarning, match="not out of sample for the adaptive factor model"):
        backtest(model, X, y, RollingOriginSplit(2, horizon=2))


@pytest.mark.slow
def test_it_keeps_the_contract(model):
    check_forecaster(model, skip=["n_jobs"])


@pytest.mark.benchmark
def test_it_beats_flat_on_the_weekly_panel(model, weekly):
    result = backtest(model, weekly.X, weekly.y, panels.WEEKLY_CV)
    assert result.relative_loss().item() < 0.94
    assert (result.forecasts["forecast"] / result.forecasts["flat"]).between(0.5, 2).all()


@pytest.mark.benchmark
def test_it_beats_flat_on_the_daily_panel(model, daily):
    result = backtest(model, daily.X, daily.y, panels.DAILY_CV)
    assert result.relative_loss(by="step").loc[panels.DAILY_STEPS].mean().item() < 0.915
    assert (result.forecasts["forecast"] / result.forecasts["flat"]).between(0.5, 2).all()
