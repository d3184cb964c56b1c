"""Sessions that run through midnight, and ticks across a change of the clocks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.intraday import IntradayForecaster, to_curves, walk_forward
from skdfm.preprocessing import realized_variance

DAYS = pd.bdate_range("2024-01-08", periods=30, name="date")
HOURS = {"start": "18:00", "end": "17:00"}


def make_sessions(first_hour=-6, last_hour=17):
    """Levels by day and hour, and the same as ticks."""
    hours = pd.to_timedelta(np.arange(2 * first_hour, 2 * last_hour + 1) / 2, unit="h")
    moves = np.random.default_rng(0).normal(0, 0.01, (len(DAYS), len(hours)))
    levels = 15 * np.exp(moves.cumsum(axis=1))
    times = pd.DatetimeIndex([day + hour for day in DAYS for hour in hours])
    return levels, pd.Series(levels.ravel(), times)


LEVELS, TICKS = make_sessions()
VARIANCES = (np.diff(np.log(LEVELS)) ** 2).sum(axis=1)


def test_a_session_through_midnight_is_dated_by_the_day_it_ends():
    curves = to_curves(TICKS, **HOURS)
    assert list(curves.index) == list(DAYS)
    assert [f"{time:%H:%M}" for time in curves.columns[[0, 12, -1]]] == ["18:00", "00:00", "17:00"]
    assert_allclose(curves, LEVELS)
    variances = realized_variance(TICKS, **HOURS)
    assert list(variances.index) == list(DAYS)
    assert_allclose(variances, VARIANCES)


def test_the_daily_pause_is_found_and_said():
    with pytest.warns(DataWarning, match="through midnight and pauses about 17:30"):
        assert_allclose(to_curves(TICKS), LEVELS)
    with pytest.warns(DataWarning, match="through midnight"):
        assert_allclose(realized_variance(TICKS.to_frame("a"))["a"], VARIANCES)
    with pytest.warns(DataWarning, match="through midnight"):
        assert_allclose(to_curves(TICKS, start="23:00"), LEVELS[:, 10:])


def test_prices_outside_the_hours_are_left_out():
    expected = (np.diff(np.log(LEVELS[:, 4:17])) ** 2).sum(axis=1)
    assert_allclose(realized_variance(TICKS, start="20:00", end="02:00"), expected)
    assert_allclose(realized_variance(TICKS, start="17:30", end="17:30"), VARIANCES)
    with pytest.raises(ValueError, match="No price lies between"):
        realized_variance(TICKS, start="17:10", end="17:20")


@pytest.mark.parametrize(("zone", "hours"), [("Australia/Sydney", (10, 16)), ("EST", (4, 20))])
def test_sessions_in_utc_keep_their_local_dates_even_without_tz(zone, hours):
    levels, ticks = make_sessions(*hours)
    with pytest.warns(DataWarning, match="in UTC: pass the exchange's `tz`"):
        variances = realized_variance(ticks.tz_localize(zone).tz_convert("UTC"))
    assert list(variances.index) == list(DAYS)
    assert_allclose(variances, (np.diff(np.log(levels)) ** 2).sum(axis=1))


@pytest.mark.parametrize("seed", range(10))
def test_the_holes_of_a_market_that_never_closes_are_no_pause(seed):
    rng = np.random.default_rng(seed)
    times = DAYS[0] + pd.to_timedelta(rng.exponential(20, 1500).cumsum(), unit="min")
    variances = realized_variance(pd.Series(rng.uniform(1, 2, 1500), times)[:"2024-01-25"])
    assert list(variances.index) == list(pd.date_range(DAYS[0], "2024-01-25"))


def test_the_forecaster_reads_an_overnight_sessions_ticks():
    curves = to_curves(TICKS, **HOURS)
    model = IntradayForecaster(method="last").fit(curves[:-1])
    so_far = TICKS[DAYS[-1] - pd.Timedelta("6h") : DAYS[-1] + pd.Timedelta("1h")]
    forecast = model.forecast(so_far)
    assert f"{forecast.index[0]:%H:%M}" == "01:30"
    assert_allclose(forecast, LEVELS[-1, 14])
    by_time = walk_forward(["last"], curves, 3, updates=["20:00", "01:00"]).summary("update")
    by_count = walk_forward(["last"], curves, 3, updates=[5, 15]).summary("update")
    pd.testing.assert_frame_equal(by_time, by_count)


def test_ticks_keep_their_order_when_the_clocks_are_put_back():
    times = pd.date_range("2024-11-03 04:00", periods=25 * 6, freq="10min", tz="UTC")
    prices = pd.Series(np.exp(0.01 * np.arange(len(times))), times)
    variance = realized_variance(prices, None, tz="America/New_York")
    assert variance.tolist() == pytest.approx([(len(times) - 1) * 0.01**2])
    # No time of the grid takes a tick of the second pass before the first is over.
    curves = to_curves(prices, start="01:00", end="02:00", freq="20min", tz="America/New_York")
    assert_allclose(curves, [prices.iloc[[6, 8, 10, 18]]])


def test_an_unknown_zone_is_named():
    with pytest.raises(ValueError, match="`tz` must name a time zone.*'New York'"):
        realized_variance(TICKS, tz="New York")
