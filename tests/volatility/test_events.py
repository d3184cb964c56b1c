"""PretrainedVolatility with `events`: alone, in a portfolio and in a backtest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skdfm import PretrainedVolatility, RollingOriginSplit
from skdfm.exceptions import DataWarning
from skdfm.risk import backtest_risk, portfolio_risk
from tests.earnings import DATES, EVE, EVENTS, make_returns

X = make_returns()


def fit(returns, events=EVENTS):
    return PretrainedVolatility(events=events).fit(returns)


def by_hand(returns):
    """The ordinary returns, and the next jump's variance on each of its two rows."""
    ordinary = returns.copy()
    variance = sum((returns**2).ewm(halflife=days).mean() for days in (8, 63)) / 2
    limits = 1.5 * np.sqrt(variance).shift()
    firsts = returns.index.searchsorted(DATES[returns.index[-1] > DATES])
    rows = np.append(firsts, firsts + 1)
    ordinary.iloc[rows] = returns.clip(-limits, limits).iloc[rows]
    long_run = (ordinary**2).ewm(halflife=504).mean()
    sizes = ((returns**2 - ordinary**2) / long_run.shift()).clip(upper=100)
    sums = np.array([sizes.iloc[firsts].sum(), sizes.iloc[firsts + 1].sum()])
    whole = long_run.iloc[-1] * (sums.sum() + 2 * 10) / (len(firsts) + 2)
    return ordinary, whole * (sums + 3) / (sums.sum() + 6)


@pytest.mark.parametrize("lag", [0, 1])
def test_the_forecast_is_that_of_the_ordinary_returns_and_a_jump_on_its_own_day(lag):
    returns = make_returns(lag)[:"2024-04-23"]
    ordinary, jumps = by_hand(returns["AMZN"])
    expected = fit(returns.assign(AMZN=ordinary), None).forecast_variance(5)
    expected.loc[2:3, "AMZN"] += jumps
    assert_allclose(fit(returns).forecast_variance(5), expected)
    assert np.sqrt(expected.loc[2 + lag, "AMZN"]) == pytest.approx(0.06, rel=0.15)
    assert np.sqrt(expected.loc[3 - lag, "AMZN"]) < 0.013


def test_an_hour_puts_the_whole_jump_on_one_row():
    events = {"AMZN": [*DATES.drop(EVE), f"{EVE} 08:00"]}
    learned = fit(X[:"2024-04-24"]).forecast_variance(2)["AMZN"]
    told = fit(X[:"2024-04-24"], events).forecast_variance(2)["AMZN"]
    assert told[1] > 20 * told[2]
    assert told.sum() == pytest.approx(learned.sum())


def test_an_asset_without_a_past_event_borrows_ten_days_of_variance():
    returns = X[["SPY"]][:EVE]
    added = fit(returns, {"SPY": "2024-04-29"}).forecast_variance(4) - fit(
        returns, None
    ).forecast_variance(4)
    long_run = (returns["SPY"] ** 2).ewm(halflife=504).mean().iloc[-1]
    assert_allclose(added["SPY"], [0, 5 * long_run, 5 * long_run, 0])


def test_weekly_rows_and_a_stock_beside_a_coin():
    weekly = fit(X[:"2024-04-12"].resample("W-FRI").sum()).forecast_variance(3)["AMZN"]
    assert weekly[2] > 3 * max(weekly[1], weekly[3])
    beside = X[:"2024-04-19"].asfreq("D").assign(SPY=lambda rows: np.resize(X["SPY"], len(rows)))
    assert_allclose(
        *(fit(rows).forecast_variance(6)["AMZN"] for rows in (beside, X[:"2024-04-19"]))
    )


def test_the_losses_grow_with_the_deviation():
    model = fit(X[:EVE])
    plain = fit(X[:EVE].assign(AMZN=by_hand(X["AMZN"][:EVE])[0]), None)
    growth = np.sqrt(model.forecast_variance(5).sum() / plain.forecast_variance(5).sum())
    assert growth["AMZN"] > 2
    for measure in ("value_at_risk", "expected_shortfall"):
        found, expected = (getattr(each, measure)(horizon=5) for each in (model, plain))
        assert_allclose(found, growth * expected, rtol=0.02)


def test_a_portfolio_bears_its_holdings_jumps_by_their_squared_weights():
    returns = X[:"2024-04-24"]
    weights = {"AMZN": -0.4, "SPY": 0.9}
    ordinary, jumps = by_hand(returns["AMZN"])
    plain = fit(returns.assign(AMZN=ordinary), None).forecast_variance(2, weights)
    added = fit(returns).forecast_variance(2, weights) - plain
    assert_allclose(added["portfolio"], 0.4**2 * jumps)


