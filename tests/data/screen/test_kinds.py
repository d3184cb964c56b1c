"""Prices, variances and percentages, where returns and fractions were asked for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import LedoitWolf

import skdfm
from skdfm import RollingOriginSplit, backtest
from skdfm.covariance import backtest_covariance
from skdfm.datasets import load_vix
from skdfm.io import load_prices
from skdfm.post_shock import Episode
from skdfm.risk import backtest_risk, check_value_at_risk, portfolio_risk
from skdfm.volatility import EWMAVolatility, HistoricalSimulation

DATA = load_vix()
RETURNS = DATA.X[["SP500", "NASDAQ"]][-400:]
VIX = DATA.y[-400:]
PRICES = 100 * np.exp(RETURNS.cumsum())
NOISE = np.random.default_rng(0).standard_normal(RETURNS.shape)
VARIANCES = RETURNS.pow(2).ewm(halflife=5).mean() * np.exp(0.5 * NOISE)
CV = RollingOriginSplit(2, horizon=1)

DOORS = {
    "volatility": lambda X: skdfm.PretrainedVolatility().fit(X),
    "baseline": lambda X: HistoricalSimulation().fit(X),
    "transform": lambda X: skdfm.PretrainedVolatility().fit(RETURNS).transform(X),
    "factors": lambda X: skdfm.LMDFMFactors(1).fit(X),
    "scores": lambda X: skdfm.LMDFMFactors(1).fit(RETURNS).transform(X),
    "own parts": lambda X: skdfm.YWpcARIdiosyncratic().fit(X),
    "variances": lambda X: skdfm.DFVCMVolatility().fit(X),
    "covariance": lambda X: skdfm.AdaptiveCovariance().fit(X),
    "UVF": lambda X: skdfm.VolIndexForecaster().fit(X, VIX),
    "HAR": lambda X: skdfm.PretrainedHARForecaster().fit(X, VIX),
    "GARCH": lambda X: skdfm.GARCHForecaster().fit(X, VIX),
    "backtest": lambda X: backtest(skdfm.PooledHARForecaster(), X, VIX, CV),
    "risk backtest": lambda X: backtest_risk(EWMAVolatility(), X, CV),
    "covariance backtest": lambda X: backtest_covariance(LedoitWolf(), X, CV),
    "check": lambda X: check_value_at_risk(X["SP500"], 1.0),
    "episode": lambda X: Episode.from_history(X["SP500"], None, X.index[-2], window=None),
}


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize(("kind", "X"), [("prices", PRICES), ("variances", VARIANCES)])
def test_every_door_refuses_them(door, kind, X):
    with pytest.raises(ValueError, match=f"looks like {kind} rather than returns .column 'SP500'"):
        DOORS[door](X)


@pytest.mark.parametrize(
    "X",
    [
        PRICES[-22:],
        PRICES.to_numpy(),
        PRICES / 1e5,
        PRICES.resample("ME").last(),
        PRICES.mask(NOISE > 2),
        PRICES.mask(NOISE > 2.7, 0.0),
        RETURNS.assign(VIX=VIX["VIX"]),
        VARIANCES[-22:],
        1e4 * VARIANCES,
        1e4 * VARIANCES[-22:],
        100 * np.sqrt(252 * VARIANCES),
        RETURNS**2,
    ],
)
def test_in_any_unit_spacing_or_company(X):
    with pytest.raises(ValueError, match="rather than returns"):
        EWMAVolatility().fit(X)


def test_variances_are_no_prices_either(tmp_path):
    with pytest.raises(ValueError, match=r"'SP500' looks like variances.*trust='SP500'"):
        portfolio_risk(VARIANCES)
    PRICES.assign(rv=VARIANCES["SP500"]).to_csv(tmp_path / "closes.csv")
    prices = load_prices(tmp_path / "closes.csv")
    assert list(prices.returns) == ["SP500", "NASDAQ"]
    assert "rv: left out" in " ".join(prices.notes)


def test_noise_around_100_and_the_interest_on_cash_are_taken():
    X = pd.DataFrame({"noise": 100 + NOISE[:, 0], "bills": PRICES["SP500"] ** 0.2 / 1e4})
    variances = HistoricalSimulation().fit(X).forecast_variance(1)
    assert_allclose(variances.loc[1], X[-250:].pow(2).mean())


def test_trust_is_the_way_on_for_returns_that_stay_positive():
    model = HistoricalSimulation(trust=["SP500", "NASDAQ"]).fit(VARIANCES)
    assert_allclose(model.forecast_variance(1).loc[1], VARIANCES[-250:].pow(2).mean())


@pytest.mark.parametrize("weights", [[60, 40], {"SP500": 100, "NASDAQ": -100}, [50, 30]])
def test_weights_in_percent_are_refused(weights):
    model = skdfm.PretrainedVolatility().fit(RETURNS)
    factor_model = skdfm.DFVCMVolatility().fit(RETURNS)
    for ask in (
        lambda: model.value_at_risk(weights=weights),
        lambda: factor_model.forecast_variance(1, weights),
        lambda: backtest_risk(model, RETURNS, CV, weights=weights),
    ):
        with pytest.raises(ValueError, match=r"may be percentages.*0.6 for 60%"):
            ask()


def test_a_sum_of_amounts_of_money_has_its_risk_in_money():
    model = EWMAVolatility().fit(RETURNS)
    in_money = model.value_at_risk(weights=[6000, 4000])
    assert in_money == pytest.approx(10_000 * model.value_at_risk(weights=[0.6, 0.4]))
