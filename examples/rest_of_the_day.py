"""
The rest of the day
===================

Past days of simulated ticks give a band for this afternoon, which is as wide as this morning was
lively. The ticks are a random walk, and a search on folds of days finds that nothing beats the last
value by much.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, plot
from skdfm.datasets import make_ticks
from skdfm.intraday import IntradayForecaster, to_curves, walk_forward

curves = to_curves(make_ticks(random_state=0))
grid = {"method": ["anchored", "flr", "ridge"], "n_components": [2, 6]}
search = GridSearchCV(IntradayForecaster(), grid, cv=RollingOriginSplit(horizon=5))
model = search.fit(curves[:-1]).best_estimator_
print(f"{search.best_params_} scores {search.best_score_:.2g}, where the last value scores 0.")

today = curves.iloc[-1]
morning = today.iloc[:31]  # every five minutes from 09:30 to noon
print(model.forecast_interval(morning, level=0.8).tail(3).round(2))

plot.intraday_path(model, morning, actual=today)
plot.intraday_errors(walk_forward(["last", "flr", "ridge"], curves, 20, level=None))
plt.show()
