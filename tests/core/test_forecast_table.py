import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import FlatForecaster, PooledHARForecaster, PretrainedHARForecaster, plot
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning
from tests.market import open_days


def levels(dates, *names):
    steps = np.random.default_rng(0).normal(0, 0.03, (len(dates), len(names)))
    return pd.DataFrame(20 * np.exp(steps.cumsum(axis=0)), dates, list(names))


def coming(y, horizon=3, **options):
    table = FlatForecaster().fit(None, y).forecast_table(horizon, **options)
    return table["date"].astype(str).tolist()


def test_the_table_holds_the_forecasts_and_quantiles_of_each_index():
    y = levels(open_days("XNYS", "2023-01-01", "2023-12-29"), "VXN", "VIX")
    model = PretrainedHARForecaster(quantiles=(0.1, 0.9)).fit(None, y)
    table = model.forecast_table(4)
    assert " ".join(table) == "series origin step date forecast flat q0.1 q0.9"
    assert (table["origin"] == "2023-12-29").all()
    for name, rows in table.groupby("series"):
        assert rows["step"].tolist() == [1, 2, 3, 4]
        assert_allclose(rows["forecast"], model.forecast(4)[name])
        assert_allclose(rows[["q0.1", "q0.9"]], model.forecast_quantiles(4)[name])
        assert_allclose(rows["flat"], y[name].iloc[-1])


def test_the_sample_goes_on_past_new_year_and_martin_luther_king_day():
    expected = pd.bdate_range("2019-01-02", "2019-02-01").drop("2019-01-21")
    assert coming(load_vix().y, 22) == expected.astype(str).tolist()


@pytest.mark.parametrize(
    ("exchange", "ticker", "origin", "expected"),
    [
        ("XNYS", "^VIX", "2024-07-03", "2024-07-05"),
        ("XETR", "V2TX", "2024-04-30", "2024-05-02"),
        ("XJPX", "Nikkei VI", "2024-05-02", "2024-05-07"),
        ("XNSE", "India VIX", "2024-08-14", "2024-08-16"),
        ("XHKG", "VHSI", "2024-02-09", "2024-02-14"),
        ("XKRX", "VKOSPI", "2024-09-13", "2024-09-19"),
    ],
)
def test_the_exchange_comes_from_the_ticker_or_from_the_lacking_days(
    exchange, ticker, origin, expected
):
    dates = open_days(exchange, "2022-06-01", origin)
    assert coming(levels(dates[-3:], ticker), 1) == [expected]
    with pytest.warns(DataWarning, match=f"calendar of mine is guessed to be {exchange}"):
        assert coming(levels(dates, "mine"), 1) == [expected]


def test_the_lacking_days_overrule_a_ticker_that_does_not_fit():
    y = levels(open_days("XJPX", "2023-01-01", "2024-05-02"), "VIX")
    with pytest.warns(DataWarning, match="guessed to be XJPX"):
        assert coming(y, 1) == ["2024-05-07"]


def test_prints_on_holidays_do_not_hide_the_exchange():
    assert coming(levels(pd.bdate_range("2024-01-01", "2024-07-03"), "VIX"), 1) == ["2024-07-05"]


def test_each_index_of_a_table_keeps_its_own_holidays():
    y = levels(open_days("XNYS", "2023-01-01", "2024-04-30"), "VIX", "VSTOXX")
    assert coming(y, 1) == ["2024-05-01", "2024-05-02"]


def test_an_unknown_index_takes_the_exchange_of_its_underlying():
    y = levels(pd.bdate_range("2023-06-01", "2024-04-30"), "fear")
    returns = np.log(levels(y.index, "DAX")).diff().fillna(0)
    table = PooledHARForecaster().fit(returns, y).forecast_table(1)
    assert table["date"].tolist() == [pd.Timestamp("2024-05-02")]


@pytest.mark.parametrize("n_rows", [8, 300])
def test_a_market_that_never_closes_keeps_its_weekends_and_christmas(n_rows):
    y = levels(pd.date_range(end="2023-12-22", periods=n_rows), "DVOL")
    assert coming(y) == ["2023-12-23", "2023-12-24", "2023-12-25"]


def test_where_no_exchange_fits_it_says_so_and_keeps_the_week():
    dates = pd.bdate_range(end="2023-12-22", periods=300).delete([17, 60, 111, 203])
    with pytest.warns(DataWarning, match="No exchange's calendar fits mine.*weekdays"):
        assert coming(levels(dates, "mine")) == ["2023-12-25", "2023-12-26", "2023-12-27"]
    from_sunday = pd.bdate_range(end="2023-12-21", periods=99, freq="C", weekmask="1111001")
    with pytest.warns(DataWarning, match="No exchange's calendar fits"):
        assert coming(levels(from_sunday, "mine"), 1) == ["2023-12-24"]


