"""The benchmarks' yardsticks, against values worked out by hand."""

import pandas as pd
from numpy.testing import assert_allclose

from examples.benchmarks.rivals import NaiveForecaster, futures_forecasts


def test_the_naive_band_and_chance_are_those_of_all_past_changes():
    model = NaiveForecaster().fit(None, pd.Series([10.0, 20, 10, 11, 13, 26], name="VIX"))
    # The ratios of one row are 2, 0.5, 1.1, 1.18 and 2.
    assert_allclose(
        model.forecast_quantiles(1).loc[1, "VIX"][[0.25, 0.5, 0.75]], [28.6, 338 / 11, 52]
    )
    assert_allclose(model.probability(2, above={"VIX": 1.2 * 26}), [[2 / 5], [3 / 4]])


def test_the_futures_curve_runs_by_calendar_days_from_the_vix():
    origin = pd.Timestamp("2024-01-17")
    expirations = ["2024-02-16", "2024-01-17", "2024-01-27"]
    futures = pd.DataFrame({"expiration": expirations, "settle": [24, 99, 20]}, [origin] * 3)
    dates = pd.to_datetime(["2024-01-18", "2024-02-06"])
    table = pd.DataFrame(
        {"origin": origin, "date": dates, "forecast": 0.0, "flat": 10, "actual": 1}
    )
    assert_allclose(futures_forecasts(table, futures)["forecast"], [11, 22])
