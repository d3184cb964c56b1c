"""RealizedVarianceRegression's `predict` and `score`, bare and after the curve transformers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score, validation_curve
from sklearn.pipeline import make_pipeline, make_union

from skdfm import RollingOriginSplit
from skdfm.datasets import make_term_structure
from skdfm.exceptions import NotEnoughDataError
from skdfm.term_structure import LevelSlope, RealizedVarianceRegression, TwoFactorTermStructure

X, Y = make_term_structure(240, random_state=0)
ANNUAL = 252 * Y.to_numpy()
INDEX = (X["VIX"].to_numpy() / 100) ** 2
TO_FORM = {"variance": lambda v: v, "volatility": np.sqrt, "log": lambda v: np.log(v) / 2}
STATES = TwoFactorTermStructure("lz")


def regression_by_hand(form, horizon):
    """Model 1 with one lag on 200 rows: its coefficients, and the way back to a variance."""
    to_form = TO_FORM[form]
    origins = range(200 - horizon)
    rows = [[1, to_form(ANNUAL[t]), to_form(INDEX[t])] for t in origins]
    targets = [to_form(ANNUAL[t + 1 : t + 1 + horizon].mean()) for t in origins]
    coefs = np.linalg.lstsq(rows, targets)[0]
    errors = targets - rows @ coefs
    back = {
        "variance": lambda forecast: forecast,
        "volatility": lambda forecast: np.mean((forecast + errors) ** 2),
        "log": lambda forecast: np.mean(np.exp(2 * (forecast + errors))),
    }
    return coefs, back[form]


@pytest.mark.parametrize("horizon", [1, 7])
@pytest.mark.parametrize("form", TO_FORM)
@pytest.mark.parametrize("in_sample", [False, True])
def test_the_score_is_the_gain_over_the_last_days_mean(form, horizon, in_sample):
    coefs, back = regression_by_hand(form, horizon)
    gains = []
    for t in range(horizon - 1, 200 - horizon) if in_sample else range(199, 240 - horizon):
        forecast = back(coefs @ [1, TO_FORM[form](ANNUAL[t]), TO_FORM[form](INDEX[t])])
        actual = ANNUAL[t + 1 : t + 1 + horizon].mean()
        naive = ANNUAL[t + 1 - horizon : t + 1].mean()
        gains.append((actual - naive) ** 2 - (actual - forecast) ** 2)
    model = RealizedVarianceRegression(1, form=form, horizon=horizon, lags=1).fit(X[:200], Y[:200])
    rows = slice(200) if in_sample else slice(200, None)
    assert model.score(X[rows], Y[rows]) == pytest.approx(np.mean(gains))


@pytest.mark.parametrize("form", TO_FORM)
@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["frames", "arrays"])
def test_predict_gives_each_rows_own_daily_variance_from_the_day_before(form, kind):
    coefs, back = regression_by_hand(form, 1)
    expected = [np.nan]
    for t in range(239):
        if t < 200:  # later, the last forecast stands in for it
            lag = TO_FORM[form](ANNUAL[t])
        lag = coefs @ [1, lag, TO_FORM[form](INDEX[t])]
        expected.append(back(lag) / 252)
    model = RealizedVarianceRegression(1, form=form, lags=1, maturities=[30, 93, 184, 366])
    model.fit(kind(X[:200]), kind(Y[:200]))
    assert_allclose(model.predict(kind(X)), expected)
    assert_allclose(model.predict(kind(X[200:])), expected[200:])


def test_no_predicted_variance_is_below_the_lowest_in_training():
    model = RealizedVarianceRegression(7).fit(X[:200], Y[:200])
    assert model.predict(X[200:].assign(VIX=1.0, VIX3M=200.0)).min() >= Y[:200].min() * (1 - 1e-9)
    assert model.predict(X[200:].assign(VIX=200.0, VIX3M=1.0)).min() >= Y[:200].min() * (1 - 1e-9)


@pytest.mark.parametrize(
    "model",
    [
        RealizedVarianceRegression(5, states="lz", horizon=5),
        make_pipeline(STATES, RealizedVarianceRegression(horizon=5)),
        make_pipeline(LevelSlope(), RealizedVarianceRegression(horizon=5)),
    ],
    ids=["bare", "states", "components"],
)
def test_later_rows_change_no_forecast(model):
    model = clone(model).fit(X[:200], Y[:200])
    changed = X[200:].mul(np.where(np.arange(40) < 20, 1, 1.5), axis=0)
    assert_allclose(model.predict(changed)[:21], model.predict(X[200:])[:21])
    assert model.predict(changed).iloc[21] > 1.2 * model.predict(X[200:]).iloc[21]


@pytest.mark.parametrize(
    ("step", "given", "number"),
    [
        (STATES, "auto", 3),
        (STATES, 2, 2),
        (LevelSlope("log"), "auto", 6),
        (make_union(STATES, "passthrough").set_output(transform="pandas"), 5, 5),
    ],
)
def test_a_pipeline_equals_the_model_with_its_own_transformer(step, given, number):
    cv = RollingOriginSplit(2, horizon=10, stride=10)
    pipeline = make_pipeline(step, RealizedVarianceRegression(given, form="log"))
    alone = RealizedVarianceRegression(number, form="log", states="lz")
    assert_allclose(cross_val_score(pipeline, X, Y, cv=cv), cross_val_score(alone, X, Y, cv=cv))


def test_a_transformers_columns_without_their_names_are_refused_with_the_cure():
    with pytest.raises(ValueError, match="set_output"):
        make_pipeline(LevelSlope(), RealizedVarianceRegression()).fit(X.to_numpy(), Y)


def test_five_plain_folds_of_arrays_are_refused():
    model = RealizedVarianceRegression(1, maturities=[30, 93, 184, 366])
    with pytest.raises(ValueError, match="trained on their future"):
        cross_val_score(model, X.to_numpy(), Y.to_numpy(), error_score="raise")


def test_a_model_that_needs_the_curves_after_a_transformer_is_refused():
    with pytest.raises(ValueError, match="Model 4 needs the curves.*make_union"):
        make_pipeline(STATES, RealizedVarianceRegression(4)).fit(X, Y)


@pytest.mark.filterwarnings("ignore:On a bound")
def test_a_search_covers_models_forms_and_states():
    grid = {"model": [1, 3], "form": ["variance", "log"], "states": ["lz", "elw"]}
    cv = RollingOriginSplit(1, horizon=20)
    search = GridSearchCV(RealizedVarianceRegression(), grid, cv=cv).fit(X, Y)
    scores = search.cv_results_["mean_test_score"]
    assert np.isfinite(scores).all()
    assert len(set(scores)) == 6  # Model 1 has no states


def test_scikit_learns_own_scorers_compare_like_with_like():
    options = {"cv": RollingOriginSplit(horizon=1), "scoring": "neg_mean_absolute_error"}
    errors = -cross_val_score(RealizedVarianceRegression(1, form="log"), X, Y, **options)
    assert errors.mean() < Y[-100:].diff().abs().mean()


def test_a_validation_curve_has_both_its_lines():
    options = {"param_name": "lags", "param_range": [1, 9], "cv": RollingOriginSplit(2)}
    assert np.isfinite(validation_curve(RealizedVarianceRegression(1), X, Y, **options)).all()


def test_rows_before_the_origin_and_too_few_for_a_target_are_refused():
    model = RealizedVarianceRegression(1, horizon=21).fit(X[100:200], Y[100:200])
    with pytest.raises(ValueError, match="trained on their future"):
        model.score(X[:100], Y[:100])
    with pytest.raises(ValueError, match="trained on their future"):
        model.predict(X[:100])
    with pytest.raises(NotEnoughDataError, match=r"RollingOriginSplit\(horizon=21\)"):
        model.score(X[200:220], Y[200:220])


@pytest.mark.filterwarnings("ignore")
def test_a_search_on_folds_that_are_shorter_than_the_target_has_no_winner():
    search = GridSearchCV(RealizedVarianceRegression(horizon=21), {"model": [1, 7]})
    with pytest.raises(UserWarning, match="too few for a target of 21 days"):
        search.set_params(cv=RollingOriginSplit(2)).fit(X, Y)
