"""The joint scenarios: what they are made of, and that a portfolio's figures are sums over them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from skdfm import DFVCMVolatility, PretrainedVolatility
from skdfm.exceptions import DataWarning
from skdfm.io import load_prices
from skdfm.risk import portfolio_risk
from skdfm.risk._portfolio.scenarios.kernel import compound_multiple, tail_means
from tests.prices import make_bars, make_closes, make_stocks

CLOSES = make_closes(n_rows=600)
MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]
COMPONENTS = ["component_value_at_risk", "component_shortfall"]


def figures(risk, series="portfolio", columns=MEASURES):
    return risk.table.set_index(["series", "horizon"]).loc[series, columns]


def with_funds(closes):
    """SPY, and funds that make 3 and -3 times its day, but for a tracking error."""
    rng = np.random.default_rng(2)
    day = closes["SPY"].pct_change().fillna(0)
    funds = {"UP": 3 * day, "DOWN": -3 * day}
    funds = pd.DataFrame(funds) + rng.normal(0, 1e-4, (len(day), 2))
    return closes.join(100 * (1 + funds).cumprod())


def mean_correlation(matrix):
    return np.mean(np.asarray(matrix)[np.triu_indices(len(matrix), 1)])


@pytest.mark.parametrize("level", [0.9, 0.99, 0.995])
def test_the_tail_means_of_exponential_losses(level):
    losses = stats.expon.ppf((np.arange(1500) + 0.5) / 1500)
    quantile = -np.log(1 - level)
    assert_allclose(
        tail_means(-losses[:, None], level).ravel(), [quantile, quantile + 1], rtol=0.01
    )


@pytest.mark.parametrize("horizon", [1, 22])
def test_every_figure_is_a_sum_over_the_scenarios(horizon):
    weights = pd.Series({"SPY": 0.8, "IEF": -0.3, "GLD": 0.4})
    risk = portfolio_risk(CLOSES, weights)
    losses = -risk.scenarios(horizon) * weights
    worst_first = losses.loc[losses.sum(axis=1).sort_values(ascending=False).index]
    kernel = np.diff(stats.lognorm(0.5, scale=0.01).cdf(np.arange(1501) / 1500))
    means_beyond = (worst_first.cumsum() - worst_first / 2).div(np.arange(1500) + 0.5, axis=0)
    table = risk.table[risk.table["horizon"] == horizon].set_index("series")
    assert_allclose(table[COMPONENTS][:3].T, [kernel @ worst_first, kernel @ means_beyond])
    assert_allclose(table[COMPONENTS][:3].sum(), table.loc["portfolio", MEASURES[1:]].astype(float))
    assert_allclose(table.loc["portfolio", COMPONENTS].tolist(), table[COMPONENTS][:3].sum())
    moves = np.log1p(risk.scenarios(horizon))
    deviations = table["volatility"][:3]
    parts = weights * deviations * (moves.corr() @ (weights * deviations))
    assert table.loc["portfolio", "volatility"] == pytest.approx(np.sqrt(parts.sum()))
    assert_allclose(table["contribution"], [*(parts / parts.sum()), 1])


def test_without_factors_the_ranks_are_those_of_the_standardised_past():
    returns = make_stocks(2)
    assert DFVCMVolatility().fit(returns).n_factors_ == 0
    returns = pd.concat([returns, returns[::-1][:600]], ignore_index=True)
    variances = PretrainedVolatility().fit(returns).transform(returns)
    scores = returns / np.sqrt(variances.bfill().shift())
    scenarios = portfolio_risk(returns, [0.5, 0.5]).scenarios(1)
    assert_allclose(scenarios[1:].rank(), scores[1:].rank())


def test_a_storm_in_the_factor_raises_the_correlations_as_in_the_factor_model():
    found = []
    for storm in (1, 5):
        returns = make_stocks(storm=storm)
        covariance = DFVCMVolatility().fit(returns).covariance_
        deviations = np.sqrt(covariance.diagonal())
        expected = mean_correlation(covariance / np.outer(deviations, deviations))
        found.append(mean_correlation(portfolio_risk(returns, [0.1] * 6).scenarios(1).corr()))
        assert found[-1] == pytest.approx(expected, abs=0.06)
    assert found[1] > found[0] + 0.25


@pytest.mark.parametrize("name", ["SPY", "IEF"])
def test_a_component_foretells_a_small_trade(name):
    weights = {"SPY": 1.0, "IEF": -0.15, "GLD": 0.3}
    before = portfolio_risk(CLOSES, weights)
    after = portfolio_risk(CLOSES, weights | {name: 1.01 * weights[name]})
    change = (figures(after) - figures(before))[MEASURES[1:]]
    assert_allclose(change, 0.01 * figures(before, name, COMPONENTS), rtol=0.05)
    assert (np.sign(change) == np.sign(weights[name])).all(axis=None)


@pytest.mark.parametrize("tiny", [-0.001, 0.001])
def test_a_tiny_holding_changes_next_to_nothing(tiny):
    closes = 100 * np.exp(8 * make_stocks(storm=4).cumsum())
    prices = load_prices(
        make_bars(closes["s0"]).add_prefix("s0 "), closes[["s1", "s2"]], trust=True
    )
    alone = portfolio_risk(prices, {"s0": 1})
    beside = portfolio_risk(prices, {"s0": 1, "s1": tiny, "s2": tiny})
    assert_allclose(figures(beside), figures(alone), rtol=0.005)
    assert_allclose(figures(beside, "s0"), figures(alone))
    assert 0.7 < figures(beside)["expected_shortfall"].max() < 1


def test_the_order_of_the_holdings_and_a_split_in_two_change_nothing():
    closes = 100 * np.exp(make_stocks().cumsum())
    weights = dict(zip(closes, [0.5, -0.2, 0.3, 0.1, 0.2, 0.1], strict=True))
    whole = portfolio_risk(closes, weights)
    other = closes.assign(again=3 * closes["s0"]).iloc[:, ::-1]
    split = portfolio_risk(other, weights | {"s0": 0.2, "again": 0.3})
    assert_allclose(figures(split), figures(whole))
    assert_allclose(figures(split, "again", COMPONENTS), 0.6 * figures(whole, "s0", COMPONENTS))
    assert_frame_equal(split.history(), whole.history())


def test_leveraged_funds_hedge_their_underlying():
    risk = portfolio_risk(with_funds(CLOSES), {"SPY": 0.75, "DOWN": 0.25})
    assert figures(risk).loc[1, "value_at_risk"] == pytest.approx(0.25 * 2.5e-4, rel=0.3)
    assert risk.history()["value_at_risk"].max() < 2e-4
    assert "'DOWN' as -3.00 times 'SPY'" in " ".join(risk.notes)
    assert_allclose(risk.stress({"SPY": -0.12}), [-0.12, 0.36, 0], atol=5e-4)


def test_a_funds_fee_is_a_drift_that_leaves_the_others_alone():
    closes = CLOSES.assign(
        DOWN=100 * (1 - 3 * CLOSES["SPY"].pct_change().fillna(0) - 4e-5).cumprod()
    )
    hedged = portfolio_risk(closes, {"SPY": 0.75, "DOWN": 0.25}, horizons=[1])
    assert_allclose(hedged.scenarios() @ [0.75, 0.25], -1e-5)
    assert hedged.history().empty
    beside = portfolio_risk(closes, {"SPY": 1.0, "GLD": 0.3, "DOWN": 0.1}, horizons=[1])
    net = portfolio_risk(closes, {"SPY": 0.7, "GLD": 0.3}, horizons=[1])
    assert_allclose(figures(beside), figures(net) + [0, 4e-6, 4e-6])
    assert_allclose(beside.history()["value_at_risk"], net.history()["value_at_risk"] + 4e-6)


def test_a_short_of_two_opposite_funds_is_held_and_not_rebalanced():
    risk = portfolio_risk(with_funds(CLOSES), {"UP": -0.5, "DOWN": -0.5}, horizons=[1, 20])
    deviation = figures(risk, "UP").loc[20, "volatility"] / 100 / np.sqrt(252)
    days = np.random.default_rng(0).normal(0, deviation, (50_000, 20))
    losses = ((1 + days).prod(axis=1) + (1 - days).prod(axis=1)) / 2 - 1
    day, month = figures(risk)["value_at_risk"]
    assert day < 5e-4
    assert month == pytest.approx(np.quantile(losses, 0.99), rel=0.25)


@pytest.mark.parametrize("multiple", [3, -3])
def test_a_leveraged_fund_compounds_as_on_its_paths(multiple):
    days = np.random.default_rng(0).normal(0, 0.015, (1000, 20))
    totals = (1 + days).prod(axis=1) - 1
    errors = compound_multiple(totals, multiple, 20 * 0.015**2, 20) - (
        (1 + multiple * days).prod(axis=1) - 1
    )
    assert abs(errors.mean()) < 0.001 and errors.std() < 0.01


def test_a_squeeze_leaves_a_short_a_loss_that_one_could_bear_out():
    closes = CLOSES["SPY"] ** 4
    closes[-6:] *= np.cumprod([1.1, 1.5, 1.2, 1.9, 2.3, 0.55])
    table = figures(portfolio_risk(closes, {"SPY": -1}, trust=True))
    assert 1 < table.loc[22, "value_at_risk"] < table.loc[22, "expected_shortfall"] < 20


def test_interest_is_no_risk_but_a_short_pays_it():
    noise = np.random.default_rng(0).normal(0, 1e-4, len(CLOSES))
    bills = pd.Series(100 * np.exp(np.cumsum(2e-4 + noise)), CLOSES.index, name="BIL")
    long = portfolio_risk(bills, [1], horizons=[20])
    of_noise = figures(portfolio_risk(pd.Series(noise[1:]), [-1], horizons=[20])).loc[20]
    assert figures(long).loc[20].tolist() == [pytest.approx(of_noise["volatility"], rel=0.1), 0, 0]
    assert not long.table[COMPONENTS].any(axis=None)
    short = portfolio_risk(bills, [-1], horizons=[20])
    loss = 20 * 2e-4 + of_noise["value_at_risk"]
    assert figures(short).loc[20, "value_at_risk"] == pytest.approx(loss, rel=0.1)
    assert (short.record.xs("skdfm", level="model")["breaches"] < 8).all()


def test_a_bond_funds_good_months_are_no_interest():
    returns = np.random.default_rng(0).normal(0, 0.002, len(CLOSES))
    returns[-60:] += 0.0015
    risk = portfolio_risk(pd.Series(returns, CLOSES.index, name="AGG"), [1])
    assert abs(risk.scenarios(22).mean().item()) < 0.002


def test_a_closed_market_hides_no_crash_and_follows_it():
    returns = make_stocks(4)
    returns.iloc[-1] = [-0.07, -0.07, -0.07, np.nan]
    risk = portfolio_risk(returns, {"s0": 0.99, "s3": 0.01})
    assert risk.table["origin"].iloc[-1] == returns.index[-1]
    assert_allclose(figures(risk), figures(risk, "s0"), rtol=0.01)
    assert "'s3': no close on 2024-06-28" in " ".join(risk.notes)
    risk = portfolio_risk(returns, [0.25] * 4)
    in_the_portfolio = 100 * 252**0.5 * risk.scenarios(1)["s3"].std()
    assert in_the_portfolio > 1.3 * figures(risk, "s3").loc[1, "volatility"]


def test_a_calmer_market_lowers_no_risk_of_a_holding_that_has_stopped():
    returns = make_stocks()
    returns[-70:-60] *= 4
    returns.iloc[-60:, 0] = np.nan
    with pytest.warns(DataWarning, match="have stopped: 's0'"):
        risk = portfolio_risk(returns, [1, 0.001, 0.001, 0.001, 0.001, 0.001])
    assert_allclose(figures(risk), figures(risk, "s0"), rtol=0.01)


@pytest.mark.parametrize("n_series", [2, 6])
def test_a_young_holding_follows_the_others_on_the_rows_that_it_lacks(n_series):
    returns = make_stocks(n_series)
    returns.iloc[:-200, 0] = np.nan
    scenarios = portfolio_risk(returns, [0.1] * n_series).scenarios(1)
    expected = returns.corr().iloc[0, 1:].mean()
    assert scenarios.corr().iloc[0, 1:].mean() == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_days_add_up_where_one_market_follows_another(sign):
    shocks = np.log(make_closes(["US"], 1300)["US"]).diff()[1:]
    noise = np.random.default_rng(1).normal(0, 0.007, len(shocks))
    returns = pd.DataFrame({"US": shocks, "ASIA": 0.7 * shocks.shift(fill_value=0) + noise})
    risk = portfolio_risk(returns, [0.5, 0.5 * sign])
    us, asia = (figures(risk, name).loc[10, "volatility"] for name in returns)
    correlation = returns.rolling(5).sum().corr().iloc[0, 1]
    assert abs(returns.corr().iloc[0, 1]) < 0.1 < 0.5 < correlation
    volatility = np.sqrt(us**2 + asia**2 + 2 * sign * correlation * us * asia) / 2
    assert figures(risk).loc[10, "volatility"] == pytest.approx(volatility, rel=0.03)
    assert risk.stress({"US": -0.01})["ASIA"] == pytest.approx(
        -0.01 * correlation * asia / us, rel=0.1
    )


def test_a_short_history_has_the_tail_of_a_long_one():
    risk = portfolio_risk(make_stocks(20, 64), [0.05] * 20, horizons=[1])
    volatility, value_at_risk, _ = figures(risk).loc[1]
    assert 2.3 < value_at_risk / (volatility / 100 / 252**0.5) < 3


def test_scenarios_need_weights_and_one_of_the_horizons():
    with pytest.raises(ValueError, match="Pass `weights`"):
        portfolio_risk(CLOSES).scenarios()
    with pytest.raises(ValueError, match=r"one of \[1, 10, 22\]; got 5"):
        portfolio_risk(CLOSES, [1, 0, 0]).scenarios(5)
