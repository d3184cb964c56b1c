"""
A forecast, its bands and a chance
==================================

The pretrained HAR forecasts the VIX for the month after 2018. Give the script a PNG's name to
save the figure: ``python examples/forecast_and_chance.py docs/forecast.png`` makes the manual's.
"""

import sys

import matplotlib.pyplot as plt

from skdfm import PretrainedHARForecaster, plot
from skdfm.datasets import load_vix

data = load_vix()
model = PretrainedHARForecaster().fit(data.X, data.y)

table = model.forecast_table(22).set_index("date")
some_steps = table[table["step"].isin([1, 5, 10, 22])]
print(some_steps[["forecast", "q0.05", "q0.95"]].round(1))

chance = model.probability(22, above=30).loc[22, "VIX"]
print(f"The chance of a close above 30 within 22 trading days is {chance:.0%}.")

ax = plot.forecast_fan(model, 22)
if sys.argv[-1].endswith(".png"):  # a notebook has arguments of its own
    ax.figure.savefig(sys.argv[-1], dpi=110)
else:
    plt.show()
