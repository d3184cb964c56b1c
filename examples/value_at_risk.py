"""
Value at risk from prices
=========================

``PretrainedVolatility`` forecasts the next day's 99% value at risk of stocks and oil, from each
day of 2016 to 2018. It is compared with the three usual baselines.
``python examples/value_at_risk.py docs/risk.png`` saves the manual's figure.
"""

import sys

import matplotlib.pyplot as plt

from skdfm import PretrainedVolatility, RollingOriginSplit, plot
from skdfm.datasets import load_vix
from skdfm.risk import backtest_risk
from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation

returns = load_vix().X
models = {
    "pretrained": PretrainedVolatility(),
    "GARCH": GARCHVolatility(),
    "EWMA": EWMAVolatility(),
    "historical": HistoricalSimulation(),
}
cv = RollingOriginSplit(horizon=1, start="2016-01-01")
result = backtest_risk(models, returns, cv, refit=250)

print("The lower losses are the better, and the best rate of breaches is 0.01.")
print(result.summary(0.99)[["qlike", "joint_loss", "breach_rate"]].round(3))

ax = plot.value_at_risk_breaches(result, "pretrained", series="SP500")
ax.set_title("The S&P 500's 99% value at risk, one day ahead")
if sys.argv[-1].endswith(".png"):  # a notebook has arguments of its own
    ax.figure.savefig(sys.argv[-1], dpi=110)
else:
    plt.show()
