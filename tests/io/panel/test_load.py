import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skdfm import PooledHARForecaster
from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, load_panel
from tests.market import make_market


@pytest.fixture
def market(X, y):
    prices = (100 * np.exp(X.iloc[:, :3].cumsum())).set_axis(["SPY", "QQQ", "TLT"], axis=1)
    return prices.assign(VIX=y["index0"], VXN=y["index1"])


@pytest.fixture
def load(tmp_path):
    def load(table, **options):
        for name in table:
            table[name].dropna().to_csv(tmp_path / f"{name}.csv")
        panel = load_panel(*(tmp_path / f"{name}.csv" for name in table), **options)
        return panel, "\n".join(panel.notes)

    return load


def test_clean_files_lose_only_their_first_row(load, market):
    panel, notes = load(market)
    assert panel.underlyings == {"VIX": "SPY", "VXN": "QQQ"}
    assert_allclose(panel.X, np.log(market.iloc[:, :3]).diff()[1:], atol=1e-14)
    assert_allclose(panel.y, market.iloc[1:, 3:])
    assert notes == "Left out the first date, 2000-01-03, which has no return."


def test_holidays_and_short_holes_use_past_values_only(load, market):
    expected = market.copy()
    market.iloc[50, :2] = market.iloc[100:103, 2] = market.iloc[150:152, 4] = np.nan
    panel, notes = load(market)
    returns = np.log(market.ffill().iloc[:, :3]).diff()
    returns.iloc[100:103, 2] = np.nan  # so many zeros would pass for a frozen feed
    assert_allclose(panel.X, returns[1:], atol=1e-14)
    assert_allclose(panel.y, market.iloc[1:, 3:])
    for text in ("SPY: no value on 1 date", "VXN: no value on 2 dates"):
        assert text in notes
    market.iloc[152:] = 1.2 * expected.iloc[152:]
    assert load(market)[0].y[: market.index[151]].equals(panel.y[: market.index[151]])


def test_young_ended_and_broken_series_are_never_filled(load, market):
    market["new"], market["old"] = market["TLT"][200:], market["TLT"][:200]
    market.iloc[100:120, 4] = market.iloc[30:60, 2] = np.nan
    with pytest.warns(DataWarning):
        panel, notes = load(market)
    assert len(panel.y) == 259 and "old" not in panel.X
    assert_allclose(panel.y["VXN"], market["VXN"][1:])
    assert panel.X.count().tolist() == [259, 259, 229, 59]
    assert panel.findings[["series", "kind"]].to_numpy().tolist() == [
        ["TLT", "hole"],
        ["VXN", "hole"],
    ]
    for text in ("old: left out, because it ended", "new: starts late"):
        assert text in notes
    assert PooledHARForecaster().fit(panel.X, panel.y).forecast(1).notna().all(axis=None)


def test_a_panel_that_is_not_ragged_ends_with_its_only_underlying(load, market):
    market.iloc[-30:, 0] = np.nan
    with pytest.warns(DataWarning):
        panel, notes = load(market[["VIX", "SPY"]], ragged=False)
    assert panel.y.index[-1] == market.index[-31]
    assert "VIX: values after 2000-11-17 are left out" in notes


def test_weeks_and_ready_made_returns(load, market):
    weekly = market.resample("W-FRI").last()
    market["QQQ"] = np.log(market["QQQ"]).diff()
    panel, notes = load(market, frequency="weekly")
    assert list(panel.y.index) == list(weekly.index[1:])
    assert_allclose(panel.X, np.log(weekly.iloc[:, :3]).diff()[1:], atol=1e-14)
    assert "ready-made log returns, not prices: QQQ" in notes
    with pytest.warns(DataWarning, match="VIX from 2000-12-25 .partial, the week is unfinished"):
        unfinished, _ = load(market[:-2], frequency="weekly")
    assert unfinished.y.equals(panel.y[:-1]) and unfinished.X.equals(panel.X[:-1])
    trusted, _ = load(market[:-2], frequency="weekly", trust=["VIX=2000-12-25", "VXN"])
    assert trusted.y["VIX"].iloc[-1] == market["VIX"].iloc[-3]
    assert_allclose(load(market.assign(VIX=weekly["VIX"]))[0].y, weekly.iloc[1:, 3:])


def test_bad_prints_splits_and_zeros_are_listed_in_one_table(load, market):
    clean, _ = load(market)
    market.iloc[40, 3] /= 7
    market.iloc[80:, 0] /= 4
    market.iloc[120, 1] = 0
    with pytest.warns(DataWarning) as caught:
        panel, _ = load(market)
    assert len(caught) == 2
    dates = market.index
    assert panel.findings.sort_values("start").to_numpy().tolist() == [
        ["VIX", dates[40], dates[40], "bad print", "left out"],
        ["SPY", dates[80], dates[80], "split", "repaired"],
        ["QQQ", dates[120], dates[120], "bad print", "left out"],
    ]
    assert_allclose(panel.X["SPY"], clean.X["SPY"], atol=1e-12)
    assert panel.y["VIX"].isna().to_numpy().nonzero()[0].tolist() == [39]


