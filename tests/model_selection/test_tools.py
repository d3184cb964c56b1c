"""scikit-learn's own tools and splitters, with their defaults, on the index forecasters."""

import warnings

import numpy as np
import pytest
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    TimeSeriesSplit,
    cross_val_score,
    cross_validate,
    learning_curve,
    validation_curve,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skdfm import (
    AdaptiveCovariance,
    CombinedForecaster,
    HARForecaster,
    MeanForecaster,
    RollingOriginSplit,
    flat_scorer,
)
from skdfm.datasets import load_vix
from tests.forecasting.models import FORECASTERS, PlainFlat

DATA = load_vix()
X, Y = DATA.X[-500:], DATA.y["VIX"][-500:]
CV = RollingOriginSplit(3, stride=20)
GRID = {"window": [100, 200]}
SCORINGS = [None, flat_scorer(), flat_scorer(horizon=5), "neg_mean_squared_error"]


@pytest.fixture
def quiet_user():
    """One who has silenced warnings, and so would never hear of a score of NaN."""
    with warnings.catch_warnings(action="ignore"):
        yield


def gain(levels, origin, horizon, forecast):
    actual = levels[origin + 1 : origin + 1 + horizon]
    return (actual - levels[origin]) ** 2 - (actual - forecast) ** 2


@pytest.mark.parametrize(("scoring", "horizon"), [(None, 13), (flat_scorer(horizon=5), 5)])
def test_the_training_score_keeps_the_estimates_and_moves_the_origin_back(scoring, horizon):
    model = HARForecaster(spans=(1,))
    cv = RollingOriginSplit(1, horizon=5)
    scores = cross_validate(model, X, Y, cv=cv, scoring=scoring, return_train_score=True)

    levels = Y.to_numpy()[:-5]
    lines = [np.polyfit(levels[:-step], levels[step:], 1) for step in range(1, horizon + 1)]
    gains = []
    for origin in range(len(levels) - 1 - horizon, 245, -horizon):
        forecast = np.array([np.polyval(line, levels[origin]) for line in lines])
        gains.append(gain(levels, origin, horizon, forecast))
    assert scores["train_score"].item() == pytest.approx(np.mean(gains))


@pytest.mark.slow
@pytest.mark.parametrize("name", FORECASTERS)
def test_every_forecaster_scores_its_training_rows_and_stays_as_it_was(name):
    model = make_pipeline(FunctionTransformer(), FORECASTERS[name])
    cv = RollingOriginSplit(1, window=220)
    scores = cross_validate(model, X, Y, cv=cv, return_train_score=True, return_estimator=True)
    assert np.isfinite(scores["train_score"]).all()
    assert scores["estimator"][0].score(X[-13:], Y[-13:]) == pytest.approx(scores["test_score"][0])


def test_an_outside_member_is_estimated_anew_at_an_earlier_origin():
    assert CombinedForecaster([PlainFlat()]).fit(X, Y).score(X, Y) == pytest.approx(0)


@pytest.mark.parametrize("scoring", [None, CV.scorer(relative=True)])
@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["frames", "arrays"])
def test_a_validation_curve_has_both_its_lines(kind, scoring):
    options = {"param_name": "window", "param_range": [100, 200], "cv": CV, "scoring": scoring}
    train, test = validation_curve(HARForecaster(), kind(X), kind(Y), **options)
    assert np.isfinite(train).all() and (train[0] != train[1]).all()
    alone = cross_val_score(HARForecaster(window=200), X, Y, cv=CV, scoring=scoring)
    np.testing.assert_allclose(test[1], alone)


def test_a_model_without_a_training_score_keeps_its_test_scores(quiet_user):
    scores = cross_validate(AdaptiveCovariance(), X, cv=CV, return_train_score=True)
    assert np.isnan(scores["train_score"]).all() and np.isfinite(scores["test_score"]).all()


@pytest.mark.parametrize("search", [HalvingGridSearchCV, HalvingRandomSearchCV])
def test_a_halving_search_spends_the_window(search):
    grid = {"log": [False, True], "spans": [(1,), (1, 5)]}
    resource = {"resource": "window", "min_resources": 100, "max_resources": 300}
    results = search(HARForecaster(), grid, cv=CV, **resource).fit(X, Y).cv_results_
    assert np.isfinite([results["mean_test_score"], results["mean_train_score"]]).all()
    assert set(results["n_resources"]) == {100, 300}


