"""
Which forecaster beats flat?
============================

A backtest forecasts from many past dates, each time with only what was known then. This one starts
in 2016, after the data that the pretrained model learned from.

The second figure shows that the bands held. The chance of a 20% rise was about right on average,
but in these three years it did not tell the riskier weeks from the calmer ones.
"""

import matplotlib.pyplot as plt

from skdfm import HARForecaster, PretrainedHARForecaster, RollingOriginSplit, backtest, plot
from skdfm.datasets import load_vix

data = load_vix()
models = {"pretrained": PretrainedHARForecaster(), "HAR": HARForecaster()}
cv = RollingOriginSplit(horizon=22, stride=3, start="2016-01-01")
result = backtest(models, data.X, data.y, cv, moves=[0.2])

print("Mean squared error over flat's; below 1 wins.")
print(result.relative_loss().round(2).to_string())
print("\nCould the difference at 5 days be luck?")
print(result.compare(step=5).table[["pvalue", "verdict"]].round(2))

plot.score_by_step(result)
plot.calibration(result, "pretrained", step=5)
plt.show()
