"""
The variance after news
=======================

A model of past returns knows nothing of news that broke overnight. Three similar past events, all
simulated here, say how much to add to its forecast.
"""

import matplotlib.pyplot as plt

from skdfm import plot
from skdfm.post_shock import PostShockForecaster, losses, simulate

data = simulate(horizon=5, random_state=0)
model = PostShockForecaster().fit(data.target, data.donors)

print("Lower is better.")
print(losses(model.forecast(5), data.variance)[["mape", "ql"]].round(2))

plot.post_shock_figure(model, 5, truth=data.variance)
plt.show()
