"""Every model on both panels: the tables of docs/accuracy.md. Takes about ten minutes."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd
import panels
from sklearn.linear_model import Ridge

import skdfm
from skdfm import PooledHARForecaster, RollingOriginSplit, backtest
from skdfm.datasets import Panel

FAST = {
    "PooledHAR": PooledHARForecaster(),
    "PooledHAR, seasonal=False": PooledHARForecaster(seasonal=False),
    "Combined: PooledHAR and HAR": skdfm.CombinedForecaster(
        [PooledHARForecaster(), skdfm.HARForecaster()]
    ),
    "HAR": skdfm.HARForecaster(),
    "HAR, log": skdfm.HARForecaster(log=True),
    "Flat": skdfm.FlatForecaster(),
    "UVF": skdfm.VolIndexForecaster("uvf"),
    "QAR": skdfm.VolIndexForecaster("qar"),
    "UVF and QAR averaged": skdfm.VolIndexForecaster("average"),
    "Mean": skdfm.MeanForecaster(),
}
SLOW = {
    "Regression: ridge": skdfm.RegressionForecaster(Ridge(), max_horizon=22),
    "ARIMA, log, 500 rows": skdfm.ARIMAForecaster(log=True, window=500),
    "GARCH": skdfm.GARCHForecaster(),
}


def leaderboard(data: Panel, cv: RollingOriginSplit, steps: list[int], refit: int) -> pd.DataFrame:
    tables = []
    for models, X, every in (
        (FAST, data.X, 1),
        ({"PooledHAR, X=None": PooledHARForecaster()}, None, 1),
        (SLOW, data.X, refit),
    ):
        result = backtest(models, X, data.y, cv, refit=every, n_jobs=-1)
        losses = result.relative_loss(by="step").loc[steps]
        table = {"all": losses.mean()}
        for step in (steps[0], steps[-1]):
            table[f"step {step}"] = losses.loc[step]
            table[f"p {step}"] = result.compare(step).table["pvalue"][losses.columns]
        tables.append(pd.DataFrame(table))
    return pd.concat(tables).sort_values("all")


def bands(data: Panel, cv: RollingOriginSplit, steps: list[int]) -> pd.DataFrame:
    model = skdfm.QuantileForecaster(PooledHARForecaster())
    table = (
        backtest({"band": model}, data.X, data.y, cv, n_jobs=-1).coverage().loc["band"].loc[steps]
    )
    flat = [panels.flat_pinball(data.y, cv, step) for step in steps]
    return pd.DataFrame(
        {"covered": table["q0.95"] - table["q0.05"], "pinball": table["pinball"] / flat}
    )


def one_at_a_time(data: Panel, cv: RollingOriginSplit, steps: list[int]) -> float:
    results = (backtest(PooledHARForecaster(), data.X, data.y[name], cv) for name in data.y)
    return np.mean([result.relative_loss(by="step").loc[steps] for result in results])


if __name__ == "__main__":
    for name, data, cv, steps, refit in (
        ("Weekly", panels.weekly_panel(), panels.WEEKLY_CV, list(range(1, 14)), 52),
        ("Daily", panels.daily_panel(), panels.DAILY_CV, panels.DAILY_STEPS, 50),
    ):
        print(f"\n{name}: mean squared error over flat's, and p-values against flat")
        print(leaderboard(data, cv, steps, refit).round(3).to_string())
        print(f"PooledHAR, one index at a time: {one_at_a_time(data, cv, steps):.3f}")
        print(f"\n{name}: the 90% band's coverage, and pinball loss over flat's")
        print(bands(data, cv, steps).round(3).T.to_string())

    vix, cv = panels.vix_since_1990(), RollingOriginSplit(horizon=22, stride=5, start="1994-01-01")
    early = backtest(FAST["PooledHAR"], vix.X[:"2015"], vix.y[:"2015"], cv, n_jobs=-1)
    losses = early.relative_loss(by="step").loc[panels.DAILY_STEPS]
    print(f"\nPooledHAR on the VIX alone, 1994 to 2015: {losses.mean().item():.3f}")
    models = {name: FAST[name] for name in ("PooledHAR", "HAR", "Flat")}
    last_year = backtest(models, vix.X, vix.y, RollingOriginSplit(252, horizon=1), n_jobs=-1)
    print("\nThe VIX one day ahead in 2024")
    print(last_year.compare().table.assign(rmse=last_year.summary()["rmse"]).round(3).to_string())
