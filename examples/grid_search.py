"""
Tune factors and lags, and test the tuning
==========================================

``GridSearchCV`` chooses the numbers of factors and lags. The best score of a grid flatters itself,
so a backtest then repeats the whole search inside each training window.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, VolIndexForecaster, backtest, plot
from skdfm.datasets import load_vix

data = load_vix()
model = VolIndexForecaster("forward", n_factors=3, factor_lags=1, window=None)

# A relative score gives calm and stormy folds the same weight.
inner = RollingOriginSplit(12, horizon=22, stride=20)
grid = {"n_factors": [1, 2, 3], "factor_lags": [1, 4]}
search = GridSearchCV(
    model, grid, cv=inner, scoring=inner.scorer(relative=True), error_score="raise"
)
search.fit(data.X, data.y)
print(f"{search.best_params_} scores {search.best_score_:+.3f}; above 0 beats flat")
plot.search_scores(search)
plt.show()

# %%
# The search is run again at every 20th origin, and never sees the rows that it is scored on.

outer = RollingOriginSplit(horizon=22, stride=4, start="2017-03-01")
models = {"tuned": search, "fixed": model, "the paper's": VolIndexForecaster(n_factors=2)}
result = backtest(models, data.X, data.y, outer, refit={"tuned": 20})
print("Mean squared error over flat's:", result.relative_loss().round(3).to_dict())
print(result.best_params.loc["tuned"][::20])
