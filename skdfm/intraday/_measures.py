"""The paper's measures of accuracy (section 6)."""

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm.metrics._inputs import read_arguments
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data


def pointwise(
    actual: Array, forecast: Array, band: Array | None, level: float | None
) -> dict[str, Array]:
    """Every measure before any mean is taken. `band` holds the lower and upper bounds."""
    size = np.abs(actual - forecast)
    is_too_low = forecast < actual
    values = {
        "mafe": size,
        "msfe": size**2,
        "mme_under": np.where(is_too_low, np.sqrt(size), size),
        "mme_over": np.where(is_too_low, size, np.sqrt(size)),
        "mcpdc": 1.0 * (np.sign(forecast) == np.sign(actual)),
    }
    if band is not None and level is not None:
        lower, upper = band
        outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
        values["interval_score"] = upper - lower + 2 / (1 - level) * outside
        values["coverage"] = 1.0 * (outside == 0)
    return values


def measures(
    actual: Data, forecast: Data, lower: Data = None, upper: Data = None, *, level: float = 0.8
) -> pd.DataFrame:
    """Measure forecasts of cumulative returns at each time of day, over the days.

    Parameters
    ----------
    actual, forecast : DataFrame or array of shape (n_days, n_times)
        The cumulative returns that came to pass, and their forecasts.
    lower, upper : the same, optional
        The bounds of a band.
    level : float, default=0.8
        The share of outcomes that the band claims to hold.

    Returns
    -------
    DataFrame, by time of day
        `mafe` and `msfe`, the mean absolute and squared errors. `mme_under` and `mme_over`, the
        mixed errors, which take the root of too low and of too high a forecast's error: that
        weighs it more only below 1. `mcpdc`, the share with the right sign. With a band, its
        `interval_score` and `coverage`.

    See Also
    --------
    walk_forward : Judges intraday forecasts on past days.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.intraday import measures
    >>> measures([[1.0]], [[-3.0]]).iloc[0].tolist()
    [4.0, 16.0, 2.0, 4.0, 0.0]
    """
    if (lower is None) != (upper is None):
        raise ValueError("A band needs both `lower` and `upper`. Pass both, or neither.")
    band = None
    if lower is None:
        true, predicted = read_arguments(actual=actual, forecast=forecast)
    else:
        true, predicted, low, high = read_arguments(
            actual=actual, forecast=forecast, lower=lower, upper=upper
        )
        band = np.array([low, high])
    check_number("level", level, above=0, below=1)
    means = {}
    for name, values in pointwise(true, predicted, band, level).items():
        means[name] = values.mean(axis=0)
    actual = as_pandas(actual, "actual")
    if isinstance(actual, pd.DataFrame):
        return pd.DataFrame(means, actual.columns)
    return pd.DataFrame(means)
