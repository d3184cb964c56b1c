"""The volatility profile of each episode, and the weights that match the target's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm.post_shock._episode import Episode, require_known, show
from skdfm.utils._settings import check_int, require_rows
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


def read_lags(lags: Any, names: list[Any]) -> dict[Any, list[int]]:
    """Each covariate's lags. A number means all up to it."""
    if isinstance(lags, Mapping) and (unknown := [name for name in lags if name not in names]):
        raise ValueError(
            f"`lags` names {unknown[0]!r}, which is not a covariate. Use one of {names}."
        )
    chosen = {}
    for name in names:
        given = lags.get(name, 0) if isinstance(lags, Mapping) else lags
        given = range(check_int("lags", given, 0) + 1) if np.ndim(given) == 0 else given
        chosen[name] = [check_int("lags", lag, 0) for lag in given]
    return chosen


def covariate_entries(episode: Episode, lags: dict[Any, list[int]]) -> dict[tuple[Any, int], float]:
    """The covariates on the last date and their lags, by (name, lag)."""
    table = episode.covariates
    if missing := [name for name in lags if table is None or name not in table]:
        raise ValueError(f"It lacks the target's covariate {missing[0]!r}. Give all the same ones.")
    if table is None or not lags:
        return {}
    longest = max(max(each, default=0) for each in lags.values())
    require_rows(len(table), longest + 1, f"the covariates up to {show(episode.last_date)}")
    if table.index[-1] != episode.last_date:
        warn(
            f"The covariates have no row on {show(episode.last_date)}, so that of "
            f"{show(table.index[-1])} is used. Make sure that it was known by then."
        )
    values = table[list(lags)].to_numpy()
    entries = {
        (name, k): values[-1 - k, j] for j, (name, each) in enumerate(lags.items()) for k in each
    }
    for (name, lag), value in entries.items():
        if not np.isfinite(value):
            require_known(table[[name]].iloc[[-1 - lag]], "covariates")
    return entries


def standardise(profile: pd.DataFrame) -> pd.DataFrame:
    """Centre and scale each row across the episodes, and leave out those that do not vary."""
    values = profile.to_numpy()
    varies = np.ptp(values, axis=1) > 1e-10 * np.abs(values).max(axis=1)
    if not varies.all():
        names = list(profile.index[~varies].unique("covariate"))
        warn(f"The covariates {names} are constant across the episodes, so they are left out.")
    kept = profile[varies]
    return kept.sub(kept.mean(axis=1), axis=0).div(kept.std(axis=1), axis=0)


def match(gaps: Array, norm: int) -> tuple[Array, float]:
    """The weights on the simplex that minimise ‖gaps @ w‖, and that distance.

    `gaps` holds each donor's profile less the target's, (k, n). Of weights that tie, the most even
    win: those with the smallest sum of squares.
    """
    from scipy.optimize import nnls

    k, n = gaps.shape
    # The objective is homogeneous, so a soft constraint on the sum only rescales the solution.
    A = np.vstack([gaps, 1e-5 * np.eye(n), np.ones(n)])
    weights = (
        nnls(A, np.eye(len(A))[-1], maxiter=100 * n)[0] if norm == 2 or not k else _by_l1(gaps)
    )
    weights = np.where(weights > 1e-9 * weights.sum(), weights, 0.0)
    weights /= weights.sum()
    return weights, float(np.linalg.norm(gaps @ weights, norm)) if k else 0.0


def _by_l1(gaps: Array) -> Array:
    from scipy.optimize import LinearConstraint, linprog, minimize

    k, n = gaps.shape
    is_weight = np.append(np.ones(n), np.zeros(k))  # the other unknowns bound each gap's size
    sizes = np.block([[gaps, -np.eye(k)], [-gaps, -np.eye(k)]])
    best = linprog(1 - is_weight, sizes, np.zeros(2 * k), is_weight[None], [1.0])
    even = minimize(
        lambda x: (x[:n] @ x[:n], 2 * x * is_weight),
        best.x,
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * (n + k),
        constraints=[
            LinearConstraint(is_weight, 1, 1),
            LinearConstraint(
                np.vstack([sizes, 1 - is_weight]), ub=[0] * 2 * k + [best.fun + 1e-10]
            ),
        ],
        options={"ftol": 1e-12},
    )
    return (even if even.success else best).x[:n]
