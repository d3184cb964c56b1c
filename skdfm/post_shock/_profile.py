"""The volatility profile of each episode, and the weights that match the target's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.dates import show_label
from skdfm.post_shock._episode import Episode, require_known
from skdfm.post_shock._slsqp import minimise
from skdfm.utils._settings import check_int, require_rows
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: One episode's profile: each value by its covariate's name and its lag.
Entries = dict[tuple[Any, int], float]


def read_lags(lags: Any, names: list[Any]) -> dict[Any, list[int]]:
    """Each covariate's lags. A number means all up to it."""
    if not isinstance(lags, Mapping):
        lags = dict.fromkeys(names, lags)
    for name in lags:
        if name not in names:
            raise ValueError(
                f"`lags` names {name!r}, which is not a covariate. Use one of {names}."
            )
    chosen = {}
    for name in names:
        given = lags.get(name, 0)
        if np.ndim(given) == 0:
            given = range(check_int("lags", given, 0) + 1)
        chosen[name] = [check_int("lags", lag, 0) for lag in given]
    return chosen


def covariate_entries(episode: Episode, lags: dict[Any, list[int]]) -> Entries:
    """The covariates on the last date and their lags, by (name, lag)."""
    table = episode.covariates
    for name in lags:
        if table is None or name not in table:
            raise ValueError(f"It lacks the target's covariate {name!r}. Give all the same ones.")
    if table is None or not lags:
        return {}
    longest = max(max(each, default=0) for each in lags.values())
    require_rows(len(table), longest + 1, f"the covariates up to {show_label(episode.last_date)}")
    if table.index[-1] != episode.last_date:
        warn(
            f"The covariates have no row on {show_label(episode.last_date)}, so that of "
            f"{show_label(table.index[-1])} is used. Make sure that it was known by then."
        )
    newest_first = table[list(lags)].to_numpy()[::-1]
    entries = {}
    for column, name in enumerate(lags):
        for lag in lags[name]:
            entries[name, lag] = newest_first[lag, column]
            if not np.isfinite(entries[name, lag]):  # to name its date in the error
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


def match(gaps: Array, norm: int, lowest: float = 0.0) -> tuple[Array, float]:
    """The weights that minimise ‖gaps @ w‖, and that distance. They add up to 1, from `lowest` up.

    `gaps` holds each donor's profile less the target's, (k, n). Of weights that tie, the most even
    win: those with the smallest sum of squares.
    """
    n = gaps.shape[1]
    lowest = min(lowest, 1 / n)
    # Such weights are a mix of n corners, in each of which one donor has all that the others leave.
    corners = lowest + (1 - n * lowest) * np.eye(n)
    weights = corners @ _closest_on_simplex(gaps @ corners, norm)
    if len(gaps) == 0:
        return weights, 0.0
    return weights, float(np.linalg.norm(gaps @ weights, norm))


def _closest_on_simplex(gaps: Array, norm: int) -> Array:
    closest = _closest_in_l1 if norm == 1 and len(gaps) > 0 else _closest_in_l2
    weights = closest(gaps)
    weights = np.where(weights > 1e-9 * weights.sum(), weights, 0.0)
    return weights / weights.sum()


def _closest_in_l2(gaps: Array) -> Array:
    """The weights up to a common factor, by non-negative least squares."""
    from scipy.optimize import nnls

    n = gaps.shape[1]
    tie_breaker = 1e-5 * np.eye(n)
    # The objective is homogeneous, so a soft constraint on the sum only rescales the solution.
    equations = np.vstack([gaps, tie_breaker, np.ones(n)])
    targets = np.zeros(len(equations))
    targets[-1] = 1.0
    weights, _ = nnls(equations, targets, maxiter=100 * n)
    return weights


def _closest_in_l1(gaps: Array) -> Array:
    """A linear programme finds the distance, and a quadratic one the most even weights at it."""
    from scipy.optimize import LinearConstraint, linprog

    # The unknowns are n weights, and then k bounds on the sizes of the weighted gaps.
    k, n = gaps.shape
    is_weight = np.append(np.ones(n), np.zeros(k))
    is_bound = 1 - is_weight
    excesses = np.block([[gaps, -np.eye(k)], [-gaps, -np.eye(k)]])
    closest = linprog(
        is_bound, A_ub=excesses, b_ub=np.zeros(2 * k), A_eq=is_weight[None], b_eq=[1.0]
    )

    def unevenness(unknowns: Array) -> tuple[float, Array]:
        weights = unknowns[:n]
        return float(weights @ weights), 2 * unknowns * is_weight

    limits = np.append(np.zeros(2 * k), closest.fun + 1e-10)
    stays_closest = LinearConstraint(np.vstack([excesses, is_bound]), ub=limits)
    even = minimise(
        unevenness,
        closest.x,
        jac=True,
        bounds=[(0, None)] * (n + k),
        constraints=[LinearConstraint(is_weight, 1, 1), stays_closest],
        options={"ftol": 1e-12},
    )
    if even.success:
        return even.x[:n]
    return closest.x[:n]
