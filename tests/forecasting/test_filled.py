"""Every model on histories that `ffill`, `bfill` or a frozen feed has been at."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skdfm
from skdfm import PretrainedHARForecaster, QuantileForecaster, RollingOriginSplit, backtest
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.forecasting._pooled.features import Observed, build_design
from skdfm.forecasting._pretrained.scale import forget_filled, read_conditions
from skdfm.io import load_panel
from tests.forecasting.models import FORECASTERS, TOLERANCE

VIX = load_vix()
REPEATS = "one value repeats"
#: The models that leave a long stretch out.
NAMES = ["mean", "har", "log har", "pooled", "pretrained", "arima", "garch", "regression"]


def filled(table, start, stop, value):
    table = table.copy()
    table.iloc[start:stop, 0] = value
    return table


def forecast(model, X, y, match=REPEATS):
    with pytest.warns(DataWarning, match=match):
        fitted = clone(model).fit(X, y)
    return fitted.forecast(10)


def width(model, y):
    low, *_, high = clone(model).fit(None, y).forecast_quantiles(22).loc[22]
    return np.log(high / low)


@pytest.mark.parametrize("name", NAMES)
def test_a_backfilled_history_is_forecast_as_its_real_rows_are(name, X, y):
    model = FORECASTERS[name]
    padded = filled(y, 0, 140, y.iloc[139, 0])
    late = filled(y, 0, 140, np.nan)
    found = forecast(model, X, padded, f"index0: {REPEATS} up to {y.index[139]:%Y-%m-%d}")
    expected = clone(model).fit(X, late).forecast(10)
    assert_allclose(found, expected, rtol=TOLERANCE.get(name, 1e-9))


@pytest.mark.parametrize("name", NAMES)
def test_no_forecast_depends_on_the_value_that_filled_a_hole(name, X, y):
    """Nor, then, on the jumps into and out of it."""
    model = FORECASTERS[name]
    low, high = (forecast(model, X, filled(y, 215, 255, value)) for value in (5.0, 90.0))
    assert_allclose(low, high, rtol=1e-9)


@pytest.mark.parametrize("name", ["pooled", "pretrained", "garch", "regression"])
def test_the_jump_out_of_a_stuck_underlying_is_no_return(name, X, y):
    forecasts = []
    for jump in (0.01, -0.3):
        returns = filled(filled(X, 220, 258, 0.0), 258, 259, jump)
        forecasts.append(forecast(FORECASTERS[name], returns, y, f"asset0: {REPEATS}"))
    assert_allclose(*forecasts, rtol=1e-9)


def test_har_is_the_regression_on_the_rows_that_are_real():
    y = filled(VIX.y[-300:], 100, 200, 15.0)
    with pytest.warns(DataWarning, match=REPEATS):
        model = skdfm.HARForecaster(spans=(1, 5), max_horizon=3).fit(None, y)
    real = filled(y, 100, 200, np.nan)["VIX"]
    columns = [real, real.rolling(5, min_periods=1).mean(), real.shift(-3)]
    rows = pd.concat(columns, axis=1)[4:].dropna().to_numpy()
    coefs, *_ = np.linalg.lstsq(np.c_[np.ones(len(rows)), rows[:, :2]], rows[:, 2])
    assert_allclose([model.intercept_[0, 2], *model.coef_[0, 2]], coefs)


@pytest.mark.parametrize("name", ["har", "pooled", "pretrained"])
def test_a_stretch_that_comes_after_the_fit_is_left_out_too(name, X, y):
    forecasts = []
    for value in (5.0, 90.0):
        model = clone(FORECASTERS[name]).fit(X[:200], y[:200])
        with pytest.warns(DataWarning, match=REPEATS):
            model.update(X[200:], filled(y, 215, 255, value)[200:], refit=False)
        forecasts.append(model.forecast(5))
    assert_allclose(*forecasts)


@pytest.mark.parametrize("name", ["har", "pooled"])
def test_too_few_real_rows_are_refused_with_that_cause(name, y):
    with pytest.raises(NotEnoughDataError, match="filled stretches; got 30"):
        clone(FORECASTERS[name]).fit(None, filled(y[["index0"]], 0, 230, 20.0))


def test_the_factor_model_says_that_it_takes_a_stretch_as_real(X, y):
    model = FORECASTERS["paper qar"]
    forecast(model, X, filled(y, 225, 255, 20.0), "index0: .* takes it as real")
    forecast(model, filled(X, 225, 255, 0.0), y, "asset0: .* takes it as real")
    clone(model).fit(X, filled(y, 25, 55, 20.0))  # before its window


def test_a_short_stretch_changes_the_band_and_not_the_forecast(monkeypatch):
    y = filled(VIX.y, -24, -2, 25.0)
    with pytest.warns(DataWarning, match=f"VIX: {REPEATS} from 2018-11-26"):
        model = PretrainedHARForecaster().fit(None, y)
        found = width(model, y)
    monkeypatch.setattr("skdfm._core.series.filled_levels", lambda *_: [])
    assert clone(model).fit(None, y).forecast(22).equals(model.forecast(22))
    assert found > 1.1 * width(model, y)


def test_a_band_does_not_depend_on_the_value_of_a_stretch():
    for model in (PretrainedHARForecaster(), QuantileForecaster(skdfm.FlatForecaster())):
        with pytest.warns(DataWarning, match=REPEATS):
            widths = [width(model, filled(VIX.y, -65, -5, value)) for value in (9.0, 70.0)]
        assert_allclose(*widths)


def test_a_backtest_across_a_stretch_warns_once():
    y = filled(VIX.y, -100, -50, 15.555)
    with pytest.warns(DataWarning, match=REPEATS) as caught:
        backtest(skdfm.HARForecaster(), None, y, RollingOriginSplit(120, horizon=1))
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [PretrainedHARForecaster(), QuantileForecaster(skdfm.FlatForecaster(), n_origins=60)]
)
def test_a_stretch_of_any_length_anywhere_leaves_the_band_about_as_wide(model):
    random = np.random.default_rng(25)
    errors = []
    for _ in range(100):
        n_rows = random.choice([120, 250, 500, 1000])
        last_row = random.integers(n_rows, len(VIX.y) + 1)
        true = VIX.y[last_row - n_rows : last_row]
        length = int(np.exp(random.uniform(np.log(2), np.log(n_rows - 40))))
        room = n_rows - length
        start = random.choice([0, random.integers(room), room - random.integers(10), room])
        holed = filled(true, start, start + length, np.nan)
        y = holed.ffill().bfill() if random.random() < 0.7 else holed.bfill().ffill()
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = width(model, y)
        if length >= 25:
            assert any(REPEATS in str(warning.message) for warning in caught)
        if length <= 5:
            assert not caught
        errors.append(abs(found / width(model, true) - 1))
    assert np.mean(np.array(errors) < 0.25) >= 0.9


@pytest.mark.parametrize("name", ["har", "pooled", "pretrained"])
@pytest.mark.filterwarnings("ignore:.* once a quarter")
def test_the_daily_panel_gives_no_warning_and_is_taken_as_it_is(name, daily, monkeypatch):
    found = clone(FORECASTERS[name]).fit(daily.X, daily.y).forecast(22)
    monkeypatch.setattr("skdfm._core.series.filled_levels", lambda *_: [])
    assert found.equals(clone(FORECASTERS[name]).fit(daily.X, daily.y).forecast(22))


def test_an_interpolated_hole_gives_the_band_of_any_other():
    holed = filled(VIX.y, -65, -5, np.nan)
    with pytest.warns(DataWarning, match=f"straight line from {VIX.y.index[-66]:%Y-%m-%d}"):
        found = width(PretrainedHARForecaster(), holed.interpolate())
    with pytest.warns(DataWarning, match=REPEATS):
        assert found == pytest.approx(width(PretrainedHARForecaster(), holed.ffill()))


@pytest.mark.parametrize(
    ("y", "days"),
    [
        (VIX.y.asfreq("D").ffill(), "Saturday and Sunday"),
        (VIX.y.resample("W-FRI").last().asfreq("B").ffill(), "Monday and Tuesday and Wednesday"),
    ],
)
def test_rows_that_were_filled_onto_other_weekdays_are_pointed_out(y, days):
    with pytest.warns(DataWarning, match=f"VIX: every {days}"):
        PretrainedHARForecaster().fit(None, y)
    with pytest.warns(DataWarning, match=f"VIX: every {days}"):
        load_panel(y)


@pytest.mark.parametrize("name", ["pooled", "pretrained"])
def test_no_change_into_a_stretch_is_learned_from_so_units_do_not_matter(name):
    quarterly_drops = 1 + 0.3 * (np.arange(600) % 63 / 63)[:, None]
    y = filled(VIX.y[-600:] * quarterly_drops, -123, -80, 15.555)
    found = forecast(FORECASTERS[name], None, y / 1000)
    assert_allclose(1000 * found, forecast(FORECASTERS[name], None, y), rtol=1e-9)


def test_the_jumps_around_a_short_stretch_are_neither_moves_nor_errors():
    logs = np.log(filled(VIX.y[-100:], 80, 95, 90.0).to_numpy())
    is_filled = logs == np.log(90.0)
    observed = Observed(logs, None, None, 252, is_filled)
    rows = np.arange(100)
    conditions = read_conditions(observed, build_design(observed), rows, typical_move=0.05)
    own_move = np.nanmean(np.abs(np.diff(np.where(is_filled, np.nan, logs), axis=0)))
    assert conditions.usual_move[-1, 0] == pytest.approx(own_move ** (99 / 102) * 0.05 ** (3 / 102))

    errors = np.zeros((3, 100, 1))
    forget_filled(errors, observed, conditions, rows)
    # The first row has no move behind it, and the last three no outcome.
    assert np.flatnonzero(np.isnan(errors[2])).tolist() == [0, *range(77, 95), 97, 98, 99]


def test_a_series_of_a_few_steps_is_read_as_it_is():
    with pytest.warns(DataWarning, match=REPEATS):
        model = skdfm.MeanForecaster().fit(None, np.repeat([10.0, 20.0, 60.0], 50))
    assert model.forecast(1).iloc[0, 0] == 30
