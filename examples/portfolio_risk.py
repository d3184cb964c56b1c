"""
A covariance forecast
=====================

``AdaptiveCovariance`` forecasts the covariance of stocks and oil for each coming month. It is
compared with scikit-learn's ``LedoitWolf``, which weights all past days alike.
"""

import matplotlib.pyplot as plt
from sklearn.covariance import LedoitWolf

from skdfm import AdaptiveCovariance, RollingOriginSplit, plot
from skdfm.covariance import backtest_covariance
from skdfm.datasets import load_vix

returns = load_vix().X
models = {"adaptive": AdaptiveCovariance(), "Ledoit-Wolf": LedoitWolf()}
result = backtest_covariance(models, returns, RollingOriginSplit(48, horizon=21, stride=21))

print("The higher likelihood is the better, and the best bias is 1.")
print(result.summary()[["log_likelihood", "equal_weight_bias"]].round(2))

plot.risk_against_realized(result)
plt.show()
