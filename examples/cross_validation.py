"""Score a forecaster against flat with the five metrics of Ling's paper."""

import pandas as pd
from sklearn.model_selection import cross_val_score, cross_validate

from skdfm import RollingOriginSplit, VolIndexForecaster
from skdfm.datasets import load_vix

data = load_vix()
model = VolIndexForecaster(n_factors=2)

# One origin a fold.
cv = RollingOriginSplit(50, horizon=10, stride=20)
scores = cross_val_score(model, data.X, data.y, cv=cv, scoring=cv.scorer(), error_score="raise")
print(f"Flat's mean squared error less the model's: {scores.mean():+.3f}")

# R² and D² need several origins, so each of these folds pools 40.
pooled = RollingOriginSplit(3, horizon=10, n_origins=40, stride=40)
scoring = {name: pooled.scorer(name) for name in ("r2", "d2", "mse", "mae", "mape")}
folds = cross_validate(model, data.X, data.y, cv=pooled, scoring=scoring, error_score="raise")
print(pd.DataFrame(folds).filter(like="test_").rename_axis("fold").round(3))
