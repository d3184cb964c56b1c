"""Covariances from prices as vendors leave them: splits, fillings, and several calendars."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.compose import ColumnTransformer
from sklearn.covariance import LedoitWolf
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from examples import panels
from skdfm import (
    AdaptiveCovariance,
    DFVCMVolatility,
    HARForecaster,
    LogReturns,
    PooledHARForecaster,
    PretrainedHARForecaster,
    PretrainedVolatility,
    RollingOriginSplit,
    backtest,
    plot,
)
from skdfm.covariance import backtest_covariance
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.model_selection import BacktestResult

CV = RollingOriginSplit(3, horizon=10, stride=10)


def noise(n_rows=600, n_series=4, freq="B"):
    """A common move and an own one, for a volatility of 1% and correlations of a half."""
    shocks = np.random.default_rng(0).normal(0, 0.01 / np.sqrt(2), (n_rows, n_series + 1))
    dates = pd.date_range("2022-01-03", periods=n_rows, freq=freq)
    return pd.DataFrame(shocks[:, 1:] + shocks[:, :1], dates).add_prefix("s")


def prices_of(returns):
    return 100 * np.exp(returns.cumsum())


def test_bad_prints_do_not_hide_each_other():
    prices = prices_of(noise())
    prices.iloc[[300, 301, 302, 570, 571], 0] /= 100
    with pytest.warns(DataWarning, match="s0 from 2023-02-27.*s0 from 2024-03-11"):
        AdaptiveCovariance().fit(LogReturns().fit_transform(prices))


def test_a_crash_with_its_aftershocks_is_no_split():
    X = noise()
    X.iloc[400:406, 0] = [-0.76, 0.18, -0.06, 0.07, 0.05, 0.03]
    assert AdaptiveCovariance().fit(X).n_returns_[0] == 600
    assert AdaptiveCovariance().fit(X[400:]).n_returns_[0] == 200
    X.iloc[400, 0] = -0.7
    with pytest.warns(DataWarning, match="split"):
        AdaptiveCovariance().fit(X)


def test_a_window_that_starts_in_a_crash_has_no_bad_price():
    X = noise()
    X.iloc[400:405, 0] = [-0.18, -0.19, -0.25, -0.37, 0.32]
    for first in (0, 402, 403):
        assert AdaptiveCovariance().fit(X[first:]).n_returns_[0] == 600 - first


@pytest.mark.parametrize("model", [AdaptiveCovariance, PretrainedVolatility])
def test_a_bad_week_is_no_split_where_only_the_setting_says_that_rows_are_weeks(model):
    returns = 3 * noise(200).to_numpy()
    returns[100, 0] = -0.5
    assert np.all(model(periods_per_year=52).fit(returns).periods_per_year_ == 52)
    with pytest.warns(DataWarning, match="0 on row 100 .split"):
        model().fit(returns)


@pytest.mark.parametrize(
    "filled", [np.s_[:-100, :12], np.s_[-4:, :]], ids=["before listing", "frozen"]
)
def test_filled_stretches_count_as_missing(filled):
    X = noise(n_series=20)
    whole = AdaptiveCovariance().fit(X)
    X.iloc[filled] = 0.0
    with pytest.warns(DataWarning, match="Left out: s0 from"):
        model = AdaptiveCovariance().fit(X)
    assert_allclose(model.covariance_[-1, -1] ** 0.5, whole.covariance_[-1, -1] ** 0.5, rtol=0.15)

    blank = AdaptiveCovariance().fit(X.mask(X == 0).dropna(how="all"))
    assert_allclose(model.covariance_, blank.covariance_)


def test_a_rate_of_interest_is_no_filled_stretch():
    X = noise()
    X["bills"] = X.index.month / 1e5
    assert AdaptiveCovariance().fit(X).n_returns_[-1] == 600


def test_a_series_that_is_filled_until_it_lists_joins_a_backtest_as_a_blank_one_does():
    X = noise()
    X.iloc[:-25, 0] = 0.0
    with pytest.warns(DataWarning), pytest.raises(NotEnoughDataError, match="their real returns"):
        AdaptiveCovariance().fit(X[:-20])
    with pytest.warns(DataWarning):
        result = backtest_covariance(AdaptiveCovariance(), X, CV)
    expected = backtest_covariance(AdaptiveCovariance(), X.iloc[:, 1:], CV)
    assert_frame_equal(result.forecasts, expected.forecasts)


@pytest.fixture
def stock_and_coin():
    """The stock moves by 1% on each weekday. The last row is a Friday."""
    returns = noise(999, 2, "D").set_axis(["stock", "coin"], axis=1)
    returns.loc[returns.index.day_of_week >= 5, "stock"] = np.nan
    return prices_of(returns)


def test_a_stock_beside_a_coin_keeps_its_mondays_and_rests_at_weekends(stock_and_coin):
    X = LogReturns().fit_transform(stock_and_coin)
    own = np.log(stock_and_coin["stock"].dropna()).diff()[1:]
    assert_allclose(X["stock"].dropna()[1:], own, atol=1e-14)
    for n_rows in (992, 993, 994, 995):
        fitted = LogReturns().fit(stock_and_coin[:n_rows])
        assert_frame_equal(fitted.transform(stock_and_coin[n_rows:]), X[n_rows:])

    model = AdaptiveCovariance().fit(X)
    variances = model.forecast_variance(28)
    assert (variances["stock"] == 0).tolist() == 4 * ([True] * 2 + [False] * 5)
    assert variances["stock"].sum() ** 0.5 == pytest.approx(0.01 * 20**0.5, rel=0.1)
    assert variances["coin"].min() > 0
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0


def test_lost_mondays_are_refused_with_the_cure(stock_and_coin):
    returns = np.log(stock_and_coin).diff()
    for model in (AdaptiveCovariance(), DFVCMVolatility(), PretrainedVolatility()):
        with pytest.raises(ValueError, match="'stock': no return .* Monday.*`LogReturns`"):
            model.fit(returns)
    model = AdaptiveCovariance(trust="stock").fit(returns)
    assert np.count_nonzero(model.forecast_variance(28)["stock"]) == 20


def test_a_stock_beside_a_coin_is_scored_from_any_weekday(stock_and_coin):
    X = LogReturns().fit_transform(stock_and_coin)
    with pytest.warns(DataWarning, match="returns to be scored are missing"):
        result = backtest_covariance(AdaptiveCovariance(), X, RollingOriginSplit(7, horizon=1))
    scores = [AdaptiveCovariance().fit(X[:n]).score(X[n : n + 1]) for n in range(992, 999)]
    assert_allclose(result.forecasts["log_likelihood"], scores)


@pytest.mark.parametrize(("freq", "rows_a_year"), [("B", 252), ("D", 365), ("h", 8760)])
def test_markets_that_never_close_are_annualised_by_their_own_year(freq, rows_a_year):
    X = noise(900, 2, freq)
    result = backtest_covariance(AdaptiveCovariance(), X, CV)
    deviation = result.forecasts["min_variance_return"].std()
    volatility = result.summary()["min_variance_volatility"].item()
    assert volatility == pytest.approx(deviation * rows_a_year**0.5)
    assert AdaptiveCovariance().fit(X).periods_per_year_ == rows_a_year

    y = 20 * np.exp(X["s0"].rolling(5, min_periods=1).sum()).rename("VIX")
    model = HARForecaster(spans=(1, 5))
    result = backtest(model, None, y, RollingOriginSplit(200, horizon=1), refit=200)
    expected = result.timing(periods_per_year=rows_a_year).table
    assert_frame_equal(result.timing().table, expected)
    assert_frame_equal(BacktestResult.from_frame(result.forecasts).timing().table, expected)

    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    realized = plot.index_against_realized(y, X["s0"], window=21, ax=axes).lines[1].get_ydata()
    assert realized[0] == pytest.approx(100 * (rows_a_year * (X["s0"][1:22] ** 2).mean()) ** 0.5)


@pytest.mark.parametrize("model", [HARForecaster, PooledHARForecaster, PretrainedHARForecaster])
def test_seven_day_rows_have_one_length_of_year(model):
    X = noise(900, 2, "D")
    y = 20 * np.exp(X["s0"].rolling(5, min_periods=1).sum()).rename("fear")
    told = model(periods_per_year=365).fit(None, y)
    assert_allclose(model().fit(None, y).forecast(5), told.forecast(5))
    told = AdaptiveCovariance(periods_per_year=365).fit(X)
    assert_allclose(AdaptiveCovariance().fit(X).covariance_, told.covariance_)


def test_seven_day_rows_need_be_no_more_than_five_day_ones():
    for freq in ("B", "D"):
        y = 20 * np.exp(noise(110, 1, freq)["s0"].cumsum()).rename("fear")
        assert PooledHARForecaster().fit(None, y).forecast(1).iloc[0, 0] > 0
        with pytest.raises(ValueError, match="110 are needed"):
            PooledHARForecaster().fit(None, y[1:])


def test_blank_weekends_are_no_trading_days():
    with pytest.warns(DataWarning, match="returns to be scored are missing"):
        result = backtest_covariance(AdaptiveCovariance(), noise().asfreq("D"), CV)
    assert result.periods_per_year == 252


def log_differences(prices):
    return np.log(prices).diff().dropna()


def test_rows_that_a_step_drops_are_not_replaced_by_training_rows():
    X = noise()
    prices = prices_of(X)
    prices.iloc[-4, 0] = np.nan
    cv = RollingOriginSplit(1, horizon=10)
    pipeline = make_pipeline(FunctionTransformer(log_differences), AdaptiveCovariance())
    with pytest.warns(DataWarning) as said:
        table = backtest_covariance(pipeline, prices, cv).forecasts
    assert "drops some of the rows" in str(said[-1].message)
    assert table["step"].tolist() == [1, 2, 3, 4, 5, 6, 9, 10]
    assert_allclose(table["equal_weight_return"], X.mean(axis=1)[table["date"]])

    with pytest.warns(DataWarning), pytest.raises(ValueError, match="Keep every row"):
        backtest_covariance(pipeline, prices.reset_index(drop=True), cv)


def test_a_step_that_resamples_is_refused():
    weeks = FunctionTransformer(lambda X: X.resample("W-FRI").sum())
    with pytest.raises(ValueError, match="drops some of the rows to be scored"):
        backtest_covariance(make_pipeline(weeks, LedoitWolf()), noise(), CV)


ROTATIONS = {
    "by name": FunctionTransformer(lambda X: X[["s2", "s0", "s1", "s3"]]),
    "to an array": ColumnTransformer([("first", "passthrough", [2])], remainder="passthrough"),
}


def test_a_step_that_may_reorder_columns_and_cannot_name_them_is_refused():
    def scores(**settings):
        step = ColumnTransformer([("all", FunctionTransformer(**settings), [3, 2, 1, 0])])
        pipeline = make_pipeline(step, LedoitWolf())
        return backtest_covariance(pipeline, noise(), RollingOriginSplit(1, horizon=2))

    with pytest.raises(ValueError, match="cannot name its columns.*one-to-one"):
        scores()
    assert scores(feature_names_out="one-to-one").weights.shape == (1, 4)


@pytest.mark.parametrize("name", ROTATIONS)
def test_columns_that_a_step_reorders_keep_their_names(name):
    X = noise() * [1, 2, 3, 4]
    X.iloc[-3, 0] = np.nan
    with pytest.warns(DataWarning, match="returns to be scored are missing"):
        expected = backtest_covariance(LedoitWolf(), X, CV)
        result = backtest_covariance(make_pipeline(ROTATIONS[name], LedoitWolf()), X, CV)
    assert_allclose(result.weights, expected.weights)
    assert_allclose(result.forecasts["log_likelihood"], expected.forecasts["log_likelihood"])


@pytest.mark.parametrize("name", ["weekly", "funds", "stocks"])
def test_clean_panels_give_no_warning(shared, name):
    X, _ = panels.covariance_panels()[name]
    with warnings.catch_warnings(record=True, action="always") as said:
        for n_rows in range(100, len(X), 90):
            AdaptiveCovariance().fit(X[:n_rows])
    assert [str(warning.message) for warning in said] == []
