"""
Tune the factor model
=====================

``GridSearchCV`` chooses the numbers of factors and lags. The model has two ways to turn variances
into an index forecast, "uvf" and "qar", and each is tuned alone, as its paper advises.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, VolIndexForecaster
from skdfm.datasets import load_vix

data = load_vix()
cv = RollingOriginSplit(40, horizon=10, stride=20)
grid = {"n_factors": [1, 2, 3], "factor_lags": [4, 13]}

figure, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for method, ax in zip(("uvf", "qar"), axes, strict=True):
    search = GridSearchCV(
        VolIndexForecaster(method), grid, cv=cv, scoring=cv.scorer("mse"), error_score="raise"
    ).fit(data.X, data.y)
    print(f"{method}: {search.best_params_} scores {search.best_score_:+.3f} against flat")

    scores = pd.DataFrame(search.cv_results_["params"])
    scores["score"] = search.cv_results_["mean_test_score"]
    table = scores.pivot(index="n_factors", columns="factor_lags", values="score")
    table.plot.bar(ax=ax, title=method, rot=0, ylabel="Flat's squared error less the model's")
    ax.axhline(0, color="black", linewidth=0.8)

print("Above 0 beats flat. The best of a grid flatters itself: confirm it on later rows.")
plt.show()
