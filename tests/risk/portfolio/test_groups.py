"""A portfolio's risk by group and by factor, against sums over its scenarios."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skdfm.io import load_holdings, load_prices
from skdfm.risk import portfolio_risk
from tests.prices import make_closes, make_stocks

CLOSES = make_closes()
PARTS = ["contribution", "component_value_at_risk", "component_shortfall"]
BOOK = pd.DataFrame(
    {
        "Account": [17, 22, 22, 22, 22],
        "Symbol": ["SPY", "SPY", "IEF", "GLD", "Cash"],
        "Sector": ["Equity", "Equity", "Bonds", "", ""],
        "Desk": ["East", "West", "west", "EAST", "East"],
        "Value": [1000, 5000, 4000, -2000, 2000],
    }
)


def by_hand(gains):
    """The components of some columns of gains, which add up to a portfolio's."""
    worst_first = -gains.loc[gains.sum(axis=1).sort_values().index]
    kernel = np.diff(stats.lognorm(0.5, scale=0.01).cdf(np.arange(1501) / 1500))
    means_beyond = (worst_first.cumsum() - worst_first / 2).div(np.arange(1500) + 0.5, axis=0)
    return np.column_stack([kernel @ worst_first, kernel @ means_beyond])


def moves_of(returns, closes, horizon):
    """The scenarios' log moves, at each asset's own annual volatility."""
    volatility = at(portfolio_risk(closes).table, horizon)["volatility"][returns.columns]
    return np.log1p(returns).apply(stats.zscore) * volatility


def at(table, horizon=1):
    return table[table["horizon"] == horizon].set_index(table.columns[0])


def assert_adds_up(risk, groups):
    totals = risk.by(groups).groupby("horizon")[PARTS].sum()
    whole = risk.table.query("series == 'portfolio'")
    assert_allclose(totals, whole[["contribution", "value_at_risk", "expected_shortfall"]])


@pytest.fixture(scope="module")
def risk():
    return portfolio_risk(CLOSES, load_holdings(BOOK, CLOSES))


@pytest.mark.parametrize("horizon", [1, 22])
def test_a_holding_in_two_accounts_is_split_between_them(risk, horizon):
    returns = risk.scenarios(horizon)
    gains = pd.DataFrame({"17": 0.1 * returns["SPY"], "22": returns @ [0.5, 0.4, -0.2]})
    found = at(risk.by("account"), horizon)
    assert found.index.tolist() == ["17", "22"]
    assert_allclose(found[PARTS[1:]], by_hand(gains))
    assert_allclose(found[["weight", "value"]], [[0.1, 1000], [0.9, 9000]])
    moves = moves_of(returns, CLOSES, horizon)
    whole = moves @ [0.6, 0.4, -0.2]
    share = (0.1 * moves["SPY"]).cov(whole) / whole.var()
    assert_allclose(found["contribution"], [share, 1 - share])


@pytest.mark.parametrize(
    ("groups", "weights"),
    [
        ("Sector", {"Equity": 0.6, "Bonds": 0.4, "other": -0.2, "cash": 0.2}),
        ("Desk", {"East": 0.1, "West": 0.9}),
        ("kind", {"asset": 0.8, "cash": 0.2}),
        ("Currency", {"USD": 1}),
        ("series", {"SPY": 0.6, "IEF": 0.4, "GLD": -0.2, "USD cash": 0.2}),
        ({"SPY": 0, "GLD": 0, "QQQ": 1}, {0: 0.4, "other": 0.4, "cash": 0.2}),
        (pd.Series({"SPY": "a", "IEF": None}), {"a": 0.6, "other": 0.2, "cash": 0.2}),
    ],
)
def test_every_position_is_in_one_group(risk, groups, weights):
    assert at(risk.by(groups))["weight"].to_dict() == pytest.approx(weights)
    assert_adds_up(risk, groups)


def test_a_column_that_the_user_adds_and_weights_without_a_file():
    holdings = load_holdings(BOOK, CLOSES)
    holdings.table["style"] = ["growth", None, "growth", None]
    found = at(portfolio_risk(CLOSES, holdings).by("style"))
    assert found["weight"].to_dict() == pytest.approx({"growth": 0.4, "other": 0.4, "cash": 0.2})
    plain = portfolio_risk(CLOSES, {"SPY": 0.6, "IEF": 0.3})
    assert_allclose(at(plain.by("series"))["weight"][["SPY", "IEF", "cash"]], [0.6, 0.3, 0.1])
    assert_allclose(at(plain.by("series"))[PARTS][:2], at(plain.table)[PARTS][:2])
    assert plain.table[["value", "currency"]].isna().all(axis=None)


