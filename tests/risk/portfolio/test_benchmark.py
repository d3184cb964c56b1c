"""A portfolio against a benchmark, and the scenarios of assets that are not held."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdfm.exceptions import DataWarning
from skdfm.io import load_holdings, load_prices
from skdfm.risk import portfolio_risk
from skdfm.risk._portfolio.scenarios.regression_kernel import regress
from tests.prices import make_closes, make_stocks
from tests.risk.portfolio.test_groups import BOOK, at, by_hand, moves_of

CLOSES = make_closes(["SPY", "IEF", "GLD", "QQQ"], n_rows=600)
HELD = {"IEF": 0.5, "GLD": 0.3, "QQQ": 0.2}
MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]
ACTIVE_PARTS = ["active_value_at_risk", "active_shortfall"]


@pytest.fixture(scope="module")
def risk():
    return portfolio_risk(CLOSES, HELD, benchmark={"SPY": 0.6, "IEF": 0.4})


def tracking_error(risk, horizon=1):
    return at(risk.table, horizon).loc["active", "volatility"]


@pytest.mark.parametrize("horizon", [1, 22])
def test_every_figure_is_a_sum_over_the_scenarios(risk, horizon):
    returns = risk.scenarios(horizon)
    assert returns.columns.tolist() == ["IEF", "GLD", "QQQ", "SPY"]
    weights = pd.DataFrame({"portfolio": [0.5, 0.3, 0.2, 0], "benchmark": [0.4, 0, 0, 0.6]})
    weights["active"] = weights["portfolio"] - weights["benchmark"]
    table = at(risk.table, horizon)
    assert table.index.tolist() == [*HELD, *weights]
    for series, column in weights.items():
        expected = by_hand(returns * column.to_numpy()).sum(axis=0)
        assert_allclose(table.loc[series, MEASURES[1:]].tolist(), expected)

    moves = moves_of(returns, CLOSES, horizon)
    moves = moves.join(moves @ weights.set_axis(returns.columns))
    assert_allclose(table["volatility"], moves.std(ddof=0)[table.index])
    betas = moves.cov()["benchmark"] / moves["benchmark"].var()
    assert_allclose(table["beta"], betas[table.index])
    ratios = table["value_at_risk"] / table.loc["benchmark", "value_at_risk"]
    assert_allclose(table["relative_value_at_risk"], ratios)

    parts = at(risk.by("series"), horizon)
    assert_allclose(parts[["weight", "benchmark_weight"]], weights.iloc[:, :2])
    assert_allclose(parts[ACTIVE_PARTS], by_hand(returns * weights["active"].to_numpy()))
    by_factor = at(risk.by("factor"), horizon)[ACTIVE_PARTS].sum()
    assert_allclose(by_factor, table.loc["active", MEASURES[1:]].tolist())


def test_a_benchmark_leaves_the_portfolios_figures_alone(risk):
    alone = portfolio_risk(CLOSES, HELD)
    assert_frame_equal(risk.table.loc[alone.table.index, alone.table.columns], alone.table)
    assert_frame_equal(risk.record, alone.record)
    on_its_own = portfolio_risk(CLOSES[["SPY"]]).table[MEASURES]
    against_spy = portfolio_risk(CLOSES, HELD, benchmark="SPY").table
    assert_allclose(against_spy.query("series == 'benchmark'")[MEASURES], on_its_own)


def test_a_portfolio_against_itself():
    holdings = load_holdings(BOOK, CLOSES)
    risk = portfolio_risk(CLOSES, holdings, benchmark=holdings)
    assert not risk.table.query("series == 'active'")[MEASURES].any(axis=None)
    assert_allclose(risk.table.query("series == 'portfolio'").iloc[:, -2:], 1)
    assert not risk.by("Desk")[ACTIVE_PARTS].any(axis=None)
    assert risk.stress({"QQQ": -0.1})["active"] == 0


def test_the_tracking_error_of_stocks_against_their_index():
    """Each stock is the market and 1% a day of its own."""
    returns = make_stocks(40)
    returns["index"] = returns.mean(axis=1)
    risk = portfolio_risk(returns, dict.fromkeys(returns.columns[:10], 0.1), benchmark="index")
    expected = np.sqrt(252 * (1 / 10 - 1 / 40))
    assert tracking_error(risk, 22) == pytest.approx(expected, rel=0.1)


def test_the_tracking_error_follows_a_recent_parting():
    returns = make_stocks(2)
    drift = returns["s1"].sample(frac=1, random_state=0).to_numpy()
    returns["s1"] = returns["s0"] + 0.3 * drift
    calm = tracking_error(portfolio_risk(returns, {"s0": 1}, benchmark="s1"))
    returns.iloc[-30:, 1] += 0.6 * drift[-30:]
    assert tracking_error(portfolio_risk(returns, {"s0": 1}, benchmark="s1")) > 2 * calm


def test_an_index_of_the_holdings_is_tracked_and_a_leveraged_one_compounds():
    day = CLOSES.pct_change().fillna(0)
    indexes = pd.DataFrame({"MIX": day[["SPY", "IEF"]] @ [0.6, 0.4], "DOWN": -3 * day["SPY"]})
    closes = CLOSES.join(100 * (1 + indexes).cumprod())
    risk = portfolio_risk(closes, {"SPY": 0.6, "IEF": 0.4}, benchmark="MIX")
    assert tracking_error(risk) < 0.01 and at(risk.table).loc["active", "value_at_risk"] < 1e-5
    month = risk.with_weights({"SPY": 1, "DOWN": 0.1}).scenarios(22)
    worst = month.loc[month["SPY"].idxmin()]
    each_day = (1 + worst["SPY"]) ** (1 / 22) - 1
    drag = np.exp(-6 * month["SPY"].var() * 21 / 22)
    assert worst["DOWN"] == pytest.approx((1 - 3 * each_day) ** 22 * drag - 1, rel=0.01)


def test_a_young_fund_tracks_its_index_beside_an_old_stock():
    closes = CLOSES.assign(VOO=CLOSES["SPY"][-100:])
    young = portfolio_risk(closes, {"VOO": 0.9, "QQQ": 0.1}, benchmark="SPY")
    old = portfolio_risk(closes, {"SPY": 0.9, "QQQ": 0.1}, benchmark="SPY")
    assert tracking_error(young) == pytest.approx(tracking_error(old), rel=0.2)


def test_a_young_benchmark_is_not_taken_for_a_copy_and_an_old_one_serves_a_young_holding():
    with pytest.warns(DataWarning, match="'SPY': under three months"):
        risk = portfolio_risk(CLOSES.assign(SPY=CLOSES["SPY"][-16:]), {"IEF": 1}, benchmark="SPY")
    assert abs(risk.scenarios().corr().iloc[0, 1]) < 0.7
    closes = CLOSES.assign(SPY=CLOSES["SPY"] * np.exp(np.linspace(0, 2, 600)))
    closes["IEF"] = CLOSES["IEF"][-100:]
    found = portfolio_risk(closes, {"IEF": 1}, benchmark="SPY").scenarios().corr().iloc[0, 1]
    assert found == pytest.approx(closes.pct_change().corr().iloc[0, 1], abs=0.1)


def test_a_stock_and_a_coin_each_keep_their_own_days():
    days = pd.date_range(end="2024-06-28", periods=600)
    closes = make_closes(["BTC"], dates=days, seed=4).join(CLOSES["SPY"])
    alone = portfolio_risk(closes, horizons=[5, 7]).table.set_index(["series", "horizon"])
    for held, other, n_rows, n_own in [("BTC", "SPY", 7, 5), ("SPY", "BTC", 5, 7)]:
        found = at(
            portfolio_risk(closes, {held: 1}, benchmark=other, horizons=[n_rows]).table, n_rows
        )
        expected = alone.loc[(other, n_own), "value_at_risk"]
        if held == "SPY":  # the week to come has a holiday, and so ten days
            expected = portfolio_risk(closes[["BTC"]], horizons=[10]).table["value_at_risk"].item()
        assert found.loc["benchmark", "value_at_risk"] == pytest.approx(expected)


def test_a_benchmark_that_closes_earlier_follows_over_a_week():
    closes = CLOSES.assign(ASIA=CLOSES["SPY"].shift() * CLOSES["GLD"] ** 0.6).dropna()
    betas = portfolio_risk(closes, {"SPY": 1}, benchmark="ASIA", trust="ASIA").table["beta"]
    assert betas[1] > 2 * betas[0]


def test_a_foreign_benchmark_is_converted():
    rate = make_closes(["EURUSD=X"], n_rows=600, seed=3)["EURUSD=X"]
    closes = CLOSES.rename(columns={"QQQ": "SAP.DE"})
    by_hand = portfolio_risk(CLOSES.assign(QQQ=CLOSES["QQQ"] * rate), {"SPY": 1}, benchmark="QQQ")
    prices = load_prices(closes.join(rate))
    found = portfolio_risk(prices, {"SPY": 1}, benchmark="SAP.DE", currency="USD")
    assert_allclose(found.table[MEASURES], by_hand.table[MEASURES])
    both = load_holdings({"SPY": "50%", "SAP.DE": "50%"}, prices, currency="USD")
    gld_too = load_holdings({"GLD": "10%", "SAP.DE": "90%"}, prices, currency="USD")
    once = portfolio_risk(prices, both, benchmark=gld_too).replay("2024-02-01", "2024-03-15")
    in_dollars = CLOSES["QQQ"] * rate
    assert once["SAP.DE"] == pytest.approx(in_dollars["2024-03-15"] / in_dollars["2024-02-01"] - 1)
    with pytest.raises(ValueError, match="--currency"):
        portfolio_risk(prices, {"SPY": 1}, benchmark="SAP.DE")
    with pytest.raises(ValueError, match="Pass `currency='USD'` to portfolio_risk"):
        benchmark = load_holdings({"SAP.DE": "100%"}, prices, currency="USD")
        portfolio_risk(prices, {"SPY": 1}, benchmark=benchmark)


def test_the_benchmarks_groups_are_its_files_or_else_the_portfolios():
    index = {"Ticker": ["SPY", "QQQ", "IEF"], "Weight": [50, 30, 20], "SECTOR": ["", "equity", ""]}
    benchmark = load_holdings(pd.DataFrame(index), CLOSES)
    risk = portfolio_risk(CLOSES, load_holdings(BOOK, CLOSES), benchmark=benchmark)
    found = at(risk.by("Sector"))["benchmark_weight"].to_dict()
    assert found == pytest.approx({"Equity": 0.8, "Bonds": 0.2, "other": 0, "cash": 0})
    assert at(risk.by("Account")).loc["benchmark only", "benchmark_weight"] == pytest.approx(0.3)


def test_stresses_have_the_benchmark_too(risk):
    returns = CLOSES.loc["2024-03-15"] / CLOSES.loc["2024-02-01"] - 1
    portfolio = returns[list(HELD)] @ pd.Series(HELD)
    benchmark = returns[["SPY", "IEF"]] @ [0.6, 0.4]
    expected = [*returns[list(HELD)], portfolio, benchmark, portfolio - benchmark]
    assert_allclose(risk.replay("2024-02-01", "2024-03-15"), expected)
    found = risk.stress({"SPY": -0.1})
    assert found["benchmark"] == pytest.approx(-0.06 + 0.4 * found["IEF"])


def test_cash_is_a_benchmark_without_a_beta():
    table = at(portfolio_risk(CLOSES.assign(BILLS=1.0), HELD, benchmark="BILLS").table)
    assert_allclose(
        table.loc["active", MEASURES].tolist(), table.loc["portfolio", MEASURES].tolist()
    )
    assert table[["beta", "relative_value_at_risk"]].isna().all(axis=None)


def test_a_regressions_errors_are_those_of_leaving_each_row_out():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(40, 3))
    target = series @ [1, -2, 0.5] + rng.normal(size=40)
    slopes, errors = regress(series, target[:, None])
    sizes = np.mean(series**2, axis=0)
    penalties = series.T @ (target - series @ slopes[:, 0]) / (slopes[:, 0] * sizes)
    assert_allclose(penalties, penalties[0])
    for row in (0, 17):
        others = np.delete(series, row, axis=0)
        moments = others.T @ others + np.diag(penalties * sizes)
        without = np.linalg.solve(moments, others.T @ np.delete(target, row))
        assert errors[row, 0] == pytest.approx(target[row] - series[row] @ without)


@pytest.mark.parametrize(
    ("closes", "weights", "benchmark", "message"),
    [
        (CLOSES, None, "SPY", "Pass its `weights` too"),
        (CLOSES, HELD, "DIA", "`benchmark` names 'DIA'"),
        (CLOSES, HELD, {"SPY": 60, "IEF": 40}, "sizes of `benchmark` add up to 100"),
        (CLOSES, HELD, {"SPY": 0}, "`benchmark` are all 0"),
        (CLOSES, HELD, CLOSES["SPY"], "and not prices"),
        (CLOSES.assign(active=CLOSES["GLD"]), {"active": 1}, "SPY", "named 'active'"),
        (CLOSES.assign(SPY=CLOSES["SPY"][::5]), HELD, "SPY", "cannot be added up"),
        (
            CLOSES.assign(SPY=CLOSES["SPY"][:300], IEF=CLOSES["IEF"][300:]),
            {"IEF": 1},
            "SPY",
            "under 10",
        ),
    ],
)
def test_a_bad_benchmark_is_refused(closes, weights, benchmark, message):
    with pytest.raises(ValueError, match=message):
        portfolio_risk(closes, weights, benchmark=benchmark)
