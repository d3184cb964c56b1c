"""Viirret's study: the VIX one day ahead in 2024, with flat added. Takes about three minutes.

Needs the xgboost extra. The slow models are estimated, and tuned, every 21 days.
"""

import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd
from panels import vix_since_1990
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.neural_network import MLPRegressor
from xgboost import XGBRegressor

import skdfm

PUBLISHED = {
    300: dict(Mean=3.733, ARIMA=3.075, GARCH=3.595, HAR=1.941, RF=3.040, XGB=2.923, NN=7.264),
    500: dict(Mean=5.130, ARIMA=3.147, GARCH=3.414, HAR=1.857, RF=2.904, XGB=2.913, NN=5.355),
}


class EarlyStoppedXGB(XGBRegressor):
    """Stops boosting when the latest fifth of the training rows no longer improves."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Any:
        cut = int(0.8 * len(y))
        return super().fit(X[:cut], y[:cut], eval_set=[(X[cut:], y[cut:])], verbose=False)


def tuned(regressor: Any, **grid: list[float]) -> skdfm.RegressionForecaster:
    search = GridSearchCV(regressor, grid, cv=TimeSeriesSplit(3), scoring="neg_mean_squared_error")
    return skdfm.RegressionForecaster(search, high_level=30)


DAILY = {
    "Flat": skdfm.FlatForecaster(),
    "Mean": skdfm.MeanForecaster(),
    "HAR": skdfm.HARForecaster(max_horizon=1),
    "GARCH": skdfm.GARCHForecaster(),
    "PooledHAR": skdfm.PooledHARForecaster(max_horizon=1),
}
MONTHLY = {
    "ARIMA": skdfm.ARIMAForecaster(),
    "RF": tuned(RandomForestRegressor(200, random_state=0), max_depth=[3, 5]),
    "XGB": tuned(
        EarlyStoppedXGB(n_estimators=500, max_depth=3, early_stopping_rounds=20, n_jobs=1),
        learning_rate=[0.03, 0.1],
    ),
    "NN": tuned(
        MLPRegressor(
            hidden_layer_sizes=(10,),
            early_stopping=True,
            learning_rate_init=0.01,
            max_iter=1000,
            random_state=0,
        ),
        alpha=[1e-4, 1e-2, 1],
    ),
}

if __name__ == "__main__":
    data = vix_since_1990()
    for window, published in PUBLISHED.items():
        cv, tables = skdfm.RollingOriginSplit(252, horizon=1), []
        for models, refit in ((DAILY, 1), (MONTHLY, 21)):
            for name in models.keys() - {"Flat"}:
                models[name].set_params(window=window)
            result = skdfm.backtest(models, data.X, data.y, cv, refit=refit, n_jobs=-1)
            table = result.summary()[["rmse", "mae", "mape", "r2", "direction", "seconds"]]
            table["p against flat"] = result.compare().table["pvalue"]
            for rule in ("sign", "size"):
                table[f"Sharpe, {rule}"] = result.timing(rule).table["sharpe"]
            table["active"] = result.timing().table["active"]
            table["active, by deviation"] = result.timing(deviation_window=window).table["active"]
            tables.append(table)
        table = pd.concat(tables)
        table.insert(1, "published", pd.Series(published))
        print(f"\nWindow of {window} days\n{table.round(3).to_string(na_rep='')}")
