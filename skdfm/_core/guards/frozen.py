"""What a FrozenEstimator has seen. Fitting leaves one as it is, so it may know the future."""

from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from skdfm._core.history import History, in_order_of
from skdfm._core.state import FittedState
from skdfm._time.dates import on_one_clock
from skdfm.factor_model import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

#: This many equal rows in a row are no coincidence.
_ROWS_TO_RECOGNISE = 5


def _has_seen_the_future(estimator: Any) -> SettingError:
    return SettingError(
        f"This frozen {type(estimator).__name__} was fitted on rows after the origin, so it has "
        "seen the test rows. Freeze one that was fitted before the first origin, or pass it "
        "without FrozenEstimator."
    )


def fitted_history(frozen: Any) -> History:
    """The rows that a frozen forecaster has seen."""
    if not isinstance(getattr(frozen, "state_", None), FittedState):
        raise SettingError(
            f"This frozen {type(frozen).__name__} does not say which rows it has seen, and they "
            "may include the test rows. Pass it without FrozenEstimator."
        )
    return frozen.state_.history


def count_unseen_rows(frozen: Any, history: History) -> int:
    """How many of the last rows of `history` come after a frozen forecaster's own origin."""
    seen = fitted_history(frozen)
    history = in_order_of(history, seen.indexes)
    if seen.dates is not None and history.dates is not None:
        seen_ticks, ticks = on_one_clock(seen.dates, history.dates, "its dates and these")
        if seen_ticks[-1] > ticks[-1]:
            raise _has_seen_the_future(frozen)
        return int((ticks > seen_ticks[-1]).sum())
    stop = _find_rows(seen.levels[-_ROWS_TO_RECOGNISE:], history.levels)
    if stop is None:
        raise SettingError(
            f"The last rows that this frozen {type(frozen).__name__} was fitted on are not among "
            "the training rows, so it may have seen the test rows. Pass dated tables, or pass it "
            "without FrozenEstimator."
        )
    return history.n_rows - stop


def refuse_seen_rows(frozen: Any, test: History) -> None:
    """Refuse to score a frozen forecaster on rows that it was fitted on, with or without dates."""
    seen = fitted_history(frozen)
    if seen.dates is not None and test.dates is not None:
        if not seen.dates.precedes(test.dates):
            raise _has_seen_the_future(frozen)
        return
    levels = in_order_of(test, seen.indexes).levels
    starts_inside = _find_rows(levels[:_ROWS_TO_RECOGNISE], seen.levels) is not None
    # Its origin may also lie among the first few test rows.
    overlaps = any(
        np.array_equal(levels[:n_rows], seen.levels[-n_rows:])
        for n_rows in range(1, _ROWS_TO_RECOGNISE)
    )
    if starts_inside or overlaps:
        raise _has_seen_the_future(frozen)


def refuse_frozen_factors(transformers: list[Any], history: History) -> None:
    """Refuse a frozen step of the factor model that was estimated on rows after the origin."""
    for transformer in transformers:
        if not isinstance(transformer, FrozenEstimator) or history.dates is None:
            continue
        step = transformer.estimator
        # LogReturns knows its dates too, but estimates nothing that could carry the future.
        has_estimates = isinstance(step, LMDFMFactors | YWpcARIdiosyncratic | DFVCMVolatility)
        if has_estimates and step._was_fitted_after(history.dates):
            raise _has_seen_the_future(step)


def _find_rows(rows: Array, levels: Array) -> int | None:
    """The position just after the last place where `levels` has these rows."""
    stops = np.flatnonzero((levels == rows[-1]).all(axis=1)) + 1
    for stop in stops[::-1].tolist():
        if np.array_equal(levels[max(stop - len(rows), 0) : stop], rows, equal_nan=True):
            return stop
    return None
