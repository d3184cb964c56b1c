"""Forecast from prices: LogReturns and a forecaster in one Pipeline."""

import numpy as np
from sklearn.pipeline import make_pipeline

from skdfm import LogReturns, VolIndexForecaster
from skdfm.datasets import load_vix

data = load_vix()
prices = 100 * np.exp(data.X.cumsum())

pipeline = make_pipeline(LogReturns(), VolIndexForecaster("qar", n_factors=2))
forecaster = pipeline.fit(prices, data.y)[-1]

print("Pairs:", forecaster.underlyings_)
print(forecaster.forecast(10).round(2))
print(forecaster.attribution().T.round(3))
