"""Tests of whether forecasts really differ: Diebold-Mariano, and the model confidence set."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from skdfm.utils._settings import check_choice, check_int, check_number
from skdfm.utils._typing import Array

MIN_ORIGINS = 8
_CERTAIN = 1e8  # the statistic of a difference that never varies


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
        The lags of the Newey-West variance.
    """

    table: pd.DataFrame
    statistic: pd.DataFrame
    pvalue: pd.DataFrame
    confidence_set: list[Hashable]
    lags: int

    def __repr__(self) -> str:
        return str(self.table.round(4).to_string())


def _identical(a: Array, b: Array) -> bool:
    return bool(np.abs(a - b).max() <= 1e-10 * np.abs(a).max())


def _diebold_mariano(a: Array, b: Array, overlap: int, lags: int) -> tuple[float, float]:
    from statsmodels.tsa.stattools import diebold_mariano_test

    if _identical(a, b):
        return 0.0, 1.0
    if _identical(a - a.mean(), b - b.mean()):
        return float(np.sign(a[0] - b[0]) * _CERTAIN), 0.0
    test = diebold_mariano_test(
        a, a, b, lags=lags, criterion=lambda _, loss: loss, harvey_adj=True, horizon=overlap
    )
    return float(test.statistic), float(test.pvalue)


def _confidence_pvalues(losses: Array, size: float, block: int, seed: int) -> Array:
    from arch.bootstrap import MCS

    # arch divides by the variance of each difference, so models without one must be merged.
    centred, means = (losses - losses.mean(axis=0)).T, losses.mean(axis=0)
    by_loss = np.argsort(means, kind="stable")
    leaders = [next(j for j in by_loss if _identical(x, centred[j])) for x in centred]
    distinct = sorted(set(leaders))
    pvalues = np.ones(len(means))
    if len(distinct) > 1:
        mcs = MCS(losses[:, distinct], size, block_size=block, seed=seed)
        mcs.compute()
        pvalues[distinct] = mcs.pvalues["Pvalue"].sort_index().to_numpy()
    same = [_identical(x, losses[:, j]) for x, j in zip(losses.T, leaders, strict=True)]
    return np.where(same, pvalues[leaders], 0.0)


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
    check_number("size", size, above=0, below=1)
    check_int("random_state", random_state, 0)
    check_choice("alternative", alternative, ("two-sided", "less"))
    values, names = losses.to_numpy(), pd.Index(losses.columns, name="model")
    (n, k), needed = values.shape, max(MIN_ORIGINS, 2 * overlap)
    if n < needed:
        raise ValueError(f"A test at this step needs {needed} origins; got {n}. Backtest more.")
    # Newey-West weights fall off linearly, so twice the overlap is needed to take it all in.
    lags = min(max(2 * (overlap - 1), int(np.ceil(n ** (1 / 3)))), n - 1)
    statistic, pvalue = np.zeros((k, k)), np.ones((k, k))
    for i, j in combinations(range(k), 2):
        statistic[i, j], pvalue[i, j] = _diebold_mariano(values[:, i], values[:, j], overlap, lags)
        statistic[j, i], pvalue[j, i] = 0.0 - statistic[i, j], pvalue[i, j]
    b = names.get_loc(benchmark)
    level = 0.05 if alternative == "two-sided" else 0.1
    verdict = np.where(statistic[:, b] < 0, "better", "worse")
    verdict = np.where(pvalue[:, b] < level, verdict, "no difference")
    if alternative == "less":
        pvalue = np.where(statistic == 0, 1.0, np.where(statistic < 0, pvalue / 2, 1 - pvalue / 2))
    mcs = _confidence_pvalues(
        values, size, min(max(overlap, int(np.sqrt(n))), n // 2), random_state
    )
    columns = {
        "loss": values.mean(axis=0),
        "statistic": statistic[:, b],
        "pvalue": pvalue[:, b],
        "verdict": verdict,
        "mcs_pvalue": mcs,
        "in_mcs": mcs > size,
    }
    return Comparison(
        pd.DataFrame(columns, index=names),
        pd.DataFrame(statistic, names, names),
        pd.DataFrame(pvalue, names, names),
        list(names[mcs > size]),
        lags,
    )
