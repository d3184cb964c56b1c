"""The warning that a score is not out of sample, since the learned numbers have seen those years.

A model cannot tell a backtest from a real forecast, and a backtest cannot see inside every
wrapper. So whatever scores says that it does, and the model, however deep, listens.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from skdfm._core.history import History
from skdfm.forecasting._pretrained.learned import TRAINING_END
from skdfm.utils._warn import warn

_is_scoring: ContextVar[bool] = ContextVar("is_scoring", default=False)
_END_TICKS = np.datetime64(TRAINING_END, "us").astype(np.int64)


@contextmanager
def scoring(is_scoring: bool = True) -> Iterator[None]:
    """Say whether the forecasts that are made within are to be scored."""
    token = _is_scoring.set(is_scoring)
    try:
        yield
    finally:
        _is_scoring.reset(token)


def warn_if_in_sample(history: History, what: str) -> None:
    """Warn if the origin is being scored, and lies before the end of the training data."""
    if not _is_scoring.get() or history.dates is None:
        return
    if history.dates.ticks[-1] < _END_TICKS:
        warn(
            f"Origins before {TRAINING_END} are not out of sample for {what}, which learned from "
            "public indexes up to that date. Its scores there may be too good; start in 2016 for "
            "a fair test.",
            UserWarning,
        )
