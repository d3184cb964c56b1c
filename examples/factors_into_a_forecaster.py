"""
Factors as a forecaster's features
==================================

``output="appended"`` keeps the returns and adds the factors, and ``exog`` tells the forecaster to
read them. Their coefficients stay near 0 unless the history supports them. Here they add next to
nothing to what the model already reads, and so they cost next to nothing.
"""

import matplotlib.pyplot as plt
from sklearn.compose import make_column_selector
from sklearn.pipeline import make_pipeline

from skdfm import LMDFMFactors, PretrainedHARForecaster, RollingOriginSplit, backtest
from skdfm.datasets import load_vix
from skdfm.model_selection import column_importance

data = load_vix()
with_factors = make_pipeline(
    LMDFMFactors(2, output="appended"),
    PretrainedHARForecaster(max_horizon=10, exog=make_column_selector("factor")),
)
coefs = with_factors.fit(data.X, data.y)[-1].coef_

cv = RollingOriginSplit(horizon=10, stride=4, start="2016-01-01")
models = {"with factors": with_factors, "without": PretrainedHARForecaster(max_horizon=10)}
result = backtest(models, data.X, data.y, cv, refit=20)
print("Mean squared error over flat's:", result.relative_loss().round(3).to_dict())

importance = column_importance(with_factors, data.X, data.y, cv, refit=20)
print("How much higher that is without each column:", importance.round(3).to_dict())

in_percent = 100 * coefs.filter(like="factor")
in_percent.plot(marker="o", title="The effect of one standard deviation", ylabel="% of the VIX")
plt.show()
