"""Faults of rows and dates, of a file's own events, and of what comes beside the returns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skdfm
from skdfm import PretrainedHARForecaster, PretrainedVolatility, RollingOriginSplit, backtest
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning
from skdfm.io import load_panel, load_prices
from skdfm.risk import portfolio_risk
from tests.data.screen.faults import CLOSES, filled, returns_of, said, scaled, with_weekends
from tests.market import make_market
from tests.prices import make_bars

VIX = load_vix()
X = returns_of(CLOSES)
Y = CLOSES[["VIX"]][1:]


def findings_in(y):
    with said():
        return skdfm.FlatForecaster().fit(None, y).findings_


@pytest.mark.parametrize("tick", [0.01, 0.25, 1])
def test_the_quiet_spells_of_a_coarse_series_pass_and_a_stuck_year_does_not(tick):
    coarse = (VIX.y / tick).round() * tick
    assert findings_in(coarse).empty
    coarse.iloc[300:550] = 23.0
    ((_, start, end, kind, _),) = findings_in(coarse).to_numpy()
    assert (start, end, kind) == (VIX.y.index[300], VIX.y.index[549], "filled")


def test_a_fund_of_bills_may_stand_still():
    returns = X[["SPY"]] / 100
    returns.iloc[-20:] = 0.0
    assert PretrainedVolatility().fit(returns).findings_.empty


def test_filled_weekends_go_with_their_holidays_and_an_unchanged_close_stays():
    y = Y.copy()
    y.iloc[-7] = y.iloc[-8]
    with pytest.warns(DataWarning, match="filled weekends"):
        model = PretrainedHARForecaster().fit(None, with_weekends(y))
        panel = load_panel(with_weekends(y))
    assert model.forecast_table(5).equals(PretrainedHARForecaster().fit(None, y).forecast_table(5))
    assert panel.y.index.equals(y.index)


def test_a_weekly_series_that_was_filled_onto_days_is_weekly_again():
    weeks = VIX.y.resample("W-FRI").last()[:-1]
    with pytest.warns(DataWarning, match="filled weekends"):
        found = PretrainedHARForecaster().fit(None, weeks.asfreq("B").ffill()).forecast(4)
    assert_allclose(found, PretrainedHARForecaster().fit(None, weeks).forecast(4), rtol=0.005)


def test_a_stock_that_was_filled_beside_a_coin_rests_and_the_coin_does_not():
    closes = with_weekends(CLOSES[["SPY"]])
    closes["BTC"] = np.exp(np.random.default_rng(0).normal(0, 0.03, len(closes)).cumsum())
    with pytest.warns(DataWarning, match=r"SPY from 2016-09-03 \(filled weekends\)\.$"):
        prices = load_prices(closes)
    assert prices.returns.count().tolist() == [len(X), len(closes) - 1]


@pytest.mark.parametrize("n_missing", [6, 35])
def test_a_hole_is_as_many_steps_as_it_lacks(n_missing):
    hole = Y.index[-3 - n_missing : -3]
    expected = skdfm.HARForecaster().fit(None, Y.drop(hole).reindex(Y.index)).forecast(22)
    with said() as texts:
        fitted = skdfm.HARForecaster().fit(None, Y.drop(hole))
        updated = skdfm.HARForecaster().fit(None, Y[: -3 - n_missing]).update(None, Y[-3:])
        panel = load_panel(CLOSES.drop(hole))
    assert sum(f"VIX from {hole[0].date()} (hole" in text for text in texts) == 3
    assert fitted.forecast(22).equals(expected) and updated.forecast(22).equals(expected)
    assert panel.y["VIX"].equals(Y["VIX"].drop(hole).reindex(Y.index))


def test_a_backtest_counts_its_steps_across_a_hole():
    hole = Y.index[-30:-10]
    with pytest.warns(DataWarning):
        result = backtest(
            skdfm.FlatForecaster(), None, Y.drop(hole), RollingOriginSplit(15, horizon=22)
        )
    table = result.forecasts
    steps = Y.index.get_indexer(table["date"]) - Y.index.get_indexer(table["origin"])
    assert (steps == table["step"]).all() and (table["date"] > hole[-1]).any()


def test_a_list_of_folds_keeps_its_closes_and_counts_its_steps_by_the_calendar():
    y = with_weekends(Y).drop(pd.date_range("2018-08-06", "2018-08-19"))
    start, friday = y.index.get_indexer(pd.to_datetime(["2018-07-01", "2018-08-03"]))
    folds = [
        (np.arange(start, origin + 1), origin + np.arange(1, 5)) for origin in (friday, friday + 1)
    ]
    with said():
        table = backtest(skdfm.MeanForecaster(), None, y, folds).forecasts
    assert table["step"].tolist() == [11, 12]
    assert table["actual"].tolist() == Y["VIX"]["2018-08-20":"2018-08-21"].tolist()
    assert_allclose(table["forecast"], Y["VIX"]["2018-07-02":"2018-08-03"].mean())


def test_a_crash_inside_a_hole_raises_the_risk_and_is_scaled_only_once():
    closes = CLOSES[["SPY"]].drop(CLOSES.index[-30:-2])
    with said():
        calm = portfolio_risk(closes).table["volatility"]
        prices = load_prices(scaled("SPY", np.s_[-2:], 0.72)(closes))
    assert (portfolio_risk(prices).table["volatility"] > 3 * calm).all()
    assert PretrainedVolatility().fit(prices.returns).findings_.empty


def test_a_close_that_an_index_lacks_is_not_carried_into_a_backtest():
    market = make_market()
    market.loc["2024-07-30":"2024-07-31", "VIX"] = np.nan
    for closes in (market, market[["VIX", "SPY"]]):
        panel = load_panel(closes)
        with pytest.warns(DataWarning, match="VIX at 2 origins"):
            result = backtest(
                skdfm.FlatForecaster(), panel.X, panel.y, RollingOriginSplit(6, horizon=3)
            )
        table = result.forecasts.query("series == 'VIX'")
        assert_allclose(table["actual"], market["VIX"][table["date"]])
        assert ((table["date"] - table["origin"]).dt.days <= table["step"] + 2).all()


def test_an_underlying_that_is_a_day_late_costs_the_index_no_close():
    with pytest.warns(DataWarning, match="SPY: late"):
        panel = load_panel(CLOSES["VIX"], CLOSES["SPY"][:-1])
    for model in (
        PretrainedHARForecaster(),
        skdfm.PooledHARForecaster(),
        skdfm.VolIndexForecaster(),
    ):
        assert model.fit(panel.X, panel.y).last_level_.item() == CLOSES["VIX"].iloc[-1]


@pytest.mark.parametrize(
    "shift", [{"periods": 1}, {"periods": -1}, {"periods": -1, "freq": "D"}], ids=str
)
def test_a_file_that_is_dated_a_day_off_is_refused(shift):
    off = CLOSES["SPY"].shift(**shift).dropna()
    doors = [
        lambda **trust: load_prices(CLOSES["QQQ"], off, **trust),
        lambda **trust: load_panel(CLOSES["VIX"], off, **trust),
        lambda **trust: portfolio_risk(pd.concat([CLOSES["QQQ"], off], axis=1, sort=True), **trust),
    ]
    if "freq" not in shift:
        returns = X.assign(SPY=X["SPY"].shift(**shift))
        doors.append(lambda **trust: skdfm.DFVCMVolatility(**trust).fit(returns))
        doors.append(lambda **trust: PretrainedHARForecaster(**trust).fit(returns, Y))
    for door in doors:
        with pytest.raises(ValueError, match="dated a day off.*--tz"):
            door()
        with said():
            door(trust="SPY")


def with_events(close=1.0, adjusted=1.0, **events):
    """A vendor's table. Its closes before the event, a week ago, are off by these factors."""
    table = pd.DataFrame({"Close": CLOSES["SPY"], "Adj Close": CLOSES["SPY"]})
    table.iloc[:-5] *= [close, adjusted]
    for name, size in events.items():
        amount = size if name == "Stock Splits" else size * table["Close"].iloc[-6]
        table[name] = np.where(table.index == table.index[-5], amount, 0.0)
    return table


