"""Tests of whether forecasts really differ: Diebold-Mariano, and the model confidence set."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._compare_kernel import (
    confidence_set_pvalues,
    count_terms,
    pairwise_statistics,
    two_sided_pvalues,
)
from skdfm.utils._settings import check_choice, check_int, check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

MIN_ORIGINS = 8
#: With fewer degrees of freedom a statistic must pass 4.3, and even a wide gap seldom does.
ENOUGH_DEGREES = 3


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Tests of equal accuracy among forecasts.

    Attributes
    ----------
    table : DataFrame, one row a model
        Its mean `loss`; its Diebold-Mariano `statistic` and `pvalue` against the benchmark, with
        a `verdict` at 5% ("better", "worse" or "no difference"); and its `mcs_pvalue` and
        whether it is `in_mcs`, the model confidence set.
    statistic, pvalue : DataFrame, models × models
        The pairwise tests. A negative statistic means that the row has the lower loss.
        Identical forecasts have statistic 0 and p-value 1.
    confidence_set : list
        The models that cannot be told from the best.
    lags : int
        The lags that a Newey-West variance needs on these origins, for a regression of your own.
        These tests do not use them.
    degrees_of_freedom : int
        Those of each statistic's t distribution. Below 3, the tests can detect little.
    step : int or None
        The step whose forecasts were tested, for a backtest's comparison.

    See Also
    --------
    BacktestResult : The forecasts and their scores.
    skdfm.plot.pairwise_tests : The tests as a matrix.

    References
    ----------
    F. X. Diebold and R. S. Mariano (1995). "Comparing Predictive Accuracy". Journal of Business &
    Economic Statistics 13(3), 253-263.

    Examples
    --------
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> result.compare(step=5).table.loc["har", "verdict"]
    'no difference'
    """

    table: pd.DataFrame
    statistic: pd.DataFrame
    pvalue: pd.DataFrame
    confidence_set: list[Hashable]
    lags: int
    degrees_of_freedom: int = 0
    step: int | None = None

    def __repr__(self) -> str:
        return str(self.table.round(4).to_string())


def count_overlap(origin_rows: Array, step: int) -> int:
    """How many neighbouring origins share part of an outcome that lies `step` rows ahead."""
    if len(origin_rows) < 2:
        return 1
    stride = np.median(np.diff(origin_rows))
    return math.ceil(step / stride)


def compare_losses(
    losses: pd.DataFrame,
    benchmark: Hashable,
    overlap: int,
    size: float,
    random_state: int,
    alternative: str = "two-sided",
) -> Comparison:
    """Test losses, origins × models, of which `overlap` neighbours share part of an outcome.

    With ``alternative="less"``, a small p-value says that the row has the lower loss.
    """
    if benchmark not in losses:
        raise ValueError(f"`benchmark` must be one of {list(losses)}; got {benchmark!r}.")
    check_number("size", size, above=0, below=1)
    check_int("random_state", random_state, 0)
    is_one_sided = check_choice("alternative", alternative, ("two-sided", "less")) == "less"
    values = losses.to_numpy()
    n_origins, n_models = values.shape
    n_needed = max(MIN_ORIGINS, 2 * overlap)
    if n_origins < n_needed:
        raise NotEnoughDataError(
            f"A test at this step needs {n_needed} origins; got {n_origins}. Backtest more."
        )
    degrees = count_terms(n_origins, overlap)
    if degrees < ENOUGH_DEGREES and n_models > 1:
        _warn_of_few_origins(n_origins, overlap)

    statistics = pairwise_statistics(values, degrees)
    pvalues = two_sided_pvalues(statistics, degrees)
    names = pd.Index(losses.columns, name="model")
    column = names.get_loc(benchmark)
    # A one-sided test at 5% is one tail of a two-sided one at 10%.
    is_clear = pvalues[:, column] < (0.1 if is_one_sided else 0.05)
    direction = np.where(statistics[:, column] < 0, "better", "worse")
    if is_one_sided:
        pvalues = _one_sided(statistics, pvalues)
    set_pvalues = confidence_set_pvalues(values, statistics, degrees, random_state)
    table = {
        "loss": values.mean(axis=0),
        "statistic": statistics[:, column],
        "pvalue": pvalues[:, column],
        "verdict": np.where(is_clear, direction, "no difference"),
        "mcs_pvalue": set_pvalues,
        "in_mcs": set_pvalues > size,
    }
    return Comparison(
        table=pd.DataFrame(table, index=names),
        statistic=pd.DataFrame(statistics, names, names),
        pvalue=pd.DataFrame(pvalues, names, names),
        confidence_set=list(names[set_pvalues > size]),
        lags=_newey_west_lags(n_origins, overlap),
        degrees_of_freedom=degrees,
    )


def _warn_of_few_origins(n_origins: int, overlap: int) -> None:
    n_enough = n_origins
    while count_terms(n_enough, overlap) < ENOUGH_DEGREES:
        n_enough += 1
    sharing = f", of which {overlap} neighbours share an outcome," if overlap > 1 else ""
    warn(
        f"{n_origins} origins{sharing} are too few for the tests to detect much, so 'no "
        f"difference' says little. Backtest at least {n_enough} such origins."
    )


def _one_sided(statistics: Array, two_sided: Array) -> Array:
    pvalues = np.where(statistics < 0, two_sided / 2, 1 - two_sided / 2)
    pvalues[statistics == 0] = 1.0  # identical forecasts
    return pvalues


def _newey_west_lags(n_origins: int, overlap: int) -> int:
    # Its weights fall off linearly, so twice the overlap is needed to take it all in.
    lags = max(2 * (overlap - 1), math.ceil(n_origins ** (1 / 3)))
    return min(lags, n_origins - 1)
