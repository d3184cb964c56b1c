"""
Factors, then each series' own part
===================================

``LMDFMFactors`` finds what some returns have in common, and ``YWpcARIdiosyncratic`` models what is
left of each. ``DFVCMVolatility`` adds up the variances of the two, and says where they come from.
``python examples/factors_then_own_parts.py docs/factors.png`` saves the manual's figure.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.pipeline import make_pipeline

from skdfm import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic, plot
from skdfm.datasets import load_vix

X = load_vix().X  # daily returns of the S&P 500, the Nasdaq and crude oil

pipeline = make_pipeline(LMDFMFactors(output="idiosyncratic"), YWpcARIdiosyncratic()).fit(X)
factors, own_parts = pipeline[0], pipeline[1]
print(factors.describe().round(2))
print("If the S&P 500 falls 1%:", factors.impulse_response({"SP500": -0.01}, 1).round(4), sep="\n")

own_share = factors.transform(X).var() / X.var()
own_volatility = 100 * (252 * own_parts.forecast_variance(1).loc[1]) ** 0.5
print(pd.DataFrame({"own share": own_share, "own volatility, %": own_volatility}).round(2))

# %%
# Oil is mostly on its own, but not always. Each point is a fit to the rows up to that date.

model = DFVCMVolatility()
by_date = {}
for date in X.index[260::10]:
    by_date[date] = model.fit(X[:date]).attribution(by_factor=True).loc["WTI"]

ax = plot.attribution_over_time(pd.DataFrame(by_date).T)
ax.set_title("Where crude oil's variance comes from")
if sys.argv[-1].endswith(".png"):  # a notebook has arguments of its own
    ax.figure.savefig(sys.argv[-1], dpi=110)
else:
    plt.show()