def test_a_future_takes_no_cash_and_foreign_cash_has_risk():
    closes = CLOSES.set_axis(["SPY", "ES=F", "SAP.DE"], axis=1)
    rate = make_closes(["EURUSD=X"], seed=3)
    prices = load_prices(closes.join(1.25 * rate / rate.iloc[-1]))
    book = {
        "Symbol": ["SPY", "ES=F", "SAP.DE", "Cash"],
        "Currency": ["USD", "USD", "EUR", "EUR"],
        "Value": [5000, 0, 3200, 800],
        "Notional": [None, -3000, None, None],
    }
    risk = portfolio_risk(prices, load_holdings(pd.DataFrame(book), prices, currency="USD"))
    kinds = at(risk.by("kind"))["weight"].to_dict()
    assert kinds == pytest.approx({"asset": 0.9, "future": -0.3, "cash": 0.1})
    returns = risk.scenarios()
    in_dollars = returns[["SPY", "ES=F"]] @ [0.5, -0.3]
    gains = pd.DataFrame({"USD": in_dollars, "EUR": returns[["SAP.DE", "EUR cash"]] @ [0.4, 0.1]})
    assert_allclose(at(risk.by("currency")).loc[["USD", "EUR"], PARTS[1:]], by_hand(gains))
    assert_allclose(at(risk.table)["value"], [5000, -3000, 4000, 1000, 10_000])
    assert set(risk.table["currency"]) == {"USD"}


@pytest.fixture(scope="module")
def two_factors():
    """A market, and oil, which lifts three of the stocks and hurts three."""
    returns = make_stocks(12)
    oil = np.random.default_rng(5).normal(0, 0.01, (len(returns), 1))
    returns += oil * [1.3, 1, 0.8, -1.1, -0.9, -0.7, *[0] * 6]
    return portfolio_risk(returns, [0.3, 0.2, 0.2, -0.1, *[0.05] * 8])


def test_a_factor_is_named_by_what_follows_it(two_factors):
    market, oil, own = at(two_factors.by("factor")).index
    assert market.startswith("factor0: most holdings, led by s") and "against" not in market
    assert oil in (
        "factor1: s0, s1, s2 against s3, s4, s5",
        "factor1: s3, s4, s5 against s0, s1, s2",
    )
    assert own == "own"


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_factors_parts_are_those_of_a_regression_on_them(two_factors, horizon):
    returns = two_factors.scenarios(horizon)
    factors = two_factors.scenarios(horizon, by_factor=True)
    whole = returns @ two_factors.weights
    exposures = np.linalg.solve(factors.cov(), factors.apply(whole.cov))
    gains = factors * exposures
    gains["own"] = whole - gains.sum(axis=1)
    found = at(two_factors.by("factor"), horizon)
    assert found.index.tolist() == gains.columns.tolist()
    assert_allclose(found[PARTS[1:]], by_hand(gains))
    assert_allclose(found["weight"][:2], exposures)
    assert_allclose(found["contribution"], gains.apply(whole.cov) / whole.var(), atol=0.005)
    assert_adds_up(two_factors, "factor")
    # The factors are in the scenarios' order, and the oil is in the units of its first follower.
    first = factors.columns[1].split()[1].rstrip(",")
    assert np.linalg.solve(factors.cov(), factors.apply(returns[first].cov))[1] == pytest.approx(1)
    assert found.loc["own", "contribution"] < 0.2


def test_one_holding_has_no_factor():
    found = at(portfolio_risk(CLOSES, {"SPY": 1}).by("factor"))
    assert found["contribution"].to_dict() == {"own": 1}


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("Country", "no column 'Country'.*'factor', 'series'.*'Sector'"),
        ("weight", "no column 'weight'"),
        ({"spy": "a"}, "gives no holding a group"),
        (["a", "b", "c"], "must be 'factor', a column"),
    ],
)
def test_bad_groups_are_refused(risk, groups, message):
    with pytest.raises(ValueError, match=message):
        risk.by(groups)


@pytest.mark.parametrize("method", ["by", "with_weights"])
def test_assets_on_their_own_are_no_portfolio(method):
    with pytest.raises(ValueError, match="Pass `weights`"):
        getattr(portfolio_risk(CLOSES[-60:]), method)({"SPY": 1})
