"""
From prices to the sources of variance
======================================

``LogReturns`` and the factor model go in one ``Pipeline``, which then takes prices. The fitted
model splits each series' variance into what it shares with the others, and what is its own.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skdfm import LogReturns, VolIndexForecaster, plot
from skdfm.datasets import load_vix

data = load_vix()
prices = 100 * np.exp(data.X.cumsum())

pipeline = make_pipeline(LogReturns(), VolIndexForecaster())
forecaster = pipeline.fit(prices, data.y)[-1]

print("Pairs:", forecaster.underlyings_)
print(forecaster.forecast(10).round(2))
print(forecaster.attribution(by_factor=True).T.round(3))

plot.attribution_bars(forecaster.volatility_model())
plt.show()
