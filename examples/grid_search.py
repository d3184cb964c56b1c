"""Tune the numbers of factors and lags, for UVF and QAR separately, as Ling advises."""

from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, VolIndexForecaster
from skdfm.datasets import load_vix

data = load_vix()
cv = RollingOriginSplit(40, horizon=10, stride=20)
grid = {"n_factors": [1, 2, 3], "factor_lags": [4, 13]}

for method in ("uvf", "qar"):
    search = GridSearchCV(
        VolIndexForecaster(method), grid, cv=cv, scoring=cv.scorer("mse"), error_score="raise"
    ).fit(data.X, data.y)
    print(f"{method}: {search.best_params_} scores {search.best_score_:+.3f} against flat")
print("Above 0 beats flat. The best of a grid flatters itself: confirm it on later rows.")
