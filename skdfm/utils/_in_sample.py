"""The warning that a score is not out of sample, since the learned numbers have seen those years.

A model cannot tell a backtest from a real forecast, and a backtest cannot see inside every
wrapper. So whatever scores says that it does, and the model, however deep, listens.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from skdfm.utils._warn import warn

_is_scoring: ContextVar[bool] = ContextVar("is_scoring", default=False)


@contextmanager
def scoring(is_scoring: bool = True) -> Iterator[None]:
    """Say whether the forecasts that are made within are to be scored."""
    token = _is_scoring.set(is_scoring)
    try:
        yield
    finally:
        _is_scoring.reset(token)


def is_scoring() -> bool:
    """Whether the forecast that is being made is to be scored."""
    return _is_scoring.get()


def warn_if_in_sample(origin: int, training_end: str, what: str) -> None:
    """Warn if an origin, in ticks, is being scored, and lies before the training data's end."""
    if is_scoring() and np.datetime64(origin, "us") < np.datetime64(training_end):
        warn(
            f"Origins before {training_end} are not out of sample for {what}, which learned from "
            "public data up to that date. Its scores there may be too good; start in 2016 for "
            "a fair test.",
            UserWarning,
        )
