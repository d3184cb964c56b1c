"""IntradayForecaster's `predict` and `score`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit
from skdfm.intraday import IntradayForecaster, walk_forward
from tests.intraday.simulated import make_curves

CURVES = make_curves(40, 20, drift=0.3)
METHODS = ["anchored", "flr", "pls", "block_moving"]


def fit(n_days=37, method="flr"):
    return IntradayForecaster(method=method, scores="var").fit(CURVES[:n_days])


def test_the_score_is_the_gain_over_the_last_value():
    gains = []
    for day in range(37, 40):
        levels = CURVES.iloc[day].to_numpy()
        for n_seen in (5, 12):
            forecast = fit(day).forecast(levels[:n_seen]).to_numpy()
            of_last = 100 * np.log(levels[n_seen:] / levels[n_seen - 1])
            of_model = 100 * np.log(levels[n_seen:] / forecast)
            gains.append(np.mean(of_last**2) - np.mean(of_model**2))
    assert fit().score(CURVES[37:], updates=[5, "10:25"]) == pytest.approx(np.mean(gains))


def test_by_default_it_is_the_gain_that_walk_forward_measures():
    errors = walk_forward(["last", "anchored"], CURVES, 3, level=None).summary()["msfe"]
    assert fit(method="anchored").score(CURVES[37:]) == pytest.approx(-errors.diff().iloc[1])
    assert fit(method="last").score(CURVES[37:]) == pytest.approx(0, abs=1e-12)


def test_predict_forecasts_a_whole_day_from_the_evening_before_and_another_from_its_start():
    days = CURVES[37:].copy()
    days.iloc[2, 8:] = np.nan
    predicted = fit().predict(days)
    assert predicted.index.equals(days.index) and predicted.columns.equals(days.columns)
    assert_allclose(predicted.iloc[0], fit().forecast())
    assert_allclose(predicted.iloc[1], fit(38).forecast())
    assert_allclose(predicted.iloc[2, :8], days.iloc[2, :8])
    assert_allclose(predicted.iloc[2, 8:], fit(39).forecast(days.iloc[2, :8]))

    mornings = fit().predict(CURVES.iloc[37:, :8].to_numpy())
    assert_allclose(mornings[1, 8:], fit().forecast(CURVES.iloc[38, :8]))


@pytest.mark.parametrize("method", METHODS)
def test_neither_a_day_itself_nor_a_later_one_changes_its_forecast(method):
    model = fit(method=method)
    changed = CURVES[37:].copy()
    changed.iloc[1:, 10:] *= 1.1
    before = model.predict(CURVES[37:])
    assert_allclose(model.predict(changed)[:2], before[:2])
    assert not np.allclose(model.predict(changed)[2:], before[2:])


def test_a_search_on_folds_of_days_finds_what_foretells_a_days_slope():
    grid = {"method": ["last", "flr"], "n_components": [1, 2]}
    cv = RollingOriginSplit(horizon=5)
    search = GridSearchCV(IntradayForecaster(), grid, cv=cv).fit(CURVES)
    assert search.best_params_["method"] == "flr" and search.best_score_ > 0


def test_days_may_be_missing_in_between_but_not_lie_before_the_origin():
    assert np.isfinite(fit(30).score(CURVES[37:]))
    with pytest.raises(ValueError, match="trained on their future"):
        fit().score(CURVES[30:])
    with pytest.raises(ValueError, match="have no dates"):
        fit(15).score(CURVES[15:].to_numpy())
    with pytest.raises(ValueError, match="times of the training curves"):
        fit().predict(CURVES.iloc[37:, 1:])
