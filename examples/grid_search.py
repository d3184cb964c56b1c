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
from skdfm.factor_model import PAPER_SETTINGS

data = load_vix()
model = VolIndexForecaster()

# A relative score gives calm and stormy folds the same weight.
inner = RollingOriginSplit(horizon=22)
grid = {"n_factors": [1, 2], "factor_lags": [0, 1]}
search = GridSearchCV(
    model, grid, cv=inner, scoring=inner.scorer(relative=True), error_score="raise"
)
search.fit(data.X, data.y)
print(f"{search.best_params_} scores {search.best_score_:+.3f}; above 0 beats flat")
plot.search_scores(search)
plt.show()

# %%
# The search is run again at every 20th origin, and never sees the rows that it is scored on.

outer = RollingOriginSplit(horizon=22, stride=2, start="2018-01-15")
paper = VolIndexForecaster(**PAPER_SETTINGS).set_params(n_factors=2)  # there are three series
models = {"tuned": search, "default": model, "the paper's": paper}
result = backtest(models, data.X, data.y, outer, refit={"tuned": 20})
print("Mean squared error over flat's:", result.relative_loss().round(3).to_dict())
print(result.best_params.loc["tuned"][::20])
