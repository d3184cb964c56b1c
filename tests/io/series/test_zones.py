"""Times with a zone, in files and in frames."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm._time.written import stamp_column
from skdfm.exceptions import DataWarning
from skdfm.intraday import to_curves
from skdfm.io import ReadError, load_panel, read_series
from skdfm.preprocessing import realized_variance
from tests.intraday.test_sessions import DAYS as SESSION_DAYS
from tests.intraday.test_sessions import make_sessions

DAYS = pd.bdate_range("2024-02-26", "2024-04-19", name="date")  # many clocks change in these
CLOSES = pd.Series(100 + np.sin(np.arange(len(DAYS))).round(2), DAYS, name="DAX")


def in_utc(series, zone, hour=0):
    return (
        series.set_axis(series.index + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    )


def assert_local(table):
    assert list(table.index) == list(DAYS)
    assert table.iloc[:, 0].tolist() == CLOSES.tolist()


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Asia/Kolkata", "Pacific/Auckland"]
)
@pytest.mark.parametrize("as_unix", [False, True])
def test_local_midnights_in_utc_get_their_local_dates(read, zone, as_unix):
    series = in_utc(CLOSES, zone)
    if as_unix:
        series.index = pd.Index(series.index.as_unit("ms").asi8, name="timestamp")
    with pytest.warns(DataWarning, match="Sunday to Thursday, so each is moved on a day"):
        assert_local(read(series.to_csv()))
    assert_local(read(series.to_csv(), tz=zone))


@pytest.mark.parametrize(
    ("zone", "hour"), [("America/New_York", 0), ("America/New_York", 16), ("UTC", 0)]
)
@pytest.mark.parametrize("tz", [None, "America/New_York"])
def test_other_rows_in_utc_keep_their_dates(read, zone, hour, tz):
    assert_local(read(in_utc(CLOSES, zone, hour).to_csv(), tz=tz))


def test_bare_dates_stay_so_beside_a_live_row(read):
    text = in_utc(CLOSES, "UTC").to_csv().replace("04-19 00:00", "04-19 15:12")
    assert_local(read(text, tz="America/New_York"))


def test_tz_says_what_the_weekdays_cannot(read):
    evenings = in_utc(CLOSES, "America/New_York", 21).to_csv()
    assert read(evenings).index[0] == DAYS[1]
    assert_local(read(evenings, tz="America/New_York"))
    in_tel_aviv = CLOSES.set_axis(DAYS - pd.Timedelta(days=1))
    closes = in_utc(in_tel_aviv, "Asia/Jerusalem", 17).to_csv()
    assert list(read(closes, tz="Asia/Jerusalem").index) == list(in_tel_aviv.index)
    assert list(read(in_utc(in_tel_aviv, "Asia/Jerusalem", 10).to_csv()).index) == list(
        in_tel_aviv.index
    )
    with pytest.warns(DataWarning, match="may be the day before the exchange's"):
        assert read(in_utc(CLOSES[1:4], "Europe/Berlin").to_csv()).index[0] == DAYS[0]


def test_midnights_that_are_written_on_a_western_clock_move_too(read):
    in_new_york = in_utc(CLOSES, "Europe/Berlin").tz_convert("America/New_York")
    with pytest.warns(DataWarning, match="moved on a day"):
        assert_local(read(in_new_york.to_csv()))
    in_riyadh = CLOSES.shift(-9, "h").tz_localize("Asia/Riyadh")
    assert list(read(in_riyadh.to_csv()).index) == list(DAYS - pd.Timedelta(days=1))


def test_a_market_that_never_closes_keeps_its_dates(read):
    days = pd.date_range("2024-01-01", periods=20, name="date")
    series = in_utc(pd.Series(np.arange(1.0, 21), days), "UTC", 23.99)
    assert list(read(series.to_csv()).index) == list(days)


def test_each_series_of_one_table_is_on_its_own_clock(read):
    both = [in_utc(CLOSES, "Europe/Berlin"), in_utc(CLOSES.rename("SPX"), "America/New_York")]
    wide = pd.concat(both, axis=1, sort=True)
    for table in (wide, wide.melt(ignore_index=False).dropna()):
        with pytest.warns(DataWarning, match="moved on a day"):
            found = read(table.to_csv())
        assert_local(found[["DAX"]])
        assert_local(found[["SPX"]])


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_panel_never_gets_tomorrows_return(save, as_frame):
    prices = in_utc(CLOSES, "Europe/Berlin")
    source = prices.to_frame() if as_frame else save(prices.to_csv())
    panel = load_panel(source, (CLOSES / 5).rename("VDAX"))
    assert list(panel.y.index) == list(DAYS[1:])
    assert_allclose(panel.X["DAX"], np.log(CLOSES).diff()[1:])
    assert "moved on a day" in panel.notes[0]


def test_months_that_may_be_dated_a_day_early_are_a_panels_warning():
    months = CLOSES[:24].set_axis(pd.date_range("2020-01-01", periods=24, freq="MS"))
    sources = in_utc(months, "Europe/Berlin"), (months / 5).rename("VDAX")
    with pytest.warns(DataWarning) as caught:
        load_panel(*sources)
    assert "table 1: its rows are late in the day in UTC" in str(caught[0].message)
    assert_allclose(load_panel(*sources, tz="Europe/Berlin").X["DAX"], np.log(months).diff()[1:])


def test_a_calendar_that_loses_a_weekday_is_refused_and_one_that_loses_a_tenth_a_warning():
    index = (CLOSES / 5).rename("VDAX")
    with pytest.raises(ReadError, match="DAX runs from Sunday to Thursday.*--tz"):
        load_panel(CLOSES.set_axis(DAYS - pd.Timedelta(days=1)), index)
    unknown = CLOSES.rename("ACME")
    with pytest.warns(DataWarning, match="loses 5 of 40 dates, because"):
        load_panel(unknown.drop(DAYS[3:33:6]), index)
    load_panel(unknown.drop(DAYS[3:27:6]), index)
    every_day = pd.date_range(DAYS[0], DAYS[-1])
    load_panel(pd.Series(np.arange(100.0, 100 + len(every_day)), every_day, name="DAX"), index)


@pytest.mark.parametrize(
    ("zone", "written_in"),
    [("Australia/Sydney", "UTC"), ("Australia/Sydney", "Europe/London"), ("Asia/Tokyo", "-05:00")],
)
@pytest.mark.parametrize("shift", [0, 63])  # the second spans a change of the clocks
def test_a_later_tz_is_right(read, zone, written_in, shift):
    levels, ticks = make_sessions(10, 16)
    ticks = ticks.shift(shift, "D").rename_axis("time").rename("Close")
    text = ticks.tz_localize(zone).tz_convert(written_in).to_csv()
    expected = (np.diff(np.log(levels)) ** 2).sum(axis=1)
    for table in (read(text), read(text, tz=zone), read(text, tz="America/New_York")):
        assert table.index.tz is None
        variances = realized_variance(table, tz=zone)["SPY"]
        assert list(variances.index) == list(SESSION_DAYS.shift(shift, "D"))
        assert_allclose(variances, expected)
        assert_allclose(to_curves(table["SPY"].iloc[13:], tz=zone), levels[1:])
    assert_allclose(realized_variance(read(text, tz=zone)["SPY"]), expected)


def test_the_zone_outlives_joining_and_storing(read, tmp_path):
    _, ticks = make_sessions(10, 16)
    in_sydney = in_utc(ticks.rename("Close"), "Australia/Sydney")
    joined = pd.concat([read(in_sydney[:130].to_csv()), read(in_sydney[130:].to_csv())])
    joined.to_parquet(tmp_path / "ticks.parquet")
    stored = pd.read_parquet(tmp_path / "ticks.parquet")
    assert len(realized_variance(stored, tz="Australia/Sydney")) == 30
    again = read_series(tmp_path / "ticks.parquet", tz="Australia/Sydney")
    assert list(again.index) == list(ticks.index)


@pytest.mark.parametrize(("hours", "zone"), [((10, 16), "Australia/Sydney"), ((-6, 17), None)])
def test_a_panel_takes_the_close_of_each_session(save, hours, zone):
    levels, ticks = make_sessions(*hours)
    if zone is not None:
        ticks = in_utc(ticks, zone)
    path = save(ticks.rename("VIX").to_csv())
    panel = load_panel(path)
    assert list(panel.y.index) == list(SESSION_DAYS)
    assert_allclose(panel.y["VIX"], levels[:, -1])
    assert load_panel(path, asof=SESSION_DAYS[10]).y["VIX"].iloc[-1] == pytest.approx(
        levels[10, -1]
    )


def test_the_hour_that_the_clocks_repeat_is_left_out_with_a_word(read):
    times = pd.date_range("2024-11-03 04:00", periods=10, freq="30min", tz="UTC", name="time")
    text = pd.Series(np.arange(1.0, 11), times).to_csv()
    with pytest.warns(DataWarning, match="left out 2 row.*clocks repeat, from 2024-11-03 01:00"):
        table = read(text, tz="America/New_York")
    assert table.iloc[:, 0].tolist() == [1, 2, 3, 4, 7, 8, 9, 10]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-07-01T14:30:00Z",
        "2024-07-01 23:30+09:00",
        "2024-07-01 20:00:00.000 +0530",
        "7/1/2024 10:30 AM EDT",
        "1 Jul 2024 10:30 GMT−4",
        "20240701 09:30:00 US/Central",
        "2024-07-01T16:30+02:00[Europe/Paris]",
        "20240701T143000Z",
    ],
)
def test_ways_to_write_an_instant(read, cell):
    text = f"time;close\n{cell};1\n2024-07-01 14:35 UTC;2\n"
    table = read(text, tz="America/New_York", dayfirst=False)
    assert list(table.index.strftime("%d %H:%M")) == ["01 10:30", "01 10:35"]


@pytest.mark.parametrize(("header", "mark"), [("Gmt time", " "), ("Date,Time (UTC)", ",")])
def test_a_header_may_say_utc(read, header, mark):
    text = f"{header},close\n2024-07-01{mark}14:30,1\n2024-07-01{mark}14:35,2\n"
    assert list(read(text, tz="America/New_York").index.hour) == [10, 10]


def test_an_unknown_zone_is_refused(read):
    with pytest.raises(ReadError, match="line 2.*unknown time zone"):
        read("time,close\n2024-07-01 14:30 Mars/Olympus,1\n")
    with pytest.raises(ValueError, match="`tz` must name a time zone"):
        read("time,close\n2024-07-01,1\n", tz="Sydney")


@pytest.mark.parametrize("zone", [None, "UTC", "America/St_Johns", "Asia/Kolkata"])
@pytest.mark.parametrize("layout", ["%Y-%m-%dT%H:%M:%S.%f", "%Y-%m-%d %H:%M"])
def test_many_iso_times_are_read_at_once_and_agree(read, monkeypatch, zone, layout):
    times = pd.date_range("2024-03-01 00:07", periods=1200, freq="37min", tz=zone)
    cells = [time.strftime(layout) + time.isoformat()[19:] for time in times]
    cells[5] = f" {cells[5]}"
    text = "Zeitpunkt ü\ntime,close\n" + "".join(f"{cell},1\n" for cell in cells)
    quickly = read(text, tz="UTC")
    assert list(quickly.index) == list(times.tz_convert(None) if zone else times)
    monkeypatch.setattr(stamp_column, "_ISO", re.compile("no cell"))
    pd.testing.assert_frame_equal(quickly, read(text, tz="UTC"))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-03 12:30 AM", "2024-01-03 00:30"),
        ("2024-01-03 09:30:45", "2024-01-03 09:30:45"),
        ("2024-01-03 09:30+01", "2024-01-03 08:30"),
        ("3 Jan 2024 09:30", "2024-01-03 09:30"),
    ],
)
@pytest.mark.parametrize("zone", ["", "Z"])
def test_a_cell_that_only_starts_like_the_others_is_read_whole(read, cell, expected, zone):
    text = f"time,close\n2024-01-02 09:30{zone},1\n2024-01-02 09:35{zone},1\n{cell},1\n"
    assert read(text, tz="UTC").index[-1] == pd.Timestamp(expected)


@pytest.mark.parametrize("word", ["now", "today"])
def test_a_word_that_pandas_knows_is_no_date(read, word):
    days = ["2024-01-02", "2024-01-03", "2024-01-04", word, "2024-01-05"]
    with pytest.raises(ReadError, match=f"line 5: '{word}' is not a date"):
        read("date,close\n" + "".join(f"{day},1\n" for day in days))


def test_midnights_that_are_shown_without_summer_time_keep_their_dates(read):
    days = pd.bdate_range("2024-01-02", "2024-04-30")
    closes = pd.Series(1.5, days.tz_localize("America/New_York").tz_convert("-05:00"))
    assert list(read(closes.rename("close").to_csv()).index) == list(days)
