"""``skdfm demo``: the library on its built-in sample."""

import pandas as pd
from sklearn.model_selection import cross_validate

from skdfm import RollingOriginSplit, VolIndexForecaster
from skdfm.datasets import load_vix

STEPS = [1, 5, 10, 15, 20]


def run() -> None:
    """Print forecasts, their sources and their record."""
    data = load_vix()
    cv = RollingOriginSplit(100, horizon=20, stride=10)
    scoring = {str(step): cv.scorer(steps=step) for step in STEPS}
    forecasts, sources, scores = {}, {}, {}
    for name in ("UVF", "QAR"):
        model = VolIndexForecaster(name.lower(), n_factors=2).fit(data.X, data.y)
        forecasts[name] = model.forecast(20).loc[STEPS, "VIX"]
        sources[name] = model.attribution().loc["VIX"]
        folds = cross_validate(model, data.X, data.y, cv=cv, scoring=scoring)
        scores[name] = {step: folds[f"test_{step}"].mean() for step in STEPS}
    print(f"The VIX closed at {data.y['VIX'].iloc[-1]} on {data.y.index[-1].date()}.")
    for title, table in (
        ("Forecasts, by trading days ahead", forecasts),
        ("Where tomorrow's variance comes from, as shares", sources),
        ("Score against 'no change' at 100 past origins; above 0 is better", scores),
    ):
        print(f"\n{title}\n{pd.DataFrame(table).round(2)}")
