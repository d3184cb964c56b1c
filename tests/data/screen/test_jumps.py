"""Which jumps are splits or bad prints, which are real, and which cannot be told."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skdfm
from examples import panels
from skdfm import FlatForecaster, PretrainedHARForecaster, PretrainedVolatility, RollingOriginSplit
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import as_table
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, load_panel, load_prices
from skdfm.risk import backtest_risk, portfolio_risk
from tests.data.screen.faults import CLOSES, filled, returns_of, said, scaled, with_last_move

SPY = returns_of(CLOSES)["SPY"]
VIX = load_vix()


def verdict(returns, **settings):
    """The kind and action of the last finding; or "real"; or "refused"."""
    try:
        with said():
            findings = PretrainedVolatility(**settings).fit(returns).findings_
    except ValueError as error:
        assert "--trust" in str(error)
        return "refused"
    return "real" if findings.empty else " ".join(findings.iloc[-1][["kind", "action"]])


def ending_on(*moves):
    return pd.concat([SPY[: -len(moves)], pd.Series(moves, SPY.index[-len(moves) :], name="SPY")])


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize(
    ("ratio", "expected"),
    [
        (1 / 2.038, "split repaired"),
        (1 / 1.962, "split repaired"),
        (1 / 2.045, "refused"),
        (1 / 2.08, "refused"),
        (1 / 2.09, "real"),
        (1 / 2.134, "real"),
        (1 / 3.3, "real"),
        (1 / 7.05, "split repaired"),
        (3.05, "split repaired"),
        (10.9, "split repaired"),  # a slipped decimal on a stormy day
        (1 / 17, "refused"),
        (1 / 1.5, "refused"),
        (1 / 1.54, "real"),
        (1.5, "real"),
    ],
)
def test_a_last_jump_is_judged_by_its_distance_from_a_whole_ratio(ratio, expected, unit):
    assert verdict(unit * ending_on(np.log(ratio))) == expected


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ([np.log(1 / 2.06), 0.004], "split repaired"),
        ([np.log(1 / 2.06), -0.15], "real"),  # a crash has aftershocks
        ([np.log(1 / 4.4), 0.01, -0.02], "real"),
        ([np.log(1 / 4.4), 0.01, -0.02, 0.01], "split left out"),  # on a stormy day
        ([np.log(2.2), 0.001, 0.001, -0.001, 0.002], "real"),  # a takeover
        ([np.log(1.47), np.log(1 / 1.49)], "real"),  # a squeeze
        ([np.log(1.47), 0.03, np.log(1 / 1.5), 0.01], "real"),
        ([np.log(2.04), np.log(1 / 2.01)], "bad print repaired"),
        ([-0.9, 9.0, 0.001], "split left out"),  # a slip among simple returns
        ([-0.5, 0.004], "split left out"),
    ],
)
def test_the_rows_after_a_jump_settle_it(moves, expected):
    assert verdict(ending_on(*moves)) == expected


def test_a_repair_keeps_the_prices_own_move():
    spoiled = scaled("SPY", -9, 0.1)(scaled("SPY", np.s_[-30:], 1 / 3)(CLOSES))
    with pytest.warns(DataWarning, match="Repaired: SPY on 2018-08-03 .split.*SPY from 2018-09-04"):
        assert_allclose(load_prices(spoiled["SPY"]).returns["SPY"], SPY, atol=1e-12)


def test_a_crash_in_weekly_rows_is_never_taken_for_a_split():
    weeks = SPY.resample("W-FRI").sum()
    for fall, expected in ((1 / 2.0, "refused"), (1 / 4.0, "split left out")):
        returns = weeks.copy()
        returns.iloc[-10] = np.log(fall)
        assert verdict(returns) == expected


def test_amounts_of_money_and_factors_have_no_splits():
    assert verdict(1e4 * ending_on(np.log(0.5))) == "real"
    assert verdict(ending_on(np.log(0.5)).rename("factor0")) == "real"


def test_a_penny_stock_is_wild_and_no_fault():
    cents = np.random.default_rng(0).choice([0.04, 0.05, 0.06], len(CLOSES))
    closes = pd.DataFrame({"PENNY": cents}, CLOSES.index)
    for data in (closes, load_prices(closes)):
        assert portfolio_risk(data).table["volatility"].between(200, 800).all()


def test_a_negative_close_is_refused_and_a_code_or_a_zero_is_unknown():
    oil = CLOSES[["SPY"]].set_axis(["CL=F"], axis=1)
    oil.iloc[-20] = -37.63
    with pytest.raises(ReadError, match="-37.63.*--trust CL=F=2018-08-17"):
        load_prices(oil)
    with pytest.raises(ValueError, match="-37.63.*--trust CL=F=2018-08-17"):
        portfolio_risk(oil)
    with said():
        expected = load_prices(oil, trust="CL=F=2018-08-17").returns
        for value in (0.0, -99.0):
            assert (
                load_prices(oil.replace(-37.63, value)).returns.dropna().equals(expected.dropna())
            )
    assert expected.isna().sum().item() == 1


def test_shares_are_not_valued_at_a_last_close_that_jumped(run, tmp_path):
    scaled("SPY", -1, 10)(CLOSES)[["SPY", "QQQ"]].to_csv(tmp_path / "closes.csv")
    (tmp_path / "held.csv").write_text("Symbol,Shares\nSPY,10\nQQQ,20\n")
    _, err = run("risk", tmp_path / "closes.csv", "--weights", tmp_path / "held.csv", status=2)
    assert "what its shares are worth is not known" in err


def test_the_vixs_doubling_passes_beside_its_underlying_and_is_refused_alone():
    X = VIX.X[:"2018-02-05"]
    y = VIX.y[:"2018-02-05"]
    for model in (FlatForecaster(), skdfm.HARForecaster(), PretrainedHARForecaster()):
        assert model.fit(X, y).last_level_.item() == 37.32
        with pytest.raises(ValueError, match="no witness.*trust='VIX=2018-02-05'"):
            model.fit(None, y)
    # Without names, the series that it follows most closely is the witness.
    assert FlatForecaster().fit(X.to_numpy()[:, ::-1], y.to_numpy()).last_level_.item() == 37.32
    with pytest.raises(ValueError, match=r"trust=\{0: 1029\}"):
        FlatForecaster().fit(None, y.to_numpy())
    assert FlatForecaster(trust={0: 1029}).fit(None, y.to_numpy()).last_level_.item() == 37.32


def test_a_backtest_keeps_that_origin_beside_the_underlying_and_the_outcome_even_alone():
    X = VIX.X[:"2018-02-07"]
    y = VIX.y[:"2018-02-07"]
    cv = RollingOriginSplit(3, horizon=1)
    prices = np.exp(X.cumsum())
    from_prices = make_pipeline(skdfm.LogReturns(), skdfm.HARForecaster())
    assert skdfm.backtest(from_prices, prices, y, cv).forecasts["forecast"][1] > 30
    with pytest.warns(DataWarning, match="VIX at 1 origin, from 2018-02-05"):
        alone = skdfm.backtest(FlatForecaster(), None, y, cv).forecasts
    assert alone["actual"].tolist() == [37.32, 27.73]


def test_a_late_index_shows_its_own_origin_and_the_others_keep_theirs():
    closes = with_last_move("VIX", 10)(CLOSES.assign(VXN=1.2 * CLOSES["VIX"]))
    with pytest.warns(DataWarning, match="VIX on 2018-09-14"):
        model = PretrainedHARForecaster().fit(returns_of(closes), closes[["VIX", "VXN"]][1:])
    first = model.forecast_table(1).set_index("series")
    assert first["origin"].dt.day.tolist() == [13, 14]
    assert first["date"].dt.day.tolist() == [14, 17]
    assert first["flat"].tolist() == [closes["VIX"].iloc[-2], closes["VXN"].iloc[-1]]


def test_a_close_that_stands_still_while_its_underlying_crashes_was_carried():
    y = VIX.y[:"2018-02-09"].copy()
    y.loc["2018-02-05"] = y.loc["2018-02-02"]
    with said() as texts:
        result = skdfm.backtest(
            FlatForecaster(), VIX.X[:"2018-02-09"], y, RollingOriginSplit(6, horizon=1)
        )
    assert "VIX on 2018-02-05 (filled" in texts[0]
    assert pd.Timestamp("2018-02-05") not in result.forecasts["date"].tolist()


def test_a_bad_first_close_does_not_condemn_the_rest():
    with pytest.warns(DataWarning, match="VIX on 2016-09-01 .bad print"):
        model = skdfm.MeanForecaster().fit(None, scaled("VIX", 0, 100)(CLOSES)["VIX"])
    assert model.forecast(1).iloc[0, 0] == pytest.approx(CLOSES["VIX"][1:].mean())


def test_a_loaders_tables_carry_its_trust_to_a_model_and_into_a_file(tmp_path):
    panel = load_panel(VIX.y[:"2018-02-05"], trust={"^VIX": "2018-02-05"})
    panel.y.to_parquet(tmp_path / "y.parquet")
    for y in (panel.y, panel.y["VIX"][-100:], pd.read_parquet(tmp_path / "y.parquet")):
        assert FlatForecaster().fit(None, y).last_level_.item() == 37.32
    with pytest.raises(ReadError, match="No one series is named 'VXX'"):
        load_panel(VIX.y, trust="VXX")


@pytest.mark.parametrize("trust", ["VIX=2018-13-45", 1.5, {"VIX": "soon"}])
def test_a_bad_trust_is_refused(trust):
    with pytest.raises(ValueError, match="`trust`"):
        FlatForecaster(trust=trust).fit(None, VIX.y)


def test_trust_in_one_row_leaves_the_others_to_the_screen():
    closes = filled("SPY", np.s_[-3:])(scaled("SPY", np.s_[-30:], 1 / 2)(CLOSES))
    with pytest.warns(DataWarning, match="frozen"):
        prices = load_prices(closes[["SPY", "QQQ"]], trust="SPY=2018-08-03")
    assert prices.findings["kind"].tolist() == ["frozen"]
    assert prices.returns["SPY"].min() < -0.68


@pytest.mark.parametrize(
    ("name", "date"), [("PCG", "2019-01-14"), ("GL", "2024-04-11"), ("RCL", "2020-03-12")]
)
def test_a_real_crash_raises_the_risk_at_once_and_in_a_backtest(shared, name, date):
    closes = panels.read_dated("data/daily/stocks.csv")[[name]]
    returns = np.log(closes).diff()[1:]
    row = returns.index.get_loc(date)
    table = backtest_risk(
        PretrainedVolatility(), returns[: row + 8], RollingOriginSplit(8, horizon=1)
    ).forecasts
    assert len(table) == 8 and (table["variance"][1:3] > 1.2 * table["variance"][0]).all()
    today = portfolio_risk(load_prices(closes[:date]), horizons=[1]).table["volatility"].item()
    assert today == pytest.approx(100 * np.sqrt(252 * table["variance"][1]))


def test_no_real_return_is_repaired_or_refused_at_any_last_row(shared):
    tables = [panels.read_dated(f"data/daily/{name}.csv") for name in ("prices", "stocks")]
    tables += [bars[["close"]] for bars in panels.read_bars().values()]
    kinds = []
    for closes in tables:
        screened = screen_returns(as_table(np.log(closes).diff(), "X"), Trust())
        kinds += [(closes.columns[each.column], each.kind) for each in screened.findings]
    assert kinds == [("UUP", "frozen")]  # four equal closes at Christmas 2012


@pytest.mark.parametrize("date", ["2018-02-05", "2020-03-16", "2024-08-05"])
def test_a_real_spike_raises_the_forecast(shared, date):
    vix = panels.vix_since_1990()
    row = vix.y.index.get_loc(date)
    rows = slice(row - 500, row + 2)
    cv = RollingOriginSplit(2, horizon=1)
    table = skdfm.backtest(PretrainedHARForecaster(), vix.X[rows], vix.y[rows], cv).forecasts
    assert table["forecast"][1] > 1.3 * table["forecast"][0]
