"""Which rows a forecaster may be scored on."""

import numpy as np

from skdfm._core.history import History
from skdfm._time.dates import Dates
from skdfm._time.folds import MONTH, USUAL_HORIZON, is_too_long, refuse_old_origin
from skdfm.utils._errors import refuse_fold
from skdfm.utils._warn import warn

#: The test rows of `cv=5` are a quarter as many as its training rows. This leaves some room.
_LARGE_SHARE = 0.2


def are_training_rows(training: History, rows: History) -> bool:
    """Whether some rows are those of the fit, which scikit-learn scores for its `train_score`."""
    if training.dates is not None and rows.dates is not None:
        return np.array_equal(training.dates.clock, rows.dates.clock)
    return np.array_equal(training.levels, rows.levels, equal_nan=True)


def require_a_fold(training: History, n_rows: int, dates: Dates | None) -> None:
    """Refuse rows that lie long after the origin, or that may be a block from before it.

    Without dates nothing shows where rows lie, but KFold's are known by their number.
    """
    refuse_old_origin(training.dates, dates)
    if training.dates is not None and dates is not None:
        return
    is_large_share = n_rows > max(MONTH, _LARGE_SHARE * training.n_rows)
    if is_large_share or is_too_long(n_rows, None):
        refuse_fold(
            f"These {n_rows} rows have no dates, and are too many for one forecast. They may lie "
            "before the origin, as those of `cv=5` do, so that the model has been trained on their "
            "future. Pass dated tables, or use `cv=RollingOriginSplit(...)` with its `scorer()`. "
            "For a long forecast, call `forecast`."
        )


def tell_of_stages(n_rows: int) -> None:
    """Say that a long fold is not scored as one forecast."""
    warn(
        f"These {n_rows} rows are scored {USUAL_HORIZON} at a time, from an origin that moves "
        "through them. To choose the steps, use `cv=RollingOriginSplit(horizon=...)` with its "
        "`scorer()`.",
        UserWarning,
    )
