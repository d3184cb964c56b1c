"""One small instance of every forecaster, for the tests that all must pass."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import skdfm
from skdfm.factor_model import PAPER_SETTINGS

#: The paper's model, with fewer factors and lags.
SMALL = {**PAPER_SETTINGS, "n_factors": 3, "factor_lags": 4, "idio_lags": 5}

FORECASTERS = {
    "flat": skdfm.FlatForecaster(),
    "uvf": skdfm.VolIndexForecaster("uvf"),
    "qar": skdfm.VolIndexForecaster("qar"),
    "average": skdfm.VolIndexForecaster("average", factor_lags=1, idio_lags=3),
    "forward": skdfm.VolIndexForecaster("forward"),
    "paper uvf": skdfm.VolIndexForecaster("uvf", **SMALL),
    "paper qar": skdfm.VolIndexForecaster("qar", **SMALL),
    "paper average": skdfm.VolIndexForecaster("average", **SMALL | {"window": None}),
    "mean": skdfm.MeanForecaster(150),
    "har": skdfm.HARForecaster(),
    "log har": skdfm.HARForecaster(log=True, window=150),
    "pooled": skdfm.PooledHARForecaster(),
    "pretrained": skdfm.PretrainedHARForecaster(),
    "arima": skdfm.ARIMAForecaster((1, 0, 0), log=True),
    "garch": skdfm.GARCHForecaster(dist="normal"),
    "regression": skdfm.RegressionForecaster(Ridge(), max_horizon=10),
    "combined": skdfm.CombinedForecaster([skdfm.HARForecaster(), skdfm.PooledHARForecaster()]),
    "quantile": skdfm.QuantileForecaster(skdfm.VolIndexForecaster(**SMALL), n_origins=20),
}

#: The relative error to allow where a numerical optimiser stands between input and forecast.
TOLERANCE = {"arima": 1e-4, "garch": 1e-4}


class Reverting(skdfm.BaseForecaster):
    """A user's subclass, with quantiles."""

    def __init__(self, speed=0.1):
        self.speed = speed

    def estimate(self, history, settings):
        return history.levels.mean(axis=0)

    def project(self, state, horizon):
        steps = np.arange(1, horizon + 1)[:, None]
        distance = state.history.levels[-1] - state.parameters
        return state.parameters + distance * (1 - self.speed) ** steps

    def project_quantiles(self, state, horizon):
        forecast = self.project(state, horizon)
        return {0.9: 1.2 * forecast, 0.1: 0.8 * forecast}


class PlainFlat:
    """A user's flat forecast, which knows nothing of skdfm or scikit-learn."""

    def fit(self, X, y):
        self.last_level_ = pd.DataFrame(y).iloc[-1]
        return self

    def forecast(self, horizon):
        return pd.DataFrame([self.last_level_] * horizon, index=range(1, horizon + 1))
