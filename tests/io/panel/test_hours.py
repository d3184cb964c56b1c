"""Whether a last row is a close, on its own exchange's clock."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from skdfm.io import load_panel, read_series
from tests.market import open_days

ZONES = {
    "^VIX": ("XNYS", "America/Chicago", "02:00"),
    "VKOSPI": ("XKRX", "Asia/Seoul", "09:00"),
    "^NKVI.OS": ("XJPX", "Asia/Tokyo", "09:00"),
    "VHSI": ("XHKG", "Asia/Hong_Kong", "09:30"),
    "V2TX.DE": ("XETR", "Europe/Berlin", "09:00"),
    "INDIAVIX": ("XNSE", "Asia/Kolkata", "09:15"),
    "UK volatility": ("XLON", "Europe/London", "08:00"),
    "ASX volatility": ("XASX", "Australia/Sydney", "10:00"),
}


def kinds(panel):
    return dict(panel.findings[["series", "kind"]].to_numpy())


def daily_rows(name, last):
    """As Yahoo has them: each at its market's open, but the last at the time of its print."""
    exchange, zone, opens = ZONES[name]
    days = open_days(exchange, "2015-01-01", last[:10])[-400:-1]
    times = pd.DatetimeIndex([*(days + pd.Timedelta(f"{opens}:00")), last]).tz_localize(zone)
    steps = np.random.default_rng(0).normal(0, 0.04, len(times))
    return pd.Series(20 * np.exp(steps.cumsum()), times, name=name)


def as_json(rows):
    meta = {"symbol": rows.name, "exchangeTimezoneName": str(rows.index.tz)}
    result = {"meta": meta, "timestamp": rows.index.as_unit("s").asi8.tolist()}
    return json.dumps({"result": [result | {"quote": [{"close": rows.tolist()}]}]})


def load(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return load_panel(path, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "last", "is_partial"),
    [
        ("^VIX", "2024-12-20 11:00", True),
        ("^VIX", "2024-12-20 15:15", False),
        ("^VIX", "2024-11-29 12:15", False),  # a half day
        ("^VIX", "2024-11-29 11:30", True),
        ("VKOSPI", "2024-12-30 15:46", False),
        ("VKOSPI", "2024-12-30 10:00", True),
        ("VKOSPI", "2016-07-29 15:05", False),
        ("VKOSPI", "2016-08-01 15:05", True),
        ("^NKVI.OS", "2024-11-01 15:10", False),
        ("^NKVI.OS", "2024-11-05 15:10", True),
        ("VHSI", "2024-12-23 12:08", True),
        ("VHSI", "2024-12-24 12:08", False),
        ("V2TX.DE", "2024-12-27 16:30", True),
        ("V2TX.DE", "2024-12-30 14:05", False),
        ("INDIAVIX", "2024-12-30 15:29", False),
        ("INDIAVIX", "2024-12-30 15:00", True),
        ("UK volatility", "2024-07-15 16:10", True),
        ("UK volatility", "2024-07-15 16:35", False),
    ],
)
def test_a_print_is_held_against_its_exchanges_close(save, name, last, is_partial):
    rows = daily_rows(name, last)
    expected = {name: "partial"} if is_partial else {}
    assert kinds(load(save(as_json(rows), "a.json"))) == expected
    assert kinds(load(save(rows.to_csv()))) == expected
    assert kinds(load(save(rows.tz_convert("UTC").to_csv()))) == expected
    without_zone = save(rows.tz_localize(None).to_csv())
    assert kinds(load(without_zone, tz=str(rows.index.tz))) == expected


def test_an_unknown_exchange_gets_a_note_and_no_guess(save):
    panel = load(save(as_json(daily_rows("ASX volatility", "2024-07-15 14:00")), "a.json"))
    assert panel.warnings == []
    assert any("hours are not known" in note for note in panel.notes)


def test_the_zone_that_a_file_names_gives_its_local_dates(save):
    rows = daily_rows("ASX volatility", "2024-07-15 10:00")  # the day before in UTC, in summer
    assert list(read_series(save(as_json(rows), "a.json")).index) == list(
        rows.index.tz_localize(None).normalize()
    )


def test_ticks_stay_in_utc_whatever_zone_the_file_names(save):
    times = pd.date_range("2024-07-15 09:30", periods=30, freq="5min", tz="America/Chicago")
    table = read_series(save(as_json(pd.Series(np.arange(1.0, 31), times, name="^VIX")), "a.json"))
    assert table.index[0] == pd.Timestamp("2024-07-15 14:30") and table.attrs == {"tz": "UTC"}
