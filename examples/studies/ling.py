"""UVF and QAR against the flat forecast, on the weekly data of Ling's paper."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pandas as pd
from panels import WEEKLY_CV, weekly_panel

from skdfm import VolIndexForecaster, backtest

data = weekly_panel()
table = {}
for title, radius in (("as in the paper", None), ("damped (default)", 0.99)):
    models = {name: VolIndexForecaster(name.lower(), max_radius=radius) for name in ("UVF", "QAR")}
    table[title] = backtest(models, data.X, data.y, WEEKLY_CV).relative_loss()
print("Mean squared error over flat's; below 1 beats flat.")
print(pd.DataFrame(table).round(2))
