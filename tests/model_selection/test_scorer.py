import pickle

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from skdfm import FlatForecaster, LogReturns, RollingOriginSplit, VolIndexForecaster, flat_scorer
from skdfm.metrics import flat_score
from tests.forecasting.models import SMALL


@pytest.mark.parametrize("metric", ["r2", "d2", "mse", "rmse", "mae", "mape", "qlike"])
def test_flat_scores_exactly_zero(y, metric):
    cv = RollingOriginSplit(2, horizon=4, n_origins=9)
    assert cross_val_score(FlatForecaster(), y, y, cv=cv, scoring=cv.scorer(metric)).tolist() == [
        0,
        0,
    ]


def test_a_walk_through_a_searched_pipeline_pools_fresh_fits(X, y):
    prices, origins = np.exp(X.cumsum()), range(250, 258)
    forecasts = np.array(
        [VolIndexForecaster(**SMALL).fit(X[:t], y[:t]).forecast(3) for t in origins]
    )
    expected = [
        flat_score(y[249 + s : 257 + s], forecasts[:, s - 1], y[249:257], "r2") for s in (1, 3)
    ]
    pipeline = make_pipeline(LogReturns(), "passthrough", VolIndexForecaster(**SMALL))
    search = GridSearchCV(pipeline, {}, cv=RollingOriginSplit(2)).fit(prices[:250], y[:250])
    scorer = pickle.loads(pickle.dumps(flat_scorer("r2", steps=[1, 3], horizon=3)))
    assert scorer(search, prices[250:], y[250:]) == pytest.approx(np.mean(expected))
    assert search.best_estimator_[-1].last_level_.equals(y.iloc[249])


def test_without_a_horizon_a_fold_is_one_origin(X, y):
    model = VolIndexForecaster(**SMALL).fit(X[:250], y[:250])
    assert flat_scorer()(model, X[250:], y[250:]) == pytest.approx(model.score(X[250:], y[250:]))
    with pytest.raises(ValueError, match="single origin"):
        flat_scorer("d2")(model, X[250:], y[250:])
    with pytest.raises(ValueError, match="too few to score step 11"):
        flat_scorer(steps=11)(model, X[250:], y[250:])


def test_what_cannot_be_scored(X, y):
    prices, y = np.exp(X.cumsum()).to_numpy(), y.to_numpy()
    pipeline = make_pipeline(LogReturns(), VolIndexForecaster()).fit(prices[:250], y[:250])
    with pytest.raises(ValueError, match="needs dates"):
        flat_scorer(horizon=3)(pipeline, prices[250:], y[250:])
    with pytest.raises(TypeError, match="Ridge is not a forecaster"):
        flat_scorer()(Ridge().fit(prices, y), prices, y)
    with pytest.raises(ValueError, match="`steps` must hold"):
        flat_scorer(steps=5, horizon=3)
