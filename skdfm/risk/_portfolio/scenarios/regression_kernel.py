"""Ridge regressions of k targets on n series of any age, over T rows."""

import numpy as np

from skdfm._data.markets.holes import known_blocks
from skdfm.utils._typing import Array

#: In rows of series whose mean square is 1. Each target takes that with the least squared errors.
_PENALTIES = np.logspace(-2, 4, 13)
#: A regression on fewer rows is not worth leaving the older ones out.
_SHORTEST_WINDOW = 20
#: Each window that is tried has at most this share of the rows of the one before.
_NEXT_WINDOW = 0.75


def regress(series: Array, targets: Array) -> tuple[Array, Array]:
    """The slopes, (n, k), and the errors when each row is left out in turn, (T, k).

    `series` and `targets` are NaN where they have no return, and so are the errors.
    """
    slopes = np.zeros((series.shape[1], targets.shape[1]))
    errors = np.full(targets.shape, np.nan)
    starts = np.argmax(~np.isnan(series), axis=0)
    for rows, columns in known_blocks(~np.isnan(targets)):
        cells = np.ix_(rows, columns)
        X = np.nan_to_num(series[rows])
        ages = len(rows) - rows.searchsorted(starts)
        slopes[:, columns], errors[cells] = _on_best_window(X, targets[cells], ages)
    return slopes, errors


def _on_best_window(X: Array, Y: Array, ages: Array) -> tuple[Array, Array]:
    """All the rows, or those since a young series began, whichever fits the latest rows better.

    Where a young series is the one to follow, older rows would give its part to the others.
    """
    slopes, errors = _ridge(X, Y)
    length = len(X)
    for age in np.unique(ages)[::-1]:
        if not _SHORTEST_WINDOW <= age <= _NEXT_WINDOW * length:
            continue
        length = age
        recent_slopes, recent_errors = _ridge(X[-age:], Y[-age:])
        is_better = np.sum(recent_errors**2, axis=0) < np.sum(errors[-age:] ** 2, axis=0)
        slopes[:, is_better] = recent_slopes[:, is_better]
        errors[:-age, is_better] = np.nan
        errors[-age:, is_better] = recent_errors[:, is_better]
    return slopes, errors


def _ridge(X: Array, Y: Array) -> tuple[Array, Array]:
    """The same results without NaN, at each target's best penalty."""
    sizes = np.sqrt(np.mean(X**2, axis=0))
    sizes[sizes == 0] = np.inf
    Z = X / sizes
    eigenvalues, axes = np.linalg.eigh(Z.T @ Z)
    components = Z @ axes  # (T, n)
    products = components.T @ Y  # (n, k)
    squares = components**2

    on_axes = np.zeros_like(products)
    errors = np.full(Y.shape, np.inf)
    for penalty in _PENALTIES:
        inverses = 1 / (eigenvalues + penalty)
        coefficients = inverses[:, None] * products
        leverages = squares @ inverses
        left_out = (Y - components @ coefficients) / (1 - leverages)[:, None]
        is_better = np.sum(left_out**2, axis=0) < np.sum(errors**2, axis=0)
        on_axes[:, is_better] = coefficients[:, is_better]
        errors[:, is_better] = left_out[:, is_better]
    return axes @ on_axes / sizes[:, None], errors
