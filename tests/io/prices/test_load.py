"""load_prices: returns, ranges, the implied index, and the checks of feeds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, load_prices
from tests.market import open_days, save
from tests.prices import make_bars, make_closes, make_index

CLOSES = make_closes()
BARS = make_bars(CLOSES["SPY"])
VIX = make_index(CLOSES.index)


def ranges_by_hand(bars):
    night = np.log(bars["Open"] / bars["Close"].shift()).abs()
    return (np.log(bars["High"] / bars["Low"]) + night / 2)[1:]


def as_traded(bars):
    """Before a split of four for one, and with dividends: only Adj Close is adjusted."""
    factor = np.where(np.arange(len(bars)) < 200, 4, 1) * np.linspace(1.1, 1, len(bars))
    return bars.mul(factor, axis=0).assign(**{"Adj Close": bars["Close"], "Volume": 1000})


def test_a_stock_beside_a_coin_keeps_its_mondays(tmp_path):
    coin = make_closes(["BTC"], dates=pd.date_range(CLOSES.index[0], CLOSES.index[-1]))
    save(CLOSES[["SPY"]].join(coin, how="outer"), tmp_path)
    (tmp_path / "notes.md").write_text("not a table")
    prices = load_prices(tmp_path)
    assert_allclose(prices.returns["SPY"].dropna(), np.log(CLOSES["SPY"]).diff()[1:], atol=1e-14)
    assert_allclose(prices.returns["BTC"], np.log(coin["BTC"]).diff()[1:], atol=1e-14)
    assert (prices.ranges, prices.implied, prices.warnings) == (None, None, [])
    assert prices.start == CLOSES.index[0]


LAYOUTS = {
    "adjusted throughout": BARS,
    "an adjusted close beside traded bars": as_traded(BARS),
    "both kinds of bar": as_traded(BARS).join(BARS.drop(columns="Close").add_prefix("adj")),
    "newest first, in German": BARS[::-1].set_axis(["Erster", "Hoch", "Tief", "Schluss"], axis=1),
    "long": pd.concat(
        [
            as_traded(BARS).assign(ticker="SPY"),
            (2 * BARS[5:]).assign(ticker="B", **{"Adj Close": BARS["Close"]}),
        ]
    ),
    "fields over tickers": pd.concat({"SPY": as_traded(BARS), "B": BARS}, axis=1)
    .swaplevel(axis=1)
    .rename_axis(columns=["Price", "Ticker"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_ranges_are_on_the_adjustment_of_the_closes(tmp_path, layout):
    LAYOUTS[layout].to_csv(tmp_path / "SPY.csv")
    prices = load_prices(tmp_path / "SPY.csv")
    assert_allclose(prices.returns["SPY"], np.log(BARS["Close"]).diff()[1:], atol=1e-12)
    assert_allclose(prices.ranges["SPY"], ranges_by_hand(BARS), rtol=1e-9)
    assert not any("'High'" in note for note in prices.notes)


def test_two_files_of_one_asset_join_their_bars(tmp_path):
    BARS[:250].to_csv(tmp_path / "SPY.csv")
    BARS[240:].drop(columns="Open").to_csv(tmp_path / "SPY (1).csv")
    ranges = load_prices(tmp_path).ranges["SPY"]
    assert_allclose(ranges[:239], ranges_by_hand(BARS)[:239])
    assert_allclose(ranges[249:], np.log(BARS["High"] / BARS["Low"])[250:])


def test_one_bad_bar_costs_one_range(tmp_path):
    bars = BARS.astype(object)
    bars.iloc[10, 1] = "oops"
    bars.iloc[20, 1] *= 100
    bars.iloc[30, 1] = bars.iloc[30, 2]
    bars.to_csv(tmp_path / "SPY.csv")
    with pytest.warns(DataWarning, match="SPY on 2022-12-22 .bad range"):
        prices = load_prices(tmp_path)
    assert np.flatnonzero(prices.ranges.isna()).tolist() == [9, 19, 29]
    assert "'oops' is not a number" in str(prices.notes) and "1 in all" in str(prices.notes)


@pytest.mark.parametrize(
    ("bars", "reason"),
    [
        (as_traded(BARS).drop(columns="Close"), "many closes lie outside them"),
        (BARS.assign(High=BARS["Close"], Low=BARS["Close"]), "too few bars"),
        (
            BARS.assign(
                Open=BARS["Close"].shift(),
                High=np.fmax(BARS["Close"], BARS["Close"].shift(-1)),
                Low=np.fmin(BARS["Close"], BARS["Close"].shift(-1)),
            ),
            "tell of the next row",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Left out")
def test_bars_that_cannot_be_trusted_are_not_used(bars, reason):
    prices = load_prices(bars)
    assert prices.ranges is None
    assert reason in " ".join(prices.notes + prices.warnings)


def test_bars_within_a_day_give_no_range():
    hours = pd.date_range("2024-01-01", periods=24 * 30, freq="h")
    prices = load_prices(make_bars(make_closes(["BTC"], dates=hours)["BTC"]))
    assert prices.ranges is None and len(prices.returns) == 29


@pytest.mark.parametrize(
    ("name", "exchange", "lag"),
    [
        ("SPY", "XNYS", 0),
        ("ACME", "XNYS", 0),
        ("CL=F", "XNYS", 1),
        ("DAX", "XETR", 1),
        ("7203", "XJPX", 1),
    ],
)
def test_the_index_is_never_from_later_than_the_assets_close(name, exchange, lag):
    closes = make_closes([name], dates=open_days(exchange, "2023-01-10", "2024-06-28"))
    prices = load_prices(closes.rename(columns="{} Close".format), VIX)
    assert prices.returns.columns.tolist() == [name]
    known_by = prices.returns.index - pd.Timedelta(days=lag)
    assert_allclose(prices.implied, VIX.reindex(known_by, method="ffill"))
    assert ("day before" in " ".join(prices.notes)) == bool(lag)


def test_a_foreign_asset_on_new_yorks_dates_shows_itself_by_answering_late():
    asia = CLOSES["IEF"] * VIX.shift().bfill() ** -0.3
    assert_allclose(load_prices(asia.rename("ACME"), VIX).implied, VIX[:-1])


def test_which_index_is_taken():
    gvz = make_index(CLOSES.index, "GVZ", seed=2)
    assert_allclose(load_prices(CLOSES, gvz, VIX).implied, VIX[1:])
    assert_allclose(load_prices(CLOSES["GLD"], gvz, VIX).implied["GLD"], gvz[1:])
    assert load_prices(CLOSES, gvz).implied.columns.tolist() == ["GLD"]
    unused = load_prices(CLOSES["SPY"], gvz)
    assert unused.implied is None and "GVZ: a volatility index that is not used" in unused.notes[0]
    # A week's row is dated on its Monday, and has its Friday's close.
    weekly = VIX.resample("W-MON", label="left", closed="left").last()
    assert load_prices(CLOSES, weekly).implied is None


def test_an_index_in_doubt_is_done_without():
    with pytest.warns(DataWarning, match="VIX on 2024-06-28 .bad print"):
        implied = load_prices(CLOSES, VIX.where(VIX.index < VIX.index[-1], 200)).implied
    assert implied.isna().tolist()[-2:] == [False, True]
    with pytest.warns(DataWarning, match="VIX: late"):
        implied = load_prices(CLOSES, VIX[:-10]).implied
    assert implied[-7:].isna().all() and implied.iloc[-10] == VIX.iloc[-11]


def changed(rows, change):
    closes = CLOSES.copy()
    closes.iloc[rows, 1] = change(closes.iloc[rows, 1])
    return closes


@pytest.mark.parametrize(
    ("closes", "message"),
    [
        (changed([-1], lambda closes: np.nan), "IEF: late. The last value is from 2024-06-27"),
        (changed(slice(-6, None), lambda closes: closes.iloc[0]), "IEF from 2024-06-24 .frozen"),
        (changed(slice(-100, None), lambda closes: closes / 2), "IEF on 2024-02-06 .split"),
        (changed(slice(50, 80), lambda closes: closes.iloc[0]), "IEF from .* .filled"),
        (changed(slice(50, 80), lambda closes: np.nan), "IEF on 2023-03-22 .hole"),
    ],
)
def test_a_doubtful_feed_is_named(closes, message):
    with pytest.warns(DataWarning) as said:
        prices = load_prices(closes)
    assert prices.warnings == [str(warning.message) for warning in said]
    assert pd.Series(prices.warnings).str.contains(message).any()
    assert not any("SPY" in text for text in prices.warnings)


def test_a_partial_day_is_dropped():
    closes = CLOSES["SPY"].copy()
    closes.index = [*closes.index[:-1], pd.Timestamp("2024-06-28 11:00")]
    with pytest.warns(DataWarning, match="SPY on 2024-06-28 .partial"):
        assert load_prices(closes).returns.equals(load_prices(closes[:-1]).returns)


def test_a_dropped_row_is_a_note_and_loses_no_move():
    prices = load_prices(changed([-3], lambda closes: np.nan).assign(CASH=1.0))
    assert "IEF: no close on 2024-06-26. The next return takes in that move." in prices.notes
    total = np.log(CLOSES["IEF"].iloc[-1] / CLOSES["IEF"].iloc[0])
    assert prices.returns["IEF"].sum() == pytest.approx(total)


def test_asof_equals_files_that_were_cut():
    date = "2024-03-15"
    prices = load_prices(as_traded(BARS), CLOSES["GLD"], VIX, asof=date)
    cut = load_prices(as_traded(BARS)[:date], CLOSES["GLD"][:date], VIX[:date])
    assert_frame_equal(prices.returns, cut.returns)
    assert_frame_equal(prices.ranges, cut.ranges)
    assert_series_equal(prices.implied, cut.implied)


def test_ready_made_returns_keep_their_first_row():
    returns = np.log(CLOSES).diff()[1:]
    assert_allclose(load_prices(returns).returns, returns)


def test_what_gives_no_returns_is_refused(tmp_path):
    with pytest.raises(ReadError, match="None of VIX is an asset's price.*skdfm forecast"):
        load_prices(VIX)
    with pytest.raises(ReadError, match="has no CSV"):
        load_prices(tmp_path)
    with pytest.raises(ReadError, match="No file was given"):
        load_prices()
    with pytest.raises(ReadError, match="one date alone"):
        load_prices(CLOSES[:1])
