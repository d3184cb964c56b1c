"""Both pooled forecasters with `events`, and with the drops that serve without them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from examples import panels
from skdfm import (
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
    forecast_panel,
)
from skdfm.datasets import Panel, load_vix
from skdfm.exceptions import DataWarning
from skdfm.forecasting._pooled.events.profile_kernel import learned_profile
from tests.earnings import DATES, EVE, EVENTS, HEIGHT, make_index

Y = make_index()
BOTH = pytest.mark.parametrize("kind", [PooledHARForecaster, PretrainedHARForecaster])


def log_changes(model, horizon):
    return np.log(model.forecast(horizon) / model.last_level_).iloc[:, 0].to_numpy()


def fit(y, events=EVENTS, **settings):
    return PretrainedHARForecaster(events=events, **settings).fit(None, y)


@BOTH
@pytest.mark.parametrize(("lag", "height"), [(0, 0.15), (1, 0.45)])
def test_the_size_of_the_drop_and_its_day_are_learned(kind, lag, height):
    y = make_index(lag, height)[:"2024-04-22"]  # the announcement is at step 3
    changes = np.diff(log_changes(kind(events=EVENTS).fit(None, y), 10), prepend=0)
    assert changes.argmin() == 2 + lag
    assert changes.min() == pytest.approx(-height, abs=0.025)


def test_the_build_up_is_foreseen_on_the_exchanges_days():
    model = fit(make_index(noise=0.004)[:"2024-03-27"])  # Good Friday is no step
    found = model.explain(22)["events"].to_numpy()
    truth = np.log(make_index(noise=0)["VXAZN"]["2024-03-27":].to_numpy())
    assert found.argmax() == truth[1:23].argmax() == 19
    assert_allclose(found, truth[1:23] - truth[0], atol=0.025)


@pytest.mark.parametrize(("hour", "step"), [("08:00", 1), ("16:05", 2)])
def test_an_hour_overrules_the_habit(hour, step):
    events = {"AMZN": [*DATES.drop(EVE), f"{EVE} {hour}"]}
    for lag in (0, 1):
        changes = log_changes(fit(make_index(lag)[:"2024-04-24"], events), 3)
        assert np.diff(changes, prepend=0).argmin() + 1 == step


@pytest.mark.parametrize("label", ["W-FRI", "W-SUN", "Monday of that week"])
def test_weekly_rows_drop_in_the_week_of_the_event(label):
    y = Y[:"2024-04-12"].resample("W-SUN" if label == "W-SUN" else "W-FRI").last()
    if label.startswith("Monday"):
        y = y.shift(-4, freq="D")
    changes = np.diff(log_changes(fit(y), 4), prepend=0)
    assert changes.argmin() == 1
    assert changes[1] == pytest.approx(-HEIGHT * 15 / 19, abs=0.04)


def test_bands_paths_and_chances_follow_and_agree():
    y = Y[:EVE]
    model = fit(y)
    level = y.iloc[-1].item() * np.exp(-HEIGHT)
    low, *_, high = model.forecast_quantiles(1).loc[1]
    assert low < level < high < 0.9 * y.iloc[-1].item()
    paths = model.sample_paths(1, 4000, random_state=0)
    assert model.probability(1, below=level).iloc[0, 0] == pytest.approx(np.mean(paths < level))


def test_the_band_widens_from_the_drop_on_by_the_past_misses():
    y = Y[:"2024-04-22"].copy()
    for number, day in enumerate(DATES[:-2]):  # each drop misses by 0.1, for good
        y[day + pd.Timedelta(days=1) :] *= np.exp(0.1 * (-1) ** number)
    model = fit(y)
    assert model.state_.parameters.parts.events.habits[0].profile.miss == pytest.approx(
        0.1, abs=0.015
    )
    widths = np.ptp(np.log(model.forecast_quantiles(5).to_numpy()), axis=1)
    assert widths[3] > 2.5 * widths[2]
    assert widths[2] < 1.5 * widths[1]


def test_without_a_past_event_it_borrows_the_learned_drop_and_no_quarterly_pattern():
    with pytest.warns(DataWarning, match="No event of 'VXAZN' .* usual drop"):
        model = fit(Y[:EVE], {"AMZN": EVE})
    parts = model.explain(1).iloc[0]
    assert parts["events"] == -learned_profile().heights[0]
    assert parts["quarterly pattern"] == 0


def test_a_markets_index_borrows_nothing_from_stocks():
    y = load_vix().y
    with pytest.warns(DataWarning, match="the coming one changes nothing"):
        model = fit(y, {"VIX": "2019-01-02"})
    assert not model.explain(5)["events"].any()


def test_other_indexes_and_the_returns_names():
    y = Y[:EVE].set_axis(["mine"], axis=1).assign(other=make_index(height=0, seed=1))
    X = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, y.shape), y.index, ["AMZN", "SPY"])
    model = PooledHARForecaster(underlyings={"mine": "AMZN", "other": "SPY"}, events=EVENTS)
    for returns in (X, None):
        assert list(model.fit(returns, y).events_) == ["mine"]
        assert model.events_["mine"].tolist() == DATES.tolist()
        assert model.explain(1)["events"].round(1).tolist() == [-HEIGHT, 0]


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(("fill", "days"), [("ffill", 1), ("interpolate", 14)])
def test_filled_closes_teach_nothing_of_the_drop(fill, days):
    y = Y["2023-04":EVE].copy()
    for day in DATES[-4:-2]:
        y[day - pd.Timedelta(days=days) : day + pd.Timedelta(days=days)] = np.nan
    drop = fit(getattr(y, fill)()).explain(1)["events"].item()
    assert drop == pytest.approx(-HEIGHT, abs=0.03)


@BOTH
def test_an_update_moves_past_the_drop(kind):
    model = kind(events=EVENTS).fit(None, Y[:"2024-04-19"])
    model.update(None, Y["2024-04-22":EVE], refit=False)
    assert log_changes(model, 1) == pytest.approx(-HEIGHT, abs=0.03)
    model.update(None, Y["2024-04-26":"2024-04-26"])
    assert model.forecast(5).equals(clone(model).fit(None, Y[:"2024-04-26"]).forecast(5))
    assert abs(log_changes(model, 1)) < 0.03


@BOTH
@pytest.mark.parametrize("events", [EVENTS, None], ids=["dates", "found"])
@pytest.mark.parametrize(
    "wrap",
    [lambda model: model, make_pipeline, lambda model: QuantileForecaster(model, n_origins=5)],
    ids=["bare", "pipeline", "band"],
)
def test_changing_the_future_changes_no_forecast(kind, wrap, events):
    y = Y["2022-10":"2024-05-01"]
    other = pd.concat([y[:EVE], 0.9 * y["2024-04-26":]])
    cv = RollingOriginSplit(4, horizon=2)
    before, after = (
        backtest(wrap(kind(events=events)), None, levels, cv, refit=2).forecasts
        for levels in (y, other)
    )
    is_early = before["origin"] <= EVE
    assert (
        before[is_early].filter(regex="^(q|fore)").equals(after[is_early].filter(regex="^(q|fore)"))
    )
    assert before.loc[is_early, "forecast"].min() < 0.85 * y.loc[EVE].item()
    assert not np.allclose(before["forecast"], after["forecast"])


@BOTH
def test_dates_that_stop_are_a_warning_once_the_horizon_reaches_the_next(kind):
    model = kind(events={"AMZN": DATES[:-2]}).fit(None, Y[:"2024-04-05"])
    model.forecast(8)
    with pytest.warns(
        DataWarning, match="stop on 2024-01-25, and the next is due about 2024-04-25"
    ):
        model.forecast(9)


def test_a_date_that_is_not_yet_announced_is_spread_over_its_likely_days():
    y = Y[:"2024-03-22"]
    known = fit(y, max_horizon=35)
    guessed = fit(y, {"AMZN": DATES[:-2]}, max_horizon=35)
    assert_allclose(guessed.forecast(15).loc[15], known.forecast(15).loc[15], rtol=0.01)
    with pytest.warns(DataWarning, match="does not know the day"):
        forecast = guessed.forecast(35)
        band = guessed.forecast_quantiles(35)
    assert_allclose(forecast.loc[35], known.forecast(35).loc[35], rtol=0.02)
    assert np.diff(np.log(forecast), axis=0).min() > -0.6 * HEIGHT
    assert np.ptp(band.loc[23]) > 1.2 * np.ptp(known.forecast_quantiles(35).loc[23])


@pytest.mark.filterwarnings("ignore:.*has dropped", "ignore:.*stop on")
@pytest.mark.parametrize("events", [{"AMZN": DATES[:-2]}, {"AMZN": DATES[:4]}, None])
def test_a_drop_without_its_date_is_expected_until_it_has_come(events):
    eve = fit(Y[:EVE], events)
    assert log_changes(eve, 8)[-1] == pytest.approx(-HEIGHT, abs=0.06)
    low, *_, high = eve.forecast_quantiles(1).loc[1]
    assert low < Y.loc["2024-04-26"].item() < Y.loc[EVE].item() < 1.05 * high
    for after in (fit(Y[:"2024-04-26"], events), eve.update(None, Y["2024-04-26":][:1], False)):
        assert abs(log_changes(after, 8)[-1]) < 0.05
        assert np.ptp(np.log(after.forecast_quantiles(1))) < HEIGHT / 3


def test_a_markets_index_and_a_model_without_seasons_seek_no_drops():
    assert "events" not in fit(Y[:EVE].set_axis(["VIX"], axis=1), None).explain(1)
    assert "events" not in fit(Y[:EVE], None, seasonal=False).explain(1)


def test_a_backtest_in_the_years_of_the_learned_profile_says_so():
    back = pd.Timedelta(weeks=52 * 9)
    model = PooledHARForecaster(events={"AMZN": DATES - back})
    with pytest.warns(UserWarning, match="not out of sample for the profile"):
        backtest(model, None, Y.set_axis(Y.index - back), RollingOriginSplit(1, horizon=1))


def test_events_need_dated_rows_and_a_name_that_matches():
    with pytest.raises(ValueError, match="these rows have none"):
        fit(Y.to_numpy())
    with pytest.raises(ValueError, match="'AMZM' match no series"):
        fit(Y, {"AMZM": DATES})


def test_a_ragged_panel_does_not_take_another_fits_events_for_a_slip():
    y = Y[:EVE].assign(VXAPL=make_index(seed=1)[:"2024-04-24"])
    model = PretrainedHARForecaster(events={"AMZN": DATES, "AAPL": DATES})
    table = forecast_panel(model, Panel(None, y, {}), 2).table
    assert (table["forecast"] < 0.8 * table["flat"]).tolist() == [True, True, False, True]


@BOTH
@pytest.mark.parametrize("y", [Y[:"2024-04-05"], Y[:"2024-04-05"].resample("W-FRI").last()])
def test_without_dates_a_quarterly_drop_within_the_horizon_is_told_of(kind, y):
    model = kind().fit(None, y)
    model.forecast(1)
    with pytest.warns(DataWarning, match=r"by about 2\d% .* due about 2024-04-26.* `events`"):
        model.forecast(22 if len(y) > 300 else 4)


def test_a_backtest_allows_for_the_drop_and_says_nothing_of_it():
    y = Y[:"2024-04-26"].set_axis(["mine"], axis=1)
    result = backtest(PooledHARForecaster(), None, y, RollingOriginSplit(1, horizon=1))
    assert (result.forecasts["forecast"] < 0.9 * result.forecasts["flat"]).all()


def test_a_chance_warns_of_it_too_until_it_has_come():
    with pytest.warns(DataWarning, match="once a quarter"):
        fit(Y[:EVE], None).probability(1, below=30)
    assert fit(Y[:"2024-04-26"], None).probability(22, below=1).max().item() == 0


@pytest.mark.parametrize("seed", range(5))
def test_falls_that_keep_no_rhythm_or_undo_a_spike_are_no_events(seed):
    y = make_index(height=0, seed=seed).set_axis(["mine"], axis=1)
    for row in np.random.default_rng(seed).integers(0, len(y), 18):
        y.iloc[row:] *= 0.75
    y.iloc[::63] *= 1.5
    assert "events" not in fit(y, None).explain(66)


@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_the_earnings_panel(shared):
    levels, events = panels.earnings_panel()
    model = PretrainedHARForecaster(events=events)
    result = backtest(model, None, levels, panels.EARNINGS_CV, refit=25)
    assert result.relative_loss(by="step").loc[panels.DAILY_STEPS].mean().item() < 0.75
    low, *_, high = model.fit(None, levels[:"2024-10-31"]).forecast_quantiles(1)["VXAZN"].loc[1]
    assert low < levels.loc["2024-11-01", "VXAZN"] < high
    result = backtest(PretrainedHARForecaster(), None, levels, panels.EARNINGS_CV, refit=25)
    assert result.relative_loss(by="step").loc[panels.DAILY_STEPS].mean().item() < 0.78
