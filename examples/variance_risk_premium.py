"""
The variance risk premium
=========================

The square of the VIX prices the S&P 500's variance over the next 30 days. ``PretrainedVolatility``
forecasts that variance from the returns. The difference is what option sellers expect to earn.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skdfm import PretrainedVolatility
from skdfm.datasets import load_vix

data = load_vix()
returns = 100 * data.X[["SP500"]]  # in percent, as the VIX is
origins = returns["2016":].index[::5]

expected = pd.Series(index=origins, dtype=float)
for origin in origins:
    daily_variances = PretrainedVolatility().fit(returns[:origin]).forecast_variance(21)
    expected[origin] = 252 * daily_variances["SP500"].mean()
premium = data.y.loc[origins, "VIX"] ** 2 - expected

print(f"The premium is {premium.mean():.0f} variance points on average,")
print(f"and positive on {(premium > 0).mean():.0%} of these dates.")

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(premium)
ax.axhline(0, color="grey", lw=1)
ax.set(title="The VIX squared, less the forecast variance", ylabel="variance points a year")
ax.figure.autofmt_xdate()
plt.show()
