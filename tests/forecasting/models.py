"""One small instance of every forecaster, for the tests that all must pass."""

from skdfm import FlatForecaster, VolIndexForecaster

SMALL = {"n_factors": 3, "factor_lags": 4, "idio_lags": 5}

FORECASTERS = {
    "flat": FlatForecaster(),
    "uvf": VolIndexForecaster("uvf", **SMALL),
    "qar": VolIndexForecaster("qar", **SMALL),
    "average": VolIndexForecaster("average", **SMALL, window=None),
}

#: The relative error to allow where a numerical optimiser stands between input and forecast.
TOLERANCE = {}
