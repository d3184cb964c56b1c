"""One small instance of every forecaster, for the tests that all must pass."""

from sklearn.linear_model import Ridge

import skdfm

SMALL = {"n_factors": 3, "factor_lags": 4, "idio_lags": 5}

FORECASTERS = {
    "flat": skdfm.FlatForecaster(),
    "uvf": skdfm.VolIndexForecaster("uvf", **SMALL),
    "qar": skdfm.VolIndexForecaster("qar", **SMALL),
    "average": skdfm.VolIndexForecaster("average", **SMALL, window=None),
    "mean": skdfm.MeanForecaster(150),
    "har": skdfm.HARForecaster(),
    "log har": skdfm.HARForecaster(log=True, window=150),
    "pooled": skdfm.PooledHARForecaster(),
    "arima": skdfm.ARIMAForecaster((1, 0, 0), log=True),
    "garch": skdfm.GARCHForecaster(dist="normal"),
    "regression": skdfm.RegressionForecaster(Ridge(), max_horizon=10),
    "combined": skdfm.CombinedForecaster([skdfm.HARForecaster(), skdfm.PooledHARForecaster()]),
    "quantile": skdfm.QuantileForecaster(skdfm.VolIndexForecaster(**SMALL), n_origins=20),
}

#: The relative error to allow where a numerical optimiser stands between input and forecast.
TOLERANCE = {"arima": 1e-4, "garch": 1e-4}
