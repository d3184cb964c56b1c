"""The benchmarks' yardsticks, against values worked out by hand."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from examples.benchmarks.rivals import NaiveForecaster, foundation_forecasts, futures_forecasts
from skdfm import FlatForecaster, RollingOriginSplit, backtest


def test_the_naive_band_and_chance_are_those_of_all_past_changes():
    model = NaiveForecaster().fit(None, pd.Series([10.0, 20, 10, 11, 13, 26], name="VIX"))
    # The ratios of one row are 2, 0.5, 1.1, 1.18 and 2. The quartiles are at places 1.5 and 4.5.
    assert_allclose(
        model.forecast_quantiles(1).loc[1, "VIX"][[0.25, 0.5, 0.75]], [26 * 0.55**0.5, 338 / 11, 52]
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


def test_a_foundation_model_sees_each_origins_last_512_rows_and_no_later_one():
    levels = pd.Series(np.arange(1.0, 601), pd.bdate_range("2020-01-01", periods=600), name="VIX")
    cv = RollingOriginSplit(3, horizon=2, stride=50)
    table = backtest(FlatForecaster(), None, levels, cv).forecasts

    def ends_of_history(histories, horizon):
        """Its deciles run from the first level shown to the last, times the step."""
        deciles = np.array([np.linspace(history[0], history[-1], 9) for history in histories])
        return deciles[:, None, :] + np.log(np.arange(1, horizon + 1))[:, None]

    found = foundation_forecasts(table, levels, ends_of_history)
    assert_allclose(found["q0.9"], [498, 996, 548, 1096, 598, 1196], rtol=1e-5)
    assert_allclose(found["q0.1"], [1, 2, 37, 74, 87, 174], rtol=1e-5)
    assert_allclose(found["forecast"], np.sqrt(found["q0.1"] * found["q0.9"]), rtol=1e-5)