@pytest.mark.parametrize(("frequency", "today"), [("W-MON", "2024-09-25"), ("MS", "2024-09-27")])
def test_a_period_that_is_unfinished_today_or_on_the_asof_date_is_dropped(frequency, today):
    closes = make_market(40)[["VIX", "SPY"]]
    closes.index = pd.date_range(end="2024-09-24", periods=40, freq=frequency)
    with_today = pd.concat([closes, closes[-1:].set_axis(pd.DatetimeIndex([today]))])
    for table, asof in ((with_today, None), (closes, today)):
        with pytest.warns(DataWarning) as caught:
            panel = load_panel(table, asof=asof)
        assert f"goes on after {today}" in str(caught[0].message)
        assert panel.y.equals(load_panel(closes[:-1]).y)


def test_naming_indexes_and_underlyings(load, market):
    mine = market.rename(columns={"VIX": "fear"})
    assert load(mine, underlyings={"fear": "tlt"})[0].underlyings == {"fear": "TLT", "VXN": "QQQ"}
    panel, notes = load(mine[["fear", "TLT"]], indexes="fear")
    assert panel.underlyings == {"fear": "TLT"} and "Guessed" in notes
    panel, notes = load(market[["VIX"]])
    assert panel.X is None and "No underlying for VIX" in notes
    with pytest.raises(ReadError, match="well-known volatility index.*--index"):
        load(mine[["fear", "SPY"]])
    with pytest.raises(ReadError, match="No one series is named 'DAX'"):
        load(market, underlyings={"VIX": "DAX"})
    with pytest.raises(ReadError, match="no dates in common"):
        load(pd.DataFrame({"VIX": market["VIX"][:100], "SPY": market["SPY"][150:]}))


def test_files_that_continue_a_series_are_joined(tmp_path, market):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    market["VIX"][:150].to_csv(paths[0])
    market["VIX"][140:].to_csv(paths[1])
    assert_allclose(load_panel(*paths).y["VIX"], market["VIX"])
    (market["VIX"][140:] + 1).to_csv(paths[1])
    with pytest.raises(ReadError, match="differ on 2000-07-17"):
        load_panel(*paths)


def test_the_weekly_file_gives_the_benchmark_panel(shared, weekly):
    panel = load_panel(shared / "data/weekly/Weekly_MTS_6Yr.csv", indexes=list(weekly.y))
    assert panel.underlyings == weekly.underlyings
    assert_allclose(panel.X, weekly.X, rtol=1e-12)


@pytest.mark.parametrize(
    ("columns", "pairs"),
    [
        (["SPY", "VIX", "VXN"], {"VIX": "SPY"}),
        (["SPY", "TLT", "VXN"], {}),
    ],
)
def test_a_model_takes_the_panels_word_that_an_index_has_no_underlying(
    load, market, columns, pairs
):
    panel, _ = load(market[columns])
    model = clone(PooledHARForecaster(underlyings=panel.underlyings)).fit(panel.X, panel.y)
    assert model.underlyings_ == panel.underlyings == pairs
    spelled_out = PooledHARForecaster(underlyings=dict.fromkeys(panel.y) | pairs)
    assert model.forecast(3).equals(spelled_out.fit(panel.X, panel.y).forecast(3))


def test_an_unknown_index_without_a_pair_does_not_get_the_first_column(load, market):
    table = market[["SPY", "TLT", "VXN"]].rename(columns={"VXN": "mine"})
    panel, _ = load(table, indexes=["mine"])
    model = PooledHARForecaster(underlyings=panel.underlyings).fit(panel.X, panel.y)
    assert model.underlyings_ == {}


def test_monthly_rows_are_each_months_last(load, market):
    panel, _ = load(market, frequency="monthly")
    month_ends = market.groupby(market.index.month).last()
    assert panel.y.index.month.tolist() == list(range(2, 13))
    assert_allclose(panel.y, month_ends.iloc[1:, 3:])
    assert_allclose(panel.X, np.log(month_ends.iloc[:, :3]).diff()[1:], atol=1e-14)


@pytest.mark.parametrize(("frequency", "move"), [("W-MON", 1.0), ("W-MON", 1.01), ("W-SUN", 1.0)])
def test_a_last_row_that_repeats_its_period_gives_that_periods_value(frequency, move):
    closes = make_market(40)[["VIX", "SPY"]]
    closes.index = pd.date_range(end="2024-09-26", periods=40, freq=frequency)
    today = move * closes[-1:].set_axis(pd.DatetimeIndex(["2024-09-27"]))
    panel = load_panel(pd.concat([closes, today]))
    assert list(panel.y.index) == list(closes.index[1:])
    assert panel.y["VIX"].tolist()[-2:] == [closes["VIX"].iloc[-2], today["VIX"].item()]
    assert panel.X["SPY"].iloc[-1] == pytest.approx(
        np.log(today["SPY"].item() / closes["SPY"].iloc[-2])
    )
    assert any("is in the period of" in note for note in panel.notes)


def test_encoding_is_for_the_files_that_it_fits(save):
    rows = "".join(f"2024-01-{day},{day}.5\n" for day in (10, 11, 12))
    korean = save(f"일자,종가\n{rows}".encode("euc_kr"), "VIX.csv")
    french = save(f"Date,Clôture\n{rows}".encode("cp1252"), "SPY.csv")
    assert dict(load_panel(korean, french, encoding="euc_kr").underlyings) == {"VIX": "SPY"}
