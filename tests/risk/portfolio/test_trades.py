"""`with_weights`, against fresh runs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from skdfm.exceptions import DataWarning
from skdfm.io import load_holdings
from skdfm.risk import portfolio_risk
from tests.prices import make_closes, make_stocks
from tests.risk.portfolio.test_groups import BOOK, assert_adds_up, at

CLOSES = make_closes(["SPY", "IEF", "GLD", "QQQ"])
STOCKS = make_stocks(9)
MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]


@pytest.fixture(scope="module")
def risk():
    return portfolio_risk(STOCKS, dict.fromkeys(STOCKS.columns[:8], 0.125))


def test_it_equals_a_fresh_run_on_the_same_assets():
    options = {"benchmark": "QQQ", "horizons": [1, 5], "level": 0.95}
    before = portfolio_risk(CLOSES, {"SPY": 0.5, "IEF": 0.3, "GLD": 0.2}, **options)
    weights = {"GLD": -0.4, "SPY": 1.0, "IEF": 0.1}
    found = pickle.loads(pickle.dumps(before)).with_weights(weights)
    fresh = portfolio_risk(CLOSES, weights, **options)
    assert_frame_equal(found.table, fresh.table)
    assert_frame_equal(found.record, fresh.record)
    assert_frame_equal(found.history("GLD"), fresh.history("GLD"))
    assert_frame_equal(found.by("factor"), fresh.by("factor"))
    assert_series_equal(found.stress({"SPY": -0.1}), fresh.stress({"SPY": -0.1}))
    assert (found.notes, found.warnings) == (fresh.notes, fresh.warnings)
    assert before.weights.to_dict() == {"SPY": 0.5, "IEF": 0.3, "GLD": 0.2}


def test_an_asset_is_added_and_another_sold_on_the_same_scenarios(risk):
    weights = {**risk.weights.drop("s0"), "s8": 0.125}
    found = risk.with_weights(weights)
    assert_frame_equal(
        found.scenarios(10).drop(columns="s8"), risk.scenarios(10).drop(columns="s0")
    )
    fresh = portfolio_risk(STOCKS, weights)
    keys = ["series", "origin", "horizon", "date", "weight"]
    assert_frame_equal(found.table[keys], fresh.table[keys])
    assert_allclose(found.table[MEASURES][:-3], fresh.table[MEASURES][:-3])
    added, fitted = [each.scenarios().corr()["s8"][:-1].mean() for each in (found, fresh)]
    assert added == pytest.approx(fitted, abs=0.05) and fitted > 0.15
    assert_frame_equal(found.record, fresh.record)
    assert_adds_up(found, "factor")


def test_a_tiny_purchase_changes_next_to_nothing(risk):
    found = risk.with_weights({**risk.weights, "s8": 1e-9})
    assert_allclose(found.table[MEASURES][-3:], risk.table[MEASURES][-3:], rtol=1e-7)


def test_the_value_and_the_groups_stay():
    risk = portfolio_risk(CLOSES, load_holdings(BOOK, CLOSES))
    found = risk.with_weights({"SPY": 0.3, "IEF": 0.4, "QQQ": 0.2})
    assert_allclose(at(found.table)["value"], [3000, 4000, 2000, 10_000])
    expected = {"East": 0.25, "West": 0.65, "other": 0.2, "cash": -0.1}
    assert at(found.by("Desk"))["weight"].to_dict() == pytest.approx(expected)
    assert_adds_up(found, "Desk")
    doubled = risk.with_weights(load_holdings(BOOK.assign(Value=2 * BOOK["Value"]), CLOSES))
    assert_allclose(doubled.table["value"], 2 * risk.table["value"])


def test_an_asset_is_screened_once_it_is_added():
    closes = CLOSES.copy()
    closes.iloc[-30, 3] *= 10
    risk = portfolio_risk(closes, {"SPY": 1})
    with pytest.warns(DataWarning, match="QQQ"):
        found = risk.with_weights({"SPY": 0.5, "QQQ": 0.5})
    clean = portfolio_risk(CLOSES, {"SPY": 1}).with_weights({"SPY": 0.5, "QQQ": 0.5})
    assert_allclose(found.table[MEASURES], clean.table[MEASURES], rtol=0.05)
    assert len(found.warnings) == 1 and risk.warnings == []


def test_an_added_stocks_earnings_are_its_own():
    returns = make_stocks(9, storm=3)
    rows = np.arange(len(returns) - 63 * 10, len(returns), 63)
    returns.iloc[rows, 8] = 0.08 * (-1) ** np.arange(10)
    days = [*returns.index[rows], pd.Timestamp("2024-07-01")]
    events = {"s8": [day + pd.Timedelta(hours=7) for day in days]}
    held = dict.fromkeys(STOCKS.columns[:8], 0.125)
    scenarios = (
        portfolio_risk(returns, held, events=events).with_weights({"s0": 1, "s8": 1}).scenarios()
    )
    assert scenarios["s8"].std() > 0.05
    assert abs(scenarios.corr().iloc[0, 1]) < 0.25
    day_before = portfolio_risk(returns[:-1], held, events=events, benchmark="s8").scenarios()
    correlations = day_before.corr().mean()
    assert correlations["s8"] == pytest.approx(correlations[:8].mean(), abs=0.05)
