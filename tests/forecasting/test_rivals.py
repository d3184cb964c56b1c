import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from statsmodels.tools import eval_measures

import skdfm
from examples.panels import vix_since_1990
from skdfm import ARIMAForecaster, CombinedForecaster, HARForecaster, RegressionForecaster, backtest
from skdfm._core.arima_kernel import fit_arima
from skdfm.datasets import load_vix
from tests.forecasting.models import FORECASTERS


@pytest.mark.parametrize("log", [False, True])
def test_har_equals_least_squares(y, log):
    x = np.log(y["index1"]) if log else y["index1"]
    Z = sm.add_constant(pd.concat({n: x.rolling(n).mean() for n in (1, 5, 22)}, axis=1))
    fit = sm.OLS(x.shift(-4), Z, missing="drop").fit()
    value = Z.iloc[-1] @ fit.params
    model = HARForecaster(log=log).fit(None, y)
    assert_allclose([model.intercept_[1, 3], *model.coef_[1, 3]], fit.params)
    expected = np.exp(value + fit.resid.var(ddof=0) / 2) if log else value
    assert model.forecast(4).loc[4, "index1"] == pytest.approx(expected)


def test_spans_follow_the_dates(y):
    weekly = y.set_axis(pd.date_range("2000", periods=260, freq="W"))
    assert HARForecaster().fit(None, weekly).spans_ == (1, 4, 13)
    assert HARForecaster(periods_per_year=252).fit(None, weekly).spans_ == (1, 5, 22)


@pytest.mark.parametrize("name", ["mean", "har", "arima", "garch", "regression"])
def test_a_late_index_is_fitted_on_its_own_rows_and_a_constant_one_is_flat(X, y, name):
    y.iloc[:100, 0], y["index2"] = np.nan, 20.0
    forecast = clone(FORECASTERS[name]).fit(X, y).forecast(3)
    alone = clone(FORECASTERS[name]).fit(X[100:], y["index0"][100:]).forecast(3)
    assert_allclose(forecast["index0"], alone["index0"])
    assert_allclose(forecast["index2"], 20)


@pytest.mark.slow
def test_arima_chooses_its_order_by_bic():
    noise = np.random.default_rng(0).normal(size=(300, 2))
    levels = 100 + np.c_[lfilter([1], [1, -0.5], noise[:, 0]), noise[:, 1].cumsum()]
    with warnings.catch_warnings(action="error"):
        assert ARIMAForecaster().fit(None, levels).order_ == {0: (1, 0, 0), 1: (0, 1, 0)}


@pytest.mark.parametrize("order", [(1, 0, 0), (1, 1, 1)])
def test_an_arima_fit_equals_statsmodels_on_the_standardised_values(y, order):
    levels = y["index0"].to_numpy()
    scale = np.diff(levels).std()
    expected = sm.tsa.ARIMA((levels - levels.mean()) / scale, order=order).fit()
    fit = fit_arima(levels, order)
    assert_allclose(fit.params, expected.params, atol=1e-6)
    assert_allclose(fit.predict(levels, 3)[0][-3:], levels.mean() + scale * expected.forecast(3))

    # Every order is scored without the first row.
    scored = (expected.llf_obs[1:].sum(), len(levels) - 1, len(fit.params))
    assert fit.bic == pytest.approx(eval_measures.bic(*scored))
    assert fit.aicc == pytest.approx(eval_measures.aicc(*scored))


def test_an_arima_fit_without_parameters_is_a_random_walk():
    fit = fit_arima(np.full(9, 20.0), (1, 0, 1))
    assert (fit.order, fit.params, fit.converged) == ((0, 1, 0), None, True)
    means, variances = fit.predict(np.array([1.0, 2.0, 3.0]), 2)
    assert means.tolist() == [1, 1, 2, 3, 3]
    assert not variances.any()


@pytest.mark.parametrize(
    ("periods_per_year", "spans"), [(365, (1, 7, 31)), (12, (1, 3, 12)), (4, (1, 4)), (1, (1,))]
)
def test_spans_at_other_spacings(y, periods_per_year, spans):
    assert HARForecaster(periods_per_year=periods_per_year).fit(None, y).spans_ == spans


def test_a_linear_forecast_stops_at_half_the_lowest_level():
    falling = np.arange(40.0, 4, -1)
    forecast = HARForecaster(spans=[1], max_horizon=4).fit(None, falling).forecast(4)
    assert_allclose(forecast[0], [4, 3, 2.5, 2.5])


