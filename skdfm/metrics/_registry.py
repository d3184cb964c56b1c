"""The metrics that go by name, as kernels over the first axis, which holds origins.

They equal scikit-learn's, whose input checks would cost more than the forecasts that they score.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import d2_absolute_error_score, r2_score

from skdfm.utils._listing import counted
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array

Kernel = Callable[[Array, Array], Array]


def _squared_error(y_true: Array, y_pred: Array) -> Array:
    return (y_true - y_pred) ** 2


def _absolute_error(y_true: Array, y_pred: Array) -> Array:
    return np.abs(y_true - y_pred)


def _percentage_error(y_true: Array, y_pred: Array) -> Array:
    return np.abs(y_true - y_pred) / np.maximum(np.abs(y_true), np.finfo(np.float64).eps)


def raw_qlike(y_true: Array, y_pred: Array) -> Array:
    """QLIKE without the term in the outcome alone, so that an outcome of 0 has a finite loss."""
    return np.log(y_pred) + y_true / y_pred


def pinball_loss(y_true: Array, quantile: Array, probability: float) -> Array:
    """The mean loss over the first axis, which the true quantile minimises."""
    excess = y_true - quantile
    return np.maximum(probability * excess, (probability - 1) * excess).mean(axis=0)


def _qlike(y_true: Array, y_pred: Array) -> Array:
    if (y_true <= 0).any() or (y_pred <= 0).any():
        raise ValueError("QLIKE needs positive outcomes and forecasts. Use another metric.")
    return raw_qlike(y_true, y_pred) - raw_qlike(y_true, y_true)


#: The losses that are a mean over origins, before that mean.
POINT_LOSSES: dict[str, Kernel] = {
    "mse": _squared_error,
    "mae": _absolute_error,
    "mape": _percentage_error,
    "qlike": _qlike,
}


def _mean(loss: Kernel, y_true: Array, y_pred: Array) -> Array:
    return loss(y_true, y_pred).mean(axis=0)


def _rmse(y_true: Array, y_pred: Array) -> Array:
    return np.sqrt(_mean(_squared_error, y_true, y_pred))


def _explained(loss: Kernel, centre: Callable[..., Array], y_true: Array, y_pred: Array) -> Array:
    """R² or D². Against a constant outcome, 1 for a perfect forecast and 0 for any other."""
    if len(y_true) < 2:
        raise ValueError(
            "The metrics 'r2' and 'd2' need several origins, but there is a single origin. Pool "
            "them: `cv = RollingOriginSplit(..., n_origins=26)` with `scoring=cv.scorer('r2')`."
        )
    error, spread = _mean(loss, y_true, y_pred), _mean(loss, y_true, centre(y_true, axis=0))
    varies = np.ptp(y_true, axis=0) > 0
    return np.where(varies, 1 - error / np.where(varies, spread, 1.0), error == 0)


def _each_column(function: Callable[..., float], y_true: Array, y_pred: Array) -> Array:
    pairs = zip(y_true.reshape(len(y_true), -1).T, y_pred.reshape(len(y_true), -1).T, strict=True)
    values = np.array([function(true, pred) for true, pred in pairs], dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(
            f"The metric {function!r} is not finite on {counted(len(y_true), 'origin')}. If it "
            "needs several, pool them with RollingOriginSplit's `n_origins`."
        )
    return values.reshape(y_true.shape[1:])


_NAMED: dict[str, Kernel] = {
    "r2": partial(_explained, _squared_error, np.mean),
    "d2": partial(_explained, _absolute_error, np.median),
    "rmse": _rmse,
    **{name: partial(_mean, loss) for name, loss in POINT_LOSSES.items()},
}


class Metric(NamedTuple):
    """A metric's kernel and its direction."""

    measure: Kernel
    greater_is_better: bool

    @classmethod
    def read(cls, metric: Any, greater_is_better: bool | None = None) -> "Metric":
        """Look up a name, or wrap a metric function."""
        metric = "r2" if metric is r2_score else metric
        metric = "d2" if metric is d2_absolute_error_score else metric
        if callable(metric):
            name = getattr(getattr(metric, "func", metric), "__name__", "")
            found = cls(partial(_each_column, metric), name.endswith("_score"))
        else:
            found = cls(_NAMED[check_choice("metric", metric, _NAMED)], metric in ("r2", "d2"))
        if greater_is_better is None:
            return found
        return cls(found.measure, check_flag("greater_is_better", greater_is_better))

    def gain(self, y_true: Array, y_pred: Array, y_flat: Array, paper_sign: bool = False) -> Array:
        """Ling's Eq. 7.7, turned to be positive where the forecast wins unless `paper_sign`."""
        goodness, benchmark = self.measure(y_true, y_pred), self.measure(y_true, y_flat)
        keep_sign = check_flag("paper_sign", paper_sign) or self.greater_is_better
        return goodness - benchmark if keep_sign else benchmark - goodness


def same_direction(y_true: Array, y_pred: Array, y_flat: Array) -> Array:
    """The share of origins at which the forecast change has the sign of the actual one."""
    return (np.sign(y_pred - y_flat) == np.sign(y_true - y_flat)).mean(axis=0)
