"""Measures over the origins, for each series and step, and their averages."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import known_blocks
from skdfm.model_selection._result.outcomes import Outcomes
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A kernel of (actual, forecast, flat), each origins × series, that gives one value a series.
Measure = Callable[[Array, Array, Array], Array]


def measure_cells(
    measure: Measure, forecasts: Array, outcomes: Outcomes, steps: pd.Index
) -> pd.Series:
    """A measure of some forecasts, for each series and step that has any."""
    is_scored = outcomes.is_tested & ~np.isnan(forecasts)
    values = np.zeros((len(steps), len(outcomes.series)))
    for step in range(len(steps)):
        for origins, columns in known_blocks(is_scored[:, step]):
            cells = (origins[:, None], step, columns)
            values[step, columns] = measure(
                outcomes.actual[cells], forecasts[cells], outcomes.flat[cells]
            )
    index = pd.MultiIndex.from_product([outcomes.series, steps], names=["series", "step"])
    has_any = is_scored.any(axis=0)
    return pd.Series(values.T.ravel(), index)[has_any.T.ravel()]


def average_cells(cells: pd.DataFrame, by: Any) -> Any:
    """Average over all but `by`."""
    if by is None:
        return cells.mean()
    if by == "both":
        keys = ["series", "step"]
    elif isinstance(by, list | tuple):
        keys = list(by)
    else:
        keys = [by]
    if not keys or not set(keys) <= {"series", "step"}:
        raise ValueError(f"`by` must be 'step', 'series', a list of both, or None; got {by!r}.")
    # The series keep the user's order.
    return cells.groupby(level=keys, sort=keys == ["step"]).mean()


def loss_ratios(losses: pd.DataFrame, flat_losses: pd.DataFrame) -> pd.DataFrame:
    """Each cell's loss over flat's, but for the cells in which flat made no error."""
    ratios = (losses / flat_losses).mask(losses == flat_losses, 1.0)
    is_undefined = np.isinf(ratios).any(axis=1)
    if is_undefined.all():
        raise NoRatioError("The flat forecast has no error, so no ratio exists. Use `score`.")
    if is_undefined.any():
        warn(
            f"The flat forecast has no error for (series, step) {is_undefined.idxmax()} and "
            f"{is_undefined.sum() - 1} more, which the ratios leave out. Use more origins."
        )
    return ratios[~is_undefined]


class NoRatioError(ValueError):
    """The flat forecast was exact everywhere."""
