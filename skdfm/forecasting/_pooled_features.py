"""The features of the pooled regression: all causal, and free of units."""

from typing import NamedTuple

import numpy as np

from skdfm.forecasting._steps import rows_in, trailing_mean
from skdfm.utils._typing import Array

_LEVELS = ("week", "month", "quarter", "year", "history")
_RETURNS = ("return", "negative_return", "month_return", "realized_gap")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")


class Design(NamedTuple):
    """T rows of h indexes, with K features each. Rows before an index starts hold zeros."""

    log_levels: Array  # (T, h)
    features: Array  # (T, h, K)
    starts: Array  # each index's first row, (h,)
    names: list[str]


def _level_features(x: Array, spans: list[int]) -> list[Array]:
    """The log level x, (T, h), less its mean over each span and over all rows so far."""
    # The means are of three-row medians, so that one bad print does not linger in them.
    medians = trailing_mean(x, 2)  # the median of the first row, and of the first two
    lower = np.minimum(x[:-2], x[1:-1])
    upper = np.maximum(x[:-2], x[1:-1])
    medians[2:] = np.minimum(np.maximum(x[2:], lower), upper)
    return [x - trailing_mean(medians, span) for span in (*spans, len(x))]


def _return_features(r: Array, x: Array, month: int, year: int) -> list[Array]:
    """Features of the returns r and log levels x, both (T, h). `month` and `year` are in rows."""
    yearly_variance = np.maximum(trailing_mean(r**2, year), 0)
    monthly_variance = np.maximum(trailing_mean(r**2, month), 0)
    # Rounding in the running sums must not pass for movement.
    has_moved = yearly_variance > 1e-10 * trailing_mean(r**2, len(r))
    yearly_variance = np.where(has_moved, yearly_variance, 1.0)
    z = r / np.sqrt(yearly_variance) * has_moved

    log_volatility = np.log(np.maximum(monthly_variance, 1e-4 * yearly_variance)) / 2
    gap = (log_volatility - x) * has_moved
    # Taking away its mean so far frees the gap of both units.
    gap -= gap.cumsum(axis=0) / np.maximum(has_moved.cumsum(axis=0), 1) * has_moved

    # The divisors bring these to the size of the other features, for the sake of the ridge.
    return [z / 10, np.minimum(z, 0) / 10, trailing_mean(z, month) / 5, gap / 3]


def _group_by_start(levels: list[Array], returns: list[Array]) -> list[list[int]]:
    """Indexes that start together, and whose returns do too, can be computed in one batch."""
    groups: dict[tuple[int, int], list[int]] = {}
    for index, values in enumerate(levels):
        n_returns = len(returns[index]) if returns else 0
        groups.setdefault((len(values), n_returns), []).append(index)
    return list(groups.values())


def build_design(
    levels: list[Array], returns: list[Array], weekdays: Array | None, periods_per_year: float
) -> Design:
    """Features from each index's levels and underlying's returns, which all end on one row.

    `returns` is empty for a model of the levels alone.
    """
    spans = [rows_in(days, periods_per_year, 2) for days in (5, 22, 66, 252)]
    _, month, _, year = spans
    own_names = [f"above_{name}" for name in _LEVELS]
    if returns:
        own_names += _RETURNS
    names = own_names + [f"panel_{name}" for name in own_names]
    if weekdays is not None:
        names += _WEEKDAYS

    n_rows = max(map(len, levels))
    n_own = len(own_names)
    log_levels = np.zeros((n_rows, len(levels)))
    own = np.zeros((n_own, len(levels), n_rows))
    for group in _group_by_start(levels, returns):
        x = np.log([levels[index] for index in group]).T
        log_levels[-len(x) :, group] = x
        columns = _level_features(x, spans)
        if returns:
            r = np.array([returns[index] for index in group]).T
            columns += _return_features(r, x[-len(r) :], month, year)
        for feature, column in zip(own, columns, strict=True):
            feature[group, -len(column) :] = column.T

    starts = np.array([n_rows - len(values) for values in levels])
    n_started = (np.arange(n_rows)[:, None] >= starts).sum(axis=1)
    panel_means = own.sum(axis=1) / n_started

    features = np.empty((n_rows, len(levels), len(names)))
    features[..., :n_own] = own.T
    features[..., n_own : 2 * n_own] = panel_means.T[:, None]
    if weekdays is not None:
        is_weekday = weekdays[-n_rows:, None] == np.arange(5)
        # Centred, since the regression has no constant.
        features[..., 2 * n_own :] = (is_weekday - 0.2)[:, None] / 2
    return Design(log_levels, features, starts, names)
