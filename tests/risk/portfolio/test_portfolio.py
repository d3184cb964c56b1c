"""portfolio_risk, against values that are worked out from the public estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import mean_pinball_loss

from examples import panels
from skdfm import PretrainedVolatility, RollingOriginSplit
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.io import load_prices
from skdfm.risk import backtest_risk, check_value_at_risk, portfolio_risk
from skdfm.volatility import HistoricalSimulation
from tests.market import open_days
from tests.prices import make_bars, make_closes, make_index, make_stocks

CLOSES = make_closes(n_rows=600)
RETURNS = np.log(CLOSES).diff()[1:]
WEIGHTS = pd.Series({"SPY": 0.5, "IEF": 0.3, "GLD": 0.1})
MEASURES = ["volatility", "value_at_risk", "expected_shortfall"]


def row(risk, series="portfolio", horizon=1):
    return risk.table.set_index(["series", "horizon"]).loc[series, horizon]


def test_a_holding_is_the_models_forecast_in_simple_returns():
    bars = make_bars(CLOSES["SPY"]).add_prefix("SPY ")
    prices = load_prices(bars, CLOSES["IEF"], make_index(CLOSES.index))
    risk = portfolio_risk(prices, level=0.975)
    model = PretrainedVolatility().fit(prices.returns, ranges=prices.ranges, implied=prices.implied)
    assert risk.table["series"].unique().tolist() == ["SPY", "IEF"]
    assert risk.table[["weight", "contribution"]].isna().all(axis=None)
    for horizon, date in {1: "2024-07-01", 10: "2024-07-15", 22: "2024-07-31"}.items():
        found = risk.table[risk.table["horizon"] == horizon]
        assert (found["date"] == date).all() and (found["origin"] == "2024-06-28").all()
        variances = model.forecast_variance(horizon).mean()
        assert_allclose(found["volatility"], 100 * np.sqrt(252 * variances))
        for measure in MEASURES[1:]:
            loss = getattr(model, measure)(0.975, horizon=horizon)
            # The scenarios' measures are means over nearby levels.
            assert_allclose(found[measure], 1 - np.exp(-loss), rtol=0.02)


def test_a_portfolio_is_the_weighted_sum_of_simple_returns():
    risk = portfolio_risk(CLOSES, WEIGHTS)
    history = risk.history()
    assert_allclose(history["return"], (CLOSES.pct_change() @ WEIGHTS)[history.index])
    assert row(risk)["weight"] == 0.9
    assert_frame_equal(portfolio_risk(RETURNS, WEIGHTS.to_numpy()).table, risk.table)
    assert_allclose(
        row(portfolio_risk(CLOSES, 2 * WEIGHTS))[MEASURES].tolist(),
        (2 * row(risk)[MEASURES]).tolist(),
    )


def test_a_portfolio_reads_its_holdings_ranges_and_the_markets_index():
    vix = make_index(CLOSES.index)
    vix.iloc[-1] *= 1.3
    prices = load_prices(make_bars(CLOSES["SPY"]).add_prefix("SPY "), CLOSES["IEF"], vix)
    risk = portfolio_risk(prices, {"SPY": 1, "IEF": -0.5})
    assert risk.table["series"].unique().tolist() == ["SPY", "IEF", "portfolio"]
    model = PretrainedVolatility().fit(prices.returns, ranges=prices.ranges, implied=prices.implied)
    exposures = np.sqrt(model.forecast_variance(1).iloc[0]) * [1, -0.5]
    variance = exposures @ risk.scenarios().corr() @ exposures
    assert row(risk)["volatility"] == pytest.approx(100 * np.sqrt(252 * variance), rel=1e-3)


def test_only_a_short_position_can_lose_more_than_it_is_worth():
    wild = CLOSES**15
    assert 0.7 < portfolio_risk(wild, {"SPY": 0.5, "IEF": 0.5}).table[MEASURES[2]].max() < 1
    short = portfolio_risk(wild, {"SPY": -1})
    move = PretrainedVolatility().fit(RETURNS).value_at_risk(horizon=22, weights={"SPY": -15})
    loss = 2 * (1 + move - np.log(2)) - 1  # beyond a doubling, the tangent
    assert row(short, "SPY", 22)["value_at_risk"] == pytest.approx(loss, rel=0.02)
    assert loss > 1


@pytest.mark.parametrize("weight", [0.6, -0.6])
def test_one_holding_beside_cash_agrees_with_its_portfolio(weight):
    prices = load_prices(make_bars(CLOSES["SPY"]).add_prefix("SPY "), CLOSES[[]].assign(CASH=1.0))
    table = portfolio_risk(prices, {"SPY": weight, "CASH": 0.4}).table.set_index("series")
    assert_allclose(table.loc["portfolio", MEASURES], 0.6 * table.loc["SPY", MEASURES])
    assert not table.loc["CASH", [*MEASURES, "contribution"]].any(axis=None)


def test_the_record_is_that_of_the_backtest():
    risk = portfolio_risk(CLOSES, level=0.95)
    models = {"skdfm": PretrainedVolatility(), "historical simulation": HistoricalSimulation()}
    result = backtest_risk(models, RETURNS, RollingOriginSplit(349, horizon=1), levels=[0.95])
    expected = (
        result.summary(by_series=True).swaplevel().loc[risk.record.index, risk.record.columns]
    )
    # The record's losses are of simple returns, and the backtest's of log ones.
    assert_allclose(risk.record["pinball_loss"], expected.pop("pinball_loss"), rtol=0.04)
    assert_frame_equal(risk.record.drop(columns="pinball_loss"), expected)
    history = risk.history("IEF")
    checks = check_value_at_risk(history["return"], history["value_at_risk"], 0.95)
    assert checks.tolist() == risk.record.loc["IEF", "skdfm"].tolist()
    pinball = mean_pinball_loss(-history["return"], history["value_at_risk"], alpha=0.95)
    assert checks["pinball_loss"] == pytest.approx(pinball)


def test_the_record_starts_after_the_training_years_or_says_that_it_does_not():
    closes = make_closes(dates=open_days("XNYS", "2014-01-01", "2017-03-01"))
    assert portfolio_risk(closes, WEIGHTS).history().index[0] == pd.Timestamp("2016-01-04")
    assert "may be too good" in " ".join(portfolio_risk(closes[:"2016-06"], WEIGHTS).notes)


def test_a_red_zone_is_a_warning():
    returns = RETURNS.copy()
    returns.iloc[-240::15, 0] = -0.05
    with pytest.warns(DataWarning, match="SPY: the value at risk is in Basel's red zone"):
        risk = portfolio_risk(returns)
    assert risk.record.loc[("SPY", "skdfm"), "zone"] == "red" and len(risk.warnings) == 1


@pytest.mark.parametrize("n_unlisted", [0, 350, 565])
@pytest.mark.filterwarnings("ignore:.*under three months")
def test_changing_the_future_changes_no_past_forecast(n_unlisted):
    closes = CLOSES.assign(QQQ=CLOSES["SPY"] * CLOSES["GLD"] ** 0.5, VOO=2 * CLOSES["SPY"])
    closes.iloc[:n_unlisted, 1] = np.nan
    vix = make_index(CLOSES.index)
    other = closes.copy()
    other[-20:] *= make_closes(list(closes), n_rows=20, seed=5) / 100
    other_vix = vix.where(vix.index < other.index[-20], 1.2 * vix)
    weights = [0.3, 0.4, 0.1, -0.2, 0.2]
    before = portfolio_risk(load_prices(closes, vix), weights).history()
    after = portfolio_risk(load_prices(other, other_vix), weights).history()
    assert_frame_equal(before[:-20], after[:-20], rtol=1e-12)
    cut = portfolio_risk(load_prices(closes[:-20], vix[:-20]), weights).history()
    assert_frame_equal(before[:-20], cut, rtol=1e-12)
    forecasts = ["volatility", "value_at_risk"]
    assert_allclose(before[forecasts].iloc[-20], after[forecasts].iloc[-20], rtol=1e-12)
    assert (before[forecasts][-19:] != after[forecasts][-19:]).all(axis=None)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_record_has_what_a_run_gave_on_the_day_of_a_fit(sign):
    closes = CLOSES.assign(QQQ=CLOSES["SPY"] * CLOSES["GLD"] ** 0.5) ** 8  # for the convexity
    weights = sign * np.array([0.5, 0.3, 0.1, -0.2])
    past = portfolio_risk(closes, weights).history().loc[closes.index[321]]
    then = row(portfolio_risk(closes[:321], weights))
    # The record leaves out the fourth power of moves of about 0.3.
    assert_allclose(past[MEASURES[:2]].tolist(), then[MEASURES[:2]].tolist(), rtol=0.003)


def test_between_its_fits_the_record_follows_the_factor():
    returns = make_stocks(storm=5)
    past = portfolio_risk(returns, [0.1] * 6).history().iloc[-1]
    then = row(portfolio_risk(returns[:-1], [0.1] * 6))
    assert_allclose(past[MEASURES[:2]].tolist(), then[MEASURES[:2]].tolist(), rtol=0.05)


def test_a_stock_beside_a_coin():
    coin = make_closes(["BTC"], dates=pd.date_range(CLOSES.index[0], "2024-06-30"), seed=3)
    closes = CLOSES[["SPY"]].join(coin, how="outer")
    risk = portfolio_risk(closes, {"SPY": 0.5, "BTC": 0.5})
    for name in closes:
        alone = portfolio_risk(closes[name].dropna())
        assert row(risk, name, 10)[MEASURES].tolist() == pytest.approx(
            row(alone, name, 10)[MEASURES].tolist()
        )
    variance = PretrainedVolatility().fit(np.log(coin).diff()).forecast_variance(1).iloc[0, 0]
    assert row(risk, "BTC")["volatility"] == pytest.approx(100 * np.sqrt(365 * variance))
    assert row(risk, horizon=10)[["origin", "date"]].astype(str).tolist() == [
        "2024-06-30 00:00:00",
        "2024-07-12 00:00:00",
    ]
    twelve_days = portfolio_risk(closes["BTC"], [1], horizons=[12]).scenarios(12)["BTC"]
    assert_allclose(np.sort(risk.scenarios(10)["BTC"]), np.sort(twelve_days), atol=1e-3)
    weekdays = closes.ffill()[closes.index.day_of_week < 5].pct_change().mean(axis=1)
    assert_allclose(risk.history()["return"], weekdays[risk.history().index])
    by_weekday = risk.history()["volatility"].groupby(lambda date: date.day_of_week).mean()
    assert by_weekday[0] / by_weekday[2] == pytest.approx(2**0.5, rel=0.07)
    assert row(risk, "BTC", 10)["date"] == pd.Timestamp("2024-07-10")


def test_a_portfolios_dates_are_those_on_which_any_holding_trades():
    tokyo = make_closes(["N225"], dates=open_days("XJPX", "2022-02-01", "2024-06-28"), seed=3)
    risk = portfolio_risk(CLOSES.join(tokyo, how="outer"), {"SPY": 0.5, "N225": 0.5})
    assert row(risk, horizon=10)["date"] == pd.Timestamp("2024-07-12")  # with July 4


def test_a_few_holes_in_many_holdings_do_not_thin_the_dates():
    closes = make_closes([f"s{number}" for number in range(40)])
    holed = closes.mask(np.random.default_rng(0).random(closes.shape) < 0.01)
    holed.iloc[[0, -1]] = closes.iloc[[0, -1]]
    weights = np.full(40, 1 / 40)
    history = portfolio_risk(holed, weights).history()
    assert_allclose(
        history["return"], (holed.ffill().pct_change() @ weights)[-len(history) :], atol=1e-12
    )


@pytest.mark.parametrize("filling", [np.nan, 0.0])
@pytest.mark.filterwarnings("ignore:Left out")
def test_a_young_holding_cuts_no_history_and_joins_the_record_later(filling):
    returns = RETURNS.copy()
    returns.iloc[:-100, 1] = filling
    weights = {"SPY": 0.3, "IEF": 0.7}
    young = portfolio_risk(returns, weights)
    whole = portfolio_risk(RETURNS, weights)
    assert row(young)["value_at_risk"] == pytest.approx(row(whole)["value_at_risk"], rel=0.1)
    history = young.history()
    assert history.index.equals(whole.history().index)
    assert_allclose(history["return"][-60:], whole.history()["return"][-60:])
    assert_frame_equal(history[:-100], portfolio_risk(RETURNS, {"SPY": 0.3}).history()[:-100])
    assert "'IEF': too young for some of the portfolio's record" in " ".join(young.notes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (slice(0, -30), "under three months of returns"),
        (slice(-6, None), "'IEF': no close on 2024-06-28"),
        (slice(-40, None), "have stopped: 'IEF'"),
        (slice(100, 140), r"IEF on .* \(hole"),
    ],
)
def test_a_holding_that_lacks_rows_is_named(rows, message):
    closes = CLOSES.copy()
    closes.iloc[rows, 1] = np.nan
    with pytest.warns(DataWarning, match=message):
        risk = portfolio_risk(closes, WEIGHTS)
    assert row(risk)["origin"] == CLOSES.index[-1]
    whole = portfolio_risk(CLOSES, WEIGHTS)
    assert row(risk)["value_at_risk"] == pytest.approx(row(whole)["value_at_risk"], rel=0.15)


def test_files_that_are_dated_a_day_apart_are_refused():
    closes = CLOSES[["SPY"]].join(CLOSES["IEF"].shift(-1, freq="D"), how="outer")
    with pytest.raises(ValueError, match="dated a day off.*--tz"):
        portfolio_risk(closes, [0.5, 0.5])


def test_other_kinds_of_rows():
    expected = portfolio_risk(RETURNS, WEIGHTS).table
    undated = portfolio_risk(RETURNS.to_numpy(), WEIGHTS.to_numpy()).table
    assert_allclose(undated[MEASURES], expected[MEASURES])
    assert undated["date"].tolist()[-3:] == [599, 608, 620]
    zoned = portfolio_risk(RETURNS.tz_localize("America/New_York"), WEIGHTS).table
    assert zoned["date"].dt.tz_localize(None).tolist() == expected["date"].tolist()
    with_fields = portfolio_risk(pd.concat({"Close": CLOSES}, axis=1), WEIGHTS.to_numpy())
    assert_allclose(with_fields.table[MEASURES], expected[MEASURES])
    weekly = portfolio_risk(CLOSES.resample("W-FRI").last(), WEIGHTS).table
    assert weekly["horizon"].unique().tolist() == [1, 4]
    assert weekly["volatility"].iloc[0] == pytest.approx(252**0.5, rel=0.25)
    with pytest.warns(DataWarning, match="under three months"):
        assert portfolio_risk(CLOSES[:15], WEIGHTS).record.empty


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (CLOSES, {"weights": {"QQQ": 1}}, "names 'QQQ', for which there are no prices"),
        (CLOSES, {"weights": pd.Series(0.5, ["SPY", "SPY"])}, "names 'SPY' twice"),
        (CLOSES, {"weights": {"SPY": np.nan}}, "finite numbers"),
        (CLOSES, {"weights": {"SPY": 0}}, "all 0"),
        (CLOSES.assign(portfolio=1), {"weights": {"portfolio": 1}}, "Rename it"),
        (CLOSES.assign(SPY=1.0), {"weights": {"SPY": 1}}, "Every holding is constant"),
        (CLOSES, {"horizons": [63]}, "reach a month ahead"),
        (CLOSES, {"horizons": []}, "is empty"),
        (CLOSES, {"level": 99}, "from 0.9 to 0.995"),
        (CLOSES, {"calendar": CLOSES.index}, "an exchange's code"),
        (100 * RETURNS, {}, "which is no fraction"),
        (RETURNS.assign(SPY=CLOSES["SPY"]), {}, "looks like prices .*'SPY'"),
        (CLOSES.assign(IEF=CLOSES["IEF"][::5]), {"weights": WEIGHTS}, "'IEF' has weekly ones"),
    ],
)
def test_bad_input_is_refused(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        portfolio_risk(data, **arguments)


@pytest.mark.parametrize("n_closes", [2, 5])
def test_a_holding_with_too_few_returns_is_refused_and_an_asset_is_blank(n_closes):
    closes = CLOSES.assign(IEF=CLOSES["IEF"][-n_closes:])
    with pytest.raises(NotEnoughDataError, match="'IEF' has under 10 real returns"):
        portfolio_risk(closes, WEIGHTS)
    with pytest.warns(DataWarning, match="forecasts are NaN: 'IEF'"):
        assert row(portfolio_risk(closes), "IEF")[MEASURES].isna().all()


@pytest.mark.parametrize("weights", [[60, 40], [100, -100], [12, 8], [600_000, 400_000]])
def test_weights_that_are_no_fractions_are_refused(weights):
    with pytest.raises(ValueError, match=r"percentages or money.*trust='weights'"):
        portfolio_risk(CLOSES[["SPY", "IEF"]], weights)


def test_much_leverage_is_taken_where_it_is_trusted_or_adds_up_to_the_whole():
    closes = CLOSES[["SPY", "IEF"]]
    small = row(portfolio_risk(closes, [1.2, -0.8]), "portfolio")["value_at_risk"]
    large = row(portfolio_risk(closes, [12, -8], trust="weights"), "portfolio")["value_at_risk"]
    assert large == pytest.approx(10 * small)
    assert row(portfolio_risk(closes, [9, -8]), "portfolio")["weight"] == 1


@pytest.mark.benchmark
def test_real_portfolios_are_broken_about_once_in_a_hundred_days(shared):
    rates = []
    for prices, weights in panels.portfolios().values():
        record = portfolio_risk(prices, weights).record.loc["portfolio", "skdfm"]
        rates.append(record["breaches"] / record["observations"])
    assert 0.007 < np.mean(rates) < 0.0125


def test_a_short_holding_without_bars_is_forecast_from_its_closes_without_remark(tmp_path):
    closes = make_closes()
    make_bars(closes["SPY"]).to_csv(tmp_path / "SPY.csv")
    closes["IEF"].to_csv(tmp_path / "IEF.csv")
    weights = {"SPY": 1.0, "IEF": -0.3}
    risk = portfolio_risk(load_prices(tmp_path), weights)
    assert not any("ranges" in note for note in risk.notes)
    found = risk.table.query("series == 'IEF'")
    expected = portfolio_risk(closes, weights).table.query("series == 'IEF'")
    assert_allclose(found["value_at_risk"], expected["value_at_risk"])
