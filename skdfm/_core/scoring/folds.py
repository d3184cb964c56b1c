"""Which rows a forecaster may be scored on."""

import numpy as np

from skdfm._core.history import History
from skdfm._time.dates import Dates
from skdfm._time.folds import USUAL_HORIZON, refuse_old_origin, refuse_undated_block
from skdfm.utils._warn import warn


def are_training_rows(training: History, rows: History) -> bool:
    """Whether some rows are those of the fit, which scikit-learn scores for its `train_score`."""
    if training.dates is not None and rows.dates is not None:
        return np.array_equal(training.dates.clock, rows.dates.clock)
    return np.array_equal(training.levels, rows.levels, equal_nan=True)


def require_a_fold(training: History, n_rows: int, dates: Dates | None) -> None:
    """Refuse rows that lie long after the origin, or that may be a block from before it."""
    refuse_old_origin(training.dates, dates)
    if training.dates is None or dates is None:
        refuse_undated_block(n_rows, training.n_rows)


def tell_of_stages(n_rows: int) -> None:
    """Say that a long fold is not scored as one forecast."""
    warn(
        f"These {n_rows} rows are scored {USUAL_HORIZON} at a time, from an origin that moves "
        "through them. To choose the steps, use `cv=RollingOriginSplit(horizon=...)` with its "
        "`scorer()`.",
        UserWarning,
    )