def test_a_halving_search_on_random_rows_is_refused_with_the_cure():
    with pytest.raises(ValueError, match="resource='window'"):
        HalvingGridSearchCV(HARForecaster(), GRID, cv=CV).fit(X, Y)


@pytest.mark.parametrize("scoring", [None, flat_scorer()])
def test_a_long_fold_is_scored_from_an_origin_that_moves(scoring):
    cv = TimeSeriesSplit(2, test_size=78)
    with pytest.warns(UserWarning, match="78 rows are scored 13 at a time"):
        scores = cross_val_score(MeanForecaster(50), X, Y, cv=cv, scoring=scoring)
    levels = Y.to_numpy()
    gains = []
    for origin in range(500 - 79, 499, 13):
        gains.append(gain(levels, origin, 13, levels[origin - 49 : origin + 1].mean()))
    assert scores[-1] == pytest.approx(np.mean(gains))


@pytest.mark.filterwarnings("ignore:These 100 rows")
def test_in_a_long_fold_no_later_row_changes_a_forecast_or_the_model():
    model = HARForecaster().fit(X[:400], Y[:400])
    before = model.forecast(5)
    weights = np.arange(100) < 30
    changed = Y[400:] * np.where(weights, 1, 1.2)
    score = model.score(X[400:], Y[400:], weights)
    assert model.score(X[400:], changed, weights) == pytest.approx(score)
    assert model.score(X[400:], changed) != pytest.approx(model.score(X[400:], Y[400:]))
    np.testing.assert_allclose(model.forecast(5), before)


def test_weekly_rows_make_a_long_fold_sooner():
    weekly = DATA.y.resample("W-FRI").last()
    model = HARForecaster().fit(None, weekly[:200])
    model.score(None, weekly[200:226])
    with pytest.warns(UserWarning, match="27 rows are scored 13 at a time"):
        model.score(None, weekly[200:227])


@pytest.mark.parametrize("model", [MeanForecaster(), AdaptiveCovariance()], ids=repr)
def test_predict_says_that_a_long_fold_is_one_forecast(model):
    with pytest.warns(UserWarning, match="one forecast of 100 steps"):
        model.fit(X[:400], Y[:400]).predict(X[400:])


@pytest.mark.parametrize("scoring", SCORINGS)
@pytest.mark.parametrize("n_rows", [150, 500])
@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["frames", "arrays"])
def test_a_search_on_five_plain_folds_ends_without_a_winner(kind, n_rows, scoring, quiet_user):
    search = GridSearchCV(MeanForecaster(), {"window": [10, 20]}, scoring=scoring)
    rows = kind(X[:n_rows]), kind(Y[:n_rows])
    cause = r"(?s)trained on their future.*RollingOriginSplit"
    with pytest.raises(UserWarning, match=cause):
        search.fit(*rows)
    with pytest.raises(ValueError, match=cause):
        search.set_params(error_score="raise").fit(*rows)


def test_other_errors_of_a_scorer_are_left_to_scikit_learn(quiet_user):
    with pytest.raises(UserWarning):
        cross_val_score(AdaptiveCovariance(), X)
    scores = cross_val_score(MeanForecaster(), X, Y, cv=CV, scoring=lambda *_: 1 / 0)
    assert np.isnan(scores).all()


def test_the_splitters_scorer_takes_its_own_long_folds_of_arrays():
    cv = RollingOriginSplit(2, horizon=100)
    of_arrays = cross_val_score(
        MeanForecaster(), X.to_numpy(), Y.to_numpy(), cv=cv, scoring=cv.scorer()
    )
    levels = Y.to_numpy()
    assert of_arrays[-1] == pytest.approx(gain(levels, 399, 100, levels[:400].mean()).mean())


@pytest.mark.parametrize("scoring", SCORINGS)
def test_a_learning_curve_does_not_score_an_old_origin(scoring, quiet_user):
    with pytest.raises(UserWarning, match=r"(?s)long after the forecast origin.*window="):
        learning_curve(MeanForecaster(), X, Y, cv=CV, scoring=scoring)


def test_an_outside_model_gets_a_warning_of_a_long_fold_and_a_refusal_without_dates():
    model = PlainFlat().fit(None, Y[:400])
    with pytest.warns(UserWarning, match="one forecast of 100 steps"):
        assert flat_scorer()(model, None, Y[400:]) == 0
    with pytest.raises(ValueError, match="have no dates"):
        flat_scorer()(PlainFlat().fit(None, Y.to_numpy()[100:]), None, Y.to_numpy()[:100])
