"""Holes, other calendars, fillings and bad prices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skdfm import PretrainedVolatility
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.volatility._pretrained.learned import learned_for
from tests.volatility.assets import MODELS, RETURNS, put

SP500 = RETURNS[["SP500"]]
EVERY_DAY = pd.date_range("2016-01-01", "2018-12-31")
COIN = pd.Series(0.03 * np.random.default_rng(0).standard_normal(len(EVERY_DAY)), EVERY_DAY)
WEEKS = RETURNS["NASDAQ"].resample("W-FRI").sum()[:-1]


def risks(X, model=MODELS[0]):
    model = clone(model).fit(X)
    return pd.concat([model.forecast_variance(30), model.expected_shortfall().to_frame().T])


def mixed_calendars():
    columns = {"SP500": SP500["SP500"], "BTC": COIN, "NASDAQ": WEEKS}
    return pd.concat(columns, axis=1, sort=True)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_column_is_forecast_as_if_alone_on_its_own_rows(model):
    X = mixed_calendars()
    X["late"] = RETURNS["NASDAQ"][-40:]
    X["holes"] = RETURNS["NASDAQ"].sample(frac=0.9, random_state=0)
    together = risks(X, model)
    for name, column in X.items():
        assert_allclose(together[name], risks(column.dropna(), model)[name], err_msg=name)


def test_many_columns_take_several_passes_and_keep_their_order():
    X = 0.01 * np.random.default_rng(0).standard_normal((1000, 90))
    assert_allclose(risks(X)[[3, 44, 89]], risks(X[:, [3, 44, 89]]))


def test_the_table_has_each_series_own_dates_and_year():
    model = PretrainedVolatility().fit(mixed_calendars())
    table = model.forecast_table(2)
    assert table["series"].tolist() == ["SP500", "SP500", "BTC", "BTC", "NASDAQ", "NASDAQ"]
    assert table["origin"].dt.strftime("%m-%d").tolist()[::2] == ["12-31", "12-31", "12-28"]
    dates = ["01-02", "01-03", "01-01", "01-02", "01-04", "01-11"]
    assert table["date"].dt.strftime("%m-%d").tolist() == dates
    variances = model.forecast_variance(2).to_numpy().ravel("F")
    assert_allclose(table["variance"], variances)
    assert_allclose(table["volatility"], 100 * np.sqrt(variances * np.repeat([252, 365, 52], 2)))


def test_rows_without_dates_are_numbered():
    table = PretrainedVolatility().fit(SP500.to_numpy()).forecast_table(2)
    assert table[["origin", "date"]].to_numpy().tolist() == [[1256, 1257], [1256, 1258]]


def test_a_volatility_in_percent_is_refused_where_the_unit_could_be_either():
    wild = 4 * COIN.clip(-0.05, 0.05).rename("coin")
    with pytest.raises(ValueError, match=r"10% or 0.10%.*trust='coin'.*divide `X` by 100"):
        PretrainedVolatility().fit(wild).forecast_table(1)
    in_fractions = PretrainedVolatility(trust="coin").fit(wild).forecast_table(1)
    in_percent = PretrainedVolatility().fit(wild / 100).forecast_table(1)
    assert_allclose(in_fractions["volatility"], 100 * in_percent["volatility"])


@pytest.mark.parametrize(("rule", "rows_a_year"), [("B", 252), ("D", 365), ("W", 52), ("ME", 12)])
def test_every_spacing_finds_a_steady_variance_and_its_quantile(rule, rows_a_year):
    values = 0.02 * np.random.default_rng(0).standard_normal((240, 200))
    X = pd.DataFrame(values, pd.date_range("2000-01-01", periods=240, freq=rule))
    model = PretrainedVolatility().fit(X)
    assert set(model.periods_per_year_) == {rows_a_year}
    # Real returns have jumps, which even a sample without any is expected to bring.
    assert 0.02 < np.sqrt(model.forecast_variance(3).mean(axis=None)) < 0.0235
    assert model.value_at_risk(0.95).mean() == pytest.approx(1.645 * 0.02, rel=0.1)
    told = PretrainedVolatility(periods_per_year=rows_a_year).fit(values)
    assert_allclose(told.forecast_variance(3), model.forecast_variance(3))


def test_a_spacing_that_was_not_learned_is_named():
    assert learned_for(365).spacing.name == "daily"
    hours = SP500.set_axis(pd.date_range("2024-01-01", periods=len(SP500), freq="h"))
    with pytest.warns(DataWarning, match="for 8760 rows a year.*as if they were daily"):
        PretrainedVolatility().fit(hours)


def test_a_column_without_a_forecast_stops_nothing():
    X = SP500.assign(young=RETURNS["NASDAQ"][-9:], cash=0.0, gone=RETURNS["NASDAQ"][:-10])
    with pytest.warns(DataWarning) as caught:
        found = risks(X)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "forecasts are NaN: 'young'" in messages
    assert "risk is 0: 'cash'" in messages
    assert "stopped: 'gone' on 2018-12-14" in messages
    assert found["young"].isna().all()
    assert (found["cash"] == 0).all()
    assert_allclose(found["gone"], risks(RETURNS[:-10])["NASDAQ"])
    with pytest.raises(NotEnoughDataError, match="in 'SP500': a forecast needs 10"):
        risks(SP500[:9])
    with pytest.raises(ValueError, match="infinite value in column 'SP500' on 2018-12-31"):
        risks(put(SP500, -1, -np.inf))


@pytest.mark.parametrize(("start", "stop"), [(0, 1100), (1253, 1257)])
def test_a_filled_start_or_a_frozen_end_counts_as_missing(start, stop):
    with pytest.warns(DataWarning, match=f"SP500 from {SP500.index[start].date()}"):
        found = risks(put(RETURNS, slice(start, stop), 0.0))
    assert_allclose(found["SP500"], risks(SP500.drop(SP500.index[start:stop]))["SP500"])


@pytest.mark.parametrize("move", [0.03, -0.3])
@pytest.mark.parametrize("fill", ["ffill", "bfill", "dropna"])
def test_the_move_across_a_hole_counts_as_one_step_and_what_is_unexplained(move, fill):
    X = put(put(put(SP500, slice(1200, 1225), 0.0), 1225, move), 1199, 0.001)
    prices = put(np.exp(X.cumsum()), slice(1200, 1225), np.nan)
    with pytest.warns(DataWarning, match="filled|hole"):
        found = risks(np.log(getattr(prices, fill)()).diff())
    n_steps = 27 if fill == "dropna" else 26  # without its rows, they are counted from the dates
    usual = X["SP500"][950:1200].abs().median()
    unexplained = max(move**2 - n_steps * (3 * usual) ** 2, 0)
    step = np.sqrt((move**2 + (n_steps - 1) * unexplained) / n_steps)
    kept = put(X, 1225, np.copysign(step, move)).drop(X.index[1200:1225])[1:]
    assert_allclose(found, risks(kept.to_numpy()), rtol=0.01)


def test_interpolated_prices_count_as_missing_too():
    prices = put(np.exp(SP500.cumsum()), slice(-30, -10), np.nan).interpolate()
    with pytest.warns(DataWarning, match=f"SP500 from {SP500.index[-30].date()} .*straight line"):
        found = risks(np.log(prices).diff())
    assert_allclose(found, risks(SP500.drop(SP500.index[-30:-9])[1:].to_numpy()))


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_stretch_changes_no_forecast_from_before_it_showed():
    X = put(put(SP500[:200], slice(100, 120), 0.0), slice(150, 154), 0.0)
    features = PretrainedVolatility().fit_transform(X)
    for row in [*range(98, 105), *range(120, 123), *range(148, 158)]:
        forecast = PretrainedVolatility().fit(X[: row + 1]).forecast_variance(1)
        assert_allclose(features.iloc[row], forecast.loc[1], err_msg=str(row))


def test_a_stretch_is_found_across_empty_weekends():
    X = put(SP500, slice(-30, -20), 0.0).asfreq("D").assign(BTC=COIN)
    with pytest.warns(DataWarning, match="SP500 from 2018-11-15 .filled"):
        PretrainedVolatility().fit(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (put(RETURNS, -50, np.log(1 / 2)), "Repaired: SP500 on 2018-10-18 .split, ÷2"),
        (put(RETURNS, -50, -0.495), "Left out: SP500 on 2018-10-18 .split"),
        (100 * put(RETURNS, -1, np.log(10)), "Repaired: SP500 on 2018-12-31"),
        (put(RETURNS, 500, -99.99), "SP500 on 2015-12-29 .bad print, the code -99.99"),
        (put(RETURNS, slice(-3, None), 0.0), "SP500 from 2018-12-27 .frozen"),
        (SP500.asfreq("D").fillna(0), "SP500 from 2014-01-04 .filled weekends"),
    ],
)
def test_doubtful_returns_are_named(X, message):
    with pytest.warns(DataWarning, match=message):
        PretrainedVolatility().fit(X)


def test_a_real_crash_is_no_split_and_an_update_repeats_no_warning():
    PretrainedVolatility().fit(put(RETURNS, [499, 500, 501, 502], [-0.15, -0.2, -0.4, 0.35]))
    X = put(RETURNS, 500, -0.7)
    with pytest.warns(DataWarning, match="split"):
        model = PretrainedVolatility().fit(X[:-2])
    model.update(X[-2:-1])
    with pytest.warns(DataWarning, match="2018-12-31"):
        model.update(put(X[-1:], 0, -0.7))


def test_a_portfolio_has_the_rows_that_its_holdings_share():
    X = RETURNS.assign(NASDAQ=RETURNS["NASDAQ"][-100:], cash=0.0, other=RETURNS["NASDAQ"][-9:])
    with pytest.warns(DataWarning):
        model = PretrainedVolatility().fit(X)
    half = model.value_at_risk(weights={"SP500": 0.5, "cash": 0.5})
    assert half == pytest.approx(model.value_at_risk()["SP500"] / 2)

    with pytest.warns(DataWarning, match="leaves out the rows on which 'NASDAQ' has no return"):
        found = model.value_at_risk(weights=[0.5, 0.5, 0, 0])
    shared = PretrainedVolatility().fit(RETURNS[-100:].mean(axis=1))
    assert found == pytest.approx(shared.value_at_risk().item())
    with pytest.warns(DataWarning), pytest.raises(NotEnoughDataError, match="share under 10"):
        model.value_at_risk(weights={"SP500": 0.5, "other": 0.5})


def test_a_holdings_frozen_end_is_left_out_of_the_portfolio():
    with pytest.warns(DataWarning, match="frozen"):
        model = PretrainedVolatility().fit(put(RETURNS, slice(-4, None), 0.0))
    real = RETURNS[:-4].mean(axis=1)
    expected = PretrainedVolatility().fit(real).forecast_variance(3)
    assert_allclose(model.forecast_variance(3, [0.5, 0.5]), expected)


def test_a_holdings_holiday_hides_no_fall_of_the_others():
    X = RETURNS[:"2018-02-05"][["SP500", "NASDAQ"]].copy()
    X.iloc[-1, 1] = np.nan
    weights = [0.99, 0.01]
    found = PretrainedVolatility().fit(X).value_at_risk(weights=weights)
    by_hand = PretrainedVolatility().fit(X.fillna(0) @ weights).value_at_risk().item()
    assert found == pytest.approx(by_hand)
    assert found > 1.5 * PretrainedVolatility().fit(X[:-1]).value_at_risk(weights=weights)
