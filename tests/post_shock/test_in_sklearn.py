"""Each donor's own shock length, weights off the simplex, and the score of left-out events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, LeaveOneOut

from skdfm.post_shock import Episode, PostShockForecaster, losses, simulate
from skdfm.post_shock._profile import match
from tests.post_shock.test_post_shock import COVARIATES, DONORS, ORIGIN, RETURNS

DATA = simulate(n_samples=300, horizon=5, n_covariates=2, random_state=0)
LENGTHS = {"donor1": 1, "donor2": 3, "donor3": 2}
DATED = {
    name: Episode.from_history(RETURNS, COVARIATES, date, window=400)
    for name, date in (DONORS | {"vix": ORIGIN}).items()
}


def fit(**settings):
    return PostShockForecaster(**settings).fit(DATA.target, DATA.donors)


@pytest.mark.parametrize("of_target", [None, 4])
def test_each_donor_has_its_own_shock_length(of_target):
    model = fit(shock_length=LENGTHS | ({"target": of_target} if of_target else {}), min_weight=0.1)
    for name, length in LENGTHS.items():
        assert model.shock_effects_[name] == pytest.approx(
            fit(shock_length=length).shock_effects_[name]
        )

    persistence = model.params_.loc["target"].iloc[1:].sum()
    weighted = model.weights_ * model.shock_effects_
    added = [0.0]
    for step in range(1, 6):
        lasting = [name for name in LENGTHS if step <= (of_target or LENGTHS[name])]
        added.append(persistence * added[-1] + weighted[lasting].sum())
    forecast = model.forecast(5)
    assert_allclose(forecast["adjusted"] - forecast["unadjusted"], added[1:])


def test_lengths_by_name_need_every_donors_name():
    with pytest.raises(ValueError, match="no length for 'donor2'"):
        fit(shock_length={"donor1": 1, "donr2": 2, "donor3": 1})
    with pytest.raises(ValueError, match="as a dict or a Series"):
        PostShockForecaster(shock_length={0: 1}).fit(list(DATA.donors.values()))


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize(
    ("lowest", "weights", "distance"),
    [(0, [1, 0], 1), (-0.2, [1.2, -0.2], 0.6), (-3, [1.5, -0.5], 0), (0.9, [0.5, 0.5], 2)],
)
def test_weights_below_zero_reach_a_target_beyond_its_donors(norm, lowest, weights, distance):
    found, left = match(np.array([[1.0, 3.0]]), norm, lowest)
    assert_allclose(found, weights, atol=1e-6)
    assert left == pytest.approx(distance, abs=1e-6)


def test_negative_weights_never_lower_the_forecast():
    first, second, _ = DATA.donors.values()

    def described(episode, value):
        return replace(episode, covariates=episode.covariates * 0 + value)

    donors = {"small": described(first, 1.0), "large": described(second, 2.0)}
    donors["large"] = replace(donors["large"], later_returns=second.later_returns * 0 + 0.1)
    model = PostShockForecaster(min_weight=-5).fit(described(DATA.target, 0.0), donors)
    assert_allclose(model.weights_, [2, -1], atol=1e-6)
    assert_allclose(model.forecast(3)["adjusted"], model.forecast(3)["unadjusted"])


def gain_by_hand(event, donors, truth=None):
    if truth is None:
        truth = (event.later_returns.iloc[0] - event.returns.mean()) ** 2
    forecasts = PostShockForecaster().fit(event, donors).forecast(np.size(truth))
    ql = losses(forecasts, truth)["ql"]
    return ql["unadjusted"] - ql["adjusted"]


@pytest.mark.parametrize("truths", [None, 1e-4 * np.array([[5, 4], [2, 3], [6, 1]])])
def test_the_score_leaves_each_event_out_in_turn(truths):
    gains = []
    for position, (name, event) in enumerate(DATA.donors.items()):
        others = {other: donor for other, donor in DATA.donors.items() if other != name}
        gains.append(gain_by_hand(event, others, None if truths is None else truths[position]))
    assert fit().score(y=truths) == pytest.approx(np.mean(gains))

    for events in (list(DATA.donors.values()), pd.Series(DATA.donors)):
        search = GridSearchCV(PostShockForecaster(), {"lags": [0]}, cv=LeaveOneOut())
        assert search.fit(events, truths).best_score_ == pytest.approx(np.mean(gains))


def test_a_dated_event_has_only_earlier_donors():
    china, brexit, election, vix = DATED.values()
    gains = [
        0.0,
        gain_by_hand(brexit, {"china": china}),
        gain_by_hand(election, {"china": china, "brexit": brexit}),
        gain_by_hand(vix, {"china": china, "brexit": brexit, "election": election}),
    ]
    assert PostShockForecaster().fit(DATED).score() == pytest.approx(np.mean(gains))


def test_later_events_and_returns_change_no_forecast():
    future = RETURNS.where(RETURNS.index <= DONORS["election"], -1.5 * RETURNS)
    changed = {
        name: Episode.from_history(future, COVARIATES, episode.last_date, window=400)
        for name, episode in DATED.items()
    }
    before = PostShockForecaster().fit(DATED).predict(DATED)
    after = PostShockForecaster().fit(changed).predict(changed)
    assert_allclose(after[:3], before[:3])
    assert after[3] != pytest.approx(before[3], rel=0.01)


def test_a_donor_whose_shock_had_not_ended_is_left_out():
    next_day = Episode.from_history(RETURNS, COVARIATES, "2016-06-24", window=400)
    model = PostShockForecaster(shock_length=2)
    with_brexit = model.fit([DATED["china"], DATED["brexit"]]).predict([next_day])
    assert_allclose(with_brexit, model.fit([DATED["china"]]).predict([next_day]))


def test_predict_is_the_adjusted_forecast_and_a_fit_on_events_has_no_target():
    model = fit()
    adjusted = model.forecast()["adjusted"]
    assert_allclose(model.fit(DATA.donors).predict([DATA.target]), adjusted)
    with pytest.raises(NotFittedError, match="has no target"):
        model.forecast()
