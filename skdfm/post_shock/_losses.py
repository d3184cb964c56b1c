"""Losses of variance forecasts, and stand-ins for the true variance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table, require_finite
from skdfm.metrics._registry import POINT_LOSSES
from skdfm.utils._settings import check_int, check_number, require_rows
from skdfm.utils._typing import Data

#: The paper's name for each loss, and ours in `skdfm.metrics`.
_METRICS = {"mse": "mse", "mape": "mape", "ql": "qlike"}


def losses(forecasts: pd.DataFrame, truth: Any) -> pd.DataFrame:
    """Score variance forecasts by MSE, MAPE and QL, each a mean over the steps.

    QL is ``truth / forecast - log(truth / forecast) - 1``, so too low a forecast costs the most.

    Parameters
    ----------
    forecasts : DataFrame, steps × methods
        As from `PostShockForecaster.forecast`. Add a column for any rival.
    truth : float, array of shape (n_steps,), or a dict of them by name
        Realized, implied or historical variances, in the forecasts' units.

    Returns
    -------
    DataFrame, one row a method (and truth), with the columns `mse`, `mape` and `ql`

    See Also
    --------
    PostShockForecaster : The variance after news, from similar past news.
    skdfm.metrics.qlike : A loss for variances.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.post_shock import losses
    >>> losses(pd.DataFrame({"low": [1.0]}), 2.0).round(3).loc["low"].tolist()
    [1.0, 0.5, 0.307]
    """
    truth = as_pandas(truth, "truth")
    if isinstance(truth, Mapping | pd.DataFrame):
        by_truth = {name: losses(forecasts, variances) for name, variances in truth.items()}
        return pd.concat(by_truth, names=["truth"])
    table = as_table(forecasts, "forecasts")
    true = np.ravel(truth).astype(np.float64)
    require_finite(table, "forecasts")
    n_steps = len(table.values)
    if len(true) not in (1, n_steps) or not (np.isfinite(true) & (true > 0)).all():
        raise ValueError(
            f"`truth` must be a positive variance, or one for each of {n_steps} steps."
        )
    means = {}
    for column, metric in _METRICS.items():
        means[column] = POINT_LOSSES[metric](true[:, None], table.values).mean(axis=0)
    return pd.DataFrame(means, pd.Index(table.columns, name="method"))


def implied_variance(index: Data, periods_per_year: float = 252) -> Any:
    """Turn a volatility index into the daily variance that it implies, in fractions.

    Parameters
    ----------
    index : float, array or Series
        Index points, such as 20 for 20% a year.
    periods_per_year : float, default=252
        The number of trading days in a year.

    Returns
    -------
    As `index`

    See Also
    --------
    historical_variance : A variance from daily returns.
    losses : Scores variance forecasts.

    Examples
    --------
    >>> from skdfm.post_shock import implied_variance
    >>> float(implied_variance(50, 25))
    0.01
    """
    annual_variance = np.divide(index, 100) ** 2
    return annual_variance / check_number("periods_per_year", periods_per_year, above=0)


def historical_variance(returns: Data, window: int = 21) -> pd.Series:
    """The sample variance of the `window` returns up to each day.

    Parameters
    ----------
    returns : Series or array
        Daily returns, oldest first.
    window : int, default=21
        The number of days.

    Returns
    -------
    Series
        From the first day that has a full window.

    See Also
    --------
    implied_variance : A variance from an index.
    losses : Scores variance forecasts.

    Examples
    --------
    >>> from skdfm.post_shock import historical_variance
    >>> historical_variance([1.0, 3.0, 7.0], 2).tolist()
    [2.0, 8.0]
    """
    returns = as_pandas(returns, "returns")
    if isinstance(returns, pd.DataFrame):
        returns = returns.squeeze("columns")
    require_finite(as_table(returns, "returns", allow_1d=True), "returns")
    require_rows(len(returns), check_int("window", window, 2), f"window={window}")
    return pd.Series(returns).rolling(window).var().iloc[window - 1 :]
