"""UVF and QAR against the flat forecast, with the settings and weekly data of Ling's paper."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pandas as pd
from panels import WEEKLY_CV, weekly_panel

from skdfm import VolIndexForecaster, backtest
from skdfm.factor_model import PAPER_SETTINGS

data = weekly_panel()
table = {}
for title, radius in (("as in the paper", None), ("damped", 0.99)):
    settings = {**PAPER_SETTINGS, "max_radius": radius}
    models = {name: VolIndexForecaster(name.lower(), **settings) for name in ("UVF", "QAR")}
    table[title] = backtest(models, data.X, data.y, WEEKLY_CV).relative_loss()
print("Mean squared error over flat's; below 1 beats flat.")
print(pd.DataFrame(table).round(2))
