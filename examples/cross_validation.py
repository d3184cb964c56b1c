"""
Cross-validate the factor model
===============================

scikit-learn's ``cross_val_score`` and ``cross_validate`` score a forecaster against the flat
forecast, which says that nothing will change. A score above 0 beats it.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import cross_val_score, cross_validate

from skdfm import RollingOriginSplit, VolIndexForecaster
from skdfm.datasets import load_vix

data = load_vix()
model = VolIndexForecaster()

# Each fold forecasts ten days from one date, its origin.
cv = RollingOriginSplit(horizon=10, stride=20, start="2016-01-01")
scores = cross_val_score(model, data.X, data.y, cv=cv, scoring=cv.scorer(), error_score="raise")
print(f"Flat's mean squared error less the model's: {scores.mean():+.3f}")

# That mean rests on a few stormy folds. For a search, take the log of the errors' ratio.
ratios = cross_val_score(
    model, data.X, data.y, cv=cv, scoring=cv.scorer(relative=True), error_score="raise"
)
print(f"The log of flat's over the model's: {ratios.mean():+.3f}")

# R² and D² need several origins, so each of these folds pools 40.
pooled = RollingOriginSplit(3, horizon=10, n_origins=40, stride=40)
scoring = {name: pooled.scorer(name) for name in ("r2", "d2", "mse", "mae", "mape")}
folds = cross_validate(model, data.X, data.y, cv=pooled, scoring=scoring, error_score="raise")
print(pd.DataFrame(folds).filter(like="test_").rename_axis("fold").round(3))

origins = [data.y.index[train[-1]] for train, _ in cv.split(data.X)]
figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.bar(origins, scores, width=18)
ax.axhline(0, color="black", linewidth=0.8)
ax.set_title("A few folds decide the mean score")
ax.set_ylabel("Flat's squared error less the model's")
plt.show()
