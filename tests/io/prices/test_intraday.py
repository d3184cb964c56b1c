"""load_prices on intraday prices: their realized variances, and the risk that they give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import PretrainedVolatility
from skdfm.cli import main
from skdfm.io import ReadError, load_prices
from skdfm.risk import portfolio_risk
from tests.prices import make_closes

DAYS = make_closes().index[-120:]
TIMES = pd.timedelta_range("09:30:00", "16:00:00", freq="5min")


def make_prices():
    random = np.random.default_rng(0)
    scales = 0.001 * np.exp(random.normal(0, 0.4, (len(DAYS), 1)))
    moves = scales * random.standard_normal((len(DAYS), len(TIMES)))
    moves[:, 0] *= 5  # the night's
    stamps = np.add.outer(DAYS.to_numpy(), TIMES.to_numpy()).ravel()
    return pd.Series(400 * np.exp(moves.ravel().cumsum()), stamps, name="SPY").rename_axis("time")


PRICES = make_prices()
LOGS = np.log(PRICES.to_numpy()).reshape(len(DAYS), -1)
BY_HAND = np.sum(np.diff(LOGS) ** 2, axis=1)[1:]
CLOSES = pd.Series(np.exp(LOGS[:, -1]), DAYS, name="SPY")


def test_each_session_has_its_variance_without_the_night():
    prices = load_prices(PRICES)
    assert_allclose(prices.realized["SPY"], BY_HAND)
    assert_allclose(prices.returns["SPY"], np.diff(LOGS[:, -1]))
    assert "SPY: its intraday prices give the realized variance of 119 days." in prices.notes


def test_finer_prices_are_sampled_every_five_minutes():
    between = 1.002 * PRICES[PRICES.index.hour < 16].shift(2, freq="min")
    assert_allclose(load_prices(pd.concat([PRICES, between]).sort_index()).realized["SPY"], BY_HAND)


def test_files_of_a_month_each_are_joined(tmp_path):
    for month, rows in PRICES.groupby(PRICES.index.month):
        rows.to_csv(tmp_path / f"{month}.csv")
    assert_allclose(load_prices(tmp_path).realized["SPY"], BY_HAND)


@pytest.mark.parametrize("time", [0, 1, 40])
def test_a_false_price_is_left_out(time):
    spoiled = PRICES.copy()
    spoiled.iloc[50 * len(TIMES) + time] *= 1.05
    prices = load_prices(spoiled)
    expected = BY_HAND.copy()
    expected[49] = np.sum(np.diff(np.delete(LOGS[50], time)) ** 2)
    assert_allclose(prices.realized["SPY"], expected)
    assert any("leave out 1 price far from" in note for note in prices.notes)


def test_a_jump_that_lasts_is_kept():
    jumped = PRICES.copy()
    jumped.iloc[50 * len(TIMES) + 40 :] *= 1.03
    assert load_prices(jumped).realized["SPY"].iloc[49] > np.log(1.025) ** 2


def test_a_daily_file_of_another_series_under_the_same_name_is_refused():
    with pytest.raises(ReadError, match="Two files hold a series named 'SPY'"):
        load_prices(PRICES, make_closes()["SPY"])


@pytest.mark.parametrize("n_days", [100, 120])
def test_a_daily_file_gives_the_closes_as_far_as_it_goes(n_days):
    official = (np.linspace(0.98, 1, n_days) * CLOSES[:n_days]).round(2)
    returns = np.diff(np.log(pd.concat([official, CLOSES[n_days:]])))
    for files in [(PRICES, official), (official, PRICES)]:
        prices = load_prices(*files)
        assert_allclose(prices.returns["SPY"], returns)
        assert_allclose(prices.realized["SPY"], BY_HAND)


def test_nothing_after_asof_is_read():
    assert_allclose(load_prices(PRICES, asof=DAYS[100]).realized["SPY"], BY_HAND[:100])


def test_daily_closes_and_a_few_prices_a_day_give_none():
    assert load_prices(CLOSES).realized is None
    assert (
        load_prices(PRICES[PRICES.index.minute == 0].between_time("14:00", "16:00")).realized
        is None
    )


def test_a_coins_hourly_bars_give_variances_and_no_ranges():
    stamps = pd.date_range("2024-01-01", periods=24 * 60, freq="h")
    moves = 0.004 * np.random.default_rng(0).standard_normal(len(stamps))
    closes = pd.Series(100 * np.exp(moves.cumsum()), stamps)
    bars = pd.DataFrame({"High": 1.002 * closes, "Low": 0.998 * closes, "Close": closes})
    prices = load_prices(pd.concat({"BTC": bars}, axis=1).swaplevel(axis=1))
    assert prices.ranges is None
    assert_allclose(prices.realized["BTC"], np.sum(moves.reshape(60, 24)[1:, 1:] ** 2, axis=1))


def test_the_risk_and_its_command_use_them_unasked(tmp_path, capsys):
    prices = load_prices(PRICES)
    model = PretrainedVolatility().fit(prices.returns, realized=prices.realized)
    expected = np.sqrt(252 * model.forecast_variance(1).iloc[0, 0])
    from_closes = portfolio_risk(load_prices(CLOSES)).table["volatility"].iloc[0]
    assert from_closes / 100 != pytest.approx(expected, rel=0.02)

    PRICES.to_csv(tmp_path / "SPY.csv")
    assert main(["risk", str(tmp_path / "SPY.csv"), "--out", str(tmp_path / "risk.csv")]) == 0
    assert pd.read_csv(tmp_path / "risk.csv")["volatility"][0] / 100 == pytest.approx(expected)