def test_years_that_a_calendar_does_not_reach_are_pointed_out():
    with pytest.warns(DataWarning, match="holidays of XETR are not known for 1995-12-22"):
        coming(levels(pd.bdate_range(end="1995-12-22", periods=30), "VDAX"))


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ("xlon", ["2023-12-27", "2023-12-28"]),
        ("NYSE", ["2023-12-26", "2023-12-27"]),
        ("weekdays", ["2023-12-25", "2023-12-26"]),
        ("24/7", ["2023-12-23", "2023-12-24"]),
        (["2023-12-22", "2024-01-05", "2024-01-08", "2024-01-09"], ["2024-01-05", "2024-01-08"]),
        ([datetime.date(2024, 1, 5), datetime.date(2024, 1, 8)], ["2024-01-05", "2024-01-08"]),
    ],
)
def test_a_given_calendar_is_used(calendar, expected):
    y = levels(pd.bdate_range(end="2023-12-22", periods=30), "VIX")
    assert coming(y, 2, calendar=calendar) == expected


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("MOON", "No exchange has the calendar code 'MOON'.*XNYS"),
        (["2023-12-22", "2023-12-26"], "1 date after the origin, and the horizon is 3"),
        (["2024-01-05", "2024-01-04", "2024-01-08"], "not sorted"),
        (3, "exchange's code"),
        ([], "exchange's code"),
    ],
)
def test_a_bad_calendar_is_refused(calendar, message):
    with pytest.raises(ValueError, match=message):
        coming(levels(pd.bdate_range(end="2023-12-22", periods=30), "VIX"), calendar=calendar)


def test_the_time_of_day_and_the_zone_carry_over_a_change_of_the_clocks():
    dates = pd.bdate_range(end="2024-03-08", periods=30) + pd.Timedelta(hours=16)
    y = levels(dates.tz_localize("America/New_York"), "VIX")
    assert coming(y, 1) == ["2024-03-11 16:00:00-04:00"]
    assert coming(y, 1, calendar=["2024-03-12"]) == ["2024-03-12 00:00:00-04:00"]


@pytest.mark.parametrize(
    ("frequency", "end", "expected"),
    [
        ("W-FRI", "2024-03-22", ["2024-03-29", "2024-04-05"]),
        ("ME", "2024-02-29", ["2024-03-31", "2024-04-30"]),
        ("BME", "2024-05-31", ["2024-06-28", "2024-07-31"]),
        ("MS", "2024-02-01", ["2024-03-01", "2024-04-01"]),
    ],
)
def test_weeks_and_months_go_on_at_their_spacing(frequency, end, expected):
    assert coming(levels(pd.date_range(end=end, periods=30, freq=frequency), "VIX"), 2) == expected


def test_bars_go_on_at_their_own_hours_and_pass_over_a_holiday():
    days = pd.bdate_range(end="2024-03-28", periods=10)
    bars = pd.DatetimeIndex(
        [day + pd.Timedelta(hours=hour) for day in days for hour in (10, 12, 14)]
    )
    assert coming(levels(bars[:-1], "VIX"), 3) == [
        "2024-03-28 14:00:00",
        "2024-04-01 10:00:00",
        "2024-04-01 12:00:00",
    ]


def test_rows_within_a_day_warn_that_nights_are_not_known():
    y = levels(pd.date_range(end="2024-03-08 16:00", periods=30, freq="5min"), "VIX")
    with pytest.warns(DataWarning, match="through nights"):
        assert coming(y, 1) == ["2024-03-08 16:05:00"]


def test_rows_without_dates_go_on_being_numbered():
    model = FlatForecaster().fit(None, [18.0, 19.0, 20.0])
    assert model.forecast_table(2)[["origin", "date"]].to_numpy().tolist() == [[2, 3], [2, 4]]
    with pytest.raises(ValueError, match="rows without dates"):
        model.forecast_table(2, calendar="XNYS")


@pytest.mark.parametrize("calendar", [None, "24/7"])
def test_the_fan_is_drawn_on_the_dates_of_the_table(calendar):
    from matplotlib.figure import Figure

    model = FlatForecaster().fit(None, load_vix().y)
    ax = plot.forecast_fan(model, 22, ax=Figure().subplots(), calendar=calendar)
    drawn = pd.DatetimeIndex(ax.lines[1].get_xdata()[1:])
    assert drawn.tolist() == model.forecast_table(22, calendar=calendar)["date"].tolist()
