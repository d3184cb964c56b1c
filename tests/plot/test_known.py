"""The marks of events and levels, and the parts of a forecast."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import FlatForecaster, PooledHARForecaster, QuantileForecaster, plot
from skdfm._data.events.matching import asset_aliases, match_once
from skdfm.cli._risk.report import volatility_path
from skdfm.cli._risk.summary import RiskSummary
from skdfm.risk import portfolio_risk
from tests.earnings import EVE, EVENTS, make_index, make_returns
from tests.forecasting.models import PlainFlat

Y = make_index()["2023":"2024-04-19"]


def marks(ax, style):
    return [line for line in ax.lines if line.get_linestyle() == style]


def marked_days(ax):
    return [f"{line.get_xdata()[0]:%Y-%m-%d}" for line in marks(ax, ":")]


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_fan_marks_the_events_in_view_and_the_levels(ax, zone):
    model = QuantileForecaster(PooledHARForecaster(events=EVENTS), n_origins=5)
    plot.forecast_fan(model.fit(None, Y.tz_localize(zone)), history=100, levels=[25, 40], ax=ax)
    assert marked_days(ax) == ["2024-01-25", EVE]
    assert [line.get_ydata()[0] for line in marks(ax, "--")] == [25, 40]
    assert {"event", "level 25"} < {text.get_text() for text in ax.get_legend().get_texts()}


def test_an_outside_model_may_keep_anything_as_its_forecaster(ax):
    model = PlainFlat().fit(None, Y)
    model.forecaster_ = "no forecaster"
    plot.forecast_fan(model, 3, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), Y.iloc[-1].item())


def test_the_risk_report_marks_them_too(ax):
    risk = portfolio_risk(make_returns()[:"2024-04-19"], [0.5, 0.5], events=EVENTS)
    summary = RiskSummary(risk, None, pd.DataFrame(), match_once(EVENTS, asset_aliases(["AMZN"])))
    volatility_path(summary, risk.history(), ax=ax)
    assert marked_days(ax)[-2:] == ["2024-01-25", EVE]


def test_the_parts_pile_up_from_zero_under_the_forecast(ax):
    model = PooledHARForecaster(events=EVENTS).fit(None, Y)
    plot.forecast_parts(model, 6, ax=ax)
    parts = 100 * model.explain(6).drop(columns="quarterly pattern")
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert_allclose(heights, parts.T)
    assert_allclose(ax.lines[0].get_ydata(), parts.sum(axis=1))
    lowest = min(bars[-1].get_y() + bars[-1].get_height() for bars in ax.containers)
    assert lowest == pytest.approx(parts.iloc[-1].clip(upper=0).sum())
    with pytest.raises(ValueError, match="FlatForecaster has no `explain`"):
        plot.forecast_parts(FlatForecaster().fit(None, Y))
