"""Measures that scikit-learn lacks."""

from typing import Any

from skdfm.metrics._inputs import combine_outputs, read_arguments
from skdfm.metrics._registry import Metric, same_direction
from skdfm.utils._typing import Data


def qlike(y_true: Data, y_pred: Data, *, multioutput: Any = "uniform_average") -> Any:
    """The mean of ``r - log(r) - 1``, where r is the outcome over the forecast. Lower is better.

    It takes the values as given: square volatilities first to get the QLIKE of variances.

    Parameters
    ----------
    y_true, y_pred : arrays of shape (n_origins,) or (n_origins, n_series)
        Positive outcomes and forecasts.
    multioutput : {"uniform_average", "raw_values"} or array of weights
        How to combine the series.

    Returns
    -------
    float, or one value a series for "raw_values"

    See Also
    --------
    flat_score : The gain over flat, from arrays.
    skdfm.post_shock.losses : Scores variance forecasts.

    Examples
    --------
    >>> from skdfm.metrics import qlike
    >>> round(qlike([2.0], [1.0]), 4)
    0.3069
    """
    true, pred = read_arguments(y_true=y_true, y_pred=y_pred)
    return combine_outputs(Metric.read("qlike").measure(true, pred), multioutput, y_true)


def directional_accuracy(
    y_true: Data, y_pred: Data, y_flat: Data, *, multioutput: Any = "uniform_average"
) -> Any:
    """The share of forecasts whose change has the sign of the actual change.

    A forecast of no change is right only when nothing changed, so flat scores about 0.

    Parameters
    ----------
    y_true, y_pred, y_flat : arrays of shape (n_origins,) or (n_origins, n_series)
        The outcomes, the forecasts, and the levels at the origins.
    multioutput : {"uniform_average", "raw_values"} or array of weights
        How to combine the series.

    Returns
    -------
    float, or one value a series for "raw_values"

    See Also
    --------
    flat_score : The gain over flat, from arrays.

    Examples
    --------
    >>> from skdfm.metrics import directional_accuracy
    >>> directional_accuracy([21.0, 19.0], [20.5, 20.5], [20.0, 20.0])
    0.5
    """
    true, pred, flat = read_arguments(y_true=y_true, y_pred=y_pred, y_flat=y_flat)
    return combine_outputs(same_direction(true, pred, flat), multioutput, y_true)