def test_arima_in_logs_corrects_the_bias(y):
    x = np.log(y["index0"].to_numpy())
    expected = np.exp(x[-1] + np.arange(1, 31) * np.mean(np.diff(x) ** 2) / 2)
    forecast = ARIMAForecaster((0, 1, 0), log=True).fit(None, y["index0"]).forecast(30)
    assert_allclose(forecast["index0"], expected, rtol=1e-4)


def test_garch_equals_arch_and_a_regression():
    data = load_vix()
    fit = arch_model(100 * data.X["SP500"], dist="t").fit(disp="off")
    line = np.polyfit(fit.conditional_volatility, data.y["VIX"], 1)
    expected = np.polyval(line, np.sqrt(fit.forecast(horizon=5).variance.iloc[-1]))
    model = skdfm.GARCHForecaster().fit(data.X, data.y)
    assert_allclose(model.forecast(5)["VIX"], expected, rtol=1e-3)
    assert model.params_.loc["VIX", "slope"] == pytest.approx(100 * line[0], rel=1e-3)
    with pytest.warns(UserWarning, match="constant.*is flat"):
        assert (model.fit(0 * data.X, data.y).forecast(2) == 25.42).all(axis=None)


def test_regression_uses_the_thesiss_features(X, y):
    v, r = y["index0"], X["asset0"]
    columns = [v.rolling(n).mean() for n in (1, 5, 22)] + [v.diff(), 1.0 * (v > 30)]
    Z = np.transpose(columns + [np.sqrt(252 * (r**2).rolling(n).mean()) for n in (5, 30)])[29:]
    expected = LinearRegression().fit(Z[:-2], v[31:]).predict(Z[-1:])
    model = RegressionForecaster(LinearRegression(), max_horizon=2, high_level=30).fit(X, v)
    assert_allclose(model.forecast(2).loc[2], expected)


class Broken(LinearRegression):
    def predict(self, X):
        return np.full(len(X), np.nan)


def test_a_regressor_that_stops_early_says_so_once_and_one_that_fails_is_refused(X, y):
    cv = skdfm.RollingOriginSplit(3, horizon=1)
    with pytest.warns(ConvergenceWarning) as caught:
        result = backtest(RegressionForecaster(MLPRegressor(max_iter=1, random_state=0)), X, y, cv)
    assert len(caught) == 1
    assert (result.forecasts["forecast"] > 0).all()
    with pytest.raises(ValueError, match="Broken gave no finite forecast"):
        RegressionForecaster(Broken()).fit(X, y).forecast(1)


def test_an_arima_fit_that_breaks_down_is_flat_and_says_so_once(y, monkeypatch):
    def fail(*args, **kwargs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(sm.tsa.ARIMA, "fit", fail)
    with pytest.warns(ConvergenceWarning, match="did not converge") as caught:
        model = ARIMAForecaster().fit(None, y[:250]).update(None, y[250:])
    assert len(caught) == 1 and not any(model.converged_.values())
    assert_allclose(model.forecast(1).loc[1], y.iloc[-1])


def test_a_combination_is_the_weighted_mean_and_takes_pipelines(X, y):
    piped = make_pipeline(skdfm.LogReturns(), FORECASTERS["paper qar"])
    members = {"har": HARForecaster(), "paper qar": piped}
    model = CombinedForecaster(members, weights={"paper qar": 3, "har": 1}).fit(
        np.exp(X.cumsum()), y
    )
    har, qar = (clone(FORECASTERS[name]).fit(X, y).forecast(4) for name in members)
    assert_allclose(model.forecast(4), (har + 3 * qar) / 4)
    assert_allclose(model.forecasters_[1][-1].forecast(4), qar)
    with pytest.raises(ValueError, match="`weights` must be 2 non-negative"):
        model.set_params(weights=[1, -1]).fit(X, y)


@pytest.mark.parametrize(
    ("model", "published"),
    [
        (skdfm.MeanForecaster(300), 3.733),
        (HARForecaster(window=300, max_horizon=1), 1.941),
        (HARForecaster(window=500, max_horizon=1), 1.857),
    ],
)
def test_the_thesiss_rmse(shared, model, published):
    result = backtest(model, None, vix_since_1990().y, skdfm.RollingOriginSplit(252, horizon=1))
    assert result.summary()["rmse"].item() == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize("exog", [True, False, [np.True_]])
def test_a_flag_is_no_column_of_exog(X, y, exog):
    with pytest.raises(ValueError, match="names or positions of columns"):
        RegressionForecaster(Ridge(), exog=exog).fit(X, y)