@pytest.mark.parametrize("columns", [["Close", "Adj Close"], ["Adj Close"]], ids=len)
@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (with_events(1.25, 1.25, **{"Stock Splits": 1.25}), "split"),
        (with_events(0.8, 0.8, **{"Stock Splits": 1.25}), "split"),
        (with_events(1.25, 1.25, Dividends=0.2), "distribution"),
        (with_events(1.0, 0.7, Dividends=0.3), "distribution"),  # in pence, of a price in pounds
        (with_events(1.25, 0.75, Dividends=0.2, **{"Capital Gains": 0.2}), "distribution"),
    ],
    ids=["split", "split twice", "dividend", "no such dividend", "gain twice"],
)
def test_a_files_own_events_settle_what_was_left_out_or_applied_twice(
    tmp_path, table, kind, columns
):
    table.drop(columns={"Close", "Adj Close"} - set(columns)).to_csv(tmp_path / "SPY.csv")
    with pytest.warns(DataWarning, match=f"Repaired: SPY on 2018-09-10 .{kind}"):
        prices = load_prices(tmp_path / "SPY.csv")
        panel = load_panel(CLOSES["VIX"], tmp_path / "SPY.csv")
    assert_allclose(prices.returns["SPY"], X["SPY"], atol=0.002)
    assert panel.X.equals(prices.returns)


