"""The stretch of the upper side toward the learned chance of a rise."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from skdfm import PretrainedHARForecaster
from skdfm.datasets import load_vix
from skdfm.forecasting._pretrained import estimation, rise
from skdfm.forecasting._pretrained.calibration import Adjustment
from skdfm.forecasting._pretrained.learned import FOLDER

VIX = load_vix().y["VIX"]


def logistic_chance(levels):
    """From its inputs, worked out with pandas."""
    numbers = json.loads((FOLDER / "daily.json").read_text())
    logs = np.log(levels)
    log_ratio = 252 / 255 * np.log(logs.diff()[-252:].abs().mean() / numbers["typical_move"])
    usual_move = numbers["typical_move"] * np.exp(log_ratio)
    inputs = [
        1,
        log_ratio,
        logs.iloc[-1] - logs.rolling(3, min_periods=1).median().mean(),
        np.log(logs[-20:].std(ddof=0) / usual_move + 0.1),
        logs.iloc[-1] - logs[-252:].min(),
    ]
    learned = numbers["rise"]
    return expit(
        np.clip(inputs, learned["input_floors"], learned["input_ceilings"]) @ learned["coefs"]
    )


def without_stretch(monkeypatch):
    monkeypatch.setattr(estimation, "upper_stretch", lambda *_: 1.0)


@pytest.mark.parametrize("end", ["2016-08-15", "2017-07-21", "2018-10-03", "2018-12-31"])
def test_the_whole_stretch_gives_the_learned_model_the_logistic_chance(end, monkeypatch):
    for name, value in {"_TRUSTED_SHARE": 1, "_GROWTH": 0, "_LARGEST_STRETCH": 2}.items():
        monkeypatch.setattr(rise, name, value)
    monkeypatch.setattr(Adjustment, "apply", lambda _, distribution: distribution)
    y = VIX[:end]
    model = PretrainedHARForecaster(burn_in=len(y)).fit(None, y)  # it keeps the learned numbers
    chance = model.probability(22, above=1.2 * y.iloc[-1]).iloc[-1].item()
    assert chance == pytest.approx(logistic_chance(y), abs=0.02)


def test_it_moves_only_the_upper_side_and_most_after_a_month(monkeypatch):
    def quantiles():
        model = PretrainedHARForecaster(max_horizon=30).fit(None, VIX[:"2018-10-03"])
        return np.log(model.forecast_quantiles(30)["VIX"])

    stretched = quantiles()
    without_stretch(monkeypatch)
    plain = quantiles()
    assert_allclose(stretched[[0.05, 0.25]], plain[[0.05, 0.25]])
    stretch = np.log((stretched[0.95] - stretched[0.75]) / (plain[0.95] - plain[0.75]))
    assert abs(stretch[22]) > 0.03
    assert_allclose(stretch, stretch[22] * np.minimum(stretch.index / 22, 1) ** 0.3)


def test_three_months_of_rows_get_half_of_the_stretch(monkeypatch):
    def log_upper_scale():
        model = PretrainedHARForecaster().fit(None, VIX[-63:])
        return np.log(model.state_.parameters.distribution.upper[-1, 0])

    found = log_upper_scale()
    monkeypatch.setattr(rise, "_DAYS_TO_TRUST", 63)
    whole = log_upper_scale()
    without_stretch(monkeypatch)
    assert found == pytest.approx((whole + log_upper_scale()) / 2)
    assert abs(found - whole) > 0.01


@pytest.mark.parametrize("power", [0.15, 4])
def test_a_series_that_moves_unlike_any_index_is_left_alone(power, monkeypatch):
    stretched = PretrainedHARForecaster(trust=True).fit(None, VIX**power).forecast_quantiles(22)
    without_stretch(monkeypatch)
    assert stretched.equals(
        PretrainedHARForecaster(trust=True).fit(None, VIX**power).forecast_quantiles(22)
    )
