"""
The variance after news
=======================

A model of past returns knows nothing of news that broke overnight. Similar past events, all
simulated here, say how much to add to its forecast. A search leaves each of them out in turn, to
choose how even their weights should be, and judges by its realized variance.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, LeaveOneOut

from skdfm import plot
from skdfm.post_shock import PostShockForecaster, losses, simulate

data = simulate(n_donors=6, horizon=5, random_state=0)

events = pd.Series(data.donors)
truths = [event.realized[event.later_returns.index[0]] for event in events]
grid = {"min_weight": [-0.25, 0, 0.1]}
search = GridSearchCV(PostShockForecaster(), grid, cv=LeaveOneOut()).fit(events, truths)
print(f"{search.best_params_} lowers the QL by {search.best_score_:.2f}.")

model = PostShockForecaster(**search.best_params_).fit(data.target, data.donors)
print("Lower is better.")
print(losses(model.forecast(5), data.variance)[["mape", "ql"]].round(2))

plot.post_shock_figure(model, 5, truth=data.variance)
plt.show()
