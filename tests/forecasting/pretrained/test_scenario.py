"""An index's forecast and band, given its underlying's return."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from skdfm import PretrainedHARForecaster
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning, NotEnoughDataError
from tests.earnings import DAYS, EVE, EVENTS, HEIGHT, make_index, make_returns

VIX = load_vix()
QUANTILES = ["q0.05", "q0.25", "q0.5", "q0.75", "q0.95"]


@pytest.fixture(scope="module")
def model():
    """VIX moves by -1 times SPY's return, and by 0.5% of its own. GVZ ignores GLD."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), 2)), DAYS, ["SPY", "GLD"])
    own = rng.normal(0, 0.005, X.shape)
    y = 20 * np.exp((X * [-1, 0] + own).cumsum()).set_axis(["VIX", "GVZ"], axis=1)
    return PretrainedHARForecaster(shrinkage=1, seasonal=False).fit(X, y)


@pytest.mark.parametrize(("shock", "horizon"), [(-0.02, 1), (0.01, 1), (-0.03, 5)])
def test_it_finds_a_known_slope_and_what_is_left(model, shock, horizon):
    row = model.scenario({"SPY": shock}, horizon).loc["VIX"]
    assert np.log(row["forecast"] / row["flat"]) == pytest.approx(-shock, rel=0.15)
    assert row["explained"] == pytest.approx(1 / (1 + 0.5**2), abs=0.05)
    true_width = 2 * norm.ppf(0.95) * 0.005 * np.sqrt(horizon)
    assert 0.8 < np.log(row["q0.95"] / row["q0.05"]) / true_width < 2


def test_an_index_that_ignores_its_underlying_keeps_its_plain_forecast(model):
    table = model.scenario(pd.Series({"gld": -0.02}))
    assert table.index.tolist() == ["GVZ"]
    assert list(table) == ["forecast", "flat", *QUANTILES, "explained"]
    assert table["forecast"].item() == pytest.approx(model.forecast(1)["GVZ"].item(), rel=0.002)
    assert table["explained"].item() < 0.02


def test_it_is_in_the_units_of_the_data_and_reads_only_the_window():
    X = VIX.X[-300:]
    y = VIX.y[-300:]
    expected = PretrainedHARForecaster().fit(X, y).scenario({"SP500": -0.03}, 5)
    other = PretrainedHARForecaster(window=300).fit(100 * VIX.X, VIX.y / 10)
    found = other.scenario({"SP500": -3}, 5)
    assert_allclose(found * ([10] * 7 + [1]), expected)


def test_a_month_of_rows_with_missing_returns_is_enough():
    X = VIX.X[-25:].copy()
    X.iloc[10] = np.nan
    short = PretrainedHARForecaster().fit(X, VIX.y[-25:])
    with pytest.warns(DataWarning, match="it is shorter than that"):
        row = short.scenario({"SP500": -0.05}, 22).iloc[0]
    assert 1.02 < row["forecast"] / short.forecast(22).iloc[-1].item() < 1.5


def test_an_event_moves_the_scenario_too():
    model = PretrainedHARForecaster(events=EVENTS).fit(make_returns()[:EVE], make_index()[:EVE])
    row = model.scenario({"AMZN": 0.0}).iloc[0]
    assert np.log(row["forecast"] / row["flat"]) == pytest.approx(-HEIGHT, abs=0.03)
    miss = model.state_.parameters.parts.events.habits[0].profile.miss
    assert np.log(row["q0.95"] / row["q0.05"]) > 4 * miss > 0.1


def test_an_event_widens_the_scenario_only_at_a_horizon_that_reaches_it():
    known = slice(DAYS.get_loc(EVE) - 2)
    model = PretrainedHARForecaster(events=EVENTS).fit(make_returns()[known], make_index()[known])
    miss = model.state_.parameters.parts.events.habits[0].profile.miss
    before, across = (model.scenario({"AMZN": 0.0}, horizon).iloc[0] for horizon in (1, 5))
    assert np.log(before["q0.95"] / before["q0.05"]) < 4 * miss
    assert np.log(across["q0.95"] / across["q0.05"]) > 4 * miss


def test_the_band_holds_when_told_the_true_return():
    model = PretrainedHARForecaster(max_horizon=5).fit(VIX.X[:500], VIX.y[:500])
    rows = []
    for row in range(500, len(VIX.y) - 5, 10):
        model.update(VIX.X[row : row + 5], VIX.y[row : row + 5], refit=False)
        later = slice(row + 5, row + 10)
        shock = VIX.X["SP500"][later].sum().clip(-0.06, 0.04)
        rows.append(model.scenario({"SP500": shock}, 5).assign(actual=VIX.y["VIX"][later].iloc[-1]))
        model.update(VIX.X[later], VIX.y[later], refit=False)
    table = pd.concat(rows)
    errors = (table[["forecast", "flat"]].sub(table["actual"], axis=0) ** 2).mean()
    assert errors["forecast"] < 0.4 * errors["flat"]
    assert 0.82 < table["actual"].between(table["q0.05"], table["q0.95"]).mean() < 0.97


def test_a_return_beyond_any_in_the_history_is_a_warning(model):
    worst = model.state_.history.returns[:, 0].min()
    model.scenario({"SPY": 0.99 * worst})
    model.scenario({"SPY": 1.01 * worst}, 10)
    with pytest.warns(DataWarning, match=f"beyond any of 'SPY' over one row .*{worst:.3g} to"):
        model.scenario({"SPY": 1.01 * worst})


@pytest.mark.parametrize(
    ("returns", "horizon", "words"),
    [
        (-0.05, 1, "must give a return for some underlyings"),
        ({}, 1, "must give a return"),
        ({"VIX": 0.1}, 1, "No index has the underlying 'VIX'. Give a return for 'SPY', 'GLD'"),
        ({"SPY": 0.01, "spy": 0.02}, 1, "twice"),
        ({"SPY": np.nan}, 1, "finite number"),
        ({"SPY": 0.01}, 67, "learned 66 steps"),
        ({"SPY": -3}, 1, "is -300%.* For -3%, pass -0.03"),
        ({"SPY": 1}, 22, "For 1%, pass 0.01"),
    ],
)
def test_a_bad_question_is_refused(model, returns, horizon, words):
    with pytest.raises(ValueError, match=words):
        model.scenario(returns, horizon)


def test_it_needs_the_underlyings_returns():
    with pytest.raises(ValueError, match="Fit it with them as `X`"):
        PretrainedHARForecaster().fit(None, VIX.y).scenario({"SP500": -0.01})
    X = VIX.X.copy()
    X[:-10] = np.nan
    with pytest.raises(NotEnoughDataError, match="needs 17 returns of 'SP500'"):
        PretrainedHARForecaster().fit(X, VIX.y).scenario({"SP500": -0.01})


def test_a_shock_is_in_the_units_of_the_returns():
    in_percent = PretrainedHARForecaster().fit(100 * VIX.X, VIX.y).scenario({"SP500": -3})
    in_fractions = PretrainedHARForecaster().fit(VIX.X, VIX.y).scenario({"SP500": -0.03})
    assert_allclose(in_percent, in_fractions)
