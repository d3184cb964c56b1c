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
from tests.forecasting.models import FORECASTERS, TOLERANCE

VIX = load_vix()
REPEATS = "Left out: "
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
    found = forecast(model, X, padded, f"index0 from {y.index[0]:%Y-%m-%d} .filled")
    expected = clone(model).fit(X, late).forecast(10)
    assert_allclose(found, expected, rtol=TOLERANCE.get(name, 1e-9))


@pytest.mark.parametrize("name", NAMES)
def test_no_forecast_depends_on_the_value_that_filled_a_hole(name, X, y):
    """Nor, then, on the jumps into and out of it."""
    model = FORECASTERS[name]
    low, high = (forecast(model, X, filled(y, 215, 255, value)) for value in (5.0, 90.0))
    assert_allclose(low, high, rtol=1e-9)


def test_har_is_the_regression_on_the_rows_that_are_real():
    y = filled(VIX.y[-300:], 100, 200, 25.0)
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
def test_too_few_real_rows_are_refused(name, y):
    with pytest.raises(NotEnoughDataError, match="got 30"):
        clone(FORECASTERS[name]).fit(None, filled(y[["index0"]], 0, 230, 20.0))


def test_a_band_does_not_depend_on_the_value_of_a_stretch():
    for model in (PretrainedHARForecaster(), QuantileForecaster(skdfm.FlatForecaster())):
        with pytest.warns(DataWarning, match=REPEATS):
            widths = [width(model, filled(VIX.y, -65, -5, value)) for value in (9.0, 70.0)]
        assert_allclose(*widths)


def test_a_backtest_across_a_stretch_warns_once():
    y = filled(VIX.y, -100, -50, 15.555)
    with pytest.warns(DataWarning) as caught:
        backtest(skdfm.HARForecaster(), None, y, RollingOriginSplit(120, horizon=1))
    what, where = (str(warning.message) for warning in caught)
    assert what == "Left out: VIX from 2018-08-08 (filled)."
    assert "VIX at 50 origins, from 2018-08-08" in where


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        PretrainedHARForecaster(),
        QuantileForecaster(skdfm.FlatForecaster(), n_origins=60),
    ],
)
def test_a_stretch_of_any_length_anywhere_leaves_the_band_about_as_wide(model):
    random = np.random.default_rng(25)
    errors = []
    for _ in range(100):
        n_rows = random.choice([120, 250, 500, 1000])
        last_row = random.integers(n_rows, len(VIX.y) + 1)
        true = VIX.y[last_row - n_rows : last_row]
        if true.index[-1] == pd.Timestamp("2018-02-05"):  # which is refused without the S&P 500
            continue
        length = int(np.exp(random.uniform(np.log(2), np.log(n_rows - 40))))
        room = n_rows - length
        start = random.choice([0, random.integers(room - 2), room - random.integers(2, 10)])
        holed = filled(true, start, start + length, np.nan)
        y = holed.ffill().bfill() if random.random() < 0.7 else holed.bfill().ffill()
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = width(model, y)
        if length >= 25:
            assert any(REPEATS in str(warning.message) for warning in caught)
        if length <= 2:
            assert not caught
        errors.append(abs(found / width(model, true) - 1))
    assert np.mean(np.array(errors) < 0.25) >= 0.9


def test_an_interpolated_hole_gives_the_band_of_any_other():
    holed = filled(VIX.y, -65, -5, np.nan)
    with pytest.warns(DataWarning, match=f"{VIX.y.index[-65]:%Y-%m-%d} .*straight line"):
        found = width(PretrainedHARForecaster(), holed.interpolate())
    with pytest.warns(DataWarning, match=REPEATS):
        assert found == pytest.approx(width(PretrainedHARForecaster(), holed.ffill()), rel=0.05)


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
    model = skdfm.MeanForecaster().fit(None, np.repeat([10.0, 20.0, 60.0], 50))
    assert model.forecast(1).iloc[0, 0] == 30
