"""
The expected level, against futures
===================================

A future prices the mean of the VIX at its expiry, so compare it with ``forecast_mean``, and not
with ``forecast``. What is left is the future's risk premium, and any error of the model. The three
prices here are made up: put today's in their place.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skdfm import PretrainedHARForecaster
from skdfm.datasets import load_vix

futures = pd.Series([24.0, 22.5, 22.0], pd.to_datetime(["2019-01-16", "2019-02-13", "2019-03-19"]))

data = load_vix()
model = PretrainedHARForecaster(max_horizon=60).fit(data.X, data.y)
curve = model.forecast_table(60).set_index("date")[["q0.5"]]
curve["mean"] = model.forecast_mean(60)["VIX"].to_numpy()

at_expiry = curve.loc[futures.index].assign(future=futures)
at_expiry["premium"] = at_expiry["future"] - at_expiry["mean"]
print(at_expiry.round(1))

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(curve["q0.5"], label="median")
ax.plot(curve["mean"], label="mean")
ax.plot(futures, "o", label="futures (made up)")
ax.set(title="The VIX, from the last close of 2018", ylabel="level")
ax.legend()
ax.figure.autofmt_xdate()
plt.show()