def test_an_event_that_was_applied_is_left_alone_even_on_the_day_of_a_crash():
    table = with_events(1.25, 1.0, Dividends=0.2, **{"Stock Splits": 1.1})
    table.iloc[-5:, :2] *= 0.72
    table["Dividends"] /= 20
    assert load_prices(table).findings.empty


def test_an_infinite_price_is_missing(tmp_path):
    closes = CLOSES["SPY"].copy()
    closes.iloc[:20] = -np.inf
    closes.to_csv(tmp_path / "SPY.csv")
    assert_allclose(load_prices(tmp_path).returns["SPY"], X["SPY"][20:])


def test_intraday_rows_after_asof_change_nothing(tmp_path):
    bars = make_bars(CLOSES["SPY"])
    later = (
        bars[-1:]
        .iloc[[0] * 600]
        .set_axis(pd.date_range("2018-09-17 09:30", periods=600, freq="5min"))
    )
    results = []
    for table in (bars, pd.concat([bars, later])):
        table.to_csv(tmp_path / "SPY.csv")
        results.append(load_prices(tmp_path, asof="2018-09-14"))
    assert results[1].returns.equals(results[0].returns)
    assert results[1].ranges.equals(results[0].ranges) and results[1].notes == results[0].notes


def volatility(returns=X[["SPY"]], **inputs):
    with said():
        model = PretrainedVolatility().fit(returns, **inputs)
    return np.sqrt(model.forecast_variance(5).mean().item()), model.findings_["kind"].tolist()


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (scaled("VIX", -1, 10), "bad print"),
        (scaled("VIX", -3, 10), "bad print"),
        (filled("VIX", np.s_[-20:]), "frozen"),
    ],
)
def test_a_false_implied_index_is_not_used(fault, kind):
    spoiled = fault(CLOSES)["VIX"]
    found, kinds = volatility(implied=spoiled)
    unknown = CLOSES["VIX"].where(spoiled == CLOSES["VIX"])
    assert kinds == [kind] and found == pytest.approx(volatility(implied=unknown)[0], rel=0.02)


def test_a_bad_range_and_ranges_that_see_the_next_row_are_not_used():
    ranges = (X[["SPY"]].abs() + 0.004) * np.random.default_rng(0).uniform(1, 1.5, (len(X), 1))
    spoiled = ranges.copy()
    spoiled.iloc[-2] = 0.25
    assert volatility(ranges=spoiled) == (
        volatility(ranges=ranges.mask(spoiled == 0.25))[0],
        ["bad range"],
    )
    assert volatility(ranges=ranges.shift(-1)) == (pytest.approx(volatility()[0]), ["look-ahead"])


def test_the_same_days_index_is_lagged_for_a_market_that_closes_before_it():
    asia = (0.6 * X["SPY"].shift() + 0.6 * X["QQQ"].to_numpy()[::-1]).to_frame("KOSPI")[1:]
    lagged, kinds = volatility(asia, implied=Y["VIX"][1:].shift())
    assert kinds == []
    assert volatility(asia, implied=Y["VIX"]) == (pytest.approx(lagged), ["look-ahead"])


@pytest.mark.slow
def test_a_command_says_it_in_two_lines_and_strict_stops_at_a_repair(run, tmp_path):
    closes = scaled("QQQ", np.s_[-99:], 1 / 4)(scaled("SPY", -200, 10)(CLOSES))
    closes.to_csv(path := tmp_path / "closes.csv")
    assert run("risk", path, "--strict", status=3)[0] == ""
    filled("SPY", np.s_[-60:-50])(scaled("VIX", -30, 10)(closes)).to_csv(path)
    for command in ("risk", "forecast"):
        first, second, *notes = run(command, path)[1].splitlines()
        assert {first[:17], second[:17]} == {"warning: Repaired", "warning: Left out"}
        assert all(line.startswith("note: ") for line in notes)
