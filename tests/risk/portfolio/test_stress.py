"""Shocks and replays, against values that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import AdaptiveCovariance
from skdfm.exceptions import DataWarning
from skdfm.io import load_prices
from skdfm.risk import portfolio_risk
from tests.prices import make_closes

CLOSES = make_closes()
COVARIANCE = AdaptiveCovariance().fit(np.log(CLOSES).diff()[1:]).covariance_
WEIGHTS = np.array([0.7, -0.2, 0.4])


@pytest.fixture(scope="module")
def risk():
    return portfolio_risk(load_prices(CLOSES), WEIGHTS)


def test_the_others_follow_one_shock_by_their_betas(risk):
    returns = 0.95 ** (COVARIANCE[0] / COVARIANCE[0, 0]) - 1
    found = risk.stress({"SPY": -0.05})
    assert found.index.tolist() == ["SPY", "IEF", "GLD", "portfolio"]
    assert_allclose(found, [*returns, WEIGHTS @ returns])


def test_two_shocks_come_together(risk):
    slopes = np.linalg.solve(COVARIANCE[:2, :2], COVARIANCE[:2, 2])
    found = risk.stress(pd.Series({"IEF": 0.02, "SPY": -0.1}))
    assert_allclose(found[:3], [-0.1, 0.02, 0.9 ** slopes[0] * 1.02 ** slopes[1] - 1])


def test_an_asset_that_is_not_held_can_be_shocked_and_cash_stays(risk):
    closes = CLOSES.assign(CASH=1.0)
    found = portfolio_risk(closes, {"IEF": 0.5, "GLD": 0.2, "CASH": 0.3}).stress({"SPY": -0.05})
    expected = risk.stress({"SPY": -0.05})[["IEF", "GLD"]]
    assert_allclose(found, [*expected, 0, expected @ [0.5, 0.2]])
    assert portfolio_risk(CLOSES).stress({"SPY": -0.05}).index.tolist() == ["SPY", "IEF", "GLD"]


def test_shocks_that_tear_twins_apart_are_a_warning():
    closes = CLOSES.assign(VOO=CLOSES["SPY"] * CLOSES["GLD"] ** 0.05)
    with pytest.warns(DataWarning, match="go against the correlations"):
        portfolio_risk(closes, {"GLD": 1}).stress({"SPY": -0.05, "VOO": 0.05})


@pytest.mark.parametrize(
    ("start", "end"),
    [("2024-02-01", "2024-03-15"), ("2024-02-03", "2024-03-17"), (CLOSES.index[0], "2024-06-28")],
)
def test_a_replay_holds_todays_weights_from_close_to_close(risk, start, end):
    returns = CLOSES[:end].iloc[-1] / CLOSES[:start].iloc[-1] - 1
    assert_allclose(risk.replay(start, end), [*returns, WEIGHTS @ returns])


def test_a_holding_without_prices_follows_the_others_in_a_replay():
    risk = portfolio_risk(CLOSES.assign(GLD=CLOSES["GLD"]["2024":]), WEIGHTS)
    with pytest.warns(DataWarning, match="'GLD': prices are missing"):
        found = risk.replay("2023-12-01", "2024-01-31")
    known = CLOSES.loc["2024-01-31"] / CLOSES.loc["2023-12-01"] - 1
    assert_allclose(found, risk.stress(known[["SPY", "IEF"]]))


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("stress", [{"SPY": -5}], "must be above -1"),
        ("stress", [{"QQQ": -0.05}], "names 'QQQ', for which there are no prices"),
        ("stress", [{}], "must give some assets their returns"),
        ("replay", ["2008-09-12", "2024-01-31"], "prices run from 2022-11-23 to 2024-06-28"),
        ("replay", ["2024-06-03", "2024-07-31"], "cannot replay"),
        ("replay", ["2024-06-03", "2024-06-03"], "start on the day before"),
        ("replay", ["soon", "2024-06-03"], "`start` must be a date"),
        ("history", ["QQQ"], "must be one of 'SPY'"),
    ],
)
def test_bad_stresses_are_refused(risk, method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(risk, method)(*arguments)
