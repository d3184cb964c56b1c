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
    # The means are of three-row medians, so that one bad print does not linger in them.
    smooth = trailing_mean(x, 2)
    lower, upper = np.minimum(x[:-2], x[1:-1]), np.maximum(x[:-2], x[1:-1])
    smooth[2:] = np.minimum(np.maximum(x[2:], lower), upper)
    return [x - trailing_mean(smooth, span) for span in (*spans, len(x))]


def _return_features(r: Array, x: Array, month: int, year: int) -> list[Array]:
    """The divisors bring the features to the size of the others, for the sake of the ridge."""
    yearly, monthly = (np.maximum(trailing_mean(r**2, span), 0) for span in (year, month))
    # Rounding in the running sums must not pass for movement.
    moves = yearly > 1e-10 * trailing_mean(r**2, len(r))
    yearly = np.where(moves, yearly, 1.0)
    z = r / np.sqrt(yearly) * moves
    gap = (np.log(np.maximum(monthly, 1e-4 * yearly)) / 2 - x) * moves
    gap -= gap.cumsum(axis=0) / np.maximum(moves.cumsum(axis=0), 1) * moves
    return [z / 10, np.minimum(z, 0) / 10, trailing_mean(z, month) / 5, gap / 3]


def build_design(
    levels: list[Array],
    returns: list[Array] | None,
    weekdays: Array | None,
    periods_per_year: float,
) -> Design:
    """Features from each index's levels and underlying's returns, which all end on one row."""
    spans = [rows_in(days, periods_per_year, 2) for days in (5, 22, 66, 252)]
    own = [f"above_{name}" for name in _LEVELS] + list(_RETURNS if returns else ())
    names = own + [f"panel_{name}" for name in own] + list(() if weekdays is None else _WEEKDAYS)
    T, h, k = max(map(len, levels)), len(levels), len(own)
    starts = np.array([T - len(y) for y in levels])
    log_levels, by_feature = np.zeros((T, h)), np.zeros((k, h, T))
    lengths = [(len(y), len(returns[i]) if returns else 0) for i, y in enumerate(levels)]
    for n_levels, n_returns in set(lengths):  # those that start together go in one batch
        batch = [i for i in range(h) if lengths[i] == (n_levels, n_returns)]
        log_levels[-n_levels:, batch] = x = np.log([levels[i] for i in batch]).T
        columns = _level_features(x, spans)
        if returns:
            r = np.array([returns[i] for i in batch]).T
            columns += _return_features(r, x[-n_returns:], spans[1], spans[3])
        for feature, column in zip(by_feature, columns, strict=True):
            feature[batch, -len(column) :] = column.T
    features = np.empty((T, h, len(names)))
    features[..., :k] = by_feature.T
    n_started = (np.arange(T)[:, None] >= starts).sum(axis=1)
    features[..., k : 2 * k] = (by_feature.sum(axis=1) / n_started).T[:, None]
    if weekdays is not None:
        features[..., 2 * k :] = ((weekdays[-T:, None] == np.arange(5)) - 0.2)[:, None] / 2
    return Design(log_levels, features, starts, names)
