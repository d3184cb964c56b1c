"""
A term structure as two numbers
===============================

Simulated indexes of four maturities are summed up each day by the variance now, and by the level
that it is heading for. A search then finds the best regression of next week's realized variance on
those two.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skdfm import RollingOriginSplit, plot
from skdfm.datasets import make_term_structure
from skdfm.term_structure import RealizedVarianceRegression, TwoFactorTermStructure

curves, realized = make_term_structure(random_state=0)
model = TwoFactorTermStructure("lz").fit(curves)
print(f"The variance reverts at a speed of {model.kappa_v_:.2f} a year. The truth is 4.")

plot.term_structure_curve(model, curves)
plot.term_structure_states(model, curves)

pipeline = Pipeline([("states", model), ("regression", RealizedVarianceRegression(horizon=5))])
grid = {"regression__model": [2, 3], "regression__form": ["variance", "volatility", "log"]}
search = GridSearchCV(pipeline, grid, cv=RollingOriginSplit(horizon=50)).fit(curves, realized)
print(f"{search.best_params_} gains {search.best_score_:.2g} on last week's variance.")
plot.search_scores(search)
plt.show()
