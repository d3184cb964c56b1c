import pandas as pd
import pytest

from skdfm.cli._display.bands import Band
from skdfm.cli._log.figure import logged_forecasts


def test_a_logged_forecast_runs_from_its_close_to_the_dates_of_its_outcomes():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    days = pd.to_datetime(["2024-07-02", "2024-07-03", "2024-07-05", "2024-07-08"])
    levels = pd.Series([11.0, 12, 13, 14], days)
    logged = {"series": "VIX", "origin": days[1], "flat": 12.0, "forecast": [12.5, 12.8]}
    # They were logged for a holiday and the day after it.
    dates = {"date": pd.to_datetime(["2024-07-04", "2024-07-05"]), "actual_date": days[2:]}
    rows = pd.DataFrame({**logged, **dates, "actual": [13, 14], "low": [10, 9], "high": [15, 16]})

    outcomes, forecast = logged_forecasts(rows, levels, Band("low", "high", 0.9), ax=ax).lines
    assert outcomes.get_ydata().tolist() == [12, 13, 14]
    assert list(forecast.get_ydata()) == [12, 12.5, 12.8]
    assert list(forecast.get_xdata()) == list(days[1:])
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {12, 10, 9, 15, 16}
    assert ax.get_legend().get_texts()[-1].get_text() == "90% band"
