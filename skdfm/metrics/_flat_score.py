"""Score(s): a metric's gain over the flat forecast."""

from typing import Any

from skdfm.metrics._inputs import combine_outputs, read_arguments
from skdfm.metrics._registry import Metric
from skdfm.utils._typing import Data


def flat_score(
    y_true: Data,
    y_pred: Data,
    y_flat: Data,
    metric: Any = "mse",
    *,
    multioutput: Any = "uniform_average",
    greater_is_better: bool | None = None,
    paper_sign: bool = False,
) -> Any:
    """How much better a forecast is than the flat one. Positive wins.

    This is Ling's Score(s), Eqs. 7.5 to 7.7.

    Parameters
    ----------
    y_true, y_pred, y_flat : arrays of shape (n_origins,) or (n_origins, n_series)
        The outcomes, the forecasts, and the levels at the origins.
    metric : {"mse", "rmse", "mae", "mape", "qlike", "r2", "d2"} or callable, default="mse"
        A function takes one series' ``(y_true, y_pred)``. It counts as a loss unless its name
        ends in ``_score``.
    multioutput : {"uniform_average", "raw_values"} or array of weights
        How to combine the series.
    greater_is_better : bool, optional
        Overrides the metric's direction.
    paper_sign : bool, default=False
        Return the forecast's metric less flat's, so that for a loss negative wins.

    Returns
    -------
    float, or one value a series for "raw_values"

    See Also
    --------
    skdfm.model_selection.flat_scorer : The gain over flat, as a scikit-learn scorer.
    skdfm.model_selection.BacktestResult : The forecasts and their scores.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm.metrics import flat_score
    >>> flat_score([20.0, 22.0], [19.0, 21.0], [18.0, 20.0])
    3.0
    """
    true, pred, flat = read_arguments(y_true=y_true, y_pred=y_pred, y_flat=y_flat)
    gain = Metric.read(metric, greater_is_better).gain(true, pred, flat, paper_sign)
    return combine_outputs(gain, multioutput, y_true)
