"""Shocks and replays, against values that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.io import load_prices
from skdfm.risk import portfolio_risk
from tests.prices import make_closes

CLOSES = make_closes()
WEIGHTS = np.array([0.7, -0.2, 0.4])


@pytest.fixture(scope="module")
def risk():
    return portfolio_risk(load_prices(CLOSES), WEIGHTS)


def covariance_of(risk):
    deviations = risk.table.query("horizon == 1")["volatility"].to_numpy()[:3]
    return np.log1p(risk.scenarios()).corr().to_numpy() * np.outer(deviations, deviations)


def test_the_others_follow_one_shock_by_their_betas_in_the_scenarios(risk):
    returns = -0.05 * covariance_of(risk)[0] / covariance_of(risk)[0, 0]
    found = risk.stress({"SPY": -0.05})
    assert found.index.tolist() == ["SPY", "IEF", "GLD", "portfolio"]
    assert_allclose(found, [*returns, WEIGHTS @ returns])
    assert_allclose(found[:3], [-0.05, -0.025, -0.025], atol=0.005)


def test_no_price_falls_below_zero():
    closes = CLOSES.assign(GLD=CLOSES["GLD"] * CLOSES["SPY"] ** 2)
    assert portfolio_risk(closes, WEIGHTS).stress({"SPY": -0.5})["GLD"] == -1


def test_two_shocks_come_together(risk):
    covariance = covariance_of(risk)
    slopes = np.linalg.solve(covariance[:2, :2], covariance[:2, 2])
    found = risk.stress(pd.Series({"IEF": 0.02, "SPY": -0.1}))
    assert_allclose(found[:3], [-0.1, 0.02, slopes @ [-0.1, 0.02]])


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
    covariance = covariance_of(risk)[:2]
    slopes = np.linalg.solve(covariance[:, :2] * (1 + np.eye(2) / 300), covariance[:, 2])
    assert_allclose(found[:3], [*known[:2], np.expm1(slopes @ np.log1p(known[:2]))])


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
