"""The paper's measures of accuracy (section 6)."""

import numpy as np
import pandas as pd

from skdfm.metrics._inputs import read_arguments
from skdfm.utils._frames import as_pandas
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data


def pointwise(
    actual: Array, forecast: Array, band: Array | None, level: float | None
) -> dict[str, Array]:
    """Every measure before any mean is taken. `band` holds the lower and upper bounds."""
    size, under = np.abs(actual - forecast), forecast < actual
    values = {
        "mafe": size,
        "msfe": size**2,
        "mme_under": np.where(under, np.sqrt(size), size),
        "mme_over": np.where(under, size, np.sqrt(size)),
        "mcpdc": 1.0 * (np.sign(forecast) == np.sign(actual)),
    }
    if band is not None and level is not None:
        outside = np.maximum(band[0] - actual, 0) + np.maximum(actual - band[1], 0)
        values["interval_score"] = band[1] - band[0] + 2 / (1 - level) * outside
        values["coverage"] = 1.0 * (outside == 0)
    return values


def measures(
    actual: Data, forecast: Data, lower: Data = None, upper: Data = None, *, level: float = 0.8
) -> pd.DataFrame:
    """Measure forecasts of cumulative returns at each time of day, over the days.

    Parameters
    ----------
    actual, forecast : DataFrame or array of shape (n_days, n_times)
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

    Examples
    --------
    >>> measures([[1.0]], [[-3.0]]).iloc[0].tolist()
    [4.0, 16.0, 2.0, 4.0, 0.0]
    """
    if (lower is None) != (upper is None):
        raise ValueError("A band needs both `lower` and `upper`. Pass both, or neither.")
    bounds = {} if lower is None else {"lower": lower, "upper": upper}
    true, predicted, *band = read_arguments(actual=actual, forecast=forecast, **bounds)
    check_number("level", level, above=0, below=1)
    values = pointwise(true, predicted, np.array(band) if band else None, level)
    actual = as_pandas(actual, "actual")
    times = actual.columns if isinstance(actual, pd.DataFrame) else None
    return pd.DataFrame({name: x.mean(axis=0) for name, x in values.items()}, times)