@pytest.mark.parametrize("weights", [[0.6, 0.4], [-0.3, -0.2], [0.5, -0.5]])
def test_portfolio_risk_gives_the_jump_to_its_holding_alone(weights):
    returns = X[:EVE].assign(SPY=X["SPY"] / 2 + by_hand(X["AMZN"][:EVE])[0])
    risk = portfolio_risk(returns, weights, events=EVENTS, horizons=[1])
    table = risk.table.set_index("series")
    variances = fit(returns).forecast_variance(1).iloc[0]
    assert_allclose(table["volatility"][:2], 100 * np.sqrt(252 * variances))
    ordinary, jumps = by_hand(returns["AMZN"])
    correlation = ordinary.corr(returns["SPY"]) * np.sqrt(1 - jumps[1] / variances["AMZN"])
    assert correlation < 0.25 < 0.8 < ordinary.corr(returns["SPY"])
    assert np.log1p(risk.scenarios()).corr().iloc[0, 1] == pytest.approx(correlation, abs=0.06)
    assert table.loc["AMZN", "contribution"] > 0.9


def test_a_portfolios_record_has_the_jumps():
    history = portfolio_risk(X, [0.5, 0.5], events=EVENTS).history().set_index("origin")
    then = portfolio_risk(X[:EVE], [0.5, 0.5], events=EVENTS, horizons=[1]).table.iloc[-1]
    assert history.loc[EVE, "volatility"] == pytest.approx(then["volatility"], rel=0.03)
    assert history.loc[EVE, "volatility"] > 3 * history["volatility"].median()


def test_two_share_classes_jump_as_one_though_only_one_has_dates():
    twins = X[:EVE].assign(SPY=X["AMZN"])[["SPY", "AMZN"]]
    table = portfolio_risk(twins, [0.6, 0.2], events=EVENTS, horizons=[1]).table
    assert_allclose(table["contribution"], [0.75, 0.25, 1])
    assert table["value_at_risk"][2] == pytest.approx(0.8 * table["value_at_risk"][1])


@pytest.mark.parametrize("weights", [None, [0.5, 0.5]])
@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
def test_a_backtest_equals_a_fit_at_each_origin_whatever_comes_later(wrap, weights):
    returns = X[:"2024-05-01"]
    other = pd.concat([returns[:EVE], 5 * returns["2024-04-26":]])
    model = wrap(PretrainedVolatility(events=EVENTS))
    cv = RollingOriginSplit(5, horizon=2)
    for rows in (returns, other):
        table = backtest_risk(model, rows, cv, weights=weights).forecasts
        for origin, found in table[table["origin"] <= EVE].groupby("origin"):
            expected = fit(returns[:origin]).value_at_risk(horizon=2, weights=weights)
            assert_allclose(found["value_at_risk_0.99"], expected)


def test_transform_and_update_know_the_events():
    expected = fit(X[:EVE]).forecast_variance(1).loc[1]
    assert_allclose(fit(X).transform(X).loc[EVE], expected)
    assert_allclose(
        fit(X[:"2024-04-19"]).update(X["2024-04-22":EVE]).forecast_variance(1).loc[1], expected
    )


def test_one_bad_price_or_a_filled_stretch_does_not_set_the_jump():
    expected = fit(X[:EVE]).forecast_variance(1).loc[1, "AMZN"]
    split = X[:EVE].copy()
    split.loc["2021-04-30", "AMZN"] = -3
    filled = X[:EVE].copy()
    filled.loc["2021":"2022", "AMZN"] = 0
    for returns in (split, filled):
        with pytest.warns(DataWarning):
            found = fit(returns).forecast_variance(1).loc[1, "AMZN"]
        assert found == pytest.approx(expected, rel=0.2)


def test_dates_that_stop_and_a_name_that_matches_nothing_are_warnings():
    with pytest.warns(DataWarning, match="'AMZM' match no series"):
        model = fit(X[:"2024-04-12"], {"AMZN": DATES[:-2], "AMZM": DATES})
    model.value_at_risk(horizon=3)
    with pytest.warns(DataWarning, match="'AMZN' stop on 2024-01-25"):
        model.value_at_risk(horizon=4)
    with pytest.warns(DataWarning, match="'AMZN' stop on 2024-01-25"):
        risk = portfolio_risk(X[:EVE], [0.5, 0.5], events={"AMZN": DATES[:-2]})
    assert len(risk.warnings) == 1


def test_a_jump_whose_date_is_not_given_is_spread_over_the_likely_days():
    known = fit(X[:"2024-04-12"]).forecast_variance(20)["AMZN"]
    with pytest.warns(DataWarning, match="can only guess"):
        guessed = fit(X[:"2024-04-12"], {"AMZN": DATES[:-2]}).forecast_variance(20)["AMZN"]
    assert guessed.sum() == pytest.approx(known.sum())
    assert guessed.argmax() == known.argmax()
    assert known.max() / 3 < guessed.max() < known.max() / 1.5


def test_a_shock_ignores_the_events():
    with_dates = portfolio_risk(X[:EVE], [0.5, 0.5], events=EVENTS).stress({"AMZN": -0.1})
    assert_allclose(with_dates, portfolio_risk(X[:EVE], [0.5, 0.5]).stress({"AMZN": -0.1}))
